"""Adjust a network of distances by Danial's conditions."""

from __future__ import annotations

from collections.abc import Sequence

from ..adjustment.result import Result
from ..classical.conditions import adjust_by_conditions
from ..errors import TrigpointError
from ..language import mark, tr
from ..network.model import Kind, Use
from ..sheets.conditions import figures_sheet, truss_sheet
from ..sheets.sheet import LINE, POLYGON, Sheet
from .outputs import JsonResult, Layer, Report
from .parameters import WholeNumber
from .report_options import REPORT_PARAMETERS
from .results import RESULT_LAYERS, result_outcome
from .tool import Outcome, Request, Tool

CONDITION = WholeNumber(
    "condition",
    mark("Condition to draw as a truss (0: all together)"),
    mark("The number of the condition whose forces the truss shows. With 0 it shows the forces that close all gaps."),
    default=0,
)
FIGURES = Layer(
    "figures", mark("Figures"), mark("The figure of each condition, with its misclosure and test."), geometry=POLYGON
)
TRUSS = Layer("truss", mark("Truss"), mark("The distances as bars, with their forces."), geometry=LINE)


def run(request: Request) -> Outcome[Result]:
    return run_on_distances(request, Kind.DISTANCE, named_figures=[])


def run_on_distances(request: Request, kind: Kind, named_figures: Sequence[list[str]]) -> Outcome[Result]:
    network = request.network()
    observations = network.observations
    if kind not in observations.kind[observations.use != Use.NO]:
        raise TrigpointError(
            tr(
                "Danial's conditions are for horizontal distances, and Kabeláč's volumes for slope distances. This network has none of the kind that this tool needs."
            )
        )
    result = adjust_by_conditions(network, request.settings, named_figures)
    return result_outcome(request, result, condition_sheets(result, request[CONDITION]))


def condition_sheets(result: Result, condition: int = 0) -> dict[str, Sheet]:
    """The truss is that of one `condition`, or with 0 that of all together."""
    return {FIGURES.name: figures_sheet(result), TRUSS.name: truss_sheet(result, condition)}


TOOL = Tool(
    id="conditions",
    title=mark("Adjust by conditions (Danial)"),
    group="classical",
    help=mark(
        "For a network of distances alone: finds its figures, tests their misclosures, adjusts through the correlates, and draws the forces as a truss."
    ),
    run=run,
    parameters=(CONDITION, *REPORT_PARAMETERS),
    outputs=(FIGURES, *RESULT_LAYERS, TRUSS, Report(), JsonResult()),
    hidden_styles=("observations", "ellipses"),
)
