"""Handing the dock's result over, as files."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...solver.language import tr
from ...solver.report.blocks import DOUBTFUL, GOOD, Banner, Block, Heading, Items
from ...solver.writing.files import FileSet, ForeignData
from ...solver.writing.places import Place
from ..job.fingerprint import POINTS
from ..job.outcomes import DisplayedResult
from ..job.places import file_stem
from ..layers.origins import places_of, reload_layers_from
from ..layers.reprojection import is_on_earth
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

    def apply_to_source(self) -> None:
        """It tells by itself which points were edited meanwhile."""
        apply = functools.partial(apply_to_source, self._workspace, self._network_panel, self._adjuster)
        self._adjuster.with_result(apply, despite=(POINTS,))

    def ask_to_export(self, kind: str) -> None:
        self._adjuster.with_result(functools.partial(self._ask_to_export, kind))

    def _ask_to_export(self, kind: str, displayed: DisplayedResult) -> None:
        export = EXPORTS[kind]
        crs = displayed.inputs.crs
        if export.takes_any_crs and is_on_earth(crs):
            crs = ask_for_crs(self._network_panel, tr(export.label), crs)
            if crs is None:
                return
        stem = f"{file_stem(self._network_panel.job.name)} {tr('report') if export.is_report else tr('adjustment')}"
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
        self._adjuster.with_result(functools.partial(self._export, kind, path, open_afterwards, crs, permitted))

    def _export(
        self,
        kind: str,
        path: str,
        open_afterwards: bool,
        crs: QgsCoordinateReferenceSystem | None,
        permitted: Sequence[Place],
        displayed: DisplayedResult,
    ) -> None:
        job = self._network_panel.job
        require_current = job.currency_check()  # a file may have changed without QGIS noticing
        write = export_work(kind, path, displayed, crs, places_of(job.layers()), permitted)

        def work() -> FileSet | ForeignData:
            require_current()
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
