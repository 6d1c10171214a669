"""Algorithms that bring networks in and out."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from ...solver.language import mark, tr
from ...solver.sheets.sheet import LINE, POINT
from ...solver.writing.files import write_text
from ...solver.writing.gama import gama_text
from ..compat import crs_definition
from ..layers.importing import import_files
from .base import Algorithm, Outcome, Parameters


class Import(Algorithm):
    key, title, section = "import", mark("Import a network"), "exchange"
    purpose = mark("Makes editable layers from a Gama file, or from field books, spreadsheets and tables in any order.")
    outputs = {"observations": (mark("Observations"), LINE), "points": (mark("Points"), POINT)}
    sections = ("units", "input")
    reads_network = reports = transforms = False

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterFile("INPUT", tr("File")),
            QgsProcessingParameterFile("SECOND", tr("Second file"), optional=True),
            QgsProcessingParameterCrs("CRS", tr("CRS of the coordinates"), optional=True),
            QgsProcessingParameterString("SAME", tr("Ids that are one point, as 1087=103, 1093=104"), optional=True),
            QgsProcessingParameterMultipleLayers(
                "MORE", tr("Further files"), QgsProcessing.SourceType.TypeFile, optional=True
            ),
            QgsProcessingParameterString(
                "ENCODING", tr("Encoding of text that is not Unicode, such as cp1250"), optional=True
            ),
        ]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.paths = [path for name in ("INPUT", "SECOND") if (path := self.parameterAsFile(parameters, name, context))]
        self.paths += self.parameterAsFileList(parameters, "MORE", context) if parameters.get("MORE") else []
        self.encoding = self.parameterAsString(parameters, "ENCODING", context)
        self.crs, self.same = (
            self.parameterAsCrs(parameters, "CRS", context),
            self.parameterAsString(parameters, "SAME", context),
        )

    def compute(self) -> Outcome:
        imported = import_files(self.paths, self.settings, crs_definition(self.crs), self.same, self.encoding)
        stated = [tr("The file asks for precision as stated (a priori). Choose that when you adjust.")] * (
            imported.network.sigma == "apriori"
        )
        return Outcome(imported.sheets, lines=imported.lines + stated, findings=imported.network.notes)


class ExportGama(Algorithm):
    key, title, section = "exportgama", mark("Export to GNU Gama"), "exchange"
    purpose = mark("Writes the network as gama-local XML.")
    reports = False

    def own_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [QgsProcessingParameterFileDestination("OUTPUT", tr("Gama file"), "Gama (*.gkf *.xml)")]

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.path = self.parameterAsFileOutput(parameters, "OUTPUT", context)

    def compute(self) -> Outcome:
        text, warnings = gama_text(self.inputs.network(self.settings), self.settings)
        write_text(self.path, text)
        return Outcome(lines=warnings, values={"OUTPUT": self.path})
