"""A table of cells, from a layer or from delimited text."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import Finding, TrigpointError
from ...language import listing, tr
from ...progress import checkpoint
from ..files import Source
from .fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields

DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r"\s*(#|//|%|!)")
MARKED_ID = re.compile(r"[#%!][^\s#%!]\S*")  # an id that begins like a comment
_GUARD = re.compile(r"'[-=+@]")  # what keeps a spreadsheet from taking a name for a formula
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,' ]*")


@dataclass
class Table:
    """`rows` are line numbers, or feature ids in a layer. `mapping` is what the user mapped by hand.

    `geometry` is (x, y, z) of points, or (x, y, x, y) of line ends in the points' CRS, with NaN where there is none.
    """

    name: str
    columns: dict[str, Sequence[Any]]
    rows: Sequence[int]
    is_layer: bool = False
    geometry: np.ndarray | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    notes: list[Finding] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def without(self, indices: Collection[int]) -> Table:
        kept = [index for index in range(len(self)) if index not in indices]
        columns: dict[str, Sequence[Any]] = {
            header: [cells[index] for index in kept] for header, cells in self.columns.items()
        }
        geometry = None if self.geometry is None else self.geometry[kept]
        return replace(self, columns=columns, rows=[self.rows[index] for index in kept], geometry=geometry)

    def fault(self, index: int | None, text: str, code: str = "input") -> Finding:
        if index is None:
            return Finding(code, f"{self.name}: {text}", source=self.name)
        row = int(self.rows[index])
        place = (
            tr("{name}, feature {row}", name=self.name, row=row)
            if self.is_layer
            else tr("{name}, line {row}", name=self.name, row=row)
        )
        return Finding(code, f"{place}: {text}", source=self.name, row=row)


def parse_table(content: bytes, name: str, mapping: Mapping[str, str] | None = None) -> Table:
    return read_text_table(Source(name, content, mapping=mapping or {}))


def read_text_table(source: Source) -> Table:
    checkpoint("reading")
    name, lines = source.name, source.lines
    delimiter, first, headers = _find_header(lines, name, source.mapping)
    records, numbers = [], []
    for number, cells in _records(lines, first, delimiter, name):
        if cells[0][:1].isalnum() or _is_data(cells, headers, delimiter):
            records.append(cells)
            numbers.append(number)
    mapping = {key: header for key, header in source.mapping.items() if not header or header in headers}
    table = Table(name, {}, numbers, mapping=mapping)
    _even_out(table, records, headers, delimiter)
    if repeated := [header for header, count in Counter(headers).items() if count > 1 and header]:
        raise TrigpointError(
            table.fault(None, tr("the column {names} is there twice. Rename or remove one.", names=listing(repeated)))
        )
    table.columns = {header: [record[place] for record in records] for place, header in enumerate(headers)}
    if any(_GUARD.search(line) for line in lines if "'" in line):
        table.columns = {
            header: [re.sub(r"^'(?='*[-=+@])", "", cell) for cell in cells] for header, cells in table.columns.items()
        }
    if doubt := source.encoding_doubt(map("".join, records)):
        table.notes.append(table.fault(None, doubt, "reading"))
    return table


def _is_data(cells: list[str], headers: list[str], delimiter: str) -> bool:
    """`#S1,100.0,200.0` is a point; `# S1,100.0,200.0` is one that was commented out."""
    if not _COMMENT.match(cells[0]):
        return bool("".join(cells).strip())
    if not MARKED_ID.fullmatch(cells[0].strip()) or cells[0].strip()[1:] == headers[0]:
        return False
    has_number = any(_NUMBER.fullmatch(cell) for cell in cells[1:])
    if headers[-1] == "description" and len(cells) >= 3 and all(_NUMBER.fullmatch(cell) for cell in cells[1:3]):
        return True
    return len(cells) == len(headers) and (
        has_number or (delimiter != " " and not any(" " in cell.strip() for cell in cells))
    )


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"), [])
    except csv.Error:
        return [line]


def _records(lines: list[str], first: int, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    index = first
    while index < len(lines):
        line = lines[index]
        index += 1
        if not index % 20_000:
            checkpoint()
        if '"' not in line or (_COMMENT.match(line) and line.count('"') % 2):
            yield index, line.split(None if delimiter == " " else delimiter) or [""]
        elif delimiter == " ":
            yield index, _split(line, delimiter)
        else:  # a quoted cell may run over several lines
            reader = csv.reader(
                (each.rstrip(" ") + "\n" for each in lines[index - 1 : index + 50]),
                delimiter=delimiter,
                skipinitialspace=delimiter != "\t",
            )
            try:
                cells = next(reader)
            except csv.Error:
                cells = []
            if not cells or cells[-1].endswith("\n") or reader.line_num > 50:
                raise TrigpointError(
                    tr("{name}, line {row}: a quotation mark is not closed. Close or remove it.", name=name, row=index)
                )
            yield index, cells
            index += reader.line_num - 1


def _find_header(lines: list[str], name: str, mapping: Mapping[str, str]) -> tuple[str, int, list[str]]:
    """The delimiter, the index of the first line of data, and the headers."""
    opening = [(index, line) for index, line in enumerate(lines[:500]) if line.strip() and len(line) < 5000]
    best: tuple[int, str, int, list[str]] = (0, "", 0, [])
    for index, line in opening[:100]:
        for delimiter in DELIMITERS:
            bare = line.lstrip("#% ") if delimiter != " " else re.sub(r" +(?=[\[(])", "", line.lstrip("#% "))
            cells = [cell.strip() for cell in _split(bare, delimiter)]
            by_hand = {key: header for key, header in mapping.items() if header in cells}
            known = max(len(match_fields(cells, fields, by_hand)) for fields in (POINT_FIELDS, OBSERVATION_FIELDS))
            wordy = delimiter == " " and 2 * known <= len(cells)
            numeric = any(_NUMBER.fullmatch(cell) for cell in cells)
            # A comment may name the fields too, and gives way to a later row that does.
            better = known > best[0] or (known == best[0] and index >= best[2] and _COMMENT.match(lines[best[2] - 1]))
            if better and known >= (1 if len(cells) == 1 else 2) and not (wordy or numeric):
                best = known, delimiter, index + 1, cells
    if best[0] > 1:
        return best[1:]
    for index, line in opening[:100]:
        for delimiter in DELIMITERS:
            cells = _split(line, delimiter)
            is_comment = _COMMENT.match(line) and not MARKED_ID.fullmatch(cells[0].strip())
            if len(cells) >= 3 and all(_NUMBER.fullmatch(cell) for cell in cells[1:3]) and not is_comment:
                third = ["height"] if len(cells) == 3 or not cells[3].strip() or _NUMBER.fullmatch(cells[3]) else []
                return delimiter, index, ["id", "x", "y", *third, "description"]
    if best[0]:
        return best[1:]
    text = tr(
        "{name} is empty, or has no header that is known. Begin it with a row such as id,east,north or station,target,type,value."
    )
    raise TrigpointError(text.format(name=name))


def _even_out(table: Table, records: list[list[str]], headers: list[str], delimiter: str) -> None:
    width, faults, short = len(headers), [], []
    for index, cells in enumerate(records):
        if len(cells) < width:
            if headers[-1] not in ("description", ""):
                short.append(str(table.rows[index]))
            cells += [""] * (width - len(cells))
        elif len(cells) > width and headers[-1] == "description":  # free text may hold the delimiter
            cells[width - 1] = delimiter.join(cells[width - 1 :]).rstrip(delimiter)
        elif len(cells) > width and "".join(cells[width:]).strip():
            text = tr(
                "the row has {count} cells, and the header {width}. Put quotation marks around a cell that holds the delimiter, such as a decimal comma."
            )
            faults.append(table.fault(index, text.format(count=len(cells), width=width)))
    if faults:
        raise TrigpointError(faults)
    if short:
        text = tr(
            "these lines have fewer cells than the header, so their last fields are taken as empty: {rows}.",
            rows=listing(short),
        )
        table.notes.append(table.fault(None, text, "reading"))
