"""A prism that could not stand on its point."""

from __future__ import annotations

import cmath
import math

from .records import Shot


def at_offset(shot: Shot, shift: complex, up: float = 0.0) -> Shot:
    """The sight that would have been measured to a prism on the point itself.

    `shift` runs level from the prism to the point, as seen from the instrument: its real part outwards, and its
    imaginary part to the right. The shot needs a horizontal distance, or a slope distance with its zenith angle.
    """
    sine = abs(math.sin(shot.zenith))
    before = shot.distance if shot.distance > 0 else shot.slope_distance * sine
    slope = shot.slope_distance if shot.slope_distance > 0 else before / (sine or math.nan)
    rise = slope * math.cos(shot.zenith) + up
    reach, turn = cmath.polar(before + shift)
    zenith = math.atan2(reach, rise)
    return shot._replace(
        direction=shot.direction + turn,
        zenith=math.tau - zenith if shot.zenith > math.pi else zenith,
        slope_distance=math.hypot(reach, rise) if shot.slope_distance > 0 else math.nan,
        distance=reach if shot.distance > 0 else math.nan,
    )
