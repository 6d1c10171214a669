"""Whether a planned or adjusted network meets the tolerances, at the chosen confidence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..geometry.ellipses import ellipse_axes
from ..network.model import Use
from ..network.settings import Settings
from .derived import neighbours, relative_cofactors


class ToleranceCheck(NamedTuple):
    """A ratio is what is reached over what is allowed: above 1 fails, and NaN is not tested."""

    point_ratio: np.ndarray
    pairs: np.ndarray
    pair_ellipses: np.ndarray
    pair_allowed: np.ndarray
    row_ratio: np.ndarray
    complete: bool

    @property
    def pair_ratio(self) -> np.ndarray:
        return self.pair_ellipses[:, 0] / self.pair_allowed

    @property
    def failures(self) -> tuple[int, int, int]:
        points, pairs, rows = (int((ratio > 1).sum()) for ratio in (self.point_ratio, self.pair_ratio, self.row_ratio))
        return points, pairs, rows

    @property
    def passed(self) -> bool:
        return self.complete and not any(self.failures)


def allowed_between(lengths: np.ndarray, settings: Settings) -> np.ndarray:
    if settings.relative_mm is None and settings.relative_ppm is None:
        return np.full(len(lengths), np.nan)
    return np.maximum((settings.relative_mm or 0) / 1000 + (settings.relative_ppm or 0) * 1e-6 * lengths, 1e-9)


def check_tolerances(result: Result, relative: bool = False) -> ToleranceCheck:
    """With `relative`, the relative ellipses are computed even if no tolerance needs them."""
    settings, rows = result.settings, result.network.observations
    pairs = neighbours(result) if relative or settings.has_tolerances else np.zeros((2, 0), np.int64)
    scale = result.sigma * result.ellipse_factor
    measured = (rows.use == Use.YES) & (rows.target >= 0)
    return ToleranceCheck(
        result.ellipses[:, 0] * result.ellipse_factor * 1000 / (settings.tolerance_mm or np.nan),
        pairs,
        ellipse_axes(relative_cofactors(result, pairs)) * [scale, scale, 1],
        allowed_between(np.hypot(*(result.positions[pairs[0], :2] - result.positions[pairs[1], :2]).T), settings),
        np.where(measured, (settings.least_redundancy or np.nan) / np.maximum(result.redundancy, 1e-9), np.nan),
        not result.left_out,
    )
