"""LandXML's units, and its attributes as metres and radians. What cannot be read raises `ValueError` with the remedy."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...errors import Finding, TrigpointError
from ...language import tr
from ...network.units import DEGREE, GON, METRES
from ..files import Source
from ..notation import recorded_number
from ..xml_tree import Element
from .records import NOWHERE, Place
from .rw5 import NO_ELEVATION

PACKED = "decimal dd.mm.ss"
LARGEST_ANGLE = 2 * math.tau  # a reading and its orientation, added without being reduced
# Metres in each, and the unit in which the book is shown.
_LENGTH_UNITS = {
    "meter": (1.0, "m"),
    "millimeter": (0.001, "m"),
    "centimeter": (0.01, "m"),
    "kilometer": (1000.0, "m"),
    "foot": (METRES["ft"], "ft"),
    "USSurveyFoot": (METRES["us-ft"], "us-ft"),
    "inch": (METRES["ft"] / 12, "ft"),
    "mile": (METRES["ft"] * 5280, "ft"),
}
_RADIANS = {"radians": 1.0, "grads": GON, "decimal degrees": DEGREE}
_SHOWN_ANGLES = {"radians": "gon", "grads": "gon", "decimal degrees": "deg", PACKED: "dms"}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


@dataclass(frozen=True)
class Values:
    """`length_unit` is one of Trigpoint's; the units of angles have LandXML's names."""

    metres: float
    length_unit: str
    angular_unit: str
    direction_unit: str
    geographic_unit: str

    @property
    def shown_angle_unit(self) -> str:
        return _SHOWN_ANGLES.get(self.angular_unit, "gon")

    def length(self, element: Element, key: str) -> float:
        return number(element.get(key), key) * self.metres

    def angle(self, element: Element, key: str) -> float:
        return _angle(element, key, self.angular_unit)

    def direction(self, element: Element, key: str) -> float:
        return _angle(element, key, self.direction_unit)

    def geographic(self, element: Element, key: str) -> float:
        return _angle(element, key, self.geographic_unit)

    def place(self, element: Element) -> Place:
        """From the element's text."""
        cells = "".join(element.text).split()
        if not cells:
            return NOWHERE
        if len(cells) not in (2, 3):
            raise ValueError(tr("a point needs north and east, and may have a height. Correct its numbers."))
        north, east, height, *_ = (*(number(cell, element.name) for cell in cells), math.nan)
        if math.isnan(north) != math.isnan(east):
            raise ValueError(tr("only one of east and north is given. Give both, or neither."))
        if height * self.metres / METRES[self.length_unit] <= NO_ELEVATION:
            height = math.nan
        return Place(east * self.metres, north * self.metres, height * self.metres)


def values_of(source: Source, root: Element, is_leica: bool) -> Values:
    stated = [(each.line, each.attributes) for units in root.descendants("Units") for each in units.children]
    chosen = source.settings.length_unit
    if not stated and not chosen:
        raise refusal(source, root.line, tr("there is no element Units. Add it, or choose the length unit."))
    line, units = stated[0] if stated else (root.line, {})
    for other_line, other in stated[1:]:
        if any(other.get(key) != units.get(key) for key in ("linearUnit", "angularUnit", "directionUnit")):
            raise refusal(source, other_line, tr("the units change here. Export each part as a file of its own."))
    linear = units.get("linearUnit", "")
    if linear not in _LENGTH_UNITS and (linear or not chosen):
        text = tr("the linearUnit “{unit}” is not known. Write one of {units}.")
        raise refusal(source, line, text.format(unit=linear[:40], units=", ".join(_LENGTH_UNITS)))
    metres, shown = _LENGTH_UNITS[linear] if linear else (METRES[chosen], chosen)
    angular = units.get("angularUnit", "radians")
    # Leica's instruments state one unit for both.
    direction = units.get("directionUnit", angular if is_leica else "radians")
    return Values(metres, shown, angular, direction, units.get("latLongAngularUnit", "decimal degrees"))


def refusal(source: Source, line: int, text: str) -> TrigpointError:
    where = tr("{name}, line {row}", name=source.name, row=line)
    return TrigpointError(Finding("input", f"{where}: {text}", source=source.name, row=line))


def number(text: str, key: str, packed: bool = False) -> float:
    if text in ("", "NaN"):
        return math.nan
    return recorded_number(text, key, packed)


def truth(element: Element, key: str, otherwise: bool) -> bool:
    text = element.get(key).lower()
    if text and text not in _TRUTH:
        raise ValueError(tr("{key} “{text}” is neither true nor false. Correct it.", key=key, text=text[:40]))
    return _TRUTH.get(text, otherwise)


def properties(element: Element) -> dict[str, str]:
    """Of the features within it, by their labels."""
    return {each.get("label"): each.get("value") for each in element.descendants("Property")}


def _angle(element: Element, key: str, unit: str) -> float:
    if not (written := element.get(key)):
        return math.nan
    if unit not in _SHOWN_ANGLES:
        text = tr("the unit “{unit}” of {key} is not known. Write one of {units} in the element Units.")
        raise ValueError(text.format(unit=unit[:40], key=key, units=", ".join(_SHOWN_ANGLES)))
    angle = number(written, key, packed=True) if unit == PACKED else number(written, key) * _RADIANS[unit]
    if abs(angle) > LARGEST_ANGLE:
        text = tr("{key} “{text}” is too large for {unit}. State angularUnit and directionUnit in the element Units.")
        raise ValueError(text.format(key=key, text=written[:40], unit=unit))
    return angle
