"""A book's sets and levelling lines as a table of observations, with a row for each mean value."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ...language import listing, tr
from ...network.units import METRES, Units
from ...progress import checkpoint
from ..tables.table import Table
from .levelling import LevelLine
from .means import ANGLES, LENGTHS, Mean, Reading, limits_of, mean_of
from .records import FieldBook
from .setups import Pointing, Setup

FLAGGED_FROM = 5  # times the book's own scatter
_COLUMNS = (
    "station",
    "target",
    "type",
    "value",
    "set",
    "use",
    "instrument_height",
    "target_height",
    "line_length",
    "angle_unit",
    "length_unit",
    "pointings",
    "spread",
    "flag",
)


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
        readings = [Reading(each.line, getattr(each, kind), each.second_face) for each in pointings]
        if readings := [each for each in readings if math.isfinite(each.value)]:
            row = Row(
                first.line, setup.station, first.target, kind, mean_of(kind, readings), direction_set, remark=remark
            )
            if kind != "height_difference":  # which runs from mark to mark already
                row = row._replace(instrument_height=first.instrument_height, target_height=first.target_height)
            yield row


def _stored_bearing(setup: Setup, rows: list[Row], located: Collection[str]) -> Iterator[Row]:
    """The set's stored orientation, as the bearing of its longest sight. It counts only where nothing else orients the set."""
    lengths = {
        row.target: row.mean.value for row in rows if row.kind in ("slope_distance", "distance") and row.mean.sound
    }
    directions = [
        row
        for row in rows
        if row.kind == "direction" and row.mean.sound and row.target in located and row.target != row.station
    ]
    if directions and math.isfinite(setup.orientation):
        longest = max(directions, key=lambda row: lengths.get(row.target, 0.0))
        bearing = Mean((longest.mean.value + setup.orientation) % math.tau, 0)
        yield Row(longest.line, setup.station, longest.target, "bearing", bearing, longest.direction_set)


def rows_of_lines(lines: Sequence[LevelLine]) -> Iterator[Row]:
    for step in (each for line in lines for each in line.steps):
        mean = mean_of("height_difference", [Reading(step.line, rise) for rise in step.rises])
        yield Row(step.line, step.start.name, step.end.name, "height_difference", mean, line_length=step.length)


def observation_table(book: FieldBook, rows: Sequence[Row]) -> Table:
    """With the `pointings` behind each mean, their `spread`, and a `flag` for those that do not fit."""
    units, metres, scatter = Units(angle=book.angle_unit), METRES[book.length_unit], _scatter(rows)
    records, flagged = [], []
    for row in rows:
        angular = row.kind in (*ANGLES, "bearing")
        fine = units.fine_radians if angular else 1e-3
        flags = _flags(row, scatter[row.kind], fine, units.fine_angle if angular else "mm")
        if row.station == row.target:
            book.note(row.line, "pointing", tr("the sight from {name} to itself is not read.", name=row.station))
            continue
        if flags:
            flagged.append(f"{row.kind.replace('_', ' ')} {row.station} → {row.target}: {'; '.join(flags)}")
        use = "fallback" if row.kind == "bearing" else "yes"
        records.append(
            (
                row.line,
                row.station,
                row.target,
                row.kind,
                row.mean.value / (units.radians if angular else metres),
                f"{book.name}, {row.direction_set}" if row.direction_set else "",
                use if row.mean.sound else "no",
                row.instrument_height / metres,
                row.target_height / metres,
                row.line_length / metres if math.isfinite(row.line_length) else None,
                units.decimal_angle,
                book.length_unit,
                row.mean.pointings,
                row.mean.spread / fine if math.isfinite(row.mean.spread) else None,
                "; ".join(filter(None, [*flags, row.remark])),
            )
        )
    if flagged:
        book.note(None, "pointing", tr("some pointings do not fit their sight: {names}.", names=listing(flagged, 6)))
    lines, *columns = [list(each) for each in zip(*records)] or [[] for _ in range(len(_COLUMNS) + 1)]
    return Table(book.name, dict(zip(_COLUMNS, columns)), lines)


def _scatter(rows: Sequence[Row]) -> dict[str, float]:
    spreads = defaultdict(list)
    for row in rows:
        if row.mean.pointings > 2:
            spreads[row.kind].append(row.mean.spread)
    return defaultdict(float, {kind: statistics.median(own) for kind, own in spreads.items()})


def _flags(row: Row, scatter: float, fine: float, fine_name: str) -> list[str]:
    limits, flags = limits_of(row.kind), []
    for line, size in row.mean.deviations:
        values = {"row": line, "size": size / fine, "unit": fine_name}
        if abs(size) > limits.gross:
            flags.append(tr("line {row} is off by {size:+.1f} {unit}, and is not in the mean", **values))
        elif abs(size) > max(FLAGGED_FROM * scatter, limits.floor):
            flags.append(tr("line {row} is off by {size:+.1f} {unit}", **values))
    if not row.mean.sound:
        flags.append(tr("the pointings disagree, so the row is switched off"))
    return flags
