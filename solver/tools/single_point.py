"""Compute one point from rays, after Starkl."""

from __future__ import annotations

from ..classical.single_point import SinglePoint, single_point
from ..language import mark
from ..report.page import plain_text
from ..report.tools import single_point_blocks
from ..sheets.sheet import LINE, POINT, POLYGON
from ..sheets.single_point import single_point_sheets
from .outputs import Layer, Report
from .parameters import Text
from .tool import Outcome, Request, Tool

POINT_ID = Text(
    "point",
    mark("Id of the point (empty: the only new one)"),
    mark("The point to compute. It need not be named if the network has only one new point."),
)
LAYERS = (
    Layer(
        "curves",
        mark("Ellipse and pedal curve"),
        mark("The point's ellipse, and the curve of its error in each direction, magnified."),
        geometry=POLYGON,
    ),
    Layer(
        "rays",
        mark("Rays and vector polygon"),
        mark("The sights, the magnified rays where they pass the point, and the vector polygon."),
        geometry=LINE,
    ),
    Layer(
        "crossings",
        mark("Crossings of the rays"),
        mark("Where each two rays cross, with that crossing's share of the weight."),
        geometry=POINT,
    ),
    Layer("point", mark("New point"), mark("The computed point."), geometry=POINT, main=True),
)


def run(request: Request) -> Outcome[SinglePoint]:
    found = single_point(request.network(), request.settings, request[POINT_ID])
    blocks = single_point_blocks(found, request.settings)
    return Outcome(
        found,
        lines=list(plain_text(blocks)),
        findings=found.findings,
        sheets=single_point_sheets(found, request.settings),
        blocks=blocks,
    )


TOOL = Tool(
    id="singlepoint",
    title=mark("Single point (Starkl)"),
    group="classical",
    help=mark(
        "Computes one point from rays to and from fixed points, with its ellipse, pedal curve, error figure and vector polygon. No start value is needed."
    ),
    run=run,
    parameters=(POINT_ID,),
    outputs=(*LAYERS, Report()),
)
