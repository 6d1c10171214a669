"""A raster as an Esri ASCII grid, which needs no library to write, and which QGIS opens."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..geometry.projection import esri_definition
from ..geometry.raster import Raster
from ..language import tr
from .files import FileSet

NO_DATA = -9999


def write_ascii_grid(files: FileSet, path: Path, raster: Raster) -> None:
    """With its CRS in a `.prj` beside it."""
    definition = esri_definition(raster.crs) if raster.crs else ""
    if raster.crs and not definition:
        files.warnings.append(tr("{name} has no .prj, which cannot describe its CRS.", name=path.name))
    with files.writing(path) as temporary:
        with temporary.open("w", encoding="ascii", newline="") as file:
            file.writelines(_lines(raster))
        if definition:
            temporary.with_suffix(".prj").write_text(definition, encoding="utf-8")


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
