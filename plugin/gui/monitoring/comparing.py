"""Comparing the present job's epochs, in the background."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ....solver.errors import TrigpointError
from ....solver.language import tr
from ...job import store
from ...job.comparisons import DisplayedComparison, compare_for_display, require_same_comparison
from ...job.fingerprint import refuse_changes
from ...job.job import COMPARE_FIRST, Job
from ...job.result_layers import crs_of
from ...job.runs import Run
from ...layers.epoch_inputs import EpochInputs
from ...tasks import Steps
from ..arrivals import Arrival, Arrivals
from ..workspace import Workspace
from ..zooming import bring_into_view


class Comparer(QObject):
    """`inputs` are those that were read last, so that a message can lead to its row."""

    compared = pyqtSignal()

    def __init__(self, workspace: Workspace, refuse_waiting_rows: Callable[[], None]) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._refuse_waiting_rows = refuse_waiting_rows
        self._arrivals = Arrivals(workspace)
        self.inputs: EpochInputs | None = None
        self._jobs.leaving.connect(self._forget)

    def _forget(self) -> None:
        self.inputs = None

    def present_run(self) -> Run:
        run = self._jobs.present.compared.run
        if run is None:
            raise TrigpointError(tr("The epochs have not been compared yet. Press Compare first."))
        return run

    def _comparison_of(self, job: Job, inputs: EpochInputs) -> Callable[[], DisplayedComparison]:
        settings, choices = job.record.chosen_settings(), copy.deepcopy(job.record.monitoring)
        return functools.partial(compare_for_display, inputs, settings, choices, self._workspace.to_project(inputs.crs))

    def compare(self) -> None:
        job = self._jobs.present
        self._refuse_waiting_rows()
        inputs = self.inputs = job.epoch_inputs()
        self._workspace.message_bar.clear()
        self._jobs.prepare_for_result(job, inputs.crs)
        compare, reprojection = self._comparison_of(job, inputs), self._workspace.to_project(inputs.crs)
        record = job.record.to_json()

        def work() -> None:
            displayed = compare()
            with job.file() as path:
                store.write_run(path, record, displayed.run, displayed.layers, reprojection, job.compared.prefix)
                keep, show = functools.partial(_keep, job, displayed), functools.partial(self._show, displayed.run)
                self._arrivals.waiting.append(Arrival(job, job.compared, displayed.run, keep, show))

        self._workspace.runner.start(
            tr("Comparing the epochs"), work, lambda _nothing: self._arrivals.present_in_steps()
        )

    def _show(self, run: Run) -> Steps:
        yield None
        bring_into_view(self._workspace, run.places, crs_of(run))
        self._workspace.message_bar.show(run.verdict.standing, run.verdict.text)
        self._jobs.result_changed.emit()
        self.compared.emit()

    def with_result(self, action: Callable[[DisplayedComparison], object]) -> None:
        """Refuses one that is out of date. A stored result is computed again first, and must come out the same."""
        job, run = self._jobs.present, self.present_run()
        self._refuse_waiting_rows()
        refuse_changes(job.compared.changes, COMPARE_FIRST)
        if job.fresh_comparison is not None:
            action(job.fresh_comparison)
            return
        require_current, compare = job.currency_check(job.compared), self._comparison_of(job, job.epoch_inputs())

        def work() -> DisplayedComparison:
            require_current()
            displayed = compare()
            require_same_comparison(run, displayed.run)
            return displayed

        def keep(displayed: DisplayedComparison) -> None:
            job.fresh_comparison = displayed

        self._workspace.compute_again(work, keep, action)


def _keep(job: Job, displayed: DisplayedComparison) -> None:
    job.fresh_comparison = displayed
    job.record.monitoring.was_compared = True
