"""Directions, angles and bearings boiled down to bundles of rays."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...network.model import Kind, Observations
from ...progress import checkpoint
from .links import Sights

NORTH = -1  # the bundle of all bearings
AGREEING_ANGLES = 0.01  # radians; angles that differ by more hold a blunder, or rest on a wrong place
ROWS_BETWEEN_CHECKS = 20_000  # one row is too quick to give Cancel a turn after each

Readings = dict[int, float]  # by target
ArrivingRay = tuple[int, int, float]  # bundle, station and reading; a plain tuple, as there is one for every ray


@dataclass
class Bundles:
    """Rays with a common but unknown zero: `leaving[station][bundle][target]` is a reading."""

    leaving: dict[int, dict[int, Readings]] = field(default_factory=lambda: defaultdict(dict))
    arriving: dict[int, list[ArrivingRay]] = field(default_factory=lambda: defaultdict(list))
    members: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))

    def add(self, station: int, bundle: int, readings: Readings) -> None:
        self.leaving[station][bundle] = readings
        self.members[bundle] += [station, *readings]
        for target, reading in readings.items():
            self.arriving[target].append((bundle, station, reading))


def bundles_of(sights: Sights) -> Bundles:
    """Sets and angles of one station that share a target become one bundle."""
    bundles = Bundles()
    for station, readings in _azimuths(sights).items():
        bundles.add(station, NORTH, readings)
    for station, fans in _fans(sights.rows).items():
        for readings in _merged(list(fans.values())):
            unused_number = len(bundles.members)
            bundles.add(station, unused_number, readings)
    return bundles


def _azimuths(sights: Sights) -> dict[int, Readings]:
    """For each station, the rays whose zero is north: azimuths, bearings and GNSS vectors."""
    rows = sights.rows
    any_placed = sights.positions[np.isfinite(sights.positions[:, 0])][:1]
    convergence = float(sights.frame.grid_north(any_placed).sum())  # zero if no point is placed
    chosen = np.flatnonzero(rows.are(Kind.AZIMUTH, Kind.BEARING))
    values = rows.value[chosen] + np.where(rows.kind[chosen] == Kind.BEARING, convergence, 0.0)
    azimuths: dict[int, Readings] = defaultdict(dict)
    for station, target, value in zip(rows.station[chosen].tolist(), rows.target[chosen].tolist(), values.tolist()):
        azimuths[station][target] = value
    checkpoint()
    vectors = zip(sights.vector_starts.tolist(), sights.vector_ends.tolist(), sights.vectors.tolist())
    for station, target, (east, north, _) in vectors:
        if math.isfinite(east + north):
            azimuths[station][target] = math.atan2(east, north)
    return azimuths


def _fans(rows: Observations) -> dict[int, dict[tuple[int, int], Readings]]:
    """For each station, the readings of each angle by (backsight, target), and of each set by (-1, its number)."""
    chosen = np.flatnonzero(rows.are(Kind.DIRECTION, Kind.ANGLE))
    columns = [column[chosen].tolist() for column in (rows.station, rows.target, rows.backsight, rows.set, rows.value)]
    fans: dict[int, dict[tuple[int, int], Readings]] = defaultdict(lambda: defaultdict(dict))
    for count, (station, target, backsight, set_number, value) in enumerate(zip(*columns)):
        if count % ROWS_BETWEEN_CHECKS == 0:
            checkpoint()
        if backsight >= 0:
            fans[station][backsight, target] = {backsight: 0.0, target: value}
        else:
            fans[station][-1, set_number].setdefault(target, value)
    return fans


def _merged(fans: list[Readings]) -> list[Readings]:
    """Join the fans that share a target."""
    merged: list[Readings] = []
    for fan in fans:
        apart = []
        for other in merged:
            shared = list(fan.keys() & other.keys())
            if not shared:
                apart.append(other)
            elif len(fan) > len(other):
                _absorb(fan, other, shared)
            else:
                _absorb(other, fan, shared)
                fan = other
        merged = [*apart, fan]
    return merged


def _absorb(larger: Readings, smaller: Readings, shared: list[int]) -> None:
    """Turn the smaller fan onto the larger by their shared targets, and add its other targets."""
    turn = middle_angle([larger[target] - smaller[target] for target in shared])
    for target, reading in smaller.items():
        larger.setdefault(target, reading + turn)


def middle_angle(angles: list[float]) -> float:
    """The mean of those that agree with the most central one."""
    if len(angles) == 1:
        return angles[0]
    centre = min(angles, key=lambda one: sum(abs(math.remainder(one - other, math.tau)) for other in angles))
    offsets = [math.remainder(angle - centre, math.tau) for angle in angles]
    near = [offset for offset in offsets if abs(offset) < AGREEING_ANGLES]
    return centre + sum(near) / len(near)
