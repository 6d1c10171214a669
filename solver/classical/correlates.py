"""The normal equations of the correlates (Mikhail 1976, Observations and Least Squares).

With the conditions B·v + w = 0 and the bars' variances Σ, the correlates are k = −(B·Σ·Bᵀ)⁻¹·w, and v = Σ·Bᵀ·k.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import pairs_within
from ..errors import TrigpointError
from ..language import tr
from ..sparse.cholesky import Factor
from ..sparse.normals import Normals, Rows, Symmetric
from ..sparse.pattern import Pattern
from .figures import Figure, Stress, Truss

LOCAL_BARS = 200  # a figure with more shares bars with so many others that it is taken as coupled to all
LEAST_SCALE = 1e-30  # so that a figure of held bars alone shows as a vanishing pivot


class Factored(NamedTuple):
    """Bᵀ, in which a row is a bar and a column is a condition, and the factor of B·Σ·Bᵀ."""

    forces: Rows
    factor: Factor


class Correlates:
    """The structure of B·Σ·Bᵀ for a set of figures: found once, then refilled with their forces."""

    def __init__(self, figures: list[Figure], truss: Truss) -> None:
        self.size = len(figures)
        # These have one entry for each bar of each figure.
        self._bar = np.array([bar for figure in figures for bar in figure.bars], np.int64)
        owner = np.repeat(np.arange(self.size), [len(figure.bars) for figure in figures]).astype(np.int64)
        self._place = _earlier_occurrences(self._bar)
        # For each bar, the figures that it is in, filled up with `size`, which stands for no figure.
        self._columns = np.full((self._place.max(initial=0) + 1, truss.ends.shape[1]), self.size)
        self._columns[self._place, self._bar] = owner

        is_local = np.array([len(figure.bars) <= LOCAL_BARS for figure in figures], bool)
        nodes = np.where(is_local, np.arange(self.size), -1)  # -1 is coupled to all
        of_local = is_local[owner]
        sharing_a_bar = owner[of_local][pairs_within(self._bar[of_local])]
        centres = truss.positions[[figure.points[0] for figure in figures], :2]
        correlated_bars = np.zeros((2, 0), np.int64)  # there are none
        self._normals = Normals(Pattern(nodes, sharing_a_bar, centres), self._columns, correlated_bars)

    def factor(self, stresses: list[Stress], variance: np.ndarray) -> Factored:
        coefficients = np.zeros(self._columns.shape)
        coefficients[self._place, self._bar] = np.concatenate([np.zeros(0), *(stress.forces for stress in stresses)])
        forces = Rows(self._columns, coefficients, self.size)
        values = self._normals.assemble(forces, Symmetric(variance))
        factor = self._normals.factor(values, np.maximum(values[self._normals.diagonal_slots], LEAST_SCALE))
        if len(factor.weak):
            raise TrigpointError(
                tr(
                    "The conditions are not independent: held distances or fixed points determine each other, or the figures are too flat. Hold fewer, or adjust by coordinates."
                )
            )
        return Factored(forces, factor)

    def redundancy(self, factored: Factored, variance: np.ndarray) -> np.ndarray:
        """The diagonal of Σ·Bᵀ·(B·Σ·Bᵀ)⁻¹·B."""
        forces, factor = factored
        return variance * (self._normals.spread(factor.selected_inverse(), forces) * forces.coefficients).sum(axis=0)


def _earlier_occurrences(values: np.ndarray) -> np.ndarray:
    """For each entry, how many before it have the same value."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(order), np.int64)
    counts[order] = np.arange(len(order)) - np.searchsorted(values[order], values[order])
    return counts
