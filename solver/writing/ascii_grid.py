"""A raster as an Esri ASCII grid, which needs no library to write, and which QGIS opens."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..geometry.raster import Raster
from .files import write_text

NO_DATA = -9999


def write_ascii_grid(raster: Raster, path: str | Path) -> None:
    write_text(path, _lines(raster))


def _lines(raster: Raster) -> Iterator[str]:
    west, south, east, north = raster.extent
    rows, columns = raster.values.shape
    width = (east - west) / columns
    height = (north - south) / rows
    yield f"ncols {columns}\nnrows {rows}\nxllcorner {west:.15g}\nyllcorner {south:.15g}\n"
    if width == height:
        yield f"cellsize {width:.15g}\n"
    else:  # GDAL's addition to the format
        yield f"dx {width:.15g}\ndy {height:.15g}\n"
    yield f"NODATA_value {NO_DATA}\n"
    for row in np.nan_to_num(raster.values, nan=NO_DATA):
        yield " ".join(f"{value:.7g}" for value in row.tolist()) + "\n"
