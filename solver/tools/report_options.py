"""The parameters of the tools whose report has a title block."""

from __future__ import annotations

from ..language import mark
from ..report.options import PAPERS, SECTIONS, ReportOptions
from .parameters import Choice, Keys, Logo, Text
from .tool import Request

TITLE = Text("title", mark("Report: job"), mark("The job's name, for the report's title block."))
CLIENT = Text("client", mark("Report: client"), mark("The client, for the report's title block."))
SURVEYOR = Text("surveyor", mark("Report: surveyor"), mark("Who signs the report."))
LOGO = Logo("logo", mark("Report: logo"), mark("A PNG or JPEG file, for the report's title block."))
PAPER = Choice(
    "paper", mark("Report: paper"), mark("The paper that the report prints on."), ReportOptions.paper, choices=PAPERS
)
LEAVE_OUT = Keys(
    "leave_out",
    mark("Report: sections to leave out, as lines, observations"),
    mark(
        "The sections to leave out of the report: any of basis, control, closures, coordinates, lines, neighbours, observations, tests, conditions and unused."
    ),
    keys=tuple(SECTIONS),
)
TITLE_BLOCK_PARAMETERS = (TITLE, CLIENT, SURVEYOR, LOGO, PAPER)
REPORT_PARAMETERS = (*TITLE_BLOCK_PARAMETERS, LEAVE_OUT)


def report_options(request: Request) -> ReportOptions:
    return ReportOptions(
        title=request[TITLE],
        client=request[CLIENT],
        surveyor=request[SURVEYOR],
        logo=request[LOGO],
        paper=request[PAPER],
        left_out=frozenset(request[LEAVE_OUT]),
    )
