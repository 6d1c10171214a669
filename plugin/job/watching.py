"""Watching the layers of the project's jobs, to tell when a result goes out of date."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtBoundSignal, pyqtSignal

from ...solver.errors import TrigpointError
from ..layers.origins import recover_fields
from ..tasks import Queue
from .fingerprint import LAYERS
from .job import Job
from .result_layers import name_group
from .runs import LastRun

PAUSE_MS = 150  # one edit sends several signals, and is looked at once


def signals_of_change(layer: QgsVectorLayer) -> list[pyqtBoundSignal]:
    return [
        layer.layerModified,
        layer.afterRollBack,
        layer.afterCommitChanges,
        layer.subsetStringChanged,
        layer.crsChanged,
        layer.dataChanged,
        layer.dataSourceChanged,
        layer.updatedFields,
    ]


class Watcher(QObject):
    """It compares contents, so a result is current again once an edit is undone."""

    judged = pyqtSignal(object)  # a job whose `changes` are no longer what they were
    touched = pyqtSignal(object)  # a job whose layers or record may have changed

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.queue = Queue(self)
        self._jobs: Sequence[Job] = ()
        self._layers: list[QgsVectorLayer] = []
        self._waiting: list[Job] = []
        self._edits: dict[str, int] = {}  # by the job's key; each makes the comparison under way worthless
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._compare_waiting)
        self._recovery = QTimer(self)  # QGIS reopens a layer's file only after its last signal
        self._recovery.setSingleShot(True)
        self._recovery.timeout.connect(self._recover_layers)

    @property
    def settled(self) -> bool:
        return not self._waiting and not self.queue.waiting

    def watch(self, jobs: Sequence[Job]) -> None:
        for layer in self._layers:
            with contextlib.suppress(RuntimeError, TypeError):  # the layer may be gone
                for signal in signals_of_change(layer):
                    signal.disconnect(self._layer_changed)
        self._jobs = list(jobs)
        self._waiting = [job for job in self._waiting if job in jobs]
        self._edits = {job.key: self._edits.get(job.key, 0) for job in jobs}
        self._layers = list({layer.id(): layer for job in jobs for layer in job.layers_and_lists()}.values())
        for layer in self._layers:
            for signal in signals_of_change(layer):
                signal.connect(self._layer_changed)

    def _layer_changed(self) -> None:
        sender = self.sender()
        self._recovery.start(0)
        for job in self._jobs:
            if sender is None or sender in job.layers_and_lists():
                self.look_at(job)

    def _recover_layers(self) -> None:
        for job in self._jobs:
            recover_fields(job.path, QgsProject.instance())
        self._recovery.stop()  # its own signals must not start it again, where the file stays unreadable

    def look_at(self, job: Job, at_once: bool = False) -> None:
        self.touched.emit(job)
        if not job.last_runs or job.key not in self._edits:
            return
        self._edits[job.key] += 1
        if job not in self._waiting:
            self._waiting.append(job)
        self._pause.start(0 if at_once else PAUSE_MS)

    def _compare_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        for job in waiting:
            for last in job.last_runs:
                self._compare(job, last)

    def _compare(self, job: Job, last: LastRun) -> None:
        run, edits = last.run, self._edits[job.key]
        try:
            find_changes = job.change_finder(last)
        except TrigpointError:
            self._judge(job, last, [LAYERS])
            return
        self.queue.add(
            find_changes,
            lambda changes: self._judge(job, last, changes),
            cancelled=lambda: self._edits.get(job.key) != edits or last.run is not run,
        )

    def _judge(self, job: Job, last: LastRun, changes: Sequence[str]) -> None:
        is_news = list(changes) != list(last.changes)
        last.changes = changes
        name_group(job)
        if is_news:
            self.judged.emit(job)

    def shut_down(self) -> None:
        self.watch([])
        self.queue.shut_down()
