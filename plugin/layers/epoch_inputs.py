"""The layers of a job, read as epochs. Those among its observations that list coordinates are epochs too."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from qgis.core import QgsWkbTypes

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import Settings
from ...solver.reading.epochs.lists import is_measured_list
from ...solver.reading.epochs.pieces import Piece, pieces_of
from ...solver.reading.epochs.reader import Series, epochs_of_layers
from ...solver.reading.formats import is_list
from ...solver.reading.tables.table import Table
from .inputs import Inputs
from .reading import Snapshot


class EpochInputs(Inputs):
    def _table_of(self, snapshot: Snapshot) -> Table:
        if snapshot is self.points or snapshot.shape != QgsWkbTypes.GeometryType.PointGeometry:
            return super()._table_of(snapshot)
        table = snapshot.table(self.crs, self.context, points=True)
        if not is_list(table):
            return replace(table, geometry=None)
        if snapshot.crs.isValid() and self.crs.isValid() and snapshot.crs != self.crs:
            text = tr(
                "it is in another CRS than the points, and the error of a transformation would pass for movement. "
                "Bring both into one CRS."
            )
            raise TrigpointError(table.fault(None, text))
        return table

    def _are_points_an_epoch(self) -> bool:
        """By the rule for files: they state their precision, and stand among lists or beside a single epoch."""
        tables = self.observation_tables()
        places = self.points.places[:1]
        is_given_twice = any(
            each.layer_id == self.points.layer_id != "" or (places and each.places[:1] == places)
            for each in self.observations
        )
        if is_given_twice or not is_measured_list(self.point_table()):
            return False
        return all(map(is_list, tables)) or len(pieces_of(tables, by_source_file=True)) < 2

    def epoch_tables(self) -> list[Table]:
        return [*([self.point_table()] if self._are_points_an_epoch() else []), *self.observation_tables()]

    def pieces(self) -> list[Piece]:
        """As a job has them, in which each imported file is one. Their rows are those of `epoch_tables`."""
        return pieces_of(self.epoch_tables(), by_source_file=True)

    def series(
        self, settings: Settings, dates: Sequence[str], skipped: Collection[str] = (), by_source_file: bool = False
    ) -> Series:
        tables = self.epoch_tables()
        network = self._network_of([table for table in tables if not is_list(table)], settings)
        series = epochs_of_layers(network, tables, settings, dates, skipped, by_source_file)
        if tables and tables[0] is self.point_table():
            text = tr("it states the precision of its coordinates, and is taken as an epoch.")
            series.notes.insert(0, tables[0].fault(None, text, "reading"))
        return series.with_files(self._source_files()).with_group_scales(self.group_scales)
