"""The lines of an M5 file: an address, a kind, 27 characters of information, and three labelled values with units.

A DiNi can also write them as Rec 500, which has no bars, no kind and no units.
"""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ...language import tr
from ...network.units import DEGREE, GON, METRES
from ...progress import checkpoint
from ..files import Source
from ..notation import parse_number, parse_packed
from .records import FieldBook

M5_LINE = re.compile(r"\x02?For[ _]M5 ?\| ?Adr *(\d{1,9}) ?\|", re.ASCII | re.IGNORECASE)
REC500_LINE = re.compile(r"(?=.{7} ) +(\d{1,5})(?<=^.{7}) ", re.ASCII)
INFORMATION = 27  # characters
_REC500_INFORMATION, _REC500_BLOCKS = slice(8, 35), (slice(36, 50), slice(51, 66), slice(67, None))
_VALUE = re.compile(r"(.*?) *([A-Za-z%]*)")
_LONGEST_BLOCK = 40  # characters; one has 22
_RADIANS = {"gon": GON, "grd": GON, "deg": DEGREE, "mil": math.tau / 6400}
_FEET = {"ft": 1.0, "in": 1 / 12, "inch": 1 / 12}


class Value(NamedTuple):
    text: str
    unit: str


class M5Line(NamedTuple):
    """`foot` is the one that `ft` means."""

    line: int
    address: int
    is_text: bool
    information: str
    values: dict[str, Value]
    foot: str

    def label_of(self, *labels: str) -> str:
        """The first of these that the line has; they differ with the instrument's language."""
        return next((each for each in labels if each in self.values), "")

    def number(self, label: str) -> float:
        if label not in self.values or not self.values[label].text.strip("-. "):
            return math.nan
        try:
            return parse_number(self.values[label].text, set(), set())
        except ValueError as error:
            raise ValueError(f"{label} “{self.values[label].text}” {error}") from None

    def length(self, *labels: str) -> float:
        label = self.label_of(*labels)
        number = self.number(label)
        return number if math.isnan(number) else number * self._metres(label)

    def last_digit(self, label: str) -> float:
        decimals = re.split(r"[.,]", self.values[label].text + ".")[1]
        return self._metres(label) / 10 ** len(decimals)

    def angle(self, label: str) -> float:
        number = self.number(label)
        if math.isnan(number):
            return number
        unit = self.values[label].unit
        if unit in _RADIANS:
            return number * _RADIANS[unit]
        if unit != "dms":
            raise self._unit_fault(label)
        try:
            return parse_packed(repr(number))
        except ValueError as error:
            raise ValueError(f"{label} “{self.values[label].text}” {error}") from None

    def _metres(self, label: str) -> float:
        unit = self.values[label].unit
        if unit in _FEET:
            return _FEET[unit] * METRES[self.foot]
        if unit in ("m", "mm"):
            return 1.0 if unit == "m" else 0.001
        raise self._unit_fault(label)

    def _unit_fault(self, label: str) -> ValueError:
        text = tr("{label} has the unit “{unit}”, which does not suit it. Correct it.")
        return ValueError(text.format(label=label, unit=self.values[label].unit))


def m5_lines(source: Source, book: FieldBook) -> list[M5Line]:
    lines = []
    for number, text in enumerate(source.lines, 1):
        checkpoint()
        start, fields = M5_LINE.match(text), text.split("|")
        if not start and "|" not in text:
            if text.strip(" \t\x02\x03\x1a") not in ("", "END"):
                book.unread[tr("line that is no M5")] += 1
        elif not start or len(fields) != 7 or max(map(len, fields[3:6])) > _LONGEST_BLOCK:
            book.fault(
                number, tr("this is no whole M5 record: the line is damaged or cut short. Correct or remove it.")
            )
        elif fields[6].strip().lower() == "e":
            book.note(number, "pointing", tr("the instrument marked this record as an error, so it is not used."))
        else:
            is_text = fields[2].startswith("T")
            values = _values([block.lstrip() for block in fields[3:6]], "")
            lines.append(M5Line(number, int(start[1]), is_text, fields[2][4:], values, _foot(source)))
    _settle_units(source, book, lines)
    return lines


def rec500_lines(source: Source, book: FieldBook) -> list[M5Line]:
    if not source.settings.length_unit:
        book.fault(1, tr("a file in Rec 500 does not give its units. Choose the length unit, or export it as M5."))
        return []
    book.length_unit, lines = source.settings.length_unit, []
    for number, text in enumerate(source.lines, 1):
        checkpoint()
        if start := REC500_LINE.match(text):
            blocks = [text[each][:_LONGEST_BLOCK] for each in _REC500_BLOCKS]
            values = _values(blocks, "m" if book.length_unit == "m" else "ft")
            lines.append(M5Line(number, int(start[1]), not values, text[_REC500_INFORMATION], values, _foot(source)))
        elif text.strip() not in ("", "END"):
            book.fault(number, tr("this is no Rec 500 record: the line is damaged. Correct or remove it."))
    return lines


def _values(blocks: list[str], usual_unit: str) -> dict[str, Value]:
    values = {}
    for block in blocks:
        if block.strip() and (value := _VALUE.fullmatch(block[2:].strip())):
            values[block[:2].strip()] = Value(value[1], value[2].lower() or usual_unit)
    return values


def _foot(source: Source) -> str:
    return "ft" if source.length_unit == "ft" else "us-ft"


def _settle_units(source: Source, book: FieldBook, lines: list[M5Line]) -> None:
    """Each value has its own unit. The book is shown in those that most of them have."""
    units = [value.unit for each in lines if not each.is_text for value in each.values.values()]
    in_feet = sum(unit in _FEET for unit in units)
    if in_feet > units.count("m"):
        book.length_unit = _foot(source)
    if units.count("dms") + units.count("deg") > units.count("gon") + units.count("grd"):
        book.angle_unit = "dms"
    if in_feet and source.length_unit not in ("ft", "us-ft"):
        text = tr(
            "the file does not say which foot it uses; US survey feet are taken. Choose the length unit if it is the other."
        )
        book.note(None, "reading", text)
