"""The figure that observations give by themselves, to compare with given places."""

from __future__ import annotations

import numpy as np

from ..adjustment.start.values import Strategy, start_values
from ..geometry.equations import NEEDS
from ..geometry.plane import PlaneFrame
from ..network.model import HEADINGS, LENGTH, VECTOR, Kind, Network, Points
from ..network.settings import Settings
from ..sparse.graph import components

_GUESSES = ("by_trial", "folded")


def parts_of(network: Network, dimension: int) -> np.ndarray:
    """A label that the points share which observations join in that dimension. Each part has a frame of its own."""
    rows = network.observations
    links = rows.take(np.flatnonzero(NEEDS[rows.kind, dimension]))
    return components(len(network.points), np.hstack([links.ends[:2], links.ends[::2]]))


def own_figure(network: Network, settings: Settings) -> np.ndarray:
    """Positions in metres, with NaN for what was guessed, and for a plan that has no scale or may hinge."""
    rows = network.observations
    if not len(rows) or rows.are(*VECTOR).any():  # those are on the earth's axes
        return np.full((len(network.points), 3), np.nan)
    start = start_values(Network(Points.build(network.points.ids), rows), PlaneFrame(), settings, Strategy(quick=True))
    guessed = {name for finding in start.findings if finding.code in _GUESSES for name in finding.points}
    is_doubtful = np.array([name in guessed for name in network.points.ids], bool) | ~_can_be_rigid(network)
    return np.where(is_doubtful[:, None] & [True, True, False], np.nan, start.positions)


def _can_be_rigid(network: Network) -> np.ndarray:
    """For each point: whether its part has a length, and as many observations as its shape has unknowns."""
    rows, count = network.observations, len(network.points)
    part = parts_of(network, 0)
    in_plan = rows.are(*LENGTH, *HEADINGS)
    sets = np.unique(np.array([rows.station, rows.set])[:, rows.are(Kind.DIRECTION)], axis=1)[0]
    equations = np.bincount(part[rows.station[in_plan]], minlength=count) - np.bincount(part[sets], minlength=count)
    has_length = np.bincount(part[rows.station[rows.are(*LENGTH)]], minlength=count) > 0
    return (has_length & (equations >= 2 * np.bincount(part, minlength=count) - 3))[part]
