"""Handing a comparison over as files."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Sequence
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtWidgets import QWidget

from ....solver.language import tr
from ....solver.report.blocks import Block
from ....solver.report.monitoring.report import report_blocks, report_title
from ....solver.report.options import ReportOptions
from ....solver.report.page import page
from ....solver.tools.as_data import outcome_data
from ....solver.writing.csv_tables import write_csv
from ....solver.writing.files import FileSet, write_text
from ....solver.writing.places import Place
from ...job.comparisons import DisplayedComparison
from ...job.places import file_stem
from ...layers.geopackage import Package, write_geopackage
from ...layers.origins import places_being_edited, places_of
from ...layers.pdf import write_pdf
from ...layers.reprojection import Reprojection, is_on_earth
from ...layers.stored_styles import style_of
from ..dialogs import ask_for_path
from ..export_questions import ask_for_crs
from ..exports import EXPORTS, tell_of_crs
from ..file_saver import FileSaver
from ..workspace import Workspace
from .comparing import Comparer

KINDS = ("html", "pdf", "gpkg", "csv", "json")
# Their names in a GeoPackage, by the tool's layers. The first takes the name that is chosen for a set of CSV files.
TABLES = {
    "displacements": "displacements",
    "arrows": "movement_arrows",
    "ellipses": "movement_ellipses",
    "heights": "height_changes",
    "tracks": "tracks",
    "epochs": "epochs",
}
_WORTH_A_CSV = ("displacements", "tracks", "epochs")  # the others only repeat fields of the first


def _writer(
    kind: str, path: Path, displayed: DisplayedComparison, reprojection: Reprojection, report: ReportOptions
) -> Callable[[FileSet], None]:
    outcome, sheets = displayed.outcome, displayed.outcome.sheets
    if kind == "gpkg":
        tables = {TABLES[name]: sheet for name, sheet in sheets.items()}
        package = Package(
            tables, reprojection, {name: style_of(each, reprojection.crs) for name, each in tables.items()}
        )
        return lambda files: write_geopackage(files, path, package, TABLES.values())
    blocks = functools.partial(report_blocks, outcome.found, report)
    writers: dict[str, Callable[[FileSet], None]] = {
        "html": lambda files: write_text(files, path, page(report_title(), blocks())),
        "pdf": lambda files: write_pdf(files, path, report_title(), blocks()),
        "csv": lambda files: write_csv(files, path, {name: sheets[name] for name in _WORTH_A_CSV}),
        "json": lambda files: write_text(files, path, [json.dumps(outcome_data(outcome), ensure_ascii=False), "\n"]),
    }
    return writers[kind]


class ComparisonSaver:
    def __init__(
        self, workspace: Workspace, comparer: Comparer, parent: QWidget, show_page: Callable[[list[Block]], None]
    ) -> None:
        self._jobs = workspace.jobs
        self._comparer = comparer
        self._parent = parent
        self._files = FileSaver(workspace, parent, show_page)

    def ask_to_export(self, kind: str) -> None:
        self._comparer.with_result(functools.partial(self._ask_to_export, kind))

    def _ask_to_export(self, kind: str, displayed: DisplayedComparison) -> None:
        export, crs = EXPORTS[kind], displayed.inputs.crs
        if export.takes_any_crs and is_on_earth(crs):
            crs = ask_for_crs(self._parent, tr(export.label), crs)
            if crs is None:
                return
        if export.is_report and not self._files.has_asked_for_title_block(with_sections=False):
            return
        name = f"{file_stem(self._jobs.present.name)} {tr('monitoring')}.{export.suffix}"
        if path := ask_for_path(self._parent, tr(export.label), name):
            self.export(kind, path, export.is_report, crs)

    def export(
        self, kind: str, path: str, open_afterwards: bool = False, crs: QgsCoordinateReferenceSystem | None = None
    ) -> None:
        def save(displayed: DisplayedComparison) -> None:
            prepare = functools.partial(self._work, kind, Path(path), crs, displayed)
            self._files.save(self._jobs.present.compared, path, prepare, open_afterwards)

        self._comparer.with_result(save)

    def _work(
        self,
        kind: str,
        path: Path,
        crs: QgsCoordinateReferenceSystem | None,
        displayed: DisplayedComparison,
        permitted: Sequence[Place],
    ) -> Callable[[], FileSet]:
        inputs = displayed.inputs
        reprojection = Reprojection(inputs.crs, inputs.crs if crs is None else crs, inputs.context)
        write = _writer(kind, path, displayed, reprojection, self._files.report_options())
        protected = [*inputs.places, *places_of(self._jobs.present.layers_and_lists())]
        being_edited = places_being_edited(QgsProject.instance())

        def work() -> FileSet:
            with FileSet(protected, permitted, being_edited) as files:
                write(files)
            if EXPORTS[kind].takes_any_crs:
                tell_of_crs(files, reprojection, displayed.outcome.found.epochs[0].result)
            return files

        return work
