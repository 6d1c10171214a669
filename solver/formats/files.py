"""Reading text of any usual encoding, and writing files so that a failure leaves the old one whole."""

from __future__ import annotations

import codecs
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import TrigpointError
from ..language import tr
from ..progress import checkpoint

LARGEST_FILE = 2_000_000_000
LONGEST_LINE = 100_000


def read_bytes(path: str | Path) -> bytes:
    path = Path(path)
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise TrigpointError(tr("{name} is larger than the limit of 2 GB. Split it.", name=path.name))
        with path.open("rb") as file:
            return file.read(LARGEST_FILE)
    except OSError as error:
        raise TrigpointError(
            tr("{name} cannot be read: {cause}. Check the path.", name=path, cause=error.strerror)
        ) from None


def decode(content: bytes, name: str) -> tuple[str, str]:
    """The text, and the code page if one had to be assumed."""
    head = content[:2000]
    marks = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
    encoding = next((each for mark, each in marks if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, assumed = content.decode(encoding), ""
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise TrigpointError(
                tr("{name} is cut short or is no text file. Save it again as UTF-8.", name=name)
            ) from None
        # Python leaves five bytes of this code page undefined; Windows passes them through.
        table = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))
        text, assumed = codecs.charmap_decode(content, "strict", table)[0], "Windows-1252"
    text = text.rstrip("\x1a\x00")
    if "\x00" in text or head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise TrigpointError(tr("{name} is no text file. Save it as CSV, or open it in QGIS as a layer.", name=name))
    return text, assumed


def split_lines(text: str, name: str) -> list[str]:
    lines = (
        re.split(r"\r*\n|\r", text) if "\r" in text and "\r" * 50 not in text else text.replace("\r", "\n").split("\n")
    )
    if len(longest := max(lines, key=len)) > LONGEST_LINE:
        text = tr(
            "{name}, line {row}: the line is longer than the limit of {limit} characters. Check the file's line endings."
        )
        raise TrigpointError(text.format(name=name, row=lines.index(longest) + 1, limit=LONGEST_LINE))
    return lines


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
