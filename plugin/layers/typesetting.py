"""Text, measured and painted on a PDF's pages. Sizes are in points."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPaintDevice, QPainter

from ...solver.report.colours import INK
from ...solver.report.pagination import Extent

FONT_DOTS = 100  # a font's size is a whole number, so it is made this large and painted scaled
LEADING = 1.35  # the height of a line, in font sizes
ROUNDING = 1e-6  # a text fits the width that was measured from it
Paint = Callable[[QPainter], None]  # with the origin at the top left of its strip


class Strip(NamedTuple):
    """`paint_first` stands in for `paint` at the top of a page, and paints the extent's head too."""

    extent: Extent
    paint: Paint
    paint_first: Paint | None = None

    def changed(self, **changes: float | bool) -> Strip:
        return self._replace(extent=self.extent._replace(**changes))  # type: ignore[arg-type]


class Type:
    """One size and weight of the application's font."""

    def __init__(self, device: QPaintDevice, size: float, bold: bool = False, colour: str = INK) -> None:
        self.size = size
        self.line_height = size * LEADING
        self._colour = QColor(colour)
        self._font = QFont()
        self._font.setPixelSize(FONT_DOTS)
        self._font.setBold(bold)
        self._font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        self._font.setStyleStrategy(QFont.StyleStrategy.PreferOutline)
        self._metrics = QFontMetricsF(self._font, device)
        self._scale = size / FONT_DOTS

    def width(self, text: str) -> float:
        return self._metrics.horizontalAdvance(text) * self._scale

    def wrapped(self, text: str, width: float) -> list[str]:
        """At least one line. A word that is too long by itself is broken."""
        lines = [""]
        for word in text.split():
            joined = f"{lines[-1]} {word}" if lines[-1] else word
            if self.width(joined) <= width + ROUNDING:
                lines[-1] = joined
                continue
            if lines[-1]:
                lines.append("")
            for letter in word:
                if lines[-1] and self.width(lines[-1] + letter) > width + ROUNDING:
                    lines.append("")
                lines[-1] += letter
        return lines

    def paint(self, painter: QPainter, left: float, top: float, text: str) -> None:
        painter.save()
        painter.translate(left, top + self.size)
        painter.scale(self._scale, self._scale)
        painter.setFont(self._font)
        painter.setPen(self._colour)
        painter.drawText(QPointF(0, 0), text)
        painter.restore()

    def paint_lines(self, painter: QPainter, left: float, top: float, lines: list[str]) -> None:
        for number, line in enumerate(lines):
            self.paint(painter, left, top + number * self.line_height, line)


def fill(painter: QPainter, left: float, top: float, width: float, height: float, colour: str) -> None:
    painter.fillRect(QRectF(left, top, width, height), QColor(colour))


def kept_together(strips: list[Strip], gap: float, at_each_end: int) -> list[Strip]:
    """With `gap` above the first, and so that no page takes fewer than `at_each_end` of them."""
    last = len(strips) - 1
    for index, strip in enumerate(strips[:last]):
        if index < at_each_end - 1 or index > last - at_each_end:
            strips[index] = strip.changed(with_next=True)
    return [strips[0].changed(gap=gap), *strips[1:]] if strips else []
