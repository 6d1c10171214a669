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
LARGEST_POLE_ERROR = 3.0  # metres
FLAT = 0.0011  # metres between two differences of heights that are rounded to a millimetre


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
    usual = statistics.median(abs(_separation(each)) for each in known) if known else math.nan
    if not has_geoid and (off_by_a_pole := _off_by_a_pole(records, known)):
        _note_pole(book, off_by_a_pole)
        usual = 0.0
    else:
        _note_jumps(book, known)
    has_only_stored = not known and any(each.place.has_height for each in shots)
    if not shots or has_only_stored or (usual > AGREES and not on_earth):
        _note_unchecked_poles(book, known, tr("Correct the stored heights too."))
        return GnssHeights(stored, [_above_geoid(each) for each in records], False, {})
    observed = _above_ellipsoid(records, _separation(known[0]) if known else math.nan)
    if AGREES < usual < HIGHEST_GEOID and not has_geoid:
        geoid = _stored_geoid(book, records)
        _note_unchecked_poles(book, known, tr("Give the geoid height, or correct the field geoid_height."))
        return GnssHeights(stored, observed, True, geoid)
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


def _above_geoid(record: GnssRecord) -> float:
    """The stored height, with what an antenna height has been corrected by since."""
    height = record.geodetic.height - _separation(record)
    return height if _is_stated(record) and math.isfinite(height) else record.place.height


def _is_stated(record: GnssRecord) -> bool:
    """Whether the file itself gives the separation. Else it comes from the raw values, and takes up their changes."""
    return not isinstance(record, GeodeticPoint) and math.isfinite(record.separation)


def _separation(record: GnssRecord) -> float:
    if isinstance(record, GeodeticPoint) or math.isnan(record.separation):
        return record.geodetic.height - record.place.height
    return record.separation


def _off_by_a_pole(records: Sequence[GnssRecord], shots: Sequence[GnssRecord]) -> list[GnssRecord]:
    """The shots that one small amount parts from their stored heights, which a geoid with its slope hardly does."""
    off = [each for each in shots if abs(_separation(each)) > FLAT]
    gaps = [_separation(each) for each in off]
    if not off or any(map(_is_stated, off)) or max(gaps) - min(gaps) > FLAT:
        return []
    bases = [each for each in records if isinstance(each, GeodeticPoint)]
    is_borne_out = any(abs(_separation(each) - gaps[0]) <= AGREES for each in bases)
    return off if AGREES < abs(gaps[0]) < LARGEST_POLE_ERROR and not is_borne_out else []


def _note_pole(book: FieldBook, shots: Sequence[GnssRecord]) -> None:
    names = tuple(dict.fromkeys(each.name for each in shots))
    text = tr(
        "the raw values less the stored heights are {gap} at each of {names}, as after a corrected antenna height. "
        "The raw values are used. If that is the geoid or a height shift instead, give it as the geoid height."
    )
    gap = length_text(_separation(shots[0]), "m", exact=True)  # the unit of that setting
    book.note(shots[0].line, "stored_misfit", text.format(gap=gap, names=listing(names)), names)


def _note_unchecked_poles(book: FieldBook, shots: Sequence[GnssRecord], remedy: str) -> None:
    if names := tuple(dict.fromkeys(each.name for each in shots if not _is_stated(each))):
        text = tr(
            "the file does not state the geoid at {names}, so their stored heights hold, "
            "and an antenna height that was corrected afterwards does not change them. Was one corrected? {remedy}"
        )
        book.note(None, "reading", text.format(names=listing(names), remedy=remedy), names)


def _stored_geoid(book: FieldBook, records: Sequence[GnssRecord]) -> dict[str, float]:
    """A point without a stored height takes the geoid of the record before it."""
    known = [each for each in map(_separation, records) if abs(each) < HIGHEST_GEOID]
    geoid = {each.name: _separation(each) for each in records if abs(_separation(each)) < HIGHEST_GEOID}
    borrowed = list(dict.fromkeys(each.name for each in records if each.name not in geoid))
    last = known[0] if known else 0.0
    for record in records:
        last = geoid.setdefault(record.name, last)
    least, most = (length_text(each(geoid.values()), book.length_unit, exact=True) for each in (min, max))
    text = tr(
        "the stored heights put the geoid {least} to {most} above the ellipsoid. Each point keeps its value as geoid_height, which holds over a geoid grid."
    )
    text = text.format(least=least, most=most)
    if borrowed:
        text += " " + tr(
            "No height is stored for {names}: the value of another shot serves, with any error of its antenna height.",
            names=listing(borrowed),
        )
    book.note(None, "reading", text)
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
