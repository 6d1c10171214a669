"""What the books' GNSS records add to a network's points: heights above the ellipsoid, and the geoid that they store."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...geometry.geoid import from_neighbours
from ...network.model import Network, Role
from .reduction import Reduction
from .stored_points import HEIGHT, POSITION


def with_gnss_heights(network: Network, reductions: Sequence[Reduction], listed: np.ndarray) -> Network:
    """`listed` marks the heights of the tables. An ellipsoidal one becomes a height only once the geoid is chosen."""
    if not any(each.gnss.places for each in reductions):
        return network
    points = network.points
    index = {name: place for place, name in enumerate(points.ids)}
    coordinates, role, stored = points.coordinates.copy(), points.role.copy(), points.stored.copy()
    ellipsoidal, geoid = points.ellipsoidal_height.copy(), points.geoid_height.copy()
    is_settled = listed | np.isfinite(ellipsoidal) | ((role[:, HEIGHT] == Role.FIXED) & points.given[:, HEIGHT])
    for survey in (each.gnss for each in reductions):
        for name, height in survey.ellipsoidal_heights.items():
            point = index[name]
            is_control = name in survey.given and role[point, POSITION] == Role.FIXED
            if not is_settled[point] and (is_control or np.isnan(ellipsoidal[point])):
                coordinates[point, 2], ellipsoidal[point] = np.nan, height / network.metres[2]
                role[point, HEIGHT], stored[point, HEIGHT] = Role.FIXED if is_control else Role.NEW, not is_control
        for name, height in survey.geoid.items():
            if name in index and np.isnan(geoid[index[name]]):
                geoid[index[name]] = height
    if any(each.gnss.geoid for each in reductions):
        geoid = from_neighbours(network.observations, geoid)
    return network.with_points(
        coordinates=coordinates, role=role, stored=stored, ellipsoidal_height=ellipsoidal, geoid_height=geoid
    )
