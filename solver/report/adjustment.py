"""The report of an adjustment or pre-analysis. The verdict comes first."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..classical.conditions import ConditionResult
from ..classical.figures import Condition
from ..geometry.equations import ANGULAR
from ..language import tr
from ..network.settings import OPTIONS, SECTIONS, Option, options_in
from ..network.units import format_angle
from ..quality.causes import blunder_sizes, likely_cause
from ..quality.snooping import blunders_of
from ..sheets.conditions import condition_critical, condition_name, figures_sheet, volume_derivatives
from ..sheets.results import result_sheets
from ..sheets.sheet import Sheet
from ..version import VERSION
from . import words
from .blocks import (
    Block,
    Drawing,
    Fact,
    Facts,
    Grid,
    GridColumn,
    Heading,
    Items,
    grid_column,
    number_column,
    numbers,
    sheet_grid,
)
from .charts import histogram
from .sketch import sketch

MOST_SUSPECTS = 200  # nobody works through a longer list
ALWAYS_LISTED = 5  # the worst rows are worth a look even where they pass
MOST_EXPLAINED = 20  # each search for a cause takes time
MOST_DETAILED = 60  # conditions, and bars in one, whose forces are worth printing
LONGEST_DESCRIPTION = 600  # letters; a Gama file's description can run to pages
COARSE_SD = 30  # mm, from which tenths of a millimetre say nothing
TIE_DIGITS = 9  # test values that differ only by rounding keep the order of their rows

# The decimals that show a millimetre.
_MM_OF_METRES = 3
_MM_OF_DEGREES = 8


class Suspect(NamedTuple):
    """`size` is the estimated blunder, in metres or radians."""

    row: int
    test_value: float
    size: float
    cause: str


def report_title(result: Result) -> str:
    return tr("Pre-analysis report") if result.planned else tr("Adjustment report")


def opening(result: Result) -> list[Block]:
    """What the dock shows too."""
    return [words.verdict(result), *words.sentences(result)]


def report_blocks(
    result: Result, sheets: Mapping[str, Sheet] | None = None, inserted: tuple[Block, ...] = ()
) -> Iterator[Block]:
    """`inserted` is what a special tool has to add; it follows the verdict."""
    sheets = sheets or result_sheets(result)
    yield from opening(result)
    if result.findings:
        yield Heading(tr("Warnings"))
        yield Items(result.warnings)
    yield from _suspects(result, sheets["observations"])
    yield from inserted
    yield from _basis(result)
    yield from _drawing(tr("Sketch"), sketch(result))
    yield from _drawing(tr("Test values"), histogram(result))
    yield from _coordinates(result, sheets["points"])
    yield from _observations(result, sheets["observations"])
    if "relative" in sheets:
        yield from _relative_precision(sheets["relative"])
    if isinstance(result, ConditionResult):
        yield from _conditions(result)
    yield from _not_used(result, sheets["observations"])


def suspects(result: Result, most: int = MOST_SUSPECTS) -> list[Suspect]:
    """The blunders that were removed, and then the worst rows in their order."""
    tests = np.nan_to_num(result.test_values)
    sizes = blunder_sizes(result)
    listed = [Suspect(each.row, each.test_value, each.size, each.cause) for each in blunders_of(result) if each.removed]
    worst_first = np.argsort(-tests.round(TIE_DIGITS), kind="stable")
    for rank, row in enumerate(worst_first[:most].tolist()):
        among_the_worst = rank < ALWAYS_LISTED and tests[row] > 0
        if not result.suspect[row] and not among_the_worst:
            continue
        cause = ""
        if result.suspect[row] and rank < MOST_EXPLAINED:
            cause = likely_cause(result, row, float(result.blunder_sd[row]))
        listed.append(Suspect(row, float(tests[row]), float(sizes[row]), cause))
    return listed


def _suspects(result: Result, observations: Sheet) -> Iterator[Block]:
    failing = [each for each in suspects(result) if result.suspect[each.row]]
    if not failing:
        return
    rows = [each.row for each in failing]
    sizes = np.array([each.size for each in failing]) / result.fine_unit[rows]
    columns = [
        GridColumn(tr("Observation"), [result.network.describe(row) for row in rows]),
        number_column(tr("Test value"), [each.test_value for each in failing], 2),
        number_column(tr("Estimated blunder"), sizes, 1, signed=True),
        GridColumn(tr("Unit"), observations["unit"][rows].tolist()),
        GridColumn(tr("Status"), observations["status"][rows].tolist()),
        GridColumn(tr("Likely cause"), [each.cause for each in failing]),
    ]
    yield Heading(tr("Suspects"))
    yield Grid(columns)


def _basis(result: Result) -> Iterator[Block]:
    network = result.network
    facts = []
    if network.title:
        on_one_line = " ".join(network.title.split())
        facts.append(Fact(tr("Description"), on_one_line[:LONGEST_DESCRIPTION]))
    inputs = dict.fromkeys(name for name in (network.point_source, *network.sources) if name)
    facts.append(Fact(tr("Inputs"), ", ".join(inputs)))
    facts += words.facts(result)
    for section in ("instrument", "earth", "testing", "tolerances"):
        settings = _settings_in(section, result)
        if settings:
            facts.append(Fact(tr(SECTIONS[section]), "; ".join(settings)))
    instruments = network.observations.instrument[network.observations.has_instrument & result.used]
    for instrument, count in Counter(instruments).items():
        precision = "; ".join(_setting_text(OPTIONS[name], value) for name, value in instrument.precision)
        facts.append(Fact(instrument.name, tr("{count} observations. {precision}", count=count, precision=precision)))
    computed_by = tr(
        "Trigpoint {version}, {date}; iterations: {count}",
        version=VERSION,
        date=datetime.date.today().isoformat(),
        count=result.iterations,
    )
    facts.append(Fact(tr("Computed by"), computed_by))
    yield Heading(tr("Basis"))
    yield Facts(facts)


def _settings_in(section: str, result: Result) -> list[str]:
    """Those that had a bearing on the result. The units are stated elsewhere."""
    if section == "instrument" and not np.isnan(result.solution.observations.sd).any():
        return []
    earth_is_flat = section == "earth" and result.frame.name == "plane"
    texts = []
    for name, option in options_in(section).items():
        value = getattr(result.settings, name)
        unset = value is None or value is False or value == ""
        if unset or name.endswith("_unit") or (earth_is_flat and value == option.default):
            continue
        texts.append(_setting_text(option, value))
    return texts


def _setting_text(option: Option, value: bool | str | float) -> str:
    label = tr(option.label)
    if value is True:
        return label
    if option.choices:
        return f"{label}: {tr(option.choices[str(value)])}"
    return f"{label}: {value:g} {option.unit}".rstrip()


def _drawing(heading: str, svg: str) -> Iterator[Block]:
    if svg:
        yield Heading(heading)
        yield Drawing(svg)


def _decimals_of_millimetres(sd: np.ndarray) -> int:
    """Enough to show two digits of the usual standard deviation, but at most two."""
    if not (sd > 0).any():
        return 1
    usual = float(np.median(sd[sd > 0])) * 1000
    if usual < 1:
        return 2
    return 1 if usual < COARSE_SD else 0


def _coordinates(result: Result, points: Sheet) -> Iterator[Block]:
    units = result.network.units
    digits = _decimals_of_millimetres(result.sd_coordinates)
    plan_digits = digits + (_MM_OF_DEGREES if units.geographic else _MM_OF_METRES)
    major, minor, bearing = result.ellipses[result.determined].T
    to_millimetres = result.ellipse_factor * 1000
    columns = [
        grid_column(points.column("id")),
        grid_column(points.column("role")),
        grid_column(points.column("east"), plan_digits),
        grid_column(points.column("north"), plan_digits),
        grid_column(points.column("height"), digits + _MM_OF_METRES),
        grid_column(points.column("sd_e_mm"), digits),
        grid_column(points.column("sd_n_mm"), digits),
        grid_column(points.column("sd_h_mm"), digits),
        number_column(tr("Major [mm]"), major * to_millimetres, digits),
        number_column(tr("Minor [mm]"), minor * to_millimetres, digits),
        number_column(tr("Bearing [{unit}]", unit=units.decimal_angle), bearing / units.radians, 0),
        grid_column(points.column("tolerance")),
        grid_column(points.column("description")),
    ]
    yield Heading(tr("Coordinates"))
    yield tr(
        "Standard deviations are one sigma. Major and minor are the semi-axes of the {confidence:g} % ellipse, {factor:.2f} times the standard one.",
        confidence=result.settings.confidence,
        factor=result.ellipse_factor,
    )
    yield Grid(columns, marked=points["tolerance"] == "fail")


def _value_column(header: str, result: Result, values: np.ndarray, in_own_unit: np.ndarray) -> GridColumn:
    """Angles are written from `values`, in the user's notation, and the rest from `in_own_unit`."""
    observations, units = result.network.observations, result.network.units
    angular = ANGULAR[observations.kind]
    has_coordinates = (observations.target < 0).any()
    if units.geographic and has_coordinates:
        digits = _MM_OF_DEGREES + 1
    else:
        digits = _MM_OF_METRES + max(_decimals_of_millimetres(result.sd[~angular]), 1)
    cells = numbers(in_own_unit, digits)
    for row in np.flatnonzero(angular & np.isfinite(values)).tolist():
        cells[row] = format_angle(float(values[row]), units.angle)
    return GridColumn(header, cells, numeric=True)


def _note(status: str, tolerance: str | None) -> str:
    remarks = []
    if status != "used":
        remarks.append(status)
    if tolerance == "fail":
        remarks.append(tr("fails"))
    return " ".join(remarks)


def _observations(result: Result, sheet: Sheet) -> Iterator[Block]:
    units = result.network.units
    columns = [
        grid_column(sheet.column("station")),
        grid_column(sheet.column("target")),
        grid_column(sheet.column("backsight")),
        GridColumn(tr("Type"), [name.replace("_", " ") for name in sheet["type"]]),
        _value_column(tr("Observed"), result, result.network.observations.value, sheet["observed"]),
        _value_column(sheet.column("adjusted").alias, result, result.adjusted, sheet["adjusted"]),
        number_column(tr("Corr."), sheet["correction"], 2, signed=True),
        number_column(tr("sd"), sheet["sd"], 2),
        number_column(tr("sd adj."), sheet["sd_adj"], 2),
        number_column(tr("Red."), sheet["redundancy"], 2),
        number_column(tr("Test"), sheet["test_value"], 2),
        number_column(tr("Detect."), sheet["detectable"], 1),
        number_column(tr("Effect"), sheet["effect_mm"], 1),
        number_column(tr("Weight"), sheet["weight"], 3),
        GridColumn(tr("Note"), list(map(_note, sheet["status"], sheet["tolerance"]))),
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
    yield Grid(columns, marked=sheet["suspect"] | (sheet["tolerance"] == "fail"))


def _relative_precision(sheet: Sheet) -> Iterator[Block]:
    digits = {"major_mm": 1, "minor_mm": 1, "bearing": 0, "allowed_mm": 1}
    yield Heading(tr("Precision between neighbours"))
    yield sheet_grid(sheet, digits, without=("confidence", "magnify"), marked=sheet["tolerance"] == "fail")


def _conditions(result: ConditionResult) -> Iterator[Block]:
    yield Heading(tr("Conditions"))
    yield tr(
        "Each misclosure is tested before the adjustment, against the limit {limit:.2f}.",
        limit=condition_critical(result),
    )
    figures = figures_sheet(result)
    yield sheet_grid(figures, {"balance": 9, "before_m3": 1, "after_m3": 1}, marked=figures["test"] == "fail")
    for number, condition in enumerate(result.conditions[:MOST_DETAILED], 1):
        if len(condition.rows) <= MOST_DETAILED:
            yield f"{number}. {condition_name(result, condition)}"
            yield _forces(result, condition)


def _forces(result: Result, condition: Condition) -> Grid:
    columns = [
        GridColumn(tr("Bar"), [result.network.describe(row) for row in condition.rows]),
        number_column(tr("Force"), condition.forces, 6, signed=True),
        number_column(tr("Derivative of the volume [m²]"), volume_derivatives(condition), 0, signed=True),
    ]
    return Grid(columns)


def _not_used(result: Result, observations: Sheet) -> Iterator[Block]:
    reasons = {
        "off": tr("switched off"),
        "removed": tr("removed as a blunder"),
        "left out": tr("its points are left out or coincide"),
    }
    statuses = observations["status"]
    texts = [f"{name}: {reason}" for name, reason in result.left_out]
    for row in np.flatnonzero(~result.used).tolist():
        given = result.network.reason(row)
        texts.append(f"{result.network.describe(row)}: {reasons[statuses[row]]}" + (f" ({given})" if given else ""))
    yield Heading(tr("Left out and switched off"))
    if texts:
        yield Items(texts)
    else:
        yield tr("Nothing: every point and observation was used.")
