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


class Heights(NamedTuple):
    """`stored` has an entry for each record. The shots observe these, unless they observe `ellipsoidal` heights.

    `geoid` is what the file itself puts between the two, for each point.
    """

    stored: list[float]
    ellipsoidal: bool
    geoid: dict[str, float]


def heights_of(book: FieldBook, records: Sequence[GnssRecord], on_earth: bool, has_geoid: bool) -> Heights:
    """`has_geoid` says that the user gave one, which holds over the file's."""
    shots = [each for each in records if not isinstance(each, GeodeticPoint)]
    stored = [each.place.height for each in records]
    known = [each for each in shots if math.isfinite(_separation(each))]
    _note_jumps(book, known)
    usual = statistics.median(abs(_separation(each)) for each in known) if known else math.nan
    is_stored = any(each.place.has_height for each in shots)
    if not shots or (is_stored and not usual <= AGREES and not on_earth):
        return Heights(stored, False, {})
    if has_geoid:
        text = tr("the GNSS heights come from the ellipsoidal ones and the geoid that you gave, not from the file's.")
        book.note(None, "reading", text)
        return Heights([math.nan] * len(records), True, {})
    if AGREES < usual < HIGHEST_GEOID:
        return Heights(stored, True, _stored_geoid(book, records))
    text = tr(
        "no geoid is known, so the heights of its GNSS points are above the ellipsoid, and up to 100 m from levelled ones. "
        "Give a geoid (--geoid) or its height (--geoid-height)."
    )
    book.note(None, "no_geoid", text)
    return Heights([each.geodetic.height for each in records], True, {})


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
    text = tr("the stored heights put the geoid {least} to {most} above the ellipsoid. Each point keeps its own value.")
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
