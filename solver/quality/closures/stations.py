"""The angles and known bearings at each station, however they were measured."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from ...network.instrument import SHORTEST_SIGHT
from ...network.model import Kind, Observations
from ...progress import checkpoint
from ...sparse.graph import shortest_path
from .measured import Measured, combined, mean_angle
from .routes import Parts

Place = tuple[Measured, Measured]  # north and east
_ORIENTED = -1  # the label of the bundle that holds all sights with a known bearing


class Station:
    """Sights that angles join to each other are a bundle. All sights that can be oriented are one bundle."""

    def __init__(self) -> None:
        self.sets: dict[int, dict[int, list[Measured]]] = defaultdict(lambda: defaultdict(list))  # by set and target
        self.angles: dict[tuple[int, int], list[Measured]] = defaultdict(list)  # by backsight and target
        self.bearings: dict[int, list[Measured]] = defaultdict(list)  # by target
        # Each target with its sets and angles, and each of those, by a negative number, with its targets.
        self._joined: dict[int, list[int]] = defaultdict(list)
        self._by_angles = Parts()

    def join_sights(self) -> None:
        """Once all readings are in."""
        for number, targets in enumerate((*self.sets.values(), *self.angles), 1):
            self._joined[-number] = list(targets)
            for target in targets:
                self._joined[target].append(-number)
                self._by_angles.join(target, self._joined[-number][0])

    @property
    def targets(self) -> list[int]:
        return [each for each in self._joined if each >= 0]

    def bundle(self, target: int) -> int:
        """A label that the sights of one bundle share."""
        return _ORIENTED if self._orienting(target) else self._by_angles.root(target)

    def is_oriented(self, target: int) -> bool:
        return bool(self._orienting(target))

    def _orienting(self, target: int) -> list[int]:
        root = self._by_angles.root
        return [known for known in self.bearings if root(known) == root(target)]

    def bearing(self, target: int) -> Measured:
        """Of an oriented sight: its own if it has one, else the mean from all known sights."""
        if target in self.bearings:
            return mean_angle(self.bearings[target])
        each_gives = []
        for known in self._orienting(target):
            checkpoint()
            each_gives.append(mean_angle(self.bearings[known]).plus(self.angle(known, target)))
        return mean_angle(each_gives)

    def angle(self, backsight: int, target: int) -> Measured:
        """Clockwise, between two sights of one bundle, from as few measured angles as possible."""
        chain = shortest_path(self._joined, backsight, target)[::2]
        if not chain:
            return self.bearing(target).minus(self.bearing(backsight))
        steps = [self._measured_angle(*pair) for pair in zip(chain, chain[1:])]
        return combined(steps, [1] * len(steps))

    def _measured_angle(self, backsight: int, target: int) -> Measured:
        rounds = [*self.angles.get((backsight, target), [])]
        rounds += [each.times(-1) for each in self.angles.get((target, backsight), [])]
        for readings in self.sets.values():
            if backsight in readings and target in readings:
                rounds.append(mean_angle(readings[target]).minus(mean_angle(readings[backsight])))
        return mean_angle(rounds)._replace(angles=1)

    def turned_forwards(self, backsight: int, target: int) -> int:
        """How many more angles were booked from the backsight to the target than the other way."""
        return len(self.angles.get((backsight, target), [])) - len(self.angles.get((target, backsight), []))


def stations_of(
    observations: Observations, headings: Mapping[int, Measured], known: Mapping[int, Place]
) -> dict[int, Station]:
    """A point at which nothing was measured gets an empty station."""
    stations: dict[int, Station] = defaultdict(Station)
    for row, value in headings.items():
        point, target = int(observations.station[row]), int(observations.target[row])
        if observations.kind[row] == Kind.DIRECTION:
            stations[point].sets[int(observations.set[row])][target].append(value)
        elif observations.kind[row] == Kind.ANGLE:
            stations[point].angles[int(observations.backsight[row]), target].append(value)
        else:
            stations[point].bearings[target].append(value)
            stations[target].bearings[point].append(value.shifted(math.pi))
    for point, station in stations.items():
        checkpoint()
        station.join_sights()
        if point in known:
            for target, bearing in _known_bearings(point, station.targets, known):
                station.bearings[target].append(bearing)
    return stations


def _known_bearings(point: int, targets: list[int], known: Mapping[int, Place]) -> Iterator[tuple[int, Measured]]:
    for target in targets:
        if target in known:
            north, east = (end.minus(start) for start, end in zip(known[point], known[target]))
            sight = complex(north.value, east.value)
            if abs(sight) > SHORTEST_SIGHT:
                across = combined([north, east], [-east.value, north.value]).times(abs(sight) ** -2)
                yield target, across._replace(value=cmath.phase(sight))
