"""What is to change in a network's layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..language import listing, tr
from ..network.model import Network, Use
from ..network.settings import Settings
from ..reading.tables.headers import point_cells
from ..reading.tables.point_units import units_of
from ..reading.tables.table import Table
from ..sheets.networks import editable_points
from ..sheets.sheet import Sheet
from .ties import Control, Tie, tie_down


@dataclass(frozen=True)
class Survey:
    """A network as its layers state it, and the coordinates at which they draw its points."""

    network: Network
    drawn: np.ndarray
    settings: Settings

    @property
    def has_lengths(self) -> bool:
        """If it has none, it can still take its units from a new CRS."""
        return bool(len(self.network.observations) or np.isfinite(self.drawn[:, 2]).any())

    def height_unit_in(self, crs: str) -> str:
        if self.has_lengths or not crs:
            return self.network.units.height
        return units_of(point_cells(Table("", {}, []), []), self.settings, crs, "").height


@dataclass(frozen=True)
class Amendment:
    """`points` are those that change or are new, and `observations` those that are new.

    `network` has the survey's points and observations first. `places` are where all its points are to be drawn.
    """

    survey: Survey
    network: Network
    places: np.ndarray
    points: Sheet
    turned: bool
    released: Sequence[str]
    lines: Sequence[str]
    observations: Sheet | None = None

    @property
    def is_empty(self) -> bool:
        return not len(self.points) and not (self.observations is not None and len(self.observations))

    @property
    def has_places(self) -> bool:
        return bool(np.isfinite(self.places).any())

    def bearings_off(self, source: int) -> list[int]:
        """The rows, in that table of the survey, of the fallback bearings that no longer hold."""
        rows = self.survey.network.observations
        return rows.row[rows.fallback & (rows.use != Use.NO) & (rows.source == source) & self.turned].tolist()

    def moved_sights(self, source: int) -> dict[int, np.ndarray]:
        """The station, target and backsight of each row of that table whose line is to follow."""
        rows, drawn = self.survey.network.observations, self.survey.drawn[:, :2]
        has_moved = _differ(drawn, self.places[: len(drawn)])
        chosen = (rows.source == source) & (rows.target >= 0) & has_moved[rows.ends].any(axis=0)
        return dict(zip(rows.row[chosen].tolist(), rows.ends[:, chosen].T))

    def followed(self, ends: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        """A line of more than two vertices keeps them all, each on the end that it was nearest to."""
        if len(vertices) <= 2:
            return self.places[ends[:2]]
        gaps = np.linalg.norm(vertices[:, None] - self.survey.drawn[ends, :2], axis=2)
        return self.places[ends[np.nan_to_num(gaps, nan=np.inf).argmin(axis=1)]]


def other_control(survey: Survey, control: Sequence[Control], crs: str) -> Amendment:
    tie = tie_down(survey.network, survey.drawn, control, crs, survey.settings)
    return amendment_of(survey, tie, tie.network.points.coordinates[:, :2])


def amendment_of(survey: Survey, tie: Tie, places: np.ndarray) -> Amendment:
    """`tie.network` has the survey's points and observations first, in their order."""
    network, count = tie.network, len(survey.network.points)
    old, new = survey.network.points, network.points.take(np.arange(count))
    has_moved = _differ(survey.drawn[:, :2], places[:count])
    has_changed = has_moved | _differ(old.coordinates, new.coordinates) | _differ(old.sd, new.sd)
    has_changed |= (old.role != new.role).any(axis=1) | (old.stored != new.stored).any(axis=1)
    has_changed |= old.description != new.description
    rows = np.append(np.flatnonzero(has_changed), np.arange(count, len(network.points)))
    whole = editable_points(network, places)
    points = replace(whole, columns=[each._replace(values=each.values[rows]) for each in whole.columns])
    points = replace(points, shapes=whole.shapes[rows])
    return Amendment(survey, network, places, points, tie.turned, tie.released, _lines(tie, int(has_moved.sum())))


def _differ(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return ((one != other) & ~(np.isnan(one) & np.isnan(other))).any(axis=1)


def _lines(tie: Tie, moved: int) -> list[str]:
    lines = [tr("Points that move on the map: {count}.", count=moved)] if moved else []
    if tie.released:
        text = tr("These were control in the survey's former frame, and become new points: {names}.")
        lines.append(text.format(names=listing(tie.released)))
    return lines
