"""Where the computer's sixteen digits, and not the observations, limit the answer."""

from __future__ import annotations

import numpy as np

from ..errors import Finding
from ..language import listing, tr
from .leverage import leverage
from .null_vector import moving_dimensions
from .solution import Solution

MARGIN = 3.0  # times the rounding of a coordinate: a smaller sd gives corrections and tests that are mostly noise
TAKES_PART = 0.01  # of the largest shift in a motion whose variance is in doubt


def rounding_findings(solution: Solution) -> list[Finding]:
    return [*_too_precise_rows(solution), *_too_loose_points(solution)]


def _too_precise_rows(solution: Solution) -> list[Finding]:
    positions, radius = solution.estimate.positions, solution.frame.radius
    size = radius if np.isfinite(radius) else np.abs(np.nan_to_num(positions)).max()
    sd_in_metres = solution.weighted_sd * leverage(solution.observations, positions)
    rows = solution.rows[sd_in_metres < MARGIN * np.spacing(size)].tolist()
    if not rows:
        return []
    text = tr(
        "The sd of these observations is as small as the rounding of the coordinates, so the tests are blurred: {names}. "
        "Give a realistic sd; to meet a value exactly, set use = hold.",
        names=listing([solution.network.describe(row) for row in rows]),
    )
    return [Finding("rounding", text, observations=tuple(rows))]


def _too_loose_points(solution: Solution) -> list[Finding]:
    blurred = solution.cofactors.inverse.blurred
    if blurred is None:
        return []
    moving = moving_dimensions(solution, solution.estimate.positions, blurred, TAKES_PART)
    names = solution.network.names(moving.any(axis=1))
    text = tr(
        "The standard deviations differ so widely that rounding limits the precision of {names}. "
        "Bring the largest and the smallest sd closer; to meet a value exactly, set use = hold.",
        names=listing(names),
    )
    return [Finding("rounding", text, names)]
