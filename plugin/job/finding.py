"""Finding the job that layers belong to, for the doors other than the dock."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsProject

from ..layers.reading import Snapshot
from .project_entry import read_entry
from .record import JobRecord
from .store import read_record


def record_for(observations: Sequence[Snapshot], project: QgsProject | None) -> JobRecord | None:
    """The project's job that has one of these layers, its present one first; else the job in their GeoPackage."""
    layer_ids = {each.layer_id for each in observations} - {""}
    for job in [] if project is None else read_entry(project).jobs:
        if layer_ids & {each.layer_id for each in job.record.layers[1:]}:
            job.take_over_ticks()
            stored = None if job.path is None else read_record(job.path)
            return (
                stored
                if stored and stored.id == job.record.id and stored.revision > job.record.revision
                else job.record
            )
    for snapshot in observations:
        record = read_record(Path(snapshot.path)) if snapshot.path.lower().endswith(".gpkg") else None
        if record is not None and _is_among(snapshot, record):
            return record
    return None


def _is_among(snapshot: Snapshot, record: JobRecord) -> bool:
    return any(each.table and each.table == place.layer for each in record.layers for place in snapshot.places)
