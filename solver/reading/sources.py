"""Files in any order, and tables that are read already, as one network."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import TrigpointError
from ..geometry.projection import projection_of
from ..language import listing, tr
from ..network.model import Network, SourceFile, Use
from ..network.settings import Settings
from ..network.units import METRES, Units, metres_in
from .fallbacks import settle_fallbacks
from .fieldbooks.control import with_book_points
from .fieldbooks.curvature import note_flat_earth
from .fieldbooks.records import FieldBook
from .fieldbooks.reduction import Listed, Reduction, reduce_books
from .files import Source, read_bytes
from .formats import Content, read_source
from .tables.cells import Cells
from .tables.headers import holds_points, observation_cells, point_cells
from .tables.point_units import units_of
from .tables.points import has_lettered_axes
from .tables.reader import assemble_network
from .tables.table import Table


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
        return _in_crs(network, crs), []
    point_tables = [each for each in tables if holds_points(each)]
    observation_tables = [each for each in tables if not holds_points(each)]
    if books:
        return _with_books(point_tables, observation_tables, books, settings, crs, planned, same or {}, rough)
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
        contents.append(read_source(Source(name, data, settings, encoding, length_unit, mapping)))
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


def _with_books(
    point_tables: list[Table],
    tables: list[Table],
    books: list[FieldBook],
    settings: Settings,
    crs: str,
    planned: bool,
    same: Mapping[str, str],
    rough: Collection[str],
) -> tuple[Network, list[Reduction]]:
    settings = _settings_for_books(settings, books, crs, bool(point_tables), bool(tables))
    lists = [point_cells(each, []) for each in point_tables]
    listed = _listed(lists, tables, settings, crs, books[0].length_unit)
    listed = replace(
        listed,
        with_coordinates=set(listed.with_coordinates) - set(rough),
        heights={name: height for name, height in listed.heights.items() if name not in rough},
    )
    reductions = reduce_books(books, listed, same)
    if not crs and settings.frame == "ground":
        for each in reductions:
            note_flat_earth(each.book, each.setups)
    in_lists = {name for cells in lists for name in cells.texts("id")}
    in_books = dict.fromkeys(name for each in reductions for name in each.points)
    own = [name for name in in_books if name not in in_lists]
    all_points = [*point_tables, Table(books[0].name, {"id": own}, [0] * len(own))]
    network = assemble_network(
        all_points, [*(each.observations for each in reductions), *tables], settings, crs, planned
    )
    lists_have_roles = any("role" in each or "fixed" in each for each in lists)
    network = settle_fallbacks(with_book_points(network, reductions, lists_have_roles))
    rows = network.observations
    unneeded = rows.fallback & (rows.use == Use.NO) & (rows.source < len(books))
    return network.keeping(np.flatnonzero(~unneeded)), reductions


def _settings_for_books(
    settings: Settings, books: list[FieldBook], crs: str, has_points: bool, has_observations: bool
) -> Settings:
    """Without a table or a CRS to say otherwise, the network takes the units of its books; metres if they differ."""
    units = {book.length_unit for book in books}
    settings = replace(settings, add_unknown_points=True)
    if not settings.angle_unit and not has_observations:
        settings = replace(settings, angle_unit=books[0].angle_unit)
    if has_points or has_observations or crs:
        return settings
    length_unit = units.pop() if len(units) == 1 else "m"
    return replace(settings, length_unit=length_unit, coordinate_unit="", height_unit="")


def _listed(lists: list[Cells], tables: list[Table], settings: Settings, crs: str, measured: str) -> Listed:
    ids: set[str] = set()
    with_coordinates: set[str] = set()
    heights: dict[str, float] = {}
    positions: dict[str, list[complex]] = {}
    for cells in lists:
        units = units_of(cells, settings, crs, measured)
        positions.update(_listed_positions(cells, units))
        metres = metres_in(units.height)
        firsts = cells.texts("east" if "east" in cells else "x")
        for name, first, height in zip(cells.texts("id"), firsts, cells.numbers("height").tolist()):
            ids.add(name)
            if first or math.isfinite(height):
                with_coordinates.add(name)
            if math.isfinite(height):
                heights[name] = height * metres
    for cells in (observation_cells(each, [], []) for each in tables):
        ids.update(name for end in ("station", "target", "backsight") for name in cells.texts(end))
    return Listed(ids - {""}, with_coordinates, heights, positions, bool(tables))


def _listed_positions(cells: Cells, units: Units) -> dict[str, list[complex]]:
    if units.geographic:
        return {}
    lettered = has_lettered_axes(cells)
    first, second = (cells.numbers(name).tolist() for name in (("x", "y") if lettered else ("east", "north")))
    metres = metres_in(units.coordinate)
    positions = {}
    for name, east, north in zip(cells.texts("id"), first, second):
        if math.isfinite(east + north):
            positions[name] = [complex(north * metres, east * metres)]
            if lettered:
                positions[name].append(complex(east * metres, north * metres))
    return positions


def _in_crs(network: Network, crs: str) -> Network:
    if crs and (projection_of(crs).unit != "m" or projection_of(crs).axes != ((1, 0), (0, 1))):
        raise TrigpointError(
            tr(
                "A Gama file is read as east and north in metres, and this CRS has other axes or units. Choose another, or none."
            )
        )
    return replace(network, crs=crs)
