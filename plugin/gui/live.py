"""Design mode's pre-analysis: it follows every edit, and every step of a drag, in a thread of its own."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from qgis.core import QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...solver.errors import Cancelled, TrigpointError
from ...solver.network.model import Network
from ...solver.progress import watched
from ...solver.report.live import Picture, picture_of
from ..job.watching import signals_of_change
from ..layers.inputs import Inputs
from ..tasks import as_refusal
from .network_panel import NetworkPanel
from .overlay import Overlay, Scene
from .workspace import Workspace

PAUSE_MS = 20  # one edit sends several signals, and is read once


class LivePreAnalysis(QObject):
    """One run at a time. A newer request replaces a waiting one, and an edit makes all earlier runs stale."""

    status_changed = pyqtSignal(str)
    _run_ended = pyqtSignal(int, object)  # from the thread: the revision, and a scene, an error or None

    def __init__(self, workspace: Workspace, network_panel: NetworkPanel) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._network_panel = network_panel
        self.overlay = Overlay(workspace.canvas)
        self.active = False
        self.running = False
        self.magnification: float | None = None
        self._inputs: Inputs | None = None
        self._followed_layers: list[QgsVectorLayer] = []
        self._revision = 0  # counts the edits
        self._waiting: Callable[[], Network] | None = None
        self._pool = ThreadPoolExecutor(1)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._read_layers)
        self._run_ended.connect(self._take_outcome)
        network_panel.changed.connect(self._follow_layers)
        workspace.canvas.destinationCrsChanged.connect(self.start_over)

    @property
    def picture(self) -> Picture | None:
        return self.overlay.plan.picture

    @property
    def settled(self) -> bool:
        return not self.running and not self._pause.isActive()

    def set_active(self, active: bool) -> None:
        self.active = active
        self.magnification = None
        self.overlay.show_plan(Scene())
        self._follow_layers()

    def _follow_layers(self) -> None:
        for layer in self._followed_layers:
            with contextlib.suppress(RuntimeError):  # the layer may be gone
                for signal in signals_of_change(layer):
                    signal.disconnect(self.start_over)
        self._followed_layers = self._network_panel.chosen_layers() if self.active else []
        for layer in self._followed_layers:
            for signal in signals_of_change(layer):
                signal.connect(self.start_over)
        self.start_over()

    def start_over(self) -> None:
        """Drops all runs so far, and reads the layers again in a moment."""
        self._revision += 1
        self._waiting = None
        self.overlay.dragging = False
        if self.active:
            self._pause.start(PAUSE_MS)
        else:
            self._pause.stop()

    def refit(self) -> None:
        """Choose the magnification anew; otherwise it stays as it is, so that changes can be seen."""
        self.magnification = None
        self.start_over()

    def _read_layers(self) -> None:
        try:
            inputs = self._network_panel.inputs()
            settings = self._network_panel.settings()
        except Exception as error:
            self._show_refusal(as_refusal(error))
            return
        self._inputs = inputs
        self._request(lambda: inputs.network(settings, planned=True))

    def drag(self, point: int, place: QgsPointXY) -> None:
        """Show the plan with one point at `place`, in the network's CRS. No layer changes."""
        if self.picture is None:
            return
        plan = self.picture.network
        coordinates = plan.points.coordinates.copy()
        coordinates[point, :2] = place.x(), place.y()
        self.overlay.dragging = True
        self._request(lambda: plan.with_points(coordinates=coordinates))

    def _request(self, make_plan: Callable[[], Network]) -> None:
        if self.running or self._inputs is None:
            self._waiting = make_plan
            return
        revision = self._revision
        settings = self._network_panel.settings()
        magnification = self.magnification
        reprojection = self._workspace.to_project(self._inputs.crs)

        def run() -> None:
            outcome: Scene | TrigpointError | None
            try:
                with watched(lambda: revision != self._revision):
                    outcome = Scene.of(picture_of(make_plan(), settings, magnification), reprojection)
            except Cancelled:
                outcome = None
            except Exception as error:
                outcome = as_refusal(error)
            self._run_ended.emit(revision, outcome)

        self.running = True
        self._pool.submit(run)

    def _take_outcome(self, revision: int, outcome: Scene | TrigpointError | None) -> None:
        waiting = self._waiting
        self._waiting = None
        self.running = False
        if revision == self._revision:
            self._show(outcome)
        if waiting is not None:
            self._request(waiting)

    def _show(self, outcome: Scene | TrigpointError | None) -> None:
        if isinstance(outcome, TrigpointError):
            self._show_refusal(outcome)
        elif outcome is not None and outcome.picture is not None:
            self.magnification = outcome.picture.magnify
            self.overlay.show_plan(outcome)
            self.status_changed.emit("\n".join(outcome.picture.lines))

    def _show_refusal(self, error: TrigpointError) -> None:
        self.overlay.show_plan(Scene())
        self.status_changed.emit(error.findings[0].text)

    def shut_down(self) -> None:
        self.set_active(False)
        self._pool.shutdown()
        self._workspace.canvas.destinationCrsChanged.disconnect(self.start_over)
        self._workspace.canvas.scene().removeItem(self.overlay)
