"""Which staff readings were taken from one set-up. The ids decide, so a repeated or a lost reading stays a local fault."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...language import tr
from .records import FieldBook, LevelHeight, LineStart, Staff, StaffReading

REREAD = 0.01  # metres between two readings of one staff from one set-up
LOOK_AHEAD = 200  # records in which the next backsight is sought


@dataclass
class LevelSetup:
    opens_line: bool
    readings: list[StaffReading] = field(default_factory=list)
    heights: list[LevelHeight] = field(default_factory=list)

    def of(self, staff: Staff) -> list[StaffReading]:
        return [each for each in self.readings if each.staff == staff]

    @property
    def is_whole(self) -> bool:
        return bool(self.of(Staff.BACK)) and bool(self.of(Staff.FORE))

    def drop_stray_readings(self, book: FieldBook) -> None:
        stray = self._without_counterpart()
        self.readings = [each for each in self.readings if each not in stray]
        for name in dict.fromkeys(each.name for each in stray):
            line = next(each.line for each in stray if each.name == name)
            text = tr("the staff reading to {name} has no counterpart from its set-up, and is not used.", name=name)
            book.note(line, "pointing", text, (name,))

    def _without_counterpart(self) -> list[StaffReading]:
        """A set-up has one backsight and one foresight. Another id on either staff shows that a reading was lost."""
        backsights, foresights = self.of(Staff.BACK), self.of(Staff.FORE)
        if not backsights or len(backsights) == len(self.readings):
            return self.readings
        stray = [each for each in backsights if each.name != backsights[-1].name]
        return stray + [each for each in foresights if not self._goes_with(foresights[0], each)]

    def _goes_with(self, first: StaffReading, reading: StaffReading) -> bool:
        """If it repeats the first foresight, even under the counter's next id, or if the stored heights say so."""
        stored = {each.name: each.height for each in self.heights}
        stored_rise = stored.get(reading.name, math.nan) - stored.get(first.name, math.nan)
        rise = first.reading - reading.reading
        return reading.name == first.name or abs(rise) <= REREAD or abs(rise - stored_rise) <= REREAD


def level_setups(book: FieldBook) -> Iterator[LevelSetup]:
    setup, alternates = LevelSetup(True), False
    for place, record in enumerate(book.records):
        if isinstance(record, LineStart):
            if setup.readings:
                yield setup
            setup, alternates = LevelSetup(True), False
        elif isinstance(record, LevelHeight):
            if setup.is_whole and record.name not in {each.name for each in setup.readings}:
                yield setup
                setup = LevelSetup(False)
            setup.heights.append(record)
        elif isinstance(record, StaffReading):
            if math.isnan(record.reading):
                book.unread[tr("staff reading without a value")] += 1
                continue
            if _opens_next(setup, record, _later_readings(book, place), alternates):
                alternates |= setup.is_whole and setup.readings[0].staff == Staff.FORE
                yield setup
                setup = LevelSetup(False)
            setup.readings.append(record)
    if setup.readings:
        yield setup


def _later_readings(book: FieldBook, place: int) -> Iterator[StaffReading]:
    """The backsights and foresights that follow in the same line."""
    ahead = book.records[place + 1 : place + LOOK_AHEAD]
    in_line = itertools.takewhile(lambda each: not isinstance(each, LineStart), ahead)
    return (each for each in in_line if isinstance(each, StaffReading) and each.staff != Staff.INTERMEDIATE)


def _opens_next(setup: LevelSetup, reading: StaffReading, later: Iterator[StaffReading], alternates: bool) -> bool:
    """A method that `alternates` reads the foresight first at every other set-up."""
    if reading.staff == Staff.INTERMEDIATE or not setup.readings:
        return False
    if setup.is_whole:
        return _follows_whole_setup(setup, reading, later)
    backsights, foresights = setup.of(Staff.BACK), setup.of(Staff.FORE)
    if foresights:  # this set-up has lost its backsight if the line goes on from here, or another foresight follows
        is_same_point = reading.name == foresights[-1].name
        return is_same_point if reading.staff == Staff.BACK else not is_same_point
    if reading.staff == Staff.FORE:
        return bool(backsights) and _goes_with_next_backsight(backsights[-1], reading, later, alternates)
    has_only_intermediates = bool(backsights) and bool(setup.of(Staff.INTERMEDIATE))
    return has_only_intermediates and all(each.name != reading.name for each in backsights)


def _goes_with_next_backsight(
    backsight: StaffReading, foresight: StaffReading, later: Iterator[StaffReading], alternates: bool
) -> bool:
    """Where a foresight is lost, the next one is followed by a backsight that has no other foresight to go with."""
    others = (each for each in later if not (each.staff == Staff.FORE and each.name == foresight.name))
    following = next(others, None)
    if following is None or following.staff != Staff.BACK or following.name in (backsight.name, foresight.name):
        return False
    after = next((each for each in others if each.name != following.name), None)
    if after is None:
        return alternates
    return after.staff == Staff.BACK and after.name == foresight.name


def _follows_whole_setup(setup: LevelSetup, reading: StaffReading, later: Iterator[StaffReading]) -> bool:
    same_staff = [each for each in setup.of(reading.staff) if each.name == reading.name]
    same_reading = [each for each in same_staff if each.second == reading.second]
    if same_staff and (not same_reading or same_reading[-1] is setup.readings[-1]):
        return False
    reads_as_before = bool(same_reading) and abs(reading.reading - same_reading[-1].reading) <= REREAD
    last_foresight = setup.of(Staff.FORE)[-1].name
    if reading.staff == Staff.BACK:
        return reading.name == last_foresight or not reads_as_before
    if reads_as_before:
        return False
    backsight = next((each for each in later if each.staff == Staff.BACK), None)
    return backsight is not None and backsight.name == last_foresight
