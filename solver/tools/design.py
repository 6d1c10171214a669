"""Pre-analyse a plan."""

from __future__ import annotations

from ..adjustment.result import Result
from ..language import mark
from ..sheets.plans import field_list
from . import job
from .outputs import JsonResult, Layer, Report
from .plans import GROUND, plan_on_ground
from .report_options import REPORT_PARAMETERS
from .results import RESULT_LAYERS, result_outcome
from .tool import Outcome, Request, Tool

FIELD_LIST = Layer(
    "field_list",
    mark("Field list"),
    mark("What to measure, station by station, with an empty value to fill in."),
    usual=False,
)


def run(request: Request) -> Outcome[Result]:
    result = job.pre_analyse(plan_on_ground(request), request.settings)
    sheets = {}
    if FIELD_LIST.name in request.wanted:
        sheets[FIELD_LIST.name] = field_list(result)
    return result_outcome(request, result, sheets)


TOOL = Tool(
    id="design",
    title=mark("Pre-analyse a plan"),
    group="design",
    help=mark(
        "Gives the ellipses, redundancy numbers, and smallest detectable blunders and movements of a planned network. Measured values are not needed."
    ),
    run=run,
    parameters=(GROUND, *REPORT_PARAMETERS),
    outputs=(*RESULT_LAYERS, FIELD_LIST, Report(usual=False), JsonResult()),
    main_sections=("instrument", "tolerances"),
)
