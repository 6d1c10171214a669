"""The geoid under a network: its height above the ellipsoid, and how far its plumb lines lean from the normals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import Finding, TrigpointError
from ..language import listing, tr
from ..network.model import VECTOR, VERTICALS, Kind, Network, Observations, Points, Surface
from ..network.settings import Settings
from ..sparse.graph import Adjacency

# The map coordinates of the points, after each has been shifted by so many metres east and north.
Locate = Callable[[float, float], np.ndarray]


def from_neighbours(observations: Observations, heights: np.ndarray) -> np.ndarray:
    """Each NaN takes the geoid height of the point that is fewest sights away. A vector may be long, so it comes last."""
    heights = heights.copy()
    for rows in (~observations.are(*VECTOR), observations.are(*Kind)):
        station, *others = observations.ends[:, rows]
        known = np.flatnonzero(np.isfinite(heights))
        if len(known) == len(heights):
            break
        neighbours = Adjacency(len(heights), np.hstack([[station, other] for other in others]))
        reached = known.tolist()
        for point in reached:
            for other in neighbours[point]:
                if np.isnan(heights[other]):
                    heights[other] = heights[point]
                    reached.append(other)
    return heights


@dataclass(frozen=True)
class Geoid:
    """A point's own values overrule the `grid`, and that the `constant`. Arrays follow `points`.

    With neither, the points without a height of their own have `borrowed` one.
    """

    constant: float = 0.0
    grid: Surface | None = None
    crs: str = ""
    from_slope: bool = False
    points: Points | None = None
    has_own_heights: bool = False
    has_own_deflections: bool = False
    borrowed: np.ndarray | None = None
    missing_grid: str = ""  # the file that the CRS's heights would need

    @staticmethod
    def under(network: Network, settings: Settings, grid: Surface | None, missing_grid: str = "") -> Geoid:
        if settings.deflections and grid is None:
            text = tr(
                "Deflections are to come from the geoid's slope, but there is no geoid grid. Give one (--geoid), or switch the deflections off."
            )
            if missing_grid:
                text += " " + tr("The CRS's own grid, {name}, is not installed.", name=missing_grid)
            raise TrigpointError(Finding("no_geoid", text))
        points = network.points
        own_heights, own_deflections = (
            bool(np.isfinite(each).any()) for each in (points.geoid_height, points.deflection)
        )
        borrowed = None
        if own_heights and grid is None and not settings.geoid_height and np.isnan(points.geoid_height).any():
            borrowed = from_neighbours(network.observations, points.geoid_height)
            borrowed[np.isnan(borrowed)] = np.nanmedian(points.geoid_height)
        # Nobody asked for the CRS's grid, and without its slope it would spoil the heights from zenith angles.
        is_of_crs = grid is not None and network.geoid is None and not own_heights
        return Geoid(
            settings.geoid_height,
            grid,
            network.crs,
            settings.deflections or (is_of_crs and bool(network.observations.are(*VERTICALS).any())),
            points,
            own_heights,
            own_deflections,
            borrowed,
            missing_grid,
        )

    @property
    def varies(self) -> bool:
        return self.grid is not None or self.has_own_heights

    @property
    def is_known(self) -> bool:
        """Whether anyone has said how heights and ellipsoidal heights differ."""
        return self.varies or self.constant != 0

    @property
    def deflects(self) -> bool:
        return self.from_slope or self.has_own_deflections

    def levelled_at(self, height: float) -> Geoid:
        """A constant one, for other points than the network's."""
        return Geoid(height if np.isfinite(height) else self.constant)

    def heights(self, locate: Locate) -> np.ndarray | float:
        """With a grid, NaN for a point that has no position."""
        if self.points is None or not self.varies:
            return self.constant
        own = self.points.geoid_height
        if self.borrowed is not None:
            return self.borrowed
        if self.grid is None:
            return np.where(np.isnan(own), self.constant, own)
        if np.isfinite(own).all():
            return own
        places = locate(0, 0)
        heights = np.where(np.isnan(own), self.grid.sample(places, self.crs), own)
        self._require_covered(np.isnan(heights) & np.isfinite(places[:, 0]))
        return heights

    def deflections(self, locate: Locate) -> np.ndarray:
        """η and ξ: radians by which the zenith of each plumb line lies east and north of the normal."""
        if self.points is None:
            return np.zeros((1, 2))
        own = self.points.deflection
        if self.grid is None or not self.from_slope or np.isfinite(own).all():
            return np.nan_to_num(own)
        places = locate(0, 0)
        middle = self.grid.sample(places, self.crs)
        slopes = [self._slope(self.grid, locate, middle, way) for way in np.eye(2)]
        deflections = np.where(np.isnan(own), -np.column_stack(slopes), own)
        self._require_covered(np.isnan(deflections).any(axis=1) & np.isfinite(places[:, 0]))
        return np.nan_to_num(deflections)

    def _slope(self, grid: Surface, locate: Locate, middle: np.ndarray, way: np.ndarray) -> np.ndarray:
        """Over one cell, so that it does not jump at the cell's edge. At the grid's own edge, over the inner half."""
        step = float(np.dot(grid.cell_metres(locate(0, 0), self.crs), way)) / 2
        behind, ahead = (grid.sample(locate(*(sign * step * way)), self.crs) for sign in (-1, 1))
        halves = np.array([middle - behind, ahead - middle]) / step
        return np.where(np.isnan(halves), halves[::-1], halves).mean(axis=0)

    def _require_covered(self, outside: np.ndarray) -> None:
        if self.grid is None or self.points is None or not outside.any():
            return
        names = tuple(self.points.ids[outside])
        text = tr(
            "The geoid grid {name} has no value at {names}. Check their coordinates and the CRS; "
            "then use a grid that covers them, or give them a geoid_height of their own.",
            name=self.grid.name,
            names=listing(names),
        )
        raise TrigpointError(Finding("outside_geoid", text, names))
