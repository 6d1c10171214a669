"""A fresh result, and the run that is made of it. In the background."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...solver.adjustment.result import Result
from ...solver.classical.conditions import conditions_of
from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.reading.switches import Keys
from ...solver.reading.tables.points import OTHER_FRAME
from ...solver.report import words
from ...solver.report.adjustment import Suspect, opening, suspects
from ...solver.report.blocks import DOUBTFUL, Banner, Block, Facts
from ...solver.report.closures import worst_closure_facts
from ...solver.sheets.ordering import ranks_by
from ...solver.sheets.shapes import usual_sight
from ...solver.sheets.sheet import Column, Sheet, text
from ...solver.tools.conditions import FIGURES, TRUSS, condition_sheets
from ...solver.tools.tool import Request, Tool
from ...solver.version import VERSION
from ..compat import crs_definition
from ..layers.inputs import Inputs
from ..layers.reprojection import Reprojection
from .fingerprint import fingerprint
from .runs import Columns, Run, by_name, time_stamp, without_rows

MOST_LISTED_OFF = 200  # among the suspects; the table of observations has them all
SAME_RESULT = 1e-6  # metres
_TYPE_LETTERS = {
    "distance": "HD",
    "slope_distance": "SD",
    "direction": "Hz",
    "angle": "∠",
    "azimuth": "Az",
    "bearing": "Brg",
    "zenith": "V",
    "vertical_angle": "VA",
    "astronomic_azimuth": "Astro Az",
    "ellipsoid_distance": "Ell. dist.",
    "ellipsoid_chord": "Chord",
    "sea_level_distance": "MSL dist.",
    "ellipsoidal_height": "Ell. height",
    "height_difference": "Δh",
}


@dataclass(frozen=True)
class DisplayedResult:
    """`layers` are the sheets for the map."""

    result: Result
    inputs: Inputs
    reprojection: Reprojection
    sheets: Mapping[str, Sheet]
    layers: list[Sheet]
    run: Run


def run_for_display(
    tool: Tool[Result], request: Request, inputs: Inputs, reprojection: Reprojection
) -> DisplayedResult:
    """For a tool that ends in an adjustment or a pre-analysis."""
    usual_layers = {layer.name for layer in tool.layers if layer.usual}
    outcome = tool.run(replace(request, wanted=usual_layers, map_warnings=reprojection.warnings))
    result, sheets = outcome.found, outcome.sheets
    layers = [sheet for sheet in sheets.values() if len(sheet)]
    if conditions_of(result):
        own_sheets = condition_sheets(result)
        layers += [own_sheets[TRUSS.name], own_sheets[FIGURES.name]]
    run = Run(
        made=time_stamp(),
        version=VERSION,
        planned=result.planned,
        fingerprint=fingerprint(inputs, request.settings),
        crs=crs_definition(inputs.crs),
        decimals=words.coordinate_digits(result.network.units),
        summary=_summary(result),
        findings=result.findings,
        layers=[without_rows(sheet) for sheet in layers],
        tables=_tables(result, sheets, inputs),
    )
    return DisplayedResult(result, inputs, reprojection, sheets, layers, run)


def _summary(result: Result) -> list[Block]:
    """Epochs that were adjusted together explain most of a bad fit, so that is said right after the verdict."""
    verdict, *sentences = opening(result)
    mixed = [each for each in result.findings if each.code == "several_epochs"]
    return [
        verdict,
        *(Banner(DOUBTFUL, each.text) for each in mixed),
        *sentences,
        *_advice_on_shifts(result),
        Facts([*worst_closure_facts(result), *words.facts(result)]),
        *words.messages([each for each in result.findings if each not in mixed]),
    ]


def _advice_on_shifts(result: Result) -> list[str]:
    if not words.starts_in_another_frame(result, max(usual_sight(result), OTHER_FRAME)):
        return []
    return [
        tr(
            "The points are drawn in another frame than their control, so their shifts mean nothing. "
            "To move them onto it, open Control… and press OK."
        )
    ]


def _tables(result: Result, sheets: Mapping[str, Sheet], inputs: Inputs) -> dict[str, Columns]:
    network, observations = result.network, sheets["observations"]
    reasons = Column("reason", tr("Reason"), text([""] * len(observations)))
    for row in np.flatnonzero(~result.used).tolist():
        reasons.values[row] = network.reason(row)
    east, north = result.drawn.T
    switches = Keys(network, inputs.observation_tables()).columns()
    return {
        "points": by_name(sheets["points"].columns),
        "observations": by_name([*observations.columns, reasons, *_name_columns(observations)]),
        "suspects": by_name(_suspect_columns(result, observations)),
        "places": by_name([Column("id", "", network.points.ids), Column("east", "", east), Column("north", "", north)]),
        "switches": by_name([Column(name, "", values) for name, values in switches.items()]),
    }


def _name_columns(observations: Sheet) -> list[Column]:
    """A short name for the narrow dock, and the order of the names."""
    parts = [observations[name] for name in ("station", "target", "backsight", "type")]
    names = (
        f"{_TYPE_LETTERS.get(kind, kind)} {station}"
        + (f": {backsight}" if backsight else "")
        + (f" → {target}" if target else "")
        for station, target, backsight, kind in zip(*parts)
    )
    return [Column("name", tr("Off · observation"), text(names)), Column("rank", "", ranks_by(*parts))]


def _suspect_columns(result: Result, observations: Sheet) -> list[Column]:
    """Those that were switched off stay listed, so that they can be switched on again."""
    listed = []
    if not result.planned:
        is_off = (observations["status"] == "off") & ~result.network.observations.fallback
        off = np.flatnonzero(is_off)[:MOST_LISTED_OFF].tolist()
        listed = [*suspects(result), *(Suspect(row, np.nan, -result.correction[row], "") for row in off)]
    rows = np.array([each.row for each in listed], np.int64)
    return [
        Column("row", "", rows),
        Column("test_value", tr("Test"), np.array([each.test_value for each in listed], float)),
        Column("size", tr("Off by"), np.array([each.size for each in listed], float) / result.fine_unit[rows]),
        Column("cause", tr("Likely cause"), text(each.cause for each in listed)),
    ]


def require_same_result(stored: Run, again: Run) -> None:
    """An export after reopening is computed anew, and must be what the dock and the map show."""
    then, now = (np.argsort(run.values("points", "id")) for run in (stored, again))
    is_same = stored.values("points", "id")[then].tolist() == again.values("points", "id")[now].tolist()
    for name in ("east", "north", "height", "sd_e_mm", "sd_n_mm", "sd_h_mm") if is_same else ():
        allowed = 1000 * SAME_RESULT if name.endswith("_mm") else SAME_RESULT
        if name in ("east", "north"):
            allowed = 10.0 ** -(stored.decimals + 2)
        one, other = stored.values("points", name)[then], again.values("points", name)[now]
        is_same &= np.allclose(one, other, rtol=0, atol=allowed, equal_nan=True)
    if not is_same:
        message = tr(
            "The job now gives another result than the stored one, of Trigpoint {version}. Press Adjust first."
        )
        raise TrigpointError(message.format(version=stored.version))
