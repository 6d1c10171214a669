"""One adjustment or pre-analysis: find start values, leave out what cannot be determined, solve the rest."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from ..errors import Finding, NotConverged, TrigpointError
from ..geometry.frames import frame_for
from ..geometry.plane import PlaneFrame
from ..language import listing, tr
from ..network.model import LENGTH, Network, Role, Use
from ..network.settings import Settings
from ..progress import checkpoint
from ..sparse.machine import require_memory
from . import diagnosis
from .datum import find_parts
from .iteration import Iteration, Singular
from .model import computable, needed_dimensions
from .result import Result
from .solution import Solution, pose_problem
from .start.values import LARGEST_RETRY, Start, start_values
from .statistics import summarise

BYTES_A_ROW = 700  # the least that a row needs, before the factor's size is known
POOR_FIT = 10.0


def solve(network: Network, settings: Settings, planned: bool = False, start: Start | None = None) -> Result:
    """With `planned`, values are ignored and the points stay where they are. `start` replaces the start values."""
    require_memory(BYTES_A_ROW * float(len(network.observations)))
    network = network.with_observed_coordinates()
    observations = network.observations
    if planned:
        network = network.with_observations(value=np.where(observations.target < 0, observations.value, np.nan))
    wanted = np.flatnonzero(observations.use != Use.NO)
    if not len(wanted):
        raise TrigpointError(Finding("empty", tr("There is no observation to use. Add some, or set use = yes.")))
    if not planned and len(blank := wanted[np.isnan(observations.value[wanted])].tolist()):
        text = tr("These observations have no value: {names}.", names=listing([network.describe(row) for row in blank]))
        raise TrigpointError(Finding("no_value", text, observations=tuple(blank)))
    network, findings = diagnosis.settle_roles(
        network, needed_dimensions(observations.take(wanted), len(network.points))
    )
    frame = frame_for(network, settings)
    if planned and start is None:
        start = Start(frame.to_positions(network.points.coordinates))

    def attempt(afresh: bool) -> Result:
        checkpoint("start values")
        begin = start or start_values(network.keeping(wanted), frame, settings, afresh)
        return _Reduction(network, settings, frame, wanted, begin, findings).solve(planned)

    # Rough coordinates on the wrong side of a weak figure lead to a false minimum, so a bad run is tried without them.
    rough = (network.points.given & (network.points.role != Role.FIXED)).any()
    retry = start is None and rough and len(network.points) <= LARGEST_RETRY
    try:
        result = attempt(False)
    except NotConverged:
        if retry:
            with contextlib.suppress(TrigpointError):
                return attempt(True)
        raise
    if retry and (result.sigma_ratio or 0) > POOR_FIT:
        try:
            second = attempt(True)
        except TrigpointError:
            return result
        if second.dof == result.dof and second.squares < 0.5 * result.squares:
            return second
    return result


def _undetermined_parameters(names: list[str]) -> TrigpointError:
    text = tr(
        "The observations do not determine the extra unknown: {names}. A scale needs two fixed points or GNSS, a constant "
        "needs distances that check each other, and refraction needs zenith angles on the ellipsoid. Switch it off.",
        names=", ".join(names),
    )
    return TrigpointError(Finding("parameter", text))


class _Reduction:
    """Takes points out until the rest can be solved, and keeps the reasons."""

    def __init__(
        self,
        network: Network,
        settings: Settings,
        frame: PlaneFrame,
        wanted: np.ndarray,
        start: Start,
        findings: list[Finding],
    ) -> None:
        self.network, self.settings, self.frame, self.start = network, settings, frame, start
        self.findings = [*network.notes, *findings]
        self.reasons: list[Finding] = []
        self.rows = wanted
        self.fixed = network.points.role == Role.FIXED
        self.needed = needed_dimensions(network.observations.take(wanted), len(network.points))
        self.lost = np.zeros_like(self.needed)

    def solve(self, planned: bool) -> Result:
        network, positions = self.network, self.start.positions
        self._lose(self.needed & np.isnan(positions[:, 1:]), unplaced=True)
        self._drop_coincident()
        while True:
            if not len(self.rows):
                nothing = Finding("nothing_left", tr("No point can be determined."))
                raise TrigpointError(
                    [nothing, *self.reasons, *(each for each in self.findings if each.code == "coincident")]
                )
            observations = network.observations.take(self.rows)
            stranded = self.needed & ~self.lost & ~self.fixed & ~needed_dimensions(observations, len(positions))
            self.lost |= stranded & self.lost.any(axis=1, keepdims=True)
            if names := network.names((stranded & ~self.lost).any(axis=1)):
                text = tr(
                    "{names} are tied only to points or by observations that were left out. Measure them from the rest."
                )
                self._lose(stranded, [Finding("undetermined", text.format(names=listing(names)), names)])
            parts = find_parts(observations, positions, self.fixed)
            if adrift := diagnosis.parts_without_datum(network, parts):
                lost = np.zeros_like(self.lost)
                for part in adrift:
                    lost[part.points] |= (part.axes & ~part.fixed)[:, 1:] & part.loose_dimensions
                self._lose(lost, [diagnosis.explain_missing_datum(network, part) for part in adrift])
                continue
            if self.settings.estimate_scale and all(
                "scale" in part.motion_names() or not observations.take(part.rows).are(*LENGTH).any()
                for part in find_parts(observations, positions, self.fixed, lengths_scale=False)
            ):
                raise _undetermined_parameters(["scale"])
            checkpoint("ordering")
            iteration = Iteration(pose_problem(network, self.settings, self.frame, self.rows, positions, parts))
            try:
                if planned:
                    iteration.factor()
                else:
                    iteration.converge()
            except Singular as singular:
                self._lose(self._moving(iteration, singular))
            else:
                return self._result(iteration.solution(), planned)

    def _moving(self, iteration: Iteration, singular: Singular) -> np.ndarray:
        if names := [name for name, index in iteration.problem.model.parameters.items() if index in singular.weak]:
            raise _undetermined_parameters(names)
        moving = diagnosis.moving_dimensions(iteration.problem, iteration.estimate.positions, singular.motion)
        if not moving.any():
            raise TrigpointError(
                tr("The weights differ too widely to be solved. Check the smallest and the largest sd.")
            )
        return moving

    def _lose(self, lost: np.ndarray, reasons: list[Finding] | None = None, unplaced: bool = False) -> None:
        if lost.any():
            observations = self.network.observations.take(self.rows)
            self.reasons += (
                diagnosis.explain(self.network, observations, lost, unplaced) if reasons is None else reasons
            )
            self.lost |= lost
            self.rows = self.rows[computable(observations, ~self.lost)]

    def _drop_coincident(self) -> None:
        network = self.network
        coincident = diagnosis.coincident_rows(network.observations.take(self.rows), self.start.positions)
        if rows := self.rows[coincident].tolist():
            text = tr(
                "These sights join points that coincide, and are not used: {names}. Correct the coordinates or the ids.",
                names=listing([network.describe(row) for row in rows]),
            )
            self.findings.append(
                Finding("coincident", text, network.names(np.unique(network.observations.ends[:, rows])), tuple(rows))
            )
            self.rows = self.rows[~coincident]

    def _result(self, solution: Solution, planned: bool) -> Result:
        network = self.network
        # A dimension that no observation concerns is reported only where it is control.
        known = solution.unknown | self.fixed
        if names := network.names(~known.any(axis=1) & ~self.lost.any(axis=1)):
            text = tr("No observation in use reaches {names}. Measure to them, or remove them.", names=listing(names))
            self.reasons.append(Finding("unobserved", text, names))
        result = summarise(solution, known, planned)
        left_out = {name: reason.text for reason in reversed(self.reasons) for name in reason.points}
        kept = set(network.names(known.any(axis=1))) if self.start.findings else set()
        return replace(
            result,
            findings=(
                *self.findings,
                *self.reasons,
                *(each for each in self.start.findings if kept.intersection(each.points)),
                *diagnosis.datum_findings(solution),
                *diagnosis.coincident_points(network, result.positions),
            ),
            left_out=tuple((name, left_out[name]) for name in network.points.ids if name in left_out)
            if left_out
            else (),
        )


def solve_again(result: Result, network: Network) -> Result:
    """Adjust a network that differs from the result's in its use, weights or roles, starting from the result."""
    start = np.where(
        network.points.role[:, [0, 0, 1]] == Role.FIXED, result.solution.given, result.solution.estimate.positions
    )
    warnings = tuple(each for each in result.findings if each.code in ("mirror", "arbitrary", "partial_control"))
    return solve(network, result.settings, result.planned, Start(start, warnings))
