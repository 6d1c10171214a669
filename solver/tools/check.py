"""Check a network without adjusting it."""

from __future__ import annotations

from dataclasses import replace

from ..language import mark
from ..quality.check import NetworkCheck, check_network
from ..report.blocks import Items
from ..report.page import plain_text
from ..report.tools import check_blocks
from ..sheets.results import problems_sheet
from .outputs import Report
from .results import PROBLEMS
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[NetworkCheck]:
    check = check_network(request.network(), request.settings)
    shape = check.shape
    blocks = check_blocks(check)
    return Outcome(
        check,
        lines=list(plain_text(blocks)),
        findings=shape.findings,
        sheets={PROBLEMS.name: problems_sheet(shape.network, shape.drawn, shape.findings)},
        blocks=[*blocks, Items(shape.warnings)],
    )


TOOL = Tool(
    id="check",
    title=mark("Check network"),
    group="adjustment",
    help=mark(
        "Without adjusting: names the points that cannot be determined, and lists misclosures and the observations that disagree most with the start values."
    ),
    run=run,
    outputs=(replace(PROBLEMS, usual=True), Report()),
    lists_findings=True,
)
