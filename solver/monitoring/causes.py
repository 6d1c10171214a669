"""Whether a change of scale, of the prism constant or of the datum explains the differences better than moved points do."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..network.model import Kind
from .congruence import Held
from .differences import Differences
from .motions import SHIFT_AND_TURN, STRETCH
from .stable_sets import Judge, StableSet, least_score

SCALE, CONSTANT, DATUM = "scale", "constant", "datum"
CAUSE_LEVEL = 0.01  # stricter than the tests of points, so that few sound comparisons are warned of a cause
OWN_SHARE = 1e-4  # of a pattern of shifts: with less beyond the open motions, it is one of them
MOST_OF_A_MISFIT = 0.5  # the share of an epoch's squares that a constant must explain to be called their cause


class Estimate(NamedTuple):
    """Of a scale, which is the later epoch's over the earlier one's less 1, or of a constant in metres."""

    value: float
    sd: float
    significant: bool


class Cause(NamedTuple):
    """With it allowed for, so many of the `searched` members are `stable`. A change of the datum has no `size`."""

    kind: str
    stable: int
    searched: int
    size: Estimate | None


def _beyond(motions: np.ndarray, pattern: np.ndarray) -> np.ndarray | None:
    """What the motions leave of a pattern of shifts, at the length 1; None if that is next to nothing."""
    rest = pattern - motions @ np.linalg.lstsq(motions, pattern, rcond=None)[0] if motions.size else pattern
    length = np.linalg.norm(rest)
    return rest / length if length > OWN_SHARE * np.linalg.norm(pattern) else None


def size_of(judge: Judge, motions: np.ndarray, stable: np.ndarray, pattern: np.ndarray) -> Estimate | None:
    """How many times the stable points' differences hold the pattern. None where the `motions` leave that open."""
    held = Held(judge.differences, motions, stable)
    pattern = pattern[held.coordinates]
    if _beyond(held.motions, pattern) is None:
        return None
    weight = float(pattern @ held.weight @ pattern)
    value, sd = float(pattern @ held.loads) / weight, math.sqrt(judge.variance.factor / weight)
    return Estimate(value, sd, (value / sd) ** 2 > judge.variance.critical(judge.level, 1))


def common_cause(judge: Judge, freed: Sequence[Sequence[int]], found: StableSet, is_chosen: bool) -> Cause | None:
    """The one that lowers the score most, beyond its own price. It must leave most points stable, and fitting."""
    causes = {}
    for kind, motions, pattern in _suspects(judge, freed):
        freer = replace(judge, motions=motions)
        added = motions.shape[1] - judge.motions.shape[1]
        if not added or freer.fixed_by(found.searched) < motions.shape[1]:
            continue
        if is_chosen or len(found.stable) == len(found.searched):
            stable = found.stable
            held, freely = (Held(judge.differences, each.motions, stable).squares for each in (judge, freer))
            gain = (held - freely) / judge.variance.factor
        else:
            other = least_score(freer, with_alternatives=False)
            stable, gain = other.stable, found.score - other.score
        gain -= added * judge.variance.critical(CAUSE_LEVEL, added)
        fit = replace(freer, level=CAUSE_LEVEL).congruence(stable)
        if gain > 0 and fit.dof and not fit.fails and 2 * len(stable) > len(found.searched):
            size = None if pattern is None else size_of(judge, judge.motions, stable, pattern)
            causes[gain] = Cause(kind, len(stable), len(found.searched), size)
    return causes[max(causes)] if causes else None


def _suspects(judge: Judge, freed: Sequence[Sequence[int]]) -> Iterator[tuple[str, np.ndarray, np.ndarray | None]]:
    """Each with the open motions that allow for it, and its own pattern of shifts."""
    differences = judge.differences
    yield SCALE, differences.motions(*freed, STRETCH), differences.stretch()
    yield DATUM, differences.motions(*freed, SHIFT_AND_TURN), None
    pattern = _shifts_by_a_constant(differences)
    further = _beyond(judge.motions, pattern)
    if further is not None:
        yield CONSTANT, np.column_stack([judge.motions, further]), pattern


def _measured_lengths(result: Result) -> np.ndarray:
    """1 for each row that a prism constant is part of, unless that is estimated."""
    is_length = result.solution.observations.are(Kind.DISTANCE, Kind.SLOPE_DISTANCE)
    return is_length * float(not result.settings.estimate_constant)


def _shifts_by_a_constant(differences: Differences) -> np.ndarray:
    """Of one metre, in the later epoch's distances."""
    result = differences.epochs[1].result
    cofactors = result.solution.cofactors
    return cofactors.step(cofactors.design, -_measured_lengths(result))[result.solution.model.index[differences.axes]]


def constant_within(result: Result) -> Estimate | None:
    """By how much all distances of one epoch are too long, where that explains most of a misfit."""
    lengths, cofactors = _measured_lengths(result), result.solution.cofactors
    if result.global_test != "too large" or result.dof < 2 or not lengths.any():
        return None
    unabsorbed = lengths + cofactors.design.times(cofactors.step(cofactors.design, lengths))
    weight = cofactors.weights.square(unabsorbed)
    if weight <= OWN_SHARE**2 * cofactors.weights.square(lengths):
        return None
    value = -float(unabsorbed @ cofactors.weights.times(result.solution.misclosure)) / weight
    rest = result.squares - value**2 * weight
    if rest > (1 - MOST_OF_A_MISFIT) * result.squares:
        return None
    return Estimate(value, math.sqrt(max(rest / (result.dof - 1), 1) / weight), True)
