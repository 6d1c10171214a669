"""Where each GNSS record puts its mark, and which records are of one mark."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from ...language import listing, tr
from ...progress import checkpoint
from .agreement import AGREES, Comparison
from .gnss_earth import end_of, gap_between, is_on_earth, level_gap, precision_of
from .ids import Namer, with_ids
from .records import Coordinates, FieldBook, Geodetic, GeodeticPoint, GnssPosition, GnssRecord, GnssShot, GnssVector
from .sights import ELSEWHERE

ROUGH = 100.0  # metres: a receiver on its own is never further off
SCATTER = 5  # standard deviations by which a poor solution may miss its mark
MOST_TRIED = 20  # of the latest marks under one id


class _Mark(NamedTuple):
    """Another record is of this mark if it lies `within` so many metres."""

    name: str
    geodetic: Geodetic
    within: float

    def fits(self, other: _Mark) -> bool:
        """A wrong antenna height is a blunder. But a virtual base that moves at all is another point."""
        within = max(self.within, other.within)
        gap = gap_between if within <= AGREES else level_gap
        return not gap(self.geodetic, other.geodetic) > within


class GnssMarks:
    """Follows the books in turn. An id in `listed` is one point, wherever a record puts it."""

    def __init__(self, listed: Collection[str], namer: Namer) -> None:
        self.listed, self.namer = listed, namer
        self.marks: dict[str, list[_Mark]] = defaultdict(list)

    def follow(self, book: FieldBook) -> list[Comparison]:
        """Gives each vector its end, and an id that is used again a new name from there on, as on the controller.

        Returns how far the vectors end from the positions that are stored with them.
        """
        keyed_in = {each.name for each in book.records if isinstance(each, Coordinates) and not each.computed}
        given = {each.name for each in book.records if isinstance(each, GeodeticPoint)}
        in_force: dict[str, _Mark] = {}
        names: dict[str, str] = {}
        comparisons, reused = [], []
        for index, record in enumerate(book.records):
            checkpoint()
            if isinstance(record, (GeodeticPoint, GnssPosition, GnssVector)):
                base = in_force.get(record.station) if isinstance(record, GnssVector) else None
                if not _is_possible(book, record):
                    continue
                if base and isinstance(record, GnssVector):
                    stored, record = record.geodetic, record._replace(geodetic=end_of(record, base.geodetic))
                    if _is_possible(book, record) and stored.is_known:
                        comparisons.append(Comparison(record.line, record.name, gap_between(stored, record.geodetic)))
                is_shot = not isinstance(record, GeodeticPoint)
                may_split = not (
                    record.name in self.listed or record.name in keyed_in or (is_shot and record.name in given)
                )
                if record.geodetic.is_known and not (is_shot and record.name in given and record.name in in_force):
                    mark = in_force[record.name] = self._identified(_mark_of(record, base), may_split)
                    names[record.name] = mark.name
                    if mark.name != record.name:
                        reused.append(mark.name)
            book.records[index] = with_ids(record, names)
        if reused := list(dict.fromkeys(reused)):
            text = tr(
                "ids are used again for other places, which become points of their own: {names}. If two are one mark, declare them to be one point."
            )
            book.note(None, "reused_id", text.format(names=listing(reused)), tuple(reused))
        return comparisons

    def _identified(self, mark: _Mark, may_split: bool) -> _Mark:
        earlier = self.marks[mark.name]
        if earlier and may_split:
            if same := next((each for each in reversed(earlier[-MOST_TRIED:]) if each.fits(mark)), None):
                return mark._replace(name=same.name)
            mark = mark._replace(name=self.namer.further(mark.name))
        earlier.append(mark)
        return mark


def _is_possible(book: FieldBook, record: GnssRecord) -> bool:
    if is_on_earth(record.geodetic):
        return True
    text = tr("the record puts {name} nowhere on the earth's surface. Correct it, or delete it.", name=record.name)
    book.fault(record.line, text)
    return False


def _mark_of(record: GnssRecord, base: _Mark | None) -> _Mark:
    if isinstance(record, GeodeticPoint):
        return _Mark(record.name, record.geodetic, ROUGH if record.rough else AGREES)
    return _Mark(record.name, record.geodetic, max(ELSEWHERE + SCATTER * _level_sd(record), base.within if base else 0))


def _level_sd(shot: GnssShot) -> float:
    precision = precision_of(shot) if isinstance(shot, GnssVector) else shot.precision
    return math.hypot(precision.east, precision.north) if precision.is_stated else 0.0
