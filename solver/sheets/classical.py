"""The sheets of the classical methods."""

from __future__ import annotations

import itertools

import numpy as np

from ..adjustment.result import Result
from ..classical.conditions import conditions_of
from ..classical.figures import CENTRAL, Condition
from ..classical.old_control import OldControlFit
from ..classical.single_point import SinglePoint
from ..errors import TrigpointError
from ..geometry.ellipses import outlines
from ..geometry.equations import ANGULAR
from ..language import listing, tr
from ..network.settings import Settings
from ..quality.control import ControlCheck
from ..statistics.distributions import critical_value, single_level
from .results import ellipse_columns, ellipse_legend, sight_columns, sight_lines, usual_sight, value_units, verdicts
from .sheet import LINE, POINT, POLYGON, Column, Sheet, magnification, placed, text


def condition_name(result: Result, condition: Condition) -> str:
    return f"{tr(condition.kind)} {listing(result.network.names(condition.points), 12)}"


def condition_critical(result: Result) -> float:
    return critical_value(single_level(result.settings.significance / 100, len(conditions_of(result))))


def volume_derivatives(condition: Condition) -> np.ndarray:
    """By the length of each bar, in m². NaN unless it is a five-point figure."""
    if condition.volume is None:
        return np.full(len(condition.rows), np.nan)
    return condition.forces * condition.volume.area


def _hull(places: np.ndarray) -> np.ndarray:
    """Andrew's monotone chain."""
    points, ring = sorted(set(map(tuple, places.tolist()))), []
    for ordered in (points, points[::-1]):
        half: list[complex] = []
        for point in itertools.starmap(complex, ordered):
            while len(half) > 1 and ((half[-1] - half[-2]).conjugate() * (point - half[-2])).imag <= 0:
                half.pop()
            half.append(point)
        ring += half[:-1]
    return (
        np.array([(point.real, point.imag) for point in ring + ring[:1]]) if len(ring) > 2 else np.full((4, 2), np.nan)
    )


def figures_sheet(result: Result) -> Sheet:
    """A central figure is drawn by its rim, any other by its convex hull."""
    conditions, critical = conditions_of(result), condition_critical(result)
    ids, rows = result.network.points.ids, result.network.observations

    def numbers(name: str) -> np.ndarray:
        return np.array([getattr(each, name) for each in conditions], float)

    tests = np.abs(numbers("misclosure")) / numbers("sd")
    volumes = np.array([each.volume or (np.nan,) * 3 for each in conditions]).reshape(-1, 3)
    columns = [
        Column("number", tr("Condition"), np.arange(len(conditions)) + 1),
        Column("kind", tr("Kind"), text(tr(each.kind) for each in conditions)),
        Column("points", tr("Points"), text(listing(result.network.names(each.points), 12) for each in conditions)),
        Column(
            "cut",
            tr("Cut bar"),
            text(f"{ids[rows.station[each.cut]]} – {ids[rows.target[each.cut]]}" for each in conditions),
        ),
        Column("gap_mm", tr("Misclosure [mm]"), numbers("misclosure") * 1000),
        Column("sd_mm", tr("sd [mm]"), numbers("sd") * 1000),
        Column("test_value", tr("Test value"), tests),
        Column("test", tr("Test"), verdicts(tests / critical)),
        Column("balance", tr("Force left at a joint"), numbers("balance")),
        Column("before_m3", tr("Misclosure before [m³]"), volumes[:, 0]),
        Column("after_m3", tr("Misclosure after [m³]"), volumes[:, 1]),
    ]
    rings = [
        result.drawn[[*each.points[1:], each.points[1]]] if each.kind == CENTRAL else _hull(result.drawn[each.points])
        for each in conditions
    ]
    return Sheet("figures", tr("Figures"), POLYGON, columns, rings, {"critical": critical})


def truss_sheet(result: Result, number: int = 0) -> Sheet:
    """One condition's forces, counted from 1; or for 0 those that close all gaps, with the largest as 1."""
    conditions, rows = conditions_of(result), result.network.observations
    if number > len(conditions):
        raise TrigpointError(
            tr(
                "There is no condition {number}: the network has {count}. Choose 0 for all together.",
                number=number,
                count=len(conditions),
            )
        )
    forces, derivatives = np.zeros(len(rows)), np.full(len(rows), np.nan)
    for each in conditions[number - 1 : number] if number else conditions:
        forces[each.rows] += each.forces * (1 if number else each.correlate)
        if number and each.volume:
            derivatives[each.rows] = each.forces * each.volume[2]
    chosen = np.sort(conditions[number - 1].rows) if number else result.solution.rows
    forces /= 1 if number else np.abs(forces).max() or 1
    columns = [
        *sight_columns(result.network, rows.take(chosen))[:2],
        Column("force", tr("Force (tension positive)"), forces[chosen]),
        Column(
            "cut",
            tr("Cut bar"),
            np.isin(chosen, [each.cut for each in (conditions[number - 1 : number] if number else conditions)]),
        ),
        Column("correction", tr("Correction [mm]"), result.correction[chosen] * 1000),
        Column("deriv_m2", tr("Derivative of the volume [m²]"), derivatives[chosen]),
    ]
    title = tr("Truss of condition {number}", number=number) if number else tr("Truss")
    return Sheet(
        "truss",
        title,
        LINE,
        columns,
        sight_lines(result.drawn, rows.take(chosen)),
        {"largest": float(np.abs(forces).max()) or 1.0, "sight": usual_sight(result)},
    )


def shifts_sheet(result: Result, check: ControlCheck) -> Sheet:
    """Arrows from the given control towards where the survey puts it."""
    rows, start = check.points, result.solution.given[check.points]
    shifts, drawn = result.shifts[rows], np.nan_to_num(result.shifts[rows, :2])
    lengths = np.hypot(*drawn.T)
    extent = float(np.ptp(np.nan_to_num(start[:, :2]), axis=0).max()) if len(rows) else 0.0
    magnify = result.settings.magnification or magnification(
        max(usual_sight(result), extent / 2), np.array([lengths.max(initial=0)]), 0.16
    )
    columns = [
        Column("id", tr("Point"), result.network.points.ids[rows]),
        Column("shift_e_mm", tr("Shift east [mm]"), shifts[:, 0] * 1000),
        Column("shift_n_mm", tr("Shift north [mm]"), shifts[:, 1] * 1000),
        Column("shift_h_mm", tr("Shift height [mm]"), shifts[:, 2] * 1000),
        Column("shift_mm", tr("Shift in plan [mm]"), lengths * 1000),
        Column("test_ratio", tr("Test value over its limit"), check.ratio),
        Column("test", tr("Test"), verdicts(check.ratio)),
        Column("magnify", tr("Drawn magnified by"), np.full(len(rows), float(magnify))),
    ]
    arrows = placed(
        result.frame, start, np.stack([0 * drawn, drawn * magnify], axis=1), np.nan_to_num(result.north[rows])
    )
    return Sheet(
        "shifts",
        tr("Shifts of the control"),
        LINE,
        columns,
        arrows,
        {"label": tr("× {factor:.10g} magnified", factor=magnify)},
    )


def comparison_sheet(fit: OldControlFit) -> Sheet:
    network = fit.result.network
    shown = network.with_rows(fit.figures)
    (sizes, names), angular = value_units(shown), ANGULAR[fit.figures.kind]
    columns = [
        *sight_columns(network, fit.figures),
        Column("before", tr("Before"), fit.before / sizes),
        Column("after", tr("After"), fit.after / sizes),
        Column("value_unit", tr("Unit of the value"), names),
        Column("change", tr("Change"), (fit.after - fit.before) / np.where(angular, network.units.fine_radians, 1e-3)),
        Column("unit", tr("Unit of the change"), np.where(angular, network.units.fine_angle, "mm").astype(object)),
    ]
    return Sheet("comparison", tr("Sides and angles"), LINE, columns, sight_lines(fit.result.drawn, fit.figures))


def _xy(values: np.ndarray) -> np.ndarray:
    return np.stack([np.imag(values), np.real(values)], axis=-1)


def single_point_sheets(found: SinglePoint, settings: Settings) -> dict[str, Sheet]:
    network, frame, rows = found.network, found.frame, found.network.observations
    position, places = found.positions[[found.point]], frame.to_coordinates(found.positions)[:, :2]
    ellipse, north = found.ellipse[None] * [found.factor, found.factor, 1], frame.grid_north(position)
    reach = float(
        np.median(np.hypot(*(found.positions[np.setdiff1d(rows.ends, [found.point]), :2] - position[:, :2]).T))
    )
    crossings = found.crossings()
    magnify = settings.magnification or magnification(reach, ellipse[:, 0], 0.3)
    total, squares = found.sums
    point = [
        Column("id", tr("Point"), network.points.ids[[found.point]]),
        Column("role", tr("Role"), text(["new"])),
        Column("east", tr("East [{unit}]", unit=network.units.coordinate), places[[found.point], 0]),
        Column("north", tr("North [{unit}]", unit=network.units.coordinate), places[[found.point], 1]),
        Column("kind", tr("Kind"), text([tr(found.kind)])),
        Column("weakness", "W/L", np.array([abs(squares) / total])),
    ]
    curves = [
        Column("curve", tr("Curve"), text(["ellipse", "pedal"])),
        *ellipse_columns(np.repeat(ellipse, 2, axis=0), network, settings.confidence, magnify),
    ]
    rings = np.vstack([outlines(ellipse, 96, pedal) for pedal in (False, True)]) * magnify

    # Each ray is drawn where it passes the point, magnified like the ellipse.
    own = np.flatnonzero(found.plain_rays)
    heading, foot = (
        found.plain_rays[own] / np.abs(found.plain_rays[own]),
        -1j * found.offsets[own] / found.plain_rays[own].conj(),
    )
    half = 1.6 * max(ellipse[0, 0], np.abs(foot).max(), reach / magnify / 10)
    figure = placed(
        frame,
        np.repeat(position, len(own), axis=0),
        _xy(foot[:, None] + heading[:, None] * np.array([-half, half])) * magnify,
    )
    polygon = np.concatenate([[0], np.cumsum(found.rays[found.rays != 0] ** 2)]) / total * reach
    vectors = np.vstack([np.column_stack([polygon[:-1], polygon[1:]]), [[0, polygon[-1]]]]) + reach * (-0.5 + 0.7j)
    names = [network.describe(row) for row in np.flatnonzero(found.rays)]
    parts = ["sight"] * len(rows) + ["ray"] * len(own) + ["vector"] * len(names) + ["sum"]
    labels = [network.describe(row) for row in (*range(len(rows)), *own)] + names + ["V"]
    corrections = (
        np.concatenate([found.corrections, found.corrections[own], np.full(len(vectors), np.nan)])
        / network.units.fine_radians
    )
    lines = np.vstack(
        [sight_lines(places, rows), figure, placed(frame, np.repeat(position, len(vectors), axis=0), _xy(vectors))]
    )
    weights = np.array([weight for _, _, _, weight in crossings])
    legend = {"label": ellipse_legend(settings.confidence, magnify)}
    return {
        "point": Sheet("points", tr("New point"), POINT, point, places[[found.point], None], {"sight": reach}),
        "crossings": Sheet(
            "crossings",
            tr("Crossings of the rays"),
            POINT,
            [
                Column(
                    "rays",
                    tr("Rays"),
                    text(f"{network.describe(one)} × {network.describe(other)}" for one, other, _, _ in crossings),
                ),
                Column("weight", tr("Share of the weight"), weights / (weights.sum() or 1)),
            ],
            placed(
                frame,
                np.repeat(position, len(crossings), axis=0),
                _xy(np.array([shift for _, _, shift, _ in crossings], complex))[:, None] * magnify,
            ),
        ),
        "rays": Sheet(
            "rays",
            tr("Rays and vector polygon"),
            LINE,
            [
                Column("part", tr("Part"), text(parts)),
                Column("name", tr("Observation"), text(labels)),
                Column("correction", tr("Correction [{unit}]", unit=network.units.fine_angle), corrections),
            ],
            lines,
        ),
        "curves": Sheet(
            "curves",
            tr("Ellipse and pedal curve"),
            POLYGON,
            curves,
            placed(frame, np.repeat(position, 2, axis=0), rings, np.repeat(north, 2)),
            legend,
        ),
    }
