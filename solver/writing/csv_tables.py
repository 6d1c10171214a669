"""Sheets as CSV files that a spreadsheet opens safely."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from pathlib import Path

from ..sheets.sheet import Sheet
from .cells import Cell, sheet_rows
from .files import replacing, sibling

FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
DECIMALS = 10  # a hundredth of a millimetre, even in degrees of latitude


def write_csv(sheets: Mapping[str, Sheet], path: str | Path) -> None:
    """The first sheet takes the chosen name, and the others add their own."""
    with replacing(path) as temporary:
        for place, (key, sheet) in enumerate(sheets.items()):
            _write_sheet(sheet, temporary if place == 0 else sibling(temporary, key))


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


def never_a_formula(text: str) -> str:
    """An apostrophe makes a spreadsheet show it as text; the table reader takes that off again."""
    if text.lstrip("'").startswith(FORMULA_START):
        return f"'{text}"
    return text
