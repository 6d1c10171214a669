"""From staff readings to levelling lines, checked against the heights that the level stored."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass, field

from ...language import tr
from ...progress import checkpoint
from .level_setups import REREAD, LevelSetup, level_setups
from .records import FieldBook, Staff, StaffReading
from .wording import length_text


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

    def heights(self) -> dict[Stop, float]:
        """Of each stop above the first."""
        heights = {self.route[0]: 0.0}
        for step in self.steps:
            heights[step.end] = heights[step.start] + step.rise
        return heights

    @property
    def stops(self) -> list[Stop]:
        return [self.route[0], *(step.end for step in self.steps)]


def level_lines(book: FieldBook) -> list[LevelLine]:
    lines: list[LevelLine] = []
    stored: dict[str, float] = {}
    for setup in level_setups(book):
        checkpoint()
        stored.update((each.name, each.height) for each in setup.heights if each.line < setup.readings[0].line)
        setup.drop_stray_readings(book)
        if not setup.readings:
            continue
        start = setup.of(Staff.BACK)[-1]
        if setup.opens_line or not lines or lines[-1].route[-1].name != start.name:
            lines.append(LevelLine([Stop(start.line, start.name, start.description, stored.get(start.name, math.nan))]))
        _add_steps(book, setup, lines[-1])
        stored.clear()
    return lines


def _add_steps(book: FieldBook, setup: LevelSetup, level_line: LevelLine) -> None:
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
