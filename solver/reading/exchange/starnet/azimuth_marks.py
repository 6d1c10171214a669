"""Azimuth marks: points that one station sights without a distance, so that only the way to them can be known.

The adjustment would leave such a point out, and with it the orientation that its sights carry.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ....language import listing, tr
from ....network.instrument import SHORTEST_SIGHT
from ....network.model import HEADINGS, OBSERVED_HEIGHTS, Kind, Use
from .job import Coordinate, Job, Row
from .measurements import make_bearing
from .weights import BEARING_SIGHT

SAME_BEARING = 1e-9  # radians; two fixed bearings that differ by less are one


class _Mark(NamedTuple):
    """`rows` are all that name it. `sights` are its bearings, angles and directions that count."""

    name: str
    station: str
    rows: list[Row]
    sights: list[Row]

    @property
    def bearings(self) -> list[Row]:
        return [row for row in self.sights if row.kind == Kind.BEARING]

    @property
    def turned(self) -> list[Row]:
        """The station's angles and directions to it, also those that are switched off."""
        return [row for row in self.rows if row.kind in (Kind.ANGLE, Kind.DIRECTION) and row.station == self.station]

    def outward(self, bearing: Row) -> float:
        return bearing.value + math.pi * (bearing.station == self.name)


def settle_azimuth_marks(job: Job, on_ellipsoid: bool) -> None:
    """On the ellipsoid an angle must stay one, since it differs from that between two grid bearings."""
    rows_at: defaultdict[str, list[Row]] = defaultdict(list)
    for row in job.rows:
        for name in row.ends:
            rows_at[name].append(row)
    found = (_as_mark(job, name, rows) for name, rows in rows_at.items() if _has_only_headings(job, name, rows))
    marks = {mark.name: mark for mark in found if mark is not None}
    if not marks:
        return
    # Decided for all before any is changed, since one angle may join two marks.
    are_plain = [
        not on_ellipsoid and _has_only_fixed_angles(mark, marks) and not _has_rough_position(job, mark.name)
        for mark in marks.values()
    ]
    spent: list[Row] = []
    for mark, is_plain in zip(marks.values(), are_plain):
        _switch_off_zenith_angles(job, mark)
        held = _held_bearings(job, mark)
        if is_plain:
            _turn_into_bearings(job, mark, held[0])
        else:
            _sight_a_dummy(job, mark)
        spent += held if is_plain else held[1:]
    gone = set(map(id, spent))
    job.rows = [row for row in job.rows if id(row) not in gone]
    for name in marks.keys() - {name for row in job.rows for name in row.ends}:
        if not job.stations[name].entered:
            del job.stations[name]


def _has_only_headings(job: Job, name: str, rows: Sequence[Row]) -> bool:
    """Whether nothing else bears on its position. A zenith angle does where the point's height is known."""
    given = {each.kind for each in job.stations[name].entered if each.weight.use != Use.NO}
    kinds = given | {row.kind for row in rows if row.use != Use.NO}
    others = kinds - set(HEADINGS)
    return others <= {Kind.ZENITH} or others <= {Kind.HEIGHT_DIFFERENCE, *OBSERVED_HEIGHTS}


def _as_mark(job: Job, name: str, rows: list[Row]) -> _Mark | None:
    """None for a point that its sights place, or whose sights tell nothing of other points."""
    sights = [row for row in rows if row.kind in HEADINGS and row.use != Use.NO]
    bearings = [row for row in sights if row.kind == Kind.BEARING]
    turned = [row for row in sights if row.kind != Kind.BEARING]
    if not sights or any(row.station == name for row in turned):
        return None
    stations = list(dict.fromkeys(row.target if row.station == name else row.station for row in sights))
    if len(stations) > 1:
        if bearings and turned:
            text = tr(
                "{name} has no distance and is sighted from {stations}, so it is no azimuth mark, and is put where the sights meet. "
                "If they go to different marks, give each a name of its own."
            )
            job.warn(text.format(name=name, stations=listing(stations)), bearings[0].place)
        return None
    if bearings and not turned:
        text = tr(
            "this bearing orients nothing, since {name} has no known position, no distance, and no angle at {station}. Add one, or correct the names."
        )
        job.warn(text.format(name=name, station=stations[0]), bearings[0].place)
        return None
    # Without a bearing, it still ties together the points to which angles are turned from it.
    tied = {end for row in turned if row.kind == Kind.ANGLE for end in (row.backsight, row.target)} - {name}
    return _Mark(name, stations[0], rows, sights) if bearings or len(tied) > 1 else None


def _has_only_fixed_angles(mark: _Mark, marks: Collection[str]) -> bool:
    """Only then are the bearings that they give independent of each other."""
    is_fixed = {row.use for row in mark.bearings} == {Use.HOLD}
    return is_fixed and all(
        row.kind == Kind.ANGLE and not (row.backsight in marks and row.target in marks) for row in mark.turned
    )


def _switch_off_zenith_angles(job: Job, mark: _Mark) -> None:
    for row in mark.rows:
        if row.kind == Kind.ZENITH and row.use != Use.NO:
            row.use, row.reason = Use.NO, tr("Zenith angle to an azimuth mark")
            text = tr(
                "the zenith angle to the azimuth mark {name} is switched off, since it has no distance. Add one, or write ? for the angle."
            )
            job.warn(text.format(name=mark.name), row.place)


def _held_bearings(job: Job, mark: _Mark) -> list[Row]:
    held = [row for row in mark.bearings if row.use == Use.HOLD]
    for row in held[1:]:
        if abs(math.remainder(mark.outward(row) - mark.outward(held[0]), math.tau)) > SAME_BEARING:
            text = tr("the bearing to {name} is fixed a second time, at another value. Remove one.")
            job.fault(row.place, text.format(name=mark.name))
    return held


def _turn_into_bearings(job: Job, mark: _Mark, bearing: Row) -> None:
    outward = mark.outward(bearing)
    for row in mark.turned:
        if row.target == mark.name:
            row.target = row.backsight
            make_bearing(row, outward - row.value)
        else:
            make_bearing(row, outward + row.value)
        row.backsight = ""
    text = tr("{name} is an azimuth mark. With this bearing, the angles to it at {station} become bearings.")
    job.note(text.format(name=mark.name, station=mark.station), place=bearing.place)


def _sight_a_dummy(job: Job, mark: _Mark) -> None:
    """A held distance changes no residual. The dummy has a name of its own, lest its coordinates pass for the mark's."""
    first = (mark.bearings or mark.sights)[0]
    dummy = f"{mark.name}_dummy"
    while dummy in job.stations:
        dummy += "_"
    for row in (*mark.bearings, *mark.turned):
        ends = (row.station, row.backsight, row.target)
        row.station, row.backsight, row.target = (dummy if end == mark.name else end for end in ends)
    point = job.station(dummy, first.place, tr("No real point: on the line to {name}", name=mark.name))
    rough = _take_rough_position(job, mark.name)
    distance = _run(rough, job.stations[mark.station].entered)
    if distance > SHORTEST_SIGHT:  # it decides how much centring errors count
        point.entered = rough
    else:
        distance = BEARING_SIGHT * first.options.metres
    job.add(Row(Kind.DISTANCE, first.place, first.options, mark.station, dummy, value=distance, use=Use.HOLD))
    text = tr(
        "{name} is an azimuth mark. Its sights go to {dummy}, which is held at a made-up distance from {station}, and is no real point."
    )
    job.note(text.format(name=mark.name, dummy=dummy, station=mark.station), place=first.place)


def _has_rough_position(job: Job, name: str) -> bool:
    return any(each.kind not in OBSERVED_HEIGHTS for each in job.stations[name].entered)


def _take_rough_position(job: Job, name: str) -> list[Coordinate]:
    """A height that is control stays with the point."""
    point = job.stations[name]
    position = [each for each in point.entered if each.kind not in OBSERVED_HEIGHTS]
    point.entered = [each for each in point.entered if each.weight.use != Use.NO]
    return position


def _run(one: Sequence[Coordinate], other: Sequence[Coordinate]) -> float:
    """NaN unless both have a position."""
    start, end = ({each.kind: each.value for each in entered} for entered in (one, other))
    return math.hypot(*(end.get(axis, math.nan) - start.get(axis, math.nan) for axis in (Kind.EAST, Kind.NORTH)))
