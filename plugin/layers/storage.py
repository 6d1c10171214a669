"""Sheets into GeoPackages and Shapefiles. What was there before stays whole if writing fails or is cancelled."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeVar

from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.sheets.sheet import LINE, NONE, POINT, POLYGON, Sheet
from ...solver.writing.cells import sheet_rows
from ...solver.writing.files import replacing, sibling
from ..compat import crs_definition
from .building import empty_layer, geometry_of
from .reprojection import Reprojection
from .styles import FORMAT, apply_style

_SHAPES = {POINT: ogr.wkbPoint, LINE: ogr.wkbLineString, POLYGON: ogr.wkbPolygon, NONE: ogr.wkbNone}
_TYPES = {"f": ogr.OFTReal, "i": ogr.OFTInteger64, "b": ogr.OFTInteger, "O": ogr.OFTString}
# The table in which QGIS keeps a GeoPackage's styles, and its text fields.
_STYLE_TABLE = "layer_styles"
_STYLE_FIELDS = (
    "f_table_catalog",
    "f_table_schema",
    "f_table_name",
    "f_geometry_column",
    "styleName",
    "styleQML",
    "styleSLD",
    "description",
    "owner",
    "ui",
)
RESULT_TABLES = {
    "points": "adjusted_points",
    "observations": "corrections",
    "ellipses": "error_ellipses",
    "relative": "relative_ellipses",
    "problems": "problem_points",
}

Answer = TypeVar("Answer")


def _checked(answer: Answer | None) -> Answer:
    """GDAL reports failure by a code or by None, unless some other code has switched its exceptions on."""
    if answer is None or (isinstance(answer, int) and answer != ogr.OGRERR_NONE):
        raise RuntimeError(gdal.GetLastErrorMsg())
    return answer


def style_of(sheet: Sheet, crs: QgsCoordinateReferenceSystem) -> str:
    """As QML. On the main thread only."""
    document = QDomDocument()
    empty_layer(sheet, crs).exportNamedStyle(document)
    return str(document.toString())


def _spatial_reference(dataset: gdal.Dataset, crs: QgsCoordinateReferenceSystem) -> osr.SpatialReference | None:
    if crs.isValid():
        reference = osr.SpatialReference(crs_definition(crs))
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        return reference
    if dataset.GetDriver().GetDescription() == "GPKG":  # GDAL would mark a layer without a CRS as geographic
        return osr.SpatialReference('LOCAL_CS["Undefined Cartesian SRS"]')
    return None


def _write_layer(
    dataset: gdal.Dataset, name: str, sheet: Sheet, reprojection: Reprojection, options: list[str]
) -> None:
    reference = _spatial_reference(dataset, reprojection.crs)
    layer = _checked(dataset.CreateLayer(name, reference, _SHAPES[sheet.geometry], options))
    for column in sheet.columns:
        _checked(layer.CreateField(ogr.FieldDefn(column.name, _TYPES[column.values.dtype.kind])))
    for index, row in enumerate(sheet_rows(sheet)):
        feature = ogr.Feature(layer.GetLayerDefn())
        for field_index, value in enumerate(row):
            if value is not None:
                feature.SetField(field_index, value)
        if sheet.geometry != NONE:
            geometry = geometry_of(sheet.geometry, sheet.shapes[index], reprojection)
            if not geometry.isNull():
                feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(geometry.asWkb())))
        _checked(layer.CreateFeature(feature))
    _checked(layer.SyncToDisk())


def _create_style_table(dataset: gdal.Dataset) -> ogr.Layer:
    table = _checked(dataset.CreateLayer(_STYLE_TABLE, None, ogr.wkbNone, ["FID=id"]))
    for name in _STYLE_FIELDS:
        _checked(table.CreateField(ogr.FieldDefn(name, ogr.OFTString)))
    default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    default.SetSubType(ogr.OFSTBoolean)
    _checked(table.CreateField(default))
    _checked(table.CreateField(ogr.FieldDefn("update_time", ogr.OFTDateTime)))
    return table


def _write_styles(dataset: gdal.Dataset, styles: Mapping[str, str]) -> None:
    table = dataset.GetLayerByName(_STYLE_TABLE)
    if table is None:
        table = _create_style_table(dataset)
    replaced_ids = [row.GetFID() for row in table if row["f_table_name"] in styles]
    for row_id in replaced_ids:
        _checked(table.DeleteFeature(row_id))
    for name, style in styles.items():
        values = {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": "geom",
            "styleName": name,
            "styleQML": style,
            "useAsDefault": 1,
        }
        row = ogr.Feature(table.GetLayerDefn())
        for field, value in values.items():
            row.SetField(field, value)
        _checked(table.CreateFeature(row))


def _fill_geopackage(
    dataset: gdal.Dataset, sheets: Mapping[str, Sheet], styles: Mapping[str, str], reprojection: Reprojection
) -> None:
    _checked(dataset.StartTransaction())
    try:
        for name, sheet in sheets.items():
            options = ["OVERWRITE=YES", f"DESCRIPTION={sheet.title} (Trigpoint format {FORMAT})"]
            _write_layer(dataset, name, sheet, reprojection, options)
        _write_styles(dataset, styles)
    except BaseException:
        dataset.RollbackTransaction()
        raise
    _checked(dataset.CommitTransaction())


def _refusal(path: Path, error: RuntimeError) -> TrigpointError:
    text = tr("{name} cannot be written: {cause}. Choose another place, or close the program that holds it.")
    return TrigpointError(text.format(name=path, cause=str(error) or tr("it is no GeoPackage")))


def write_geopackage(
    path: str | Path,
    sheets: Mapping[str, Sheet],
    styles: Mapping[str, str],
    reprojection: Reprojection,
    overwrite: bool = True,
) -> None:
    """An existing file is changed in one transaction, since QGIS may have its other layers open."""
    path = Path(path)
    try:
        if path.exists():
            dataset = _checked(gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"]))
            if not overwrite:
                _refuse_taken_names(dataset, sheets, path)
            _fill_geopackage(dataset, sheets, styles, reprojection)
        else:
            with replacing(path) as temporary:
                _fill_geopackage(_new_geopackage(temporary), sheets, styles, reprojection)
    except RuntimeError as error:
        raise _refusal(path, error) from None


def _new_geopackage(path: Path) -> gdal.Dataset:
    """GDAL closes a dataset when Python lets go of it, which must happen before the file is moved into place."""
    no_raster = (0, 0, 0, gdal.GDT_Unknown)  # columns, rows, bands and their type
    return _checked(gdal.GetDriverByName("GPKG").Create(str(path), *no_raster))


def _refuse_taken_names(dataset: gdal.Dataset, names: Iterable[str], path: Path) -> None:
    taken = [name for name in names if dataset.GetLayerByName(name) is not None]
    if taken:
        raise TrigpointError(
            tr("{name} already holds the layers {names}. Choose another file.", name=path.name, names=listing(taken))
        )


def write_shapefiles(path: str | Path, sheets: Mapping[str, Sheet], reprojection: Reprojection) -> None:
    """The first sheet goes to `path`, and the others beside it."""
    try:
        with replacing(path) as temporary:
            for index, (name, sheet) in enumerate(sheets.items()):
                _write_shapefile(temporary if index == 0 else sibling(temporary, name), sheet, reprojection)
    except RuntimeError as error:
        raise _refusal(Path(path), error) from None


def _write_shapefile(path: Path, sheet: Sheet, reprojection: Reprojection) -> None:
    dataset = _checked(ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(path)))
    _write_layer(dataset, path.stem, sheet, reprojection, ["ENCODING=UTF-8"])


def stored_layer(path: str | Path, name: str, sheet: Sheet, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(f"{path}|layername={name}", sheet.title, "ogr", options)
    layer.setCrs(crs)
    apply_style(layer, sheet)
    return layer
