"""What the panels share: QGIS's window, its message bar and the one background job."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgisInterface, QgsMapCanvas
from qgis.PyQt.QtCore import QObject

from ..layers.reprojection import Reprojection, reprojection_between
from ..tasks import Runner
from .message_bar import MessageBar


class Workspace(QObject):
    def __init__(self, iface: QgisInterface, parent: QObject) -> None:
        super().__init__(parent)
        self.iface = iface
        self.canvas: QgsMapCanvas = iface.mapCanvas()
        self.message_bar = MessageBar(iface.messageBar(), self)
        self.runner = Runner(self)
        self.runner.failed.connect(self.message_bar.show_refusal)

    def map_crs(self) -> QgsCoordinateReferenceSystem:
        return self.canvas.mapSettings().destinationCrs()

    def to_project(self, crs: QgsCoordinateReferenceSystem) -> Reprojection:
        return reprojection_between(crs, QgsProject.instance().crs())
