"""The dock's exports. Each is prepared on the main thread, and written in the background."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...solver.errors import TrigpointError
from ...solver.language import mark, tr
from ...solver.report.adjustment import report_blocks, report_title
from ...solver.report.page import page
from ...solver.writing.coordinate_list import write_coordinate_list
from ...solver.writing.csv_tables import write_csv
from ...solver.writing.dxf import write_dxf
from ...solver.writing.files import sibling, write_text
from ...solver.writing.gama import gama_text
from ...solver.writing.result_json import json_pieces
from ..layers.pdf import write_pdf
from ..layers.storage import RESULT_TABLES, style_of, write_geopackage, write_shapefiles
from .results_panel import Shown

# For each export: its label, and the file's ending.
EXPORTS = {
    "html": (mark("Report (HTML)"), "html"),
    "pdf": (mark("Report (PDF)"), "pdf"),
    "gpkg": (mark("GeoPackage, with styles"), "gpkg"),
    "shp": (mark("Shapefiles"), "shp"),
    "dxf": (mark("DXF"), "dxf"),
    "pnezd": (mark("Coordinate list, north first (PNEZD)"), "txt"),
    "penzd": (mark("Coordinate list, east first (PENZD)"), "txt"),
    "csv": (mark("CSV"), "csv"),
    "json": (mark("JSON"), "json"),
    "gama": (mark("The network, for GNU Gama"), "gkf"),
}


def ask_for_path(parent: QWidget, title: str, name: str) -> str:
    """Empty if the user cancels. A GeoPackage is added to, so there is nothing to confirm."""
    suffix, settings = Path(name).suffix, QgsSettings()
    dialog = QFileDialog(
        parent,
        title,
        QgsProject.instance().homePath() or settings.value("UI/lastProjectDir", str(Path.home())),
        f"{suffix[1:].upper()} (*{suffix})",
    )
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix[1:])
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, suffix == ".gpkg")
    dialog.selectFile(name)
    path = dialog.selectedFiles()[0] if dialog.exec() else ""
    dialog.deleteLater()
    return str(path)


def _protect_inputs(kind: str, path: str, shown: Shown) -> None:
    written = {
        Path(path).resolve(),
        *(sibling(Path(path), key).resolve() for key in shown.sheets if kind in ("shp", "csv")),
    }
    for snapshot in (shown.inputs.points, *shown.inputs.observations):
        if (
            snapshot.path
            and Path(snapshot.path).resolve() in written
            and (kind != "gpkg" or snapshot.table_name in ("", *RESULT_TABLES.values()))
        ):
            raise TrigpointError(
                tr(
                    "{name} is an input or another output, and would be overwritten. Choose another name.",
                    name=snapshot.path,
                )
            )


def export_work(kind: str, path: str, shown: Shown) -> Callable[[], list[str]]:
    """The work gives its warnings."""
    _protect_inputs(kind, path, shown)
    result, sheets, target = shown.result, shown.sheets, shown.target
    tables = {RESULT_TABLES[key]: sheet for key, sheet in sheets.items()}
    styles = {name: style_of(sheet, target.crs) for name, sheet in tables.items()} if kind == "gpkg" else {}

    def to_gama() -> list[str]:
        text, warnings = gama_text(result.network, result.settings)
        write_text(path, text)
        return warnings

    writers: dict[str, Callable[[], list[str] | None]] = {
        "html": lambda: write_text(path, page(report_title(result), report_blocks(result, sheets))),
        "pdf": lambda: write_pdf(path, report_title(result), report_blocks(result, sheets)),
        "gpkg": lambda: write_geopackage(path, tables, styles, target),
        "shp": lambda: write_shapefiles(path, sheets, target),
        "dxf": lambda: write_dxf(result, sheets, path),
        "pnezd": lambda: write_coordinate_list(result, path, north_first=True),
        "penzd": lambda: write_coordinate_list(result, path, north_first=False),
        "csv": lambda: write_csv(sheets, path),
        "json": lambda: write_text(path, json_pieces(result)),
        "gama": to_gama,
    }
    return lambda: writers[kind]() or []
