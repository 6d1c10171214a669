"""Telling a data file from a table whose points are called A, B and C, and 2D data from 3D."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from .options import DIMENSIONS, OPTION_NAMES
from .words import MARKS, NUMBER, Line, completions, split_line

LINES_LOOKED_AT = 200  # without comments
POSITIONS = ("C", "CH", "P", "PH")
HEIGHTS = ("E", "EH")
NAME_COUNTS = {"A": 3, "M": 3, "SS": 3, "D": 2, "V": 2, "B": 2, "DV": 2, "BM": 2, "L": 2, "G1": 2}
_IN_SEQUENCE = ("TB", "T", "TE", "DB", "DN", "DM", "DE", "G0", "G2", "G3")
_VALUE = re.compile(r"[-+NS]?[.\d][-+.\deEW]*|\?", re.IGNORECASE)
_WITH_VERTICAL = (*POSITIONS, "M", "SS", "BM", "T", "DM")


def _lines(texts: Iterable[str]) -> Iterator[Line]:
    return filter(None, map(split_line, texts))


def is_data(texts: Sequence[str]) -> bool:
    """Most lines must have the form of data lines, and something must be there that no table has."""
    lines = list(islice(_lines(texts), LINES_LOOKED_AT))
    if any(map(_is_option, lines)):  # it may change the form of the others
        codes = {*POSITIONS, *HEIGHTS, *NAME_COUNTS, *_IN_SEQUENCE}
        return 2 * sum(line.code in codes or _is_option(line) for line in lines) > len(lines)
    fitting = [line for line in lines if _has_form(line)]
    codes_found = Counter(line.code for line in fitting)
    telling = (
        any(line.code in NAME_COUNTS or not MARKS.keys().isdisjoint(line.words) for line in fitting)
        or {"TB", "TE"} <= codes_found.keys()
        or {"DB", "DE"} <= codes_found.keys()
        or any(codes_found[code] > 1 for code in (*POSITIONS, *HEIGHTS))
    )
    return telling and 2 * len(fitting) > len(lines)


def _is_option(line: Line) -> bool:
    return line.code.startswith(".") and bool(completions(line.code[1:], OPTION_NAMES)) and not line.code[1:].isdigit()


def _has_form(line: Line) -> bool:
    if line.code in _IN_SEQUENCE:
        return True
    if len(line.words) < 2 or not _VALUE.fullmatch(line.words[1]):
        return False
    if line.code in NAME_COUNTS:
        names = line.words[0].split("-")
        return len(names) == NAME_COUNTS[line.code] and all(names) and not NUMBER.fullmatch(line.words[0])
    return line.code in HEIGHTS or (line.code in POSITIONS and len(line.words) > 2)


def shows_three_dimensions(texts: Iterable[str]) -> bool | None:
    """By the first line that tells. None if no line does before an option says it.

    A line has all of its standard errors or none, so that two values make 2 or 4 words, and three make 3 or 6.
    """
    for line in _lines(texts):
        values = line.words[1:]
        if line.code.startswith(".") and completions(line.code[1:], DIMENSIONS):
            return None
        if line.code in ("V", "DV") or (line.code in ("D", *_WITH_VERTICAL) and "/" in "".join(values)):
            return True
        if line.code in _WITH_VERTICAL:
            return len(values) in (3, 6)
    return None
