"""A report's blocks as HTML, and as plain text. Their text is escaped here, and nowhere else."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from html import escape

from ..progress import checkpoint
from .blocks import BAD, DOUBTFUL, GOOD, Banner, Block, Drawing, Fact, Facts, Grid, GridColumn, Heading, Items
from .colours import INK

NARROW_GRID = 6  # columns; so few are hard to read across the whole page
_ROWS_BETWEEN_CHECKPOINTS = 5000
_BANNER_COLOURS = {GOOD: "#d9f0e6", DOUBTFUL: "#fdf0cf", BAD: "#fadbcb"}
_RIGHT_ALIGNED = 'class="n" align="right"'  # Qt's text engine needs the attribute
_STYLE = """
h1 { font-size: 25px; margin-bottom: 6px } h2 { font-size: 17px; margin-top: 20px; margin-bottom: 6px }
th { background-color: #e8ecef; font-weight: 600; text-align: left } td, th { padding: 2px 5px }
table.grid td, table.grid th { font-size: 10px } table.grid td { white-space: nowrap }
.n { text-align: right } tr.marked td { background-color: #fadbcb } tr.even td { background-color: #f6f8f9 }
"""
_BROWSER_STYLE = """
body { font: 10pt/1.4 system-ui, sans-serif; color: #1c2833; max-width: 62em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums } table.grid { margin: 6px 0 } th { vertical-align: bottom }
svg { width: 100%; max-width: 760px; display: block; break-inside: avoid } h2 { break-after: avoid } tr { break-inside: avoid }
@media screen { table.grid td, table.grid th { font-size: 12px } }
@page { margin: 14mm } @media print { body { margin: 0; padding: 0; max-width: none } * { print-color-adjust: exact } }
"""


def page(title: str, blocks: Iterable[Block], picture: Callable[[str], str] | None = None) -> Iterator[str]:
    """One self-contained page. `picture` turns an SVG into markup, for a renderer that is no browser."""
    style = _STYLE if picture else _STYLE + _BROWSER_STYLE
    yield '<!DOCTYPE html>\n<html><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    yield f"<title>{escape(title)}</title><style>{style}</style></head>\n<body>"
    if title:
        yield f"<h1>{escape(title)}</h1>\n"
    yield from body(blocks, picture or str)
    yield "</body></html>\n"


def body(blocks: Iterable[Block], picture: Callable[[str], str] = str) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, str):
            yield f"<p>{escape(block)}</p>\n"
        elif isinstance(block, Heading):
            yield f"<h2>{escape(block.text)}</h2>\n"
        elif isinstance(block, Banner):
            yield _banner(block)
        elif isinstance(block, Items):
            items = "".join(f"<li>{escape(text)}</li>" for text in block.texts)
            yield f"<ul>{items}</ul>\n"
        elif isinstance(block, Facts):
            rows = "".join(_fact_row(fact) for fact in block.pairs)
            yield f'<table cellspacing="0">{rows}</table>\n'
        elif isinstance(block, Grid):
            yield from _grid(block)
        elif isinstance(block, Drawing) and block.svg:
            yield picture(block.svg) + "\n"


def _banner(banner: Banner) -> str:
    style = f"background-color: {_BANNER_COLOURS[banner.standing]}; color: {INK}; padding: 8px"
    cell = f'<td style="{style}"><b>{escape(banner.text)}</b></td>'
    return f'<table width="100%" cellspacing="0"><tr>{cell}</tr></table>\n'


def _fact_row(fact: Fact) -> str:
    label = escape(fact.label).replace(" ", "&nbsp;")
    return f'<tr><td valign="top"><b>{label}&nbsp;</b></td><td>{escape(fact.value)}</td></tr>'


def _grid(grid: Grid) -> Iterator[str]:
    columns = grid.filled_columns
    width = "100%" if len(columns) > NARROW_GRID else "60%"
    headers = "".join(_header(column) for column in columns)
    yield f'<table class="grid" cellspacing="0" width="{width}"><thead><tr>{headers}</tr></thead><tbody>\n'
    cell_tags = [f"<td {_RIGHT_ALIGNED}>" if column.numeric else "<td>" for column in columns]
    for row, texts in enumerate(zip(*(column.cells for column in columns))):
        if row % _ROWS_BETWEEN_CHECKPOINTS == 0:
            checkpoint()
        cells = "".join(f"{tag}{escape(text)}</td>" for tag, text in zip(cell_tags, texts))
        yield f"{_row_tag(grid, row)}{cells}</tr>\n"
    yield "</tbody></table>\n"


def _header(column: GridColumn) -> str:
    alignment = _RIGHT_ALIGNED if column.numeric else 'align="left"'
    return f"<th {alignment}>{escape(column.header)}</th>"


def _row_tag(grid: Grid, row: int) -> str:
    if len(grid.marked) and grid.marked[row]:
        return '<tr class="marked">'
    return '<tr class="even">' if row % 2 else "<tr>"


def plain_text(blocks: Iterable[Block]) -> Iterator[str]:
    """Lines for a terminal or a log, without the drawings."""
    for block in blocks:
        if isinstance(block, str):
            yield block
        elif isinstance(block, (Heading, Banner)):
            yield block.text
        elif isinstance(block, Items):
            yield from block.texts
        elif isinstance(block, Facts):
            yield from (f"{fact.label}: {fact.value}" for fact in block.pairs)
        elif isinstance(block, Grid):
            columns = [_padded(column) for column in block.filled_columns]
            yield from ("  " + "  ".join(row) for row in zip(*columns))


def _padded(column: GridColumn) -> list[str]:
    texts = [column.header, *column.cells]
    width = max(map(len, texts))
    if column.numeric:
        return [text.rjust(width) for text in texts]
    return [text.ljust(width) for text in texts]
