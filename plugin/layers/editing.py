"""Changes to the user's own layers. Each is asked for, goes through the edit buffer, and is one step to undo."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPoint,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)

from ...solver.adjustment.result import Result
from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.model import KIND_NAMES, Kind, Network, Observations
from ...solver.reading.tables.cells import as_text
from ...solver.reading.tables.fields import MEASURED, OBSERVATION_FIELDS, POINT_FIELDS, match_fields
from ..compat import new_field, plain_value
from .building import Target
from .reading import RowKey, field_names


class Editor:
    """Knows a layer's fields by Trigpoint's names, and adds one that is missing."""

    def __init__(self, layer: QgsVectorLayer, points: bool, mapping: Mapping[str, str] | None = None) -> None:
        self.layer = layer
        self.headers = match_fields(field_names(layer), POINT_FIELDS if points else OBSERVATION_FIELDS, mapping)

    def _must(self, done: bool) -> None:
        if not done:
            raise TrigpointError(
                tr(
                    "The layer {name} cannot be edited in this way. Save it as a GeoPackage, and use that.",
                    name=self.layer.name(),
                )
            )

    @contextmanager
    def step(self, title: str) -> Iterator[None]:
        self._must(self.layer.isEditable() or self.layer.startEditing())
        self.layer.beginEditCommand(title)
        try:
            yield
        except BaseException:
            self.layer.destroyEditCommand()
            raise
        self.layer.endEditCommand()
        self.layer.triggerRepaint()

    def index(self, name: str, kind: str = "O") -> int:
        if name not in self.headers:
            self._must(self.layer.addAttribute(new_field(name, kind)))
            self.headers[name] = name
        return int(self.layer.fields().indexOf(self.headers[name]))

    def get(self, feature: int, name: str) -> str:
        return as_text(plain_value(self.layer.getFeature(feature)[self.headers[name]])) if name in self.headers else ""

    def set(self, feature: int, name: str, value: Any) -> None:
        index = self.index(name, "O" if isinstance(value, str) else "f")
        field = self.layer.fields().at(index)
        if isinstance(value, float) and not field.isNumeric():
            value = repr(value)
        # A field of whole numbers, or with few decimals, would round the value without a word.
        self._must(
            not field.isNumeric()
            or (
                isinstance(value, float)
                and field.type() == new_field(name, "f").type()
                and not 0 < field.precision() < 4
            )
        )
        self._must(self.layer.changeAttributeValue(feature, index, value))

    def _fitted(self, geometry: QgsGeometry) -> QgsGeometry:
        if QgsWkbTypes.hasZ(self.layer.wkbType()):
            geometry.get().addZValue(np.nan)
        if QgsWkbTypes.hasM(self.layer.wkbType()):
            geometry.get().addMValue(np.nan)
        if QgsWkbTypes.isMultiType(self.layer.wkbType()):
            geometry.convertToMultiType()
        return geometry

    def add(self, geometry: QgsGeometry, values: Mapping[str, Any]) -> None:
        attributes = {self.index(name): value for name, value in values.items()}
        drawn = self._fitted(geometry) if self.layer.isSpatial() else QgsGeometry()
        self._must(self.layer.addFeature(QgsVectorLayerUtils.createFeature(self.layer, drawn, attributes)))

    def move_point(self, feature: int, x: float, y: float, height: float = np.nan) -> None:
        """East and north go to the geometry, and to their fields where those are in use."""
        drawn = self.layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        for name, value in (("east", x), ("north", y)):
            if np.isfinite(value) and (not drawn or self.get(feature, name)):
                self.set(feature, name, value)
        in_geometry = drawn and QgsWkbTypes.hasZ(self.layer.wkbType())
        if np.isfinite(height) and ("height" in self.headers or not in_geometry):
            self.set(feature, "height", height)
        geometry = self.layer.getFeature(feature).geometry()
        if drawn and geometry.isEmpty() and np.isfinite(x):
            geometry = self._fitted(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        if drawn and not geometry.isEmpty():
            vertex = geometry.vertexAt(0)
            for setter, value in ((vertex.setX, x), (vertex.setY, y), (vertex.setZ, height)):
                if np.isfinite(value):
                    setter(value)
            self._must(geometry.moveVertex(vertex, 0) and self.layer.changeGeometry(feature, geometry))

    def move_end(self, feature: int, last: bool, place: QgsPointXY) -> None:
        geometry = self.layer.getFeature(feature).geometry()
        if not geometry.isEmpty() and geometry.moveVertex(
            place.x(), place.y(), (geometry.constGet().nCoordinates() - 1) * last
        ):
            self._must(self.layer.changeGeometry(feature, geometry))

    def free_id(self) -> str:
        index = self.index("id")
        taken = {as_text(plain_value(value)) for value in self.layer.uniqueValues(index)}
        prefix = "" if self.layer.fields().at(index).isNumeric() else "P"
        return next(name for number in itertools.count(1) if (name := f"{prefix}{number}") not in taken)

    def from_crs(self, crs: QgsCoordinateReferenceSystem) -> Target:
        return Target(crs, self.layer.crs(), QgsProject.instance().transformContext())

    def add_sights(self, network: Network, rows: Observations, crs: QgsCoordinateReferenceSystem) -> None:
        target, places, ids = self.from_crs(crs), network.points.coordinates[:, :2], network.points.ids
        for kind, station, end in zip(rows.kind.tolist(), rows.station.tolist(), rows.target.tolist()):
            line = target.moved(QgsGeometry.fromPolyline([QgsPoint(*places[each].tolist()) for each in (station, end)]))
            self.add(line, {"station": ids[station], "target": ids[end], "type": KIND_NAMES[kind]})


def apply_coordinates(editor: Editor, result: Result) -> Iterator[None]:
    """In steps; if they are broken off, nothing is changed."""
    points, unknown = result.network.points, result.solution.unknown
    adjusted = np.where(unknown[:, [0, 0, 1]], result.coordinates, np.nan)
    if not editor.layer.isSpatial() and "east" not in editor.headers and "x" in editor.headers:
        raise TrigpointError(
            tr("Map the fields X and Y to east and north first, so that the coordinates go to the right ones.")
        )
    with editor.step(tr("Apply adjusted coordinates")):
        for point in np.flatnonzero(unknown.any(axis=1)).tolist():
            feature, (east, north, height) = int(points.row[point]), adjusted[point].tolist()
            if feature == -1:  # an id that only the observations know
                editor.add(QgsGeometry(), {"id": points.ids[point]})
                feature = min(editor.layer.editBuffer().addedFeatures())
            elif not editor.layer.getFeature(feature).isValid() or editor.get(feature, "id") != points.ids[point]:
                raise TrigpointError(
                    tr(
                        "The layer has changed since the adjustment, at {name}. Adjust again first.",
                        name=points.ids[point],
                    )
                )
            editor.move_point(feature, east, north, height)
            yield


def write_switched_off(keys: Iterable[RowKey], editors: Mapping[str, Editor]) -> set[RowKey]:
    """Set `use` to no, and give the keys written. A row with further measurements that are still on stays as it is."""
    kinds = defaultdict(set)
    for layer, feature, kind in keys:
        kinds[layer, feature].add(kind)
    written: set[RowKey] = set()
    for layer, editor in editors.items():
        features = {feature: off for (own, feature), off in kinds.items() if own == layer}
        present = {each.id() for each in editor.layer.getFeatures(QgsFeatureRequest(list(features)))}
        whole = [
            each
            for each in present
            if {Kind[name.upper()] for name in MEASURED if editor.get(each, name)} <= features[each]
        ]
        if whole:
            with editor.step(tr("Switch observations off")):
                for feature in whole:
                    editor.set(feature, "use", "no")
                    written.update((layer, feature, kind) for kind in features[feature])
    return written
