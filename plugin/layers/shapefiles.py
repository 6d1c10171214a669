"""Sheets as Shapefiles, with word of what that format cannot hold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.sheets.sheet import NONE, POINT, Column, Sheet, text
from ...solver.writing.files import FileSet
from ...solver.writing.places import real_path
from ...solver.writing.sheet_sets import has_fields_of, paths_of_set
from .gdal_files import checked, close, create_layer, field_names, fill_layer, gdal_errors, in_memory, read_back
from .reprojection import Reprojection

LONGEST_NAME = 10  # letters of a field's name
LONGEST_TEXT = 254  # bytes
# The fields of the layers that only some results have, by which an earlier result's file is known.
_OCCASIONAL = {
    "problems": ["id", "problem"],
    "relative": [
        "station",
        "target",
        "major_mm",
        "minor_mm",
        "bearing",
        "confidence",
        "magnify",
        "allowed_mm",
        "tolerance",
    ],
}


def write_shapefiles(files: FileSet, path: Path, sheets: Mapping[str, Sheet], reprojection: Reprojection) -> None:
    """The first sheet goes to `path`, and the others beside it."""

    def is_own(file: Path, key: str) -> bool:
        fields = _stored_fields(file)
        if key in sheets:
            return has_fields_of(fields, _short_names(sheets[key].columns))
        return has_fields_of(fields, _OCCASIONAL[key]) and file.with_suffix(".cpg").exists()

    for key, target in paths_of_set(files, path, sheets, _OCCASIONAL, is_own).items():
        write_shapefile(files, target, sheets[key], reprojection)


def write_shapefile(files: FileSet, path: Path, sheet: Sheet, reprojection: Reprojection) -> None:
    table = real_path(path).with_suffix(".dbf")
    left_from_earlier = has_fields_of(_stored_fields(table), _short_names(sheet.columns))
    sheet = replace(sheet, columns=[_with_short_text(files, path, column) for column in sheet.columns])
    with files.writing(path, owns_companions=left_from_earlier) as temporary, gdal_errors(path):
        with in_memory(temporary) as name:
            fields = _write(name, sheet, reprojection)
        read_back(temporary, len(sheet))
    renamed = [f"{column.name} → {field}" for column, field in zip(sheet.columns, fields) if column.name != field]
    if renamed:
        files.notes.append(tr("Field names cut: {names}.", names=", ".join(renamed)))


def _write(name: str, sheet: Sheet, reprojection: Reprojection) -> list[str]:
    """Gives the names that the fields got."""
    if sheet.geometry == NONE:  # GDAL would write the table alone, and leave nothing under the name that was asked for
        sheet = replace(sheet, geometry=POINT, shapes=np.full((len(sheet), 1, 2), np.nan))
    dataset = checked(gdal.GetDriverByName("ESRI Shapefile").Create(name, 0, 0, 0, gdal.GDT_Unknown))
    try:
        layer = create_layer(dataset, Path(name).stem, sheet, reprojection.crs, ["ENCODING=UTF-8"])
        fill_layer(layer, sheet, reprojection)
        return field_names(layer)
    finally:
        close(dataset)


def _short_names(columns: Iterable[Column]) -> list[str]:
    return [column.name[:LONGEST_NAME] for column in columns]


def _stored_fields(path: Path) -> Sequence[str]:
    """Empty for what cannot be read."""
    if not path.is_file():
        return []
    try:
        with gdal_errors(path):
            dataset = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR, ["ESRI Shapefile"]))
            return field_names(checked(dataset.GetLayer(0)))
    except TrigpointError:
        return []


def _with_short_text(files: FileSet, path: Path, column: Column) -> Column:
    if column.values.dtype != object:
        return column
    rows = [row for row, cell in enumerate(column.values) if cell and len(str(cell).encode()) > LONGEST_TEXT]
    if not rows:
        return column
    cells = text(column.values)
    for row in rows:
        cells[row] = cells[row].encode()[:LONGEST_TEXT].decode(errors="ignore")
    warning = tr(
        "In {name}, the field {field} is cut to {limit} bytes in the rows {rows}. A GeoPackage keeps the whole text.",
        name=path.name,
        field=column.name,
        limit=LONGEST_TEXT,
        rows=listing([str(row + 1) for row in rows]),
    )
    files.warnings.append(warning)
    return column._replace(values=cells)
