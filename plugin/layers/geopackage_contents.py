"""What a GeoPackage holds already, and which of that Trigpoint wrote."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.sheets.sheet import Sheet
from ...solver.writing.places import real_path, refuse_unwritable
from ...solver.writing.sheet_sets import has_fields_of
from .gdal_files import checked, close, field_names, gdal_errors, layers_of
from .stored_styles import STYLE_TABLE
from .styles import FORMAT

_MARK = re.compile(r"\(Trigpoint format \d+\)$")
_TABLES = """
    SELECT name, description FROM sqlite_master LEFT JOIN gpkg_contents ON lower(name) = lower(table_name)
    WHERE type IN ('table', 'view')
"""
_HOUSEKEEPING = ("gpkg_", "rtree_", "sqlite_", STYLE_TABLE)
_NETWORK_FIELDS = {"height_role", "use"}  # a layer with one of these holds the user's work, and no result
_FIELDS_BEYOND_CHANCE = 5  # a user's own table may well have just `id` and `problem`


class StoredTable(NamedTuple):
    """A raster has no `fields`."""

    name: str
    is_marked: bool
    fields: list[str]

    @property
    def is_own_result(self) -> bool:
        return self.is_marked and _NETWORK_FIELDS.isdisjoint(self.fields)

    def is_earlier(self, sheet: Sheet) -> bool:
        """Whether Trigpoint wrote it for such a sheet. Processing once wrote no mark, but the fields tell."""
        names = [column.name for column in sheet.columns]
        if self.is_marked:
            return _NETWORK_FIELDS.intersection(self.fields) == _NETWORK_FIELDS.intersection(names)
        return has_fields_of(self.fields, names) and len(self.fields) >= _FIELDS_BEYOND_CHANCE


def description_of(sheet: Sheet) -> str:
    """The mark by which Trigpoint knows its own layers, in every release."""
    return f"{sheet.title} (Trigpoint format {FORMAT})"


def is_in_use(path: Path) -> bool:
    """An empty file is as good as none."""
    return path.is_file() and path.stat().st_size > 0


def open_geopackage(path: Path) -> gdal.Dataset:
    """For changes; GDAL would not open one for reading that has no vector layer."""
    return checked(gdal.OpenEx(str(real_path(path)), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"]))


def stored_tables(path: Path) -> dict[str, StoredTable]:
    """By their names in lower case, since a GeoPackage tells no two apart by that."""
    refuse_unwritable(path)
    if not is_in_use(path):
        return {}
    with gdal_errors(path):
        if gdal.IdentifyDriverEx(str(path), gdal.OF_VECTOR, ["GPKG"]) is None:
            raise TrigpointError(tr("{name} cannot be written: it is no GeoPackage. Choose another name.", name=path))
        dataset = open_geopackage(path)
        try:
            fields = {layer.GetName().lower(): field_names(layer) for layer in layers_of(dataset)}
            answer = checked(dataset.ExecuteSQL(_TABLES))
            rows = [(row.GetField(0), row.GetField(1) or "") for row in answer]
            dataset.ReleaseResultSet(answer)
        finally:
            close(dataset)
    return {
        name.lower(): StoredTable(name, bool(_MARK.search(description)), fields.get(name.lower(), []))
        for name, description in rows
        if not name.startswith(_HOUSEKEEPING)
    }
