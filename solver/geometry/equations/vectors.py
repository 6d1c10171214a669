"""The three components of a GNSS vector."""

from __future__ import annotations

import functools

from ...network.model import Kind, Observations
from ..equation import SPACE, Computed, Equation, Parameters, unit_vectors
from ..plane import Placement


def component(axis: int, place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    sight = place.earth_sight(rows)
    return Computed(sight.vector[:, axis], sight.chain(unit_vectors(axis, len(rows))))


EQUATIONS = {
    Kind.DX: Equation(functools.partial(component, 0), SPACE),
    Kind.DY: Equation(functools.partial(component, 1), SPACE),
    Kind.DZ: Equation(functools.partial(component, 2), SPACE),
}
