"""What an adjustment says about an observation that it did not use."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..network.instrument import standard_deviations

ROWS_AT_ONCE = 32  # each takes a vector as long as the unknowns


class Prediction(NamedTuple):
    """`variance` is that of observed minus computed, as stated. `response` is Q times the row's gradient."""

    variance: float
    response: np.ndarray


def predictions(result: Result, rows: np.ndarray) -> Iterator[Prediction]:
    """NaN for a row whose points are left out."""
    solution = result.solution
    observations = result.network.observations.take(rows)
    _, design = solution.model.linearise(solution.estimate, observations)
    observed_sd = standard_deviations(observations, solution.estimate.positions, result.settings)
    for first in range(0, len(rows), ROWS_AT_ONCE):
        places = np.arange(first, min(first + ROWS_AT_ONCE, len(rows)))
        gradients = design.dense(places)
        responses = solution.cofactors.times(gradients)
        variances = observed_sd[places] ** 2 + (gradients * responses).sum(axis=0)
        variances[np.isnan(result.correction[rows[places]])] = np.nan
        yield from map(Prediction, variances.tolist(), responses.T)
