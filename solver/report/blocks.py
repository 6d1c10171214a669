"""The blocks that a report is made of. A plain string is a paragraph."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, Union

import numpy as np

from ..network.units import format_angle
from ..progress import checkpoint
from ..sheets.sheet import Column, Sheet

# How a result stands.
GOOD = "good"
DOUBTFUL = "doubtful"
BAD = "bad"

USUAL_DIGITS = 2
_NEARLY_ZERO_ANGLE = 1e-6  # radians; well above the last digit of any notation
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
    """`at_height` draws it again so many pixels high, where it is to fill what a page has left."""

    svg: str
    at_height: Callable[[float], str] | None = None


class TitleBlock(NamedTuple):
    """Begins a report that is to be signed. `kind` says what report it is, and `paper` is a key of `PAPERS`."""

    kind: str
    job: str
    facts: Sequence[Fact]
    logo: bytes
    paper: str

    @property
    def name(self) -> str:
        return f"{self.job} · {self.kind}" if self.job else self.kind


class Signature(NamedTuple):
    """Lines to write on, each with its caption. They end the first page."""

    captions: Sequence[str]


class GridColumn(NamedTuple):
    """In a PDF, a column that is said `once` shows a text only where it changes, or begins a group or a page."""

    header: str
    cells: Sequence[str]
    numeric: bool = False
    once: bool = False


class Grid(NamedTuple):
    """A table of text. `marked` says which rows stand out, and `starts` which begin a group."""

    columns: Sequence[GridColumn]
    marked: Marks = ()
    starts: Marks = ()

    @property
    def row_count(self) -> int:
        return len(self.columns[0].cells)

    @property
    def filled_columns(self) -> list[GridColumn]:
        """Only these are shown."""
        return [column for column in self.columns if any(column.cells)]

    def is_marked(self, row: int) -> bool:
        return bool(len(self.marked) and self.marked[row])

    def starts_group(self, row: int) -> bool:
        return bool(len(self.starts) and self.starts[row])

    def shown_cells(self, column: GridColumn) -> Sequence[str]:
        if not column.once:
            return column.cells
        above = ["", *column.cells]
        return [cell if cell != above[row] or self.starts_group(row) else "" for row, cell in enumerate(column.cells)]


Block = Union[str, Heading, Banner, Items, Facts, Drawing, Grid, TitleBlock, Signature]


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


def angle_text(radians: float, unit: str) -> str:
    """Empty for what is not finite. What rounds to zero has no sign, and what rounds to a full turn is zero."""
    if not math.isfinite(radians):
        return ""
    if min(abs(radians), abs(radians - math.tau)) < _NEARLY_ZERO_ANGLE:
        zero = format_angle(0.0, unit)
        if format_angle(abs(radians), unit) in (zero, format_angle(math.tau, unit)):
            return zero
    return format_angle(radians, unit)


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


def as_facts(grid: Grid) -> Facts:
    """A row in running text under its first cell, for a page that is too narrow for the table."""
    first, *others = grid.filled_columns
    facts = []
    for row, label in enumerate(first.cells):
        parts = []
        for column in (each for each in others if each.cells[row]):
            name, _, unit = column.header.removesuffix("]").partition(" [")
            parts.append(
                f"{name} {column.cells[row]} {unit}".rstrip().replace(" ", "\u00a0" if column.numeric else " ")
            )
        facts.append(Fact(label, " · ".join(parts)))
    return Facts(facts)
