"""One adjustment or pre-analysis: find start values, leave out what cannot be determined, solve the rest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import Finding, TrigpointError
from ..geometry.frames import frame_for, unused_crs, with_geoid
from ..language import listing, tr
from ..network.model import Network, Role, Use
from ..network.settings import Settings
from ..progress import checkpoint
from ..sparse.machine import require_memory
from .attempts import best_attempt
from .curvature import curvature_of, curved_points
from .elimination import Elimination
from .model import HEIGHT, POSITION, by_axis, needed_dimensions
from .plumb_lines import with_plumb_lines
from .result import Result
from .second_solutions import Minimum, second_solutions
from .start.planned import planned_start
from .start.values import Start, Strategy, start_values

BYTES_A_ROW = 700  # the least that a row needs, before the factor's size is known
MOST_BETTER_SOLUTIONS = 20  # each costs an adjustment
# What a second adjustment cannot find out again, as it begins with the first one's positions and roles.
INHERITED_CODES = ("by_trial", "mirror", "folded", "arbitrary", "partial_control")


def solve(
    network: Network, settings: Settings, planned: bool = False, start: Start | None = None, examine: bool = True
) -> Result:
    """With `planned`, values are ignored and the points stay where they are. `start` replaces the start values.

    Without `examine`, weak geometry is not looked for, and the result is fit only for its corrections.
    """
    require_memory(BYTES_A_ROW * float(len(network.observations)))
    network = with_geoid(network, settings).with_observed_coordinates()
    wanted = _wanted_rows(network)
    if not planned:
        _require_values(network, wanted)
    network, findings = _settle_roles(network, wanted)
    frame = frame_for(network, settings)
    findings += unused_crs(network, settings, frame)
    if planned:
        start = start or planned_start(network.keeping(wanted), frame, settings)
        network = with_plumb_lines(_without_measured_values(network), settings, start.positions)
    else:
        network = with_plumb_lines(network, settings)
    wanted = _wanted_rows(network)

    def begin(strategy: Strategy) -> Start:
        checkpoint("start values")
        return start_values(network.keeping(wanted), frame, settings, strategy)

    def adjust(start: Start) -> Result:
        return Elimination(network, settings, frame, wanted, start, findings).solve(planned)

    result = best_attempt(network, begin, adjust) if start is None else adjust(start)
    return _examined(result, adjust) if examine and not planned else result


def solve_again(result: Result, network: Network, examine: bool = True) -> Result:
    """Adjust a network that differs from the result's in its use, weights or roles, starting from the result."""
    fixed = by_axis(network.points.role == Role.FIXED)
    positions = np.where(fixed, result.solution.given, result.solution.estimate.positions)
    return solve(network, result.settings, result.planned, Start(positions, _inherited(result)), examine)


def _inherited(result: Result) -> tuple[Finding, ...]:
    return tuple(each for each in result.findings if each.code in INHERITED_CODES)


def _examined(result: Result, adjust: Callable[[Start], Result]) -> Result:
    """Say where the linear model does not hold, and move on to a second solution that fits better."""
    earlier: list[Minimum] = []
    for _ in range(MOST_BETTER_SOLUTIONS):
        curvature = curvature_of(result.solution)
        second = second_solutions(result, curvature, adjust, earlier)
        if second.better is None:
            return result.noting(*second.findings, *curved_points(result, curvature))
        earlier.append(Minimum(result.positions, result.squares))
        result = adjust(Start(second.better, _inherited(result)))
    text = tr(
        "Thin figures keep turning inside out to a better fit; the search was given up after {count} of them. Give better rough coordinates.",
        count=MOST_BETTER_SOLUTIONS,
    )
    return result.noting(Finding("second_solution", text))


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
