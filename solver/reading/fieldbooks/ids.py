"""The ids of a book as text: their spelling, those that the user declares one point, and new ones."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from ...errors import TrigpointError
from ...language import listing, tr
from .records import (
    Backsight,
    Coordinates,
    FieldBook,
    GeodeticPoint,
    GnssPosition,
    GnssVector,
    LevelHeight,
    Record,
    Shot,
    StaffReading,
    Station,
)

_SIGHTS = (Shot, Backsight, GnssVector)
_OF_ONE_POINT = (Coordinates, Station, StaffReading, LevelHeight, GeodeticPoint, GnssPosition)


def parse_same(text: str) -> dict[str, str]:
    """`1087=103, 1093=104` says that 1087 is 103 and 1093 is 104."""
    pairs = [[name.strip() for name in pair.split("=")] for pair in text.replace(";", ",").split(",") if pair.strip()]
    if any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise TrigpointError(tr("Write ids that are one point as pairs, such as 1087=103, 1093=104."))
    same: dict[str, str] = {}
    for one, other in pairs:
        dropped, kept = same.get(one, one), same.get(other, other)
        merged = [name for name, point in same.items() if point == dropped]
        same.update(dict.fromkeys([*merged, dropped], kept))
    return same


def ids_in(book: FieldBook) -> list[str]:
    """In the order of their first record."""
    names: list[str] = []
    for record in book.records:
        if isinstance(record, _SIGHTS):
            names += [record.station, record.target]
        elif isinstance(record, _OF_ONE_POINT):
            names.append(record.name)
    return [name for name in dict.fromkeys(names) if name]


def restore_leading_zeros(book: FieldBook, known: Collection[str]) -> None:
    """A format that pads its ids cannot tell `1` from `001`, so the spelling of the other inputs holds."""
    spellings = defaultdict(list)
    for name in known:
        spellings[name.lstrip("0") or "0"].append(name)
    padded = {}
    for name in ids_in(book):
        if len(spellings[name]) > 1:
            text = tr(
                "{name} cannot tell these ids apart, because its format fills them up with zeros: {names}. Rename one of them."
            )
            raise TrigpointError(text.format(name=book.name, names=" / ".join(sorted(spellings[name]))))
        if spellings[name] and spellings[name] != [name]:
            padded[name] = spellings[name][0]
    if padded:
        book.records = [with_ids(record, padded) for record in book.records]
        pairs = [f"{name} = {spelling}" for name, spelling in padded.items()]
        book.note(None, "reading", tr("ids are matched without their leading zeros: {names}.", names=listing(pairs)))


def with_ids(record: Record, names: Mapping[str, str]) -> Record:
    if isinstance(record, _SIGHTS):
        return record._replace(
            station=names.get(record.station, record.station), target=names.get(record.target, record.target)
        )
    if isinstance(record, _OF_ONE_POINT):
        return record._replace(name=names.get(record.name, record.name))
    return record


class Namer:
    """Gives each further mark of an id a name that no input uses."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(2))

    def further(self, name: str) -> str:
        numbered = (f"{name}~{number}" for number in self._numbers[name])
        return next(each for each in numbered if each not in self._taken)
