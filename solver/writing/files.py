"""Writing files so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import TrigpointError
from ..language import tr
from ..progress import checkpoint


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Give a path in a new folder. On success, all files made there take their places beside `path`."""
    path = Path(path)
    folder = None
    try:
        folder = Path(tempfile.mkdtemp(prefix=".trigpoint-", dir=path.parent))
        yield folder / path.name
        checkpoint()
        _move_files(folder, path.parent)
    except OSError as error:
        text = tr("{name} cannot be written: {cause}. Choose another place, or close the program that holds it.")
        raise TrigpointError(text.format(name=path, cause=error.strerror)) from None
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)


def _move_files(source: Path, destination: Path) -> None:
    names = [file.name for file in sorted(source.iterdir())]
    for name in names:  # all are checked first, so that a set is not left half replaced
        if (destination / name).is_dir():
            raise IsADirectoryError(0, tr("{name} is a folder", name=name))
    for name in names:
        os.replace(source / name, destination / name)


def sibling(path: Path, key: str) -> Path:
    """Another file of the same set, such as `site_ellipses.csv` beside `site.csv`."""
    return path.with_name(f"{path.stem}_{key}{path.suffix}")


def write_text(path: str | Path, pieces: str | Iterable[str], encoding: str = "utf-8") -> None:
    if isinstance(pieces, str):
        pieces = [pieces]
    with replacing(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        file.writelines(pieces)
