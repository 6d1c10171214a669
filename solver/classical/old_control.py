"""Broch's problem (Wellisch 1920): keep the shape of the new survey, and move the old points least."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.model import Model
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..errors import Finding, TrigpointError
from ..geometry.similarity import fit_similarity
from ..language import listing, tr
from ..network.model import LENGTH, VECTOR, Kind, Network, Observations, Role
from ..network.settings import Settings
from ..quality.control import ControlCheck, freed, judge_control


class OldControlFit(NamedTuple):
    """`shift`, `rotation` (clockwise) and `scale` take the old points to the new; `length_scale` was put on the lengths.

    `figures` are the sides and angles between old points, with their values `before` and `after`.
    """

    result: Result
    check: ControlCheck
    shift: np.ndarray
    rotation: float
    scale: float
    length_scale: float
    figures: Observations
    before: np.ndarray
    after: np.ndarray


def _old_points(result: Result) -> np.ndarray:
    points = result.network.points
    return np.flatnonzero((points.role[:, 0] == Role.DATUM) & points.given[:, 0] & result.solution.unknown[:, 0])


def _fit(network: Network, settings: Settings, free_scale: bool) -> tuple[Result, float]:
    result, rows, scale = solve(network, settings), network.observations, 1.0
    old, lengths = _old_points(result), rows.are(*LENGTH, *VECTOR)
    if len(old) < 2:
        raise TrigpointError(
            Finding(
                "scope",
                tr(
                    "The fit needs at least two old points that the survey reaches. Give them coordinates and the role datum or fixed."
                ),
            )
        )
    if free_scale and lengths.any():
        scale = fit_similarity(result.positions[old, :2], result.solution.given[old, :2]).scale
        result = solve(network.with_observations(value=np.where(lengths, rows.value * scale, rows.value)), settings)
        result = result.noting(
            Finding(
                "scale",
                tr("All measured lengths are scaled by {ppm:+.1f} ppm to suit the old points.", ppm=(scale - 1) * 1e6),
            )
        )
    return result, scale


def fit_to_old_control(
    network: Network, settings: Settings, free_scale: bool = False, drop_misfits: bool = False
) -> OldControlFit:
    """The old points are those with any role but new; if there are none, all that have coordinates."""
    settings = replace(settings, estimate_scale=False)
    if (network.points.role == Role.NEW).all():
        network = network.with_points(role=np.where(network.points.given, np.int8(Role.DATUM), np.int8(Role.NEW)))
    result, length_scale = _fit(freed(network), settings, free_scale)
    check = judge_control(result, np.nan_to_num(network.points.sd), free_scale, allow_scatter=True)
    names = network.names(check.misfits)
    if names and drop_misfits:
        result, length_scale = _fit(freed(network, check.misfits), settings, free_scale)
        result = result.noting(
            Finding(
                "control",
                tr("These old points no longer fit, and were dropped from the datum: {names}.", names=listing(names)),
                names,
            )
        )
    elif names:
        result = result.noting(
            Finding(
                "control",
                tr(
                    "These old points no longer fit: {names}. Run again with “Drop old points that do not fit”.",
                    names=listing(names),
                ),
                names,
            )
        )
    old, given = _old_points(result), result.solution.given
    fit = fit_similarity(given[old, :2], result.positions[old, :2])
    figures = _sides_and_angles(check.points[np.isfinite(result.positions[check.points, 0])], result.positions)
    model = Model(result.frame, figures, np.zeros((len(given), 2), bool), Settings())
    heights = result.solution.estimate.positions[:, 2:]
    before, after = (
        model.linearise(model.first_estimate(np.hstack([each[:, :2], heights])))[0]
        for each in (given, result.positions)
    )
    before, after = (np.where(figures.kind == Kind.ANGLE, each % math.tau, each) for each in (before, after))
    rotation = math.atan2(fit.rotation[1, 0], fit.rotation[0, 0])
    return OldControlFit(
        result, check, fit.target_centre - fit.source_centre, rotation, fit.scale, length_scale, figures, before, after
    )


def _sides_and_angles(old: np.ndarray, positions: np.ndarray) -> Observations:
    """From each old point to its four nearest."""
    sides: set[tuple[int, ...]] = set()
    angles: list[tuple[int, ...]] = []
    for point in old.tolist():
        rays = (positions[old, 1] - positions[point, 1]) + 1j * (positions[old, 0] - positions[point, 0])
        near = sorted(np.argsort(np.abs(rays))[1:5].tolist(), key=lambda place: np.angle(rays[place]))
        sides.update(tuple(sorted((point, int(old[place])))) for place in near)
        angles += [
            (point, old[fore], old[back])
            for back, fore in itertools.zip_longest(near, near[1:], fillvalue=near[0])
            if np.angle(rays[fore] / rays[back]) > 1e-9
        ]
    station, target, backsight = np.array([(*side, -1) for side in sorted(sides)] + angles).T
    return Observations.build(np.where(backsight < 0, Kind.DISTANCE, Kind.ANGLE), station, target, backsight=backsight)
