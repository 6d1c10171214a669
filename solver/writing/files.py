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
    path, folder = Path(path), None
    try:
        folder = Path(tempfile.mkdtemp(prefix=".trigpoint-", dir=path.parent))
        yield folder / path.name
        checkpoint()
        written = sorted(folder.iterdir())
        if blocked := [each.name for each in written if (path.parent / each.name).is_dir()]:
            raise IsADirectoryError(0, tr("{name} is a folder", name=blocked[0]))
        for each in written:
            os.replace(each, path.parent / each.name)
    except OSError as error:
        text = tr("{name} cannot be written: {cause}. Choose another place, or close the program that holds it.")
        raise TrigpointError(text.format(name=path, cause=error.strerror)) from None
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)


def write_text(path: str | Path, pieces: str | Iterable[str], encoding: str = "utf-8") -> None:
    with replacing(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        file.writelines([pieces] if isinstance(pieces, str) else pieces)
