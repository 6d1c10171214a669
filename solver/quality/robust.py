"""Robust adjustment by reweighting: Huber (1964), the Danish method (Krarup, Juhl and Kubik 1980) and the L1 norm."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..adjustment.iteration import CONVERGED, Iteration, resumed
from ..adjustment.result import AnyResult
from ..adjustment.statistics import summarise
from ..errors import Finding
from ..language import listing, tr

HUBER, DANISH = 1.5, 3.0
LEAST_WEIGHT = 1e-7
MOST_ROUNDS = 300


def _reweigh(
    iteration: Iteration, weights_of: Callable[[np.ndarray], np.ndarray], closeness: float = CONVERGED
) -> bool:
    for _ in range(MOST_ROUNDS):
        iteration.robust_weight = np.maximum(weights_of(np.abs(iteration.misclosure) / iteration.sd), LEAST_WEIGHT)
        iteration.robust_weight[iteration.problem.held] = 1
        iteration.factor()
        if iteration.step() < closeness:
            return True
    return False


def reweighted(result: AnyResult) -> AnyResult:
    """Goes on from a least-squares result, and gives a new one of the same kind."""
    iteration, method = resumed(result.solution), result.settings.robust
    redundancy = result.redundancy[result.solution.rows]
    checked = redundancy > 0.01

    def standardised(residuals: np.ndarray) -> np.ndarray:
        values = residuals / np.sqrt(np.maximum(redundancy, 0.01))
        # Where all observations are worse than stated, their median sets the scale, or all would be weighted down.
        return values / max(1.0, 1.4826 * float(np.median(values[checked]))) if result.dof >= 10 else values

    if method == "l1":
        settled = _reweigh(iteration, lambda residuals: 1 / np.maximum(residuals, 1e-4), CONVERGED / 10)
        # The weights of the L1 iteration are unbounded; precision is stated with none above 1.
        iteration.robust_weight = np.maximum(
            1 / np.maximum(np.abs(iteration.misclosure) / iteration.sd, 1), LEAST_WEIGHT
        )
        iteration.factor()
    else:
        settled = _reweigh(iteration, lambda residuals: HUBER / np.maximum(standardised(residuals), HUBER))
        if method == "danish":
            settled = _reweigh(
                iteration, lambda residuals: np.exp(1 - np.maximum(standardised(residuals) / DANISH, 1) ** 2)
            )
    final = summarise(iteration.solution(), np.isfinite(result.positions[:, 1:]), planned=False)
    weight = np.full(len(final.used), np.nan)
    weight[result.solution.rows] = iteration.robust_weight
    blunder_sd = np.sqrt(np.maximum(final.blunder_sd**2 - final.sd**2 * (1 / weight - 1), final.sd**2 * weight))
    final = replace(
        final,
        weight=weight,
        blunder_sd=blunder_sd,
        findings=result.findings,
        left_out=result.left_out,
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
    return replace(result, **final.common_fields())
