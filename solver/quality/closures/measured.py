"""Values that remember the observations they were made from, so that shared and correlated ones propagate rightly."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...network.model import Correlations

CANCELLED = 1e-9  # of the largest term: what remains of an observation that was added and taken away again


class Measured(NamedTuple):
    """`errors` gives, for each row, how far one standard deviation of that row moves the value.

    `angles` counts the measured angles that were added up in it. `scatter` is the largest disagreement of a repeated
    measurement with the mean, in its own standard deviations.
    """

    value: float
    errors: Mapping[int, float] = {}
    angles: int = 0
    scatter: float = 0.0

    @property
    def variance(self) -> float:
        """Without correlations, which is good enough for a weight."""
        return sum(error * error for error in self.errors.values())

    def plus(self, other: Measured) -> Measured:
        return combined([self, other], [1, 1])

    def minus(self, other: Measured) -> Measured:
        return combined([self, other], [1, -1])

    def times(self, factor: float) -> Measured:
        return combined([self], [factor])

    def shifted(self, change: float) -> Measured:
        return self._replace(value=self.value + change)


def combined(parts: Sequence[Measured], factors: Sequence[float]) -> Measured:
    """The sum of the parts, each times its factor."""
    value = 0.0
    errors: dict[int, float] = {}
    for part, factor in zip(parts, factors):
        value += factor * part.value
        for row, error in part.errors.items():
            errors[row] = errors.get(row, 0.0) + factor * error
    return Measured(value, errors, sum(part.angles for part in parts), max(part.scatter for part in parts))


def cancels(parts: Sequence[Measured], total: Measured) -> bool:
    """Whether no observation is left in the `total` of the parts, which then checks nothing."""
    largest = max((abs(error) for part in parts for error in part.errors.values()), default=0.0)
    return all(abs(error) <= CANCELLED * largest for error in total.errors.values())


def mean(repeats: Sequence[Measured]) -> Measured:
    """Weighted. Exact values, such as held ones, leave no weight to the others."""
    if len(repeats) == 1:
        return repeats[0]
    variances = [each.variance for each in repeats]
    weights = [1 / variance for variance in variances] if all(variances) else [not each for each in variances]
    total = sum(weights)
    result = combined(repeats, [weight / total for weight in weights])
    scatter = result.scatter
    for each, variance in zip(repeats, variances):
        of_difference = variance - result.variance
        if of_difference > CANCELLED * variance:
            scatter = max(scatter, abs(each.value - result.value) / math.sqrt(of_difference))
    return result._replace(angles=min(each.angles for each in repeats), scatter=scatter)


def mean_angle(repeats: Sequence[Measured]) -> Measured:
    first = repeats[0].value
    return mean([each.shifted(math.tau * round((first - each.value) / math.tau)) for each in repeats])


class Propagation:
    """The covariance of functions of some quantities."""

    def __init__(self, quantities: Sequence[Measured], correlations: Correlations) -> None:
        self._quantity = np.repeat(np.arange(len(quantities)), [len(each.errors) for each in quantities])
        self._errors = np.array([error for each in quantities for error in each.errors.values()])
        rows = np.array([row for each in quantities for row in each.errors], np.int64)
        self.rows, self._place = np.unique(rows, return_inverse=True)
        among = np.isin(correlations.pairs, self.rows).all(axis=0)
        self._pairs = np.searchsorted(self.rows, correlations.pairs[:, among])
        self._coefficients = correlations.coefficient[among]

    def covariance(self, gradients: np.ndarray) -> np.ndarray:
        """`gradients` has a row for each function, and a column for each quantity."""
        terms = gradients[:, self._quantity] * self._errors
        by_row = np.array([np.bincount(self._place, each, len(self.rows)) for each in terms])
        mixed = (by_row[:, self._pairs[0]] * self._coefficients) @ by_row[:, self._pairs[1]].T
        return by_row @ by_row.T + mixed + mixed.T
