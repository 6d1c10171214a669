"""The plugin's entries in QGIS: provider, dock, toolbar and menu."""

from __future__ import annotations

import functools
import re
from typing import TYPE_CHECKING

from qgis.core import QgsApplication, QgsProjUtils
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, Qt, QTranslator
from qgis.PyQt.QtWidgets import QAction, QMenu

from ..solver import language
from ..solver.geometry.projection import offer_proj_data
from ..solver.language import tr
from ..solver.tools.register import TOOLS
from ..solver.tools.tool import GROUPS
from .compat import ROOT, icon
from .processing.provider import Provider

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .gui.dock import Dock


_FLAG = re.compile(r" \(--[^()]*\)")


def _for_the_window(text: str) -> str:
    """Translated, and without the command line's flags. The user's own words are filled in only afterwards."""
    return _FLAG.sub("", QCoreApplication.translate("Trigpoint", text.encode()))


class Plugin:
    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.dock: Dock | None = None
        offer_proj_data(QgsProjUtils.searchPaths())
        self._translator = QTranslator()
        if self._translator.load(f"trigpoint_{QgsApplication.locale()}", str(ROOT / "i18n")):
            QCoreApplication.installTranslator(self._translator)
        language.install(_for_the_window)

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .gui.booking.sheet import BookingSheet
        from .gui.dock import Dock  # late, because `qgis_process` has no window

        self.initProcessing()
        self.dock = Dock(self.iface)
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.hide()
        self.booking = BookingSheet(self.dock.workspace, self.dock.network)
        self.dock.network.booking_asked.connect(self.booking.open)
        self.dock.adjuster.count_waiting_rows = self.booking.waiting_rows
        self._add_toolbar_button(self.dock)
        self._add_menu(self.dock)

    def _add_toolbar_button(self, dock: Dock) -> None:
        self.action = QAction(icon("trigpoint"), tr("Trigpoint panel"), self.iface.mainWindow())
        self.action.setObjectName("trigpointPanel")
        self.action.setCheckable(True)
        dock.setToggleVisibilityAction(self.action)
        self.iface.addToolBarIcon(self.action)

    def _add_menu(self, dock: Dock) -> None:
        self.menu = QMenu("&Trigpoint", self.iface.mainWindow())
        self.menu.setIcon(icon("trigpoint"))
        self.menu.addActions([self.action, *dock.start_actions, self.booking.action])
        self.menu.addSeparator()
        groups = {key: self.menu.addMenu(tr(title)) for key, title in GROUPS.items()}
        for tool in TOOLS.values():
            groups[tool.group].addAction(tr(tool.title) + "…", functools.partial(dock.open_tool, tool))
        self.menu.addAction(dock.help_action)
        self.iface.pluginMenu().addMenu(self.menu)

    def unload(self) -> None:
        if self.dock is not None:
            self.booking.shut_down()
            self.dock.shut_down()
            self.iface.removeToolBarIcon(self.action)
            self.iface.pluginMenu().removeAction(self.menu.menuAction())
            self.iface.removeDockWidget(self.dock)
            for widget in (self.menu, self.action, self.booking, self.dock):
                sip.delete(widget)
            self.dock = None
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
        language.install(None)
        QCoreApplication.removeTranslator(self._translator)
