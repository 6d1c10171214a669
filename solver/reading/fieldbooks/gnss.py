"""From a book's GNSS records to what is adjusted: each shot once, as a vector or as a weighted position."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...geometry.projection import Projection
from ...language import listing, tr
from .agreement import AGREES, Comparison, agreement
from .gnss_earth import precision_of, stated_covariance
from .gnss_frames import frame_of, grid_scale
from .gnss_heights import heights_of
from .gnss_marks import GnssMarks
from .ids import Namer, ids_in
from .records import (
    Coordinates,
    FieldBook,
    GeodeticPoint,
    GnssPosition,
    GnssRecord,
    GnssVector,
    Place,
    Precision,
    Record,
    VectorCorrelation,
)
from .wording import counted

USUAL_RTK = Precision(0.02, 0.02, 0.04)  # metres, on the cautious side of what makers state


class Earth(NamedTuple):
    """`projection` is None where the network is adjusted in a plane. `has_geoid` says that the user gave its height."""

    projection: Projection | None = None
    has_geoid: bool = False

    @property
    def is_geographic(self) -> bool:
        return self.projection is not None and self.projection.geographic


class ObservedPoint(NamedTuple):
    """`place` is in the network's frame."""

    line: int
    name: str
    place: Place
    precision: Precision
    remark: str


@dataclass
class GnssSurvey:
    """`places` has each point's coordinates, and `ellipsoidal_heights` stand in where a place has no height.
    The `given` points were keyed in by latitude and longitude, and `geoid` has the file's own geoid heights.

    The heights of `positions` are `ellipsoidal`, or else as stored. `in_crs` says that the places were computed for the
    network's CRS; else `scale` is that of their grid.
    """

    vectors: list[GnssVector] = field(default_factory=list)
    correlations: list[VectorCorrelation] = field(default_factory=list)
    positions: list[ObservedPoint] = field(default_factory=list)
    places: dict[str, Place] = field(default_factory=dict)
    ellipsoidal_heights: dict[str, float] = field(default_factory=dict)
    given: set[str] = field(default_factory=set)
    geoid: dict[str, float] = field(default_factory=dict)
    ellipsoidal: bool = True
    in_crs: bool = False
    scale: float = 1.0
    checks: list[str] = field(default_factory=list)

    def rename(self, same: Mapping[str, str]) -> None:
        self.vectors = [
            each._replace(station=same.get(each.station, each.station), target=same.get(each.target, each.target))
            for each in self.vectors
        ]
        self.positions = [each._replace(name=same.get(each.name, each.name)) for each in self.positions]
        self.ellipsoidal_heights = {same.get(name, name): height for name, height in self.ellipsoidal_heights.items()}
        self.given = {same.get(name, name) for name in self.given}
        self.places = {same.get(name, name): place for name, place in self.places.items()}
        self.geoid = {same.get(name, name): height for name, height in self.geoid.items()}


def gnss_surveys(
    books: Sequence[FieldBook], earth: Earth, ids: Collection[str], control: Collection[str]
) -> list[GnssSurvey]:
    """`ids` and `control` are those of the tables. Each book gains a coordinate record for each of its GNSS records."""
    if not any(map(_gnss_records, books)):
        return [GnssSurvey() for _ in books]
    marks = GnssMarks(control, Namer({*ids, *(name for book in books for name in ids_in(book))}))
    return [_survey(book, earth, marks.follow(book)) if _gnss_records(book) else GnssSurvey() for book in books]


def _gnss_records(book: FieldBook) -> list[GnssRecord]:
    return [each for each in book.records if isinstance(each, (GeodeticPoint, GnssPosition, GnssVector))]


def _survey(book: FieldBook, earth: Earth, ends: list[Comparison]) -> GnssSurvey:
    if book.faults:
        return GnssSurvey()
    records = _gnss_records(book)
    text = tr("{count} of {total} vectors end at their stored latitude, longitude and height, within {gap}.")
    checks = agreement(book, ends, AGREES, text)
    frame = frame_of(book, records, earth.projection)
    heights = heights_of(book, records, frame.on_earth, earth.has_geoid)
    survey = GnssSurvey(geoid=heights.geoid, ellipsoidal=heights.ellipsoidal, checks=checks + frame.checks)
    survey.in_crs, survey.scale = frame.on_earth, 1.0 if frame.on_earth else grid_scale(records)
    places = [Place(height=height).moved_to(position) for position, height in zip(frame.positions, heights.stored)]
    for record, place, height in zip(records, places, heights.observes):
        if isinstance(record, GnssVector) and frame.on_earth:
            survey.vectors.append(record)
        elif not isinstance(record, GeodeticPoint):
            survey.positions.append(_observed(book, record, place._replace(height=height)))
    if frame.on_earth:
        survey.correlations = [each for each in book.records if isinstance(each, VectorCorrelation)]
    _add_coordinates(book, survey, places)
    _note_quality(book, records, survey)
    return survey


def _observed(book: FieldBook, shot: GnssPosition | GnssVector, place: Place) -> ObservedPoint:
    if not cmath.isfinite(place.position) and not book.faults:
        text = tr(
            "the shot to {name} has no position that can be used in this CRS. Give the job's own CRS, or delete the shot."
        )
        book.fault(shot.line, text.format(name=shot.name))
    precision = _precision(shot)
    return ObservedPoint(shot.line, shot.name, place, precision if precision.is_stated else USUAL_RTK, shot.solution)


def _precision(shot: GnssPosition | GnssVector) -> Precision:
    return precision_of(shot) if isinstance(shot, GnssVector) else shot.precision


def _add_coordinates(book: FieldBook, survey: GnssSurvey, places: Sequence[Place]) -> None:
    """So that a total station can stand on a GNSS point, and a given base is control like any point that is keyed in."""
    ends = {name for each in survey.vectors for name in (each.station, each.target)}
    remaining = iter(places)
    records: list[Record] = []
    for record in book.records:
        records.append(record)
        if not isinstance(record, (GeodeticPoint, GnssPosition, GnssVector)):
            continue
        place = next(remaining)
        is_given = isinstance(record, GeodeticPoint) and not record.computed and place.has_position
        if isinstance(record, GeodeticPoint) and not is_given and record.name not in ends:
            continue  # a base that nothing is measured from
        records.append(Coordinates(record.line, record.name, place, record.description, computed=not is_given))
        if is_given or record.name not in survey.places:
            survey.places[record.name] = place
            if survey.ellipsoidal and not place.has_height and math.isfinite(record.geodetic.height):
                survey.ellipsoidal_heights[record.name] = record.geodetic.height
        if is_given:
            survey.given.add(record.name)
    book.records = records
    for name in sorted(ends):
        survey.places.setdefault(name, Place())


def _note_quality(book: FieldBook, records: Sequence[GnssRecord], survey: GnssSurvey) -> None:
    def note(names: Sequence[str], text: str) -> None:
        if own := tuple(dict.fromkeys(names)):
            book.note(None, "pointing", text.format(names=listing(own)), own)

    shots = [each for each in records if not isinstance(each, GeodeticPoint)]
    text = tr("the GNSS solution was not fixed at {names}. The stated precision is used, and may be too good.")
    note([each.name for each in shots if each.solution], text)
    text = tr("no precision is recorded for {names}, so 20 mm is taken for east and north, and 40 mm for the height.")
    note([each.name for each in survey.positions if each.precision is USUAL_RTK], text)
    text = tr("the covariances of the vectors to {names} are impossible, and are not used.")
    note([each.name for each in survey.vectors if each.covariance and stated_covariance(each) is None], text)


def gnss_counts(book: FieldBook) -> list[str]:
    """As the file has them, however they are taken."""
    vectors = [each for each in book.records if isinstance(each, GnssVector)]
    positions = sum(isinstance(each, GnssPosition) for each in book.records)
    bases = {(each.station, each.base_line) for each in vectors}
    given = [each for each in book.records if isinstance(each, GeodeticPoint)]
    counts = (
        (len(vectors), tr("GNSS vector"), tr("GNSS vectors")),
        (positions, tr("GNSS position"), tr("GNSS positions")),
        (len(bases or given) if vectors or positions else 0, tr("base set-up"), tr("base set-ups")),
    )
    return [counted(*each) for each in counts if each[0]]
