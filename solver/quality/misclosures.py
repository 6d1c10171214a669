"""Misclosures before adjusting: levelling loops, triangles and reciprocal sights."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..geometry.plane import PlaneFrame
from ..language import mark
from ..network.model import Kind, Network, Role
from ..progress import checkpoint
from ..sparse.graph import shortest_path

LOOP, LINE, TRIANGLE = mark("levelling loop"), mark("levelling line"), mark("triangle")
LENGTHS, HEIGHTS = mark("reciprocal distances"), mark("reciprocal heights")
_CONTROL = -1


class Misclosure(NamedTuple):
    kind: str
    points: tuple[int, ...]
    rows: tuple[int, ...]
    value: float
    sd: float

    @property
    def test_value(self) -> float:
        return abs(self.value) / self.sd


def misclosures(
    network: Network, sd: np.ndarray, positions: np.ndarray, frame: PlaneFrame, refraction: float
) -> list[Misclosure]:
    """Of all the network's observations, worst first."""
    found = [
        *_levelling(network, sd),
        *_triangles(network, sd, positions, frame),
        *_reciprocals(network, sd, frame, refraction),
    ]
    return sorted(
        (each for each in found if math.isfinite(each.value) and each.sd > 0), key=lambda each: -each.test_value
    )


def _levelling(network: Network, sd: np.ndarray) -> Iterator[Misclosure]:
    """Each line that closes a loop is followed back the shortest way. All fixed heights count as one node."""
    rows, points = network.observations, network.points
    fixed = (points.role[:, 1] == Role.FIXED) & points.given[:, 1]
    known, node = (
        np.where(fixed, points.coordinates[:, 2] * network.metres[2], 0),
        np.where(fixed, _CONTROL, np.arange(len(points))),
    )
    rise = rows.value - known[rows.target] + known[rows.station]
    steps: dict[int, dict[int, int]] = defaultdict(dict)
    leader: dict[int, int] = {}

    def root(point: int) -> int:
        while leader.setdefault(point, point) != point:
            leader[point] = leader[leader[point]]
            point = leader[point]
        return point

    for row in np.flatnonzero(rows.kind == Kind.HEIGHT_DIFFERENCE).tolist():
        checkpoint()
        start, end = int(node[rows.station[row]]), int(node[rows.target[row]])
        if root(start) == root(end):
            path = shortest_path(steps, end, start)
            back = [steps[one][other] for one, other in zip(path, path[1:])]
            total = rise[row] + sum(
                rise[each] if node[rows.station[each]] == one else -rise[each] for one, each in zip(path, back)
            )
            members = (row, *back)
            names = tuple(dict.fromkeys(rows.take(np.array(members)).ends[:2].T.ravel().tolist()))
            yield Misclosure(
                LINE if fixed[list(names)].sum() > 1 else LOOP,
                names,
                members,
                float(total),
                math.hypot(*sd[list(members)]),
            )
        leader[root(start)] = root(end)
        steps[start].setdefault(end, row)
        steps[end].setdefault(start, row)


def _triangles(network: Network, sd: np.ndarray, positions: np.ndarray, frame: PlaneFrame) -> Iterator[Misclosure]:
    rows = network.observations
    sets: dict[int, dict[int, dict[int, int]]] = defaultdict(lambda: defaultdict(dict))
    angles: dict[tuple[int, int, int], tuple[float, tuple[int, ...]]] = {}
    seen: dict[int, set[int]] = defaultdict(set)
    for row in np.flatnonzero(rows.are(Kind.DIRECTION, Kind.ANGLE)).tolist():
        station, target, backsight = int(rows.station[row]), int(rows.target[row]), int(rows.backsight[row])
        seen[station].update({target, backsight} - {-1})
        if backsight < 0:
            sets[station][int(rows.set[row])].setdefault(target, row)
        else:
            angles[station, backsight, target], angles[station, target, backsight] = (
                (rows.value[row], (row,)),
                (-rows.value[row], (row,)),
            )

    def angle(station: int, back: int, fore: int) -> tuple[float, tuple[int, ...]]:
        for each in sets[station].values():
            if back in each and fore in each:
                return rows.value[each[fore]] - rows.value[each[back]], (each[back], each[fore])
        return angles.get((station, back, fore), (math.nan, ()))

    for first, targets in seen.items():
        checkpoint()
        for second, third in itertools.combinations(
            sorted(each for each in targets if each > first and first in seen.get(each, ())), 2
        ):
            if third in seen[second]:
                corners = [angle(first, second, third), angle(second, third, first), angle(third, first, second)]
                total, members = (
                    sum(math.remainder(value, math.tau) for value, _ in corners),
                    [row for _, own in corners for row in own],
                )
                (east, north), (other_east, other_north) = np.nan_to_num(
                    positions[[second, third], :2] - positions[first, :2]
                )
                excess = abs(east * other_north - north * other_east) / 2 / frame.radius**2
                yield Misclosure(
                    TRIANGLE,
                    (first, second, third),
                    tuple(members),
                    math.remainder(abs(total) - math.pi - excess, math.tau),
                    math.hypot(*sd[members]),
                )


def _reciprocals(network: Network, sd: np.ndarray, frame: PlaneFrame, refraction: float) -> Iterator[Misclosure]:
    rows = network.observations
    chosen = np.flatnonzero(rows.are(Kind.DISTANCE, Kind.SLOPE_DISTANCE, Kind.ZENITH))[::-1]
    first = dict(zip(zip(*(each[chosen].tolist() for each in (rows.kind, rows.station, rows.target))), chosen.tolist()))

    def reduced(station: int, target: int) -> tuple[float, float, float, tuple[int, ...]] | None:
        """Between the marks: the slope length, the rise, the rise's sd, and the rows used."""
        slope, zenith = first.get((Kind.SLOPE_DISTANCE, station, target)), first.get((Kind.ZENITH, station, target))
        if slope is None or zenith is None:
            return None
        run, up = rows.value[slope] * math.sin(rows.value[zenith]), rows.value[slope] * math.cos(rows.value[zenith])
        rise = up + rows.instrument_height[zenith] - rows.target_height[zenith]
        spread = math.hypot(run * sd[zenith], up / rows.value[slope] * sd[slope])
        return math.hypot(run, rise), rise + (1 - refraction) * run**2 / (2 * frame.radius), spread, (slope, zenith)

    for (kind, station, target), row in first.items():
        back = first.get((kind, target, station))
        if back is None or station > target:
            continue
        checkpoint()
        there, home = (
            reduced(*ends) if kind != Kind.DISTANCE else None for ends in ((station, target), (target, station))
        )
        offsets = (rows.target_height[[row, back]] - rows.instrument_height[[row, back]]).sum()
        if kind == Kind.ZENITH:
            if there and home:
                yield Misclosure(
                    HEIGHTS, (station, target), there[3] + home[3], there[1] + home[1], math.hypot(there[2], home[2])
                )
        elif (there and home) or kind == Kind.DISTANCE or not offsets:
            gap = there[0] - home[0] if there and home else rows.value[row] - rows.value[back]
            yield Misclosure(LENGTHS, (station, target), (row, back), float(gap), math.hypot(sd[row], sd[back]))
