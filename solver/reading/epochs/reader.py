"""The epochs of a job, in the order of time and on one list of points."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import Finding, TrigpointError
from ...geometry.frames import with_geoid
from ...geometry.projection import map_crs
from ...language import tr
from ...network.epochs import Epoch
from ...network.model import Network, Observations, SourceFile, Surface, Use
from ...network.settings import Settings
from ..formats import Content, is_list
from ..instruments import with_group_scales
from ..sources import assemble, in_map_crs
from ..tables.headers import holds_points
from ..tables.reader import assemble_network
from ..tables.table import Table
from .common_points import on_common_points
from .lists import differently_held, is_measured_list, read_list
from .pieces import Piece, dated, in_order_of_time, pieces_of


class Series(NamedTuple):
    """`notes` say how the epochs were told apart."""

    epochs: list[Epoch]
    notes: list[Finding]

    def with_files(self, files: tuple[SourceFile, ...]) -> Series:
        return self._replace(epochs=[replace(each, network=replace(each.network, files=files)) for each in self.epochs])

    def with_group_scales(self, pairs: Sequence[str]) -> Series:
        """A group need not be in every epoch."""
        if not pairs:
            return self
        rows = [each.network.observations for each in self.epochs]
        scales = with_group_scales(
            self.epochs[0].network.with_rows(Observations.join(rows)), pairs
        ).observations.variance_scale
        own_scales = np.split(scales, np.cumsum([len(each) for each in rows[:-1]]))
        return self._replace(
            epochs=[
                replace(each, network=each.network.with_observations(variance_scale=own))
                for each, own in zip(self.epochs, own_scales)
            ]
        )


def epochs_of_files(
    contents: Sequence[Content],
    settings: Settings,
    crs: str,
    dates: Sequence[str] = (),
    same: Mapping[str, str] | None = None,
    geoid: Surface | None = None,
) -> Series:
    """The first list of points serves all epochs. Each epoch is read on its own, so that its set-ups stay its own."""
    contents, crs = in_map_crs(contents, crs), map_crs(crs)
    listed, notes = _points_of_all(contents)
    measured = [each for each in contents if each is not listed]
    point_tables = [] if listed is None else [listed]

    def read_observations(piece: Piece) -> Network:
        own = _contents_of(piece, measured)
        is_whole = any(isinstance(each, Network) for each in own)
        has_book = not is_whole and not all(isinstance(each, Table) for each in own)
        network = assemble(
            own if is_whole else [*point_tables, *own], settings, crs, False, same if has_book else None
        )[0]
        return with_geoid(network, settings, geoid)

    pieces = dated(pieces_of(measured, by_source_file=len(measured) == 1), dates)
    series = _read(pieces, measured, read_observations, lambda tables: read_list(tables, settings, crs, geoid))
    first = series.epochs[0].network
    bare = None
    if listed is not None:
        as_read = replace(settings, length_unit=settings.length_unit or first.units.length)
        bare = _listed_points(listed, series.epochs, as_read, first.crs)
    return Series(on_common_points(series.epochs, bare), [*notes, *series.notes])


def _listed_points(listed: Table, epochs: Sequence[Epoch], settings: Settings, crs: str) -> Network:
    """As an epoch read them, where one did: its angles may have told east from north."""
    for network in (epoch.network for epoch in epochs if epoch.network.point_source == listed.name):
        return replace(network, points=network.points.take(np.arange(len(network.points))[: len(listed)]))
    return assemble_network([listed], [], settings, crs, planned=False)


def _points_of_all(contents: Sequence[Content]) -> tuple[Table | None, list[Finding]]:
    first = next((each for each in contents if isinstance(each, Table) and holds_points(each)), None)
    if first is None:
        return None, []
    others = [each for each in contents if each is not first]
    stands_among_lists = all(map(is_list, others))
    if is_measured_list(first) and (stands_among_lists or len(pieces_of(others)) < 2):
        text = tr("it states the precision of its coordinates, and is taken as an epoch.")
        return None, [first.fault(None, text, "reading")]
    return first, []


def epochs_of_layers(
    network: Network,
    tables: Sequence[Table],
    settings: Settings,
    dates: Sequence[str] = (),
    skipped: Collection[str] = (),
    by_source_file: bool = False,
) -> Series:
    """The `network` was read from those of the `tables` that are no lists, in their order."""
    source_of = np.cumsum([not is_list(table) for table in tables]) - 1
    rows = network.observations

    def read_observations(piece: Piece) -> Network:
        is_own = np.zeros(len(rows), bool)
        for place, indices in piece.rows.items():
            is_own |= (rows.source == source_of[place]) & np.isin(rows.row, np.asarray(tables[place].rows)[indices])
        return network.keeping(np.flatnonzero(is_own))

    pieces = dated(pieces_of(tables, by_source_file or len(tables) == 1), dates, skipped)
    series = _read(pieces, tables, read_observations, lambda own: read_list(own, settings, network.crs, network.geoid))
    return Series(on_common_points(series.epochs, network), series.notes)


def _read(
    pieces: Sequence[Piece],
    contents: Sequence[Content],
    read_observations: Callable[[Piece], Network],
    read_lists: Callable[[Sequence[Table]], Network],
) -> Series:
    pieces, notes = in_order_of_time(pieces)
    epochs = []
    for piece in pieces:
        are_lists = [is_list(contents[place]) for place in piece.rows]
        if all(are_lists):
            tables = [each for each in _contents_of(piece, contents) if isinstance(each, Table)]
            epochs.append(Epoch(piece.name, read_lists(tables), piece.date, is_list=True))
        elif any(are_lists):
            text = tr("The epoch {name} has both a list of coordinates and observations. Give it one or the other.")
            raise TrigpointError(text.format(name=piece.name))
        else:
            epochs.append(Epoch(piece.name, _measured(read_observations(piece)), piece.date))
    return Series(epochs, [*notes, *differently_held([each for each in epochs if each.is_list])])


def _contents_of(piece: Piece, contents: Sequence[Content]) -> list[Content]:
    own = []
    for place, indices in piece.rows.items():
        content = contents[place]
        if isinstance(content, Table) and len(indices) < len(content):
            content = content.without(set(range(len(content))).difference(indices))
        own.append(content)
    return own


def _measured(network: Network) -> Network:
    """Without the rows that only gave it a datum: stored orientations, and what the list of points holds."""
    rows = network.observations
    of_the_list = (rows.target < 0) & ((rows.source < 0) | (rows.use == Use.HOLD))
    notes = tuple(each for each in network.notes if each.code != "several_epochs")
    return replace(network.keeping(np.flatnonzero(~of_the_list & ~rows.fallback)), notes=notes)
