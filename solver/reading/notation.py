"""Numbers and angles as people write them. What cannot be read raises `ValueError` with the remedy."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from ..language import tr
from ..network.units import DEGREE, GON

LARGEST = 1e12  # beyond any coordinate in any unit
LONGEST_ANGLE = 80  # characters; bounds the time that the patterns below can take
RIGHT_ANGLE = math.pi / 2 + 1e-12  # and its rounding
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_DMS = re.compile(
    rf"([-+]?)\s*{_PART}\s*(?:[°ºd:\- ]\s*(?:{_PART}\s*(?:['′’m:\- ]\s*(?:{_PART}\s*(?:\"|″|”|''|s)?)?)?)?)"
)
_QUADRANT = re.compile(r"([NS])\s*(.{1,40}?)\s*([EWO])", re.IGNORECASE)
_IN_GON = re.compile(r"([-+\d.,]+)\s*(gon|g)")
_RADIANS = {"gon": GON, "deg": DEGREE, "dms": DEGREE, "rad": 1.0}


class UnknownAngleUnit(Exception):
    """The angle is a plain number, and no unit was given."""


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The marks that some cell shows to be decimal. `1,234` shows nothing: it may be a thousand."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str):
            mark = _last_mark(cell)
            if mark and not _GROUPED[mark].fullmatch(cell.strip()):
                marks.add(mark)
    return marks


def shows_grouping(cells: Iterable[object]) -> bool:
    return any(isinstance(cell, str) and "." in cell and "," in cell for cell in cells)


def _last_mark(text: str) -> str:
    place = max(text.rfind("."), text.rfind(","))
    return text[place] if place >= 0 else ""


def parse_number(text: str, column_marks: set[str], table_marks: set[str], grouped: bool = False) -> float:
    """`grouped` says that other cells of the column have both marks, as in `1,234.5`."""
    text = text.strip().replace("−", "-")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^-+\d.,]", "", text)
    elif _last_mark(text):
        text = _without_grouping(text, column_marks, table_marks, grouped)
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or abs(float(text)) > LARGEST:
        raise ValueError(tr("is not a usable number. Correct it, or leave the cell empty."))
    return float(text)


def _without_grouping(text: str, column_marks: set[str], table_marks: set[str], grouped: bool) -> str:
    """Takes out the points or commas that mark thousands."""
    last = _last_mark(text)
    other = "," if last == "." else "."
    if other in text:
        whole_part = text.rpartition(last)[0]
        return text.replace(other, "") if _GROUPED[other].fullmatch(whole_part) else text
    if not _GROUPED[last].fullmatch(text):
        return text
    if text.count(last) > 1 or (grouped and column_marks == {other}):
        return text.replace(last, "")
    lone_comma = last == "," and table_marks == {"."} and "," not in column_marks
    if other in column_marks or lone_comma:
        raise ValueError(
            tr(
                "may be a decimal number or thousands. Write it without grouping, with the decimal mark of the other rows."
            )
        )
    return text


def sexagesimal(degrees: float, minutes: float = 0.0, seconds: float = 0.0) -> float:
    """Seconds that were rounded up to 60 are the next minute."""
    if minutes >= 60 or seconds > 60:
        raise ValueError(tr("has 60 or more minutes, or more than 60 seconds. Correct it, or check the angle unit."))
    return (degrees + minutes / 60 + seconds / 3600) * DEGREE


def parse_packed(text: str) -> float:
    """`12.34567` is 12° 34′ 56.7″."""
    degrees, _, digits = f"{abs(float(text)):.10f}".partition(".")
    angle = sexagesimal(int(degrees), int(digits[:2]), float(f"{digits[2:4]}.{digits[4:]}"))
    return math.copysign(angle, float(text))


def recorded_number(text: str, label: str = "", packed: bool = False) -> float:
    """A number in an instrument's file, or a `packed` angle. Its fault quotes it, behind its `label`."""
    try:
        value = parse_number(text, set(), set())
        return parse_packed(repr(value)) if packed else value
    except ValueError as error:
        raise ValueError(f"{label} “{text[:40]}” {error}".lstrip()) from None


def parse_angle(text: str, unit: str) -> tuple[float, str]:
    """Radians, and the unit that was read. A notation that shows its unit overrules `unit`."""
    text = text[:LONGEST_ANGLE].strip().replace("−", "-")
    if quadrant := _QUADRANT.fullmatch(text):
        return _quadrant_bearing(quadrant[1].upper(), quadrant[2], quadrant[3].upper(), unit)
    if in_gon := _IN_GON.fullmatch(text):
        text, unit = in_gon[1], "gon"
    number = text.replace(",", ".")
    if _PLAIN.fullmatch(number) and abs(float(number)) < LARGEST:
        return _plain_angle(number, unit), unit
    return _degrees_minutes_seconds(text)


def _quadrant_bearing(pole: str, text: str, side: str, unit: str) -> tuple[float, str]:
    angle = math.nan
    if text[0].isdigit():
        angle, unit = parse_angle(text, unit)
    if not 0 <= angle <= RIGHT_ANGLE:
        raise ValueError(tr("is no quadrant bearing: its angle must lie between 0 and 90 degrees. Correct it."))
    if pole == "S":
        angle = math.pi - angle
    if side == "W":
        angle = -angle
    return angle % math.tau, unit


def _plain_angle(number: str, unit: str) -> float:
    if not unit:
        raise UnknownAngleUnit
    if unit == "ddd.mmss":
        return parse_packed(number)
    if unit == "dms" and not float(number).is_integer():
        raise ValueError(
            tr(
                "is a decimal number, but the angle unit is degrees, minutes and seconds. Write 12-34-56.7, or choose deg or ddd.mmss."
            )
        )
    return float(number) * _RADIANS[unit]


def _degrees_minutes_seconds(text: str) -> tuple[float, str]:
    no_angle = ValueError(tr("is not an angle. Write a number, or degrees as 12-34-56.7."))
    match = _DMS.fullmatch(text)
    if not match:
        raise no_angle
    sign, *written = match.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    if not all(part.is_integer() for part in parts[:-1]):
        raise no_angle
    angle = -sexagesimal(*parts) if sign == "-" else sexagesimal(*parts)
    return angle, "dms" if len(parts) > 1 else "deg"
