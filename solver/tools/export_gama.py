"""Write a network for GNU Gama."""

from __future__ import annotations

from ..language import mark
from ..writing.gama import gama_text
from .outputs import ONLY_FILE, TextFile
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[str]:
    text, warnings = gama_text(request.network(), request.settings)
    return Outcome(text, lines=warnings, text=text)


TOOL = Tool(
    id="exportgama",
    title=mark("Export to GNU Gama"),
    group="exchange",
    help=mark("Writes the network as gama-local XML."),
    run=run,
    outputs=(
        TextFile(
            ONLY_FILE, mark("Gama file"), mark("The network as gama-local XML."), file_filter="Gama (*.gkf *.xml)"
        ),
    ),
)
