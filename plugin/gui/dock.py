"""The dock: three tabs, the ways to start, and the progress of the background job."""

from __future__ import annotations

import functools
from collections.abc import Callable

from qgis.core import QgsProject
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QAction, QMenu, QProgressBar, QTabWidget, QToolBar, QToolButton, QWidget

from ...solver.language import tr
from ...solver.tools.tool import Tool
from ..compat import icon
from .adjusting import Adjuster
from .creating import NetworkCreator
from .design_panel import DesignPanel
from .examples import EXAMPLES
from .exports import EXPORTS
from .network_panel import NetworkPanel
from .results_panel import ResultsPanel
from .saving import ResultSaver
from .tool_dialog import run_tool_dialog
from .widgets import button, column, row, width_of_letters
from .workspace import Workspace

LEAST_WIDTH = 52  # letters; a label and its control fit side by side


class Dock(QgsDockWidget):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__("Trigpoint", iface.mainWindow())
        self.setObjectName("TrigpointDock")
        self.workspace = Workspace(iface, self)
        self.network = NetworkPanel()
        self.results = ResultsPanel()
        self.adjuster = Adjuster(self.workspace, self.network, self.results)
        self.saver = ResultSaver(self.workspace, self.network, self.adjuster)
        self.creator = NetworkCreator(self.workspace, self.network)
        self.design = DesignPanel(self.workspace, self.network, self.adjuster, self.open_tool)
        self._lay_out()
        self._fill_result_menus()
        self._connect_panels()
        QgsProject.instance().readProject.connect(self._project_changed)
        QgsProject.instance().cleared.connect(self._project_changed)
        QgsProject.instance().writeProject.connect(self.network.store)
        self._project_changed()

    def _lay_out(self) -> None:
        self.tabs = QTabWidget()
        self.tabs.addTab(self.network, tr("Network"))
        self.tabs.addTab(self.results, tr("Results"))
        self.tabs.addTab(self.design, tr("Design"))
        content = QWidget()
        content.setMinimumWidth(width_of_letters(self, LEAST_WIDTH))
        layout = column(content, margin=3)
        layout.addWidget(self._start_bar())
        layout.addWidget(self.tabs)
        layout.addWidget(self._progress_row())
        self.setWidget(content)

    def _start_bar(self) -> QToolBar:
        new = QAction(icon("new"), tr("New network…"), self)
        new.triggered.connect(lambda: self._start(self.creator.new_network))
        importing = QAction(icon("import"), tr("Import…"), self)
        importing.triggered.connect(lambda: self._start(self.creator.import_network))
        self.examples = QMenu(self)
        for key, example in EXAMPLES.items():
            open_example = functools.partial(self.creator.open_example, key)
            self.examples.addAction(tr(example.title), functools.partial(self._start, open_example))
        examples = QAction(icon("example"), tr("Open example"), self)
        examples.setMenu(self.examples)
        self.start_actions = [new, importing, examples]

        bar = QToolBar()
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.setIconSize(QSize(18, 18))
        bar.addActions(self.start_actions)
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
        analyse_menu = self.results.analyse_button.menu()
        analyse_menu.addAction(tr("Summary"), guarded(self.adjuster.show_summary))
        analyse_menu.addAction(tr("Check the control"), guarded(self.adjuster.check_control))
        analyse_menu.addAction(tr("Estimate variance components"), guarded(self.adjuster.estimate_variances))
        apply_menu = self.results.apply_button.menu()
        apply_menu.addAction(tr("Keep this result when adjusting again"), guarded(self.saver.keep_layers))
        apply_menu.addAction(tr("Apply to source layer"), guarded(self.saver.apply_to_source))
        apply_menu.addAction(tr("Write “use = no” for the ticked suspects"), guarded(self.saver.write_switched_off))

    def _connect_panels(self) -> None:
        guarded = self.workspace.message_bar.guarded
        self.network.adjust_asked.connect(guarded(self.adjuster.adjust))
        self.network.check_asked.connect(guarded(self.adjuster.check))
        self.results.point_picked.connect(guarded(self.adjuster.zoom_to_point))
        self.results.observation_picked.connect(guarded(self.adjuster.zoom_to_observation))
        self.results.finding_picked.connect(guarded(self.adjuster.zoom_to_finding))
        self.results.observation_switched.connect(guarded(self.adjuster.switch_observation))
        self.adjuster.results_changed.connect(lambda: self.tabs.setCurrentWidget(self.results))
        self.opened.connect(self.network.offer_layers)
        self.closed.connect(self.design.leave_design_mode)
        self.tabs.currentChanged.connect(self.design.disarm_map_tools)
        self.visibilityChanged.connect(self._disarm_if_out_of_sight)

    def _disarm_if_out_of_sight(self, visible: bool) -> None:
        """Another dock may be in front of this one."""
        if not visible:
            self.design.disarm_map_tools()

    def _start(self, create_network: Callable[[], None]) -> None:
        """The plugin's menu has these actions too, so the dock may be hidden."""
        self.setUserVisible(True)
        self.tabs.setCurrentWidget(self.network)
        with self.workspace.message_bar.catching_errors():
            create_network()

    def _project_changed(self) -> None:
        self.workspace.runner.cancel()
        self.design.leave_design_mode()
        self.adjuster.forget()
        with self.workspace.message_bar.catching_errors():
            self.network.restore()

    def open_tool(self, tool: Tool) -> None:
        with self.workspace.message_bar.catching_errors():
            run_tool_dialog(tool, self.network, self.workspace.canvas)

    def shut_down(self) -> None:
        QgsProject.instance().readProject.disconnect(self._project_changed)
        QgsProject.instance().cleared.disconnect(self._project_changed)
        QgsProject.instance().writeProject.disconnect(self.network.store)
        self.workspace.runner.cancel()
        self.workspace.message_bar.clear()
        self.design.shut_down()
