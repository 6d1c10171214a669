"""The records of a DiNi level. Its texts change with its language, so the labels and the lines' numbers decide."""

from __future__ import annotations

import math
import re

from ...language import tr
from .m5_level_runs import Closing, Run, write_runs
from .m5_lines import INFORMATION, M5Line
from .records import FieldBook, LevelHeight, Staff, StaffReading

# In English and in German.
STAFFS = {
    "Rb": Staff.BACK,
    "Lr": Staff.BACK,
    "Rf": Staff.FORE,
    "Lv": Staff.FORE,
    "Rz": Staff.INTERMEDIATE,
    "Lz": Staff.INTERMEDIATE,
}
_SINGLE, _DISTANCE = ("R", "L"), ("HD", "E")
_SIGHT_SUMS = ("Db", "Df", "Sr", "Sv")
_CANCELLED = "#####"
_METHOD = re.compile(r" a?([BF]{2}|[BF]{4}|[RV]{2}|[RV]{4}) *$")
_NAME, _CODE, _NUMBER = slice(0, 8), slice(8, 13), slice(-4, None)


def read_levelling(book: FieldBook, lines: list[M5Line]) -> None:
    decoder = _Decoder(book)
    book.decode_each(lines, decoder.decode)
    write_runs(book, decoder.runs)


def _name_and_code(record: M5Line) -> tuple[str, str]:
    if len(record.information) == INFORMATION:
        return record.information[_NAME].strip(), record.information[_CODE].strip()
    return next(iter(record.information.split()), ""), ""  # an editor has shifted the columns


def _line_number(record: M5Line) -> str:
    """Empty outside a line."""
    return record.information[_NUMBER].strip(" +")


class _Decoder:
    def __init__(self, book: FieldBook) -> None:
        self.book = book
        self.runs: list[Run] = []
        self.by_number: dict[str, Run] = {}  # a line can be continued after others
        self.previous: M5Line | None = None
        self.backsight_is_cancelled = False

    def decode(self, record: M5Line) -> None:
        previous, self.previous = self.previous, record
        label = record.label_of(*STAFFS, *_SINGLE)
        if record.is_text:
            self._text(record, previous)
        elif _CANCELLED in record.information:
            self.backsight_is_cancelled |= STAFFS.get(label) == Staff.BACK
            self.book.unread[tr("cancelled record")] += 1
        elif label:
            self._reading(record, label)
        elif "Sh" in record.values:
            nominal = record.length("Z") if "dz" in record.values else math.nan
            self._run(record).close(Closing(record.line, _name_and_code(record)[0], record.length("Sh"), nominal))
        elif record.label_of(*_SIGHT_SUMS):
            self._run(record).is_ended = True
        elif record.values.keys() == {"Z"}:
            self._height(record)
        elif record.values.keys() <= {"dz", "Z", *_DISTANCE}:
            self.book.unread[tr("record of a stake-out, or without a staff reading")] += 1
        else:
            text = tr("{labels} is not known from a level. Export the file in English or German, or remove the line.")
            raise ValueError(text.format(labels=", ".join(record.values)))

    def _start(self, record: M5Line, readings_a_staff: int = 2) -> Run:
        number = _line_number(record)
        run = self.by_number[number] = Run(number, readings_a_staff if number else 1)
        self.runs.append(run)
        return run

    def _run(self, record: M5Line) -> Run:
        return self.by_number.get(_line_number(record)) or self._start(record)

    def _text(self, record: M5Line, previous: M5Line | None) -> None:
        text = record.information.strip()
        if method := _METHOD.search(record.information[: _NUMBER.start]):
            self._start(record, len(method[1]) // 2)
        elif text.startswith("Start-Line"):
            self._start(record)
        elif text.startswith(("Station repeated", "Measurement repeated")):
            follows_reading = previous is not None and not previous.is_text and previous.address + 1 == record.address
            if previous is not None and follows_reading and _CANCELLED not in previous.information:
                text = tr(
                    "a measurement is repeated here, but the one before is not cancelled. "
                    "Write ##### after the id of each record that does not hold, or remove this line."
                )
                raise ValueError(text)
        elif not text.startswith(("End-Line", "Cont-Line", "Intermediate sight", "End of interm")):
            self.book.unread[tr("line of text")] += 1

    def _height(self, record: M5Line) -> None:
        """That of the foresight just read, or the one that a line starts from."""
        run, height = self._run(record), LevelHeight(record.line, _name_and_code(record)[0], record.length("Z"))
        if math.isnan(height.height) or run.reaches(height):
            return
        if run.setups and run.number and not run.is_ended:
            self.book.unread[tr("record of a stake-out, or without a staff reading")] += 1
            return
        if run.setups or run.start is not None:
            run = self._start(record)
        run.start = height

    def _reading(self, record: M5Line, label: str) -> None:
        run, (name, code) = self._run(record), _name_and_code(record)
        on_reference = run.start is not None and run.start.name == name and not run.number
        if label in _SINGLE and not on_reference:
            self.book.unread[tr("single staff reading without a backsight")] += 1
            return
        further = record.values.keys() - {label, "Z", *_DISTANCE}
        self.book.unread.update(tr("value {label}", label=each) for each in further)
        staff = STAFFS.get(label, Staff.BACK)
        if staff == Staff.INTERMEDIATE and self.backsight_is_cancelled:
            text = tr("the staff reading to {name} follows a cancelled backsight, and is not used.", name=name)
            self.book.note(record.line, "pointing", text, (name,))
            return
        self.backsight_is_cancelled = False
        reading = StaffReading(record.line, name, staff, record.length(label), record.length(*_DISTANCE), False, code)
        if math.isnan(reading.reading):
            self.book.unread[tr("staff reading without a value")] += 1
            return
        self.book.last_digit = max(self.book.last_digit, record.last_digit(label))
        run.add(reading, record.length("Z"))
