"""The smallest movement of each point that measuring the network twice would show.

The epochs are compared in one adjustment in which the reference points stand still. A displacement's covariance C is
then twice the point's cofactors with those points fixed; a reference point is released alone. The smallest detectable
movement is √(λ·q), with the test's noncentrality λ (Baarda 1968) and the largest eigenvalue q of C.
"""

from __future__ import annotations

import weakref
from typing import NamedTuple

import numpy as np

from ..adjustment.factoring import Singular
from ..adjustment.result import Result
from ..adjustment.solution import Solution
from ..network.settings import Settings
from ..statistics.distributions import noncentrality
from .held_reference import HeldReference, hold_reference
from .released_points import added_cofactors, needs_no_solving, release_by_solving, release_directly
from .repeated_epoch import Epoch, epoch_of

EPOCHS = 2
# Each reference point costs a pass over all rows. Unless a tolerance asks for them, they are released only if they are
# few, or if their number times that of the rows is small.
FEW_REFERENCE_POINTS = 10
MOST_POINTS_TIMES_ROWS = 200_000


class Movements(NamedTuple):
    """Metres for each point, or NaN. `position` and `height` are those of points that have both."""

    whole: np.ndarray
    position: np.ndarray
    height: np.ndarray
    reference: np.ndarray  # whether the point is taken to stand still
    untestable: np.ndarray  # the reference points whose release leaves them free
    skipped: bool  # the reference points are too many to be released


# By the id of a result, while it lives: its verdict, summary, layer, report and JSON all ask.
_remembered: dict[int, Movements] = {}


def shows_movements(result: Result) -> bool:
    """An adjustment spends no time on them unless they are a tolerance."""
    return result.planned or result.settings.detectable_mm is not None


def detectable_movements(result: Result) -> Movements:
    key = id(result)
    if key not in _remembered:
        _remembered[key] = _movements(result)
        weakref.finalize(result, _remembered.pop, key, None)
    return _remembered[key]


def movement_factors(settings: Settings, dimensions: np.ndarray) -> np.ndarray:
    """From the sd in one epoch to the detectable movement, for points with so many coordinates."""
    shifts = [noncentrality(settings.significance / 100, settings.power / 100, count) for count in (1, 2, 3)]
    return np.sqrt(EPOCHS * np.array([np.nan, *shifts]))[dimensions]


def held_epoch(solution: Solution) -> tuple[Epoch, HeldReference | None]:
    """Also its cofactors with the reference points fixed, where those are needed."""
    epoch = epoch_of(solution)
    try:
        return epoch, _held_if_needed(epoch)
    except Singular:  # a stored orientation was all that held some of the object points
        epoch = epoch_of(solution, all_are_reference=True)
        return epoch, _held_if_needed(epoch)


def _held_if_needed(epoch: Epoch) -> HeldReference | None:
    return None if needs_no_solving(epoch) else hold_reference(epoch)


def _movements(result: Result) -> Movements:
    epoch, held = held_epoch(result.solution)
    reference = epoch.reference.any(axis=1)
    points = np.flatnonzero(reference)
    skipped = held is not None and _are_too_many(points, epoch)
    if held is None:
        cofactors = np.zeros((len(reference), 3, 3))
        cofactors[points] = added_cofactors(epoch, points, release_directly(epoch, points))
    else:
        # A weighted point has cofactors even along an axis that nothing measures.
        cofactors = held.blocks() * epoch.observed[:, :, None] * epoch.observed[:, None, :]
        if skipped:
            cofactors[points] = np.nan
        else:
            cofactors[points] += added_cofactors(epoch, points, release_by_solving(epoch, held, points))

    def along(axes: slice, wanted: np.ndarray) -> np.ndarray:
        factors = movement_factors(result.settings, epoch.observed[:, axes].sum(axis=1))
        return result.sigma * factors * np.sqrt(_largest_eigenvalues(cofactors[:, axes, axes], wanted))

    whole = along(slice(0, 3), epoch.observed.any(axis=1))
    in_space = epoch.observed.all(axis=1)
    untestable = reference & np.isnan(whole) & (not skipped)
    return Movements(whole, along(slice(0, 2), in_space), along(slice(2, 3), in_space), reference, untestable, skipped)


def _are_too_many(points: np.ndarray, epoch: Epoch) -> bool:
    if epoch.solution.settings.detectable_mm is not None or len(points) <= FEW_REFERENCE_POINTS:
        return False
    return len(points) * len(epoch.measured) > MOST_POINTS_TIMES_ROWS


def _largest_eigenvalues(blocks: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    known = wanted & np.isfinite(blocks).all(axis=(1, 2))
    largest = np.full(len(blocks), np.nan)
    largest[known] = np.maximum(np.linalg.eigvalsh(blocks[known])[:, -1], 0)
    return largest
