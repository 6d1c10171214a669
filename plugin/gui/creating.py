"""The ways to get a job into the project: new, imported, or an example."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...solver.language import tr
from ...solver.network.settings import Settings
from ...solver.progress import watched
from ...solver.report.blocks import GOOD
from ...solver.sheets.networks import empty_network, network_sheets
from ...solver.sheets.sheet import Sheet
from ..compat import ROOT, crs_definition, real_crs
from ..job import store
from ..job.importing import ImportedFiles, Order, preview_import
from ..job.job import Job
from ..job.record import JobLayer, JobRecord
from ..layers.geopackage import Package, stored_layer
from ..layers.groups import add_group
from ..layers.reprojection import reprojection_between
from ..layers.stored_styles import style_of
from ..layers.styles import apply_style
from ..tasks import WAIT_FOR_QGIS, Steps
from .amending import JobAmender
from .dialogs import NewJobDialog
from .examples import EXAMPLES
from .import_dialog import ImportDialog
from .network_panel import NetworkPanel
from .workspace import Workspace
from .zooming import zoom_to_places


def _next_step(record: JobRecord, sheets: Mapping[str, Sheet]) -> str:
    if record.monitoring.are_in_use:
        return tr("The job is ready: press Compare.")
    if not len(sheets["observations"]):
        return tr("The job is ready: import or book its observations, or draw a plan on the Design tab.")
    if not np.isfinite(sheets["points"].shapes).any():
        return tr(
            "The job is ready: press Adjust. Its points have no positions, so the map stays empty and the results are in the tables."
        )
    return tr("The job is ready: press Adjust.")


class NetworkCreator(QObject):
    created = pyqtSignal()

    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, amender: JobAmender) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._network_panel = network_panel
        self._amender = amender

    def new_network(self) -> None:
        dialog = NewJobDialog(self._network_panel)
        if dialog.exec():
            record = self._jobs.new_record(dialog.name.text().strip() or tr("Network"))
            sheets = network_sheets(empty_network(), Settings())
            self.create_job(record, sheets, real_crs(dialog.crs.crs()), dialog.destination.chosen_path())
        dialog.deleteLater()

    def import_network(self, paths: Sequence[str] = ()) -> None:
        job, record = self._jobs.present, self._jobs.new_record("")
        self._amender.has_saved_edits(job)  # if not, the files can still become a new job
        dialog = ImportDialog(self._network_panel, job, record, paths)
        if dialog.exec():
            preview, crs, files = dialog.preview, dialog.chosen_crs(), dialog.imported_files()
            if preview.amendment is not None:
                self._amender.amend(job, preview.amendment, crs, preview.lines[:1], files)
            elif preview.imported is not None:
                record.name, record.settings = dialog.job_name(), asdict(preview.imported.settings)
                files.write_into(record)
                self.create_job(record, preview.imported.sheets, crs, dialog.destination.chosen_path())
        dialog.deleteLater()

    def open_example(self, key: str) -> None:
        example = EXAMPLES[key]
        crs = QgsCoordinateReferenceSystem(example.crs)
        paths = [str(ROOT / "examples" / key / name) for name in ("points.csv", "observations.csv")]
        preview = preview_import(Order(paths, example.settings, crs_definition(crs)), None)
        if preview.imported is None:
            raise preview.refusal or ValueError(key)
        settings = replace(example.settings, angle_unit=preview.imported.settings.angle_unit)
        record = JobRecord(tr(example.title), settings=asdict(settings), about=tr(example.about))
        record.monitoring.options.update(example.comparison)
        ImportedFiles(preview.files, {}).write_into(record)
        self.create_job(record, preview.imported.sheets, crs)

    def create_job(
        self,
        record: JobRecord,
        sheets: Mapping[str, Sheet],
        crs: QgsCoordinateReferenceSystem,
        path: Path | None = None,
    ) -> None:
        """Without a `path`, its GeoPackage goes beside the project."""
        record.name = self._jobs.unused_name(record.name)
        job_path = path or self._jobs.unused_path(record.name)
        titles = (tr("Points: {job}", job=record.name), tr("Observations: {job}", job=record.name))
        record.layers = [JobLayer("", title, table, {}) for table, title in zip(sheets, titles)]
        record.own_tables, record.crs = list(sheets), crs_definition(crs)
        styles = {table: style_of(sheet, crs) for table, sheet in sheets.items()}
        package = Package(sheets, reprojection_between(crs, crs), styles)
        stored_record = record.to_json()

        def work() -> None:
            store.write_network(job_path, package)
            with watched(lambda: False):  # the file is there, so it is too late to cancel
                store.write_record(job_path, stored_record)

        def finish(_nothing: None) -> Steps:
            is_alone, layers = not QgsProject.instance().count(), []
            for each in record.layers:
                layers.append(stored_layer(job_path, each.table, each.name))
                layers[-1].setCrs(crs)
                apply_style(layers[-1], sheets[each.table])
                yield None
            add_group(record.name, layers)
            job = Job(record, job_path)
            job.choose_layers(layers[0], layers[1:])
            self._jobs.add(job)
            self.created.emit()
            self._jobs.suit_map(job, crs, is_alone)
            yield WAIT_FOR_QGIS  # it gives a project the CRS and the extent of its first layer, with no margin
            self._jobs.suit_map(job, crs, is_alone)
            if np.isfinite(sheets["points"].shapes).any():
                zoom_to_places(self._workspace, sheets["points"].shapes[:, 0], crs, flash=False)
            self._workspace.message_bar.show(GOOD, _next_step(record, sheets))

        self._workspace.runner.start(tr("Making the job's layers"), work, finish, saves=True)
