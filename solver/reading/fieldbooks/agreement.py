"""The book checks its reader: what the instrument stored is computed again from the raw values."""

from __future__ import annotations

import cmath
import math
import statistics
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ...language import listing, tr
from ...progress import checkpoint
from .curvature import curvature
from .levelling import LevelLine
from .poses import MOVED, Pose, has_stored_position
from .records import NOWHERE, FieldBook, Place
from .setups import Pointing, Setup
from .wording import length_text

AGREES = 0.005  # metres: coordinates are stored to a millimetre, and so are three of the values behind them
LEVEL_AGREES = 0.0003  # metres, beyond the rounding of the readings
SAME_HEIGHT = 0.001  # metres within which a stored height is that of one sight, to its rounding
LARGEST_SCALE = 0.002  # no projection's scale is further from 1
# A scale shows in a few sights that are long beside the rounding, and must change them by more than that.
SCALE_SHOWS_FROM = 20.0  # metres
FEWEST_FOR_SCALE = 3
LEAST_SCALE_EFFECT = AGREES / 3
LAG_MATTERS = 2 * AGREES
MOST_NAMED = 20


class Comparison(NamedTuple):
    """How far a stored value lies from the recomputed one."""

    line: int
    name: str
    gap: float


def compare_with_stored(
    book: FieldBook, setups: Sequence[Setup], lines: Sequence[LevelLine], control: Collection[str]
) -> list[str]:
    """Sentences on how many agree. What does not agree is noted in the book."""
    scale = _scale(setups)
    shots = list(_shots(book, setups, scale))
    stations, flat_legs = _stations(setups, {scale, book.scale})
    # A set-up on control stores its given coordinates, which differ from the computed ones by the misclosure.
    stations = [each for each in stations if each.gap <= AGREES or each.name not in control]
    text = tr("{count} of {total} stored coordinates agree with the raw values, within {gap}.")
    sentences = agreement(book, shots, AGREES, text)
    text = tr("{count} of {total} stations' stored coordinates agree with the sights to them, within {gap}.")
    sentences += agreement(book, stations, AGREES, text)
    text = tr("{count} of {total} stored heights agree with the staff readings, within {gap}.")
    sentences += agreement(book, list(_levelled(lines)), LEVEL_AGREES + 2 * book.last_digit, text)
    if scale != 1:
        sentences.append(tr("The instrument computed them with the scale {scale:.6f}.", scale=scale))
    _note_flat_heights(book, flat_legs)
    return sentences


def agreement(book: FieldBook, comparisons: list[Comparison], limit: float, text: str) -> list[str]:
    if not comparisons:
        return []
    _note_misfits(book, [each for each in comparisons if each.gap > limit])
    gaps = [each.gap for each in comparisons if each.gap <= limit]
    largest = length_text(max(gaps, default=limit), book.length_unit)
    return [text.format(count=len(gaps), total=len(comparisons), gap=largest)]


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
        text.format(names=listing(named, MOST_NAMED)),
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
    if len(ratios) < FEWEST_FOR_SCALE:
        return 1.0
    scale = statistics.median(ratio for ratio, _ in ratios)
    effect = abs(scale - 1) * statistics.median(reach for _, reach in ratios)
    if effect > LEAST_SCALE_EFFECT and abs(scale - 1) < LARGEST_SCALE:
        return scale
    return 1.0


def _computed(setup: Setup, pointing: Pointing, scale: float) -> Place:
    position = Pose.stored_in(setup).position_of(scale * pointing.offset)
    return Place(height=setup.place.height + pointing.mark_to_mark).moved_to(position)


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


class _Foresight(NamedTuple):
    """One place where an earlier set-up may have put a point that is occupied later."""

    leg: _Leg
    place: Place


def _stations(setups: Sequence[Setup], scales: set[float]) -> tuple[list[Comparison], list[_Leg]]:
    """A collector that stores no coordinates with its shots still gives them when it sets up on the point.

    Also gives the legs over which it carried the height as on a flat earth.
    """
    to_occupy = {setup.station for setup in setups}
    foresights: dict[str, list[_Foresight]] = defaultdict(list)
    comparisons, flat_legs = [], []
    for setup in setups:
        checkpoint()
        to_occupy.discard(setup.station)
        earlier = foresights.pop(setup.station, [])
        gaps = [_gap(each.place, setup.place, each.leg.reach) for each in earlier]
        compared = [each for each, gap in zip(earlier, gaps) if math.isfinite(gap)]
        if compared:
            comparisons.append(Comparison(setup.line, setup.station, min(filter(math.isfinite, gaps))))
            height_gap, leg = min((abs(each.place.height - setup.place.height), each.leg) for each in compared)
            if height_gap <= SAME_HEIGHT:
                flat_legs.append(leg)
        for foresight in _foresights(setup, to_occupy, scales):
            foresights[foresight.leg.target].append(foresight)
    return comparisons, flat_legs


def _foresights(setup: Setup, to_occupy: set[str], scales: set[float]) -> Iterator[_Foresight]:
    by_target = defaultdict(list)
    for pointing in setup.pointings:
        if pointing.target in to_occupy and not pointing.place.has_position and cmath.isfinite(pointing.offset):
            by_target[pointing.target].append(pointing)
    for target, pointings in by_target.items():
        leg = _Leg(setup.station, target, pointings[0].reach)
        for scale in scales:
            yield from (_Foresight(leg, place) for place in _candidates(setup, pointings, scale))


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
    if lag > LAG_MATTERS:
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
