"""Direction sets: faces that no zenith angle shows, turned circles, and the backsight's direction."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ...language import tr
from ...network.plumb_sights import STEEP
from ...progress import checkpoint
from ..tables.faces import are_opposite
from .means import ANGLE_LIMITS, limits_of
from .poses import MOVED
from .records import Backsight, FieldBook
from .setups import Pointing, Setup
from .wording import angle_text

TURNED = ANGLE_LIMITS.gross  # no pointing or collimation error moves a repeated reading this far
CHECK_SHARE = 0.2  # of that: about a minute of arc, at which a surveyor would look into a check
SAME_SIGHT = 0.1  # metres between two distances, or two heights, to one mark
WRONG_ROD = 1.0  # metres: the backsight is itself even with so wrong a target height
LOOK_AHEAD = 50  # pointings in which a second repeated target is sought


def direction_sets(book: FieldBook, setups: list[Setup]) -> list[Setup]:
    """A set-up for each setting of the circle, with all pointings in face one."""
    sets: list[Setup] = []
    for setup in setups:
        checkpoint()
        _add_backsight(book, setup)
        sets += _split_where_turned(book, setup)
    return sets


def turn_limit(pointing: Pointing) -> float:
    """By how much a sound repetition may read otherwise. On a short sight the pole's lean is a large angle."""
    return limits_of("direction", pointing.reach).gross


def _add_backsight(book: FieldBook, setup: Setup) -> None:
    """The record is a direction, unless the set-up has its own shot to that point on the same circle."""
    backsight = setup.backsight
    if backsight is None:
        return
    with_direction = [each for each in setup.pointings if math.isfinite(each.direction)]
    own = next((each for each in with_direction if each.target == backsight.target), None)
    if own is not None and _replaces_record(book, setup, backsight, own, is_first=own is with_direction[0]):
        return
    if backsight.target and backsight.target != setup.station and math.isfinite(backsight.circle):
        height = setup.pointings[0].instrument_height
        circle = backsight.circle % math.tau
        pointing = Pointing(backsight.line, backsight.target, circle, instrument_height=height, from_record=True)
        setup.pointings.insert(0, pointing)


def _replaces_record(book: FieldBook, setup: Setup, backsight: Backsight, own: Pointing, is_first: bool) -> bool:
    """A first shot shows how the circle really stood. A later check that misses shows that it has turned since."""
    if math.isnan(own.zenith) and are_opposite(own.direction, backsight.circle):
        own.to_face_one()
    miss = math.remainder(own.direction - backsight.circle, math.tau)
    if abs(miss) <= turn_limit(own):
        if not is_first and abs(miss) > CHECK_SHARE * turn_limit(own):
            text = tr(
                "the check from {station} to {target} misses the backsight record by {miss}. The check is used, so the shots before it may be off by that angle."
            )
            text = text.format(station=setup.station, target=own.target, miss=angle_text(miss, book.angle_unit))
            book.note(own.line, "pointing", text)
        return True
    if is_first or math.isnan(miss):
        setup.orientation = backsight.azimuth - own.direction
        return True
    return False


class _Circle:
    """The first pointing to each mark on one setting of the circle."""

    def __init__(self) -> None:
        self._first: dict[str, list[Pointing]] = defaultdict(list)

    def _earlier(self, pointing: Pointing) -> Pointing | None:
        earlier = self._first[pointing.target]
        is_backsight = pointing.target == next(iter(self._first))
        rise_within = WRONG_ROD if is_backsight else SAME_SIGHT
        return next((each for each in earlier if _may_be_one_mark(each, pointing, rise_within)), None)

    def add(self, pointing: Pointing) -> None:
        if math.isfinite(pointing.direction) and self._earlier(pointing) is None:
            self._first[pointing.target].append(pointing)

    def raw_turn(self, pointing: Pointing) -> float:
        """Against the first pointing to its mark; NaN if it is the first, or too steep to show a turn."""
        earlier = self._earlier(pointing)
        if earlier is None or pointing.reach < STEEP * pointing.slope_distance:
            return math.nan
        return math.remainder(pointing.direction - earlier.direction, math.tau)

    def is_face_two(self, pointing: Pointing) -> bool:
        return math.isnan(pointing.zenith) and are_opposite(self.raw_turn(pointing), 0.0)

    def turn(self, pointing: Pointing) -> float:
        turn = self.raw_turn(pointing)
        return math.remainder(turn, math.pi) if self.is_face_two(pointing) else turn


def _may_be_one_mark(one: Pointing, other: Pointing, rise_within: float) -> bool:
    """Not if an id was used again for a point at another distance or height."""
    return not (abs(one.reach - other.reach) > SAME_SIGHT or abs(one.rise - other.rise) > rise_within)


def _split_where_turned(book: FieldBook, setup: Setup) -> Iterator[Setup]:
    pointings, circle = setup.pointings, _Circle()
    current = replace(setup, pointings=[])
    for place, pointing in enumerate(pointings):
        turn = circle.turn(pointing)
        if abs(turn) > turn_limit(pointing) and not _misses_backsight_distance(setup, pointing):
            repeats = [each for each in pointings[place + 1 : place + LOOK_AHEAD] if math.isfinite(circle.turn(each))]
            other_targets = [each for each in repeats if each.target != pointing.target]
            # Where the next repeated sight reads as before, this pointing is a stray and the circle stayed.
            witnesses = [*repeats[:1], *other_targets[:1]]
            if all(abs(circle.turn(each)) > turn_limit(each) for each in witnesses):
                if not any(_same_turn(circle.turn(each), turn) for each in other_targets[:1]):
                    _note_turn(book, setup, pointing, turn)
                yield current
                orientation = current.orientation - turn
                current = replace(current, orientation=orientation, backsight=None, continues=True, pointings=[])
                circle = _Circle()
        if circle.is_face_two(pointing):
            pointing.to_face_one()
        circle.add(pointing)
        current.pointings.append(pointing)
    yield current


def _misses_backsight_distance(setup: Setup, pointing: Pointing) -> bool:
    """Then it was aimed at another mark, and says nothing of the circle. A set-up's own first shot overrules this."""
    first = setup.pointings[0]
    if not first.from_record or pointing.target != first.target:
        return False
    return abs(pointing.reach - setup.backsight_distance) > MOVED


def _same_turn(one: float, other: float) -> bool:
    return abs(math.remainder(one - other, math.tau)) <= TURNED


def _note_turn(book: FieldBook, setup: Setup, pointing: Pointing, turn: float) -> None:
    text = tr(
        "the sight from {station} to {target} reads {turn} from before, so the circle is taken as turned here and a new direction set begins. "
        "No second target confirms it. If the instrument was knocked earlier, the shots since then are off by that angle."
    )
    values = {"station": setup.station, "target": pointing.target, "turn": angle_text(turn, book.angle_unit)}
    book.note(pointing.line, "turned_circle", text.format(**values))
