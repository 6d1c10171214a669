"""A plan as the few arrays that design mode paints. A half-drawn plan gives a picture too."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.curvature import curvature_of, curved_points
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..errors import TrigpointError
from ..geometry.ellipses import outlines
from ..language import listing, tr
from ..network.model import Network, Role
from ..network.settings import Settings
from ..quality.tolerances import ToleranceCheck, check_tolerances
from ..sheets.results import sight_ratios
from ..sheets.shapes import confidence_ellipses, ellipse_legend, magnification_of, placed
from . import words

# The states of a sight. Where several share a pair of points, the highest is drawn.
OFF, UNCHECKED, PASSING, FAILING = range(4)


class Picture(NamedTuple):
    """`tips` are the ends of each magnified ellipse's two semi-axes. `failing` and `loose` mark points."""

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
    try:
        result = solve(plan, settings, planned=True)
    except TrigpointError as error:
        if error.findings[0].code in ("empty", "nothing_left"):
            return _undetermined_picture(plan, _pairs(plan)[0], magnify)
        raise
    check = check_tolerances(result)
    magnify = settings.magnification or magnify
    if not magnify and result.solution.unknown[:, 0].any():
        magnify = magnification_of(result)
    pairs, pair_of_row = _pairs(result.network)
    states = np.full(pairs.shape[1], OFF)
    states[pair_of_row[result.used]] = UNCHECKED
    states[pair_of_row[result.used & ~result.unchecked]] = PASSING
    states[pair_of_row[sight_ratios(result, check) > 1]] = FAILING
    loose = _movable(plan) & ~result.solution.unknown.any(axis=1)
    return Picture(
        network=plan,
        result=result,
        places=plan.points.coordinates[:, :2],
        tips=_tips(result, magnify or 1),
        failing=check.point_ratio > 1,
        loose=loose,
        pairs=pairs,
        pair_states=states,
        magnify=magnify,
        lines=_status_lines(result, check, plan.names(loose), magnify),
    )


def _pairs(plan: Network) -> tuple[np.ndarray, np.ndarray]:
    """The distinct pairs of points, lower index first, and for each observation the index of its pair."""
    low, high = np.sort(plan.observations.ends[:2], axis=0)
    count = max(len(plan.points), 1)
    keys, pair_of_row = np.unique(low * count + high, return_inverse=True)
    return np.array(np.divmod(keys, count)), pair_of_row


def _movable(plan: Network) -> np.ndarray:
    return plan.points.role[:, 0] != Role.FIXED


def _undetermined_picture(plan: Network, pairs: np.ndarray, magnify: float | None) -> Picture:
    count = len(plan.points)
    advice = tr("Add points to begin.")
    if count:
        advice = tr("No point is determined yet. Fix two points, and draw sights from them.")
    return Picture(
        network=plan,
        result=None,
        places=plan.points.coordinates[:, :2],
        tips=np.full((count, 2, 2), np.nan),
        failing=np.zeros(count, bool),
        loose=_movable(plan),
        pairs=pairs,
        pair_states=np.full(pairs.shape[1], OFF),
        magnify=magnify,
        lines=[advice],
    )


def _tips(result: Result, magnify: float) -> np.ndarray:
    shown = np.flatnonzero(result.solution.unknown[:, 0])
    # An outline with four corners begins with the ends of the two semi-axes.
    axes = outlines(confidence_ellipses(result, shown), 4)[:, :2] * magnify
    tips = np.full((len(result.network.points), 2, 2), np.nan)
    tips[shown] = placed(result.frame, result.solution.estimate.positions[shown], axes, result.north[shown])
    return tips


def _status_lines(result: Result, check: ToleranceCheck, loose: tuple[str, ...], magnify: float | None) -> list[str]:
    lines = []
    if loose:
        lines.append(tr("Still loose: {names}.", names=listing(loose)))
    for finding in curved_points(result, curvature_of(result.solution)):
        lines.append(tr("Barely determined, so the ellipse does not hold: {names}.", names=listing(finding.points)))
    lines.append(words.precision(result))
    if result.settings.detectable_mm is not None:  # otherwise a drag would be slowed for nothing
        lines.append(words.detectable_movement(result))
    lines += [words.tolerances(result, check), tr("Redundancy {dof}.", dof=result.dof)]
    lines += [
        finding.text for finding in result.findings if finding.code in ("free", "missing_datum", "planned_heights")
    ]
    if magnify:
        lines.append(tr("Ellipses: {legend}", legend=ellipse_legend(result.settings.confidence, magnify)))
    return [line for line in lines if line]
