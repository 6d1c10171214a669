"""A zenith angle that was booked as 0 or 200 gon by mistake. As a plumb line it would silence the rows that disprove it."""

from __future__ import annotations

import math

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..arrays import groups
from ..errors import TrigpointError
from ..network.model import Network
from ..network.plumb_sights import line_keys, plumb_sights
from ..network.settings import Settings

SOUND_FIT = 3.0  # a sigma ratio that hopeful precision explains
CLEARLY_BETTER = 0.1  # of the sigma ratio
LEANS = 0.02  # radians: a sight that the other rows put so far from its value is no plumb sight
MOST_TRIALS = 20  # each costs an adjustment


def false_plumb_sights(network: Network, settings: Settings) -> list[int]:
    """Those without which the network fits. All are left out at once, as for blank cells written as 0; then each alone."""
    rows = network.observations
    zeniths = np.flatnonzero(plumb_sights(rows, settings).zeniths)
    if not len(zeniths):
        return []
    misfit = _misfit(_attempt(network, settings))
    if misfit <= SOUND_FIT:
        return []
    lines = [zeniths[line] for line in groups(line_keys(rows.station, rows.target)[zeniths])]
    for omitted in [zeniths, *lines[:MOST_TRIALS]] if len(lines) > 1 else lines:
        trial = _attempt(network.without(omitted), settings)
        if trial is not None and _misfit(trial) < CLEARLY_BETTER * misfit:
            disproved = omitted[np.abs(trial.correction[omitted]) > LEANS]
            if len(disproved):
                return list(disproved.tolist())
    return []


def _attempt(network: Network, settings: Settings) -> Result | None:
    try:
        return solve(network, settings)
    except TrigpointError:
        return None


def _misfit(result: Result | None) -> float:
    if result is None or result.says("contradiction"):
        return math.inf
    return result.sigma_ratio or 0.0
