"""Lay a standard figure along a route."""

from __future__ import annotations

from ..design.figures import SHAPES, lay_figure
from ..language import mark
from ..network.model import Network
from ..sheets.networks import network_sheets
from .parameters import Choice, WholeNumber
from .plans import LONGEST_SIDE, NETWORK_LAYERS, ROUTE, route_of
from .tool import Outcome, Request, Tool

SHAPE = Choice(
    "shape",
    mark("Shape"),
    mark("A chain of distances, a traverse or a central figure."),
    default="single_60",
    choices=SHAPES,
)
CORNERS = WholeNumber(
    "corners",
    mark("Corners of a central figure"),
    mark("The number of points around the centre. Other shapes ignore it."),
    default=6,
    least=3,
)


def figure_along(route: Network, request: Request) -> Network:
    return lay_figure(request[SHAPE], route, request.settings, request[LONGEST_SIDE], request[CORNERS])


def run(request: Request) -> Outcome[Network]:
    plan = figure_along(route_of(request), request)
    return Outcome(plan, sheets=network_sheets(plan, request.settings))


TOOL = Tool(
    id="layfigure",
    title=mark("Lay a standard figure"),
    group="design",
    help=mark("Lays a chain or a traverse along a line, or a central figure around its first vertex, as a plan."),
    run=run,
    parameters=(ROUTE, LONGEST_SIDE, SHAPE, CORNERS),
    outputs=NETWORK_LAYERS,
    sections=(),
    reads_network=False,
    makes_input=True,
)
