"""Angles and distances as they would be measured in the frame's plane.

Each reduction is the difference between the observation's own equation in the plane and on the ellipsoid. It hardly
depends on the rough positions at which it is taken.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import groups
from ...geometry.equations import EQUATIONS
from ...geometry.equations.lengths import LEVELS
from ...geometry.plane import Placement, PlaneFrame
from ...network.instrument import SHORTEST_SIGHT
from ...network.model import LEVEL_LENGTH, Kind, Observations
from ...network.units import wrap
from ...progress import checkpoint
from .measured import Measured, combined, mean
from .survey import Survey

Line = tuple[int, int]


class Leg(NamedTuple):
    """The mean of all distances between two points: level in the plane, and on the ground.

    `forwards` counts those measured from `start`, less those measured from `end`.
    """

    start: int
    end: int
    length: Measured
    ground: float
    forwards: int


class Reduction:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._observations = survey.network.observations
        self._plane = Placement(PlaneFrame(), survey.positions)
        self._earth = survey.frame.place(survey.positions) if math.isfinite(survey.frame.radius) else None

    def headings(self, rows: np.ndarray) -> dict[int, Measured]:
        """Of directions, angles, azimuths and bearings, by row."""
        values = self._observations.value[rows]
        for of_type in groups(self._observations.kind[rows]):
            values[of_type] += self._turn(self._observations.take(rows[of_type]))
        return self._survey.measured(rows, values)

    def _turn(self, rows: Observations) -> np.ndarray | float:
        if self._earth is None:
            return 0.0
        compute = EQUATIONS[Kind(rows.kind[0])].compute
        with np.errstate(divide="ignore", invalid="ignore"):  # coincident points have no gradient, and none is used
            return wrap(compute(self._plane, rows, {}).value - compute(self._earth, rows, {}).value)

    def legs(self, rows: np.ndarray) -> list[Leg]:
        """Of distances, slope distances and zenith angles, in the order in which they were booked."""
        measured = self._survey.measured(rows)
        distances = {row: value for row, value in measured.items() if self._observations.kind[row] in LEVEL_LENGTH}
        level = dict(sorted([*distances.items(), *self._levelled(measured)]))
        chosen = self._observations.take(np.array(list(level), np.int64))
        runs: dict[Line, list[Leg]] = defaultdict(list)
        for (start, end), length, scale in zip(
            chosen.ends[:2].T.tolist(), level.values(), self._scales(chosen).tolist()
        ):
            if length.value > SHORTEST_SIGHT and scale > 0 and start != end:
                is_back = (end, start) in runs
                line = (end, start) if is_back else (start, end)
                runs[line].append(Leg(*line, length.times(scale), length.value, -1 if is_back else 1))
        return [_mean_leg(each) for each in runs.values()]

    def _scales(self, rows: Observations) -> np.ndarray:
        """The length in the plane over the level length that each row gives."""
        if self._earth is None or not len(rows):
            return np.ones(len(rows))
        with np.errstate(divide="ignore", invalid="ignore"):  # a plumb sight has no scale, and is no leg
            in_plane = np.hypot(*self._plane.level_sight(rows).vector[:, :2].T)
            lengths = np.hypot(*self._earth.sight(rows, rows.target).vector[:, :2].T)  # a slope distance's level part
            for kind, level in LEVELS.items():
                chosen = np.flatnonzero(rows.kind == kind)
                lengths[chosen] = np.hypot(*self._earth.level_sight(rows.take(chosen), level).vector[:, :2].T)
            return in_plane / lengths

    def _levelled(self, measured: Mapping[int, Measured]) -> Iterator[tuple[int, Measured]]:
        """Each slope distance that has a zenith angle from its station, as its part in that station's horizon."""
        observations = self._observations

        def sight_of(row: int) -> tuple[Line, float]:
            lift = observations.target_height[row] - observations.instrument_height[row]
            return (int(observations.station[row]), int(observations.target[row])), float(lift)

        zeniths: dict[Line, dict[float, list[Measured]]] = defaultdict(lambda: defaultdict(list))
        for row, value in measured.items():
            if observations.kind[row] == Kind.ZENITH:
                line, lift = sight_of(row)
                zeniths[line][lift].append(value)
        for row, slope in measured.items():
            checkpoint()
            line, lift = sight_of(row)
            if observations.kind[row] == Kind.SLOPE_DISTANCE and line in zeniths:
                nearest = min(zeniths[line], key=lambda each: abs(each - lift))
                yield row, self._level_part(slope, mean(zeniths[line][nearest]), lift - nearest)

    def _level_part(self, slope: Measured, zenith: Measured, higher: float) -> Measured:
        """The distance was measured to a point that lies `higher` than the one that the angle was."""
        survey = self._survey
        refraction = survey.settings.refraction * slope.value * math.sin(zenith.value) / (2 * survey.frame.radius)
        sine, cosine = math.sin(zenith.value + refraction), math.cos(zenith.value + refraction)
        along_angle = math.sqrt(max(slope.value**2 - (higher * sine) ** 2, 0)) - higher * cosine
        level = combined([slope, zenith], [sine, along_angle * cosine])
        return level._replace(value=along_angle * sine, scatter=0.0)


def _mean_leg(runs: list[Leg]) -> Leg:
    length = mean([run.length for run in runs])
    ground = length.value * sum(run.ground for run in runs) / sum(run.length.value for run in runs)
    return runs[0]._replace(length=length, ground=ground, forwards=sum(run.forwards for run in runs))
