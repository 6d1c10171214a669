"""The inverse of the normal equations, with held observations and the datum as low-rank corrections."""

from __future__ import annotations

import functools

import numpy as np

from ..progress import checkpoint
from ..sparse.cholesky import Factor
from ..sparse.machine import require_memory
from ..sparse.normals import Rows, Symmetric
from .datum import Datum


class Cofactors:
    """Q = S·(N⁻¹ − Y·Yᵀ)·Sᵀ, where Y makes the `held` rows exact and S is the datum's transformation."""

    def __init__(self, factor: Factor, design: Rows, weights: Symmetric, held: np.ndarray, datum: Datum) -> None:
        self.factor, self.design, self.weights, self.held, self.datum = factor, design, weights, held, datum
        self.holding, self._mixing = np.zeros((design.size, 0)), np.zeros((len(held), 0))
        if len(held):
            require_memory(32.0 * design.size * len(held))
            scale = np.sqrt(weights.diagonal[held])
            loads = design.dense(held) * scale
            response = factor.solve(loads)
            strength, combinations = np.linalg.eigh(loads.T @ response)
            independent = strength > 1e-11
            combinations = combinations[:, independent] / np.sqrt(strength[independent])
            self.holding, self._mixing = response @ combinations, combinations * scale[:, None]

    @property
    def dependent_holds(self) -> int:
        return len(self.held) - self.holding.shape[1]

    def step(self, design: Rows, misclosure: np.ndarray) -> np.ndarray:
        """The shift that minimises the weighted squares of `misclosure + design·shift`, and meets the held rows."""
        step = -self.factor.solve(design.transposed_times(self.weights.times(misclosure)))
        if len(self.held):
            step -= self.holding @ (self._mixing.T @ (misclosure + design.times(step))[self.held])
        return step

    def times(self, loads: np.ndarray) -> np.ndarray:
        """Q times a vector, or times each column of a matrix."""
        motions, constraints, _ = self.datum
        product = self._solve(loads - constraints @ (motions.T @ loads))
        return product - motions @ (constraints.T @ product)

    def _solve(self, loads: np.ndarray) -> np.ndarray:
        return self.factor.solve(loads) - self.holding @ (self.holding.T @ loads)

    @functools.cached_property
    def selected(self) -> np.ndarray:
        checkpoint("inverse")
        return self.factor.selected_inverse()

    @functools.cached_property
    def datum_terms(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Pairs (u, v) whose products u·vᵀ the S-transformation subtracts."""
        motions, constraints, _ = self.datum
        if not motions.shape[1]:
            return []
        response = self._solve(constraints)
        response -= motions @ (constraints.T @ response) / 2
        return [*zip(motions.T, response.T), *zip(response.T, motions.T)]

    @property
    def hold_terms(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(column, column) for column in self.holding.T]

    def entries(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Of unknowns of one point, or of points that an observation joins. The padding index gives zero."""
        values = self.selected[self.factor.pattern.slots(first, second)]
        for left, right in self.hold_terms + self.datum_terms:
            values -= np.append(left, 0.0)[first] * np.append(right, 0.0)[second]
        return values

    def blocks(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(pair, axis, axis), from the indices (pair, axis) of two lists of points."""
        axes = range(first.shape[1])
        return np.array(
            [[self.entries(first[:, row], second[:, column]) for column in axes] for row in axes]
        ).transpose(2, 0, 1)
