"""Points that keep their id but not their place: a free station stands anew in each epoch."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network.model import Kind, Network, Use

# A station that lies further off in plan or in height was set up anew. The import of a further file judges alike.
ELSEWHERE = (0.5, 0.2)  # metres
SUSPICIOUS = 0.05  # metres: a station or a turning point that moved this far may have been set up anew too
RENAMED = "~"  # in the ids that reading gives to the further points of one id


def occupied(networks: Sequence[Network]) -> np.ndarray:
    """Whether a total station stood on each point in any of the networks."""
    is_station = np.zeros(len(networks[0].points), bool)
    for rows in (network.observations for network in networks):
        is_station[rows.station[rows.are(Kind.DIRECTION, Kind.ANGLE) & (rows.use != Use.NO)]] = True
    return is_station


def unsighted_stations(networks: Sequence[Network]) -> np.ndarray:
    """Those that nothing sights or levels in any epoch, and so may have no mark at all."""
    is_marked = np.zeros(len(networks[0].points) + 1, bool)
    for rows in (network.observations for network in networks):
        is_marked[rows.target] = is_marked[rows.backsight] = True
        is_marked[rows.station[rows.are(Kind.HEIGHT_DIFFERENCE, Kind.DX) | (rows.target < 0)]] = True
    return occupied(networks) & ~is_marked[:-1]


def numbered_by_reading(network: Network) -> np.ndarray:
    """Such as `FS~2`. The second set-up of one epoch has nothing to do with the second of another."""
    return np.array([RENAMED in name and name.rpartition(RENAMED)[2].isdigit() for name in network.points.ids], bool)


def turning_points(networks: Sequence[Network]) -> np.ndarray:
    """Those that a levelling line passes, and that nothing else reaches."""
    count = len(networks[0].points)
    is_passed = np.ones(count, bool)
    for rows in (network.observations for network in networks):
        is_levelled = rows.are(Kind.HEIGHT_DIFFERENCE)
        pairs = np.unique(np.sort(rows.ends[:2, is_levelled], axis=0), axis=1)
        is_passed &= np.bincount(pairs.ravel(), minlength=count) == 2
        is_passed[rows.ends[:, ~is_levelled]] = False
    return is_passed


def lie_elsewhere(shifts: np.ndarray) -> np.ndarray:
    return (np.hypot(*shifts[:, :2].T) > ELSEWHERE[0]) | (np.abs(shifts[:, 2]) > ELSEWHERE[1])
