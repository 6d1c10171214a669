"""The weight matrix of observations that may be correlated in blocks."""

from __future__ import annotations

import numpy as np

from ..arrays import groups
from ..errors import Finding, TrigpointError
from ..language import tr
from ..network.model import Network
from ..sparse.graph import components
from ..sparse.normals import Symmetric

LARGEST_BLOCK = 1500


class Weights:
    """Inverts the correlations among `rows` once; standard deviations are applied later, as they may change."""

    def __init__(self, network: Network, rows: np.ndarray) -> None:
        correlations = network.correlations.among(rows, len(network.observations))
        diagonal = np.ones(len(rows))
        pairs, mixed = [np.zeros((2, 0), np.int64)], [np.zeros(0)]
        # For each size of block: the members (block, member) and the inverse correlation matrices.
        self.blocks: list[tuple[np.ndarray, np.ndarray]] = []
        label = components(len(rows), correlations.pairs)
        size = np.bincount(label)[label]
        for chosen in groups(size[correlations.pairs[0]]):
            first, second = correlations.pairs[:, chosen]
            width = int(size[first[0]])
            members = np.flatnonzero(size == width)
            members = members[np.argsort(label[members], kind="stable")].reshape(-1, width)
            if width > LARGEST_BLOCK:
                text = tr(
                    "{count} observations are correlated in one block; the limit is {limit}. Split the block.",
                    count=width,
                    limit=LARGEST_BLOCK,
                )
                raise TrigpointError(text)
            place = np.zeros(len(rows), np.int64)
            place[members.ravel()] = np.arange(members.size)
            matrices = np.tile(np.eye(width), (len(members), 1, 1))
            for one, other in ((first, second), (second, first)):
                matrices[place[one] // width, place[one] % width, place[other] % width] = correlations.coefficient[
                    chosen
                ]
            _require_definite(network, rows[members[:, 0]], matrices)
            inverse = np.linalg.inv(matrices)
            upper = np.triu_indices(width, 1)
            diagonal[members] = np.einsum("bii->bi", inverse)
            pairs.append(np.array([members[:, upper[0]].ravel(), members[:, upper[1]].ravel()]))
            mixed.append(inverse[:, upper[0], upper[1]].ravel())
            self.blocks.append((members, inverse))
        self._unit = Symmetric(diagonal, np.concatenate(pairs, axis=1), np.concatenate(mixed))
        self.pairs = self._unit.pairs

    def matrix(self, sd: np.ndarray) -> Symmetric:
        return Symmetric(self._unit.diagonal / sd**2, self.pairs, self._unit.mixed / sd[self.pairs].prod(axis=0))

    def sandwich_diagonal(self, sd: np.ndarray, middle: Symmetric) -> np.ndarray:
        """The diagonal of P·M·P, for an M with entries at `pairs`."""
        result, used = middle.diagonal / sd**4, 0
        for members, inverse in self.blocks:
            weights = inverse / (sd[members][:, :, None] * sd[members][:, None, :])
            upper = np.triu_indices(members.shape[1], 1)
            dense = middle.diagonal[members][:, :, None] * np.eye(members.shape[1])
            mixed = middle.mixed[used : used + len(members) * len(upper[0])].reshape(len(members), -1)
            dense[:, upper[0], upper[1]] = dense[:, upper[1], upper[0]] = mixed
            used += mixed.size
            result[members] = ((weights @ dense) * weights).sum(axis=2)
        return result


def _require_definite(network: Network, first_rows: np.ndarray, matrices: np.ndarray) -> None:
    text = tr("The covariance matrix that holds {name} is not positive definite. Check its signs, order and units.")
    faults = [
        Finding("covariance", text.format(name=network.describe(row)), observations=(row,))
        for row in first_rows[np.linalg.eigvalsh(matrices)[:, 0] < 1e-12].tolist()
    ]
    if faults:
        raise TrigpointError(faults)
