"""Geoid grids that PROJ reads and interpolates: a file that the user gives, or the one that a CRS names."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from .grid_headers import GridHeader, read_header
from .projection import projection_of, reproject
from .raster import metres_of_degrees
from .vertical import can_run, height_operations, heights_by

USUAL_CELL = (1 / 60, 1 / 60)  # degrees, for a grid whose header is not understood
# Shares of a cell: the corners of a tiny square around a node, askew so that no two are alike at the grid's edge.
AROUND_A_NODE = 1e-6 * np.array([[1, 3], [3, -1], [-1, -3], [-3, 1]])
INSIDE_THE_EDGE = 1e-8  # of a cell
LARGEST_JUMP = 5e-4  # metres
_METRES = ("", "m", "metre", "metres", "meter", "meters")


@dataclass(frozen=True)
class GeoidGrid:
    """`pipeline` takes longitude and latitude in degrees, and a height of 0, to the geoid's height in metres.

    They are those of the header's `crs` where it names one, and else those of the points' own datum.
    """

    name: str
    pipeline: str
    header: GridHeader

    def sample(self, positions: np.ndarray, crs: str) -> np.ndarray:
        degrees = self._degrees(positions, crs)
        return np.where(self._lacks_a_node(degrees), np.nan, heights_by(self.pipeline, degrees))

    def _lacks_a_node(self, degrees: np.ndarray) -> np.ndarray:
        """Of the cell that each place is in. PROJ bridges a node without data silently, but its values jump there."""
        cell, south_west, last = self.header.cell, self.header.south_west, np.array(self.header.nodes) - 1
        offsets = degrees - south_west
        with np.errstate(invalid="ignore"):  # numpy 1.20 warns of a point that has no place yet
            offsets[:, 0] %= 360
        corners = np.floor(offsets / cell)
        inside = ((corners >= 0) & (corners < last)).all(axis=1)
        lacks = np.zeros(len(degrees), bool)
        if inside.any():
            cells, cell_of = np.unique(corners[inside] @ [1, 1j], return_inverse=True)
            nodes = np.column_stack([cells.real, cells.imag])[:, None] + [[0, 0], [0, 1], [1, 0], [1, 1]]
            probes = np.clip(nodes[:, :, None] + AROUND_A_NODE, INSIDE_THE_EDGE, last - INSIDE_THE_EDGE)
            heights = heights_by(self.pipeline, probes.reshape(-1, 2) * cell + south_west).reshape(probes.shape[:3])
            lacks[inside] = ~(np.ptp(heights, axis=2) < LARGEST_JUMP).all(axis=1)[cell_of]
        return lacks

    def cell_metres(self, positions: np.ndarray, crs: str) -> np.ndarray:
        return metres_of_degrees(self.header.cell, self._degrees(positions, crs))

    def _degrees(self, positions: np.ndarray, crs: str) -> np.ndarray:
        if self.header.crs:
            return reproject(positions, crs, self.header.crs)
        return np.degrees(projection_of(crs).to_geodetic(positions))


def open_grid(path: Path, name: str = "") -> GeoidGrid:
    name = name or path.name
    if not path.is_file():
        raise TrigpointError(tr("The geoid grid {name} is not there. Check the path.", name=path))
    whole_path = str(path.resolve())
    if "," in whole_path:
        text = tr("PROJ cannot open {name}, because its path has a comma. Rename the file or its folder.")
        raise TrigpointError(text.format(name=whole_path))
    quoted = whole_path.replace('"', '""')
    pipeline = (
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
        f'+step +proj=vgridshift +grids="{quoted}" +multiplier=1'
    )
    header = read_header(path)
    if header is None or not can_run(pipeline):
        text = tr(
            "PROJ cannot read {name} as a geoid grid. Give a GTX file, or a GeoTIFF in longitude and latitude with heights in metres."
        )
        raise TrigpointError(text.format(name=name))
    require_metres(name, header.unit)
    return GeoidGrid(name, pipeline, header)


def require_metres(name: str, unit: str) -> None:
    """`unit` is what a grid file states for its values, if anything."""
    if unit.strip().lower() not in _METRES:
        text = tr("The geoid grid {name} states the unit “{unit}” for its values. Give one in metres.")
        raise TrigpointError(text.format(name=name, unit=unit))


class CrsGeoid(NamedTuple):
    """The grid behind a CRS's heights, or else the file that PROJ lacks for them."""

    grid: GeoidGrid | None = None
    missing: str = ""


def geoid_of_crs(crs: str, middle: np.ndarray) -> CrsGeoid:
    """`middle` is the network's longitude and latitude in radians, since a datum may have a grid for each region."""
    if not projection_of(crs).height_unit:
        return CrsGeoid()
    longitude, latitude = (round(math.degrees(each), 2) for each in middle)
    return _geoid_at(crs, longitude, latitude)


@functools.lru_cache(maxsize=32)
def _geoid_at(crs: str, longitude: float, latitude: float) -> CrsGeoid:
    operations = height_operations(crs, longitude, latitude)
    for operation in operations:
        if operation.files:
            header = read_header(Path(operation.files[0])) or GridHeader(USUAL_CELL)
            names = ", ".join(Path(each).name for each in operation.files)
            return CrsGeoid(GeoidGrid(names, operation.pipeline, header._replace(crs="")))
    return CrsGeoid(missing=", ".join(operations[0].missing) if operations else "")
