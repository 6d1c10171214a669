"""A report's blocks as strips of a PDF. Sizes are in points."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from qgis.PyQt.QtCore import QByteArray, QRectF
from qgis.PyQt.QtGui import QImage, QPaintDevice, QPainter
from qgis.PyQt.QtSvg import QSvgRenderer

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.report.blocks import Banner, Block, Drawing, Fact, Facts, Grid, Heading, Items, Signature, TitleBlock
from ...solver.report.colours import BANNERS, INK
from ...solver.report.pagination import Extent
from .pdf_tables import table_strips
from .typesetting import Strip, Type, fill, kept_together

FAINT = "#55626e"
GAP = 6.0  # between blocks
HEADING_GAP = 16.0
INDENT = 12.0
FEWEST_LINES = 2  # of a paragraph on one page
WIDEST_LABEL = 0.3  # of the page, for the label of a fact
LOGO_WIDTH, LOGO_HEIGHT = 140.0, 62.0
ROOM_TO_SIGN = 34.0


class Typesetter:
    def __init__(self, device: QPaintDevice, width: float) -> None:
        self.width = width
        self.small = Type(device, 7.5, colour=FAINT)
        self._device = device
        self._text = Type(device, 8.5)
        self._label = Type(device, 8.5, bold=True)
        self._verdict = Type(device, 10, bold=True)
        self._heading = Type(device, 11.5, bold=True)
        self._title = Type(device, 17, bold=True)
        self._kind = Type(device, 10.5, colour=FAINT)

    def zoomed(self, zoom: float) -> Typesetter:
        """For strips that fill the same width when they are painted at `zoom` times their size."""
        return Typesetter(self._device, self.width / zoom)

    def strips(self, blocks: Sequence[Block], full_width: bool = False) -> list[Strip]:
        """A paragraph stays with the table or drawing that it explains. With `full_width` no table is narrower."""
        strips: list[Strip] = []
        for block, following in zip(blocks, [*blocks[1:], None]):
            own = self._strips_of(block, full_width)
            if isinstance(block, str) and isinstance(following, (Grid, Drawing)):
                own = [strip.changed(with_next=True) for strip in own]
            strips += own
        return strips

    def _strips_of(self, block: Block, full_width: bool) -> list[Strip]:
        if isinstance(block, str):
            return kept_together(self._lines(self._text, block, 0, self.width), GAP, FEWEST_LINES) if block else []
        if isinstance(block, Heading):
            lines = [line.changed(with_next=True) for line in self._lines(self._heading, block.text, 0, self.width)]
            return kept_together(lines, HEADING_GAP, 1)
        if isinstance(block, Banner):
            return [self._banner(block)]
        if isinstance(block, Items):
            items = [self._labelled(["•"], text, INDENT, self.width) for text in block.texts]
            return kept_together([line for item in items for line in item], GAP / 2, FEWEST_LINES)
        if isinstance(block, Facts):
            return self._facts(block.pairs, self.width)
        if isinstance(block, Grid):
            return table_strips(block, self._device, self.width, full_width)
        if isinstance(block, Drawing):
            return [self._drawing(block.svg)] if block.svg else []
        if isinstance(block, TitleBlock):
            return self._title_block(block)
        return [self._signature(block)]

    def _lines(self, font: Type, text: str, left: float, right: float) -> list[Strip]:
        return [
            Strip(Extent(font.line_height), functools.partial(font.paint, left=left, top=0, text=line))
            for line in font.wrapped(text, right - left)
        ]

    def _labelled(self, label: list[str], text: str, left: float, right: float) -> list[Strip]:
        lines = self._text.wrapped(text, right - left)
        depth = max(len(label), len(lines))

        def paint(number: int, painter: QPainter) -> None:
            self._label.paint_lines(painter, 0, 0, label[number : number + 1])
            self._text.paint_lines(painter, left, 0, lines[number : number + 1])

        strips = [Strip(Extent(self._text.line_height), functools.partial(paint, number)) for number in range(depth)]
        return kept_together(strips, GAP / 4, FEWEST_LINES)

    def _facts(self, facts: Sequence[Fact], right: float) -> list[Strip]:
        widest = min(max((self._label.width(fact.label) for fact in facts), default=0), WIDEST_LABEL * self.width)
        strips = []
        for fact in facts:
            strips += self._labelled(self._label.wrapped(fact.label, widest), fact.value, widest + INDENT, right)
        return kept_together(strips, GAP, FEWEST_LINES + 1)

    def _banner(self, banner: Banner) -> Strip:
        lines = self._verdict.wrapped(banner.text, self.width - 2 * GAP)
        height = len(lines) * self._verdict.line_height + 2 * GAP

        def paint(painter: QPainter) -> None:
            fill(painter, 0, 0, self.width, height, BANNERS[banner.standing])
            self._verdict.paint_lines(painter, GAP, GAP, lines)

        return Strip(Extent(height, GAP), paint)

    def _drawing(self, svg: str) -> Strip:
        renderer = QSvgRenderer(QByteArray(svg.encode()))
        box = renderer.viewBoxF()
        bounds = QRectF(0, 0, self.width, self.width * box.height() / box.width())

        def paint(painter: QPainter) -> None:
            painter.setClipRect(bounds)
            renderer.render(painter, bounds)

        return Strip(Extent(bounds.height(), GAP), paint)

    def _title_block(self, block: TitleBlock) -> list[Strip]:
        right = self.width - LOGO_WIDTH - INDENT if block.logo else self.width
        strips = [self._logo(block.logo)] if block.logo else []
        if block.job:
            strips += self._lines(self._kind, block.kind, 0, right)
        strips += self._lines(self._title, block.job or block.kind, 0, right)
        strips += self._facts(block.facts, right)
        return [*strips, Strip(Extent(1 + GAP / 2, GAP), lambda painter: fill(painter, 0, 0, self.width, 1, INK))]

    def _logo(self, picture: bytes) -> Strip:
        """It has no height of its own, and hangs beside the strips that follow."""
        image = QImage.fromData(picture)
        if image.isNull():
            raise TrigpointError(tr("The logo cannot be read as a picture. Choose another."))
        scale = min(LOGO_WIDTH / image.width(), LOGO_HEIGHT / image.height())
        width, height = image.width() * scale, image.height() * scale
        return Strip(Extent(0), lambda painter: painter.drawImage(QRectF(self.width - width, 0, width, height), image))

    def _signature(self, signature: Signature) -> Strip:
        width = (self.width + 2 * INDENT) / len(signature.captions) - 2 * INDENT
        captions = [self.small.wrapped(caption, width) for caption in signature.captions]

        def paint(painter: QPainter) -> None:
            for place, lines in enumerate(captions):
                left = place * (width + 2 * INDENT)
                fill(painter, left, ROOM_TO_SIGN, width, 0.5, INK)
                self.small.paint_lines(painter, left, ROOM_TO_SIGN + 2, lines)

        return Strip(Extent(ROOM_TO_SIGN + 2 + max(map(len, captions)) * self.small.line_height, GAP), paint)
