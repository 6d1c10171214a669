"""Raster layers as the solver's grids, and its grids as shaded GeoTIFFs."""

from __future__ import annotations

import functools
import math

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRectangle,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...solver.errors import TrigpointError
from ...solver.geometry.raster import Raster
from ...solver.language import tr
from ...solver.network.model import Network
from ...solver.progress import checkpoint
from ...solver.tools.parameters import RasterReader
from ...solver.writing.files import replacing
from ..compat import crs_definition

MOST_CELLS = 4_000_000  # cells are read one by one; a finer raster is thinned to this many
NARROW_MARGIN = 3  # cells around the points, enough to interpolate
WIDE_MARGIN = 300  # where some points have no coordinates yet, and may lie well outside the others
NO_DATA = -1  # no semi-axis is negative
BEST_PERCENTILE = 1  # the very best cells lie on control points, and say nothing of the rest
CLASS_FACTORS = (1.25, 1.6, 2.5, 5, 12)  # times the best precision: narrow classes where it is good
CLASS_COLOURS = ("#0072b2", "#56b4e9", "#bfe3f5", "#f7e7b0", "#e69f00", "#d55e00")


class RasterSnapshot:
    """Taken on the main thread, and read in the background."""

    def __init__(self, layer: QgsRasterLayer) -> None:
        self.name = layer.name()
        self.crs = layer.crs()
        self._provider = layer.dataProvider().clone()

    def reader(self, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext) -> RasterReader:
        """For networks in `crs`."""
        return functools.partial(self.around, crs=crs, context=context)

    def around(
        self, network: Network, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
    ) -> Raster:
        """The cells under the network and a margin, on the raster's own grid."""
        placed = network.points.given[:, 0]
        places = network.points.coordinates[placed, :2]
        if not len(places) or not self._provider.xSize():
            raise TrigpointError(
                tr(
                    "The raster {name} needs cells of its own, and points with coordinates. Choose a file raster.",
                    name=self.name,
                )
            )
        box = QgsRectangle(*places.min(axis=0).tolist(), *places.max(axis=0).tolist())
        if crs.isValid() and self.crs.isValid():
            box = QgsCoordinateTransform(crs, self.crs, context).transformBoundingBox(box)
        return self._cells_under(box, NARROW_MARGIN if placed.all() else WIDE_MARGIN)

    def _cells_under(self, box: QgsRectangle, margin: int) -> Raster:
        whole = self._provider.extent()
        counts = np.array([self._provider.xSize(), self._provider.ySize()])
        cell_size = np.array([whole.width(), whole.height()]) / counts
        corner = np.array([whole.xMinimum(), whole.yMinimum()])
        first = np.floor(([box.xMinimum(), box.yMinimum()] - corner) / cell_size) - margin
        last = np.ceil(([box.xMaximum(), box.yMaximum()] - corner) / cell_size) + margin
        first = np.clip(first, 0, counts - 1)
        last = np.clip(last, first + 1, counts)
        thinning = max(1, np.sqrt((last - first).prod() / MOST_CELLS))
        columns, rows = np.ceil((last - first) / thinning).astype(int).tolist()
        west, south = (corner + first * cell_size).tolist()
        east, north = (corner + last * cell_size).tolist()
        values = self._values(QgsRectangle(west, south, east, north), columns, rows)
        return Raster(values, (west, south, east, north), crs_definition(self.crs), self.name)

    def _values(self, box: QgsRectangle, columns: int, rows: int) -> np.ndarray:
        block = self._provider.block(1, box, columns, rows)
        values = np.empty((rows, columns))
        for row in range(rows):
            checkpoint()
            values[row] = [
                np.nan if block.isNoData(row, column) else block.value(row, column) for column in range(columns)
            ]
        return values


def write_geotiff(raster: Raster, path: str) -> None:
    west, south, east, north = raster.extent
    rows, columns = raster.values.shape
    cells = np.nan_to_num(raster.values, nan=NO_DATA).astype(np.float32)
    with replacing(path) as temporary:
        dataset = gdal.GetDriverByName("GTiff").Create(str(temporary), columns, rows, 1, gdal.GDT_Float32)
        dataset.SetGeoTransform((west, (east - west) / columns, 0, north, 0, (south - north) / rows))
        dataset.SetProjection(raster.crs)
        dataset.GetRasterBand(1).SetNoDataValue(NO_DATA)
        dataset.WriteRaster(0, 0, columns, rows, cells.tobytes())
        del dataset  # GDAL writes on closing


def class_limits(precision: Raster) -> list[float]:
    """In millimetres, rounded to two digits."""
    best = float(np.nanpercentile(precision.values, BEST_PERCENTILE))
    return [float(f"{best * factor:.2g}") for factor in CLASS_FACTORS]


def shade(layer: QgsRasterLayer, limits: list[float]) -> None:
    labels = [f"≤ {limit:g} mm" for limit in limits]
    labels.append(f"> {limits[-1]:g} mm")
    ramp = QgsColorRampShader(0, limits[-1], None, QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(limit, QColor(colour), label)
            for limit, colour, label in zip([*limits, math.inf], CLASS_COLOURS, labels)
        ]
    )
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader))
    layer.renderer().setOpacity(0.75)
