"""Leave out what the observations cannot determine, keep the reasons, and solve the rest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import Finding, NotConverged, TrigpointError
from ..geometry.plane import PlaneFrame
from ..language import listing, tr
from ..network.model import Network, Observations, Role
from ..network.settings import Settings
from ..progress import checkpoint
from . import diagnosis
from .coincidence import coincident_points, coincident_rows, explain_coincident_rows
from .determinable import require_determinable, undetermined
from .factoring import Singular
from .iteration import Iteration, Unsettled
from .model import computable, known_dimensions, needed_dimensions
from .null_vector import moving_dimensions
from .parts import Part, find_parts
from .plumb_lines import explain_idle_rows, idle_rows, reversed_sights
from .result import Result
from .rounding import rounding_findings
from .solution import Solution, pose_problem
from .start.values import Start
from .statistics import summarise
from .unsettled import explain_divergence, fallen_points, find_trouble

# The points that may be left out for observations that contradict each other: this many, or this share of all.
FEW_CONTRADICTED = 3
MOST_CONTRADICTED = 0.25


class Elimination:
    """Takes points out until the rest can be solved. Masks are (point, dimension); `rows` are the indices still in use."""

    def __init__(
        self,
        network: Network,
        settings: Settings,
        frame: PlaneFrame,
        wanted: np.ndarray,
        start: Start,
        findings: list[Finding],
    ) -> None:
        self.network = network
        self.settings = settings
        self.frame = frame
        self.start = start
        self.rows = wanted
        self.fixed = network.points.role == Role.FIXED
        self.needed = needed_dimensions(self._observations(), len(network.points))
        self.lost = np.zeros_like(self.needed)
        self.notes = [*network.notes, *findings]
        self.dropped_sights: list[Finding] = []
        self.reasons: list[Finding] = []  # why points are left out
        self._divergence: Finding | None = None  # of the first iteration that did not end
        self._contradicted = 0

    def solve(self, planned: bool) -> Result:
        self._drop_plumb_sights()
        self._lose_unplaced()
        self._lose_known_to_slide()
        self._drop_coincident_sights()
        while True:
            self._require_rows()
            observations = self._observations()
            self._lose_stranded(observations)
            parts = find_parts(observations, self.start.positions, self.fixed)
            adrift = diagnosis.parts_without_datum(self.network, parts)
            if adrift:
                self._lose_parts(adrift)
                continue
            require_determinable(observations, self.start.positions, self.fixed, self.settings)
            checkpoint("ordering")
            problem = pose_problem(self.network, self.settings, self.frame, self.rows, self.start.positions, parts)
            iteration = Iteration(problem)
            try:
                if planned:
                    iteration.factor()
                else:
                    iteration.converge()
            except Singular as singular:
                if fallen_points(iteration).any():
                    self._lose_unsettled(iteration, singular.motion)
                else:
                    self._lose_moving(iteration, singular)
            except Unsettled as unsettled:
                self._lose_unsettled(iteration, unsettled.motion)
            else:
                return self._result(iteration.solution(), planned)

    def _observations(self) -> Observations:
        return self.network.observations.take(self.rows)

    def _lose(self, lost: np.ndarray, reasons: list[Finding]) -> None:
        """Leave out these positions and heights, and the rows that need them."""
        if lost.any():
            self.reasons += reasons
            self.lost |= lost
            self.rows = self.rows[computable(self._observations(), ~self.lost)]

    def _lose_unplaced(self) -> None:
        unplaced = self.needed & ~known_dimensions(self.start.positions)
        if unplaced.any():
            self._lose(unplaced, diagnosis.explain(self.network, self._observations(), unplaced, unplaced=True))

    def _lose_known_to_slide(self) -> None:
        if self.start.unsettled is not None:
            moving = self.start.unsettled & ~self.lost
            self._lose(moving, diagnosis.explain_unsettled(self.network, self._observations(), moving, slide=True))

    def _drop_plumb_sights(self) -> None:
        idle = idle_rows(self.network, self.settings, self.start.positions)[self.rows]
        if idle.any():
            self.dropped_sights.append(explain_idle_rows(self.network, self.rows[idle].tolist()))
            self.rows = self.rows[~idle]

    def _drop_coincident_sights(self) -> None:
        coincident = coincident_rows(self._observations(), self.start.positions)
        if coincident.any():
            self.dropped_sights.append(explain_coincident_rows(self.network, self.rows[coincident].tolist()))
            self.rows = self.rows[~coincident]

    def _lose_stranded(self, observations: Observations) -> None:
        """Those that have lost all their rows with other points."""
        still_observed = needed_dimensions(observations, len(self.lost))
        stranded = self.needed & ~self.lost & ~self.fixed & ~still_observed
        already_explained = self.lost.any(axis=1, keepdims=True)
        self.lost |= stranded & already_explained
        names = self.network.names((stranded & ~already_explained).any(axis=1))
        if names:
            text = tr(
                "{names} are tied only to points or by observations that were left out. Measure them from the rest.",
                names=listing(names),
            )
            self._lose(stranded, [Finding("undetermined", text, names)])

    def _lose_parts(self, parts: list[Part]) -> None:
        lost = np.zeros_like(self.lost)
        for part in parts:
            unknown = (part.axes & ~part.fixed)[:, 1:]
            lost[part.points] |= unknown & part.loose_dimensions
        self._lose(lost, [diagnosis.explain_missing_datum(self.network, part) for part in parts])

    def _lose_moving(self, iteration: Iteration, singular: Singular) -> None:
        parameters = [name for name, index in iteration.problem.model.parameters.items() if index in singular.weak]
        if parameters:
            raise undetermined(parameters)
        moving = moving_dimensions(iteration.problem, iteration.estimate.positions, singular.motion)
        if not moving.any():
            raise TrigpointError(
                tr(
                    "The orientation of a direction set cannot be determined. Check its sights for points that coincide."
                )
            )
        self._lose(moving, diagnosis.explain(self.network, self._observations(), moving, unplaced=False))

    def _lose_unsettled(self, iteration: Iteration, motion: np.ndarray) -> None:
        """Contradictions at many points have a common cause, which leaving points out would only hide."""
        moving, slide = find_trouble(iteration, motion)
        self._divergence = self._divergence or explain_divergence(iteration.problem, moving)
        if not slide:
            self._contradicted += int(moving.any(axis=1).sum())
        allowed = max(FEW_CONTRADICTED, MOST_CONTRADICTED * self.needed.any(axis=1).sum())
        if not moving.any() or self._contradicted > allowed:
            raise NotConverged(self._divergence)
        self._lose(moving, diagnosis.explain_unsettled(self.network, self._observations(), moving, slide))

    def _require_rows(self) -> None:
        if not len(self.rows):
            nothing = Finding("nothing_left", tr("No point can be determined."))
            refusal = NotConverged if self._contradicted else TrigpointError  # a blunder may be found for the first
            raise refusal([nothing, *self.reasons, *self.dropped_sights, *self.notes])

    def _result(self, solution: Solution, planned: bool) -> Result:
        # A dimension that no observation concerns is reported only where it is control.
        known = solution.unknown | self.fixed
        reasons = [*self.reasons, *self._unobserved(known)]
        result = summarise(solution, known, planned)
        findings = (
            *self.notes,
            *self.dropped_sights,
            *reasons,
            *self._start_findings(known),
            *diagnosis.datum_findings(solution),
            *coincident_points(self.network, result.positions),
            *reversed_sights(self.network, self.settings, result.positions),
            *rounding_findings(solution),
        )
        return replace(result, findings=tuple(dict.fromkeys(findings)), left_out=_left_out(self.network, reasons))

    def _unobserved(self, known: np.ndarray) -> list[Finding]:
        names = self.network.names(~known.any(axis=1) & ~self.lost.any(axis=1))
        if not names:
            return []
        text = tr("No observation in use reaches {names}. Measure to them, or remove them.", names=listing(names))
        return [Finding("unobserved", text, names)]

    def _start_findings(self, known: np.ndarray) -> list[Finding]:
        """Those that concern a point of the result."""
        if not self.start.findings:
            return []
        kept = set(self.network.names(known.any(axis=1)))
        return [each for each in self.start.findings if kept.intersection(each.points)]


def _left_out(network: Network, reasons: list[Finding]) -> tuple[tuple[str, str], ...]:
    """Each point's id with the first reason that names it, in the order of the points."""
    if not reasons:
        return ()
    first_reason: dict[str, str] = {}
    for reason in reasons:
        for name in reason.points:
            first_reason.setdefault(name, reason.text)
    return tuple((name, first_reason[name]) for name in network.points.ids if name in first_reason)
