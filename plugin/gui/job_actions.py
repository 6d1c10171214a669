"""What can be done with a job as a whole."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.reading.instruments import rows_by
from ...solver.report.blocks import DOUBTFUL, GOOD
from ...solver.writing.places import Place, overlap
from ..compat import real_crs
from ..job import result_layers
from ..job.job import Job
from ..job.opening import bring_back, opened_job
from ..job.packing import packing_work
from ..job.places import file_stem, is_temporary
from ..layers import groups
from ..layers.origins import layers_from
from .dialogs import ask_for_path, usual_folder
from .files_dialog import FilesDialog
from .widgets import ask, ask_for_text
from .workspace import Workspace
from .zooming import bring_into_view, zoom_to_layer


class JobActions:
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._parent = parent

    def choose(self, job: Job) -> None:
        self._workspace.message_bar.clear()
        self._jobs.choose(job)
        if run := job.run or job.compared.run:
            bring_into_view(self._workspace, run.places, result_layers.crs_of(run))
        elif job.point_layer() is not None:
            zoom_to_layer(self._workspace, job.point_layer())

    def start_empty(self) -> None:
        self._jobs.choose(Job(self._jobs.new_record("")))

    def ask_to_open(self) -> None:
        path, _filter = QFileDialog.getOpenFileName(self._parent, tr("Open job"), usual_folder(), "GeoPackage (*.gpkg)")
        if path:
            self.open(Path(path))

    def open(self, path: Path) -> None:
        for job in self._jobs.listed:
            if job.path is not None and overlap(Place(job.path), Place(path)):
                self._jobs.flush()
                bring_back(job, job.path)
                self._jobs.note_change(job)
                self.choose(job)
                return
        is_alone = not QgsProject.instance().count()
        job = opened_job(path)
        self._jobs.add(job)
        self._jobs.load_run(job, is_new=True)
        points = job.layers()[0]

        def show() -> None:
            self._jobs.suit_map(job, real_crs(points.crs()), is_alone)
            zoom_to_layer(self._workspace, points)

        # QGIS gives an empty project the CRS and the extent of its first layer, a moment later.
        QTimer.singleShot(0, self._workspace.message_bar.guarded(show))
        job.epoch_inputs()  # it tells of a layer that did not come along

    def ask_to_rename(self) -> None:
        job = self._jobs.present
        name = ask_for_text(self._parent, tr("Rename the job"), tr("Name"), job.name)
        if name:
            self._jobs.rename(job, name)

    def ask_to_save_copy(self) -> None:
        name = f"{file_stem(self._jobs.present.name)} {tr('copy')}.gpkg"
        path = ask_for_path(self._parent, tr("Save a copy of the job"), name, is_added_to=False)
        if path:
            self.save_copy(Path(path))

    def save_copy(self, path: Path) -> None:
        job = self._jobs.present

        def finish(_nothing: None) -> None:
            text = tr("Written: {name}. It holds the whole job.", name=path.name)
            if job.record.geoid:
                text = tr("Written: {name}. Send the geoid raster along, into the same folder.", name=path.name)
            self._workspace.message_bar.show(DOUBTFUL if job.record.geoid else GOOD, text)

        self._workspace.runner.start(tr("Saving a copy of the job"), packing_work(job, path), finish, saves=True)

    def go_on_in_a_copy(self) -> None:
        job = self._jobs.present
        if job.path is None or is_temporary(job.path):
            raise TrigpointError(tr("The job has no file yet that it could share. Save the project."))
        self._jobs.go_on_in_a_copy(job)
        text = tr("The job is now in {name}, and its former file stays as it is. Save the project.", name=job.path.name)
        self._workspace.message_bar.show(GOOD, text)

    def ask_to_remove(self) -> None:
        job = self._jobs.present
        layers = [layer for own in layers_from(job.path, QgsProject.instance()).values() for layer in own]
        if unsaved := [layer.name() for layer in layers if layer.isModified()]:
            raise TrigpointError(tr("{names} have unsaved edits. Save or discard them first.", names=listing(unsaved)))
        if job.path is None or is_temporary(job.path):
            text = tr("{job} is not saved anywhere, so it is lost if you remove it. Your own layers stay. Remove it?")
        else:
            text = tr("Remove {job} from the project? Its file {name} stays, and so do your own layers.")
        question = text.format(job=job.name, name=job.path and job.path.name)
        ask(self._parent, question, self._workspace.message_bar.guarded(self._remove, job))

    def _remove(self, job: Job) -> None:
        groups.reveal([layer.id() for layer in job.layers()])
        self._jobs.remove(job)

    def show_files(self) -> None:
        job = self._jobs.present
        inputs = job.inputs()

        def work() -> list[Counter[str]]:
            return [rows_by(field, inputs.observation_tables()) for field in ("source_file", "group")]

        def finish(counts: list[Counter[str]]) -> None:
            self._workspace.runner.cancel()  # it is over, and a dialog opens
            dialog = FilesDialog(self._parent, job.record, *counts)
            if dialog.exec():
                dialog.write_into(job.record)
                self._jobs.note_change(job)
            dialog.deleteLater()

        self._workspace.runner.start(tr("Reading the job"), work, finish)
