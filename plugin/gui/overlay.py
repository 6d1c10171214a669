"""The live picture of a plan, painted straight onto the map so that no layer has to be rendered."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from qgis.core import QgsLineString, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QTransform

from ...solver.report.colours import BLUE, GREY, INK, PURPLE, RED
from ...solver.report.live import FAILING, OFF, PASSING, UNCHECKED, Picture
from ..layers.reprojection import Reprojection

# Counts of points in view. Qt is slow to fill, to smooth, and to draw lines wider than a hairline.
MOST_WITH_FULL_DETAIL = 150
MOST_SMOOTHED_AT_REST = 600
FILL_ALPHA = 60  # of 255
ABOVE_THE_MAP = 50  # the overlay's place in the canvas's stack of items
# In pixels.
HAIRLINE = 0  # Qt's name for the fastest line, one pixel wide
LONGEST_SEMI_AXIS = 5000  # far beyond the screen; a larger ellipse only takes longer to draw
PICKED_RADIUS = 6
LOOSE_RADIUS = 9
CROSS_REACH = 8
QUESTION_MARK_OFFSET = QPointF(-17, 18)
_PROBE = 1000  # a long step on the screen gives the map's scale and rotation without loss of digits

_WKB_LINE_HEADER = 9  # bytes before the first coordinate: byte order, type and count


class Stroke(NamedTuple):
    colour: str
    width: float
    style: Qt.PenStyle


_SIGHT_STROKES = {
    OFF: Stroke(GREY, HAIRLINE, Qt.PenStyle.DotLine),
    PASSING: Stroke(BLUE, HAIRLINE, Qt.PenStyle.SolidLine),
    UNCHECKED: Stroke(PURPLE, HAIRLINE, Qt.PenStyle.DashLine),
    FAILING: Stroke(RED, 2, Qt.PenStyle.DashLine),
}


def _on_map(places: np.ndarray, reprojection: Reprojection) -> np.ndarray:
    """As the vertices of one line, QGIS transforms them all in one call."""
    known = np.isfinite(places).all(axis=-1)
    if reprojection.transform is None or not known.any():
        return places
    line = QgsLineString(*places[known].T.tolist())
    line.transform(reprojection.transform)
    moved = places.copy()
    moved[known] = np.frombuffer(bytes(line.asWkb()), float, offset=_WKB_LINE_HEADER).reshape(-1, 2)
    return moved


@dataclass
class Scene:
    """A picture, with its points and the tips of its ellipses' semi-axes in the map's CRS."""

    places: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    tips: np.ndarray = field(default_factory=lambda: np.zeros((0, 2, 2)))
    picture: Picture | None = None

    @staticmethod
    def of(picture: Picture, reprojection: Reprojection) -> Scene:
        return Scene(_on_map(picture.places, reprojection), _on_map(picture.tips, reprojection), picture)


class Overlay(QgsMapCanvasItem):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._rubber_band: list[QgsPointXY] = []
        self.plan = Scene()
        self.dragging = False  # smoothing then gives way to speed sooner
        self.setZValue(ABOVE_THE_MAP)

    def show_plan(self, plan: Scene) -> None:
        self.plan = plan
        self.update()

    def show_rubber_band(self, points: list[QgsPointXY]) -> None:
        self._rubber_band = points
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._canvas.width(), self._canvas.height())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self.setPos(0, 0)

    def _canvas_size(self) -> np.ndarray:
        return np.array([self._canvas.width(), self._canvas.height()])

    def _place_at(self, x: int, y: int) -> np.ndarray:
        place = self._canvas.getCoordinateTransform().toMapCoordinates(x, y)
        return np.array([place.x(), place.y()])

    def pixels(self, places: np.ndarray) -> np.ndarray:
        """From the map's coordinates, all at once. The map may be rotated."""
        origin = self._place_at(0, 0)
        rightwards = self._place_at(_PROBE, 0) - origin
        downwards = self._place_at(0, _PROBE) - origin
        pixel_to_map = np.array([rightwards, downwards]) / _PROBE
        return (places - origin) @ np.linalg.pinv(pixel_to_map)

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.save()
        if self.plan.picture is not None:
            self._paint_plan(painter, self.plan.picture)
        self._paint_rubber_band(painter)
        painter.restore()

    def _paint_plan(self, painter: QPainter, picture: Picture) -> None:
        centres = self.pixels(self.plan.places)
        size = self._canvas_size()
        # Half a screen beyond each edge counts too, since an ellipse may reach in from there.
        in_view = (np.abs(centres - size / 2) < size).all(axis=1)
        count = int(in_view.sum())
        crowded = count > MOST_WITH_FULL_DETAIL
        most_smoothed = MOST_WITH_FULL_DETAIL if self.dragging else MOST_SMOOTHED_AT_REST
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, count <= most_smoothed)
        self._paint_sights(painter, picture, centres, crowded)
        self._paint_ellipses(painter, picture, centres, in_view, crowded)
        _paint_loose_points(painter, centres[in_view & picture.loose])
        has_no_ellipse = np.isnan(picture.tips).any(axis=(1, 2))  # a fixed point, or a benchmark
        _paint_crosses(painter, centres[in_view & picture.failing & has_no_ellipse])

    def _paint_sights(self, painter: QPainter, picture: Picture, centres: np.ndarray, crowded: bool) -> None:
        starts, ends = centres[picture.pairs]
        reaches_top_left = (np.maximum(starts, ends) >= 0).all(axis=1)
        reaches_bottom_right = (np.minimum(starts, ends) <= self._canvas_size()).all(axis=1)
        in_view = reaches_top_left & reaches_bottom_right
        lines = np.hstack([starts, ends])
        for state, stroke in _SIGHT_STROKES.items():
            painter.setPen(QPen(QColor(stroke.colour), HAIRLINE if crowded else stroke.width, stroke.style))
            painter.drawLines([QLineF(*line) for line in lines[in_view & (picture.pair_states == state)].tolist()])

    def _paint_ellipses(
        self, painter: QPainter, picture: Picture, centres: np.ndarray, in_view: np.ndarray, crowded: bool
    ) -> None:
        semi_axes = self.pixels(self.plan.tips) - centres[:, None]
        semi_axes = np.clip(semi_axes, -LONGEST_SEMI_AXIS, LONGEST_SEMI_AXIS)
        ellipses = np.hstack([semi_axes.reshape(-1, 4), centres])
        drawn = in_view & np.isfinite(ellipses).all(axis=1)
        passing = Stroke(BLUE, HAIRLINE, Qt.PenStyle.SolidLine)
        failing = Stroke(RED, 1 if crowded else 2, Qt.PenStyle.DashLine)
        _paint_alike_ellipses(painter, ellipses[drawn & ~picture.failing], passing, filled=not crowded)
        _paint_alike_ellipses(painter, ellipses[drawn & picture.failing], failing, filled=not crowded)

    def _paint_rubber_band(self, painter: QPainter) -> None:
        places = np.array([(point.x(), point.y()) for point in self._rubber_band]).reshape(-1, 2)
        corners = [QPointF(x, y) for x, y in self.pixels(places).tolist()]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
        painter.setPen(QPen(QColor(INK), 2, Qt.PenStyle.DashLine))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawLines([QLineF(start, end) for start, end in zip(corners, corners[1:])])
        for corner in corners:
            painter.drawEllipse(corner, PICKED_RADIUS, PICKED_RADIUS)


def _paint_alike_ellipses(painter: QPainter, ellipses: np.ndarray, stroke: Stroke, filled: bool) -> None:
    """Each row holds the two semi-axes and the centre: the transformation that makes the ellipse of a unit circle."""
    pen = QPen(QColor(stroke.colour), stroke.width, stroke.style)
    pen.setCosmetic(True)  # the transformation must not stretch it
    fill = QColor(stroke.colour)
    fill.setAlpha(FILL_ALPHA)
    painter.setPen(pen)
    painter.setBrush(fill if filled else Qt.BrushStyle.NoBrush)
    unit_circle = QRectF(-1, -1, 2, 2)
    to_screen = painter.transform()
    for ellipse in ellipses.tolist():
        painter.setTransform(QTransform(*ellipse) * to_screen)
        painter.drawEllipse(unit_circle)
    painter.setTransform(to_screen)


def _paint_crosses(painter: QPainter, centres: np.ndarray) -> None:
    painter.setPen(QPen(QColor(RED), 2))
    for x, y in centres.tolist():
        painter.drawLine(QLineF(x - CROSS_REACH, y - CROSS_REACH, x + CROSS_REACH, y + CROSS_REACH))
        painter.drawLine(QLineF(x - CROSS_REACH, y + CROSS_REACH, x + CROSS_REACH, y - CROSS_REACH))


def _paint_loose_points(painter: QPainter, centres: np.ndarray) -> None:
    painter.setPen(QPen(QColor(RED), 2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for x, y in centres.tolist():
        centre = QPointF(x, y)
        painter.drawEllipse(centre, LOOSE_RADIUS, LOOSE_RADIUS)
        painter.drawText(centre + QUESTION_MARK_OFFSET, "?")
