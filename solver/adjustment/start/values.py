"""Start values: keep the given coordinates that fit the observations, and compute the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import Finding
from ...geometry.plane import PlaneFrame
from ...network.model import COORDINATE, Network, Observations, Role
from ...network.settings import Settings
from ..model import computable, misfits, needed_dimensions
from .stages import Completion

ROUGH = 0.15  # a misfit, as a share of the sight, from which the iteration may go astray
WORST_COUNTED = 2 * ROUGH  # a larger misfit counts no more, so that one blunder cannot choose between two starts
LARGEST_RETRY = 20_000  # points, beyond which sound-looking rough coordinates are not second-guessed


class Start(NamedTuple):
    positions: np.ndarray
    findings: tuple[Finding, ...] = ()


def start_values(network: Network, frame: PlaneFrame, settings: Settings, afresh: bool = False) -> Start:
    """With `afresh`, the coordinates of all but the control serve only as hints."""
    rows, role = network.observations, network.points.role
    given = frame.to_positions(_given_coordinates(network))
    # These masks have a column for each point's position and one for its height.
    control = (role == Role.FIXED) | (role == Role.WEIGHTED)
    rough = ~control & np.isfinite(given[:, 1:]) & needed_dimensions(rows, len(given))

    def without(doubtful: np.ndarray) -> Start:
        trusted = np.where(doubtful[:, [0, 0, 1]], np.nan, given)
        completion = Completion(rows, trusted, given, frame, settings)
        completion.run()
        return Start(completion.positions, completion.doubts.findings(network))

    def misfit(start: Start) -> float:
        shares = misfit_shares(rows, start.positions, frame, settings, otherwise=np.pi)
        return float(np.minimum(shares, WORST_COUNTED).sum())

    if afresh:
        return without(rough)
    nothing = np.zeros_like(rough)
    misplaced = rough & _misplaced(rows, given, frame, settings)[:, None]
    if not misplaced.any():
        return without(nothing)
    choices = [misplaced, nothing]
    if control.any() and len(given) <= LARGEST_RETRY:
        # Rough coordinates may also fit each other, and yet lie in another frame than the control.
        choices.append(rough)
    return min(map(without, choices), key=misfit)


def misfit_shares(
    rows: Observations, positions: np.ndarray, frame: PlaneFrame, settings: Settings, otherwise: float
) -> np.ndarray:
    """Each row's misfit as a share of its sight, and `otherwise` where one of its points is not placed."""
    shares = np.full(len(rows), otherwise)
    usable = np.flatnonzero(computable(rows, np.isfinite(positions[:, 1:])))
    shares[usable] = misfits(frame, rows.take(usable), positions, settings)[1]
    return shares


def _given_coordinates(network: Network) -> np.ndarray:
    """The points' own coordinates, with observed ones in the blanks. Half a position counts as none."""
    rows = network.observations
    coordinates = network.points.coordinates.copy()
    for axis, kind in enumerate(COORDINATE):
        observed = np.flatnonzero(rows.kind == kind)
        blank = observed[np.isnan(coordinates[rows.station[observed], axis])]
        coordinates[rows.station[blank], axis] = rows.value[blank] / network.metres[axis]
    coordinates[np.isnan(coordinates[:, :2]).any(axis=1), :2] = np.nan
    return coordinates


def _misplaced(rows: Observations, positions: np.ndarray, frame: PlaneFrame, settings: Settings) -> np.ndarray:
    """Whether each point is an end of a row that misfits badly."""
    misfitting = misfit_shares(rows, positions, frame, settings, otherwise=0.0) > ROUGH
    misplaced = np.zeros(len(positions), bool)
    misplaced[rows.ends[:, misfitting]] = True
    return misplaced
