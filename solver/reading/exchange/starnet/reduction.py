"""A local job's values, reduced to its plane as STAR*NET does it. With a CRS the adjustment does that itself."""

from __future__ import annotations

import math
import statistics

from ....language import tr
from ....network.model import LENGTH, Kind
from ....network.units import METRES
from ....progress import checkpoint
from .job import Job, Row
from .project import HEIGHTS, Project
from .sights import Sights

FLAT_EARTH = 1.0  # the k at which a line of sight follows the earth's curvature


def without_curvature(zenith: float, run: float, refraction: float, radius: float) -> float:
    """The zenith angle that gives the same height difference on a flat earth: less (1 − k)·s / 2R."""
    return abs(zenith - (1 - refraction) * run / (2 * radius))


def reduce_to_plane(job: Job, project: Project, sights: Sights) -> float:
    """Gives the factor of the lengths. With a common elevation, that is the middle one."""
    curved, scales = 0, []
    for row in job.rows:
        checkpoint()
        if row.kind == Kind.ZENITH:
            job.rely_on(row.options, "refraction")
        if row.kind == Kind.ZENITH and row.options.refraction != FLAT_EARTH:
            shape = sights.shape(row)
            row.value = without_curvature(row.value, shape.slope * shape.level, row.options.refraction, project.radius)
            curved += 1
        if row.kind in (*LENGTH, Kind.ZENITH):
            scales.append(_scale(row, project, sights))
            _stretch(row, scales[-1], sights)
    if curved:
        text = tr(
            "{count} zenith angles are corrected for curvature and refraction, as the job is adjusted in a plane."
        )
        job.note(text.format(count=curved))
    if not any(row.kind in LENGTH for row in job.rows):
        return 1.0
    _note_scale(job, project)
    return statistics.median(scales)


def _scale(row: Row, project: Project, sights: Sights) -> float:
    if project.common_height is None:
        return project.scale
    height = (sights.height(row.station, project.height) + sights.height(row.target, project.height)) / 2
    return (project.radius + project.common_height) / (project.radius + max(height, HEIGHTS[0]))


def _stretch(row: Row, scale: float, sights: Sights) -> None:
    """The level part of a sight is scaled, and its height difference stays."""
    if scale == 1:
        return
    if row.kind == Kind.DISTANCE:
        row.value *= scale
    elif row.kind == Kind.ZENITH:
        row.value = math.atan2(scale * math.sin(row.value), math.cos(row.value))
    else:
        shape = sights.shape(row)
        row.value *= math.hypot(scale * shape.level, shape.upright)


def _note_scale(job: Job, project: Project) -> None:
    unit = project.options.length_unit
    if project.common_height is not None:
        text = tr(
            "distances are reduced to the common elevation {height:.3f} {unit}. Check that the project's datum scheme says so."
        )
        job.warn(text.format(height=project.common_height / METRES[unit], unit=unit))
    elif project.scale != 1:
        job.note(tr("horizontal lengths are multiplied by the project's scale factor {scale}.", scale=project.scale))
