"""Changes to the user's own layers. Each is asked for, goes through the edit buffer, and is one step to undo."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPoint,
    QgsPointXY,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.model import KIND_NAMES, Network, Observations
from ...solver.reading.tables.cells import as_text
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields
from ..compat import REAL, TEXT, new_field, plain_value
from .reading import field_names
from .reprojection import Reprojection, reprojection_between

EMPTY_SPELLINGS = 2  # NULL, and a text of no letters


class LayerEditor:
    """Knows a layer's fields by Trigpoint's names, and adds one that is missing."""

    def __init__(self, layer: QgsVectorLayer, points: bool, mapping: Mapping[str, str] | None = None) -> None:
        self.layer = layer
        self.headers = match_fields(field_names(layer), POINT_FIELDS if points else OBSERVATION_FIELDS, mapping)
        if points and "id" in self.headers and "id" not in (mapping or {}):
            self._pass_over_empty_id()

    def _pass_over_empty_id(self) -> None:
        """As the reader does: QGIS gives every new layer an empty `id`, and the names may be in another field."""
        values = self.layer.uniqueValues(self.layer.fields().indexOf(self.headers["id"]), EMPTY_SPELLINGS + 1)
        if self.layer.featureCount() and not any(as_text(plain_value(value)) for value in values):
            others = [header for header in field_names(self.layer) if header not in self.headers.values()]
            self.headers.update(match_fields(others, {"id": POINT_FIELDS["id"]}))

    def _require(self, possible: bool) -> None:
        if not possible:
            raise TrigpointError(
                tr(
                    "The layer {name} cannot be edited in this way. Save it as a GeoPackage, and use that.",
                    name=self.layer.name(),
                )
            )

    @contextmanager
    def undo_step(self, title: str) -> Iterator[None]:
        """All edits within it are undone together, and none is left if one of them fails."""
        if not self.layer.isEditable():
            self._require(self.layer.startEditing())
        self.layer.beginEditCommand(title)
        try:
            yield
        except BaseException:
            self.layer.destroyEditCommand()
            raise
        self.layer.endEditCommand()
        self.layer.triggerRepaint()

    def take_back_last_step(self) -> None:
        """An obsolete step leaves the stack, so that Redo cannot bring it back."""
        stack = self.layer.undoStack()
        stack.undo()
        stack.command(stack.index()).setObsolete(True)
        stack.redo()

    def _field_index(self, name: str) -> int:
        return self._index_of_header(self.headers.setdefault(name, name), TEXT)

    def _index_of_header(self, header: str, kind_if_missing: str) -> int:
        if self.layer.fields().indexOf(header) < 0:
            self._require(self.layer.addAttribute(new_field(header, kind_if_missing)))
        return int(self.layer.fields().indexOf(header))

    def get(self, feature_id: int, name: str) -> str:
        if name not in self.headers:
            return ""
        return as_text(plain_value(self.layer.getFeature(feature_id)[self.headers[name]]))

    def set(self, feature_id: int, name: str, word: str) -> None:
        index = self._field_index(name)
        self._require(not self.layer.fields().at(index).isNumeric())
        self._require(self.layer.changeAttributeValue(feature_id, index, word))

    def write(self, feature: QgsFeature, header: str, cell: str | float) -> None:
        """To the field with that very header. Given the old value, Undo need not look it up."""
        index = self._index_of_header(header, TEXT if isinstance(cell, str) else REAL)
        value: str | float | None = cell
        if isinstance(cell, str) and self.layer.fields().at(index).isNumeric():
            value = int(cell) if cell else None  # an id, or a number that is taken away
        old_value = feature[header] if feature.fields().indexOf(header) >= 0 else None
        self._require(self.layer.changeAttributeValue(feature.id(), index, value, old_value))

    def _has_z(self) -> bool:
        return QgsWkbTypes.hasZ(self.layer.wkbType())

    def _as_layer_type(self, geometry: QgsGeometry) -> QgsGeometry:
        if self._has_z():
            geometry.get().addZValue(np.nan)
        if QgsWkbTypes.hasM(self.layer.wkbType()):
            geometry.get().addMValue(np.nan)
        if QgsWkbTypes.isMultiType(self.layer.wkbType()):
            geometry.convertToMultiType()
        return geometry

    def add(self, geometry: QgsGeometry, values: Mapping[str, str]) -> None:
        self.add_all([(geometry, values)])

    def add_all(self, rows: Sequence[tuple[QgsGeometry, Mapping[str, object]]]) -> list[int]:
        """Gives their feature ids. QGIS finds the defaults of many at once a hundred times as fast."""
        wanted = []
        for geometry, cells in rows:
            is_drawn = self.layer.isSpatial() and not geometry.isNull()
            shape = self._as_layer_type(geometry) if is_drawn else QgsGeometry()
            wanted.append(QgsVectorLayerUtils.QgsFeatureData(shape, self._attributes(cells)))
        return [self._add_bare(feature) for feature in QgsVectorLayerUtils.createFeatures(self.layer, wanted)]

    def _add_bare(self, with_fields: QgsFeature) -> int:
        """Without its list of fields: on saving, QGIS 3.22 would drop its values in any that the layer gets later."""
        feature = QgsFeature()
        feature.setAttributes(with_fields.attributes())
        feature.setGeometry(with_fields.geometry())
        self._require(self.layer.addFeature(feature))
        return int(feature.id())

    def require_kept_on_saving(self, cells: Mapping[int, Mapping[str, object]]) -> None:
        """Refuses cells, by feature id, that saving would drop from a feature that another tool has added."""
        unsaved = [feature_id for feature_id in cells if feature_id < 0]
        added = self.layer.editBuffer().addedFeatures() if unsaved and self.layer.isEditable() else {}
        for feature_id in added.keys() & unsaved:
            known = set(added[feature_id].fields().names())
            filled = {self.headers.get(name, name) for name, cell in cells[feature_id].items() if cell is not None}
            if known and filled - known:
                text = tr(
                    "This needs a new field in {name}, which QGIS would not save with a row that is new too. Save the edits first."
                )
                raise TrigpointError(text.format(name=self.layer.name()))

    def _attributes(self, cells: Mapping[str, object]) -> dict[int, object]:
        """By the indices of their fields. An empty cell adds no field."""
        attributes = {}
        for name, cell in cells.items():
            if cell is not None or name in self.headers:
                header = self.headers.setdefault(name, name)
                attributes[self._index_of_header(header, TEXT if isinstance(cell, str) else REAL)] = cell
        return attributes

    def change_cells(self, feature_id: int, cells: Mapping[str, object]) -> None:
        for index, cell in self._attributes(cells).items():
            self._require(self.layer.changeAttributeValue(feature_id, index, cell))

    def delete(self, feature_id: int) -> None:
        self._require(self.layer.deleteFeature(feature_id))

    def draw(self, feature_id: int, geometry: QgsGeometry) -> None:
        """Replaces the geometry by a flat one, or takes it away. A point keeps its height."""
        if geometry.isNull():
            self.change_geometry(feature_id, geometry)
        elif self._has_z() and geometry.type() == QgsWkbTypes.GeometryType.PointGeometry:
            self.place_point(self.layer.getFeature(feature_id), (*geometry.asPoint(), np.nan))
        else:
            self.change_geometry(feature_id, self._as_layer_type(geometry))

    def add_fields_for(self, cells: Mapping[str, str | float]) -> None:
        """By header. On saving, QGIS 3.22 drops a value whose field was added after its unsaved feature."""
        for header, cell in cells.items():
            self._index_of_header(header, TEXT if isinstance(cell, str) else REAL)

    def add_empty(self) -> QgsFeature:
        feature = QgsVectorLayerUtils.createFeature(self.layer)
        self._require(self.layer.addFeature(feature))
        return feature

    def change_geometry(self, feature_id: int, geometry: QgsGeometry) -> None:
        self._require(self.layer.changeGeometry(feature_id, geometry))

    def place_point(self, feature: QgsFeature, place: Sequence[float]) -> None:
        """Moves the geometry, if the layer has any. A NaN changes nothing."""
        east, north, height = place
        takes_height = self._has_z() and np.isfinite(height)
        if not self.layer.isSpatial() or not (np.isfinite(east) or takes_height):
            return
        geometry = feature.geometry()
        if geometry.isEmpty():
            if not np.isfinite(east):
                return
            geometry = self._as_layer_type(QgsGeometry.fromPointXY(QgsPointXY(east, north)))
        vertex = geometry.vertexAt(0)
        for set_coordinate, value in zip((vertex.setX, vertex.setY, vertex.setZ), place):
            if np.isfinite(value):
                set_coordinate(value)
        self._require(geometry.moveVertex(vertex, 0))
        self.change_geometry(feature.id(), geometry)

    def move_nearest_vertex(self, feature_id: int, start: QgsPointXY, end: QgsPointXY, least_vertices: int) -> None:
        """Of a line, from near `start` to `end`. Not if a vertex is there already, or the line has too few to reach."""
        geometry = self.layer.getFeature(feature_id).geometry()
        if len(list(geometry.vertices())) < least_vertices or geometry.closestVertex(end)[0] == end:
            return
        number = geometry.closestVertex(start)[1]
        vertex = geometry.vertexAt(number)
        vertex.setX(end.x())
        vertex.setY(end.y())
        self._require(geometry.moveVertex(vertex, number))
        self.change_geometry(feature_id, geometry)

    def unused_point_id(self) -> str:
        index = self._field_index("id")
        taken = {as_text(plain_value(value)) for value in self.layer.uniqueValues(index)}
        prefix = "" if self.layer.fields().at(index).isNumeric() else "P"
        number = 1
        while f"{prefix}{number}" in taken:
            number += 1
        return f"{prefix}{number}"

    def reprojection_from(self, crs: QgsCoordinateReferenceSystem) -> Reprojection:
        return reprojection_between(crs, self.layer.crs())

    def add_sights(self, network: Network, sights: Observations, crs: QgsCoordinateReferenceSystem) -> None:
        """`crs` is that of the network's coordinates."""
        reprojection = self.reprojection_from(crs)
        places = network.points.coordinates[:, :2]
        ids = network.points.ids
        ends = (sights.station.tolist(), sights.target.tolist(), sights.backsight.tolist())
        rows = []
        for kind, station, target, backsight in zip(sights.kind.tolist(), *ends):
            line = QgsGeometry.fromPolyline([QgsPoint(*places[end].tolist()) for end in (station, target)])
            values = {"station": ids[station], "target": ids[target], "type": KIND_NAMES[kind]}
            if backsight >= 0:
                values["backsight"] = ids[backsight]
            rows.append((reprojection.apply(line), values))
        self.add_all(rows)
