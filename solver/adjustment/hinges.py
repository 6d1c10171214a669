"""Points that hang on two distances. Each fits exactly as well on the other side of its base."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..network.model import Kind
from .model import POSITION
from .solution import Solution


class Hinge(NamedTuple):
    point: int
    one: int
    other: int


def hinges_of(solution: Solution) -> list[Hinge]:
    """A point comes after those that it hangs on."""
    rows = solution.observations
    is_distance = rows.kind == Kind.DISTANCE
    may_hang = solution.unknown[:, POSITION].copy()
    other_ends = rows.ends[:, ~is_distance & (rows.kind != Kind.HEIGHT_DIFFERENCE) & (rows.kind != Kind.HEIGHT)]
    may_hang[other_ends[other_ends >= 0]] = False
    station, target = rows.station[is_distance], rows.target[is_distance]
    concerned = may_hang[station] | may_hang[target]
    neighbours: dict[int, set[int]] = defaultdict(set)
    for one, other in zip(station[concerned].tolist(), target[concerned].tolist()):
        neighbours[one].add(other)
        neighbours[other].add(one)
    hinges = []
    waiting = np.flatnonzero(may_hang).tolist()
    for point in waiting:
        if may_hang[point] and len(neighbours[point]) == 2:
            base = sorted(neighbours.pop(point))
            hinges.append(Hinge(point, *base))
            for end in base:
                neighbours[end].discard(point)
            waiting += base
    return hinges[::-1]


def shift_across(hinge: Hinge, positions: np.ndarray) -> np.ndarray:
    """From the point to its mirror image in its base."""
    point, one, other = np.nan_to_num(positions[list(hinge)]) * [1, 1, 0]
    base = other - one
    return 2 * (one + base * ((point - one) @ base) / max(base @ base, np.finfo(float).tiny) - point)
