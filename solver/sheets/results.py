"""The sheets of an adjustment or pre-analysis. The first ten letters of a field name, which a Shapefile keeps, tell it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..adjustment.model import Model
from ..adjustment.result import Result
from ..errors import Finding
from ..geometry.ellipses import outlines
from ..geometry.equations import ANGULAR
from ..language import tr
from ..network.model import (
    COORDINATE,
    KIND_NAMES,
    LENGTH,
    ROLE_NAMES,
    Kind,
    Network,
    Observations,
    Points,
    Use,
    only_where,
)
from ..network.settings import Settings
from ..network.units import metres_in
from ..progress import checkpoint
from ..quality.snooping import blunders_of
from ..quality.tolerances import ToleranceCheck, check_tolerances
from ..sparse.graph import look_up
from .sheet import LINE, POINT, POLYGON, Column, Sheet, magnification, pairs_as_lines, placed, text

PROBLEMS = {
    "undetermined",
    "undetermined_height",
    "no_start_value",
    "separate_part",
    "hinge",
    "several_datums",
    "zero_length_sight",
    "coincident_points",
    "barely_determined",
    "control_misfit",
    "control_ambiguous",
    "weak",
    "missing_datum",
}
PROBLEMS |= {"not_converged", "control", "out_of_reach", "unobserved", "danger_circle", "stored_misfit"}


def usual_sight(result: Result) -> float:
    positions, rows = result.solution.estimate.positions, result.solution.observations
    ends = rows.ends[:2, :: len(rows) // 20_000 + 1]
    lengths = np.hypot(*(positions[ends[0], :2] - positions[ends[1], :2]).T)
    return float(np.median(lengths[lengths > 0])) if (lengths > 0).any() else 0.0


def magnification_of(result: Result) -> float:
    return result.settings.magnification or magnification(
        usual_sight(result), result.ellipses[:, 0] * result.ellipse_factor
    )


def confidence_ellipses(result: Result, points: np.ndarray) -> np.ndarray:
    """The points' ellipses at the chosen confidence."""
    return result.ellipses[points] * [result.ellipse_factor, result.ellipse_factor, 1]


def verdicts(ratio: np.ndarray) -> np.ndarray:
    return np.array([None, "pass", "fail"], object)[np.isfinite(ratio).astype(int) + (ratio > 1)]


def value_units(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """For each observation: the size and the name of the unit that its value is shown in."""
    rows, units = network.observations, network.units
    choice = np.select([ANGULAR[rows.kind], rows.are(*COORDINATE[:2]), rows.kind == Kind.HEIGHT], [1, 2, 3], 0)
    sizes = np.array([metres_in(units.length), units.radians, metres_in(units.coordinate), metres_in(units.height)])
    return sizes[choice], text([units.length, units.decimal_angle, units.coordinate, units.height])[choice]


def sight_columns(network: Network, rows: Observations) -> list[Column]:
    return [
        Column("station", tr("Station"), network.ids_or_none(rows.station)),
        Column("target", tr("Target"), network.ids_or_none(rows.target)),
        Column("backsight", tr("Backsight"), network.ids_or_none(rows.backsight)),
        Column("type", tr("Type"), KIND_NAMES[rows.kind]),
    ]


def sight_lines(places: np.ndarray, rows: Observations) -> np.ndarray:
    return pairs_as_lines(np.vstack([places, [np.nan, np.nan]]), np.array([rows.station, rows.target]))


def description_column(points: Points) -> Column:
    return Column("description", tr("Description"), only_where(points.description != "", points.description))


def points_sheet(result: Result, check: ToleranceCheck) -> Sheet:
    points, units, rows = result.network.points, result.network.units, result.determined
    coordinates, sd, shifts, axes = (
        result.coordinates[rows],
        result.sd_coordinates[rows] * 1000,
        result.shifts[rows] * 1000,
        result.ellipsoids[rows] * 1000,
    )
    columns = [
        Column("id", tr("Point"), points.ids[rows]),
        Column("role", tr("Role"), ROLE_NAMES[np.where(np.isfinite(coordinates[:, 0]), *points.role[rows].T)]),
        Column("east", tr("East [{unit}]", unit=units.coordinate), coordinates[:, 0]),
        Column("north", tr("North [{unit}]", unit=units.coordinate), coordinates[:, 1]),
        Column("height", tr("Height [{unit}]", unit=units.height), coordinates[:, 2]),
        Column("sd_e_mm", tr("sd east [mm]"), sd[:, 0]),
        Column("sd_n_mm", tr("sd north [mm]"), sd[:, 1]),
        Column("sd_h_mm", tr("sd height [mm]"), sd[:, 2]),
        Column("shift_e_mm", tr("Shift east [mm]"), shifts[:, 0]),
        Column("shift_n_mm", tr("Shift north [mm]"), shifts[:, 1]),
        Column("shift_h_mm", tr("Shift height [mm]"), shifts[:, 2]),
        *(
            Column(f"axis{number}_mm", tr("Ellipsoid semi-axis {number} [mm]", number=number), axes[:, number - 1])
            for number in (1, 2, 3)
        ),
        Column("tolerance", tr("Tolerance"), verdicts(check.point_ratio[rows])),
        description_column(points.take(rows)),
    ]
    title = tr("Planned points") if result.planned else tr("Adjusted points")
    return Sheet(
        "points",
        title,
        POINT,
        columns,
        result.drawn[rows, None],
        {"sight": usual_sight(result), "tolerance": result.settings.tolerance_mm is not None},
    )


def _ground_and_grid(result: Result) -> tuple[np.ndarray, np.ndarray]:
    rows, network = result.network.observations, result.network
    ground, grid = np.full((2, len(rows)), np.nan)
    chosen = np.flatnonzero(rows.are(*LENGTH) & np.isfinite(result.positions[rows.ends[:2], 0]).all(axis=0))
    level = Observations.build(Kind.DISTANCE, rows.station[chosen], rows.target[chosen])
    model = Model(result.frame, level, np.zeros((len(network.points), 2), bool), Settings())
    ground[chosen] = model.linearise(model.first_estimate(result.solution.estimate.positions))[0]
    if network.units.coordinate != "deg":
        grid[chosen] = (
            np.hypot(*(result.coordinates[level.target, :2] - result.coordinates[level.station, :2]).T)
            * network.metres[0]
        )
    return ground, grid


def statuses(result: Result) -> np.ndarray:
    rows = result.network.observations
    removed = np.isin(np.arange(len(rows)), [each.row for each in blunders_of(result) if each.removed])
    cases = [removed, rows.use == Use.NO, ~result.used, rows.use == Use.HOLD, result.suspect, result.unchecked]
    return text(["used", "removed", "off", "left out", "held", "suspect", "unchecked"])[
        np.select(cases, list(range(1, 7)), 0)
    ]


def sight_ratios(result: Result, check: ToleranceCheck) -> np.ndarray:
    """For each observation, the worse of its redundancy and its two points' relative precision, over the tolerance."""
    low, high = np.sort(result.network.observations.ends[:2], axis=0)
    between = look_up((check.pairs[0], check.pairs[1], check.pair_ratio), low, high)
    return np.where(result.used, np.fmax(check.row_ratio, between), np.nan)


def observations_sheet(result: Result, check: ToleranceCheck) -> Sheet:
    network, fine = result.network, result.fine_unit
    rows, (sizes, names) = network.observations, value_units(network)
    ground, grid = _ground_and_grid(result)
    length = network.units.length
    columns = [
        *sight_columns(network, rows),
        Column("observed", tr("Observed"), rows.value / sizes),
        Column("adjusted", tr("Planned value") if result.planned else tr("Adjusted"), result.adjusted / sizes),
        Column("value_unit", tr("Unit of the value"), names),
        Column("correction", tr("Correction"), result.correction / fine),
        Column(
            "unit",
            tr("Unit of correction and sd"),
            text(["mm", network.units.fine_angle])[ANGULAR[rows.kind].astype(int)],
        ),
        Column("sd", tr("sd observed"), result.sd / fine),
        Column("sd_adj", tr("sd adjusted"), result.sd_adjusted / fine),
        Column("redundancy", tr("Redundancy"), result.redundancy),
        Column("test_value", tr("Test value"), result.test_values),
        Column("suspect", tr("Suspect"), result.suspect),
        Column("status", tr("Status"), statuses(result)),
        Column("detectable", tr("Smallest detectable blunder"), result.detectable / fine),
        Column("effect_mm", tr("Its shift of the points [mm]"), result.detectable * result.influence * 1000),
        Column("weight", tr("Robust weight"), np.full(len(rows), np.nan) if result.weight is None else result.weight),
        Column("ground", tr("Ground distance [{unit}]", unit=length), ground / metres_in(length)),
        Column("grid", tr("Grid distance [{unit}]", unit=length), grid / metres_in(length)),
        Column("grid_ratio", tr("Grid over ground"), grid / np.where(ground > 0, ground, np.nan)),
        Column("tolerance", tr("Tolerance"), verdicts(sight_ratios(result, check))),
    ]
    legend = {"critical": result.critical_value, "sight": usual_sight(result)}
    style, title = ("plan", tr("Planned observations")) if result.planned else ("observations", tr("Corrections"))
    return Sheet(style, title, LINE, columns, sight_lines(result.drawn, rows), legend)


def ellipse_columns(ellipses: np.ndarray, network: Network, confidence: float, magnify: float) -> list[Column]:
    """`ellipses` are at the chosen confidence."""
    count = len(ellipses)
    return [
        Column("major_mm", tr("Semi-major axis [mm]"), ellipses[:, 0] * 1000),
        Column("minor_mm", tr("Semi-minor axis [mm]"), ellipses[:, 1] * 1000),
        Column(
            "bearing", tr("Bearing [{unit}]", unit=network.units.decimal_angle), ellipses[:, 2] / network.units.radians
        ),
        Column("confidence", tr("Confidence [%]"), np.full(count, float(confidence))),
        Column("magnify", tr("Drawn magnified by"), np.full(count, float(magnify))),
    ]


def ellipse_legend(confidence: float, magnify: float) -> str:
    return tr("× {factor:.10g} magnified, {confidence:g} %", confidence=confidence, factor=magnify)


def ellipses_sheet(result: Result, check: ToleranceCheck, magnify: float) -> Sheet:
    rows, factor, confidence = (
        np.flatnonzero(result.solution.unknown[:, 0]),
        result.ellipse_factor,
        result.settings.confidence,
    )
    ellipses = result.ellipses[rows] * [factor, factor, 1]
    columns = [
        Column("id", tr("Point"), result.network.points.ids[rows]),
        *ellipse_columns(ellipses, result.network, confidence, magnify),
        Column("factor", tr("Times the standard ellipse"), np.full(len(rows), factor)),
        Column("tolerance", tr("Tolerance"), verdicts(check.point_ratio[rows])),
    ]
    shapes = placed(
        result.frame, result.solution.estimate.positions[rows], outlines(ellipses) * magnify, result.north[rows]
    )
    legend = {"label": ellipse_legend(confidence, magnify), "tolerance": result.settings.tolerance_mm is not None}
    return Sheet("ellipses", tr("Error ellipses"), POLYGON, columns, shapes, legend)


def relative_sheet(result: Result, check: ToleranceCheck, magnify: float) -> Sheet:
    ids, confidence = result.network.points.ids, result.settings.confidence
    columns = [
        Column("station", tr("Station"), ids[check.pairs[0]]),
        Column("target", tr("Target"), ids[check.pairs[1]]),
        *ellipse_columns(check.pair_ellipses, result.network, confidence, magnify),
        Column("allowed_mm", tr("Allowed [mm]"), check.pair_allowed * 1000),
        Column("tolerance", tr("Tolerance"), verdicts(check.pair_ratio)),
    ]
    middles = result.solution.estimate.positions[check.pairs].mean(axis=0)
    shapes = placed(result.frame, middles, outlines(check.pair_ellipses) * magnify, result.north[check.pairs[0]])
    legend = {"label": ellipse_legend(confidence, magnify), "tolerance": bool(np.isfinite(check.pair_allowed).any())}
    return Sheet("relative", tr("Relative ellipses"), POLYGON, columns, shapes, legend)


def problems_sheet(network: Network, places: np.ndarray, findings: Sequence[Finding]) -> Sheet:
    concerned = {
        name: finding.text for finding in reversed(findings) if finding.code in PROBLEMS for name in finding.points
    }
    rows = np.flatnonzero([name in concerned for name in network.points.ids]) if concerned else np.zeros(0, np.int64)
    names = network.points.ids[rows]
    columns = [
        Column("id", tr("Point"), names),
        Column("problem", tr("Problem"), text(concerned[name] for name in names)),
    ]
    return Sheet("problems", tr("Points with a problem"), POINT, columns, places[rows, None])


def result_sheets(result: Result, relative: bool = False) -> dict[str, Sheet]:
    """Points, observations and ellipses; relative ellipses and problems where they are asked for or exist."""
    checkpoint("writing")
    check, magnify = check_tolerances(result, relative), magnification_of(result)
    sheets = {"points": points_sheet(result, check)}
    checkpoint()
    sheets["observations"] = observations_sheet(result, check)
    checkpoint()
    sheets["ellipses"] = ellipses_sheet(result, check, magnify)
    if relative or np.isfinite(check.pair_allowed).any():
        sheets["relative"] = relative_sheet(result, check, magnify)
    if len(problems := problems_sheet(result.network, result.drawn, result.findings)):
        sheets["problems"] = problems
    return sheets
