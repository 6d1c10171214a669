"""Layers as tables. A snapshot is taken on the main thread, and read in the background."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsGeometry,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...solver.design.sights import Site
from ...solver.errors import TrigpointError
from ...solver.geometry.raster import Raster
from ...solver.language import tr
from ...solver.network.model import Network
from ...solver.network.settings import Settings
from ...solver.progress import checkpoint
from ...solver.reading.tables.cells import as_text
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields
from ...solver.reading.tables.reader import read_network
from ...solver.reading.tables.table import Table, parse_table
from ..compat import crs_definition, plain_value, real_crs

SPREADSHEETS = (".xlsx", ".ods", ".xls")
MOST_CELLS = 4_000_000
RowKey = tuple[str, int, int]  # a layer's id, the feature's id, and the observation's kind


def field_names(layer: QgsFeatureSource) -> list[str]:
    """Without a GeoPackage's own key, which is no point id."""
    return [name for name in layer.fields().names() if name != "fid"]


def _with_ids_as_text(layer: QgsVectorLayer) -> QgsVectorLayer:
    """QGIS's delimited text reader turns 007 into 7, unless it is told not to detect types."""
    if (
        layer.providerType() != "delimitedtext"
        or layer.subsetString()
        or layer.fields() != layer.dataProvider().fields()
    ):
        return layer
    headers = {**match_fields(field_names(layer), POINT_FIELDS), **match_fields(field_names(layer), OBSERVATION_FIELDS)}
    if not any(
        layer.fields().field(headers[name]).isNumeric()
        for name in ("id", "station", "target", "backsight")
        if name in headers
    ):
        return layer
    as_typed = QgsVectorLayer(
        re.sub(r"&(detectTypes|field)=[^&]*", "", layer.source()) + "&detectTypes=no", layer.name(), "delimitedtext"
    )
    return as_typed if as_typed.isValid() and as_typed.fields().names() == layer.fields().names() else layer


class Snapshot:
    """A layer as it is now, unsaved edits included."""

    def __init__(self, layer: QgsFeatureSource, mapping: Mapping[str, str] | None = None) -> None:
        is_layer = isinstance(layer, QgsVectorLayer)
        self.name: str = layer.name() if is_layer else layer.sourceName()
        self.layer_id: str = layer.id() if is_layer else ""
        self.crs, self.fields, self.mapping = real_crs(layer.sourceCrs()), layer.fields().names(), dict(mapping or {})
        self.shape = QgsWkbTypes.geometryType(layer.wkbType())
        stored = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()) if is_layer else {}
        self.path, self.table_name = (plain_value(stored.get(key)) or "" for key in ("path", "layerName"))
        if is_layer and not layer.isValid():
            raise TrigpointError(tr("The layer {name} cannot be read. Repair its data source.", name=self.name))
        self._layer = _with_ids_as_text(layer) if is_layer else layer
        self._source = QgsVectorLayerFeatureSource(self._layer) if is_layer else layer
        if self._layer is layer:
            del self._layer

    def shapes(self, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext) -> list[bytes]:
        """As flat WKB, with arcs made straight."""
        request = QgsFeatureRequest().setNoAttributes().setDestinationCrs(crs, context)
        shapes = [
            QgsGeometry(each.geometry().constGet().segmentize())
            for each in self._source.getFeatures(request)
            if each.hasGeometry()
        ]
        for shape in shapes:
            shape.get().dropZValue()
            shape.get().dropMValue()
        return [bytes(shape.asWkb()) for shape in shapes]

    def table(self, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext, points: bool) -> Table:
        checkpoint("reading")
        wanted = QgsWkbTypes.GeometryType.PointGeometry if points else QgsWkbTypes.GeometryType.LineGeometry
        drawn = self.shape == wanted
        transform = (
            QgsCoordinateTransform(self.crs, crs, context)
            if self.crs != crs and self.crs.isValid() and crs.isValid()
            else None
        )
        table = Table(self.name, {}, [], is_layer=True, mapping=self.mapping)
        ids, columns, places, faults = [], [[] for _ in self.fields], [], []  # type: ignore[var-annotated]
        for feature in self._source.getFeatures():
            if not len(ids) % 500:
                checkpoint()
            ids.append(feature.id())
            for column, value in zip(columns, feature.attributes()):
                column.append(plain_value(value))
            if drawn:
                geometry = feature.geometry()
                places += _point(geometry) if points else _ends(geometry, transform)
                faults += [len(ids) - 1] * (points and not geometry.isNull() and geometry.constGet().nCoordinates() > 1)
        table.rows, table.columns = ids, {name: column for name, column in zip(self.fields, columns) if name != "fid"}
        if faults:
            raise TrigpointError(
                [
                    table.fault(index, tr("the feature holds several points. Split it into single points."))
                    for index in faults
                ]
            )
        if (
            table.columns
            and not drawn
            and all(re.fullmatch(r"[Ff]ield_?\d+", name) for name in table.columns)
            and not self.mapping
        ):
            return table_of_rows(zip(*table.columns.values()), self.name)
        table.geometry = np.array(places).reshape(-1, 3 if points else 4) if drawn else None
        return table


def _point(geometry: QgsGeometry) -> tuple[float, ...]:
    if geometry.isEmpty():
        return (np.nan,) * 3
    vertex = geometry.vertexAt(0)
    return vertex.x(), vertex.y(), vertex.z()


def _ends(geometry: QgsGeometry, transform: QgsCoordinateTransform | None) -> tuple[float, ...]:
    try:
        if geometry.isEmpty() or (transform is not None and geometry.transform(transform)):
            return (np.nan,) * 4
    except QgsCsException:
        return (np.nan,) * 4
    first, last = geometry.vertexAt(0), geometry.vertexAt(geometry.constGet().nCoordinates() - 1)
    return first.x(), first.y(), last.x(), last.y()


def table_of_rows(rows: Iterable[Iterable[Any]], name: str) -> Table:
    """A sheet whose header QGIS did not find, such as one with a title, goes through the text reader."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows([as_text(cell) for cell in row] for row in rows)
    return parse_table(text.getvalue().encode(), name)


def spreadsheet_tables(path: str) -> list[Table]:
    """Every sheet that holds anything, with its cells as they were typed."""
    options = {
        f"OGR_{kind}_{key}": value
        for kind in ("XLSX", "ODS", "XLS")
        for key, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
    }
    for key, value in options.items():
        gdal.SetThreadLocalConfigOption(key, value)
    try:
        book = gdal.OpenEx(path, gdal.OF_VECTOR, ["XLSX", "ODS", "XLS"])
        sheets = [book.GetLayer(index) for index in range(book.GetLayerCount())] if book else []
        rows = {
            sheet.GetName(): [[row.GetField(index) for index in range(row.GetFieldCount())] for row in sheet]
            for sheet in sheets
        }
    except RuntimeError:
        rows = {}
    finally:
        for key in options:
            gdal.SetThreadLocalConfigOption(key, None)
    if not any(rows.values()):
        raise TrigpointError(
            tr(
                "{name} is empty, or is no spreadsheet that can be read. Save it again, or as CSV.",
                name=Path(path).name,
            )
        )
    return [table_of_rows(cells, f"{Path(path).name}, {name}") for name, cells in rows.items() if cells]


class RasterSnapshot:
    def __init__(self, layer: QgsRasterLayer) -> None:
        self.name, self.crs, self._provider = layer.name(), layer.crs(), layer.dataProvider().clone()

    def around(
        self, network: Network, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
    ) -> Raster:
        """The cells under the network and a wide margin, on the raster's own grid."""
        provider, places = self._provider, network.points.coordinates[network.points.given[:, 0], :2]
        whole, columns, rows = provider.extent(), provider.xSize(), provider.ySize()
        if not len(places) or not columns:
            raise TrigpointError(
                tr(
                    "The raster {name} needs cells of its own, and points with coordinates. Choose a file raster.",
                    name=self.name,
                )
            )
        box = QgsRectangle(*places.min(axis=0).tolist(), *places.max(axis=0).tolist())
        if crs.isValid() and self.crs.isValid():
            box = QgsCoordinateTransform(crs, self.crs, context).transformBoundingBox(box)
        size, corner = (
            np.array([whole.width() / columns, whole.height() / rows]),
            np.array([whole.xMinimum(), whole.yMinimum()]),
        )
        margin = 3 if network.points.given[:, 0].all() else 300
        low = np.clip(np.floor(([box.xMinimum(), box.yMinimum()] - corner) / size) - margin, 0, [columns - 1, rows - 1])
        high = np.clip(np.ceil(([box.xMaximum(), box.yMaximum()] - corner) / size) + margin, low + 1, [columns, rows])
        width, height = np.ceil((high - low) / max(1, np.sqrt((high - low).prod() / MOST_CELLS))).astype(int).tolist()
        left, bottom, right, top = np.concatenate([corner + low * size, corner + high * size]).tolist()
        block, values = (
            provider.block(1, QgsRectangle(left, bottom, right, top), width, height),
            np.empty((height, width)),
        )
        for row in range(height):
            checkpoint()
            values[row] = [
                np.nan if block.isNoData(row, column) else block.value(row, column) for column in range(width)
            ]
        return Raster(values, (left, bottom, right, top), crs_definition(self.crs), self.name)


class Inputs:
    """All that a job reads. `off` are observations that the user switched off without changing their layer."""

    def __init__(
        self,
        points: Snapshot,
        observations: Sequence[Snapshot],
        context: QgsCoordinateTransformContext,
        geoid: QgsRasterLayer | None = None,
        off: Iterable[RowKey] = (),
    ) -> None:
        self.points, self.observations, self.context, self.off = points, list(observations), context, set(off)
        self.crs, self.definition = points.crs, crs_definition(points.crs)
        self._geoid = RasterSnapshot(geoid) if geoid is not None else None
        self._tables: list[Table] = []
        for number, snapshot in enumerate(self.observations, 2):
            if [each.name for each in (points, *self.observations)].count(snapshot.name) > 1:
                snapshot.name += f" ({number})"

    def use_crs(self, crs: QgsCoordinateReferenceSystem) -> None:
        """For a table of points, which has no CRS of its own."""
        if crs.isValid() and not self.crs.isValid():
            self.crs, self.definition = crs, crs_definition(crs)

    def network(self, settings: Settings, planned: bool = False) -> Network:
        if not self._tables:
            self._tables = [
                each.table(self.crs, self.context, each is self.points) for each in (self.points, *self.observations)
            ]
        network = read_network(self._tables[0], self._tables[1:], settings, self.definition, planned)
        if self._geoid is not None:
            network = replace(network, geoid=self._geoid.around(network, self.crs, self.context))
        network = network.with_observed_coordinates() if self.off else network
        return (
            network.without([row for row in range(len(network.observations)) if self.key(network, row) in self.off])
            if self.off
            else network
        )

    def key(self, network: Network, row: int) -> RowKey:
        rows = network.observations
        return (
            (self.observations[rows.source[row]] if rows.source[row] >= 0 else self.points).layer_id,
            int(rows.row[row]),
            int(rows.kind[row]),
        )

    def layer_id(self, name: str) -> str:
        return next((each.layer_id for each in (self.points, *self.observations) if each.name == name), "")


class SiteInputs:
    """The optimiser's site, with the layers that block sights."""

    def __init__(self, site: Site, obstacles: Snapshot | None, terrain: QgsRasterLayer | None) -> None:
        self._site, self._obstacles = site, obstacles
        self._terrain = RasterSnapshot(terrain) if terrain is not None else None

    def around(self, network: Network, inputs: Inputs) -> Site:
        obstacles = self._obstacles.shapes(inputs.crs, inputs.context) if self._obstacles else ()
        return replace(
            self._site,
            obstacles=obstacles,
            terrain=self._terrain.around(network, inputs.crs, inputs.context) if self._terrain else None,
        )
