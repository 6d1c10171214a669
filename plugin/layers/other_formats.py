"""A sheet in any other format that QGIS writes, such as CSV, GeoJSON, KML or a spreadsheet."""

from __future__ import annotations

import re
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsCoordinateTransformContext, QgsFeatureSink, QgsGeometry, QgsVectorFileWriter

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.sheets.sheet import Sheet
from ...solver.writing.csv_tables import FORMULA_START, with_places_in_fields, without_formulas
from ...solver.writing.files import FileSet
from .building import WKB_TYPES, features_of, fields_of
from .gdal_files import checked, gdal_errors, in_memory, layers_of, read_back
from .reprojection import Reprojection

_WITHOUT_SHAPES = (".csv", ".xlsx", ".ods")
_WITH_SEVERAL_TABLES = (".sqlite", ".xlsx", ".ods")
_FORMULA_STARTS = {".csv": FORMULA_START, ".ods": ("of:=",)}  # GDAL writes all other text as text
_SQLITE_OWN = re.compile(
    r"(sqlite_|idx_|spatial_ref_sys|spatialite_|knn).*|.*geometry_columns.*|spatialindex|elementarygeometries|sql_statements_log|data_licenses",
    re.IGNORECASE,
)
_IN_WHOLE_STEPS = (".tab", ".mif")  # MapInfo divides a layer's bounds into two billion steps: centimetres, by default
_DRIVERS = {".mif": "MapInfo MIF"}  # QGIS would write a TAB file


def suited_to(path: Path, sheet: Sheet) -> Sheet:
    ending = path.suffix.lower()
    if ending in _WITHOUT_SHAPES:
        sheet = with_places_in_fields(sheet)
    if ending in _FORMULA_STARTS:
        sheet = without_formulas(sheet, _FORMULA_STARTS[ending])
    return sheet


def write_other_format(
    files: FileSet,
    path: Path,
    sheet: Sheet,
    reprojection: Reprojection,
    context: QgsCoordinateTransformContext,
    encoding: str,
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    ending = path.suffix.lower()
    options.driverName = _DRIVERS.get(ending) or QgsVectorFileWriter.driverForExtension(ending[1:])
    options.fileEncoding = encoding
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if ending in _IN_WHOLE_STEPS:
        options.layerOptions = [*options.layerOptions, *_tight_bounds(sheet, reprojection)]
    with files.writing(path) as temporary, gdal_errors(path):
        _refuse_if_it_holds_more(path)
        with in_memory(temporary) as name:
            _write(name, suited_to(path, sheet), reprojection, context, options)
        if _can_be_read(options.driverName):
            try:
                read_back(temporary, len(sheet))
            except RuntimeError:  # Python has put it on the disk, so the format is at fault
                text = tr("{name} would not read back in this format. Choose a GeoPackage, a Shapefile or CSV.")
                raise TrigpointError(text.format(name=path)) from None


def _tight_bounds(sheet: Sheet, reprojection: Reprojection) -> list[str]:
    """With room around, for what is drawn later."""
    bounds = QgsGeometry.collectGeometry(
        [each.geometry() for each in features_of(sheet, reprojection) if each.hasGeometry()]
    ).boundingBox()
    if bounds.isNull():
        return []
    least_room = 0.01 if reprojection.crs.isGeographic() else 1000  # about a kilometre
    bounds.grow(max(bounds.width(), bounds.height(), least_room))
    return [f"BOUNDS={bounds.xMinimum()},{bounds.yMinimum()},{bounds.xMaximum()},{bounds.yMaximum()}"]


def _write(
    name: str,
    sheet: Sheet,
    reprojection: Reprojection,
    context: QgsCoordinateTransformContext,
    options: QgsVectorFileWriter.SaveVectorOptions,
) -> None:
    fields = fields_of(sheet, with_aliases=False)
    writer = QgsVectorFileWriter.create(name, fields, WKB_TYPES[sheet.geometry], reprojection.crs, context, options)
    try:
        if writer.hasError():
            text = tr("{name} cannot hold this layer: {cause}. Choose a GeoPackage, or export from the Results tab.")
            raise TrigpointError(text.format(name=Path(name).name, cause=" ".join(writer.errorMessage().split())))
        for feature in features_of(sheet, reprojection):
            if not writer.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise RuntimeError(writer.errorMessage())
    finally:
        del writer  # which closes the file


def _can_be_read(driver_name: str) -> bool:
    """Not so a dump of SQL statements."""
    driver = gdal.GetDriverByName(driver_name)
    return driver is None or driver.GetMetadataItem(gdal.DCAP_OPEN) == "YES"


def _count_of_tables(path: Path) -> int:
    if gdal.IdentifyDriver(str(path)) is None:
        return 0
    if path.suffix.lower() == ".sqlite":  # beside tables with shapes, GDAL lists none without
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=["LIST_ALL_TABLES=YES"])
        return sum(not _SQLITE_OWN.fullmatch(layer.GetName()) for layer in layers_of(checked(dataset)))
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    return 0 if dataset is None else int(dataset.GetLayerCount())


def _refuse_if_it_holds_more(path: Path) -> None:
    if path.suffix.lower() in _WITH_SEVERAL_TABLES and _count_of_tables(path) > 1:
        raise TrigpointError(
            tr("{name} holds several tables, which would all be lost. Choose another name, or a GeoPackage.", name=path)
        )
