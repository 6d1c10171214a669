"""Making the dock's result last: as kept layers, as edits to the input layers, or as files."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTime, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.report.blocks import DOUBTFUL, GOOD
from ..layers import groups
from ..layers.editing import LayerEditor
from ..layers.switching_off import write_switched_off
from .adjusting import Adjuster
from .applying import apply_to_source
from .dialogs import ask_for_path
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
        stem = "report" if export.is_report else "adjustment"
        path = ask_for_path(self._network_panel, tr(export.label), f"{stem}.{export.suffix}")
        if path:
            self.export(kind, path, open_afterwards=export.is_report)

    def export(self, kind: str, path: str, open_afterwards: bool = False) -> None:
        def finish(warnings: list[str]) -> None:
            written = tr("Written: {name}", name=Path(path).name)
            self._workspace.message_bar.show(DOUBTFUL if warnings else GOOD, " ".join([written, *warnings]))
            if open_afterwards:
                QDesktopServices.openUrl(QUrl.fromLocalFile(path))

        work = export_work(kind, path, self._adjuster.current_result())
        self._workspace.runner.start(tr("Exporting"), work, finish, saves=True)
