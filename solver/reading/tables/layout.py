"""How delimited text is laid out: its delimiter, its header, and which lines are comments."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from typing import NamedTuple

from ...errors import TrigpointError
from ...language import tr
from .fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields

DELIMITERS = ("\t", ";", ",", "|", " ")
COMMENT = re.compile(r"\s*(#|//|%|!)")
MARKED_ID = re.compile(r"[#%!][^\s#%!]\S*")  # an id that begins like a comment
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,' ]*")
# No title block is longer than this, so the header is sought no further.
OPENING_LINES = 500
MOST_TRIED = 100
LONGEST_HEADER = 5000


class Layout(NamedTuple):
    """`first_row` is the index of the first line of data. `known` counts the headers that name a field."""

    delimiter: str
    first_row: int
    headers: list[str]
    known: int = 0

    def is_data(self, cells: list[str]) -> bool:
        """`#S1,100.0,200.0` is a point; `# S1,100.0,200.0` is one that was commented out."""
        if not COMMENT.match(cells[0]):
            return bool("".join(cells).strip())
        first = cells[0].strip()
        if not MARKED_ID.fullmatch(first) or first[1:] == self.headers[0]:
            return False
        if self.headers[-1] == "description" and _has_coordinates(cells):
            return True
        if len(cells) != len(self.headers):
            return False
        if any(_NUMBER.fullmatch(cell) for cell in cells[1:]):
            return True
        is_prose = self.delimiter == " " or any(" " in cell.strip() for cell in cells)
        return not is_prose


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"), [])
    except csv.Error:
        return [line]


def find_layout(lines: list[str], name: str, mapping: Mapping[str, str]) -> Layout:
    filled = [index for index, line in enumerate(lines[:OPENING_LINES]) if line.strip() and len(line) < LONGEST_HEADER]
    tried = filled[:MOST_TRIED]
    headed = _best_header(lines, tried, mapping)
    if headed is not None and headed.known > 1:
        return headed
    layout = _coordinate_list(lines, tried) or headed
    if layout is None:
        text = tr(
            "{name} is empty, or has no header that is known. Begin it with a row such as id,east,north or station,target,type,value."
        )
        raise TrigpointError(text.format(name=name))
    return layout


def _best_header(lines: list[str], tried: list[int], mapping: Mapping[str, str]) -> Layout | None:
    """The line and the delimiter that name most fields."""
    best = None
    for index in tried:
        for delimiter in DELIMITERS:
            if delimiter == " " and _has_spaces_within_tabs(lines[index : index + 2]):
                continue
            layout = _as_header(lines[index], index, delimiter, mapping)
            if layout is not None and (best is None or _is_better(layout, best, lines)):
                best = layout
    return best


def _has_spaces_within_tabs(header_and_row: list[str]) -> bool:
    """Whether the two lines have as many cells by their tabs, but not by their spaces."""
    by_tabs = {line.count("\t") for line in header_and_row}
    by_spaces = {len(split_line(line, " ")) for line in header_and_row}
    return by_tabs != {0} and len(by_tabs) == 1 and len(by_spaces) > 1


def _is_better(layout: Layout, best: Layout, lines: list[str]) -> bool:
    if layout.known != best.known:
        return layout.known > best.known
    # A comment may name the fields too, and gives way to a later row that does.
    return layout.first_row > best.first_row and COMMENT.match(lines[best.first_row - 1]) is not None


def _as_header(line: str, index: int, delimiter: str, mapping: Mapping[str, str]) -> Layout | None:
    line = line.lstrip("#% ")
    if delimiter == " ":
        line = re.sub(r" +(?=[\[(])", "", line)  # a unit in brackets stays with its name
    cells = [cell.strip() for cell in split_line(line, delimiter)]
    by_hand = {key: header for key, header in mapping.items() if header in cells}
    known = max(len(match_fields(cells, fields, by_hand)) for fields in (POINT_FIELDS, OBSERVATION_FIELDS))
    needed = 1 if len(cells) == 1 else 2
    is_prose = delimiter == " " and 2 * known <= len(cells)
    if known < needed or is_prose or any(_NUMBER.fullmatch(cell) for cell in cells):
        return None
    return Layout(delimiter, index + 1, cells, known)


def _coordinate_list(lines: list[str], tried: list[int]) -> Layout | None:
    """PNEZD or PENZD, which have no header."""
    for index in tried:
        for delimiter in DELIMITERS:
            cells = split_line(lines[index], delimiter)
            if not _has_coordinates(cells):
                continue
            if COMMENT.match(lines[index]) and not MARKED_ID.fullmatch(cells[0].strip()):
                continue
            fourth_is_text = len(cells) > 3 and cells[3].strip() and not _NUMBER.fullmatch(cells[3])
            if fourth_is_text:
                return Layout(delimiter, index, ["id", "x", "y", "description"])
            return Layout(delimiter, index, ["id", "x", "y", "height", "description"])
    return None


def _has_coordinates(cells: list[str]) -> bool:
    return len(cells) >= 3 and all(_NUMBER.fullmatch(cell) for cell in cells[1:3])
