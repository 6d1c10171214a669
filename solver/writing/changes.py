"""The single changes on disk that a set of files is made of. Each can be undone."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Protocol


class Change(Protocol):
    path: Path

    def make(self, backup: Path, is_last: bool) -> None:
        """The old content is kept at `backup`. A change that cannot stop half way may save that if it `is_last`."""

    def undo(self, backup: Path) -> None:
        """As much as was made, which may be nothing."""


class Removal:
    def __init__(self, path: Path) -> None:
        self.path = path

    def make(self, backup: Path, is_last: bool) -> None:
        os.replace(self.path, backup)

    def undo(self, backup: Path) -> None:
        if os.path.lexists(backup):
            _put_back(backup, self.path)


class Replacement:
    """`path` is no symbolic link, and `new` lies on the same disk."""

    def __init__(self, new: Path, path: Path) -> None:
        self.path = path
        self._new = new

    def make(self, backup: Path, is_last: bool) -> None:
        if self.path.exists():
            _copy_permissions(self.path, self._new)
            _keep(self.path, backup)
        os.replace(self._new, self.path)

    def undo(self, backup: Path) -> None:
        is_made = not self._new.exists()
        if backup.exists() and (is_made or not self.path.exists()):
            _put_back(backup, self.path)
        elif is_made:
            self.path.unlink()


class Rewriting:
    """For a file with hard links, whose other names a rename would leave with the old content."""

    def __init__(self, new: Path, path: Path) -> None:
        self.path = path
        self._new = new
        self._is_begun = False

    def make(self, backup: Path, is_last: bool) -> None:
        shutil.copyfile(self.path, backup)
        with self.path.open("r+b") as file:
            self._is_begun = True
            _write_over(self._new, file)

    def undo(self, backup: Path) -> None:
        if self._is_begun:
            with self.path.open("r+b") as file:
                _write_over(backup, file)


def _keep(path: Path, backup: Path) -> None:
    """By a link where that works, so that the name never goes missing. Windows could not delete one to an open file."""
    if os.name == "posix":
        with suppress(OSError):
            os.link(path, backup)
            return
    os.replace(path, backup)


def _put_back(backup: Path, path: Path) -> None:
    try:
        os.replace(backup, path)
    except OSError:  # whatever stopped the set's renames may stop this one too
        shutil.copy2(backup, path)


def _write_over(source: Path, file: BinaryIO) -> None:
    """The file is cut only at the end, so that it keeps the room for its old content on a full disk."""
    with source.open("rb") as content:
        shutil.copyfileobj(content, file)
    file.truncate()
    os.fsync(file.fileno())


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as the disk and the user's rights allow."""
    if os.name == "posix":
        status = old.stat()
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):
        shutil.copystat(old, new)  # the mode and the access lists, but the old time too
        os.utime(new)
