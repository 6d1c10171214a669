"""Instrument heights that a book does not record, from the heights that it stores with its shots."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

from ...language import listing, tr
from .curvature import curvature
from .records import FieldBook
from .setups import UNNAMED, Pointing, Setup, StoredPositions
from .wording import length_text

SAME_AXIS = 0.005  # metres between the heights that two shots give for the instrument
TALLEST_TRIPOD = 3.0  # metres
OTHER_CAUSE = 0.1  # metres: a larger misfit is a changed height, and says nothing of the earth's curvature


def complete_instrument_heights(book: FieldBook, setups: Sequence[Setup], stored: StoredPositions) -> None:
    """Gives every pointing an instrument height, and says where it was derived or assumed."""
    axes = _Axes(curved=_misfit(setups, _Axes(curved=True)) <= _misfit(setups, _Axes(curved=False)))
    derived: list[str] = []
    assumed: list[str] = []
    for setup in setups:
        lacking = [each for each in setup.pointings if math.isnan(each.instrument_height)]
        shots = _with_stored_height(setup.pointings)
        if shots and not setup.place.has_height:
            known_height = stored.at(setup.station, setup.line).height
            setup.place = setup.place._replace(height=axes.station_height(shots[0], known_height))
        if _with_stored_height(lacking):
            axes.derive_instrument_heights(lacking, setup.place.height)
            heights = dict.fromkeys(length_text(each.instrument_height, book.length_unit, True) for each in lacking)
            if setup.station != UNNAMED:
                derived.append(f"{setup.station} ({listing(list(heights), 4)})")
            continue
        if any(math.isfinite(each.zenith) for each in lacking):
            assumed.append(setup.station)
        for pointing in lacking:
            pointing.instrument_height = 0.0
    _note(book, derived, list(dict.fromkeys(assumed)))


def _with_stored_height(pointings: Sequence[Pointing]) -> list[Pointing]:
    return [each for each in pointings if each.place.has_height and math.isfinite(each.rise)]


class _Axes:
    """The heights of the instrument's axis that stored heights were computed from, on a `curved` or a flat earth."""

    def __init__(self, curved: bool) -> None:
        self.curved = curved

    def of(self, shot: Pointing) -> float:
        axis = shot.place.height - shot.rise
        return axis - curvature(shot.reach) if self.curved else axis

    def station_height(self, shot: Pointing, known_height: float) -> float:
        """That of the stored point, if the instrument can have stood over it."""
        axis = self.of(shot)
        if math.isfinite(shot.instrument_height):
            return axis - shot.instrument_height
        if -SAME_AXIS <= axis - known_height <= TALLEST_TRIPOD:
            return known_height
        return axis

    def derive_instrument_heights(self, pointings: list[Pointing], station_height: float) -> None:
        """A pointing without a stored height takes that of the shots before it."""
        runs = self._runs(_with_stored_height(pointings))
        height_from = {id(run[0]): statistics.median_low(map(self.of, run)) - station_height for run in runs}
        height = height_from[id(runs[0][0])]
        for pointing in pointings:
            height = height_from.get(id(pointing), height)
            pointing.instrument_height = round(height, 4)

    def _runs(self, shots: list[Pointing]) -> list[list[Pointing]]:
        """The height changes where two shots in a row agree on another one."""
        runs = [[shots[0]]]
        for place, shot in enumerate(shots[1:], 1):
            is_confirmed = place + 1 < len(shots) and self._agree(shot, shots[place + 1])
            if is_confirmed and not self._agree(shot, runs[-1][0]):
                runs.append([])
            runs[-1].append(shot)
        return runs

    def _agree(self, one: Pointing, other: Pointing) -> bool:
        return abs(self.of(one) - self.of(other)) <= SAME_AXIS


def _misfit(setups: Sequence[Setup], axes: _Axes) -> float:
    """How far neighbouring shots differ on the axis. That shows whether the instrument allowed for curvature."""
    total = 0.0
    for setup in setups:
        shots = _with_stored_height(setup.pointings)
        for one, other in zip(shots, shots[1:]):
            total += min(abs(axes.of(one) - axes.of(other)), OTHER_CAUSE)
    return total


def _note(book: FieldBook, derived: list[str], assumed: list[str]) -> None:
    if derived:
        text = tr("the instrument height is not recorded, and is taken from the stored heights at {names}.")
        book.note(None, "reading", text.format(names=listing(derived)))
    if assumed:
        text = tr(
            "the instrument height is not recorded, and is taken as 0 at {names}. Heights from there are those of a mark at the instrument's axis."
        )
        book.note(None, "instrument_height", text.format(names=listing(assumed)))
