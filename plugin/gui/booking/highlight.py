"""The sheet's current row on the map."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtGui import QColor

from ....solver.errors import TrigpointError
from ....solver.report.colours import ORANGE
from ...layers.reprojection import reprojection_between
from ..workspace import Workspace

LINE_WIDTH, MARKER_SIZE = 5, 16  # pixels
ALPHA = 140  # of 255; the sight and the point stay visible through it
LEAST_SHARE_OF_VIEW = 0.002  # a sight that is shorter than this is lost on the map
ROOM_AROUND = 1.0  # of the row's own extent, when the map zooms in on it
MARGIN = 0.5  # of the row's own extent, when the map widens to take it in


class Highlight:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.sights = QgsRubberBand(workspace.canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self.points = QgsRubberBand(workspace.canvas, QgsWkbTypes.GeometryType.PointGeometry)
        colour = QColor(ORANGE)
        colour.setAlpha(ALPHA)
        for band in (self.sights, self.points):
            band.setColor(colour)
        self.sights.setWidth(LINE_WIDTH)
        self.points.setIconSize(MARKER_SIZE)

    def clear(self) -> None:
        self.sights.reset(QgsWkbTypes.GeometryType.LineGeometry)
        self.points.reset(QgsWkbTypes.GeometryType.PointGeometry)

    def show(self, layer: QgsVectorLayer, feature_ids: Sequence[int | None], bring_into_view: bool) -> None:
        """Sights run from each point to the next, where both have a place."""
        self.clear()
        places = [self._place_of(layer, feature_id) for feature_id in feature_ids]
        known = [place for place in places if place is not None]
        sights = [[start, end] for start, end in zip(places, places[1:]) if start is not None and end is not None]
        if not known:
            return
        self.points.setToGeometry(QgsGeometry.fromMultiPointXY(known), None)
        if sights:
            self.sights.setToGeometry(QgsGeometry.fromMultiPolylineXY(sights), None)
        if bring_into_view:
            self._bring_into_view(QgsGeometry.fromMultiPointXY(known).boundingBox())

    def _place_of(self, layer: QgsVectorLayer, feature_id: int | None) -> QgsPointXY | None:
        geometry = QgsGeometry() if feature_id is None else layer.getFeature(feature_id).geometry()
        if geometry.isEmpty():
            return None
        try:
            return QgsPointXY(reprojection_between(layer.crs(), self._workspace.map_crs()).apply(geometry).vertexAt(0))
        except TrigpointError:
            return None  # the map's CRS does not reach it

    def _bring_into_view(self, box: QgsRectangle) -> None:
        """The map moves only when it must, and keeps what was in view if the row begins there."""
        canvas = self._workspace.canvas
        view = canvas.extent()
        size = max(box.width(), box.height())
        is_lost = 0 < size < LEAST_SHARE_OF_VIEW * view.width()
        if view.contains(box) and not is_lost:
            return
        if not size:
            canvas.setCenter(box.center())
        elif view.intersects(box) and not is_lost:
            view.combineExtentWith(box.buffered(size * MARGIN))
            canvas.setExtent(view)
        else:
            canvas.setExtent(box.buffered(size * ROOM_AROUND))
        canvas.refresh()

    def shut_down(self) -> None:
        for band in (self.sights, self.points):
            self._workspace.canvas.scene().removeItem(band)
