"""Write a network for STAR*NET."""

from __future__ import annotations

from ..language import mark
from ..writing.starnet import starnet_text
from .outputs import ONLY_FILE, TextFile
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[str]:
    text, warnings = starnet_text(request.network(), request.settings)
    return Outcome(text, lines=warnings, text=text)


TOOL = Tool(
    id="exportstarnet",
    title=mark("Export to STAR*NET"),
    group="exchange",
    help=mark("Writes the network as a STAR*NET data file."),
    run=run,
    outputs=(
        TextFile(
            ONLY_FILE,
            mark("STAR*NET file"),
            mark("The network as a STAR*NET data file."),
            file_filter="STAR*NET (*.dat)",
        ),
    ),
)
