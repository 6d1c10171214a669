"""A report as PDF. Sizes are in points."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from qgis.PyQt.QtCore import QBuffer, QIODevice, QMarginsF
from qgis.PyQt.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.progress import checkpoint
from ...solver.report import svg
from ...solver.report.blocks import Block, Drawing, Grid, Signature, TitleBlock
from ...solver.report.options import ReportOptions
from ...solver.report.page import page_number
from ...solver.report.pagination import height_of, paginate, spills_over
from ...solver.writing.files import FileSet
from ...solver.writing.places import not_written
from .pdf_blocks import GAP, Typesetter
from .typesetting import Strip

MOST_ROWS = 30_000  # hundreds of pages; the HTML report serves better from there
PAPER_SIZES = {"a4": QPageSize.PageSizeId.A4, "letter": QPageSize.PageSizeId.Letter}
MARGINS = QMarginsF(48, 40, 34, 26)  # left, top, right and bottom; the left one has room for holes
POINTS_AN_INCH = 72
FOOTER_HEIGHT = 24
LEAST_SKETCH_HEIGHT = 170
FOOTER_SHARE = 0.8  # of the page's width, for the report's name
ZOOMS = (0.96, 0.92)  # a short report is set this much smaller, if that saves it a nearly empty last page
SHORT_REPORT = 10  # pages; a longer one is not set again for the sake of one


class Page(NamedTuple):
    strips: list[Strip]
    zoom: float = 1.0


def _refuse_if_too_long(blocks: list[Block]) -> None:
    total = sum(block.row_count for block in blocks if isinstance(block, Grid))
    if total > MOST_ROWS:
        raise TrigpointError(
            tr(
                "The report has {count} rows, and a PDF takes up to {limit}. Leave sections out, or export the HTML report instead.",
                count=total,
                limit=MOST_ROWS,
            )
        )


def _pages(blocks: list[Block], typesetter: Typesetter, room: float) -> list[Page]:
    """With a sketch to fill it, the first page ends at the signature. Without one, the rest follows there."""
    end = next((place + 1 for place, block in enumerate(blocks) if isinstance(block, Signature)), 0)
    first, rest = blocks[:end], blocks[end:]
    for place, block in enumerate(first):
        if isinstance(block, Drawing) and block.at_height is not None:
            before, after = typesetter.strips(first[:place], True), typesetter.strips(first[place + 1 :], True)
            others = [strip.extent for strip in before + after]
            height = room - height_of(others, range(len(others))) - GAP - 1
            drawing = Drawing(block.at_height(max(height, LEAST_SKETCH_HEIGHT) * svg.WIDTH / typesetter.width))
            strips = [*before, *typesetter.strips([drawing]), *after]
            if height >= LEAST_SKETCH_HEIGHT:
                return [Page(strips), *_fewest_pages(rest, typesetter, room)]
            return _paginated(strips + typesetter.strips(rest), room)
    return _paginated(typesetter.strips(first, True) + typesetter.strips(rest), room)


def _fewest_pages(blocks: list[Block], typesetter: Typesetter, room: float) -> list[Page]:
    strips = typesetter.strips(blocks)
    pages = _paginated(strips, room)
    if len(pages) <= SHORT_REPORT and spills_over([strip.extent for strip in strips], room):
        for zoom in ZOOMS:
            smaller = _paginated(typesetter.zoomed(zoom).strips(blocks), room, zoom)
            if len(smaller) < len(pages):
                return smaller
    return pages


def _paginated(strips: list[Strip], room: float, zoom: float = 1.0) -> list[Page]:
    pages = paginate([strip.extent for strip in strips], room / zoom)
    return [Page(strips[page.start : page.stop], zoom) for page in pages]


def _paint_page(painter: QPainter, page: Page) -> None:
    top = 0.0
    for place, strip in enumerate(page.strips):
        painter.save()
        painter.scale(page.zoom, page.zoom)
        if place:
            painter.translate(0, top + strip.extent.gap)
            strip.paint(painter)
            top += strip.extent.gap + strip.extent.height
        else:
            (strip.paint_first or strip.paint)(painter)
            top = strip.extent.head + strip.extent.height
        painter.restore()


def _paint_footer(painter: QPainter, typesetter: Typesetter, top: float, title: str, number: str) -> None:
    font = typesetter.small
    first_line, *further = font.wrapped(title, FOOTER_SHARE * typesetter.width)
    font.paint(painter, 0, top, first_line + " …" if further else first_line)
    font.paint(painter, typesetter.width - font.width(number), top, number)


def _printed(title: str, paper: str, blocks: list[Block]) -> bytes:
    """In memory, since Qt reports success on a full disk."""
    content = QBuffer()
    content.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(content)
    writer.setTitle(title)
    writer.setCreator("Trigpoint")
    writer.setPageLayout(QPageLayout(QPageSize(PAPER_SIZES[paper]), QPageLayout.Orientation.Portrait, MARGINS))
    scale = writer.resolution() / POINTS_AN_INCH
    typesetter = Typesetter(writer, writer.width() / scale)
    height = writer.height() / scale
    pages = _pages(blocks, typesetter, height - FOOTER_HEIGHT)
    painter = QPainter(writer)
    try:
        painter.scale(scale, scale)
        for number, page in enumerate(pages, 1):
            checkpoint()
            if number > 1:
                writer.newPage()
            _paint_page(painter, page)
            footer_top = height - typesetter.small.line_height
            _paint_footer(painter, typesetter, footer_top, title, page_number(number, len(pages)))
    finally:
        painter.end()
    return bytes(content.data())


def write_pdf(files: FileSet, path: Path, title: str, blocks: Iterable[Block]) -> None:
    """A title block at the beginning overrules `title`, and says which paper to take."""
    all_blocks = list(blocks)
    _refuse_if_too_long(all_blocks)
    paper = ReportOptions.paper
    if all_blocks and isinstance(all_blocks[0], TitleBlock):
        title, paper = all_blocks[0].name, all_blocks[0].paper
    with files.writing(path) as temporary:
        temporary.write_bytes(_printed(title, paper, all_blocks))
        if not temporary.read_bytes().rstrip().endswith(b"%%EOF"):
            raise not_written(path, tr("it does not read back"))
