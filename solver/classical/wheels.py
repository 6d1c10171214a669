"""Central figures and braced quadrilaterals in the plane. Both are wheels: a hub with spokes to a closed rim."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..progress import checkpoint
from ..sparse.graph import shortest_path
from .figures import BRACED, CENTRAL, Bars, Figure, Stack, Truss, equilibrium

MOST_SPOKES = 24  # the shortest at each hub; the possible rims grow with the square of their number
DEGENERATE = 1e-6  # a figure whose second-smallest eigenvalue is below this has three joints in a line
FAIR_SHARE = 0.05  # of the largest force; cut at a bar with less, a figure is nearly a mechanism


def independent_wheels(truss: Truss, bars: Bars, lengths: np.ndarray) -> list[Figure]:
    """Take the wheels that have a sound bar to themselves, one by one; where none has, drop the largest."""
    wheels = list(_wheels(truss, bars, lengths))
    sound = _sound_cuts(wheels, truss)
    users = defaultdict(set)
    for index, wheel in enumerate(wheels):
        for bar in wheel.bars:
            users[bar].add(index)

    def size(index: int) -> tuple[int, float]:
        return len(wheels[index].bars), lengths[list(wheels[index].bars)].sum()

    def own_bars(index: int) -> list[int]:
        return [bar for bar in sound[index] if len(users[bar]) == 1]

    left = dict.fromkeys(sorted(range(len(wheels)), key=size))  # a set that keeps its order
    to_examine = list(left)
    chosen = {}
    while left:
        if to_examine:
            index = to_examine.pop()
            if index not in left or not own_bars(index):
                continue
        else:
            index = next(reversed(left))
        cuts = own_bars(index)
        if cuts:
            chosen[index] = wheels[index]._replace(cut=cuts[0])
        del left[index]
        for bar in wheels[index].bars:
            users[bar].discard(index)
            if len(users[bar]) == 1:
                to_examine += users[bar]
    return [chosen[index] for index in sorted(chosen)]


def _wheels(truss: Truss, bars: Bars, lengths: np.ndarray) -> Iterator[Figure]:
    """Each once. Four points with all six bars are the smallest, and are found from each of them."""
    length = lengths.tolist()
    places = truss.positions[:, 0] + 1j * truss.positions[:, 1]
    seen = set()
    for hub, spokes in bars.items():
        checkpoint()
        for rim in _rims(spokes, bars, length):
            sides = [bars[point][following] for point, following in zip(rim, rim[1:] + rim[:1])]
            members = (*(spokes[point] for point in rim), *sides)
            key = frozenset(members)
            if key in seen:
                continue
            seen.add(key)
            if len(rim) == 3:
                yield _four_points(places, (hub, *rim), members)
            else:
                yield Figure(CENTRAL, (hub, *rim), members)


def _rims(spokes: dict[int, int], bars: Bars, length: list[float]) -> Iterator[list[int]]:
    """Add the bars between the spokes' ends, shortest first, and give each ring that one of them closes."""
    near = set(sorted(spokes, key=lambda point: length[spokes[point]])[:MOST_SPOKES])
    sides = [
        (length[bars[one][other]], one, other) for one in near for other in near.intersection(bars[one]) if one < other
    ]
    joined: dict[int, list[int]] = defaultdict(list)
    for _, one, other in sorted(sides):
        if one in joined and other in joined:
            ring = shortest_path(joined, one, other)
            if ring:
                yield ring
        joined[one].append(other)
        joined[other].append(one)


def _four_points(places: np.ndarray, points: tuple[int, ...], members: tuple[int, ...]) -> Figure:
    """A central figure if one of the points lies inside the others, and else a braced quadrilateral."""
    for first in range(4):
        hub, *rim = points[first:] + points[:first]
        rays = places[rim] - places[hub]
        angle_sum = np.angle(rays / np.roll(rays, 1)).sum()  # a full turn from inside, and zero from outside
        if abs(angle_sum) > np.pi:
            return Figure(CENTRAL, (hub, *rim), members)
    return Figure(BRACED, points, members)


def _sound_cuts(wheels: list[Figure], truss: Truss) -> list[list[int]]:
    """Each wheel's bars that carry a fair share of its force, largest first; none if the wheel is degenerate."""
    sound: list[list[int]] = [[] for _ in wheels]
    for size in {len(wheel.points) for wheel in wheels}:
        members = [index for index, wheel in enumerate(wheels) if len(wheel.points) == size]
        points, bars, ends = Stack.of(truss, [wheels[index] for index in members])
        matrix = equilibrium(truss.positions[points], ends, np.ones((*points.shape, 2), bool)).matrix
        stiffness, stresses = np.linalg.eigh(matrix @ matrix.transpose(0, 2, 1))
        forces = np.abs(stresses[:, :, 0])
        shares = forces / forces.max(axis=1, keepdims=True)
        shares[stiffness[:, 1] <= DEGENERATE] = 0
        for index, own_bars, own_shares in zip(members, bars.tolist(), shares.tolist()):
            sound[index] = [bar for share, bar in sorted(zip(own_shares, own_bars), reverse=True) if share > FAIR_SHARE]
    return sound
