"""Sheets as layers of a GeoPackage, whose other layers stay."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from osgeo import gdal, ogr
from qgis.core import QgsVectorLayer

from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.progress import checkpoint
from ...solver.sheets.sheet import Sheet
from ...solver.writing.files import FileSet
from ...solver.writing.places import Place
from ..compat import real_crs
from .gdal_files import ROWS_PER_CHECKPOINT, checked, close, create_layer, fill_layer, gdal_errors, read_back
from .geopackage_contents import description_of, is_in_use, stored_tables
from .reprojection import Reprojection
from .stored_styles import STYLE_TABLE, remove_own_styles, write_styles
from .transactions import copy_database, delete_layer, require_room, transaction

RESULT_TABLES = {
    "points": "adjusted_points",
    "observations": "corrections",
    "ellipses": "error_ellipses",
    "relative": "relative_ellipses",
    "problems": "problem_points",
}


@dataclass(frozen=True)
class Package:
    """What is to go into one GeoPackage. Sheets and styles are keyed by the names of their layers."""

    sheets: Mapping[str, Sheet]
    reprojection: Reprojection
    styles: Mapping[str, str] = field(default_factory=dict)


def write_geopackage(files: FileSet, path: Path, package: Package, possible_names: Iterable[str] = ()) -> None:
    """Trigpoint's earlier layers of `possible_names` go if there is no sheet for them this time."""
    for name in package.sheets:
        files.claims.refuse_taken(Place(path, name))
    if not is_in_use(path):
        with files.writing(path, owns_companions=True) as temporary, gdal_errors(path):
            _write_new(temporary, package)
        return
    tables = stored_tables(path)
    for name, sheet in package.sheets.items():
        files.claims.claim(Place(path, name))
        table = tables.get(name.lower())
        if table is not None and not table.is_earlier(sheet):
            files.note_foreign(Place(path, table.name))
    earlier = [tables[name] for name in possible_names if name in tables and tables[name].is_own_result]
    stale = [table.name for table in earlier if not files.claims.is_taken(Place(path, table.name))]
    with files.scratch(path) as folder, gdal_errors(path):
        _write_new(folder / "new.gpkg", package)
        # At worst SQLite's journal holds all the old pages and the new ones, and the file grows by the new.
        require_room(folder / "room", path.stat().st_size + 2 * (folder / "new.gpkg").stat().st_size)
    files.amend(_Merge(folder / "new.gpkg", path, package, stale))


def refuse_taken_names(path: Path, names: Iterable[str]) -> None:
    """For a network's own layers: once written they hold the user's work, whoever made them."""
    tables = stored_tables(path)
    taken = [tables[name.lower()].name for name in names if name.lower() in tables]
    if taken:
        raise TrigpointError(
            tr("{name} already holds the layers {names}. Choose another file.", name=path.name, names=listing(taken))
        )


def _write_new(path: Path, package: Package) -> None:
    _fill_new(path, package)
    for name, sheet in package.sheets.items():
        read_back(path, len(sheet), name)
    read_back(path, len(package.styles), STYLE_TABLE)


def _fill_new(path: Path, package: Package) -> None:
    no_raster = (0, 0, 0, gdal.GDT_Unknown)  # columns, rows, bands and their type
    dataset = checked(gdal.GetDriverByName("GPKG").Create(str(path), *no_raster))
    try:
        checked(dataset.StartTransaction())
        for name, sheet in package.sheets.items():
            fill_layer(_new_layer(dataset, name, package), sheet, package.reprojection)
        write_styles(dataset, package.styles)
        checked(dataset.CommitTransaction())
    finally:
        close(dataset)


def _new_layer(dataset: gdal.Dataset, name: str, package: Package) -> ogr.Layer:
    sheet = package.sheets[name]
    return create_layer(dataset, name, sheet, package.reprojection.crs, [f"DESCRIPTION={description_of(sheet)}"])


class _Merge:
    """Copies the new layers into an existing file in one transaction. QGIS may have it open, so it cannot be swapped."""

    def __init__(self, new: Path, path: Path, package: Package, stale: Sequence[str]) -> None:
        self.path = path
        self._new = new
        self._package = package
        self._removed = [*package.sheets, *stale]
        self._is_made = False

    def make(self, backup: Path, is_last: bool) -> None:
        if not is_last:
            copy_database(self.path, backup)
        with transaction(self.path) as dataset:
            for name in self._removed:
                delete_layer(dataset, name)
            remove_own_styles(dataset, self._removed)
            for name in self._package.sheets:
                _copy_rows(self._new, name, _new_layer(dataset, name, self._package))
            write_styles(dataset, self._package.styles)
        self._is_made = True

    def undo(self, backup: Path) -> None:
        if self._is_made and backup.exists():
            copy_database(backup, self.path)


def _copy_rows(path: Path, name: str, layer: ogr.Layer) -> None:
    source = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR))
    try:
        for count, row in enumerate(source.GetLayerByName(name)):
            if count % ROWS_PER_CHECKPOINT == 0:
                checkpoint()
            feature = ogr.Feature(layer.GetLayerDefn())
            checked(feature.SetFrom(row))
            checked(layer.CreateFeature(feature))
        checked(layer.SyncToDisk())
    finally:
        close(source)


def stored_layer(path: str | Path, name: str, title: str, with_style: bool = False) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=with_style)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(f"{path}|layername={name}", title, "ogr", options)
    layer.setCrs(real_crs(layer.crs()))
    return layer
