"""Files in any order, and tables that are read already, as one network."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import TrigpointError
from ..geometry.projection import projection_of
from ..language import listing, tr
from ..network.model import Network, SourceFile
from ..network.settings import Settings
from ..network.units import METRES
from .fallbacks import settle_fallbacks
from .fieldbooks.records import FieldBook
from .fieldbooks.reduction import Reduction
from .files import Source, read_bytes
from .formats import Content, read_source
from .tables.headers import holds_points
from .tables.reader import assemble_network
from .tables.table import Table
from .with_books import network_with_books


def load(
    paths: Sequence[str | Path | Table],
    settings: Settings,
    crs: str = "",
    planned: bool = False,
    same: Mapping[str, str] | None = None,
    mapping: Mapping[str, str] | None = None,
    encoding: str = "",
    needs_observations: bool = True,
) -> tuple[Network, list[Reduction]]:
    """Tables and field books, or one whole network such as a Gama file. The content tells which is which."""
    contents, files = read_files(paths, settings, crs, mapping or {}, encoding)
    _require_mapped_fields([each for each in contents if isinstance(each, Table)], mapping or {})
    network, books = assemble(contents, settings, crs, planned, same, needs_observations)
    return replace(network, files=files), books


def assemble(
    contents: Sequence[Content],
    settings: Settings,
    crs: str,
    planned: bool,
    same: Mapping[str, str] | None = None,
    needs_observations: bool = True,
    rough: Collection[str] = (),
) -> tuple[Network, list[Reduction]]:
    """The listed points in `rough` are no control to the books. Books change on the way, and cannot be assembled twice."""
    tables = [each for each in contents if isinstance(each, Table)]
    books = [each for each in contents if isinstance(each, FieldBook)]
    if same and not books:
        raise TrigpointError(tr("Ids can be declared one point only in a field book. In a table, rename them."))
    for network in (each for each in contents if isinstance(each, Network)):
        if len(contents) > 1:
            raise TrigpointError(tr("{name} is a whole network. Give it alone.", name=network.point_source))
        return replace(network, crs=crs), []
    point_tables = [each for each in tables if holds_points(each)]
    observation_tables = [each for each in tables if not holds_points(each)]
    if books:
        return network_with_books(point_tables, observation_tables, books, settings, crs, planned, same or {}, rough)
    if needs_observations or not point_tables:
        _require_both_kinds(point_tables, observation_tables)
    return settle_fallbacks(assemble_network(point_tables, observation_tables, settings, crs, planned)), []


def read_files(
    paths: Sequence[str | Path | Table], settings: Settings, crs: str, mapping: Mapping[str, str], encoding: str
) -> tuple[list[Content], tuple[SourceFile, ...]]:
    files = [Path(each) for each in paths if not isinstance(each, Table)]
    names = [path.name for path in files]
    resolved = [path.resolve() for path in files]
    if twice := [path.name for path, whole in zip(files, resolved) if resolved.count(whole) > 1]:
        raise TrigpointError(
            tr("{name} is given twice, so its measurements would count double. Give it once.", name=twice[0])
        )
    crs_unit = projection_of(crs).unit if crs else ""
    length_unit = settings.length_unit or (crs_unit if crs_unit in METRES else "")
    contents: list[Content] = []
    read: list[SourceFile] = []
    for each in paths:
        if isinstance(each, Table):
            contents.append(each)
            continue
        path = Path(each)
        name = path.name if names.count(path.name) == 1 else str(path)
        data = read_bytes(path)
        contents.append(read_source(Source(name, data, settings, encoding, length_unit, mapping, crs, path)))
        read.append(SourceFile(name, hashlib.sha256(data).hexdigest()))
    return contents, tuple(read)


def _require_mapped_fields(tables: list[Table], mapping: Mapping[str, str]) -> None:
    for header in filter(None, mapping.values()):
        if not any(header in table.columns for table in tables):
            raise TrigpointError(tr("No table has the field {name}. Correct the mapping.", name=header))


def _require_both_kinds(point_tables: list[Table], observation_tables: list[Table]) -> None:
    names = listing([each.name for each in (*point_tables, *observation_tables)])
    if not observation_tables:
        raise TrigpointError(
            tr("There are only points in {names}. Give a table of observations or a field book too.", names=names)
        )
    if not point_tables:
        raise TrigpointError(
            tr("There are only observations in {names}. Give a table of points too, with a field id.", names=names)
        )
