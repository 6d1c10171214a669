"""The misfit R of points that are supposed to have stood still, and its test (Pelzer 1971)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..statistics import distributions
from .differences import Differences

FIXES = 1e-6  # points that carry less of an open motion of the length 1 do not fix it
FLOOR = 1e-10  # of the mean cofactor: is added to each, since held observations leave none along themselves


class Variance(NamedTuple):
    """The variance factor s² of the tests, with its degrees of freedom; None where it is taken as known."""

    factor: float
    dof: int | None

    def critical(self, level: float, tested: int) -> float:
        """Of a test value: squares over s² and over the number of coordinates `tested`."""
        if self.dof is None:
            return distributions.chi_square_above(level, tested) / tested
        return distributions.fisher_above(level, tested, self.dof)


class Congruence(NamedTuple):
    """The figures are NaN where the points only just fix the datum, and nothing is left to test."""

    test_value: float
    dof: int
    critical: float

    @staticmethod
    def of(squares: float, dof: int, variance: Variance, level: float) -> Congruence:
        if dof < 1:
            return Congruence(math.nan, 0, math.nan)
        return Congruence(max(squares, 0) / (dof * variance.factor), dof, variance.critical(level, dof))

    @property
    def fails(self) -> bool:
        return self.test_value > self.critical


def fixed_motions(motions: np.ndarray) -> int:
    """How many of the open motions these rows of G fix."""
    return int((np.linalg.svd(motions, compute_uv=False) > FIXES).sum()) if motions.size else 0


class Held:
    """Some members, held together. `weight` is W, the pseudo-inverse of their cofactors with the open motions taken out."""

    def __init__(self, differences: Differences, motions: np.ndarray, members: np.ndarray) -> None:
        self.coordinates = differences.members.coordinates_of(members)
        self.shifts = differences.shifts[self.coordinates]
        self.motions = motions[self.coordinates]
        self.cofactors = differences.columns(self.coordinates)[self.coordinates]
        count = len(self.coordinates)
        shapes = np.eye(count)
        if self.motions.size:
            shapes = np.linalg.svd(self.motions)[0][:, fixed_motions(self.motions) :]
        self.dof = shapes.shape[1]
        of_shapes = shapes.T @ self.cofactors @ shapes
        of_shapes += np.eye(self.dof) * FLOOR * max(np.trace(self.cofactors) / max(count, 1), np.finfo(float).eps)
        self.weight = shapes @ np.linalg.solve(of_shapes, shapes.T)
        self.loads = self.weight @ self.shifts
        self.squares = float(self.shifts @ self.loads)
