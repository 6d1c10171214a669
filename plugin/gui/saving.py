"""Making the dock's result last: as kept layers, as edits to the input layers, or as files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTime, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.report.blocks import DOUBTFUL, GOOD, Banner, Block, Heading, Items
from ...solver.writing.files import FileSet, ForeignData
from ...solver.writing.places import Place
from ..layers import groups
from ..layers.editing import LayerEditor
from ..layers.origins import places_of, reload_layers_from
from ..layers.reprojection import is_on_earth
from ..layers.switching_off import write_switched_off
from .adjusting import Adjuster
from .applying import apply_to_source
from .dialogs import ask_for_path
from .export_questions import agrees_to_replace, ask_for_crs
from .exports import EXPORTS, export_work
from .network_panel import NetworkPanel
from .workspace import Workspace


class ResultSaver:
    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, adjuster: Adjuster) -> None:
        self._workspace = workspace
        self._network_panel = network_panel
        self._adjuster = adjuster

    def keep_layers(self) -> None:
        groups.keep(groups.RESULT_SLOT, QTime.currentTime().toString("HH:mm"))
        text = tr("The result's layers are kept. They are temporary: export them to keep them beyond this project.")
        self._workspace.message_bar.show(GOOD, text)

    def _editor(self, layer_id: str, points: bool) -> LayerEditor:
        layer = QgsProject.instance().mapLayer(layer_id)
        if not isinstance(layer, QgsVectorLayer):
            raise TrigpointError(tr("The source layer is no longer in the project. Add it, and adjust again."))
        return LayerEditor(layer, points, self._network_panel.mappings.get(layer_id))

    def apply_to_source(self) -> None:
        apply_to_source(self._workspace, self._network_panel, self._adjuster)

    def write_switched_off(self) -> None:
        panel = self._network_panel
        snapshots = self._adjuster.current_result().inputs.observations
        editors = [self._editor(snapshot.layer_id, points=False) for snapshot in snapshots]
        written = write_switched_off(panel.switched_off, editors)
        panel.switched_off -= written
        panel.announce_change()
        text = tr("{count} observations now have use = no, as unsaved edits.", count=len(written))
        if panel.switched_off:
            text += " " + tr(
                "{count} share their row with other measurements, and stay switched off in the dock only.",
                count=len(panel.switched_off),
            )
        self._workspace.message_bar.show(GOOD, text)

    def ask_to_export(self, kind: str) -> None:
        export = EXPORTS[kind]
        crs = self._adjuster.current_result().inputs.crs
        if export.takes_any_crs and is_on_earth(crs):
            crs = ask_for_crs(self._network_panel, tr(export.label), crs)
            if crs is None:
                return
        stem = "report" if export.is_report else "adjustment"
        path = ask_for_path(self._network_panel, tr(export.label), f"{stem}.{export.suffix}")
        if path:
            self.export(kind, path, open_afterwards=export.is_report, crs=crs)

    def export(
        self,
        kind: str,
        path: str,
        open_afterwards: bool = False,
        crs: QgsCoordinateReferenceSystem | None = None,
        permitted: Sequence[Place] = (),
    ) -> None:
        """If foreign data are in the way, it asks, and starts again with those `permitted`."""
        chosen_now = places_of(self._network_panel.chosen_layers())
        write = export_work(kind, path, self._adjuster.current_result(), crs, chosen_now, permitted)

        def work() -> FileSet | ForeignData:
            try:
                return write()
            except ForeignData as obstacle:
                return obstacle

        def ask(foreign: Sequence[Place]) -> None:
            if agrees_to_replace(self._network_panel, foreign):
                self.export(kind, path, open_afterwards, crs, [*permitted, *foreign])
            else:
                self._workspace.message_bar.show(DOUBTFUL, tr("Nothing was written."))

        def finish(outcome: FileSet | ForeignData) -> None:
            if isinstance(outcome, ForeignData):
                QTimer.singleShot(
                    0, self._workspace.message_bar.guarded(ask, outcome.places)
                )  # once this job has ended
                return
            self._tell_of(outcome, path)
            if open_afterwards:
                QDesktopServices.openUrl(QUrl.fromLocalFile(path))

        self._workspace.runner.start(tr("Exporting"), work, finish, saves=True)

    def _tell_of(self, files: FileSet, path: str) -> None:
        reload_layers_from(files.claims.outputs, QgsProject.instance())
        written = tr("Written: {name}.", name=Path(path).name)
        if not files.warnings:
            self._workspace.message_bar.show(GOOD, " ".join([written, *files.notes]))
            return
        # The bar's message soon goes.
        check: list[Block] = [Heading(tr("Please check")), Items([*files.warnings, *files.notes])]
        self._adjuster.show_page(
            [Banner(DOUBTFUL, written), *check, tr("Analyse → Summary shows the adjustment again.")]
        )
        self._workspace.message_bar.show(DOUBTFUL, written + " " + tr("Please check what the panel lists."))
