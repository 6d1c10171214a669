"""Sizes in the units of a field book, for messages."""

from __future__ import annotations

from ...network.units import METRES, Units

IN_MILLIMETRES_BELOW = 100
COARSE_FROM = 10  # metres or feet: the millimetres of such a gap tell nothing


def length_text(metres: float, unit: str, exact: bool = False) -> str:
    """A gap to the digits that matter, or with `exact` a length to three decimals."""
    value = metres / METRES[unit]
    if exact:
        return f"{round(value, 3) + 0.0:.3f} {unit}"
    millimetres = metres * 1000
    if unit == "m" and abs(millimetres) < IN_MILLIMETRES_BELOW:
        decimals = 2 if abs(millimetres) < 1 else 1
        return f"{millimetres:.{decimals}f} mm"
    decimals = 3 if abs(value) < COARSE_FROM else 1
    return f"{value:.{decimals}f} {unit}"


def angle_text(radians: float, unit: str) -> str:
    units = Units(angle=unit)
    return f"{radians / units.radians:+.4f} {units.decimal_angle}"


def counted(count: int, one: str, several: str) -> str:
    """Such as “1 station” and “2 stations”."""
    return f"{count} {one if count == 1 else several}"
