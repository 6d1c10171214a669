"""GNSS records on the receivers' own ellipsoid, whatever the job's CRS is."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ...geometry.geocentric import from_geocentric, horizons_at, to_geocentric
from ...geometry.projection import Projection
from .records import Geodetic, GnssVector, Precision

# WGS 84 differs from GRS 80 by 0.1 mm at the poles.
GRS80 = Projection("GRS 80", "deg", "m", ((1.0, 0.0), (0.0, 1.0)), True, 6_378_137.0, 0.00669438002290)
FURTHEST_FROM_GROUND = 20_000.0  # metres above or below the ellipsoid
_UPPER_TRIANGLE = np.triu_indices(3)


def is_on_earth(mark: Geodetic) -> bool:
    """What is not recorded does not speak against it."""
    limits = (math.tau, math.pi / 2, FURTHEST_FROM_GROUND)
    return not any(abs(value) > limit for value, limit in zip(mark, limits))


def geocentric(mark: Geodetic, above: float = 0.0) -> np.ndarray:
    return to_geocentric(GRS80, np.array([[mark.longitude, mark.latitude, mark.height + above]]))[0]


def mark_below(antenna: ArrayLike, height: float) -> Geodetic:
    with np.errstate(all="ignore"):  # a damaged record may put the antenna at the earth's centre
        longitude, latitude, antenna_height = from_geocentric(GRS80, np.array([antenna], float))[0].tolist()
    return Geodetic(longitude, latitude, antenna_height - height)


def end_of(vector: GnssVector, base: Geodetic) -> Geodetic:
    return mark_below(geocentric(base, vector.base_height) + vector.components, vector.rover_height)


def start_of(vector: GnssVector) -> Geodetic:
    return mark_below(geocentric(vector.geodetic, vector.rover_height) - vector.components, vector.base_height)


def gap_between(one: Geodetic, other: Geodetic) -> float:
    return float(np.linalg.norm(geocentric(one) - geocentric(other)))


def level_gap(one: Geodetic, other: Geodetic) -> float:
    return gap_between(one, other._replace(height=one.height))


def stated_covariance(vector: GnssVector) -> np.ndarray | None:
    """None if the vector has none, or one that no errors can have."""
    if not vector.covariance or not math.isfinite(sum(vector.covariance)):
        return None
    matrix = np.zeros((3, 3))
    matrix[_UPPER_TRIANGLE] = matrix.T[_UPPER_TRIANGLE] = vector.covariance
    return matrix if np.linalg.eigvalsh(matrix)[0] > 0 else None


def covariance_of(vector: GnssVector) -> np.ndarray | None:
    """On the earth's axes: as stated, or else from the precision in the rover's horizon."""
    stated = stated_covariance(vector)
    if stated is not None or not (vector.precision.is_stated and vector.geodetic.is_known):
        return stated
    horizon = horizons_at(np.array([vector.geodetic]))[0]
    return horizon.T @ np.diag(np.square(vector.precision)) @ horizon


def precision_of(vector: GnssVector) -> Precision:
    """In the rover's horizon."""
    stated = stated_covariance(vector)
    if stated is None or not vector.geodetic.is_known:
        return vector.precision
    horizon = horizons_at(np.array([vector.geodetic]))[0]
    return Precision(*np.sqrt(np.abs(np.diag(horizon @ stated @ horizon.T))).tolist())
