"""The layers of one job, read as a network."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsRasterLayer,
)

from ...solver.network.model import Kind, Network
from ...solver.network.settings import Settings
from ...solver.reading.tables.reader import read_network
from ...solver.reading.tables.table import Table
from ..compat import crs_definition
from .origins import places_of
from .rasters import RasterSnapshot
from .reading import Snapshot


class ObservationKey(NamedTuple):
    """Finds an observation again after its layer is read anew. A project stores it as a list, in this order."""

    layer_id: str
    feature_id: int
    kind: int


class Inputs:
    """All that a job reads. The user took out the observations in `switched_off` without changing their layer."""

    def __init__(
        self,
        points: Snapshot,
        observations: Sequence[Snapshot],
        context: QgsCoordinateTransformContext,
        geoid: QgsRasterLayer | None = None,
        switched_off: Iterable[ObservationKey] = (),
    ) -> None:
        self.points = points
        self.observations = list(observations)
        self.context = context
        self.switched_off = set(switched_off)
        self.crs = points.crs
        self._crs_definition = crs_definition(points.crs)
        self._geoid = None if geoid is None else RasterSnapshot(geoid)
        self.places = [place for each in self._snapshots() for place in each.places] + places_of([geoid])
        self._tables: list[Table] = []
        self._tell_names_apart()

    def _snapshots(self) -> list[Snapshot]:
        return [self.points, *self.observations]

    def _tell_names_apart(self) -> None:
        """A message names its layer, and leads back to it by that name."""
        for number, snapshot in enumerate(self.observations, 2):
            names = [each.name for each in self._snapshots()]
            if names.count(snapshot.name) > 1:
                snapshot.name += f" ({number})"

    def use_crs(self, crs: QgsCoordinateReferenceSystem) -> None:
        """For a table of points, which has no CRS of its own."""
        if crs.isValid() and not self.crs.isValid():
            self.crs = crs
            self._crs_definition = crs_definition(crs)

    def _read_tables(self) -> list[Table]:
        if not self._tables:
            self._tables = [each.table(self.crs, self.context, each is self.points) for each in self._snapshots()]
        return self._tables

    def point_table(self) -> Table:
        """As the job read it, whatever has become of the layer since."""
        return self._read_tables()[0]

    def observation_tables(self) -> list[Table]:
        return self._read_tables()[1:]

    def network(self, settings: Settings, planned: bool = False) -> Network:
        point_table, *observation_tables = self._read_tables()
        network = read_network(point_table, observation_tables, settings, self._crs_definition, planned)
        if self._geoid is not None:
            network = replace(network, geoid=self._geoid.around(network, self.crs, self.context))
        if not self.switched_off:
            return network
        network = network.with_observed_coordinates()  # these can be switched off too
        rows = range(len(network.observations))
        return network.without([row for row in rows if self.is_switched_off(network, row)])

    def is_switched_off(self, network: Network, row: int) -> bool:
        return self.key(network, row) in self.switched_off

    def key(self, network: Network, row: int) -> ObservationKey:
        observations = network.observations
        source = observations.source[row]
        snapshot = self.observations[source] if source >= 0 else self.points  # observed coordinates have no source
        kind = Kind.ZENITH if observations.derived[row] else observations.kind[row]
        return ObservationKey(snapshot.layer_id, int(observations.row[row]), int(kind))

    def layer_ids(self) -> list[str]:
        return [each.layer_id for each in self._snapshots()]

    def layer_id(self, name: str) -> str:
        for snapshot in self._snapshots():
            if snapshot.name == name:
                return snapshot.layer_id
        return ""
