"""The unknowns, and the observation equations linearised at an estimate of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import distinct, groups, pair_keys, split_keys
from ..geometry.equation import Computed
from ..geometry.equations import ANGULAR, EQUATIONS, NEEDS, POINT_COUNT
from ..geometry.plane import PlaneFrame
from ..network.model import LENGTH, VECTOR, Kind, Observations
from ..network.settings import Settings
from ..network.units import wrap
from ..progress import checkpoint
from ..sparse.normals import Rows
from .extra_unknowns import ExtraUnknowns

POSITION, HEIGHT = 0, 1  # the two dimensions of a point: each is fixed, adjusted or left out as a whole
CHUNK = 50_000  # rows at a time: they stay in the processor's cache, and Cancel gets its turn
SHORTEST_SIGHT = 1e-3  # metres: keeps a misfit from being divided by zero


@dataclass(frozen=True)
class Estimate:
    positions: np.ndarray
    orientations: np.ndarray
    parameters: dict[str, float]  # the extra unknowns, by their keys


class _Batch(NamedTuple):
    """Observations of one type, and their places among all."""

    kind: Kind
    rows: np.ndarray
    observations: Observations
    groups: tuple[np.ndarray, np.ndarray] | None


class _Term(NamedTuple):
    """One entry in each of a batch's equations: the unknown's index, and the derivative by it."""

    column: np.ndarray | int
    coefficient: np.ndarray | float


def by_axis(by_dimension: np.ndarray) -> np.ndarray:
    """Columns for position and height, as columns for east, north and height."""
    return by_dimension[:, [POSITION, POSITION, HEIGHT]]


def known_dimensions(positions: np.ndarray) -> np.ndarray:
    """Whether each point has a position, and a height."""
    return np.isfinite(positions[:, 1:])


def needed_dimensions(observations: Observations, count: int) -> np.ndarray:
    """Whether the observations concern each point's position, and its height."""
    needed = np.zeros((count, 2), bool)
    for dimension in (POSITION, HEIGHT):
        concerned = NEEDS[:, dimension][observations.kind]
        needed[observations.ends[:, concerned], dimension] = True
    return needed


def computable(observations: Observations, known: np.ndarray) -> np.ndarray:
    """The rows whose points all have what the row needs. `known` has a column for positions and one for heights."""
    possible = np.ones(len(observations), bool)
    for dimension in (POSITION, HEIGHT):
        known_at_all_ends = known[:, dimension][observations.ends].all(axis=0)
        possible &= known_at_all_ends | ~NEEDS[observations.kind, dimension]
    return possible


def reduced(observations: Observations, differences: np.ndarray) -> np.ndarray:
    """The differences, with those of angles brought within half a turn."""
    return np.where(ANGULAR[observations.kind], wrap(differences), differences)


def medians(labels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """A middle value for each label from 0 to `count`, all of which must occur."""
    sizes = np.bincount(labels, minlength=count)
    by_label_and_value = np.lexsort((values, labels))
    middles = np.cumsum(sizes) - (sizes + 1) // 2
    return values[by_label_and_value[middles]]


class Model:
    """Numbers the unknowns: coordinates, then an orientation for each set, then the extra parameters.

    `index` gives the number of each coordinate (point, axis), or `size` where it is no unknown. `point_of` gives
    the point of each unknown, or -1 for an extra parameter.
    """

    def __init__(self, frame: PlaneFrame, observations: Observations, unknown: np.ndarray, settings: Settings) -> None:
        self.frame = frame
        self.observations = observations
        self.settings = settings
        self._sets = distinct(_set_keys(observations)[observations.kind == Kind.DIRECTION])

        adjusted = by_axis(unknown)
        self.coordinates = int(adjusted.sum())
        first_parameter = self.coordinates + len(self._sets)
        self.orientations = slice(self.coordinates, first_parameter)
        self.extra = ExtraUnknowns(observations, settings, first_parameter)
        self.parameters = self.extra.index
        self.size = self.extra.end
        self._batches = self._batches_of(observations)

        self.index = np.full(adjusted.shape, self.size)
        self.index[adjusted] = np.arange(self.coordinates)
        stations, _ = split_keys(self._sets)
        self.point_of = np.concatenate([np.nonzero(adjusted)[0], stations, np.full(len(self.parameters), -1)])

    def _batches_of(self, observations: Observations) -> list[_Batch]:
        batches = []
        for of_type in groups(observations.kind):
            kind = Kind(observations.kind[of_type[0]])
            for start in range(0, len(of_type), CHUNK):
                rows = of_type[start : start + CHUNK]
                chunk = observations.take(rows)
                batches.append(_Batch(kind, rows, chunk, self.extra.groups_of(chunk)))
        return batches

    def set_of(self, observations: Observations) -> np.ndarray:
        """Each row's orientation, counted from 0; the number of sets where the model has no such set."""
        keys = _set_keys(observations)
        place = np.searchsorted(self._sets, keys)
        found = np.append(self._sets, -1)[place] == keys
        return np.where(found, place, len(self._sets))

    def first_estimate(self, positions: np.ndarray) -> Estimate:
        """Each set is oriented on the median of its sights, so that one blunder does not turn it."""
        parameters = self.extra.defaults()
        unoriented = Estimate(positions, np.zeros(len(self._sets)), parameters)
        directions = self.observations.take(np.flatnonzero(self.observations.kind == Kind.DIRECTION))
        if not np.isfinite(directions.value).any():
            return unoriented
        sets = self.set_of(directions)
        azimuths = self.linearise(unoriented, directions)[0]
        offsets = np.nan_to_num(azimuths - directions.value)
        # Angles have no order, so the median is taken of the differences from their mean.
        mean = np.arctan2(np.bincount(sets, np.sin(offsets)), np.bincount(sets, np.cos(offsets)))
        orientations = mean + medians(sets, wrap(offsets - mean[sets]), len(mean))
        return Estimate(positions, orientations, parameters)

    def linearise(self, estimate: Estimate, others: Observations | None = None) -> tuple[np.ndarray, Rows]:
        """The computed values and the design matrix, of the model's own observations or of `others`."""
        batches = self._batches if others is None else self._batches_of(others)
        count = sum(len(batch.rows) for batch in batches)
        width = max((self._term_count(batch.kind) for batch in batches), default=1)
        values = np.empty(count)
        columns = np.full((width, count), self.size, np.int32)
        coefficients = np.zeros((width, count))
        placement = self.frame.place(estimate.positions)
        for batch in batches:
            checkpoint()
            parameters = self.extra.values(batch.kind, batch.observations, batch.groups, estimate.parameters)
            with np.errstate(divide="ignore", invalid="ignore"):  # coincident points give NaN, and are reported
                computed = EQUATIONS[batch.kind].compute(placement, batch.observations, parameters)
            values[batch.rows] = computed.value
            terms = self._terms(batch, computed)
            if batch.kind == Kind.DIRECTION:
                sets = self.set_of(batch.observations)
                values[batch.rows] -= np.append(estimate.orientations, np.nan)[sets]
                terms.append(_Term(np.where(sets < len(self._sets), self.coordinates + sets, self.size), -1.0))
            for place, term in enumerate(terms):
                is_unknown = term.column < self.size
                columns[place, batch.rows] = term.column
                coefficients[place, batch.rows] = term.coefficient * is_unknown
        return values, Rows(columns, coefficients, self.size)

    def _terms(self, batch: _Batch, computed: Computed) -> list[_Term]:
        """Those of the coordinates and of the extra parameters."""
        rows = batch.observations
        terms = []
        for points, gradient in zip((rows.station, rows.target, rows.backsight), computed.gradients):
            for axis in EQUATIONS[batch.kind].axes:
                terms.append(_Term(self.index[points, axis], gradient[:, axis]))
        for name, derivative in computed.by_parameter.items():
            if name in self.extra.names:
                terms.append(_Term(self.extra.columns(name, batch.groups), derivative))
        return terms

    def _term_count(self, kind: Kind) -> int:
        equation = EQUATIONS[kind]
        count = equation.points * len(equation.axes)
        count += sum(name in self.extra.names for name in equation.parameters)
        if kind == Kind.DIRECTION:
            count += 1  # the orientation
        return count

    def shifts(self, step: np.ndarray) -> np.ndarray:
        """A vector of the unknowns as a shift (east, north, up) of every point."""
        return np.append(step, 0.0)[self.index]

    def moved(self, estimate: Estimate, step: np.ndarray) -> Estimate:
        parameters = dict(estimate.parameters)
        for name, index in self.parameters.items():
            parameters[name] += float(step[index])
        positions = self.frame.shifted(estimate.positions, self.shifts(step))
        return Estimate(positions, estimate.orientations + step[self.orientations], parameters)

    def edges(self, pairs: np.ndarray) -> np.ndarray:
        """The pairs of points that the normal equations couple, given the `pairs` of correlated rows."""
        ends = self.observations.ends
        station, target, backsight = ends[:, POINT_COUNT[self.observations.kind] == 3]
        within_angles = [np.array([target, backsight]), np.array([station, backsight])]
        between_rows = [np.array([one, other]) for one in ends[:, pairs[0]] for other in ends[:, pairs[1]]]
        return np.concatenate([ends[:2], *within_angles, *between_rows], axis=1)


def _set_keys(observations: Observations) -> np.ndarray:
    return pair_keys(observations.station, observations.set)


def misfits(
    frame: PlaneFrame, observations: Observations, positions: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Computed minus observed at `positions`: in metres or radians, and as a share of the sight's length.

    The share is 0 for heights and coordinates, which are linear, and pi where the ends coincide.
    """
    no_unknowns = np.zeros((len(positions), 2), bool)
    model = Model(frame, observations, no_unknowns, settings)
    values, design = model.linearise(model.first_estimate(positions))
    differences = reduced(observations, values - observations.value)

    station, target = np.nan_to_num(positions)[observations.ends[:2]]
    length = np.where(observations.are(*LENGTH), observations.value, np.linalg.norm(target - station, axis=1))
    reach = np.where(observations.are(*LENGTH, *VECTOR), np.maximum(length, SHORTEST_SIGHT), np.inf)
    reach[ANGULAR[observations.kind]] = 1.0  # radians are a share already
    has_direction = np.isfinite(design.coefficients).all(axis=0)
    return differences, np.where(has_direction, np.abs(differences) / reach, np.pi)
