"""The variance factors of two epochs: compared, and pooled."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..adjustment.result import LEAST_SIGMA
from ..statistics import distributions, fit
from .congruence import Variance
from .free_epochs import FreeEpoch


class Variances(NamedTuple):
    """`ratio` is the larger factor over the smaller, and NaN unless both epochs have one. `used` scales the tests."""

    ratio: float
    critical: float
    pooled: float
    dof: int
    used: Variance

    @property
    def differ(self) -> bool:
        return self.ratio > self.critical


def variances_of(earlier: FreeEpoch, later: FreeEpoch) -> Variances:
    results = [earlier.result, later.result]
    significance = earlier.result.settings.significance
    squares, dof = sum(each.squares for each in results if each.dof), sum(each.dof for each in results)
    ratio = critical = math.nan
    if all(each.dof for each in results):
        factors = [(max(each.squares / each.dof, LEAST_SIGMA**2), each.dof) for each in results]
        (smaller, smaller_dof), (larger, larger_dof) = sorted(factors)
        ratio, critical = larger / smaller, distributions.fisher_above(significance / 200, larger_dof, smaller_dof)
    used = Variance(1.0, None)
    if dof and fit.fit_scales(earlier.result.sigma_choice, squares, dof, significance):
        used = Variance(max(squares / dof, LEAST_SIGMA**2), dof)
    return Variances(ratio, critical, squares / dof if dof else math.nan, dof, used)


def cofactor_factor(epoch: FreeEpoch, variance: Variance) -> float:
    """The fit of another epoch says nothing about the precision that a list states."""
    return 1 / variance.factor if epoch.epoch.is_list else 1.0
