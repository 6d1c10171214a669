"""Adjust a network."""

from __future__ import annotations

from ..adjustment.result import Result
from ..language import mark
from . import job
from .outputs import JsonResult, Report
from .report_options import REPORT_PARAMETERS
from .results import RESULT_LAYERS, result_outcome
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[Result]:
    result = job.adjust(request.network(), request.settings, reread=request.network)
    return result_outcome(request, result)


TOOL = Tool(
    id="adjust",
    title=mark("Adjust network"),
    group="adjustment",
    help=mark(
        "Adjusts the observations by least squares, and gives the points, the corrections and the error ellipses as layers."
    ),
    run=run,
    parameters=REPORT_PARAMETERS,
    outputs=(*RESULT_LAYERS, Report(usual=False), JsonResult()),
)
