"""Direction sets: faces that no zenith angle shows, turned circles, and the backsight's direction."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ...language import tr
from ...network.units import GON
from ...progress import checkpoint
from .records import Backsight, FieldBook
from .setups import Pointing, Setup
from .wording import angle_text

TURNED = 0.1 * GON  # no pointing or collimation error moves a repeated reading this far
OTHER_FACE = 0.01  # radians from half a circle
SAME_SIGHT = 0.1  # metres between two distances, or two heights, to one mark
WRONG_ROD = 1.0  # metres: the backsight is itself even with so wrong a target height
LOOK_AHEAD = 50  # pointings in which a second repeated target is sought


def direction_sets(book: FieldBook, setups: list[Setup]) -> list[Setup]:
    """A set-up for each setting of the circle, with all pointings in face one."""
    sets: list[Setup] = []
    for setup in setups:
        checkpoint()
        _add_backsight(setup)
        sets += _split_where_turned(book, setup)
    return sets


def _add_backsight(setup: Setup) -> None:
    """The record is a direction, unless the set-up has its own shot to that point."""
    backsight = setup.backsight
    if backsight is None:
        return
    shots = [each for each in setup.pointings if each.target == backsight.target and math.isfinite(each.direction)]
    if shots:
        _compare_with_record(setup, backsight, shots[0])
    elif backsight.target and backsight.target != setup.station and math.isfinite(backsight.circle):
        height = setup.pointings[0].instrument_height
        circle = backsight.circle % math.tau
        pointing = Pointing(backsight.line, backsight.target, circle, instrument_height=height, from_record=True)
        setup.pointings.insert(0, pointing)


def _compare_with_record(setup: Setup, backsight: Backsight, own: Pointing) -> None:
    """A shot that reads otherwise than the backsight record is in face two, or shows how the circle really stood."""
    turn = math.remainder(own.direction - backsight.circle, math.tau)
    if math.isnan(own.zenith) and abs(turn) > math.pi - OTHER_FACE:
        own.to_face_one()
    elif not abs(turn) <= TURNED:
        setup.orientation = backsight.azimuth - own.direction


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
        """Against the first pointing to its mark; NaN if it is the first."""
        earlier = self._earlier(pointing)
        return math.remainder(pointing.direction - earlier.direction, math.tau) if earlier else math.nan

    def is_face_two(self, pointing: Pointing) -> bool:
        return math.isnan(pointing.zenith) and abs(self.raw_turn(pointing)) > math.pi - OTHER_FACE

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
        if abs(turn) > TURNED:
            repeats = [each for each in pointings[place + 1 : place + LOOK_AHEAD] if math.isfinite(circle.turn(each))]
            other_targets = [each for each in repeats if each.target != pointing.target]
            # Where the next repeated sight reads as before, this pointing is a stray and the circle stayed.
            witnesses = [*repeats[:1], *other_targets[:1]]
            if all(abs(circle.turn(each)) > TURNED for each in witnesses):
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


def _same_turn(one: float, other: float) -> bool:
    return abs(math.remainder(one - other, math.tau)) <= TURNED


def _note_turn(book: FieldBook, setup: Setup, pointing: Pointing, turn: float) -> None:
    text = tr(
        "the sight from {station} to {target} reads {turn} from before, so the circle is taken as turned here and a new direction set begins. "
        "No second target confirms it."
    )
    values = {"station": setup.station, "target": pointing.target, "turn": angle_text(turn, book.angle_unit)}
    book.note(pointing.line, "turned_circle", text.format(**values))
