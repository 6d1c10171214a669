"""Lengths and angles on one scale: by the metres that they make at the target, or as shares of their sight."""

from __future__ import annotations

import numpy as np

from ..geometry.equations import ANGULAR, NEEDS
from ..network.model import LENGTH, Observations
from .model import HEIGHT, SHORTEST_SIGHT


def sight_lengths(observations: Observations, positions: np.ndarray) -> np.ndarray:
    """Sloping for a row that concerns heights, else horizontal. An angle has that of its shorter leg."""
    east, north, up = np.nan_to_num(positions).T
    station, target, backsight = observations.ends

    def run(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return np.hypot(east[end] - east[start], north[end] - north[start])

    rise = up[target] + observations.target_height - up[station] - observations.instrument_height
    lengths = np.hypot(run(station, target), rise * NEEDS[observations.kind, HEIGHT])
    angles = np.flatnonzero(observations.backsight >= 0)
    lengths[angles] = np.minimum(lengths[angles], run(station[angles], backsight[angles]))
    return np.maximum(lengths, SHORTEST_SIGHT)


def leverage(observations: Observations, positions: np.ndarray) -> np.ndarray:
    """The metres at the target for one unit of each row's value."""
    return np.where(ANGULAR[observations.kind], sight_lengths(observations, positions), 1.0)


def are_curved(observations: Observations) -> np.ndarray:
    """The rows whose equations are not linear."""
    return ANGULAR[observations.kind] | observations.are(*LENGTH)


def shares_of_sight(observations: Observations, differences: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """How far differences in the rows' values bend or stretch their sights. It is 0 for a linear equation."""
    reach = np.where(ANGULAR[observations.kind], 1.0, sight_lengths(observations, positions))
    return np.where(are_curved(observations), np.abs(differences) / reach, 0.0)
