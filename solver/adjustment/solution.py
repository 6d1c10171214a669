"""A least-squares problem and its solution, as frozen values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.plane import PlaneFrame
from ..network.model import Network, Observations, Role, Use
from ..network.settings import Settings
from ..sparse.normals import Normals, Rows
from .antennas import with_vector_weights
from .cofactors import Cofactors
from .model import Estimate, Model, needed_dimensions
from .parts import Part
from .weights import Weights


@dataclass(frozen=True)
class Problem:
    """What stays the same while the adjustment iterates."""

    network: Network
    settings: Settings
    frame: PlaneFrame
    rows: np.ndarray  # the network's observations that take part
    observations: Observations  # those rows alone
    held: np.ndarray  # the places among `rows` of the held observations
    given: np.ndarray  # the given coordinates, as positions in the frame
    start: np.ndarray  # the positions at which the iteration began
    unknown: np.ndarray  # for each point: whether its position is adjusted, and its height
    parts: list[Part]
    model: Model
    weights: Weights


@dataclass(frozen=True)
class Solution(Problem):
    """The problem with its estimate, and the linear system at it. Arrays of observations follow `rows`."""

    estimate: Estimate
    computed: np.ndarray
    misclosure: np.ndarray  # computed minus observed
    design: Rows
    sd: np.ndarray
    weighted_sd: np.ndarray  # what the weights were made from: with robust weights, and an even one for held rows
    robust_weight: np.ndarray  # 1, unless a robust adjustment changed it
    normals: Normals
    cofactors: Cofactors
    minimal_hold: np.ndarray  # the coordinates that are held to make a free network's normal equations regular
    short_of_datum: list[Part]  # the parts whose datum points do not fix all their free motions
    iterations: int


def pose_problem(
    network: Network, settings: Settings, frame: PlaneFrame, rows: np.ndarray, start: np.ndarray, parts: list[Part]
) -> Problem:
    weighted = with_vector_weights(network, frame, settings, start)
    observations = weighted.observations.take(rows)
    unknown = needed_dimensions(observations, len(start)) & (network.points.role != Role.FIXED)
    return Problem(
        network=network,
        settings=settings,
        frame=frame,
        rows=rows,
        observations=observations,
        held=np.flatnonzero(observations.use == Use.HOLD),
        given=frame.to_positions(network.points.coordinates),
        start=start,
        unknown=unknown,
        parts=parts,
        model=Model(frame, observations, unknown, settings),
        weights=Weights(weighted, rows),
    )
