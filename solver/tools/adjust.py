"""Adjust a network."""

from __future__ import annotations

from ..adjustment.result import Result
from ..language import mark
from ..quality.closures.search import closures_of
from ..report.closures import limit_findings
from ..sheets.closures import closures_sheet
from . import job
from .outputs import JsonResult, Report
from .report_options import REPORT_PARAMETERS
from .results import CLOSURES, RESULT_LAYERS, result_outcome
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[Result]:
    result = job.adjust(request.network(), request.settings, reread=request.network)
    result = result.noting(*limit_findings(result))
    sheets = {}
    if CLOSURES.name in request.wanted:
        sheets[CLOSURES.name] = closures_sheet(result.network, result.drawn, closures_of(result))
    return result_outcome(request, result, sheets)


TOOL = Tool(
    id="adjust",
    title=mark("Adjust network"),
    group="adjustment",
    help=mark(
        "Adjusts the observations by least squares, and gives the points, the corrections and the error ellipses as layers."
    ),
    run=run,
    parameters=REPORT_PARAMETERS,
    outputs=(CLOSURES, *RESULT_LAYERS, Report(usual=False), JsonResult()),
)
