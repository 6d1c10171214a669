"""Which adjusted coordinates go into the point layer, and why the others do not."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ...solver.adjustment.result import Result
from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.network.model import Role
from ...solver.progress import checkpoint
from ...solver.reading.digests import observations_digest
from .following import Anchor
from .inputs import Inputs
from .moving import MOST_ROUNDING, Move, MovePlanner
from .point_rows import EAST, PointRows
from .source_layer import SourceLayer


class Fate(Enum):
    """What becomes of a point. One whose position and height differ in role has two."""

    MOVED = auto()
    ADDED = auto()
    IN_PLACE = auto()
    CONTROL = auto()
    CHANGED = auto()
    GONE = auto()
    HIDDEN = auto()
    ID_DOES_NOT_FIT = auto()


@dataclass(frozen=True)
class Application:
    move: Move
    fates: dict[Fate, list[str]]


class ApplyPlanner:
    """Made on the main thread, from the layers as they are now. `plan` may run in the background."""

    def __init__(
        self, result: Result, inputs: Inputs, points: SourceLayer, observations: Sequence[SourceLayer]
    ) -> None:
        if result.planned:
            raise TrigpointError(tr("A pre-analysis has no adjusted coordinates. Adjust first."))
        if result.says("simulated"):
            raise TrigpointError(
                tr("This is a rehearsal with simulated values. Choose the measured observations, and adjust.")
            )
        if points.snapshot.crs != inputs.points.crs:
            text = tr("The CRS of {name} has changed since the adjustment. Adjust again first.", name=points.name)
            raise TrigpointError(text)
        self._result = result
        self._inputs = inputs
        self._observations = observations
        lines = [each for each in observations if each.layer.isSpatial()]
        self._planner = MovePlanner(points, lines, result.network, result.settings)

    def plan(self) -> Application:
        result = self._result
        self._require_same_observations()
        then = PointRows(self._inputs.point_table(), result.network, result.settings)
        choice = _Choice(then, self._planner)
        adjusted = np.where(result.solution.unknown[:, [0, 0, 1]], result.coordinates, np.nan)
        for point_id, place in zip(result.network.points.ids.tolist(), adjusted):
            checkpoint()
            choice.decide(point_id, place)
        if choice.changed_control:
            text = tr("Nothing was changed: the control {names} has changed since the adjustment. Adjust again first.")
            raise TrigpointError(text.format(names=listing(choice.changed_control)))
        return Application(self._planner.plan(choice.now, choice.targets, choice.former_places), dict(choice.fates))

    def _require_same_observations(self) -> None:
        inputs = self._inputs
        then = dict(zip((each.layer_id for each in inputs.observations), inputs.observation_tables()))
        for source in self._observations:
            adjusted = then.get(source.snapshot.layer_id)
            if adjusted is None:
                continue
            now = source.snapshot.table(inputs.crs, inputs.context, points=False)
            if observations_digest([adjusted], with_places=False) != observations_digest([now], with_places=False):
                text = tr(
                    "Nothing was changed: the observations in {name} have changed since the adjustment. Adjust again first."
                )
                raise TrigpointError(text.format(name=source.name))


class _Choice:
    """Compares the layer that was adjusted with the layer of now."""

    def __init__(self, then: PointRows, planner: MovePlanner) -> None:
        self._then = then
        self.now = planner.read_rows()
        self._unfiltered_ids = planner.unfiltered_ids()
        self._id_limits = planner.source.limits.get(self.now.headers.get("id", ""))
        self.fates: dict[Fate, list[str]] = defaultdict(list)
        self.changed_control: list[str] = []
        self.targets: dict[str, list[float]] = {}
        self.former_places: list[Anchor] = []

    def decide(self, point_id: str, adjusted: np.ndarray) -> None:
        row = self._then.row_of.get(point_id)
        target = adjusted if row is None else self._without_control(point_id, row, adjusted)
        if np.isnan(target).all():
            return
        if point_id in self.now.row_of:
            fate = self._fate_of_present(point_id, target)
        else:
            fate = self._fate_of_absent(point_id)
        self.fates[fate].append(point_id)
        if fate in (Fate.MOVED, Fate.ADDED):
            self.targets[point_id] = target.tolist()
        elif fate == Fate.IN_PLACE and row is not None:
            self._recall_former_place(point_id, row, target)

    def _without_control(self, point_id: str, row: int, adjusted: np.ndarray) -> np.ndarray:
        """Weighted coordinates are measurements. One that a fixed point lacks would become control by being written."""
        is_control = np.isin(self._then.points.role[row, [0, 0, 1]], (Role.FIXED, Role.WEIGHTED))
        if not is_control.any():
            return adjusted
        if np.isfinite(adjusted[is_control]).any():
            self.fates[Fate.CONTROL].append(point_id)
        target = np.where(is_control, np.nan, adjusted)
        if np.isnan(target).all() and not self._is_unchanged(point_id):
            self.changed_control.append(point_id)
        return target

    def _fate_of_absent(self, point_id: str) -> Fate:
        if point_id in self._unfiltered_ids:
            return Fate.HIDDEN
        if point_id in self._then.row_of:
            return Fate.GONE
        if self._id_limits is None or not self._id_limits.holds(point_id):
            return Fate.ID_DOES_NOT_FIT
        return Fate.ADDED

    def _fate_of_present(self, point_id: str, target: np.ndarray) -> Fate:
        if self._is_unchanged(point_id):
            return Fate.MOVED
        row = self.now.row_of[point_id]
        gaps = np.abs([self.now.given[row] - target, self.now.drawn[row] - target]) * self.now.metres
        is_there = (gaps[:, np.isfinite(target)] <= MOST_ROUNDING).all()
        return Fate.IN_PLACE if is_there and point_id not in self.now.repeated else Fate.CHANGED

    def _is_unchanged(self, point_id: str) -> bool:
        if point_id in self.now.repeated:
            return False
        return _state(self._then, point_id) == _state(self.now, point_id)

    def _recall_former_place(self, point_id: str, row: int, target: np.ndarray) -> None:
        """Its lines may still be there, if only the points' edits were saved."""
        place = self._then.drawn[row]
        if np.isfinite(place[EAST]):
            self.former_places.append(Anchor(point_id, place.tolist(), target.tolist()))


def _state(rows: PointRows, point_id: str) -> list[float | None] | None:
    """All that the layer says of a point and that bears on the adjustment."""
    row = rows.row_of.get(point_id)
    if row is None:
        return None
    numbers = np.concatenate([rows.given[row], rows.drawn[row], rows.points.role[row], rows.points.sd[row]])
    return [None if np.isnan(number) else number for number in numbers.tolist()]
