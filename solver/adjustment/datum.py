"""The datum of a free network: the S-transformation (Baarda 1973) that takes up each part's free motions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.plane import PlaneFrame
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
    plane = PlaneFrame().place(positions)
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
        centre = centre_of(positions[part.points])
        motions, in_plane = (
            each.motions(part.points, centre, not has_vectors)[unknown] @ part.free for each in (placement, plane)
        )

        marked = datum_marks(part, role)[unknown]
        has_given = np.isfinite(given[part.points])[unknown]
        constraints, marks_suffice = _constraints(motions, in_plane, marked, has_given)
        if not marks_suffice:
            short_of_datum.append(part)

        index = model.index[part.points][unknown]
        datum.motions[index, columns] = motions
        datum.constraints[index, columns] = constraints
        datum.gap[columns] = constraints.T @ shifts[part.points][unknown]
    _turn_orientations(model, positions, datum.motions)
    return datum, short_of_datum


def _constraints(
    motions: np.ndarray, in_plane: np.ndarray, marked: np.ndarray, has_given: np.ndarray
) -> tuple[np.ndarray, bool]:
    """B for one part, and whether the coordinates that are `marked` as datum bind all its motions.

    Each choice of coordinates binds the motions that it can see and that the choices before it left. How many it sees
    is asked in the plane: on the ellipsoid a rise spreads the points a little, and positions would seem to bind it.
    """
    binding, flat = _Binding(motions), _Binding(in_plane)

    def bind_by(coordinates: np.ndarray) -> None:
        binding.bind_by(coordinates, flat.bind_by(coordinates))

    bind_by(marked & has_given)
    bind_by(marked)
    marks_suffice = binding.is_complete
    bind_by(has_given)
    binding.bind_by(np.ones(len(motions), bool))
    return binding.constraints @ np.linalg.inv(motions.T @ binding.constraints), marks_suffice


class _Binding:
    """The `constraints` so far, and the combinations of the motions that are `still_free`."""

    def __init__(self, motions: np.ndarray) -> None:
        self.motions = motions
        self.constraints = np.zeros((len(motions), 0))
        # With G = Q·R, the combinations R⁻¹ make the motions orthonormal, so that their strengths compare.
        self.still_free = np.linalg.inv(np.linalg.qr(motions, mode="r"))

    @property
    def is_complete(self) -> bool:
        return self.still_free.shape[1] == 0

    def bind_by(self, coordinates: np.ndarray, most: int | None = None) -> int:
        """The marked coordinates bind the free motions that move them, or the `most` that do so most. Gives how many."""
        if self.is_complete:
            return 0
        shifts = self.motions @ self.still_free * coordinates[:, None]
        strength, combinations = np.linalg.eigh(shifts.T @ shifts)  # the weakest first
        is_bound = strength > SEEN
        if most is not None:
            is_bound[: max(len(strength) - most, 0)] = False
        self.constraints = np.hstack([self.constraints, shifts @ combinations[:, is_bound]])
        self.still_free = self.still_free @ combinations[:, ~is_bound]
        return int(is_bound.sum())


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
