"""The sheets of an adjustment by conditions: its figures, and the forces in its truss."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..adjustment.result import Result
from ..classical.conditions import conditions_of
from ..classical.figures import CENTRAL, Condition, Volume
from ..errors import TrigpointError
from ..language import listing, tr
from ..statistics.distributions import critical_value, single_level
from .columns import end_columns, verdicts
from .shapes import convex_hull, sight_lines, usual_sight
from .sheet import LINE, POLYGON, Column, Legend, Sheet, text

MOST_NAMED = 12  # points of one figure; only a long chain has more
_NO_VOLUME = Volume(np.nan, np.nan, np.nan)


def condition_name(result: Result, condition: Condition) -> str:
    return f"{tr(condition.kind)} {_point_names(result, condition)}"


def _point_names(result: Result, condition: Condition) -> str:
    return listing(result.network.names(condition.points), MOST_NAMED)


def condition_critical(result: Result) -> float:
    return critical_value(single_level(result.settings.significance / 100, len(conditions_of(result))))


def volume_derivatives(condition: Condition) -> np.ndarray:
    """By the length of each bar, in m². NaN unless it is a five-point figure."""
    return condition.forces * (condition.volume or _NO_VOLUME).area


def figures_sheet(result: Result) -> Sheet:
    conditions = conditions_of(result)
    critical = condition_critical(result)
    misclosures = np.array([each.misclosure for each in conditions], float)
    sd = np.array([each.sd for each in conditions], float)
    tests = np.abs(misclosures) / sd
    volumes = [each.volume or _NO_VOLUME for each in conditions]
    columns = [
        Column("number", tr("Condition"), np.arange(len(conditions)) + 1),
        Column("kind", tr("Kind"), text(tr(each.kind) for each in conditions)),
        Column("points", tr("Points"), text(_point_names(result, each) for each in conditions)),
        Column("cut", tr("Cut bar"), text(_bar_name(result, each.cut) for each in conditions)),
        Column("gap_mm", tr("Misclosure [mm]"), misclosures * 1000),
        Column("sd_mm", tr("sd [mm]"), sd * 1000),
        Column("test_value", tr("Test value"), tests),
        Column("test", tr("Test"), verdicts(tests / critical)),
        Column("balance", tr("Force left at a joint"), np.array([each.balance for each in conditions], float)),
        Column("before_m3", tr("Misclosure before [m³]"), np.array([each.before for each in volumes], float)),
        Column("after_m3", tr("Misclosure after [m³]"), np.array([each.after for each in volumes], float)),
    ]
    rings = np.empty(len(conditions), object)
    for row, condition in enumerate(conditions):
        rings[row] = _outline(result.drawn, condition)
    return Sheet("figures", tr("Figures"), POLYGON, columns, rings, Legend(critical=critical))


def _bar_name(result: Result, row: int) -> str:
    ids = result.network.points.ids
    observations = result.network.observations
    return f"{ids[observations.station[row]]} – {ids[observations.target[row]]}"


def _outline(places: np.ndarray, condition: Condition) -> np.ndarray:
    if condition.kind == CENTRAL:
        _centre, *rim = condition.points
        return places[[*rim, rim[0]]]
    return convex_hull(places[condition.points])


def truss_sheet(result: Result, number: int = 0) -> Sheet:
    """One condition's forces, counted from 1; or for 0 those that close all gaps, with the largest as 1."""
    count = len(result.network.observations)
    derivatives = np.full(count, np.nan)
    if number:
        condition = _numbered_condition(result, number)
        title = tr("Truss of condition {number}", number=number)
        rows = np.sort(condition.rows)
        cuts = [condition.cut]
        forces = np.zeros(count)
        forces[condition.rows] += condition.forces
        derivatives[condition.rows] = volume_derivatives(condition)
    else:
        conditions = conditions_of(result)
        title = tr("Truss")
        rows = result.solution.rows
        cuts = [each.cut for each in conditions]
        forces = _closing_forces(conditions, count)
    bars = result.network.observations.take(rows)
    columns = [
        *end_columns(result.network, bars),
        Column("force", tr("Force (tension positive)"), forces[rows]),
        Column("cut", tr("Cut bar"), np.isin(rows, cuts)),
        Column("correction", tr("Correction [mm]"), result.correction[rows] * 1000),
        Column("deriv_m2", tr("Derivative of the volume [m²]"), derivatives[rows]),
    ]
    legend = Legend(largest=_largest(forces), sight=usual_sight(result))
    return Sheet("truss", title, LINE, columns, sight_lines(result.drawn, bars), legend)


def _numbered_condition(result: Result, number: int) -> Condition:
    conditions = conditions_of(result)
    if number > len(conditions):
        message = tr(
            "There is no condition {number}: the network has {count}. Choose 0 for all together.",
            number=number,
            count=len(conditions),
        )
        raise TrigpointError(message)
    return conditions[number - 1]


def _closing_forces(conditions: Sequence[Condition], count: int) -> np.ndarray:
    """The sum of all conditions' forces, each times its correlate (Danial 1979)."""
    forces = np.zeros(count)
    for condition in conditions:
        forces[condition.rows] += condition.forces * condition.correlate
    return forces / _largest(forces)


def _largest(forces: np.ndarray) -> float:
    """Never zero, so that it can be divided by."""
    return float(np.abs(forces).max()) or 1.0
