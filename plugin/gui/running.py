"""Running a tool for the dock, in the background."""

from __future__ import annotations

from typing import NamedTuple

from ...solver.tools.tool import Outcome, Request, Tool
from ..layers.building import Prepared, Target, prepare


class Finished(NamedTuple):
    outcome: Outcome
    layer: Prepared


def run_for_map(tool: Tool, request: Request, target: Target) -> Finished:
    """For a tool with one layer, which is made ready for the map."""
    outcome = tool.run(request)
    (sheet,) = outcome.sheets.values()
    return Finished(outcome, prepare(sheet, target))
