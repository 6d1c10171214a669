"""What a GeoPackage holds already, and which of that Trigpoint wrote."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal, ogr

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.sheets.sheet import Sheet
from ...solver.writing.places import real_path, refuse_unwritable
from ...solver.writing.sheet_sets import has_fields_of
from .gdal_files import checked, close, field_names, gdal_errors, layers_of
from .stored_styles import STYLE_TABLE
from .styles import FORMAT

_MARK = re.compile(r"(, (?P<fields>\d+) fields, (?P<rows>\d+) rows)? \(Trigpoint format \d+\)$")
_TABLES = """
    SELECT name, description FROM sqlite_master LEFT JOIN gpkg_contents ON lower(name) = lower(table_name)
    WHERE type IN ('table', 'view')
"""
_RESERVED = ("gpkg", "rtree_", "sqlite_")  # beginnings of names
_NETWORK_FIELDS = {"height_role", "use"}  # a layer with one of these holds the user's work, and no result
_FIELDS_BEYOND_CHANCE = 5  # a user's own table may well have just `id` and `problem`


class StoredTable(NamedTuple):
    """A raster has no `fields`. The mark of release 0.1.0 does not tell whether a table has grown."""

    name: str
    fields: list[str]
    is_marked: bool
    has_grown: bool | None  # by fields or rows, which hold the user's work

    @property
    def is_own_result(self) -> bool:
        return self.is_marked and not self.has_grown and _NETWORK_FIELDS.isdisjoint(self.fields)

    def is_earlier(self, sheet: Sheet) -> bool:
        """Whether Trigpoint wrote all of it, for such a sheet. Processing once wrote no mark, but the fields tell."""
        names = [column.name for column in sheet.columns]
        if self.has_grown is None:
            return has_fields_of(self.fields, names) and (self.is_marked or len(self.fields) >= _FIELDS_BEYOND_CHANCE)
        is_same_kind = _NETWORK_FIELDS.intersection(self.fields) == _NETWORK_FIELDS.intersection(names)
        return is_same_kind and not self.has_grown


def description_of(sheet: Sheet) -> str:
    """The mark by which Trigpoint knows its own layers, in every release."""
    return f"{sheet.title}, {len(sheet.columns)} fields, {len(sheet)} rows (Trigpoint format {FORMAT})"


def is_reserved(name: str) -> bool:
    """For the file's own tables, such as its indexes and the styles."""
    return name.lower().startswith(_RESERVED) or name.lower() == STYLE_TABLE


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
            layers = {layer.GetName().lower(): layer for layer in layers_of(dataset)}
            answer = checked(dataset.ExecuteSQL(_TABLES))
            rows = [(row.GetField(0), row.GetField(1) or "") for row in answer]
            dataset.ReleaseResultSet(answer)
            return {
                name.lower(): _stored_table(name, description, layers.get(name.lower()))
                for name, description in rows
                if not is_reserved(name)
            }
        finally:
            close(dataset)


def _stored_table(name: str, description: str, layer: ogr.Layer | None) -> StoredTable:
    mark = _MARK.search(description)
    fields = [] if layer is None else field_names(layer)
    has_grown = None
    if layer is not None and mark and mark["fields"]:
        has_grown = len(fields) > int(mark["fields"]) or _has_row_beyond(layer, int(mark["rows"]))
    return StoredTable(name, fields, mark is not None, has_grown)


def _has_row_beyond(layer: ogr.Layer, last: int) -> bool:
    """By its number, which is never used twice. A count would miss a row that was added where another was deleted."""
    checked(layer.SetAttributeFilter(f"FID > {last}"))
    return layer.GetNextFeature() is not None
