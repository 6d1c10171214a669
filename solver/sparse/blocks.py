"""Arithmetic on the dense blocks of a sparse factor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# Rounding leaves a zero pivot near 1e-15 of its diagonal; weights 100,000 times apart in sd leave 1e-10.
TINY_PIVOT = 1e-12
# These choose between two ways to the same result, and concern only speed and memory.
SMALL_TRIANGLE = 32  # rows up to which a general inverse is quicker than halving the triangle
LARGE_BLOCK = 2000  # rows from which a copy between two takes needs too much memory
SMALL_UPDATE = 60  # rows up to which looking for runs costs more than it saves
LONG_RUN = 14  # the mean length from which runs are quicker to add as slices


class Triangle(NamedTuple):
    """A lower Cholesky factor, and the columns whose pivot vanished and was raised."""

    lower: np.ndarray
    raised: list[int]


def cholesky(block: np.ndarray, scale: np.ndarray) -> Triangle:
    """A pivot that vanishes beside its `scale` is raised to it."""
    try:
        lower = np.linalg.cholesky(block)
    except np.linalg.LinAlgError:
        return _cholesky_raising_pivots(block, scale)
    if (lower.diagonal() ** 2 > TINY_PIVOT * scale).all():
        return Triangle(lower, [])
    return _cholesky_raising_pivots(block, scale)


def _cholesky_raising_pivots(block: np.ndarray, scale: np.ndarray) -> Triangle:
    lower = np.zeros_like(block)
    raised = []
    for column in range(len(block)):
        rest = block[column:, column] - lower[column:, :column] @ lower[column, :column]
        if not rest[0] > TINY_PIVOT * scale[column]:  # so written that NaN counts as vanished
            rest[0] = scale[column]
            raised.append(column)
        lower[column:, column] = rest / np.sqrt(rest[0])
    return Triangle(lower, raised)


def invert_triangle(lower: np.ndarray) -> np.ndarray:
    """numpy has only a general inverse, so halve the triangle until that is cheap."""
    if len(lower) <= SMALL_TRIANGLE:
        # An upper triangle needs no row exchanges, which would spoil badly scaled rows.
        return np.linalg.inv(lower.T).T
    half = len(lower) // 2
    top = invert_triangle(lower[:half, :half])
    bottom = invert_triangle(lower[half:, half:])
    inverse = np.zeros(lower.shape)
    inverse[:half, :half] = top
    inverse[half:, half:] = bottom
    inverse[half:, :half] = -bottom @ (lower[half:, :half] @ top)
    return inverse


def gather(block: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The rows and columns `places` of a block."""
    if len(block) < LARGE_BLOCK:
        return block.take(places, 0).take(places, 1)
    return block[np.ix_(places, places)]


def scatter_add(block: np.ndarray, places: np.ndarray, update: np.ndarray) -> None:
    """Add `update` to the rows and columns `places` of a block. Only the lower triangle is sure to be right."""
    if len(places) > SMALL_UPDATE:
        breaks = np.flatnonzero(places[1:] - places[:-1] != 1) + 1
        cuts = [0, *breaks.tolist(), len(places)]
        if len(cuts) * LONG_RUN < len(places):
            _add_by_runs(block, places, update, cuts)
            return
    block.ravel()[(places[:, None] * len(block) + places).ravel()] += update.ravel()


def _add_by_runs(block: np.ndarray, places: np.ndarray, update: np.ndarray, cuts: list[int]) -> None:
    """Between two `cuts` the places follow one another, so they are a slice of the block."""
    runs = [
        (slice(low, high), slice(first, first + high - low))
        for low, high, first in zip(cuts, cuts[1:], places[cuts[:-1]].tolist())
    ]
    for count, (rows, block_rows) in enumerate(runs, 1):
        for columns, block_columns in runs[:count]:
            block[block_rows, block_columns] += update[rows, columns]
