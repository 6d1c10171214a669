"""Design mode's map tools. They pick from the live picture, and leave the edits to the plan editor."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from qgis.core import QgsPointXY
from qgis.gui import QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeyEvent

from ...solver.design.drawing import MEASURES
from .plan_editor import PlanEditor
from .route_dialog import RouteDialog

REACH = 14  # pixels from the pointer, within which a click picks a point or a sight
MOST_PICKED = 4  # the ends of two sides
_LEAST_SQUARED_LENGTH = 1e-9  # keeps a sight of no length from dividing by zero


def _nearest_in_reach(gaps: np.ndarray) -> int | None:
    gaps = np.nan_to_num(gaps, nan=np.inf)
    if len(gaps) and gaps.min() <= REACH:
        return int(gaps.argmin())
    return None


class PlanTool(QgsMapTool):
    """A subclass says what a left click does. A right click, or Escape, lets go of the points that were picked."""

    def __init__(self, editor: PlanEditor) -> None:
        super().__init__(editor.workspace.canvas)
        self.editor = editor
        self.overlay = editor.live.overlay
        self.picked: list[int] = []
        self.setCursor(Qt.CursorShape.CrossCursor)

    def _offsets_from_pointer(self, event: QgsMapMouseEvent) -> np.ndarray:
        """Of each point, in pixels."""
        pointer = event.pixelPoint()
        return self.overlay.pixels(self.overlay.plan.places) - [pointer.x(), pointer.y()]

    def point_at(self, event: QgsMapMouseEvent) -> int | None:
        return _nearest_in_reach(np.hypot(*self._offsets_from_pointer(event).T))

    def pair_at(self, event: QgsMapMouseEvent) -> int | None:
        starts, ends = self._offsets_from_pointer(event)[self.editor.picture().pairs]
        sights = ends - starts
        squared_lengths = np.maximum((sights**2).sum(axis=1), _LEAST_SQUARED_LENGTH)
        share_to_foot = -(starts * sights).sum(axis=1) / squared_lengths  # of the perpendicular from the pointer
        closest = starts + np.clip(share_to_foot, 0, 1)[:, None] * sights
        return _nearest_in_reach(np.hypot(*closest.T))

    def place_of(self, point: int) -> QgsPointXY:
        return QgsPointXY(*self.overlay.plan.places[point].tolist())

    def show_picked(self, pointer: QgsPointXY | None = None) -> None:
        """As a rubber band, which goes on to the `pointer`."""
        point_count = len(self.overlay.plan.places)
        self.picked = [point for point in self.picked if point < point_count]  # an undo may have removed one
        corners = [self.place_of(point) for point in self.picked]
        if corners and pointer is not None:
            corners.append(pointer)
        self.overlay.show_rubber_band(corners)

    def let_go(self) -> None:
        self.picked = []
        self.show_picked()

    def clicked(self, event: QgsMapMouseEvent) -> None:
        raise NotImplementedError

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        with self.editor.workspace.message_bar.catching_errors():
            if event.button() == Qt.MouseButton.LeftButton:
                self.clicked(event)
            else:
                self.let_go()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.let_go()
        else:
            event.ignore()

    def deactivate(self) -> None:
        self.let_go()
        super().deactivate()


class AddPoint(PlanTool):
    def clicked(self, event: QgsMapMouseEvent) -> None:
        if self.point_at(event) is None:
            self.editor.add_point(event.snapPoint())


class DrawSight(PlanTool):
    """Each click goes on from the last point, or for an angle from the last two, as along a traverse.

    `chosen_measure` gives what a sight measures, as a key of `MEASURES`.
    """

    def __init__(self, editor: PlanEditor, chosen_measure: Callable[[], str]) -> None:
        super().__init__(editor)
        self._chosen_measure = chosen_measure

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self.picked:
            point = self.point_at(event)
            self.show_picked(event.mapPoint() if point is None else self.place_of(point))

    def clicked(self, event: QgsMapMouseEvent) -> None:
        point = self.point_at(event)
        if point is None:
            return
        measure = MEASURES[self._chosen_measure()]
        earlier = self.picked[1 - measure.clicks :]
        if point in earlier:
            return
        if len(earlier) + 1 == measure.clicks:
            self.editor.add_observations(measure.observations([*earlier, point]))
        self.picked = [*earlier, point][1 - measure.clicks :]
        self.show_picked()


class DrawRoute(PlanTool):
    """Clicks anywhere, or on points. A right click or Enter ends the route, and asks for the figure to lay along it."""

    def __init__(self, editor: PlanEditor) -> None:
        super().__init__(editor)
        self._route: list[QgsPointXY] = []
        self.dialog: RouteDialog | None = None

    def _place_at(self, event: QgsMapMouseEvent) -> QgsPointXY:
        point = self.point_at(event)
        return event.snapPoint() if point is None else self.place_of(point)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._route:
            self.overlay.show_rubber_band([*self._route, self._place_at(event)])

    def clicked(self, event: QgsMapMouseEvent) -> None:
        self.editor.picture()  # says at the first click if there is no plan to add to
        place = self._place_at(event)
        if place not in self._route[-1:]:
            self._route.append(place)
        self.overlay.show_rubber_band(self._route)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton and len(self._route) > 1:
            self._ask_for_figure()
        else:
            super().canvasReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and len(self._route) > 1:
            self._ask_for_figure()
        else:
            super().keyPressEvent(event)

    def _ask_for_figure(self) -> None:
        if self.dialog is None:
            self.dialog = RouteDialog(self.editor.workspace.iface.mainWindow())
            self.dialog.finished.connect(self.editor.workspace.message_bar.guarded(self._lay_figure))
            self.destroyed.connect(self.dialog.deleteLater)
        self.overlay.show_rubber_band(self._route)
        self.dialog.open()

    def _lay_figure(self, is_accepted: int) -> None:
        route = self._route
        self.let_go()
        if is_accepted and self.dialog is not None:
            self.editor.lay_figure(route, self.dialog.values())

    def let_go(self) -> None:
        self._route = []
        super().let_go()


class DragPoint(PlanTool):
    def __init__(self, editor: PlanEditor) -> None:
        super().__init__(editor)
        self._moved = False

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self.picked = []
        self._moved = False
        point = self.point_at(event)
        if event.button() == Qt.MouseButton.LeftButton and point is not None:
            self.picked = [point]

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self.picked:
            self._moved = True
            with self.editor.workspace.message_bar.catching_errors():
                self.editor.live.drag(self.picked[0], self.editor.in_network_crs(event.mapPoint()))

    def clicked(self, event: QgsMapMouseEvent) -> None:
        try:
            if self.picked and self._moved:
                self.editor.move_point(self.picked[0], event.mapPoint())
        finally:
            self.let_go()

    def let_go(self) -> None:
        if self.picked:
            self.editor.live.start_over()  # the picture shows the drag, and not yet the layers
        super().let_go()


class SwitchOff(PlanTool):
    def clicked(self, event: QgsMapMouseEvent) -> None:
        pair = self.pair_at(event)
        if pair is not None:
            self.editor.toggle_use(pair)


class FixPoint(PlanTool):
    def clicked(self, event: QgsMapMouseEvent) -> None:
        point = self.point_at(event)
        if point is not None:
            self.editor.toggle_fixed(point)


class PickPoints(PlanTool):
    """From the second point on, `on_picked` gets the ids of all that are picked."""

    def __init__(self, editor: PlanEditor, on_picked: Callable[[tuple[str, ...]], None]) -> None:
        super().__init__(editor)
        self._on_picked = on_picked

    def clicked(self, event: QgsMapMouseEvent) -> None:
        point = self.point_at(event)
        if point is None:
            return
        if len(self.picked) == MOST_PICKED:
            self.picked = []
        self.picked.append(point)
        self.show_picked()
        if len(self.picked) > 1 and self.picked[-1] != self.picked[-2]:
            self._on_picked(self.editor.picture().network.names(self.picked))
