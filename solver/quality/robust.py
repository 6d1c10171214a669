"""Robust adjustment by reweighting: Huber (1964), the Danish method (Krarup, Juhl and Kubik 1980) and the L1 norm."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..adjustment.iteration import CONVERGED, Iteration, resumed
from ..adjustment.model import known_dimensions
from ..adjustment.result import AnyResult, Result
from ..adjustment.statistics import summarise
from ..errors import Finding
from ..language import listing, tr
from ..network.model import Network

HUBER = 1.5  # standardised corrections up to this keep their weight: a usual choice
DANISH = 3.0  # the same for the Danish method, whose weights then fall exponentially
LEAST_WEIGHT = 1e-7  # a row keeps this share, so that the normal equations stay regular
MOST_ROUNDS = 300  # the L1 norm converges slowly, and can take over two hundred
LEAST_REDUNDANCY = 0.01  # a row with less has hardly any correction, and standardising would only magnify rounding
MEDIAN_TO_SD = 1.4826  # of normal errors: the sd over the median absolute error
LEAST_DOF_FOR_SCALE = 10  # with fewer degrees of freedom the median says too little about the scatter
L1_ZERO = 1e-4  # of an sd: a smaller correction counts as this, or its weight would be infinite
L1_CONVERGED = CONVERGED / 10  # the L1 iteration creeps, so its steps are small well before its end
REPORTED_WEIGHT = 0.25  # the message says "a quarter"


def reweighted(result: AnyResult) -> AnyResult:
    """Goes on from a least-squares result, and gives a new one of the same kind."""
    iteration = resumed(result.solution)
    if result.settings.robust == "l1":
        settled = _minimise_l1_norm(iteration)
    else:
        settled = _weigh_down_large_corrections(iteration, result)
    weight = np.full(len(result.used), np.nan)
    weight[result.solution.rows] = iteration.robust_weight
    robust = _robust_result(iteration, weight, result)
    return replace(result, **robust.common_fields()).noting(*_findings(result.network, weight, settled))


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


def _weigh_down_large_corrections(iteration: Iteration, least_squares: Result) -> bool:
    """The Danish method depends on where it starts, so it goes on from Huber's solution."""
    redundancy = least_squares.redundancy[least_squares.solution.rows]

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
    if least_squares.settings.robust == "danish":
        settled = _reweigh(iteration, danish_weights)
    return settled


def _robust_result(iteration: Iteration, weight: np.ndarray, least_squares: Result) -> Result:
    result = summarise(iteration.solution(), known_dimensions(least_squares.positions), planned=False)
    # A row is tested against its stated precision, so the variance that the lower weight added is taken off again.
    added_variance = result.sd**2 * (1 / weight - 1)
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
