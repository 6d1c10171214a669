"""Carlson and TDS RW5: a record type, then fields that each begin with a two-character header."""

from __future__ import annotations

import math
import re

from ...language import tr
from ...network.units import GON, METRES
from ...progress import checkpoint
from ..files import Source
from ..notation import parse_angle, recorded_number
from .records import Backsight, Coordinates, FieldBook, Heights, Place, Shot, Station, Zero
from .rw5_gnss import NO_ELEVATION, GnssDecoder

_UNITS = {"0": "ft", "1": "m", "2": "us-ft"}
_OPENING_LINES = 200  # in which a record is sought; collectors begin with many comments
_SHOTS = ("SS", "TR", "OB", "BD", "BR", "FD", "FR", "RB", "RF", "SK")
_SHOT_FIELDS = "OP FP BP AR AL DR DL AZ BR ZE VA CE SD HD HI HR"
_FIELDS = {
    "MO": "AD UN SF EC EO AU",
    "SP": "PN N E EL",
    "AP": "PN N E EL",
    "OC": "OP N E EL",
    "BK": "OP BP BS BC",
    "LS": "HI HR",
    **dict.fromkeys(_SHOTS, _SHOT_FIELDS),
}


def is_rw5(source: Source) -> bool:
    opening = source.lines[:_OPENING_LINES]
    return any(re.match(r"(--)?(JB,NM|MO,AD|OC,OP|SP,PN|LS,H[IR]|SS,OP|GPS,PN)", line.strip()) for line in opening)


def read_rw5(source: Source) -> FieldBook:
    book = FieldBook(source.name, "RW5", "dms", source.length_unit or "m")
    decoder, gnss = _Decoder(book), GnssDecoder(book)
    for number, line in enumerate(map(str.strip, source.lines), 1):
        checkpoint()
        if line.startswith("--MO,") and not decoder.has_mode:  # some collectors write the mode only as a comment
            line = line[2:]
        try:
            is_gnss = gnss.decode(number, line, METRES[decoder.length_unit], decoder.rod_height)
            if line and not is_gnss and not line.startswith("--"):
                decoder.decode(number, line)
        except ValueError as error:
            book.fault(number, str(error))
    gnss.finish()
    has_unit = decoder.has_mode or source.settings.length_unit
    if not has_unit and (gnss.has_shots or any(isinstance(each, Shot) for each in book.records)):
        book.fault(1, tr("there is no mode record (MO) to give the units. Choose the length unit."))
    return book


class _Decoder:
    def __init__(self, book: FieldBook) -> None:
        self.book, self.has_mode = book, False
        self.azimuth_zero, self.length_unit = 0.0, book.length_unit
        self.rod_height = math.nan
        self.fields: dict[str, str] = {}

    @property
    def has_values(self) -> bool:
        """Whether any were read in a stated unit."""
        return self.has_mode and bool(self.book.records)

    def decode(self, line: int, text: str) -> None:
        text, _, description = text.partition(",--")
        kind, *cells = (cell.strip() for cell in text.split(","))
        fields = self.fields = {cell[:2].strip(): cell[2:].strip() for cell in cells}
        if kind not in _FIELDS:
            if kind != "JB":
                self.book.unread[tr("record {kind}", kind=kind[:10])] += 1
            return
        further = [key for key, value in fields.items() if value and key not in _FIELDS[kind].split()]
        self.book.unread.update(tr("field {key} of {kind}", key=key, kind=kind) for key in further)
        records, description = self.book.records, description.strip()
        if kind == "MO":
            self._mode(line)
        elif kind in ("SP", "AP"):
            records.append(Coordinates(line, fields.get("PN", ""), self._place(), description, computed=kind == "AP"))
        elif kind == "OC":
            records.append(
                Station(line, fields.get("OP", ""), self._place(), keeps_height=True, description=description)
            )
        elif kind == "BK":
            azimuth = self._angle("BS") + self.azimuth_zero
            records.append(Backsight(line, fields.get("OP", ""), fields.get("BP", ""), self._angle("BC"), azimuth))
        elif kind == "LS":
            records.append(Heights(line, self._length("HI"), self._length("HR")))
            if self.fields.get("HR"):
                self.rod_height = self._length("HR")
        else:
            records += [Heights(line, instrument=self._length("HI")), self._shot(line, description)]

    def _mode(self, line: int) -> None:
        fields = self.fields
        if fields.get("UN") not in _UNITS or fields.get("AU", "0") not in ("0", "1"):
            raise ValueError(tr("the mode record names no known unit. UN must be 0, 1 or 2, and AU 0 or 1."))
        earlier_unit, self.length_unit = self.length_unit, _UNITS[fields["UN"]]
        if not self.has_values:
            self.book.length_unit = self.length_unit
        elif self.length_unit != earlier_unit:
            text = tr("lengths are in {unit} from here on, and are converted to {first}.")
            self.book.note(line, "reading", text.format(unit=self.length_unit, first=self.book.length_unit))
        self.has_mode = True
        self.book.angle_unit = "gon" if fields.get("AU") == "1" else "dms"
        self.azimuth_zero = math.pi if fields.get("AD") == "1" else 0.0  # azimuths from the south
        if self._number("SF") > 0:
            self.book.scale = self._number("SF")
        if self.book.scale != 1 or abs(self._number("EO")) > 0:
            text = tr("the job's scale factor and EDM offset are not applied: distances are taken as recorded.")
            self.book.note(line, "reading", text)

    def _shot(self, line: int, description: str) -> Shot:
        direction, zero = self._horizontal_angle()
        zenith = self._angle("ZE")
        if math.isnan(zenith):
            zenith = (math.pi / 2 - self._angle("VA")) % math.tau
        if self._number("SD") == 0 and math.isclose(zenith, math.pi / 2):  # how collectors fill an angle-only shot
            zenith = math.nan
        return Shot(
            line,
            self.fields.get("FP") or self.fields.get("BP", ""),
            self.fields.get("OP", ""),
            direction,
            zero,
            zenith,
            slope_distance=self._length("SD") or math.nan,
            distance=self._length("HD") or math.nan,
            rise=self._length("CE"),
            target_height=self._length("HR"),
            description=description,
        )

    def _horizontal_angle(self) -> tuple[float, Zero]:
        choices = (
            (self._angle("AR"), Zero.CIRCLE),
            (self._angle("AZ") + self.azimuth_zero, Zero.NORTH),
            (self._quadrant_bearing(), Zero.NORTH),
            (-self._angle("AL"), Zero.BACKSIGHT),
            (math.pi + self._angle("DR"), Zero.BACKSIGHT),
            (math.pi - self._angle("DL"), Zero.BACKSIGHT),
        )
        return next((each for each in choices if math.isfinite(each[0])), choices[0])

    def _quadrant_bearing(self) -> float:
        if not (text := self.fields.get("BR", "")):
            return math.nan
        try:
            return parse_angle(text, "gon" if self.book.angle_unit == "gon" else "ddd.mmss")[0]
        except ValueError as error:
            raise ValueError(f"BR “{text[:40]}” {error}") from None

    def _number(self, key: str, packed: bool = False) -> float:
        if not (text := self.fields.get(key, "")):
            return math.nan
        return recorded_number(text, key, packed)

    def _length(self, key: str) -> float:
        return self._number(key) * METRES[self.length_unit]

    def _angle(self, key: str) -> float:
        return self._number(key) * GON if self.book.angle_unit == "gon" else self._number(key, packed=True)

    def _place(self) -> Place:
        height = math.nan if self._number("EL") <= NO_ELEVATION else self._length("EL")
        return Place(self._length("E"), self._length("N"), height)
