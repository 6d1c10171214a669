"""The `trigpoint` provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ...solver.tools.register import TOOLS
from ..compat import icon
from .algorithm import Algorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "trigpoint"

    def name(self) -> str:
        return "Trigpoint"

    def icon(self) -> QIcon:
        return icon("trigpoint")

    def loadAlgorithms(self) -> None:
        for tool in TOOLS.values():
            self.addAlgorithm(Algorithm(tool))
