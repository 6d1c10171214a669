"""Several lists of points as one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...language import tr
from ...network.model import DIMENSION_AXES, Points, Role
from .cells import Cells


def merged_lists(lists: Sequence[Cells], parts: Sequence[Points]) -> tuple[Points, np.ndarray]:
    """Each point once, and the row of the joined lists that gave its position.

    A point may be in several lists, such as one of positions and one of heights, unless they contradict each other.
    """
    points = Points.join(parts)
    origins = np.arange(len(points))
    if len(lists) == 1:
        return points, origins
    places = [(cells, row) for cells, part in zip(lists, parts) for row in range(len(part))]
    first_of: dict[str, int] = {}
    for later, name in enumerate(points.ids):
        first = first_of.setdefault(name, later)
        (first_cells, _), (cells, row) = places[first], places[later]
        if cells is first_cells:  # twice in one list is that list's own fault
            continue
        if any(_contradict(points, first, later, dimension) for dimension in range(2)) or _differ(points, first, later):
            text = tr("the point {name} is also in {other}, with other values. Remove one of the two.")
            cells.fault(row, text.format(name=name, other=first_cells.table.name))
            continue
        if np.isnan(points.coordinates[first, 0]):
            origins[first] = later
        _complete(points, first, later)
    kept = np.array(list(first_of.values()), np.int64)
    return points.take(kept), origins[kept]


def _geoid_columns(points: Points) -> tuple[np.ndarray, ...]:
    return points.geoid_height, points.deflection[:, 0], points.deflection[:, 1], points.ellipsoidal_height


def _differ(points: Points, first: int, later: int) -> bool:
    return any(abs(column[first] - column[later]) > 0 for column in _geoid_columns(points))


def _contradict(points: Points, first: int, later: int, dimension: int) -> bool:
    both, axes = [first, later], DIMENSION_AXES[dimension]
    one, other = points.coordinates[both, axes]
    if np.isnan(one).any() or np.isnan(other).any():
        return False
    if (one != other).any():
        return True
    roles = points.role[both, dimension]
    if Role.NEW in roles:
        return False
    return roles[0] != roles[1] or not np.array_equal(points.sd[first, axes], points.sd[later, axes], equal_nan=True)


def _complete(points: Points, first: int, later: int) -> None:
    """The first entry takes what the later one adds: a position, a height, a role as control, or a description."""
    points.description[first] = points.description[first] or points.description[later]
    for column in _geoid_columns(points):
        column[first] = np.fmax(column[first], column[later])  # they are equal, or one is NaN
    for dimension, axes in enumerate(DIMENSION_AXES):
        brings_ellipsoidal = (
            dimension == 1 and np.isfinite(points.ellipsoidal_height[later]) and np.isnan(points.coordinates[first, 2])
        )
        if np.isnan(points.coordinates[later, axes]).any() and not brings_ellipsoidal:
            continue
        is_lacking = np.isnan(points.coordinates[first, axes]).any()
        if is_lacking or points.role[later, dimension] != Role.NEW:
            points.coordinates[first, axes] = points.coordinates[later, axes]
            points.sd[first, axes] = points.sd[later, axes]
            if dimension == 0:
                points.correlation[first] = points.correlation[later]
            points.role[first, dimension] = points.role[later, dimension]
            points.stored[first, dimension] = points.stored[later, dimension]
