"""Columns of arrays as Python's own values, which is what writers of files and QGIS take."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Union

import numpy as np

from ..progress import checkpoint
from ..sheets.sheet import Column, Sheet

Cell = Union[str, int, float, None]
_ROWS_BETWEEN_CHECKPOINTS = 1000


def plain_list(values: np.ndarray) -> list[Cell]:
    """With None for NaN."""
    if values.dtype.kind != "f":
        return values.tolist()
    cells = values.astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def sheet_rows(sheet: Sheet) -> Iterator[tuple[Cell, ...]]:
    """With None for NaN, and 0 or 1 for truth."""
    columns = [_truth_as_number(column) for column in sheet.columns]
    for start in range(0, len(sheet), _ROWS_BETWEEN_CHECKPOINTS):
        checkpoint()
        rows = slice(start, start + _ROWS_BETWEEN_CHECKPOINTS)
        yield from zip(*(plain_list(values[rows]) for values in columns))


def _truth_as_number(column: Column) -> np.ndarray:
    if column.values.dtype.kind == "b":
        return column.values.astype(int)
    return column.values
