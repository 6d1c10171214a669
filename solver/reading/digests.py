"""A short digest of all that a table says to the reader, whatever the order and the numbers of its rows."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable

from ..progress import checkpoint
from .tables.cells import Cells
from .tables.face_fields import with_a_row_for_each_face
from .tables.headers import observation_cells, point_cells
from .tables.table import Table

PLACE_DIGITS = 13  # a micrometre on any grid; a text format may round the rest away when it is saved
_SUM_BITS = 128
_MEASURED_FIELDS = ("station", "target", "backsight", "type", "value", "instrument_height", "target_height")


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[: _SUM_BITS // 4]


def points_digest(table: Table) -> str:
    return _sum_of(_rows(point_cells(table, []), range(len(table))))


def observations_digest(tables: Iterable[Table], with_places: bool = True) -> str:
    """A line's geometry counts only where it has to name the line's ends."""
    rows: list[str] = []
    for table in tables:
        cells = observation_cells(with_a_row_for_each_face(table), [], [])
        is_named = cells.filled("station") & cells.filled("target")
        rows += _rows(cells, {index for index, named in enumerate(is_named.tolist()) if with_places and not named})
    return _sum_of(rows)


def _rows(cells: Cells, placed_rows: Collection[int]) -> list[str]:
    """Empty cells are left out, so that adding an empty field changes nothing."""
    names = sorted(cells.headers)
    labels = [f"{name} {cells.stated_unit(name)}" for name in names]
    geometry = cells.table.geometry
    rows = []
    for index, texts in enumerate(zip(*(cells.texts(name) for name in names))):
        checkpoint()
        parts = [f"{label}={text}" for label, text in zip(labels, texts) if text]
        if geometry is not None and index in placed_rows:
            parts += [f"{number:.{PLACE_DIGITS}g}" for number in geometry[index].tolist()]
        rows.append("\0".join(parts))
    return rows


def _sum_of(rows: Iterable[str]) -> str:
    return f"{sum(int(text_digest(row), 16) for row in rows) % 2**_SUM_BITS:x}"


def digests_by_file(tables: Iterable[Table]) -> dict[str, str]:
    """Of what was measured, for each `source_file`. Switching a row off, or weighing it, leaves that as it is."""
    rows = defaultdict(list)
    for table in tables:
        cells = observation_cells(table, [], [])
        for file, *texts in zip(*(cells.texts(name) for name in ("source_file", *_MEASURED_FIELDS))):
            checkpoint()
            if file:
                rows[file].append("\0".join(texts))
    return {file: _sum_of(own) for file, own in rows.items()}
