"""A run's sheets as tables of the job's GeoPackage. A row keeps its number, and the user's own fields, from run to run."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from osgeo import gdal, ogr

from ...solver.progress import checkpoint
from ...solver.sheets.sheet import Sheet
from ..layers.gdal_files import checked, create_layer, field_names, ogr_features
from ..layers.reprojection import Reprojection
from ..layers.transactions import delete_layer

_NAMING_FIELDS = ("id", "station", "target", "backsight", "type", "epoch")
# Generous, for the room that a table needs.
BYTES_A_CELL = 16
BYTES_A_ROW = 200  # its geometry's header, and its entry in the spatial index

Identity = tuple[object, ...]


def table_name(prefix: str, sheet: Sheet) -> str:
    return f"{prefix}_{sheet.style}"


def bytes_needed(sheet: Sheet) -> int:
    return len(sheet) * (BYTES_A_ROW + BYTES_A_CELL * len(sheet.columns)) + sheet.shapes.nbytes


def _numbered(names: Iterable[Identity]) -> Iterator[Identity]:
    """Rows of one name are told apart by their order."""
    seen: Counter[Identity] = Counter()
    for name in names:
        checkpoint()
        seen[name] += 1
        yield (*name, seen[name])


class _Earlier:
    """What is to be carried over from a table before it is replaced."""

    def __init__(self, layer: ogr.Layer | None, naming: Sequence[str], own_fields: set[str]) -> None:
        self.fields: list[ogr.FieldDefn] = []
        self.rows: dict[Identity, tuple[int, tuple[object, ...]]] = {}
        if layer is None:
            return
        self.fields = [_copy_of(field) for field in layer.schema if field.GetName().lower() not in own_fields]
        added = [field.GetName() for field in self.fields]
        present = field_names(layer)
        layer.SetIgnoredFields(["OGR_GEOMETRY", *(name for name in present if name not in (*naming, *added))])
        names, contents = [], []
        for row in layer:
            checkpoint()
            names.append(tuple(row.GetField(name) if name in present else None for name in naming))
            contents.append((row.GetFID(), tuple(row.GetField(name) for name in added)))
        self.rows = dict(zip(_numbered(names), contents))


def _copy_of(field: ogr.FieldDefn) -> ogr.FieldDefn:
    copy = ogr.FieldDefn(field.GetName(), field.GetType())
    copy.SetSubType(field.GetSubType())
    copy.SetWidth(field.GetWidth())
    return copy


def write_result_table(
    dataset: gdal.Dataset, name: str, sheet: Sheet, earlier_sheet: Sheet | None, reprojection: Reprojection
) -> None:
    """The table is made anew, since its CRS may have changed. Moved labels and joins go by the rows' numbers."""
    columns = [column.name for column in sheet.columns]
    naming = [field for field in _NAMING_FIELDS if field in columns]
    own_fields = {*columns, *(column.name for column in (earlier_sheet or sheet).columns)}
    earlier = _Earlier(dataset.GetLayerByName(name), naming, own_fields)
    delete_layer(dataset, name)
    layer = create_layer(dataset, name, sheet, reprojection.crs, [])
    for field in earlier.fields:
        checked(layer.CreateField(field))
    unused_numbers = itertools.count(max((number for number, _ in earlier.rows.values()), default=0) + 1)
    names = zip(*(sheet[field].tolist() for field in naming)) if naming else [()] * len(sheet)
    for identity, feature in zip(_numbered(names), ogr_features(layer, sheet, reprojection)):
        number, values = earlier.rows.get(identity) or (next(unused_numbers), ())
        feature.SetFID(number)
        for index, value in enumerate(values, len(columns)):
            if value is not None:
                feature.SetField(index, value)
        checked(layer.CreateFeature(feature))
    checked(layer.SyncToDisk())


def empty_table(dataset: gdal.Dataset, name: str) -> None:
    layer = dataset.GetLayerByName(name)
    for number in [] if layer is None else [row.GetFID() for row in layer]:
        checkpoint()
        checked(layer.DeleteFeature(number))


def copy_table(source: gdal.Dataset, name: str, target: gdal.Dataset, new_name: str) -> None:
    """With the rows' numbers."""
    original = source.GetLayerByName(name)
    if original is None:
        return
    layer = checked(target.CreateLayer(new_name, original.GetSpatialRef(), original.GetGeomType()))
    for field in original.schema:
        checked(layer.CreateField(_copy_of(field)))
    for row in original:
        checkpoint()
        feature = ogr.Feature(layer.GetLayerDefn())
        checked(feature.SetFrom(row))
        feature.SetFID(row.GetFID())
        checked(layer.CreateFeature(feature))
    checked(layer.SyncToDisk())
