"""What all files share that GDAL writes. Several of its drivers report success on a full disk."""

from __future__ import annotations

import errno
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.progress import checkpoint
from ...solver.sheets.sheet import LINE, NONE, POINT, POLYGON, Sheet
from ...solver.writing.cells import sheet_rows
from ...solver.writing.places import not_written, real_path
from ..compat import crs_definition
from .building import geometry_of
from .reprojection import Reprojection

_SHAPES = {POINT: ogr.wkbPoint, LINE: ogr.wkbLineString, POLYGON: ogr.wkbPolygon, NONE: ogr.wkbNone}
_TYPES = {"f": ogr.OFTReal, "i": ogr.OFTInteger64, "b": ogr.OFTInteger, "O": ogr.OFTString}
_BYTES_AT_A_TIME = 1 << 22
_AS_GOOD_AS_FULL = 100_000  # bytes; an empty GeoPackage takes about so many
ROWS_PER_CHECKPOINT = 1000

Answer = TypeVar("Answer")


def checked(answer: Answer | None) -> Answer:
    """GDAL reports failure by a code or by None, unless some other code has switched its exceptions on."""
    if answer is None or (isinstance(answer, int) and answer != ogr.OGRERR_NONE):
        raise RuntimeError(gdal.GetLastErrorMsg())
    return answer


def close(dataset: gdal.Dataset) -> None:
    """Now, and not when Python lets go of it: an error's traceback would keep the file open, and locked."""
    if not hasattr(dataset, "Close"):  # before GDAL 3.8
        dataset.__swig_destroy__(dataset)
        return
    try:
        dataset.Close()
    finally:
        if dataset.this is not None:  # after an error, GDAL 3.10 would free it a second time, and crash QGIS
            dataset.thisown = False


@contextmanager
def gdal_errors(path: Path) -> Iterator[None]:
    """Turns them into a refusal that names `path`."""
    gdal.ErrorReset()
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    except RuntimeError as error:
        if "database is locked" in str(error):
            text = tr(
                "{name} cannot be written: it is locked. Save or discard any edits to its layers, close the program "
                "that holds it, or choose another place."
            )
            raise TrigpointError(text.format(name=path)) from None
        raise not_written(path, _cause(path, str(error))) from None
    finally:
        gdal.PopErrorHandler()


def _cause(path: Path, message: str) -> str:
    """GDAL may tell only what followed from a full disk, and puts an SQL statement before SQLite's own words."""
    if not _has_room(real_path(path).parent):
        return tr("there is no room for it")
    return re.split(r"failed: |\):\n", message)[-1] or tr("it does not read back")


def _has_room(folder: Path) -> bool:
    """By trial, since a quota or a limit on a file's size does not show in the free space."""
    trial = folder / f".trigpoint-{uuid.uuid4().hex[:8]}"
    try:
        trial.write_bytes(bytes(_AS_GOOD_AS_FULL))
    except OSError as error:
        return error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
    finally:
        with suppress(OSError):
            trial.unlink()
    return True


@contextmanager
def in_memory(path: Path) -> Iterator[str]:
    """Gives a name in GDAL's memory. What is made there goes to `path` and beside it by Python, which tells of failure."""
    folder = f"/vsimem/trigpoint-{uuid.uuid4().hex}"
    gdal.Mkdir(folder, 0o755)
    try:
        yield f"{folder}/{path.name}"
        names = gdal.ReadDir(folder) or []
        for name in names:
            is_main = len(names) == 1 or name.lower() == path.name.lower()  # some writers change the ending
            _copy_to_disk(f"{folder}/{name}", path if is_main else path.with_name(name))
    finally:
        gdal.RmdirRecursive(folder)


def _copy_to_disk(name: str, path: Path) -> None:
    source = checked(gdal.VSIFOpenL(name, "rb"))
    try:
        with path.open("wb") as file:
            while piece := gdal.VSIFReadL(1, _BYTES_AT_A_TIME, source):
                file.write(piece)
    finally:
        gdal.VSIFCloseL(source)


def create_layer(
    dataset: gdal.Dataset, name: str, sheet: Sheet, crs: QgsCoordinateReferenceSystem, options: list[str]
) -> ogr.Layer:
    layer = checked(dataset.CreateLayer(name, spatial_reference(dataset, crs), _SHAPES[sheet.geometry], options))
    for column in sheet.columns:
        add_field(layer, column.name, column.values.dtype.kind)
    return layer


def spatial_reference(dataset: gdal.Dataset, crs: QgsCoordinateReferenceSystem) -> osr.SpatialReference | None:
    if crs.isValid():
        reference = osr.SpatialReference(crs_definition(crs))
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        return reference
    if dataset.GetDriver().GetDescription() == "GPKG":  # GDAL would mark a layer without a CRS as geographic
        return osr.SpatialReference('LOCAL_CS["Undefined Cartesian SRS"]')
    return None


def fill_layer(layer: ogr.Layer, sheet: Sheet, reprojection: Reprojection) -> None:
    for feature in ogr_features(layer, sheet, reprojection):
        checked(layer.CreateFeature(feature))
    checked(layer.SyncToDisk())


def ogr_features(layer: ogr.Layer, sheet: Sheet, reprojection: Reprojection) -> Iterator[ogr.Feature]:
    """For a layer whose first fields are the sheet's."""
    definition = layer.GetLayerDefn()
    for index, row in enumerate(sheet_rows(sheet)):
        feature = ogr.Feature(definition)
        for field_index, value in enumerate(row):
            if value is not None:
                feature.SetField(field_index, value)
        if sheet.geometry != NONE:
            set_geometry(feature, geometry_of(sheet.geometry, sheet.shapes[index], reprojection))
        yield feature


def set_geometry(feature: ogr.Feature, geometry: QgsGeometry) -> None:
    if not geometry.isNull():
        feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(geometry.asWkb())))


def add_field(layer: ogr.Layer, name: str, kind: str) -> None:
    """`kind` is numpy's letter."""
    checked(layer.CreateField(ogr.FieldDefn(name, _TYPES[kind])))


def field_names(layer: ogr.Layer) -> list[str]:
    return [field.GetName() for field in layer.schema]


def layers_of(dataset: gdal.Dataset) -> list[ogr.Layer]:
    return [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]


def read_back(path: Path, rows: int, layer_name: str = "") -> None:
    """Reads every row of the file, or of one layer in it."""
    if not rows:
        return  # several formats cannot be opened without one
    dataset = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR))
    try:
        layers = [checked(dataset.GetLayerByName(layer_name))] if layer_name else layers_of(dataset)
        found = sum(map(_readable_rows, layers))
    finally:
        close(dataset)
    if found != rows:
        raise RuntimeError(tr("it reads back with {found} rows in place of {count}", found=found, count=rows))


def _readable_rows(layer: ogr.Layer) -> int:
    count = 0
    for count, _ in enumerate(layer, 1):
        if count % ROWS_PER_CHECKPOINT == 0:
            checkpoint()
    return count
