"""Sheets as features, in the background, and as styled layers, on the main thread."""

from __future__ import annotations

import struct
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureStore,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.sheets.sheet import LINE, NONE, POINT, POLYGON, Sheet
from ...solver.writing.cells import sheet_rows
from ..compat import new_field
from .reprojection import Reprojection
from .styles import apply_style

WKB_TYPES = {
    POINT: QgsWkbTypes.Type.Point,
    LINE: QgsWkbTypes.Type.LineString,
    POLYGON: QgsWkbTypes.Type.Polygon,
    NONE: QgsWkbTypes.Type.NoGeometry,
}
FEATURES_PER_STEP = 500  # adding or deleting so many does not stall the window
# Well-known binary, after OGC Simple Feature Access, part 1, section 8.2.
_LITTLE_ENDIAN = 1
_WKB_POINT, _WKB_LINE, _WKB_POLYGON = 1, 2, 3


def fields_of(sheet: Sheet, with_aliases: bool = True) -> QgsFields:
    fields = QgsFields()
    for column in sheet.columns:
        field = new_field(column.name, column.values.dtype.kind)
        if with_aliases:
            field.setAlias(column.alias)
        fields.append(field)
    return fields


def _wkb_header(kind: str, vertices: int) -> bytes:
    if kind == POINT:
        return struct.pack("<BI", _LITTLE_ENDIAN, _WKB_POINT)
    if kind == LINE:
        return struct.pack("<BII", _LITTLE_ENDIAN, _WKB_LINE, vertices)
    rings = 1
    return struct.pack("<BIII", _LITTLE_ENDIAN, _WKB_POLYGON, rings, vertices)


def geometry_of(kind: str, shape: np.ndarray, reprojection: Reprojection) -> QgsGeometry:
    """Null if the shape has a NaN. Going through bytes saves making a Python object for each vertex."""
    geometry = QgsGeometry()
    if not np.isfinite(shape.sum()):
        return geometry
    geometry.fromWkb(_wkb_header(kind, len(shape)) + shape.astype("<f8").tobytes())
    return reprojection.apply(geometry)


def features_of(sheet: Sheet, reprojection: Reprojection) -> Iterator[QgsFeature]:
    fields = fields_of(sheet)
    for index, row in enumerate(sheet_rows(sheet)):
        feature = QgsFeature(fields)
        feature.setAttributes(list(row))
        if sheet.geometry != NONE:
            feature.setGeometry(geometry_of(sheet.geometry, sheet.shapes[index], reprojection))
        yield feature


@dataclass
class PreparedLayer:
    """The features wait in QGIS's own containers: as Python objects they would stall the window at each collection."""

    sheet: Sheet
    crs: QgsCoordinateReferenceSystem
    batches: list[QgsFeatureStore]


def prepare_layer(sheet: Sheet, reprojection: Reprojection) -> PreparedLayer:
    fields = fields_of(sheet)
    batches = []
    for count, feature in enumerate(features_of(sheet, reprojection)):
        if count % FEATURES_PER_STEP == 0:
            batches.append(QgsFeatureStore(fields, reprojection.crs))
        batches[-1].addFeature(feature)
    return PreparedLayer(sheet, reprojection.crs, batches)


def empty_layer(sheet: Sheet, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
    layer = QgsMemoryProviderUtils.createMemoryLayer(sheet.title, fields_of(sheet), WKB_TYPES[sheet.geometry], crs)
    layer.setCrs(crs)
    apply_style(layer, sheet)
    return layer


def fill_in_steps(prepared: PreparedLayer) -> Generator[None, None, QgsVectorLayer]:
    """Make the layer in steps, between which the window can answer. The features are used up."""
    layer = empty_layer(prepared.sheet, prepared.crs)
    while prepared.batches:
        yield
        batch = prepared.batches.pop(0)
        added, _ = layer.dataProvider().addFeatures(batch.features())
        if not added:
            raise TrigpointError(
                tr(
                    "The layer {name} could not be filled: {cause}",
                    name=layer.name(),
                    cause=layer.dataProvider().lastError(),
                )
            )
    layer.updateExtents()
    yield
    return layer
