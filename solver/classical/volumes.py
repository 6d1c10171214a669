"""Kabeláč's condition: the signed volumes of the five tetrahedra of five points sum to zero."""

from __future__ import annotations

import itertools

import numpy as np

EDGES = list(itertools.combinations(range(5), 2))
_TETRAHEDRA = np.array(
    [
        [EDGES.index(pair) for pair in itertools.combinations(corners, 2)]
        for corners in itertools.combinations(range(5), 4)
    ]
)
_ROW, _COLUMN = np.triu_indices(4, 1)
_CENTRED = np.linalg.svd(np.ones((1, 5)))[2][1:]


def _cayley_menger(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For lengths (figure, 10): each tetrahedron's edges over their mean, its matrix, and that mean."""
    edges = lengths[:, _TETRAHEDRA]
    size = edges.mean(axis=2)
    edges = edges / size[:, :, None]
    matrix = np.tile(1 - np.eye(5), (*size.shape, 1, 1))
    matrix[:, :, _ROW, _COLUMN] = matrix[:, :, _COLUMN, _ROW] = edges**2
    return edges, matrix, size


def fullness(lengths: np.ndarray) -> np.ndarray:
    """Each figure's flattest tetrahedron: its volume over that of a regular one with the same mean edge."""
    return np.sqrt(np.maximum(np.linalg.det(_cayley_menger(lengths)[1]), 0) / 4).min(axis=1)


def _signs(lengths: np.ndarray) -> np.ndarray:
    """Five points in space have weights that sum to zero and balance them; each is the signed volume of the other four.

    The signs with the least misclosure are not always these: two volumes can be equal by chance.
    """
    squares = np.zeros((len(lengths), 5, 5))
    squares[(slice(None), *np.triu_indices(5, 1))] = lengths**2
    weights = np.linalg.eigh(-_CENTRED @ (squares + squares.transpose(0, 2, 1)) @ _CENTRED.T)[1][:, :, 0] @ _CENTRED
    return np.sign(weights[:, ::-1] * weights[:, -1:])


def volume_condition(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The misclosure in m³ and its derivatives by the lengths, in the order of `EDGES`. The lengths decide the signs."""
    edges, matrix, size = _cayley_menger(lengths)
    volumes = np.sqrt(np.abs(np.linalg.det(matrix)) / 288) * size**3
    volumes *= _signs(lengths)
    by_edge = 2 * (volumes / size)[:, :, None] * edges * np.linalg.inv(matrix)[:, :, _ROW, _COLUMN]
    derivatives = np.zeros(lengths.shape)
    for tetrahedron, places in enumerate(_TETRAHEDRA):
        derivatives[:, places] += by_edge[:, tetrahedron]
    return volumes.sum(axis=1), derivatives
