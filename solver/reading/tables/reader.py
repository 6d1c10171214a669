"""From tables to a network: the one reader behind layers, the import dialog and the command line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import Finding, TrigpointError
from ...geometry.projection import projection_of
from ...language import listing, tr
from ...network.model import Correlations, Network, Observations, Origin, Points, Use
from ...network.settings import Settings
from ...network.units import Units
from ...progress import checkpoint
from ..fallbacks import settle_fallbacks
from .axes import settle_axes
from .cells import Cells
from .doubts import booked_rows, doubts
from .face_fields import with_a_row_for_each_face
from .fields import HARMLESS, REMARKS
from .headers import may_be_ellipsoidal, observation_cells, point_cells
from .index import PointIndex
from .layout import MARKED_ID
from .observations import ObservationReader
from .point_lists import merged_lists
from .point_units import units_of
from .points import has_lettered_axes, held_coordinates, read_points
from .table import Table
from .values import Values, shown_length_unit

_WITH_UNITS = {"east", "x", "height"}  # the fields of points that the network's units are for


def read_network(
    point_table: Table, tables: Sequence[Table], settings: Settings, crs: str = "", planned: bool = False
) -> Network:
    """With `planned`, values may be empty."""
    return settle_fallbacks(assemble_network([point_table], tables, settings, crs, planned))


def assemble_network(
    point_tables: Sequence[Table], tables: Sequence[Table], settings: Settings, crs: str, planned: bool
) -> Network:
    """As the tables have it, before stored coordinates and fallback bearings are weighed."""
    checkpoint("reading")
    tables = [with_a_row_for_each_face(table) for table in tables]
    reading = _Reading([*point_tables, *tables], settings, crs)
    lists = [point_cells(table, reading.faults) for table in point_tables]
    shown_units = (shown_length_unit(observation_cells(table, [], [])) for table in tables)
    units = reading.units(lists, next(filter(None, shown_units), ""))
    points, lettered, index = reading.points(lists, units)
    observations, correlations = reading.observations(tables, points, index, units, planned)
    reading.refuse_faults()
    points = reading.described(Points.join([points, Points.build(index.added)]))
    if index.added:
        text = tr("These ids were added as new points: {names}.", names=listing(index.added))
        reading.notes.append(Finding("reading", text, tuple(index.added)))
    network = Network(
        points,
        observations,
        correlations,
        reading.with_shown_angles(units),
        crs,
        point_source=point_tables[0].name,
        sources=tuple(table.name for table in tables),
        notes=(*reading.notes, *(note for cells in lists for note in cells.unread())),
        reasons=reading.reasons,
        heights_may_be_ellipsoidal=any(map(may_be_ellipsoidal, lists)),
    )
    lettered = np.pad(lettered, (0, len(index.added))) & points.given[:, 0]
    if lettered.any():
        return settle_axes(network, lettered, point_tables[0], settings)
    return network


class _Reading:
    """Collects the faults of all tables, so that the user sees them at once."""

    def __init__(self, tables: Sequence[Table], settings: Settings, crs: str) -> None:
        self.tables, self.settings, self.crs = tables, settings, crs
        self.faults: list[Finding] = []
        self.notes = [note for table in tables for note in table.notes]
        self.angle_units: list[str] = []
        self.descriptions: dict[str, str] = {}
        self.held: list[tuple[np.ndarray, Observations]] = []  # coordinates, with the ids of their points
        self.reasons: dict[Origin, str] = {}

    def refuse_faults(self) -> None:
        if self.faults:
            order = {table.name: place for place, table in enumerate(self.tables)}
            faults = sorted(dict.fromkeys(self.faults), key=lambda fault: (order[fault.source], fault.row or 0))
            raise TrigpointError(faults)

    def units(self, lists: list[Cells], measured: str) -> Units:
        lists = sorted(lists, key=lambda cells: cells.headers.keys().isdisjoint(_WITH_UNITS))
        first, *others = (units_of(cells, self.settings, self.crs, measured) for cells in lists)
        for cells, units in zip(lists[1:], others):
            if units != first and cells.headers.keys() & _WITH_UNITS:
                text = tr("its headers give other units than those of {name}. State the same in both.")
                cells.fault(None, text.format(name=lists[0].table.name))
        return first

    def points(self, lists: list[Cells], units: Units) -> tuple[Points, np.ndarray, PointIndex]:
        """The points of all lists, which of them came with X and Y, and their index."""
        parts, lettered, drawn = [], [], []
        projection = projection_of(self.crs) if self.crs and self.settings.frame == "ground" else None
        for cells in lists:
            points = read_points(cells, self.notes, units, projection, self.settings.snap_tolerance)
            held = held_coordinates(cells, points, units)
            self.held.append((points.ids[held.station], held))
            if "id" not in cells:
                self.refuse_faults()
            parts.append(points)
            lettered.append(np.full(len(points), has_lettered_axes(cells)))
            drawn.append(_drawn_places(points, cells.table))
        points, kept = merged_lists(lists, parts)
        index = PointIndex(points, np.vstack(drawn)[kept], units, self.settings, lists[0].holds_numbers("id"))
        return points, np.concatenate(lettered)[kept], index

    def observations(
        self, tables: Sequence[Table], points: Points, index: PointIndex, units: Units, planned: bool
    ) -> tuple[Observations, Correlations]:
        parts: list[Observations] = []
        correlations: list[Correlations] = []
        sets = {"": 0}
        on_earth = bool(self.crs) and self.settings.frame == "ground" and projection_of(self.crs).on_earth
        assumed_unit = "" if self.settings.length_unit else units.length
        has_positions = bool(points.given[:, 0].any())
        for source, table in enumerate(tables):
            cells = observation_cells(self._uncommented(table, index), self.faults, self.notes, has_positions)
            values = Values(cells, self.settings.angle_unit, units.length)
            reader = ObservationReader(values, planned, sets)
            observations, own_correlations = reader.read(index, source)
            correlations.append(own_correlations.after(sum(map(len, parts))))
            parts.append(observations)
            # The booking sheet stores decimal degrees, and shows them with minutes and seconds unless told otherwise.
            in_dms = not self.settings.angle_unit and booked_rows(table)
            self.angle_units += ["dms" if in_dms and unit == "deg" else unit for unit in values.angle_units]
            self.notes += reader.notes + cells.unread(HARMLESS | REMARKS)
            self.notes += doubts(cells, observations, on_earth, assumed_unit)
            self._collect_descriptions(cells)
            self._collect_reasons(cells, observations, source)
        return Observations.join([*parts, *self._held_coordinates(points)]), Correlations.join(correlations)

    def _held_coordinates(self, points: Points) -> list[Observations]:
        with_any = [(ids, held) for ids, held in self.held if len(held)]
        row_of = {name: row for row, name in enumerate(points.ids)} if with_any else {}
        return [replace(held, station=np.array([row_of[name] for name in ids], np.int64)) for ids, held in with_any]

    def _collect_descriptions(self, cells: Cells) -> None:
        if "target_description" in cells:
            for target, description in zip(cells.texts("target"), cells.texts("target_description")):
                self.descriptions[target] = self.descriptions.get(target) or description

    def _collect_reasons(self, cells: Cells, observations: Observations, source: int) -> None:
        if "reason" not in cells:
            return
        reason_of = dict(zip(cells.table.rows, cells.texts("reason")))
        is_off = observations.use == Use.NO
        for row, kind in zip(observations.row[is_off].tolist(), observations.as_zenith_angles().kind[is_off].tolist()):
            if reason_of[row]:
                self.reasons[Origin(source, row, kind)] = reason_of[row]

    def _uncommented(self, table: Table, index: PointIndex) -> Table:
        """A row that begins with `#A` is commented out, unless a point is called so."""
        if table.is_layer or not table.columns:
            return table
        firsts, *other_columns = table.columns.values()
        marked = {cell for cell in set(firsts) if isinstance(cell, str) and MARKED_ID.fullmatch(cell.strip())}
        comments = {cell for cell in marked if cell.strip() not in index}
        if comments and self.settings.add_unknown_points:  # then a point may be known only as a target
            comments -= {cell for cells in other_columns for cell in cells}
        if not comments:
            return table
        rows = [row for row, cell in enumerate(firsts) if cell in comments]
        text = tr("these lines are taken as commented out, because no point has the id that they begin with: {rows}.")
        lines = listing([str(table.rows[row]) for row in rows])
        self.notes.append(table.fault(None, text.format(rows=lines), "reading"))
        return table.without(set(rows))

    def described(self, points: Points) -> Points:
        if not self.descriptions:
            return points
        texts = [own or self.descriptions.get(name, "") for name, own in zip(points.ids, points.description)]
        return replace(points, description=np.array(texts, object))

    def with_shown_angles(self, units: Units) -> Units:
        """Angles are shown as most were written, unless the user chose a unit that some are in."""
        chosen = self.settings.angle_unit
        sexagesimal = chosen in ("dms", "ddd.mmss") and "deg" in self.angle_units
        if chosen in self.angle_units or sexagesimal or not self.angle_units:
            return units
        ((commonest, _),) = Counter(self.angle_units).most_common(1)
        return replace(units, angle=commonest)


def _drawn_places(points: Points, table: Table) -> np.ndarray:
    """Where a line's end must lie to touch each point."""
    written = points.coordinates[:, :2]
    if table.geometry is None:
        return written
    return np.where(np.isnan(table.geometry[:, :2]), written, table.geometry[:, :2])
