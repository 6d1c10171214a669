"""Ways to make writing fail, and to see that nothing came of it."""

import errno
import os
import resource
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path
from unittest import mock


@contextmanager
def size_limit(size):
    """As on a full disk, no file grows beyond `size` bytes."""
    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, earlier[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)


@contextmanager
def locked(name):
    """As on Windows while Excel has it open, the file of this name can be neither renamed nor replaced."""
    rename = os.replace

    def replace(source, target):
        if name in (Path(source).name, Path(target).name):
            raise PermissionError(errno.EACCES, "Permission denied")
        rename(source, target)

    with mock.patch("os.replace", replace):
        yield


def is_being_written(folder):
    return any(folder.glob(".trigpoint-*/*"))


def contents(folder):
    """Of all that is in it, hidden or not."""
    return {str(path.relative_to(folder)): content(path) for path in folder.rglob("*")}


def content(path):
    """A database by its rows, since SQLite counts each transaction in the file."""
    if path.is_dir():
        return None
    if not path.read_bytes().startswith(b"SQLite"):
        return path.read_bytes()
    return tables(path)


def tables(path):
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA quick_check").fetchall() == [("ok",)]
        names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0").fetchall()
        return {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for (name,) in names}
