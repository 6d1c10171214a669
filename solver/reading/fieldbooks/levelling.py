"""From staff readings to levelling lines, checked against the heights that the level stored."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...language import tr
from ...progress import checkpoint
from .records import FieldBook, LevelHeight, LineStart, Staff, StaffReading
from .wording import length_text

REREAD = 0.01  # metres between two readings of one staff from one set-up
LOOK_AHEAD = 200  # records in which the next backsight is sought


@dataclass(eq=False)
class Stop:
    """A staff standing on a point. The same id at another stop may be another point."""

    line: int
    name: str
    description: str = ""
    stored_height: float = math.nan


@dataclass
class Step:
    """From a set-up's backsight to one of its other sights."""

    line: int
    start: Stop
    end: Stop
    rises: list[float]
    length: float

    @property
    def rise(self) -> float:
        return statistics.fmean(self.rises)


@dataclass
class LevelLine:
    """`route` are the stops that carry the height on, without the intermediate sights."""

    route: list[Stop] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    @property
    def stops(self) -> list[Stop]:
        return [self.route[0], *(step.end for step in self.steps)]


@dataclass
class _LevelSetup:
    opens_line: bool
    readings: list[StaffReading] = field(default_factory=list)
    heights: list[LevelHeight] = field(default_factory=list)

    def of(self, staff: Staff) -> list[StaffReading]:
        return [each for each in self.readings if each.staff == staff]

    @property
    def is_whole(self) -> bool:
        return bool(self.of(Staff.BACK)) and bool(self.of(Staff.FORE))


def level_lines(book: FieldBook) -> list[LevelLine]:
    lines: list[LevelLine] = []
    stored: dict[str, float] = {}
    for setup in _setups(book):
        checkpoint()
        stored.update((each.name, each.height) for each in setup.heights if each.line < setup.readings[0].line)
        back = setup.of(Staff.BACK)
        if not back or len(back) == len(setup.readings):
            text = tr("the staff reading to {name} has no counterpart, and is not used.", name=setup.readings[0].name)
            book.note(setup.readings[0].line, "pointing", text)
            continue
        start = back[-1]
        if setup.opens_line or not lines or lines[-1].route[-1].name != start.name:
            lines.append(LevelLine([Stop(start.line, start.name, start.description, stored.get(start.name, math.nan))]))
        _add_steps(book, setup, lines[-1])
        stored.clear()
    return lines


def _setups(book: FieldBook) -> Iterator[_LevelSetup]:
    setup = _LevelSetup(True)
    for place, record in enumerate(book.records):
        if isinstance(record, LineStart):
            if setup.readings:
                yield setup
            setup = _LevelSetup(True)
        elif isinstance(record, LevelHeight):
            if setup.is_whole and record.name not in {each.name for each in setup.readings}:
                yield setup
                setup = _LevelSetup(False)
            setup.heights.append(record)
        elif isinstance(record, StaffReading):
            if math.isnan(record.reading):
                book.unread[tr("staff reading without a value")] += 1
                continue
            later = (each for each in book.records[place + 1 : place + LOOK_AHEAD] if isinstance(each, StaffReading))
            if _opens_next(setup, record, later):
                yield setup
                setup = _LevelSetup(False)
            setup.readings.append(record)
    if setup.readings:
        yield setup


def _opens_next(setup: _LevelSetup, reading: StaffReading, later: Iterator[StaffReading]) -> bool:
    """The ids tell the set-ups apart, so that a repeated reading cannot put the line out of step."""
    if reading.staff == Staff.INTERMEDIATE:
        return False
    own = setup.of(reading.staff)
    same_staff = [each for each in own if each.name == reading.name]
    same_reading = [each for each in same_staff if each.second == reading.second]
    if not setup.is_whole:
        only_intermediates = reading.staff == Staff.BACK and bool(own) and bool(setup.of(Staff.INTERMEDIATE))
        return only_intermediates and not same_staff
    if same_staff and (not same_reading or same_reading[-1] is setup.readings[-1]):
        return False
    reads_as_before = bool(same_reading) and abs(reading.reading - same_reading[-1].reading) <= REREAD
    last_foresight = setup.of(Staff.FORE)[-1].name
    if reading.staff == Staff.BACK:
        return reading.name == last_foresight or not reads_as_before
    if reads_as_before:
        return False
    # A method that alternates reads the next set-up's foresight first.
    backsight = next((each for each in later if each.staff == Staff.BACK), None)
    return backsight is not None and backsight.name == last_foresight


def _add_steps(book: FieldBook, setup: _LevelSetup, level_line: LevelLine) -> None:
    by_staff: dict[tuple[Staff, str], list[StaffReading]] = {}
    for reading in setup.readings:
        by_staff.setdefault((reading.staff, reading.name), []).append(reading)
    start = level_line.route[-1]
    back = _valid(book, by_staff.pop((Staff.BACK, start.name)))
    stored = {each.name: each.height for each in setup.heights if each.line >= setup.readings[0].line}
    onward = None
    for (staff, name), readings in by_staff.items():
        sights = _valid(book, readings)
        end = Stop(sights[0].line, name, sights[0].description, stored.get(name, math.nan))
        if len(back) == len(sights):
            rises = [one.reading - other.reading for one, other in zip(back, sights)]
        else:
            rises = [statistics.fmean(each.reading for each in back) - other.reading for other in sights]
        length = back[0].distance + sights[0].distance
        level_line.steps.append(Step(end.line, start, end, rises, length or math.nan))
        if staff == Staff.FORE:
            onward = end
    if onward is not None:
        level_line.route.append(onward)


def _valid(book: FieldBook, readings: list[StaffReading]) -> list[StaffReading]:
    """A reading that its repetition contradicts was a misreading."""
    last = {each.second: each for each in readings}
    valid = []
    for reading in readings:
        gap = abs(reading.reading - last[reading.second].reading)
        if gap <= REREAD:
            valid.append(reading)
            continue
        text = tr("the staff reading to {name} is repeated in line {row}, {gap} apart. The later one holds.")
        values = {"name": reading.name, "row": last[reading.second].line, "gap": length_text(gap, book.length_unit)}
        book.note(reading.line, "pointing", text.format(**values))
    return sorted(valid, key=lambda each: each.second)
