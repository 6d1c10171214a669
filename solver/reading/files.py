"""Reading text of any usual encoding."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ..errors import TrigpointError
from ..language import tr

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
