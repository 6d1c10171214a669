"""The lines of an SDR file, each with the widths and units that its header gives. Fields touch, so they go by column."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...language import tr
from ...network.units import DEGREE, GON, METRES
from ...progress import checkpoint
from ..files import Source
from ..notation import recorded_number
from .records import FieldBook, Place

HEADER = re.compile(r"\x02?00[A-Z]{2}SDR ?([23])\d")
MIL = math.tau / 6400
LARGEST_IN_DEGREES = 360
_RECORD = re.compile(r"\d\d[A-Z][A-Z\d]", re.ASCII)
_DELETED = re.compile(r"D{2,}\d\d", re.ASCII)
_FRAME = re.compile(r"(\x02|\x03|<STX>|<ETX>)? *\d{0,5}\x1a*", re.ASCII)  # a transmission ends with its checksum
_OPTIONS = slice(40, 46)
_WITH_LENGTHS = ("02", "08", "09", "11")
_LENGTH_UNITS = {"1": "m", "2": "ft", "3": "us-ft"}


class Layout(NamedTuple):
    """`by_nikon` marks the header of Nikon and Spectra instruments, which has no blank before its version."""

    id_width: int
    number_width: int
    radians: float
    length_unit: str
    east_first: bool
    by_nikon: bool


class SdrLine(NamedTuple):
    """`origin` is the derivation code. `body` holds first the ids, then the numbers, then a description."""

    line: int
    kind: str
    origin: str
    body: str
    layout: Layout

    def name(self, place: int = 0) -> str:
        width = self.layout.id_width
        name = self.body[place * width : (place + 1) * width].strip()
        if self.is_sdr2x and name.isdigit():
            return name.lstrip("0") or "0"
        return name

    @property
    def is_sdr2x(self) -> bool:
        return self.layout.id_width == 4

    def after(self, ids: int, numbers: int = 0) -> str:
        return self.body[ids * self.layout.id_width + numbers * self.layout.number_width :]

    def number(self, ids: int, place: int) -> float:
        return number_in(self.after(ids, place)[: self.layout.number_width])

    def length(self, ids: int, place: int) -> float:
        return self.number(ids, place) * METRES[self.layout.length_unit]

    def angle(self, ids: int, place: int) -> float:
        return self.number(ids, place) * self.layout.radians

    def place(self) -> Place:
        first, second, height = (self.length(1, each) for each in range(3))
        return Place(first, second, height) if self.layout.east_first else Place(second, first, height)


def number_in(field: str) -> float:
    if not (text := field.strip()):
        return math.nan
    if " " in text:
        raise ValueError(tr("“{text}” is not one number, so the columns are shifted. Mend the line.", text=text))
    return recorded_number(text)


def sdr_lines(source: Source, book: FieldBook) -> list[SdrLine]:
    lines: list[SdrLine] = []
    in_us_feet = []
    layout, takes_us_feet = None, False
    for number, text in enumerate(source.lines, 1):
        checkpoint()
        text = text.lstrip("\x02").partition("\x03")[0]
        if _FRAME.fullmatch(text.strip()):
            continue
        if HEADER.match(text):
            try:
                layout = _layout(text)
            except ValueError as error:
                book.fault(number, str(error))
                return []
            # Many instruments have one option for both feet.
            if takes_us_feet := layout.length_unit == "ft" and source.length_unit == "us-ft":
                layout = layout._replace(length_unit="us-ft")
        elif layout is None:
            book.unread[tr("line before the header")] += 1
        elif _DELETED.match(text):
            book.unread[tr("deleted record")] += 1
        elif _RECORD.match(text):
            if noted := _noted_unit(text):
                layout, takes_us_feet = layout._replace(length_unit=noted), False
            if takes_us_feet and text[:2] in _WITH_LENGTHS:
                in_us_feet.append(number)
            lines.append(SdrLine(number, text[:2], text[2:4], text[4:], layout))
        else:
            book.fault(number, tr("this is no SDR record: the line is damaged. Correct or remove it."))
    if in_us_feet:
        text = tr(
            "the header says feet, but not which. They are taken as US survey feet, as in the CRS or the chosen length unit. "
            "If they are international feet, choose the length unit ft (--length-unit)."
        )
        book.note(None, "reading", text)
    return _without_false_mils(lines)


def _layout(header: str) -> Layout:
    options = header[_OPTIONS]
    if not re.fullmatch(r"\d{6}", options):  # some programs leave out the serial number before them
        options = header.rstrip()[-6:]
    if not re.fullmatch(r"[1-4][1-3]\d\d[12][01]", options):
        text = tr(
            "the header does not end in six known options, such as 113111, for the units, the order of the coordinates "
            "and the sense of the angles. Export the job with north and east, and with clockwise angles."
        )
        raise ValueError(text)
    length_unit = _LENGTH_UNITS[options[1]]
    id_width, number_width = (4, 10) if re.match(r"....SDR ?2", header) else (16, 16)
    radians = {"1": DEGREE, "2": GON}.get(options[0], MIL)
    return Layout(id_width, number_width, radians, length_unit, options[4] == "2", header[9:10] == "V")


def _noted_unit(text: str) -> str:
    if text.startswith("13DU"):
        return _LENGTH_UNITS.get(text[4:5], "")
    return "us-ft" if re.match(r"13NMDist Units:.*US", text) else ""


def _without_false_mils(lines: list[SdrLine]) -> list[SdrLine]:
    """The options 3 and 4 are mils to some makers, and to others degrees that are shown as quadrant bearings."""
    in_doubt = [each for each in lines if each.layout.radians == MIL]
    if not _are_all_within_degrees([each for each in in_doubt if each.kind == "09"]):
        return lines
    return [
        each._replace(layout=each.layout._replace(radians=DEGREE)) if each.layout.radians == MIL else each
        for each in lines
    ]


def _are_all_within_degrees(observations: Sequence[SdrLine]) -> bool:
    try:
        angles = [each.number(2, place) for each in observations for place in (1, 2)]
    except ValueError:  # the decoder refuses that line
        return False
    return bool(angles) and not any(angle > LARGEST_IN_DEGREES for angle in angles)
