"""The Monitoring tab, which joins its pages to the present job's comparison, the map and the time slider."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QModelIndex, pyqtSignal
from qgis.PyQt.QtGui import QHideEvent
from qgis.PyQt.QtWidgets import QApplication, QWidget

from ....solver.errors import Finding, TrigpointError
from ....solver.language import tr
from ....solver.report.blocks import BAD, Banner, Block
from ....solver.tools.compare import STABLE
from ...job.runs import Run
from .. import zooming
from ..exports import EXPORTS
from ..message_bar import is_plain_refusal
from ..results_panel import MOST_MESSAGES, message_list, narrow_tabs
from ..widgets import button, column, menu_button, row
from ..workspace import Workspace
from .comparing import Comparer
from .displacements_page import DisplacementsPage
from .epochs_page import EpochsPage
from .exports import KINDS, ComparisonSaver
from .picking import PointPicker
from .summary_page import SummaryPage
from .time_slider import TimeSlider


class MonitoringPanel(QWidget):
    wants_the_front = pyqtSignal()  # it has a new comparison, or a stored one that is the job's latest run

    def __init__(self, workspace: Workspace, refuse_waiting_rows: Callable[[], None]) -> None:
        super().__init__()
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._guarded = workspace.message_bar.guarded
        self._shown: Run | None = None
        self._shown_changes: Sequence[str] = ()
        self._findings: Sequence[Finding] = ()
        self.comparer = Comparer(workspace, refuse_waiting_rows)
        self.saver = ComparisonSaver(workspace, self.comparer, self, self._show_before_summary)
        self.slider, self.picker = TimeSlider(workspace.iface), PointPicker(workspace)
        self._make_buttons()
        self.epochs, self.summary = EpochsPage(workspace), SummaryPage()
        self.displacements, self.messages = DisplacementsPage(self.pick_button), message_list()
        self.tabs = narrow_tabs()
        self.tabs.addTab(self.epochs, tr("Epochs"))
        self.tabs.addTab(self.summary, tr("Summary"))
        self.tabs.addTab(self.displacements, tr("Displacements"))
        self.tabs.addTab(self.messages, tr("Messages"))
        layout = column(self)
        layout.addWidget(self.tabs)
        layout.addLayout(row(self.slider_button, self.export_button, self.report_button, self.compare_button))
        self._connect()

    def _make_buttons(self) -> None:
        guarded = self._guarded
        self.compare_button = button(tr("Compare"), guarded(self.compare))
        self.compare_button.setStyleSheet("font-weight: bold")
        self.report_button = button(tr("Report…"), guarded(self.saver.ask_to_export, "pdf"), tr("As PDF"))
        self.export_button = menu_button(tr("Export"))
        for kind in KINDS:
            self.export_button.menu().addAction(tr(EXPORTS[kind].label) + "…", guarded(self.saver.ask_to_export, kind))
        tip = tr("Step through the epochs on the map. Without it, the map shows the latest")
        self.slider_button = button(tr("Time slider"), guarded(self._switch_slider), tip)
        self.pick_button = button(
            tr("Pick on the map"), self._switch_picker, tr("Click a point there to see its chart")
        )
        for each in (self.slider_button, self.pick_button):
            each.setCheckable(True)

    def _connect(self) -> None:
        guarded = self._guarded
        self._jobs.present_changed.connect(self._show_another_job)
        self._jobs.result_changed.connect(self._follow_result)
        self.comparer.compared.connect(self._on_compared)
        self.summary.stable_set_chosen.connect(guarded(self._compare_on))
        self.displacements.point_clicked.connect(guarded(self._flash))
        self.displacements.epoch.activated.connect(guarded(self._move_slider))
        self.messages.clicked.connect(guarded(self._zoom_to_message))
        self.picker.picked.connect(self._show_picked)
        self.picker.deactivated.connect(lambda: self.pick_button.setChecked(False))
        self._workspace.canvas.temporalRangeChanged.connect(self._follow_slider)

    def compare(self) -> None:
        """With what is being typed, which a button does not end on every platform."""
        typing = QApplication.focusWidget()
        if typing is not None and self.epochs.isAncestorOf(typing):
            typing.clearFocus()
        self.comparer.compare()

    def _compare_on(self, stable: list[str]) -> None:
        self.epochs.set_option(STABLE.name, stable)
        self.compare()

    def _on_compared(self) -> None:
        if self.tabs.currentWidget() is not self.displacements:
            self.tabs.setCurrentWidget(self.summary)
        if self.slider.is_on and self.comparer.present_run().values("displacements", "date").all():
            self.slider.switch_on(self.comparer.present_run())  # there may be a further epoch
            self.displacements.epoch.setCurrentIndex(self.displacements.epoch.count() - 1)
            self._move_slider()
        self.wants_the_front.emit()

    def _show_another_job(self) -> None:
        run = self._jobs.present.compared.run
        if run is None or run is not self._shown:
            self.displacements.show_run(None)
            self._show_run(run)

    def _follow_result(self) -> None:
        job = self._jobs.present
        run = job.compared.run
        if run is not None and run is not self._shown:
            self._show_run(run)
            if job.run is None or job.run.time <= run.time:
                self.wants_the_front.emit()
        elif run is not None and job.compared.changes != self._shown_changes:
            self._shown_changes = job.compared.changes
            self.summary.show_job(job)
            if job.compared.changes:
                self._workspace.message_bar.withdraw(run.verdict.text)

    def _show_run(self, run: Run | None) -> None:
        if run is None or self._shown is None:
            self.tabs.setCurrentWidget(self.epochs if run is None else self.summary)
        self._shown, self._shown_changes = run, self._jobs.present.compared.changes
        self.summary.show_job(self._jobs.present)
        self.displacements.show_run(run)
        self._list_findings([] if run is None else run.findings)
        for each in (self.export_button, self.report_button, self.slider_button, self.pick_button):
            each.setEnabled(run is not None)
        self._follow_slider()

    def _show_before_summary(self, blocks: list[Block]) -> None:
        self.summary.show_job(self._jobs.present, blocks)
        self.tabs.setCurrentWidget(self.summary)

    def _list_findings(self, findings: Sequence[Finding]) -> None:
        self._findings = findings[:MOST_MESSAGES]
        self.messages.clear()
        self.messages.addItems([finding.text for finding in self._findings])
        title = tr("Messages {count}", count=len(findings)) if findings else tr("Messages")
        self.tabs.setTabText(self.tabs.indexOf(self.messages), title)

    def show_refusal(self, error: TrigpointError) -> None:
        if len(error.findings) == 1 and is_plain_refusal(error.findings[0]):
            return  # the message bar says it all
        blocks: list[Block] = [Banner(BAD, tr("Refused. The causes are under Messages."))]
        if self._shown is not None:
            blocks.append(tr("The map, the table and what follows here are those of the earlier comparison."))
        self.summary.show_job(self._jobs.present, blocks)
        self._list_findings(error.findings)
        self.tabs.setCurrentWidget(self.messages)

    def _zoom_to_message(self, index: QModelIndex) -> None:
        finding, inputs = self._findings[index.row()], self.comparer.inputs
        layer = None if inputs is None else QgsProject.instance().mapLayer(inputs.layer_id(finding.source))
        if layer is not None and finding.row is not None:
            zooming.select_and_zoom(self._workspace, layer, finding.row)
        elif self._shown is not None and finding.points:
            zooming.zoom_to_stored_finding(self._workspace, self._shown, finding)

    def _flash(self, name: str) -> None:
        zooming.flash_point(self._workspace, self.comparer.present_run(), name)

    def _switch_picker(self) -> None:
        if self.pick_button.isChecked():
            self._workspace.canvas.setMapTool(self.picker)
        else:
            self._put_picker_away()

    def _put_picker_away(self) -> None:
        if self._workspace.canvas.mapTool() is self.picker:
            self._workspace.iface.actionPan().trigger()

    def _show_picked(self, name: str) -> None:
        self.tabs.setCurrentWidget(self.displacements)
        self.displacements.show_point(name)
        self._flash(name)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self._put_picker_away()

    def _switch_slider(self) -> None:
        try:
            if self.slider.is_on:
                self.slider.switch_off()
                self.displacements.epoch.setCurrentIndex(self.displacements.epoch.count() - 1)
            else:
                self.slider.switch_on(self.comparer.present_run())
        finally:
            self._follow_slider()

    def _follow_slider(self) -> None:
        self.slider_button.setChecked(self.slider.is_on)
        epoch = None if self._shown is None else self.slider.shown_epoch(self._shown)
        if epoch is not None:
            self.displacements.epoch.setCurrentIndex(self.displacements.epoch.findData(epoch))

    def _move_slider(self, _index: int = 0) -> None:
        self.slider.go_to(self.comparer.present_run(), self.displacements.epoch.currentData())

    def shut_down(self) -> None:
        self._workspace.canvas.temporalRangeChanged.disconnect(self._follow_slider)
        self._put_picker_away()
        self.picker.deleteLater()
