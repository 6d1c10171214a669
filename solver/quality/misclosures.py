"""Misclosures before adjusting: levelling loops, triangles and reciprocal sights."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..adjustment.model import HEIGHT
from ..geometry.plane import PlaneFrame
from ..language import mark
from ..network.model import LENGTH, Kind, Network, Observations, Role
from ..progress import checkpoint
from ..sparse.graph import shortest_path
from .closures.routes import Parts

LOOP = mark("levelling loop")
LINE = mark("levelling line")
TRIANGLE = mark("triangle")
LENGTHS = mark("reciprocal distances")
HEIGHTS = mark("reciprocal heights")
_CONTROL = -1  # the node that stands for all fixed heights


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
        *_triangles(network.observations, sd, positions, frame.radius),
        *_reciprocals(network.observations, sd, frame.radius, refraction),
    ]
    testable = [each for each in found if math.isfinite(each.value) and each.sd > 0]
    return sorted(testable, key=lambda each: -each.test_value)


class _LevelledLines:
    """The height differences so far, as a graph."""

    def __init__(self) -> None:
        self.row_between: dict[int, dict[int, int]] = defaultdict(dict)
        self._parts = Parts()

    def add(self, start: int, end: int, row: int) -> None:
        self._parts.join(start, end)
        self.row_between[start].setdefault(end, row)
        self.row_between[end].setdefault(start, row)

    def joins(self, start: int, end: int) -> bool:
        return self._parts.root(start) == self._parts.root(end)


def _levelling(network: Network, sd: np.ndarray) -> Iterator[Misclosure]:
    """Each line that closes a loop is followed back the shortest way. All fixed heights count as one node."""
    observations, points = network.observations, network.points
    fixed = (points.role[:, HEIGHT] == Role.FIXED) & points.given[:, HEIGHT]
    node = np.where(fixed, _CONTROL, np.arange(len(points)))
    # With the fixed heights taken out of the rises, a line between two of them sums to zero as a loop does.
    fixed_height = np.where(fixed, points.coordinates[:, 2] * network.metres[2], 0)
    rise = observations.value - fixed_height[observations.target] + fixed_height[observations.station]

    def rise_from(start: int, row: int) -> float:
        return rise[row] if node[observations.station[row]] == start else -rise[row]

    lines = _LevelledLines()
    for row in np.flatnonzero(observations.kind == Kind.HEIGHT_DIFFERENCE).tolist():
        checkpoint()
        start, end = int(node[observations.station[row]]), int(node[observations.target[row]])
        if lines.joins(start, end):
            way_back = shortest_path(lines.row_between, end, start)
            rows_back = [lines.row_between[one][other] for one, other in zip(way_back, way_back[1:])]
            total = rise[row] + sum(map(rise_from, way_back, rows_back))
            rows = [row, *rows_back]
            visited = list(dict.fromkeys(observations.ends[:2, rows].T.ravel().tolist()))
            kind = LINE if fixed[visited].sum() > 1 else LOOP
            yield Misclosure(kind, tuple(visited), tuple(rows), float(total), math.hypot(*sd[rows]))
        lines.add(start, end, row)


class _Angle(NamedTuple):
    value: float
    rows: tuple[int, ...]


class _Angles:
    """The horizontal angles at each station, whether measured as such or as two directions of one set."""

    def __init__(self, observations: Observations) -> None:
        self.sighted: dict[int, set[int]] = defaultdict(set)  # from each station
        self._values = observations.value
        self._directions: dict[int, dict[int, dict[int, int]]] = defaultdict(dict)  # by station, set and target
        self._angles: dict[tuple[int, int, int], _Angle] = {}  # by station, backsight and target
        for row in np.flatnonzero(observations.are(Kind.DIRECTION, Kind.ANGLE)).tolist():
            station = int(observations.station[row])
            target = int(observations.target[row])
            backsight = int(observations.backsight[row])
            self.sighted[station].add(target)
            if backsight < 0:
                directions = self._directions[station].setdefault(int(observations.set[row]), {})
                directions.setdefault(target, row)
            else:
                self.sighted[station].add(backsight)
                self._angles[station, backsight, target] = _Angle(self._values[row], (row,))
                self._angles[station, target, backsight] = _Angle(-self._values[row], (row,))

    def at(self, station: int, backsight: int, target: int) -> _Angle:
        """Clockwise; NaN where it was not measured."""
        for row_to in self._directions[station].values():
            if backsight in row_to and target in row_to:
                back, fore = row_to[backsight], row_to[target]
                return _Angle(self._values[fore] - self._values[back], (back, fore))
        return self._angles.get((station, backsight, target), _Angle(math.nan, ()))

    def triangles(self) -> Iterator[tuple[int, int, int]]:
        """The corners, in rising order, of each triangle that may have all its angles."""
        for first, targets in self.sighted.items():
            checkpoint()
            sighting_back = sorted(each for each in targets if each > first and first in self.sighted.get(each, ()))
            for second, third in itertools.combinations(sighting_back, 2):
                if third in self.sighted[second]:
                    yield first, second, third


def _triangles(
    observations: Observations, sd: np.ndarray, positions: np.ndarray, radius: float
) -> Iterator[Misclosure]:
    angles = _Angles(observations)
    for first, second, third in angles.triangles():
        corners = [angles.at(first, second, third), angles.at(second, third, first), angles.at(third, first, second)]
        # Within half a turn, the three are the inner angles, all with the same sign.
        angle_sum = abs(sum(math.remainder(corner.value, math.tau) for corner in corners))
        spherical_excess = _area(positions, first, second, third) / radius**2
        gap = math.remainder(angle_sum - math.pi - spherical_excess, math.tau)
        rows = [row for corner in corners for row in corner.rows]
        yield Misclosure(TRIANGLE, (first, second, third), tuple(rows), gap, math.hypot(*sd[rows]))


def _area(positions: np.ndarray, first: int, second: int, third: int) -> float:
    one, other = np.nan_to_num(positions[[second, third], :2] - positions[first, :2])
    return abs(one[0] * other[1] - one[1] * other[0]) / 2


class _MarkToMark(NamedTuple):
    """A slope distance and its zenith angle, reduced to the marks."""

    length: float
    rise: float
    rise_sd: float
    rows: tuple[int, int]


class _Sights:
    """The first distance, slope distance and zenith angle from each station to each target."""

    def __init__(self, observations: Observations, sd: np.ndarray, radius: float, refraction: float) -> None:
        self.observations = observations = observations.as_zenith_angles()
        self.sd = sd
        self.radius = radius
        self.refraction = np.where(np.isnan(observations.refraction), refraction, observations.refraction)
        # Taken from the end, so that an earlier row replaces a later one.
        rows = np.flatnonzero(observations.are(*LENGTH, Kind.ZENITH))[::-1]
        kinds = observations.kind[rows].tolist()
        stations, targets = observations.ends[:2, rows].tolist()
        self.row_of: dict[tuple[int, int, int], int] = dict(zip(zip(kinds, stations, targets), rows.tolist()))

    def mark_to_mark(self, station: int, target: int) -> _MarkToMark | None:
        slope_row = self.row_of.get((Kind.SLOPE_DISTANCE, station, target))
        zenith_row = self.row_of.get((Kind.ZENITH, station, target))
        if slope_row is None or zenith_row is None:
            return None
        observations = self.observations
        slope, zenith = observations.value[slope_row], observations.value[zenith_row]
        run = slope * math.sin(zenith)
        up = slope * math.cos(zenith)
        rise = up + observations.instrument_height[zenith_row] - observations.target_height[zenith_row]
        # Trigonometric heighting: the earth's curvature, less the share that refraction takes back.
        curvature = (1 - self.refraction[zenith_row]) * run**2 / (2 * self.radius)
        rise_sd = math.hypot(run * self.sd[zenith_row], up / slope * self.sd[slope_row])
        return _MarkToMark(math.hypot(run, rise), rise + curvature, rise_sd, (slope_row, zenith_row))

    def height_misclosure(self, station: int, target: int) -> Misclosure | None:
        there, back = self.mark_to_mark(station, target), self.mark_to_mark(target, station)
        if there is None or back is None:
            return None
        sd = math.hypot(there.rise_sd, back.rise_sd)
        return Misclosure(HEIGHTS, (station, target), there.rows + back.rows, there.rise + back.rise, sd)

    def length_misclosure(self, station: int, target: int, row: int, row_back: int) -> Misclosure | None:
        observations = self.observations
        gap = observations.value[row] - observations.value[row_back]
        if observations.kind[row] == Kind.SLOPE_DISTANCE:
            there, back = self.mark_to_mark(station, target), self.mark_to_mark(target, station)
            if there is not None and back is not None:
                gap = there.length - back.length
            elif not self._are_parallel([row, row_back]):
                return None
        sd = math.hypot(self.sd[row], self.sd[row_back])
        return Misclosure(LENGTHS, (station, target), (row, row_back), float(gap), sd)

    def _are_parallel(self, both_ways: list[int]) -> bool:
        """Whether the heights of instruments and targets leave the two lines of sight equally long."""
        added_rise = self.observations.target_height[both_ways] - self.observations.instrument_height[both_ways]
        return bool(added_rise.sum() == 0)


def _reciprocals(observations: Observations, sd: np.ndarray, radius: float, refraction: float) -> Iterator[Misclosure]:
    sights = _Sights(observations, sd, radius, refraction)
    for (kind, station, target), row in sights.row_of.items():
        row_back = sights.row_of.get((kind, target, station))
        if row_back is None or station > target:
            continue
        checkpoint()
        if kind == Kind.ZENITH:
            misclosure = sights.height_misclosure(station, target)
        else:
            misclosure = sights.length_misclosure(station, target, row, row_back)
        if misclosure is not None:
            yield misclosure
