"""One gross blunder among so few checks that the sound rows cannot outvote it. Each row is left out in turn."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..adjustment.start.values import Start, Strategy, start_values
from ..errors import TrigpointError
from ..geometry.frames import frame_for
from ..network.model import LENGTH, Network, Use
from ..network.settings import Settings

MOST_DOF = 12  # with more, the screening by weights finds a single blunder
ROWS_TO_SPEND = 20_000  # over all trials, as each is an adjustment
CHECKED = 1e-6  # the redundancy without which a row can cause no misfit
SOUND_FIT = 3.0  # a sigma ratio that hopeful precision explains
LENGTH_SLIPS = (0.1, 10.0)


def single_culprits(network: Network, settings: Settings) -> dict[int, Result]:
    """Each row without which all others fit, and that adjustment. The best fit comes first."""
    try:
        shape = solve(network, settings, planned=True, start=_start_of(network, settings, quick=False))
    except TrigpointError:
        return {}
    rows = network.observations
    candidates = np.flatnonzero((shape.redundancy[: len(rows)] > CHECKED) & (rows.use == Use.YES))
    if shape.dof > MOST_DOF or len(candidates) * len(rows) > ROWS_TO_SPEND:
        return {}
    trials = {row: _fitting_without(network, settings, row, shape) for row in candidates.tolist()}
    fitting = [(row, trial) for row, trial in trials.items() if trial is not None]
    return dict(sorted(fitting, key=lambda each: each[1].squares))


def _fitting_without(network: Network, settings: Settings, row: int, shape: Result) -> Result | None:
    """A trial that loses points has got rid of the misfit by losing its checks."""
    for start in _starts_without(network, settings, row, shape):
        with contextlib.suppress(TrigpointError):
            trial = solve(network.without([row]), settings, start=start, examine=False)
            if len(trial.left_out) <= len(shape.left_out) and (trial.sigma_ratio or 0) <= SOUND_FIT:
                return trial
    return None


def _starts_without(network: Network, settings: Settings, row: int, shape: Result) -> Iterator[Start]:
    """No rule may place the points beyond a leg that has no length, so some lengths are tried for it."""
    start = _start_of(network.without([row]), settings)
    yield start
    if np.isnan(start.positions).sum() <= np.isnan(shape.solution.start).sum():
        return
    if network.observations.are(*LENGTH)[row]:
        for slip in LENGTH_SLIPS:
            values = network.observations.value.copy()
            values[row] *= slip
            yield _start_of(network.with_observations(value=values), settings)
    yield Start(shape.solution.start)


def _start_of(network: Network, settings: Settings, quick: bool = True) -> Start:
    in_use = network.keeping(np.flatnonzero(network.observations.use != Use.NO))
    return start_values(in_use, frame_for(network, settings), settings, Strategy(quick=quick))
