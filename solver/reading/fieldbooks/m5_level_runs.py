"""A DiNi's lines, gathered set-up by set-up whatever the method, and checked against the sums that close them."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ...language import listing, tr
from ...progress import checkpoint
from .agreement import LEVEL_AGREES
from .records import FieldBook, LevelHeight, LineStart, Record, Staff, StaffReading
from .wording import length_text


class Closing(NamedTuple):
    """`rise` is the level's sum over the line. `nominal` is the height that was entered for its end, or NaN."""

    line: int
    name: str
    rise: float
    nominal: float


@dataclass
class _Setup:
    """`height` is the one that the level stored for the foresight, and each intermediate sight has its own."""

    backsights: list[StaffReading] = field(default_factory=list)
    foresights: list[StaffReading] = field(default_factory=list)
    intermediates: list[tuple[StaffReading, float]] = field(default_factory=list)
    height: LevelHeight | None = None

    def of(self, staff: Staff) -> list[StaffReading]:
        return self.backsights if staff == Staff.BACK else self.foresights

    @property
    def is_whole(self) -> bool:
        return bool(self.backsights) and bool(self.foresights)

    @property
    def rise(self) -> float:
        if not self.is_whole:
            return math.nan
        back, fore = ([each.reading for each in own] for own in (self.backsights, self.foresights))
        return statistics.fmean(back) - statistics.fmean(fore)


@dataclass
class Run:
    """One line with all its continuations, or the sights from one reference height outside a line."""

    number: str
    readings_a_staff: int
    start: LevelHeight | None = None
    setups: list[_Setup] = field(default_factory=list)
    closing: Closing | None = None
    is_ended: bool = False

    def add(self, reading: StaffReading, height: float) -> None:
        if not self.setups or self._opens_setup(self.setups[-1], reading):
            self.setups.append(_Setup())
        setup = self.setups[-1]
        if reading.staff == Staff.INTERMEDIATE:
            setup.intermediates.append((reading, height))
            return
        own = setup.of(reading.staff)
        own.append(reading._replace(second=self.readings_a_staff > 1 and bool(own) and own[-1].name == reading.name))
        self.is_ended = False
        if reading.staff == Staff.FORE:
            self.closing = None
            if math.isfinite(height):
                setup.height = LevelHeight(reading.line, reading.name, height, computed=True)

    def _opens_setup(self, setup: _Setup, reading: StaffReading) -> bool:
        if reading.staff == Staff.INTERMEDIATE:
            return False
        if setup.height is not None and setup.height.line > setup.foresights[-1].line:
            return True
        own = setup.of(reading.staff)
        if setup.intermediates and not setup.backsights:
            return True
        if not own:
            return False
        is_full = len(own) >= self.readings_a_staff and (setup.is_whole or bool(setup.intermediates))
        return is_full or own[-1].name != reading.name

    def reaches(self, height: LevelHeight) -> bool:
        """Takes the height if it is that of the last foresight."""
        if not self.setups or not self.setups[-1].foresights or self.is_ended:
            return False
        setup = self.setups[-1]
        if setup.foresights[-1].name != height.name:
            return False
        setup.height = height._replace(computed=True)
        return True

    def close(self, closing: Closing) -> None:
        self.closing, self.is_ended = closing, True

    @property
    def rise(self) -> float:
        return math.fsum(each.rise for each in self.setups if each.foresights)

    @property
    def stored_rise(self) -> float:
        """By the running heights."""
        last = next((each for each in reversed(self.setups) if each.foresights), _Setup()).height
        return math.nan if last is None or self.start is None else last.height - self.start.height


def write_runs(book: FieldBook, runs: list[Run]) -> None:
    unnamed, adjusted, summed = 0, [], []
    for run in runs:
        checkpoint()
        if not run.setups:
            book.unread[tr("line without a staff reading")] += 1
            continue
        unnamed += _name_stops(run, book.name)
        is_adjusted = _was_adjusted(book, run)
        if is_adjusted:
            adjusted.append(run.number)
        if (is_adjusted or math.isnan(run.stored_rise)) and _sum_agrees(book, run):
            summed.append(run.number)
        _note_nominal_height(book, run)
        book.records += _records(run, with_heights=not is_adjusted)
    if unnamed:
        book.note(None, "reading", tr("{count} points have no id, and are named after their row.", count=unnamed))
    if adjusted:
        text = tr("the level has adjusted the heights of the lines {names}. Their raw staff readings are used.")
        book.note(None, "reading", text.format(names=listing(adjusted)))
    if summed:
        text = tr("the staff readings agree with the stored sums of the lines {names}.")
        book.note(None, "reading", text.format(names=listing(summed)))


def _name_stops(run: Run, book_name: str) -> int:
    """Turning points may be left without an id. Gives how many get one."""
    count = 0
    if run.start is not None and not run.start.name:
        run.start, count = run.start._replace(name=f"{book_name}:{run.start.line}"), 1
    last = run.start.name if run.start is not None else ""
    for setup in run.setups:
        if setup.backsights and not setup.backsights[0].name:
            name = last or f"{book_name}:{setup.backsights[0].line}"
            setup.backsights = [each._replace(name=name) for each in setup.backsights]
        for place, (reading, height) in enumerate(setup.intermediates):
            if not reading.name:
                setup.intermediates[place] = reading._replace(name=f"{book_name}:{reading.line}"), height
                count += 1
        if setup.foresights:
            first = setup.foresights[0]
            last, count = first.name or f"{book_name}:{first.line}", count + (not first.name)
            setup.foresights = [each._replace(name=last) for each in setup.foresights]
    return count


def _records(run: Run, with_heights: bool) -> Iterator[Record]:
    """With the backsights first, as a set-up is told most surely that way."""
    is_broken = True
    for place, setup in enumerate(run.setups):
        readings = [*setup.backsights, *setup.foresights]
        if is_broken or not setup.backsights:
            yield LineStart(min(each.line for each in [*readings, *(each for each, _ in setup.intermediates)]))
        if place == 0 and run.start is not None:
            yield run.start
        yield from readings
        if with_heights and setup.height is not None:
            yield setup.height._replace(name=setup.foresights[0].name)
        for reading, height in setup.intermediates:
            yield reading
            if with_heights and math.isfinite(height):
                yield LevelHeight(reading.line, reading.name, height, computed=True)
        is_broken = not setup.is_whole


def _limit(book: FieldBook, run: Run) -> float:
    """The level sums its readings before it rounds them."""
    return LEVEL_AGREES + 2 * book.last_digit * math.sqrt(len(run.setups))


def _was_adjusted(book: FieldBook, run: Run) -> bool:
    """The level then spreads the misclosure over its stored heights, and leaves the readings and their sum."""
    if run.closing is None or run.start is None:
        return False
    arrives = abs(run.start.height + run.stored_rise - run.closing.nominal) <= book.last_digit
    limit = _limit(book, run)
    return arrives and abs(run.stored_rise - run.rise) > limit and abs(run.closing.rise - run.rise) <= limit


def _sum_agrees(book: FieldBook, run: Run) -> bool:
    if run.closing is None or not any(each.foresights for each in run.setups):
        return False
    gap = abs(run.closing.rise - run.rise)
    if gap > _limit(book, run):
        text = tr("the stored sum of line {name} is {gap} from that of its staff readings. Check that none is missing.")
        text = text.format(name=run.number, gap=length_text(gap, book.length_unit))
        book.note(run.closing.line, "stored_misfit", text)
    return gap <= _limit(book, run)


def _note_nominal_height(book: FieldBook, run: Run) -> None:
    """The level offers the start height for it, and takes any other without a check."""
    closing, start = run.closing, run.start
    if closing is None or start is None or closing.name == start.name or not abs(closing.nominal) > 0:
        return
    text = tr(
        "line {number} was closed on {name} at {height}, and misses that by {gap}. This height is not held. "
        "If it is control, give it in a table of points."
    )
    values = {
        "height": length_text(closing.nominal, book.length_unit, exact=True),
        "gap": length_text(abs(start.height + closing.rise - closing.nominal), book.length_unit),
    }
    text = text.format(number=run.number, name=closing.name, **values)
    book.note(closing.line, "keyed_in_again", text, (closing.name,))
