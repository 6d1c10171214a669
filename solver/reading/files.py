"""Reading text of any usual encoding."""

from __future__ import annotations

import codecs
import hashlib
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

from ..errors import TrigpointError
from ..language import tr
from ..network.model import SourceFile
from ..network.settings import Settings

LARGEST_FILE = 2_000_000_000
BYTES_A_READ = 1 << 20  # Python reserves as much as it is asked to read, however small the file
LONGEST_LINE = 100_000
OPENING_BYTES = 2000  # enough to show the encoding
_BINARY_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # zip, old Excel, gzip
_MANY_RETURNS = "\r" * 50  # the pattern for line ends would be slow on such a run


def read_bytes(path: str | Path) -> bytes:
    path = Path(path)
    try:
        _require_small(path, path.stat().st_size)
        with path.open("rb") as file, io.BytesIO() as content:
            while piece := file.read(BYTES_A_READ):
                content.write(piece)
                _require_small(path, content.tell())  # a pipe does not tell its size
            return content.getvalue()
    except OSError as error:
        raise TrigpointError(
            tr("{name} cannot be read: {cause}. Check the path.", name=path, cause=error.strerror)
        ) from None


def _require_small(path: Path, size: int) -> None:
    if size > LARGEST_FILE:
        raise TrigpointError(tr("{name} is larger than the limit of 2 GB. Split it.", name=path.name))


@dataclass(frozen=True)
class Source:
    """A file, and what the user said about it. `length_unit` is the chosen one, or else the CRS's.

    `path` is for the formats that name further files; it is None where the content is not from a file.
    """

    name: str
    content: bytes
    settings: Settings = Settings()
    encoding: str = ""
    length_unit: str = ""
    mapping: Mapping[str, str] = field(default_factory=dict)
    crs: str = ""
    path: Path | None = None

    @cached_property
    def _decoded(self) -> tuple[list[str], str]:
        text, assumed = decode(self.content, self.name, self.encoding)
        return split_lines(text, self.name), assumed

    @property
    def lines(self) -> list[str]:
        return self._decoded[0]

    def as_file(self) -> SourceFile:
        return SourceFile(self.name, hashlib.sha256(self.content).hexdigest(), path=self.path)

    def encoding_doubt(self, texts: Iterable[str]) -> str:
        """A message if a code page had to be assumed, and that affects one of `texts`."""
        assumed = self._decoded[1]
        if not assumed or all(text.replace("°", "").isascii() for text in texts):
            return ""
        text = tr(
            "the file is not UTF-8 and was read as {encoding}. If names look wrong, give its encoding (--encoding), or save it as UTF-8."
        )
        return text.format(encoding=assumed)


def decode_as(content: bytes, name: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise TrigpointError(
            tr("The encoding {encoding} is not known. Give one such as cp1250, cp1251 or gbk.", encoding=encoding[:40])
        ) from None
    except ValueError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        text = tr(
            "{name}, line {row}: the text is not in the encoding {encoding}. Give another, or save the file as UTF-8."
        )
        raise TrigpointError(text.format(name=name, row=line, encoding=encoding[:40])) from None


def decode(content: bytes, name: str, code_page: str = "") -> tuple[str, str]:
    """The text, and the code page if one had to be assumed. `code_page` serves what is not Unicode."""
    encoding, assumed = _unicode_encoding(content[:OPENING_BYTES]), ""
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise TrigpointError(
                tr("{name} is cut short or is no text file. Save it again as UTF-8.", name=name)
            ) from None
        if code_page:
            text = decode_as(content, name, code_page)
        else:
            text, assumed = _western(content), "Windows-1252"
    text = text.rstrip("\x1a\x00")
    if "\x00" in text or content.startswith(_BINARY_MARKS):
        raise TrigpointError(tr("{name} is no text file. Save it as CSV, or open it in QGIS as a layer.", name=name))
    return text, assumed


def _unicode_encoding(opening: bytes) -> str:
    if opening.startswith(codecs.BOM_UTF32_LE):
        return "utf-32"
    if opening.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if opening.count(0) <= len(opening) / 4:
        return "utf-8-sig"
    # In UTF-16 without a mark, every other byte of Latin text is zero.
    return "utf-16-le" if opening[1::2].count(0) > opening[::2].count(0) else "utf-16-be"


def _western(content: bytes) -> str:
    """Python leaves five bytes of Windows-1252 undefined; Windows passes them through."""
    table = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))
    return codecs.charmap_decode(content, "strict", table)[0]


def split_lines(text: str, name: str) -> list[str]:
    if "\r" in text and _MANY_RETURNS not in text:
        lines = re.split(r"\r*\n|\r", text)
    else:
        lines = text.replace("\r", "\n").split("\n")
    if len(longest := max(lines, key=len)) > LONGEST_LINE:
        text = tr(
            "{name}, line {row}: the line is longer than the limit of {limit} characters. Check the file's line endings."
        )
        raise TrigpointError(text.format(name=name, row=lines.index(longest) + 1, limit=LONGEST_LINE))
    return lines


def grid_file(path: Path) -> SourceFile:
    """A geoid grid is large and is used in every run, so its checksum is taken only when it has changed."""
    status = path.stat()
    return SourceFile(path.name, _checksum(path, status.st_size, status.st_mtime_ns), tr("Geoid grid"), path)


@lru_cache(maxsize=8)
def _checksum(path: Path, _size: int, _time: int) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while part := file.read(BYTES_A_READ):
            digest.update(part)
    return digest.hexdigest()
