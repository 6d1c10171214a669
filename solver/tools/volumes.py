"""Adjust a network of slope distances by Kabeláč's volume conditions."""

from __future__ import annotations

import re

from ..adjustment.result import Result
from ..language import mark
from ..network.model import Kind
from . import conditions
from .parameters import Text, split_ids
from .report_options import REPORT_PARAMETERS
from .tool import Outcome, Request, Tool

FIGURES = Text(
    "figures",
    mark("Figures, as 1 2 3 4 5; 2 3 4 5 6 (empty: found automatically)"),
    mark(
        "The ids of the five points of each figure, with semicolons between figures. Further ones are found as needed."
    ),
)


def run(request: Request) -> Outcome[Result]:
    figures = [split_ids(figure) for figure in re.split(r"[;\n]", request[FIGURES]) if figure.strip()]
    return conditions.run_on_distances(request, Kind.SLOPE_DISTANCE, figures)


TOOL = Tool(
    id="volumes",
    title=mark("Adjust by volume conditions (Kabeláč)"),
    group="classical",
    help=mark(
        "For a network of slope distances alone: adjusts by the volumes of five-point figures, and turns the lengths into coordinates."
    ),
    run=run,
    parameters=(FIGURES, conditions.CONDITION, *REPORT_PARAMETERS),
    outputs=conditions.TOOL.outputs,
    hidden_styles=conditions.TOOL.hidden_styles,
)
