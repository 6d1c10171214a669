"""A STAR*NET project, or data files without one, as a network."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ....errors import TrigpointError
from ....geometry.projection import projection_of
from ....language import tr
from ....network.model import Kind, Network, Observations, Origin, SourceFile
from ....network.settings import Settings
from ....network.units import Units
from ....progress import checkpoint
from ...files import Source
from ..columns import as_columns
from . import earth, remarks, selection
from .azimuth_marks import settle_azimuth_marks
from .data_files import DataFiles
from .job import Job
from .options import Options
from .project import Project, is_project, read_project
from .recognition import is_data
from .reduction import reduce_to_plane
from .sights import Sights
from .stations import build_points
from .vectors import weigh_vectors
from .weights import weigh


def is_starnet(source: Source) -> bool:
    try:
        lines = source.lines
    except TrigpointError:  # the reader of tables says what is wrong with it
        return False
    return is_project(lines) or is_data(lines)


def starnet_crs(source: Source) -> str:
    """That of a grid project whose grid is known by its name."""
    if not is_project(source.lines):
        return ""
    project = read_project(source.lines, Job(files=[SourceFile(source.name, "")]), Options())
    return earth.crs_named(project.grid_name) if project.is_grid else ""


def read_starnet(source: Source) -> Network:
    return read_job([source])


def read_job(sources: Sequence[Source]) -> Network:
    """A project, with or without its own data files beside it; or data files, in their order."""
    checkpoint("reading")
    projects = [each for each in sources if is_project(each.lines)]
    if len(projects) > 1:
        text = tr("{name} and {other} are two projects. Give one of them.")
        raise TrigpointError(text.format(name=projects[0].name, other=projects[1].name))
    job, settings = Job(), sources[0].settings
    if projects:
        project = _read_project_files(job, projects[0], [each for each in sources if each is not projects[0]])
    else:
        project = _read_data_files(job, sources)
    _require_no_faults(job)
    selection.turn_to_face_one(job)
    selection.keep_what_the_job_adjusts(job, project.radius)
    selection.settle_side_shots(job)
    settle_azimuth_marks(job, earth.is_on_ellipsoid(job, settings))
    if projects:
        earth.check_frame(job, project, settings)
        remarks.note_weights(job, project)
    network = _network(job, project, settings, _units(job, project, sources[0], bool(projects)))
    # STAR*NET enlarges its ellipses only where the fit fails its test.
    return replace(network, sigma="tested") if projects else network


def _require_no_faults(job: Job) -> None:
    if job.faults:
        raise TrigpointError(job.faults)


def _assumed_options(source: Source) -> Options:
    settings = source.settings
    return Options(
        length_unit=source.length_unit or "m",
        angle_unit=settings.angle_unit,
        north_first=settings.xy_order != "en",
        three_dimensional=False,
        refraction=settings.refraction,
    )


def _read_project_files(job: Job, source: Source, others: Sequence[Source]) -> Project:
    job.files.append(source.as_file())
    project = read_project(source.lines, job, _assumed_options(source))
    if not project.files:
        job.fault(None, tr("the project has no data file that is ticked. Tick one in STAR*NET."))
    _require_no_faults(job)
    project = earth.with_chosen_settings(project, job, source.settings)
    earth.settle_crs(job, project, source.crs)
    files = DataFiles(job, project, project.options)
    for listed in project.files:
        files.read_listed(listed, source)
    _require_no_faults(job)
    read = {each.checksum for each in job.files}
    for other in others:
        if other.as_file().checksum not in read:
            text = tr("{name} is not among the ticked data files of {project}. Add it to the project, or leave it out.")
            raise TrigpointError(text.format(name=other.name, project=source.name))
    return project


def _read_data_files(job: Job, sources: Sequence[Source]) -> Project:
    project = Project(_assumed_options(sources[0]), geoid_height=sources[0].settings.geoid_height)
    earth.settle_crs(job, project, sources[0].crs)
    files = DataFiles(job, None, project.options)
    for source in sources:
        if not files.has_read(source):  # an earlier one may have included it
            files.read_given(source)
    return project


def _units(job: Job, project: Project, source: Source, has_project: bool) -> Units:
    """Without a project, the user's choice holds, and else the unit of the first data line."""
    options = project.options if has_project else job.first_options or project.options
    length = options.length_unit if has_project else source.settings.length_unit or options.length_unit
    coordinate = projection_of(job.crs).unit if job.crs else length
    if coordinate != length and job.kind != "LEV":
        text = tr("coordinates are converted from {unit} to the CRS's {other}. Heights stay in {unit}.")
        job.note(text.format(unit=length, other=coordinate), "crs_unit")
    return Units(coordinate, length, length, source.settings.angle_unit or options.angle_unit or "dms")


def _network(job: Job, project: Project, settings: Settings, units: Units) -> Network:
    on_ellipsoid = earth.is_on_ellipsoid(job, settings)
    if job.vectors and not on_ellipsoid:
        text = tr("vectors are on the earth's axes. Give the job's CRS (--crs), with values measured on the ground.")
        job.fault(job.vectors[0].rows[0].place, text)
    network = Network(build_points(job, units, project.geoid_height * on_ellipsoid), Observations.join([]), units=units)
    _require_no_faults(job)
    if on_ellipsoid and project.is_grid and job.kind != "LEV":
        points = earth.with_project_earth(network.points, job, project, settings, units.height)
        network = replace(network, points=points)
    network = replace(network, crs=job.crs, observations=_observations(job, settings, on_ellipsoid))
    sights = Sights(job.rows, network, settings)
    weigh(job, sights)
    correlations = weigh_vectors(job, sights)
    _require_no_faults(job)
    scale = 1.0 if on_ellipsoid else reduce_to_plane(job, project, sights)
    remarks.note_assumptions(job, project.options)
    remarks.note_unread(job)
    return replace(
        network,
        observations=_observations(job, settings, on_ellipsoid),
        correlations=correlations,
        point_source=job.files[0].name,
        sources=tuple(each.name for each in job.files),
        files=tuple(job.files),
        notes=tuple(job.notes),
        applied_scale=scale,
        reasons={Origin(*row.place, int(row.kind)): row.reason for row in job.rows if row.reason},
    )


def _observations(job: Job, settings: Settings, on_ellipsoid: bool) -> Observations:
    rows = job.rows
    refraction = [math.nan] * len(rows)
    for place, row in enumerate(rows):
        if on_ellipsoid and row.kind == Kind.ZENITH:
            job.rely_on(row.options, "refraction")
            if row.options.refraction != settings.refraction:
                refraction[place] = row.options.refraction
    return as_columns(
        rows,
        job.stations,
        refraction=refraction,
        source=[row.place.source for row in rows],
        row=[row.place.line for row in rows],
    )
