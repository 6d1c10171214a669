"""From a solution to its result: precision of the points, and reliability of the observations (Baarda 1968).

A is the design matrix, P the weights, Q the cofactors of the unknowns, and Qvv those of the corrections.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.ellipses import turned_covariance
from ..geometry.equations import ANGULAR
from ..network.units import modulo
from ..progress import checkpoint
from ..sparse.normals import Symmetric
from .cofactors import OuterProduct
from .model import by_axis, computable, reduced
from .result import Result
from .solution import Solution

TESTABLE = 1e-7  # redundancy below this is rounding


class Reliability(NamedTuple):
    """Diagonals of A·Q·Aᵀ, of Qvv·P and of P·Qvv·P, and the largest own shift for a unit blunder."""

    adjusted_cofactor: np.ndarray
    redundancy: np.ndarray
    blunder_weight: np.ndarray
    influence: np.ndarray


class _Responses:
    """The few entries of Q·Aᵀ that are needed: for each row, at the unknowns of its own equation.

    `own` (term, row) is the response to that row; `between` (term, side, pair) that to a row correlated with it.
    """

    def __init__(self, solution: Solution) -> None:
        self.design = solution.cofactors.design
        self.pairs = solution.weights.pairs
        self.own = solution.normals.spread(solution.cofactors.selected, self.design)
        self.between = solution.normals.spread_between(solution.cofactors.selected, self.design)

    def subtract(self, terms: list[OuterProduct]) -> None:
        for left, right in terms:
            checkpoint()
            at_unknowns = np.append(left, 0.0)[self.design.columns]
            in_rows = self.design.times(right)
            self.own -= at_unknowns * in_rows
            self.between -= at_unknowns[:, self.pairs] * in_rows[self.pairs[::-1]]

    def adjusted_cofactors(self) -> Symmetric:
        """A·Q·Aᵀ, where P has entries."""
        diagonal = (self.own * self.design.coefficients).sum(axis=0)
        mixed = (self.between[:, 0] * self.design.coefficients[:, self.pairs[0]]).sum(axis=0)
        return Symmetric(diagonal, self.pairs, mixed)

    def into_shifts(self, weights: Symmetric) -> np.ndarray:
        """Q·Aᵀ·P: the shifts (term, row) for a blunder of one unit. To save memory it overwrites `own`."""
        shifts = self.own
        shifts *= weights.diagonal
        for of_term, between in zip(shifts, self.between):
            of_term += np.bincount(self.pairs.ravel(), (between * weights.mixed).ravel(), len(of_term))
        return shifts


def reliability(solution: Solution) -> Reliability:
    cofactors, weights = solution.cofactors, solution.cofactors.weights
    responses = _Responses(solution)
    checkpoint("statistics")
    responses.subtract(cofactors.inner_terms)
    adjusted = responses.adjusted_cofactors()  # no datum changes these, so they are taken without its rounding
    responses.subtract(cofactors.datum_terms)
    influence = _largest_own_shift(solution, responses.into_shifts(weights))

    redundancy = _redundancy(adjusted, weights)
    redundancy[np.abs(redundancy) < TESTABLE] = 0
    blunder_weight = weights.diagonal - solution.weights.sandwich_diagonal(solution.weighted_sd, adjusted)
    blunder_weight[blunder_weight < TESTABLE * weights.diagonal] = np.nan

    adjusted.diagonal[solution.held] = 0
    redundancy[solution.held] = 0
    blunder_weight[solution.held] = np.nan
    return Reliability(adjusted.diagonal, redundancy, blunder_weight, influence)


def _redundancy(adjusted: Symmetric, weights: Symmetric) -> np.ndarray:
    """The diagonal of Qvv·P = I − A·Q·Aᵀ·P."""
    of_pairs = np.tile(adjusted.mixed * weights.mixed, 2)  # once for each of a pair's two rows
    from_correlations = np.bincount(weights.pairs.ravel(), of_pairs, len(weights.diagonal))
    return 1 - adjusted.diagonal * weights.diagonal - from_correlations


def _largest_own_shift(solution: Solution, shifts: np.ndarray) -> np.ndarray:
    """For each row, the longest of the shifts of its station, its target and its backsight."""
    columns, model = solution.cofactors.design.columns, solution.model
    shifts[columns >= model.coordinates] = 0
    point_of = np.append(model.point_of, -1)
    largest_square = np.zeros(len(solution.rows))
    for end in solution.observations.ends:
        at_end = point_of[columns] == end
        largest_square = np.maximum(largest_square, np.einsum("ij,ij,ij->j", shifts, shifts, at_end))
    return np.sqrt(largest_square)


def summarise(solution: Solution, known: np.ndarray, planned: bool) -> Result:
    """`known` marks the positions and heights that the result reports."""
    observations, rows, cofactors = solution.network.observations, solution.rows, solution.cofactors
    checked = reliability(solution)

    def by_row(values: np.ndarray) -> np.ndarray:
        full = np.full(len(observations), np.nan)
        full[rows] = values
        return full

    positions = np.where(by_axis(known), solution.estimate.positions, np.nan)
    north = solution.frame.grid_north(positions)
    used = np.zeros(len(observations), bool)
    used[rows] = True
    computed = _computed_values(solution, used, known)
    if planned:
        correction = np.full(len(observations), np.nan)
        squares = 0.0
    else:
        correction = reduced(observations, computed - observations.value)
        correction[rows[solution.held]] = 0
        squares = cofactors.weights.square(correction[rows])
    computed = np.where(ANGULAR[observations.kind], modulo(computed), computed)
    defect = cofactors.datum.motions.shape[1]
    return Result(
        network=solution.network,
        settings=solution.settings,
        solution=solution,
        planned=planned,
        positions=positions,
        north=north,
        cofactors=_point_cofactors(solution, north),
        used=used,
        adjusted=np.where(np.isfinite(correction), observations.value + correction, computed),
        correction=correction,
        sd=np.where(used, by_row(solution.sd), observations.sd * np.sqrt(observations.variance_scale)),
        adjusted_cofactor=by_row(checked.adjusted_cofactor),
        redundancy=by_row(checked.redundancy),
        blunder=by_row(-cofactors.weights.times(correction[rows]) / checked.blunder_weight),
        blunder_sd=by_row(checked.blunder_weight**-0.5),
        influence=by_row(checked.influence),
        squares=squares,
        unknowns=solution.model.size,
        defect=defect,
        dof=len(rows) - solution.model.size + defect - cofactors.dependent_holds,
        iterations=solution.iterations,
    )


def _point_cofactors(solution: Solution, north: np.ndarray) -> np.ndarray:
    """(point, axis, axis) along grid east, grid north and up; NaN for a coordinate that was not adjusted."""
    index = solution.model.index
    blocks = turned_covariance(solution.cofactors.blocks(index, index), np.nan_to_num(north))
    absent = index == solution.model.size
    blocks[absent[:, :, None] | absent[:, None, :]] = np.nan
    return blocks


def _computed_values(solution: Solution, used: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Of all observations whose points are known, those that were not used included."""
    observations = solution.network.observations
    computed = np.full(len(observations), np.nan)
    computed[solution.rows] = solution.computed
    unused = np.flatnonzero(~used)
    unused = unused[computable(observations.take(unused), known)]
    if len(unused):
        computed[unused] = solution.model.linearise(solution.estimate, observations.take(unused))[0]
    return computed
