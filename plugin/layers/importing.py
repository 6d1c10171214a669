"""The part of importing that needs QGIS: spreadsheets, which GDAL reads."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from osgeo import gdal, ogr

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.settings import Settings
from ...solver.reading.tables.table import Table
from ...solver.tools import import_network
from ...solver.tools.import_network import Imported
from ...solver.tools.parameters import CRS, ENCODING, SAME, Source
from ...solver.tools.tool import Request
from .reading import table_of_rows

_DRIVERS = {".xlsx": "XLSX", ".ods": "ODS", ".xls": "XLS"}


def import_files(
    paths: Sequence[str | Path], settings: Settings, crs: str = "", same: str = "", encoding: str = ""
) -> Imported:
    values = {import_network.INPUT.name: as_sources(paths), CRS.name: crs, SAME.name: [same], ENCODING.name: encoding}
    return import_network.TOOL.run(Request(settings, values=values)).found


def as_sources(paths: Sequence[str | Path]) -> list[Source]:
    """Each spreadsheet as its tables, and any other file as it is."""
    sources: list[Source] = []
    for path in paths:
        if Path(path).suffix.lower() in _DRIVERS:
            sources += _spreadsheet_tables(Path(path))
        else:
            sources.append(path)
    return sources


def _spreadsheet_tables(path: Path) -> list[Table]:
    """Every sheet that holds anything."""
    sheets = _cells_as_typed(path)
    if not any(sheets.values()):
        raise TrigpointError(
            tr("{name} is empty, or is no spreadsheet that can be read. Save it again, or as CSV.", name=path.name)
        )
    return [table_of_rows(rows, f"{path.name}, {name}") for name, rows in sheets.items() if rows]


def _cells_as_typed(path: Path) -> dict[str, list[list[object]]]:
    """The rows of each sheet, with no guess at headers or types. Empty if the file cannot be read."""
    options = {}
    for driver in _DRIVERS.values():
        options[f"OGR_{driver}_HEADERS"] = "DISABLE"
        options[f"OGR_{driver}_FIELD_TYPES"] = "STRING"
    for key, value in options.items():
        gdal.SetThreadLocalConfigOption(key, value)
    try:
        book = gdal.OpenEx(str(path), gdal.OF_VECTOR, list(_DRIVERS.values()))
        if not book:
            return {}
        sheets = [book.GetLayer(index) for index in range(book.GetLayerCount())]
        return {sheet.GetName(): [_cells(row) for row in sheet] for sheet in sheets}
    except RuntimeError:
        return {}
    finally:
        for key in options:
            gdal.SetThreadLocalConfigOption(key, None)


def _cells(row: ogr.Feature) -> list[object]:
    return [row.GetField(index) for index in range(row.GetFieldCount())]
