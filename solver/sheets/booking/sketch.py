"""Where the booked observations put the new points, for the map. These places are start values, and not results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...adjustment.start.doubts import Doubts
from ...adjustment.start.stages import Completion, Stage
from ...errors import TrigpointError
from ...geometry.frames import frame_for
from ...geometry.plane import PlaneFrame
from ...language import tr
from ...network.model import HEADINGS, Network, Observations, Role, Use
from ...network.settings import Settings
from ...reading.tables.cells import as_text
from ...reading.tables.headers import observation_cells, point_cells
from ...reading.tables.point_units import ground_metres
from ...reading.tables.table import Table

# The field in which a point keeps the place that was computed for it. Once it lies elsewhere, it is the user's own.
SKETCHED = "sketched"
MOST_POLAR_ROUNDS = 5  # each places one more point in a row of those that a slip has left in doubt
SAME_POINT = 1e-4  # metres; a smaller move is not worth an edit
SAME_LINE_END = 1e-2  # metres; lines may come back from another CRS


class Shapes(NamedTuple):
    """New geometries of one layer: east and north of a point, or of both ends of a line. NaN takes one away."""

    feature_ids: np.ndarray
    places: np.ndarray


class Sketch(NamedTuple):
    """All that is not drawn where it belongs. `lines` has an entry for each table of observations."""

    points: Shapes
    lines: list[Shapes]

    @property
    def is_empty(self) -> bool:
        return not any(len(shapes.feature_ids) for shapes in (self.points, *self.lines))


def sketch_mark(place: np.ndarray) -> str:
    """Every digit, so that it equals the geometry until someone moves that."""
    return "; ".join(map(repr, place.tolist())) if np.isfinite(place).all() else ""


def movable_points(network: Network, table: Table, adopted: Mapping[str, str], also_drawn: bool) -> np.ndarray:
    """New points without written coordinates, which have no place yet or still the one that was computed for them.

    `adopted` has marks by id for points without one of their own. `also_drawn` takes those too that were drawn or imported.
    """
    movable = np.zeros(len(network.points), bool)
    if table.geometry is None:
        return movable
    cells = point_cells(table, [])
    own_marks = table.columns.get(SKETCHED, [None] * len(table))
    marks = [as_text(mark) or adopted.get(name, "") for mark, name in zip(own_marks, cells.texts("id"))]
    is_computed = np.array(
        [sketch_mark(place) in ("", mark) for place, mark in zip(table.geometry[:, :2], marks)], bool
    )
    is_free = (is_computed | also_drawn) & ~cells.filled("east") & ~cells.filled("north") & ~cells.filled("stored")
    points = network.points
    return np.isin(points.row, np.asarray(table.rows, np.int64)[is_free]) & (points.role[:, 0] == Role.NEW)


def require_a_known_place(network: Network) -> None:
    if network.observations.are(*HEADINGS).any() and not np.isfinite(network.known_coordinates()[:, 0]).any():
        raise TrigpointError(tr("No point has coordinates yet. Give them under Control…"))


class _SureCompletion(Completion):
    def run(self) -> None:
        """Without the cruder stages, which lay down loose pieces anywhere."""
        while self._missing().any() and self._round(Stage.SURE):
            continue


def computed_places(network: Network, settings: Settings, movable: np.ndarray) -> np.ndarray:
    """The other points as given. NaN where the observations leave a choice: a drawn place would make it unnoticed."""
    coordinates = network.points.coordinates.copy()
    coordinates[movable, :2] = np.nan
    network = network.with_points(coordinates=coordinates)
    rows = network.observations
    rows = rows.take(np.flatnonzero((rows.use != Use.NO) & np.isfinite(rows.value)))
    places = coordinates[:, :2].copy()
    if not movable.any() or not len(rows) or not np.isfinite(network.known_coordinates()[:, 0]).any():
        return places
    frame = frame_for(network, settings)
    given = frame.to_positions(network.known_coordinates())
    positions = _sure_positions(rows, given, frame, settings)
    for _round in range(MOST_POLAR_ROUNDS):
        missing = movable & np.isnan(positions[:, 0])
        if not missing[rows.ends].any():
            break
        positions = _sure_positions(_from_first_station(rows, missing), positions, frame, settings)
        if np.isnan(positions[missing, 0]).all():
            break
    places[movable] = frame.to_coordinates(positions)[movable, :2]
    return places


def _sure_positions(rows: Observations, given: np.ndarray, frame: PlaneFrame, settings: Settings) -> np.ndarray:
    doubts = Doubts(quick=True)
    completion = _SureCompletion(rows, given.copy(), given, frame, settings, doubts)
    completion.run()
    doubts.pass_on(rows, np.isnan(given[:, 0]))
    doubtful = [*doubts.folds(), *doubts.by_trial, *doubts.mirrored, *doubts.folded, *doubts.arbitrary]
    completion.positions[doubtful] = given[doubtful]
    return completion.positions


def _from_first_station(rows: Observations, missing: np.ndarray) -> Observations:
    """Where a slip makes two ways to a point disagree, the one that was booked first is to place it."""
    station, target, backsight = rows.ends
    usable = ~missing[station] & ~missing[backsight]
    sighting = np.flatnonzero(usable & missing[target])
    points, first = np.unique(target[sighting], return_index=True)
    first_station = np.full(len(missing), -1)
    first_station[points] = station[sighting[first]]
    return rows.take(np.flatnonzero(usable & (~missing[target] | (first_station[target] == station))))


def adopted_marks(network: Network, settings: Settings, points: Table) -> dict[str, str]:
    """For the new points that lie just where the observations put them, as an import leaves those that it computed."""
    candidates = movable_points(network, points, {}, also_drawn=True)
    unmarked = candidates & ~movable_points(network, points, {}, also_drawn=False)
    if not unmarked.any():
        return {}
    drawn = network.points.coordinates[:, :2]
    places = computed_places(network, settings, candidates)
    adopted = unmarked & ~_differ(places, drawn, SAME_POINT / ground_metres(network.units))
    return dict(zip(network.points.ids[adopted], map(sketch_mark, drawn[adopted])))


def sketch_of(
    network: Network,
    settings: Settings,
    points: Table,
    tables: Sequence[Table],
    adopted: Mapping[str, str],
    also_drawn: bool = False,
) -> Sketch:
    """`network` was read from these tables. With `also_drawn`, a point that cannot be computed stays where it is."""
    movable = movable_points(network, points, adopted, also_drawn)
    drawn = network.points.coordinates[:, :2] if points.geometry is None else points.geometry[:, :2]
    places = computed_places(network, settings, movable)
    movable = movable & np.isfinite(places[:, 0]) if also_drawn else movable
    drawn = np.vstack([drawn, np.full((len(places) - len(drawn), 2), np.nan)])  # ids that only observations name
    metres = ground_metres(network.units)
    moved = movable & _differ(places, drawn, SAME_POINT / metres)
    places = np.where((moved | (~movable & np.isnan(drawn[:, 0])))[:, None], places, drawn)
    lines = [_lines(network, source, table, places, movable) for source, table in enumerate(tables)]
    return Sketch(Shapes(network.points.row[moved], places[moved]), lines)


def _differ(one: np.ndarray, other: np.ndarray, tolerance: float) -> np.ndarray:
    return ~np.isclose(one, other, rtol=0, atol=tolerance, equal_nan=True).all(axis=1)


def _lines(network: Network, source: int, table: Table, places: np.ndarray, movable: np.ndarray) -> Shapes:
    """Those that have no geometry yet, or end at a computed point."""
    if table.geometry is None:
        return Shapes(np.zeros(0, np.int64), np.zeros((0, 4)))
    rows = network.observations
    own = np.flatnonzero((rows.source == source) & (rows.target >= 0))
    feature_ids, first = np.unique(rows.row[own], return_index=True)
    station, target = rows.station[own[first]], rows.target[own[first]]
    order = np.argsort(table.rows)
    in_table = order[np.searchsorted(np.asarray(table.rows, np.int64)[order], feature_ids)]
    drawn = table.geometry[in_table]
    wanted = np.hstack([places[station], places[target]])
    wanted[np.isnan(wanted).any(axis=1)] = np.nan
    cells = observation_cells(table, [], [])
    names_its_ends = (cells.filled("station") & cells.filled("target"))[in_table]
    follows = (movable[station] | movable[target]) & (names_its_ends | np.isfinite(wanted[:, 0]))
    changed = (follows | np.isnan(drawn[:, 0])) & _differ(wanted, drawn, SAME_LINE_END / ground_metres(network.units))
    return Shapes(feature_ids[changed], wanted[changed])
