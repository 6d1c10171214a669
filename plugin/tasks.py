"""Work in the background, and long work on the main thread in short slices."""

from __future__ import annotations

import functools
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar, Optional, TypeVar

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..solver.errors import Cancelled, TrigpointError
from ..solver.language import tr
from ..solver.progress import PHASES, checkpoint, watched
from .collector import without_full_collections

SLICE_SECONDS = 0.03  # of work on the main thread; the window still feels alive
WAIT_FOR_QGIS = True  # a step yields this to let QGIS handle its pending events before the next

Value = TypeVar("Value")
Steps = Iterator[Optional[bool]]  # work on the main thread, which may be interrupted wherever it yields


def as_refusal(error: Exception) -> TrigpointError:
    """Users get a sentence; an unforeseen error's traceback goes to the log."""
    if isinstance(error, TrigpointError):
        return error
    if isinstance(error, MemoryError):
        return TrigpointError(
            tr("The computer ran out of memory. Close other programs, or adjust the network in parts.")
        )
    details = "".join(traceback.format_exception(type(error), error, error.__traceback__))
    QgsMessageLog.logMessage(details, "Trigpoint", Qgis.MessageLevel.Critical, notifyUser=False)
    return TrigpointError(
        tr(
            "Trigpoint met a fault of its own ({cause}). The log panel has the details; please report them.",
            cause=error,
        )
    )


def in_fresh_thread(
    work: Callable[[], Value], cancelled: Callable[[], bool], set_progress: Callable[[float], object]
) -> Value:
    """pyproj 3.7.0 to 3.7.2 crash in a Qt thread that is used a second time, but not in a thread of Python's own."""
    percent = 0

    def on_phase(phase: str) -> None:
        nonlocal percent
        if PHASES[phase] > percent:  # a job may go through a phase twice, but the bar never goes back
            percent = PHASES[phase]
            set_progress(percent)

    def run() -> Value:
        with watched(cancelled, on_phase):
            return work()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result()


class Task(QgsTask):
    """`work` runs in the background, and gives the steps that are left for the main thread.

    `on_end` gets those steps, or an error, or neither if the task was cancelled.
    """

    def __init__(
        self,
        title: str,
        work: Callable[[], Steps],
        on_end: Callable[[Task, Steps | None, TrigpointError | None], None],
    ) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel)
        self._work = work
        self._on_end = on_end
        self._steps: Steps | None = None
        self._error: TrigpointError | None = None

    def run(self) -> bool:
        try:
            with without_full_collections():
                self._steps = in_fresh_thread(self._work, self.isCanceled, self.setProgress)
        except Cancelled:
            return False
        except Exception as error:
            self._error = as_refusal(error)
        return self._error is None  # QGIS announces the one as complete, and the other as failed

    def finished(self, completed: bool) -> None:
        steps = self._steps
        self._steps = None  # they hold the result, which may be large
        self._on_end(self, steps if completed else None, self._error)


def _steps_of(finish: Callable[[Value], Steps | None], value: Value) -> Steps:
    """Being a generator, it calls `finish` only when the main thread asks for the first step."""
    steps = finish(value)
    if steps is not None:
        yield from steps


class Runner(QObject):
    """Runs one job at a time: a background task, and then the main thread's share of it."""

    busy = pyqtSignal(bool)
    progressed = pyqtSignal(int)
    failed = pyqtSignal(object)  # a TrigpointError
    stopped = pyqtSignal()  # the user pressed Cancel
    not_saved = pyqtSignal()  # a job that saves was stopped in time
    abandoned = pyqtSignal()  # a job that was cancelled or replaced is over, whatever it got done
    # Python must keep every task until QGIS has finished it, also beyond the plugin's own life.
    _unfinished: ClassVar[set[Task]] = set()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._task: Task | None = None
        self._steps: Steps | None = None
        self._saving = False
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._run_slice)

    @property
    def running(self) -> bool:
        return self._task is not None or self._steps is not None

    def start(
        self, title: str, work: Callable[[], Value], finish: Callable[[Value], Steps | None], saves: bool = False
    ) -> None:
        """`work` must not touch a layer, the project or a widget. `finish` gets its value on the main thread.

        A new job replaces a running one, unless that `saves` something.
        """
        if self.running and self._saving:
            raise TrigpointError(tr("Trigpoint is still writing. Wait for it, or press Cancel."))
        self.cancel()
        self._saving = saves
        self._task = Task(title, lambda: _steps_of(finish, work()), self._task_ended)
        Runner._unfinished.add(self._task)
        self._task.progressChanged.connect(self._report_progress)
        self.progressed.emit(0)
        self.busy.emit(True)
        QgsApplication.taskManager().addTask(self._task)

    def stop(self) -> None:
        """As the user asks. A job that saves may have written already, so it is heard out."""
        self.stopped.emit()
        if not self._saving:
            self.cancel()
        elif self._task is not None:
            self._task.cancel()

    def cancel(self) -> None:
        task = self._task
        self._task = None  # first, since a task that has not begun ends at once
        self._steps = None
        if task is not None:
            task.cancel()
        self._timer.stop()
        self.busy.emit(False)

    def _report_progress(self, percent: float) -> None:
        self.progressed.emit(int(percent))

    def _task_ended(self, task: Task, steps: Steps | None, error: TrigpointError | None) -> None:
        Runner._unfinished.discard(task)
        if task is not self._task:
            if not sip.isdeleted(self):
                self.abandoned.emit()
            return
        self._task = None
        if steps is None:
            self._end(error)
            if self._saving and error is None:
                self.not_saved.emit()
        else:
            self._steps = steps
            self._timer.start(0)

    def _run_slice(self) -> None:
        """A step may itself cancel the job, or start another; `self._steps` is then no longer `steps`."""
        self._timer.stop()
        steps = self._steps
        deadline = time.perf_counter() + SLICE_SECONDS
        error = None
        try:
            for waits_for_qgis in steps or ():
                slice_is_over = waits_for_qgis or time.perf_counter() > deadline
                if slice_is_over and steps is self._steps:
                    self._timer.start(0)
                    return
        except Exception as cause:
            error = as_refusal(cause)
        if steps is self._steps:
            self._end(error)
        elif error is not None:
            self.failed.emit(error)

    def _end(self, error: TrigpointError | None) -> None:
        self.cancel()
        if error is not None:
            self.failed.emit(error)


class Queue(QObject):
    """Small jobs of housekeeping, one after the other, in a thread that the task manager does not announce."""

    failed = pyqtSignal(object)  # a TrigpointError
    _ended = pyqtSignal(object)  # from the thread: what is left for the main one

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.waiting = 0
        self._pool = ThreadPoolExecutor(1)
        self._ended.connect(self._finish)

    def add(
        self,
        work: Callable[[], Value],
        finish: Callable[[Value], object] | None = None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        def run() -> Callable[[], object]:
            try:
                with watched(cancelled):
                    checkpoint()
                    value = work()
            except Cancelled:
                return lambda: None
            except Exception as error:
                return functools.partial(self.failed.emit, as_refusal(error))
            return lambda: finish is None or cancelled() or finish(value)

        self.waiting += 1
        self._pool.submit(lambda: self._ended.emit(run()))

    def _finish(self, rest: Callable[[], object]) -> None:
        self.waiting -= 1
        try:
            rest()
        except Exception as error:
            self.failed.emit(as_refusal(error))

    def wait(self) -> None:
        self._pool.submit(lambda: None).result()

    def shut_down(self) -> None:
        self._pool.shutdown()
