"""A book's sets and levelling lines as a table of observations, with a row for each mean value."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ...language import listing, tr
from ...network.instrument import SHORTEST_SIGHT
from ...network.units import METRES, Units
from ...progress import checkpoint
from ..tables.table import Table
from .levelling import LevelLine
from .means import ANGLES, LENGTHS, Mean, Reading, limits_of, mean_of
from .records import FieldBook
from .setups import Pointing, Setup

FLAGGED_FROM = 5  # times the book's own scatter
MOST_FLAGGED = 6  # sights in a message; the field `flag` has them all


class Row(NamedTuple):
    line: int
    station: str
    target: str
    kind: str
    mean: Mean
    direction_set: int = 0
    instrument_height: float = 0.0
    target_height: float = 0.0
    line_length: float = math.nan
    remark: str = ""
    reach: float = math.nan

    @property
    def is_angle(self) -> bool:
        return self.kind in (*ANGLES, "bearing")


def rows_of_sets(setups: Sequence[Setup], located: Collection[str]) -> Iterator[Row]:
    """`located` are the points that have coordinates, or that more than a direction from one station reaches."""
    counts: dict[str, int] = defaultdict(int)
    for setup in setups:
        checkpoint()
        counts[setup.station] += 1
        sights: dict[tuple[str, float, float], list[Pointing]] = defaultdict(list)
        for each in setup.pointings:
            sights[each.target, each.instrument_height, each.target_height].append(each)
        rows = [row for pointings in sights.values() for row in _rows_of_sight(setup, counts[setup.station], pointings)]
        yield from rows
        yield from _stored_bearing(setup, rows, located)


def _rows_of_sight(setup: Setup, direction_set: int, pointings: list[Pointing]) -> Iterator[Row]:
    first = pointings[0]
    remark = "; ".join(each.remark for each in pointings if each.remark)
    for kind in ANGLES + LENGTHS:
        reach = next(filter(math.isfinite, (_arm_of(kind, each) for each in pointings)), math.nan)
        readings = [Reading(each.line, getattr(each, kind), each.second_face) for each in pointings]
        if readings := [each for each in readings if math.isfinite(each.value)]:
            mean = mean_of(kind, readings, reach)
            row = Row(first.line, setup.station, first.target, kind, mean, direction_set, remark=remark, reach=reach)
            if kind != "height_difference":  # which runs from mark to mark already
                row = row._replace(instrument_height=first.instrument_height, target_height=first.target_height)
            yield row


def _arm_of(kind: str, pointing: Pointing) -> float:
    """Metres at the target for each radian of that angle. On a plumb sight a direction has next to none."""
    if not pointing.slope_distance > 0:
        return pointing.reach
    return pointing.slope_distance if kind == "zenith" else max(pointing.reach, SHORTEST_SIGHT)


def _stored_bearing(setup: Setup, rows: list[Row], located: Collection[str]) -> Iterator[Row]:
    """The set's stored orientation, as the bearing of its longest sight. It counts only where nothing else orients the set."""
    sound = [row for row in rows if row.mean.sound and row.target != row.station]
    lengths = {row.target: row.mean.value for row in sound if row.kind in ("slope_distance", "distance")}
    directions = [row for row in sound if row.kind == "direction" and row.target in located]
    if directions and math.isfinite(setup.orientation):
        longest = max(directions, key=lambda row: lengths.get(row.target, 0.0))
        bearing = Mean((longest.mean.value + setup.orientation) % math.tau, 0)
        yield Row(longest.line, setup.station, longest.target, "bearing", bearing, longest.direction_set)


def rows_of_lines(lines: Sequence[LevelLine]) -> Iterator[Row]:
    for step in (each for line in lines for each in line.steps):
        mean = mean_of("height_difference", [Reading(step.line, rise) for rise in step.rises])
        yield Row(step.line, step.start.name, step.end.name, "height_difference", mean, line_length=step.length)


class _Cells(NamedTuple):
    """A row of the table, in the book's units."""

    station: str
    target: str
    type: str
    value: float
    set: str
    use: str
    instrument_height: float
    target_height: float
    line_length: float | None
    angle_unit: str
    length_unit: str
    pointings: int
    spread: float | None
    flag: str


def observation_table(book: FieldBook, rows: Sequence[Row]) -> Table:
    """With the `pointings` behind each mean, their `spread`, and a `flag` for those that do not fit."""
    units, scatter = Units(angle=book.angle_unit), _scatter(rows)
    lines, records, flagged = [], [], []
    to_itself: dict[int, str] = {}
    for row in rows:
        if row.station == row.target:
            to_itself[row.line] = row.station
            continue
        flags = _flags(row, scatter[row.kind], units)
        if flags:
            flagged.append(f"{row.kind.replace('_', ' ')} {row.station} → {row.target}: {'; '.join(flags)}")
        lines.append(row.line)
        records.append(_cells(book, row, units, flags))
    for line, name in to_itself.items():
        book.note(line, "pointing", tr("the sight from {name} to itself is not read.", name=name))
    if flagged:
        text = tr("some pointings do not fit their sight: {names}.", names=listing(flagged, MOST_FLAGGED))
        book.note(None, "pointing", text)
    return Table(book.name, {name: [getattr(each, name) for each in records] for name in _Cells._fields}, lines)


def _cells(book: FieldBook, row: Row, units: Units, flags: list[str]) -> _Cells:
    metres = METRES[book.length_unit]
    if not row.mean.sound:
        use = "no"
    elif row.kind == "bearing":
        use = "fallback"
    else:
        use = "yes"
    return _Cells(
        station=row.station,
        target=row.target,
        type=row.kind,
        value=row.mean.value / (units.radians if row.is_angle else metres),
        set=f"{book.name}, {row.direction_set}" if row.direction_set else "",
        use=use,
        instrument_height=row.instrument_height / metres,
        target_height=row.target_height / metres,
        line_length=_or_empty(row.line_length / metres),
        angle_unit=units.decimal_angle,
        length_unit=book.length_unit,
        pointings=row.mean.pointings,
        spread=_or_empty(row.mean.spread / _fine_unit(row, units)[0]),
        flag="; ".join(filter(None, [*flags, row.remark])),
    )


def _or_empty(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _fine_unit(row: Row, units: Units) -> tuple[float, str]:
    """The size and the name of the unit for small differences."""
    return (units.fine_radians, units.fine_angle) if row.is_angle else (0.001, "mm")


def _scatter(rows: Sequence[Row]) -> dict[str, float]:
    spreads = defaultdict(list)
    for row in rows:
        if row.mean.pointings > 2:
            spreads[row.kind].append(row.mean.spread)
    return defaultdict(float, {kind: statistics.median(own) for kind, own in spreads.items()})


def _flags(row: Row, scatter: float, units: Units) -> list[str]:
    fine, fine_name = _fine_unit(row, units)
    limits, flags = limits_of(row.kind, row.reach), []
    for line, size in row.mean.deviations:
        values = {"row": line, "size": size / fine, "unit": fine_name}
        if abs(size) > limits.gross:
            flags.append(tr("line {row} is off by {size:+.1f} {unit}, and is not in the mean", **values))
        elif abs(size) > max(FLAGGED_FROM * scatter, limits.floor):
            flags.append(tr("line {row} is off by {size:+.1f} {unit}", **values))
    if not row.mean.sound:
        flags.append(tr("the pointings disagree, so the row is switched off"))
    return flags
