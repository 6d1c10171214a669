"""Directions, angles, azimuths and grid bearings, all clockwise."""

from __future__ import annotations

import numpy as np

from ...network.model import Kind, Observations
from ..equation import POSITION, Computed, Equation, Parameters
from ..plane import Placement, Sight


def azimuth(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    return heading_of(place.geodetic_sight(rows))


def astronomic_azimuth(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    """Also a direction, from which the model subtracts its set's orientation."""
    return heading_of(place.sight(rows, rows.target))


def bearing(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    return heading_of(place.grid_sight(rows))


def angle(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    fore = heading_of(place.sight(rows, rows.target))
    back = heading_of(place.sight(rows, rows.backsight))
    gradients = (fore.gradients[0] - back.gradients[0], fore.gradients[1], -back.gradients[1])
    return Computed(fore.value - back.value, gradients)


def heading_of(sight: Sight) -> Computed:
    east, north = sight.vector[:, 0], sight.vector[:, 1]
    squared = east**2 + north**2
    gradient = np.column_stack([north / squared, -east / squared, np.zeros(len(east))])
    return Computed(np.arctan2(east, north), sight.chain(gradient))


EQUATIONS = {
    Kind.DIRECTION: Equation(astronomic_azimuth, POSITION, angular=True),
    Kind.ANGLE: Equation(angle, POSITION, angular=True, points=3),
    Kind.AZIMUTH: Equation(azimuth, POSITION, angular=True),
    Kind.ASTRONOMIC_AZIMUTH: Equation(astronomic_azimuth, POSITION, angular=True),
    Kind.BEARING: Equation(bearing, POSITION, angular=True),
}
