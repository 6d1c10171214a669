"""Fit a new survey to old control, after Wellisch."""

from __future__ import annotations

from ..adjustment.result import Result
from ..classical.old_control import fit_to_old_control
from ..language import mark
from ..report.tools import old_control_blocks
from ..sheets.control import comparison_sheet, shifts_sheet
from ..sheets.sheet import LINE
from .outputs import JsonResult, Layer, Report
from .parameters import Switch
from .report_options import REPORT_PARAMETERS
from .results import RESULT_LAYERS, SHIFTS, result_outcome
from .tool import Outcome, Request, Tool

FREE_SCALE = Switch(
    "free_scale",
    mark("Take the scale from the old points"),
    mark("Scale the measured lengths so that they fit the old points best."),
)
DROP_MISFITS = Switch(
    "drop_misfits",
    mark("Drop old points that do not fit"),
    mark("Leave old points that fail their test out of the fit."),
)
COMPARISON = Layer(
    "comparison",
    mark("Sides and angles"),
    mark("The sides and angles between the old points, before and after."),
    geometry=LINE,
)


def run(request: Request) -> Outcome[Result]:
    fit = fit_to_old_control(request.network(), request.settings, request[FREE_SCALE], request[DROP_MISFITS])
    sheets = {SHIFTS.name: shifts_sheet(fit.result, fit.check), COMPARISON.name: comparison_sheet(fit)}
    return result_outcome(request, fit.result, sheets, old_control_blocks(fit))


TOOL = Tool(
    id="oldcontrol",
    title=mark("Fit to old control (Wellisch)"),
    group="classical",
    help=mark(
        "Keeps the shape of the new survey, and moves the old points as little as possible. The old points are those with the role datum, fixed or weighted."
    ),
    run=run,
    parameters=(FREE_SCALE, DROP_MISFITS, *REPORT_PARAMETERS),
    outputs=(COMPARISON, *RESULT_LAYERS, SHIFTS, Report(), JsonResult()),
    hidden_styles=("observations", "ellipses"),
)
