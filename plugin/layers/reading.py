"""Layers as tables. A snapshot is taken on the main thread, and read in the background."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsGeometry,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.progress import checkpoint
from ...solver.reading.tables.delimited import parse_table, unguarded
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields
from ...solver.reading.tables.table import Table, as_text
from ...solver.writing.places import Place
from ..compat import REAL, TEXT, new_field, plain_value, real_crs, time_as_text
from .origins import places_of
from .turns import turn_on_disk

GEOPACKAGE_KEY = "fid"
SIMULATED = "trigpoint/simulated"  # the property of a rehearsal's layer
FEATURES_PER_CHECKPOINT = 500  # often enough for Cancel to feel prompt
_ID_FIELDS = ("id", "station", "target", "backsight")
_MADE_UP_HEADER = re.compile(r"[Ff]ield_?\d+")  # what QGIS calls a column when it finds no header


def field_names(layer: QgsFeatureSource) -> list[str]:
    """Without a GeoPackage's own key, which is no point id."""
    return [name for name in layer.fields().names() if name != GEOPACKAGE_KEY]


def _with_ids_as_text(layer: QgsVectorLayer) -> QgsVectorLayer:
    """QGIS's delimited text reader turns 007 into 7, unless it is told not to detect types."""
    if layer.providerType() != "delimitedtext" or not _has_numeric_ids(layer):
        return layer
    if layer.subsetString() or layer.fields() != layer.dataProvider().fields():
        return layer  # a second layer on the file would lose the filter, or joined and virtual fields
    source = re.sub(r"&(detectTypes|field)=[^&]*", "", layer.source()) + "&detectTypes=no"
    as_typed = QgsVectorLayer(source, layer.name(), "delimitedtext")
    if as_typed.isValid() and as_typed.fields().names() == layer.fields().names():
        return as_typed
    return layer


def _has_numeric_ids(layer: QgsVectorLayer) -> bool:
    names = field_names(layer)
    headers = {**match_fields(names, POINT_FIELDS), **match_fields(names, OBSERVATION_FIELDS)}
    return any(layer.fields().field(headers[name]).isNumeric() for name in _ID_FIELDS if name in headers)


def _kinds_of(layer: QgsFeatureSource) -> dict[str, str]:
    """Each field's type, by numpy's letter."""
    real = new_field("", REAL).type()
    return {
        each.name(): (REAL if each.type() == real else "i") if each.isNumeric() else TEXT for each in layer.fields()
    }


class Snapshot:
    """A layer as it is now, unsaved edits included."""

    def __init__(self, layer: QgsFeatureSource, mapping: Mapping[str, str] | None = None) -> None:
        self.crs = real_crs(layer.sourceCrs())
        self.fields: list[str] = layer.fields().names()
        self.kinds = _kinds_of(layer)
        self._time_fields = [each.name() for each in layer.fields() if each.isDateOrTime()]
        self.mapping = dict(mapping or {})
        self.shape = QgsWkbTypes.geometryType(layer.wkbType())
        self.name: str = layer.sourceName()
        self.layer_id = ""
        self.path = ""
        self.places: list[Place] = []  # that it is read from
        self._source = layer
        self._is_simulated = False
        self.is_modified = self._is_filtered = False
        if isinstance(layer, QgsVectorLayer):
            self._take_layer(layer)

    def _take_layer(self, layer: QgsVectorLayer) -> None:
        self.name = layer.name()
        self.layer_id = layer.id()
        self.is_modified, self._is_filtered = layer.isModified(), bool(layer.subsetString())
        stored = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        self.path = str(plain_value(stored.get("path")) or "")
        self.places = places_of([layer])
        if not layer.isValid():
            raise TrigpointError(tr("The layer {name} cannot be read. Repair its data source.", name=self.name))
        self._is_simulated = bool(layer.customProperty(SIMULATED))
        as_typed = _with_ids_as_text(layer)
        self.kinds = _kinds_of(as_typed)
        self._source = QgsVectorLayerFeatureSource(as_typed)
        if as_typed is not layer:
            self._own_layer = as_typed  # no project keeps it alive

    def shapes(self, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext) -> list[bytes]:
        """As flat WKB, with arcs made straight."""
        request = QgsFeatureRequest().setNoAttributes().setDestinationCrs(crs, context)
        shapes = []
        for feature in self._source.getFeatures(request):
            if feature.hasGeometry():
                shape = QgsGeometry(feature.geometry().constGet().segmentize())
                shape.get().dropZValue()
                shape.get().dropMValue()
                shapes.append(bytes(shape.asWkb()))
        return shapes

    def features(self) -> Iterator[QgsFeature]:
        with turn_on_disk():
            yield from self._source.getFeatures()

    def geometries(self) -> Iterator[tuple[int, QgsGeometry]]:
        """With their feature ids."""
        for count, feature in enumerate(self._source.getFeatures(QgsFeatureRequest().setNoAttributes())):
            if count % FEATURES_PER_CHECKPOINT == 0:
                checkpoint()
            yield feature.id(), feature.geometry()

    def table(self, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext, points: bool) -> Table:
        """As a table of points, or else of observations, whose lines are transformed to `crs`."""
        checkpoint("reading")
        geometry: _PointPlaces | _LineEnds | None = None
        if points and self.shape == QgsWkbTypes.GeometryType.PointGeometry:
            geometry = _PointPlaces()
        elif not points and self.shape == QgsWkbTypes.GeometryType.LineGeometry:
            geometry = _LineEnds(self.crs, crs, context)
        with turn_on_disk():
            table = self._read_features(geometry)
        if self._is_filtered:
            table.notes.append(table.fault(None, tr("it has a filter, so only the rows that pass count."), "reading"))
        if self._is_simulated:
            table.notes.append(table.fault(None, tr("the values are simulated, so this is a rehearsal."), "simulated"))
        if geometry is not None:
            geometry.put_into(table)
        elif self._lacks_header(table):
            return table_of_rows(zip(*table.columns.values()), self.name)
        return table

    def _read_features(self, geometry: _PointPlaces | _LineEnds | None) -> Table:
        feature_ids: list[int] = []
        cells: list[list[object]] = [[] for _ in self.fields]
        for feature in self._source.getFeatures():
            if len(feature_ids) % FEATURES_PER_CHECKPOINT == 0:
                checkpoint()
            feature_ids.append(feature.id())
            for column, value in zip(cells, feature.attributes()):
                column.append(plain_value(value))
            if geometry is not None:
                geometry.add(feature.geometry())
        columns: dict[str, Sequence[object]] = dict(zip(self.fields, cells))
        columns.update({name: [time_as_text(cell) for cell in columns[name]] for name in self._time_fields})
        columns.pop(GEOPACKAGE_KEY, None)
        if self.path.lower().endswith(".csv"):
            columns = {name: [unguarded(cell) for cell in column] for name, column in columns.items()}
        return Table(self.name, columns, feature_ids, is_layer=True, mapping=self.mapping)

    def _lacks_header(self, table: Table) -> bool:
        if self.mapping or not table.columns:
            return False
        return all(_MADE_UP_HEADER.fullmatch(name) for name in table.columns)


class _PointPlaces:
    """Collects x, y and z of each feature."""

    def __init__(self) -> None:
        self._numbers: list[float] = []
        self._rows_with_several: list[int] = []

    def add(self, geometry: QgsGeometry) -> None:
        if geometry.isEmpty():
            self._numbers += (np.nan, np.nan, np.nan)
            return
        if geometry.constGet().nCoordinates() > 1:
            self._rows_with_several.append(len(self._numbers) // 3)
        vertex = geometry.vertexAt(0)
        self._numbers += (vertex.x(), vertex.y(), vertex.z())

    def put_into(self, table: Table) -> None:
        if self._rows_with_several:
            text = tr("the feature holds several points. Split it into single points.")
            raise TrigpointError([table.fault(row, text) for row in self._rows_with_several])
        table.geometry = np.array(self._numbers).reshape(-1, 3)


class _LineEnds:
    """Collects x and y of both ends of each feature, in the points' CRS."""

    def __init__(
        self,
        source: QgsCoordinateReferenceSystem,
        target: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
    ) -> None:
        self._numbers: list[float] = []
        self._transform = None
        if source != target and source.isValid() and target.isValid():
            self._transform = QgsCoordinateTransform(source, target, context)

    def add(self, geometry: QgsGeometry) -> None:
        if geometry.isEmpty() or not self._transformed(geometry):
            self._numbers += (np.nan, np.nan, np.nan, np.nan)
            return
        first = geometry.vertexAt(0)
        last = geometry.vertexAt(geometry.constGet().nCoordinates() - 1)
        self._numbers += (first.x(), first.y(), last.x(), last.y())

    def _transformed(self, geometry: QgsGeometry) -> bool:
        """Transforms it in place, and says whether that worked."""
        if self._transform is None:
            return True
        try:
            failure = geometry.transform(self._transform)
        except QgsCsException:
            return False
        return not failure

    def put_into(self, table: Table) -> None:
        table.geometry = np.array(self._numbers).reshape(-1, 4)


def table_of_rows(rows: Iterable[Iterable[object]], name: str) -> Table:
    """A sheet whose header QGIS did not find, such as one with a title, goes through the text reader."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows([as_text(cell) for cell in row] for row in rows)
    return parse_table(text.getvalue().encode(), name)
