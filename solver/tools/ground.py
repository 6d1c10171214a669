"""Adjust a network, and give its points as ground coordinates."""

from __future__ import annotations

from ..language import mark
from ..report import words
from ..report.blocks import Facts
from ..report.ground import ground_facts, ground_sentences
from ..report.page import plain_text
from ..sheets.ground import GroundSystem, ground_sheet, ground_system
from . import job
from .outputs import Layer
from .parameters import Text
from .tool import Outcome, Request, Tool

ORIGIN = Text(
    "origin",
    mark("Point to scale about (empty: the one in the middle)"),
    mark("The id of the point that keeps its grid coordinates, and whose combined factor is applied."),
)
GROUND_COORDINATES = Layer(
    "ground", mark("Ground coordinates"), mark("A table of the ground coordinates, with their origin and factor.")
)


def run(request: Request) -> Outcome[GroundSystem]:
    result = job.adjust(request.network(), request.settings, reread=request.network)
    system = ground_system(result, request[ORIGIN])
    facts = Facts(ground_facts(result, system))
    return Outcome(
        system,
        lines=[words.verdict(result).text, *ground_sentences(result, system), *plain_text([facts])],
        findings=result.findings,
        sheets={GROUND_COORDINATES.name: ground_sheet(result, system)},
        numbers={"origin": result.network.points.ids[system.origin], "combined_factor": system.factor},
    )


TOOL = Tool(
    id="ground",
    title=mark("Ground coordinates"),
    group="exchange",
    help=mark(
        "Adjusts the network, and scales its grid coordinates about one point, so that distances are those on the ground."
    ),
    run=run,
    parameters=(ORIGIN,),
    outputs=(GROUND_COORDINATES,),
)
