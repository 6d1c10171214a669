"""A report's blocks as HTML, and as plain text. Their text is escaped here, and nowhere else."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from html import escape
from itertools import chain, islice

from ..language import tr
from ..progress import checkpoint
from .blocks import Banner, Block, Drawing, Fact, Facts, Grid, GridColumn, Heading, Items, Signature, TitleBlock
from .colours import BANNERS, INK
from .options import data_uri

NARROW_GRID = 6  # columns; so few are hard to read across the whole page
_ROWS_BETWEEN_CHECKPOINTS = 5000
_RIGHT_ALIGNED = 'class="n" align="right"'  # Qt's text engine needs the attribute
_STYLE = """
h1 { font-size: 25px; margin-bottom: 6px } h2 { font-size: 17px; margin-top: 20px; margin-bottom: 6px }
th { background-color: #e8ecef; font-weight: 600; text-align: left } td, th { padding: 2px 5px }
table.grid td, table.grid th { font-size: 10px } td.n { white-space: nowrap }
.n { text-align: right } tr.marked td { background-color: #fadbcb } tr.even td { background-color: #f6f8f9 }
body { font: 10pt/1.4 system-ui, sans-serif; color: #1c2833; max-width: 62em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums } table.grid { margin: 6px 0 } th { vertical-align: bottom }
svg { width: 100%; max-width: 760px; display: block; break-inside: avoid } tr { break-inside: avoid }
h2, h2 + p { break-after: avoid } tr.start td { border-top: 1px solid #9aa3ab } thead { display: table-header-group }
header { border-bottom: 2px solid #1c2833; margin-bottom: 10px; padding-bottom: 6px; overflow: hidden }
header h1, header p { margin: 0 } header img { float: right; max-width: 190px; max-height: 80px }
.first table.grid { width: 100% } header td { padding-left: 0 }
.sign { display: flex; gap: 2em; margin-top: 44px; break-inside: avoid }
.sign div { flex: 1; border-top: 1px solid #1c2833; font-size: 11px } .sign div:first-child { flex: 2 }
@media screen { table.grid td, table.grid th { font-size: 12px } .first { margin-bottom: 4em } }
@page { margin: 14mm } @media print { body { margin: 0; padding: 0; max-width: none } * { print-color-adjust: exact }
body { font-size: 9pt } table.grid td, table.grid th { padding: 1px 3px; font-size: 9px }
.first { height: 98vh; display: flex; flex-direction: column; break-after: page } .first p, .first ul { margin: 4px 0 }
.first svg { flex: 1 1 0; min-height: 50mm; max-width: none } .first h2 { margin-top: 8px } }
"""


def page(title: str, blocks: Iterable[Block]) -> Iterator[str]:
    """One self-contained page. A title block at its beginning overrules `title`."""
    blocks = iter(blocks)
    first = list(islice(blocks, 1))
    style, heading = _STYLE, f"<h1>{escape(title)}</h1>\n" if title else ""
    if first and isinstance(first[0], TitleBlock):
        title, style, heading = first[0].name, _STYLE + _paper_style(first[0].paper), ""
    yield '<!DOCTYPE html>\n<html><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    yield f"<title>{escape(title)}</title><style>{style}</style></head>\n<body>"
    yield heading
    yield from body(chain(first, blocks))
    yield "</body></html>\n"


def page_number(number: object, count: object) -> str:
    return tr("{number} of {count}", number=number, count=count)


def _paper_style(paper: str) -> str:
    """For a browser that prints the page."""
    words = "".join(letter for letter in page_number("\0", "\1") if letter not in '"\\<')
    content = words.replace("\0", '" counter(page) "').replace("\1", '" counter(pages) "')
    return f'@page {{ size: {escape(paper)}; @bottom-right {{ content: "{content}"; font: 8pt sans-serif }} }}\n'


def body(blocks: Iterable[Block]) -> Iterator[str]:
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
            yield block.svg + "\n"
        elif isinstance(block, TitleBlock):
            yield '<div class="first">' + _title_block(block)
        elif isinstance(block, Signature):
            lines = "".join(f"<div>{escape(caption)}</div>" for caption in block.captions)
            yield f'<div class="sign">{lines}</div></div>\n'


def _title_block(block: TitleBlock) -> str:
    logo = f'<img src="{data_uri(block.logo)}" alt="">' if block.logo else ""
    kind = f"<p>{escape(block.kind)}</p>" if block.job else ""
    facts = "".join(body([Facts(block.facts)]))
    return f"<header>{logo}{kind}<h1>{escape(block.job or block.kind)}</h1>{facts}</header>\n"


def _banner(banner: Banner) -> str:
    style = f"background-color: {BANNERS[banner.standing]}; color: {INK}; padding: 8px"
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
    classes = []
    if grid.is_marked(row):
        classes.append("marked")
    elif row % 2:
        classes.append("even")
    if grid.starts_group(row):
        classes.append("start")
    return f'<tr class="{" ".join(classes)}">' if classes else "<tr>"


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
