"""A grid of values, such as geoid heights or terrain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..network.units import DEGREE, EARTH_RADIUS, metres_in
from .projection import projection_of, reproject

NARROWEST = 0.01  # of a degree at the equator; keeps a cell at the pole from having no width


def metres_of_degrees(cell: ArrayLike, degrees: np.ndarray) -> np.ndarray:
    """A cell's width and height, among these longitudes and latitudes."""
    latitudes = degrees[np.isfinite(degrees[:, 1]), 1]
    shrinking = np.cos(np.radians(latitudes)).mean() if len(latitudes) else 1.0
    return np.array([max(shrinking, NARROWEST), 1]) * cell * DEGREE * EARTH_RADIUS


@dataclass(frozen=True)
class Raster:
    """Rows run from the top. `extent` is the outer edge (left, bottom, right, top); NaN is no data."""

    values: np.ndarray
    extent: tuple[float, float, float, float]
    crs: str = ""
    name: str = ""

    def sample(self, positions: np.ndarray, crs: str) -> np.ndarray:
        """Bilinear between cell centres; NaN outside."""
        x, y = reproject(positions, crs, self.crs).T
        left, bottom, right, top = self.extent
        rows, columns = self.values.shape
        if self.crs and projection_of(self.crs).geographic:  # its longitudes may run on past 180°
            x = left + (x - left) % (2 * np.pi / projection_of(self.crs).radians)
        inside = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
        column = np.clip(np.where(inside, (x - left) / (right - left) * columns - 0.5, 0), 0, columns - 1)
        row = np.clip(np.where(inside, (top - y) / (top - bottom) * rows - 0.5, 0), 0, rows - 1)
        west, east, north, south = (edge(index).astype(int) for index in (column, row) for edge in (np.floor, np.ceil))
        upper, lower = (
            self.values[line, west] + (column - west) * (self.values[line, east] - self.values[line, west])
            for line in (north, south)
        )
        return np.where(inside, upper + (row - north) * (lower - upper), np.nan)

    def cell_metres(self, positions: np.ndarray, crs: str) -> np.ndarray:
        left, bottom, right, top = self.extent
        cell = np.array([right - left, top - bottom]) / self.values.shape[::-1]
        projection = projection_of(self.crs or crs)
        if not projection.geographic:
            return cell * metres_in(projection.unit)
        to_degrees = np.degrees(projection.radians)
        return metres_of_degrees(cell * to_degrees, reproject(positions, crs, self.crs) * to_degrees)

    def centres(self) -> np.ndarray:
        left, bottom, right, top = self.extent
        row, column = (np.indices(self.values.shape).reshape(2, -1) + 0.5) / np.array(self.values.shape)[:, None]
        return np.column_stack([left + column * (right - left), top - row * (top - bottom)])
