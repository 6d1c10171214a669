"""Delimited text as a table."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping

from ...errors import TrigpointError
from ...language import listing, tr
from ...progress import checkpoint
from ..files import Source
from .layout import COMMENT, Layout, find_layout, split_line
from .table import Table

# An apostrophe keeps a spreadsheet from taking a name for a formula.
_GUARDED_LINE = re.compile(r"'[-=+@]")
_GUARD = re.compile(r"^'(?='*[-=+@])")
LINES_AT_A_TIME = 20_000  # between two looks at the Cancel button
LONGEST_QUOTE = 50  # lines; a longer cell is a quotation mark that was never closed


def unguarded(cell: object) -> object:
    """For a cell of a CSV file that QGIS has read."""
    return _GUARD.sub("", cell) if isinstance(cell, str) and cell.startswith("'") else cell


def parse_table(content: bytes, name: str, mapping: Mapping[str, str] | None = None) -> Table:
    return read_text_table(Source(name, content, mapping=mapping or {}))


def read_text_table(source: Source) -> Table:
    checkpoint("reading")
    layout = find_layout(source.lines, source.name, source.mapping)
    records, line_numbers = [], []
    for number, cells in _records(source, layout):
        if cells[0][:1].isalnum() or layout.is_data(cells):  # the first test settles most rows quickly
            records.append(cells)
            line_numbers.append(number)
    mapping = {key: header for key, header in source.mapping.items() if not header or header in layout.headers}
    table = Table(source.name, {}, line_numbers, mapping=mapping)
    _even_out(table, records, layout)
    _refuse_repeated_headers(table, layout.headers)
    table.columns = {header: [record[place] for record in records] for place, header in enumerate(layout.headers)}
    if any(_GUARDED_LINE.search(line) for line in source.lines if "'" in line):
        table.columns = {header: [_GUARD.sub("", cell) for cell in cells] for header, cells in table.columns.items()}
    if doubt := source.encoding_doubt(map("".join, records)):
        table.notes.append(table.fault(None, doubt, "reading"))
    return table


def _records(source: Source, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells."""
    lines, delimiter = source.lines, layout.delimiter
    separator = None if delimiter == " " else delimiter
    number = layout.first_row
    while number < len(lines):
        line = lines[number]
        number += 1
        if number % LINES_AT_A_TIME == 0:
            checkpoint()
        if '"' not in line or _is_comment_with_open_quote(line):
            yield number, line.split(separator) or [""]
        elif delimiter == " ":
            yield number, split_line(line, delimiter)
        else:
            cells, line_count = _quoted_record(source, number, delimiter)
            yield number, cells
            number += line_count - 1


def _is_comment_with_open_quote(line: str) -> bool:
    return COMMENT.match(line) is not None and line.count('"') % 2 == 1


def _quoted_record(source: Source, number: int, delimiter: str) -> tuple[list[str], int]:
    """The cells, and how many lines they take: a quoted cell may run over several."""
    ahead = (line.rstrip(" ") + "\n" for line in source.lines[number - 1 : number + LONGEST_QUOTE])
    reader = csv.reader(ahead, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        cells = next(reader)
    except csv.Error:
        cells = []
    if not cells or cells[-1].endswith("\n") or reader.line_num > LONGEST_QUOTE:
        text = tr("{name}, line {row}: a quotation mark is not closed. Close or remove it.")
        raise TrigpointError(text.format(name=source.name, row=number))
    return cells, reader.line_num


def _even_out(table: Table, records: list[list[str]], layout: Layout) -> None:
    """Gives each record a cell for every header."""
    width, last_header = len(layout.headers), layout.headers[-1]
    faults, short_lines = [], []
    for index, cells in enumerate(records):
        if len(cells) < width:
            if last_header not in ("description", ""):
                short_lines.append(str(table.rows[index]))
            cells += [""] * (width - len(cells))
        elif len(cells) > width and last_header == "description":  # free text may hold the delimiter
            cells[width - 1] = layout.delimiter.join(cells[width - 1 :]).rstrip(layout.delimiter)
        elif len(cells) > width and "".join(cells[width:]).strip():
            text = tr(
                "the row has {count} cells, and the header {width}. Put quotation marks around a cell that holds the delimiter, such as a decimal comma."
            )
            faults.append(table.fault(index, text.format(count=len(cells), width=width)))
    if faults:
        raise TrigpointError(faults)
    if short_lines:
        text = tr("these lines have fewer cells than the header, so their last fields are taken as empty: {rows}.")
        table.notes.append(table.fault(None, text.format(rows=listing(short_lines)), "reading"))


def _refuse_repeated_headers(table: Table, headers: list[str]) -> None:
    repeated = [header for header, count in Counter(headers).items() if count > 1 and header]
    if repeated:
        text = tr("the column {names} is there twice. Rename or remove one.", names=listing(repeated))
        raise TrigpointError(table.fault(None, text))
