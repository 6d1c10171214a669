"""Adjusting and checking from the dock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QMessageBox

from ...solver.errors import Finding, TrigpointError
from ...solver.language import tr
from ...solver.network.settings import OPTIONS
from ...solver.quality.check import NetworkCheck
from ...solver.quality.control import ControlCheck
from ...solver.quality.variance import Component, better_precision
from ...solver.report.blocks import BAD, Banner, Block
from ...solver.report.words import MOST_WARNINGS
from ...solver.sheets.results import problems_sheet
from ...solver.tools import adjust, check, check_control, design, variance_components
from ...solver.tools.tool import Outcome, Request
from ..job import store
from ..job.fingerprint import refuse_changes
from ..job.outcomes import DisplayedResult, require_same_result, run_for_display
from ..layers import groups
from ..layers.building import PreparedLayer, prepare_layer
from ..layers.groups import CHECK_SLOT
from ..tasks import Steps
from . import zooming
from .last_reading import LastReading
from .message_bar import is_plain_refusal
from .network_panel import NetworkPanel
from .presenting import Presenter
from .results_panel import ResultsPanel
from .running import MappedOutcome, run_for_map
from .workspace import Workspace


class Adjuster(QObject):
    """Runs tools on the present job, and shows what they find on the Results tab and the map."""

    results_changed = pyqtSignal()

    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, results: ResultsPanel) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._network_panel = network_panel
        self._results = results
        self._reading: LastReading | None = None
        self.count_waiting_rows: Callable[[], int] = lambda: 0  # of the booking sheet
        self.presenter = Presenter(workspace, results)
        self.presenter.presented.connect(self.results_changed)
        workspace.jobs.leaving.connect(self._forget)

    @property
    def displayed(self) -> DisplayedResult | None:
        """None also for a stored result that has not been computed since the project was opened."""
        return self._jobs.present.fresh

    def _forget(self) -> None:
        self._reading = None
        groups.discard(CHECK_SLOT)

    def refuse_waiting_rows(self) -> None:
        if waiting := self.count_waiting_rows():
            text = tr(
                "Rows of the booking sheet are marked or incomplete, and so are not in the job as typed: {count}. Finish or delete them; F8 finds them."
            )
            raise TrigpointError(text.format(count=waiting))

    def _begin_job(self) -> tuple[LastReading, Request]:
        self.refuse_waiting_rows()
        reading = LastReading(self._network_panel.inputs())
        request = Request(self._network_panel.settings(), reading.read)
        self._reading = reading
        self._workspace.message_bar.clear()
        return reading, request

    def adjust(self, planned: bool = False, keep_tab: bool = False) -> None:
        """Unless `keep_tab` is set, the results open at their summary."""
        job = self._jobs.present
        reading, request = self._begin_job()
        self._jobs.prepare_for_result(job, reading.inputs.crs)
        reprojection = self._workspace.to_project(reading.inputs.crs)
        tool = design.TOOL if planned else adjust.TOOL
        record = job.record.to_json()

        def work() -> None:
            displayed = run_for_display(tool, request, reading.inputs, reprojection)
            reading.remember(displayed.result.network, displayed.result.drawn)
            with job.file() as path:
                store.write_run(path, record, displayed.run, displayed.layers, reprojection)
                self.presenter.arrive(job, displayed, keep_tab)

        title = tr("Pre-analysing the plan") if planned else tr("Adjusting the network")
        self._workspace.runner.start(title, work, lambda _nothing: self.presenter.arrivals.present_in_steps())

    def with_result(self, action: Callable[[DisplayedResult], object], despite: tuple[str, ...] = ()) -> None:
        """Refuses one that is out of date. A stored result is computed again first, and must come out the same."""
        job, run = self._jobs.present, self.presenter.present_run()
        self.refuse_waiting_rows()
        refuse_changes([part for part in job.changes if part not in despite or job.fresh is None])
        if job.fresh is not None:
            action(job.fresh)
            return
        require_current = job.currency_check(job.adjusted)
        inputs = job.inputs()
        request = Request(job.record.chosen_settings(), inputs.network)
        reprojection = self._workspace.to_project(inputs.crs)

        def work() -> DisplayedResult:
            require_current()
            displayed = run_for_display(design.TOOL if run.planned else adjust.TOOL, request, inputs, reprojection)
            require_same_result(run, displayed.run)
            return displayed

        def keep(displayed: DisplayedResult) -> None:
            job.fresh = displayed

        self._workspace.compute_again(work, keep, action)

    def show_page(self, blocks: list[Block]) -> None:
        self._results.show_page(blocks)

    def check(self) -> None:
        reading, request = self._begin_job()
        reprojection = self._workspace.to_project(reading.inputs.crs)

        def work() -> tuple[Outcome[NetworkCheck], list[PreparedLayer]]:
            outcome = check.TOOL.run(replace(request, wanted={layer.name for layer in check.TOOL.layers}))
            return outcome, [prepare_layer(sheet, reprojection) for sheet in outcome.sheets.values() if len(sheet)]

        def finish(checked: tuple[Outcome[NetworkCheck], list[PreparedLayer]]) -> Steps:
            outcome, layers = checked
            shape = outcome.found.shape
            groups.discard(CHECK_SLOT)
            if layers:
                yield from groups.replace_in_steps(CHECK_SLOT, tr("Check"), layers)
            reading.remember(shape.network, shape.drawn)
            self._results.list_findings(shape.findings)
            verdict, *details, _all_warnings = outcome.blocks
            yield None
            self._results.show_page([verdict, *shape.warnings[:MOST_WARNINGS], *details])
            self.results_changed.emit()

        self._workspace.runner.start(tr("Checking the network"), work, finish)

    def check_control(self) -> None:
        reading, request = self._begin_job()
        reprojection = self._workspace.to_project(reading.inputs.crs)

        def finish(mapped: MappedOutcome[ControlCheck]) -> Steps:
            self._results.show_page(mapped.outcome.blocks)
            yield from groups.replace_in_steps(CHECK_SLOT, tr("Check of the control"), [mapped.layer])

        self._workspace.runner.start(
            tr("Checking the control"), lambda: run_for_map(check_control.TOOL, request, reprojection), finish
        )

    def estimate_variances(self) -> None:
        self.with_result(self._estimate_variances)

    def _estimate_variances(self, displayed: DisplayedResult) -> None:
        result = displayed.result
        if result.planned:
            raise TrigpointError(tr("Variance components need measured values. Adjust first."))

        def finish(outcome: Outcome[list[Component]]) -> None:
            self._results.show_page(outcome.blocks)
            precision = better_precision(result, outcome.found)
            if precision:
                self._offer_precision(precision)

        self._workspace.runner.start(
            tr("Estimating variance components"), lambda: variance_components.run_on_result(result), finish
        )

    def _offer_precision(self, precision: dict[str, float]) -> None:
        lines = [f"{tr(OPTIONS[name].label)}: {value:g} {OPTIONS[name].unit}" for name, value in precision.items()]
        box = QMessageBox(
            QMessageBox.Icon.Question,
            "Trigpoint",
            "\n".join([tr("Take this as the instrument precision, and adjust again?"), "", *lines]),
            QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No,
            self._results,
        )
        yes = box.button(QMessageBox.StandardButton.Yes)
        yes.clicked.connect(self._workspace.message_bar.guarded(self._adjust_with, precision))
        box.finished.connect(box.deleteLater)
        box.open()

    def _adjust_with(self, settings: dict[str, float], _checked: bool) -> None:
        self._network_panel.options.set_values(settings)
        self.adjust()

    def show_refusal(self, error: TrigpointError) -> None:
        if len(error.findings) == 1 and is_plain_refusal(error.findings[0]):
            return  # the message bar says it all
        self._results.list_findings(error.findings)
        blocks: list[Block] = [Banner(BAD, tr("Refused. Click a message to see its place."))]
        if self._jobs.present.run is not None:
            blocks.append(tr("The layers on the map and the tables are those of the earlier run."))
        self._results.summary.show_blocks(blocks)
        self._results.tabs.setCurrentWidget(self._results.messages)
        self.results_changed.emit()
        self._map_problems(error.findings)

    def _map_problems(self, findings: list[Finding]) -> None:
        reading = self._reading
        if reading is None or reading.network is None or reading.places is None:
            return
        problems = problems_sheet(reading.network, reading.places, findings)
        if len(problems):
            layer = prepare_layer(problems, self._workspace.to_project(reading.inputs.crs))
            for _step in groups.replace_in_steps(CHECK_SLOT, tr("Check"), [layer]):
                continue  # a small layer needs no pauses

    def zoom_to_point(self, name: str) -> None:
        zooming.zoom_to_point(self._workspace, self.presenter.present_run(), name)

    def zoom_to_observation(self, row: int) -> None:
        zooming.zoom_to_observation(self._workspace, self.presenter.present_run(), row)

    def zoom_to_finding(self, finding: Finding) -> None:
        if self._reading is not None:
            zooming.zoom_to_finding(self._workspace, self._reading, finding)
        elif self._jobs.present.run is not None:
            zooming.zoom_to_stored_finding(self._workspace, self._jobs.present.run, finding)
