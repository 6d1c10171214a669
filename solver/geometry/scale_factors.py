"""How the grid differs from the ground at one place: its scale, and where its north points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .ellipsoid import EllipsoidFrame

MAP_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10)  # times a power of ten, as on scale rules


class ScaleFactors(NamedTuple):
    """A length on the ground, times `combined`, is the length on the grid."""

    least: float  # the grid over the ellipsoid, in the direction where that is least
    greatest: float  # the same as `least` in a conformal projection
    elevation: float  # the ellipsoid over the ground
    convergence: float  # the azimuth of grid north
    height: float  # metres above the geoid; the project height for a point that has none
    geoid_height: float

    @property
    def grid(self) -> float:
        return math.sqrt(self.least * self.greatest)

    @property
    def combined(self) -> float:
        return self.grid * self.elevation

    @property
    def spread(self) -> float:
        """The share by which the scale depends on the direction."""
        return self.greatest / self.least - 1


def map_scale_above(number: float) -> float:
    """The first usual scale number that is not below `number`."""
    power = 10.0 ** math.floor(math.log10(number))
    return next(step * power for step in MAP_SCALES if step * power >= number)


def scale_factors(frame: EllipsoidFrame, all_positions: np.ndarray, point: int) -> ScaleFactors:
    """For a projected CRS. The scales are the semi-axes of Tissot's indicatrix (Snyder 1987, section 4)."""
    positions = all_positions[[point]]
    on_ellipsoid = np.array([[*positions[0, :2], 0.0]])
    derivatives = frame.grid_derivatives(on_ellipsoid)[0] * frame.metres[0]
    greatest, least = np.linalg.svd(derivatives, compute_uv=False)
    height = float(frame.heights(positions)[0])
    above_ellipsoid = height + float(frame.geoid_heights(all_positions)[point])
    radius = math.sqrt(frame.radii(frame.normals(positions)).prod())  # the Gaussian mean
    return ScaleFactors(
        least=float(least),
        greatest=float(greatest),
        elevation=radius / (radius + above_ellipsoid),
        convergence=float(frame.grid_north(on_ellipsoid)[0]),
        height=height,
        geoid_height=above_ellipsoid - height,
    )
