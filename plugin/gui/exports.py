"""The dock's exports. Each is prepared on the main thread, and written in the background."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from ...solver.adjustment.result import Result
from ...solver.language import mark, tr
from ...solver.network.settings import Settings
from ...solver.report.adjustment import report_blocks, report_title
from ...solver.report.options import ReportOptions
from ...solver.report.page import page
from ...solver.tools import design, export_gama, export_starnet
from ...solver.tools.tool import Request, Tool
from ...solver.writing.coordinate_list import write_coordinate_list
from ...solver.writing.csv_tables import write_csv
from ...solver.writing.dxf import write_dxf
from ...solver.writing.files import FileSet, write_text
from ...solver.writing.ground_coordinates import write_ground_coordinates
from ...solver.writing.landxml import write_landxml
from ...solver.writing.places import Place
from ...solver.writing.result_json import json_pieces
from ..job.outcomes import DisplayedResult
from ..layers.geopackage import RESULT_TABLES, Package, write_geopackage
from ..layers.inputs import Inputs
from ..layers.origins import places_being_edited
from ..layers.pdf import write_pdf
from ..layers.reprojection import Reprojection
from ..layers.shapefiles import write_shapefiles
from ..layers.stored_styles import style_of


class Export(NamedTuple):
    label: str
    suffix: str
    is_report: bool = False
    takes_any_crs: bool = False  # the others are in the survey's own
    takes_origin: bool = False


EXPORTS = {
    "html": Export(mark("Report (HTML)"), "html", is_report=True),
    "pdf": Export(mark("Report (PDF)"), "pdf", is_report=True),
    "gpkg": Export(mark("GeoPackage, with styles"), "gpkg", takes_any_crs=True),
    "shp": Export(mark("Shapefiles"), "shp", takes_any_crs=True),
    "dxf": Export(mark("DXF"), "dxf"),
    "pnezd": Export(mark("Coordinate list, north first (PNEZD)"), "txt"),
    "penzd": Export(mark("Coordinate list, east first (PENZD)"), "txt"),
    "ground": Export(mark("Ground coordinates (CSV)"), "csv", takes_origin=True),
    "landxml": Export(mark("LandXML points"), "xml"),
    "csv": Export(mark("CSV"), "csv"),
    "json": Export(mark("JSON"), "json"),
    "gama": Export(mark("The network, for GNU Gama"), "gkf"),
    "starnet": Export(mark("The network, for STAR*NET"), "dat"),
}


def export_work(
    kind: str,
    name: str,
    displayed: DisplayedResult,
    crs: QgsCoordinateReferenceSystem | None = None,
    protected: Sequence[Place] = (),
    permitted: Collection[Place] = (),
    report: ReportOptions | None = None,
    origin: str = "",
) -> Callable[[], FileSet]:
    """Gives the work for the background, which in turn gives the files that it wrote.

    Without `crs`, they are in the survey's. The result's inputs are never replaced, nor is what is `protected`.
    `origin` is the id of the point that ground coordinates are scaled about.
    """
    inputs = displayed.inputs
    reprojection = Reprojection(inputs.crs, inputs.crs if crs is None else crs, inputs.context)
    write = _writer(kind, Path(name), displayed, reprojection, report, origin)
    being_edited = places_being_edited(QgsProject.instance())

    def work() -> FileSet:
        with FileSet([*inputs.places, *protected], permitted, being_edited) as files:
            write(files)
        if EXPORTS[kind].takes_any_crs:
            tell_of_crs(files, reprojection, displayed.result)
        return files

    return work


def tell_of_crs(files: FileSet, reprojection: Reprojection, result: Result) -> None:
    files.warnings += [finding.text for finding in reprojection.warnings(result)]
    if reprojection.crs.isValid():
        files.notes.insert(0, tr("CRS: {crs}.", crs=reprojection.crs.authid() or reprojection.crs.description()))


def field_list_work(name: str, inputs: Inputs, settings: Settings) -> Callable[[], None]:
    request = Request(settings, inputs.network, wanted={design.FIELD_LIST.name})
    being_edited = places_being_edited(QgsProject.instance())

    def work() -> None:
        with FileSet(inputs.places, being_edited=being_edited) as files:
            write_csv(files, Path(name), design.TOOL.run(request).sheets)

    return work


def _writer(
    kind: str,
    path: Path,
    displayed: DisplayedResult,
    reprojection: Reprojection,
    report: ReportOptions | None,
    origin: str,
) -> Callable[[FileSet], None]:
    result = displayed.result
    sheets = displayed.sheets
    if kind == "gpkg":
        tables = {RESULT_TABLES[name]: sheet for name, sheet in sheets.items()}
        styles = {name: style_of(sheet, reprojection.crs) for name, sheet in tables.items()}
        package = Package(tables, reprojection, styles)
        return lambda files: write_geopackage(files, path, package, RESULT_TABLES.values())
    blocks = functools.partial(report_blocks, result, sheets, options=report)
    writers: dict[str, Callable[[FileSet], None]] = {
        "html": lambda files: write_text(files, path, page(report_title(result), blocks())),
        "pdf": lambda files: write_pdf(files, path, report_title(result), blocks()),
        "shp": lambda files: write_shapefiles(files, path, sheets, reprojection),
        "dxf": lambda files: write_dxf(files, path, result, sheets),
        "pnezd": lambda files: write_coordinate_list(files, path, result, north_first=True),
        "penzd": lambda files: write_coordinate_list(files, path, result, north_first=False),
        "ground": lambda files: write_ground_coordinates(files, path, result, origin),
        "csv": lambda files: write_csv(files, path, sheets, RESULT_TABLES),
        "json": lambda files: write_text(files, path, json_pieces(result)),
        "gama": lambda files: _write_network(files, path, result, export_gama.TOOL),
        "starnet": lambda files: _write_network(files, path, result, export_starnet.TOOL),
        "landxml": lambda files: write_landxml(files, path, result),
    }
    return writers[kind]


def _write_network(files: FileSet, path: Path, result: Result, tool: Tool) -> None:
    outcome = tool.run(Request(result.settings, lambda _settings, _planned: result.network))
    write_text(files, path, outcome.text)
    files.warnings += outcome.lines
