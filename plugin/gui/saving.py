"""Handing the dock's result over, as files or as a print layout."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.report.basis import crs_text
from ...solver.report.blocks import Block, Fact
from ...solver.writing.files import FileSet
from ...solver.writing.places import Place
from ..job.fingerprint import POINTS
from ..job.outcomes import DisplayedResult
from ..job.places import file_stem
from ..job.result_layers import result_layers, warning_variable
from ..layers.map_sheet import make_map_sheet
from ..layers.origins import places_of
from ..layers.reprojection import is_on_earth
from .adjusting import Adjuster
from .applying import apply_to_source
from .dialogs import ask_for_path
from .export_questions import ask_for_crs
from .exports import EXPORTS, export_work
from .file_saver import FileSaver
from .ground_dialog import ask_for_ground_origin
from .network_panel import NetworkPanel
from .workspace import Workspace


class ResultSaver:
    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, adjuster: Adjuster) -> None:
        self._workspace = workspace
        self._network_panel = network_panel
        self._adjuster = adjuster
        self._files = FileSaver(workspace, network_panel, self._show_page)

    def apply_to_source(self) -> None:
        """It tells by itself which points were edited meanwhile."""
        apply = functools.partial(apply_to_source, self._workspace, self._network_panel, self._adjuster)
        self._adjuster.with_result(apply, despite=(POINTS,))

    def ask_to_export(self, kind: str) -> None:
        self._adjuster.with_result(functools.partial(self._ask_to_export, kind))

    def _ask_to_export(self, kind: str, displayed: DisplayedResult) -> None:
        export, job = EXPORTS[kind], self._network_panel.job
        crs, origin = displayed.inputs.crs, ""
        if export.takes_any_crs and is_on_earth(crs):
            crs = ask_for_crs(self._network_panel, tr(export.label), crs)
            if crs is None:
                return
        if export.takes_origin:
            chosen = ask_for_ground_origin(self._network_panel, displayed.result, job.record.report.get("origin", ""))
            if chosen is None:
                return
            origin = job.record.report["origin"] = chosen
            self._workspace.jobs.note_change(job)
        if export.is_report and not self._files.has_asked_for_title_block():
            return
        content = tr("report") if export.is_report else tr("ground") if export.takes_origin else tr("adjustment")
        path = ask_for_path(self._network_panel, tr(export.label), f"{file_stem(job.name)} {content}.{export.suffix}")
        if path:
            self.export(kind, path, open_afterwards=export.is_report, crs=crs, origin=origin)

    def make_map_sheet(self) -> None:
        self._adjuster.with_result(self._make_map_sheet)

    def _make_map_sheet(self, displayed: DisplayedResult) -> None:
        job, project = self._network_panel.job, QgsProject.instance()
        own = [layers[0] for layers in result_layers(job).values()]
        layers = [layer for layer in project.layerTreeRoot().layerOrder() if layer in own]
        if not layers:
            raise TrigpointError(tr("The result's layers are no longer in the project. Press Adjust."))
        if self._files.has_asked_for_title_block():
            network = displayed.result.network
            layout = make_map_sheet(
                project,
                job.name,
                layers,
                self._files.report_options(),
                [Fact(tr("CRS"), crs_text(network))],
                displayed.inputs.crs,
                network.units.coordinate,
                warning_variable(job),
            )
            self._workspace.iface.openLayoutDesigner(layout)

    def export(
        self,
        kind: str,
        path: str,
        open_afterwards: bool = False,
        crs: QgsCoordinateReferenceSystem | None = None,
        origin: str = "",
    ) -> None:
        job = self._network_panel.job

        def save(displayed: DisplayedResult) -> None:
            def prepare(permitted: Sequence[Place]) -> Callable[[], FileSet]:
                protected, report = places_of(job.layers_and_lists()), self._files.report_options()
                return export_work(kind, path, displayed, crs, protected, permitted, report, origin)

            self._files.save(job.adjusted, path, prepare, open_afterwards)

        self._adjuster.with_result(save)

    def _show_page(self, blocks: list[Block]) -> None:
        self._adjuster.show_page([*blocks, tr("Analyse → Summary shows the adjustment again.")])
