"""The sheets of an adjustment or pre-analysis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..adjustment.model import Model
from ..adjustment.result import Result
from ..errors import Finding
from ..geometry.ellipses import outlines
from ..language import tr
from ..network.model import LENGTH, Kind, Network, Observations, Use
from ..network.settings import Settings
from ..network.units import metres_in
from ..progress import checkpoint
from ..quality.detectable_movement import detectable_movements, shows_movements
from ..quality.snooping import blunders_of
from ..quality.tolerances import ToleranceCheck, check_tolerances
from ..sparse.graph import look_up
from .columns import (
    description_column,
    earth_columns,
    ellipse_columns,
    fine_units,
    role_names,
    shift_columns,
    sight_columns,
    value_units,
    verdicts,
)
from .shapes import confidence_ellipses, ellipse_legend, magnification_of, placed, sight_lines, usual_sight
from .sheet import LINE, POINT, POLYGON, Column, Legend, Sheet, text

# The findings whose points are marked on the map.
PROBLEMS = {
    "barely_determined",
    "blamed_control",
    "coincident_points",
    "control",
    "control_ambiguous",
    "control_misfit",
    "danger_circle",
    "hinge",
    "missing_datum",
    "no_start_value",
    "not_converged",
    "out_of_reach",
    "separate_part",
    "several_datums",
    "stored_misfit",
    "undetermined",
    "undetermined_height",
    "unobserved",
    "weak",
    "zero_length_sight",
}


def result_sheets(result: Result, relative: bool = False) -> dict[str, Sheet]:
    """Points, observations and ellipses; relative ellipses and problems where they are asked for or exist."""
    checkpoint("writing")
    check = check_tolerances(result, relative)
    magnify = magnification_of(result)
    sheets = {"points": points_sheet(result, check)}
    checkpoint()
    sheets["observations"] = observations_sheet(result, check)
    checkpoint()
    sheets["ellipses"] = ellipses_sheet(result, check, magnify)
    if relative or _pairs_were_tested(check):
        sheets["relative"] = relative_sheet(result, check, magnify)
    problems = problems_sheet(result.network, result.drawn, result.findings)
    if len(problems):
        sheets["problems"] = problems
    return sheets


def _pairs_were_tested(check: ToleranceCheck) -> bool:
    return bool(np.isfinite(check.pair_allowed).any())


def _points_were_tested(result: Result) -> bool:
    return result.settings.tolerance_mm is not None or result.settings.detectable_mm is not None


def points_sheet(result: Result, check: ToleranceCheck) -> Sheet:
    rows = result.determined
    points = result.network.points.take(rows)
    units = result.network.units
    east, north, height = result.coordinates[rows].T
    sd_east, sd_north, sd_height = result.sd_coordinates[rows].T * 1000
    semi_axes = [
        Column(f"axis{number}_mm", tr("Ellipsoid semi-axis {number} [mm]", number=number), lengths * 1000)
        for number, lengths in enumerate(result.ellipsoids[rows].T, 1)
    ]
    columns = [
        Column("id", tr("Point"), points.ids),
        Column("role", tr("Role"), role_names(result)[rows]),
        Column("east", tr("East [{unit}]", unit=units.coordinate), east),
        Column("north", tr("North [{unit}]", unit=units.coordinate), north),
        Column("height", tr("Height [{unit}]", unit=units.height), height),
        Column("sd_e_mm", tr("sd east [mm]"), sd_east),
        Column("sd_n_mm", tr("sd north [mm]"), sd_north),
        Column("sd_h_mm", tr("sd height [mm]"), sd_height),
        *shift_columns(result.shifts[rows]),
        *semi_axes,
        Column("tolerance", tr("Tolerance"), verdicts(check.point_ratio[rows])),
        description_column(points),
        *(column._replace(values=column.values[rows]) for column in earth_columns(result)),
        *(column._replace(values=column.values[rows]) for column in _movement_columns(result)),
    ]
    title = tr("Planned points") if result.planned else tr("Adjusted points")
    legend = Legend(sight=usual_sight(result), tolerance=_points_were_tested(result))
    return Sheet("points", title, POINT, columns, result.drawn[rows, None], legend)


def _movement_columns(result: Result) -> list[Column]:
    if not shows_movements(result):
        return []
    movements = detectable_movements(result)
    return [
        Column("detect_mm", tr("Detectable movement [mm]"), movements.whole * 1000),
        Column("detect_p_mm", tr("Detectable in position [mm]"), movements.position * 1000),
        Column("detect_h_mm", tr("Detectable in height [mm]"), movements.height * 1000),
    ]


def observations_sheet(result: Result, check: ToleranceCheck) -> Sheet:
    network = result.network
    observations = network.observations
    if result.planned:
        style, title, adjusted_alias = "plan", tr("Planned observations"), tr("Planned value")
    else:
        style, title, adjusted_alias = "observations", tr("Corrections"), tr("Adjusted")
    unit = value_units(observations, network.units)
    fine = fine_units(observations, network.units)
    weight = np.full(len(observations), np.nan) if result.weight is None else result.weight
    columns = [
        *sight_columns(network, observations),
        Column("observed", tr("Observed"), observations.value / unit.sizes),
        Column("adjusted", adjusted_alias, result.adjusted / unit.sizes),
        Column("value_unit", tr("Unit of the value"), unit.names),
        Column("correction", tr("Correction"), result.correction / fine.sizes),
        Column("unit", tr("Unit of correction and sd"), fine.names),
        Column("sd", tr("sd observed"), result.sd / fine.sizes),
        Column("sd_adj", tr("sd adjusted"), result.sd_adjusted / fine.sizes),
        Column("redundancy", tr("Redundancy"), result.redundancy),
        Column("test_value", tr("Test value"), result.test_values),
        Column("suspect", tr("Suspect"), result.suspect),
        Column("status", tr("Status"), _statuses(result)),
        Column("detectable", tr("Smallest detectable blunder"), result.detectable / fine.sizes),
        Column("effect_mm", tr("Its shift of the points [mm]"), result.detectable * result.influence * 1000),
        Column("weight", tr("Robust weight"), weight),
        *_ground_and_grid_columns(result),
        Column("tolerance", tr("Tolerance"), verdicts(sight_ratios(result, check))),
    ]
    legend = Legend(critical=result.critical_value, sight=usual_sight(result))
    return Sheet(style, title, LINE, columns, sight_lines(result.drawn, observations), legend)


def _statuses(result: Result) -> np.ndarray:
    """Where several apply, a later one overrules an earlier one."""
    use = result.network.observations.use
    statuses = text(["used"] * len(use))
    statuses[result.unchecked] = "unchecked"
    statuses[result.suspect] = "suspect"
    statuses[use == Use.HOLD] = "held"
    statuses[~result.used] = "left out"
    statuses[use == Use.NO] = "off"
    statuses[[each.row for each in blunders_of(result) if each.removed]] = "removed"
    return statuses


def _ground_and_grid_columns(result: Result) -> list[Column]:
    """The horizontal distance between the adjusted ends of each measured length."""
    network = result.network
    observations = network.observations
    ends_are_placed = np.isfinite(result.positions[observations.ends[:2], 0]).all(axis=0)
    rows = np.flatnonzero(observations.are(*LENGTH) & ends_are_placed)
    stations, targets = observations.station[rows], observations.target[rows]
    ground = np.full(len(observations), np.nan)
    ground[rows] = _ground_distances(result, stations, targets)
    grid = np.full(len(observations), np.nan)
    if not network.units.geographic:
        differences = result.coordinates[targets, :2] - result.coordinates[stations, :2]
        grid[rows] = np.hypot(*differences.T) * metres_in(network.units.coordinate)
    unit = network.units.length
    return [
        Column("ground", tr("Ground distance [{unit}]", unit=unit), ground / metres_in(unit)),
        Column("grid", tr("Grid distance [{unit}]", unit=unit), grid / metres_in(unit)),
        Column("grid_ratio", tr("Grid over ground"), grid / np.where(ground > 0, ground, np.nan)),
    ]


def _ground_distances(result: Result, stations: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """As an instrument without any error of scale would measure them."""
    distances = Observations.build(Kind.DISTANCE, stations, targets)
    nothing_unknown = np.zeros((len(result.network.points), 2), bool)
    model = Model(result.frame, distances, nothing_unknown, Settings())
    computed, _ = model.linearise(model.first_estimate(result.solution.estimate.positions))
    return computed


def sight_ratios(result: Result, check: ToleranceCheck) -> np.ndarray:
    """For each observation, the worse of its redundancy and its two points' relative precision, over the tolerance."""
    low, high = np.sort(result.network.observations.ends[:2], axis=0)
    between = look_up((check.pairs[0], check.pairs[1], check.pair_ratio), low, high)
    return np.where(result.used, np.fmax(check.row_ratio, between), np.nan)


def ellipses_sheet(result: Result, check: ToleranceCheck, magnify: float) -> Sheet:
    rows = np.flatnonzero(result.solution.unknown[:, 0])
    confidence = result.settings.confidence
    ellipses = confidence_ellipses(result, rows)
    columns = [
        Column("id", tr("Point"), result.network.points.ids[rows]),
        *ellipse_columns(ellipses, result.network.units, confidence, magnify),
        Column("factor", tr("Times the standard ellipse"), np.full(len(rows), result.ellipse_factor)),
        Column("tolerance", tr("Tolerance"), verdicts(check.point_ratio[rows])),
    ]
    centres = result.solution.estimate.positions[rows]
    shapes = placed(result.frame, centres, outlines(ellipses) * magnify, result.north[rows])
    legend = Legend(label=ellipse_legend(confidence, magnify), tolerance=_points_were_tested(result))
    return Sheet("ellipses", tr("Error ellipses"), POLYGON, columns, shapes, legend)


def relative_sheet(result: Result, check: ToleranceCheck, magnify: float) -> Sheet:
    ids = result.network.points.ids
    confidence = result.settings.confidence
    stations, targets = check.pairs
    columns = [
        Column("station", tr("Station"), ids[stations]),
        Column("target", tr("Target"), ids[targets]),
        *ellipse_columns(check.pair_ellipses, result.network.units, confidence, magnify),
        Column("allowed_mm", tr("Allowed [mm]"), check.pair_allowed * 1000),
        Column("tolerance", tr("Tolerance"), verdicts(check.pair_ratio)),
    ]
    middles = result.solution.estimate.positions[check.pairs].mean(axis=0)
    shapes = placed(result.frame, middles, outlines(check.pair_ellipses) * magnify, result.north[stations])
    legend = Legend(label=ellipse_legend(confidence, magnify), tolerance=_pairs_were_tested(check))
    return Sheet("relative", tr("Relative ellipses"), POLYGON, columns, shapes, legend)


def problems_sheet(network: Network, places: np.ndarray, findings: Sequence[Finding]) -> Sheet:
    """Each point with the first problem that names it."""
    problem_of: dict[str, str] = {}
    for finding in findings:
        if finding.code in PROBLEMS:
            for name in finding.points:
                problem_of.setdefault(name, finding.text)
    rows = np.flatnonzero([name in problem_of for name in network.points.ids])
    names = network.points.ids[rows]
    columns = [
        Column("id", tr("Point"), names),
        Column("problem", tr("Problem"), text(problem_of[name] for name in names)),
    ]
    return Sheet("problems", tr("Points with a problem"), POINT, columns, places[rows, None])
