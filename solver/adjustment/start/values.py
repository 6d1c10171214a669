"""Start values: keep the given coordinates that fit the observations, and compute the rest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import Finding
from ...geometry.plane import PlaneFrame
from ...network.model import COORDINATE, LENGTH, Kind, Network, Observations, Role
from ...network.plumb_sights import plumb_sights
from ...network.settings import Settings
from ..model import computable, misfits, needed_dimensions
from ..parts import centre_of
from .doubts import Doubts
from .stages import Completion

ROUGH = 0.15  # a misfit, as a share of the sight, from which the iteration may go astray
WORST_COUNTED = 2 * ROUGH  # a larger misfit counts no more, so that one blunder cannot choose between two starts
LOOSE_CONTROL = 0.01  # of the usual sight: weighted points with a larger sd are as good as rough ones
LARGEST_RETRY = 20_000  # points, beyond which sound-looking rough coordinates are not second-guessed


class Start(NamedTuple):
    positions: np.ndarray
    findings: tuple[Finding, ...] = ()
    folds: tuple[int, ...] = ()  # the points that had two places to choose from, the most doubtful first
    unsettled: np.ndarray | None = None  # (point, dimension): what is known not to settle, and is left out


@dataclass(frozen=True)
class Strategy:
    afresh: bool = False  # the coordinates of all but the control serve only as hints
    detached: bool = False  # so do the positions of the control: the figure is built alone, and then laid on them
    turned: frozenset[int] = frozenset()  # points that take the other of their two places
    quick: bool = False  # without deep looks ahead and the random search, which take a hundred times as long


_AS_GIVEN = Strategy()


def start_values(network: Network, frame: PlaneFrame, settings: Settings, strategy: Strategy = _AS_GIVEN) -> Start:
    rows, role = _without_plumb_headings(network.observations.in_plain_types(), settings), network.points.role
    given = _with_ellipsoidal_heights(frame.to_positions(network.known_coordinates()), rows, frame)
    # These masks have a column for each point's position and one for its height.
    control = (role == Role.FIXED) | ((role == Role.WEIGHTED) & ~_is_loosely_weighted(rows, len(given)))
    rough = ~control & np.isfinite(given[:, 1:]) & needed_dimensions(rows, len(given))

    def without(doubtful: np.ndarray) -> Start:
        trusted = np.where(doubtful[:, [0, 0, 1]], np.nan, given)
        computed = np.isnan(trusted[:, 0])
        completion = Completion(rows, trusted, given, frame, settings, Doubts(strategy.turned, strategy.quick))
        completion.run()
        completion.doubts.pass_on(rows, computed)
        return Start(completion.positions, completion.doubts.findings(network), completion.doubts.folds())

    def misfit(start: Start) -> float:
        shares = misfit_shares(rows, start.positions, frame, settings, otherwise=np.pi)
        return float(np.minimum(shares, WORST_COUNTED).sum())

    if strategy.detached:
        start = without(rough | (control & [True, False]))
        return start._replace(positions=np.where(control[:, [0, 0, 1]] & np.isfinite(given), given, start.positions))
    if strategy.afresh:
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


def _with_ellipsoidal_heights(given: np.ndarray, rows: Observations, frame: PlaneFrame) -> np.ndarray:
    """An observed one gives the height of a point that has none."""
    chosen = np.flatnonzero((rows.kind == Kind.ELLIPSOIDAL_HEIGHT) & np.isnan(given[rows.station, 2]))
    if len(chosen):
        geoid_heights = frame.geoid_heights(given)
        geoid_heights = np.where(np.isnan(geoid_heights), centre_of(geoid_heights[:, None]), geoid_heights)
        given[rows.station[chosen], 2] = rows.value[chosen] - geoid_heights[rows.station[chosen]]
    return given


def _without_plumb_headings(rows: Observations, settings: Settings) -> Observations:
    meaningless = plumb_sights(rows, settings).meaningless
    return rows.take(np.flatnonzero(~meaningless)) if meaningless.any() else rows


def _is_loosely_weighted(rows: Observations, count: int) -> np.ndarray:
    """Observed coordinates that are too uncertain, beside the network's sights, to build start values on."""
    loose = np.zeros((count, 2), bool)
    lengths = rows.value[rows.are(*LENGTH)]
    if len(lengths):
        chosen = rows.are(*COORDINATE) & (rows.sd > LOOSE_CONTROL * np.median(lengths))
        loose[rows.station[chosen], (rows.kind[chosen] == Kind.HEIGHT).astype(np.int64)] = True
    return loose


def misfit_shares(
    rows: Observations, positions: np.ndarray, frame: PlaneFrame, settings: Settings, otherwise: float
) -> np.ndarray:
    """Each row's misfit as a share of its sight, and `otherwise` where one of its points is not placed."""
    shares = np.full(len(rows), otherwise)
    usable = np.flatnonzero(computable(rows, np.isfinite(positions[:, 1:])))
    shares[usable] = misfits(frame, rows.take(usable), positions, settings)[1]
    return shares


def _misplaced(rows: Observations, positions: np.ndarray, frame: PlaneFrame, settings: Settings) -> np.ndarray:
    """Whether each point is an end of a row that misfits badly."""
    misfitting = misfit_shares(rows, positions, frame, settings, otherwise=0.0) > ROUGH
    misplaced = np.zeros(len(positions), bool)
    misplaced[rows.ends[:, misfitting]] = True
    return misplaced
