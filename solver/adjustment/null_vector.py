"""Which points a null vector of the normal equations moves: those are the ones that the observations leave loose."""

from __future__ import annotations

import numpy as np

from ..geometry.plane import MOTIONS, similarity_motions
from ..sparse.graph import Adjacency
from .parts import Part, centre_of, datum_marks
from .solution import Problem

STILL = 1e-4  # of the largest shift in a null vector: sound points follow a nearly free one by less
MOST_SEEDS = 40  # sights that are tried as the core of the rigid body; the largest body holds many of them
DATUM_POINT_WORTH = 11  # in plain points: the body that holds the user's datum is kept before a slightly larger one
FIT_ROUNDING = 1e-10  # a motion that moves the seed by a smaller share is one that the seed cannot tell
CURVATURE_MARGIN = 3  # on the ellipsoid the plane's motions fit a body only to about its size over the earth's radius


def moving_dimensions(problem: Problem, positions: np.ndarray, motion: np.ndarray, share: float = STILL) -> np.ndarray:
    """The positions and heights that a motion moves by more than that share of its largest shift.

    In a free part the largest rigid body counts as still.
    """
    shifts = problem.model.shifts(motion)
    still = share * np.abs(shifts).max()
    moving = np.abs(shifts) > still
    for part in problem.parts:
        if part.defect and (moving[part.points] & part.axes).any():
            loose = _beside_rigid_body(problem, part, positions[part.points], shifts[part.points] * part.axes, still)
            moving[part.points] = np.where(part.axes, loose, moving[part.points])
    return np.column_stack([moving[:, :2].any(axis=1), moving[:, 2]]) & problem.unknown


def _beside_rigid_body(
    problem: Problem, part: Part, positions: np.ndarray, shifts: np.ndarray, still: float
) -> np.ndarray:
    """The part's coordinates (point, axis) that do not follow the motion of its largest rigid body."""
    motions = _rigid_motions(part, positions)
    is_datum_point = datum_marks(part, problem.network.points.role).any(axis=1)
    worth = np.where(is_datum_point, DATUM_POINT_WORTH, 1)
    extent = np.ptp(np.nan_to_num(positions), axis=0).max()
    fewest = np.abs(shifts) > still
    for seed in _seeds(problem, part):
        amounts = np.linalg.lstsq(np.concatenate(motions[seed]), shifts[seed].ravel(), rcond=FIT_ROUNDING)[0]
        as_one_body = motions @ amounts
        curvature = CURVATURE_MARGIN * np.abs(as_one_body).max() * extent / problem.frame.radius
        loose = np.abs(shifts - as_one_body) > still + curvature
        if 0 < worth @ loose.any(axis=1) < worth @ fewest.any(axis=1):
            fewest = loose
    return fewest


def _rigid_motions(part: Part, positions: np.ndarray) -> np.ndarray:
    """(point, axis, motion): how the part can move as one body."""
    motions = similarity_motions(np.nan_to_num(positions - centre_of(positions))) * part.axes[:, :, None]
    if part.controlled.any():
        return motions @ part.free
    return motions[:, :, part.candidates]


def _seeds(problem: Problem, part: Part) -> list[list[int]]:
    """Groups of neighbours that are just large enough to tell a body's motion: a sight, or in space a triangle."""
    sights = np.searchsorted(part.points, problem.observations.ends[:2, part.rows])
    neighbours = Adjacency(len(part.points), sights)
    in_space = len(part.candidates) == len(MOTIONS)
    seeds = sights[:, :: sights.shape[1] // MOST_SEEDS + 1].T.tolist()
    if in_space:
        for seed in seeds:
            station, target = seed
            beside_station = set(neighbours[station]) - {station, target}
            beside_both = beside_station.intersection(neighbours[target])
            if beside_both:
                seed.append(min(beside_both))
            elif beside_station:
                seed.append(min(beside_station))
    return seeds
