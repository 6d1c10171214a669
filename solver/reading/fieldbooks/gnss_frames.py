"""Whether a book's GNSS records are taken on the earth, through the CRS, or by the grid coordinates stored with them."""

from __future__ import annotations

import cmath
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...geometry.projection import Projection
from ...language import listing, tr
from ...network.units import metres_in
from ...progress import checkpoint
from .agreement import AGREES, LARGEST_SCALE, Comparison, agreement
from .gnss_earth import GRS80, level_gap
from .records import (
    Backsight,
    Coordinates,
    FieldBook,
    GeodeticPoint,
    GnssRecord,
    GnssVector,
    Place,
    Record,
    Shot,
    Station,
)
from .wording import length_text

LARGEST_SHIFT = 1000.0  # metres: no datum lies further from that of the receivers
SAME_ELLIPSOID = 0.01  # metres between two semi-major axes
SCALE_MATTERS = 0.002  # metres on the longest sight
SCALE_SHOWS_FROM = 10.0  # metres between two points, whose coordinates are rounded
LONGEST_STEP = 100.0  # metres over which one scale serves for a whole site


class Frame(NamedTuple):
    """`positions` are those of the records, in the network's frame. Unless it is `on_earth`, they are the stored ones."""

    on_earth: bool
    positions: list[complex]
    checks: list[str]


def frame_of(book: FieldBook, records: Sequence[GnssRecord], projection: Projection | None) -> Frame:
    """`projection` is None where the network is adjusted in a plane."""
    if projection is None:
        return _without_crs(book, records)
    positions = _projected(book, records, projection)
    gaps = [
        Comparison(record.line, record.name, abs(record.place.position - position))
        for record, position in zip(records, positions)
        if cmath.isfinite(record.place.position - position)
    ]
    if projection.geographic or not gaps:
        _note_datum(book, projection)
        if projection.geographic:
            _forget_grid(book)
        return Frame(True, positions, [])
    usual_gap = statistics.median_low(each.gap for each in gaps)
    if usual_gap <= AGREES:
        text = tr("{count} of {total} stored grid positions agree with the GNSS values in this CRS, within {gap}.")
        positions = [own if cmath.isfinite(own) else each.place.position for each, own in zip(records, positions)]
        return Frame(True, positions, agreement(book, gaps, AGREES, text))
    values = {"crs": projection.name, "gap": length_text(usual_gap, book.length_unit), "stated": _stated(book)}
    if usual_gap <= LARGEST_SHIFT and all(each.place.has_position for each in records if _is_shot(each)):
        text = tr(
            "the stored grid coordinates lie {gap} from where {crs} puts the GNSS positions, as after a datum shift or a site calibration. "
            "The stored ones are used, as weighted points, and no vectors. Check that they are meant for this CRS.{stated}"
        )
        book.note(None, "other_frame", text.format(**values))
        return _as_stored(book, records)
    text = tr(
        "the stored grid coordinates lie {gap} from where {crs} puts the GNSS positions, so the job has another grid or a site calibration. "
        "Its latitudes and longitudes are used, and its grid coordinates are not. Check the CRS.{stated}"
    )
    book.note(None, "other_frame", text.format(**values))
    _note_datum(book, projection)
    _forget_grid(book)
    return Frame(True, positions, [])


def _is_shot(record: GnssRecord) -> bool:
    return not isinstance(record, GeodeticPoint)


def _stated(book: FieldBook) -> str:
    return " " + tr("The file names its system “{name}”.", name=book.stated_crs) if book.stated_crs else ""


def _projected(book: FieldBook, records: Sequence[GnssRecord], projection: Projection) -> list[complex]:
    with np.errstate(all="ignore"):
        grid = projection.to_grid(np.array([each.geodetic[:2] for each in records])) * metres_in(projection.unit)
    if projection.geographic:  # a file may count its longitudes east all the way round
        grid[:, 0] -= np.round(grid[:, 0] * projection.radians / math.tau) * math.tau / projection.radians
    positions = [complex(north, east) for east, north in grid.tolist()]
    for record, position in zip(records, positions):
        if record.geodetic.is_known and not cmath.isfinite(position):
            text = tr(
                "{name} lies outside of {crs}. Give the CRS of the survey.", name=record.name, crs=projection.name
            )
            book.fault(record.line, text + _stated(book))
            break
    return positions


def _note_datum(book: FieldBook, projection: Projection) -> None:
    """Where no stored coordinates show that the CRS is on the receivers' datum."""
    if abs(projection.semi_major - GRS80.semi_major) <= SAME_ELLIPSOID:
        text = tr("the GNSS latitudes and longitudes are taken as on the datum of {crs}, without a transformation.")
        book.note(None, "reading", text.format(crs=projection.name) + _stated(book))
    else:
        text = tr(
            "{crs} is not on the ellipsoid of GNSS, and no datum transformation is applied: the positions may be hundreds of metres off. "
            "Give a CRS on the receivers' datum."
        )
        book.note(None, "other_frame", text.format(crs=projection.name) + _stated(book))


def _forget_grid(book: FieldBook) -> None:
    """The book's own grid is not that of the network."""
    keyed_in = [
        each.name
        for each in book.records
        if isinstance(each, Coordinates) and not each.computed and each.place.has_position
    ]
    kept = (each for each in book.records if not isinstance(each, Coordinates) or each.place.has_height)
    book.records = [_without_position(record) for record in kept]
    if keyed_in:
        text = tr(
            "these points were keyed in on another grid than that of the CRS, so their positions are not used: {names}."
        )
        book.note(None, "other_frame", text.format(names=listing(keyed_in)))


def _without_position(record: Record) -> Record:
    if isinstance(record, Station):
        return record._replace(place=Place(height=record.place.height), orientation=math.nan)
    if isinstance(record, (Coordinates, Shot)):
        return record._replace(place=Place(height=record.place.height))
    return record._replace(azimuth=math.nan) if isinstance(record, Backsight) else record


def _without_crs(book: FieldBook, records: Sequence[GnssRecord]) -> Frame:
    shots = [each for each in records if _is_shot(each)]
    if lacking := [each for each in shots if not each.place.has_position]:
        text = tr(
            "GNSS values are on the earth's axes, and the file has no grid coordinates with the shots to {names}. "
            "Give the CRS (--crs), and take the values as measured on the ground."
        )
        names = listing(list(dict.fromkeys(each.name for each in lacking)))
        book.fault(lacking[0].line, text.format(names=names) + _stated(book))
    elif shots:
        text = tr(
            "without a CRS and ground values, the grid coordinates that are stored with the GNSS shots are taken as weighted points in a plane."
        )
        if any(isinstance(each, GnssVector) for each in shots):
            text += " " + tr("Give the CRS (--crs) to adjust the vectors themselves.")
        book.note(None, "reading", text + _stated(book))
    return _as_stored(book, records)


def _as_stored(book: FieldBook, records: Sequence[GnssRecord]) -> Frame:
    """Without the projection, what can be checked is that the grid keeps the distances from shot to shot."""
    steps = _steps(records)
    scale = grid_scale(records)
    gaps = [Comparison(each.line, each.name, abs(each.on_grid - scale * each.on_ground)) for each in steps]
    near = [gap for gap, step in zip(gaps, steps) if step.on_ground < LONGEST_STEP]
    text = tr(
        "{count} of {total} stored distances from one GNSS shot to the next agree with the raw values, within {gap}."
    )
    return Frame(False, [each.place.position for each in records], agreement(book, near, AGREES, text))


class _Step(NamedTuple):
    line: int
    name: str
    on_grid: float
    on_ground: float


def _steps(records: Sequence[GnssRecord]) -> list[_Step]:
    shots = [each for each in records if _is_shot(each) and each.place.has_position and each.geodetic.is_known]
    steps = []
    for before, shot in zip(shots, shots[1:]):
        checkpoint()
        on_grid = abs(shot.place.position - before.place.position)
        steps.append(_Step(shot.line, shot.name, on_grid, level_gap(before.geodetic, shot.geodetic)))
    return steps


def grid_scale(records: Sequence[GnssRecord]) -> float:
    """Of the stored coordinates against the ground; 1 where they do not show it."""
    ratios = [each.on_grid / each.on_ground for each in _steps(records) if each.on_ground > SCALE_SHOWS_FROM]
    scale = statistics.median(ratios) if ratios else 1.0
    return scale if abs(scale - 1) < LARGEST_SCALE else 1.0


def note_unreduced_distances(book: FieldBook, scale: float, longest_sight: float) -> None:
    """For a network without a CRS, in which ground distances meet the book's grid coordinates."""
    if abs(scale - 1) * longest_sight > SCALE_MATTERS:
        text = tr(
            "the stored grid has the scale {scale:.6f}, and without a CRS the measured distances are not reduced to it: "
            "that is {gap} on the longest sight. Give the CRS."
        )
        gap = length_text(abs(scale - 1) * longest_sight, book.length_unit)
        book.note(None, "ground_or_grid", text.format(scale=scale, gap=gap))
