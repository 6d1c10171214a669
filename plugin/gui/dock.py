"""The dock: three tabs, the ways to start, and the progress of the background job."""

from __future__ import annotations

import functools
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QAction, QMenu, QProgressBar, QTabWidget, QToolBar, QToolButton, QWidget

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ..compat import icon
from .adjusting import Adjuster
from .design_panel import DesignPanel
from .desk import Desk
from .network_panel import NetworkPanel
from .starting import EXAMPLES, Starter
from .widgets import button, column, row


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("Trigpoint", iface.mainWindow())
        self.setObjectName("TrigpointDock")
        self.desk, self.network = Desk(iface, self), NetworkPanel()
        self.adjuster, self.starter = Adjuster(self.desk, self.network), Starter(self.desk, self.network)
        self.results, self.design = (
            self.adjuster.results,
            DesignPanel(self.desk, self.network, self.adjuster, self.open_algorithm),
        )
        self.tabs = QTabWidget()
        for page, title in ((self.network, tr("Network")), (self.results, tr("Results")), (self.design, tr("Design"))):
            self.tabs.addTab(page, title)
        self.progress, self.working = QProgressBar(), QWidget()
        self.cancel_button = button(tr("Cancel"), self.desk.runner.cancel)
        column(self.working, 0).addLayout(row(self.progress, self.cancel_button))
        self.working.hide()
        content = QWidget()
        content.setMinimumWidth(self.fontMetrics().horizontalAdvance("n") * 52)
        layout = column(content, 3)
        for widget in (self._start_bar(), self.tabs, self.working):
            layout.addWidget(widget)
        self.setWidget(content)

        self.network.adjust_asked.connect(self.desk.guarded(self.adjuster.adjust))
        self.network.check_asked.connect(self.desk.guarded(self.adjuster.check))
        self.adjuster.attention.connect(lambda: self.tabs.setCurrentWidget(self.results))
        self.desk.runner.busy.connect(self.working.setVisible)
        self.desk.runner.progressed.connect(self.progress.setValue)
        self.opened.connect(self.network.offer_layers)
        self.closed.connect(self.design.leave)
        QgsProject.instance().readProject.connect(self._project_changed)
        QgsProject.instance().cleared.connect(self._project_changed)
        QgsProject.instance().writeProject.connect(self.network.store)
        self._project_changed()

    def _start_bar(self) -> QToolBar:
        bar = QToolBar()
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.setIconSize(QSize(18, 18))
        self.starts = [
            QAction(icon(name), title, self)
            for name, title in (("new", tr("New network…")), ("import", tr("Import…")), ("example", tr("Open example")))
        ]
        self.starts[0].triggered.connect(lambda: self._start(self.starter.new_network))
        self.starts[1].triggered.connect(lambda: self._start(self.starter.import_network))
        self.examples = QMenu(self)
        for key, example in EXAMPLES.items():
            self.examples.addAction(
                tr(example.title), functools.partial(self._start, functools.partial(self.starter.open_example, key))
            )
        self.starts[2].setMenu(self.examples)
        bar.addActions(self.starts)
        bar.widgetForAction(self.starts[2]).setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return bar

    def _start(self, action: Any) -> None:
        self.setUserVisible(True)
        self.tabs.setCurrentWidget(self.network)
        with self.desk.guard():
            action()

    def _project_changed(self) -> None:
        self.desk.runner.cancel()
        self.design.leave()
        self.adjuster.forget()
        with self.desk.guard():
            self.network.restore()

    def open_algorithm(self, key: str) -> None:
        """Its Processing dialog, filled in from the dock."""
        with self.desk.guard():
            try:
                import processing
            except ImportError:
                raise TrigpointError(tr("This tool needs the Processing plugin. Switch it on under Plugins.")) from None
            values, points = self.network.parameters(), self.network.points.currentLayer()
            if key == "precisionmap":
                box, crs = self.desk.canvas.extent(), self.desk.canvas.mapSettings().destinationCrs()
                values["EXTENT"] = (
                    f"{box.xMinimum()},{box.xMaximum()},{box.yMinimum()},{box.yMaximum()}"
                    + f" [{crs.authid()}]" * bool(crs.authid())
                )
                if points is not None and points.selectedFeatureCount():
                    values["POINTS"] = QgsProcessingFeatureSourceDefinition(points.id(), True)
            known = QgsApplication.processingRegistry().algorithmById(f"trigpoint:{key}").parameterDefinition
            made = processing.execAlgorithmDialog(
                f"trigpoint:{key}",
                {name: value for name, value in values.items() if known(name) and value not in (None, "", [])},
            )
            layers = [
                QgsProject.instance().mapLayer(str(made.get(name))) for name in ("OUTPUT_POINTS", "OUTPUT_OBSERVATIONS")
            ]
            if key in ("import", "layfigure") and None not in layers:
                self.network.choose(layers[0], layers[1:])

    def shut_down(self) -> None:
        QgsProject.instance().readProject.disconnect(self._project_changed)
        QgsProject.instance().cleared.disconnect(self._project_changed)
        QgsProject.instance().writeProject.disconnect(self.network.store)
        self.desk.runner.cancel()
        self.desk.hush()
        self.design.shut_down()
