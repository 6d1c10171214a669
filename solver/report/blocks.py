"""The blocks that a report is made of. A plain string is a paragraph."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Union

import numpy as np

from ..progress import checkpoint
from ..sheets.sheet import Column, Sheet

# How a result stands.
GOOD = "good"
DOUBTFUL = "doubtful"
BAD = "bad"

USUAL_DIGITS = 2
Numbers = Union[np.ndarray, Sequence[float]]
Marks = Union[np.ndarray, Sequence[bool]]


class Heading(NamedTuple):
    text: str


class Banner(NamedTuple):
    standing: str
    text: str


class Items(NamedTuple):
    texts: Sequence[str]


class Fact(NamedTuple):
    label: str
    value: str


class Facts(NamedTuple):
    pairs: Sequence[Fact]


class Drawing(NamedTuple):
    svg: str


class GridColumn(NamedTuple):
    header: str
    cells: Sequence[str]
    numeric: bool = False


class Grid(NamedTuple):
    """A table of text. `marked` says which rows stand out."""

    columns: Sequence[GridColumn]
    marked: Marks = ()

    @property
    def row_count(self) -> int:
        return len(self.columns[0].cells)

    @property
    def filled_columns(self) -> list[GridColumn]:
        """Only these are shown."""
        return [column for column in self.columns if any(column.cells)]

    def part(self, rows: slice) -> Grid:
        return Grid([column._replace(cells=column.cells[rows]) for column in self.columns], self.marked[rows])


Block = Union[str, Heading, Banner, Items, Facts, Drawing, Grid]


def rounded(value: float, digits: int) -> float:
    """Never -0.0, which would be written with its sign."""
    return round(value, digits) + 0.0


def numbers(values: Numbers, digits: int, signed: bool = False) -> list[str]:
    """What is not finite gives an empty cell."""
    checkpoint()
    form = f"+.{digits}f" if signed else f".{digits}f"
    return [
        format(rounded(value, digits), form) if math.isfinite(value) else ""
        for value in np.asarray(values, float).tolist()
    ]


def number_column(header: str, values: Numbers, digits: int, signed: bool = False) -> GridColumn:
    return GridColumn(header, numbers(values, digits, signed), numeric=True)


def grid_column(column: Column, digits: int = USUAL_DIGITS) -> GridColumn:
    kind = column.values.dtype.kind
    if kind == "f":
        return number_column(column.alias, column.values, digits)
    if kind == "b":
        return GridColumn(column.alias, ["✓" if value else "" for value in column.values])
    cells = ["" if value is None else str(value) for value in column.values.tolist()]
    return GridColumn(column.alias, cells, numeric=kind == "i")


def sheet_grid(sheet: Sheet, digits: Mapping[str, int], without: Collection[str] = (), marked: Marks = ()) -> Grid:
    shown = [column for column in sheet.columns if column.name not in without]
    return Grid([grid_column(column, digits.get(column.name, USUAL_DIGITS)) for column in shown], marked)
