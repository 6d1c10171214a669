"""The page for levelling: a row for each place of the staff. A change point has a fore and then a back reading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Optional

from ...errors import TrigpointError
from ...language import mark, tr
from ...network.model import KIND_NAMES, Kind
from ...progress import checkpoint
from ...reading.tables.table import Cell
from .entries import STORED_DECIMALS, Entry, Notation
from .measurements import Change, Measurement, change_of
from .page import Column, Page, Row, Shown, State, Write, remark_on

COLUMNS = (
    Column("point", mark("Point"), "id", mark("Where the staff stands.")),
    Column("back_reading", mark("Back"), "length", mark("The first reading of a set-up.")),
    Column("intermediate_reading", mark("Intermediate"), "length", mark("A further reading of the same set-up.")),
    Column("fore_reading", mark("Fore"), "length", mark("The last reading of a set-up.")),
    Column("back_length", mark("Back length"), "length", mark("Of the sight for this row's back reading.")),
    Column("fore_length", mark("Fore length"), "length", mark("Of the sight for its fore or intermediate reading.")),
    Column("value", mark("Rise"), "length", mark("Back less fore. Type it only where there are no readings."), False),
    Column("line_length", mark("Line length"), "length", mark("Both sights together. It gives the weight."), False),
)
# A row shows the height difference that ends at its point, and the first of those that start from there.
ARRIVAL, DEPARTURE = "arrival", "departure"
_OF_DEPARTURE = ("back_reading", "back_length")
_READINGS = ("intermediate_reading", "fore_reading")
_OF_ARRIVAL = (*_READINGS, "fore_length", "value", "line_length")
_SIGHT_LENGTHS = ("back_length", "fore_length", "line_length")
SAME_LENGTH = 1e-6  # far below any reading, and above the rounding of the seven decimals that are shown
Numbers = Mapping[str, Optional[float]]  # by the names of columns; None for an empty cell


def levelling_rows(measurements: Sequence[Measurement], notation: Notation) -> list[Row]:
    rows: list[Row] = []
    rises = [each for each in measurements if each.kind == Kind.HEIGHT_DIFFERENCE]
    for rise in sorted(rises, key=lambda each: each.number):
        checkpoint()
        setup = _setup_continued(rows[-1], rise, notation) if rows else None
        if setup is None:
            setup = Row(max(rise.number - 1, rows[-1].number if rows else 0))
            rows.append(setup)
        setup.measurements.setdefault(DEPARTURE, rise)
        rows.append(Row(rise.number, {ARRIVAL: rise}, setup=setup))
    return rows


def _setup_continued(above: Row, rise: Measurement, notation: Notation) -> Row | None:
    """The row that has the back reading of `rise`, unless that starts a line."""
    last = above.measurements[ARRIVAL]
    if notation.length_unit_of(last) != notation.length_unit_of(rise) or not rise.text("station"):
        return None
    if "intermediate_reading" in last.cells:
        is_same = all(last.text(name) == rise.text(name) for name in ("station", *_OF_DEPARTURE))
        return above.setup if is_same else None
    return above if last.text("target") == rise.text("station") else None


def _reading(numbers: Numbers) -> float | None:
    return next((numbers[name] for name in _READINGS if numbers[name] is not None), None)


def _reduced(back: Numbers, fore: Numbers) -> dict[str, float]:
    """The rise and the length of the line, as far as the readings give them."""
    reduced = {}
    back_reading, fore_reading = back["back_reading"], _reading(fore)
    if back_reading is not None and fore_reading is not None:
        reduced["value"] = round(back_reading - fore_reading, STORED_DECIMALS)
    back_length, fore_length = back["back_length"], fore["fore_length"]
    if back_length is not None and fore_length is not None:
        reduced["line_length"] = round(back_length + fore_length, STORED_DECIMALS)
    return reduced


class LevellingPage(Page):
    columns = COLUMNS

    def __init__(self, measurements: Sequence[Measurement], notation: Notation) -> None:
        super().__init__(levelling_rows(measurements, notation), notation)

    def _length_unit(self, row: Row) -> str:
        return next(map(self.notation.length_unit_of, row.measurements.values()), self.notation.length_unit)

    def stored(self, row: Row, name: str) -> Shown:
        arrival, departure = row.measurements.get(ARRIVAL), row.measurements.get(DEPARTURE)
        if name == "point":
            return Shown(arrival.text("target") if arrival else departure.text("station") if departure else "")
        measurement = departure if name in _OF_DEPARTURE else arrival
        if measurement is None:
            return Shown("")
        text = self.notation.length_text(measurement.cells.get(name), self._length_unit(row))
        if name == "value" and not text:
            return Shown("", State.WAITING, tr("Planned, and not yet measured."))
        if name in ("value", "line_length") and (doubt := self._doubt(measurement, name)):
            return Shown(text, State.FAULTY, doubt)
        return Shown(text, State.OFF if measurement.is_off else State.BOOKED, remark_on(measurement))

    def _doubt(self, measurement: Measurement, name: str) -> str:
        """The attribute table can change a rise without its readings."""
        try:
            numbers = {each.name: self.notation.stored_length(measurement.cells.get(each.name)) for each in COLUMNS[1:]}
        except ValueError as error:
            return tr("A cell of this row {cause}", cause=error)
        stored, reduced = numbers[name], _reduced(numbers, numbers).get(name)
        if reduced is None or (stored is not None and abs(stored - reduced) <= SAME_LENGTH):
            return ""
        text = tr("The readings give {reduced}, but the adjustment takes this cell. Type that here, or correct them.")
        return text.format(reduced=self.notation.length_text(reduced, self.notation.length_unit))

    def points_of(self, index: int) -> list[str]:
        row = self.rows[index]
        setup = row.setup or (None if row.measurements else self._open_setup(index))
        return [self.text(each, "point") for each in (setup, row) if each is not None]

    def next_cell(self, index: int, name: str) -> tuple[int, str]:
        """It passes over what the row cannot have, and over sight lengths in a line that began without."""
        row, setup = self.rows[index], self.rows[index].setup or self._open_setup(index)
        arrives = setup is not None and bool(self.text(setup, "back_reading"))
        is_intermediate = bool(self.text(row, "intermediate_reading"))
        has_lengths = setup is not None and bool(self.text(setup, "back_length"))
        wanted = {
            "back_reading": True,
            "intermediate_reading": arrives and not self.text(row, "back_reading"),
            "fore_reading": arrives and not is_intermediate,
            "back_length": bool(self.text(row, "back_reading")) and (has_lengths or not arrives),
            "fore_length": arrives and has_lengths,
        }
        following = self._next_usual(name)
        while following is not None and not wanted[following]:
            following = self._next_usual(following)
        return (index, following) if following else (min(index + 1, len(self.rows) - 1), "point")

    def _carry_into(self, index: int) -> None:
        """Nothing: a change point is one row, so its id is typed once."""

    def _open_setup(self, index: int) -> Row | None:
        """The row above, or beyond intermediate sights the one with their back reading."""
        for above in range(index - 1, -1, -1):
            row = self.rows[above]
            if not row.is_blank and not self.text(row, "intermediate_reading"):
                return row
        return None

    def _removal(self, rows: Sequence[Row]) -> list[Measurement]:
        gone = set(rows)
        for row in self.rows:
            if row.setup in gone and row not in gone and row.setup is not None:
                text = tr("The row of {name} starts a set-up that goes on below. Delete those rows with it.")
                raise TrigpointError(text.format(name=self.text(row.setup, "point")))
        return [row.measurements[ARRIVAL] for row in rows if ARRIVAL in row.measurements]

    def _take_out(self, rows: Sequence[Row]) -> None:
        """A back reading that has lost all its fore readings waits for the next."""
        super()._take_out(rows)
        for setup in {row.setup for row in rows if row.setup is not None}.difference(rows):
            remaining = next((row for row in self.rows if row.setup is setup), None)
            if remaining is not None:
                setup.measurements[DEPARTURE] = remaining.measurements[ARRIVAL]
                continue
            names = _OF_DEPARTURE if ARRIVAL in setup.measurements else ("point", *_OF_DEPARTURE)
            setup.typed.update({name: Entry(self.text(setup, name)) for name in names if self.text(setup, name)})
            setup.lacks = tr("Its back reading waits for a fore reading below.")
            del setup.measurements[DEPARTURE]

    def _book(self, write: Write) -> None:
        """From the top down, since a row that must wait holds up the rest of its line."""
        accepted: dict[Row, Numbers] = {}
        setups: dict[Row, Row] = {}
        changes: list[Change] = []
        arrivals: dict[Row, Measurement] = {}
        for index, row in enumerate(self.rows):
            if not row.typed and row.setup not in accepted:
                continue
            setup = row.setup or self._open_setup(index)
            if row.typed and (numbers := self._accepted_numbers(row, setup, accepted)) is not None:
                accepted[row] = numbers
            if setup is not None and self._arrives(row, accepted) and (row in accepted or setup in accepted):
                arrivals[row] = row.measurements.get(ARRIVAL, Measurement(None, {}))
                setups[row] = setup
                changes += change_of(arrivals[row], self._wanted_cells(row, setup, arrivals[row], accepted))
        if changes:
            write(changes)
        for change in changes:
            change.settle()
        for row, setup in setups.items():
            row.setup, row.measurements[ARRIVAL] = setup, arrivals[row]
            setup.measurements.setdefault(DEPARTURE, arrivals[row])
        used = {setup for row, setup in setups.items()}
        for row in accepted:
            self._keep_only_unused(row, is_setup=row in used)

    def _keep_only_unused(self, row: Row, is_setup: bool) -> None:
        """A back reading is stored with its first fore reading, and so waits for that."""
        unused = {name: entry for name, entry in row.typed.items() if entry.text and name in _OF_DEPARTURE}
        if not row.measurements:
            unused = row.typed
        row.mark_as_booked()
        if unused and not is_setup:
            row.typed = unused
            row.lacks = tr("It has no reading yet.")
            if "back_reading" in unused:
                row.lacks = tr("Its back reading waits for a fore reading below.")

    def _arrives(self, row: Row, accepted: Mapping[Row, Numbers]) -> bool:
        if ARRIVAL in row.measurements:
            return True
        return row in accepted and any(accepted[row][name] is not None for name in (*_READINGS, "value"))

    def _stored_numbers(self, row: Row) -> dict[str, float | None]:
        numbers: dict[str, float | None] = {}
        for slot, names in ((DEPARTURE, _OF_DEPARTURE), (ARRIVAL, _OF_ARRIVAL)):
            cells = row.measurements[slot].cells if slot in row.measurements else {}
            for name in names:
                try:
                    numbers[name] = self.notation.stored_length(cells.get(name))
                except ValueError:
                    numbers[name] = None  # the sheet marks it, and it stays as it is
        return numbers

    def _accepted_numbers(self, row: Row, setup: Row | None, accepted: Mapping[Row, Numbers]) -> Numbers | None:
        """All of the row's, with what was typed. None if it must wait."""
        numbers = self._stored_numbers(row)
        for name, entry in row.typed.items():
            if name != "point":
                try:
                    numbers[name] = self._number(name, entry, self._length_unit(row)) if entry.text else None
                except ValueError as error:
                    row.refuse(name, error)
        if not row.faults:
            self._check_row(row, numbers)
        if row.faults:
            return None
        lacks = "" if self.text(row, "point") else tr("It needs the id of its point.")
        if not lacks and self._arrives(row, {row: numbers}):
            lacks = self._check_against_setup(row, numbers, setup, accepted)
        elif not lacks and any(numbers[name] is not None for name in ("fore_length", "line_length")):
            lacks = tr("It has a length, but no fore or intermediate reading.")
        if lacks or row.faults:
            row.lacks = lacks
            return None
        return numbers

    def _number(self, name: str, entry: Entry, unit: str) -> float:
        """A reading on an inverted staff is negative."""
        number = self.notation.length(entry, unit)
        if name in _SIGHT_LENGTHS and number <= 0:
            raise ValueError(tr("is zero or less. Correct it, or leave the cell empty."))
        return number

    def _check_row(self, row: Row, numbers: Numbers) -> None:
        stored = self._stored_numbers(row)
        if numbers["intermediate_reading"] is not None:
            for name in ("fore_reading", "back_reading"):
                if numbers[name] is not None:
                    row.faults[name] = tr("An intermediate sight has no back or fore reading. Empty one of the cells.")
        if stored["back_reading"] is not None and numbers["back_reading"] is None:
            row.faults["back_reading"] = tr("The rows below need this back reading. Type it, or delete them.")
        lost_reading = _reading(stored) is not None and _reading(numbers) is None
        lost_rise = "value" in row.typed and numbers["value"] is None and _reading(numbers) is None
        if ARRIVAL in row.measurements and (lost_reading or lost_rise):
            name = next(name for name in (*_READINGS, "value") if name in row.typed)
            row.faults[name] = tr("The row needs a reading. Type one, or delete the row.")
        point = self.text(row, "point")
        if "point" in row.typed and DEPARTURE in row.measurements:
            below = (self.text(each, "point") for each in self.rows if each.setup is row)
            if point in below:
                row.refuse("point", tr("is also read from this set-up. Correct one of them."))

    def _check_against_setup(
        self, row: Row, numbers: Numbers, setup: Row | None, accepted: Mapping[Row, Numbers]
    ) -> str:
        """Notes the faults, and gives what the row still lacks."""
        if setup is None:
            return tr("It needs a row above with the back reading.")
        if setup.typed and setup not in accepted:
            return tr("It waits for the row of {name} above.", name=self.text(setup, "point"))
        back = accepted.get(setup) or self._stored_numbers(setup)
        if _reading(numbers) is not None and back["back_reading"] is None:
            return tr("It needs a back reading on {name}.", name=self.text(setup, "point"))
        if self.text(row, "point") == self.text(setup, "point"):
            row.faults["point"] = tr("The set-up starts from this same point. Correct one of them.")
        if self._length_unit(row) != self._length_unit(setup):
            text = tr("The set-up above is in {unit}. Choose that unit on the Network tab, or start a new line.")
            row.faults["point"] = text.format(unit=self._length_unit(setup))
        for name, reduced in _reduced(back, numbers).items():
            typed = numbers[name] if name in row.typed else None
            if typed is not None and abs(typed - reduced) > SAME_LENGTH:
                text = tr("differs from the {reduced} that the readings give. Empty it, or correct them.")
                row.refuse(name, text.format(reduced=self.notation.length_text(reduced, self.notation.length_unit)))
        return ""

    def _wanted_cells(
        self, row: Row, setup: Row, arrival: Measurement, accepted: Mapping[Row, Numbers]
    ) -> dict[str, Cell]:
        """Of a measurement that is there already, only what was typed and what follows from that."""
        is_new = arrival.feature_id is None
        back, fore = (accepted.get(each) or self._stored_numbers(each) for each in (setup, row))
        wanted: dict[str, Cell] = {}
        for each, numbers, names, end in ((setup, back, _OF_DEPARTURE, "station"), (row, fore, _OF_ARRIVAL, "target")):
            typed = each.typed if each in accepted else {}
            wanted.update({name: numbers[name] for name in names if is_new or name in typed})
            if is_new or "point" in typed:
                wanted[end] = self.text(each, "point")
        reduced = _reduced(back, fore)
        if "value" in reduced and wanted.keys() & {"back_reading", *_READINGS, "value"}:
            wanted["value"] = reduced["value"]
        was_summed = all(name in arrival.cells for name in ("back_length", "fore_length"))
        if wanted.keys() & set(_SIGHT_LENGTHS) and ("line_length" in reduced or was_summed):
            wanted["line_length"] = reduced.get("line_length")
        if is_new:
            wanted.update(type=KIND_NAMES[Kind.HEIGHT_DIFFERENCE], booking_row=row.number or None)
        if is_new or not arrival.text("value"):
            wanted.update(self.notation.length_unit_cell(self._length_unit(row)))
        return wanted
