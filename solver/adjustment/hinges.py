"""Points that hang on two distances, and so fit exactly as well on the other side of their base."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import pair_keys, split_keys
from ..network.model import LEVEL_LENGTH, OBSERVED_HEIGHTS, Kind, Observations

THIN = 0.05  # of the sight: no rough position is trusted to tell two places apart that are as close as this


class Hinge(NamedTuple):
    point: int
    one: int
    other: int


class Truss:
    """The horizontal distances among `rows`. Of the `free` points, those that nothing else holds are `loose`."""

    def __init__(self, rows: Observations, free: np.ndarray) -> None:
        is_distance = rows.are(*LEVEL_LENGTH)
        loose = free.copy()
        loose[rows.ends[:, ~is_distance & ~rows.are(Kind.HEIGHT_DIFFERENCE, *OBSERVED_HEIGHTS)]] = False
        station, target = rows.station[is_distance], rows.target[is_distance]
        concerned = loose[station] | loose[target]
        self.loose: set[int] = set(np.flatnonzero(loose).tolist())
        self.neighbours: dict[int, set[int]] = defaultdict(set)
        for one, other in zip(station[concerned].tolist(), target[concerned].tolist()):
            self.neighbours[one].add(other)
            self.neighbours[other].add(one)

    def hinges(self, first: Iterable[int], gone: Iterable[int] = (), most: int | None = None) -> list[Hinge]:
        """Take points off that have two neighbours left, from the `first` inwards. Each comes after what it hangs on."""
        taken = set(gone)
        hinges: list[Hinge] = []
        waiting = list(first)
        for point in waiting:
            if point in self.loose and point not in taken and len(hinges) != most:
                base = sorted(self.neighbours[point] - taken)
                if len(base) == 2:
                    hinges.append(Hinge(point, *base))
                    taken.add(point)
                    waiting += base
        return hinges[::-1]

    def take_off(self, hinges: list[Hinge]) -> None:
        for point, one, other in hinges[::-1]:
            self.loose.discard(point)
            self.neighbours[one].discard(point)
            self.neighbours[other].discard(point)


def side_shots(rows: Observations, free: np.ndarray) -> np.ndarray:
    """The rows to those of the `free` points that are sighted from one station, and have no other use."""
    sighted = rows.target >= 0
    targets, _ = split_keys(np.unique(pair_keys(rows.target[sighted], rows.station[sighted])))
    is_shot = free & (np.bincount(targets, minlength=len(free)) == 1)
    is_shot[rows.ends[[0, 2]]] = False
    return sighted & is_shot[rows.target]


def without_side_shots(rows: Observations, shots: np.ndarray) -> Observations:
    """Also without the one direction that is left to orient them."""
    kept = ~shots
    is_direction = kept & (rows.kind == Kind.DIRECTION)
    kept[is_direction] = np.bincount(rows.station[is_direction])[rows.station[is_direction]] > 1
    return rows if kept.all() else rows.take(np.flatnonzero(kept))


def shift_across(hinge: Hinge, positions: np.ndarray) -> np.ndarray:
    """From the point to its mirror image in its base."""
    point, one, other = np.nan_to_num(positions[list(hinge)]) * [1, 1, 0]
    base = other - one
    return 2 * (one + base * ((point - one) @ base) / max(base @ base, np.finfo(float).tiny) - point)
