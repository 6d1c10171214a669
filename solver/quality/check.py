"""Check a network without adjusting it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.model import misfits
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..adjustment.start.values import start_values
from ..geometry.equations import ANGULAR
from ..geometry.frames import frame_for
from ..network.model import Network, Use
from ..network.settings import Settings
from .hints import scale_hints
from .misclosures import Misclosure, misclosures


class NetworkCheck(NamedTuple):
    """`shape` is a pre-analysis at the start values. `worst` are the rows that disagree most with them, by `gaps`."""

    shape: Result
    worst: np.ndarray
    gaps: np.ndarray
    misclosures: list[Misclosure]


def check_network(network: Network, settings: Settings, most: int = 20) -> NetworkCheck:
    network = network.with_observed_coordinates()
    frame = frame_for(network, settings)
    start = start_values(network.keeping(np.flatnonzero(network.observations.use != Use.NO)), frame, settings)
    shape = solve(network, settings, planned=True, start=start)
    rows = shape.solution.rows
    used = network.keeping(rows)
    gaps = -misfits(frame, used.observations, start.positions, settings)[0]
    reach = np.hypot(
        *(start.positions[used.observations.ends[1], :2] - start.positions[used.observations.station, :2]).T
    )
    metres = np.abs(gaps) * np.where(ANGULAR[used.observations.kind], reach, 1)
    worst = np.argsort(-metres, kind="stable")[:most]
    worst = worst[metres[worst] > 1e-5]
    closed = [
        each._replace(rows=tuple(rows[list(each.rows)].tolist()))
        for each in misclosures(used, shape.sd[rows], start.positions, frame, settings.refraction)
    ]
    return NetworkCheck(shape.noting(*scale_hints(network, settings)), rows[worst], gaps[worst], closed)
