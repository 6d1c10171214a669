"""Reading text of any usual encoding."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ..errors import TrigpointError
from ..language import tr
from ..network.settings import Settings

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


@dataclass(frozen=True)
class Source:
    """A file, and what the user said about it. `length_unit` is the chosen one, or else the CRS's."""

    name: str
    content: bytes
    settings: Settings = Settings()
    encoding: str = ""
    length_unit: str = ""
    mapping: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _decoded(self) -> tuple[list[str], str]:
        text, assumed = decode(self.content, self.name, self.encoding)
        return split_lines(text, self.name), assumed

    @property
    def lines(self) -> list[str]:
        return self._decoded[0]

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
        text, assumed = (decode_as(content, name, code_page), "") if code_page else (_western(content), "Windows-1252")
    text = text.rstrip("\x1a\x00")
    if "\x00" in text or head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise TrigpointError(tr("{name} is no text file. Save it as CSV, or open it in QGIS as a layer.", name=name))
    return text, assumed


def _western(content: bytes) -> str:
    """Python leaves five bytes of Windows-1252 undefined; Windows passes them through."""
    table = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))
    return codecs.charmap_decode(content, "strict", table)[0]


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
