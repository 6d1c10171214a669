"""Check the fixed points against the survey."""

from __future__ import annotations

from ..language import mark
from ..quality.control import ControlCheck, check_control
from ..report.page import plain_text
from ..report.tools import control_blocks
from ..sheets.control import shifts_sheet
from .outputs import Report
from .results import SHIFTS
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[ControlCheck]:
    check = check_control(request.network(), request.settings)
    blocks = control_blocks(check)
    sheets = {SHIFTS.name: shifts_sheet(check.result, check)}
    return Outcome(check, lines=list(plain_text(blocks)), sheets=sheets, blocks=blocks)


TOOL = Tool(
    id="checkcontrol",
    title=mark("Check the control"),
    group="adjustment",
    help=mark("Adjusts free, compares with the fixed points, and names those that do not fit."),
    run=run,
    outputs=(SHIFTS, Report()),
)
