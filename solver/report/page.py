"""A report's blocks, and their HTML. All text is escaped here, and nowhere else."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from typing import NamedTuple, Union

import numpy as np

from ..progress import checkpoint
from ..sheets.sheet import Column, Sheet


class Heading(NamedTuple):
    text: str


class Banner(NamedTuple):
    standing: str
    text: str


class Items(NamedTuple):
    texts: Sequence[str]


class Facts(NamedTuple):
    pairs: Sequence[tuple[str, str]]


class Drawing(NamedTuple):
    svg: str


class Grid(NamedTuple):
    """Columns of text: header, cells, and whether they are numbers. Empty columns are not shown."""

    columns: Sequence[tuple[str, Sequence[str], bool]]
    marked: Sequence[bool] = ()


Block = Union[str, Heading, Banner, Items, Facts, Drawing, Grid]
BANNERS = {"good": "#d9f0e6", "doubtful": "#fdf0cf", "bad": "#fadbcb"}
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


def numbers(values: Iterable[float], digits: int, signed: bool = False) -> list[str]:
    checkpoint()
    form = f"{'+' * signed}.{digits}f"
    return [
        format(round(value, digits) + 0.0, form) if abs(value) < np.inf else ""
        for value in np.asarray(values, float).tolist()
    ]


def column_cells(column: Column, digits: int = 2) -> tuple[str, Sequence[str], bool]:
    if column.values.dtype.kind == "f":
        return column.alias, numbers(column.values, digits), True
    if column.values.dtype.kind == "b":
        return column.alias, ["✓" if value else "" for value in column.values], False
    return (
        column.alias,
        ["" if value is None else str(value) for value in column.values.tolist()],
        column.values.dtype.kind == "i",
    )


def sheet_grid(sheet: Sheet, digits: dict[str, int] | None = None, without: Sequence[str] = ()) -> Grid:
    return Grid(
        [column_cells(each, (digits or {}).get(each.name, 2)) for each in sheet.columns if each.name not in without]
    )


def _grid(grid: Grid) -> Iterator[str]:
    columns = [column for column in grid.columns if any(column[1])]
    opening = ['<td class="n" align="right">' if numeric else "<td>" for _, _, numeric in columns]
    headers = "".join(
        f"""<th{' class="n" align="right"' if numeric else ' align="left"'}>{escape(header)}</th>"""
        for header, _, numeric in columns
    )
    yield f'<table class="grid" cellspacing="0" width="{"100%" if len(columns) > 6 else "60%"}"><thead><tr>{headers}</tr></thead><tbody>\n'
    for place, cells in enumerate(zip(*(cells for _, cells, _ in columns))):
        if not place % 5000:
            checkpoint()
        kind = ' class="marked"' if len(grid.marked) and grid.marked[place] else ' class="even"' * (place % 2)
        yield f"<tr{kind}>{''.join(f'{start}{escape(cell)}</td>' for start, cell in zip(opening, cells))}</tr>\n"
    yield "</tbody></table>\n"


def body(blocks: Iterable[Block], picture: Callable[[str], str] = str) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, str):
            yield f"<p>{escape(block)}</p>\n"
        elif isinstance(block, Heading):
            yield f"<h2>{escape(block.text)}</h2>\n"
        elif isinstance(block, Banner):
            yield f'<table width="100%" cellspacing="0"><tr><td style="background-color: {BANNERS[block.standing]}; color: #1c2833; padding: 8px"><b>{escape(block.text)}</b></td></tr></table>\n'
        elif isinstance(block, Items):
            yield f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in block.texts)}</ul>\n"
        elif isinstance(block, Facts):
            rows = (
                f'<tr><td valign="top"><b>{escape(label).replace(" ", "&nbsp;")}&nbsp;</b></td><td>{escape(value)}</td></tr>'
                for label, value in block.pairs
            )
            yield f'<table cellspacing="0">{"".join(rows)}</table>\n'
        elif isinstance(block, Drawing):
            yield picture(block.svg) + "\n" if block.svg else ""
        else:
            yield from _grid(block)


def page(title: str, blocks: Iterable[Block], picture: Callable[[str], str] | None = None) -> Iterator[str]:
    """One self-contained page. `picture` turns an SVG into markup, for a renderer that is no browser."""
    style = _STYLE + ("" if picture else _BROWSER_STYLE)
    yield f'<!DOCTYPE html>\n<html><head><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{escape(title)}</title><style>{style}</style></head>\n<body>'
    yield f"<h1>{escape(title)}</h1>\n" if title else ""
    yield from body(blocks, picture or str)
    yield "</body></html>\n"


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
            yield from (f"{label}: {value}" for label, value in block.pairs)
        elif isinstance(block, Grid):
            columns = [([header, *cells], numeric) for header, cells, numeric in block.columns if any(cells)]
            padded = [
                [(cell.rjust if numeric else cell.ljust)(width) for cell in cells]
                for cells, numeric in columns
                for width in [max(map(len, cells))]
            ]
            yield from ("  " + "  ".join(row) for row in zip(*padded))
