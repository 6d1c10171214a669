"""Cells from a spreadsheet as entries: under the cursor as they come, or by their header if they bring one."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

from ...errors import Finding, TrigpointError
from ...language import listing, tr
from ...network.model import KIND_NAMES, Kind
from ...network.units import ANGLE_UNITS
from ...reading.notation import decimal_marks, shows_grouping
from ...reading.tables.cells import LENGTH_UNITS, Cells
from ...reading.tables.headers import may_be_elevation, observation_cells
from ...reading.tables.table import Table
from .entries import Entry
from .levelling import LevellingPage
from .page import Column, Page
from .traverse import SLOT_OF_KIND

MOST_PASTED_ROWS = 1000  # they are written at one go; more would stall the window
_LEVELLING_HEADERS = {
    "point": "id pt station name punkt",
    "back_reading": "back bs backsight rueckblick r",
    "intermediate_reading": "intermediate is inter intermediatesight zwischenblick z",
    "fore_reading": "fore fs foresight vorblick v",
    "back_length": "bslength backdistance bsdistance bsdist",
    "fore_length": "fslength foredistance fsdistance fsdist",
    "value": "rise dh heightdifference",
    "line_length": "",
}
_SLOT_OF_FIELD = {KIND_NAMES[kind]: slot for kind, slot in SLOT_OF_KIND.items() if kind != Kind.VERTICAL_ANGLE}
_EMPTY = ("", "-")
_DITTOS = ("station", "instrument_height", "target_height")


def paste(page: Page, index: int, name: str, text: str) -> int:
    """Types the cells into the page from that row and column on, and gives the number of rows."""
    lines = list(csv.reader(io.StringIO(text), delimiter="\t"))  # an empty one keeps its row, or the rest would slip
    while lines and not any(map(str.strip, lines[-1])):
        lines.pop()
    if len(lines) > MOST_PASTED_ROWS + 1:
        raise TrigpointError(tr("Paste at most {count} rows at once, or use Import…", count=MOST_PASTED_ROWS))
    width = max(map(len, lines), default=0)
    columns = [[line[place].strip() if place < len(line) else "" for line in lines] for place in range(width)]
    first = next((place for place, line in enumerate(lines) if any(map(str.strip, line))), 0)
    headed = [cells[first:] for cells in columns]
    entries = _by_own_titles(page, headed) or _by_header(page, headed) or _by_place(page, name, columns)
    rows = [dict(zip(entries, row)) for row in zip(*entries.values())]
    has_dittos = False
    for offset, row in enumerate(rows):
        place = min(index + offset, len(page.rows) - 1)
        if page.rows[place].is_blank and not any(entry.text for entry in row.values()):
            continue
        page.type_into(place, row if page.rows[place].measurements else _with_dittos(page, place, row))
        has_dittos |= any(
            not entry.text and page.text(page.rows[place], key) for key, entry in row.items() if key in _DITTOS
        )
    if has_dittos:
        page.notices.append(tr("Empty stations and heights were taken from the row above."))
    return len(rows)


def _with_dittos(page: Page, index: int, entries: dict[str, Entry]) -> dict[str, Entry]:
    """As on paper, an empty station means the same set-up, and an empty height the one that is carried forward."""
    dittos = {"set", "instrument_height", "target_height", "heading_kind"}
    if "station" in entries and not entries["station"].text and index:
        entries = {**entries, "station": Entry(page.text(page.rows[index - 1], "station"))}
        dittos.add("backsight")
    return {name: entry for name, entry in entries.items() if entry.text or name not in dittos}


def _entries(column: Column, cells: Sequence[str], unit: str = "") -> list[Entry]:
    if column.holds == "id":
        return [Entry(cell) for cell in cells]
    marks, grouped = frozenset(decimal_marks(cells)), shows_grouping(cells)
    return [Entry("") if cell in _EMPTY else Entry(cell, unit, marks, grouped) for cell in cells]


def _by_place(page: Page, name: str, columns: list[list[str]]) -> dict[str, list[Entry]]:
    targets = page.columns[[column.name for column in page.columns].index(name) :]
    if any(any(cells) for cells in columns[len(targets) :]):
        raise TrigpointError(tr("The pasted cells reach beyond the last column. Start further left, or copy fewer."))
    return {column.name: _entries(column, cells) for column, cells in zip(targets, columns)}


def _by_own_titles(page: Page, columns: list[list[str]]) -> dict[str, list[Entry]]:
    """Empty unless the first row holds two or more of the sheet's titles, and nothing else."""
    by_title = {tr(column.title).casefold(): column for column in page.columns}
    titles = [cells[0].casefold() for cells in columns]
    if len(set(titles)) < max(len(titles), 2) or not by_title.keys() >= set(titles):
        return {}
    entries = {by_title[title].name: _entries(by_title[title], cells[1:]) for title, cells in zip(titles, columns)}
    if "heading" in entries and "backsight" not in entries:
        entries["backsight"] = [Entry("")] * len(entries["heading"])
    return entries


def _by_header(page: Page, columns: list[list[str]]) -> dict[str, list[Entry]]:
    """Empty unless the first row names two or more fields."""
    table = Table(
        tr("Pasted cells"), {cells[0]: cells[1:] for cells in columns}, range(1, len(columns[0]) if columns else 0)
    )
    faults: list[Finding] = []
    is_levelling = isinstance(page, LevellingPage)
    cells = Cells(table, _LEVELLING_HEADERS, faults) if is_levelling else observation_cells(table, faults, [])
    if len(cells.headers) < 2 or any(header[:1].isdigit() for header in table.columns):
        return {}
    by_name = {column.name: column for column in page.columns}
    entries: dict[str, list[Entry]] = {}
    read = []
    for field, header in cells.headers.items():
        name = field if is_levelling else _SLOT_OF_FIELD.get(field, field)
        if name not in by_name or name in entries:
            continue
        units = {"angle": ANGLE_UNITS, "length": tuple(LENGTH_UNITS)}.get(by_name[name].holds, ())
        entries[name] = _entries(by_name[name], cells.texts(field), cells.unit(field, units))
        read.append(header)
        if f"{name}_kind" in by_name:
            entries[f"{name}_kind"] = [Entry(field if entry.text else "") for entry in entries[name]]
    _require_all_read(columns, read)
    if faults:
        raise TrigpointError(faults)
    if not is_levelling and may_be_elevation(cells):
        raise TrigpointError(tr("A vertical angle may be counted from the horizon. If it is not, head it zenith."))
    if not is_levelling and "heading" in entries and "backsight" not in entries:
        entries["backsight"] = [Entry("")] * len(table)
    return entries


def _require_all_read(columns: list[list[str]], read: list[str]) -> None:
    unread = [cells[0] for cells in columns if any(cells[1:])]
    for header in set(read).intersection(unread):
        unread.remove(header)
    if unread:
        text = tr("Nothing was pasted: the sheet has no column for {names}. Copy without them, or use Import…")
        raise TrigpointError(text.format(names=listing(unread)))
