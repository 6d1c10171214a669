"""Numbers and angles as people write them. What cannot be read raises `ValueError` with the remedy."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from ..language import tr
from ..network.units import DEGREE, GON

LARGEST = 1e12
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_DMS = re.compile(
    rf"([-+]?)\s*{_PART}\s*(?:[°ºd:\- ]\s*(?:{_PART}\s*(?:['′’m:\- ]\s*(?:{_PART}\s*(?:\"|″|”|''|s)?)?)?)?)"
)
_QUADRANT = re.compile(r"([NS])\s*(.{1,40}?)\s*([EWO])", re.IGNORECASE)


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The marks that some cell shows to be decimal. `1,234` shows nothing: it may be a thousand."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str):
            place = max(cell.rfind("."), cell.rfind(","))
            if place >= 0 and not _GROUPED[cell[place]].fullmatch(cell.strip()):
                marks.add(cell[place])
    return marks


def parse_number(text: str, column_marks: set[str], table_marks: set[str], grouped: bool = False) -> float:
    """`grouped` says that other cells of the column have both marks, as in `1,234.5`."""
    text = text.strip().replace("−", "-")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^-+\d.,]", "", text).replace(",", ".")
    elif place := max(text.rfind("."), text.rfind(",")) + 1:
        last = text[place - 1]
        other = ".,".replace(last, "")
        if other in text:
            text = text.replace(other, "").replace(",", ".") if _GROUPED[other].fullmatch(text[: place - 1]) else ""
        elif _GROUPED[last].fullmatch(text) and text.count(last) > 1:
            text = text.replace(last, "")
        elif _GROUPED[last].fullmatch(text) and (
            other in column_marks or (last == "," and table_marks == {"."} and last not in column_marks)
        ):
            if column_marks != {other} or not grouped:
                raise ValueError(
                    tr(
                        "may be a decimal number or thousands. Write it without grouping, with the decimal mark of the other rows."
                    )
                )
            text = text.replace(last, "")
        else:
            text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or abs(float(text)) > LARGEST:
        raise ValueError(tr("is not a usable number. Correct it, or leave the cell empty."))
    return float(text)


def shows_grouping(cells: Iterable[object]) -> bool:
    return any(isinstance(cell, str) and "." in cell and "," in cell for cell in cells)


def sexagesimal(degrees: float, minutes: float, seconds: float) -> float:
    """Seconds that were rounded up to 60 are the next minute."""
    if minutes >= 60 or seconds > 60:
        raise ValueError(tr("has 60 or more minutes, or more than 60 seconds. Correct it, or check the angle unit."))
    return (degrees + minutes / 60 + seconds / 3600) * DEGREE


def parse_packed(text: str) -> float:
    """`12.34567` is 12° 34′ 56.7″."""
    whole, _, fraction = f"{abs(float(text)):.10f}".partition(".")
    return math.copysign(
        sexagesimal(int(whole), int(fraction[:2]), float(f"{fraction[2:4]}.{fraction[4:]}")), float(text)
    )


def parse_angle(text: str, unit: str) -> tuple[float, str]:
    """Radians, and the unit that was read. A notation that shows its unit overrules `unit`."""
    text = text.strip().replace("−", "-")
    if quadrant := _QUADRANT.fullmatch(text):
        angle, unit = parse_angle(quadrant[2], unit) if quadrant[2][0].isdigit() else (-1.0, unit)
        if not 0 <= angle <= math.pi / 2 + 1e-12:
            raise ValueError(tr("is no quadrant bearing: its angle must lie between 0 and 90 degrees. Correct it."))
        angle = angle if quadrant[1] in "Nn" else math.pi - angle
        return (-angle if quadrant[3] in "Ww" else angle) % math.tau, unit
    if suffixed := re.fullmatch(r"([-+\d.,]+)\s*(gon|g)", text):
        text, unit = suffixed[1], "gon"
    if _PLAIN.fullmatch(number := text.replace(",", ".")) and abs(float(number)) < LARGEST:
        if not unit:
            raise LookupError
        if unit == "dms" and float(number) % 1:
            raise ValueError(
                tr(
                    "is a decimal number, but the angle unit is degrees, minutes and seconds. Write 12-34-56.7, or choose deg or ddd.mmss."
                )
            )
        if unit == "ddd.mmss":
            return parse_packed(number), unit
        return float(number) * {"gon": GON, "rad": 1.0}.get(unit, DEGREE), unit
    match = _DMS.fullmatch(text)
    parts = [float(part.replace(",", ".")) for part in match.groups()[1:] if part] if match else []
    if not match or any(part % 1 for part in parts[:-1]):
        raise ValueError(tr("is not an angle. Write a number, or degrees as 12-34-56.7."))
    degrees, minutes, seconds = [*parts, 0, 0][:3]
    return sexagesimal(degrees, minutes, seconds) * (-1 if match[1] == "-" else 1), "dms" if len(parts) > 1 else "deg"
