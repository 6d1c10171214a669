"""Robust adjustment by reweighting: Huber (1964), the Danish method (Krarup, Juhl and Kubik 1980) and the L1 norm."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.factoring import Singular
from ..adjustment.iteration import CONVERGED, Iteration, resumed
from ..adjustment.model import known_dimensions
from ..adjustment.null_vector import moving_dimensions
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..adjustment.start.values import Start
from ..adjustment.statistics import summarise
from ..errors import Finding, NotConverged
from ..language import listing, tr
from ..network.model import Network
from ..network.settings import Settings
from .blunder_search import Blunder
from .gross_blunders import is_bent
from .snooping import SnoopedResult, blunders_of, screen, snoop, solve_despite_blunders

HUBER = 1.5  # standardised corrections up to this keep their weight: a usual choice
DANISH = 3.0  # the same for the Danish method, whose weights then fall exponentially
LEAST_WEIGHT = 1e-7  # a row keeps this share, so that the normal equations stay regular
GROSS = 1000.0  # sd: with the least weight, a larger correction would still count in the squares
MOST_ROUNDS = 300  # the L1 norm converges slowly, and can take over two hundred
LEAST_REDUNDANCY = 0.01  # a row with less has hardly any correction, and standardising would only magnify rounding
MEDIAN_TO_SD = 1.4826  # of normal errors: the sd over the median absolute error
LEAST_DOF_FOR_SCALE = 10  # with fewer degrees of freedom the median says too little about the scatter
L1_ZERO = 1e-4  # of an sd: a smaller correction counts as this, or its weight would be infinite
L1_CONVERGED = CONVERGED / 10  # the L1 iteration creeps, so its steps are small well before its end
REPORTED_WEIGHT = 0.25  # the message says "a quarter"


class _LeastSquares(NamedTuple):
    """The little that reweighting needs of the result that it goes on from."""

    redundancy: np.ndarray  # of the rows in use
    dof: int
    known: np.ndarray
    findings: tuple[Finding, ...]
    left_out: tuple[tuple[str, str], ...]
    blunders: tuple[Blunder, ...]


def adjust_robustly(network: Network, settings: Settings) -> Result:
    """Least squares, with data snooping if the settings ask for it, and then reweighting."""
    # No name holds the first result, so the memory of its factor is free for the reweighting.
    first_adjustment = snoop if settings.snoop else _least_squares
    iteration, least_squares = _going_on_from(first_adjustment(network, settings))
    return _reweighted(iteration, least_squares)


def _least_squares(network: Network, settings: Settings) -> Result:
    """Reweighting cannot bring back a network that gross blunders have bent, so those get no weight from the start."""
    plain = solve_despite_blunders(network, settings)
    if blunders_of(plain):
        return replace(plain, findings=tuple(each for each in plain.findings if each.code != "not_converged"))
    if is_bent(plain) or np.nanmax(np.abs(plain.correction / plain.sd)[plain.used]) > GROSS:
        return screen(network, settings) or plain
    return plain


def reweighted(result: Result) -> Result:
    """Goes on from a least-squares result, which stays as it is."""
    return _reweighted(*_going_on_from(result))


def _going_on_from(result: Result) -> tuple[Iteration, _LeastSquares]:
    least_squares = _LeastSquares(
        redundancy=result.redundancy[result.solution.rows],
        dof=result.dof,
        known=known_dimensions(result.positions),
        findings=result.findings,
        left_out=result.left_out,
        blunders=blunders_of(result),
    )
    return resumed(result.solution), least_squares


def _reweighted(iteration: Iteration, least_squares: _LeastSquares) -> Result:
    iteration, least_squares, settled = _reweighted_where_it_holds(iteration, least_squares)
    problem = iteration.problem
    weight = np.full(len(problem.network.observations), np.nan)
    weight[problem.rows] = iteration.robust_weight
    if not problem.settings.snoop:
        weight[[each.row for each in least_squares.blunders]] = 0
    result = _robust_result(iteration, weight, least_squares).noting(*_findings(problem.network, weight, settled))
    if least_squares.blunders:
        return SnoopedResult(**result.common_fields(), blunders=least_squares.blunders)
    return result


def _reweighted_where_it_holds(
    iteration: Iteration, least_squares: _LeastSquares
) -> tuple[Iteration, _LeastSquares, bool]:
    """Other weights move the neighbours of a weak point, so that its sights may no longer meet. It is then left out."""
    network, settings = iteration.problem.network, iteration.problem.settings
    positions = iteration.estimate.positions
    unsettled = np.zeros_like(iteration.problem.unknown)
    while True:
        try:
            if settings.robust == "l1":
                return iteration, least_squares, _minimise_l1_norm(iteration)
            return iteration, least_squares, _weigh_down_large_corrections(iteration, least_squares)
        except Singular as singular:
            moving = moving_dimensions(iteration.problem, iteration.estimate.positions, singular.motion)
        if not moving.any():
            raise NotConverged(tr("The robust adjustment does not converge. Use data snooping."))
        unsettled = unsettled | moving
        iteration, rest = _going_on_from(solve(network, settings, start=Start(positions, unsettled=unsettled)))
        findings = tuple(dict.fromkeys([*least_squares.findings, *rest.findings]))
        least_squares = rest._replace(findings=findings, blunders=least_squares.blunders)


def _corrections_in_sd(iteration: Iteration) -> np.ndarray:
    return np.abs(iteration.misclosure) / iteration.sd


def _reweigh(
    iteration: Iteration, weights_for: Callable[[np.ndarray], np.ndarray], converged: float = CONVERGED
) -> bool:
    """Weigh by the corrections and step, in turn. Says whether that settled."""
    for _ in range(MOST_ROUNDS):
        weights = np.maximum(weights_for(_corrections_in_sd(iteration)), LEAST_WEIGHT)
        weights[iteration.problem.held] = 1
        iteration.robust_weight = weights
        iteration.factor()
        if iteration.step() < converged:
            return True
    return False


def _minimise_l1_norm(iteration: Iteration) -> bool:
    def l1_weights(corrections: np.ndarray) -> np.ndarray:
        return 1 / np.maximum(corrections, L1_ZERO)

    settled = _reweigh(iteration, l1_weights, L1_CONVERGED)
    # The weights of the L1 iteration are unbounded; precision is stated with none above 1.
    iteration.robust_weight = np.clip(l1_weights(_corrections_in_sd(iteration)), LEAST_WEIGHT, 1)
    iteration.factor()
    return settled


def _weigh_down_large_corrections(iteration: Iteration, least_squares: _LeastSquares) -> bool:
    """The Danish method depends on where it starts, so it goes on from Huber's solution."""
    redundancy = least_squares.redundancy

    def standardised(corrections: np.ndarray) -> np.ndarray:
        values = corrections / np.sqrt(np.maximum(redundancy, LEAST_REDUNDANCY))
        if least_squares.dof < LEAST_DOF_FOR_SCALE:
            return values
        # Where all observations are worse than stated, their median sets the scale, or all would be weighted down.
        scatter = MEDIAN_TO_SD * float(np.median(values[redundancy > LEAST_REDUNDANCY]))
        return values / max(1.0, scatter)

    def huber_weights(corrections: np.ndarray) -> np.ndarray:
        return HUBER / np.maximum(standardised(corrections), HUBER)

    def danish_weights(corrections: np.ndarray) -> np.ndarray:
        return np.exp(1 - np.maximum(standardised(corrections) / DANISH, 1) ** 2)

    settled = _reweigh(iteration, huber_weights)
    if iteration.problem.settings.robust == "danish":
        settled = _reweigh(iteration, danish_weights)
    return settled


def _robust_result(iteration: Iteration, weight: np.ndarray, least_squares: _LeastSquares) -> Result:
    result = summarise(iteration.solution(), least_squares.known, planned=False)
    # A row is tested against its stated precision, so the variance that the lower weight added is taken off again.
    added_variance = result.sd**2 * (1 / np.maximum(weight, LEAST_WEIGHT) - 1)
    blunder_variance = np.maximum(result.blunder_sd**2 - added_variance, result.sd**2 * weight)
    return replace(
        result,
        weight=weight,
        blunder_sd=np.sqrt(blunder_variance),
        findings=least_squares.findings,
        left_out=least_squares.left_out,
    )


def _findings(network: Network, weight: np.ndarray, settled: bool) -> list[Finding]:
    findings = []
    rows = [row for row in np.argsort(weight).tolist() if weight[row] < REPORTED_WEIGHT]
    if rows:
        text = tr(
            "The robust adjustment gave these less than a quarter of their weight: {names}.",
            names=listing([network.describe(row) for row in rows]),
        )
        findings.append(Finding("weighted_down", text, observations=tuple(rows)))
    if not settled:
        text = tr(
            "The robust weights were still changing after {count} rounds; nearby solutions fit about as well.",
            count=MOST_ROUNDS,
        )
        findings.append(Finding("robust_unsettled", text))
    return findings
