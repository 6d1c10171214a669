"""Fill a plan with simulated measurements."""

from __future__ import annotations

from ..language import mark
from ..sheets.plans import simulated_sheet
from ..sheets.sheet import LINE, Sheet
from .outputs import Layer
from .parameters import WholeNumber
from .plans import GROUND, plan_on_ground
from .tool import Outcome, Request, Tool

SEED = WholeNumber("seed", mark("Seed"), mark("Another number gives other random errors."), default=1)
SIMULATED = Layer(
    "observations",
    mark("Simulated observations"),
    mark("The plan's observations, with values that carry random errors."),
    geometry=LINE,
)


def run(request: Request) -> Outcome[Sheet]:
    sheet = simulated_sheet(plan_on_ground(request), request.settings, request[SEED])
    return Outcome(sheet, sheets={SIMULATED.name: sheet})


TOOL = Tool(
    id="simulate",
    title=mark("Simulate measurements"),
    group="design",
    help=mark("Fills a copy of the plan with simulated values, for a rehearsal. The same seed gives the same values."),
    run=run,
    parameters=(SEED, GROUND),
    outputs=(SIMULATED,),
    makes_input=True,
)
