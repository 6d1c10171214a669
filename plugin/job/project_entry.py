"""The jobs as a project stores them: a copy of each record, and the way to its GeoPackage."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProject

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import Settings
from .job import Job, Tick
from .record import JobLayer, JobRecord, require_known_format

FORMAT = 2
_SCOPE, _KEY = "trigpoint", "dock"


class Entry(NamedTuple):
    """The present job comes first. `is_migrated` says that release 0.1.0 saved the project."""

    jobs: list[Job]
    is_migrated: bool = False


def _stored_text(project: QgsProject) -> str:
    text, _found = project.readEntry(_SCOPE, _KEY)
    return text


def has_entry(project: QgsProject) -> bool:
    return bool(_stored_text(project))


def write_entry(project: QgsProject, jobs: Sequence[Job]) -> None:
    stored = [
        {
            "key": job.key,
            "path": "" if job.path is None else project.writePath(job.path.as_posix()),
            "geoid": job.geoid_id,
            "ticks": job.ticks,
            "record": json.loads(job.record.to_json()),
        }
        for job in jobs
    ]
    text = json.dumps({"format": FORMAT, "jobs": stored})
    if text != _stored_text(project):
        project.writeEntry(_SCOPE, _KEY, text)


def read_entry(project: QgsProject) -> Entry:
    """What a later version added is passed over."""
    text = _stored_text(project)
    if not text:
        return Entry([])
    try:
        stored = json.loads(text)
        require_known_format(stored.get("format", 1), FORMAT, tr("This project"))
        if stored.get("format", 1) == 1:
            return Entry([_from_first_format(project, stored)], is_migrated=True)
        return Entry([_job(project, each) for each in stored["jobs"]])
    except (ValueError, TypeError, KeyError, AttributeError):
        raise TrigpointError(tr("The Trigpoint settings in this project are damaged. Choose them again.")) from None


def _job(project: QgsProject, stored: Mapping[str, Any]) -> Job:
    record = JobRecord.from_json(json.dumps(stored["record"]), tr("this project"))
    job = Job(record, Path(project.readPath(stored["path"])) if stored["path"] else None, stored["key"])
    job.geoid_id = stored["geoid"]
    job.ticks = [Tick(*each) for each in stored["ticks"]]
    return job


def _from_first_format(project: QgsProject, stored: Mapping[str, Any]) -> Job:
    """It had one network, whose layers may have left the project since."""
    record = JobRecord(project.baseName() or tr("Network"))
    if stored.get("settings"):
        record.settings = {**asdict(Settings()), **stored["settings"]}
        record.chosen_settings()
    mappings = stored.get("mappings", {})
    points = stored.get("points") if project.mapLayer(stored.get("points") or "") else ""
    observations = [each for each in stored.get("observations", []) if project.mapLayer(each)]
    record.layers = [JobLayer(each or "", "", "", dict(mappings.get(each, {}))) for each in (points, *observations)]
    job = Job(record)
    job.choose_geoid(project.mapLayer(stored.get("geoid") or ""))
    job.ticks = [Tick(*each) for each in stored.get("off", ()) if len(each) == len(Tick._fields)]
    return job
