"""Coordinates that were copied from a spreadsheet or a list."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from ..errors import TrigpointError
from ..language import tr
from ..reading.notation import decimal_marks, parse_number
from ..reading.tables.fields import POINT_FIELDS, match_fields

_COLUMNS = ("id", "east", "north", "height")
_SEPARATORS = ("\t", ";", r"\s*,\s+|\s+", ",")  # the first that splits a line does; a bare comma may be decimal


def typed_number(text: str) -> float:
    """NaN for an empty cell. Raises `ValueError` with the remedy."""
    if not text.strip():
        return math.nan
    marks = decimal_marks([text]) or {"."}
    return parse_number(text, marks, marks)


def pasted_cells(text: str) -> list[list[str]]:
    lines = [line.strip("\r\n ") for line in text.splitlines() if line.strip()]
    for separator in _SEPARATORS:
        is_one_number = separator == "," and all(line.count(",") < 2 for line in lines)
        if any(re.search(separator, line) for line in lines) and not is_one_number:
            return [[cell.strip() for cell in re.split(separator, line)] for line in lines]
    return [[line] for line in lines]


def pasted_numbers(rows: Sequence[Sequence[str]]) -> list[list[float]]:
    marks = decimal_marks(cell for row in rows for cell in row) or {"."}
    numbers = []
    for number, row in enumerate(rows, 1):
        try:
            numbers.append([parse_number(cell, marks, marks) if cell else math.nan for cell in row])
        except ValueError as error:
            text = tr("Nothing was pasted: a cell of row {row} ({cells}) {cause}")
            raise TrigpointError(text.format(row=number, cells=" | ".join(row), cause=error)) from None
    return numbers


def pasted_points(rows: Sequence[Sequence[str]]) -> dict[str, list[float]]:
    """Id, east, north and height, unless a header gives another order. An id with one number is a benchmark."""
    header = match_fields(rows[0], {name: POINT_FIELDS[name] for name in (*_COLUMNS, "x", "y", "ellipsoidal_height")})
    if "ellipsoidal_height" in header and "height" not in header:
        text = tr("Nothing was pasted: this table takes no ellipsoidal heights. Add the list to the job as a file.")
        raise TrigpointError(text)
    if header.keys() & {"x", "y"}:
        raise TrigpointError(tr("Nothing was pasted: X may be east or north. Name the columns east and north."))
    places: list[int | None]
    if "id" in header and len(header) > 1:
        places = [list(rows[0]).index(header[name]) if name in header else None for name in _COLUMNS]
        rows = rows[1:]
    else:
        places = [0, None, None, 1] if max(map(len, rows)) == 2 else [0, 1, 2, 3]
    cells = [[row[place] if place is not None and place < len(row) else "" for place in places] for row in rows]
    names = [row[0] for row in cells]
    if not all(names) or len(set(names)) < len(names):
        raise TrigpointError(tr("Nothing was pasted: an id is empty, or comes twice."))
    return dict(zip(names, pasted_numbers([row[1:] for row in cells])))
