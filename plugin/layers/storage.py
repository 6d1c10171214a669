"""Sheets into GeoPackages and Shapefiles. What was there before stays whole if writing fails or is cancelled."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.sheets.sheet import LINE, NONE, POINT, POLYGON, Sheet
from ...solver.writing.cells import sheet_rows
from ...solver.writing.files import replacing, sibling
from ..compat import crs_definition
from .building import Target, empty_layer, geometry_of
from .styles import dress

_SHAPES = {POINT: ogr.wkbPoint, LINE: ogr.wkbLineString, POLYGON: ogr.wkbPolygon, NONE: ogr.wkbNone}
_TYPES = {"f": ogr.OFTReal, "i": ogr.OFTInteger64, "b": ogr.OFTInteger, "O": ogr.OFTString}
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


def _must(outcome: Any) -> Any:
    """GDAL reports failure by a code or by None, unless some other code has switched its exceptions on."""
    if outcome is None or (isinstance(outcome, int) and outcome):
        raise RuntimeError(gdal.GetLastErrorMsg())
    return outcome


def style_of(sheet: Sheet, crs: QgsCoordinateReferenceSystem) -> str:
    """On the main thread only."""
    document = QDomDocument()
    empty_layer(sheet, crs).exportNamedStyle(document)
    return str(document.toString())


def _write_layer(dataset: Any, name: str, sheet: Sheet, target: Target, options: list[str]) -> None:
    # GDAL would mark a GeoPackage layer without a CRS as geographic.
    reference = (
        osr.SpatialReference('LOCAL_CS["Undefined Cartesian SRS"]')
        if dataset.GetDriver().GetDescription() == "GPKG"
        else None
    )
    if target.crs.isValid():
        reference = osr.SpatialReference(crs_definition(target.crs))
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    layer = _must(dataset.CreateLayer(name, reference, _SHAPES[sheet.geometry], options))
    for column in sheet.columns:
        _must(layer.CreateField(ogr.FieldDefn(column.name, _TYPES[column.values.dtype.kind])))
    for index, row in enumerate(sheet_rows(sheet)):
        feature = ogr.Feature(layer.GetLayerDefn())
        for place, value in enumerate(row):
            if value is not None:
                feature.SetField(place, value)
        if (
            sheet.geometry != NONE
            and not (geometry := geometry_of(sheet.geometry, sheet.shapes[index], target)).isNull()
        ):
            feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(geometry.asWkb())))
        _must(layer.CreateFeature(feature))
    _must(layer.SyncToDisk())


def _write_styles(dataset: Any, styles: Mapping[str, str]) -> None:
    table = dataset.GetLayerByName("layer_styles")
    if table is None:
        table = _must(dataset.CreateLayer("layer_styles", None, ogr.wkbNone, ["FID=id"]))
        for name in _STYLE_FIELDS:
            _must(table.CreateField(ogr.FieldDefn(name, ogr.OFTString)))
        default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
        default.SetSubType(ogr.OFSTBoolean)
        _must(table.CreateField(default))
        _must(table.CreateField(ogr.FieldDefn("update_time", ogr.OFTDateTime)))
    for stale in [row.GetFID() for row in table if row["f_table_name"] in styles]:
        _must(table.DeleteFeature(stale))
    for name, style in styles.items():
        row = ogr.Feature(table.GetLayerDefn())
        for field, value in zip((*_STYLE_FIELDS[:6], "useAsDefault"), ("", "", name, "geom", name, style, 1)):
            row.SetField(field, value)
        _must(table.CreateFeature(row))


def _fill_geopackage(dataset: Any, sheets: Mapping[str, Sheet], styles: Mapping[str, str], target: Target) -> None:
    _must(dataset.StartTransaction())
    try:
        for name, sheet in sheets.items():
            _write_layer(
                dataset, name, sheet, target, ["OVERWRITE=YES", f"DESCRIPTION={sheet.title} (Trigpoint format 1)"]
            )
        _write_styles(dataset, styles)
    except BaseException:
        dataset.RollbackTransaction()
        raise
    _must(dataset.CommitTransaction())


def _refusal(path: Path, error: RuntimeError) -> TrigpointError:
    text = tr("{name} cannot be written: {cause}. Choose another place, or close the program that holds it.")
    return TrigpointError(text.format(name=path, cause=str(error) or tr("it is no GeoPackage")))


def write_geopackage(
    path: str | Path, sheets: Mapping[str, Sheet], styles: Mapping[str, str], target: Target, overwrite: bool = True
) -> None:
    """An existing file is changed in one transaction, since QGIS may have its other layers open."""
    path = Path(path)
    try:
        if not path.exists():
            with replacing(path) as temporary:
                _fill_geopackage(
                    _must(gdal.GetDriverByName("GPKG").Create(str(temporary), 0, 0, 0, gdal.GDT_Unknown)),
                    sheets,
                    styles,
                    target,
                )
            return
        dataset = _must(gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"]))
        if not overwrite and (taken := [name for name in sheets if dataset.GetLayerByName(name) is not None]):
            raise TrigpointError(
                tr(
                    "{name} already holds the layers {names}. Choose another file.",
                    name=path.name,
                    names=listing(taken),
                )
            )
        _fill_geopackage(dataset, sheets, styles, target)
    except RuntimeError as error:
        raise _refusal(path, error) from None


def write_shapefiles(path: str | Path, sheets: Mapping[str, Sheet], target: Target) -> None:
    try:
        with replacing(path) as temporary:
            for place, (key, sheet) in enumerate(sheets.items()):
                own = sibling(temporary, key) if place else temporary
                _write_layer(
                    _must(ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(own))),
                    own.stem,
                    sheet,
                    target,
                    ["ENCODING=UTF-8"],
                )
    except RuntimeError as error:
        raise _refusal(Path(path), error) from None


def stored_layer(path: str | Path, name: str, sheet: Sheet, crs: QgsCoordinateReferenceSystem) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(f"{path}|layername={name}", sheet.title, "ogr", options)
    layer.setCrs(crs)
    dress(layer, sheet)
    return layer
