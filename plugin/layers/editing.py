"""Changes to the user's own layers. Each is asked for, goes through the edit buffer, and is one step to undo."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsField,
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

FEWEST_DECIMALS = 4  # a field must hold a tenth of a millimetre


def _holds_coordinates(field: QgsField) -> bool:
    """A field of whole numbers, or with few decimals, would round them without a word."""
    is_real = field.type() == new_field(field.name(), REAL).type()
    has_few_decimals = 0 < field.precision() < FEWEST_DECIMALS  # 0 means no limit
    return is_real and not has_few_decimals


class LayerEditor:
    """Knows a layer's fields by Trigpoint's names, and adds one that is missing."""

    def __init__(self, layer: QgsVectorLayer, points: bool, mapping: Mapping[str, str] | None = None) -> None:
        self.layer = layer
        self.headers = match_fields(field_names(layer), POINT_FIELDS if points else OBSERVATION_FIELDS, mapping)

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

    def _field_index(self, name: str, kind_if_missing: str = TEXT) -> int:
        if name not in self.headers:
            self._require(self.layer.addAttribute(new_field(name, kind_if_missing)))
            self.headers[name] = name
        return int(self.layer.fields().indexOf(self.headers[name]))

    def get(self, feature_id: int, name: str) -> str:
        if name not in self.headers:
            return ""
        return as_text(plain_value(self.layer.getFeature(feature_id)[self.headers[name]]))

    def set(self, feature_id: int, name: str, value: str | float) -> None:
        index = self._field_index(name, TEXT if isinstance(value, str) else REAL)
        field = self.layer.fields().at(index)
        if field.isNumeric():
            self._require(isinstance(value, float) and _holds_coordinates(field))
        elif isinstance(value, float):
            value = repr(value)
        self._require(self.layer.changeAttributeValue(feature_id, index, value))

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
        attributes = {self._field_index(name): value for name, value in values.items()}
        geometry = self._as_layer_type(geometry) if self.layer.isSpatial() else QgsGeometry()
        self._require(self.layer.addFeature(QgsVectorLayerUtils.createFeature(self.layer, geometry, attributes)))

    def move_point(self, feature_id: int, east: float, north: float, height: float = np.nan) -> None:
        """Coordinates go to the geometry, and to their fields where those are in use. A NaN changes nothing."""
        has_geometry = self.layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        for name, value in (("east", east), ("north", north)):
            field_in_use = not has_geometry or self.get(feature_id, name)
            if np.isfinite(value) and field_in_use:
                self.set(feature_id, name, value)
        height_only_in_geometry = has_geometry and self._has_z() and "height" not in self.headers
        if np.isfinite(height) and not height_only_in_geometry:
            self.set(feature_id, "height", height)
        if has_geometry:
            self._move_point_geometry(feature_id, east, north, height)

    def _move_point_geometry(self, feature_id: int, east: float, north: float, height: float) -> None:
        geometry = self.layer.getFeature(feature_id).geometry()
        if geometry.isEmpty():
            if not np.isfinite(east):
                return
            geometry = self._as_layer_type(QgsGeometry.fromPointXY(QgsPointXY(east, north)))
        vertex = geometry.vertexAt(0)
        for set_coordinate, value in ((vertex.setX, east), (vertex.setY, north), (vertex.setZ, height)):
            if np.isfinite(value):
                set_coordinate(value)
        self._require(geometry.moveVertex(vertex, 0))
        self._require(self.layer.changeGeometry(feature_id, geometry))

    def move_line_end(self, feature_id: int, place: QgsPointXY, last: bool) -> None:
        """Moves the line's first vertex, or its `last`."""
        geometry = self.layer.getFeature(feature_id).geometry()
        if geometry.isEmpty():
            return
        vertex = geometry.constGet().nCoordinates() - 1 if last else 0
        if geometry.moveVertex(place.x(), place.y(), vertex):
            self._require(self.layer.changeGeometry(feature_id, geometry))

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
        for kind, station, target in zip(sights.kind.tolist(), sights.station.tolist(), sights.target.tolist()):
            line = QgsGeometry.fromPolyline([QgsPoint(*places[end].tolist()) for end in (station, target)])
            values = {"station": ids[station], "target": ids[target], "type": KIND_NAMES[kind]}
            self.add(reprojection.apply(line), values)
