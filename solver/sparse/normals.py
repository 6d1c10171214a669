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
        sums = np.bincount(self.columns.ravel(), (self.coefficients * vector).ravel(), self.size + 1)
        return sums[:-1].astype(float)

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
        """vᵀMv."""
        return float((vector * self.times(vector)).sum())


def _bytes_needed(pattern: Pattern, products: int, coefficients: int) -> float:
    factor_and_inverse = 2 * pattern.storage
    products_and_slots = 2 * products
    dense_blocks = 3 * pattern.largest_front**2
    copies_of_the_matrix = 4 * coefficients
    return 8.0 * (factor_and_inverse + products_and_slots + dense_blocks + copies_of_the_matrix)


class Normals:
    """Builds AᵀPA for matrices with these columns, and weights that couple these pairs of rows.

    AᵀPA is a sum of products of two coefficients: within one row, or between the two rows of a pair. The slot of the
    pattern that each product goes to is found once.
    """

    def __init__(self, pattern: Pattern, columns: np.ndarray, pairs: np.ndarray) -> None:
        self.pattern, self.pairs = pattern, pairs
        width, count = columns.shape
        self._within = list(itertools.combinations_with_replacement(range(width), 2))
        self._between: list[tuple[int, ...]] = []
        if pairs.size:
            self._between = list(itertools.product(range(width), repeat=2))
        products = len(self._within) * count + len(self._between) * pairs.shape[1]
        require_memory(_bytes_needed(pattern, products, columns.size))
        self._slots = np.empty(products, np.int32 if pattern.storage < 2**31 else np.int64)
        own, coupled = self._split(self._slots)
        for slots, (first, second) in zip(own, self._within):
            checkpoint()
            slots[:] = pattern.slots(columns[first], columns[second])
        for slots, (first, second) in zip(coupled, self._between):
            slots[:] = pattern.slots(columns[first, pairs[0]], columns[second, pairs[1]])
        self.diagonal_slots = pattern.slots(np.arange(pattern.size), np.arange(pattern.size))

    def _split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One value for each product, as views (two places, row) and (two places, pair)."""
        pair_count = self.pairs.shape[1]
        cut = len(values) - len(self._between) * pair_count
        own = values[:cut].reshape(len(self._within), -1)
        coupled = values[cut:].reshape(len(self._between), pair_count)
        return own, coupled

    def assemble(self, matrix: Rows, weights: Symmetric) -> np.ndarray:
        """The lower triangle of AᵀPA, laid out by the pattern."""
        checkpoint("assembly")
        products = np.empty(len(self._slots))
        own, coupled = self._split(products)
        weighted = matrix.coefficients * weights.diagonal
        for product, (first, second) in zip(own, self._within):
            np.multiply(weighted[first], matrix.coefficients[second], out=product)
        one, other = self.pairs
        for product, (first, second) in zip(coupled, self._between):
            # A pair is listed once, but on the diagonal its product and the mirrored one fall together.
            times = np.where(matrix.columns[first, one] == matrix.columns[second, other], 2, 1)
            product[:] = matrix.coefficients[first, one] * matrix.coefficients[second, other] * weights.mixed * times
        return np.bincount(self._slots, products, self.pattern.storage).astype(float, copy=False)

    def factor(self, values: np.ndarray, scale: np.ndarray) -> Factor:
        checkpoint("factoring")
        return Factor(self.pattern, values, scale)

    def spread(self, inverse: np.ndarray, matrix: Rows) -> np.ndarray:
        """The inverse times each row, at that row's own columns."""
        spread = np.zeros(matrix.coefficients.shape)
        own, _ = self._split(self._slots)
        for slots, (first, second) in zip(own, self._within):
            entries = inverse[slots]
            spread[first] += entries * matrix.coefficients[second]
            if first != second:
                spread[second] += entries * matrix.coefficients[first]
        return spread

    def spread_between(self, inverse: np.ndarray, matrix: Rows) -> np.ndarray:
        """For each side of each pair: the inverse times the other row, at this row's columns."""
        spread = np.zeros((len(matrix.columns), *self.pairs.shape))
        _, coupled = self._split(self._slots)
        for slots, (first, second) in zip(coupled, self._between):
            spread[first, 0] += inverse[slots] * matrix.coefficients[second, self.pairs[1]]
            spread[second, 1] += inverse[slots] * matrix.coefficients[first, self.pairs[0]]
        return spread
