"""Finding gross blunders without a least-squares solution, which they may bend out of shape or prevent.

From start values that the blunders have not misled, rows that misfit lose their weight. What counts as a misfit shrinks
step by step to the stated precision: graduated non-convexity (Blake and Zisserman 1987), with Cauchy's weights.
"""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..adjustment.factoring import Singular
from ..adjustment.iteration import Iteration
from ..adjustment.leverage import are_curved, leverage, shares_of_sight, sight_lengths
from ..adjustment.result import Result
from ..adjustment.solution import pose_problem
from ..adjustment.solve import solve, solve_again
from ..adjustment.start.unmisled import unmisled_start
from ..adjustment.start.values import Start
from ..errors import TrigpointError
from ..network.instrument import standard_deviations
from ..network.model import Network
from ..network.settings import Settings
from .blunder_search import Blunder, choice_is_harmless
from .rivals import rows_to_give_up, with_rivals
from .single_culprit import SOUND_FIT, single_culprits

BENT = 0.02  # of its sight: with such a correction, the tests of a linear model point anywhere
FIRST_TOLERANCE = 0.05  # of the sight: start values are about this good
SHRINKING = 0.6  # of the tolerance, from one step to the next
LAST_TOLERANCE = 3.0  # sd
LAST_STEPS = 4  # with that tolerance
MOST_STEPS = 60  # brings a tolerance of 1,000 km below a micrometre
MOST_RESTARTS = 3  # from other start values, each of which must lose fewer points or rows
GROSS = 15.0  # sd: a smaller blunder is for the single tests, which can tell it from its neighbours
MOST_OF_REDUNDANCY = 0.5  # where more is wrong, the sound rows cannot outvote the rest,
FEW = 3  # unless it is just a few rows
MEDIAN_TO_SD = 1.4826  # of normal errors: the sd over the median absolute error
LEAST_REDUNDANCY = 0.01  # a row with less has hardly any correction, and says nothing of the scatter
LEAST_DOF_FOR_SCALE = 10  # with fewer degrees of freedom, one blunder can spoil the median
SAME_FIT = 2.0  # times the squares, and one more: two adjustments within this found the same minimum


class Screened(NamedTuple):
    """The adjustment without the `blunders`. If it `lacks_rivals` too, one that loses fewer points has guessed."""

    result: Result
    blunders: list[Blunder]
    lacks_rivals: bool = False

    @property
    def losses(self) -> tuple[int, int]:
        return len(self.result.left_out), len(self.blunders)


def is_bent(result: Result) -> bool:
    """Or broken: points were left out because their observations contradict each other."""
    solution = result.solution
    shares = shares_of_sight(solution.observations, solution.misclosure, solution.estimate.positions)
    return bool(shares.max() > BENT) or result.says("contradiction")


def without_gross_blunders(network: Network, settings: Settings) -> Screened | None:
    """None where there are none, or too many. The network has its observed coordinates and plumb lines already."""
    best = _screened_by_weights(network, settings)
    if best is None or not _is_proven(best):
        best = _screened_by_trial(network, settings) or best
    return None if best is None else _without_guesses(network, best)


def _is_proven(screened: Screened) -> bool:
    """One blunder, without which all points remain and are seen to fit. Several may be one that was missed."""
    result = screened.result
    return len(screened.blunders) == 1 and not result.left_out and (result.sigma_ratio or math.inf) <= SOUND_FIT


def _screened_by_trial(network: Network, settings: Settings) -> Screened | None:
    culprits = single_culprits(network, settings)
    if not culprits:
        return None
    row, trial = next(iter(culprits.items()))
    result = solve_again(trial, trial.network)
    sd = standard_deviations(result.network.observations, result.positions, settings)
    if abs(result.correction[row]) <= GROSS * sd[row]:
        return None
    (blunder,) = with_rivals(result, np.array([row]))
    return Screened(result, [blunder._replace(alternatives=tuple(sorted({*blunder.alternatives, *culprits} - {row})))])


def _screened_by_weights(network: Network, settings: Settings) -> Screened | None:
    best = _screened_from(network, settings, network)
    if best is None:
        return None
    for _ in range(MOST_RESTARTS):
        others = (_screened_from(network, settings, each) for each in _other_grounds_for_start(network, best))
        better = next((each for each in others if each is not None and each.losses < best.losses), None)
        if better is None:
            break
        best = better
    return best


def _without_guesses(network: Network, screened: Screened) -> Screened | None:
    """Which of two rows is wrong is for the surveyor to say. Both stay if the network can bear that, and else neither."""
    result, blunders, settings = screened.result, screened.blunders, screened.result.settings
    certain = [
        each for each in blunders if choice_is_harmless(network, each.row, np.array(each.alternatives, np.int64))
    ]
    if len(certain) == len(blunders):
        return screened
    network = network.without([each.row for each in certain])
    with contextlib.suppress(TrigpointError):
        with_both = solve(network, settings)
        if not is_bent(with_both) and len(with_both.left_out) <= len(result.left_out):
            return Screened(with_both, certain)
    given_up = rows_to_give_up(result, [each for each in blunders if each not in certain])
    with contextlib.suppress(TrigpointError):
        with_neither = solve(network.without([each.row for each in given_up]), settings)
        return Screened(with_neither, certain + given_up, lacks_rivals=True)
    return None


def _screened_from(network: Network, settings: Settings, for_start: Network) -> Screened | None:
    try:
        rows, positions = _gross_rows(network, settings, unmisled_start(for_start, settings))
        if not len(rows):
            return None
        result = _adjusted(network.without(rows), settings, positions)
    except (TrigpointError, Singular):
        return None
    return Screened(result, with_rivals(result, rows))


def _other_grounds_for_start(network: Network, screened: Screened) -> Iterator[Network]:
    """Where a wrong row has misplaced some points, it stays, and all that tie them to the rest look wrong."""
    result = screened.result
    rows = np.array([each.row for each in screened.blunders])
    judged = np.isfinite(result.correction[rows])
    if not judged.all():  # among neighbours that are now known, the sound rows of a lost point outvote the others
        known = np.where(np.isnan(result.positions), network.points.coordinates, result.coordinates)
        yield network.without(rows[judged]).with_points(coordinates=known)
    outvoted = Counter(row for each in screened.blunders for row in each.alternatives)
    lone = [row for row, votes in outvoted.items() if votes > 1]
    if lone:
        yield network.without(lone + [each.row for each in screened.blunders if not each.alternatives])


def _gross_rows(network: Network, settings: Settings, start: Start) -> tuple[np.ndarray, np.ndarray]:
    """The rows, and the positions that fit the others."""
    shape = solve(network, settings, planned=True, start=start)
    measured = shape.network.with_observations(value=network.observations.value)
    rows = shape.solution.rows
    iteration = Iteration(pose_problem(measured, settings, shape.frame, rows, start.positions, shape.solution.parts))
    redundancy = shape.redundancy[rows] * (shape.dof >= LEAST_DOF_FOR_SCALE)
    _weigh_down_by_degrees(iteration, redundancy)
    gross = np.abs(iteration.misclosure) > GROSS * _scatter(iteration, redundancy) * iteration.sd
    gross[iteration.problem.held] = False
    if gross.sum() > max(FEW, MOST_OF_REDUNDANCY * shape.dof):
        gross[:] = False
    return rows[gross], iteration.estimate.positions


def _weigh_down_by_degrees(iteration: Iteration, redundancy: np.ndarray) -> None:
    tolerance = _first_tolerances(iteration)
    last_steps = 0
    for _ in range(MOST_STEPS):
        least = LAST_TOLERANCE * iteration.sd
        if (tolerance <= least * _scatter(iteration, redundancy)).all():
            least = least * _scatter(iteration, redundancy)
            last_steps += 1
        width = np.maximum(tolerance, least)
        weights = (least / width) ** 2 / (1 + (iteration.misclosure / width) ** 2)
        iteration.robust_weight = weights
        iteration.factor()
        iteration.step()
        if last_steps >= LAST_STEPS:
            return
        tolerance = tolerance * SHRINKING


def _first_tolerances(iteration: Iteration) -> np.ndarray:
    """In each row's own unit. Linear rows begin with plain least squares, as their start values may be misled."""
    rows, positions = iteration.problem.observations, iteration.estimate.positions
    curved = are_curved(rows)
    of_sight = FIRST_TOLERANCE * sight_lengths(rows, positions) / leverage(rows, positions)
    largest_in_sd = np.abs(iteration.misclosure / iteration.sd)[~curved].max(initial=0)
    return np.where(curved, of_sight, largest_in_sd * iteration.sd)


def _scatter(iteration: Iteration, redundancy: np.ndarray) -> float:
    """By how much the usual correction exceeds the stated precision."""
    checked = redundancy > LEAST_REDUNDANCY
    if not checked.any():
        return 1.0
    standardised = np.abs(iteration.misclosure / iteration.sd)[checked] / np.sqrt(redundancy[checked])
    return max(MEDIAN_TO_SD * float(np.median(standardised)), 1.0)


def _adjusted(network: Network, settings: Settings, positions: np.ndarray) -> Result:
    """From new start values, since only they know what is doubtful about them; else from the `positions`."""
    known_to_fit = solve(network, settings, start=Start(positions))
    with contextlib.suppress(TrigpointError):
        afresh = solve(network, settings)
        if afresh.squares <= SAME_FIT * known_to_fit.squares + 1 and afresh.dof >= known_to_fit.dof:
            return afresh
    return known_to_fit
