"""The report of an adjustment or pre-analysis. The verdict comes first."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..adjustment.result import Result
from ..classical.conditions import ConditionResult
from ..geometry.equations import ANGULAR
from ..language import tr
from ..network.settings import OPTIONS, SECTIONS, options_in
from ..network.units import format_angle
from ..quality.causes import blunder_sizes, likely_cause
from ..quality.snooping import blunders_of
from ..sheets.classical import condition_critical, condition_name, figures_sheet
from ..sheets.results import result_sheets
from ..sheets.sheet import Sheet
from ..version import VERSION
from . import drawings, words
from .page import Banner, Block, Drawing, Facts, Grid, Heading, Items, column_cells, numbers, sheet_grid

MOST_SUSPECTS, MOST_DETAILED = 200, 60


def report_title(result: Result) -> str:
    return tr("Pre-analysis report") if result.planned else tr("Adjustment report")


def suspects(result: Result, most: int = MOST_SUSPECTS) -> list[tuple[int, float, float, str]]:
    """Worst first: row, test value, estimated blunder and likely cause. The five worst rows are always among them."""
    tests, sizes = np.nan_to_num(result.test_values), blunder_sizes(result)
    listed = [(each.row, each.test_value, each.size, each.cause) for each in blunders_of(result) if each.removed]
    for rank, row in enumerate(np.argsort(-tests.round(9), kind="stable")[:most].tolist()):
        if result.suspect[row] or (rank < 5 and tests[row] > 0):
            cause = (
                likely_cause(result, row, float(result.blunder_sd[row])) if result.suspect[row] and rank < 20 else ""
            )
            listed.append((row, float(tests[row]), float(sizes[row]), cause))
    return listed


def decimals(sd: np.ndarray) -> int:
    """For millimetres: enough to show two digits of the usual standard deviation."""
    usual = float(np.median(sd[sd > 0])) * 1000 if (sd > 0).any() else 1.0
    return int(np.clip(1 - math.floor(math.log10(usual)), 0, 2)) if usual < 1 or usual >= 30 else 1


def _settings(result: Result) -> Facts:
    pairs = []
    for section in ("instrument", "earth", "testing", "tolerances"):
        shown = []
        for name, option in options_in(section).items():
            value = getattr(result.settings, name)
            if name.endswith("_unit"):
                continue
            if section == "earth" and result.frame.name == "plane" and value == OPTIONS[name].default:
                continue
            if section == "instrument" and not np.isnan(result.solution.observations.sd).any():
                continue
            if value is True:
                shown.append(tr(option.label))
            elif value is not None and value is not False and value != "":
                shown.append(
                    f"{tr(option.label)}: "
                    + (tr(option.choices[value]) if option.choices else f"{value:g} {option.unit}".strip())
                )
        pairs += [(tr(SECTIONS[section]), "; ".join(shown))] * bool(shown)
    return Facts(pairs)


def _coordinates(result: Result, sheets: Mapping[str, Sheet]) -> Iterator[Block]:
    points, digits = sheets["points"], decimals(result.sd_coordinates)
    plan = digits + (8 if result.network.units.coordinate == "deg" else 3)
    ellipses = result.ellipses[result.determined] * [
        result.ellipse_factor * 1000,
        result.ellipse_factor * 1000,
        1 / result.network.units.radians,
    ]
    by_name = {column.name: column for column in points.columns}
    columns = [
        column_cells(by_name[name], places)
        for name, places in (
            ("id", 0),
            ("role", 0),
            ("east", plan),
            ("north", plan),
            ("height", digits + 3),
            ("sd_e_mm", digits),
            ("sd_n_mm", digits),
            ("sd_h_mm", digits),
        )
    ]
    labels = (tr("Major [mm]"), tr("Minor [mm]"), tr("Bearing [{unit}]", unit=result.network.units.decimal_angle))
    columns += [
        (label, numbers(values, places), True) for label, values, places in zip(labels, ellipses.T, (digits, digits, 0))
    ]
    yield Heading(tr("Coordinates"))
    yield tr(
        "Standard deviations are one sigma. Major and minor are the semi-axes of the {confidence:g} % ellipse, {factor:.2f} times the standard one.",
        confidence=result.settings.confidence,
        factor=result.ellipse_factor,
    )
    columns += [column_cells(by_name["tolerance"]), column_cells(by_name["description"])]
    yield Grid(columns, points["tolerance"] == "fail")


def value_cells(result: Result, values: np.ndarray, shown: np.ndarray) -> list[str]:
    """Angles in the user's notation; `shown` are the other values in their own unit."""
    angular, unit = ANGULAR[result.network.observations.kind], result.network.units.angle
    digits = (
        9
        if result.network.units.coordinate == "deg" and (result.network.observations.target < 0).any()
        else 3 + max(decimals(result.sd[~angular]), 1)
    )
    cells = numbers(shown, digits)
    for row in np.flatnonzero(angular & np.isfinite(values)).tolist():
        cells[row] = format_angle(float(values[row]), unit)
    return cells


def _observations(result: Result, sheet: Sheet) -> Iterator[Block]:
    units = result.network.units
    columns = [
        *(column_cells(column) for column in sheet.columns[:3]),
        (tr("Type"), [name.replace("_", " ") for name in sheet["type"]], False),
        (tr("Observed"), value_cells(result, result.network.observations.value, sheet["observed"]), True),
        (
            tr("Planned value") if result.planned else tr("Adjusted"),
            value_cells(result, result.adjusted, sheet["adjusted"]),
            True,
        ),
        (tr("Corr."), numbers(sheet["correction"], 2, signed=True), True),
        *(
            (label, numbers(sheet[name], 2), True)
            for label, name in (
                (tr("sd"), "sd"),
                (tr("sd adj."), "sd_adj"),
                (tr("Red."), "redundancy"),
                (tr("Test"), "test_value"),
            )
        ),
        (tr("Detect."), numbers(sheet["detectable"], 1), True),
        (tr("Effect"), numbers(sheet["effect_mm"], 1), True),
        (tr("Weight"), numbers(sheet["weight"], 3), True),
        (
            tr("Note"),
            [
                " ".join(filter(None, (status * (status != "used"), tr("fails") * (tolerance == "fail"))))
                for status, tolerance in zip(sheet["status"], sheet["tolerance"])
            ],
            False,
        ),
    ]
    yield Heading(tr("Observations"))
    yield tr(
        "Values are in {length} and {angle}; corrections, standard deviations and blunders in mm and {fine}. Red. is the redundancy number. "
        "Detect. is the smallest blunder that is found {power:g} % of the time, and Effect is how far in mm it would move the observation's own points.",
        length=units.length,
        angle=units.angle,
        fine=units.fine_angle,
        power=result.settings.power,
    )
    yield Grid(columns, sheet["suspect"] | (sheet["tolerance"] == "fail"))


def _not_used(result: Result, sheet: Sheet) -> Iterator[Block]:
    unused = np.flatnonzero(~result.used)
    yield Heading(tr("Left out and switched off"))
    reasons = {
        "off": tr("switched off"),
        "removed": tr("removed as a blunder"),
        "left out": tr("its points are left out or coincide"),
    }
    texts = [f"{name}: {reason}" for name, reason in result.left_out] + [
        f"{result.network.describe(row)}: {reasons[sheet['status'][row]]}" for row in unused
    ]
    yield Items(texts) if texts else tr("Nothing: every point and observation was used.")


def _conditions(result: ConditionResult) -> Iterator[Block]:
    yield Heading(tr("Conditions"))
    yield tr(
        "Each misclosure is tested before the adjustment, against the limit {limit:.2f}.",
        limit=condition_critical(result),
    )
    figures = figures_sheet(result)
    yield sheet_grid(figures, {"balance": 9, "before_m3": 1, "after_m3": 1})._replace(marked=figures["test"] == "fail")
    for number, each in enumerate(result.conditions[:MOST_DETAILED], 1):
        if len(each.rows) <= MOST_DETAILED:
            yield f"{number}. {condition_name(result, each)}"
            derivatives = each.forces * (each.volume[2] if each.volume else np.nan)
            yield Grid(
                [
                    (tr("Bar"), [result.network.describe(row) for row in each.rows], False),
                    (tr("Force"), numbers(each.forces, 6, True), True),
                    (tr("Derivative of the volume [m²]"), numbers(derivatives, 0, True), True),
                ]
            )


def opening(result: Result) -> list[Block]:
    """What the dock shows too."""
    return [Banner(*words.verdict(result)), *words.sentences(result)]


def report_blocks(
    result: Result, sheets: Mapping[str, Sheet] | None = None, inserted: tuple[Block, ...] = ()
) -> Iterator[Block]:
    """`inserted` is what a special tool has to add; it follows the verdict."""
    sheets, network = sheets or result_sheets(result), result.network
    yield from opening(result)
    if result.findings:
        yield from (Heading(tr("Warnings")), Items(result.warnings))
    if flagged := [each for each in suspects(result) if result.suspect[each[0]]]:
        rows, tests, sizes, causes = zip(*flagged)
        yield Heading(tr("Suspects"))
        yield Grid(
            [
                (tr("Observation"), [network.describe(row) for row in rows], False),
                (tr("Test value"), numbers(tests, 2), True),
                (tr("Estimated blunder"), numbers(np.array(sizes) / result.fine_unit[list(rows)], 1, True), True),
                (tr("Unit"), sheets["observations"]["unit"][list(rows)].tolist(), False),
                (tr("Status"), sheets["observations"]["status"][list(rows)].tolist(), False),
                (tr("Likely cause"), causes, False),
            ]
        )
    yield from inserted
    yield Heading(tr("Basis"))
    inputs = ", ".join(dict.fromkeys(filter(None, (network.point_source, *network.sources))))
    title = [(tr("Description"), " ".join(network.title.split())[:600])] * bool(network.title)
    made = tr(
        "Trigpoint {version}, {date}; iterations: {count}",
        version=VERSION,
        date=datetime.date.today().isoformat(),
        count=result.iterations,
    )
    yield Facts(
        [*title, (tr("Inputs"), inputs), *words.facts(result), *_settings(result).pairs, (tr("Computed by"), made)]
    )
    for heading, drawing in ((tr("Sketch"), drawings.sketch(result)), (tr("Test values"), drawings.histogram(result))):
        if drawing:
            yield from (Heading(heading), Drawing(drawing))
    yield from _coordinates(result, sheets)
    yield from _observations(result, sheets["observations"])
    if "relative" in sheets:
        yield Heading(tr("Precision between neighbours"))
        yield sheet_grid(
            sheets["relative"], {"major_mm": 1, "minor_mm": 1, "bearing": 0, "allowed_mm": 1}, ("confidence", "magnify")
        )._replace(marked=sheets["relative"]["tolerance"] == "fail")
    if isinstance(result, ConditionResult):
        yield from _conditions(result)
    yield from _not_used(result, sheets["observations"])
