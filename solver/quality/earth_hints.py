"""Warnings where the earth model is too poor for the survey, or where part of it was given in vain."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..adjustment.model import HEIGHT, POSITION, needed_dimensions
from ..adjustment.result import Result
from ..errors import Finding
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.geoid import Geoid
from ..geometry.projection import has_ellipsoidal_axis, projection_of
from ..language import listing, tr
from ..network.model import REDUCED_LENGTH, VECTOR, VERTICALS, Kind, Role

USUAL_SLOPE = 25e-6  # of the geoid: 5″, which is common in hills, and a fifth of what mountains have
SAME_GEOID = 0.001  # metres: geoid heights are rounded to this
LEAST_HEIGHT_ERROR = 0.002  # metres; less may be the rounding of geoid heights
LARGE_AREA = 500.0  # metres, over which that slope makes more than a centimetre


def earth_hints(result: Result) -> list[Finding]:
    if not isinstance(result.frame, EllipsoidFrame):
        return list(_unused_in_the_plane(result))
    geoid = result.frame.geoid
    if result.planned or not needed_dimensions(result.solution.observations, len(result.positions))[:, POSITION].any():
        return []
    return [
        each
        for hints in (_lack_of_geoid, _kind_of_heights, _constant_geoid, _gaps, _missing_deflections, _half_a_model)
        for each in hints(result, geoid)
    ]


def _unused_in_the_plane(result: Result) -> Iterator[Finding]:
    network, rows, settings = result.network, result.solution.observations, result.settings
    points = network.points
    if not needed_dimensions(rows, len(points))[:, POSITION].any() and not rows.are(Kind.ELLIPSOIDAL_HEIGHT).any():
        return
    given = {
        tr("the geoid is not used"): network.geoid is not None or np.isfinite(points.geoid_height).any(),
        tr("deflections are not applied"): settings.deflections or np.isfinite(points.deflection).any(),
        tr("reduced distances are taken as they stand"): rows.are(*REDUCED_LENGTH).any(),
        tr("ellipsoidal heights are taken as heights"): _has_ellipsoidal_heights(result),
    }
    if unused := [name for name, is_given in given.items() if is_given]:
        text = tr(
            "The network is adjusted in a plane, so {unused}. Give the points' CRS, and take the values as measured on the ground.",
            unused=listing(unused),
        )
        yield Finding("earth_unused", text)


def _has_ellipsoidal_heights(result: Result) -> bool:
    of_points = np.isfinite(result.network.points.ellipsoidal_height).any()
    return bool(of_points or result.solution.observations.are(Kind.ELLIPSOIDAL_HEIGHT).any())


def _lack_of_geoid(result: Result, geoid: Geoid) -> Iterator[Finding]:
    if geoid.is_known:
        return
    if geoid.missing_grid:
        text = tr(
            "The CRS's heights rest on the geoid grid {name}, which is not installed, so the geoid height is taken as 0. "
            "Put that file in PROJ's data folder, or give a geoid grid (--geoid) or a geoid height.",
            name=geoid.missing_grid,
        )
        yield Finding("no_geoid", text)
    elif _has_ellipsoidal_heights(result) and result.network.crs and not _is_ellipsoidal_crs(result):
        text = tr(
            "No geoid is given, so the heights that follow from the ellipsoidal ones are ellipsoidal too. "
            "For levelled heights, give a geoid grid (--geoid) or a geoid height."
        )
        yield Finding("no_geoid", text)
    elif result.solution.observations.are(*VECTOR).any() and _has_levelled_heights(result.network.crs):
        text = tr(
            "PROJ knows no geoid grid for the CRS's heights here, so the vectors' heights are taken as if the geoid had no slope. "
            "Give a geoid grid (--geoid), or each point's geoid_height."
        )
        yield Finding("no_geoid", text)


def _has_levelled_heights(crs: str) -> bool:
    return bool(projection_of(crs).height_unit) and not has_ellipsoidal_axis(crs)


def _is_ellipsoidal_crs(result: Result) -> bool:
    """Longitude, latitude and ellipsoidal height go together, unless something was levelled."""
    return (
        result.network.units.geographic
        and not result.solution.observations.are(Kind.HEIGHT_DIFFERENCE, Kind.HEIGHT).any()
    )


def _kind_of_heights(result: Result, geoid: Geoid) -> Iterator[Finding]:
    points = result.network.points
    is_doubtful = result.network.heights_may_be_ellipsoidal or has_ellipsoidal_axis(result.network.crs)
    as_heights = points.given[:, 1] & np.isnan(points.ellipsoidal_height) & (points.role[:, HEIGHT] != Role.NEW)
    if geoid.is_known and is_doubtful and as_heights.any():
        text = tr(
            "The control's heights are taken as above the geoid, though the CRS or the header h suggests ellipsoidal ones. "
            "The two differ by {step:.1f} m here. If they are ellipsoidal, name their field ellipsoidal_height.",
            step=np.fmax.reduce(np.abs(result.geoid_heights[as_heights])),
        )
        yield Finding("kind_of_heights", text)


def _constant_geoid(result: Result, geoid: Geoid) -> Iterator[Finding]:
    """Heights are known to be levelled ones by levelling, by a geoid height, or by control that the vectors do not fit."""
    rows = result.solution.observations
    from_gnss = rows.ends[:, rows.are(*VECTOR, Kind.ELLIPSOIDAL_HEIGHT)]
    if geoid.varies or not from_gnss.size:
        return
    is_control = np.isin(result.network.points.role[:, HEIGHT], (Role.FIXED, Role.WEIGHTED))
    control_misfits = result.global_test == "too large" and is_control[np.unique(from_gnss)].sum() > 1
    is_levelled = rows.are(Kind.HEIGHT_DIFFERENCE).any() or geoid.is_known
    places = result.solution.estimate.positions[np.unique(from_gnss), :2]
    width = float(np.hypot(*(np.fmax.reduce(places) - np.fmin.reduce(places))))
    if width > LARGE_AREA and (is_levelled or (control_misfits and not result.settings.estimate_gnss_frame)):
        text = tr(
            "GNSS is joined to levelled heights on a constant geoid, over {width:.1f} km. A usual slope of the geoid puts "
            "{error:.0f} mm into the heights there, and mountains five times that. Give a geoid grid (--geoid), or each point's geoid_height.",
            width=width / 1000,
            error=width * USUAL_SLOPE * 1000,
        )
        yield Finding("constant_geoid", text)


def _gaps(result: Result, geoid: Geoid) -> Iterator[Finding]:
    """Where only some points have a geoid height of their own, the others stand on another geoid."""
    network, rows = result.network, result.solution.observations
    concerned = np.unique(rows.ends[:, ~rows.are(Kind.HEIGHT_DIFFERENCE, Kind.HEIGHT, Kind.EAST, Kind.NORTH)])
    if not geoid.has_own_heights or not len(concerned):
        return
    own = network.points.geoid_height
    names = network.names(concerned[np.isnan(own[concerned])])
    if network.geoid is not None and not names and not geoid.from_slope:
        text = tr(
            "The geoid grid {name} is not used, since every point has a geoid_height of its own. To use the grid, empty that field.",
            name=network.geoid.name,
        )
        yield Finding("earth_unused", text)
    elif names and geoid.borrowed is not None:
        text = tr(
            "These points have no geoid_height, and take that of the point that is fewest sights away: {names}. "
            "Each km between the two may put 25 mm into a height from GNSS. Fill it in, or give a geoid grid.",
            names=listing(names),
        )
        yield Finding("geoid_gaps", text, names)
    elif names and (step := _step_to_the_rest(result, geoid)) > SAME_GEOID:
        text = tr(
            "These points have no geoid_height, and take that of {source}, which is {step:.3f} m off at those that have one: {names}. "
            "Their heights may be wrong by as much. Fill the field in for all points, or for none.",
            source=geoid.grid.name if geoid.grid else tr("the settings"),
            step=step,
            names=listing(names),
        )
        yield Finding("geoid_gaps", text, names)


def _step_to_the_rest(result: Result, geoid: Geoid) -> float:
    """The largest, between the points' own geoid heights and what they would get without them."""
    own = result.network.points.geoid_height
    otherwise = geoid.constant if geoid.grid is None else geoid.grid.sample(result.drawn, geoid.crs)
    return float(np.fmax.reduce(np.abs(own - otherwise)))


def _missing_deflections(result: Result, geoid: Geoid) -> Iterator[Finding]:
    if not geoid.has_own_deflections or geoid.from_slope:
        return
    network, rows = result.network, result.solution.observations
    stations = np.unique(rows.station[rows.are(*VERTICALS, Kind.ASTRONOMIC_AZIMUTH, Kind.PLUMB_EAST)])
    if names := network.names(stations[np.isnan(network.points.deflection[stations, 0])]):
        text = tr(
            "These stations have no deflection of the vertical, and others do, so theirs is taken as 0: {names}. "
            "Fill it in, or take it from a geoid grid's slope (--deflections).",
            names=listing(names),
        )
        yield Finding("geoid_gaps", text, names)


def _half_a_model(result: Result, geoid: Geoid) -> Iterator[Finding]:
    """Zenith angles follow the plumb line, so either a sloping geoid or deflections alone tilt their heights."""
    rows = result.solution.observations
    ends = rows.ends[:, rows.are(*VERTICALS)]
    if geoid.varies == geoid.deflects or not ends.size:
        return
    sighted = np.unique(ends)
    if geoid.varies:
        error = float(np.ptp(result.geoid_heights[sighted]))
        text = tr(
            "Zenith angles are adjusted on a sloping geoid without deflections of the vertical, which may put {error:.0f} mm into the heights. "
            "Take them from a geoid grid's slope (--deflections), or give each station its own."
        )
    else:
        lean = np.nan_to_num(result.network.points.deflection[np.unique(ends[0])]).mean(axis=0)
        error = float(np.ptp(result.positions[sighted, :2] @ lean))
        text = tr(
            "Zenith angles are adjusted with deflections of the vertical on a constant geoid, which may put {error:.0f} mm into the heights. "
            "Give a geoid grid (--geoid), or each point's geoid_height."
        )
    precision = np.median(np.nan_to_num(result.sd_coordinates[sighted, 2]))
    if error > max(LEAST_HEIGHT_ERROR, precision):
        yield Finding("geoid_tilt", text.format(error=error * 1000))
