"""What all DNA files share: a header, and lines of fixed columns."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ....errors import Finding, TrigpointError
from ....geometry.projection import geodetic_name, plain_name
from ....language import tr
from ....progress import checkpoint
from ...files import Source
from ...notation import parse_number, parse_packed
from ...tables.table import Cell, Table

_HEADER = re.compile(r"!#=DNA +(\S+) +([A-Za-z]{3})")
_FRAME, _EPOCH = slice(29, 43), slice(43, 57)
LONGEST_QUOTED = 30  # characters of a field in a message


class Header(NamedTuple):
    """`content` is STN, MSR or GEO. The frame and its epoch hold where a record names none."""

    content: str
    frame: str = ""
    epoch: str = ""
    version: str = ""


def header_of(source: Source) -> Header | None:
    first = source.lines[0]
    if match := _HEADER.match(first):
        return Header(match[2].upper(), first[_FRAME].strip(), first[_EPOCH].strip(), match[1])
    return Header("GEO") if first.lower().startswith("# dna geoid file") else None


class Line(NamedTuple):
    """What cannot be read raises `ValueError` with the remedy."""

    number: int
    text: str

    def word(self, start: int, end: int | None = None) -> str:
        return self.text[start:end].strip()

    def value(self, start: int, end: int, default: float = math.nan) -> float:
        return self._parsed(start, end, default, lambda text: parse_number(text, set(), set()))

    def packed(self, start: int, end: int) -> float:
        """Radians, from ddd.mmss."""
        return self._parsed(start, end, math.nan, lambda text: parse_packed(repr(parse_number(text, set(), set()))))

    def _parsed(self, start: int, end: int, default: float, parse: Callable[[str], float]) -> float:
        text, columns = self.word(start, end), {"first": start + 1, "last": end}
        if not text and math.isnan(default):
            raise ValueError(tr("columns {first} to {last} are empty. Fill in the value.", **columns))
        try:
            return parse(text) if text else default
        except ValueError as error:
            where = tr("“{text}” in columns {first} to {last}", text=text[:LONGEST_QUOTED], **columns)
            raise ValueError(f"{where} {error}") from None


def data_lines(source: Source) -> Iterator[Line]:
    """Without the header, comments and blank lines."""
    for number, text in enumerate(source.lines[1:], 2):
        checkpoint()
        if text.strip() and not text.startswith("*"):
            yield Line(number, text)


class Rows:
    """A table on its way, with the faults of all its lines."""

    def __init__(self, source: Source, headers: Sequence[str]) -> None:
        self.name = source.name
        self.columns: dict[str, list[Cell]] = {header: [] for header in headers}
        self.lines: list[int] = []
        self.faults: list[Finding] = []
        self.notes: list[Finding] = []

    def add(self, line: int, **cells: Cell) -> None:
        """A keyword is a header without its unit."""
        self.lines.append(line)
        for header, column in self.columns.items():
            column.append(cells.get(header.partition(" ")[0]))

    def fault(self, line: int, text: str) -> None:
        where = tr("{name}, line {row}", name=self.name, row=line)
        self.faults.append(Finding("input", f"{where}: {text}", source=self.name, row=line))

    def note(self, code: str, text: str) -> None:
        self.notes.append(Finding(code, f"{self.name}: {text}", source=self.name))

    def table(self) -> Table:
        if self.faults:
            raise TrigpointError(self.faults)
        return Table(self.name, {**self.columns}, self.lines, notes=self.notes)


def is_other_frame(frame: str, crs: str) -> bool:
    return bool(frame and crs) and plain_name(frame) != plain_name(geodetic_name(crs))
