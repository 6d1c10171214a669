"""Raster layers as the solver's grids."""

from __future__ import annotations

import contextlib
import functools
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsRasterLayer,
    QgsRectangle,
)

from ...solver.errors import TrigpointError
from ...solver.geometry.geoid_grids import open_grid, require_metres
from ...solver.geometry.raster import Raster
from ...solver.language import tr
from ...solver.network.model import Network, Surface
from ...solver.progress import checkpoint
from ...solver.tools.parameters import RasterReader
from ..compat import crs_definition

MOST_CELLS = 4_000_000  # cells are read one by one; a finer raster is thinned to this many
NARROW_MARGIN = 3  # cells around the points, enough to interpolate
WIDE_MARGIN = 300  # where some points have no coordinates yet, and may lie well outside the others


class RasterSnapshot:
    """Taken on the main thread, and read in the background."""

    def __init__(self, layer: QgsRasterLayer) -> None:
        self.name = layer.name()
        self.crs = layer.crs()
        self._provider = layer.dataProvider().clone()
        self._path = Path(layer.source())

    def reader(self, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext) -> RasterReader:
        """For networks in `crs`."""
        return functools.partial(self.around, crs=crs, context=context)

    def as_geoid(
        self, network: Network, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
    ) -> Surface:
        """Through PROJ, as outside QGIS. What PROJ cannot read, such as a grid in a projected CRS, goes through QGIS."""
        if self.crs.isGeographic():
            with contextlib.suppress(TrigpointError):
                return open_grid(self._path, self.name)
        require_metres(self.name, self._stated_unit())
        return self.around(network, crs, context)

    def _stated_unit(self) -> str:
        with contextlib.suppress(RuntimeError):
            if self._path.is_file() and (dataset := gdal.Open(str(self._path))) and dataset.RasterCount:
                return dataset.GetRasterBand(1).GetUnitType()
        return ""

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
        if self.crs.isGeographic() and box.xMaximum() < self._provider.extent().xMinimum():  # it runs on past 180°
            box = QgsRectangle(box.xMinimum() + 360, box.yMinimum(), box.xMaximum() + 360, box.yMaximum())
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
