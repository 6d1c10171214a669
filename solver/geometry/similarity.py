"""The similarity transformation that brings one set of points closest to another (Umeyama 1991)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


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
    if np.linalg.det(left @ right) < 0 and not (mirror and spread[-1] > 1e-9 * spread[0]):
        left[:, -1] *= -1
        spread[-1] *= -1
    size = ((source - source_centre) ** 2).sum()
    factor = float(spread.sum() / size) if scale and size > 0 and spread.sum() > 0 else 1.0
    return Similarity(left @ right, factor, source_centre, target_centre)


def fit_without_outliers(source: np.ndarray, target: np.ndarray, scale: bool, mirror: bool) -> Similarity:
    fit = fit_similarity(source, target, scale, mirror)
    for _ in range(3):
        gaps = np.linalg.norm(fit(source) - target, axis=1)
        kept = gaps <= 2.5 * np.median(gaps) + 1e-9
        if kept.all() or kept.sum() <= source.shape[1]:
            break
        fit = fit_similarity(source[kept], target[kept], scale, mirror)
    return fit


def spanned_dimensions(points: np.ndarray, flatness: float = 1e-3) -> int:
    """0 for one point, 1 for a line, 2 for a plane."""
    if len(points) < 2:
        return 0
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return int((spread > flatness * spread[0]).sum())
