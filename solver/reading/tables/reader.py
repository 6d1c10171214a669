"""From tables to a network: the one reader behind layers, the import dialog and the command line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import Finding, TrigpointError
from ...geometry.projection import projection_of
from ...language import listing, tr
from ...network.model import Correlations, Network, Observations, Points
from ...network.settings import Settings
from ...network.units import Units
from ...progress import checkpoint
from ..fallbacks import settle_fallbacks
from .axes import settle_axes
from .cells import Cells
from .doubts import doubts
from .fields import HARMLESS, REMARKS
from .headers import observation_cells, point_cells
from .index import PointIndex
from .observations import ObservationReader, shown_length_unit
from .points import ground_metres, read_points, units_of
from .table import MARKED_ID, Table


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
    )
    lettered = np.pad(lettered, (0, len(index.added))) & points.given[:, 0]
    return settle_axes(network, lettered, point_tables[0], settings) if lettered.any() else network


class _Reading:
    """Collects the faults of all tables, so that the user sees them at once."""

    def __init__(self, tables: Sequence[Table], settings: Settings, crs: str) -> None:
        self.tables, self.settings, self.crs = tables, settings, crs
        self.faults: list[Finding] = []
        self.notes = [note for table in tables for note in table.notes]
        self.angle_units: list[str] = []
        self.descriptions: dict[str, str] = {}

    def refuse_faults(self) -> None:
        if self.faults:
            order = {table.name: place for place, table in enumerate(self.tables)}
            raise TrigpointError(
                sorted(dict.fromkeys(self.faults), key=lambda fault: (order[fault.source], fault.row or 0))
            )

    def units(self, lists: list[Cells], measured: str) -> Units:
        first, *others = (units_of(cells, self.settings, self.crs, measured) for cells in lists)
        for cells, units in zip(lists[1:], others):
            if units != first and cells.headers.keys() & {"east", "x", "height"}:
                cells.fault(
                    None,
                    tr(
                        "its headers give other units than those of {name}. State the same in both.",
                        name=lists[0].table.name,
                    ),
                )
        return first

    def points(self, lists: list[Cells], units: Units) -> tuple[Points, np.ndarray, PointIndex]:
        """Also which points came with X and Y."""
        parts, lettered, drawn = [], [], []
        for cells in lists:
            points, has_letters = read_points(cells, self.notes, ground_metres(units), self.settings.snap_tolerance)
            if "id" not in cells:
                self.refuse_faults()
            places, geometry = points.coordinates[:, :2], cells.table.geometry
            parts.append(points)
            lettered.append(np.full(len(points), has_letters))
            drawn.append(places if geometry is None else np.where(np.isnan(geometry[:, :2]), places, geometry[:, :2]))
        kept = self._once_each(lists, parts)
        points = Points.join(parts).take(kept)
        numeric = any(isinstance(cell, (int, float)) for cell in lists[0].raw("id")[:100])
        return (
            points,
            np.concatenate(lettered)[kept],
            PointIndex(points, np.vstack(drawn)[kept], units, self.settings, numeric),
        )

    def _once_each(self, lists: list[Cells], parts: list[Points]) -> np.ndarray:
        """Two lists may both have a point, if they agree on it."""
        earlier: dict[str, tuple[str, bytes]] = {}
        kept = np.ones(sum(map(len, parts)), bool)
        start = 0
        for cells, points in zip(lists, parts) if len(lists) > 1 else ():
            own = {
                name: (cells.table.name, values.tobytes())
                for name, values in zip(points.ids, np.hstack([points.coordinates, points.role, points.sd]))
            }
            for row, name in enumerate(points.ids):
                kept[start + row] = name not in earlier
                if name in earlier and earlier[name][1] != own[name][1]:
                    cells.fault(
                        row,
                        tr(
                            "the point {name} is also in {other}, with other values. Remove one of the two.",
                            name=name,
                            other=earlier[name][0],
                        ),
                    )
            earlier = {**own, **earlier}
            start += len(points)
        return np.flatnonzero(kept)

    def observations(
        self, tables: Sequence[Table], points: Points, index: PointIndex, units: Units, planned: bool
    ) -> tuple[Observations, Correlations]:
        parts: list[Observations] = []
        pairs, coefficients, sets = [np.zeros((2, 0), np.int64)], [np.zeros(0)], {"": 0}
        on_earth = bool(self.crs) and self.settings.frame == "ground" and projection_of(self.crs).on_earth
        for source, table in enumerate(tables):
            cells = observation_cells(
                self._uncommented(table, index), self.faults, self.notes, bool(points.given[:, 0].any())
            )
            reader = ObservationReader(cells, self.settings, units, planned, sets)
            observations, correlations = reader.read(index, source)
            pairs.append(correlations.pairs + sum(map(len, parts)))
            coefficients.append(correlations.coefficient)
            parts.append(observations)
            self.angle_units += reader.angle_units
            self.notes += reader.notes + cells.unread(HARMLESS | REMARKS)
            self.notes += doubts(cells, observations, on_earth, "" if self.settings.length_unit else units.length)
            if "target_description" in cells:
                for target, description in zip(cells.texts("target"), cells.texts("target_description")):
                    self.descriptions[target] = self.descriptions.get(target) or description
        return Observations.join(parts), Correlations(np.hstack(pairs), np.concatenate(coefficients))

    def _uncommented(self, table: Table, index: PointIndex) -> Table:
        """A row that begins with `#A` is commented out, unless a point is called so."""
        if table.is_layer or not table.columns:
            return table
        firsts = next(iter(table.columns.values()))
        marked = {
            cell
            for cell in set(firsts)
            if isinstance(cell, str) and MARKED_ID.fullmatch(cell.strip()) and cell.strip() not in index
        }
        if marked and self.settings.add_unknown_points:
            marked -= {cell for cells in list(table.columns.values())[1:] for cell in cells}
        if not marked:
            return table
        rows = {row for row, cell in enumerate(firsts) if cell in marked}
        text = tr("these lines are taken as commented out, because no point has the id that they begin with: {rows}.")
        self.notes.append(
            table.fault(None, text.format(rows=listing([str(table.rows[row]) for row in sorted(rows)])), "reading")
        )
        return table.without(rows)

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
        return replace(units, angle=Counter(self.angle_units).most_common(1)[0][0])
