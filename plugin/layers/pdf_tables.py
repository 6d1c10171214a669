"""A report's table as strips of a PDF. It fits the page's width, and no figure is ever cut or wrapped."""

from __future__ import annotations

import functools
import heapq
from collections.abc import Sequence
from itertools import zip_longest

from qgis.PyQt.QtGui import QPaintDevice, QPainter

from ...solver.progress import checkpoint
from ...solver.report.blocks import Grid, GridColumn
from ...solver.report.colours import GREY, MARKED, STRIPE, TABLE_HEAD
from ...solver.report.pagination import Extent
from .typesetting import ROUNDING, Strip, Type, fill, kept_together

# In points.
FONT_SIZE = 8.0
LEAST_FOR_WHOLE_TEXTS = 6.0  # the font shrinks this far before texts are wrapped
RULE = 0.4
GAP_ABOVE = 6.0
# In font sizes.
PADDING = 0.5  # at each side of a cell
ROW_PADDING = 0.08  # above and below
WRAPPED_WIDTH = 9.0  # a text is not wrapped narrower
LONG_TEXT = 20.0  # a longer one is rather wrapped than the font shrunk
WIDEST_SPACE = 4.0  # between columns; more would be hard to read across

MEASURED_NUMBERS = 20  # of the longest in a column; all digits are equally wide
FEWEST_ROWS = 3  # of a table on one page
SHORT_TABLE = 12  # rows, which stay on one page
_ROWS_BETWEEN_CHECKPOINTS = 500


class _Table:
    def __init__(self, grid: Grid, device: QPaintDevice, page_width: float, full_width: bool) -> None:
        self._grid = grid
        self._columns = grid.filled_columns
        self._shown = [grid.shown_cells(column) for column in self._columns]
        size, self._widths = _fitted(self._columns, device, page_width)
        self._plain, self._bold = Type(device, size), Type(device, size, bold=True)
        self._space = (page_width - sum(self._widths)) / len(self._columns)
        if not full_width:
            self._space = min(self._space, WIDEST_SPACE * size)
        self._width = sum(self._widths) + self._space * len(self._columns)
        self._padding = ROW_PADDING * size
        headers = [_header_lines(column, self._bold, width) for column, width in zip(self._columns, self._widths)]
        self._header_lines = _side_by_side(headers)
        self._head_height = len(self._header_lines) * self._bold.line_height + 4 * self._padding

    def strips(self) -> list[Strip]:
        rows = []
        for row in range(self._grid.row_count):
            if row % _ROWS_BETWEEN_CHECKPOINTS == 0:
                checkpoint()
            rows += self._row(row)
        head = Strip(Extent(self._head_height, GAP_ABOVE, with_next=True), self._paint_head)
        return [head, *kept_together(rows, 0.0, len(rows) if len(rows) <= SHORT_TABLE else FEWEST_ROWS)]

    def _row(self, row: int) -> list[Strip]:
        """One strip for each line, so that even a row that is higher than a page finds room."""
        shown = self._lines([cells[row] for cells in self._shown])
        whole = self._lines([column.cells[row] for column in self._columns])
        height = self._plain.line_height + 2 * self._padding
        strips = []
        for number, texts in enumerate(shown):
            ruled = number == 0 and self._grid.starts_group(row)
            begins_group = ruled and row + 1 < self._grid.row_count and not self._grid.starts_group(row + 1)
            extent = Extent(height, head=self._head_height, with_next=number < len(shown) - 1 or begins_group)
            paint = functools.partial(self._paint_row, row, texts, height, ruled)
            said_again = whole[number] if len(whole) == len(shown) else texts
            strips.append(Strip(extent, paint, functools.partial(self._paint_under_head, row, said_again, height)))
        return strips

    def _lines(self, cells: list[str]) -> list[tuple[str, ...]]:
        wrapped = [
            [cell] if column.numeric or not cell else self._plain.wrapped(cell, width)
            for cell, column, width in zip(cells, self._columns, self._widths)
        ]
        return _side_by_side(wrapped)

    def _paint_head(self, painter: QPainter) -> None:
        fill(painter, 0, 0, self._width, self._head_height, TABLE_HEAD)
        for number, texts in enumerate(self._header_lines):
            self._paint_line(painter, self._bold, texts, 2 * self._padding + number * self._bold.line_height)

    def _paint_under_head(self, row: int, texts: Sequence[str], height: float, painter: QPainter) -> None:
        self._paint_head(painter)
        painter.translate(0, self._head_height)
        self._paint_row(row, texts, height, False, painter)

    def _paint_row(self, row: int, texts: Sequence[str], height: float, ruled: bool, painter: QPainter) -> None:
        if self._grid.is_marked(row):
            fill(painter, 0, 0, self._width, height, MARKED)
        elif row % 2:
            fill(painter, 0, 0, self._width, height, STRIPE)
        if ruled:
            fill(painter, 0, 0, self._width, RULE, GREY)
        self._paint_line(painter, self._plain, texts, self._padding)

    def _paint_line(self, painter: QPainter, font: Type, texts: Sequence[str], top: float) -> None:
        left = min(self._space / 2, 2 * PADDING * font.size)
        for text, column, width in zip(texts, self._columns, self._widths):
            if text:
                font.paint(painter, left + width - font.width(text) if column.numeric else left, top, text)
            left += width + self._space


def _side_by_side(cells: list[list[str]]) -> list[tuple[str, ...]]:
    """From each cell's lines to each line's cells."""
    return list(zip_longest(*cells, fillvalue=""))


def _fitted(columns: Sequence[GridColumn], device: QPaintDevice, page_width: float) -> tuple[float, list[float]]:
    """The font's size and each column's width. Headers are wrapped first, then the font shrinks, then texts wrap."""
    plain, bold = Type(device, 1), Type(device, 1, bold=True)
    cells = [_widest_cell(column, plain) for column in columns]
    words = [max(map(bold.width, column.header.split()), default=0.0) for column in columns]

    def widths(widest_text: float) -> list[float]:
        bodies = [cell if column.numeric else min(cell, widest_text) for column, cell in zip(columns, cells)]
        return list(map(max, bodies, words))

    padding = 2 * PADDING * len(columns)
    least = widths(LONG_TEXT)
    size = min(FONT_SIZE, page_width / (sum(least) + padding))
    if size < LEAST_FOR_WHOLE_TEXTS:
        least = widths(WRAPPED_WIDTH)
        size = min(LEAST_FOR_WHOLE_TEXTS, page_width / (sum(least) + padding))
    room = page_width / size - padding
    with_whole_texts = _widened(least, cells, room)
    with_whole_headers = _widened(
        with_whole_texts, [bold.width(_label_and_unit(column)[0]) for column in columns], room
    )
    return size, [width * size + ROUNDING for width in with_whole_headers]


def _label_and_unit(column: GridColumn) -> tuple[str, str]:
    label, bracket, unit = column.header.partition("[")
    return label.strip(), bracket + unit


def _header_lines(column: GridColumn, font: Type, width: float) -> list[str]:
    """The unit has a line of its own."""
    return [line for part in _label_and_unit(column) if part for line in font.wrapped(part, width)]


def _widest_cell(column: GridColumn, font: Type) -> float:
    cells = heapq.nlargest(MEASURED_NUMBERS, column.cells, key=len) if column.numeric else set(column.cells)
    return max(map(font.width, cells))


def _widened(widths: list[float], wanted: list[float], room: float) -> list[float]:
    """The columns that lack least are served first."""
    widths = list(widths)
    lacking = [index for index, width in enumerate(widths) if wanted[index] > width]
    lacking.sort(key=lambda index: wanted[index] - widths[index])
    for served, index in enumerate(lacking):
        share = max(room - sum(widths), 0) / (len(lacking) - served)
        widths[index] = min(wanted[index], widths[index] + share)
    return widths


def table_strips(grid: Grid, device: QPaintDevice, page_width: float, full_width: bool) -> list[Strip]:
    if not grid.filled_columns:
        return []
    return _Table(grid, device, page_width, full_width).strips()
