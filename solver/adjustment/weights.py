"""The weight matrix of observations that may be correlated in blocks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import groups
from ..errors import Finding, TrigpointError
from ..language import tr
from ..network.model import Network
from ..sparse.graph import components
from ..sparse.normals import Symmetric

LARGEST_BLOCK = 1500  # rows: a block is dense, so its memory grows with the square of this
DEFINITE = 1e-12  # a correlation matrix with a smaller eigenvalue cannot be inverted beyond rounding


class Blocks(NamedTuple):
    """All blocks of one size: their rows (block, member), and their inverse correlation matrices."""

    members: np.ndarray
    inverse: np.ndarray


class Weights:
    """Inverts the correlations among `rows` once; standard deviations are applied later, as they may change."""

    def __init__(self, network: Network, rows: np.ndarray) -> None:
        self.blocks = _inverted_blocks(network, rows)
        self._inverse_correlations = _joined(self.blocks, len(rows))
        self.pairs = self._inverse_correlations.pairs

    def matrix(self, sd: np.ndarray) -> Symmetric:
        inverse = self._inverse_correlations
        return Symmetric(inverse.diagonal / sd**2, self.pairs, inverse.mixed / sd[self.pairs].prod(axis=0))

    def sandwich_diagonal(self, sd: np.ndarray, middle: Symmetric) -> np.ndarray:
        """The diagonal of P·M·P, for an M with entries at `pairs`."""
        diagonal = middle.diagonal / sd**4
        first_pair = 0
        for members, inverse in self.blocks:
            count, width = members.shape
            row, column = np.triu_indices(width, 1)
            mixed = middle.mixed[first_pair : first_pair + count * len(row)].reshape(count, -1)
            first_pair += mixed.size
            dense = middle.diagonal[members][:, :, None] * np.eye(width)
            dense[:, row, column] = mixed
            dense[:, column, row] = mixed
            weights = inverse / (sd[members][:, :, None] * sd[members][:, None, :])
            diagonal[members] = ((weights @ dense) * weights).sum(axis=2)
        return diagonal


def _inverted_blocks(network: Network, rows: np.ndarray) -> list[Blocks]:
    correlations = network.correlations.among(rows, len(network.observations))
    block_of_row = components(len(rows), correlations.pairs)
    width_of_row = np.bincount(block_of_row)[block_of_row]
    width_of_pair = width_of_row[correlations.pairs[0]]
    blocks = []
    for chosen in groups(width_of_pair):
        width = int(width_of_pair[chosen[0]])
        _require_small(width)
        members = np.flatnonzero(width_of_row == width)
        members = members[np.argsort(block_of_row[members], kind="stable")].reshape(-1, width)
        matrices = _correlation_matrices(members, correlations.pairs[:, chosen], correlations.coefficient[chosen])
        _require_definite(network, rows[members[:, 0]], matrices)
        blocks.append(Blocks(members, np.linalg.inv(matrices)))
    return blocks


def _correlation_matrices(members: np.ndarray, pairs: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    count, width = members.shape
    place = np.zeros(members.max() + 1, np.int64)
    place[members.ravel()] = np.arange(members.size)
    block = place[pairs[0]] // width
    first, second = place[pairs] % width
    matrices = np.tile(np.eye(width), (count, 1, 1))
    matrices[block, first, second] = coefficients
    matrices[block, second, first] = coefficients
    return matrices


def _joined(blocks: list[Blocks], count: int) -> Symmetric:
    """The blocks in one matrix, with 1 for each row outside them."""
    diagonal = np.ones(count)
    pairs = [np.zeros((2, 0), np.int64)]
    mixed = [np.zeros(0)]
    for members, inverse in blocks:
        row, column = np.triu_indices(members.shape[1], 1)
        diagonal[members] = np.einsum("bii->bi", inverse)
        pairs.append(np.array([members[:, row].ravel(), members[:, column].ravel()]))
        mixed.append(inverse[:, row, column].ravel())
    return Symmetric(diagonal, np.concatenate(pairs, axis=1), np.concatenate(mixed))


def _require_small(width: int) -> None:
    if width > LARGEST_BLOCK:
        text = tr(
            "{count} observations are correlated in one block; the limit is {limit}. Split the block.",
            count=width,
            limit=LARGEST_BLOCK,
        )
        raise TrigpointError(text)


def _require_definite(network: Network, first_rows: np.ndarray, matrices: np.ndarray) -> None:
    text = tr("The covariance matrix that holds {name} is not positive definite. Check its signs, order and units.")
    least_eigenvalues = np.linalg.eigvalsh(matrices)[:, 0]
    faults = [
        Finding("invalid_covariance", text.format(name=network.describe(row)), observations=(row,))
        for row in first_rows[least_eigenvalues < DEFINITE].tolist()
    ]
    if faults:
        raise TrigpointError(faults)
