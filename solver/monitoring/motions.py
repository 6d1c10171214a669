"""The motions that either epoch leaves open. No displacement along them can be seen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..adjustment.parts import EAST, NORTH, ROTATION, SCALE, SMALLEST_EXTENT, UP, centre_of
from ..geometry.plane import MOTIONS, PlaneFrame
from ..network.model import VECTOR
from .free_epochs import FreeEpoch

MOVES = 1e-7  # a motion of a part of the size 1 must shift the compared points by this much
DISTINCT = 0.03  # the sine of the angle to the other motions; the same one in two epochs differs by far less
SHIFT_AND_TURN = (EAST, NORTH, UP, ROTATION)
STRETCH = (SCALE,)


class _Motions(NamedTuple):
    """As columns over the compared coordinates. On the ellipsoid they are only nearly dependent, so their rank is asked `in_plane`."""

    in_plane: np.ndarray
    in_frame: np.ndarray


class OpenMotions:
    """Collects independent motions. `numbers` (point, axis) numbers the `count` compared coordinates.

    It replaces its arrays and never writes into them, so a shallow copy can go on alone.
    """

    def __init__(self, frame: PlaneFrame, positions: np.ndarray, numbers: np.ndarray, count: int) -> None:
        self._placements = PlaneFrame().place(positions), frame.place(positions)
        self._positions, self._numbers, self._count = positions, numbers, count
        self._found = _Motions(np.zeros((count, 0)), np.zeros((count, 0)))

    @property
    def columns(self) -> np.ndarray:
        """They are orthonormal, or on the ellipsoid nearly so."""
        return self._found.in_frame

    def add_those_of(self, epoch: FreeEpoch) -> None:
        solution = epoch.result.solution
        for part in (each for each in solution.parts if each.defect):
            has_vectors = bool(np.isin(solution.observations.kind[part.rows], VECTOR).any())
            self._add(self._of_points(part.points, part.axes, part.free, not has_vectors))

    def add(self, points: np.ndarray, axes: np.ndarray, motions: Sequence[int]) -> None:
        """Those of `MOTIONS`, for these coordinates (point, axis) together. Heights alone have no scale to free."""
        if axes[:, 0].any() or motions != STRETCH:
            self._add(self._of_points(points, axes, np.eye(len(MOTIONS))[:, motions], keep_level=True))

    def _of_points(self, points: np.ndarray, axes: np.ndarray, combinations: np.ndarray, keep_level: bool) -> _Motions:
        centre = centre_of(self._positions[points])
        extent = max(float(np.abs(np.nan_to_num(self._positions[points] - centre)).max()), SMALLEST_EXTENT)
        sizes = np.where(np.arange(len(MOTIONS)) > UP, extent, 1.0)[:, None]
        combinations = np.linalg.qr(combinations * sizes)[0] / sizes  # each moves the part by about 1
        columns = np.zeros((2, self._count + 1, combinations.shape[1]))
        for own, placement in zip(columns, self._placements):
            own[self._numbers[points][axes]] = placement.motions(points, centre, keep_level)[axes] @ combinations
        return _orthonormal(_Motions(*columns[:, :-1]), MOVES)

    def _add(self, motions: _Motions) -> None:
        known = self._found.in_plane.T @ motions.in_plane
        beyond = _Motions(*(new - found @ known for new, found in zip(motions, self._found)))
        self._found = _Motions(*map(np.hstack, zip(self._found, _orthonormal(beyond, DISTINCT))))


def _orthonormal(motions: _Motions, least: float) -> _Motions:
    if not motions.in_plane.size:
        return motions
    _, strength, combinations = np.linalg.svd(motions.in_plane, full_matrices=False)
    kept = combinations[strength > least].T / strength[strength > least]
    return _Motions(motions.in_plane @ kept, motions.in_frame @ kept)
