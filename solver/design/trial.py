"""A plan on trial: its dense cofactor matrix, and what adding or dropping each sight would do, by rank-one updates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..network.model import Kind, Use
from ..quality.tolerances import allowed_between

# A faint prior keeps the matrix regular while points are still loose; a point counts as determined well below it.
PRIOR, DETERMINED = 10.0, 0.3
MARGIN = 1 - 2e-5  # more than the prior can flatter a variance
DATUM_WEIGHT = 1e10


class Demands(NamedTuple):
    """Pairs of linear functions (demand, unknown) whose larger variance must stay below `limit`.

    A demand holds always if `owner` is -1, and else only while a row of that owner is in the plan.
    """

    east: np.ndarray
    north: np.ndarray
    limit: np.ndarray
    owner: np.ndarray


def larger_variance(east: np.ndarray, north: np.ndarray, mixed: np.ndarray) -> np.ndarray:
    return (east + north) / 2 + np.sqrt(((east - north) / 2) ** 2 + mixed**2)


class Trial:
    """`whole` is a pre-analysis with every candidate; its rows from `first` on are the candidates."""

    def __init__(self, whole: Result, first: int) -> None:
        solution, settings = whole.solution, whole.settings
        self.whole, self.rows = whole, solution.observations
        size, self.optional = solution.model.size, solution.rows >= first
        self.design = solution.design.dense(np.arange(len(solution.rows))).T
        self.variance = np.where(self.rows.use == Use.HOLD, 1e-4, 1) * solution.sd**2
        self._sparse = solution.design
        self._sets = np.where(self.rows.kind == Kind.DIRECTION, solution.model.set_of(self.rows), -1)
        weights, bound = solution.weights.matrix(np.sqrt(self.variance)), solution.cofactors.datum.constraints
        given = self.design * ~self.optional[:, None]
        bound = np.linalg.qr(bound)[0] if bound.size else bound
        self._base = (
            given.T @ np.array([weights.times(column) for column in given.T]).T + DATUM_WEIGHT * bound @ bound.T
        )
        self._base += np.diag(np.where(np.arange(size) < solution.model.coordinates, PRIOR**-2.0, 1.0))

        unit = np.eye(size + 1)[:, :size]
        index, factor = solution.model.index, whole.ellipse_factor
        self.points = np.flatnonzero(solution.unknown[:, 0])
        limit = min((settings.tolerance_mm or np.inf) / 1000 / factor, DETERMINED) ** 2
        parts: list[tuple[np.ndarray, ...]] = [
            (
                unit[index[self.points, 0]],
                unit[index[self.points, 1]],
                np.full(len(self.points), limit),
                np.full(len(self.points), -1),
            )
        ]
        low, high = np.sort(self.rows.ends[:2], axis=0)
        keys, self.pair_of = np.unique(low << 32 | high, return_inverse=True)
        self._pairs = len(keys)
        low, high = keys >> 32, keys & 0xFFFFFFFF
        allowed = (
            allowed_between(np.hypot(*(whole.positions[low, :2] - whole.positions[high, :2]).T), settings) / factor
        )
        tested = np.flatnonzero(np.isfinite(allowed) & (low != high))
        parts.append(
            (
                *(unit[index[low[tested], axis]] - unit[index[high[tested], axis]] for axis in (0, 1)),
                allowed[tested] ** 2,
                tested,
            )
        )
        if settings.least_redundancy:
            tested = np.flatnonzero((self.rows.use == Use.YES) & (self.rows.target >= 0))
            parts.append(
                (
                    self.design[tested],
                    0 * self.design[tested],
                    (1 - settings.least_redundancy) * self.variance[tested],
                    self._pairs + tested,
                )
            )
        east, north, limits, owner = (np.concatenate(each) for each in zip(*parts))
        self.demands = Demands(east, north, np.maximum(limits * MARGIN, 1e-30), owner)
        self.choose(np.zeros(len(self.optional), bool))

    def choose(self, chosen: np.ndarray) -> None:
        """Start from these rows, with a fresh inverse."""
        self.chosen = chosen | ~self.optional
        rows = self.design[chosen & self.optional]
        normal = self._base + rows.T @ (rows / self.variance[chosen & self.optional, None])
        scale = np.outer(*[normal.diagonal() ** -0.5] * 2)
        self.cofactors, self._updates = np.linalg.inv(normal * scale) * scale, 0

    def switch(self, rows: np.ndarray) -> None:
        """Add rows that are out, and drop rows that are in."""
        adding = not self.chosen[rows].any()
        self.chosen = self.chosen ^ np.isin(np.arange(len(self.chosen)), rows)
        self._updates += 1
        if self._updates > 20 or not adding or len(self.cofactors) < 40:
            return self.choose(self.chosen)
        for row in rows:
            response = self.cofactors @ self.design[row]
            self.cofactors = self.cofactors - np.outer(
                response, response / (self.variance[row] + self.design[row] @ response)
            )

    def active(self) -> np.ndarray:
        present = np.concatenate([np.bincount(self.pair_of, self.chosen, self._pairs) > 0, self.chosen, [True]])
        return np.flatnonzero(present[self.demands.owner])

    def blocks(self, demands: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        east, north = self.demands.east[demands], self.demands.north[demands]
        by_east, by_north = east @ self.cofactors, north @ self.cofactors
        return (
            by_east,
            by_north,
            [(one * other).sum(axis=1) for one, other in ((by_east, east), (by_north, north), (by_east, north))],
        )

    def ratios(self, demands: np.ndarray) -> np.ndarray:
        """Variance reached over variance allowed."""
        return larger_variance(*self.blocks(demands)[2]) / self.demands.limit[demands]

    def passes(self) -> bool:
        return bool((self.ratios(self.active()) <= 1).all())

    def _seen(self, matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """`matrix` times the design rows, using their few entries."""
        padded = np.vstack([matrix.T, np.zeros(len(matrix))])
        return np.einsum("prd,pr->rd", padded[self._sparse.columns[:, rows]], self._sparse.coefficients[:, rows])

    def _between(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        columns, values = np.minimum(self._sparse.columns, len(self.cofactors) - 1), self._sparse.coefficients
        return np.einsum(
            "ir,ijr,jr->r",
            values[:, one],
            self.cofactors[columns[:, None, one], columns[None, :, other]],
            values[:, other],
        )

    def after(self, sights: np.ndarray, demands: np.ndarray, sign: int) -> list[np.ndarray]:
        """The variances east, north and mixed (sight, demand), over their limits, once a sight is added (+1) or dropped (-1).

        `sights` is (2, sight): two rows each, or the same row twice for a single one.
        """
        by_east, by_north, blocks = self.blocks(demands)
        first, second = sights
        lone = (self._sets >= 0) & (
            np.bincount(self._sets + 1, self.chosen)[self._sets + 1] == (sign < 0)
        )  # moves only its orientation
        east, north, east_2, north_2 = (self._seen(matrix, rows) for rows in sights for matrix in (by_east, by_north))
        gain = ~lone[first] / np.maximum(
            self.variance[first] + sign * self._between(first, first), 1e-12 * self.variance[first]
        )
        tie = self._between(first, second)
        gain_2 = (~lone[second] & (first != second)) / np.maximum(
            self.variance[second] + sign * self._between(second, second) - gain * tie**2, 1e-12 * self.variance[second]
        )
        east_2, north_2 = east_2 - (sign * gain * tie)[:, None] * east, north_2 - (sign * gain * tie)[:, None] * north
        products = ((east, east, east_2, east_2), (north, north, north_2, north_2), (east, north, east_2, north_2))
        return [
            (block - sign * (gain[:, None] * one * other + gain_2[:, None] * one_2 * other_2))
            / self.demands.limit[demands]
            for block, (one, other, one_2, other_2) in zip(blocks, products)
        ]

    def lapsing(self, sights: np.ndarray, demands: np.ndarray) -> np.ndarray:
        """(sight, demand): the demands that go away with the sight."""
        owner, pair = self.demands.owner[demands], self.pair_of[sights[0]]
        last = np.bincount(self.pair_of, self.chosen, self._pairs)[pair] == 1 + (sights[0] != sights[1])
        return (
            (owner == np.where(last, pair, -2)[:, None])
            | (owner == self._pairs + sights[0][:, None])
            | (owner == self._pairs + sights[1][:, None])
        )
