"""Draws the new points, and their sights, where the booked observations put them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from qgis.core import QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ....solver.errors import TrigpointError
from ....solver.language import tr
from ....solver.sheets.booking.sketch import (
    SKETCHED,
    Shapes,
    Sketch,
    adopted_marks,
    require_a_known_place,
    sketch_mark,
    sketch_of,
)
from ....solver.sheets.sheet import LINE, POINT
from ...layers.building import geometry_of
from ...layers.linked_undo import Link
from ...tasks import Runner, Steps, as_refusal
from ..network_panel import NetworkPanel
from ..widgets import ask
from ..workspace import Workspace
from .book import Book

PAUSE_MS = 60  # one edit sends several signals, and is drawn once
FEATURES_PER_STEP = 200  # redrawing so many does not stall the window


class Sketcher(QObject):
    """What it draws joins the undo step of the entry that caused it.

    After an Undo it only looks, since an edit would take away the Redo. `remark` says what is amiss on the map.
    """

    finished = pyqtSignal()

    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, book: Book) -> None:
        super().__init__(book)
        self._workspace = workspace
        self._network_panel = network_panel
        self._book = book
        self.remark = ""
        self._is_active = False
        self._may_draw = False
        self._is_drawing = False
        self._link: Link | None = None
        self._adopted: dict[str, str] | None = None  # found when the sheet opens, before anything is corrected
        self._watched: list[QgsVectorLayer] = []
        self._runner = Runner(self)
        self._runner.failed.connect(self._give_up)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._compute)
        book.entered.connect(self._join_entry)
        book.layers_changed.connect(self._watch_layers)

    @property
    def settled(self) -> bool:
        return not self._runner.running and not self._pause.isActive()

    def set_active(self, active: bool) -> None:
        """The last entry is still drawn when the sheet is closed."""
        if active and not self._is_active:
            self._is_active = True
            self._may_draw = self._may_draw and not self.settled
            self._adopted = None
            self._watch_layers()
        self._is_active = active

    def _stop_watching(self) -> None:
        for layer in self._watched:
            if not sip.isdeleted(layer):
                layer.undoStack().indexChanged.disconnect(self._note_step)
                layer.afterCommitChanges.disconnect(self._start_over)
        self._watched = []

    def _watch_layers(self) -> None:
        layers = self._network_panel.chosen_layers()
        if layers != self._watched:
            self._stop_watching()
            self._watched, self._may_draw, self._link, self.remark = layers, False, None, ""
            self._adopted = None
            for layer in layers:
                layer.undoStack().indexChanged.connect(self._note_step)
                layer.afterCommitChanges.connect(self._start_over)
        self._start_over()

    def _note_step(self) -> None:
        stack = self.sender()
        if self._is_drawing or stack is None:
            return
        self._link = None
        if stack.count():  # saving and discarding empty the stack
            self._may_draw = self._is_active and not stack.canRedo()
        self._start_over()

    def _join_entry(self, link: Link) -> None:
        self._link = link

    def _start_over(self) -> None:
        self._runner.cancel()
        if self._is_active:
            self._pause.start(PAUSE_MS)

    def _start(self, finish: Callable[[Sketch], Steps | None], also_drawn: bool = False) -> None:
        try:
            inputs, settings = self._network_panel.inputs(), self._network_panel.settings()
        except Exception as error:
            self._give_up(as_refusal(error))
            return

        adopted = self._adopted

        def work() -> tuple[Sketch, dict[str, str]] | TrigpointError:
            try:
                network, points = inputs.network(settings, planned=True), inputs.point_table()
                require_a_known_place(network)
                marks = adopted_marks(network, settings, points) if adopted is None else adopted
                return sketch_of(network, settings, points, inputs.observation_tables(), marks, also_drawn), marks
            except TrigpointError as error:
                return error  # QGIS would announce a failed task after each entry

        def take(outcome: tuple[Sketch, dict[str, str]] | TrigpointError) -> Steps | None:
            if isinstance(outcome, TrigpointError):
                self._give_up(outcome)
                return None
            sketch, self._adopted = outcome
            return finish(sketch)

        self._runner.start(tr("Drawing the booked points"), work, take)

    def _compute(self) -> None:
        """After the sheet is read, which the user is waiting for."""
        if self._book.is_stale and self._is_active:
            self._pause.start(PAUSE_MS)
        elif not self._book.refusal:
            self._start(self._draw_if_allowed)

    def _give_up(self, error: TrigpointError) -> None:
        self.remark = tr("The map cannot follow. {cause}", cause=error.findings[0].text)
        self.finished.emit()

    def _draw_if_allowed(self, sketch: Sketch) -> Steps:
        """Not into layers whose editing the user has ended, nor into a step that another tool has open."""
        observations = self._book.observations
        is_booking = observations is not None and observations.isEditable()
        self.remark = ""
        if self._may_draw and is_booking and not any(layer.isEditCommandActive() for layer in self._watched):
            yield from self._draw(sketch)
        elif len(sketch.points.feature_ids):
            self.remark = tr("Some points are not drawn where the observations put them. Redraw them (F5).")
        self.finished.emit()

    def redraw(self) -> None:
        """As the user asks. Points that were drawn or imported move only after a question."""

        def draw_own(sketch: Sketch) -> Steps:
            self.remark = ""
            yield from self._draw(sketch)
            self._start(self._offer_others, also_drawn=True)

        self._pause.stop()
        self._link = None
        self._start(draw_own)

    def _offer_others(self, sketch: Sketch) -> None:
        def draw_all(sketch: Sketch) -> Steps:
            yield from self._draw(sketch)
            self.finished.emit()

        self.finished.emit()
        if count := len(sketch.points.feature_ids):
            text = tr(
                "New points that were drawn or imported lie elsewhere than the observations put them: {count}. Move them too?"
            )
            ask(self._workspace.iface.mainWindow(), text.format(count=count), lambda: self._start(draw_all, True))

    def _draw(self, sketch: Sketch) -> Steps:
        """Any edit by another hand ends it, and the next sketch takes up the rest."""
        if sketch.is_empty:
            return
        if self._link is not None and not self._workspace.linked_undo.is_newest(self._link):
            self._link = None
        for layer, shapes in zip(self._watched, [sketch.points, *sketch.lines]):
            for first in range(0, len(shapes.feature_ids), FEATURES_PER_STEP):
                part = slice(first, first + FEATURES_PER_STEP)
                self._draw_step(layer, Shapes(shapes.feature_ids[part], shapes.places[part]))
                yield None

    def _draw_step(self, layer: QgsVectorLayer, shapes: Shapes) -> None:
        editor = self._book.editor_of(layer)
        reprojection = editor.reprojection_from(self._watched[0].crs())
        is_points = layer is self._watched[0]
        self._is_drawing = True
        try:
            with self._book.own_edits(), editor.undo_step(tr("Draw booked points")):
                for feature_id, place in zip(shapes.feature_ids.tolist(), shapes.places):
                    editor.draw(
                        feature_id, geometry_of(POINT if is_points else LINE, np.reshape(place, (-1, 2)), reprojection)
                    )
                    if is_points:
                        editor.change_cells(feature_id, {SKETCHED: sketch_mark(place) or None})
        finally:
            self._is_drawing = False
        if self._link is None:
            self._link = self._workspace.linked_undo.link([layer])
        else:
            self._workspace.linked_undo.extend(self._link, [layer])

    def shut_down(self) -> None:
        self._is_active = False
        self._pause.stop()
        self._runner.cancel()
        self._stop_watching()
