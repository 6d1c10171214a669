"""Sheets as features, in the background, and as styled layers, on the main thread."""

from __future__ import annotations

import struct
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeature,
    QgsFeatureStore,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...solver.adjustment.result import Result
from ...solver.errors import Finding, TrigpointError
from ...solver.language import tr
from ...solver.sheets.sheet import LINE, NONE, POINT, POLYGON, Sheet
from ...solver.writing.cells import sheet_rows
from ..compat import new_field, real_crs
from .styles import dress

WKB_TYPES = {
    POINT: QgsWkbTypes.Type.Point,
    LINE: QgsWkbTypes.Type.LineString,
    POLYGON: QgsWkbTypes.Type.Polygon,
    NONE: QgsWkbTypes.Type.NoGeometry,
}
BATCH = 500


class Target:
    """From the network's CRS to that of the new layers. A network without a CRS stays without one."""

    def __init__(
        self,
        source: QgsCoordinateReferenceSystem,
        wanted: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
    ) -> None:
        self.source = self.crs = real_crs(source)
        self.transform = None
        # A local grid with a CRS of its own cannot be transformed, and stays as it is too.
        if self.source.toProj() and real_crs(wanted).toProj() and wanted != source:
            self.crs, self.transform = wanted, QgsCoordinateTransform(source, wanted, context)

    def moved(self, geometry: QgsGeometry) -> QgsGeometry:
        try:
            if self.transform is None or (self.transform.isValid() and not geometry.transform(self.transform)):
                return geometry
        except QgsCsException as error:
            raise self._refusal() from error
        raise self._refusal()

    def _refusal(self) -> TrigpointError:
        return TrigpointError(
            tr(
                "The result cannot be transformed to {crs}. Set the project to a CRS that covers the network.",
                crs=self.crs.description(),
            )
        )

    def warnings(self, result: Result) -> list[Finding]:
        if self.transform is None or self.source.geographicCrsAuthId() == self.crs.geographicCrsAuthId() != "":
            return []
        accuracy, spread = self.transform.instantiatedCoordinateOperationDetails().accuracy, result.ellipses[:, 0]
        if not np.isfinite(spread).any() or 0 <= accuracy <= np.nanmedian(spread):
            return []
        text = tr(
            "The layers reach {crs} only through a datum transformation that is coarser than the survey ({accuracy}). "
            "Take coordinates from the fields east and north, which are in the points' own CRS, not from the map."
        )
        return [
            Finding(
                "transformation",
                text.format(
                    crs=self.crs.description(),
                    accuracy=f"{accuracy:g} m" if accuracy > 0 else tr("of unknown accuracy"),
                ),
            )
        ]


def fields_of(sheet: Sheet) -> QgsFields:
    fields = QgsFields()
    for column in sheet.columns:
        field = new_field(column.name, column.values.dtype.kind)
        field.setAlias(column.alias)
        fields.append(field)
    return fields


def geometry_of(kind: str, shape: np.ndarray, target: Target) -> QgsGeometry:
    geometry = QgsGeometry()
    if not np.isfinite(shape.sum()):
        return geometry
    counts = {POINT: (1,), LINE: (2, len(shape)), POLYGON: (3, 1, len(shape))}[kind]
    geometry.fromWkb(struct.pack(f"<B{len(counts)}I", 1, *counts) + shape.astype("<f8").tobytes())
    return target.moved(geometry)


def features_of(sheet: Sheet, target: Target) -> Iterator[QgsFeature]:
    fields = fields_of(sheet)
    for index, row in enumerate(sheet_rows(sheet)):
        feature = QgsFeature(fields)
        feature.setAttributes(list(row))
        if sheet.geometry != NONE:
            feature.setGeometry(geometry_of(sheet.geometry, sheet.shapes[index], target))
        yield feature


@dataclass
class Prepared:
    """The features wait in QGIS's own containers: as Python objects they would stall the window at each collection."""

    sheet: Sheet
    crs: QgsCoordinateReferenceSystem
    batches: list[QgsFeatureStore]


def prepare(sheet: Sheet, target: Target) -> Prepared:
    batches, fields = [], fields_of(sheet)
    for count, feature in enumerate(features_of(sheet, target)):
        if not count % BATCH:
            batches.append(QgsFeatureStore(fields, target.crs))
        batches[-1].addFeature(feature)
    return Prepared(sheet, target.crs, batches)


def empty_layer(sheet: Sheet, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
    layer = QgsMemoryProviderUtils.createMemoryLayer(sheet.title, fields_of(sheet), WKB_TYPES[sheet.geometry], crs)
    layer.setCrs(crs)
    dress(layer, sheet)
    return layer


def filling(prepared: Prepared) -> Generator[None, None, QgsVectorLayer]:
    """Make the layer in steps, between which the window can answer. The features are used up."""
    layer = empty_layer(prepared.sheet, prepared.crs)
    while prepared.batches:
        yield
        if not layer.dataProvider().addFeatures(prepared.batches.pop(0).features())[0]:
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
