"""Zenith angles and vertical angles, with refraction."""

from __future__ import annotations

import numpy as np

from ...network.model import Kind, Observations
from ..equation import SPACE, Computed, Equation, Parameters
from ..plane import Placement

LEAST_RUN = 1e-12  # metres; keeps the gradient of a plumb sight finite


def zenith(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    """Refraction k lifts a sight of horizontal length s by the angle k·s / 2R."""
    sight = place.sight(rows, rows.target)
    east, north, up = sight.vector.T
    run = np.maximum(np.hypot(east, north), LEAST_RUN)
    squared = run**2 + up**2
    refraction = parameters["refraction"]
    by_refraction = -run / (2 * place.frame.radius)
    by_run = up / squared + refraction * by_refraction / run
    outward = by_run / run
    gradient = np.column_stack([east * outward, north * outward, -run / squared])
    value = np.arctan2(run, up) + refraction * by_refraction
    return Computed(value, sight.chain(gradient), {"refraction": by_refraction})


def vertical_angle(place: Placement, rows: Observations, parameters: Parameters) -> Computed:
    value, gradients, by_parameter = zenith(place, rows, parameters)
    return Computed(np.pi / 2 - value, tuple(-each for each in gradients), {"refraction": -by_parameter["refraction"]})


EQUATIONS = {
    Kind.ZENITH: Equation(zenith, SPACE, angular=True, parameters=("refraction",)),
    Kind.VERTICAL_ANGLE: Equation(vertical_angle, SPACE, angular=True, parameters=("refraction",)),
}
