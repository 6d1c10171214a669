"""The book checks its reader: what the instrument stored is computed again from the raw values."""

from __future__ import annotations

import cmath
import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...language import listing, tr
from ...progress import checkpoint
from .curvature import curvature
from .levelling import LevelLine
from .records import NOWHERE, FieldBook, Place
from .setups import Pointing, Setup
from .stations import MOVED, has_stored_position
from .wording import length_text

AGREES = 0.005  # metres: coordinates are stored to a millimetre, and so are three of the values behind them
LEVEL_AGREES = 0.0003  # metres, beyond the rounding of the readings
SAME_HEIGHT = 0.001  # metres within which a stored height is that of one sight, to its rounding
LARGEST_SCALE = 0.002  # no projection's scale is further from 1
SCALE_SHOWS_FROM = 20.0  # metres


class Comparison(NamedTuple):
    """How far a stored value lies from the recomputed one."""

    line: int
    name: str
    gap: float


def compare_with_stored(book: FieldBook, setups: Sequence[Setup], lines: Sequence[LevelLine]) -> list[str]:
    """Sentences on how many agree. What does not agree is noted in the book."""
    scale = _scale(setups)
    shots = list(_shots(book, setups, scale))
    stations, flat_legs = _stations(setups, scale)
    level_limit = LEVEL_AGREES + 2 * book.last_digit
    kinds = (
        (shots, AGREES, tr("{count} of {total} stored coordinates agree with the raw values, within {gap}.")),
        (
            stations,
            AGREES,
            tr("{count} of {total} stations' stored coordinates agree with the sights to them, within {gap}."),
        ),
        (
            list(_levelled(lines)),
            level_limit,
            tr("{count} of {total} stored heights agree with the staff readings, within {gap}."),
        ),
    )
    sentences = []
    for comparisons, limit, text in kinds:
        gaps = [each.gap for each in comparisons if each.gap <= limit]
        if comparisons:
            gap = length_text(max(gaps, default=limit), book.length_unit)
            sentences.append(text.format(count=len(gaps), total=len(comparisons), gap=gap))
        _note_misfits(book, [each for each in comparisons if each.gap > limit])
    if scale != 1:
        sentences.append(tr("The instrument computed them with the scale {scale:.6f}.", scale=scale))
    _note_flat_heights(book, flat_legs)
    return sentences


def _note_misfits(book: FieldBook, misfits: list[Comparison]) -> None:
    if not misfits:
        return
    misfits.sort(key=lambda each: -each.gap)
    named = [
        tr("{name} (line {row}, {gap})", name=each.name, row=each.line, gap=length_text(each.gap, book.length_unit))
        for each in misfits
    ]
    text = tr(
        "what the instrument stored does not follow from the raw values at {names}. The raw values are used; check these in the book."
    )
    book.note(
        None,
        "stored_misfit",
        text.format(names=listing(named, 20)),
        tuple(dict.fromkeys(each.name for each in misfits)),
    )


def _scale(setups: Sequence[Setup]) -> float:
    """The factor that the instrument put on its distances, if they show one."""
    ratios = [
        (abs(each.place.position - setup.place.position) / each.reach, each.reach)
        for setup in setups
        for each in setup.pointings
        if has_stored_position(each) and setup.place.has_position and each.reach > SCALE_SHOWS_FROM
    ]
    if len(ratios) < 3:
        return 1.0
    scale = statistics.median(ratio for ratio, _ in ratios)
    shows = abs(scale - 1) * statistics.median(reach for _, reach in ratios) > AGREES / 3
    return scale if shows and abs(scale - 1) < LARGEST_SCALE else 1.0


def _computed(setup: Setup, pointing: Pointing, scale: float) -> Place:
    position = setup.place.position + scale * pointing.offset * cmath.exp(1j * setup.orientation)
    rise = pointing.instrument_height + pointing.rise if math.isfinite(pointing.rise) else pointing.height_difference
    return Place(height=setup.place.height + rise).moved_to(position)


def _gap(computed: Place, stored: Place, reach: float) -> float:
    """The larger of position and height; NaN if neither can be compared. Instruments may or may not allow for curvature."""
    above = stored.height - computed.height
    gaps = (abs(stored.position - computed.position), min(abs(above), abs(above - curvature(reach))))
    return max(filter(math.isfinite, gaps), default=math.nan)


def _shots(book: FieldBook, setups: Sequence[Setup], scale: float) -> Iterator[Comparison]:
    for setup in setups:
        checkpoint()
        for pointing in setup.pointings:
            gap = _gap(_computed(setup, pointing, scale), pointing.place, pointing.reach)
            if gap > AGREES:
                pointing.remark = tr(
                    "line {row} is {gap} from its stored coordinates",
                    row=pointing.line,
                    gap=length_text(gap, book.length_unit),
                )
            if gap > MOVED:
                pointing.place = NOWHERE
            if math.isfinite(gap):
                yield Comparison(pointing.line, pointing.target, gap)


class _Leg(NamedTuple):
    station: str
    target: str
    reach: float


def _stations(setups: Sequence[Setup], scale: float) -> tuple[list[Comparison], list[_Leg]]:
    """A collector that stores no coordinates with its shots still gives them when it sets up on the point.

    Also gives the legs over which it carried the height as on a flat earth.
    """
    sights: dict[str, list[tuple[Setup, list[Pointing]]]] = defaultdict(list)
    comparisons, flat_legs, occupied = [], [], set()
    for setup in setups:
        checkpoint()
        if setup.station not in occupied:
            occupied.add(setup.station)
            gaps = [
                (gap, abs(place.height - setup.place.height), _Leg(earlier.station, setup.station, pointings[0].reach))
                for earlier, pointings in sights.pop(setup.station, ())
                for place in _candidates(earlier, pointings, scale)
                if math.isfinite(gap := _gap(place, setup.place, pointings[0].reach))
            ]
            if gaps:
                comparisons.append(Comparison(setup.line, setup.station, min(gaps)[0]))
                flat, leg = min((flat, leg) for _, flat, leg in gaps)
                if flat <= SAME_HEIGHT:
                    flat_legs.append(leg)
        by_target = defaultdict(list)
        for pointing in setup.pointings:
            if pointing.target not in occupied and not pointing.place.has_position and cmath.isfinite(pointing.offset):
                by_target[pointing.target].append(pointing)
        for target, pointings in by_target.items():
            sights[target].append((setup, pointings))
    return comparisons, flat_legs


def _candidates(setup: Setup, pointings: list[Pointing], scale: float) -> list[Place]:
    """A collector stores one pointing, or the mean of a set with its angle taken from the mean backsight."""
    places = [_computed(setup, each, scale) for each in pointings]
    mean = Place(*(statistics.fmean(values) for values in zip(*places)))
    back = [each.direction for each in setup.pointings if setup.backsight and each.target == setup.backsight.target]
    if setup.backsight and back:
        turn = statistics.fmean(math.remainder(each - setup.backsight.circle, math.tau) for each in back)
        places.append(
            mean.moved_to(setup.place.position + (mean.position - setup.place.position) * cmath.exp(-1j * turn))
        )
    return [*places, mean]


def _note_flat_heights(book: FieldBook, legs: list[_Leg]) -> None:
    """One-way heights without curvature fall behind from leg to leg, where sights both ways do not."""
    behind: dict[str, float] = defaultdict(float)
    for leg in legs:
        behind[leg.target] = behind[leg.station] + curvature(leg.reach)
    name, lag = max(behind.items(), key=lambda each: each[1], default=("", 0.0))
    if lag > 2 * AGREES:
        text = tr(
            "the stored heights were carried by foresights alone and without the earth's curvature, which leaves {name} {gap} too low. "
            "The adjustment takes the backsights too, so its heights drift from the stored ones by that and by the foresights' own errors."
        )
        book.note(None, "reading", text.format(name=name, gap=length_text(lag, book.length_unit)))


def _levelled(lines: Sequence[LevelLine]) -> Iterator[Comparison]:
    for step in (each for line in lines for each in line.steps):
        stored = step.end.stored_height - step.start.stored_height
        if math.isfinite(stored):
            yield Comparison(step.line, step.end.name, min(abs(stored - rise) for rise in (step.rise, *step.rises)))
