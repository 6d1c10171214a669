"""Changing a GeoPackage that QGIS may have open: all at once, or not at all."""

from __future__ import annotations

import errno
import math
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from osgeo import gdal

from ...solver.language import tr
from ...solver.progress import checkpoint
from ...solver.writing.places import real_path
from .gdal_files import checked, close, gdal_errors, layers_of
from .geopackage_contents import open_geopackage
from .turns import turn_on_disk

_SQLITE_BUSY, _SQLITE_LOCKED = 5, 6


@contextmanager
def transaction(path: Path) -> Iterator[gdal.Dataset]:
    """Nothing reaches the file before the end, so that the map can go on drawing it, and a crash leaves it whole."""
    with turn_on_disk(), gdal_errors(path):
        dataset = open_geopackage(path)
        try:
            run_sql(dataset, "PRAGMA cache_spill = OFF")
            checked(dataset.StartTransaction())
            _take_write_lock(dataset)
            yield dataset
            checkpoint()
            checked(dataset.CommitTransaction())
        except BaseException:
            with suppress(RuntimeError):  # SQLite may have rolled back by itself
                dataset.RollbackTransaction()
            raise
        else:
            with suppress(RuntimeError):  # while a layer is edited, changes would wait in a file beside this one
                run_sql(dataset, "PRAGMA wal_checkpoint")
        finally:
            close(dataset)


def run_sql(dataset: gdal.Dataset, statement: str) -> list[object]:
    """Gives the first column of the answer."""
    gdal.ErrorReset()
    answer = dataset.ExecuteSQL(statement)
    if gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise RuntimeError(gdal.GetLastErrorMsg())
    if answer is None:
        return []
    values = [row.GetField(0) for row in answer]
    dataset.ReleaseResultSet(answer)
    return values


def _take_write_lock(dataset: gdal.Dataset) -> None:
    """Before any layer is made: GDAL would go on trying to write that as it closes the file, outside the transaction."""
    run_sql(dataset, "UPDATE gpkg_contents SET identifier = identifier WHERE 0")


def delete_layer(dataset: gdal.Dataset, name: str) -> None:
    for index, layer in enumerate(layers_of(dataset)):
        if layer.GetName().lower() == name.lower():
            checked(dataset.DeleteLayer(index))
            return


def require_room(path: Path, size: int) -> None:
    """On a full disk SQLite rolls back by itself, while GDAL writes on. At a limit on a file's size, it cannot roll back."""
    disk = shutil.disk_usage(path.parent)
    if disk.total and disk.free < size:  # some network drives tell no size
        raise OSError(errno.ENOSPC, tr("it needs {size} MB free on its disk", size=math.ceil(size / 1e6)))
    if os.name == "posix":  # Windows has no such limit, and would really write so much
        with path.open("wb") as file:
            file.truncate(size)
        path.unlink()


def copy_database(source: Path, target: Path) -> None:
    """By SQLite itself, which is safe while other programs have either open."""

    def give_up_if_locked(status: int, _remaining: int, _total: int) -> None:
        if status in (_SQLITE_BUSY, _SQLITE_LOCKED):  # Python would try again for ever
            raise OSError(0, tr("another program has locked it"))

    try:
        with closing(sqlite3.connect(real_path(source))) as old, closing(sqlite3.connect(real_path(target))) as new:
            old.backup(new, progress=give_up_if_locked)
    except sqlite3.Error as error:
        raise OSError(0, str(error)) from None
