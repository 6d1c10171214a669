"""The layers of one job, read as a network."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsRasterLayer,
)

from ...solver.errors import Finding, TrigpointError
from ...solver.geometry.frames import with_geoid
from ...solver.language import listing, tr
from ...solver.network.model import Instrument, Network, SourceFile
from ...solver.network.settings import Settings
from ...solver.reading.digests import digests_by_file
from ...solver.reading.epochs.dates import parse_date
from ...solver.reading.epochs.pieces import pieces_of
from ...solver.reading.files import grid_file, read_bytes
from ...solver.reading.instruments import rows_by, with_group_scales, with_instruments
from ...solver.reading.switches import Switch, with_switches
from ...solver.reading.tables.reader import assemble_network, read_network
from ...solver.reading.tables.table import Table
from ..compat import crs_definition
from .origins import WITH_LAYERS, places_of
from .rasters import RasterSnapshot
from .reading import Snapshot


@dataclass(frozen=True)
class Annotations:
    """What a job knows of its observations beyond their layers. `files` have the digests of their rows, as in `JobFile`.

    `dates` are those that the user gave its epochs, by name; None unless the job is one of monitoring.
    """

    switches: Sequence[Switch] = ()
    instrument_of_file: Mapping[str, Instrument] = field(default_factory=dict)
    instrument_of_group: Mapping[str, Instrument] = field(default_factory=dict)
    files: Mapping[SourceFile, Mapping[str, str]] = field(default_factory=dict)
    dates: Mapping[str, str] | None = None


def _checksum(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


class Inputs:
    """All that a job reads."""

    def __init__(
        self,
        points: Snapshot,
        observations: Sequence[Snapshot],
        context: QgsCoordinateTransformContext,
        geoid: QgsRasterLayer | None = None,
        annotations: Annotations | None = None,
    ) -> None:
        self.points = points
        self.observations = list(observations)
        self.context = context
        self.annotations = annotations or Annotations()
        self.group_scales: Sequence[str] = ()  # as GROUP=FACTOR
        self.crs = points.crs
        self._crs_definition = crs_definition(points.crs)
        self._geoid = None if geoid is None else RasterSnapshot(geoid)
        self.geoid_places = places_of([geoid])
        self.places = [place for each in self._snapshots() for place in each.places] + self.geoid_places
        self._tables: list[Table] = []
        self._tell_names_apart()

    @property
    def crs_name(self) -> str:
        """The same on another computer, whose PROJ may spell the whole definition in another way."""
        return (
            self.crs.authid() if self.crs.authid().startswith("EPSG") else self.crs.toProj()
        ) or self.crs.description()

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
            self._tables = [self._table_of(each) for each in self._snapshots()]
        return self._tables

    def _table_of(self, snapshot: Snapshot) -> Table:
        return snapshot.table(self.crs, self.context, snapshot is self.points)

    def point_table(self) -> Table:
        """As the job read it, whatever has become of the layer since."""
        return self._read_tables()[0]

    def observation_tables(self) -> list[Table]:
        return self._read_tables()[1:]

    def network(self, settings: Settings, planned: bool = False) -> Network:
        network = self._network_of(self.observation_tables(), settings, planned, self.group_scales)
        if planned:
            return network
        return replace(network, files=self._source_files(), notes=(*network.notes, *self._mixed_epochs(network)))

    def _network_of(
        self, tables: Sequence[Table], settings: Settings, planned: bool = False, group_scales: Sequence[str] = ()
    ) -> Network:
        network = read_network(self.point_table(), tables, settings, self._crs_definition, planned)
        geoid = None if self._geoid is None else self._geoid.as_geoid(network, self.crs, self.context)
        network = with_group_scales(with_geoid(network, settings, geoid), group_scales)
        annotations = self.annotations
        network = with_instruments(network, tables, annotations.instrument_of_file, annotations.instrument_of_group)
        return with_switches(network, tables, annotations.switches)

    def _source_files(self) -> tuple[SourceFile, ...]:
        grids = [grid_file(place.path) for place in self.geoid_places if place.path.is_file()]
        return (*self._imported_files, *self._files_of_layers, *grids)

    def _mixed_epochs(self, network: Network) -> list[Finding]:
        """The reader has warned already where the field `epoch` tells them apart."""
        dates = self.annotations.dates
        if dates is None or any(note.code == "several_epochs" for note in network.notes):
            return []
        try:
            pieces = pieces_of(self.observation_tables(), by_source_file=True)
        except TrigpointError:  # only a comparison needs each row's epoch, and it will ask for that
            return []
        if len({parse_date(dates.get(piece.name, "")) or piece.date or piece.name for piece in pieces}) < 2:
            return []
        text = tr(
            "{names} are different epochs, and are adjusted together as if nothing had moved between them. "
            "To see what moved, press Compare on the Monitoring tab."
        )
        return [Finding("several_epochs", text.format(names=listing([piece.name for piece in pieces])))]

    def unsettled_network(self, settings: Settings) -> Network:
        """With the roles and the use that the layers state."""
        point_table, *tables = self._read_tables()
        return assemble_network([point_table], tables, settings, self._crs_definition, planned=True)

    def stated_network(self, settings: Settings) -> Network:
        """The same, but what the job has switched off is off."""
        network = self.unsettled_network(settings)
        use = with_switches(network, self.observation_tables(), self.annotations.switches).observations.use
        return network.with_observations(use=use[: len(network.observations)])

    @cached_property
    def _imported_files(self) -> list[SourceFile]:
        """Not one whose rows have all been deleted."""
        now = digests_by_file(self.observation_tables()) if self.annotations.files else {}
        files = []
        for file, digests in self.annotations.files.items():
            if not digests or now.keys() & digests.keys():
                is_edited = any(now.get(name, "") != digest for name, digest in digests.items())
                files.append(file._replace(remark=tr("Edited since its import") if is_edited else ""))
        return files

    @cached_property
    def _files_of_layers(self) -> list[SourceFile]:
        """A database changes with each of its tables, so its checksum would prove nothing."""
        imported = {name for file, digests in self.annotations.files.items() for name in (file.name, *digests)}
        files = []
        for snapshot, table in zip(self._snapshots(), self._read_tables()):
            path = Path(snapshot.path)
            if snapshot.path and path.suffix.lower() not in WITH_LAYERS and path.is_file():
                parts = [path, path.with_suffix(".dbf")] if path.suffix == ".shp" else [path]
                remark = tr("With unsaved edits") if snapshot.is_modified else ""
                files += [SourceFile(each.name, _checksum(each), remark) for each in parts if each.is_file()]
            elif snapshot is not self.points:
                counts = rows_by("source_file", [table])
                if own := len(table) - sum(counts[name] for name in imported):
                    files.append(SourceFile(snapshot.name, "", tr("Rows entered in this layer: {count}", count=own)))
        return list(dict.fromkeys(files))

    def layer_ids(self) -> list[str]:
        return [each.layer_id for each in self._snapshots()]

    def layer_id(self, name: str) -> str:
        for snapshot in self._snapshots():
            if snapshot.name == name:
                return snapshot.layer_id
        return ""
