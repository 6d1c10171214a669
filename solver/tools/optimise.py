"""Propose the sights with which a plan meets its tolerances."""

from __future__ import annotations

from typing import NamedTuple

from ..design.optimiser import optimise
from ..language import mark
from ..network.model import Network, Observations
from ..report import words
from ..report.tools import proposal_text
from ..sheets.plans import proposal_sheet
from ..sheets.sheet import LINE
from .outputs import Layer
from .plans import SITE_PARAMETERS, site_of
from .tool import Outcome, Request, Tool

PROPOSED = Layer(
    "observations", mark("Proposed observations"), mark("The observations to add to the plan."), geometry=LINE
)


class Addition(NamedTuple):
    """Observations between the points of `plan`."""

    plan: Network
    observations: Observations


def run(request: Request) -> Outcome[Addition]:
    plan = request.plan()
    proposal = optimise(plan, request.settings, site_of(request, plan))
    headline = proposal_text(proposal)
    sentences = words.sentences(proposal.result)
    return Outcome(
        Addition(plan, proposal.added),
        lines=[headline, *sentences],
        findings=proposal.result.findings,
        sheets={PROPOSED.name: proposal_sheet(plan, proposal.added)},
        blocks=[headline, *sentences[1:]],  # the first is the global test, which a plan has not
        numbers={"cost": proposal.cost, "setups": proposal.setups, "sights": proposal.sights},
    )


TOOL = Tool(
    id="optimise",
    title=mark("Propose a plan"),
    group="design",
    help=mark(
        "Proposes cheap sights with which the points meet the tolerances. Observations that are given are kept, and cost nothing."
    ),
    run=run,
    parameters=SITE_PARAMETERS,
    outputs=(PROPOSED,),
    main_sections=("tolerances",),
    needs_observations=False,
    makes_input=True,
)
