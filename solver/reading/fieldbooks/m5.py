"""Trimble and Zeiss M5, from a DiNi level or from a total station. The labels of its values tell which."""

from __future__ import annotations

import re

from ..files import Source
from .m5_level import STAFFS, read_levelling
from .m5_lines import M5_LINE, REC500_LINE, m5_lines, rec500_lines
from .m5_total_station import read_total_station
from .records import FieldBook

_OPENING_LINES = 50  # in which a record is sought
_REC500_BACKSIGHT = re.compile(r".{35} (Rb|Lr)[ \d.-]{12} (HD|E )[ \d.]{13}")


def is_m5(source: Source) -> bool:
    return _has_bars(source) or any(
        REC500_LINE.match(line) and _REC500_BACKSIGHT.match(line) for line in source.lines[:_OPENING_LINES]
    )


def _has_bars(source: Source) -> bool:
    return any(M5_LINE.match(line) for line in source.lines[:_OPENING_LINES])


def read_m5(source: Source) -> FieldBook:
    if _has_bars(source):
        book = FieldBook(source.name, "M5")
        lines = m5_lines(source, book)
    else:
        book = FieldBook(source.name, "Rec 500")
        lines = rec500_lines(source, book)
    if any(each.label_of(*STAFFS, "R", "L") for each in lines if not each.is_text):
        read_levelling(book, lines)
    else:
        read_total_station(book, lines)
    return book
