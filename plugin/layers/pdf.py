"""A report as PDF, through Qt's own text engine."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.PyQt.QtCore import QBuffer, QByteArray, QIODevice, QMarginsF, QRectF, QSizeF, Qt, QUrl
from qgis.PyQt.QtGui import QFont, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument
from qgis.PyQt.QtSvg import QSvgRenderer

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.progress import checkpoint
from ...solver.report.blocks import Block, Grid, Heading
from ...solver.report.page import page
from ...solver.writing.files import FileSet
from ...solver.writing.places import not_written

MOST_ROWS = 30_000  # hundreds of pages; the HTML report serves better from there
ROWS_PER_PART = 480  # Qt lays out a long table slowly and cannot be interrupted, so the report is laid out in parts
MARGINS = QMarginsF(36, 36, 30, 24)  # left, top, right and bottom, in points
PICTURE_SCALE = 3  # pictures are rendered this much finer than the text, so that they print sharp
# In the document's pixels; the page is scaled to the paper.
PAGE_WIDTH = 820
FONT_SIZE = 13
FOOTER_HEIGHT = 26
FOOTER_GAP = 6


def _refuse_if_too_long(blocks: list[Block]) -> None:
    total = sum(block.row_count for block in blocks if isinstance(block, Grid))
    if total > MOST_ROWS:
        raise TrigpointError(
            tr(
                "The report has {count} rows, and a PDF takes up to {limit}. Export the HTML report instead.",
                count=total,
                limit=MOST_ROWS,
            )
        )


def _cut_table(table: Grid) -> list[Grid]:
    return [table.part(slice(start, start + ROWS_PER_PART)) for start in range(0, table.row_count, ROWS_PER_PART)]


def _parts(blocks: list[Block]) -> list[list[Block]]:
    """Each part begins a page: so do the sketch, and each further piece of a long table."""
    parts: list[list[Block]] = [[]]
    for block in blocks:
        if isinstance(block, Heading) and block.text == tr("Sketch"):
            parts.append([block])
        elif isinstance(block, Grid) and block.row_count > ROWS_PER_PART:
            first, *further = _cut_table(block)
            parts[-1].append(first)
            parts.extend([piece] for piece in further)
        else:
            parts[-1].append(block)
    return parts


def _image_of(svg: str) -> QImage:
    renderer = QSvgRenderer(QByteArray(svg.encode()))
    size = renderer.viewBoxF().size() * PICTURE_SCALE
    image = QImage(size.toSize(), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    painter = QPainter(image)
    renderer.render(painter)
    painter.end()
    return image


def _document(title: str, blocks: list[Block], page_size: QSizeF) -> QTextDocument:
    images: dict[str, QImage] = {}

    def image_tag(svg: str) -> str:
        name = f"picture{len(images) + 1}"
        image = _image_of(svg)
        images[name] = image
        width, height = image.width() // PICTURE_SCALE, image.height() // PICTURE_SCALE
        return f'<p><img src="{name}" width="{width}" height="{height}"></p>'

    html = "".join(page(title, blocks, image_tag))
    font = QFont()
    font.setPixelSize(FONT_SIZE)
    document = QTextDocument()
    document.setDefaultFont(font)
    for name, image in images.items():
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
    document.setHtml(html)
    document.setPageSize(page_size)
    return document


def _paint_page(painter: QPainter, document: QTextDocument, index: int, footer: str, scale: float) -> None:
    height = document.pageSize().height()
    painter.save()
    painter.scale(scale, scale)
    painter.setFont(document.defaultFont())
    footer_box = QRectF(0, height + FOOTER_GAP, PAGE_WIDTH, FOOTER_HEIGHT - FOOTER_GAP)
    painter.drawText(footer_box, Qt.AlignmentFlag.AlignRight, footer)
    painter.translate(0, -index * height)  # a document is one long strip of pages
    document.drawContents(painter, QRectF(0, index * height, PAGE_WIDTH, height))
    painter.restore()


def _print_parts(title: str, parts: list[list[Block]]) -> bytes:
    """In memory, since Qt reports success on a full disk."""
    content = QBuffer()
    content.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(content)
    writer.setTitle(title)
    writer.setCreator("Trigpoint")
    writer.setPageLayout(QPageLayout(QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Portrait, MARGINS))
    painter = QPainter(writer)
    scale = writer.width() / PAGE_WIDTH
    page_size = QSizeF(PAGE_WIDTH, writer.height() / scale - FOOTER_HEIGHT)
    pages_done = 0
    try:
        for part_index, blocks in enumerate(parts):
            document = _document(title if part_index == 0 else "", blocks, page_size)
            for page_index in range(document.pageCount()):
                checkpoint()
                if pages_done:
                    writer.newPage()
                pages_done += 1
                _paint_page(painter, document, page_index, f"{title} · {pages_done}", scale)
    finally:
        painter.end()
    return bytes(content.data())


def write_pdf(files: FileSet, path: Path, title: str, blocks: Iterable[Block]) -> None:
    all_blocks = list(blocks)
    _refuse_if_too_long(all_blocks)
    with files.writing(path) as temporary:
        temporary.write_bytes(_print_parts(title, _parts(all_blocks)))
        if not temporary.read_bytes().rstrip().endswith(b"%%EOF"):
            raise not_written(path, tr("it does not read back"))
