"""Units of length and angle. Inside the solver everything is metres and radians."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

GON = math.pi / 200
DEGREE = math.pi / 180
ARC_SECOND = DEGREE / 3600
MILLIGON = GON / 1000

EARTH_RADIUS = 6_371_000.0  # metres; the mean serves for the curvature over a sight

METRES = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}
GEOGRAPHIC_UNITS = {"deg": DEGREE, "gon": GON}  # of longitude and latitude, in radians
ANGLE_UNITS = ("gon", "deg", "dms", "ddd.mmss")
SAME_UNIT = 1e-9  # far below the 2 ppm between the two feet, and above the rounding in a CRS's definition


@dataclass(frozen=True)
class Units:
    """The units in force: of the coordinates and heights as stored, and of measurements as shown."""

    coordinate: str = "m"
    height: str = "m"
    length: str = "m"
    angle: str = "gon"

    @property
    def geographic(self) -> bool:
        """Whether the coordinates are longitude and latitude."""
        return self.coordinate in GEOGRAPHIC_UNITS

    @property
    def radians(self) -> float:
        """Of one unit of an angle written as a decimal number."""
        return GON if self.angle == "gon" else DEGREE

    @property
    def fine_radians(self) -> float:
        """Of one unit of an angle's standard deviation or correction."""
        return MILLIGON if self.angle == "gon" else ARC_SECOND

    @property
    def decimal_angle(self) -> str:
        return "gon" if self.angle == "gon" else "deg"

    @property
    def fine_angle(self) -> str:
        return "mgon" if self.angle == "gon" else "arcsec"


def metres_in(unit: str) -> float:
    """Metres in a named unit, or in a CRS's rarer unit, which is written as `0.201166 m`. Degrees count as 1."""
    if unit in METRES:
        return METRES[unit]
    if unit.endswith(" m"):
        return float(unit.removesuffix(" m"))
    return 1.0


def unit_named(metres: float) -> str:
    """The name that `metres_in` reads as this many metres."""
    for name, size in METRES.items():
        if abs(size / metres - 1) < SAME_UNIT:
            return name
    return f"{metres!r} m"


def wrap(angle: np.ndarray) -> np.ndarray:
    """Reduce to half a turn either side of zero, without rounding small angles."""
    return angle - math.tau * np.round(angle / math.tau)


def modulo(angle: np.ndarray, turn: float = math.tau) -> np.ndarray:
    """From zero to `turn`. NaN stays NaN, of which numpy 1.20's own remainder would warn."""
    return angle - turn * np.floor(angle / turn)


def format_angle(radians: float, unit: str, extra_digits: int = 0) -> str:
    """To 0.01 milligon or 0.01 arc second, in the user's notation."""
    if unit == "gon":
        return f"{radians / GON:.{5 + extra_digits}f}"
    if unit == "deg":
        return f"{radians / DEGREE:.{6 + extra_digits}f}"
    digits = 2 + extra_digits
    # Rounded before it is split, so that 59.999″ carries into the minutes.
    rounded = round(abs(radians) / ARC_SECOND * 10**digits)
    seconds, fraction = divmod(rounded, 10**digits)
    minutes, seconds = divmod(seconds, 60)
    degrees, minutes = divmod(minutes, 60)
    sign = "-" if radians < 0 else ""
    if unit == "ddd.mmss":
        return f"{sign}{degrees}.{minutes:02}{seconds:02}{fraction:0{digits}}"
    return f"{sign}{degrees}°{minutes:02}′{seconds:02}.{fraction:0{digits}}″"
