"""The coordinates that a book stores: which are control, and which the instrument computed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ...language import listing, tr
from .identity import Marks
from .levelling import LevelLine
from .records import (
    NOWHERE,
    Coordinates,
    FieldBook,
    GnssPosition,
    GnssVector,
    LevelHeight,
    Place,
    Shot,
    Staff,
    StaffReading,
)
from .setups import SAME_RECORD, Setup
from .wording import length_text

RESTATED = 0.1  # metres by which a station record must differ from a keyed-in point to contradict it
RETYPED = 0.0006  # metres: a computed height that was typed in again, to the millimetre
UNCHANGED = 1e-6  # metres; no file has more decimals
POSITION, HEIGHT = DIMENSIONS = (0, 1)


@dataclass
class BookPoint:
    """`lines` and `keyed_in` have an entry for the position, and one for the height."""

    place: Place = NOWHERE
    lines: list[int] = field(default_factory=lambda: [0, 0])
    keyed_in: list[bool] = field(default_factory=lambda: [False, False])
    description: str = ""

    def has(self, dimension: int) -> bool:
        return _has(self.place, dimension)

    def gap(self, dimension: int, place: Place) -> float:
        if dimension == HEIGHT:
            return abs(self.place.height - place.height)
        return abs(self.place.position - place.position)

    def take(self, dimension: int, place: Place, line: int, keyed_in: bool = False) -> None:
        if _has(place, dimension):
            if dimension == HEIGHT:
                self.place = self.place._replace(height=place.height)
            else:
                self.place = self.place.moved_to(place.position)
            self.lines[dimension], self.keyed_in[dimension] = line, keyed_in

    def absorb(self, other: BookPoint) -> None:
        """Takes what another id of the same point knows better."""
        self.description = self.description or other.description
        for dimension in DIMENSIONS:
            if not self.has(dimension) or (other.keyed_in[dimension] and not self.keyed_in[dimension]):
                self.take(dimension, other.place, other.lines[dimension], other.keyed_in[dimension])

    def complete(self, place: Place, line: int, description: str = "") -> None:
        """Takes only what it lacks."""
        self.description = self.description or description
        for dimension in DIMENSIONS:
            if not self.has(dimension):
                self.take(dimension, place, line)


def _has(place: Place, dimension: int) -> bool:
    return place.has_height if dimension == HEIGHT else place.has_position


def keyed_points(book: FieldBook) -> dict[str, BookPoint]:
    """Coordinates that were entered before the point was measured are control. Of two entries, the later holds."""
    points: dict[str, BookPoint] = {}
    measured: tuple[set[str], set[str]] = set(), set()
    late = []
    for record in book.records:
        if isinstance(record, Shot) and (record.slope_distance > 0 or record.distance > 0):
            measured[POSITION].add(record.target)
            if math.isfinite(record.zenith) or math.isfinite(record.rise) or math.isfinite(record.height_difference):
                measured[HEIGHT].add(record.target)
        elif isinstance(record, (GnssPosition, GnssVector)):
            measured[POSITION].add(record.name)
            measured[HEIGHT].add(record.name)
        elif isinstance(record, StaffReading) and record.staff != Staff.BACK:
            measured[HEIGHT].add(record.name)
        elif isinstance(record, LevelHeight) and not record.computed:
            if record.height != 0 and record.name not in measured[HEIGHT]:
                _key_in(book, points, Coordinates(record.line, record.name, Place(height=record.height)), [HEIGHT])
        elif isinstance(record, Coordinates) and record.name and not record.computed:
            known = points.get(record.name, BookPoint()).keyed_in
            given = [each for each in DIMENSIONS if _has(record.place, each)]
            fresh = [each for each in given if known[each] or record.name not in measured[each]]
            if record.name in measured[POSITION] and not any(known):
                late.append(record.name)
            elif fresh:
                _key_in(book, points, record, fresh)
    if late:
        text = tr("these points were stored after they were measured, so they are not taken as fixed: {names}.")
        book.note(None, "reading", text.format(names=listing(list(dict.fromkeys(late)))))
    _release_assumed_heights(book, points)
    _release_zero_heights(book, points)
    return points


def _key_in(book: FieldBook, points: dict[str, BookPoint], record: Coordinates, dimensions: Iterable[int]) -> None:
    point = points.setdefault(record.name, BookPoint())
    changed = [each for each in dimensions if point.gap(each, record.place) > UNCHANGED]
    if changed:
        text = tr("{name} is keyed in again, {gap} from line {row}. The later value holds.")
        gap = length_text(max(point.gap(each, record.place) for each in changed), book.length_unit)
        book.note(
            record.line,
            "keyed_in_again",
            text.format(name=record.name, gap=gap, row=point.lines[changed[0]]),
            (record.name,),
        )
    for dimension in dimensions:
        point.take(dimension, record.place, record.line, keyed_in=True)
    point.description = record.description or point.description


def _level_starts(book: FieldBook, points: Mapping[str, BookPoint]) -> dict[str, BookPoint]:
    """The points whose height is that which a levelling line was started with."""
    lines = {record.line for record in book.records if isinstance(record, LevelHeight)}
    return {name: point for name, point in points.items() if point.lines[HEIGHT] in lines}


def _release_assumed_heights(book: FieldBook, points: Mapping[str, BookPoint]) -> None:
    """One start height for lines that begin on different points is a habit, as zero is."""
    starts = _level_starts(book, points)
    counts = Counter(point.place.height for point in starts.values())
    if assumed := [name for name, point in starts.items() if counts[point.place.height] > 1]:
        for name in assumed:
            points[name].keyed_in[HEIGHT] = False
        text = tr(
            "levelling lines start from the same height at {names}, so it is taken as assumed and not as control."
        )
        book.note(None, "reading", text.format(names=listing(assumed)))


def _release_zero_heights(book: FieldBook, points: Mapping[str, BookPoint]) -> None:
    """Zero is what a collector stores when no height is entered. Where it is all that there is, it still gives the datum."""
    keyed_in = [name for name, point in points.items() if point.keyed_in[HEIGHT]]
    zero = [name for name in keyed_in if points[name].place.height == 0]
    for name in zero:
        points[name].keyed_in[HEIGHT] = False
    if zero and len(keyed_in) > 1:
        text = tr("the height 0 of {names} is taken as not entered, and so not as control.")
        book.note(None, "reading", text.format(names=listing(zero)))


def release_carried_heights(book: FieldBook, points: Mapping[str, BookPoint], other_lines: Sequence[LevelLine]) -> None:
    """A line often starts from the height that another day's book arrived at. That is no control."""
    keyed_in = {name for name, point in _level_starts(book, points).items() if point.keyed_in[HEIGHT]}
    carried = []
    for line in other_lines:
        start = line.route[0]
        for stop, above in line.heights().items():
            if stop.name in keyed_in and stop.name != start.name:
                arrived_at = (stop.stored_height, start.stored_height + above)
                if any(abs(each - points[stop.name].place.height) <= RETYPED for each in arrived_at):
                    carried.append(stop.name)
    for name in carried:
        points[name].keyed_in[HEIGHT] = False
    if carried:
        text = tr("the start heights of {names} are carried on from another book, and so are not taken as control.")
        book.note(None, "reading", text.format(names=listing(list(dict.fromkeys(carried)))))


def note_unheld_start_heights(book: FieldBook, lines: Sequence[LevelLine], points: Mapping[str, BookPoint]) -> None:
    """A line's start height is carried over from an earlier line, or else it may be control that the user should fix."""
    carried: dict[str, list[float]] = {}
    for line in lines:
        start = line.route[0]
        levelled_before = carried.get(start.name, [])
        is_new = all(abs(each - start.stored_height) > book.last_digit for each in levelled_before)
        is_held = points.get(start.name, BookPoint()).place.height == start.stored_height
        if levelled_before and is_new and abs(start.stored_height) > 0 and not is_held:
            text = tr(
                "the line starts from {name} at {height}, which is not held because {name} was levelled before. Make it fixed if it is control."
            )
            height = length_text(start.stored_height, book.length_unit, exact=True)
            book.note(start.line, "keyed_in_again", text.format(name=start.name, height=height), (start.name,))
        for step in line.steps:
            carried.setdefault(step.end.name, []).append(step.end.stored_height)


def add_computed_points(book: FieldBook, points: dict[str, BookPoint], setups: Sequence[Setup], marks: Marks) -> None:
    """A station's record counts before a coordinate record, and that before a shot's own coordinates."""
    for record in book.records:
        if isinstance(record, Coordinates) and record.name:
            name = record.name if record.name in points else marks.nearest(record.name, record.place.position)
            points.setdefault(name, BookPoint()).complete(record.place, record.line, record.description)
    for setup in setups:
        _restate(book, points.setdefault(setup.station, BookPoint()), setup)
        for pointing in setup.pointings:
            points.setdefault(pointing.target, BookPoint()).complete(
                pointing.place, pointing.line, pointing.description
            )


def _restate(book: FieldBook, point: BookPoint, setup: Setup) -> None:
    """A set-up that gives a keyed-in point other coordinates shows that those were not final. Zero is a default."""
    point.description = point.description or setup.description
    defaults = (setup.place.position == 0, setup.place.height == 0)
    for dimension in DIMENSIONS:
        gap = point.gap(dimension, setup.place)
        if point.keyed_in[dimension]:
            if not gap > RESTATED or defaults[dimension] or setup.line < point.lines[dimension]:
                continue
            if dimension == HEIGHT:
                text = tr("the height of {name} differs from line {row}, so it is not taken as fixed.")
            else:
                text = tr("the position of {name} differs from line {row}, so it is not taken as fixed.")
            text = text.format(name=setup.station, row=point.lines[dimension])
            book.note(setup.line, "keyed_in_again", text, (setup.station,))
        if not gap <= SAME_RECORD / 2:
            point.take(dimension, setup.place, setup.line)
