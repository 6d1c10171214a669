"""Design mode's map tools. They pick from the live picture, and edit through the layers' edit buffers."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtGui import QKeyEvent

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.model import Kind, Network, Observations, Role, Use
from ...solver.report.live import Picture
from ..layers.building import Target
from ..layers.editing import Editor
from .live import Live

REACH = 14  # pixels


class PlanEditor(QObject):
    """The edits that the tools make. While design mode is on, sights follow a point however it was moved."""

    def __init__(self, live: Live) -> None:
        super().__init__(live)
        self.live, self.desk, self.panel = live, live.desk, live.panel
        self._followed: QgsVectorLayer | None = None
        self.panel.changed.connect(self.follow)

    def follow(self) -> None:
        if self._followed is not None:
            with contextlib.suppress(RuntimeError):  # the layer may be gone
                self._followed.geometryChanged.disconnect(self._point_moved)
        self._followed = self.panel.points.currentLayer() if self.live.active else None
        if self._followed is not None:
            self._followed.geometryChanged.connect(self._point_moved)

    def picture(self) -> Picture:
        if self.live.picture is None:
            raise TrigpointError(tr("The plan cannot be read; the Design tab says why."))
        return self.live.picture

    def editor(self, source: int = -1) -> Editor:
        """Of the points, or of one layer of observations."""
        layers = [*self.panel.observation_layers(), self.panel.points.currentLayer()]
        if layers[-1] is None or len(layers) < 2:
            raise TrigpointError(tr("Choose the layers on the Network tab, or press New network."))
        return Editor(layers[source], source < 0, self.panel.mappings.get(layers[source].id()))

    def _editing(self, title: str, source: int = -1) -> tuple[Editor, contextlib.AbstractContextManager[None]]:
        editor = self.editor(source)
        self.desk.iface.setActiveLayer(editor.layer)  # so that Undo acts on it
        return editor, editor.step(title)

    def in_network(self, place: QgsPointXY) -> QgsPointXY:
        target = Target(
            self.desk.canvas.mapSettings().destinationCrs(),
            self.editor().layer.crs(),
            QgsProject.instance().transformContext(),
        )
        return target.moved(QgsGeometry.fromPointXY(place)).asPoint()

    def add_point(self, place: QgsPointXY) -> None:
        editor, step = self._editing(tr("Add a point"))
        with step:
            editor.add(QgsGeometry.fromPointXY(self.in_network(place)), {"id": editor.free_id(), "role": "new"})

    def move_point(self, point: int, place: QgsPointXY) -> None:
        for source in range(len(self.panel.observation_layers())):
            self.editor(source).layer.startEditing()
        (editor, step), place = self._editing(tr("Move a point")), self.in_network(place)
        with step:
            editor.move_point(int(self.picture().network.points.row[point]), place.x(), place.y())

    def _point_moved(self, feature: int, geometry: QgsGeometry) -> None:
        if self.live.picture is None or geometry.isEmpty():
            return
        self.editor().layer.triggerRepaint()
        network = self.live.picture.network
        rows, point = network.observations, np.flatnonzero(network.points.row == feature)
        with self.desk.guard():
            for source in np.unique(
                rows.source[(np.isin(rows.station, point) | np.isin(rows.target, point)) & (rows.source >= 0)]
            ).tolist():
                editor = self.editor(source)
                if editor.layer.isEditable() and editor.layer.isSpatial():
                    place = QgsPointXY(
                        editor.from_crs(self.editor().layer.crs()).moved(QgsGeometry(geometry)).vertexAt(0)
                    )
                    with editor.step(tr("Follow a point")):
                        for last, ends in enumerate((rows.station, rows.target)):
                            for line in np.unique(rows.row[np.isin(ends, point) & (rows.source == source)]).tolist():
                                editor.move_end(line, bool(last), place)

    def add_observations(self, rows: Observations, network: Network | None = None) -> None:
        editor, step = self._editing(tr("Add sights"), 0)
        with step:
            editor.add_sights(network or self.picture().network, rows, self.editor().layer.crs())

    def toggle_fixed(self, point: int) -> None:
        (editor, step), points = self._editing(tr("Fix or free a point")), self.picture().network.points
        with step:
            editor.set(int(points.row[point]), "role", "new" if points.role[point, 0] == Role.FIXED else "fixed")

    def toggle_use(self, pair: int) -> None:
        rows = self.picture().network.observations
        chosen = (np.sort(rows.ends[:2], axis=0) == self.picture().pairs[:, pair, None]).all(axis=0) & (
            rows.source >= 0
        )
        word = "no" if (rows.use[chosen] != Use.NO).any() else "yes"
        for source in np.unique(rows.source[chosen]).tolist():
            editor, step = self._editing(tr("Switch a sight off or on"), source)
            with step:
                for feature in np.unique(rows.row[chosen & (rows.source == source)]).tolist():
                    editor.set(feature, "use", word)


class PlanTool(QgsMapTool):
    """A subclass says what a left click does. A right click, or Escape, lets go of what was picked."""

    def __init__(self, plan: PlanEditor) -> None:
        super().__init__(plan.desk.canvas)
        self.plan, self.overlay = plan, plan.live.overlay
        self.picked: list[int] = []
        self.setCursor(Qt.CursorShape.CrossCursor)

    def _pixel(self, event: QgsMapMouseEvent) -> np.ndarray:
        return np.array([event.pixelPoint().x(), event.pixelPoint().y()])

    @staticmethod
    def _nearest(gaps: np.ndarray) -> int | None:
        gaps = np.nan_to_num(gaps, nan=np.inf)
        return int(gaps.argmin()) if len(gaps) and gaps.min() <= REACH else None

    def point_at(self, event: QgsMapMouseEvent) -> int | None:
        return self._nearest(np.hypot(*(self.overlay.pixels(self.overlay.drawn.places) - self._pixel(event)).T))

    def pair_at(self, event: QgsMapMouseEvent) -> int | None:
        start, end = (self.overlay.pixels(self.overlay.drawn.places) - self._pixel(event))[self.plan.picture().pairs]
        share = np.clip(-(start * (end - start)).sum(axis=1) / np.maximum(((end - start) ** 2).sum(axis=1), 1e-9), 0, 1)
        return self._nearest(np.hypot(*(start + share[:, None] * (end - start)).T))

    def show_picked(self, *more: QgsPointXY) -> None:
        places = self.overlay.drawn.places
        self.picked = [point for point in self.picked if point < len(places)]
        self.overlay.show_band(
            [*(QgsPointXY(*places[point].tolist()) for point in self.picked), *more] if self.picked else []
        )

    def let_go(self) -> None:
        self.picked = []
        self.show_picked()

    def clicked(self, event: QgsMapMouseEvent) -> None:
        raise NotImplementedError

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        with self.plan.desk.guard():
            self.clicked(event) if event.button() == Qt.MouseButton.LeftButton else self.let_go()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.let_go() if event.key() == Qt.Key.Key_Escape else event.ignore()

    def deactivate(self) -> None:
        self.let_go()
        super().deactivate()


class AddPoint(PlanTool):
    def clicked(self, event: QgsMapMouseEvent) -> None:
        if self.point_at(event) is None:
            self.plan.add_point(event.snapPoint())


class DrawSight(PlanTool):
    """Each click goes on from the last point. Directions are drawn both ways."""

    def __init__(self, plan: PlanEditor, measuring: Callable[[], tuple[bool, bool]]) -> None:
        super().__init__(plan)
        self._measuring = measuring

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self.picked:
            point = self.point_at(event)
            self.show_picked(
                event.mapPoint() if point is None else QgsPointXY(*self.overlay.drawn.places[point].tolist())
            )

    def clicked(self, event: QgsMapMouseEvent) -> None:
        if (point := self.point_at(event)) is None:
            return
        if self.picked and self.picked[0] != point:
            (directions, distances), start = self._measuring(), self.picked[0]
            sights = [(Kind.DIRECTION, start, point), (Kind.DIRECTION, point, start)] * directions + [
                (Kind.DISTANCE, start, point)
            ] * distances
            self.plan.add_observations(Observations.build(*zip(*sights)))
        self.picked = [point]
        self.show_picked()


class DragPoint(PlanTool):
    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        point = self.point_at(event) if event.button() == Qt.MouseButton.LeftButton else None
        self.picked, self._moved = [] if point is None else [point], False

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self.picked:
            self._moved = True
            with self.plan.desk.guard():
                self.plan.live.drag(self.picked[0], self.plan.in_network(event.mapPoint()))

    def clicked(self, event: QgsMapMouseEvent) -> None:
        try:
            if self.picked and self._moved:
                self.plan.move_point(self.picked[0], event.mapPoint())
        finally:
            self.let_go()

    def let_go(self) -> None:
        if self.picked:
            self.plan.live.outdated()
        super().let_go()


class SwitchOff(PlanTool):
    def clicked(self, event: QgsMapMouseEvent) -> None:
        if (pair := self.pair_at(event)) is not None:
            self.plan.toggle_use(pair)


class FixPoint(PlanTool):
    def clicked(self, event: QgsMapMouseEvent) -> None:
        if (point := self.point_at(event)) is not None:
            self.plan.toggle_fixed(point)


class PickPoints(PlanTool):
    def __init__(self, plan: PlanEditor, on_picked: Callable[[tuple[str, ...]], None]) -> None:
        super().__init__(plan)
        self._on_picked = on_picked

    def clicked(self, event: QgsMapMouseEvent) -> None:
        if (point := self.point_at(event)) is not None:
            self.picked = [*self.picked, point] if len(self.picked) < 4 else [point]
            self.show_picked()
            if len(self.picked) > 1 and self.picked[-1] != self.picked[-2]:
                self._on_picked(self.plan.picture().network.names(self.picked))
