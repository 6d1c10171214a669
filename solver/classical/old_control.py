"""Broch's problem (Wellisch 1920): keep the shape of the new survey, and move the old points least."""

from __future__ import annotations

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

NEIGHBOURS = 4  # old points that each is compared with; all pairs would make too long a table
LEAST_ANGLE = 1e-9  # radians; two rays that differ by less are one line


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


class _Fitted(NamedTuple):
    result: Result
    length_scale: float


def fit_to_old_control(
    network: Network, settings: Settings, free_scale: bool = False, drop_misfits: bool = False
) -> OldControlFit:
    """The old points are those with any role but new; if there are none, all that have coordinates."""
    if settings.estimate_gnss_frame:
        text = tr(
            "The GNSS frame is not estimated in this fit: the vectors keep their orientation. “Check the control” allows for it."
        )
        network = replace(network, notes=(*network.notes, Finding("control", text)))
    settings = replace(settings, estimate_scale=False, estimate_gnss_frame=False)
    if (network.points.role == Role.NEW).all():
        network = network.with_points(role=np.where(network.points.given, np.int8(Role.DATUM), np.int8(Role.NEW)))
    result, length_scale = _fit(freed(network), settings, free_scale)
    check = judge_control(result, np.nan_to_num(network.points.sd), free_scale, allow_scatter=True)
    names = network.names(check.misfits)
    if names:
        if drop_misfits:
            result, length_scale = _fit(freed(network, check.misfits), settings, free_scale)
            text = tr("These old points no longer fit, and were dropped from the datum: {names}.", names=listing(names))
        else:
            text = tr(
                "These old points no longer fit: {names}. Run again with “Drop old points that do not fit”.",
                names=listing(names),
            )
        result = result.noting(Finding("control", text, names))
    return _compared(result, check, length_scale)


def _old_points(result: Result) -> np.ndarray:
    points = result.network.points
    return np.flatnonzero((points.role[:, 0] == Role.DATUM) & points.given[:, 0] & result.solution.unknown[:, 0])


def _fit(network: Network, settings: Settings, free_scale: bool) -> _Fitted:
    """A free adjustment with the old points as its datum. With `free_scale`, the lengths are scaled to suit them."""
    result = solve(network, settings)
    old = _old_points(result)
    if len(old) < 2:
        text = tr(
            "The fit needs at least two old points that the survey reaches. Give them coordinates and the role datum or fixed."
        )
        raise TrigpointError(Finding("scope", text))
    rows = network.observations
    is_length = rows.are(*LENGTH, *VECTOR)
    if not free_scale or not is_length.any():
        return _Fitted(result, 1.0)
    scale = fit_similarity(result.positions[old, :2], result.solution.given[old, :2]).scale
    scaled = network.with_observations(value=np.where(is_length, rows.value * scale, rows.value))
    text = tr("All measured lengths are scaled by {ppm:+.1f} ppm to suit the old points.", ppm=(scale - 1) * 1e6)
    return _Fitted(solve(scaled, settings).noting(Finding("scale", text)), scale)


def _compared(result: Result, check: ControlCheck, length_scale: float) -> OldControlFit:
    """Set the old points' new places against their given ones."""
    old = _old_points(result)
    given = result.solution.given
    fit = fit_similarity(given[old, :2], result.positions[old, :2])
    placed = check.points[np.isfinite(result.positions[check.points, 0])]
    figures = _sides_and_angles(placed, result.positions)
    return OldControlFit(
        result,
        check,
        shift=fit.target_centre - fit.source_centre,
        rotation=math.atan2(fit.rotation[1, 0], fit.rotation[0, 0]),
        scale=fit.scale,
        length_scale=length_scale,
        figures=figures,
        before=_values_at(given, figures, result),
        after=_values_at(result.positions, figures, result),
    )


def _values_at(positions: np.ndarray, figures: Observations, result: Result) -> np.ndarray:
    """Always at the result's heights, so that only the positions make a difference."""
    model = Model(result.frame, figures, np.zeros((len(positions), 2), bool), Settings())
    heights = result.solution.estimate.positions[:, 2:]
    values, _ = model.linearise(model.first_estimate(np.hstack([positions[:, :2], heights])))
    return np.where(figures.kind == Kind.ANGLE, values % math.tau, values)


def _sides_and_angles(old: np.ndarray, positions: np.ndarray) -> Observations:
    """The sides from each old point to its nearest, and the angles below half a turn between those sides."""
    sides = set()
    angles = []
    for point in old.tolist():
        east, north = (positions[old, :2] - positions[point, :2]).T
        rays = north + 1j * east
        nearest = np.argsort(np.abs(rays))[1 : NEIGHBOURS + 1].tolist()
        clockwise = sorted(nearest, key=lambda place: np.angle(rays[place]))
        for back, fore in zip(clockwise, clockwise[1:] + clockwise[:1]):
            backsight, target = int(old[back]), int(old[fore])
            sides.add((min(point, backsight), max(point, backsight), -1))
            if np.angle(rays[fore] / rays[back]) > LEAST_ANGLE:
                angles.append((point, target, backsight))
    stations, targets, backsights = np.array(sorted(sides) + angles).T
    kinds = np.where(backsights < 0, Kind.DISTANCE, Kind.ANGLE)
    return Observations.build(kinds, stations, targets, backsight=backsights)
