"""A network as one of two equal epochs: what is measured each time, and which points are taken to stand still."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.antennas import with_vector_weights
from ..adjustment.datum import SEEN
from ..adjustment.model import Model, by_axis, needed_dimensions
from ..adjustment.parts import Part, centre_of, find_parts
from ..adjustment.solution import Solution
from ..adjustment.weights import Weights
from ..geometry.plane import similarity_motions
from ..network.model import COORDINATE, Kind, Role
from ..sparse.normals import Rows

ALONE = 1 - 1e-9  # a point with this share in fixing a motion is the only one that does


class Epoch(NamedTuple):
    """Every observed coordinate is an unknown of `model`, since control may move too."""

    solution: Solution
    measured: np.ndarray  # the places among the solution's rows of those that are measured again
    model: Model
    design: Rows
    weights: Weights
    reference: np.ndarray  # (point, dimension)
    only_datum: np.ndarray  # (point, axis, axis): projects on the shifts that no other reference point would notice

    @property
    def observed(self) -> np.ndarray:
        """(point, axis)."""
        return self.model.index < self.model.size


def epoch_of(solution: Solution, all_are_reference: bool = False) -> Epoch:
    measured = np.flatnonzero(_is_measured(solution))
    observations = solution.observations.take(measured)
    positions = solution.estimate.positions
    observed = needed_dimensions(observations, len(positions))
    has_all_rows = len(measured) == len(solution.rows)
    if has_all_rows and (observed == solution.unknown).all():
        model, design, parts = solution.model, solution.design, solution.parts
    else:
        model = Model(solution.frame, observations, observed, solution.settings)
        design = model.linearise(solution.estimate)[1]
        parts = find_parts(observations, positions, np.zeros_like(observed)) if len(measured) else []

    reference = observed & (solution.network.points.role != Role.NEW)
    if all_are_reference or not reference.any():
        reference = observed.copy()
    shares = np.zeros((len(positions), 3, 3))
    for part in (each for each in parts if each.defect):
        motions = _free_motions(part, positions)
        if not _are_fixed_by(motions, by_axis(reference[part.points])):
            reference[part.points] |= part.axes[:, 1:]
        at_reference = _orthonormal(motions * by_axis(reference[part.points])[:, :, None])
        shares[part.points] += at_reference @ at_reference.transpose(0, 2, 1)

    weights = solution.weights if has_all_rows else _weights_of(solution, measured)
    return Epoch(solution, measured, model, design, weights, reference, _whole_shares(shares))


def _is_measured(solution: Solution) -> np.ndarray:
    """A weighted point's own coordinates and a stored orientation are the same in both epochs, whatever moves."""
    rows = solution.observations
    dimension = (rows.kind == Kind.HEIGHT).astype(int)
    at_weighted_point = solution.network.points.role[rows.station, dimension] == Role.WEIGHTED
    from_the_point_list = rows.are(*COORDINATE) & at_weighted_point & (rows.source < 0)
    return ~from_the_point_list & ~rows.fallback


def _weights_of(solution: Solution, measured: np.ndarray) -> Weights:
    network = with_vector_weights(solution.network, solution.frame, solution.settings, solution.start)
    return Weights(network, solution.rows[measured])


def _free_motions(part: Part, positions: np.ndarray) -> np.ndarray:
    """(point, axis, motion). They are asked in the plane, where a free motion is exactly free."""
    offsets = np.nan_to_num(positions[part.points] - centre_of(positions[part.points]))
    return _orthonormal(similarity_motions(offsets) @ part.free * part.axes[:, :, None])


def _orthonormal(motions: np.ndarray) -> np.ndarray:
    return np.linalg.qr(motions.reshape(-1, motions.shape[2]))[0].reshape(motions.shape)


def _are_fixed_by(motions: np.ndarray, coordinates: np.ndarray) -> bool:
    shifts = motions[coordinates]
    return bool(np.linalg.eigvalsh(shifts.T @ shifts)[0] > SEEN)


def _whole_shares(shares: np.ndarray) -> np.ndarray:
    """A point's shares in the datum are the eigenvalues of its block of the hat matrix. Keep only those of 1."""
    whole = np.zeros_like(shares)
    large = np.flatnonzero(np.einsum("pii->p", shares) > ALONE)
    share, directions = np.linalg.eigh(shares[large])
    whole[large] = directions * (share > ALONE)[:, None, :] @ directions.transpose(0, 2, 1)
    return whole
