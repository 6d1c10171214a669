"""The heights of a book's GNSS points: above the ellipsoid as measured, and above the geoid as stored."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from ...language import listing, tr
from ...progress import checkpoint
from .agreement import AGREES
from .gnss_earth import level_gap
from .records import FieldBook, GeodeticPoint, GnssRecord
from .wording import length_text

STEEPEST_GEOID = 3e-4  # a minute of arc, as in high mountains
HIGHEST_GEOID = 200.0  # metres; more is a site's own zero


class GnssHeights(NamedTuple):
    """For each record, the height that is `stored` with its point, and the one that it `observes`.

    The latter are `ellipsoidal`, or else the stored ones. `geoid` is what the file itself puts between the two.
    """

    stored: list[float]
    observes: list[float]
    ellipsoidal: bool
    geoid: dict[str, float]


def heights_of(book: FieldBook, records: Sequence[GnssRecord], on_earth: bool, has_geoid: bool) -> GnssHeights:
    """`has_geoid` says that the user gave its height, which holds over the file's."""
    shots = [each for each in records if not isinstance(each, GeodeticPoint)]
    stored = [each.place.height for each in records]
    known = [each for each in shots if math.isfinite(_separation(each))]
    _note_jumps(book, known)
    usual = statistics.median(abs(_separation(each)) for each in known) if known else math.nan
    has_only_stored = not known and any(each.place.has_height for each in shots)
    if not shots or has_only_stored or (usual > AGREES and not on_earth):
        return GnssHeights(stored, stored, False, {})
    observed = _above_ellipsoid(records, _separation(known[0]) if known else math.nan)
    if AGREES < usual < HIGHEST_GEOID and not has_geoid:
        return GnssHeights(stored, observed, True, _stored_geoid(book, records))
    text = tr(
        "its GNSS heights are taken above the ellipsoid. They become levelled ones only through a geoid that you give."
    )
    book.note(None, "reading", text)
    return GnssHeights([math.nan] * len(records), observed, True, {})


def _above_ellipsoid(records: Sequence[GnssRecord], separation: float) -> list[float]:
    """A shot that has only grid coordinates takes the separation of the shot before it."""
    heights = []
    for record in records:
        if not isinstance(record, GeodeticPoint) and math.isfinite(_separation(record)):
            separation = _separation(record)
        is_measured = math.isfinite(record.geodetic.height)
        heights.append(record.geodetic.height if is_measured else record.place.height + separation)
    return heights


def _separation(record: GnssRecord) -> float:
    return record.geodetic.height - record.place.height


def _stored_geoid(book: FieldBook, records: Sequence[GnssRecord]) -> dict[str, float]:
    """A point without a stored height takes the geoid of the record before it."""
    known = [each for each in map(_separation, records) if abs(each) < HIGHEST_GEOID]
    geoid = {each.name: _separation(each) for each in records if abs(_separation(each)) < HIGHEST_GEOID}
    last = known[0] if known else 0.0
    for record in records:
        last = geoid.setdefault(record.name, last)
    least, most = (length_text(each(geoid.values()), book.length_unit, exact=True) for each in (min, max))
    text = tr(
        "the stored heights put the geoid {least} to {most} above the ellipsoid. Each point keeps its value as geoid_height, which holds over a geoid grid."
    )
    book.note(None, "reading", text.format(least=least, most=most))
    return geoid


def _note_jumps(book: FieldBook, shots: Sequence[GnssRecord]) -> None:
    """A geoid is smooth, so a step shows another antenna height or a new calibration."""
    jumps = []
    for before, shot in zip(shots, shots[1:]):
        checkpoint()
        step = abs(_separation(shot) - _separation(before))
        if step > AGREES and step > AGREES + STEEPEST_GEOID * level_gap(before.geodetic, shot.geodetic):
            jumps.append((shot, step))
    if jumps:
        named = [
            tr("{name} (line {row}, {gap})", name=shot.name, row=shot.line, gap=length_text(step, book.length_unit))
            for shot, step in jumps
        ]
        text = tr(
            "the stored heights jump against the ellipsoidal ones at {names}. Check the antenna height, and whether the geoid or the calibration was changed there."
        )
        book.note(None, "stored_misfit", text.format(names=listing(named)), tuple(shot.name for shot, _ in jumps))
