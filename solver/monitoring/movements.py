"""Each point's displacement, with its tests, its confidence region and the smallest movement that would have shown."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry.ellipses import ellipse_axes
from ..network.settings import Settings
from ..statistics import distributions
from .congruence import Variance
from .displacements import squared_sizes
from .options import Limits

WHOLE, IN_PLAN, IN_HEIGHT = slice(0, 3), slice(0, 2), slice(2, 3)
WITHIN, WARNING, ALARM = 0, 1, 2


class Test(NamedTuple):
    """For each point, with NaN where it has none of the axes. `detectable` is in metres, along its weakest direction.

    `critical` is the limit of a single test, and `critical_for_all` keeps the same risk for all points together.
    """

    value: np.ndarray
    critical: np.ndarray
    critical_for_all: np.ndarray
    detectable: np.ndarray

    @property
    def significant(self) -> np.ndarray:
        return self.value > self.critical

    @property
    def significant_among_all(self) -> np.ndarray:
        return self.value > self.critical_for_all


@dataclass(frozen=True)
class Movements:
    """Later minus earlier, in metres on the ground along grid east, grid north and up. NaN where there is no value."""

    shifts: np.ndarray
    covariances: np.ndarray
    variance: Variance
    settings: Settings

    @cached_property
    def sd(self) -> np.ndarray:
        return np.sqrt(np.maximum(np.einsum("nii->ni", self.covariances), 0))

    @cached_property
    def tested(self) -> np.ndarray:
        return np.isfinite(self.shifts).any(axis=1)

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.where(self.tested, np.linalg.norm(np.nan_to_num(self.shifts), axis=1), np.nan)

    @cached_property
    def lengths_in_plan(self) -> np.ndarray:
        return np.hypot(*self.shifts[:, IN_PLAN].T)

    @cached_property
    def whole(self) -> Test:
        return self._test(WHOLE)

    @cached_property
    def in_plan(self) -> Test:
        return self._test(IN_PLAN)

    @cached_property
    def in_height(self) -> Test:
        return self._test(IN_HEIGHT)

    def _test(self, axes: slice) -> Test:
        shifts, covariances = self.shifts[:, axes], self.covariances[:, axes, axes]
        sizes = np.isfinite(shifts).sum(axis=1)
        level, power = self.settings.significance / 100, self.settings.power / 100
        for_all = distributions.single_level(level, int(self.tested.sum()))
        by_size = np.full((4, 3), np.nan)
        for size in set(sizes.tolist()) - {0}:
            limits = [self.variance.critical(each, size) for each in (level, for_all)]
            by_size[size] = *limits, distributions.noncentrality(level, power, size)
        critical, critical_for_all, noncentrality = by_size[sizes].T
        weakest = np.maximum(np.linalg.eigvalsh(np.nan_to_num(covariances))[:, -1], 0)
        value = squared_sizes(shifts, covariances) / np.maximum(sizes, 1)
        return Test(value, critical, critical_for_all, np.sqrt(noncentrality * weakest))

    @cached_property
    def ellipses(self) -> np.ndarray:
        """At the chosen confidence: major and minor semi-axis, and bearing."""
        factor = distributions.ellipse_factor(self.settings.confidence / 100, self.variance.dof)
        return ellipse_axes(self.covariances) * [factor, factor, 1]

    @property
    def interval_factor(self) -> float:
        """From the sd along one axis to half its confidence interval."""
        return distributions.critical_value(1 - self.settings.confidence / 100, self.variance.dof)

    def against(self, limits: Limits) -> np.ndarray:
        """`WITHIN`, `WARNING` or `ALARM`, by the size alone."""
        warned = self._beyond(
            limits.warning, limits.warning_height, self.lengths, self.lengths_in_plan, self.shifts[:, 2]
        )
        alarmed = self._beyond(limits.alarm, limits.alarm_height, self.lengths, self.lengths_in_plan, self.shifts[:, 2])
        return np.select([alarmed, warned], [ALARM, WARNING], WITHIN)

    def too_coarse_for(self, limits: Limits) -> np.ndarray:
        """The points at which a movement as large as the lowest limit could go unnoticed."""
        sizes = self.whole.detectable, self.in_plan.detectable, self.in_height.detectable
        return self._beyond(limits.warning, limits.warning_height, *sizes) | self._beyond(
            limits.alarm, limits.alarm_height, *sizes
        )

    @staticmethod
    def _beyond(
        limit: float | None, of_height: float | None, whole: np.ndarray, in_plan: np.ndarray, in_height: np.ndarray
    ) -> np.ndarray:
        limit = np.inf if limit is None else limit
        if of_height is None:
            return whole > limit
        return (in_plan > limit) | (np.abs(in_height) > of_height)
