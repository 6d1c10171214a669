"""A report as PDF, through Qt's own text engine."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.PyQt.QtCore import QByteArray, QMarginsF, QRectF, QSizeF, Qt, QUrl
from qgis.PyQt.QtGui import QFont, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument
from qgis.PyQt.QtSvg import QSvgRenderer

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.progress import checkpoint
from ...solver.report.blocks import Block, Grid, Heading
from ...solver.report.page import page
from ...solver.writing.files import replacing

MOST_ROWS, ROWS_A_DOCUMENT = 30_000, 480
PAGE_WIDTH = 820  # in the document's pixels; the page is scaled to the paper
FOOTER = 26


def _documents(blocks: Iterable[Block]) -> list[list[Block]]:
    """Qt lays out a long table slowly and cannot be interrupted, so long ones are cut."""
    documents: list[list[Block]] = [[]]
    total = 0
    for block in blocks:
        rows = block.row_count if isinstance(block, Grid) else 0
        total += rows
        if isinstance(block, Heading) and block.text == tr("Sketch"):
            documents.append([])
        if not isinstance(block, Grid) or rows <= ROWS_A_DOCUMENT:
            documents[-1].append(block)
            continue
        for start in range(0, rows, ROWS_A_DOCUMENT):
            span = slice(start, start + ROWS_A_DOCUMENT)
            documents += [[]] if start else []
            documents[-1].append(block.part(span))
    if total > MOST_ROWS:
        raise TrigpointError(
            tr(
                "The report has {count} rows, and a PDF takes up to {limit}. Export the HTML report instead.",
                count=total,
                limit=MOST_ROWS,
            )
        )
    return documents


def _document(title: str, blocks: list[Block], size: QSizeF) -> QTextDocument:
    document, pictures = QTextDocument(), []

    def picture(svg: str) -> str:
        renderer = QSvgRenderer(QByteArray(svg.encode()))
        image = QImage((renderer.viewBoxF().size() * 3).toSize(), QImage.Format.Format_RGB32)
        image.fill(Qt.GlobalColor.white)
        painter = QPainter(image)
        renderer.render(painter)
        painter.end()
        pictures.append(image)
        return f'<p><img src="picture{len(pictures)}" width="{image.width() // 3}" height="{image.height() // 3}"></p>'

    html = "".join(page(title, blocks, picture))
    font = QFont()
    font.setPixelSize(13)
    document.setDefaultFont(font)
    for number, image in enumerate(pictures, 1):
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"picture{number}"), image)
    document.setHtml(html)
    document.setPageSize(size)
    return document


def write_pdf(path: str | Path, title: str, blocks: Iterable[Block]) -> None:
    parts = _documents(blocks)
    with replacing(path) as temporary:
        writer = QPdfWriter(str(temporary))
        writer.setTitle(title)
        writer.setCreator("Trigpoint")
        writer.setPageLayout(
            QPageLayout(QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Portrait, QMarginsF(36, 36, 30, 24))
        )
        painter, scale = QPainter(writer), writer.width() / PAGE_WIDTH
        size, number = QSizeF(PAGE_WIDTH, writer.height() / scale - FOOTER), 0
        try:
            for place, blocks in enumerate(parts):
                document = _document("" if place else title, blocks, size)
                for index in range(document.pageCount()):
                    checkpoint()
                    if number:
                        writer.newPage()
                    number += 1
                    painter.save()
                    painter.scale(scale, scale)
                    painter.setFont(document.defaultFont())
                    painter.drawText(
                        QRectF(0, size.height() + 6, PAGE_WIDTH, FOOTER - 6),
                        Qt.AlignmentFlag.AlignRight,
                        f"{title} · {number}",
                    )
                    painter.translate(0, -index * size.height())
                    document.drawContents(painter, QRectF(0, index * size.height(), PAGE_WIDTH, size.height()))
                    painter.restore()
        finally:
            painter.end()
        del painter, writer  # Qt closes the file only now
