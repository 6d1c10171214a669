"""Normal equations of a sparse matrix whose rows are short."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from ..progress import checkpoint
from .cholesky import Factor
from .machine import require_memory
from .pattern import Pattern


@dataclass(frozen=True)
class Rows:
    """A sparse matrix as (place, row) arrays. Column `size` is padding, and its coefficients are zero."""

    columns: np.ndarray
    coefficients: np.ndarray
    size: int

    def times(self, vector: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->j", self.coefficients, np.append(vector, 0.0)[self.columns])

    def transposed_times(self, vector: np.ndarray) -> np.ndarray:
        return np.bincount(self.columns.ravel(), (self.coefficients * vector).ravel(), self.size + 1)[:-1].astype(float)

    def dense(self, rows: np.ndarray) -> np.ndarray:
        """The chosen rows as the columns of a dense matrix."""
        matrix = np.zeros((self.size + 1, len(rows)))
        np.add.at(matrix, (self.columns[:, rows], np.arange(len(rows))), self.coefficients[:, rows])
        return matrix[:-1]


@dataclass(frozen=True)
class Symmetric:
    """A symmetric matrix: its diagonal, and the entries at `pairs`, each pair once."""

    diagonal: np.ndarray
    pairs: np.ndarray = field(default_factory=lambda: np.zeros((2, 0), np.int64))
    mixed: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def times(self, vector: np.ndarray) -> np.ndarray:
        product = self.diagonal * vector
        if len(self.mixed):
            product += np.bincount(self.pairs.ravel(), (self.mixed * vector[self.pairs[::-1]]).ravel(), len(vector))
        return product

    def square(self, vector: np.ndarray) -> float:
        return float((vector * self.times(vector)).sum())


class Normals:
    """Builds AᵀPA for matrices with these columns, and weights that couple these pairs of rows."""

    def __init__(self, pattern: Pattern, columns: np.ndarray, pairs: np.ndarray) -> None:
        self.pattern, self.pairs = pattern, pairs
        width, count = columns.shape
        self._within = list(itertools.combinations_with_replacement(range(width), 2))
        self._between = list(itertools.product(range(width), repeat=2)) if pairs.size else []
        products = len(self._within) * count + len(self._between) * pairs.shape[1]
        require_memory(8.0 * (2 * pattern.storage + 2 * products + 3 * pattern.largest_front**2 + 4 * columns.size))
        self._slots = np.empty(products, np.int32 if pattern.storage < 2**31 else np.int64)
        own, coupled = self._split(self._slots)
        for slots, (first, second) in zip(own, self._within):
            checkpoint()
            slots[:] = pattern.slots(columns[first], columns[second])
        for slots, (first, second) in zip(coupled, self._between):
            slots[:] = pattern.slots(columns[first, pairs[0]], columns[second, pairs[1]])
        self.diagonal_slots = pattern.slots(np.arange(pattern.size), np.arange(pattern.size))

    def _split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cut = len(values) - len(self._between) * self.pairs.shape[1]
        return values[:cut].reshape(len(self._within), -1), values[cut:].reshape(
            len(self._between), self.pairs.shape[1]
        )

    def assemble(self, matrix: Rows, weights: Symmetric) -> np.ndarray:
        checkpoint("assembly")
        products = np.empty(len(self._slots))
        own, coupled = self._split(products)
        weighted, (one, other) = matrix.coefficients * weights.diagonal, self.pairs
        for product, (first, second) in zip(own, self._within):
            np.multiply(weighted[first], matrix.coefficients[second], out=product)
        for product, (first, second) in zip(coupled, self._between):
            twice = 1 + (matrix.columns[first, one] == matrix.columns[second, other])
            product[:] = matrix.coefficients[first, one] * matrix.coefficients[second, other] * weights.mixed * twice
        return np.bincount(self._slots, products, self.pattern.storage).astype(float, copy=False)

    def factor(self, values: np.ndarray, scale: np.ndarray) -> Factor:
        checkpoint("factoring")
        return Factor(self.pattern, values, scale)

    def spread(self, inverse: np.ndarray, matrix: Rows) -> np.ndarray:
        """The inverse times each row, at that row's own columns."""
        spread = np.zeros(matrix.coefficients.shape)
        for slots, (first, second) in zip(self._split(self._slots)[0], self._within):
            entries = inverse[slots]
            spread[first] += entries * matrix.coefficients[second]
            if first != second:
                spread[second] += entries * matrix.coefficients[first]
        return spread

    def spread_between(self, inverse: np.ndarray, matrix: Rows) -> np.ndarray:
        """For each side of each pair: the inverse times the other row, at this row's columns."""
        spread = np.zeros((len(matrix.columns), *self.pairs.shape))
        for slots, (first, second) in zip(self._split(self._slots)[1], self._between):
            spread[first, 0] += inverse[slots] * matrix.coefficients[second, self.pairs[1]]
            spread[second, 1] += inverse[slots] * matrix.coefficients[first, self.pairs[0]]
        return spread
