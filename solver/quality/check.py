"""Check a network without adjusting it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.curvature import curvature_of, curved_points
from ..adjustment.model import misfits
from ..adjustment.plumb_lines import with_plumb_lines
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..adjustment.start.values import start_values
from ..geometry.equations import ANGULAR
from ..geometry.frames import frame_for
from ..network.model import Network, Observations, Use
from ..network.settings import Settings
from .closures.closure import Closures
from .closures.search import find_closures
from .closures.survey import Survey
from .hints import scale_hints
from .misclosures import Misclosure, misclosures

LEAST_GAP = 1e-5  # metres: a row that agrees this well placed the point itself


class NetworkCheck(NamedTuple):
    """`shape` is a pre-analysis at the start values. `worst` are the rows that disagree most with them, by `gaps`."""

    shape: Result
    worst: np.ndarray
    gaps: np.ndarray
    misclosures: list[Misclosure]
    closures: Closures


def check_network(network: Network, settings: Settings, most: int = 20) -> NetworkCheck:
    network = with_plumb_lines(network.with_observed_coordinates(), settings)
    frame = frame_for(network, settings)
    wanted = np.flatnonzero(network.observations.use != Use.NO)
    start = start_values(network.keeping(wanted), frame, settings)
    shape = solve(network, settings, planned=True, start=start)

    rows = shape.solution.rows
    usable = network.keeping(rows)
    computed_minus_observed, _ = misfits(frame, usable.observations, start.positions, settings)
    gaps = -computed_minus_observed
    worst = _largest_at_target(usable.observations, gaps, start.positions, most)
    figures = [
        each._replace(rows=tuple(rows[list(each.rows)].tolist()))  # numbered as in the whole network
        for each in misclosures(usable, shape.sd[rows], start.positions, frame, settings.refraction)
    ]
    findings = [*curved_points(shape, curvature_of(shape.solution)), *scale_hints(network, settings)]
    closures = find_closures(Survey.of(network, settings, frame, start.positions))
    return NetworkCheck(shape.noting(*findings), rows[worst], gaps[worst], figures, closures)


def _largest_at_target(observations: Observations, gaps: np.ndarray, positions: np.ndarray, most: int) -> np.ndarray:
    """The rows with the largest gaps. That of an angle counts by the metres that it makes at the target."""
    station, target = positions[observations.ends[:2], :2]
    sight_lengths = np.hypot(*(target - station).T)
    metres = np.abs(gaps) * np.where(ANGULAR[observations.kind], sight_lengths, 1)
    largest = np.argsort(-metres, kind="stable")[:most]
    return largest[metres[largest] > LEAST_GAP]
