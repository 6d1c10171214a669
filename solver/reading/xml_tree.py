"""XML as a plain tree with line numbers. Entities and deep nesting are refused."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from ..errors import TrigpointError
from ..language import tr
from ..progress import checkpoint
from .files import Source, decode, decode_as

DEEPEST = 16
OPENING_BYTES = 100_000  # in which the outermost element is sought, past any comments
ELEMENTS_BETWEEN_CHECKPOINTS = 5000


@dataclass
class Element:
    name: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "")

    def child(self, name: str) -> Element:
        """The first of that name, or else an empty one on this element's line."""
        return next((each for each in self.children if each.name == name), Element("", {}, self.line))

    def descendants(self, *names: str) -> Iterator[Element]:
        """Those of these names at any depth, in the file's order."""
        for each in self.children:
            if each.name in names:
                yield each
            if each.children:
                yield from each.descendants(*names)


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


def parse_xml(source: Source, lines_before: int = 0) -> Element:
    """`lines_before` counts the lines of a file that come before this document."""
    name, whole = source.name, _text(source)
    document = whole.lstrip()  # the parser allows nothing before the declaration
    lines_before += whole.count("\n", 0, len(whole) - len(document))
    count = itertools.count(1)
    parser, open_elements = expat.ParserCreate(), [Element("", {}, 0)]

    def refuse(cause: str) -> None:
        row = lines_before + parser.CurrentLineNumber
        raise TrigpointError(tr("{name}, line {row}", name=name, row=row) + f": {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > DEEPEST:
            refuse(
                tr(
                    "elements are nested deeper than the limit of {limit}. This is no survey file that can be read.",
                    limit=DEEPEST,
                )
            )
        if not next(count) % ELEMENTS_BETWEEN_CHECKPOINTS:
            checkpoint()
        stripped = {key: value.strip() for key, value in attributes.items()}
        element = Element(tag.rpartition(":")[2], stripped, lines_before + parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def entity(*_: object) -> None:
        refuse(tr("entity declarations are refused. Write their text out, and remove them."))

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].text.append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    parser.buffer_text = True
    try:
        parser.Parse(document, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        cause = re.sub(r"(?<=: line )\d+", lambda row: str(lines_before + int(row[0])), str(error))
        raise TrigpointError(
            tr("{name} is not well-formed XML: {cause}. Correct the file there.", name=name, cause=cause)
        ) from None
    return open_elements[0].children[0]
