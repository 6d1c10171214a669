"""Levelled height differences."""

from __future__ import annotations

from ...network.model import Kind, Observations
from ..equation import HEIGHT, Computed, Equation, Parameters, unit_vectors
from ..plane import Placement


def height_difference(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    up = unit_vectors(2, len(rows))
    return Computed(place.positions[rows.target, 2] - place.positions[rows.station, 2], (-up, up))


EQUATIONS = {Kind.HEIGHT_DIFFERENCE: Equation(height_difference, HEIGHT)}
