"""The coordinates that LandXML stores beside its observations: whose they are, and in which order they were written."""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Sequence

from ...language import tr
from .landxml_points import CgPoint
from .poses import slack
from .records import NOWHERE, Coordinates, FieldBook, Place, Record, Shot, Station

_Stored = tuple[str, complex]  # an id, and a position under it


def with_stored_points(records: Sequence[Record], points: Sequence[CgPoint]) -> list[Record]:
    """Coordinates check a shot only if they follow from it alone: not those of control, stations, backsights or means."""
    shots = [each for each in records if isinstance(each, Shot) and each.place.has_position]
    counts = Counter(_stored(each.target, each.place) for each in shots)
    own = {_stored(each.target, each.place) for each in shots if each.slope_distance > 0 or each.distance > 0}
    own = {each for each in own if counts[each] == 1}
    own -= {_stored(each.name, each.place) for each in records if isinstance(each, (Station, Coordinates))}
    own -= {_stored(each.name, each.place) for each in points if any(each.held)}
    listed = [each for each in points if _stored(each.name, each.place) not in own]
    known = {_stored(each.name, each.place) for each in listed}
    kept: list[Record] = [record for each in listed for record in each.records()]
    for record in records:
        if isinstance(record, Shot) and record.place.has_position:
            stored = _stored(record.target, record.place)
            if stored not in own:
                if stored not in known:
                    known.add(stored)
                    kept.append(Coordinates(record.line, record.target, record.place, computed=True))
                record = record._replace(place=NOWHERE)
        kept.append(record)
    return kept


def _stored(name: str, place: Place) -> _Stored:
    return name, place.position


def is_east_first(records: Sequence[Record]) -> bool:
    """Then the stored figure is the mirror image of the measured one, which each two sights of a set-up show."""
    votes: Counter[bool] = Counter()
    station, before = NOWHERE.position, None
    for record in records:
        if isinstance(record, Station):
            station, before = record.place.position, None
        elif isinstance(record, Shot) and math.isfinite(record.direction) and abs(record.place.position - station) > 0:
            if before is not None:
                one, other = before.place.position - station, record.place.position - station
                stored = cmath.phase(other) - cmath.phase(one)
                measured, arm = record.direction - before.direction, min(abs(one), abs(other))
                # Half a circle is the other face.
                fits, fits_mirrored = (
                    abs(math.remainder(measured - each, math.pi)) * arm <= slack(arm) for each in (stored, -stored)
                )
                if fits != fits_mirrored:
                    votes[fits_mirrored] += 1
            before = record
    return votes[True] > votes[False]


def swapped(place: Place) -> Place:
    return Place(place.north, place.east, place.height)


def swap_axes(book: FieldBook) -> None:
    book.records = [
        each._replace(place=swapped(each.place)) if isinstance(each, (Coordinates, Station, Shot)) else each
        for each in book.records
    ]
    text = tr(
        "the coordinates fit the angles only with east first, although LandXML has north first. They are read so; check them against the map."
    )
    book.note(None, "swapped_axes", text)
