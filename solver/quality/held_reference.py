"""An epoch's cofactors with all its reference points fixed, from the factor at hand where that is cheaper."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.iteration import Iteration
from ..adjustment.leverage import leverage
from ..adjustment.model import by_axis
from ..adjustment.solution import Solution, pose_problem
from ..network.model import Role
from .repeated_epoch import Epoch

MOST_PINNED = 40  # coordinates; each costs a solve, and more cost about as much as a new factor
WIDEST_SPREAD = 1e6  # among the pinned variances and a usual row's: beyond it, taking them away loses too many digits


class HeldReference(NamedTuple):
    """A solution's cofactors Q, less Y·Yᵀ to hold the `pinned` unknowns too. Y is Q's columns there, times `combinations`."""

    solution: Solution
    measured: np.ndarray  # the places of the epoch's rows among those of this solution
    pinned: np.ndarray
    combinations: np.ndarray
    pinning: np.ndarray  # Y

    def blocks(self) -> np.ndarray:
        """(point, axis, axis)."""
        index = self.solution.model.index
        at_points = np.pad(self.pinning, ((0, 1), (0, 0)))[index]
        return self.solution.cofactors.blocks(index, index) - at_points @ at_points.transpose(0, 2, 1)

    def steps(self, misclosures: np.ndarray) -> np.ndarray:
        """(case, unknown): the best shifts for misclosures (case, row) of the solution's rows."""
        datum = self.solution.cofactors.datum
        steps = self.solution.cofactors.steps(misclosures)
        steps -= steps @ datum.constraints @ datum.motions.T
        return steps - steps[:, self.pinned] @ self.combinations @ self.pinning.T


def hold_reference(epoch: Epoch) -> HeldReference:
    """Raises `Singular` if the reference points do not determine the others."""
    return _by_pinning(epoch) or _as_it_is(_factored_anew(epoch))


def _as_it_is(solution: Solution) -> HeldReference:
    no_pins = np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros((solution.model.size, 0))
    return HeldReference(solution, np.arange(len(solution.rows)), *no_pins)


def _by_pinning(epoch: Epoch) -> HeldReference | None:
    """Once a weighted point is pinned, its own coordinates count for nothing."""
    solution = epoch.solution
    pinned = solution.model.index[by_axis(epoch.reference & solution.unknown)]
    constraints = solution.cofactors.datum.constraints
    datum_lies_elsewhere = np.delete(constraints, pinned, axis=0).any() or solution.observations.fallback.any()
    if len(pinned) > MOST_PINNED or datum_lies_elsewhere:
        return None
    if not len(pinned):
        return _as_it_is(solution)._replace(measured=epoch.measured)
    if len(solution.held):  # these may depend on the pins
        return None

    responses = solution.cofactors.columns(pinned)
    variances, directions = np.linalg.eigh(responses[pinned])
    defect = constraints.shape[1]  # the datum holds so many combinations already
    variances, directions = variances[defect:], directions[:, defect:]
    usual = np.median(solution.weighted_sd * leverage(solution.observations, solution.estimate.positions)) ** 2
    if variances.max(initial=0) > WIDEST_SPREAD * variances.min(initial=usual):
        return None
    combinations = directions / np.sqrt(variances)
    return HeldReference(solution, epoch.measured, pinned, combinations, responses @ combinations)


def _factored_anew(epoch: Epoch) -> Solution:
    solution = epoch.solution
    network = solution.network.with_points(role=np.where(epoch.reference, np.int8(Role.FIXED), np.int8(Role.NEW)))
    rows, positions = solution.rows[epoch.measured], solution.estimate.positions
    iteration = Iteration(pose_problem(network, solution.settings, solution.frame, rows, positions, parts=[]))
    iteration.robust_weight = solution.robust_weight[epoch.measured]
    iteration.move_to(solution.estimate)
    iteration.factor()
    return iteration.solution()
