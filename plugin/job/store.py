"""A job's GeoPackage: its record, its runs and their layers. Each change is one transaction."""

from __future__ import annotations

import uuid
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from osgeo import gdal, ogr

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.sheets.sheet import Sheet
from ...solver.writing.files import FileSet
from ...solver.writing.places import not_written, real_path, refuse_unwritable
from ..layers.gdal_files import checked, close, gdal_errors
from ..layers.geopackage import Package, refuse_taken_names, write_geopackage
from ..layers.geopackage_contents import is_in_use, open_geopackage
from ..layers.reprojection import Reprojection
from ..layers.stored_styles import remove_own_styles, write_styles
from ..layers.transactions import delete_layer, require_room, transaction
from ..layers.turns import turn_on_disk
from .record import JobRecord
from .result_tables import bytes_needed, copy_table, empty_table, table_name, write_result_table
from .runs import COMPARED, HEAD, LATEST, Run, decoded, encoded, layers_in

JOB_TABLE = "trigpoint_job"  # a `part` (the record, or a run by its prefix), a `key` within that, and `data`
RECORD = "record"
SLACK_BYTES = 300_000  # for the pages that any change touches


def refuse_taken(path: Path) -> None:
    refuse_taken_names(path, ["points", "observations", JOB_TABLE])


def write_network(path: Path, package: Package) -> None:
    """The first layers of a job. The file may hold others of the user's."""
    refuse_taken(path)
    with FileSet() as files:
        write_geopackage(files, path, package)


@contextmanager
def changing(path: Path, size: int = 0) -> Iterator[gdal.Dataset]:
    """`size` is about how many bytes will be written."""
    refuse_unwritable(path)
    if not is_in_use(path):
        with FileSet() as files, files.writing(path, owns_companions=True) as new, gdal_errors(path):
            close(checked(gdal.GetDriverByName("GPKG").Create(str(new), 0, 0, 0, gdal.GDT_Unknown)))
    trial = real_path(path).with_name(f".trigpoint-{uuid.uuid4().hex[:8]}")
    try:
        # The journal holds the old pages, and the file may grow by the new ones.
        require_room(trial, path.stat().st_size + 2 * size + SLACK_BYTES)
    except OSError as error:
        raise not_written(path, error.strerror or error) from None
    finally:
        with suppress(OSError):
            trial.unlink()
    with transaction(path) as dataset:
        yield dataset


@contextmanager
def reading(path: Path) -> Iterator[gdal.Dataset | None]:
    """None if there is no such GeoPackage."""
    recover(path)
    with turn_on_disk(), gdal_errors(path):
        dataset = None
        if is_in_use(path):
            with suppress(RuntimeError):
                dataset = gdal.OpenEx(str(real_path(path)), gdal.OF_VECTOR, ["GPKG"])
        try:
            yield dataset
        finally:
            if dataset is not None:
                close(dataset)


def recover(path: Path) -> None:
    """After a crash in the midst of a commit, only a program that opens the file for changes takes that back."""
    if Path(f"{real_path(path)}-journal").exists():
        with turn_on_disk(), suppress(TrigpointError), gdal_errors(path):
            close(open_geopackage(path))


def _rows(dataset: gdal.Dataset | None, part: str) -> list[ogr.Feature]:
    """The parts' names are Trigpoint's own, but a file may hold any."""
    table = None if dataset is None else dataset.GetLayerByName(JOB_TABLE)
    if table is None:
        return []
    quoted = part.replace("'", "''")
    checked(table.SetAttributeFilter(f"part = '{quoted}'"))
    rows = list(table)
    table.SetAttributeFilter(None)
    return rows


def read_part(dataset: gdal.Dataset | None, part: str) -> dict[str, bytes]:
    return {row["key"]: bytes(row.GetFieldAsBinary("data")) for row in _rows(dataset, part)}


def write_part(dataset: gdal.Dataset, part: str, data: Mapping[str, bytes]) -> None:
    table = dataset.GetLayerByName(JOB_TABLE)
    if table is None:
        table = checked(dataset.CreateLayer(JOB_TABLE, None, ogr.wkbNone))
        for name, kind in (("part", ogr.OFTString), ("key", ogr.OFTString), ("data", ogr.OFTBinary)):
            checked(table.CreateField(ogr.FieldDefn(name, kind)))
    for row in _rows(dataset, part):
        checked(table.DeleteFeature(row.GetFID()))
    for key, content in data.items():
        row = ogr.Feature(table.GetLayerDefn())
        row["part"], row["key"] = part, key
        row.SetFieldBinaryFromHexString("data", content.hex())
        checked(table.CreateFeature(row))


def read_record(path: Path) -> JobRecord | None:
    with reading(path) as dataset:
        stored = read_part(dataset, RECORD)
    return JobRecord.from_json(stored[HEAD].decode(errors="replace"), path.name) if HEAD in stored else None


def put_record(dataset: gdal.Dataset, record: str, styles: Mapping[str, str] | None = None) -> None:
    """`record` is its JSON, and `styles` are QML by table."""
    write_part(dataset, RECORD, {HEAD: record.encode()})
    if styles:
        remove_own_styles(dataset, styles)
        write_styles(dataset, styles)


def write_record(path: Path, record: str, styles: Mapping[str, str] | None = None) -> None:
    with changing(path) as dataset:
        put_record(dataset, record, styles)


def read_run(path: Path, prefix: str = LATEST) -> Run | None:
    with reading(path) as dataset:
        parts = read_part(dataset, prefix)
    try:
        return decoded(parts, path.name) if parts else None
    except (ValueError, TypeError, KeyError, zlib.error):
        text = tr("The result in {name} is damaged. Press Adjust.")
        if prefix == COMPARED:
            text = tr("The comparison of epochs in {name} is damaged. Press Compare.")
        raise TrigpointError(text.format(name=path.name)) from None


def _earlier_layers(dataset: gdal.Dataset, prefix: str) -> dict[str, Sheet]:
    try:
        return {sheet.style: sheet for sheet in layers_in(read_part(dataset, prefix)[HEAD])}
    except (ValueError, TypeError, KeyError):
        return {}


def write_run(
    path: Path, record: str, run: Run, sheets: Sequence[Sheet], reprojection: Reprojection, prefix: str = LATEST
) -> None:
    """A layer of the earlier run that this one lacks stays, empty, since a layout may name it."""
    parts = encoded(run)
    with changing(path, sum(map(bytes_needed, sheets)) + sum(map(len, parts.values()))) as dataset:
        earlier = _earlier_layers(dataset, prefix)
        for sheet in sheets:
            write_result_table(dataset, table_name(prefix, sheet), sheet, earlier.pop(sheet.style, None), reprojection)
        for sheet in earlier.values():
            empty_table(dataset, table_name(prefix, sheet))
        write_part(dataset, prefix, parts)
        if not read_part(dataset, RECORD):
            put_record(dataset, record)


def keep_run(path: Path, prefix: str, record: str) -> None:
    with changing(path, path.stat().st_size) as dataset:
        write_part(dataset, prefix, read_part(dataset, LATEST))
        for sheet in _earlier_layers(dataset, LATEST).values():
            copy_table(dataset, table_name(LATEST, sheet), dataset, table_name(prefix, sheet))
        put_record(dataset, record)


def delete_run(path: Path, prefix: str, record: str) -> None:
    with changing(path) as dataset:
        names = [table_name(prefix, sheet) for sheet in _earlier_layers(dataset, prefix).values()]
        for name in names:
            delete_layer(dataset, name)
        remove_own_styles(dataset, names)
        write_part(dataset, prefix, {})
        put_record(dataset, record)
