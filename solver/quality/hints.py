"""Warnings about the survey as a whole: wrong units, swapped axes and missing heights."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..adjustment.model import POSITION
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..errors import Finding, TrigpointError
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.frames import frame_for
from ..geometry.projection import projection_of
from ..geometry.similarity import fit_similarity, spanned_dimensions
from ..language import tr
from ..network.model import HEADINGS, LENGTH, OBSERVED_COORDINATES, VECTOR, Kind, Network, Role
from ..network.settings import Settings
from ..network.units import METRES
from .earth_hints import earth_hints

LARGEST_HINTED = 20_000  # points: a hint costs a second adjustment
FOOT = METRES["ft"]
LIKE_FEET = 0.01  # a scale within this share of a foot's is no survey error and no grid scale
LIKE_DEGREES = 1e-4  # a degree is some 100,000 metres or 400,000 feet
LEAST_WIDTH = 0.02  # of their length: points in a narrower strip look the same in a mirror
MIRROR_FITS = 0.3  # the mirror image must leave less than this share of the gaps to be clearly the better one
SIGNIFICANT = 3  # standard deviations by which the scale must differ from 1
LIKE_GRID_SCALE = 0.3  # of the grid's own scale error: rough heights can make up so much of it
LEAST_SCALE_ERROR = 1e-5  # less is within the calibration of a distance meter, and the weather
LARGEST_SCALE_ERROR = 2e-3  # more is beyond what usual grids and heights cause
AREA_SAMPLE = 100  # points: enough to tell whether a network lies in the area of its CRS


def scale_hints(network: Network, settings: Settings) -> list[Finding]:
    """Compare the shape that the observations give on their own with the given coordinates."""
    points, observations = network.points, network.observations
    if points.given[:, POSITION].sum() < 2 or len(points) > LARGEST_HINTED:
        return []
    try:
        given = frame_for(network, settings).to_positions(points.coordinates)[:, :2]
        shape = _shape_alone(network, settings)
    except TrigpointError:
        return []
    measured = shape.positions[:, :2]
    in_both = np.isfinite(measured[:, 0]) & np.isfinite(given[:, 0])
    # Only angles tell a shape from its mirror image.
    has_angles = bool(observations.are(*HEADINGS).any())
    if has_angles and _looks_mirrored(measured[in_both], given[in_both]):
        text = tr(
            "East and north look swapped: the measured angles fit the mirror image of the given coordinates. Check the two fields."
        )
        return [Finding("swapped_axes", text)]

    control = np.flatnonzero(in_both & (points.role[:, POSITION] != Role.NEW))
    in_pieces = any(each.code in ("separate_part", "several_datums") for each in shape.findings)
    if len(control) < 2 or in_pieces or not observations.are(*LENGTH).any():
        return []
    point_error = float(np.nanmean(shape.ellipses[control, 0]))
    point_error = max(point_error, float(np.nan_to_num(points.sd[control, :2]).max()))
    scale, margin = _fitted_scale(measured[control], given[control], point_error, mirror=not has_angles)
    return _scale_findings(network, settings, control, scale, margin)


def _shape_alone(network: Network, settings: Settings) -> Result:
    """The free adjustment in a plane, with nothing that depends on the coordinates or their CRS."""
    points = network.points
    local = replace(network, crs="", notes=())
    bare = local.with_points(coordinates=np.full_like(points.coordinates, np.nan), role=np.zeros_like(points.role))
    precision_only = Settings(
        distance_mm=settings.distance_mm,
        distance_ppm=settings.distance_ppm,
        direction_seconds=settings.direction_seconds,
    )
    return solve(bare.without(np.flatnonzero(network.observations.are(*VECTOR, *OBSERVED_COORDINATES))), precision_only)


def _looks_mirrored(measured: np.ndarray, given: np.ndarray) -> bool:
    if spanned_dimensions(given, LEAST_WIDTH) < 2:
        return False

    def gaps_left(mirror: bool) -> float:
        fit = fit_similarity(measured, given, mirror=mirror)
        return float(np.linalg.norm(fit(measured) - given))

    return gaps_left(mirror=True) < MIRROR_FITS * gaps_left(mirror=False)


def _fitted_scale(measured: np.ndarray, given: np.ndarray, point_error: float, mirror: bool) -> tuple[float, float]:
    """The size of the given figure over the measured one, and the margin within which that is chance."""
    fit = fit_similarity(measured, given, mirror=mirror)
    dof = max(given.size - 4, 1)  # the fit takes two shifts, a turn and the scale
    scatter = np.linalg.norm(fit(measured) - given) / np.sqrt(dof)
    size = np.linalg.norm(given - fit.target_centre)
    return fit.scale, float(SIGNIFICANT * max(scatter, point_error) / size)


def _scale_findings(
    network: Network, settings: Settings, control: np.ndarray, scale: float, margin: float
) -> list[Finding]:
    if scale < LIKE_DEGREES and (np.abs(network.points.coordinates[control, :2]) <= [360, 90]).all():
        text = tr(
            "The control's coordinates look like longitude and latitude, but are read as {unit}. Give their geographic CRS."
        )
        return [Finding("degrees", text.format(unit=network.units.coordinate))]
    if abs(scale * FOOT - 1) < LIKE_FEET or abs(scale / FOOT - 1) < LIKE_FEET:
        text = tr(
            "The control is {scale:.4f} times as large as the distances make it. That looks like feet against metres: check the units.",
            scale=scale,
        )
        return [Finding("feet_or_metres", text)]
    if _has_map_grid(network):
        earth = EllipsoidFrame(projection_of(network.crs), network, settings)
        everywhere = earth.to_positions(network.points.coordinates)
        positions = everywhere[control]
        if settings.frame == "plane":
            if_mistaken = grid_scale(earth, positions)
            advice = tr("If the distances were measured on the ground, say so under “Values are” (--frame ground).")
        else:
            # The given positions lie on the ellipsoid; the distances belong to the height of the ground.
            scale *= (
                1
                + (earth.heights(positions).mean() + np.nanmean(earth.geoid_heights(everywhere)[control]))
                / earth.radius
            )
            if_mistaken = 1 / grid_scale(earth, positions)
            advice = tr("If the distances are already on the grid, say so under “Values are” (--frame plane).")
        explained = abs(scale - if_mistaken) < max(margin, LIKE_GRID_SCALE * abs(if_mistaken - 1))
        if abs(scale - 1) > margin and explained:
            return [Finding("ground_or_grid", _scale_text(scale, advice))]
    if max(margin, LEAST_SCALE_ERROR) < abs(scale - 1) < LARGEST_SCALE_ERROR:
        advice = tr("Check the points' CRS and heights, or estimate a distance scale.")
        return [Finding("scale_misfit", _scale_text(scale, advice))]
    return []


def _has_map_grid(network: Network) -> bool:
    if not network.crs:
        return False
    projection = projection_of(network.crs)
    return projection.on_earth and not projection.geographic


def grid_scale(frame: EllipsoidFrame, positions: np.ndarray) -> float:
    """Grid length over ground length, averaged over the directions."""
    area_scales = np.abs(np.linalg.det(frame.grid_derivatives(positions)))
    return float(np.sqrt(area_scales).mean() * frame.metres[0])


def _scale_text(scale: float, advice: str) -> str:
    text = tr(
        "The control and the distances differ in scale by {ppm:+.0f} ppm, which looks like ground against grid.",
        ppm=(scale - 1) * 1e6,
    )
    return f"{text} {advice}"


def result_hints(result: Result) -> list[Finding]:
    return [*_height_hints(result), *_area_hints(result), *earth_hints(result)]


def _height_hints(result: Result) -> list[Finding]:
    frame, observations = result.frame, result.solution.observations
    if not isinstance(frame, EllipsoidFrame) or result.settings.project_height is not None or result.planned:
        return []
    heights_at_ends = result.solution.estimate.positions[observations.ends[:2], 2]
    without_height = (observations.kind == Kind.DISTANCE) & np.isnan(heights_at_ends).any(axis=0)
    if not without_height.any():
        return []
    share_for_100_m = 100 / frame.radius
    text = tr(
        "No project height is given, so points without a height are taken at {height:.0f} {unit}. Each 100 m that this is off "
        "costs 16 ppm, or {cost:.1f} mm on the longest distance. Set the project height.",
        height=frame.project_height / frame.metres[2],
        unit=result.network.units.height,
        cost=observations.value[without_height].max() * share_for_100_m * 1000,
    )
    return [Finding("no_project_height", text)]


def _area_hints(result: Result) -> list[Finding]:
    frame = result.frame
    if not isinstance(frame, EllipsoidFrame):
        return []
    sample = result.drawn[np.isfinite(result.drawn[:, 0])][:AREA_SAMPLE]
    if frame.projection.covers(sample).any():
        return []
    text = tr(
        "The points lie outside the area of {crs}, so its scale may be wrong for them. For local coordinates choose “already on the grid, or local”.",
        crs=frame.projection.name,
    )
    if frame.projection.covers(sample[:, ::-1]).all():
        text += " " + tr("East and north look swapped.")
    return [Finding("outside_crs_area", text)]
