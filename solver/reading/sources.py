"""Files in any order, and tables that are read already, as one network."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..errors import TrigpointError
from ..geometry.projection import map_crs, projection_of
from ..language import listing, tr
from ..network.model import Network, SourceFile
from ..network.settings import Settings
from ..network.units import METRES
from .exchange.starnet.reader import read_job, read_starnet
from .fallbacks import settle_fallbacks
from .fieldbooks.records import FieldBook
from .fieldbooks.reduction import Reduction
from .files import Source, read_bytes
from .formats import Content, format_of, read_source
from .tables.geocentric_points import in_geographic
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
    require_mapped_fields(contents, mapping or {})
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
    observed: Collection[str] = (),
) -> tuple[Network, list[Reduction]]:
    """The listed points in `rough` are no control to the books, but the `observed` ones keep their frame.

    Books change on the way, and cannot be assembled twice.
    """
    contents, crs = in_map_crs(contents, crs), map_crs(crs)
    tables = [each for each in contents if isinstance(each, Table)]
    books = [each for each in contents if isinstance(each, FieldBook)]
    if same and not books:
        raise TrigpointError(tr("Ids can be declared one point only in a field book. In a table, rename them."))
    for network in (each for each in contents if isinstance(each, Network)):
        if len(contents) > 1:
            raise TrigpointError(tr("{name} is a whole network. Give it alone.", name=network.point_source))
        if planned:
            require_chosen_crs(network, crs)
        return replace(network, crs=crs or network.crs), []
    point_tables = [each for each in tables if holds_points(each)]
    observation_tables = [each for each in tables if not holds_points(each)]
    if books:
        return network_with_books(
            point_tables, observation_tables, books, settings, crs, planned, same or {}, rough, observed
        )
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
    given = iter(name if names.count(name) == 1 else str(path) for name, path in zip(names, files))
    opened = (
        each if isinstance(each, Table) else source_of(Path(each), next(given), settings, crs, mapping, encoding)
        for each in paths
    )
    read = [each for own in read_together(opened) for each in own]
    return [each.content for each in read], tuple(file for each in read for file in each.files)


def source_of(path: Path, name: str, settings: Settings, crs: str, mapping: Mapping[str, str], encoding: str) -> Source:
    crs = map_crs(crs)
    crs_unit = projection_of(crs).unit if crs else ""
    length_unit = settings.length_unit or (crs_unit if crs_unit in METRES else "")
    return Source(name, read_bytes(path), settings, encoding, length_unit, mapping, crs, path)


class Read(NamedTuple):
    """A content, and the files that it came from."""

    content: Content
    files: tuple[SourceFile, ...] = ()


def read_together(opened: Iterable[Source | Table]) -> list[list[Read]]:
    """What each holds. STAR*NET's files are one job, which may name further files, and which goes with the first of them."""
    read: list[list[Read]] = []
    of_starnet: dict[int, Source] = {}
    for place, each in enumerate(opened):
        if isinstance(each, Table):
            read.append([Read(each)])
        elif format_of(each).read is read_starnet:
            of_starnet[place] = each
            read.append([])
        else:
            read.append([Read(read_source(each), (each.as_file(),))])
    if of_starnet:
        job = read_job(list(of_starnet.values()))
        first = next(place for place, each in of_starnet.items() if each.name == job.point_source)
        read[first] = [Read(job, job.files)]
    return read


def in_map_crs(contents: Sequence[Content], crs: str) -> Sequence[Content]:
    """With the lists of a geocentric CRS in longitude and latitude."""
    if map_crs(crs) == crs:
        return contents
    return [
        in_geographic(each, map_crs(crs)) if isinstance(each, Table) and holds_points(each) else each
        for each in contents
    ]


def require_chosen_crs(network: Network, crs: str) -> None:
    """Layers take their CRS from the user, so one that a file merely names would be lost."""
    if network.crs and not crs:
        text = tr("{name} is a job on a grid, which seems to be {crs}. Choose that CRS (--crs).")
        raise TrigpointError(text.format(name=network.point_source, crs=projection_of(network.crs).name))


def require_mapped_fields(contents: Sequence[Content], mapping: Mapping[str, str]) -> None:
    tables = [each for each in contents if isinstance(each, Table)]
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
