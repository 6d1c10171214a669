"""The points of a layer as it states them, before an adjustment has made anything of them."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.model import Network
from ...solver.network.settings import Settings
from ...solver.reading.tables.degrees import SEXAGESIMAL
from ...solver.reading.tables.headers import has_degrees, point_cells
from ...solver.reading.tables.point_units import ground_metres
from ...solver.reading.tables.points import has_lettered_axes, read_points
from ...solver.reading.tables.table import Table

EAST, NORTH, HEIGHT = range(3)


class PointRows:
    """`network` was read from the same layer, now or earlier. Rows are found by id, since feature ids change.

    `given` are the coordinates that count, and `drawn` are those on the map. `axis_of` has the fields that are read.
    """

    def __init__(self, table: Table, network: Network, settings: Settings) -> None:
        if not table.is_layer:
            text = tr("The fields of {name} have no names, so it cannot be edited. Import the file, and use that.")
            raise TrigpointError(text.format(name=table.name))
        self.table = table
        self.units = network.units
        self.metres = np.array([ground_metres(self.units)] * 2 + [network.metres[HEIGHT]])
        cells = point_cells(table, [])
        if has_degrees(cells) and not self.units.geographic and table.geometry is not None:
            cells.headers = {name: header for name, header in cells.headers.items() if name not in ("east", "north")}
        if any(cells.stated_unit(name) in SEXAGESIMAL for name in ("east", "north", "x", "y")):
            text = tr("{name} has degrees, minutes and seconds, so it cannot be edited. Import its file, and use that.")
            raise TrigpointError(text.format(name=table.name))
        self.headers = cells.headers
        self.points = read_points(cells, [], self.units, None, settings.snap_tolerance)
        self.ids: list[str] = self.points.ids.tolist()
        self.feature_ids: list[int] = self.points.row.tolist()
        self.row_of = {name: row for row, name in enumerate(self.ids)}
        self.repeated = {name for name, count in Counter(self.ids).items() if count > 1}

        self.given = self.points.coordinates
        self.axis_of = {"east": EAST, "north": NORTH, "height": HEIGHT}
        if has_lettered_axes(cells):
            self.axis_of = {"x": EAST, "y": NORTH, "height": HEIGHT}
            if self._has_north_first(network, settings):
                self.axis_of.update(x=NORTH, y=EAST)
                self.given = self.given[:, [NORTH, EAST, HEIGHT]]
        self.drawn = self.given
        if table.geometry is not None:
            self.drawn = np.where(np.isnan(table.geometry), self.given, table.geometry)

    def _has_north_first(self, network: Network, settings: Settings) -> bool:
        """Whether X is north: as the network was read."""
        rows = np.array([self.row_of.get(name, -1) for name in network.points.ids], np.int64)
        first = self.points.coordinates[rows[rows >= 0], :1]
        as_east, as_north = (first == network.points.coordinates[rows >= 0, :2]).sum(axis=0).tolist()
        return as_north > as_east or (as_north == as_east and settings.xy_order == "ne")
