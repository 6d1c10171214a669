"""The only door to pyproj.

No pyproj object outlives a call: pyproj 3.7.0 to 3.7.2 crash when one is used after its thread has ended.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from ..network.units import unit_named

_COMPASS = {"east": (1.0, 0.0), "north": (0.0, 1.0), "west": (-1.0, 0.0), "south": (0.0, -1.0)}


@dataclass(frozen=True)
class Projection:
    """A CRS as plain values. `axes` gives the first and second stored coordinate as (east, north) unit vectors."""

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
    area: tuple[float, ...] = (-180, -90, 180, 90)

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
        return (first - np.where(np.abs(error) < 1e-3, error, 0)) * self.radians + [self.prime_meridian, 0]

    def covers(self, grid: np.ndarray) -> np.ndarray:
        """Whether each position lies within a degree of the CRS's area of use."""
        longitude, latitude = np.degrees(self.to_geodetic(grid)).T
        west, south, east, north = self.area
        width = (east - west) % 360 or 360
        return ((longitude - west + 1) % 360 <= width + 2) & (latitude >= south - 1) & (latitude <= min(north + 1, 90))

    def _convert(self, pairs: np.ndarray, direction: str) -> np.ndarray:
        if not self.pipeline:
            return np.array(pairs, float)
        return _transform(_pyproj().Transformer.from_pipeline(self.pipeline), pairs, direction)


def _pyproj() -> Any:
    try:
        import pyproj
    except ImportError:
        raise TrigpointError(
            tr("Points with a CRS need the Python package pyproj. Install it: pip install pyproj")
        ) from None
    return pyproj


def _transform(transformer: Any, pairs: np.ndarray, direction: str = "FORWARD") -> np.ndarray:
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
    pyproj = _pyproj()
    try:
        whole = pyproj.CRS.from_user_input(definition)
    except pyproj.exceptions.CRSError:
        raise TrigpointError(
            tr("The CRS {crs} is not known. Give a code such as EPSG:25833.", crs=definition[:80])
        ) from None
    crs = whole.source_crs if whole.is_bound else whole
    vertical = [axis for axis in crs.axis_info if axis.direction == "up"]
    crs = crs.sub_crs_list[0] if crs.sub_crs_list else crs
    crs = crs.source_crs if crs.is_bound else crs
    if crs.is_geocentric or len(crs.axis_info) < 2:
        raise TrigpointError(tr("{crs} is no map CRS. Use a projected or geographic one.", crs=whole.name))
    identifier = whole.to_json_dict().get("id")
    name = f"{whole.name} ({identifier['authority']}:{identifier['code']})" if identifier else whole.name
    directions = [axis.direction for axis in crs.axis_info[:2]]
    if directions == ["north", "east"] or directions[0] == directions[1] or not set(directions) <= set(_COMPASS):
        directions = ["east", "north"]  # GIS software stores these east first
    axes = tuple(_COMPASS[direction] for direction in directions)
    unit = "deg" if crs.is_geographic else unit_named(crs.axis_info[0].unit_conversion_factor)
    height_unit = unit_named(vertical[0].unit_conversion_factor) if vertical else ""
    if crs.geodetic_crs is None or crs.ellipsoid is None:
        return Projection(name, unit, height_unit, axes)
    geodetic, ellipsoid, meridian = crs.geodetic_crs, crs.ellipsoid, crs.prime_meridian
    try:
        pipeline = "" if crs.is_geographic else pyproj.Transformer.from_crs(geodetic, crs, always_xy=True).definition
    except pyproj.exceptions.ProjError:
        raise TrigpointError(
            tr("PROJ cannot compute in {crs}. Reproject the points, or take their CRS away.", crs=name)
        ) from None
    return Projection(
        name,
        unit,
        height_unit,
        axes,
        crs.is_geographic,
        ellipsoid.semi_major_metre,
        1 - (ellipsoid.semi_minor_metre / ellipsoid.semi_major_metre) ** 2,
        pipeline,
        geodetic.axis_info[0].unit_conversion_factor,
        meridian.longitude * meridian.unit_conversion_factor,
        tuple(crs.area_of_use.bounds) if crs.area_of_use else (-180, -90, 180, 90),
    )
