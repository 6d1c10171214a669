"""Robust adjustment by reweighting: Huber (1964), the Danish method (Krarup, Juhl and Kubik 1980) and the L1 norm."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..adjustment.iteration import CONVERGED, Solution
from ..adjustment.result import Result
from ..adjustment.statistics import summarise
from ..errors import Finding
from ..language import listing, tr

HUBER, DANISH = 1.5, 3.0
LEAST_WEIGHT = 1e-7
MOST_ROUNDS = 300


def _reweigh(solution: Solution, weights_of: Callable[[np.ndarray], np.ndarray], closeness: float = CONVERGED) -> bool:
    for _ in range(MOST_ROUNDS):
        solution.robust_weight = np.maximum(weights_of(np.abs(solution.misclosure) / solution.sd), LEAST_WEIGHT)
        solution.robust_weight[solution.held] = 1
        solution.factor()
        if solution.step() < closeness:
            return True
    return False


def reweighted(result: Result) -> Result:
    """Goes on from a least-squares result, whose solution it changes."""
    solution, method = result.solution, result.settings.robust
    redundancy = result.redundancy[solution.rows]
    checked = redundancy > 0.01

    def standardised(residuals: np.ndarray) -> np.ndarray:
        values = residuals / np.sqrt(np.maximum(redundancy, 0.01))
        # Where all observations are worse than stated, their median sets the scale, or all would be weighted down.
        return values / max(1.0, 1.4826 * float(np.median(values[checked]))) if result.dof >= 10 else values

    if method == "l1":
        settled = _reweigh(solution, lambda residuals: 1 / np.maximum(residuals, 1e-4), CONVERGED / 10)
        # The weights of the L1 iteration are unbounded; precision is stated with none above 1.
        solution.robust_weight = np.maximum(1 / np.maximum(np.abs(solution.misclosure) / solution.sd, 1), LEAST_WEIGHT)
        solution.factor()
    else:
        settled = _reweigh(solution, lambda residuals: HUBER / np.maximum(standardised(residuals), HUBER))
        if method == "danish":
            settled = _reweigh(
                solution, lambda residuals: np.exp(1 - np.maximum(standardised(residuals) / DANISH, 1) ** 2)
            )
    final = summarise(solution, np.isfinite(result.positions[:, 1:]), planned=False)
    weight = np.full(len(final.used), np.nan)
    weight[solution.rows] = solution.robust_weight
    blunder_sd = np.sqrt(np.maximum(final.blunder_sd**2 - final.sd**2 * (1 / weight - 1), final.sd**2 * weight))
    final = replace(
        final,
        weight=weight,
        blunder_sd=blunder_sd,
        findings=result.findings,
        left_out=result.left_out,
        blunders=result.blunders,
    )
    if rows := [row for row in np.argsort(weight).tolist() if weight[row] < 0.25]:
        text = tr(
            "The robust adjustment gave these less than a quarter of their weight: {names}.",
            names=listing([final.network.describe(row) for row in rows]),
        )
        final = final.noting(Finding("blunder", text, observations=tuple(rows)))
    if not settled:
        final = final.noting(
            Finding(
                "robust",
                tr(
                    "The robust weights were still changing after {count} rounds; nearby solutions fit about as well.",
                    count=MOST_ROUNDS,
                ),
            )
        )
    return final
