"""Why an iteration does not end: points that their sights cannot pin down, or observations that contradict each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import Finding
from ..geometry.equations import ANGULAR
from ..language import listing, tr
from .iteration import Iteration
from .leverage import leverage, shares_of_sight, sight_lengths
from .model import POSITION, computable, misfits
from .null_vector import moving_dimensions
from .solution import Problem

KEEPS_MOVING = 0.05  # of the largest shift in the next step
SLIDES = 10  # times as far as the step changes any row, in metres: the sights do not hold a point that goes so far
NEARLY_FITS = 0.02  # of its sight: a row that misses by more is no victim of weak geometry, but wrong
COLLAPSED = 0.01  # of its length at the start values
MOST_BLAMED = 5  # observations that the message of a failed iteration names


class Trouble(NamedTuple):
    """`moving` is (point, dimension). If they `slide`, their observations fit, and the geometry alone is at fault."""

    moving: np.ndarray
    slide: bool


def find_trouble(iteration: Iteration, motion: np.ndarray) -> Trouble:
    """`motion` is the step that the iteration would take next."""
    problem, positions = iteration.problem, iteration.estimate.positions
    if not np.isfinite(motion).all():
        return Trouble(np.zeros_like(problem.unknown), False)
    fallen = fallen_points(iteration)
    if fallen.any():
        return Trouble(fallen, False)
    moving = moving_dimensions(problem, positions, motion, KEEPS_MOVING)
    largest_change = np.abs(iteration.design.times(motion) * leverage(problem.observations, positions)).max()
    goes_far = np.abs(problem.model.shifts(motion)).max() > SLIDES * largest_change
    own_rows = ~computable(problem.observations, ~moving)
    shares = shares_of_sight(problem.observations, iteration.misclosure, positions)
    return Trouble(moving, bool(goes_far and (shares[own_rows] < NEARLY_FITS).all()))


def fallen_points(iteration: Iteration) -> np.ndarray:
    """Rays that miss each other draw their target onto a station, where every direction fits. The end with fewer rows fell."""
    problem, rows = iteration.problem, iteration.problem.observations
    lengths = sight_lengths(rows, iteration.estimate.positions)
    collapsed = ANGULAR[rows.kind] & (lengths < COLLAPSED * sight_lengths(rows, problem.start))
    row_counts = np.where(
        problem.unknown[:, POSITION], np.bincount(rows.ends.ravel(), minlength=len(problem.start)), np.inf
    )
    ends = rows.ends[:, collapsed]
    fallen = np.zeros_like(problem.unknown)
    fallen[ends[row_counts[ends].argmin(axis=0), np.arange(ends.shape[1])], POSITION] = True
    return fallen & problem.unknown


def explain_divergence(problem: Problem, moving: np.ndarray) -> Finding:
    network = problem.network
    differences, shares = misfits(problem.frame, problem.observations, problem.start, problem.settings)
    worst = problem.rows[np.lexsort((-np.abs(differences), -shares))[:MOST_BLAMED]].tolist()
    names = network.names(moving.any(axis=1))
    text = tr("The adjustment does not converge.")
    if names:
        text = tr("The adjustment does not converge at {names}.", names=listing(names))
    advice = tr(
        "These observations disagree most with the start values: {names}. Check them, the points' ids and the units.",
        names="; ".join(map(network.describe, worst)),
    )
    return Finding("not_converged", f"{text} {advice}", names, tuple(worst))
