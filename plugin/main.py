"""The plugin's entries in QGIS: provider, dock, toolbar and menu."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, Qt, QTranslator
from qgis.PyQt.QtWidgets import QAction, QMenu

from ..solver import language
from ..solver.language import tr
from .compat import ROOT, icon
from .processing.base import GROUPS
from .processing.provider import ALGORITHMS, Provider

if TYPE_CHECKING:
    from .gui.dock import Dock


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.dock: Dock | None = None
        self._translator = QTranslator()
        if self._translator.load(f"trigpoint_{QgsApplication.locale()}", str(ROOT / "i18n")):
            QCoreApplication.installTranslator(self._translator)
            language.install(lambda text: QCoreApplication.translate("Trigpoint", text.encode()))

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .gui.dock import Dock

        self.initProcessing()
        window = self.iface.mainWindow()
        dock = self.dock = Dock(self.iface)
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        dock.hide()
        self.action = QAction(icon("trigpoint"), tr("Trigpoint panel"), window)
        self.action.setObjectName("trigpointPanel")
        self.action.setCheckable(True)
        dock.setToggleVisibilityAction(self.action)
        self.iface.addToolBarIcon(self.action)

        self.menu = QMenu("&Trigpoint", window)
        self.menu.setIcon(icon("trigpoint"))
        self.menu.addActions([self.action, *dock.starts])
        self.menu.addSeparator()
        for key, title in GROUPS.items():
            group = self.menu.addMenu(tr(title))
            for algorithm in (each for each in ALGORITHMS if each.section == key):
                group.addAction(tr(algorithm.title) + "…", functools.partial(dock.open_algorithm, algorithm.key))
        self.iface.pluginMenu().addMenu(self.menu)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.shut_down()
            self.iface.removeToolBarIcon(self.action)
            self.iface.pluginMenu().removeAction(self.menu.menuAction())
            self.iface.removeDockWidget(self.dock)
            for widget in (self.menu, self.action, self.dock):
                sip.delete(widget)
            self.dock = None
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
        language.install(None)
        QCoreApplication.removeTranslator(self._translator)
