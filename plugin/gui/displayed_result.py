"""A result with all that the dock shows of it, worked out in the background."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...solver.adjustment.result import Result
from ...solver.classical.conditions import conditions_of
from ...solver.language import tr
from ...solver.report import words
from ...solver.report.adjustment import Suspect, opening, suspects
from ...solver.report.blocks import Banner, Block, Facts, Heading, Items
from ...solver.sheets.sheet import Sheet
from ...solver.tools.conditions import FIGURES, TRUSS, condition_sheets
from ...solver.tools.tool import Request, Tool
from ..layers.building import PreparedLayer, prepare_layer
from ..layers.inputs import Inputs
from ..layers.reprojection import Reprojection

MOST_WARNINGS = 10  # on the summary page; the Messages tab lists all


@dataclass(frozen=True)
class DisplayedResult:
    result: Result
    inputs: Inputs
    reprojection: Reprojection
    sheets: Mapping[str, Sheet]
    layers: list[PreparedLayer]
    verdict: Banner
    summary: list[Block]
    suspects: list[Suspect]
    switched_off: list[int]  # the rows of the observations that were switched off in the dock


def run_for_display(
    tool: Tool[Result], request: Request, inputs: Inputs, reprojection: Reprojection
) -> DisplayedResult:
    """For a tool that ends in an adjustment or a pre-analysis."""
    usual_layers = {layer.name for layer in tool.layers if layer.usual}
    outcome = tool.run(replace(request, wanted=usual_layers, map_warnings=reprojection.warnings))
    result = outcome.found
    unused_rows = np.flatnonzero(~result.used).tolist()
    switched_off = [row for row in unused_rows if inputs.is_switched_off(result.network, row)]
    mapped_sheets = [sheet for sheet in outcome.sheets.values() if len(sheet)]
    if conditions_of(result):
        own_sheets = condition_sheets(result)
        mapped_sheets += [own_sheets[TRUSS.name], own_sheets[FIGURES.name]]  # the truss lies on top
    return DisplayedResult(
        result=result,
        inputs=inputs,
        reprojection=reprojection,
        sheets=outcome.sheets,
        layers=[prepare_layer(sheet, reprojection) for sheet in mapped_sheets],
        verdict=words.verdict(result),
        summary=_summary(result),
        suspects=_suspects(result, switched_off),
        switched_off=switched_off,
    )


def _summary(result: Result) -> list[Block]:
    blocks: list[Block] = [*opening(result), Facts(words.facts(result))]
    if result.findings:
        blocks += [Heading(tr("Warnings")), Items(result.warnings[:MOST_WARNINGS])]
    return blocks


def _suspects(result: Result, switched_off: list[int]) -> list[Suspect]:
    """Those that were switched off stay listed, so that they can be switched on again."""
    if result.planned:
        return []
    listed = suspects(result)
    for row in switched_off:
        listed.append(Suspect(row, test_value=np.nan, size=-result.correction[row], cause=""))
    return listed
