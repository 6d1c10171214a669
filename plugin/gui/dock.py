"""The dock: the ways to start, the project's jobs, four tabs, and the progress of the background job."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import QSize, Qt, QTimer
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtWidgets import QAction, QMenu, QProgressBar, QTabWidget, QToolBar, QToolButton, QWidget

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.tools.tool import Tool
from ..compat import icon
from .adjusting import Adjuster
from .amending import JobAmender
from .creating import NetworkCreator
from .design_panel import DesignPanel
from .examples import EXAMPLES
from .exports import EXPORTS
from .help import show_help
from .import_files import dropped_files
from .job_actions import JobActions
from .job_bar import JobBar
from .kept_runs import KeptRuns
from .monitoring.panel import MonitoringPanel
from .network_panel import NetworkPanel
from .results_panel import ResultsPanel
from .saving import ResultSaver
from .switcher import Switcher
from .tool_dialog import run_tool_dialog
from .widgets import button, column, row, width_of_letters
from .workspace import Workspace

LEAST_WIDTH = 52  # letters; a label and its control fit side by side


class Dock(QgsDockWidget):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__("Trigpoint", iface.mainWindow())
        self.setObjectName("TrigpointDock")
        self.setAcceptDrops(True)
        self.workspace = Workspace(iface, self)
        self.jobs = self.workspace.jobs
        self.network = NetworkPanel(self.workspace)
        self.results = ResultsPanel()
        self.adjuster = Adjuster(self.workspace, self.network, self.results)
        self.switcher = Switcher(self.workspace, self.adjuster)
        self.saver = ResultSaver(self.workspace, self.network, self.adjuster)
        self.kept = KeptRuns(self.workspace, self.adjuster)
        self.amender = JobAmender(self.workspace, self)
        self.creator = NetworkCreator(self.workspace, self.network, self.amender)
        self.job_actions = JobActions(self.workspace, self)
        self.job_bar = JobBar(self.workspace, self.job_actions)
        self.design = DesignPanel(self.workspace, self.network, self.adjuster, self.open_tool)
        self.monitoring = MonitoringPanel(self.workspace, self.adjuster.refuse_waiting_rows)
        self._lay_out()
        self._fill_result_menus()
        self._connect_panels()
        self._ellipse_watch = QTimer(self)  # a group's layers are ticked one after the other
        self._ellipse_watch.setSingleShot(True)
        self._ellipse_watch.timeout.connect(self.design.make_way_for_results)
        project = QgsProject.instance()
        self._project_connections = [
            (project.cleared, self.workspace.runner.cancel),
            (project.layerTreeRoot().visibilityChanged, self._watch_ellipses),
            (project.layerTreeRoot().addedChildren, self._watch_ellipses),
        ]
        for signal, slot in self._project_connections:
            signal.connect(slot)
        self.jobs.restore()

    def _lay_out(self) -> None:
        self.tabs = QTabWidget()
        self.tabs.addTab(self.network, tr("Network"))
        self.tabs.addTab(self.results, tr("Results"))
        self.tabs.addTab(self.design, tr("Design"))
        self.tabs.addTab(self.monitoring, tr("Monitoring"))
        content = QWidget()
        content.setMinimumWidth(width_of_letters(self, LEAST_WIDTH))
        layout = column(content, margin=3)
        layout.addWidget(self._start_bar())
        layout.addWidget(self.job_bar)
        layout.addWidget(self.tabs)
        layout.addWidget(self._progress_row())
        self.setWidget(content)

    def _start_bar(self) -> QToolBar:
        new = QAction(icon("new"), tr("New job…"), self)
        new.triggered.connect(lambda: self._start(self.creator.new_network))
        new.setIconText(tr("New"))
        importing = QAction(icon("import"), tr("Import…"), self)
        importing.setIconText(tr("Import"))
        importing.setToolTip(tr("Field books, lists and tables. You can also drop them on this panel"))
        importing.triggered.connect(lambda: self._start(self.creator.import_network))
        self.examples = QMenu(self)
        for key, example in EXAMPLES.items():
            open_example = functools.partial(self.creator.open_example, key)
            self.examples.addAction(tr(example.title), functools.partial(self._start, open_example))
        examples = QAction(icon("example"), tr("Open example"), self)
        examples.setIconText(tr("Examples"))
        examples.setMenu(self.examples)
        opening = QAction(QgsApplication.getThemeIcon("mActionFileOpen.svg"), tr("Open job…"), self)
        opening.setIconText(tr("Open"))
        opening.setToolTip(tr("Open a job's GeoPackage"))
        opening.triggered.connect(lambda: self._start(self.job_actions.ask_to_open))
        self.help_action = QAction(QgsApplication.getThemeIcon("mActionHelpContents.svg"), tr("Help"), self)
        self.help_action.triggered.connect(lambda: show_help(self.workspace.iface.mainWindow()))
        self.start_actions = [new, importing, examples, opening]

        bar = QToolBar()
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.setIconSize(QSize(18, 18))
        bar.addActions([new, opening, importing, examples, self.help_action])
        bar.widgetForAction(self.help_action).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        bar.widgetForAction(examples).setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return bar

    def _progress_row(self) -> QWidget:
        """Shown only while a job runs."""
        runner = self.workspace.runner
        progress = QProgressBar()
        self.cancel_button = button(tr("Cancel"), runner.stop)
        widget = QWidget()
        column(widget, margin=0).addLayout(row(progress, self.cancel_button))
        widget.hide()
        runner.busy.connect(widget.setVisible)
        runner.progressed.connect(progress.setValue)
        return widget

    def _fill_result_menus(self) -> None:
        guarded = self.workspace.message_bar.guarded
        export_menu = self.results.export_button.menu()
        for kind, export in EXPORTS.items():
            export_menu.addAction(tr(export.label) + "…", guarded(self.saver.ask_to_export, kind))
        export_menu.addSeparator()
        export_menu.addAction(tr("Make a map sheet"), guarded(self.saver.make_map_sheet))
        analyse_menu = self.results.analyse_button.menu()
        analyse_menu.addAction(tr("Summary"), guarded(self.adjuster.presenter.show_summary))
        analyse_menu.addAction(tr("Check the control"), guarded(self.adjuster.check_control))
        analyse_menu.addAction(tr("Estimate variance components"), guarded(self.adjuster.estimate_variances))
        apply_menu = self.results.apply_button.menu()
        analyse_menu.addMenu(self.kept.menu)
        apply_menu.addAction(tr("Keep this result under a name…"), guarded(self.kept.ask_to_keep))
        apply_menu.addAction(tr("Apply to source layer"), guarded(self.saver.apply_to_source))
        apply_menu.addAction(tr("Write “use = no” into your layers"), guarded(self.switcher.write_into_layers))

    def _connect_panels(self) -> None:
        guarded = self.workspace.message_bar.guarded
        self.network.adjust_asked.connect(guarded(self.adjuster.adjust))
        self.network.check_asked.connect(guarded(self.adjuster.check))
        self.results.point_picked.connect(guarded(self.adjuster.zoom_to_point))
        self.results.observation_picked.connect(guarded(self.adjuster.zoom_to_observation))
        self.results.finding_picked.connect(guarded(self.adjuster.zoom_to_finding))
        self.results.observation_switched.connect(guarded(self.switcher.switch))
        self.results.reason_asked.connect(guarded(self.switcher.ask_for_reason, self))
        self.network.control_asked.connect(guarded(self.amender.ask_for_control))
        self.network.files_asked.connect(guarded(self.job_actions.show_files))
        self.network.job_file_picked.connect(guarded(self.job_actions.open))
        self.job_bar.run_asked.connect(guarded(self._run_again))
        self.jobs.leaving.connect(self.design.leave_design_mode)
        self.jobs.leaving.connect(self.design.discard_proposal)
        self.adjuster.presenter.loaded.connect(lambda: self.tabs.setCurrentWidget(self.results))
        self.adjuster.results_changed.connect(lambda: self.tabs.setCurrentWidget(self.results))
        self.monitoring.wants_the_front.connect(lambda: self.tabs.setCurrentWidget(self.monitoring))
        self.amender.is_monitoring = lambda: self._is_monitoring
        self.creator.created.connect(self._show_first_tab)
        self.workspace.message_bar.refused.connect(self._show_refusal)
        self.tabs.currentChanged.connect(lambda: self.job_bar.tell_of_comparison(self._is_monitoring))
        self.opened.connect(guarded(self.network.offer_layers))
        self.closed.connect(self.design.leave_design_mode)
        self.tabs.currentChanged.connect(self.design.disarm_map_tools)
        self.visibilityChanged.connect(self._disarm_if_out_of_sight)

    @property
    def _is_monitoring(self) -> bool:
        return self.tabs.currentWidget() is self.monitoring

    def _show_first_tab(self) -> None:
        self.tabs.setCurrentWidget(self.monitoring if self.jobs.present.record.monitoring.are_in_use else self.network)

    def _show_refusal(self, error: TrigpointError) -> None:
        (self.monitoring if self._is_monitoring else self.adjuster).show_refusal(error)

    def _disarm_if_out_of_sight(self, visible: bool) -> None:
        """Another dock may be in front of this one."""
        if not visible:
            self.design.disarm_map_tools()

    def _start(self, create_network: Callable[[], None]) -> None:
        """The plugin's menu has these actions too, so the dock may be hidden. A further epoch shows up in the list of epochs."""
        self.setUserVisible(True)
        if self._is_monitoring:
            self.monitoring.tabs.setCurrentWidget(self.monitoring.epochs)
        else:
            self.tabs.setCurrentWidget(self.network)
        with self.workspace.message_bar.catching_errors():
            create_network()

    def _run_again(self) -> None:
        if self._is_monitoring:
            self.monitoring.compare()
        else:
            self.adjuster.adjust(planned=self.adjuster.presenter.present_run().planned)

    def _watch_ellipses(self) -> None:
        self._ellipse_watch.start(0)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_files(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        """Afterwards, since the program that the files came from waits for the drop to end."""
        if paths := dropped_files(event):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            QTimer.singleShot(0, functools.partial(self._start, functools.partial(self._take_files, paths)))

    def _take_files(self, paths: list[str]) -> None:
        jobs = [path for path in paths if path.lower().endswith(".gpkg")]
        for path in jobs:
            self.job_actions.open(Path(path))
        if len(jobs) < len(paths):
            self.creator.import_network([path for path in paths if path not in jobs])

    def open_tool(self, tool: Tool) -> None:
        with self.workspace.message_bar.catching_errors():
            run_tool_dialog(tool, self.network, self.workspace.canvas)

    def shut_down(self) -> None:
        for signal, slot in self._project_connections:
            signal.disconnect(slot)
        self.workspace.runner.cancel()
        self.monitoring.shut_down()
        self.network.shut_down()
        self.jobs.shut_down()
        self.workspace.message_bar.clear()
        self.design.shut_down()
