"""Placing a point in space from slope distances alone."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from ...geometry.similarity import spanned_dimensions
from .growth import CAP, Option, Piece


class SpacePiece(Piece):
    dimensions = 3

    def __init__(self, neighbours: dict[int, set[int]], lengths: dict[int, dict[int, float]]) -> None:
        super().__init__(neighbours)
        self.lengths = lengths

    def gap(self, one: np.ndarray, other: np.ndarray) -> float:
        return float(np.sqrt(np.nansum((one - other) ** 2)))

    def as_array(self, points: Iterable[int]) -> np.ndarray:
        return np.array([self.known[point] for point in points]).reshape(-1, 3)

    def is_symmetric(self) -> bool:
        return len(self.known) < 50 and spanned_dimensions(self.as_array(self.known)) < 3

    def candidates(self, point: int) -> list[Option]:
        others = [other for other in self.lengths[point] if other in self.known][:10]
        if len(others) < 3:
            return []
        centres, radii = self.as_array(others), np.array([self.lengths[point][other] for other in others])
        triples = np.array(list(itertools.combinations(range(min(len(others), 6)), 3)))
        sides = centres[triples[:, 1:]] - centres[triples[:, :1]]
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        options = []
        for best in np.argsort(-areas)[:4]:
            if areas[best] > 1e-6 * radii.max() ** 2:
                options += [
                    _judged(each, centres, radii)
                    for each in _sphere_crossings(centres[triples[best]], radii[triples[best]])
                ]
            if options and min(misfit for misfit, _ in options) < CAP:
                break
        return self.rivals(options, float(radii.min()))


def _sphere_crossings(centres: np.ndarray, radii: np.ndarray) -> list[np.ndarray]:
    sides = centres[1:] - centres[0]
    gram = sides @ sides.T
    foot = np.linalg.solve(gram, (radii[0] ** 2 - radii[1:] ** 2 + gram.diagonal()) / 2) @ sides
    normal = np.cross(*sides)
    rise = normal / np.linalg.norm(normal) * np.sqrt(max(radii[0] ** 2 - foot @ foot, 1e-6 * radii[0] ** 2))
    upper = rise if rise[2] >= 0 else -rise
    return [centres[0] + foot + upper, centres[0] + foot - upper]


def _judged(position: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> Option:
    for _ in range(2 * (len(radii) > 3)):
        lengths = np.linalg.norm(position - centres, axis=1)
        fitting = np.abs(lengths / radii - 1) < CAP
        if fitting.sum() > 3:
            position = (
                position
                + np.linalg.lstsq(
                    ((position - centres) / lengths[:, None])[fitting], (radii - lengths)[fitting], rcond=1e-3
                )[0]
            )
    return round(
        float(np.minimum(np.abs(np.linalg.norm(position - centres, axis=1) / radii - 1), CAP).sum()), 12
    ), position
