"""Horizontal and slope distances, with the instrument's scale and additive constant."""

from __future__ import annotations

import functools

import numpy as np

from ...network.model import Kind, Observations
from ..equation import POSITION, SPACE, Computed, Equation, Parameters
from ..plane import Level, Placement, Sight


def distance(level: Level, place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    sight = place.level_sight(rows, level)
    sight.vector[:, 2] = 0
    return length_of(sight, parameters)


def slope_distance(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    return length_of(place.sight(rows, rows.target), parameters)


def length_of(sight: Sight, parameters: Parameters) -> Computed:
    length = np.sqrt(np.einsum("ij,ij->i", sight.vector, sight.vector))
    scale = 1 + parameters["scale"]
    gradients = sight.chain(sight.vector * (scale / length)[:, None])
    return Computed(length * scale + parameters["constant"], gradients, {"scale": length, "constant": 1.0})


LEVELS = {
    Kind.DISTANCE: Level.GROUND,
    Kind.SEA_LEVEL_DISTANCE: Level.GEOID,
    Kind.ELLIPSOID_DISTANCE: Level.ELLIPSOID,
    Kind.ELLIPSOID_CHORD: Level.CHORD,
}
EQUATIONS = {
    **{
        kind: Equation(functools.partial(distance, level), POSITION, parameters=("scale", "constant"))
        for kind, level in LEVELS.items()
    },
    Kind.SLOPE_DISTANCE: Equation(slope_distance, SPACE, parameters=("scale", "constant")),
}
