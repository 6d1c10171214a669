"""A plan as the few arrays that design mode paints. A half-drawn plan gives a picture too."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..errors import TrigpointError
from ..geometry.ellipses import outlines
from ..language import listing, tr
from ..network.model import Network, Role
from ..network.settings import Settings
from ..quality.tolerances import check_tolerances
from ..sheets.results import ellipse_legend, magnification_of, sight_ratios
from ..sheets.sheet import placed
from . import words

OFF, UNCHECKED, PASSING, FAILING = range(4)


class Picture(NamedTuple):
    """`tips` are the ends of each magnified ellipse's two semi-axes. A pair of points is drawn in its worst state."""

    network: Network
    result: Result | None
    places: np.ndarray
    tips: np.ndarray
    failing: np.ndarray
    loose: np.ndarray
    pairs: np.ndarray
    pair_states: np.ndarray
    magnify: float | None
    lines: list[str]


def picture_of(plan: Network, settings: Settings, magnify: float | None) -> Picture:
    """Without `magnify`, one is chosen."""
    plan = plan.with_observed_coordinates()
    rows, places, count = plan.observations, plan.points.coordinates[:, :2], len(plan.points)
    low, high = np.sort(rows.ends[:2], axis=0)
    keys, pair_of = np.unique(low << 32 | high, return_inverse=True)
    pairs, states = np.array([keys >> 32, keys & 0xFFFFFFFF]), np.full(len(keys), OFF)
    tips, movable = np.full((count, 2, 2), np.nan), plan.points.role[:, 0] != Role.FIXED
    try:
        result = solve(plan, settings, planned=True)
    except TrigpointError as error:
        if error.findings[0].code not in ("empty", "nothing_left"):
            raise
        advice = (
            tr("No point is determined yet. Fix two points, and draw sights from them.")
            if count
            else tr("Add points to begin.")
        )
        return Picture(plan, None, places, tips, np.zeros(count, bool), movable, pairs, states, magnify, [advice])
    check, shown = check_tolerances(result), np.flatnonzero(result.solution.unknown[:, 0])
    magnify = settings.magnification or magnify or (magnification_of(result) if len(shown) else None)
    axes = outlines(result.ellipses[shown] * [result.ellipse_factor, result.ellipse_factor, 1], 4)[:, :2] * (
        magnify or 1
    )
    tips[shown] = placed(result.frame, result.solution.estimate.positions[shown], axes, result.north[shown])
    for state, chosen in (
        (UNCHECKED, result.used),
        (PASSING, result.used & ~result.unchecked),
        (FAILING, sight_ratios(result, check) > 1),
    ):
        states[pair_of[chosen]] = state
    loose = movable & ~result.solution.unknown.any(axis=1)
    lines = [tr("Still loose: {names}.", names=listing(plan.names(loose)))] * bool(loose.any())
    lines += [words.precision(result), words.tolerances(result, check), tr("Redundancy {dof}.", dof=result.dof)]
    lines += [finding.text for finding in result.findings if finding.code in ("free", "missing_datum")]
    lines += [tr("Ellipses: {legend}", legend=ellipse_legend(settings.confidence, magnify))] if magnify else []
    return Picture(
        plan,
        result,
        places,
        tips,
        check.point_ratio > 1,
        loose,
        pairs,
        states,
        magnify,
        [line for line in lines if line],
    )
