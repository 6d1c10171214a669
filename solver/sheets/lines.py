"""The bearings and distances between adjusted points, on the grid and on the ground."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.model import Model
from ..adjustment.result import Result
from ..network.model import PLUMB, Kind, Observations
from ..network.settings import Settings
from ..network.units import metres_in, modulo
from ..quality.tolerances import relative_cofactors

SHORTEST_LINE = 1e-3  # metres in plan; points that lie closer have no bearing to speak of


class Lines(NamedTuple):
    """In metres and radians. A geographic CRS has no grid, and in the plane the ground is the grid."""

    pairs: np.ndarray
    grid_bearing: np.ndarray
    grid_distance: np.ndarray
    azimuth: np.ndarray
    ground_distance: np.ndarray
    sd_distance: np.ndarray
    height_difference: np.ndarray


def sighted_pairs(result: Result) -> np.ndarray:
    """The placed points (2, pair) that a sight in use joins: each pair once, as it was first sighted."""
    observations = result.solution.observations
    station, target, backsight = observations.ends[:, ~observations.are(*PLUMB)]
    pairs = np.array([np.repeat(station, 2), np.column_stack([backsight, target]).ravel()])
    lower, higher = np.sort(pairs, axis=0)
    _, first = np.unique(lower * len(result.positions) + higher, return_index=True)
    pairs = pairs[:, np.sort(first)]
    start, end = result.positions[pairs, :2]
    return pairs[:, np.hypot(*(end - start).T) > SHORTEST_LINE]


def between(result: Result, kind: Kind, pairs: np.ndarray) -> np.ndarray:
    """What an instrument without any error would measure from mark to mark."""
    nothing_unknown = np.zeros((len(result.network.points), 2), bool)
    model = Model(result.frame, Observations.build(kind, *pairs), nothing_unknown, Settings())
    computed, _ = model.linearise(model.first_estimate(result.solution.estimate.positions))
    return computed


def grid_distances(result: Result, pairs: np.ndarray) -> np.ndarray:
    units = result.network.units
    if units.geographic:
        return np.full(pairs.shape[1], np.nan)
    start, end = result.coordinates[pairs, :2]
    return np.hypot(*(end - start).T) * metres_in(units.coordinate)


def adjusted_lines(result: Result, pairs: np.ndarray) -> Lines:
    """`pairs` are from `sighted_pairs`."""
    bearing = modulo(between(result, Kind.BEARING, pairs))
    along = np.column_stack([np.sin(bearing), np.cos(bearing)])
    cofactor = np.einsum("ni,nij,nj->n", along, relative_cofactors(result, pairs), along)
    is_adjusted = result.solution.unknown[pairs, 0].any(axis=0)
    start, end = result.positions[pairs, 2]
    return Lines(
        pairs=pairs,
        grid_bearing=np.full_like(bearing, np.nan) if result.network.units.geographic else bearing,
        grid_distance=grid_distances(result, pairs),
        azimuth=modulo(between(result, Kind.AZIMUTH, pairs)),
        ground_distance=between(result, Kind.DISTANCE, pairs),
        sd_distance=np.where(is_adjusted, result.sigma * np.sqrt(np.maximum(cofactor, 0)), np.nan),
        height_difference=end - start,
    )
