"""Where a job's GeoPackage lies: beside the project, or in QGIS's temporary folder until the project has a place."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Collection
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProject

from ...solver.writing.files import FileSet
from ..layers.origins import layers_from, point_at
from ..layers.transactions import copy_database
from ..layers.turns import turn_on_disk
from .job import Job

LONGEST_STEM = 60  # letters; Windows limits a whole path to 260


def _temporary_folder() -> Path:
    return Path(QgsProcessingUtils.tempFolder())


def is_temporary(path: Path | None) -> bool:
    return path is not None and _temporary_folder() in path.parents


def project_folder() -> Path | None:
    """None for a project that is not saved, or not in a folder that can be written to."""
    folder = QgsProject.instance().absolutePath()
    return Path(folder) if folder and os.access(folder, os.W_OK) else None


def file_stem(name: str) -> str:
    return re.sub(r"[^\w (),'.-]+", "_", name)[:LONGEST_STEM].strip(" _.") or "job"


def unused_path(name: str, taken: Collection[Path | None] = ()) -> Path:
    folder, stem = project_folder() or _temporary_folder(), file_stem(name)
    stems = itertools.chain([stem], (f"{stem} {number}" for number in itertools.count(2)))
    paths = (folder / f"{each}.gpkg" for each in stems)
    return next(path for path in paths if not os.path.lexists(path) and path not in taken)


def move_beside_project(job: Job, taken: Collection[Path | None]) -> None:
    """Its layers keep their ids and styles."""
    former, path = job.path, unused_path(job.name, taken)
    with turn_on_disk():
        if former is not None and former.exists():
            with FileSet() as files, files.writing(path, owns_companions=True) as new:
                copy_database(former, new)
        job.path = path
    for table, layers in layers_from(former, QgsProject.instance()).items():
        for layer in layers:
            point_at(layer, path, table)
