"""The precision of quantities derived from the points, after Schelling."""

from __future__ import annotations

from ..language import mark
from ..quality.derived import Derived, derive_all
from ..report.page import plain_text
from ..report.tools import derived_blocks
from . import job
from .outputs import Report
from .parameters import Ids
from .tool import Outcome, Request, Tool

IDS = Ids(
    "ids",
    mark("Two, three or four point ids"),
    mark("Two ids for a line, three for an angle, or four for two sides, with commas between them."),
    required=True,
)


def run(request: Request) -> Outcome[list[Derived]]:
    result = job.adjust_or_pre_analyse(request.plan(), request.settings)
    quantities = derive_all(result, request[IDS])
    blocks = derived_blocks(result, quantities)
    records = [
        {
            "name": each.name,
            "points": each.points,
            "value": each.value,
            "sd": each.sd,
            "sd_before": each.sd_before,
            "depends_on_datum": each.depends_on_datum,
        }
        for each in quantities
    ]
    return Outcome(
        quantities,
        lines=list(plain_text(blocks)),
        findings=result.findings,
        blocks=blocks,
        numbers={"quantities": records},
    )


TOOL = Tool(
    id="derived",
    title=mark("Precision of a derived quantity (Schelling)"),
    group="design",
    help=mark(
        "The precision of the line between two points, the angle at the middle one of three, or the angle between two sides, observed or not."
    ),
    run=run,
    parameters=(IDS,),
    outputs=(Report(),),
)
