"""A target on the station's plumb line: its offsets from that line to the east and to the north are nil."""

from __future__ import annotations

import functools

from ...network.model import Kind, Observations
from ..equation import POSITION, Computed, Equation, Parameters, unit_vectors
from ..plane import Placement


def offset(axis: int, place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    sight = place.sight(rows, rows.target)
    return Computed(sight.vector[:, axis], sight.chain(unit_vectors(axis, len(rows))))


EQUATIONS = {
    Kind.PLUMB_EAST: Equation(functools.partial(offset, 0), POSITION),
    Kind.PLUMB_NORTH: Equation(functools.partial(offset, 1), POSITION),
}
