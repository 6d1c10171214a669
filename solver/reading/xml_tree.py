"""XML as a plain tree with line numbers. Entities and deep nesting are refused."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from ..errors import TrigpointError
from ..language import tr
from ..progress import checkpoint
from .files import Source, decode, decode_as

DEEPEST = 16
OPENING_BYTES = 100_000  # in which the outermost element is sought, past any comments


@dataclass
class Element:
    name: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    text: list[str] = field(default_factory=list)


def is_xml(source: Source) -> bool:
    return source.content[:200].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def root_name(source: Source) -> str:
    """Of the outermost element, without its prefix. Empty if the file is no XML."""
    if not is_xml(source):
        return ""
    opening = source.content[:OPENING_BYTES].replace(b"\x00", b"").decode("latin-1")
    without_comments = "".join(piece.rpartition("-->")[2] for piece in opening.split("<!--"))
    first = re.search(r"<([A-Za-z_][\w.:-]*)", without_comments)
    return first[1].rpartition(":")[2] if first else ""


def _text(source: Source) -> str:
    """In the encoding that the file declares: the parser itself knows none with several bytes to a letter."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""", source.content[:200])
    encoding = declared[1].decode() if declared else ""
    if encoding and not encoding.lower().startswith("utf"):
        return decode_as(source.content, source.name, encoding)
    return decode(source.content, source.name, source.encoding or ("utf-8" if encoding else ""))[0]


def parse_xml(source: Source) -> Element:
    name = source.name
    parser, open_elements = expat.ParserCreate(), [Element("", {}, 0)]

    def refuse(cause: str) -> None:
        raise TrigpointError(tr("{name}, line {row}", name=name, row=parser.CurrentLineNumber) + f": {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > DEEPEST:
            refuse(
                tr(
                    "elements are nested deeper than the limit of {limit}. This is no survey file that can be read.",
                    limit=DEEPEST,
                )
            )
        if not parser.CurrentLineNumber % 5000:
            checkpoint()
        element = Element(
            tag.rpartition(":")[2], {key: value.strip() for key, value in attributes.items()}, parser.CurrentLineNumber
        )
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def entity(*_: object) -> None:
        refuse(tr("entity declarations are refused. Write their text out, and remove them."))

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].text.append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    parser.buffer_text = True
    try:
        parser.Parse(_text(source).lstrip(), True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise TrigpointError(
            tr("{name} is not well-formed XML: {cause}. Correct the file there.", name=name, cause=error)
        ) from None
    return open_elements[0].children[0]
