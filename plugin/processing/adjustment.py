"""Algorithms that adjust and check."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingParameterFileDestination

from ...solver import job
from ...solver.adjustment.result import Result
from ...solver.language import mark, tr
from ...solver.quality.check import check_network
from ...solver.quality.control import check_control
from ...solver.quality.variance import variance_components
from ...solver.report import tools, words
from ...solver.report.adjustment import report_blocks
from ...solver.report.page import Block, Items, plain_text
from ...solver.sheets.classical import shifts_sheet
from ...solver.sheets.results import problems_sheet, result_sheets
from ...solver.sheets.sheet import LINE, POINT, POLYGON, Sheet
from ...solver.writing.files import write_text
from ...solver.writing.result_json import json_pieces
from .base import Algorithm, Outcome, Parameters

RESULT_OUTPUTS = {
    "observations": (mark("Corrections"), LINE),
    "ellipses": (mark("Error ellipses"), POLYGON),
    "points": (mark("Adjusted points"), POINT),
    "relative": (mark("Relative ellipses"), POLYGON),
    "problems": (mark("Points with a problem"), POINT),
}


class Adjust(Algorithm):
    key, title, section = "adjust", mark("Adjust network"), "adjustment"
    purpose = mark(
        "Adjusts the observations by least squares, and gives the points, the corrections and the error ellipses as layers."
    )
    outputs = RESULT_OUTPUTS
    report_by_default = False

    def initAlgorithm(self, config: object = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(
            QgsProcessingParameterFileDestination(
                "OUTPUT_JSON", tr("Result as JSON"), "JSON (*.json)", optional=True, createByDefault=False
            )
        )

    def read_own(self, parameters: Parameters, context: QgsProcessingContext) -> None:
        self.json = self.parameterAsFileOutput(parameters, "OUTPUT_JSON", context)
        self.relative = bool(parameters.get("OUTPUT_RELATIVE"))

    def outcome(self, result: Result, inserted: tuple[Block, ...] = (), **more: Sheet) -> Outcome:
        result = result.noting(*self.target.warnings(result))
        sheets = result_sheets(result, self.relative)
        if self.json:
            write_text(self.json, json_pieces(result))
        lines = [
            words.verdict(result)[1],
            *words.sentences(result),
            *(f"{label}: {value}" for label, value in words.facts(result)),
            *plain_text(inserted),
        ]
        return Outcome(
            {**sheets, **more},
            report_blocks(result, sheets, inserted),
            lines,
            result.findings,
            {"OUTPUT_JSON": self.json} if self.json else {},
        )

    def compute(self) -> Outcome:
        return self.outcome(job.adjust(self.inputs.network(self.settings), self.settings, self.inputs.network))


class Check(Algorithm):
    key, title, section = "check", mark("Check network"), "adjustment"
    purpose = mark(
        "Without adjusting: names the points that cannot be determined, and lists misclosures and the observations that disagree most with the start values."
    )
    outputs = {"problems": RESULT_OUTPUTS["problems"]}
    optional_outputs = ()

    def compute(self) -> Outcome:
        check = check_network(self.inputs.network(self.settings), self.settings)
        shape, blocks = check.shape, tools.check_blocks(check)
        sheets = {"problems": problems_sheet(shape.network, shape.drawn, shape.findings)}
        return Outcome(sheets, [*blocks, Items(shape.warnings)], list(plain_text(blocks)), shape.findings)


class CheckControl(Algorithm):
    key, title, section = "checkcontrol", mark("Check the control"), "adjustment"
    purpose = mark("Adjusts free, compares with the fixed points, and names those that do not fit.")
    outputs = {"shifts": (mark("Shifts of the control"), LINE)}

    def compute(self) -> Outcome:
        check = check_control(self.inputs.network(self.settings), self.settings)
        blocks = tools.control_blocks(check)
        return Outcome({"shifts": shifts_sheet(check.result, check)}, blocks, list(plain_text(blocks)))


class VarianceComponents(Algorithm):
    key, title, section = "variancecomponents", mark("Estimate variance components"), "adjustment"
    purpose = mark("Estimates how precise each observation type, or each group named in the field group, really is.")

    def compute(self) -> Outcome:
        blocks = tools.variance_blocks(
            variance_components(job.adjust(self.inputs.network(self.settings), self.settings))
        )
        return Outcome({}, blocks, list(plain_text(blocks)))
