"""The lines of terrestrial measurements: single ones, direction sets, traverses and levelling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ....language import tr
from ....network.model import HEADINGS, LENGTH, Kind
from .job import Job, Place, Row
from .recognition import NAME_COUNTS
from .values import Context, is_bearing, wrong_count
from .words import MARKS, MISSING, BadLine, Line, not_negative, quoted, weights

_HEADING_OF = {
    **dict.fromkeys(("A", "M", "SS", "T", "TE"), Kind.ANGLE),
    **dict.fromkeys(("B", "BM"), Kind.BEARING),
    **dict.fromkeys(("DN", "DM"), Kind.DIRECTION),
}
_WITH_ALL = ("M", "SS", "BM", "T", "DM")
CODES = (*_HEADING_OF, "D", "V", "DV", "L", "TB", "DB", "DE")


@dataclass
class _Traverse:
    """`back` is the station before, or a fixed bearing. The `waiting` rows learn their target from the next line."""

    place: Place
    back: str | float
    station: str = ""
    waiting: list[Row] = field(default_factory=list)


class MeasurementReader:
    """For one file, since a set or a traverse ends with it."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._set_station = ""
        self._set = 0
        self._traverse: _Traverse | None = None

    def read(self, line: Line, context: Context) -> None:
        if line.code in ("DB", "DE"):
            self._begin_or_end_set(line, context)
        elif line.code in ("DN", "DM"):
            self._direction(line, context)
        elif line.code == "TB":
            self._begin_traverse(line, context)
        elif line.code in ("T", "TE"):
            self._traverse_station(line, context)
        else:
            self._named_sight(line, context)

    def finish(self) -> None:
        if self._traverse is not None:
            self._job.fault(self._traverse.place, tr("this traverse has no end. Add a TE line with its last station."))
        self._traverse = None

    def _named_sight(self, line: Line, context: Context) -> None:
        station, *backsight, target = context.names(line.words, NAME_COUNTS[line.code])
        if line.code == "L":
            rows = [_levelled(line.words[1:], station, context)]
        else:
            rows = _measured(line.code, line.words[1:], station, context)
        for row in rows:
            row.is_side_shot = line.code == "SS"
        self._add(rows, target, "".join(backsight))
        self._describe(target, line, context)

    def _add(self, rows: Sequence[Row], target: str, backsight: str = "") -> None:
        for row in rows:
            row.target = target
            row.backsight = backsight if row.kind == Kind.ANGLE else ""
            if len(set(row.ends)) < len(row.ends):
                raise BadLine(tr("the same point is named twice in one observation. Correct the ids."))
            self._job.add(row)

    def _describe(self, name: str, line: Line, context: Context) -> None:
        if line.description:
            self._job.station(name, context.place, line.description)

    def _begin_or_end_set(self, line: Line, context: Context) -> None:
        self._set_station = ""
        if line.code == "DE":
            return
        if len(line.words) != 1:
            raise BadLine(tr("a DB line needs the name of its station, and no more. Correct it."))
        self._job.set_count += 1
        self._set_station, self._set = line.words[0], self._job.set_count
        self._describe(self._set_station, line, context)

    def _direction(self, line: Line, context: Context) -> None:
        if not self._set_station:
            raise BadLine(tr("this direction belongs to no set. Put a DB line with the station before it."))
        rows = _measured(line.code, line.words[1:], self._set_station, context)
        for row in rows:
            row.set = self._set if row.kind == Kind.DIRECTION else 0
        self._add(rows, line.words[0])
        self._describe(line.words[0], line, context)

    def _begin_traverse(self, line: Line, context: Context) -> None:
        self.finish()
        self._traverse = _Traverse(context.place, "")
        if len(line.words) > 1:
            raise BadLine(tr("a TB line takes one backsight, a name or a bearing. Correct it."))
        for word in line.words:
            self._traverse.back = context.bearing(word) if is_bearing(word) else word

    def _traverse_station(self, line: Line, context: Context) -> None:
        traverse = self._traverse
        if traverse is None or not line.words:
            raise BadLine(tr("this line needs the name of a station, and a TB line before it. Correct it."))
        station, *values = line.words
        waiting, back = traverse.waiting, traverse.back
        traverse.waiting, traverse.back, traverse.station = [], traverse.station or back, station
        if line.code == "TE":
            self._traverse = None
        self._add_leg(waiting, back, station)
        self._describe(station, line, context)
        if line.code == "T":
            traverse.waiting = _measured("BM" if context.options.map_mode else "T", values, station, context)
        elif values:
            self._close_traverse(values, station, traverse.back, context)

    def _add_leg(self, rows: list[Row], back: str | float, target: str) -> None:
        for row in rows:
            if row.kind == Kind.ANGLE and back == "":
                raise BadLine(tr("the traverse's first angle has no backsight. Name one on the TB line."))
            if row.kind == Kind.ANGLE and isinstance(back, float):
                make_bearing(row, back + row.value)
        self._add(rows, target, back if isinstance(back, str) else "")

    def _close_traverse(self, words: Sequence[str], station: str, back: str | float, context: Context) -> None:
        if len(words) not in (2, 3) or not isinstance(back, str) or not back:
            raise BadLine(tr("a closing angle needs a leg before it, and its target or bearing after it. Correct it."))
        angle, target, *error = words
        rows = _measured("TE", [angle, *error], station, context)
        if not is_bearing(target):
            self._add(rows, target, back)
            return
        for row in rows:
            make_bearing(row, context.bearing(target) - row.value)
        self._add(rows, back)


def make_bearing(row: Row, bearing: float) -> None:
    """An angle between a fixed bearing and a station says what that station's bearing is."""
    row.kind, row.stands_for_angle, row.value = Kind.BEARING, row.value, bearing % math.tau


def _kinds(code: str, context: Context) -> list[Kind]:
    """What the values of a line are, in their order."""
    options = context.options
    kinds = [_HEADING_OF[code]] if code in _HEADING_OF else []
    has_distance = code in (*_WITH_ALL, "D", "DV")
    has_vertical = code in ("V", "DV") or (code in _WITH_ALL and options.three_dimensional)
    is_spatial = has_vertical or (has_distance and options.three_dimensional)
    if has_distance:
        context.job.rely_on(options, "three_dimensional")
        kinds.append(Kind.SLOPE_DISTANCE if is_spatial and not options.delta else Kind.DISTANCE)
    if has_vertical:
        kinds.append(Kind.HEIGHT_DIFFERENCE if options.delta else Kind.ZENITH)
    if is_spatial:
        context.job.rely_on(options, "delta")
    return kinds


def _measured(code: str, words: Sequence[str], station: str, context: Context) -> list[Row]:
    """The rows of a line, as yet without their targets."""
    options, kinds = context.options, _kinds(code, context)
    blank = Row(Kind.DISTANCE, context.place, options, station)
    if words and "/" in words[-1]:
        *words, heights = words
        blank.instrument_height, blank.target_height = _heights(heights, context)
    if len(words) not in (len(kinds), 2 * len(kinds)):
        raise wrong_count(len(kinds), options)
    units = [options.fine_radians if kind in (*HEADINGS, Kind.ZENITH) else options.metres for kind in kinds]
    marks = weights(words[len(kinds) :], units)
    values = {kind: _value(kind, word, context) for kind, word in zip(kinds, words) if word != MISSING}
    if Kind.ZENITH in values:
        blank.in_face_two = values[Kind.ZENITH] > math.pi
        blank.zenith = values[Kind.ZENITH] = min(values[Kind.ZENITH], math.tau - values[Kind.ZENITH])
    blank.length = next((values[kind] for kind in LENGTH if kind in values), math.nan)
    rows = [
        replace(blank, kind=kind, value=values[kind], use=mark.use, sd=mark.sd)
        for kind, mark in zip(kinds, marks)
        if kind in values
    ]
    for row in rows:
        if row.kind == Kind.HEIGHT_DIFFERENCE:  # it was measured from the instrument to the target
            row.value += row.instrument_height - row.target_height
        if row.kind not in (Kind.SLOPE_DISTANCE, Kind.ZENITH):
            row.instrument_height = row.target_height = 0.0
    return rows


def _value(kind: Kind, word: str, context: Context) -> float:
    if kind in LENGTH:
        return context.distance(word)
    if kind == Kind.HEIGHT_DIFFERENCE:
        return context.length(word)
    if kind == Kind.ZENITH:
        return context.zenith(word)
    return (context.bearing(word) if kind == Kind.BEARING else context.angle(word)) % math.tau


def _heights(word: str, context: Context) -> tuple[float, float]:
    instrument, _, target = word.partition("/")
    if not instrument or not target:
        raise BadLine(tr("{text} needs both heights, as in 1.5/1.3. Correct it.", text=quoted(word)))
    return context.length(instrument), context.length(target)


def _levelled(words: Sequence[str], station: str, context: Context) -> Row:
    """`line_length` is the number of turns where the project counts those."""
    options = context.options
    if len(words) == 2 and words[1] in MARKS:
        words = [words[0], MISSING, words[1]]
    if len(words) not in (2, 3):
        raise BadLine(
            tr("an L line needs a height difference and a length, and may have a standard error. Correct it.")
        )
    (mark,) = weights(words[2:], [options.metres])
    row = Row(Kind.HEIGHT_DIFFERENCE, context.place, options, station, use=mark.use, sd=mark.sd, is_levelled=True)
    row.value = context.length(words[0])
    if words[1] != MISSING and not_negative(words[1]) > 0:
        row.line_length = not_negative(words[1]) if options.counts_turns else context.distance(words[1])
    elif words[2:] in ([], ["&"]):
        raise BadLine(tr("the line has no length to weight it by. Give its length, or a standard error."))
    return row
