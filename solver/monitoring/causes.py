"""Whether a change of scale or of datum explains the differences better than moved points do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .congruence import Held
from .motions import SHIFT_AND_TURN, STRETCH
from .stable_sets import Judge, StableSet, least_score

CAUSE_LEVEL = 0.01  # stricter than the tests of points, so that few sound comparisons are warned of a cause
OWN_SHARE = 1e-4  # of a stretch: with less beyond the open motions, it is one of them


class Scale(NamedTuple):
    """The later epoch's over the earlier one's, less 1."""

    value: float
    sd: float
    significant: bool


class Cause(NamedTuple):
    """With it freed, so many of the `searched` members are `stable`."""

    is_scale: bool
    stable: int
    searched: int
    scale: Scale | None


def scale_between(judge: Judge, motions: np.ndarray, stable: np.ndarray) -> Scale | None:
    """None where the `motions` leave it open, or the stable points cannot show it."""
    held = Held(judge.differences, motions, stable)
    stretch = judge.differences.stretch()[held.coordinates]
    beyond = (
        stretch - held.motions @ np.linalg.lstsq(held.motions, stretch, rcond=None)[0] if held.motions.size else stretch
    )
    if np.linalg.norm(beyond) <= OWN_SHARE * np.linalg.norm(stretch):
        return None
    weight = float(stretch @ held.weight @ stretch)
    value, sd = float(stretch @ held.loads) / weight, math.sqrt(judge.variance.factor / weight)
    return Scale(value, sd, (value / sd) ** 2 > judge.variance.critical(judge.level, 1))


def common_cause(judge: Judge, freed: Sequence[Sequence[int]], found: StableSet, is_chosen: bool) -> Cause | None:
    """The one of the two that lowers the score most, beyond what its further motions cost."""
    causes = {}
    for motions in (STRETCH, SHIFT_AND_TURN):
        freer = replace(judge, motions=judge.differences.motions(*freed, motions))
        added = freer.motions.shape[1] - judge.motions.shape[1]
        if not added or freer.fixed_by(found.searched) < freer.motions.shape[1]:
            continue
        if is_chosen or len(found.stable) == len(found.searched):
            stable = found.stable
            gain = (
                Held(judge.differences, judge.motions, stable).squares
                - Held(judge.differences, freer.motions, stable).squares
            )
            gain /= judge.variance.factor
        else:
            other = least_score(freer, with_alternatives=False)
            stable, gain = other.stable, found.score - other.score
        gain -= added * judge.variance.critical(CAUSE_LEVEL, added)
        if gain > 0 and freer.congruence(stable).dof:
            scale = scale_between(judge, judge.motions, stable) if motions == STRETCH else None
            causes[gain] = Cause(motions == STRETCH, len(stable), len(found.searched), scale)
    return causes[max(causes)] if causes else None
