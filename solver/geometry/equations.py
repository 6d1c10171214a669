"""One equation for each observation type: its value at given positions, and its gradients by the points' shifts."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..network.model import Kind, Observations
from .plane import Placement, Sight

Parameters = Mapping[str, float]


class Computed(NamedTuple):
    """`gradients` are by east, north and up: of the station, then of the target and backsight if there are any."""

    value: np.ndarray
    gradients: tuple[np.ndarray, ...]
    by_parameter: Mapping[str, np.ndarray | float] = {}


class Equation(NamedTuple):
    compute: Callable[[Placement, Observations, Parameters], Computed]
    axes: tuple[int, ...]
    angular: bool = False
    points: int = 2
    parameters: tuple[str, ...] = ()


def _length(sight: Sight, vector: np.ndarray, parameters: Parameters) -> Computed:
    length = np.sqrt(np.einsum("ij,ij->i", vector, vector))
    scale = 1 + parameters["scale"]
    gradients = sight.chain(vector * (scale / length)[:, None])
    return Computed(length * scale + parameters["constant"], gradients, {"scale": length, "constant": 1.0})


def _heading(sight: Sight) -> Computed:
    east, north = sight.vector[:, 0], sight.vector[:, 1]
    squared = east**2 + north**2
    gradient = np.column_stack([north / squared, -east / squared, np.zeros(len(east))])
    return Computed(np.arctan2(east, north), sight.chain(gradient))


def distance(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    sight = place.level_sight(rows)
    sight.vector[:, 2] = 0
    return _length(sight, sight.vector, parameters)


def slope_distance(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    sight = place.sight(rows, rows.target)
    return _length(sight, sight.vector, parameters)


def azimuth(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    """Also a direction, from which the model subtracts its set's orientation."""
    return _heading(place.sight(rows, rows.target))


def bearing(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    return _heading(place.grid_sight(rows))


def angle(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    fore, back = _heading(place.sight(rows, rows.target)), _heading(place.sight(rows, rows.backsight))
    gradients = (fore.gradients[0] - back.gradients[0], fore.gradients[1], -back.gradients[1])
    return Computed(fore.value - back.value, gradients)


def zenith(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    sight = place.sight(rows, rows.target)
    east, north, up = sight.vector.T
    level = np.maximum(np.hypot(east, north), 1e-12)
    squared = level**2 + up**2
    bend = -level / (2 * place.frame.radius)
    outward = (up / squared + parameters["refraction"] * bend / level) / level
    gradient = np.column_stack([east * outward, north * outward, -level / squared])
    return Computed(
        np.arctan2(level, up) + parameters["refraction"] * bend, sight.chain(gradient), {"refraction": bend}
    )


def height_difference(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    up = _unit(2, len(rows))
    return Computed(place.positions[rows.target, 2] - place.positions[rows.station, 2], (-up, up))


def vector_component(axis: int, place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    sight = place.earth_sight(rows)
    return Computed(sight.vector[:, axis], sight.chain(_unit(axis, len(rows))))


def coordinate(axis: int, place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    offset, gradient = place.coordinate_offset(rows, axis)
    return Computed(rows.value + offset, (gradient,))


def height(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    return Computed(place.positions[rows.station, 2], (_unit(2, len(rows)),))


def _unit(axis: int, count: int) -> np.ndarray:
    return np.tile(np.eye(3)[axis], (count, 1))


POSITION, HEIGHT, SPACE = (0, 1), (2,), (0, 1, 2)
EQUATIONS: dict[Kind, Equation] = {
    Kind.DISTANCE: Equation(distance, POSITION, parameters=("scale", "constant")),
    Kind.SLOPE_DISTANCE: Equation(slope_distance, SPACE, parameters=("scale", "constant")),
    Kind.DIRECTION: Equation(azimuth, POSITION, angular=True),
    Kind.ANGLE: Equation(angle, POSITION, angular=True, points=3),
    Kind.AZIMUTH: Equation(azimuth, POSITION, angular=True),
    Kind.BEARING: Equation(bearing, POSITION, angular=True),
    Kind.ZENITH: Equation(zenith, SPACE, angular=True, parameters=("refraction",)),
    Kind.HEIGHT_DIFFERENCE: Equation(height_difference, HEIGHT),
    Kind.DX: Equation(functools.partial(vector_component, 0), SPACE),
    Kind.DY: Equation(functools.partial(vector_component, 1), SPACE),
    Kind.DZ: Equation(functools.partial(vector_component, 2), SPACE),
    Kind.EAST: Equation(functools.partial(coordinate, 0), POSITION, points=1),
    Kind.NORTH: Equation(functools.partial(coordinate, 1), POSITION, points=1),
    Kind.HEIGHT: Equation(height, HEIGHT, points=1),
}
ANGULAR = np.array([EQUATIONS[kind].angular for kind in Kind])
POINT_COUNT = np.array([EQUATIONS[kind].points for kind in Kind])
# For each kind: whether it concerns its points' positions, and their heights.
NEEDS = np.array([[axis in EQUATIONS[kind].axes for axis in (0, 2)] for kind in Kind])
