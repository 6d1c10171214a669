"""The precision of quantities derived from the coordinates, observed or not (Schelling 1954)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.model import computable, known_dimensions
from ..adjustment.result import Result
from ..adjustment.solution import Solution
from ..adjustment.solve import solve_again
from ..errors import TrigpointError
from ..geometry.equations import ANGULAR
from ..language import listing, mark, tr
from ..network.model import Kind, Observations

LARGEST_UNADJUSTED = 1500  # unknowns: choosing the necessary observations takes a dense matrix of that size
DATUM_SHARE = 1e-3  # a quantity depends on the datum if the effects of a free motion on it cancel less well than this
DATUM_ROUNDING = 1e-14  # the same limit for a motion that has no effect to cancel
NEW_SHARE = 1e-4  # an equation is necessary if this share of it is new; less would determine a point too weakly
NEW_ROUNDING = 1e-12  # the same limit for an equation between fixed points


class Quantity(NamedTuple):
    label: str
    points: int  # how many define it


QUANTITIES = {
    "distance": Quantity(mark("Distance"), 2),
    "slope_distance": Quantity(mark("Slope distance"), 2),
    "bearing": Quantity(mark("Bearing"), 2),
    "height_difference": Quantity(mark("Height difference"), 2),
    "along": Quantity(mark("Error along the line"), 2),
    "across": Quantity(mark("Error across the line"), 2),
    "angle": Quantity(mark("Angle at the middle point"), 3),
    "side_angle": Quantity(mark("Angle between two sides"), 4),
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


class _Linearised(NamedTuple):
    """A quantity's value, which is NaN for an error along or across, and its derivatives by the unknowns."""

    value: float
    gradient: np.ndarray
    angular: bool


def derive_all(result: Result, ids: Sequence[str]) -> list[Derived]:
    """Every quantity that these two, three or four points define."""
    chosen = np.isin(result.network.points.ids, ids)
    have_positions, have_heights = known_dimensions(result.positions[chosen]).all(axis=0)

    def is_possible(name: str) -> bool:
        if name == "height_difference":
            return have_heights
        if name == "slope_distance":
            return have_positions and have_heights
        return have_positions

    names = [name for name, quantity in QUANTITIES.items() if quantity.points == len(ids) and is_possible(name)]
    if not names:
        names = ["distance"]  # `derive` refuses it, and says why
    before = unadjusted(result)
    return [derive(result, name, ids, before) for name in names]


def derive(result: Result, name: str, ids: Sequence[str], before: Result | None = None) -> Derived:
    """`before` is the result of `unadjusted`."""
    points = _points_named(result, ids)
    if name not in QUANTITIES or len(ids) != QUANTITIES[name].points:
        raise TrigpointError(
            tr("Give two points for a line, three for an angle, or four for the angle between two sides.")
        )
    value, gradient, angular = _linearised(result, name, points)
    sd = result.sigma * _propagated(result.solution, gradient)
    sd_before = None
    if before is not None:
        sd_before = result.sigma * _propagated(before.solution, _linearised(before, name, points).gradient)
    return Derived(name, tuple(ids), value, sd, sd_before, angular, _depends_on_datum(result.solution, gradient))


def _points_named(result: Result, ids: Sequence[str]) -> list[int]:
    index = {name: place for place, name in enumerate(result.network.points.ids)}
    unknown = [name for name in ids if name not in index]
    if unknown:
        raise TrigpointError(tr("These ids are not among the points: {names}. Correct them.", names=listing(unknown)))
    return [index[name] for name in ids]


def _propagated(solution: Solution, gradient: np.ndarray) -> float:
    """The a priori sd by the law of error propagation: √(gᵀ·Q·g)."""
    return math.sqrt(max(float(gradient @ solution.cofactors.times(gradient)), 0))


def _depends_on_datum(solution: Solution, gradient: np.ndarray) -> bool:
    motions = solution.cofactors.datum.motions
    net_effect = np.abs(gradient @ motions)
    uncancelled_effect = np.abs(gradient) @ np.abs(motions)
    return bool((net_effect > DATUM_SHARE * uncancelled_effect + DATUM_ROUNDING).any())


def _linearised(result: Result, name: str, points: list[int]) -> _Linearised:
    observations = _as_observations(name, points)
    values, gradients = _values_and_gradients(result, observations, points)
    if name == "side_angle":
        return _Linearised(float(values[1] - values[0]) % math.tau, gradients[1] - gradients[0], angular=True)
    if name == "along":
        return _Linearised(math.nan, gradients[0], angular=False)
    if name == "across":
        of_bearing, distance = gradients[0], values[1]
        return _Linearised(math.nan, of_bearing * distance, angular=False)
    if ANGULAR[observations.kind[0]]:
        return _Linearised(float(values[0] % math.tau), gradients[0], angular=True)
    return _Linearised(float(values[0]), gradients[0], angular=False)


def _as_observations(name: str, points: list[int]) -> Observations:
    """The observations that would measure the quantity."""
    if name == "angle":
        backsight, station, target = points
        return Observations.build(Kind.ANGLE, [station], [target], backsight=[backsight])
    if name == "side_angle":
        first_start, first_end, second_start, second_end = points
        return Observations.build(Kind.BEARING, [first_start, second_start], [first_end, second_end])
    station, target = points
    if name == "across":
        return Observations.build([Kind.BEARING, Kind.DISTANCE], [station, station], [target, target])
    kind = Kind.DISTANCE if name == "along" else Kind[name.upper()]
    return Observations.build(kind, [station], [target])


def _values_and_gradients(
    result: Result, observations: Observations, points: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """From the coordinates alone, without an instrument's scale or constant. The gradients are (row, unknown)."""
    solution = result.solution
    names = listing(result.network.names(points))
    if not computable(observations, known_dimensions(result.positions)).all():
        raise TrigpointError(
            tr("The result lacks a position or height of {names} that this quantity needs.", names=names)
        )
    parameters = {key: value for key, value in solution.estimate.parameters.items() if key == "refraction"}
    values, design = solution.model.linearise(replace(solution.estimate, parameters=parameters), observations)
    gradients = design.dense(np.arange(len(observations))).T
    gradients[:, solution.model.coordinates :] = 0
    if not np.isfinite(gradients).all():
        raise TrigpointError(tr("The points {names} coincide. Pick different ones.", names=names))
    return values, gradients


def unadjusted(result: Result) -> Result | None:
    """The network cut down to the first observations that determine it; None if it is too large for that."""
    if result.unknowns > LARGEST_UNADJUSTED:
        return None
    necessary = result.network.without(_redundant_rows(result.solution))
    plain = solve_again(replace(result, planned=True), necessary)
    return plain if plain.unknowns == result.unknowns else None


def _redundant_rows(solution: Solution) -> list[int]:
    """Those whose equation adds nothing to the datum, the held rows and the rows before it, by Gram–Schmidt."""
    model, motions = solution.model, solution.cofactors.datum.motions
    basis = np.zeros((model.size, model.size))
    rank = motions.shape[1]
    if rank:
        basis[:rank] = np.linalg.qr(motions)[0].T
    others = np.setdiff1d(np.arange(len(solution.rows)), solution.held)
    redundant = []
    for place in np.concatenate([solution.held, others]):
        equation = solution.design.dense(np.array([place]))[:, 0]
        new = equation
        for _ in range(2):  # the second pass removes what rounding left of the first
            new = new - (basis[:rank] @ new) @ basis[:rank]
        if np.linalg.norm(new) > NEW_SHARE * np.linalg.norm(equation[: model.coordinates]) + NEW_ROUNDING:
            basis[rank] = new / np.linalg.norm(new)
            rank += 1
        else:
            redundant.append(solution.rows[place])
    return redundant
