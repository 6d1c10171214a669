"""The table in which QGIS keeps a GeoPackage's styles. Those that the user saved there stay."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ...solver.sheets.sheet import Sheet
from .building import empty_layer
from .gdal_files import checked

STYLE_TABLE = "layer_styles"
_TEXT_FIELDS = (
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


def style_of(sheet: Sheet, crs: QgsCoordinateReferenceSystem) -> str:
    """As QML. On the main thread only."""
    return present_style(empty_layer(sheet, crs))


def present_style(layer: QgsVectorLayer) -> str:
    document = QDomDocument()
    layer.exportNamedStyle(document)
    return str(document.toString())


def remove_own_styles(dataset: gdal.Dataset, layer_names: Iterable[str]) -> None:
    """QGIS saves each style as SLD too, and Trigpoint does not."""
    table = dataset.GetLayerByName(STYLE_TABLE)
    if table is None:
        return
    names = set(layer_names)
    rows = [row for row in table if row["f_table_name"] in names and row["styleName"] in names]
    for row in rows:
        if not row["styleSLD"]:
            checked(table.DeleteFeature(row.GetFID()))


def write_styles(dataset: gdal.Dataset, styles: Mapping[str, str]) -> None:
    if not styles:
        return
    table = dataset.GetLayerByName(STYLE_TABLE)
    if table is None:
        table = _create_table(dataset)
    with_a_default = {row["f_table_name"] for row in table if row["useAsDefault"]}
    for name, style in styles.items():
        values = {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": "geom",
            "styleName": name,
            "styleQML": style,
            "useAsDefault": int(name not in with_a_default),
        }
        row = ogr.Feature(table.GetLayerDefn())
        for field, value in values.items():
            row.SetField(field, value)
        checked(table.CreateFeature(row))


def _create_table(dataset: gdal.Dataset) -> ogr.Layer:
    table = checked(dataset.CreateLayer(STYLE_TABLE, None, ogr.wkbNone, ["FID=id"]))
    for name in _TEXT_FIELDS:
        checked(table.CreateField(ogr.FieldDefn(name, ogr.OFTString)))
    default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    default.SetSubType(ogr.OFSTBoolean)
    checked(table.CreateField(default))
    checked(table.CreateField(ogr.FieldDefn("update_time", ogr.OFTDateTime)))
    return table
