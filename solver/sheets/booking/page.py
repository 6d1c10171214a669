"""A page of the booking sheet. What is typed waits in its row until the whole row is understood, and is then booked."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from ...language import tr
from ...reading.tables.cells import LONGEST_QUOTED
from .entries import Entry, Notation
from .measurements import Change, Measurement

Write = Callable[[Sequence[Change]], None]  # makes all the changes and gives new measurements their ids, or raises
Entries = Mapping[str, Entry]  # by the names of columns


class Column(NamedTuple):
    """`holds` is `id`, `angle`, `length` or `word`. Enter passes over a column that is seldom typed."""

    name: str
    title: str
    holds: str
    help: str
    is_usual: bool = True


class State(Enum):
    BOOKED = auto()
    CARRIED = auto()  # proposed from the row above
    WAITING = auto()  # typed, but not in the layer
    FAULTY = auto()
    OFF = auto()


class Shown(NamedTuple):
    text: str
    state: State = State.BOOKED
    remark: str = ""


@dataclass(eq=False)
class Row:
    """`number` orders the rows that were booked on the sheet; it is zero for the others, which come first.

    `faults` has the cause for each bad cell, and `lacks` says why a row without one cannot be booked yet.
    """

    number: int
    measurements: dict[str, Measurement] = field(default_factory=dict)
    typed: dict[str, Entry] = field(default_factory=dict)
    carried: dict[str, Entry] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    lacks: str = ""
    starts_setup: bool = False  # even on the station of the row above
    setup: Row | None = None  # in levelling: the row with the back reading

    @property
    def is_blank(self) -> bool:
        return not self.measurements and not self.typed

    @property
    def is_ready(self) -> bool:
        """It waits only because a setting has changed, or the layer refused it."""
        return bool(self.typed) and not self.faults and not self.lacks

    def copy(self) -> Row:
        measurements = {slot: replace(each) for slot, each in self.measurements.items()}
        return Row(self.number, measurements, dict(self.typed), dict(self.carried), starts_setup=self.starts_setup)

    def entries(self) -> dict[str, Entry]:
        """All that is not yet in the layer."""
        return {**self.carried, **self.typed}

    def mark_as_booked(self) -> None:
        self.typed, self.carried, self.faults, self.lacks = {}, {}, {}, ""

    def refuse(self, name: str, cause: object) -> None:
        """The `cause` goes on from the cell's text."""
        self.faults[name] = f"“{self.entries()[name].text[:LONGEST_QUOTED]}” {cause}"


class Page(ABC):
    """The last row is always blank, and takes the next entry. `notices` are what the last entry has to say."""

    columns: Sequence[Column]

    def __init__(self, rows: list[Row], notation: Notation) -> None:
        self.rows = rows
        self.notation = notation
        self.notices: list[str] = []
        self._end_with_blank_row()

    @abstractmethod
    def stored(self, row: Row, name: str) -> Shown:
        """The cell as the layer has it."""

    @abstractmethod
    def points_of(self, index: int) -> list[str]:
        """The ids along the row's sights."""

    @abstractmethod
    def _book(self, write: Write) -> None:
        """Writes the rows that are understood, and notes in the others why they are not."""

    @abstractmethod
    def _removal(self, rows: Sequence[Row]) -> list[Measurement]:
        """What goes with these rows."""

    @abstractmethod
    def _carry_into(self, index: int) -> None:
        """Proposes cells of a row that has no measurement yet."""

    @abstractmethod
    def next_cell(self, index: int, name: str) -> tuple[int, str]:
        """Where Enter leads."""

    def shown(self, index: int, name: str) -> Shown:
        row = self.rows[index]
        if name in row.faults:
            return Shown(self.text(row, name), State.FAULTY, row.faults[name])
        if name in row.typed:
            return Shown(row.typed[name].text, State.WAITING, self.why_waiting(row))
        if name in row.carried:
            return Shown(row.carried[name].text, State.CARRIED, tr("Carried forward. Type to replace it."))
        return self.stored(row, name)

    def entry(self, row: Row, name: str) -> Entry:
        """What the cell holds now, booked or not."""
        if name in row.typed:
            return row.typed[name]
        return row.carried[name] if name in row.carried else Entry(self.stored(row, name).text)

    def text(self, row: Row, name: str) -> str:
        return self.entry(row, name).text

    def why_waiting(self, row: Row) -> str:
        return next(iter(row.faults.values()), row.lacks or tr("It is not in the layer yet. Press Enter to book it."))

    def waiting(self) -> list[int]:
        """The rows that hold something which the layer does not."""
        return [index for index, row in enumerate(self.rows) if row.typed]

    def type_into(self, index: int, entries: Entries) -> None:
        """Nothing is written until `book`."""
        row = self.rows[index]
        for name, entry in entries.items():
            entry = entry._replace(text=entry.text.strip())
            if name not in row.carried and not entry.unit and entry.text == self.stored(row, name).text:
                row.typed.pop(name, None)
            else:
                row.typed[name] = entry
        row.faults, row.lacks = {}, ""
        if not row.measurements:
            self._carry_into(index)
        self._end_with_blank_row()

    def book(self, write: Write) -> None:
        """If `write` raises, all that was typed still waits."""
        for row in self.rows:
            if row.typed:
                row.faults, row.lacks = {}, ""
        self._book(write)
        self._end_with_blank_row()

    def remove(self, indices: Sequence[int], write: Write) -> None:
        rows = [self.rows[index] for index in indices]
        changes = [Change(measurement, None) for measurement in self._removal(rows)]
        if changes:
            write(changes)
        self._take_out(rows)
        self._end_with_blank_row()

    def _take_out(self, rows: Sequence[Row]) -> None:
        gone = set(rows)
        self.rows = [row for row in self.rows if row not in gone]

    def restore(self, typed: Mapping[Row, Entries]) -> None:
        """Puts back what waited before an entry that booked nothing."""
        for row in self.rows:
            if row.typed or row in typed:
                row.typed, row.faults, row.lacks = dict(typed.get(row, {})), {}, ""
        self._end_with_blank_row()
        self.review()

    def review(self) -> None:
        """Marks the waiting rows anew, and writes nothing."""

        def decline(_changes: Sequence[Change]) -> None:
            raise _NotAsked

        with contextlib.suppress(_NotAsked):
            self.book(decline)

    def place_of(self, earlier: Page, index: int) -> int:
        """Of a row of the page as it was before the layer was read anew. Else the blank row, where typing harms nothing."""
        if not 0 <= index < len(earlier.rows) or earlier.rows[index].is_blank:
            return len(self.rows) - 1
        number, points = earlier.rows[index].number, earlier.points_of(index)
        alike = [place for place, row in enumerate(self.rows) if row.number == number]
        if not number:  # rows that were not booked here have no number of their own
            alike = [place for place in alike if self.points_of(place) == points or len(self.rows) == len(earlier.rows)]
        return min(alike, key=lambda place: abs(place - index), default=len(self.rows) - 1)

    def copy_of_waiting(self) -> list[Row]:
        return [row.copy() for row in self.rows if row.typed]

    def take_over(self, waiting: Sequence[Row]) -> None:
        """What waited before the layer was read anew, unless its row has changed or was booked meanwhile."""
        if not waiting:
            return
        self.rows.pop()
        numbers = {row.number for row in waiting}
        present = [row for row in self.rows if row.number in numbers]
        by_identity = {_identity(row): row for row in present if row.measurements}
        ids = [column.name for column in self.columns if column.holds == "id"]
        taken = {(row.number, *(self.text(row, name) for name in ids)) for row in present}
        for row in waiting:
            if not row.measurements:
                if (row.number, *(self.text(row, name) for name in ids)) not in taken:
                    self.rows.append(row.copy())
            elif _identity(row) in by_identity:
                by_identity[_identity(row)].typed = dict(row.typed)
        self.rows.sort(key=lambda row: row.number)
        self._end_with_blank_row()
        self.review()

    def _end_with_blank_row(self) -> None:
        while len(self.rows) > 1 and self.rows[-1].is_blank and self.rows[-2].is_blank:
            self.rows.pop()
        if not self.rows or not self.rows[-1].is_blank:
            self.rows.append(Row(self.rows[-1].number + 1 if self.rows else 1))
        self._carry_into(len(self.rows) - 1)

    def _next_usual(self, name: str) -> str | None:
        """The column after this one, unless that is seldom typed."""
        names = [column.name for column in self.columns]
        following = self.columns[names.index(name) + 1 :]
        return following[0].name if following and following[0].is_usual else None


class _NotAsked(Exception):
    """Breaks off a booking that was only to mark the rows."""


def _identity(row: Row) -> tuple[object, ...]:
    """It outlasts saving, which the feature ids do not."""
    names = ("station", "target", "type", "value")
    return row.number, *(row.measurements[slot].text(name) for slot in sorted(row.measurements) for name in names)


def remark_on(measurement: Measurement) -> str:
    """What the measurement holds beside the sheet's columns."""
    names = ("sd", "use", "reason", "group", "face", "flag", "source_file")
    told = [name for name in names if measurement.text(name) and (name, measurement.text(name)) != ("use", "yes")]
    return "; ".join(f"{name}: {measurement.text(name)}" for name in told)
