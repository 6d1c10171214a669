"""From pointings to mean sights: two faces, repeated rounds, their spread and the instrument's errors."""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...errors import Finding, TrigpointError
from ...language import listing, tr
from ...network.units import METRES, MILLIGON, Units
from ...progress import checkpoint
from ..files import decode, split_lines
from ..tables.table import Table
from .book import FieldBook, Pointing
from .gsi import is_gsi, read_gsi
from .rw5 import is_rw5, read_rw5

ANGLES, LENGTHS = ("direction", "zenith"), ("slope_distance", "distance", "height_difference")
# A pointing is flagged beyond five times the file's own scatter, but never within the floor.
# Beyond the gross limit it is another target or a knocked instrument, and stays out of the mean.
FLOOR, GROSS = {True: 3 * MILLIGON, False: 0.003}, {True: 100 * MILLIGON, False: 0.1}


class Mean(NamedTuple):
    """`half_difference` is half of face one minus face two. `strays` are each pointing's line and deviation."""

    value: float
    pointings: int
    spread: float
    half_difference: float
    strays: list[tuple[int, float]]
    sound: bool


@dataclass
class Reduction:
    """`observations` has a row for each mean value, with its `pointings`, `spread` and `flag`."""

    book: FieldBook
    points: Table
    observations: Table
    stations: int
    sights: int
    collimation: float | None
    index_error: float | None

    def summary(self) -> list[str]:
        book, units = self.book, Units(angle=self.book.angle_unit)
        counts = {
            "stations": self.stations,
            "pointings": len(book.pointings),
            "sights": self.sights,
            "points": len(self.points),
        }
        lines = [
            tr(
                "{format}: {stations} stations, {pointings} pointings, {sights} mean sights, {points} points.",
                format=book.format,
                **counts,
            )
        ]
        sighted = Counter(name for each in book.pointings for name in (each.station, each.target))
        if (once := sum(count == 1 for count in sighted.values())) > 0.8 * len(sighted):
            lines.append(
                tr("{count} points were sighted only once: this is mostly an unchecked detail survey.", count=once)
            )
        if self.collimation is not None:
            lines.append(
                tr(
                    "Collimation error {value:+.2f} {unit}.",
                    value=self.collimation / units.fine_radians,
                    unit=units.fine_angle,
                )
            )
        if self.index_error is not None:
            lines.append(
                tr(
                    "Index error {value:+.2f} {unit}.",
                    value=self.index_error / units.fine_radians,
                    unit=units.fine_angle,
                )
            )
        return lines


def open_field_book(content: bytes, name: str, length_unit: str = "") -> FieldBook | None:
    """None if the content is neither GSI nor RW5."""
    opening = split_lines(decode(content[:40_000], name)[0], name)
    reader = read_gsi if is_gsi(opening) else read_rw5 if is_rw5(opening) else None
    if reader is None:
        return None
    book = reader(split_lines(decode(content, name)[0], name), name, length_unit)
    if book.unknown:
        counts = listing([f"{count} × {kind}" for kind, count in sorted(book.unknown.items())], 20)
        book.notes.append(
            Finding("unread", tr("{name}: these records are not read: {counts}.", name=name, counts=counts))
        )
    if book.faults:
        raise TrigpointError(book.faults)
    if not book.pointings:
        text = tr(
            "{name} is {format} with {count} stored points, but no angles, distances or staff readings. Export the raw measurements from the instrument."
        )
        raise TrigpointError(
            [Finding("input", text.format(name=name, format=book.format, count=len(book.points))), *book.notes]
        )
    return book


def parse_same(text: str) -> dict[str, str]:
    """`1087=103, 1093=104` says that 1087 is 103 and 1093 is 104."""
    pairs = [[name.strip() for name in pair.split("=")] for pair in text.replace(";", ",").split(",") if pair.strip()]
    if any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise TrigpointError(tr("Write ids that are one point as pairs, such as 1087=103, 1093=104."))
    same: dict[str, str] = {}
    for one, other in pairs:
        one, other = same.get(one, one), same.get(other, other)
        same = {name: other if kept == one else kept for name, kept in {**same, one: one}.items()}
    return same


def _in_face_one(pointings: list[Pointing]) -> list[tuple[Pointing, bool]]:
    """Without a zenith angle, the face shows in the reading against the set's first to that target."""
    first: dict[tuple[int, str], float] = {}
    reduced = []
    for each in pointings:
        earlier = first.get((each.setup, each.target), math.nan)
        second = (
            each.zenith > math.pi
            if math.isfinite(each.zenith)
            else abs((each.direction - earlier) % math.tau - math.pi) < 0.01
        )
        if second:
            each = each._replace(direction=(each.direction + math.pi) % math.tau, zenith=math.tau - each.zenith)
        first.setdefault((each.setup, each.target), each.direction)
        reduced.append((each, second))
    return reduced


def _with_sets(pointings: list[tuple[Pointing, bool]]) -> list[tuple[Pointing, bool]]:
    """Number each station's sets. Where two targets in a row are off by the same turn, the circle was moved."""
    counts: dict[str, int] = defaultdict(int)
    first: dict[str, float] = {}
    numbered, setup = [], None

    def turn(pointing: Pointing) -> float:
        return (pointing.direction - first.get(pointing.target, math.nan) + math.pi) % math.tau - math.pi

    for place, (each, second) in enumerate(pointings):
        moved = each.setup == setup and abs(turn(each)) > GROSS[True]
        if moved:
            following = next(
                (
                    other
                    for other, _ in pointings[place + 1 : place + 9]
                    if other.target != each.target and other.setup == setup
                ),
                None,
            )
            moved = following is not None and abs(turn(following) - turn(each)) < GROSS[True]
        if each.setup != setup or moved:
            setup, first = each.setup, {}
            counts[each.station] += 1
        first.setdefault(each.target, each.direction)
        numbered.append((each._replace(setup=counts[each.station]), second))
    return numbered


def _mean(readings: list[tuple[int, float, bool]], angular: bool) -> Mean:
    """The mean of the two faces' means, so that an odd pointing does not bring the collimation error back."""
    start = readings[0][1]
    offsets = [math.remainder(value - start, math.tau) if angular else value - start for _, value, _ in readings]
    middle = statistics.median_low(offsets)
    near = [abs(offset - middle) <= GROSS[angular] for offset in offsets]
    faces = {
        side: own
        for side in (False, True)
        if (own := [offset for offset, kept, (_, _, face) in zip(offsets, near, readings) if kept and face == side])
    }
    means, middles = (
        {side: sum(own) / len(own) for side, own in faces.items()},
        {side: statistics.median(own) for side, own in faces.items()},
    )
    squares, dof = (
        sum((offset - means[side]) ** 2 for side, own in faces.items() for offset in own),
        sum(near) - len(faces),
    )
    half = (means[False] - means[True]) / 2 if len(faces) == 2 else math.nan
    strays = [(line, offset - middles.get(face, middle)) for offset, (line, _, face) in zip(offsets, readings)]
    value = start + sum(means.values()) / len(means)
    spread = math.sqrt(squares / dof) if dof else abs(half) * math.sqrt(2)
    return Mean(value % math.tau if angular else value, sum(near), spread, half, strays, 2 * sum(near) > len(near))


def reduce_book(book: FieldBook, same: Mapping[str, str] | None = None) -> Reduction:
    """`same` maps an id to the id of the point that it really is."""
    same = same or {}
    if unknown := sorted(
        {*same, *same.values()}
        - {*book.points, *book.seen, *(each.station for each in book.pointings)}
        - {*same.values()}
    ):
        raise TrigpointError(tr("These ids are not among the points: {names}. Correct them.", names=listing(unknown)))
    renamed = [
        each._replace(station=same.get(each.station, each.station), target=same.get(each.target, each.target))
        for each in book.pointings
    ]
    sights: dict[tuple[Any, ...], list[tuple[Pointing, bool]]] = defaultdict(list)
    for each, second in _with_sets(_in_face_one(renamed)):
        sights[each.station, each.setup, each.target, each.instrument_height, each.target_height].append((each, second))
    means = []
    for pointings in sights.values():
        checkpoint()
        for kind in ANGLES + LENGTHS:
            if readings := [
                (each.line, getattr(each, kind), second)
                for each, second in pointings
                if math.isfinite(getattr(each, kind))
            ]:
                means.append((pointings[0][0], kind, _mean(readings, kind in ANGLES)))
    errors = [
        [mean.half_difference for _, kind, mean in means if kind == name and math.isfinite(mean.half_difference)]
        for name in ANGLES
    ]
    collimation, index_error = (statistics.median(each) if each else None for each in errors)
    names = dict.fromkeys(
        [
            *(same.get(name, name) for name in book.points),
            *(name for each in renamed for name in (each.station, each.target)),
        ]
    )
    return Reduction(
        book,
        _points(book, list(names)),
        _observations(book, means),
        len({each.station for each in renamed}),
        len(sights),
        collimation,
        index_error,
    )


def _points(book: FieldBook, names: list[str]) -> Table:
    stored = [book.points.get(name) for name in names]
    coordinates = np.array([each.coordinates if each else [math.nan] * 3 for each in stored]) / METRES[book.length_unit]
    roles = [["fixed" if each and each.known[dimension] else "new" for each in stored] for dimension in (0, 1)]
    columns: dict[str, Any] = {"id": names, "role": roles[0], "height_role": roles[1]}
    columns.update(
        {
            name: [None if math.isnan(value) else value for value in values]
            for name, values in zip(("east", "north", "height"), coordinates.T.tolist())
        }
    )
    table = Table(book.name, dict(columns), [each.line if each else 0 for each in stored], notes=list(book.notes))
    if fixed := [name for name, each in zip(names, stored) if each and any(each.known)]:
        table.notes.append(
            table.fault(
                None,
                tr("these points were keyed in, and are taken as fixed: {names}.", names=listing(fixed)),
                "reading",
            )
        )
    return table


def _observations(book: FieldBook, means: list[tuple[Pointing, str, Mean]]) -> Table:
    units, metres = Units(angle=book.angle_unit), METRES[book.length_unit]
    scatter = {}
    for kind in ANGLES + LENGTHS:
        spreads = [mean.spread for _, own, mean in means if own == kind and mean.pointings > 2]
        scatter[kind] = statistics.median(spreads) if spreads else 0.0
    records, flagged = [], []
    for first, kind, mean in means:
        angular = kind in ANGLES
        fine, fine_name = (units.fine_radians, units.fine_angle) if angular else (1e-3, "mm")
        strays = [
            (
                tr("line {row} is off by {size:+.1f} {unit}, and is not in the mean")
                if abs(size) > GROSS[angular]
                else tr("line {row} is off by {size:+.1f} {unit}")
            ).format(row=line, size=size / fine, unit=fine_name)
            for line, size in mean.strays
            if abs(size) > min(max(5 * scatter[kind], FLOOR[angular]), GROSS[angular])
        ]
        flag = "; ".join(strays + [tr("the pointings disagree, so the row is switched off")] * (not mean.sound))
        flagged += [f"{kind} {first.station} → {first.target}: {flag}"] * bool(flag)
        heights = (first.instrument_height, first.target_height)
        records.append(
            {
                **{
                    "station": first.station,
                    "target": first.target,
                    "type": kind,
                    "value": mean.value / (units.radians if angular else metres),
                },
                **{
                    "set": f"{book.name}, {first.setup}",
                    "use": "yes" if mean.sound and first.station != first.target else "no",
                },
                **{name: value / metres for name, value in zip(("instrument_height", "target_height"), heights)},
                "line_length": first.line_length / metres if math.isfinite(first.line_length) else None,
                **{"angle_unit": units.decimal_angle, "length_unit": book.length_unit, "pointings": mean.pointings},
                **{"spread": mean.spread / fine if math.isfinite(mean.spread) else None, "flag": flag},
            }
        )
    table = Table(
        book.name,
        {name: [record[name] for record in records] for name in (records[0] if records else ())},
        [first.line for first, _, _ in means],
    )
    if flagged:
        table.notes.append(
            table.fault(
                None, tr("some pointings do not fit their sight: {names}.", names=listing(flagged, 6)), "pointing"
            )
        )
    return table
