"""Moving points of a user's layer, with their coordinate fields and their lines. All is worked out before any edit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProject

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.model import Network
from ...solver.network.settings import Settings
from ...solver.progress import checkpoint
from ...solver.reading.tables.headers import point_cells
from ...solver.reading.tables.table import as_text
from .coordinate_fields import CoordinateField, coordinate_fields
from .field_limits import FieldLimits
from .following import Anchor, LineFollower, MovedLine
from .point_rows import EAST, HEIGHT, PointRows
from .source_layer import SourceLayer

MOST_ROUNDING = 0.0006  # metres: to the millimetre, or to eight decimals of a degree
_NOWHERE = (math.nan, math.nan, math.nan)


class PointEdit(NamedTuple):
    """A point without a `feature_id` is added. A NaN in `place` changes nothing. `cells` go by their headers."""

    point_id: str
    feature_id: int | None
    place: Sequence[float]
    cells: dict[str, str | float]


class LinesLeft(NamedTuple):
    """Lines that cannot follow, because a filter hides them or else because their layer is read-only."""

    layer_name: str
    lines: int
    are_hidden: bool


@dataclass
class Move:
    """`rounding` has the metres by which each written field is off at most. `metres` is the size of each axis's unit."""

    source: SourceLayer
    metres: Sequence[float]
    read_fields: list[CoordinateField]
    fields_left: list[str]
    points: list[PointEdit] = field(default_factory=list)
    lines: list[tuple[SourceLayer, list[MovedLine]]] = field(default_factory=list)
    lines_left: list[LinesLeft] = field(default_factory=list)
    rounding: dict[str, float] = field(default_factory=dict)


class MovePlanner:
    """Made on the main thread. Its methods may run in the background."""

    def __init__(
        self, points: SourceLayer, observations: Sequence[SourceLayer], network: Network, settings: Settings
    ) -> None:
        if not points.is_writable:
            text = tr("The layer {name} is read-only. Save it as a GeoPackage, and use that.", name=points.name)
            raise TrigpointError(text)
        self.source = points
        self._observations = observations
        self._network = network
        self._settings = settings
        self._crs = points.snapshot.crs
        self._context = QgsProject.instance().transformContext()
        self._transforms = self._transforms_to_related_crs()

    def _transforms_to_related_crs(self) -> list[QgsCoordinateTransform]:
        """To those in which QGIS's tools write coordinates into fields."""
        if not self._crs.toProj():
            return []
        related = [QgsCoordinateReferenceSystem(code) for code in (self._crs.geographicCrsAuthId(), "EPSG:4326")]
        related.append(QgsProject.instance().crs())
        usable = [crs for crs in related if crs.toProj() and crs != self._crs]
        transforms = [QgsCoordinateTransform(self._crs, crs, self._context) for crs in usable]
        return [transform for transform in transforms if transform.isValid()]

    def read_rows(self) -> PointRows:
        table = self.source.snapshot.table(self._crs, self._context, points=True)
        return PointRows(table, self._network, self._settings)

    def unfiltered_ids(self) -> set[str]:
        """Empty for a layer without a filter."""
        if self.source.unfiltered is None:
            return set()
        return set(point_cells(self.source.unfiltered.table(self._crs, self._context, points=True), []).texts("id"))

    def plan(
        self,
        rows: PointRows,
        targets: Mapping[str, Sequence[float]],
        former_places: Sequence[Anchor] = (),
        most_rounding: float = MOST_ROUNDING,
    ) -> Move:
        """`targets` go by id, with NaN for what stays. Lines that were left at `former_places` follow too."""
        fields = coordinate_fields(rows, self.source.limits, self._transforms)
        read_fields = [each for each in fields.written if each.is_read]
        move = Move(self.source, rows.metres.tolist(), read_fields, fields.doubtful)
        for point_id, place in targets.items():
            checkpoint()
            move.points.append(self._point_edit(move, rows, fields.written, point_id, place))
        self._require_precision(move, fields.written, most_rounding)
        anchors = [*_anchors(rows, targets), *former_places]
        follower = LineFollower(anchors, self._crs, self._context, rows.units, self._settings)
        for layer in self._observations:
            _plan_lines(move, layer, follower)
        return move

    def _point_edit(
        self, move: Move, rows: PointRows, fields: Sequence[CoordinateField], point_id: str, place: Sequence[float]
    ) -> PointEdit:
        row = rows.row_of.get(point_id)
        cells: dict[str, str | float] = {}
        if row is None:
            cells[rows.headers["id"]] = point_id
        for each in fields:
            value = each.quantity.of(place)
            if math.isnan(value) or _leaves_position_to_geometry(rows, row, each):
                continue
            stored = each.limits.nearest(value)
            error = math.inf if math.isnan(stored) else abs(stored - value) * each.quantity.metres
            move.rounding[each.header] = max(move.rounding.get(each.header, 0.0), error)
            if not math.isnan(stored):
                cells[each.header] = each.limits.cell(stored, each.decimal_mark)
        for header, value in self._cells_of_new_fields(rows, place):
            cells[header] = value
            move.rounding[header] = 0.0
        return PointEdit(point_id, None if row is None else rows.feature_ids[row], place, cells)

    def _cells_of_new_fields(self, rows: PointRows, place: Sequence[float]) -> Iterator[tuple[str, float]]:
        """For the coordinates that neither the geometry nor a field can hold."""
        has_geometry = rows.table.geometry is not None
        for name, axis in rows.axis_of.items():
            in_geometry = has_geometry and (axis != HEIGHT or self.source.has_z)
            if name in rows.headers or in_geometry or math.isnan(place[axis]):
                continue
            if name in map(str.lower, self.source.limits):
                text = tr("{name}: the field {field} is not mapped, so nothing can take that coordinate. Map a field.")
                raise TrigpointError(text.format(name=self.source.name, field=name))
            yield name, place[axis]

    def _require_precision(self, move: Move, fields: Sequence[CoordinateField], most_rounding: float) -> None:
        """A field that only repeats a coordinate may be as coarse as its owner made it."""
        causes = []
        for each in fields:
            error = move.rounding.get(each.header, 0.0)
            if math.isinf(error) or (each.is_read and error > most_rounding):
                causes.append(_too_coarse(self.source.name, each.header, each.limits, error))
        if causes:
            raise TrigpointError(" ".join([tr("Nothing was changed."), *causes]))


def _leaves_position_to_geometry(rows: PointRows, row: int | None, each: CoordinateField) -> bool:
    """An empty east and north mean that the geometry counts, and it stays so."""
    if not each.is_read or each.quantity.axis == HEIGHT or rows.table.geometry is None:
        return False
    return row is None or not as_text(rows.table.columns[each.header][row])


def _too_coarse(layer_name: str, header: str, limits: FieldLimits, error: float) -> str:
    if not limits.is_writable:
        text = tr("The field {field} of {name} is joined or virtual. Make it a field of the layer.")
    elif math.isinf(error):
        text = tr("The field {field} of {name} is too short for the coordinates. Widen it.")
    else:
        text = tr(
            "The field {field} of {name} would round the coordinates by {error:.1f} mm. Give it more decimals, with Refactor fields."
        )
    return text.format(field=header, name=layer_name, error=error * 1000)


def _anchors(rows: PointRows, targets: Mapping[str, Sequence[float]]) -> Iterator[Anchor]:
    for point_id, place in zip(rows.ids, rows.drawn.tolist()):
        if not math.isnan(place[EAST]):
            yield Anchor(point_id, place, targets.get(point_id, _NOWHERE))


def _plan_lines(move: Move, layer: SourceLayer, follower: LineFollower) -> None:
    lines = list(follower.moved_lines(layer.snapshot))
    if not layer.is_writable:
        _leave_lines(move, layer, lines, are_hidden=False)
    elif lines:
        move.lines.append((layer, lines))
    if layer.unfiltered is not None:
        shown = {feature_id for feature_id, _geometry in layer.snapshot.geometries()}
        hidden = [line for line in follower.moved_lines(layer.unfiltered) if line.feature_id not in shown]
        _leave_lines(move, layer, hidden, are_hidden=True)


def _leave_lines(move: Move, layer: SourceLayer, lines: Sequence[MovedLine], are_hidden: bool) -> None:
    """Refuses if that would cut a measurement off from its points."""
    if all(line.names_its_ends for line in lines):
        if lines:
            move.lines_left.append(LinesLeft(layer.name, len(lines), are_hidden))
        return
    if are_hidden:
        text = tr(
            "Nothing was changed: the filter of {name} hides lines that must follow their points. Clear the filter, and adjust again."
        )
    else:
        text = tr(
            "Nothing was changed: the lines of {name} must follow their points, but it is read-only. Save it as a GeoPackage, and use that."
        )
    raise TrigpointError(text.format(name=layer.name))
