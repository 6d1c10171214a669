"""Design mode's pre-analysis: it follows every edit, and every step of a drag, in a thread of its own."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from qgis.core import QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...solver.errors import Cancelled
from ...solver.network.model import Network
from ...solver.progress import watched
from ...solver.report.live import Picture, picture_of
from ..layers.reading import Inputs
from ..tasks import as_refusal
from .desk import Desk
from .network_panel import NetworkPanel
from .overlay import Overlay, Scene


class Live(QObject):
    """One run at a time. A newer request replaces a waiting one, and an edit makes all earlier runs stale."""

    updated = pyqtSignal(str)
    _finished = pyqtSignal(int, object)

    def __init__(self, desk: Desk, panel: NetworkPanel) -> None:
        super().__init__(desk)
        self.desk, self.panel = desk, panel
        self.overlay = Overlay(desk.canvas)
        self.active, self.running = False, False
        self.inputs: Inputs | None = None
        self.magnify: float | None = None
        self._layers: list[QgsVectorLayer] = []
        self._edition = 0
        self._waiting: Callable[[], Network] | None = None
        self._pool = ThreadPoolExecutor(1)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self.read)
        self._finished.connect(self._arrived)
        panel.changed.connect(self._follow_layers)
        desk.canvas.destinationCrsChanged.connect(self.outdated)

    @property
    def picture(self) -> Picture | None:
        return self.overlay.drawn.picture

    @property
    def settled(self) -> bool:
        return not self.running and not self._pause.isActive()

    def switch(self, active: bool) -> None:
        self.active, self.magnify = active, None
        self.overlay.show_scene(Scene())
        self._follow_layers()

    def _follow_layers(self) -> None:
        for layer in self._layers:
            with contextlib.suppress(RuntimeError):  # the layer may be gone
                for signal in self._signals(layer):
                    signal.disconnect(self.outdated)
        self._layers = [
            each
            for each in (self.panel.points.currentLayer(), *self.panel.observation_layers())
            if each is not None and self.active
        ]
        for layer in self._layers:
            for signal in self._signals(layer):
                signal.connect(self.outdated)
        self.outdated()

    @staticmethod
    def _signals(layer: QgsVectorLayer) -> tuple[Any, ...]:
        return (
            layer.layerModified,
            layer.afterRollBack,
            layer.afterCommitChanges,
            layer.subsetStringChanged,
            layer.crsChanged,
        )

    def outdated(self) -> None:
        self._edition += 1
        self.overlay.hurried = False
        self._waiting = None
        self._pause.start(20) if self.active else self._pause.stop()

    def refit(self) -> None:
        """Choose the magnification anew; otherwise it stays as it is, so that changes can be seen."""
        self.magnify = None
        self.outdated()

    def read(self) -> None:
        try:
            inputs, settings = self.panel.inputs(), self.panel.settings()
        except Exception as error:
            self.overlay.show_scene(Scene())
            self.updated.emit(as_refusal(error).findings[0].text)
            return
        self.inputs = inputs
        self._request(lambda: inputs.network(settings, planned=True))

    def drag(self, point: int, place: QgsPointXY) -> None:
        """Show the plan with one point at `place`, in the network's CRS. No layer changes."""
        if self.picture is not None:
            plan, coordinates = self.picture.network, self.picture.network.points.coordinates.copy()
            self.overlay.hurried = True
            coordinates[point, :2] = place.x(), place.y()
            self._request(lambda: plan.with_points(coordinates=coordinates))

    def _request(self, plan: Callable[[], Network]) -> None:
        if self.running or self.inputs is None:
            self._waiting = plan
            return
        edition, settings, magnify, target = (
            self._edition,
            self.panel.settings(),
            self.magnify,
            self.desk.target(self.inputs.crs),
        )

        def run() -> None:
            outcome: object = None
            try:
                with watched(lambda: edition != self._edition):
                    outcome = Scene.of(picture_of(plan(), settings, magnify), target)
            except Cancelled:
                outcome = None
            except Exception as error:
                outcome = as_refusal(error)
            self._finished.emit(edition, outcome)

        self.running = True
        self._pool.submit(run)

    def _arrived(self, edition: int, outcome: Any) -> None:
        self.running, waiting, self._waiting = False, self._waiting, None
        if edition == self._edition and isinstance(outcome, Scene) and outcome.picture is not None:
            self.magnify = outcome.picture.magnify
            self.overlay.show_scene(outcome)
            self.updated.emit("\n".join(outcome.picture.lines))
        elif edition == self._edition and outcome is not None:
            self.overlay.show_scene(Scene())
            self.updated.emit(outcome.findings[0].text)
        if waiting is not None:
            self._request(waiting)

    def shut_down(self) -> None:
        self.switch(False)
        self._pool.shutdown()
        self.desk.canvas.destinationCrsChanged.disconnect(self.outdated)
        self.desk.canvas.scene().removeItem(self.overlay)
