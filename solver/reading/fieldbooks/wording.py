"""Sizes in the units of a field book, for messages."""

from __future__ import annotations

from ...network.units import METRES, Units


def length_text(metres: float, unit: str, exact: bool = False) -> str:
    """A gap to the digits that matter, or with `exact` a length to three decimals."""
    value = metres / METRES[unit]
    if exact:
        return f"{round(value, 3) + 0.0:.3f} {unit}"
    if abs(metres) < 0.1 and unit == "m":
        return f"{metres * 1000:.{2 if abs(metres) < 0.001 else 1}f} mm"
    return f"{value:.3f} {unit}" if abs(value) < 10 else f"{value:.1f} {unit}"


def angle_text(radians: float, unit: str) -> str:
    units = Units(angle=unit)
    return f"{radians / units.radians:+.4f} {units.decimal_angle}"
