"""The precision of quantities derived from the coordinates, observed or not (Schelling 1954)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.model import computable
from ..adjustment.result import Result
from ..adjustment.solve import solve_again
from ..errors import TrigpointError
from ..geometry.ellipses import turned_covariance
from ..geometry.equations import ANGULAR
from ..language import listing, mark, tr
from ..network.model import Kind, Observations, Role

# For each quantity: its label, and the number of points that define it.
QUANTITIES = {
    "distance": (mark("Distance"), 2),
    "slope_distance": (mark("Slope distance"), 2),
    "bearing": (mark("Bearing"), 2),
    "height_difference": (mark("Height difference"), 2),
    "along": (mark("Error along the line"), 2),
    "across": (mark("Error across the line"), 2),
    "angle": (mark("Angle at the middle point"), 3),
    "side_angle": (mark("Angle between two sides"), 4),
}


class Derived(NamedTuple):
    """`sd_before` is by plain propagation from a necessary set of the observations, taken in their order."""

    name: str
    points: tuple[str, ...]
    value: float
    sd: float
    sd_before: float | None
    angular: bool
    depends_on_datum: bool


def _gradient(result: Result, name: str, points: list[int]) -> tuple[float, np.ndarray, bool]:
    if name == "angle":
        rows = Observations.build(Kind.ANGLE, points[1:2], points[2:], backsight=points[:1])
    elif name == "side_angle":
        rows = Observations.build(Kind.BEARING, points[::2], points[1::2])
    else:
        kinds = {"along": [Kind.DISTANCE], "across": [Kind.BEARING, Kind.DISTANCE]}.get(name) or [Kind[name.upper()]]
        rows = Observations.build(kinds, points[:1] * len(kinds), points[1:] * len(kinds))
    solution = result.solution
    if not computable(rows, np.isfinite(result.positions[:, 1:])).all():
        raise TrigpointError(
            tr(
                "The result lacks a position or height of {names} that this quantity needs.",
                names=listing(result.network.names(points)),
            )
        )
    plain = replace(solution.estimate, parameters={**solution.estimate.parameters, "scale": 0.0, "constant": 0.0})
    values, design = solution.model.linearise(plain, rows)
    gradients = design.dense(np.arange(len(rows)))
    gradients[solution.model.coordinates :] = 0
    if not np.isfinite(gradients).all():
        raise TrigpointError(
            tr("The points {names} coincide. Pick different ones.", names=listing(result.network.names(points)))
        )
    if name == "side_angle":
        return float(values[1] - values[0]) % math.tau, gradients[:, 1] - gradients[:, 0], True
    if name == "across":
        return math.nan, gradients[:, 0] * values[1], False
    angular = bool(ANGULAR[rows.kind[0]])
    return (
        math.nan if name == "along" else float(values[0] % math.tau if angular else values[0]),
        gradients[:, 0],
        angular,
    )


def derive(result: Result, name: str, ids: Sequence[str], before: Result | None = None) -> Derived:
    """`before` is the result of `unadjusted`."""
    index = {each: place for place, each in enumerate(result.network.points.ids)}
    if unknown := [each for each in ids if each not in index]:
        raise TrigpointError(tr("These ids are not among the points: {names}. Correct them.", names=listing(unknown)))
    if name not in QUANTITIES or len(ids) != QUANTITIES[name][1]:
        raise TrigpointError(
            tr("Give two points for a line, three for an angle, or four for the angle between two sides.")
        )
    points = [index[each] for each in ids]

    def sd_in(source: Result, gradient: np.ndarray) -> float:
        return result.sigma * math.sqrt(max(float(gradient @ source.solution.cofactors.times(gradient)), 0))

    value, gradient, angular = _gradient(result, name, points)
    motions = result.solution.cofactors.datum.motions
    depends = bool((np.abs(gradient @ motions) > 1e-3 * np.abs(gradient) @ np.abs(motions) + 1e-14).any())
    sd_before = sd_in(before, _gradient(before, name, points)[1]) if before else None
    return Derived(name, tuple(ids), value, sd_in(result, gradient), sd_before, angular, depends)


LARGEST_UNADJUSTED = 1500


def unadjusted(result: Result) -> Result | None:
    """The network cut down to the first observations that determine it; None if it is too large for that."""
    solution = result.solution
    if solution.model.size > LARGEST_UNADJUSTED:
        return None
    motions = np.linalg.qr(solution.cofactors.datum.motions)[0] if result.defect else np.zeros((solution.model.size, 0))
    basis, count, spare = np.zeros((solution.model.size,) * 2), motions.shape[1], []
    basis[:count] = motions.T
    for row in np.argsort(~np.isin(np.arange(len(solution.rows)), solution.held), kind="stable"):
        rest = gradient = solution.design.dense(np.array([row]))[:, 0]
        for _ in range(2):
            rest = rest - (basis[:count] @ rest) @ basis[:count]
        if np.linalg.norm(rest) > 1e-4 * np.linalg.norm(gradient[: solution.model.coordinates]) + 1e-12:
            basis[count] = rest / np.linalg.norm(rest)
            count += 1
        else:
            spare.append(solution.rows[row])
    plain = solve_again(replace(result, planned=True), result.network.without(spare))
    return plain if plain.unknowns == result.unknowns else None


def neighbours(result: Result) -> np.ndarray:
    """The pairs of points (2, pair) that a sight joins, unless both are fixed."""
    ends = result.solution.observations.ends
    pairs = np.sort(np.hstack([ends[:2], ends[::2]]), axis=0)
    keys = np.unique(pairs[0] << 32 | pairs[1])
    pairs = np.array([keys >> 32, keys & 0xFFFFFFFF])
    fixed = result.network.points.role[pairs, 0] == Role.FIXED
    return pairs[:, (pairs[0] != pairs[1]) & np.isfinite(result.positions[pairs, 0]).all(axis=0) & ~fixed.all(axis=0)]


def relative_cofactors(result: Result, pairs: np.ndarray) -> np.ndarray:
    """Of the differences in grid east and north, for pairs from `neighbours`."""
    first, second = result.solution.model.index[pairs, :2]
    between = result.solution.cofactors.blocks(first, second)
    between = turned_covariance(between + between.transpose(0, 2, 1), result.north[pairs[0]])
    return np.nan_to_num(result.cofactors[pairs, :2, :2]).sum(axis=0) - between


def derive_all(result: Result, ids: Sequence[str]) -> list[Derived]:
    """Every quantity that these two, three or four points define."""
    known = np.isfinite(result.positions[np.isin(result.network.points.ids, ids), 1:]).all(axis=0)
    needs = {"height_difference": known[1], "slope_distance": known.all()}
    names = [name for name, (_, count) in QUANTITIES.items() if count == len(ids) and needs.get(name, known[0])]
    before = unadjusted(result)
    return [derive(result, name, ids, before) for name in names or ["distance"]]
