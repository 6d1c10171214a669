"""Simulated measurements for a plan, as a rehearsal."""

from __future__ import annotations

import numpy as np

from ..adjustment.solve import solve
from ..geometry.equations import ANGULAR
from ..network.model import Network, Use
from ..network.settings import Settings
from ..network.units import modulo


def simulate(plan: Network, settings: Settings, seed: int) -> Network:
    """The plan's coordinates are the truth. Rows that the pre-analysis cannot use are switched off."""
    result = solve(plan, settings, planned=True)
    solution, rows = result.solution, plan.observations
    noise = np.random.default_rng(seed).standard_normal(len(solution.rows))
    for members, inverse in solution.weights.blocks:
        noise[members] = np.einsum("bij,bj->bi", np.linalg.cholesky(np.linalg.inv(inverse)), noise[members])
    noise[solution.held] = 0
    values = result.adjusted.copy()
    values[solution.rows] += noise * solution.sd
    values = np.where(ANGULAR[rows.kind], modulo(values[: len(rows)]), values[: len(rows)])
    return plan.with_observations(value=values, use=np.where(result.used[: len(rows)], rows.use, np.int8(Use.NO)))
