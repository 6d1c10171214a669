"""The jobs of the open project: which is the present one, and keeping each stored."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ..layers import groups
from ..layers.geopackage_contents import is_in_use
from ..layers.local_grid import suit_map_to
from ..layers.origins import layers_from, reconnect
from ..tasks import Queue
from . import places, result_layers, store
from .job import Job
from .opening import follow_file
from .presets import precision_in
from .project_entry import has_entry, read_entry, write_entry
from .record import NEW_JOB, JobRecord
from .runs import COMPARED, LATEST, LastRun, Run
from .watching import Watcher

PAUSE_MS = 400  # a setting that is stepped through is written once


class Jobs(QObject):
    """There is always a `present` job. It is `listed` once it has a layer."""

    listing_changed = pyqtSignal()
    leaving = pyqtSignal()  # the present job is about to be another
    present_changed = pyqtSignal()
    edited = pyqtSignal()  # the record of the present job
    result_changed = pyqtSignal()  # the present job's run, or whether that is current
    warned = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.listed: list[Job] = []
        self.present = Job()
        self.watcher = Watcher(self)
        self.writer = Queue(self)
        self._unwritten: list[Job] = []
        self._is_entry_readable = True
        self._project_file = ""  # as it was read or last saved
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._write_records)
        self.watcher.judged.connect(self._tell_of_result)
        for queue in (self.writer, self.watcher.queue):
            queue.failed.connect(lambda error: self.warned.emit(str(error)))
        project = QgsProject.instance()
        self._connections = [
            (project.layerLoaded, self._recover_files),
            (project.readProject, self.restore),
            (project.cleared, self.restore),
            (project.writeProject, self._save_with_project),
            (project.layersRemoved, self._layers_removed),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    @property
    def settled(self) -> bool:
        return self.watcher.settled and not self._unwritten and not self.writer.waiting

    def unused_name(self, name: str, job: Job | None = None) -> str:
        taken = {each.name for each in self.listed if each is not job}
        names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        return next(each for each in names if each not in taken)

    def unused_path(self, name: str) -> Path:
        return places.unused_path(name, [job.path for job in self.listed])

    def new_record(self, name: str) -> JobRecord:
        """It takes the settings that were chosen before there was a job, and else only the instrument."""
        settings = self.present.record.settings
        if self.present in self.listed:
            settings = {**asdict(NEW_JOB), **precision_in(settings)}
        return JobRecord(name, settings=dict(settings))

    def rename(self, job: Job, name: str) -> None:
        """With the layers and the group that are called after it."""
        former, job.record.name = job.name, self.unused_name(name, job)
        for layer in filter(job.own_table, job.layers()):
            layer_name = job.name.join(layer.name().rsplit(former, 1))
            job.record.monitoring.rename(layer.name(), layer_name)
            layer.setName(layer_name)
            node = QgsProject.instance().layerTreeRoot().findLayer(layer)
            if node is not None and node.parent().name() == former:
                node.parent().setName(job.name)
        result_layers.name_group(job)
        self.note_change(job)
        self.listing_changed.emit()

    def prepare_for_result(self, job: Job, crs: QgsCoordinateReferenceSystem) -> None:
        """The job needs a place for it, and the map a CRS that can show it."""
        if job.path is None or not (job.path.exists() or os.access(job.path.parent, os.W_OK)):
            job.path = self.unused_path(job.name)
        self.suit_map(job, crs)

    def suit_map(self, job: Job, crs: QgsCoordinateReferenceSystem, is_alone: bool = False) -> None:
        settings = job.record.chosen_settings()
        suit_map_to(crs, settings.coordinate_unit or settings.length_unit, is_alone)

    def add(self, job: Job) -> None:
        job.record.name = self.unused_name(job.name)
        self.listed.append(job)
        self.listing_changed.emit()
        self.choose(job)

    def choose(self, job: Job) -> None:
        if job is not self.present:
            self.leaving.emit()
            self.present = job
        self.watcher.watch(self.listed)
        self._write_entry()
        self.present_changed.emit()

    def remove(self, job: Job) -> None:
        """With the layers of its GeoPackage, which itself stays."""
        self.flush()
        project = QgsProject.instance()
        self.listed.remove(job)
        self.listing_changed.emit()
        self.choose(next(iter(self.listed), Job()) if job is self.present else self.present)
        groups.remove_with_groups([layer for own in layers_from(job.path, project).values() for layer in own])

    def note_change(self, job: Job | None = None) -> None:
        """Call it after any change to a record."""
        job = job or self.present
        job.record.revision += 1
        job.describe_layers()
        if job not in self.listed and job.layers():
            job.record.name = self.unused_name(job.name or job.layers()[0].name())
            self.listed.append(job)
            self.listing_changed.emit()
        if job not in self._unwritten:
            self._unwritten.append(job)
        self._pause.start(PAUSE_MS)
        self.watcher.watch(self.listed)
        self.watcher.look_at(job)
        self._is_entry_readable = True
        self._write_entry()
        if job is self.present:
            self.edited.emit()

    def load_run(self, job: Job, is_new: bool) -> None:
        """In the background. With `is_new`, the project gets its layers."""
        path = job.path

        def work() -> dict[str, Run]:
            prefixes = [LATEST, COMPARED, *(each.prefix for each in job.record.kept if is_new)]
            runs = {prefix: None if path is None else self._read_run(path, prefix) for prefix in prefixes}
            return {prefix: run for prefix, run in runs.items() if run is not None}

        def finish(runs: dict[str, Run]) -> None:
            for kept in job.record.kept:
                if kept.prefix in runs:
                    result_layers.show_kept(job, kept, runs[kept.prefix], like_the_latest=False)
            stored = [last for last in (job.adjusted, job.compared) if last.prefix in runs and last.run is None]
            with _leaving_the_project_saved():
                for last in sorted(stored, key=lambda each: runs[each.prefix].time):  # the later ends up in front
                    self._show_loaded(job, last, runs[last.prefix], is_new)

        self.watcher.queue.add(work, finish, cancelled=lambda: job not in self.listed)

    def _read_run(self, path: Path, prefix: str) -> Run | None:
        """One that is damaged does not keep the others away."""
        try:
            return store.read_run(path, prefix)
        except TrigpointError as error:
            self.warned.emit(str(error))
            return None

    def _show_loaded(self, job: Job, last: LastRun, run: Run, is_new: bool) -> None:
        last.run = run
        self.watcher.look_at(job, at_once=True)
        for _step in result_layers.show_in_steps(job, last, run, is_new):
            continue
        if is_new:
            result_layers.bring_to_front(job, last)
        self._tell_of_result(job)

    def _tell_of_result(self, job: Job) -> None:
        if job is self.present:
            self.result_changed.emit()

    def _write_entry(self) -> None:
        """At each change, since Processing reads it. A project that never used Trigpoint gets nothing."""
        project, present = QgsProject.instance(), self.present
        is_worth_keeping = present in self.listed or present.record.chosen_settings() != NEW_JOB
        others = [job for job in self.listed if job is not present]
        if self._is_entry_readable and (is_worth_keeping or others or has_entry(project)):
            write_entry(project, [present, *others])

    def _write_records(self) -> None:
        unwritten, self._unwritten = self._unwritten, []
        for job in unwritten:
            self.write_record(job)

    def write_record(self, job: Job, with_styles: bool = False) -> None:
        """A job on the user's own layers gets its file only with its first result."""
        record = job.record.to_json()
        styles = result_layers.present_styles(job) if with_styles else None

        def work() -> None:
            if job.path is not None and is_in_use(job.path):
                store.write_record(job.path, record, styles)

        self.writer.add(work, lambda _nothing: reconnect(job.path, QgsProject.instance()))

    def flush(self) -> None:
        self._write_records()
        self.writer.wait()

    def _save_with_project(self) -> None:
        self.flush()
        project_file = QgsProject.instance().absoluteFilePath()
        for job in self.listed:
            former_crs = job.record.crs
            job.describe_layers()
            job.record.revision += job.record.crs != former_crs
            if places.is_temporary(job.path):
                self._give_place(job)
            elif job.path is not None and self._project_file not in ("", project_file):
                text = tr(
                    "This project shares {name} with {other}, so a change to the job changes both. "
                    "For a variant, first choose “Go on in a copy” under “…” beside the job."
                )
                self.warned.emit(text.format(name=job.path.name, other=Path(self._project_file).name))
            self.write_record(job, with_styles=True)
        self.writer.wait()
        self._project_file = project_file
        self._write_entry()
        self.listing_changed.emit()

    def go_on_in_a_copy(self, job: Job) -> None:
        """Beside the project. The former file stays as it is."""
        self.flush()
        places.move_beside_project(job, [each.path for each in self.listed])
        self.note_change(job)
        self.listing_changed.emit()

    def _give_place(self, job: Job) -> None:
        advice = tr("The job {name} is still temporary, and ends with QGIS. Choose “Save a copy”.", name=job.name)
        if places.project_folder() is None:
            self.warned.emit(advice)
            return
        try:
            places.move_beside_project(job, [each.path for each in self.listed])
        except TrigpointError as error:
            self.warned.emit(f"{error} {advice}")

    def _recover_files(self, loaded: int, _total: int) -> None:
        """Before QGIS opens their layers."""
        if loaded == 0:
            with contextlib.suppress(TrigpointError):  # `restore` tells of it
                for job in read_entry(QgsProject.instance()).jobs:
                    if job.path is not None:
                        store.recover(job.path)

    def restore(self) -> None:
        """From the project. An entry that cannot be read stays in it until the user changes something."""
        self.flush()
        self.leaving.emit()
        self.listed, self.present = [], Job()
        self._project_file = QgsProject.instance().absoluteFilePath()
        self._is_entry_readable = True
        try:
            self._take_entry()
        except TrigpointError as error:
            self._is_entry_readable = False
            self.warned.emit(str(error))
        self.watcher.watch(self.listed)
        self.listing_changed.emit()
        self.present_changed.emit()

    def _take_entry(self) -> None:
        entry = read_entry(QgsProject.instance())
        self.present = next(iter(entry.jobs), self.present)
        self.listed = sorted((job for job in entry.jobs if any(each.layer_id for each in job.record.layers)), key=_name)
        for job in self.listed:
            try:
                if warning := follow_file(job):
                    self.warned.emit(warning)
            except TrigpointError as error:
                job.path = None  # so that nothing is written over what could not be read
                self.warned.emit(str(error))
            job.describe_layers()
            if entry.is_migrated:
                result_layers.take_over_first_release(job)
            if lost := job.take_over_ticks():
                text = tr("{count} observations that were ticked as off are no longer found. Look at the suspects.")
                self.warned.emit(text.format(count=len(lost)))
            self.load_run(job, is_new=False)

    def _layers_removed(self) -> None:
        """Later, since the whole project may be on its way out."""
        QTimer.singleShot(0, self._drop_emptied_jobs)

    def _drop_emptied_jobs(self) -> None:
        for job in list(self.listed):
            if job.layers() or any(result_layers.result_layers(job, prefix) for prefix in (LATEST, COMPARED)):
                self.watcher.look_at(job)
            elif any(each.layer_id for each in job.record.layers):
                self.remove(job)

    def shut_down(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self.flush()
        self.listed = []
        self.watcher.shut_down()
        self.writer.shut_down()


def _name(job: Job) -> str:
    return job.name.casefold()


@contextlib.contextmanager
def _leaving_the_project_saved() -> Iterator[None]:
    """Showing what it stored already is no change to it."""
    project = QgsProject.instance()
    was_dirty = project.isDirty()
    yield
    project.setDirty(was_dirty)
