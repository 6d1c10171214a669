"""The sheets of a single point: its error figure, ellipse and vector polygon (Starkl 1957).

As in `classical/single_point.py`, a shift from the point is the complex number north + i·east.
"""

from __future__ import annotations

import numpy as np

from ..classical.single_point import SinglePoint
from ..geometry.ellipses import outlines
from ..language import tr
from ..network.settings import Settings
from .columns import ellipse_columns
from .shapes import ellipse_legend, magnification, placed, sight_lines
from .sheet import LINE, POINT, POLYGON, Column, Legend, Sheet, text

LONE_ELLIPSE_SHARE = 0.3  # of a usual sight; it has no neighbour to keep clear of
CURVE_CORNERS = 96  # a thin ellipse's pedal curve has a narrow waist
RAY_OVERHANG = 1.6  # the rays reach this many times as far as the ellipse or the error figure
SIGHT_OVER_FIGURE = 10  # a figure that is smaller than this beside a sight still gets rays that can be seen
POLYGON_START = -0.5 + 0.7j  # in usual sights: south-east of the point, clear of its ellipse


def single_point_sheets(found: SinglePoint, settings: Settings) -> dict[str, Sheet]:
    sight = _usual_sight(found)
    ellipse = found.ellipse * [found.factor, found.factor, 1]
    major = ellipse[0]
    magnify = settings.magnification or magnification(sight, np.array([major]), LONE_ELLIPSE_SHARE)
    return {
        "point": _point_sheet(found, sight),
        "crossings": _crossings_sheet(found, magnify),
        "rays": _rays_sheet(found, sight, major, magnify),
        "curves": _curves_sheet(found, ellipse, settings.confidence, magnify),
    }


def _usual_sight(found: SinglePoint) -> float:
    others = np.setdiff1d(found.network.observations.ends, [found.point])
    sights = found.positions[others, :2] - found.positions[found.point, :2]
    return float(np.median(np.hypot(*sights.T)))


def _places(found: SinglePoint) -> np.ndarray:
    return found.frame.to_coordinates(found.positions)[:, :2]


def _around_the_point(found: SinglePoint, shifts: np.ndarray) -> np.ndarray:
    """Shapes from complex shifts (shape, vertex)."""
    centres = found.positions[[found.point] * len(shifts)]
    return placed(found.frame, centres, np.stack([shifts.imag, shifts.real], axis=-1))


def _point_sheet(found: SinglePoint, sight: float) -> Sheet:
    network = found.network
    place = _places(found)[[found.point]]
    columns = [
        Column("id", tr("Point"), network.points.ids[[found.point]]),
        Column("role", tr("Role"), text(["new"])),
        Column("east", tr("East [{unit}]", unit=network.units.coordinate), place[:, 0]),
        Column("north", tr("North [{unit}]", unit=network.units.coordinate), place[:, 1]),
        Column("kind", tr("Kind"), text([tr(found.kind)])),
        Column("weakness", "W/L", np.array([abs(found.sums.squares) / found.sums.total])),
    ]
    return Sheet("points", tr("New point"), POINT, columns, place[:, None], Legend(sight=sight))


def _crossings_sheet(found: SinglePoint, magnify: float) -> Sheet:
    crossings = found.crossings()
    describe = found.network.describe
    weights = np.array([each.weight for each in crossings])
    columns = [
        Column("rays", tr("Rays"), text(f"{describe(each.one)} × {describe(each.other)}" for each in crossings)),
        Column("weight", tr("Share of the weight"), weights / (weights.sum() or 1)),
    ]
    shifts = np.array([each.shift for each in crossings], complex)
    shapes = _around_the_point(found, shifts[:, None] * magnify)
    return Sheet("crossings", tr("Crossings of the rays"), POINT, columns, shapes)


def _rays_sheet(found: SinglePoint, sight: float, major: float, magnify: float) -> Sheet:
    """The sights, then the rays of the error figure, then the sides of the vector polygon and their sum."""
    network = found.network
    sights = np.arange(len(network.observations))
    rays = np.flatnonzero(found.plain_rays)
    vectors = np.flatnonzero(found.rays)
    parts = ["sight"] * len(sights) + ["ray"] * len(rays) + ["vector"] * len(vectors) + ["sum"]
    names = [network.describe(row) for row in (*sights, *rays, *vectors)] + ["V"]
    corrections = np.concatenate([found.corrections, found.corrections[rays], np.full(len(vectors) + 1, np.nan)])
    units = network.units
    columns = [
        Column("part", tr("Part"), text(parts)),
        Column("name", tr("Observation"), text(names)),
        Column("correction", tr("Correction [{unit}]", unit=units.fine_angle), corrections / units.fine_radians),
    ]
    least_reach = max(major, sight / magnify / SIGHT_OVER_FIGURE)
    lines = [
        sight_lines(_places(found), network.observations),
        _around_the_point(found, _error_figure(found, rays, least_reach) * magnify),
        _around_the_point(found, _vector_polygon(found, vectors) * sight + sight * POLYGON_START),
    ]
    return Sheet("rays", tr("Rays and vector polygon"), LINE, columns, np.vstack(lines))


def _error_figure(found: SinglePoint, rows: np.ndarray, least_reach: float) -> np.ndarray:
    """The two ends of a piece of each ray, around the foot of the perpendicular from the point."""
    rays = found.plain_rays[rows]
    headings = rays / np.abs(rays)
    feet = -1j * found.offsets[rows] / rays.conj()
    half_length = RAY_OVERHANG * max(least_reach, np.abs(feet).max())
    return feet[:, None] + headings[:, None] * np.array([-half_length, half_length])


def _vector_polygon(found: SinglePoint, rows: np.ndarray) -> np.ndarray:
    """The two ends of each squared ray, laid head to tail, and of their sum V. Their lengths add up to one."""
    corners = np.concatenate([[0], np.cumsum(found.rays[rows] ** 2)]) / found.sums.total
    sides = np.column_stack([corners[:-1], corners[1:]])
    return np.vstack([sides, corners[[0, -1]]])


def _curves_sheet(found: SinglePoint, ellipse: np.ndarray, confidence: float, magnify: float) -> Sheet:
    columns = [
        Column("curve", tr("Curve"), text(["ellipse", "pedal"])),
        *ellipse_columns(np.array([ellipse, ellipse]), found.network.units, confidence, magnify),
    ]
    rings = np.vstack([outlines(ellipse[None], CURVE_CORNERS, pedal) for pedal in (False, True)])
    centres = found.positions[[found.point, found.point]]
    shapes = placed(found.frame, centres, rings * magnify, found.frame.grid_north(centres))
    legend = Legend(label=ellipse_legend(confidence, magnify))
    return Sheet("curves", tr("Ellipse and pedal curve"), POLYGON, columns, shapes, legend)
