"""Simulated measurements for a plan, as a rehearsal."""

from __future__ import annotations

import numpy as np

from ..adjustment.plumb_lines import idle_rows
from ..adjustment.solution import Solution
from ..adjustment.solve import solve
from ..geometry.equations import ANGULAR
from ..network.model import Network, Use
from ..network.settings import Settings
from ..network.units import modulo


def simulate(plan: Network, settings: Settings, seed: int) -> Network:
    """The plan's coordinates are the truth. Rows that the pre-analysis cannot use are switched off."""
    result = solve(plan, settings, planned=True)
    solution, rows = result.solution, plan.observations
    values = result.adjusted.copy()
    values[solution.rows] += _errors(solution, seed)
    # The pre-analysis appends the coordinates of weighted points, which are no rows of the plan.
    values, used = values[: len(rows)], result.used[: len(rows)]
    used = used | (idle_rows(result.network, settings, result.positions)[: len(rows)] & np.isfinite(values))
    values = np.where(ANGULAR[rows.kind], modulo(values), values)
    return plan.with_observations(value=values, use=np.where(used, rows.use, np.int8(Use.NO)))


def _errors(solution: Solution, seed: int) -> np.ndarray:
    """Random errors with the rows' sd and correlations. A held row gets none."""
    noise = np.random.default_rng(seed).standard_normal(len(solution.rows))
    for members, inverse in solution.weights.blocks:
        # Independent numbers times the Cholesky factor of a correlation matrix have those correlations.
        factors = np.linalg.cholesky(np.linalg.inv(inverse))
        noise[members] = np.einsum("bij,bj->bi", factors, noise[members])
    noise[solution.held] = 0
    return noise * solution.sd
