"""Kabeláč's condition: the signed volumes of the five tetrahedra of five points sum to zero.

A tetrahedron's volume V follows from its edges: their Cayley–Menger determinant is 288·V².
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

EDGES = list(itertools.combinations(range(5), 2))
_TETRAHEDRA = np.array(
    [
        [EDGES.index(pair) for pair in itertools.combinations(corners, 2)]
        for corners in itertools.combinations(range(5), 4)
    ]
)
_ROW, _COLUMN = np.triu_indices(4, 1)  # where a tetrahedron's six edges stand in its matrix
_SUMMING_TO_ZERO = np.linalg.svd(np.ones((1, 5)))[2][1:]  # a basis of all five weights that do
_REGULAR_DETERMINANT = 4  # of a regular tetrahedron with edges of 1


class _Tetrahedra(NamedTuple):
    """For each (figure, tetrahedron): its mean edge, its edges over that mean, and their Cayley–Menger matrix."""

    size: np.ndarray
    edges: np.ndarray
    matrix: np.ndarray


class VolumeCondition(NamedTuple):
    """For each figure: the misclosure in m³, and its derivatives by the lengths, in the order of `EDGES`."""

    misclosure: np.ndarray
    derivatives: np.ndarray


def _tetrahedra(lengths: np.ndarray) -> _Tetrahedra:
    edges = lengths[:, _TETRAHEDRA]
    size = edges.mean(axis=2)
    edges = edges / size[:, :, None]
    matrix = np.tile(1 - np.eye(5), (*size.shape, 1, 1))
    matrix[:, :, _ROW, _COLUMN] = matrix[:, :, _COLUMN, _ROW] = edges**2
    return _Tetrahedra(size, edges, matrix)


def fullness(lengths: np.ndarray) -> np.ndarray:
    """Each figure's flattest tetrahedron: its volume over that of a regular one with the same mean edge."""
    determinants = np.maximum(np.linalg.det(_tetrahedra(lengths).matrix), 0)
    return np.sqrt(determinants / _REGULAR_DETERMINANT).min(axis=1)


def _signs(lengths: np.ndarray) -> np.ndarray:
    """Five points in space have weights that sum to zero and balance them; each is the signed volume of the other four.

    The signs with the least misclosure are not always these: two volumes can be equal by chance.
    """
    first, second = np.triu_indices(5, 1)
    squares = np.zeros((len(lengths), 5, 5))
    squares[:, first, second] = squares[:, second, first] = lengths**2
    # These are twice the centred points' scalar products (Young and Householder 1938); the weights are their null vector.
    products = -_SUMMING_TO_ZERO @ squares @ _SUMMING_TO_ZERO.T
    weights = np.linalg.eigh(products)[1][:, :, 0] @ _SUMMING_TO_ZERO
    # The tetrahedra leave out the points in reverse order, and the first counts as positive.
    return np.sign(weights[:, ::-1] * weights[:, -1:])


def volume_condition(lengths: np.ndarray) -> VolumeCondition:
    """For lengths (figure, 10), which also decide the signs."""
    size, edges, matrix = _tetrahedra(lengths)
    volumes = np.sqrt(np.abs(np.linalg.det(matrix)) / 288) * size**3
    volumes *= _signs(lengths)
    # Jacobi's formula: a determinant's derivative by an entry is the determinant times that entry of the inverse.
    by_edge = 2 * (volumes / size)[:, :, None] * edges * np.linalg.inv(matrix)[:, :, _ROW, _COLUMN]
    derivatives = np.zeros(lengths.shape)
    for tetrahedron, places in enumerate(_TETRAHEDRA):
        derivatives[:, places] += by_edge[:, tetrahedron]
    return VolumeCondition(volumes.sum(axis=1), derivatives)
