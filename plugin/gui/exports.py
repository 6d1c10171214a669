"""The dock's exports. Each is prepared on the main thread, and written in the background."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...solver.adjustment.result import Result
from ...solver.errors import TrigpointError
from ...solver.language import mark, tr
from ...solver.report.adjustment import report_blocks, report_title
from ...solver.report.page import page
from ...solver.tools import export_gama
from ...solver.tools.tool import Request
from ...solver.writing.coordinate_list import write_coordinate_list
from ...solver.writing.csv_tables import write_csv
from ...solver.writing.dxf import write_dxf
from ...solver.writing.files import sibling, write_text
from ...solver.writing.result_json import json_pieces
from ..layers.pdf import write_pdf
from ..layers.storage import RESULT_TABLES, style_of, write_geopackage, write_shapefiles
from .displayed_result import DisplayedResult


class Export(NamedTuple):
    label: str
    suffix: str
    is_report: bool = False
    file_per_sheet: bool = False


EXPORTS = {
    "html": Export(mark("Report (HTML)"), "html", is_report=True),
    "pdf": Export(mark("Report (PDF)"), "pdf", is_report=True),
    "gpkg": Export(mark("GeoPackage, with styles"), "gpkg"),
    "shp": Export(mark("Shapefiles"), "shp", file_per_sheet=True),
    "dxf": Export(mark("DXF"), "dxf"),
    "pnezd": Export(mark("Coordinate list, north first (PNEZD)"), "txt"),
    "penzd": Export(mark("Coordinate list, east first (PENZD)"), "txt"),
    "csv": Export(mark("CSV"), "csv", file_per_sheet=True),
    "json": Export(mark("JSON"), "json"),
    "gama": Export(mark("The network, for GNU Gama"), "gkf"),
}


def export_work(kind: str, path: str, displayed: DisplayedResult) -> Callable[[], list[str]]:
    """Gives the work for the background, which in turn gives its warnings."""
    _protect_inputs(kind, Path(path), displayed)
    result = displayed.result
    sheets = displayed.sheets
    reprojection = displayed.reprojection
    tables = {RESULT_TABLES[name]: sheet for name, sheet in sheets.items()}
    styles = {}
    if kind == "gpkg":
        styles = {name: style_of(sheet, reprojection.crs) for name, sheet in tables.items()}
    writers: dict[str, Callable[[], list[str] | None]] = {
        "html": lambda: write_text(path, page(report_title(result), report_blocks(result, sheets))),
        "pdf": lambda: write_pdf(path, report_title(result), report_blocks(result, sheets)),
        "gpkg": lambda: write_geopackage(path, tables, styles, reprojection),
        "shp": lambda: write_shapefiles(path, sheets, reprojection),
        "dxf": lambda: write_dxf(result, sheets, path),
        "pnezd": lambda: write_coordinate_list(result, path, north_first=True),
        "penzd": lambda: write_coordinate_list(result, path, north_first=False),
        "csv": lambda: write_csv(sheets, path),
        "json": lambda: write_text(path, json_pieces(result)),
        "gama": lambda: _write_gama(result, path),
    }
    return lambda: writers[kind]() or []


def _write_gama(result: Result, path: str) -> list[str]:
    outcome = export_gama.TOOL.run(Request(result.settings, lambda _settings, _planned: result.network))
    write_text(path, outcome.text)
    return list(outcome.lines)


def _protect_inputs(kind: str, path: Path, displayed: DisplayedResult) -> None:
    written = {path.resolve()}
    if EXPORTS[kind].file_per_sheet:
        written.update(sibling(path, name).resolve() for name in displayed.sheets)
    for snapshot in (displayed.inputs.points, *displayed.inputs.observations):
        if not snapshot.path or Path(snapshot.path).resolve() not in written:
            continue
        if kind == "gpkg" and snapshot.table_name and snapshot.table_name not in RESULT_TABLES.values():
            continue  # a GeoPackage keeps its other tables
        raise TrigpointError(
            tr(
                "{name} is an input or another output, and would be overwritten. Choose another name.",
                name=snapshot.path,
            )
        )
