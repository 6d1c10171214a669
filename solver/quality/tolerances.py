"""Whether a planned or adjusted network meets the tolerances, at the chosen confidence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.model import POSITION
from ..adjustment.result import Result
from ..geometry.ellipses import ellipse_axes, turned_covariance
from ..network.model import Role, Use
from ..network.settings import Settings
from .detectable_movement import detectable_movements

NEARLY_ZERO = 1e-9  # stands in for a zero below a fraction line, so that the ratio fails and stays finite


class Failures(NamedTuple):
    points: int
    pairs: int
    rows: int


class ToleranceCheck(NamedTuple):
    """A ratio is what is reached over what is allowed: above 1 fails, and NaN is not tested."""

    point_ratio: np.ndarray  # the worse of its ellipse and its detectable movement
    pairs: np.ndarray
    pair_ellipses: np.ndarray
    pair_allowed: np.ndarray
    row_ratio: np.ndarray
    complete: bool  # no point was left out

    @property
    def pair_ratio(self) -> np.ndarray:
        return self.pair_ellipses[:, 0] / self.pair_allowed

    @property
    def failures(self) -> Failures:
        return Failures(
            points=int((self.point_ratio > 1).sum()),
            pairs=int((self.pair_ratio > 1).sum()),
            rows=int((self.row_ratio > 1).sum()),
        )

    @property
    def passed(self) -> bool:
        return self.complete and not any(self.failures)


def check_tolerances(result: Result, relative: bool = False) -> ToleranceCheck:
    """With `relative`, the relative ellipses are computed even if no tolerance needs them."""
    pairs = np.zeros((2, 0), np.int64)
    if relative or result.settings.has_tolerances:
        pairs = neighbours(result)
    one, other = result.positions[pairs, :2]
    scale = result.sigma * result.ellipse_factor
    return ToleranceCheck(
        point_ratio=np.fmax(_ellipse_ratios(result), movement_ratios(result)),
        pairs=pairs,
        pair_ellipses=ellipse_axes(relative_cofactors(result, pairs)) * [scale, scale, 1],
        pair_allowed=allowed_between(np.hypot(*(one - other).T), result.settings),
        row_ratio=_redundancy_ratios(result),
        complete=not result.left_out,
    )


def _ellipse_ratios(result: Result) -> np.ndarray:
    if not result.settings.tolerance_mm:
        return np.full(len(result.positions), np.nan)
    major_mm = result.ellipses[:, 0] * result.ellipse_factor * 1000
    return major_mm / result.settings.tolerance_mm


def movement_ratios(result: Result) -> np.ndarray:
    if not result.settings.detectable_mm:
        return np.full(len(result.positions), np.nan)
    return detectable_movements(result).whole * 1000 / result.settings.detectable_mm


def _redundancy_ratios(result: Result) -> np.ndarray:
    """Held rows and the coordinates of weighted points need no redundancy."""
    observations = result.network.observations
    if not result.settings.least_redundancy:
        return np.full(len(observations), np.nan)
    measured = (observations.use == Use.YES) & (observations.target >= 0)
    return np.where(measured, result.settings.least_redundancy / np.maximum(result.redundancy, NEARLY_ZERO), np.nan)


def allowed_between(lengths: np.ndarray, settings: Settings) -> np.ndarray:
    """The largest relative error, in metres, of points that lie so far apart."""
    if settings.relative_mm is None and settings.relative_ppm is None:
        return np.full(len(lengths), np.nan)
    constant = (settings.relative_mm or 0) / 1000
    share = (settings.relative_ppm or 0) * 1e-6
    return np.maximum(constant + share * lengths, NEARLY_ZERO)


def neighbours(result: Result) -> np.ndarray:
    """The pairs of points (2, pair) that a sight joins, unless both are fixed."""
    station, target, backsight = result.solution.observations.ends
    lower, higher = np.sort(np.hstack([[station, target], [station, backsight]]), axis=0)
    count = len(result.positions)
    pairs = np.array(np.divmod(np.unique(lower * count + higher), count))  # each pair once
    placed = np.isfinite(result.positions[pairs, 0]).all(axis=0)
    both_fixed = (result.network.points.role[pairs, POSITION] == Role.FIXED).all(axis=0)
    return pairs[:, (pairs[0] != pairs[1]) & placed & ~both_fixed]


def relative_cofactors(result: Result, pairs: np.ndarray) -> np.ndarray:
    """Of the differences in grid east and north, for pairs from `neighbours`: Q₁₁ + Q₂₂ − Q₁₂ − Q₂₁."""
    first, second = result.solution.model.index[pairs, :2]
    between = result.solution.cofactors.blocks(first, second)
    both_ways = turned_covariance(between + between.transpose(0, 2, 1), result.north[pairs[0]])
    own = np.nan_to_num(result.cofactors[pairs, :2, :2]).sum(axis=0)
    return own - both_ways
