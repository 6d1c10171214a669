"""The live picture of a plan, painted straight onto the map so that no layer has to be rendered."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from qgis.core import QgsLineString, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapCanvasItem
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QTransform

from ...solver.report.colours import BLUE, GREY, INK, PURPLE, RED
from ...solver.report.live import FAILING, OFF, PASSING, UNCHECKED, Picture
from ..layers.building import Target

_PENS = {
    OFF: (GREY, 1.0, Qt.PenStyle.DotLine),
    PASSING: (BLUE, 1.0, Qt.PenStyle.SolidLine),
    UNCHECKED: (PURPLE, 1.0, Qt.PenStyle.DashLine),
    FAILING: (RED, 2.0, Qt.PenStyle.DashLine),
}
CROWDED = 150  # ellipses in view, beyond which they are drawn without fill


def on_map(places: np.ndarray, target: Target) -> np.ndarray:
    known = np.isfinite(places).all(axis=-1)
    if target.transform is None or not known.any():
        return places
    line, moved = QgsLineString(*places[known].T.tolist()), places.copy()
    line.transform(target.transform)
    moved[known] = np.frombuffer(bytes(line.asWkb()), float, offset=9).reshape(-1, 2)
    return moved


@dataclass
class Scene:
    """A picture in the map's CRS."""

    places: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    tips: np.ndarray = field(default_factory=lambda: np.zeros((0, 2, 2)))
    picture: Picture | None = None

    @staticmethod
    def of(picture: Picture, target: Target) -> Scene:
        return Scene(on_map(picture.places, target), on_map(picture.tips, target), picture)


class Overlay(QgsMapCanvasItem):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.canvas, self.drawn = canvas, Scene()
        self.band: list[QgsPointXY] = []
        self.hurried = False  # during a drag, smoothing gives way to speed sooner
        self.setZValue(50)

    def show_scene(self, scene: Scene) -> None:
        self.drawn = scene
        self.update()

    def show_band(self, points: list[QgsPointXY]) -> None:
        self.band = points
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self.canvas.width(), self.canvas.height())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self.setPos(0, 0)

    def pixels(self, places: np.ndarray) -> np.ndarray:
        to_map = self.canvas.getCoordinateTransform().toMapCoordinates
        origin, right, down = (
            np.array([point.x(), point.y()]) for point in (to_map(0, 0), to_map(1000, 0), to_map(0, 1000))
        )
        return (places - origin) @ np.linalg.pinv(np.array([right - origin, down - origin]) / 1000)

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.save()
        if (picture := self.drawn.picture) is not None:
            places, size = self.pixels(self.drawn.places), np.array([self.canvas.width(), self.canvas.height()])
            visible = (np.abs(places - size / 2) < size).all(axis=1)
            crowded = visible.sum() > CROWDED
            painter.setRenderHint(
                QPainter.RenderHint.Antialiasing, visible.sum() <= CROWDED * (1 if self.hurried else 4)
            )
            ends = places[picture.pairs]
            crossing = (ends.max(axis=0) >= 0).all(axis=1) & (ends.min(axis=0) <= size).all(axis=1)
            for state, (colour, width, style) in _PENS.items():
                painter.setPen(QPen(QColor(colour), 0 if crowded or width == 1 else width, style))
                painter.drawLines(
                    [QLineF(*line) for line in np.hstack(ends[:, crossing & (picture.pair_states == state)]).tolist()]
                )
            self._paint_points(painter, picture, places, visible, crowded)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
        painter.setPen(QPen(QColor(INK), 2, Qt.PenStyle.DashLine))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        band = [
            QPointF(*place)
            for place in self.pixels(np.array([(each.x(), each.y()) for each in self.band]).reshape(-1, 2)).tolist()
        ]
        painter.drawLines([QLineF(*pair) for pair in zip(band, band[1:])])
        for place in band:
            painter.drawEllipse(place, 6, 6)
        painter.restore()

    def _paint_points(
        self, painter: QPainter, picture: Picture, places: np.ndarray, visible: np.ndarray, crowded: bool
    ) -> None:
        axes, base = self.pixels(self.drawn.tips) - places[:, None], painter.transform()
        shapes = np.hstack([np.clip(axes.reshape(-1, 4), -5000, 5000), places])
        for failing, colour in ((False, BLUE), (True, RED)):
            pen, fill = (
                QPen(
                    QColor(colour),
                    (1 if crowded else 2) * failing,
                    Qt.PenStyle.DashLine if failing else Qt.PenStyle.SolidLine,
                ),
                QColor(colour),
            )
            pen.setCosmetic(True)
            fill.setAlpha(60)
            painter.setPen(pen)
            painter.setBrush(Qt.BrushStyle.NoBrush if crowded else fill)
            for shape in shapes[visible & (picture.failing == failing) & np.isfinite(shapes).all(axis=1)].tolist():
                painter.setTransform(QTransform(*shape) * base)
                painter.drawEllipse(QRectF(-1, -1, 2, 2))
        painter.setTransform(base)
        painter.setPen(QPen(QColor(RED), 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for x, y in places[visible & picture.loose].tolist():
            painter.drawEllipse(QPointF(x, y), 9, 9)
            painter.drawText(QPointF(x - 17, y + 18), "?")
