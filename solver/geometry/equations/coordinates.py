"""The observed coordinates of a weighted point."""

from __future__ import annotations

import functools

from ...network.model import Kind, Observations
from ..equation import HEIGHT, POSITION, Computed, Equation, Parameters, unit_vectors
from ..plane import Placement


def coordinate(axis: int, place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    offset, gradient = place.coordinate_offset(rows, axis)
    return Computed(rows.value + offset, (gradient,))


def height(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    return Computed(place.positions[rows.station, 2], (unit_vectors(2, len(rows)),))


def ellipsoidal_height(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    return Computed(place.ellipsoidal_heights(rows.station), (unit_vectors(2, len(rows)),))


EQUATIONS = {
    Kind.EAST: Equation(functools.partial(coordinate, 0), POSITION, points=1),
    Kind.NORTH: Equation(functools.partial(coordinate, 1), POSITION, points=1),
    Kind.HEIGHT: Equation(height, HEIGHT, points=1),
    Kind.ELLIPSOIDAL_HEIGHT: Equation(ellipsoidal_height, HEIGHT, points=1),
}
