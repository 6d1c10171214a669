"""What is typed into a cell, read by the table reader's own parsers; and stored values as text that reads back."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from ...language import tr
from ...network.units import ANGLE_UNITS, DEGREE, GON, METRES, format_angle, metres_in
from ...reading.notation import UnknownAngleUnit, parse_angle, parse_number
from ...reading.tables.cells import LENGTH_UNITS, as_text
from ...reading.tables.table import Cell
from ...reading.tables.values import ROUNDING
from .measurements import Measurement

STORED_DECIMALS = 12  # takes off the noise of a conversion, and nothing that was measured
SHOWN_DECIMALS = 7  # of a length, a gon or a degree: more than any instrument shows
LEAST_LENGTH_DECIMALS = 3
LEAST_GON_DECIMALS = 4
_WITH_LENGTH_UNIT = re.compile(r"(.*\d)\s*(m|ft|us-ft)")


class Entry(NamedTuple):
    """The text of one cell. A pasted one also knows its header's `unit`, and how its column writes numbers."""

    text: str
    unit: str = ""
    column_marks: frozenset[str] = frozenset()
    grouped: bool = False


class Angle(NamedTuple):
    """`unit` is the one that it was written in. A zero may have none."""

    radians: float
    unit: str


def _decimal_text(number: float, least_decimals: int) -> str:
    whole, _, decimals = f"{round(number, SHOWN_DECIMALS) + 0.0:.{SHOWN_DECIMALS}f}".partition(".")
    return f"{whole}.{decimals.rstrip('0').ljust(least_decimals, '0')}"


@dataclass(frozen=True)
class Notation:
    """The units of plain numbers, and the decimal mark of the user's keyboard. What cannot be read raises `ValueError`."""

    angle_unit: str = ""
    length_unit: str = "m"
    decimal_mark: str = "."

    def length_unit_of(self, measurement: Measurement) -> str:
        return measurement.unit("length_unit") or self.length_unit

    def length(self, entry: Entry, unit: str) -> float:
        """In `unit`, which is also that of a plain number."""
        text, written_unit = entry.text, entry.unit
        if with_unit := _WITH_LENGTH_UNIT.fullmatch(text):
            text, written_unit = with_unit.groups()
        number = parse_number(text, set(entry.column_marks), {self.decimal_mark}, entry.grouped)
        if written_unit in ("", unit) or (entry.unit, unit) == ("ft", "us-ft"):  # a header does not say which foot
            return number
        return round(number * LENGTH_UNITS[written_unit] / metres_in(unit), STORED_DECIMALS)

    def stored_length(self, cell: Cell) -> float | None:
        """None for an empty cell."""
        if isinstance(cell, (int, float)):
            return float(cell)
        return parse_number(as_text(cell), set(), {self.decimal_mark}) if as_text(cell) else None

    def length_text(self, cell: Cell, unit: str) -> str:
        """With its unit, where that is not the sheet's."""
        text = _decimal_text(cell, LEAST_LENGTH_DECIMALS) if isinstance(cell, (int, float)) else as_text(cell)
        return f"{text} {unit}" if text and unit != self.length_unit else text

    def length_unit_cell(self, unit: str) -> dict[str, Cell]:
        """For a new measurement, which then keeps its meaning if the setting changes. A CRS's rare unit has no name."""
        return {"length_unit": unit} if unit in METRES else {}

    def angle(self, entry: Entry) -> Angle:
        is_sexagesimal = entry.unit == "deg" and self.angle_unit in ("dms", "ddd.mmss")
        unit = self.angle_unit if is_sexagesimal else entry.unit or self.angle_unit
        try:
            angle = Angle(*parse_angle(entry.text, unit))
        except UnknownAngleUnit:
            if entry.text.strip("0.,"):
                raise ValueError(
                    tr("does not show its unit. Write 41-12-02 or 45.7784g, or choose the unit under Angles.")
                ) from None
            return Angle(0.0, "")
        circles = 2 if angle.unit == "gon" else 1  # as the table reader has it
        if abs(angle.radians) > circles * math.tau + ROUNDING:
            raise ValueError(tr("is more than a full circle. Correct it; if it is in gon, choose that unit."))
        return angle

    def angle_cells(self, angle: Angle, measurement: Measurement) -> dict[str, Cell]:
        """A measurement keeps to gon or to degrees, since its sd is in milligon or arc seconds accordingly."""
        unit = measurement.unit("angle_unit")
        if not unit and "sd" in measurement.cells:
            unit = self._unit_read_in(measurement)
        if (unit or angle.unit) == "gon":
            return {"value": round(angle.radians / GON, STORED_DECIMALS), "angle_unit": "gon"}
        return {"value": round(angle.radians / DEGREE, STORED_DECIMALS), "angle_unit": "deg"}

    def _unit_read_in(self, measurement: Measurement) -> str:
        try:
            return parse_angle(measurement.text("value"), self.angle_unit)[1]
        except (ValueError, UnknownAngleUnit):
            return self.angle_unit

    def angle_text(self, measurement: Measurement) -> str:
        """It always shows its unit."""
        return self._written(*self._stored_angle(measurement)) if measurement.text("value") else ""

    def zenith_text(self, vertical_angle: Measurement) -> str:
        radians, unit = self._stored_angle(vertical_angle)
        return self._written((math.pi / 2 - radians) % math.tau, unit or self.angle_unit)

    def _stored_angle(self, measurement: Measurement) -> tuple[float, str]:
        text, unit = measurement.text("value"), measurement.unit("angle_unit")
        return self.angle(Entry(text)) if unit not in ANGLE_UNITS else parse_angle(text, unit)

    def _written(self, radians: float, unit: str) -> str:
        if unit == "gon" or (not radians and self.angle_unit == "gon"):
            return f"{_decimal_text(radians / GON, LEAST_GON_DECIMALS)} g"
        if unit == "deg" and self.angle_unit == "deg":
            return f"{_decimal_text(radians / DEGREE, LEAST_GON_DECIMALS)}°"
        return re.sub(r"\.?0*″", "″", format_angle(radians, "dms", extra_digits=2))
