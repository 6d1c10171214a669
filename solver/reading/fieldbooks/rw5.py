"""Carlson and TDS RW5: a record type, then fields that each begin with a two-character header."""

from __future__ import annotations

import math
import re

from ...language import tr
from ...network.units import GON, METRES
from ...progress import checkpoint
from ..notation import parse_number, parse_packed
from .book import FieldBook, Pointing

_SHOTS = ("SS", "TR", "OB", "BD", "BR", "FD", "FR", "RB", "RF", "SK")
_UNITS = {"0": "ft", "1": "m", "2": "us-ft"}
_PASSED = ("JB",)


def is_rw5(lines: list[str]) -> bool:
    return any(re.match(r"(--)?(JB,NM|MO,AD|OC,OP|SP,PN|LS,H[IR]|SS,OP)", line.strip()) for line in lines[:200])


class _Reader:
    def __init__(self, book: FieldBook) -> None:
        self.book, self.station, self.setup = book, "", 0
        self.instrument_height = self.target_height = 0.0
        self.has_mode = False
        self.fields: dict[str, str] = {}

    def _number(self, key: str, packed: bool = False) -> float:
        if not (text := self.fields.get(key, "")):
            return math.nan
        try:
            value = parse_number(text, set(), set())
            return parse_packed(repr(value)) if packed else value
        except ValueError as error:
            raise ValueError(f"{key} “{text[:40]}” {error}") from None

    def length(self, key: str) -> float:
        return self._number(key) * METRES[self.book.length_unit]

    def angle(self, key: str) -> float:
        return self._number(key) * GON if self.book.angle_unit == "gon" else self._number(key, packed=True)

    def record(self, line: int, kind: str, fields: dict[str, str]) -> None:
        self.fields, book = fields, self.book
        if kind == "MO":
            self._mode(line)
        elif kind == "SP":
            book.store(line, fields.get("PN", ""), [self.length(key) for key in ("E", "N", "EL")], keyed_in=True)
        elif kind in ("OC", "BK"):
            self.station, self.setup = fields.get("OP", self.station), self.setup + 1
            book.restate(line, self.station, [self.length(key) for key in ("E", "N", "EL")])
        elif kind == "LS":
            self.instrument_height = self.length("HI") if fields.get("HI") else self.instrument_height
            self.target_height = self.length("HR") if fields.get("HR") else self.target_height
        elif kind in _SHOTS:
            self._shot(line)
        elif kind not in _PASSED:
            book.unknown[tr("record {kind}", kind=kind[:10])] += 1

    def _mode(self, line: int) -> None:
        fields = self.fields
        if fields.get("UN") not in _UNITS or fields.get("AU", "0") not in ("0", "1"):
            raise ValueError(tr("the mode record names no known unit. UN must be 0, 1 or 2, and AU 0 or 1."))
        self.has_mode = True
        self.book.length_unit, self.book.angle_unit = _UNITS[fields["UN"]], "gon" if fields.get("AU") == "1" else "dms"
        if abs(self._number("SF") - 1) > 1e-9 or abs(self._number("EO")) > 0:
            self.book.notes.append(
                self.book.at(
                    line,
                    tr("the job's scale factor and EDM offset are not applied: distances are taken as recorded."),
                    "reading",
                )
            )

    def _shot(self, line: int) -> None:
        fields = self.fields
        if fields.get("OP", self.station) != self.station:
            self.station, self.setup = fields["OP"], self.setup + 1
        if not self.station:
            raise ValueError(tr("the {name} is empty. Fill it in.", name="station"))
        if fields.get("BR"):
            raise ValueError(tr("a quadrant bearing is a computed value, not a circle reading. Export the raw angles."))
        turns = (
            self.angle("AR"),
            self.angle("AZ"),
            -self.angle("AL"),
            math.pi + self.angle("DR"),
            math.pi - self.angle("DL"),
        )
        direction = next((each % math.tau for each in turns if math.isfinite(each)), math.nan)
        zenith = self.angle("ZE") if fields.get("ZE") else math.pi / 2 - self.angle("VA")
        if self._number("SD") == 0 and abs(zenith - math.pi / 2) < 1e-12:  # how collectors fill an angle-only shot
            zenith = math.nan
        rise = self.length("CE") + self.instrument_height - self.target_height
        slope, level = (self.length(key) or math.nan for key in ("SD", "HD"))
        target = fields.get("FP") or fields.get("BP", "")
        self.book.add(
            Pointing(
                line,
                self.setup,
                self.station,
                target,
                direction,
                zenith,
                slope,
                level,
                rise,
                self.instrument_height,
                self.target_height,
            )
        )


def read_rw5(lines: list[str], name: str, length_unit: str = "") -> FieldBook:
    """`length_unit` serves a file without a mode record."""
    book = FieldBook(name, "RW5", "dms", length_unit or "m")
    reader = _Reader(book)
    for number, line in enumerate(lines, 1):
        if not number % 2000:
            checkpoint()
        line = line.strip()
        if line.startswith("--MO,") and not reader.has_mode:  # some collectors write the mode only as a comment
            line = line[2:]
        if line and not line.startswith("--"):
            kind, *cells = (cell.strip() for cell in line.partition(",--")[0].split(","))
            try:
                reader.record(number, kind, {cell[:2].strip(): cell[2:].strip() for cell in cells})
            except ValueError as error:
                book.faults.append(book.at(number, str(error)))
    if not reader.has_mode and not length_unit and book.pointings:
        book.faults.append(book.at(1, tr("there is no mode record (MO) to give the units. Choose the length unit.")))
    return book
