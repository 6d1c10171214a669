"""The outputs and the outcome that all tools share which end in an adjustment or a pre-analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..adjustment.result import Result
from ..language import mark
from ..report import words
from ..report.adjustment import report_blocks
from ..report.blocks import Block
from ..report.page import plain_text
from ..sheets.results import result_sheets
from ..sheets.sheet import LINE, POINT, POLYGON, Sheet
from .outputs import SUMMARY, Layer, Report
from .report_options import report_options
from .tool import Outcome, Request

RELATIVE = Layer(
    "relative",
    mark("Relative ellipses"),
    mark("The precision between each two points that a sight joins."),
    usual=False,
    geometry=POLYGON,
)
PROBLEMS = Layer(
    "problems",
    mark("Points with a problem"),
    mark("The points that a message is about, such as those that cannot be determined."),
    usual=False,
    geometry=POINT,
)
SHIFTS = Layer(
    "shifts",
    mark("Shifts of the control"),
    mark("An arrow from each control point towards where the survey puts it, with its test."),
    geometry=LINE,
)
CLOSURES = Layer(
    "closures",
    mark("Closures"),
    mark("A line along each traverse and each level loop or line, with its misclosure and its test."),
    usual=False,
    geometry=LINE,
)
RESULT_LAYERS = (
    Layer(
        "observations",
        mark("Corrections"),
        mark("Each observation with its correction, redundancy number and test value."),
        geometry=LINE,
    ),
    Layer(
        "ellipses",
        mark("Error ellipses"),
        mark("Each point's ellipse at the chosen confidence, magnified."),
        geometry=POLYGON,
    ),
    Layer(
        "points",
        mark("Adjusted points"),
        mark("The coordinates with their standard deviations."),
        geometry=POINT,
        main=True,
    ),
    RELATIVE,
    PROBLEMS,
)


def result_outcome(
    request: Request, result: Result, own_sheets: Mapping[str, Sheet] | None = None, own_blocks: Sequence[Block] = ()
) -> Outcome[Result]:
    """With the tool's own sheets and blocks added. A large result's sheets take time, so only wanted ones are made."""
    if request.map_warnings is not None:
        result = result.noting(*request.map_warnings(result))
    sheets: dict[str, Sheet] = {}
    if any(output.name in request.wanted for output in (*RESULT_LAYERS, Report())):
        sheets = result_sheets(result, relative=RELATIVE.name in request.wanted)
    lines: list[str] = []
    if SUMMARY in request.wanted:
        lines = [*words.summary_lines(result), *plain_text(own_blocks)]
    return Outcome(
        result,
        lines,
        result.findings,
        {**sheets, **(own_sheets or {})},
        report_blocks(result, sheets, tuple(own_blocks), report_options(request)),
        result=result,
    )
