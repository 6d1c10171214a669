"""Adjust a network, and write its points as LandXML."""

from __future__ import annotations

from ..language import mark
from ..report import words
from ..writing.landxml import landxml_text
from . import job
from .outputs import ONLY_FILE, TextFile
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[str]:
    result = job.adjust(request.network(), request.settings, reread=request.network)
    text, warnings = landxml_text(result)
    return Outcome(text, lines=[words.verdict(result).text, *warnings], findings=result.findings, text=text)


TOOL = Tool(
    id="exportlandxml",
    title=mark("Export to LandXML"),
    group="exchange",
    help=mark("Adjusts the network, and writes its points as LandXML 1.2."),
    run=run,
    outputs=(
        TextFile(
            ONLY_FILE, mark("LandXML file"), mark("The adjusted points as LandXML 1.2."), file_filter="LandXML (*.xml)"
        ),
    ),
)
