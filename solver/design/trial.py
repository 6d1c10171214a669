"""A plan on trial: its dense cofactor matrix, and what adding or dropping each sight would do.

Adding a row a of variance s² changes the cofactors Q by −Qaᵀ·aQ / (s² + aQaᵀ), and dropping it by +Qaᵀ·aQ / (s² − aQaᵀ)
(Sherman and Morrison 1950). A list of sights is an array (2, sight): two rows each, or a single row twice.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..network.model import Kind, Use
from .demands import ALWAYS, Pairs, Variances, demands_of

# A faint prior keeps the matrix regular while points are still loose.
PRIOR_SD = 10.0  # metres, for a coordinate
PRIOR_WEIGHT_OF_OTHERS = 1.0  # of an orientation or an extra unknown, which is next to nothing for their sizes
DATUM_WEIGHT = 1e10  # holds a free network's datum to a hundredth of a millimetre
HELD_SHARE = 1e-4  # of its variance, which makes a held row as good as exact
LEAST_REDUNDANCY = 1e-12  # keeps the effect of dropping an unchecked row finite
MOST_UPDATES = 20  # rounding piles up, so the inverse is then made afresh
SMALL_MATRIX = 40  # unknowns below which a fresh inverse is no slower than an update
ADD, DROP = +1, -1


class _Response(NamedTuple):
    """The demands' functions times the cofactors (demand, unknown), and the variances of those functions."""

    east: np.ndarray
    north: np.ndarray
    variances: Variances


class _Effect(NamedTuple):
    """Of one row of each sight: its covariances (sight, demand) with the demands, and the factor on their products."""

    east: np.ndarray
    north: np.ndarray
    gain: np.ndarray

    def change(self) -> Variances:
        gain = self.gain[:, None]
        return Variances(gain * self.east * self.east, gain * self.north * self.north, gain * self.east * self.north)


def single_rows(rows: np.ndarray) -> np.ndarray:
    """A list of sights of one row each."""
    return np.tile(rows, (2, 1))


class Trial:
    """`whole` is a pre-analysis with every candidate; its rows from `first` on are the candidates."""

    def __init__(self, whole: Result, first: int) -> None:
        solution = whole.solution
        self.whole = whole
        self.rows = solution.observations
        self.optional = solution.rows >= first
        self.design = solution.design.dense(np.arange(len(solution.rows))).T
        self.variance = np.where(self.rows.use == Use.HOLD, HELD_SHARE, 1) * solution.sd**2
        self.points = np.flatnonzero(solution.unknown[:, 0])
        self.pairs = Pairs.joined_by(self.rows)
        self.demands = demands_of(whole, self.points, self.pairs, self.design, self.variance)
        self._sparse = solution.design
        self._sets = np.where(self.rows.kind == Kind.DIRECTION, solution.model.set_of(self.rows), -1)
        self._base = self._normals_without_candidates()
        self.choose(np.zeros(len(self.optional), bool))

    def _normals_without_candidates(self) -> np.ndarray:
        """Of the rows that the plan already has, the datum and the prior."""
        solution = self.whole.solution
        weights = solution.weights.matrix(np.sqrt(self.variance))
        given = self.design * ~self.optional[:, None]
        weighted = np.array([weights.times(column) for column in given.T]).T
        datum = solution.cofactors.datum.constraints
        if datum.size:
            datum = np.linalg.qr(datum)[0]
        is_coordinate = np.arange(solution.model.size) < solution.model.coordinates
        prior = np.where(is_coordinate, PRIOR_SD**-2.0, PRIOR_WEIGHT_OF_OTHERS)
        return given.T @ weighted + DATUM_WEIGHT * datum @ datum.T + np.diag(prior)

    def choose(self, chosen: np.ndarray) -> None:
        """Start from these rows, with a fresh inverse."""
        self.chosen = chosen | ~self.optional
        added = chosen & self.optional
        rows = self.design[added]
        normal = self._base + rows.T @ (rows / self.variance[added, None])
        to_unit_diagonal = normal.diagonal() ** -0.5  # the weights differ too widely to invert the matrix as it is
        scale = np.outer(to_unit_diagonal, to_unit_diagonal)
        self.cofactors = np.linalg.inv(normal * scale) * scale
        self._updates = 0

    def added_rows(self) -> np.ndarray:
        """The candidates that are in the plan."""
        return np.flatnonzero(self.chosen & self.optional)

    def add(self, rows: np.ndarray) -> None:
        self.chosen = self._chosen_with(rows, True)
        self._updates += 1
        if self._updates > MOST_UPDATES or len(self.cofactors) < SMALL_MATRIX:
            self.choose(self.chosen)
            return
        for row in rows:
            response = self.cofactors @ self.design[row]
            total_variance = self.variance[row] + self.design[row] @ response
            self.cofactors = self.cofactors - np.outer(response, response / total_variance)

    def drop(self, rows: np.ndarray) -> None:
        """An update that drops a row can lose most of its digits, so the inverse is made afresh."""
        self.choose(self._chosen_with(rows, False))

    def _chosen_with(self, rows: np.ndarray, present: bool) -> np.ndarray:
        chosen = self.chosen.copy()
        chosen[rows] = present
        return chosen

    def _rows_in_pair(self) -> np.ndarray:
        return np.bincount(self.pairs.of_row, self.chosen, len(self.pairs.low))

    def active(self) -> np.ndarray:
        """The demands that hold for the chosen rows."""
        pair, row = self.demands.pair, self.demands.row
        pair_is_measured = (pair == ALWAYS) | (self._rows_in_pair()[pair] > 0)
        row_is_measured = (row == ALWAYS) | self.chosen[row]
        return np.flatnonzero(pair_is_measured & row_is_measured)

    def lapsing(self, sights: np.ndarray, demands: np.ndarray) -> np.ndarray:
        """(sight, demand): the demands that go away with the sight."""
        first, second = sights
        pair = self.pairs.of_row[first]
        is_last_of_pair = self._rows_in_pair()[pair] == np.where(first == second, 1, 2)
        on_its_pair = self.demands.pair[demands] == pair[:, None]
        row = self.demands.row[demands]
        return (on_its_pair & is_last_of_pair[:, None]) | (row == first[:, None]) | (row == second[:, None])

    def _response(self, demands: np.ndarray) -> _Response:
        east, north = self.demands.east[demands], self.demands.north[demands]
        by_east, by_north = east @ self.cofactors, north @ self.cofactors
        variances = Variances(
            (by_east * east).sum(axis=1), (by_north * north).sum(axis=1), (by_east * north).sum(axis=1)
        )
        return _Response(by_east, by_north, variances)

    def now(self, demands: np.ndarray) -> Variances:
        """The variances of these demands, over their limits."""
        return self._response(demands).variances.over(self.demands.limit[demands])

    def ratios(self, demands: np.ndarray) -> np.ndarray:
        """Variance reached over variance allowed."""
        return self._response(demands).variances.larger() / self.demands.limit[demands]

    def failing(self) -> np.ndarray:
        demands = self.active()
        return demands[self.ratios(demands) > 1]

    def passes(self) -> bool:
        return bool((self.ratios(self.active()) <= 1).all())

    def after(self, sights: np.ndarray, demands: np.ndarray, sign: int) -> Variances:
        """The variances (sight, demand), over their limits, once a sight is added or dropped; `sign` says which."""
        response = self._response(demands)
        first, second = sights
        moves_points = ~self._alone_in_set(sign)

        gain = np.where(moves_points[first], 1 / self._pivot(first, sign), 0.0)
        of_first = _Effect(self._times_rows(response.east, first), self._times_rows(response.north, first), gain)

        # The second row meets the cofactors as the first has left them.
        cofactor = self._cofactor_between(first, second)
        through_first = (sign * gain * cofactor)[:, None]
        second_pivot = self._pivot(second, sign, taken_by_first=gain * cofactor**2)
        of_second = _Effect(
            self._times_rows(response.east, second) - through_first * of_first.east,
            self._times_rows(response.north, second) - through_first * of_first.north,
            np.where(moves_points[second] & (first != second), 1 / second_pivot, 0.0),
        )
        changed = [
            variance - sign * (one + other)
            for variance, one, other in zip(response.variances, of_first.change(), of_second.change())
        ]
        return Variances(*changed).over(self.demands.limit[demands])

    def _alone_in_set(self, sign: int) -> np.ndarray:
        """For each row, whether it would be the first or the last of its set, and so moves only the orientation."""
        in_its_set = np.bincount(self._sets + 1, self.chosen)[self._sets + 1]
        itself = 1 if sign == DROP else 0
        return (self._sets >= 0) & (in_its_set == itself)

    def _pivot(self, rows: np.ndarray, sign: int, taken_by_first: np.ndarray | float = 0.0) -> np.ndarray:
        """s² ± aQaᵀ."""
        variance = self.variance[rows]
        pivot = variance + sign * self._cofactor_between(rows, rows) - taken_by_first
        return np.maximum(pivot, LEAST_REDUNDANCY * variance)

    def _times_rows(self, matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(row, demand): `matrix` times the design rows, using their few entries."""
        padded = np.vstack([matrix.T, np.zeros(len(matrix))])
        return np.einsum("prd,pr->rd", padded[self._sparse.columns[:, rows]], self._sparse.coefficients[:, rows])

    def _cofactor_between(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """aQbᵀ for each pair of design rows."""
        columns = np.minimum(self._sparse.columns, len(self.cofactors) - 1)  # any column serves for the padding
        coefficients = self._sparse.coefficients
        cofactors = self.cofactors[columns[:, None, one], columns[None, :, other]]
        return np.einsum("ir,ijr,jr->r", coefficients[:, one], cofactors, coefficients[:, other])
