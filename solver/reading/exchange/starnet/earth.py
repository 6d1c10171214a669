"""Where on earth a job lies: its CRS, and whether the project's values hold or the settings'."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ....errors import TrigpointError
from ....geometry.projection import projection_of
from ....language import tr
from ....network.model import LENGTH, Kind, Points
from ....network.settings import Settings
from ....network.units import ARC_SECOND, METRES
from .job import Job
from .project import Project
from .words import quoted

_USUAL = Settings()
_UTM = re.compile(r"(UTM27|UTM83|UTM84|UTM83/CSRS)-(\d\d?)([NS]?)")
_CSRS_ZONES = dict(
    zip(range(7, 23), (3154, 3155, 3156, 3157, 2955, 2956, 2957, 3158, 3159, 3160, 2958, 2959, 2960, 2961, 2962, 3761))
)
# STAR*NET's names of grids, by their datum and hemisphere: the EPSG code of each zone.
_UTM_CODES = {
    ("UTM27", ""): {zone: 26700 + zone for zone in range(1, 23)},
    ("UTM83", ""): {zone: 26900 + zone for zone in range(1, 24)},
    ("UTM83/CSRS", "N"): _CSRS_ZONES,
    ("UTM84", "N"): {zone: 32600 + zone for zone in range(1, 61)},
    ("UTM84", "S"): {zone: 32700 + zone for zone in range(1, 61)},
}
_NAMED_CODES = {"NEWBRUNSWICK83": 2953}


def crs_named(name: str) -> str:
    """Empty where the name does not tell."""
    code = _NAMED_CODES.get(name.upper())
    if match := _UTM.fullmatch(name.upper()):
        code = _UTM_CODES.get((match[1], match[3]), {}).get(int(match[2]))
    return f"EPSG:{code}" if code else ""


def settle_crs(job: Job, project: Project, chosen: str) -> None:
    job.crs = chosen
    if project.is_grid and job.kind != "LEV":
        job.crs = chosen or crs_named(project.grid_name)
        if not job.crs:
            text = tr("{name} is a job on the grid {grid}. Give the CRS of that grid (--crs).")
            raise TrigpointError(text.format(name=job.files[0].name, grid=quoted(project.grid_name)))
        text = tr("the project's grid {grid} is taken to be {crs}.")
        job.note(text.format(grid=quoted(project.grid_name), crs=projection_of(job.crs).name))
    if job.crs and (projection_of(job.crs).geographic or projection_of(job.crs).axes != ((1, 0), (0, 1))):
        raise TrigpointError(
            tr(
                "A STAR*NET job is read as north and east on a grid, and this CRS has other axes. Choose a projected one."
            )
        )


def is_on_ellipsoid(job: Job, settings: Settings) -> bool:
    return bool(job.crs) and settings.frame == "ground" and projection_of(job.crs).on_earth


def with_chosen_settings(project: Project, job: Job, settings: Settings) -> Project:
    """A setting that the user changed holds against the project."""

    def overrule(what: str, chosen: float, own: float) -> None:
        text = tr("the setting {what} holds: {chosen:g}, and not the project's {own:g}.")
        job.note(text.format(what=quoted(what), chosen=chosen, own=own))

    if settings.refraction != _USUAL.refraction:
        overrule(tr("Refraction coefficient"), settings.refraction, project.options.refraction)
        project = replace(project, options=project.options.stating({"refraction": settings.refraction}))
    if settings.geoid_height != _USUAL.geoid_height:
        overrule(tr("Geoid height"), settings.geoid_height, project.geoid_height)
        project = replace(project, geoid_height=settings.geoid_height)
    if settings.project_height is not None:
        metres = METRES[project.options.length_unit]
        overrule(tr("Project height"), settings.project_height, project.height / metres)
        project = replace(project, height=settings.project_height * metres)
    return project


def check_frame(job: Job, project: Project, settings: Settings) -> None:
    """What the project asks of the earth, and the adjustment will not do."""
    if not is_on_ellipsoid(job, settings):
        if project.is_grid and job.kind != "LEV":
            job.fault(
                None, tr("a grid job has ground values. Choose “measured on the ground”, and a CRS on the earth.")
            )
        return
    if not project.is_grid and any(row.kind in LENGTH for row in job.rows):
        text = tr(
            "the project is local, but with a CRS its values are reduced to that grid, in place of the project's own scale. "
            "For STAR*NET's result, leave the CRS out or choose “already on the grid, or local”."
        )
        job.note(text, "other_frame")
    if project.is_grid and project.models_deflection and _feels_deflection(job) and not settings.deflections:
        text = tr(
            "the project takes deflections of the vertical from a model, which is not read. "
            "Take them from a geoid grid's slope (--deflections), or switch the model off."
        )
        job.fault(None, text)
    if project.transforms_vectors and job.vectors:
        _check_vector_frame(job, settings)
    if project.is_grid and project.models_geoid:
        text = tr(
            "the project takes geoid heights from a model, which is not read. Choose a geoid grid or give the geoid height, "
            "or heights and lengths will differ from STAR*NET's."
        )
        job.warn(text)


def _check_vector_frame(job: Job, settings: Settings) -> None:
    if settings.estimate_gnss_frame:
        job.warn(
            tr("one scale and three rotations are estimated, whichever of them the project's GPS options ask for.")
        )
        return
    text = tr(
        "the project has GPS transformations. Estimate the GNSS frame (--estimate-gnss-frame), or switch them off."
    )
    job.fault(None, text)


def _feels_deflection(job: Job) -> bool:
    return any(row.kind in (Kind.DIRECTION, Kind.ANGLE, Kind.ZENITH) for row in job.rows)


def with_project_earth(points: Points, job: Job, project: Project, settings: Settings, unit: str) -> Points:
    """For a grid job. What the settings give stays with them."""
    if project.geoid_height != settings.geoid_height and not project.models_geoid:
        points = replace(points, geoid_height=np.full(len(points), project.geoid_height))
        job.note(tr("the project's geoid height of {height:g} m holds at all points.", height=project.geoid_height))
    if any(project.deflection) and _feels_deflection(job) and not settings.deflections:
        points = replace(points, deflection=np.tile(project.deflection, (len(points), 1)))
        east, north = (each / ARC_SECOND for each in project.deflection)
        text = tr("the project's deflection of the vertical holds at all points: ξ = {north:g}″, η = {east:g}″.")
        job.note(text.format(north=north, east=east))
    lacking = np.isnan(points.coordinates[:, 2])
    if job.kind == "2D" and settings.project_height is None and lacking.any():
        height = project.height / METRES[unit]
        points.coordinates[lacking, 2] = height
        text = tr("points without a height are put at the project elevation of {height:.3f} {unit}, to reduce lengths.")
        job.note(text.format(height=height, unit=unit))
    return points
