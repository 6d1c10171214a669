"""The `trigpoint` provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..compat import icon
from . import adjustment, classical, design, exchange

ALGORITHMS = (
    *(adjustment.Adjust, adjustment.Check, adjustment.CheckControl, adjustment.VarianceComponents),
    *(classical.Conditions, classical.Volumes, classical.OldControl, classical.SinglePoint, classical.PrecisionMap),
    *(
        design.Design,
        design.Derived,
        design.LayFigure,
        design.CompareChains,
        design.Optimise,
        design.MostHelpful,
        design.Simulate,
    ),
    *(exchange.Import, exchange.ExportGama),
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "trigpoint"

    def name(self) -> str:
        return "Trigpoint"

    def icon(self) -> QIcon:
        return icon("trigpoint")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
