"""A raster in the format that its file's ending names, and else as GeoTIFF."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterFileWriter

from ...solver.errors import TrigpointError
from ...solver.geometry.raster import Raster
from ...solver.language import tr
from ...solver.writing.ascii_grid import write_ascii_grid
from ...solver.writing.files import FileSet
from .gdal_files import checked, close, gdal_errors, in_memory
from .geopackage_contents import stored_tables

NO_DATA = -1  # no semi-axis is negative


def write_raster(files: FileSet, path: Path, raster: Raster) -> None:
    ending = path.suffix.lower()
    if ending == ".asc":
        write_ascii_grid(files, path, raster)
        return
    if ending == ".gpkg":
        _refuse_if_it_holds_more(path)
    driver = gdal.GetDriverByName(QgsRasterFileWriter.driverForExtension(ending[1:]) or "GTiff")
    cells = np.nan_to_num(raster.values, nan=NO_DATA).astype(np.float32)
    with files.writing(path) as temporary, gdal_errors(path):
        with in_memory(temporary) as name:
            try:
                close(checked(driver.CreateCopy(name, _dataset(raster, cells), strict=True)))
            except RuntimeError:
                raise _unsuited(path) from None
        if _read_cells(temporary) != cells.tobytes():
            raise _unsuited(path)


def _dataset(raster: Raster, cells: np.ndarray) -> gdal.Dataset:
    west, south, east, north = raster.extent
    rows, columns = cells.shape
    dataset = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((west, (east - west) / columns, 0, north, 0, (south - north) / rows))
    dataset.SetProjection(raster.crs)
    dataset.GetRasterBand(1).SetNoDataValue(NO_DATA)
    dataset.WriteRaster(0, 0, columns, rows, cells.tobytes())
    return dataset


def _read_cells(path: Path) -> bytes:
    dataset = checked(gdal.OpenEx(str(path), gdal.OF_RASTER))
    try:
        return bytes(dataset.GetRasterBand(1).ReadRaster(buf_type=gdal.GDT_Float32) or b"")
    finally:
        close(dataset)


def _unsuited(path: Path) -> TrigpointError:
    return TrigpointError(tr("{name} would not read back with the raster's values. Choose a .tif file.", name=path))


def _refuse_if_it_holds_more(path: Path) -> None:
    """A raster takes the whole file."""
    if any(table.fields or table.name != path.stem for table in stored_tables(path).values()):
        raise TrigpointError(tr("{name} holds other layers, which would be lost. Choose a .tif file.", name=path))
