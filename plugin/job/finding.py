"""Finding the job that layers belong to, for the doors other than the dock."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsProject

from ...solver.writing.places import overlap
from ..layers.origins import places_of
from ..layers.reading import Snapshot
from .job import Job
from .project_entry import read_entry
from .record import JobRecord
from .store import read_record


def record_for(observations: Sequence[Snapshot], project: QgsProject | None) -> JobRecord | None:
    """The project's job that has one of these layers, its present one first; else the job in their GeoPackage."""
    jobs = [] if project is None else read_entry(project).jobs
    layer_ids = {each.layer_id for each in observations} - {""}
    by_layer = [job for job in jobs if layer_ids & {each.layer_id for each in job.record.layers[1:]}]
    by_data = [job for job in jobs if _reads_any(job, observations)]  # a duplicate of the layer, or its path
    job = next(iter(by_layer or by_data), None)
    if job is not None:
        job.take_over_ticks()
        stored = None if job.path is None else read_record(job.path)
        return stored if stored and stored.id == job.record.id and stored.revision > job.record.revision else job.record
    for snapshot in observations:
        record = read_record(Path(snapshot.path)) if snapshot.path.lower().endswith(".gpkg") else None
        if record is not None and _is_among(snapshot, record):
            return record
    return None


def _reads_any(job: Job, observations: Sequence[Snapshot]) -> bool:
    own = places_of(job.observation_layers())
    return any(overlap(place, other) for each in observations for place in each.places[:1] for other in own)


def _is_among(snapshot: Snapshot, record: JobRecord) -> bool:
    return any(each.table and each.table == place.layer for each in record.layers for place in snapshot.places)
