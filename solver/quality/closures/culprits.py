"""Which one angle or distance would explain a traverse's misclosure.

Each is corrected in turn by what fits best, and the traverse is closed again. That holds for blunders of any size.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...progress import checkpoint
from ...statistics.distributions import chi_square_above
from .closure import ANGLE, DISTANCE, EXACT, Culprit
from .traverse import Misclosures, Traverse

MOST_LEGS = 300  # the work grows with their square, and among so many a rival always fits as well
MISSED = 0.001  # the risk that chance leaves the true culprit too large a remainder to be named
RIVAL = 6.0  # in the weighted squares: within this, another culprit is at least a twentieth as likely
DISAGREEING = 4.0  # sd: repeated measurements that differ by more hold a blunder themselves


class _Trial(NamedTuple):
    culprit: Culprit
    remainder: float  # the weighted squares of the misclosures with the culprit corrected
    disagrees: bool  # its repeated measurements differ by enough to account for it


def culprits_of(traverse: Traverse) -> tuple[Culprit, ...] | None:
    """The likeliest, and its rivals. Empty where no single one explains it, and None where that cannot be told."""
    misclosures = traverse.close(traverse.values)
    spare = len(misclosures.tested) - 1
    if len(misclosures.legs) > MOST_LEGS:
        return None
    most = chi_square_above(MISSED, max(spare, 1))
    trials = [each for each in _trials(traverse, misclosures) if each.remainder <= most]
    disagreeing = [each for each in trials if each.disagrees]
    if not spare and not disagreeing:
        return None  # nearly any of them can make up for a single misclosure
    trials = sorted(disagreeing or trials, key=lambda each: each.remainder)
    # A loop with two orientations has two angles at its first point.
    named: dict[tuple[int, ...], Culprit] = {}
    for trial in trials:
        if trial.remainder <= trials[0].remainder + RIVAL:
            named.setdefault(trial.culprit.points, trial.culprit)
    return tuple(named.values())


def _trials(traverse: Traverse, misclosures: Misclosures) -> Iterator[_Trial]:
    for number, quantity in enumerate(traverse.quantities[:-2]):
        checkpoint()
        leg = number - traverse.lengths.start
        is_angle = leg < 0
        if not quantity.variance or (is_angle and not quantity.angles):
            continue  # held, or no measured angle
        guess = _angle_guess(traverse, misclosures, number) if is_angle else _distance_guess(misclosures, leg)
        size, sd, remainder = _best_correction(traverse, number, guess)
        if is_angle:
            # The closing bearing is taken backwards from the closing sight, so it falls as that angle grows.
            size = math.remainder(-size if leg == -1 else size, math.tau)
            culprit = Culprit(ANGLE, (traverse.station_of(number),), size)
        elif size < quantity.value:  # else nothing would be left of the leg
            culprit = Culprit(DISTANCE, tuple(traverse.points[leg : leg + 2]), size)
        else:
            continue
        by_repeats = quantity.scatter * math.sqrt(quantity.variance)  # the most that one of them moves their mean
        disagrees = quantity.scatter > DISAGREEING and abs(size) < by_repeats + DISAGREEING * sd
        yield _Trial(culprit, remainder, disagrees)


def _angle_guess(traverse: Traverse, misclosures: Misclosures, angle: int) -> float:
    """The angular misclosure, or else the swing about the station that brings the end towards its place."""
    if traverse.signs[angle]:
        return traverse.signs[angle] * misclosures.angular
    lever = misclosures.levers[angle]
    if abs(lever) < EXACT:
        return 0.0
    if traverse.opening and 0 < angle <= traverse.opening.leg:  # it swings the start, the other way round
        return cmath.phase(1 + misclosures.linear / lever)
    return -cmath.phase(1 - misclosures.linear / lever)


def _distance_guess(misclosures: Misclosures, leg: int) -> float:
    return (misclosures.linear / cmath.exp(1j * cmath.phase(misclosures.legs[leg]))).real


def _best_correction(traverse: Traverse, quantity: int, guess: float) -> tuple[float, float, float]:
    """One step of least squares from the guess: how much too large the quantity is, the sd of that, and the squares that remain."""
    values = traverse.values.copy()
    values[quantity] -= guess
    closed = traverse.close(values)
    gradient = closed.gradients[:, quantity]
    weighted = np.linalg.solve(closed.covariance, gradient)
    weight = float(weighted @ gradient)
    if not weight > 0:  # the closure does not depend on it
        return 0.0, math.inf, math.inf
    step = float(weighted @ closed.tested) / weight
    values[quantity] -= step
    return float(guess + step), weight**-0.5, traverse.close(values).squares
