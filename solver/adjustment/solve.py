"""One adjustment or pre-analysis: find start values, leave out what cannot be determined, solve the rest."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from ..errors import Finding, NotConverged, TrigpointError
from ..geometry.frames import frame_for
from ..language import listing, tr
from ..network.model import Network, Role, Use
from ..network.settings import Settings
from ..progress import checkpoint
from ..sparse.machine import require_memory
from .elimination import Elimination
from .model import HEIGHT, POSITION, by_axis, needed_dimensions
from .result import Result
from .start.values import LARGEST_RETRY, Start, start_values

BYTES_A_ROW = 700  # the least that a row needs, before the factor's size is known
POOR_FIT = 10.0  # a sigma ratio so far beyond a hopeful precision that the minimum may be a false one
CLEARLY_BETTER = 0.5  # a second run with this share of the squares found another minimum, not the same one again
# What a second adjustment cannot find out again, as it begins with the first one's positions and roles.
INHERITED_CODES = ("by_trial", "mirror", "folded", "arbitrary", "partial_control")


def solve(network: Network, settings: Settings, planned: bool = False, start: Start | None = None) -> Result:
    """With `planned`, values are ignored and the points stay where they are. `start` replaces the start values."""
    require_memory(BYTES_A_ROW * float(len(network.observations)))
    network = network.with_observed_coordinates()
    wanted = _wanted_rows(network)
    if planned:
        network = _without_measured_values(network)
    else:
        _require_values(network, wanted)
    network, findings = _settle_roles(network, wanted)
    frame = frame_for(network, settings)
    if planned and start is None:
        start = Start(frame.to_positions(network.points.coordinates))

    def attempt(afresh: bool) -> Result:
        checkpoint("start values")
        begin = start if start is not None else start_values(network.keeping(wanted), frame, settings, afresh)
        return Elimination(network, settings, frame, wanted, begin, findings).solve(planned)

    has_rough_coordinates = (network.points.given & (network.points.role != Role.FIXED)).any()
    if start is None and has_rough_coordinates and len(network.points) <= LARGEST_RETRY:
        return _with_second_attempt(attempt)
    return attempt(False)


def solve_again(result: Result, network: Network) -> Result:
    """Adjust a network that differs from the result's in its use, weights or roles, starting from the result."""
    fixed = by_axis(network.points.role == Role.FIXED)
    positions = np.where(fixed, result.solution.given, result.solution.estimate.positions)
    inherited = tuple(each for each in result.findings if each.code in INHERITED_CODES)
    return solve(network, result.settings, result.planned, Start(positions, inherited))


def _with_second_attempt(attempt: Callable[[bool], Result]) -> Result:
    """Rough coordinates on the wrong side of a weak figure lead to a false minimum, so a bad run is tried again
    without them: `attempt(True)`.
    """
    try:
        first = attempt(False)
    except NotConverged:
        with contextlib.suppress(TrigpointError):
            return attempt(True)
        raise
    fits_poorly = first.sigma_ratio is not None and first.sigma_ratio > POOR_FIT
    if not fits_poorly:
        return first
    try:
        second = attempt(True)
    except TrigpointError:
        return first
    if second.dof == first.dof and second.squares < CLEARLY_BETTER * first.squares:
        return second
    return first


def _wanted_rows(network: Network) -> np.ndarray:
    wanted = np.flatnonzero(network.observations.use != Use.NO)
    if not len(wanted):
        raise TrigpointError(Finding("empty", tr("There is no observation to use. Add some, or set use = yes.")))
    return wanted


def _without_measured_values(network: Network) -> Network:
    """Only the coordinates of weighted points, which have no target, keep their values."""
    observations = network.observations
    return network.with_observations(value=np.where(observations.target < 0, observations.value, np.nan))


def _require_values(network: Network, wanted: np.ndarray) -> None:
    blank = wanted[np.isnan(network.observations.value[wanted])].tolist()
    if blank:
        text = tr("These observations have no value: {names}.", names=listing([network.describe(row) for row in blank]))
        raise TrigpointError(Finding("no_value", text, observations=tuple(blank)))


def _settle_roles(network: Network, wanted: np.ndarray) -> tuple[Network, list[Finding]]:
    """A control point that comes with only a position, or only a height, gets the other as a new one."""
    role = network.points.role
    lacking = ((role == Role.FIXED) | (role == Role.WEIGHTED)) & ~network.points.given
    computed = lacking & needed_dimensions(network.observations.take(wanted), len(network.points))
    texts = {
        POSITION: tr("These control points have no position, so theirs is computed: {names}."),
        HEIGHT: tr("These control points have no height, so theirs is computed: {names}."),
    }
    findings = []
    for dimension, text in texts.items():
        names = network.names(computed[:, dimension])
        if names:
            findings.append(Finding("partial_control", text.format(names=listing(names)), names))
    return network.with_points(role=np.where(lacking, np.int8(Role.NEW), role)), findings
