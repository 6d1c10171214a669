"""The inverse of the normal equations, with held observations and the datum as low-rank corrections."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ..progress import checkpoint
from ..sparse.machine import require_memory
from ..sparse.normals import Rows, Symmetric
from .datum import Datum
from .factoring import Inverse

BYTES_A_HOLD = 32.0  # for each unknown and held observation: four dense matrices of doubles
INDEPENDENT = 1e-11  # the eigenvalues have the mean 1; one below this is a hold that the others already imply


class OuterProduct(NamedTuple):
    """The matrix left·rightᵀ, which is subtracted from the inverse."""

    left: np.ndarray
    right: np.ndarray


class Cofactors:
    """Q = S·(N⁻¹ − Y·Yᵀ)·Sᵀ, where Y makes the `held` rows exact and S = I − G·Bᵀ is the datum's transformation.

    With H for the held rows, Y·Yᵀ = N⁻¹·Hᵀ·(H·N⁻¹·Hᵀ)⁻¹·H·N⁻¹: least squares with constraints (Koch 1999).
    """

    def __init__(self, inverse: Inverse, design: Rows, weights: Symmetric, held: np.ndarray, datum: Datum) -> None:
        self.inverse = inverse
        self.design = design
        self.weights = weights
        self.held = held
        self.datum = datum
        self.holding = np.zeros((design.size, 0))  # Y
        self._hold_combinations = np.zeros((len(held), 0))  # of the held rows, one for each column of Y
        if len(held):
            self._hold()

    def _hold(self) -> None:
        require_memory(BYTES_A_HOLD * self.design.size * len(self.held))
        loads = self.design.dense(self.held)
        response = self.inverse.solve(loads)
        cofactors = loads.T @ response
        # A row between fixed points has no cofactor, and holds nothing.
        to_unit = np.where(cofactors.diagonal() > 0, cofactors.diagonal(), np.inf) ** -0.5
        strength, combinations = np.linalg.eigh(cofactors * np.outer(to_unit, to_unit))
        independent = strength > INDEPENDENT
        self._hold_combinations = to_unit[:, None] * combinations[:, independent] / np.sqrt(strength[independent])
        self.holding = response @ self._hold_combinations

    @property
    def dependent_holds(self) -> int:
        return len(self.held) - self.holding.shape[1]

    def step(self, design: Rows, misclosure: np.ndarray) -> np.ndarray:
        """The shift that minimises the weighted squares of `misclosure + design·shift`, and meets the held rows."""
        step = -self.inverse.solve(design.transposed_times(self.weights.times(misclosure)))
        if len(self.held):
            missed = (misclosure + design.times(step))[self.held]
            step -= self.holding @ (self._hold_combinations.T @ missed)
        return step

    def steps(self, misclosures: np.ndarray) -> np.ndarray:
        """(case, unknown): the `step` for each of several misclosures (case, row), in one solve."""
        loads = np.column_stack([self.design.transposed_times(self.weights.times(each)) for each in misclosures])
        steps = -self.inverse.solve(loads)
        if len(self.held):
            missed = misclosures[:, self.held].T + self.design.dense(self.held).T @ steps
            steps -= self.holding @ (self._hold_combinations.T @ missed)
        return steps.T

    def times(self, loads: np.ndarray) -> np.ndarray:
        """Q times a vector, or times each column of a matrix."""
        motions, constraints = self.datum.motions, self.datum.constraints
        product = self._solve_with_holds(loads - constraints @ (motions.T @ loads))
        return product - motions @ (constraints.T @ product)

    def columns(self, unknowns: np.ndarray) -> np.ndarray:
        """Those of Q, at one solve each."""
        loads = np.zeros((self.design.size, len(unknowns)))
        loads[unknowns, np.arange(len(unknowns))] = 1
        return self.times(loads)

    def _solve_with_holds(self, loads: np.ndarray) -> np.ndarray:
        return self.inverse.solve(loads) - self.holding @ (self.holding.T @ loads)

    @functools.cached_property
    def selected(self) -> np.ndarray:
        """The entries of the factor's inverse on its pattern."""
        checkpoint("inverse")
        return self.inverse.factor.selected_inverse()

    @functools.cached_property
    def datum_terms(self) -> list[OuterProduct]:
        """S·M·Sᵀ = M − G·Rᵀ − R·Gᵀ, with the response R = M·B − G·(Bᵀ·M·B) / 2."""
        motions, constraints = self.datum.motions, self.datum.constraints
        if not motions.shape[1]:
            return []
        response = self._solve_with_holds(constraints)
        response -= motions @ (constraints.T @ response) / 2
        return [*map(OuterProduct, motions.T, response.T), *map(OuterProduct, response.T, motions.T)]

    @property
    def inner_terms(self) -> list[OuterProduct]:
        """Those that no datum changes: of the soft motions, and of the held rows."""
        soft = [OuterProduct(-column, column) for column in self.inverse.soft.T]
        return soft + [OuterProduct(column, column) for column in self.holding.T]

    def entries(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Of unknowns of one point, or of points that an observation joins. The padding index gives zero."""
        values = self.selected[self.inverse.factor.pattern.slots(first, second)]
        for left, right in self.inner_terms + self.datum_terms:
            values -= np.append(left, 0.0)[first] * np.append(right, 0.0)[second]
        return values

    def blocks(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(pair, axis, axis), from the indices (pair, axis) of two lists of points."""
        axes = range(first.shape[1])
        by_axes = [[self.entries(first[:, row], second[:, column]) for column in axes] for row in axes]
        return np.array(by_axes).transpose(2, 0, 1)
