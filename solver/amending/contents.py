"""What the user says about the content of the files that are imported."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..language import tr
from ..network.model import Network
from ..reading.fieldbooks.ids import ids_in
from ..reading.fieldbooks.records import FieldBook
from ..reading.formats import Content
from ..reading.tables.cells import Cells
from ..reading.tables.headers import holds_points, observation_cells, point_cells
from ..reading.tables.table import Table, as_text

_ID_FIELDS = ("id", "station", "target", "backsight")


class TableChoice(NamedTuple):
    """`role` is given to the points of a list that have coordinates and no role of their own."""

    mapping: Mapping[str, str] = {}
    role: str = ""


class Description(NamedTuple):
    """For a table: its `headers`, and which of them each field is read from."""

    name: str
    kind: str
    is_list: bool = False
    headers: Sequence[str] = ()
    fields: Mapping[str, str] = {}
    is_part: bool = False


def name_of(content: Content) -> str:
    return content.point_source if isinstance(content, Network) else content.name


def titled(content: Content, name: str) -> Content:
    if isinstance(content, Network):
        return replace(content, point_source=name, sources=tuple(name for _ in content.sources))
    content.name = name
    return content


def _cells(table: Table) -> Cells:
    return point_cells(table, []) if holds_points(table) else observation_cells(table, [], [])


def mapped(content: Content, choices: Mapping[str, TableChoice]) -> Content:
    if not isinstance(content, Table) or content.name not in choices:
        return content
    return replace(content, mapping={**content.mapping, **choices[content.name].mapping})


def describe(content: Content) -> Description:
    if isinstance(content, Network):
        return Description(content.point_source, tr("A whole network"))
    if isinstance(content, FieldBook):
        return Description(content.name, tr("Field book ({format})", format=content.format))
    kind = tr("List of points") if holds_points(content) else tr("Table of observations")
    return Description(content.name, kind, holds_points(content), list(content.columns), _cells(content).headers)


def part_of_job(name: str) -> Description:
    """A file that is read with another."""
    return Description(name, tr("Part of that network"), is_part=True)


def declared(content: Content, choices: Mapping[str, TableChoice]) -> Content:
    """With the role that the user chose for a list."""
    role = choices.get(name_of(content), TableChoice()).role
    if not role or not isinstance(content, Table) or not holds_points(content):
        return content
    cells = point_cells(content, [])
    has_coordinates = cells.filled("east") | cells.filled("x") | cells.filled("height")
    is_open = has_coordinates & ~cells.filled("role") & ~cells.filled("fixed")
    roles = [role if opened else own for own, opened in zip(cells.texts("role"), is_open.tolist())]
    header = cells.headers.get("role", "role")
    while header in content.columns and header != cells.headers.get("role"):
        header += "_"
    return replace(content, columns={**content.columns, header: roles}, mapping={**content.mapping, "role": header})


def renamed(content: Content, names: Mapping[str, str]) -> Content:
    """For a table. A field book is renamed once its marks have been told apart."""
    if not names or not isinstance(content, Table):
        return content
    headers = _cells(content).headers
    columns = dict(content.columns)
    for header in (headers[name] for name in _ID_FIELDS if name in headers):
        columns[header] = [names.get(as_text(cell), cell) for cell in columns[header]]
    return replace(content, columns=columns)


def same_in_books(contents: Sequence[Content], same: Mapping[str, str], names: Mapping[str, str]) -> dict[str, str]:
    """What the user declared, and those of `names` that concern a field book."""
    in_books = {name for each in contents if isinstance(each, FieldBook) for name in ids_in(each)}
    joined = {old: new for old, new in names.items() if old in in_books}
    return {**joined, **{old: names.get(new, new) for old, new in same.items()}}
