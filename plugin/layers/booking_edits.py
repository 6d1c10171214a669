"""Writing what was booked: the measurements, and the points that they name. All of an entry is written, or nothing."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from qgis.core import QgsExpression, QgsFeatureRequest, QgsGeometry, QgsVectorDataProvider, QgsVectorLayer

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.reading.tables.cells import as_text
from ...solver.reading.tables.table import Cell
from ...solver.sheets.booking.measurements import Change
from ...solver.sheets.booking.sketch import SKETCHED
from ..compat import plain_value
from .editing import LayerEditor
from .field_limits import FieldLimits, limits_of_fields
from .reading import field_names

ENDS = ("station", "target", "backsight")
MOST_ROUNDING = 1e-7  # of a metre, a gon or a degree: less than the sheet shows
_CAN = QgsVectorDataProvider.Capability


def require_bookable(points: QgsVectorLayer, observations: QgsVectorLayer) -> None:
    for layer in (points, observations):
        name = layer.name()
        able = layer.dataProvider().capabilities() if layer.isValid() else None
        if able is None or layer.readOnly() or not (able & _CAN.AddFeatures and able & _CAN.ChangeAttributeValues):
            raise TrigpointError(
                tr("The layer {name} cannot be edited. Save it as a GeoPackage, and use that.", name=name)
            )
        if layer.subsetString():
            raise TrigpointError(
                tr("The layer {name} has a filter, which hides rows from the sheet. Clear it.", name=name)
            )
    if observations.storageType() == "ESRI Shapefile":
        text = tr("{name} is a Shapefile, which cuts the names of fields. Save it as a GeoPackage, and use that.")
        raise TrigpointError(text.format(name=observations.name()))


class _Fields:
    """Fits cells to a layer's fields, and refuses what they would round, cut or keep from the reader."""

    def __init__(self, editor: LayerEditor, mapping: Mapping[str, str]) -> None:
        self._editor, self._mapping = editor, mapping
        self._limits = limits_of_fields(editor.layer)

    def fitted(self, cells: Mapping[str, Cell]) -> dict[str, Cell]:
        return {name: None if cell is None else self._fitted(name, cell) for name, cell in cells.items()}

    def _fitted(self, name: str, cell: str | float) -> str | float:
        layer, header = self._editor.layer, self._editor.headers.get(name)
        if header is None and (name in self._limits or name in self._mapping):
            text = tr("No field of {layer} is read as {name}. Map one to it, under Fields on the Network tab.")
            raise TrigpointError(text.format(layer=layer.name(), name=name))
        limits = self._limits.get(header or name, FieldLimits(is_text=isinstance(cell, str)))
        if isinstance(cell, str):
            if limits.holds(cell):
                return cell if limits.is_text else int(cell)
        elif math.isclose(limits.nearest(cell), cell, rel_tol=0, abs_tol=MOST_ROUNDING):
            return limits.cell(limits.nearest(cell), ".")
        text = tr(
            "The field {field} of {layer} cannot hold “{cell}”. Use Import… to get a copy in Trigpoint's own layout."
        )
        raise TrigpointError(text.format(field=header, layer=layer.name(), cell=as_text(cell)))


class BookingWriter:
    """`point_features` has the feature id for each point's id, and is kept up to date.

    `added` are the ids that the sheet made points of. Such a point goes again if its id proves a slip of the finger.
    """

    def __init__(
        self,
        points: LayerEditor,
        observations: LayerEditor,
        mappings: Mapping[str, Mapping[str, str]],
        point_features: dict[str, int],
        added: set[str],
    ) -> None:
        self._points, self._observations = points, observations
        self._point_fields = _Fields(points, mappings.get(points.layer.id(), {}))
        self._observation_fields = _Fields(observations, mappings.get(observations.layer.id(), {}))
        self._point_features, self._added = point_features, added
        self.new_ids: list[str] = []
        self.still_named: list[str] = []  # ids that were corrected here, but not in all rows

    def write(self, changes: Sequence[Change], others: Sequence[LayerEditor], title: str) -> list[QgsVectorLayer]:
        """Gives the layers that made a step. `others` are further layers of observations, which may name a point."""
        fitted = [None if change.cells is None else self._observation_fields.fitted(change.cells) for change in changes]
        changed = {each.measurement.feature_id: each.cells or {} for each in changes if each.measurement.feature_id}
        self._observations.require_kept_on_saving(changed)
        named = dict.fromkeys(as_text((change.cells or {}).get(end)) for change in changes for end in ENDS)
        self.new_ids = [name for name in named if name and name not in self._point_features]
        unused = [
            name for name in self._dropped_ids(changes).difference(named) if self._is_unused(name, changes, others)
        ]
        replaced = self._dropped_ids([change for change in changes if change.cells is not None])
        self.still_named = sorted(replaced.difference(named, unused))
        edits_points = bool(self.new_ids or unused)
        new_points = self._write_points(unused, title) if edits_points else {}
        try:
            feature_ids = self._write_observations(changes, fitted, title)
        except BaseException:
            if edits_points:
                self._points.take_back_last_step()
            raise
        new_measurements = [change.measurement for change in changes if change.measurement.feature_id is None]
        for measurement, feature_id in zip(new_measurements, feature_ids):
            measurement.feature_id = feature_id
        for name in unused:
            del self._point_features[name]
        self._point_features.update(new_points)
        self._added.update(new_points)
        return [self._points.layer, self._observations.layer] if edits_points else [self._observations.layer]

    def _write_points(self, unused: Sequence[str], title: str) -> dict[str, int]:
        """Without a role, a point is new."""
        role = {"role": "new"} if "role" in self._points.headers else {}
        rows = [(QgsGeometry(), self._point_fields.fitted({"id": name, **role})) for name in self.new_ids]
        with self._points.undo_step(title):
            for name in unused:
                self._points.delete(self._point_features[name])
            return dict(zip(self.new_ids, self._points.add_all(rows)))

    def _write_observations(
        self, changes: Sequence[Change], fitted: Sequence[Mapping[str, Cell] | None], title: str
    ) -> list[int]:
        """Gives the feature ids of the new measurements."""
        editor, new_rows = self._observations, []
        with editor.undo_step(title):
            for change, cells in zip(changes, fitted):
                feature_id = change.measurement.feature_id
                if feature_id is None:
                    new_rows.append((QgsGeometry(), cells or {}))
                elif cells is None:
                    editor.delete(feature_id)
                else:
                    editor.change_cells(feature_id, cells)
                    if editor.layer.isSpatial() and cells.keys() & {"station", "target"}:
                        editor.draw(feature_id, QgsGeometry())  # it is drawn anew between its points
            return editor.add_all(new_rows)

    def _dropped_ids(self, changes: Sequence[Change]) -> set[str]:
        dropped = {
            change.measurement.text(end)
            for change in changes
            for end in ENDS
            if change.cells is None or end in change.cells
        }
        return dropped.intersection(self._added, self._point_features)

    def _is_unused(self, name: str, changes: Sequence[Change], others: Sequence[LayerEditor]) -> bool:
        """Whether no observation will name the point, and nobody has entered anything about it."""
        point = self._points.layer.getFeature(self._point_features[name])
        own = {self._points.headers["id"], self._points.headers.get("role"), SKETCHED}
        filled = {header for header in field_names(self._points.layer) if as_text(plain_value(point[header]))}
        if filled - own or self._points.get(point.id(), "role") not in ("", "new"):
            return False
        if point.hasGeometry() and SKETCHED not in filled:
            return False
        for end in ENDS:
            changed = {each.measurement.feature_id for each in changes if each.cells is None or end in each.cells}
            if _features_naming(self._observations, end, name) - changed:
                return False
            if any(_features_naming(editor, end, name) for editor in others):
                return False
        return True


def _features_naming(editor: LayerEditor, end: str, name: str) -> set[int]:
    if editor.layer.fields().indexOf(editor.headers.get(end, "")) < 0:
        return set()
    request = QgsFeatureRequest().setFilterExpression(
        QgsExpression.createFieldEqualityExpression(editor.headers[end], name)
    )
    return {feature.id() for feature in editor.layer.getFeatures(request)}
