"""The settings that a Nikon RAW file states in its comments, and numbers in their units."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import TypeVar

from ...language import tr
from ...network.units import DEGREE, GON, METRES
from ..files import Source
from ..notation import recorded_number
from .records import FieldBook, Place

Meaning = TypeVar("Meaning")

_PACKED = "dms"
_RADIANS = {"gon": GON, "deg": DEGREE, "mil": math.tau / 6400, "mil6000": math.tau / 6000}
_EITHER_FOOT = "feet"
# Values are matched in lower case, without spaces and marks.
_LENGTH_UNITS = {
    **dict.fromkeys(("metres", "meters", "metre", "meter", "m"), "m"),
    **dict.fromkeys(("usfeet", "feetus", "usft", "usfoot", "ussurveyfeet"), "us-ft"),
    **dict.fromkeys(("intfeet", "feetint", "intlfeet", "feetintl", "ifeet", "ift", "internationalfeet"), "ft"),
    **dict.fromkeys(("feet", "ft"), _EITHER_FOOT),
}
_ANGLE_UNITS = {
    "dddmmss": _PACKED,
    **dict.fromkeys(("gons", "gon", "grads", "grad"), "gon"),
    **dict.fromkeys(("mils", "mil", "mils6400", "mil6400"), "mil"),
    **dict.fromkeys(("mils6000", "mil6000"), "mil6000"),
}
_CHOSEN_ANGLE_UNITS = {"dms": _PACKED, "ddd.mmss": _PACKED, "deg": "deg", "gon": "gon"}
_VERTICAL_ZEROS = {"zenith": "zenith", "horizon": "horizon", "horizontal": "horizon", "compass": "compass"}
_AZIMUTH_ZEROS = {"north": 0.0, "south": math.pi}
_EAST_FIRST = {"nez": False, "enz": True}
_RECORDS_AZIMUTHS = {"azimuth": True, "hazerotobs": False, "zerotobs": False, "0tobs": False}


class Header:
    """The settings in force. What cannot be read raises `ValueError` with the remedy."""

    def __init__(self, source: Source, book: FieldBook) -> None:
        self.source, self.book = source, book
        self.length_unit = source.settings.length_unit
        self.angle_unit = _CHOSEN_ANGLE_UNITS.get(source.settings.angle_unit, "")
        self.vertical_zero, self.azimuth_zero = "", 0.0
        self.east_first: bool | None = None
        self.records_azimuths: bool | None = None
        self._met: set[str] = set()
        self._show_units()

    def take(self, line: int, comment: str) -> bool:
        """Whether the comment is a setting."""
        key, _, value = (part.strip() for part in comment.partition(":"))
        setting = key.lower()
        self._met.add(setting)
        if setting == "dist units":
            self._change_length_unit(line, _meaning(key, value, _LENGTH_UNITS, "Metres, US Feet, Int Feet"))
        elif setting == "angle units":
            self.angle_unit = _meaning(key, value, _ANGLE_UNITS, "DDDMMSS, Gons, Mils")
        elif setting in ("zero va", "va"):
            self.vertical_zero = _meaning(key, value, _VERTICAL_ZEROS, "Zenith, Horizon, Compass")
        elif setting == "zero azimuth":
            self.azimuth_zero = _meaning(key, value, _AZIMUTH_ZEROS, "North, South")
        elif setting == "coord order":
            self.east_first = _meaning(key, value, _EAST_FIRST, "NEZ, ENZ")
        elif setting == "ha raw data":
            self.records_azimuths = _meaning(key, value, _RECORDS_AZIMUTHS, "Azimuth, HA zero to BS")
        else:
            return False
        self._show_units()
        return True

    def _change_length_unit(self, line: int, unit: str) -> None:
        if unit == _EITHER_FOOT:
            unit = "ft" if self.source.length_unit == "ft" else "us-ft"
            text = tr(
                "the file does not say which foot it means, so it is taken as {unit}. Choose the length unit to change that."
            )
            self.book.note(line, "reading", text.format(unit=unit))
        if self.book.records and unit != self.length_unit:
            text = tr("lengths are in {unit} from here on, and are converted to {first}.")
            self.book.note(line, "reading", text.format(unit=unit, first=self.book.length_unit))
        self.length_unit = unit

    def _show_units(self) -> None:
        """The book is shown in the units of its first values."""
        if not self.book.records:
            self.book.length_unit = self.length_unit or "m"
            self.book.angle_unit = self.angle_unit if self.angle_unit in (_PACKED, "deg") else "gon"

    def _require(self, setting: str, text: str) -> None:
        """Refuses the file once, and not again where the setting itself was refused."""
        if setting not in self._met:
            self._met.add(setting)
            raise ValueError(text)

    def length(self, text: str) -> float:
        if not text:
            return math.nan
        if not self.length_unit:
            self._require("dist units", tr("no comment “Dist Units” comes before this record. Choose the length unit."))
            return math.nan
        return recorded_number(text) * METRES[self.length_unit]

    def angle(self, text: str) -> float:
        if not text:
            return math.nan
        if not self.angle_unit:
            self._require(
                "angle units", tr("no comment “Angle Units” comes before this record. Choose the angle unit.")
            )
            return math.nan
        is_packed = self.angle_unit == _PACKED
        angle = recorded_number(text, packed=True) if is_packed else recorded_number(text) * _RADIANS[self.angle_unit]
        if abs(angle) > math.tau and not math.isclose(abs(angle), math.tau):
            raise ValueError(
                tr("“{text}” is more than a full circle. Correct it, or check the angle unit.", text=text[:40])
            )
        return angle

    def zenith(self, line: int, text: str, second_face: bool) -> float:
        angle = self.angle(text)
        if math.isfinite(angle) and not self.vertical_zero:
            self.vertical_zero = "zenith"
            self.book.note(
                line, "reading", tr("there is no comment “Zero VA”, so vertical angles count from the zenith.")
            )
        if self.vertical_zero == "zenith":
            return angle
        zenith = (math.pi / 2 - angle) % math.tau
        if self.vertical_zero == "compass" and second_face:  # the compass reads the same in both faces
            return math.tau - zenith
        return zenith

    def place(self, line: int, first: str, second: str, height: str) -> Place:
        if bool(first) != bool(second):
            raise ValueError(tr("only one of east and north is given. Give both, or neither."))
        if first and self.east_first is None:
            self.east_first = False
            self.book.note(line, "reading", tr("there is no comment “Coord Order”, so north is taken to come first."))
        east, north = (first, second) if self.east_first else (second, first)
        return Place(self.length(east), self.length(north), self.length(height))


def _meaning(key: str, value: str, meanings: Mapping[str, Meaning], choices: str) -> Meaning:
    word = re.sub(r"[^a-z0-9]", "", value.lower())
    if word not in meanings:
        text = tr("“{value}” is not known for {key}. Write the one that the instrument was set to: {choices}.")
        raise ValueError(text.format(value=value[:40], key=key, choices=choices))
    return meanings[word]
