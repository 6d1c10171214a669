"""The three components of a GNSS vector."""

from __future__ import annotations

import functools

import numpy as np

from ...network.model import VECTOR, Observations
from ...network.settings import GNSS_FRAME
from ..equation import SPACE, Computed, Equation, Parameters
from ..plane import Placement


def component(axis: int, place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    """The measured vector is (1 + scale) · (v + r × v), where v is that in the CRS's datum and r has the rotations."""
    sight = place.earth_sight(rows)
    scale, *rotation = (parameters[name] for name in GNSS_FRAME)
    unit = np.eye(3)[axis]
    turned_unit = unit + np.cross(unit, np.array(rotation))  # its product with v is this component of v + r × v
    turned = sight.vector @ turned_unit if any(rotation) else sight.vector[:, axis]
    by_rotation = sight.vector @ np.cross(np.eye(3), unit) * (1 + scale)
    gradients = sight.chain(np.tile(turned_unit * (1 + scale), (len(rows), 1)))
    return Computed(turned * (1 + scale), gradients, dict(zip(GNSS_FRAME, (turned, *by_rotation.T))))


EQUATIONS = {
    kind: Equation(functools.partial(component, axis), SPACE, parameters=GNSS_FRAME) for axis, kind in enumerate(VECTOR)
}
