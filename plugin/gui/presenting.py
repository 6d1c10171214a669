"""Showing the present job's run on the Results tab and the map, and saying when it is out of date."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.report.blocks import DOUBTFUL, Banner, Block
from ..job import result_layers
from ..job.job import Job
from ..job.outcomes import DisplayedResult
from ..job.runs import Run
from ..layers import groups
from ..tasks import Steps
from .arrivals import Arrival, Arrivals
from .results_panel import ResultsPanel
from .workspace import Workspace
from .zooming import bring_into_view


def time_of(run: Run) -> str:
    return run.time.strftime("%Y-%m-%d %H:%M")


def summary_of(run: Run, changes: Sequence[str] = (), about: str = "") -> list[Block]:
    """The verdict on a result that is out of date loses its banner."""
    verdict, *details = run.summary
    opening: list[Block] = [verdict]
    if changes:
        earlier = tr("Before the change: {verdict}", verdict=run.verdict.text)
        opening = [Banner(DOUBTFUL, tr("Out of date: this result no longer follows from the job.")), earlier]
    elif about:
        opening.append(tr("The example, as it comes: {about}", about=about))
    return [*opening, *details, tr("Computed on {time}.", time=time_of(run))]


class Presenter(QObject):
    presented = pyqtSignal()  # a new run
    loaded = pyqtSignal()  # a stored one

    def __init__(self, workspace: Workspace, results: ResultsPanel) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._results = results
        self._shown: Run | None = None
        self._summary_html = ""
        self.arrivals = Arrivals(workspace)
        self._jobs.present_changed.connect(self._show_another_job)
        self._jobs.result_changed.connect(self._follow_result)

    def present_run(self) -> Run:
        if self._jobs.present.run is None:
            raise TrigpointError(tr("There is no result yet. Press Adjust first."))
        return self._jobs.present.run

    def arrive(self, job: Job, displayed: DisplayedResult, keep_tab: bool) -> None:
        """From the background, once the run is stored. Unless `keep_tab` is set, it opens at its summary."""

        def keep() -> None:
            job.fresh = displayed

        show = functools.partial(self._present, displayed.run, keep_tab)
        self.arrivals.waiting.append(Arrival(job, job.adjusted, displayed.run, keep, show))

    def _present(self, run: Run, keep_tab: bool) -> Steps:
        yield from self._fill_in_steps(run)
        if not keep_tab:
            self._results.tabs.setCurrentWidget(self._results.summary)
        bring_into_view(self._workspace, run.places, result_layers.crs_of(run))
        self._workspace.message_bar.show(run.verdict.standing, run.verdict.text)
        self._jobs.result_changed.emit()
        self.presented.emit()

    def _fill_in_steps(self, run: Run) -> Steps:
        self._shown = run
        self._write_summary(run)
        yield from self._results.fill_in_steps(run)

    def _write_summary(self, run: Run) -> None:
        job = self._jobs.present
        about = "" if job.record.monitoring.are_in_use else job.record.about  # else it tells of the comparison
        self._results.summary.show_blocks(summary_of(run, job.changes, about))
        self._summary_html = self._results.summary.toHtml()

    def show_summary(self) -> None:
        job = self._jobs.present
        self._write_summary(self.present_run())
        kept = [groups.find_group(result_layers.kept_slot(job, each)) for each in job.record.kept]
        if any(group is not None and group.isVisible() for group in [*kept, groups.find_group(job.compared.slot)]):
            groups.show_result_instead_of_inputs(job.slot, [])
        self._results.tabs.setCurrentWidget(self._results.summary)

    def restore_ticks(self) -> None:
        """After a tick that came to nothing."""
        if self._shown is not None:
            self._results.show_observations(self._shown)
            self._results.show_suspects(self._shown)

    def _show_another_job(self) -> None:
        if self._jobs.present.run is None or self._jobs.present.run is not self._shown:
            self._shown = None
            self._results.clear()
            self._follow_result(is_loaded=False)

    def _follow_result(self, is_loaded: bool = True) -> None:
        """Another page on the Summary tab, such as a check, stays."""
        job = self._jobs.present
        if job.run is None:
            return
        if job.run is not self._shown:
            for _step in self._fill_in_steps(job.run):
                continue
            if is_loaded:
                self.loaded.emit()
        elif self._results.summary.toHtml() == self._summary_html:
            self._write_summary(job.run)
            if job.changes:
                self._workspace.message_bar.withdraw(job.run.verdict.text)
