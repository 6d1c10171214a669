"""The datum of a free network: the S-transformation (Baarda 1973) that takes up each part's free motions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..network.model import VECTOR, Kind
from .model import Estimate, Model
from .parts import Part, centre_of, datum_marks

SEEN = 1e-13  # coordinates that carry less of a motion's squared shifts cannot bind it: that is rounding


class Datum(NamedTuple):
    """Free motions G and constraints B, as columns over the unknowns with BᵀG = I, and the gap Bᵀ(now − given)."""

    motions: np.ndarray
    constraints: np.ndarray
    gap: np.ndarray

    def applied(self, step: np.ndarray) -> np.ndarray:
        """The step, with the free motions added that make it end on the datum."""
        return step - self.motions @ (self.constraints.T @ step + self.gap)


def build_datum(
    model: Model, parts: list[Part], positions: np.ndarray, given: np.ndarray, start: np.ndarray, role: np.ndarray
) -> tuple[Datum, list[Part]]:
    """The least total shift from the `given` positions; also the parts whose datum points do not suffice for that.

    Motions that the datum points cannot fix fall to all points with given coordinates, and then to the `start` values.
    """
    defect = sum(part.defect for part in parts)
    datum = Datum(np.zeros((model.size, defect)), np.zeros((model.size, defect)), np.zeros(defect))
    if not defect:
        return datum, []
    placement = model.frame.place(positions)
    shifts = model.frame.shifts_between(np.where(np.isnan(given), start, given), positions)
    short_of_datum = []
    first_column = 0
    for part in parts:
        if not part.defect:
            continue
        columns = slice(first_column, first_column + part.defect)
        first_column += part.defect
        unknown = part.axes & ~part.fixed
        has_vectors = np.isin(model.observations.kind[part.rows], VECTOR).any()
        all_motions = placement.motions(part.points, centre_of(positions[part.points]), not has_vectors)
        motions = all_motions[unknown] @ part.free

        marked = datum_marks(part, role)[unknown]
        has_given = np.isfinite(given[part.points])[unknown]
        constraints, marks_suffice = _constraints(motions, marked, has_given)
        if not marks_suffice:
            short_of_datum.append(part)

        index = model.index[part.points][unknown]
        datum.motions[index, columns] = motions
        datum.constraints[index, columns] = constraints
        datum.gap[columns] = constraints.T @ shifts[part.points][unknown]
    _turn_orientations(model, positions, datum.motions)
    return datum, short_of_datum


def _constraints(motions: np.ndarray, marked: np.ndarray, has_given: np.ndarray) -> tuple[np.ndarray, bool]:
    """B for one part, and whether the coordinates that are `marked` as datum bind all its motions.

    Each choice of coordinates binds the motions that it can see and that the choices before it left.
    """
    unbound = np.linalg.inv(np.linalg.qr(motions, mode="r"))  # combinations that make the motions orthonormal
    bound = np.zeros((len(motions), 0))
    for chosen in (marked & has_given, marked):
        bound, unbound = _bind(motions, chosen, bound, unbound)
    marks_suffice = not unbound.shape[1]
    for chosen in (has_given, np.ones(len(motions), bool)):
        bound, unbound = _bind(motions, chosen, bound, unbound)
    return bound @ np.linalg.inv(motions.T @ bound), marks_suffice


def _bind(
    motions: np.ndarray, chosen: np.ndarray, bound: np.ndarray, unbound: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`bound` and `unbound` after the chosen coordinates have bound what they see."""
    if not unbound.shape[1]:
        return bound, unbound
    at_chosen = motions @ unbound * chosen[:, None]
    strength, combinations = np.linalg.eigh(at_chosen.T @ at_chosen)
    newly_bound = at_chosen @ combinations[:, strength > SEEN]
    return np.hstack([bound, newly_bound]), unbound @ combinations[:, strength <= SEEN]


def _turn_orientations(model: Model, positions: np.ndarray, motions: np.ndarray) -> None:
    """In each motion, let each set's orientation follow its sights."""
    directions = model.observations.take(np.flatnonzero(model.observations.kind == Kind.DIRECTION))
    if not len(directions):
        return
    sets = model.set_of(directions)
    sizes = np.bincount(sets)
    _, design = model.linearise(Estimate(positions, np.zeros(len(sizes)), {}), directions)
    for motion in motions.T:
        motion[model.orientations] = np.bincount(sets, design.times(motion)) / sizes


def minimal_hold(motions: np.ndarray, stiffness: np.ndarray) -> np.ndarray:
    """As many coordinates as there are free motions: well observed, and far apart.

    This is Gram–Schmidt with pivoting: each turn takes the coordinate that the remaining motions move most.
    """
    remaining = motions * np.sqrt(stiffness)[:, None]
    held = []
    for _ in range(motions.shape[1]):
        coordinate = int(np.argmax(np.einsum("ij,ij->i", remaining, remaining)))
        held.append(coordinate)
        direction = remaining[coordinate] / np.linalg.norm(remaining[coordinate])
        remaining = remaining - np.outer(remaining @ direction, direction)
    return np.array(held, np.int64)
