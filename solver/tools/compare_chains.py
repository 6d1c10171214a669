"""Compare the shapes of chains along a route, after Schelling."""

from __future__ import annotations

from ..design.figures import ChainErrors, compare_chains
from ..language import mark
from ..report.page import plain_text
from ..report.tools import chain_blocks
from .outputs import Report
from .plans import LONGEST_SIDE, ROUTE, route_of
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[list[ChainErrors]]:
    chains = compare_chains(route_of(request), request.settings, request[LONGEST_SIDE])
    blocks = chain_blocks(chains)
    records = [
        {
            "shape": each.shape,
            "sides": each.sides,
            "measurements": each.measurements,
            "sd_length": each.length,
            "sd_bearing": each.bearing,
            "sd_lateral": each.lateral,
        }
        for each in chains
    ]
    return Outcome(chains, lines=list(plain_text(blocks)), blocks=blocks, numbers={"chains": records})


TOOL = Tool(
    id="comparechains",
    title=mark("Compare chain shapes (Schelling)"),
    group="design",
    help=mark(
        "Lays every chain shape along a route, and compares their length, bearing and lateral errors with the number of measurements."
    ),
    run=run,
    parameters=(ROUTE, LONGEST_SIDE),
    outputs=(Report(),),
    sections=("instrument",),
    main_sections=("instrument",),
    reads_network=False,
)
