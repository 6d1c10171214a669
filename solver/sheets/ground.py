"""Ground coordinates: the grid's, scaled about one point so that distances are those on the ground there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..errors import TrigpointError
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.projection import projection_of
from ..geometry.scale_factors import ScaleFactors, scale_factors
from ..language import tr
from ..network.model import LENGTH, Kind, Role
from .columns import description_column
from .lines import between, grid_distances, sighted_pairs
from .sheet import NONE, Column, Sheet, text

WIDEST_SPREAD = 20e-6  # of the scale by direction: what a low-distortion grid is designed to stay within
FACTOR_DIGITS = 10  # the factor is applied as it is written, so that anyone can undo it


class GroundSystem(NamedTuple):
    """ground = origin + (grid − origin) / `factor`. `factors` is None where the survey is on the ground already."""

    origin: int
    factor: float
    factors: ScaleFactors | None


def placed_points(result: Result) -> np.ndarray:
    return np.flatnonzero(np.isfinite(result.positions[:, 0]))


def middle_point(result: Result) -> int:
    """The point that lies nearest to the middle of those with a position."""
    placed = placed_points(result)
    places = result.positions[placed, :2]
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    return int(placed[np.argmin(np.hypot(*(places - middle).T))])


def ground_system(result: Result, origin_id: str = "") -> GroundSystem:
    """Without an id, about the point in the middle."""
    origin = _origin(result, origin_id)
    if not isinstance(result.frame, EllipsoidFrame):
        _require_scale_of_the_ground(result)
        return GroundSystem(origin, 1.0, None)
    if result.network.units.geographic:
        raise TrigpointError(tr("Ground coordinates need a grid, and the CRS is geographic. Reproject the points."))
    factors = scale_factors(result.frame, result.positions, origin)
    if factors.spread > WIDEST_SPREAD:
        raise TrigpointError(
            tr(
                "In {crs} the scale differs by {ppm:.0f} ppm with the direction, so no one factor gives ground coordinates. Reproject the points to a conformal CRS, such as UTM.",
                crs=result.frame.projection.name,
                ppm=factors.spread * 1e6,
            )
        )
    return GroundSystem(origin, round(factors.combined, FACTOR_DIGITS), factors)


def _origin(result: Result, origin_id: str) -> int:
    placed = placed_points(result)
    if not len(placed):
        raise TrigpointError(tr("No point has a position, so there are no ground coordinates. Export CSV instead."))
    if not origin_id:
        return middle_point(result)
    named = placed[result.network.points.ids[placed] == origin_id]
    if not len(named):
        raise TrigpointError(tr("The result has no position for {name}. Choose another origin.", name=origin_id))
    return int(named[0])


def _require_scale_of_the_ground(result: Result) -> None:
    """In the plane, only lengths that were measured on the ground can vouch for the scale. Control may be on a grid."""
    observations = result.solution.observations
    fixed = result.network.points.role[placed_points(result), 0] == Role.FIXED
    control_count = fixed.sum() + observations.are(Kind.EAST).sum()
    if result.settings.frame == "plane" or control_count > 1 or not observations.are(*LENGTH).any():
        raise TrigpointError(
            tr(
                "The network was adjusted in a plane, so its scale against the ground is not known. Give the points their CRS, and take the values as measured on the ground."
            )
        )


def ground_sheet(result: Result, system: GroundSystem) -> Sheet:
    """Each row names the origin and the factor, so that no part of the table passes for grid coordinates."""
    network = result.network
    rows = result.determined
    points, units = network.points.take(rows), network.units
    origin = result.coordinates[system.origin, :2]
    east, north = (origin + (result.coordinates[rows, :2] - origin) / system.factor).T
    crs = projection_of(network.crs).name if system.factors else tr("none")
    columns = [
        Column("id", tr("Point"), points.ids),
        Column("ground_east", tr("Ground east [{unit}]", unit=units.coordinate), east),
        Column("ground_north", tr("Ground north [{unit}]", unit=units.coordinate), north),
        Column("height", tr("Height [{unit}]", unit=units.height), result.coordinates[rows, 2]),
        description_column(points),
        Column("system", tr("System"), text([tr("GROUND, not grid")] * len(rows))),
        Column("origin", tr("Scaled about"), text([network.points.ids[system.origin]] * len(rows))),
        Column("combined_factor", tr("Combined factor"), np.full(len(rows), system.factor)),
        Column("unit", tr("Unit of east and north"), text([units.coordinate] * len(rows))),
        Column("scaled_from", tr("Scaled from the CRS"), text([crs] * len(rows))),
    ]
    return Sheet("table", tr("Ground coordinates"), NONE, columns)


def worst_departure(result: Result, system: GroundSystem) -> tuple[float, np.ndarray] | None:
    """By how many metres a sight's length from ground coordinates misses the true one at most, and its two points.

    The factor holds at the origin alone: it changes with the height, and across the grid.
    """
    pairs = sighted_pairs(result)
    if not pairs.size:
        return None
    departures = np.abs(grid_distances(result, pairs) / system.factor - between(result, Kind.DISTANCE, pairs))
    worst = int(np.argmax(departures))
    return float(departures[worst]), pairs[:, worst]
