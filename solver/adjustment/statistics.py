"""From a solution to its result: precision of the points, and reliability of the observations (Baarda 1968)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.ellipses import turned_covariance
from ..geometry.equations import ANGULAR
from ..network.units import modulo
from ..progress import checkpoint
from ..sparse.normals import Symmetric
from .model import computable, reduced
from .result import Result
from .solution import Solution

TESTABLE = 1e-7  # redundancy below this is rounding


class Reliability(NamedTuple):
    """Diagonals of A·Q·Aᵀ, of Qvv·P and of P·Qvv·P, and the largest own shift for a unit blunder."""

    adjusted_cofactor: np.ndarray
    redundancy: np.ndarray
    blunder_weight: np.ndarray
    influence: np.ndarray


def reliability(solution: Solution) -> Reliability:
    cofactors = solution.cofactors
    design, weights, pairs = cofactors.design, cofactors.weights, cofactors.weights.pairs
    own = solution.normals.spread(cofactors.selected, design)
    between = solution.normals.spread_between(cofactors.selected, design)

    def subtract(terms: list[tuple[np.ndarray, np.ndarray]]) -> None:
        for left, right in terms:
            checkpoint()
            at_columns, seen = np.append(left, 0.0)[design.columns], design.times(right)
            own[:] -= at_columns * seen
            between[:] -= at_columns[:, pairs] * seen[pairs[::-1]]

    checkpoint("statistics")
    subtract(cofactors.hold_terms)
    adjusted = Symmetric(
        (own * design.coefficients).sum(axis=0), pairs, (between[:, 0] * design.coefficients[:, pairs[0]]).sum(axis=0)
    )
    count = len(adjusted.diagonal)
    redundancy = (
        1
        - adjusted.diagonal * weights.diagonal
        - np.bincount(pairs.ravel(), np.tile(adjusted.mixed * weights.mixed, 2), count)
    )
    blunder_weight = weights.diagonal - solution.weights.sandwich_diagonal(
        solution.sd / np.sqrt(solution.robust_weight), adjusted
    )
    subtract(cofactors.datum_terms)
    own *= weights.diagonal
    for shifts, more in zip(own, between):
        shifts += np.bincount(pairs.ravel(), (more * weights.mixed).ravel(), count)
    own[design.columns >= solution.model.coordinates] = 0
    influence = np.zeros(count)
    for end in solution.observations.ends:
        at_end = np.append(solution.model.point_of, -1)[design.columns] == end
        influence = np.maximum(influence, np.einsum("ij,ij,ij->j", own, own, at_end))
    adjusted.diagonal[solution.held] = redundancy[solution.held] = blunder_weight[solution.held] = 0
    redundancy[np.abs(redundancy) < TESTABLE] = 0
    blunder_weight[blunder_weight < TESTABLE * weights.diagonal] = np.nan
    return Reliability(adjusted.diagonal, redundancy, blunder_weight, np.sqrt(influence))


def summarise(solution: Solution, known: np.ndarray, planned: bool) -> Result:
    """`known` marks the positions and heights that the result reports."""
    network, model, cofactors = solution.network, solution.model, solution.cofactors
    observations = network.observations
    checked = reliability(solution)

    def by_row(values: np.ndarray) -> np.ndarray:
        full = np.full(len(observations), np.nan)
        full[solution.rows] = values
        return full

    positions = np.where(known[:, [0, 0, 1]], solution.estimate.positions, np.nan)
    north = solution.frame.grid_north(positions)
    blocks = turned_covariance(cofactors.blocks(model.index, model.index), np.nan_to_num(north))
    absent = model.index == model.size
    blocks[absent[:, :, None] | absent[:, None, :]] = np.nan

    used = np.zeros(len(observations), bool)
    used[solution.rows] = True
    adjusted = by_row(solution.computed)
    spare = np.flatnonzero(~used)
    spare = spare[computable(observations.take(spare), known)]
    if len(spare):
        adjusted[spare] = model.linearise(solution.estimate, observations.take(spare))[0]
    correction = np.full(len(used), np.nan) if planned else reduced(observations, adjusted - observations.value)
    if not planned:
        correction[solution.rows[solution.held]] = 0
    angular = ANGULAR[observations.kind]
    adjusted = np.where(
        np.isfinite(correction), observations.value + correction, np.where(angular, modulo(adjusted), adjusted)
    )
    defect = cofactors.datum.motions.shape[1]
    return Result(
        network=network,
        settings=solution.settings,
        solution=solution,
        planned=planned,
        positions=positions,
        north=north,
        cofactors=blocks,
        used=used,
        adjusted=adjusted,
        correction=correction,
        sd=np.where(used, by_row(solution.sd), observations.sd),
        adjusted_cofactor=by_row(checked.adjusted_cofactor),
        redundancy=by_row(checked.redundancy),
        blunder=by_row(-cofactors.weights.times(correction[solution.rows]) / checked.blunder_weight),
        blunder_sd=by_row(checked.blunder_weight**-0.5),
        influence=by_row(checked.influence),
        squares=0.0 if planned else cofactors.weights.square(correction[solution.rows]),
        unknowns=model.size,
        defect=defect,
        dof=len(solution.rows) - model.size + defect - cofactors.dependent_holds,
        iterations=solution.iterations,
    )
