"""The only door to pyproj.

No pyproj object outlives a call: pyproj 3.7.0 to 3.7.2 crash when one is used after its thread has ended.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from ..network.units import unit_named

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

WHOLE_EARTH = (-180, -90, 180, 90)  # west, south, east and north, in degrees
AREA_MARGIN = 1  # degrees; surveys run a little over the edge of their zone
LARGEST_SERIES_ERROR = 1e-3  # degrees; a round trip that misses by more has crossed a seam of the map
_COMPASS = {"east": (1.0, 0.0), "north": (0.0, 1.0), "west": (-1.0, 0.0), "south": (0.0, -1.0)}


@dataclass(frozen=True)
class Projection:
    """A CRS as plain values. `axes` gives the first and second stored coordinate as (east, north) unit vectors.

    `radians` are in one unit of its longitude and latitude.
    """

    name: str
    unit: str
    height_unit: str
    axes: tuple[tuple[float, float], ...]
    geographic: bool = False
    semi_major: float = 0.0
    eccentricity_squared: float = 0.0
    pipeline: str = ""
    radians: float = math.pi / 180
    prime_meridian: float = 0.0
    area: tuple[float, ...] = WHOLE_EARTH

    @property
    def on_earth(self) -> bool:
        return self.semi_major > 0

    def to_grid(self, geodetic: np.ndarray) -> np.ndarray:
        """From longitude east of Greenwich and latitude, in radians."""
        return self._convert((geodetic - [self.prime_meridian, 0]) / self.radians, "FORWARD")

    def to_geodetic(self, grid: np.ndarray) -> np.ndarray:
        first = self._convert(grid, "INVERSE")
        # Some inverse projections are series, good to a millimetre; a second pass makes them match the forward one.
        error = self._convert(self._convert(first, "FORWARD"), "INVERSE") - first
        corrected = first - np.where(np.abs(error) < LARGEST_SERIES_ERROR, error, 0)
        return corrected * self.radians + [self.prime_meridian, 0]

    def covers(self, grid: np.ndarray) -> np.ndarray:
        """Whether each position lies within a degree of the CRS's area of use."""
        longitude, latitude = np.degrees(self.to_geodetic(grid)).T
        west, south, east, north = self.area
        width = (east - west) % 360  # the area may cross the antimeridian
        if width == 0:
            width = 360
        in_longitude = (longitude - west + AREA_MARGIN) % 360 <= width + 2 * AREA_MARGIN
        in_latitude = (latitude >= south - AREA_MARGIN) & (latitude <= min(north + AREA_MARGIN, 90))
        return in_longitude & in_latitude

    def _convert(self, pairs: np.ndarray, direction: str) -> np.ndarray:
        if not self.pipeline:
            return np.array(pairs, float)
        return _transform(_pyproj().Transformer.from_pipeline(self.pipeline), pairs, direction)


def _pyproj() -> ModuleType:
    try:
        import pyproj
    except ImportError:
        raise TrigpointError(
            tr("Points with a CRS need the Python package pyproj. Install it: pip install pyproj")
        ) from None
    return pyproj


def _transform(transformer: Transformer, pairs: np.ndarray, direction: str = "FORWARD") -> np.ndarray:
    converted = np.full(pairs.shape, np.nan)
    known = np.flatnonzero(np.isfinite(pairs).all(axis=1))
    if len(known):
        # pyproj takes an array of one element for a scalar, so the first is sent twice.
        x, y = pairs[np.append(known, known[0])].T
        converted[known] = np.column_stack(transformer.transform(x, y, direction=direction))[:-1]
    return np.where(np.isfinite(converted), converted, np.nan)


def reproject(pairs: np.ndarray, source: str, target: str) -> np.ndarray:
    if source == target or not source or not target:
        return pairs
    return _transform(_pyproj().Transformer.from_crs(source, target, always_xy=True), pairs)


@functools.lru_cache(maxsize=32)
def projection_of(definition: str) -> Projection:
    whole = _parse(definition)
    crs = _horizontal_part(whole)
    if crs.is_geocentric or len(crs.axis_info) < 2:
        raise TrigpointError(tr("{crs} is no map CRS. Use a projected or geographic one.", crs=whole.name))
    unit = "deg" if crs.is_geographic else unit_named(crs.axis_info[0].unit_conversion_factor)
    local = Projection(_full_name(whole), unit, _height_unit(whole), _stored_axes(crs))
    geodetic, ellipsoid, meridian = crs.geodetic_crs, crs.ellipsoid, crs.prime_meridian
    if geodetic is None or ellipsoid is None or meridian is None:
        return local
    return replace(
        local,
        geographic=crs.is_geographic,
        semi_major=ellipsoid.semi_major_metre,
        eccentricity_squared=1 - (ellipsoid.semi_minor_metre / ellipsoid.semi_major_metre) ** 2,
        pipeline=_pipeline(crs, local.name),
        radians=geodetic.axis_info[0].unit_conversion_factor,
        prime_meridian=meridian.longitude * float(meridian.unit_conversion_factor),
        area=tuple(crs.area_of_use.bounds) if crs.area_of_use else WHOLE_EARTH,
    )


def _parse(definition: str) -> CRS:
    pyproj = _pyproj()
    try:
        return pyproj.CRS.from_user_input(definition)
    except pyproj.exceptions.CRSError:
        raise TrigpointError(
            tr("The CRS {crs} is not known. Give a code such as EPSG:25833.", crs=definition[:80])
        ) from None


def _unbound(crs: CRS) -> CRS:
    """Without the transformation to another datum that a definition may carry."""
    if crs.is_bound and crs.source_crs is not None:
        return crs.source_crs
    return crs


def _horizontal_part(whole: CRS) -> CRS:
    crs = _unbound(whole)
    if crs.sub_crs_list:
        crs = crs.sub_crs_list[0]
    return _unbound(crs)


def _full_name(crs: CRS) -> str:
    identifier = crs.to_json_dict().get("id")
    if not identifier:
        return crs.name
    return f"{crs.name} ({identifier['authority']}:{identifier['code']})"


def _height_unit(whole: CRS) -> str:
    """Empty if the CRS has no heights."""
    for axis in _unbound(whole).axis_info:
        if axis.direction == "up":
            return unit_named(axis.unit_conversion_factor)
    return ""


def _stored_axes(crs: CRS) -> tuple[tuple[float, float], ...]:
    first, second = (axis.direction for axis in crs.axis_info[:2])
    on_compass = first in _COMPASS and second in _COMPASS and first != second
    if not on_compass or (first, second) == ("north", "east"):  # GIS software stores these east first
        return _COMPASS["east"], _COMPASS["north"]
    return _COMPASS[first], _COMPASS[second]


def _pipeline(crs: CRS, name: str) -> str:
    """PROJ's steps from longitude and latitude to the grid; empty for a geographic CRS."""
    if crs.is_geographic:
        return ""
    pyproj = _pyproj()
    try:
        return pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).definition
    except pyproj.exceptions.ProjError:
        raise TrigpointError(
            tr("PROJ cannot compute in {crs}. Reproject the points, or take their CRS away.", crs=name)
        ) from None
