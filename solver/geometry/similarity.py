"""The similarity transformation that brings one set of points closest to another (Umeyama 1991)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

CLEAR_MIRROR = 1e-9  # of the largest singular value; below it the points are flat, and fit on either side
OUTLIER_RATIO = 2.5  # times the median gap, which is about three standard deviations in the plane
LEAST_OUTLIER = 1e-9  # metres; where the fit is exact, rounding is no outlier
OUTLIER_ROUNDS = 3  # the fit gives only start values, so it need not settle


class Similarity(NamedTuple):
    rotation: np.ndarray
    scale: float
    source_centre: np.ndarray
    target_centre: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.scale * (points - self.source_centre) @ self.rotation + self.target_centre

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.rotation) < 0)


def fit_similarity(source: np.ndarray, target: np.ndarray, scale: bool = True, mirror: bool = False) -> Similarity:
    """In two or three dimensions. With `mirror` a mirror image is taken where it fits clearly better."""
    source_centre, target_centre = source.mean(axis=0), target.mean(axis=0)
    left, spread, right = np.linalg.svd((source - source_centre).T @ (target - target_centre))
    best_is_mirrored = np.linalg.det(left @ right) < 0
    may_mirror = mirror and spread[-1] > CLEAR_MIRROR * spread[0]
    if best_is_mirrored and not may_mirror:
        left[:, -1] *= -1
        spread[-1] *= -1
    size = ((source - source_centre) ** 2).sum()
    factor = 1.0
    if scale and size > 0 and spread.sum() > 0:
        factor = float(spread.sum() / size)
    return Similarity(left @ right, factor, source_centre, target_centre)


def fit_without_outliers(source: np.ndarray, target: np.ndarray, scale: bool, mirror: bool) -> Similarity:
    """Fit again without the points that miss by much more than the rest, while enough remain."""
    fit = fit_similarity(source, target, scale, mirror)
    for _ in range(OUTLIER_ROUNDS):
        gaps = np.linalg.norm(fit(source) - target, axis=1)
        kept = gaps <= OUTLIER_RATIO * np.median(gaps) + LEAST_OUTLIER
        if kept.all() or kept.sum() <= source.shape[1]:
            break
        fit = fit_similarity(source[kept], target[kept], scale, mirror)
    return fit


def spanned_dimensions(points: np.ndarray, flatness: float = 1e-3) -> int:
    """0 for one point, 1 for a line, 2 for a plane. An extent below `flatness` times the largest does not count."""
    if len(points) < 2:
        return 0
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return int((spread > flatness * spread[0]).sum())
