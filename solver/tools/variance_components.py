"""Estimate how precise each group of observations is."""

from __future__ import annotations

from ..adjustment.result import Result
from ..language import mark
from ..quality.variance import Component, variance_components
from ..report.page import plain_text
from ..report.tools import variance_blocks
from . import job
from .outputs import Report
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[list[Component]]:
    return run_on_result(job.adjust(request.network(), request.settings))


def run_on_result(result: Result) -> Outcome[list[Component]]:
    """For a door that has the adjustment already."""
    components = variance_components(result)
    blocks = variance_blocks(components)
    records = [
        {
            "group": each.group,
            "observations": each.observations,
            "redundancy": each.redundancy,
            "factor": each.factor,
            "sd": each.sd,
        }
        for each in components
    ]
    return Outcome(components, lines=list(plain_text(blocks)), blocks=blocks, numbers={"components": records})


TOOL = Tool(
    id="variancecomponents",
    title=mark("Estimate variance components"),
    group="adjustment",
    help=mark("Estimates how precise each observation type, or each group named in the field group, really is."),
    run=run,
    outputs=(Report(),),
)
