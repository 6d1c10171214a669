"""Work in the background, and long work on the main thread in short slices."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..solver.errors import Cancelled, TrigpointError
from ..solver.language import tr
from ..solver.progress import PHASES, watched

SLICE = 0.03  # seconds


def as_refusal(error: Exception) -> TrigpointError:
    """Users get a sentence; an unforeseen error's traceback goes to the log."""
    if isinstance(error, TrigpointError):
        return error
    if isinstance(error, MemoryError):
        return TrigpointError(
            tr("The computer ran out of memory. Close other programs, or adjust the network in parts.")
        )
    QgsMessageLog.logMessage(
        "".join(traceback.format_exception(type(error), error, error.__traceback__)),
        "Trigpoint",
        Qgis.MessageLevel.Critical,
        False,
    )
    return TrigpointError(
        tr(
            "Trigpoint met a fault of its own ({cause}). The log panel has the details; please report them.",
            cause=error,
        )
    )


def in_fresh_thread(
    work: Callable[[], Any], cancelled: Callable[[], bool], set_progress: Callable[[float], object]
) -> Any:
    """pyproj 3.7.0 to 3.7.2 crash in a Qt thread that is used a second time, but not in a thread of Python's own."""
    reached = [0]

    def on_phase(phase: str) -> None:
        if PHASES[phase] > reached[0]:
            reached[0] = PHASES[phase]
            set_progress(reached[0])

    def run() -> Any:
        with watched(cancelled, on_phase):
            return work()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result()


class Task(QgsTask):
    """`work` must not touch a layer, the project or a widget. `done` gets its value, an error, or neither if cancelled."""

    def __init__(
        self, title: str, work: Callable[[], Any], done: Callable[[Task, Any, TrigpointError | None], None]
    ) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel)
        self._work, self._done = work, done
        self._value: Any = None
        self._error: TrigpointError | None = None

    def run(self) -> bool:
        try:
            self._value = in_fresh_thread(self._work, self.isCanceled, self.setProgress)
        except Cancelled:
            return False
        except Exception as error:
            self._error = as_refusal(error)
        return True

    def finished(self, completed: bool) -> None:
        value, self._value = self._value, None
        self._done(self, value if completed else None, self._error if completed else None)


class Runner(QObject):
    """Runs one job at a time: a background task, then the main thread's share of it, if `finish` yields steps.

    A step that yields True lets QGIS handle its pending events before the next.
    """

    busy = pyqtSignal(bool)
    progressed = pyqtSignal(int)
    failed = pyqtSignal(object)
    # Python must keep every task until QGIS has finished it, also beyond the plugin's own life.
    _unfinished: set[Task] = set()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._task: Task | None = None
        self._finish: Callable[[Any], Iterator[Any] | None] = lambda _: None
        self._steps: Iterator[Any] | None = None
        self._saving = False
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)

    @property
    def running(self) -> bool:
        return self._task is not None or self._steps is not None

    def start(
        self, title: str, work: Callable[[], Any], finish: Callable[[Any], Iterator[Any] | None], saves: bool = False
    ) -> None:
        """A new job replaces a running one, unless that `saves` something."""
        if self.running and self._saving:
            raise TrigpointError(tr("Trigpoint is still writing. Wait for it, or press Cancel."))
        self.cancel()
        self._saving = saves
        self._task, self._finish = Task(title, work, self._done), finish
        self._unfinished.add(self._task)
        self._task.progressChanged.connect(self._report)
        self.progressed.emit(0)
        self.busy.emit(True)
        QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        task, self._task, self._steps = self._task, None, None
        if task is not None:
            task.cancel()
        self._timer.stop()
        self.busy.emit(False)

    def _report(self, progress: float) -> None:
        self.progressed.emit(int(progress))

    def _done(self, task: Task, value: Any, error: TrigpointError | None) -> None:
        Runner._unfinished.discard(task)
        if task is not self._task:
            return
        self._task = None
        if error is None and value is not None:
            self._steps = self._finishing(self._finish, value)
            self._timer.start(0)
            return
        self.cancel()
        if error is not None:
            self.failed.emit(error)

    @staticmethod
    def _finishing(finish: Callable[[Any], Iterator[Any] | None], value: Any) -> Iterator[Any]:
        yield from finish(value) or ()

    def _advance(self) -> None:
        steps, deadline, error = self._steps, time.perf_counter() + SLICE, None
        self._timer.stop()
        try:
            for pause in steps or ():
                if (pause or time.perf_counter() > deadline) and steps is self._steps:
                    self._timer.start(0)
                    return
        except Exception as cause:
            error = as_refusal(cause)
        if steps is self._steps:
            self.cancel()
        if error is not None:
            self.failed.emit(error)
