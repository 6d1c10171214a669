"""Handing the dock's result over, as files or as a print layout."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.report.basis import crs_text
from ...solver.report.blocks import DOUBTFUL, GOOD, Banner, Block, Fact, Heading, Items
from ...solver.report.options import ReportOptions
from ...solver.writing.files import FileSet, ForeignData
from ...solver.writing.places import Place
from ..job.fingerprint import POINTS
from ..job.outcomes import DisplayedResult
from ..job.places import file_stem
from ..job.result_layers import result_layers, warning_variable
from ..layers.map_sheet import make_map_sheet
from ..layers.origins import places_of, reload_layers_from
from ..layers.reprojection import is_on_earth
from .adjusting import Adjuster
from .applying import apply_to_source
from .dialogs import ask_for_path
from .export_questions import agrees_to_replace, ask_for_crs
from .exports import EXPORTS, export_work
from .ground_dialog import ask_for_ground_origin
from .network_panel import NetworkPanel
from .report_dialog import ask_for_report_options
from .workspace import Workspace


class _Order(NamedTuple):
    kind: str
    path: str
    open_afterwards: bool
    crs: QgsCoordinateReferenceSystem | None
    origin: str


class ResultSaver:
    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, adjuster: Adjuster) -> None:
        self._workspace = workspace
        self._network_panel = network_panel
        self._adjuster = adjuster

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
        if export.is_report and not self._has_asked_for_title_block():
            return
        content = tr("report") if export.is_report else tr("ground") if export.takes_origin else tr("adjustment")
        path = ask_for_path(self._network_panel, tr(export.label), f"{file_stem(job.name)} {content}.{export.suffix}")
        if path:
            self.export(kind, path, open_afterwards=export.is_report, crs=crs, origin=origin)

    def _report_options(self) -> ReportOptions:
        job = self._network_panel.job
        options = ReportOptions.from_dict(job.record.report)
        return replace(options, title=options.title or job.name)

    def _has_asked_for_title_block(self) -> bool:
        """The job remembers the answers. A title that is just its name goes on following that."""
        job = self._network_panel.job
        options = ask_for_report_options(self._network_panel, self._report_options())
        if options is not None:
            job.record.report.update(
                replace(options, title="" if options.title == job.name else options.title).to_dict()
            )
            self._workspace.jobs.note_change(job)
        return options is not None

    def make_map_sheet(self) -> None:
        self._adjuster.with_result(self._make_map_sheet)

    def _make_map_sheet(self, displayed: DisplayedResult) -> None:
        job, project = self._network_panel.job, QgsProject.instance()
        own = [layers[0] for layers in result_layers(job).values()]
        layers = [layer for layer in project.layerTreeRoot().layerOrder() if layer in own]
        if not layers:
            raise TrigpointError(tr("The result's layers are no longer in the project. Press Adjust."))
        if self._has_asked_for_title_block():
            network = displayed.result.network
            layout = make_map_sheet(
                project,
                job.name,
                layers,
                self._report_options(),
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
        order = _Order(kind, path, open_afterwards, crs, origin)
        self._adjuster.with_result(functools.partial(self._export, order, ()))

    def _export(self, order: _Order, permitted: Sequence[Place], displayed: DisplayedResult) -> None:
        """If foreign data are in the way, it asks, and starts again with those `permitted`."""
        job = self._network_panel.job
        kind, path, open_afterwards, crs, origin = order
        require_current = job.currency_check()  # a file may have changed without QGIS noticing
        write = export_work(
            kind, path, displayed, crs, places_of(job.layers()), permitted, self._report_options(), origin
        )

        def work() -> FileSet | ForeignData:
            require_current()
            try:
                return write()
            except ForeignData as obstacle:
                return obstacle

        def ask(foreign: Sequence[Place]) -> None:
            if agrees_to_replace(self._network_panel, foreign):
                self._export(order, [*permitted, *foreign], displayed)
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
