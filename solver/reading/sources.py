"""Files in, a network out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import TrigpointError
from ..geometry.projection import projection_of
from ..language import tr
from ..network.model import Network
from ..network.settings import Settings
from .exchange.gama import read_gama
from .fieldbooks.reduction import Reduction, open_field_book, reduce_book
from .files import read_bytes
from .tables.reader import read_network
from .tables.table import Table, parse_table
from .xml_tree import looks_like_xml


def load(
    paths: Sequence[str | Path | Table],
    settings: Settings,
    crs: str = "",
    planned: bool = False,
    same: Mapping[str, str] | None = None,
    mapping: Mapping[str, str] | None = None,
    encoding: str = "",
) -> tuple[Network, list[Reduction]]:
    """A Gama file, a field book, or a points table followed by tables and field books. The content tells which."""
    tables: list[Table] = []
    books: list[Reduction] = []
    for source in paths:
        if isinstance(source, Table):
            tables.append(source)
            continue
        path = Path(source)
        content = read_bytes(path)
        if looks_like_xml(content):
            if len(paths) > 1:
                raise TrigpointError(tr("{name} is a whole network. Give it alone.", name=path.name))
            return _in_crs(read_gama(content, path.name, settings), crs), []
        if book := open_field_book(content, path.name, settings.length_unit):
            books.append(reduce_book(book, same))
            tables += [books[-1].points] if not tables else []
            books[-1].observations.notes += book.notes if len(tables) > 1 or tables[0] is not books[-1].points else []
            tables.append(books[-1].observations)
        else:
            tables.append(parse_table(content, path.name, mapping))
    if absent := [
        header for header in (mapping or {}).values() if header and not any(header in table.columns for table in tables)
    ]:
        raise TrigpointError(tr("No table has the field {name}. Correct the mapping.", name=absent[0]))
    if same and not books:
        raise TrigpointError(tr("Ids can be declared one point only in a field book. In a table, rename them."))
    if len(tables) < 2:
        raise TrigpointError(
            tr(
                "{name} is no Gama file and no field book. For tables, give the points first and then the observations.",
                name=tables[0].name if tables else "",
            )
        )
    if books:
        settings = replace(
            settings,
            add_unknown_points=True,
            angle_unit=settings.angle_unit or (books[0].book.angle_unit if len(books) == len(tables) - 1 else ""),
        )
        if tables[0] is books[0].points:
            settings = replace(settings, length_unit=books[0].book.length_unit, coordinate_unit="", height_unit="")
    return read_network(tables[0], tables[1:], settings, crs, planned), books


def _in_crs(network: Network, crs: str) -> Network:
    if crs and (projection_of(crs).unit != "m" or projection_of(crs).axes != ((1, 0), (0, 1))):
        raise TrigpointError(
            tr(
                "A Gama file is read as east and north in metres, and this CRS has other axes or units. Choose another, or none."
            )
        )
    return replace(network, crs=crs)
