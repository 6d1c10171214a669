"""Check a network without adjusting it."""

from __future__ import annotations

from dataclasses import replace

from ..language import mark, tr
from ..quality.check import NetworkCheck, check_network
from ..quality.closures.closure import LEVELLING
from ..quality.misclosures import LINE, LOOP, Misclosure
from ..report.blocks import DOUBTFUL, Banner, Block, Items
from ..report.closures import blocks_for
from ..report.page import plain_text
from ..report.tools import check_blocks
from ..sheets.closures import closures_sheet
from ..sheets.results import problems_sheet
from ..writing.result_json import closure_keys
from .outputs import Report
from .results import CLOSURES, PROBLEMS
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[NetworkCheck]:
    check = check_network(request.network(), request.settings)
    shape = check.shape
    blocks = _blocks(check)
    sheets = {PROBLEMS.name: problems_sheet(shape.network, shape.drawn, shape.findings)}
    if CLOSURES.name in request.wanted:
        sheets[CLOSURES.name] = closures_sheet(shape.network, shape.drawn, check.closures)
    return Outcome(
        check,
        lines=list(plain_text(blocks)),
        findings=shape.findings,
        sheets=sheets,
        blocks=[*blocks, Items(shape.warnings)],
        numbers=closure_keys(shape.network, check.closures),
    )


def _blocks(check: NetworkCheck) -> list[Block]:
    """The verdict, the closures, and then the rest. A level loop is listed once, among the closures."""
    shape, closures = check.shape, check.closures
    if LEVELLING not in closures.partial:
        check = check._replace(misclosures=[each for each in check.misclosures if not _is_level_route(each)])
    verdict, *details = check_blocks(check)
    if closures.failing and not shape.left_out:
        verdict = Banner(
            DOUBTFUL, tr("All points can be determined, but closures fail: {count}.", count=len(closures.failing))
        )
    listed = blocks_for(closures, shape.network, shape.settings) or [tr("No traverse or level loop closes.")]
    return [verdict, *listed, *details]


def _is_level_route(misclosure: Misclosure) -> bool:
    """Not so two runs of one section: a closure takes their mean, which hides how they differ."""
    return misclosure.kind in (LOOP, LINE) and len(misclosure.points) > 2


TOOL = Tool(
    id="check",
    title=mark("Check network"),
    group="adjustment",
    help=mark(
        "Without adjusting: names the points that cannot be determined, and lists closures, other misclosures and the observations that disagree most with the start values."
    ),
    run=run,
    outputs=(CLOSURES, replace(PROBLEMS, usual=True, main=True), Report()),
    lists_findings=True,
)
