"""An amendment, written straight into the tables that Trigpoint made for a job. In the background."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem

from ...solver.amending.amendment import Amendment
from ...solver.language import tr
from ...solver.progress import checkpoint
from ...solver.reading.tables.table import as_text
from ...solver.sheets.booking.sketch import SKETCHED, sketch_mark
from ...solver.sheets.sheet import Sheet
from ...solver.writing.cells import Cell, sheet_rows
from ..layers.gdal_files import add_field, checked, create_layer, spatial_reference
from ..layers.transactions import delete_layer, run_sql

_SCRATCH_TABLE = "trigpoint_scratch"


class OwnTable(NamedTuple):
    """`mapping` has the fields that the user has renamed."""

    name: str
    mapping: Mapping[str, str]

    def header(self, field: str) -> str:
        return self.mapping.get(field) or field


def former_frame_reason() -> str:
    return tr("a bearing in the survey's former frame")


def _field_indices(layer: ogr.Layer, table: OwnTable, kinds: Mapping[str, str]) -> list[int]:
    """A field that the table lacks is added."""
    for name, kind in kinds.items():
        if layer.GetLayerDefn().GetFieldIndex(table.header(name)) < 0:
            add_field(layer, table.header(name), kind)
    return [layer.GetLayerDefn().GetFieldIndex(table.header(name)) for name in kinds]


def _kinds(sheet: Sheet) -> dict[str, str]:
    return {column.name: column.values.dtype.kind for column in sheet.columns}


def _fill(feature: ogr.Feature, indices: Sequence[int], cells: Sequence[Cell]) -> None:
    for index, cell in zip(indices, cells):
        if cell is None:
            feature.SetFieldNull(index)
        else:
            feature.SetField(index, cell)


def _shape(vertices: np.ndarray) -> ogr.Geometry | None:
    if not np.isfinite(vertices).all():
        return None
    shape = ogr.Geometry(ogr.wkbPoint if len(vertices) == 1 else ogr.wkbLineString)
    for east, north in vertices.tolist():
        shape.AddPoint_2D(east, north)
    return shape


def _is_sketched(point: ogr.Feature) -> bool:
    """Whether the booking sheet would move it. It goes on doing so."""
    if point.GetFieldIndex(SKETCHED) < 0:
        return False
    shape = point.GetGeometryRef()
    return shape is None or point.GetField(SKETCHED) == sketch_mark(np.array(shape.GetPoint_2D()))


def write_points(dataset: gdal.Dataset, table: OwnTable, sheet: Sheet) -> None:
    layer = checked(dataset.GetLayerByName(table.name))
    kinds = _kinds(sheet)
    lacks_stored = "stored" not in kinds and layer.GetLayerDefn().GetFieldIndex(table.header("stored")) >= 0
    indices = _field_indices(layer, table, {**kinds, **({"stored": "O"} if lacks_stored else {})})
    if any(row.GetGeometryRef() is None for row in layer):
        _field_indices(layer, table, {SKETCHED: "O"})
    number_of = {as_text(row.GetField(table.header("id"))): row.GetFID() for row in layer}
    for name, cells, place in zip(sheet["id"], sheet_rows(sheet), sheet.shapes):
        feature = layer.GetFeature(number_of[name]) if name in number_of else ogr.Feature(layer.GetLayerDefn())
        _fill(feature, indices, [*cells, None])
        if name in number_of and _is_sketched(feature):
            feature.SetField(SKETCHED, sketch_mark(place[0]))
        feature.SetGeometry(_shape(place))
        checked(layer.SetFeature(feature) if name in number_of else layer.CreateFeature(feature))
    checked(layer.SyncToDisk())


def follow_points(dataset: gdal.Dataset, table: OwnTable, amendment: Amendment, source: int) -> None:
    """`source` is the table's place among the job's layers of observations."""
    layer = checked(dataset.GetLayerByName(table.name))
    for number, ends in amendment.moved_sights(source).items():
        checkpoint()
        feature = checked(layer.GetFeature(number))
        line = feature.GetGeometryRef()
        vertices = np.array((line and line.GetPoints()) or np.zeros((0, 2)))[:, :2]
        feature.SetGeometry(_shape(amendment.followed(ends, vertices)))
        checked(layer.SetFeature(feature))
    for number in amendment.bearings_off(source):
        indices = _field_indices(layer, table, {"use": "O", "reason": "O"})
        feature = checked(layer.GetFeature(number))
        _fill(feature, indices, ["no", former_frame_reason()])
        checked(layer.SetFeature(feature))
    checked(layer.SyncToDisk())


def append_observations(
    dataset: gdal.Dataset, table: OwnTable, sheet: Sheet, crs: QgsCoordinateReferenceSystem
) -> None:
    layer = dataset.GetLayerByName(table.name)
    if layer is None:
        layer = create_layer(dataset, table.name, sheet, crs, [])
    indices = _field_indices(layer, table, _kinds(sheet))
    for cells, line in zip(sheet_rows(sheet), sheet.shapes):
        feature = ogr.Feature(layer.GetLayerDefn())
        _fill(feature, indices, cells)
        feature.SetGeometry(_shape(line))
        checked(layer.CreateFeature(feature))
    checked(layer.SyncToDisk())


def recompute_extent(dataset: gdal.Dataset, name: str) -> None:
    """GDAL only ever widens it, so that “Zoom to Layer” would still take in the place that a survey has left."""
    run_sql(dataset, f"RECOMPUTE EXTENT ON {name}")  # not SQL: GDAL takes the rest of the line as a layer's name


def declare_crs(dataset: gdal.Dataset, names: Sequence[str], crs: QgsCoordinateReferenceSystem) -> None:
    """The coordinates stay as they are. Do it last, since GDAL goes on writing the CRS that it knows."""
    checked(checked(dataset.CreateLayer(_SCRATCH_TABLE, spatial_reference(dataset, crs), ogr.wkbPoint)).SyncToDisk())
    (number,) = run_sql(dataset, f"SELECT srs_id + 0 FROM gpkg_contents WHERE table_name = '{_SCRATCH_TABLE}'")  # nosec B608
    delete_layer(dataset, _SCRATCH_TABLE)
    for name in names:
        text, table = name.replace("'", "''"), name.replace('"', '""')
        for register in ("gpkg_contents", "gpkg_geometry_columns"):
            run_sql(dataset, f"UPDATE {register} SET srs_id = {number} WHERE table_name = '{text}'")  # nosec B608
        run_sql(dataset, f'UPDATE "{table}" SET geom = SetSRID(geom, {number}) WHERE geom IS NOT NULL')  # nosec B608
