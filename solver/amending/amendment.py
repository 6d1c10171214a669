"""What is to change in a network's layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.projection import projection_of
from ..language import listing, tr
from ..network.model import ROLE_NAMES, Network, Role, Use
from ..network.settings import Settings
from ..network.units import METRES, Units, metres_in
from ..reading.tables.fields import MEASURED, ONE_AXIS_ROLES
from ..reading.tables.headers import observation_cells
from ..reading.tables.table import Table
from ..sheets.networks import editable_points
from ..sheets.sheet import Sheet
from .list_values import other_values
from .ties import Control, Tie, tie_down

_WITH_A_UNIT = ("value", "instrument_height", "target_height", "line_length", *MEASURED)


@dataclass(frozen=True)
class Survey:
    """A network as its layers state it, and the coordinates at which they draw its points.

    It `may_change_units` if its heights may be rewritten, and each of its measurements states its own unit.
    `applied_scale` is the factor that the import has put into its lengths.
    """

    network: Network
    drawn: np.ndarray
    settings: Settings
    may_change_units: bool = False
    applied_scale: float = 1.0

    def units_in(self, crs: str) -> Units:
        """With a CRS in another unit, heights and lengths follow it, as if the survey had been imported with it."""
        own, usual = self.network.units, usual_units(self.network, crs)
        return usual if self.may_change_units else replace(own, coordinate=usual.coordinate)

    def converted_for(self, crs: str) -> Survey:
        """With the heights and lengths that it has in that CRS. East and north are left to the tie."""
        units = replace(self.units_in(crs), coordinate=self.network.units.coordinate)
        scale = [1, 1, metres_in(self.network.units.height) / metres_in(units.height)]
        network = self.network.with_lengths_times(np.array(scale))
        return replace(self, network=replace(network, units=units), drawn=self.drawn * scale)


def states_all_units(tables: Sequence[Table]) -> bool:
    """Whether no row of these observations depends on the setting for lengths."""
    for cells in (observation_cells(table, [], []) for table in tables):
        has_numbers = np.any([cells.filled(name) for name in _WITH_A_UNIT], axis=0)
        if (has_numbers & ~cells.filled("length_unit")).any():
            return False
    return True


def usual_units(network: Network, crs: str) -> Units:
    """What files that state no units are taken to be in, if they bring the network to that CRS."""
    own = network.units
    if not crs:
        return replace(own, coordinate="m") if own.geographic else own
    projection = projection_of(crs)
    if projection.geographic or (projection.unit == own.coordinate and network.crs == crs):
        return replace(own, coordinate=projection.unit)
    if projection.unit == own.coordinate:
        return replace(own, height=projection.height_unit or own.height)
    length = projection.unit if projection.unit in METRES else own.length
    return replace(own, coordinate=projection.unit, length=length, height=projection.height_unit or length)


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
    misfit: str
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
    converted = survey.converted_for(crs)
    tie = tie_down(converted.network, converted.drawn, control, crs, survey.settings)
    return amendment_of(survey, tie, tie.network.points.coordinates[:, :2])


def amendment_of(survey: Survey, tie: Tie, places: np.ndarray) -> Amendment:
    """`tie.network` has the survey's points and observations first, in their order."""
    network, count = tie.network, len(survey.network.points)
    old, new = survey.network.points, network.points.take(np.arange(count))
    has_moved = _differ(survey.drawn[:, :2], places[:count])
    has_changed = has_moved | _differ(old.coordinates, new.coordinates) | _differ(old.sd, new.sd)
    has_changed |= (old.role != new.role).any(axis=1) | (old.stored != new.stored).any(axis=1)
    has_changed |= (old.description != new.description) | _differ(other_values(old), other_values(new))
    rows = np.append(np.flatnonzero(has_changed), np.arange(count, len(network.points)))
    whole = editable_points(network, places)
    released = _keep_single_axes(survey.network, whole, has_moved)
    points = replace(whole, columns=[each._replace(values=each.values[rows]) for each in whole.columns])
    points = replace(points, shapes=whole.shapes[rows])
    tie = tie._replace(released=(*tie.released, *released))
    return Amendment(
        survey, network, places, points, tie.turned, tie.released, tie.misfit, _lines(survey, tie, int(has_moved.sum()))
    )


def single_axes(network: Network) -> dict[str, list[int]]:
    """The points that are fixed in one axis, by the word for that role."""
    rows = network.observations
    is_held = (rows.source < 0) & (rows.use == Use.HOLD)
    return {word: rows.station[is_held & (rows.kind == kind)].tolist() for word, kind in ONE_AXIS_ROLES.items()}


def _keep_single_axes(survey: Network, sheet: Sheet, has_moved: np.ndarray) -> list[str]:
    """Gives the points that were fixed in one axis their role again, and names those that have moved and so lose it."""
    released = []
    for word, points in single_axes(survey).items():
        for point in points:
            if sheet["role"][point] != ROLE_NAMES[Role.NEW]:
                continue
            if has_moved[point]:
                released.append(survey.points.ids[point])
            else:
                sheet["role"][point] = word
                sheet["east"][point], sheet["north"][point] = survey.points.coordinates[point, :2]
    return released


def _differ(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return ((one != other) & ~(np.isnan(one) & np.isnan(other))).any(axis=1)


def _lines(survey: Survey, tie: Tie, moved: int) -> list[str]:
    lines = [tr("Points that move on the map: {count}.", count=moved)] if moved else []
    if tie.network.units.height != survey.network.units.height and np.isfinite(survey.drawn[:, 2]).any():
        lines.append(tr("The heights are converted to {unit}.", unit=tie.network.units.height))
    if tie.released:
        text = tr("These were control in the survey's former frame, and become new points: {names}.")
        lines.append(text.format(names=listing(tie.released)))
    return lines
