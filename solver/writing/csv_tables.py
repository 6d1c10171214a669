"""Sheets as CSV files that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..sheets.sheet import Sheet
from .cells import Cell, sheet_rows
from .files import FileSet
from .places import refuse_misleading_ending
from .sheet_sets import has_fields_of, paths_of_set

FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
DECIMALS = 10  # a hundredth of a millimetre, even in degrees of latitude
# The signature, bare field names, and then no row, or one with text that is quoted though it need not be.
_OWN_BEGINNING = re.compile(rb'\xef\xbb\xbf(?P<header>[a-z0-9_]+(,[a-z0-9_]+)+)\r\n(\Z|(.*,)?"[^",\r\n]*"(,|\r\n))')
_ENOUGH_FOR_A_ROW = 10_000  # bytes, with the header


def write_csv(files: FileSet, path: Path, sheets: Mapping[str, Sheet], possible_keys: Iterable[str] = ()) -> None:
    """The first sheet takes the chosen name, and the others add their keys. See `paths_of_set`."""
    refuse_misleading_ending(path)
    first_names = [column.name for column in next(iter(sheets.values())).columns]

    def is_own(file: Path, _key: str) -> bool:
        fields = _own_fields(file)
        return bool(fields) and not has_fields_of(fields, first_names)  # else it is the first of another set

    for key, target in paths_of_set(files, path, sheets, possible_keys, is_own).items():
        with files.writing(target) as temporary:
            _write_sheet(with_places_in_fields(sheets[key]), temporary)


def _own_fields(path: Path) -> list[str]:
    """Empty unless the file is in the form of `_write_sheet`, which spreadsheets do not keep when they save."""
    try:
        with path.open("rb") as file:
            beginning = _OWN_BEGINNING.match(file.read(_ENOUGH_FOR_A_ROW))
    except OSError:
        return []
    return beginning["header"].decode().split(",") if beginning else []


def with_places_in_fields(sheet: Sheet) -> Sheet:
    """A network's new points have their positions only in their shapes, which a mere table would lose."""
    if sheet.style != "network_points":
        return sheet
    drawn = {"east": sheet.shapes[:, 0, 0], "north": sheet.shapes[:, 0, 1]}
    columns = [column._replace(values=drawn.get(column.name, column.values)) for column in sheet.columns]
    return replace(sheet, columns=columns)


def without_formulas(sheet: Sheet, starts: tuple[str, ...] = FORMULA_START) -> Sheet:
    """For a file that another writer makes, and in which text with one of these `starts` would be run."""
    columns = []
    for column in sheet.columns:
        if column.values.dtype == object:
            cells = [never_a_formula(cell, starts) if isinstance(cell, str) else cell for cell in column.values]
            column = column._replace(values=np.array(cells, object))
        columns.append(column)
    return replace(sheet, columns=columns)


def _write_sheet(sheet: Sheet, path: Path) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel knows UTF-8 only by its signature
        csv.writer(file).writerow(column.name for column in sheet.columns)
        rows = ([_as_written(cell) for cell in row] for row in sheet_rows(sheet))
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def _as_written(cell: Cell) -> Cell:
    if cell is None:
        return ""
    if isinstance(cell, str):
        return never_a_formula(cell)
    if isinstance(cell, float):
        return round(cell, DECIMALS)
    return int(cell)


def never_a_formula(text: str, starts: tuple[str, ...] = FORMULA_START) -> str:
    """An apostrophe makes a spreadsheet show it as text; the table reader takes that off again."""
    if text.lstrip("'").startswith(starts):
        return f"'{text}"
    return text
