"""Warnings about the survey as a whole: wrong units, swapped axes, missing heights and weak points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..errors import Finding, TrigpointError
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.frames import frame_for
from ..geometry.projection import projection_of
from ..geometry.similarity import fit_similarity, spanned_dimensions
from ..language import listing, tr
from ..network.model import LENGTH, Kind, Network, Role
from ..network.settings import Settings
from ..network.units import METRES

LARGEST_HINTED = 20_000  # points: a hint costs a second adjustment
FOOT = METRES["ft"]


def grid_scale(frame: EllipsoidFrame, positions: np.ndarray) -> float:
    """Grid length over ground length, averaged over the directions."""
    return float(np.sqrt(np.abs(np.linalg.det(frame.grid_derivatives(positions)))).mean() * frame.metres[0])


def scale_hints(network: Network, settings: Settings) -> list[Finding]:
    """Compare the shape that the observations give on their own with the given coordinates."""
    points, rows = network.points, network.observations
    if points.given[:, 0].sum() < 2 or len(points) > LARGEST_HINTED:
        return []
    bare = replace(network, crs="", notes=()).with_points(
        coordinates=np.full_like(points.coordinates, np.nan), role=np.zeros_like(points.role)
    )
    plain = Settings(**{name: getattr(settings, name) for name in ("distance_mm", "distance_ppm", "direction_seconds")})
    try:
        frame = frame_for(network, settings)
        given = frame.to_positions(points.coordinates)
        shape = solve(bare.without(np.flatnonzero(rows.kind >= Kind.DX)), plain)
    except TrigpointError:
        return []
    both = np.isfinite(shape.positions[:, 0] + given[:, 0])
    control = both & (points.role[:, 0] != Role.NEW)
    handed = rows.are(Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.BEARING).any()
    if handed and spanned_dimensions(given[both, :2], 0.02) == 2:
        fits = [fit_similarity(shape.positions[both, :2], given[both, :2], mirror=mirror) for mirror in (False, True)]
        plain_gap, mirror_gap = (np.linalg.norm(fit(shape.positions[both, :2]) - given[both, :2]) for fit in fits)
        if mirror_gap < 0.3 * plain_gap:
            return [
                Finding(
                    "swapped",
                    tr(
                        "East and north look swapped: the measured angles fit the mirror image of the given coordinates. Check the two fields."
                    ),
                )
            ]
    if control.sum() < 2 or not rows.are(*LENGTH).any() or any(each.code == "separate_part" for each in shape.findings):
        return []
    fit = fit_similarity(shape.positions[control, :2], given[control, :2], mirror=not handed)
    size = np.linalg.norm(given[control, :2] - fit.target_centre)
    scatter = np.linalg.norm(fit(shape.positions[control, :2]) - given[control, :2]) / np.sqrt(
        max(2 * control.sum() - 4, 1)
    )
    noise = 3 * max(scatter, float(np.nanmean(shape.ellipses[control, 0]))) / size
    text = _scale_text(network, settings, fit.scale, float(noise), np.flatnonzero(control))
    return [Finding("scale", text)] if text else []


def _scale_text(network: Network, settings: Settings, scale: float, noise: float, control: np.ndarray) -> str:
    if min(abs(scale * FOOT - 1), abs(scale / FOOT - 1)) < 0.01:
        return tr(
            "The control is {scale:.4f} times as large as the distances make it. That looks like feet against metres: check the units.",
            scale=scale,
        )
    text = (
        tr("The control and the distances differ in scale by {ppm:+.0f} ppm, which looks like ground against grid.")
        + " "
    )
    if network.crs and (projection := projection_of(network.crs)).on_earth and not projection.geographic:
        earth = EllipsoidFrame(projection, network, settings)
        positions = earth.to_positions(network.points.coordinates[control])
        expected = grid_scale(earth, positions)
        if settings.frame == "plane":
            advice = tr("If the distances were measured on the ground, say so under “Values are” (--frame ground).")
        else:
            scale *= 1 + (earth.heights(positions).mean() + earth.geoid_height) / earth.radius
            expected, advice = (
                1 / expected,
                tr("If the distances are already on the grid, say so under “Values are” (--frame plane)."),
            )
        if abs(scale - 1) > noise and abs(scale - expected) < max(noise, 0.3 * abs(expected - 1)):
            return text.format(ppm=(scale - 1) * 1e6) + advice
    if max(noise, 1e-5) < abs(scale - 1) < 2e-3:
        return text.format(ppm=(scale - 1) * 1e6) + tr(
            "Check the points' CRS and heights, or estimate a distance scale."
        )
    return ""


def result_hints(result: Result) -> list[Finding]:
    return [*_height_hints(result), *_area_hints(result), *_weak_points(result)]


def _height_hints(result: Result) -> list[Finding]:
    frame, rows = result.frame, result.solution.observations
    if not isinstance(frame, EllipsoidFrame) or result.settings.project_height is not None or result.planned:
        return []
    flat = (rows.kind == Kind.DISTANCE) & np.isnan(result.solution.estimate.positions[rows.ends[:2], 2]).any(axis=0)
    if not flat.any():
        return []
    text = tr(
        "No project height is given, so points without a height are taken at {height:.0f} {unit}. Each 100 m that this is off "
        "costs 16 ppm, or {cost:.1f} mm on the longest distance. Set the project height.",
        height=frame.project_height / frame.metres[2],
        unit=result.network.units.height,
        cost=rows.value[flat].max() * 1e5 / frame.radius,
    )
    return [Finding("project_height", text)]


def _area_hints(result: Result) -> list[Finding]:
    frame = result.frame
    if not isinstance(frame, EllipsoidFrame):
        return []
    sample = result.drawn[np.isfinite(result.drawn[:, 0])][:100]
    if frame.projection.covers(sample).any():
        return []
    text = tr(
        "The points lie outside the area of {crs}, so its scale may be wrong for them. For local coordinates choose “already on the grid, or local”.",
        crs=frame.projection.name,
    )
    if frame.projection.covers(sample[:, ::-1]).all():
        text += " " + tr("East and north look swapped.")
    return [Finding("outside_crs", text)]


def _weak_points(result: Result) -> list[Finding]:
    ends = result.solution.observations.ends
    reach = np.zeros(len(result.positions))
    lengths = np.nan_to_num(np.hypot(*(result.positions[ends[0], :2] - result.positions[ends[1], :2]).T))
    for end in ends[:2]:
        reach[end] = np.maximum(reach[end], lengths)
    spread = np.sqrt(np.abs(np.nansum(np.einsum("nii->ni", result.cofactors), axis=1)))
    names = result.network.names((reach > 0) & (spread > np.maximum(0.05 * reach, 1)))
    text = tr(
        "{names} are barely determined: their errors are too large for the ellipses to describe. Add sights from another side."
    )
    return [Finding("weak", text.format(names=listing(names)), names)] if names else []
