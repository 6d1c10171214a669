"""Longitude and latitude as people write them: decimal, or in degrees, minutes and seconds with their side."""

from __future__ import annotations

import re

import numpy as np

from ...language import tr
from ...network.units import GEOGRAPHIC_UNITS
from ..notation import parse_angle
from .cells import LONGEST_QUOTED, Cells

SEXAGESIMAL = ("dms", "ddd.mmss")
_SIDES = {"east": {"E": 1, "O": 1, "W": -1}, "north": {"N": 1, "S": -1}}
_SIDE = re.compile(r"([NSEOW]?)\s*(.*?)\s*([NSEOW]?)")
_WITH_MINUTES = re.compile(r"[°ºd:'′NSEOW]|\d[- ]+\d{1,2}(\D|$)")


def shows_sexagesimal(cells: Cells, name: str) -> bool:
    if cells.stated_unit(name) in SEXAGESIMAL:
        return True
    return any(isinstance(cell, str) and _WITH_MINUTES.search(cell) for cell in cells.raw(name))


def geographic_column(cells: Cells, name: str, unit: str) -> np.ndarray:
    """In the CRS's `unit`. NaN for an empty cell, and infinity for one whose fault has been noted."""
    if not shows_sexagesimal(cells, name):
        return cells.numbers(name)
    notation = cells.stated_unit(name) or unit
    sides = _SIDES.get(name, {**_SIDES["east"], **_SIDES["north"]})
    values = np.full(len(cells.table), np.nan)
    for row, text in enumerate(cells.texts(name)):
        if text and text != "-":
            try:
                values[row] = _radians(text, notation, sides) / GEOGRAPHIC_UNITS[unit]
            except ValueError as error:
                cells.fault(row, f"{cells.headers[name]} “{text[:LONGEST_QUOTED]}” {error}")
                values[row] = np.inf
    return values


def _radians(text: str, notation: str, sides: dict[str, int]) -> float:
    match = _SIDE.fullmatch(" ".join(text[: 2 * LONGEST_QUOTED].split()))
    before, number, after = match.groups() if match else ("", text, "")
    side = before + after
    if not side:
        return parse_angle(number, notation)[0]
    if side not in sides:
        raise ValueError(
            tr("names a side that this coordinate cannot have. Check whether longitude and latitude are swapped.")
        )
    if number[:1] in ("-", "−", ""):
        raise ValueError(tr("needs a number with either a sign or a side. Correct it."))
    return sides[side] * parse_angle(number, notation)[0]
