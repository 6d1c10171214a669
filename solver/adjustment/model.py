"""The unknowns, and the observation equations linearised at an estimate of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import distinct, groups
from ..geometry.equations import ANGULAR, EQUATIONS, NEEDS, POINT_COUNT
from ..geometry.plane import PlaneFrame
from ..network.model import LENGTH, VECTOR, Kind, Observations
from ..network.settings import Settings
from ..network.units import wrap
from ..progress import checkpoint
from ..sparse.normals import Rows

CHUNK = 50_000  # rows at a time: they stay in the processor's cache, and Cancel gets its turn


@dataclass(frozen=True)
class Estimate:
    positions: np.ndarray
    orientations: np.ndarray
    parameters: dict[str, float]


def needed_dimensions(observations: Observations, count: int) -> np.ndarray:
    """Whether the observations concern each point's position, and its height."""
    needed, ends = np.zeros((count, 2), bool), observations.ends
    for dimension, needs in enumerate(NEEDS.T):
        needed[ends[:, needs[observations.kind]], dimension] = True
    return needed


def computable(observations: Observations, known: np.ndarray) -> np.ndarray:
    """The rows whose points all have what the row needs. `known` has a column for positions and one for heights."""
    ends = observations.ends
    position, height = (known[:, each][ends].all(axis=0) | ~NEEDS[observations.kind, each] for each in (0, 1))
    return position & height


def reduced(observations: Observations, differences: np.ndarray) -> np.ndarray:
    return np.where(ANGULAR[observations.kind], wrap(differences), differences)


def medians(labels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """A middle value for each label from 0 to `count`, all of which must occur."""
    sizes = np.bincount(labels, minlength=count)
    return values[np.lexsort((values, labels))[np.cumsum(sizes) - (sizes + 1) // 2]]


class Model:
    """Numbers the unknowns: coordinates, then an orientation for each set, then the extra parameters."""

    def __init__(self, frame: PlaneFrame, observations: Observations, unknown: np.ndarray, settings: Settings) -> None:
        self.frame, self.observations, self.settings = frame, observations, settings
        free = unknown[:, [0, 0, 1]]
        self.coordinates = int(free.sum())
        self._sets = distinct(self._set_keys(observations)[observations.kind == Kind.DIRECTION])
        first_parameter = self.coordinates + len(self._sets)
        self.parameters = {name: first_parameter + place for place, name in enumerate(settings.parameters)}
        self.size = first_parameter + len(self.parameters)
        self.index = np.full(free.shape, self.size)
        self.index[free] = np.arange(self.coordinates)
        self.point_of = np.concatenate([np.nonzero(free)[0], self._sets >> 32, np.full(len(self.parameters), -1)])
        self._batches = self._batches_of(observations)

    @staticmethod
    def _set_keys(observations: Observations) -> np.ndarray:
        return observations.station << 32 | observations.set

    def set_of(self, observations: Observations) -> np.ndarray:
        """Each row's orientation, counted from 0; the number of sets where the model has no such set."""
        keys = self._set_keys(observations)
        place = np.searchsorted(self._sets, keys)
        return np.where(np.append(self._sets, -1)[place] == keys, place, len(self._sets))

    def _batches_of(self, observations: Observations) -> list[tuple[np.ndarray, Observations]]:
        chunks = [
            rows[start : start + CHUNK] for rows in groups(observations.kind) for start in range(0, len(rows), CHUNK)
        ]
        return [(rows, observations.take(rows)) for rows in chunks]

    def first_estimate(self, positions: np.ndarray) -> Estimate:
        """Each set is oriented on the median of its sights, so that one blunder does not turn it."""
        parameters = {"scale": 0.0, "constant": 0.0, "refraction": self.settings.refraction}
        rows = self.observations.take(np.flatnonzero(self.observations.kind == Kind.DIRECTION))
        orientations = np.zeros(len(self._sets))
        if np.isfinite(rows.value).any():
            sets = self.set_of(rows)
            offsets = np.nan_to_num(self.linearise(Estimate(positions, orientations, parameters), rows)[0] - rows.value)
            mean = np.arctan2(np.bincount(sets, np.sin(offsets)), np.bincount(sets, np.cos(offsets)))
            orientations = mean + medians(sets, wrap(offsets - mean[sets]), len(mean))
        return Estimate(positions, orientations, parameters)

    def linearise(self, estimate: Estimate, others: Observations | None = None) -> tuple[np.ndarray, Rows]:
        """The computed values and the design matrix, of the model's own observations or of `others`."""
        batches = self._batches if others is None else self._batches_of(others)
        count = len(self.observations if others is None else others)
        place = self.frame.place(estimate.positions)
        width = max((self._width(Kind(batch.kind[0])) for _, batch in batches), default=1)
        values, columns, coefficients = (
            np.empty(count),
            np.full((width, count), self.size, np.int32),
            np.zeros((width, count)),
        )
        for rows, batch in batches:
            checkpoint()
            equation = EQUATIONS[Kind(batch.kind[0])]
            with np.errstate(divide="ignore", invalid="ignore"):  # coincident points give NaN, and are reported
                computed = equation.compute(place, batch, estimate.parameters)
            values[rows] = computed.value
            terms: list[tuple[np.ndarray | int, np.ndarray | float]] = [
                (self.index[points, axis], gradient[:, axis])
                for points, gradient in zip((batch.station, batch.target, batch.backsight), computed.gradients)
                for axis in equation.axes
            ]
            terms += [
                (self.parameters[name], by) for name, by in computed.by_parameter.items() if name in self.parameters
            ]
            if batch.kind[0] == Kind.DIRECTION:
                sets = self.set_of(batch)
                values[rows] -= np.append(estimate.orientations, np.nan)[sets]
                terms.append((np.where(sets < len(self._sets), self.coordinates + sets, self.size), -1.0))
            for term, (column, coefficient) in enumerate(terms):
                columns[term, rows], coefficients[term, rows] = column, coefficient * (column < self.size)
        return values, Rows(columns, coefficients, self.size)

    def _width(self, kind: Kind) -> int:
        equation = EQUATIONS[kind]
        extras = sum(name in self.parameters for name in equation.parameters)
        return equation.points * len(equation.axes) + extras + (kind == Kind.DIRECTION)

    def shifts(self, step: np.ndarray) -> np.ndarray:
        """A vector of the unknowns as a shift (east, north, up) of every point."""
        return np.append(step, 0.0)[self.index]

    def moved(self, estimate: Estimate, step: np.ndarray) -> Estimate:
        changed = {name: estimate.parameters[name] + float(step[index]) for name, index in self.parameters.items()}
        return Estimate(
            self.frame.shifted(estimate.positions, self.shifts(step)),
            estimate.orientations + step[self.coordinates : self.coordinates + len(self._sets)],
            {**estimate.parameters, **changed},
        )

    def edges(self, pairs: np.ndarray) -> np.ndarray:
        """The pairs of points that the normal equations couple, given the `pairs` of correlated rows."""
        ends = self.observations.ends
        angles = ends[:, POINT_COUNT[self.observations.kind] == 3]
        between = [np.array([one, other]) for one in ends[:, pairs[0]] for other in ends[:, pairs[1]]]
        return np.concatenate([ends[:2], angles[1:], angles[::2], *between], axis=1)


def misfits(
    frame: PlaneFrame, observations: Observations, positions: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Computed minus observed at `positions`: in metres or radians, and as a share of the sight's length."""
    model = Model(frame, observations, np.zeros((len(positions), 2), bool), settings)
    values, design = model.linearise(model.first_estimate(positions))
    differences = reduced(observations, values - observations.value)
    station, target = np.nan_to_num(positions)[observations.ends[:2]]
    length = np.where(observations.are(*LENGTH), observations.value, np.linalg.norm(target - station, axis=1))
    reach = np.select(
        [ANGULAR[observations.kind], observations.are(*LENGTH, *VECTOR)], [1.0, np.maximum(length, 1e-3)], np.inf
    )
    return differences, np.where(np.isfinite(design.coefficients).all(axis=0), np.abs(differences) / reach, np.pi)
