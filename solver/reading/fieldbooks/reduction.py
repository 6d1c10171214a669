"""The one way from decoded field books, of any format, to their points and observations."""

from __future__ import annotations

import cmath
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...errors import Finding, TrigpointError
from ...language import listing, tr
from ...network.units import Units
from ..tables.table import Table
from .agreement import compare_with_stored
from .assumed_heights import GnssLevels
from .gnss import Earth, GnssSurvey, gnss_counts, gnss_surveys
from .gnss_rows import with_gnss_rows
from .identity import UNKNOWN, Mark, Marks
from .ids import Namer, ids_in, restore_leading_zeros
from .levelling import LevelLine, level_lines
from .orientation import Positions, known_positions, orient_on_known_points
from .records import FieldBook, Shot, StaffReading
from .rows import Row, observation_table, rows_of_lines, rows_of_sets
from .sets import direction_sets
from .setups import Setup, StoredPositions, all_pointings, setups_of
from .stations import note_unrecorded_setups, with_true_stations
from .stored_points import (
    HEIGHT,
    POSITION,
    BookPoint,
    add_computed_points,
    keyed_points,
    note_unheld_start_heights,
    release_carried_heights,
)
from .turning_points import name_stops
from .wording import counted

MOST_UNREAD = 20  # kinds of record in a message
DETAIL_SURVEY = 0.8  # the share of points with a single sight from which a book is called one


@dataclass
class Reduction:
    """One book on its way. `checks` say how the instrument's stored values agree with the raw ones."""

    book: FieldBook
    setups: list[Setup]
    lines: list[LevelLine]
    points: dict[str, BookPoint]
    checks: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    observations: Table = field(default_factory=lambda: Table("", {}, []))
    gnss: GnssSurvey = field(default_factory=GnssSurvey)

    @property
    def stations(self) -> int:
        return len({setup.station for setup in self.setups})

    @property
    def pointings(self) -> int:
        return sum(isinstance(each, Shot) for each in self.book.records)

    @property
    def sights(self) -> int:
        return len({(row.line, row.station, row.direction_set, row.target) for row in self.rows if row.direction_set})

    @property
    def collimation(self) -> float | None:
        return self._face_error("direction")

    @property
    def index_error(self) -> float | None:
        return self._face_error("zenith")

    def _face_error(self, kind: str) -> float | None:
        halves = [
            row.mean.half_difference
            for row in self.rows
            if row.kind == kind and math.isfinite(row.mean.half_difference)
        ]
        return statistics.median(halves) if halves else None

    def summary(self) -> list[str]:
        return [
            self._counts(),
            *self.book.corrections,
            *self.checks,
            *self.gnss.checks,
            *self._detail_survey(),
            *self._instrument_errors(),
        ]

    def _counts(self) -> str:
        counts = []
        if self.setups:
            counts += [
                counted(self.stations, tr("station"), tr("stations")),
                counted(self.pointings, tr("pointing"), tr("pointings")),
                counted(self.sights, tr("mean sight"), tr("mean sights")),
            ]
        if self.lines:
            readings = sum(isinstance(each, StaffReading) for each in self.book.records)
            counts += [
                counted(len(self.lines), tr("levelling line"), tr("levelling lines")),
                counted(readings, tr("staff reading"), tr("staff readings")),
            ]
        counts += gnss_counts(self.book)
        counts.append(counted(len(self.points), tr("point"), tr("points")))
        return f"{self.book.name} ({self.book.format}): {', '.join(counts)}."

    def _detail_survey(self) -> list[str]:
        sights_at: Counter[str] = Counter()
        for setup, pointing in all_pointings(self.setups):
            sights_at.update((setup.station, pointing.target))
        once = sum(count == 1 for count in sights_at.values())
        if once <= DETAIL_SURVEY * len(sights_at):
            return []
        return [tr("{count} points were sighted only once: this is mostly an unchecked detail survey.", count=once)]

    def _instrument_errors(self) -> list[str]:
        units, sentences = Units(angle=self.book.angle_unit), []
        for text, error in (
            (tr("Collimation error {value:+.2f} {unit}."), self.collimation),
            (tr("Index error {value:+.2f} {unit}."), self.index_error),
        ):
            if error is not None:
                sentences.append(text.format(value=error / units.fine_radians, unit=units.fine_angle))
        return sentences


@dataclass(frozen=True)
class Listed:
    """What the tables beside the books know: every id, the points that have coordinates, and those in metres.

    A list with X and Y gives two `positions` for each point, as it is not yet known which is east. The `earth` is
    that on which they lie.
    """

    ids: Collection[str] = ()
    with_coordinates: Collection[str] = ()
    heights: Mapping[str, float] = field(default_factory=dict)
    positions: Positions = field(default_factory=dict)
    has_observations: bool = False
    earth: Earth = field(default_factory=Earth)


def reduce_books(books: Sequence[FieldBook], listed: Listed, same: Mapping[str, str]) -> list[Reduction]:
    """`same` maps an id to the id of the point that it really is."""
    spelled_out = {*listed.ids, *(name for book in books if not book.pads_ids for name in ids_in(book))}
    for book in books:
        if book.pads_ids:
            restore_leading_zeros(book, spelled_out)
    surveys = gnss_surveys(books, listed.earth, listed.ids, listed.with_coordinates)
    reductions = [_interpret(book, survey) for book, survey in zip(books, surveys)]
    in_books = known_positions(books)
    for each in reductions:
        orient_on_known_points(each.book, each.setups, in_books, listed.positions)
        other_lines = [line for other in reductions if other is not each for line in other.lines]
        release_carried_heights(each.book, each.points, other_lines)
    marks = _settle_identities(reductions, listed)
    for each in reductions:
        note_unrecorded_setups(each.book, each.setups)
        note_unheld_start_heights(each.book, each.lines, each.points)
        each.checks = compare_with_stored(each.book, each.setups, each.lines, marks.control)
        add_computed_points(each.book, each.points, each.setups, marks)
        for name in each.gnss.places:
            each.points.setdefault(name, BookPoint())
        for stop in (stop for line in each.lines for stop in line.stops):
            point = each.points.setdefault(stop.name, BookPoint())
            point.description = point.description or stop.description
    _declare_same(reductions, same, listed)
    _weigh_keyed_in_heights(reductions, listed)
    located = _located(reductions, listed)
    for each in reductions:
        _drop_orientation_marks(each, located)
        each.rows = [*rows_of_sets(each.setups, located), *rows_of_lines(each.lines)]
        each.observations = with_gnss_rows(observation_table(each.book, each.rows), each.book, each.gnss)
    _require_measurements(reductions, listed)
    return reductions


def _interpret(book: FieldBook, gnss: GnssSurvey) -> Reduction:
    stored = StoredPositions(book)
    setups = setups_of(book, stored)
    if book.faults:
        raise TrigpointError(sorted(book.faults, key=lambda each: each.row or 0))
    sets = direction_sets(book, with_true_stations(book, setups, stored))
    reduction = Reduction(book, sets, level_lines(book), keyed_points(book), gnss=gnss)
    if book.unread:
        counts = [f"{count} × {kind}" for kind, count in sorted(book.unread.items())]
        book.note(None, "unread", tr("these are not read: {counts}.", counts=listing(counts, MOST_UNREAD)))
    return reduction


def _settle_identities(reductions: list[Reduction], listed: Listed) -> Marks:
    namer = Namer({*listed.ids, *(name for each in reductions for name in ids_in(each.book))})
    positions = dict.fromkeys(listed.with_coordinates, UNKNOWN)
    heights = dict.fromkeys(listed.with_coordinates, math.nan)
    heights.update(listed.heights)
    for name, point in (item for each in reductions for item in each.points.items()):
        if point.keyed_in[POSITION]:
            positions[name] = point.place.position
        if point.keyed_in[HEIGHT] and name not in listed.heights:
            heights[name] = point.place.height
    setups = [setup for each in reductions for setup in each.setups]
    marks = Marks(setups, positions, namer)
    for name, place in (item for each in reductions for item in each.gnss.places.items()):
        heights.setdefault(name, place.height)
        _add_gnss_mark(marks, name, UNKNOWN if listed.earth.is_geographic else place.position)
    for each in reductions:
        marks.tell_apart(each.book, each.setups)
    name_stops([(each.book, each.lines) for each in reductions], heights, setups, namer)
    return marks


def _add_gnss_mark(marks: Marks, name: str, position: complex) -> None:
    """One that a total station stands on or is oriented by carries the network, as control does."""
    if not marks.marks[name]:
        marks.marks[name].append(Mark(name, position))
    marks.sighted.add(name)
    marks.lacks_frame = marks.lacks_frame and not cmath.isfinite(position)
    if name in marks.framework:
        marks.control.add(name)


def _declare_same(reductions: list[Reduction], same: Mapping[str, str], listed: Listed) -> None:
    known = {*listed.ids, *(name for each in reductions for name in each.points)}
    if unknown := sorted(same.keys() - known):
        raise TrigpointError(tr("These ids are not among the points: {names}. Correct them.", names=listing(unknown)))
    for reduction in reductions:
        for setup in reduction.setups:
            setup.station = same.get(setup.station, setup.station)
            for pointing in setup.pointings:
                pointing.target = same.get(pointing.target, pointing.target)
        for line in reduction.lines:
            for stop in line.stops:
                stop.name = same.get(stop.name, stop.name)
        reduction.gnss.rename(same)
        for name in [each for each in reduction.points if same.get(each, each) != each]:
            reduction.points.setdefault(same[name], BookPoint()).absorb(reduction.points.pop(name))


def _weigh_keyed_in_heights(reductions: list[Reduction], listed: Listed) -> None:
    lines = [line for each in reductions for line in each.lines]
    setups = [setup for each in reductions for setup in each.setups]
    levels = GnssLevels([each.gnss for each in reductions], lines, setups)
    for each in reductions:
        levels.weigh(each.book, each.points, listed.heights)


def _located(reductions: list[Reduction], listed: Listed) -> set[str]:
    """The points that have coordinates, or that more than directions from one station reach."""
    located = {
        *listed.ids,
        *(name for each in reductions for name, point in each.points.items() if point.keyed_in[POSITION]),
        *(name for each in reductions for name in each.gnss.places),
    }
    seen_from = defaultdict(set)
    for setup in (setup for each in reductions for setup in each.setups):
        located.add(setup.station)
        for pointing in setup.pointings:
            if not pointing.from_record:  # any name may stand in a backsight record for a bare azimuth
                seen_from[pointing.target].add(setup.station)
            if pointing.slope_distance > 0 or pointing.distance > 0:
                located.add(pointing.target)
    return located | {name for name, stations in seen_from.items() if len(stations) > 1}


def _drop_orientation_marks(reduction: Reduction, located: set[str]) -> None:
    """A backsight that is known only by its azimuth orients its set, and is no point of the network."""
    sets_to = defaultdict(list)
    for setup in reduction.setups:
        for target in {each.target for each in setup.pointings} - located:
            sets_to[target].append(setup)
    backsights = {setup.backsight.target for setup in reduction.setups if setup.backsight}
    marks = [
        name
        for name, own in sets_to.items()
        if name in backsights and all(math.isfinite(each.orientation) for each in own)
    ]
    for name in marks:
        del reduction.points[name]
        for setup in sets_to[name]:
            setup.pointings = [each for each in setup.pointings if each.target != name]
    if marks:
        text = tr(
            "these backsights are known only by their azimuth, so they orient their set-ups and get no coordinates: {names}."
        )
        reduction.book.note(None, "reading", text.format(names=listing(sorted(marks))))


def _require_measurements(reductions: list[Reduction], listed: Listed) -> None:
    """A book with only coordinates may serve as the control of other inputs."""
    if listed.has_observations or any(len(each.observations) for each in reductions):
        return
    text = tr(
        "{name} is {format} with {count} stored points, but no angles, distances or staff readings. Export the raw measurements from the instrument."
    )
    findings = []
    for each in reductions:
        findings += [
            Finding("input", text.format(name=each.book.name, format=each.book.format, count=len(each.points))),
            *each.book.notes,
        ]
    raise TrigpointError(findings)
