"""Running a tool with one layer for the dock, in the background."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic

from ...solver.tools.tool import Found, Outcome, Request, Tool
from ..layers.building import PreparedLayer, prepare_layer
from ..layers.reprojection import Reprojection


@dataclass(frozen=True)
class MappedOutcome(Generic[Found]):
    """A tool's outcome, and its one layer made ready for the map."""

    outcome: Outcome[Found]
    layer: PreparedLayer


def run_for_map(tool: Tool[Found], request: Request, reprojection: Reprojection) -> MappedOutcome[Found]:
    outcome = tool.run(request)
    (sheet,) = outcome.sheets.values()
    return MappedOutcome(outcome, prepare_layer(sheet, reprojection))
