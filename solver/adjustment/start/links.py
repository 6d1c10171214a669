"""Observations boiled down to what start values need: lengths, bundles of rays and height steps."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...geometry.plane import PlaneFrame
from ...network.model import VECTOR, Kind, Observations
from ...progress import checkpoint
from ...sparse.graph import look_up
from ..model import medians

NORTH = -1  # the bundle of all bearings


def pair_medians(
    station: np.ndarray, target: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One value for each ordered pair of points that has any."""
    known = np.isfinite(values)
    keys, label = np.unique((station << 32 | target)[known], return_inverse=True)
    return keys >> 32, keys & 0xFFFFFFFF, medians(label, values[known], len(keys))


def _both_ways(
    station: np.ndarray, target: np.ndarray, values: np.ndarray, back: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return pair_medians(np.append(station, target), np.append(target, station), np.append(values, back))


def as_lookup(table: tuple[np.ndarray, np.ndarray, np.ndarray]) -> dict[int, dict[int, float]]:
    checkpoint()
    lookup: dict[int, dict[int, float]] = defaultdict(dict)
    for station, target, value in zip(*(column.tolist() for column in table)):
        lookup[station][target] = value
    return lookup


class Sights:
    """Horizontal lengths, slope lengths and rises between marks, as far as the rows and `positions` give them."""

    def __init__(self, rows: Observations, positions: np.ndarray, frame: PlaneFrame, refraction: float) -> None:
        self.rows, self.frame, self.positions = rows, frame, positions
        station, target = rows.ends[:2]

        def of(kind: Kind) -> np.ndarray:
            return np.where(rows.kind == kind, rows.value, np.nan)

        components = [pair_medians(station, target, of(kind)) for kind in VECTOR]
        self.vector_ends = start, end = components[0][:2]
        self.vectors = frame.levelled(
            np.column_stack([look_up(each, start, end) for each in components]), positions[start]
        )
        slope, zenith = of(Kind.SLOPE_DISTANCE), of(Kind.ZENITH)
        offset = rows.target_height - rows.instrument_height
        between = positions[target] - positions[station]
        zeniths = _both_ways(station, target, zenith, math.pi - zenith)
        with np.errstate(invalid="ignore"):
            by_heights = np.sqrt(slope**2 - (between[:, 2] + offset) ** 2)
        level = np.fmax(of(Kind.DISTANCE), slope * np.abs(np.sin(look_up(zeniths, station, target))))
        level = np.append(np.where(np.isnan(level), by_heights, level), np.hypot(*self.vectors[:, :2].T))
        ends = np.append(station, start), np.append(target, end)
        self.level = _both_ways(*ends, level, level)
        self.slope = _both_ways(station, target, slope, slope)

        run = look_up(self.level, station, target)
        run = np.where(np.isnan(run), np.hypot(*between[:, :2].T), run)
        along = look_up(self.slope, station, target)
        steep = np.isfinite(along) & (np.abs(np.sin(zenith)) < 0.5)
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = np.where(steep, along * np.cos(zenith), run / np.tan(zenith))
        rise += (1 - refraction) * run**2 / (2 * frame.radius) - offset
        rise = np.append(np.fmax(rise, of(Kind.HEIGHT_DIFFERENCE)), self.vectors[:, 2])
        self.rises = _both_ways(*ends, rise, -rise)


@dataclass
class Bundles:
    """Rays with a common but unknown zero: `leaving[station][bundle][target]` is a reading."""

    leaving: dict[int, dict[int, dict[int, float]]] = field(default_factory=lambda: defaultdict(dict))
    arriving: dict[int, list[tuple[int, int, float]]] = field(default_factory=lambda: defaultdict(list))
    members: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))

    def add(self, station: int, bundle: int, readings: dict[int, float]) -> None:
        self.leaving[station][bundle] = readings
        self.members[bundle] += [station, *readings]
        for target, reading in readings.items():
            self.arriving[target].append((bundle, station, reading))


def bundles_of(sights: Sights) -> Bundles:
    """Sets and angles of one station that share a target become one bundle."""
    rows = sights.rows
    fans: dict[int, dict[tuple[int, int], dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    bearings: dict[int, dict[int, float]] = defaultdict(dict)
    placed = sights.positions[np.isfinite(sights.positions[:, 0])][:1]
    convergence = float(sights.frame.grid_north(placed).sum())
    chosen = np.flatnonzero(rows.are(Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.BEARING))
    columns = (rows.kind, rows.station, rows.target, rows.backsight, rows.set, rows.value)
    for count, (kind, station, target, backsight, number, value) in enumerate(
        zip(*(each[chosen].tolist() for each in columns))
    ):
        if not count % 20_000:
            checkpoint()
        if backsight >= 0:
            fans[station][backsight, target] = {backsight: 0.0, target: value}
        elif kind == Kind.DIRECTION:
            fans[station][-1, number].setdefault(target, value)
        else:
            bearings[station][target] = value + convergence * (kind == Kind.BEARING)
    for station, target, (east, north, _) in zip(*(each.tolist() for each in (*sights.vector_ends, sights.vectors))):
        if math.isfinite(east + north):
            bearings[station][target] = math.atan2(east, north)
    bundles = Bundles()
    for station, readings in bearings.items():
        bundles.add(station, NORTH, readings)
    for station, sets in fans.items():
        for readings in _merged(list(sets.values())):
            bundles.add(station, len(bundles.members), readings)
    return bundles


def _merged(fans: list[dict[int, float]]) -> list[dict[int, float]]:
    merged: list[dict[int, float]] = []
    for fan in fans:
        apart = []
        for other in merged:
            if shared := list(fan.keys() & other.keys()):
                fan, other = (fan, other) if len(fan) > len(other) else (other, fan)
                turn = middle_angle([fan[each] - other[each] for each in shared])
                fan.update({target: reading + turn for target, reading in other.items() if target not in fan})
            else:
                apart.append(other)
        merged = [*apart, fan]
    return merged


def middle_angle(angles: list[float]) -> float:
    """The mean of those that agree with the most central one."""
    if len(angles) == 1:
        return angles[0]
    centre = min(angles, key=lambda one: sum(abs(math.remainder(one - other, math.tau)) for other in angles))
    near = [offset for each in angles if abs(offset := math.remainder(each - centre, math.tau)) < 0.01]
    return centre + sum(near) / len(near)
