"""Which stored coordinate is east. A header may not say it, but the azimuths that were computed with them do."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator

from ...language import tr
from .means import ANGLE_LIMITS
from .records import NOWHERE, Backsight, Coordinates, FieldBook, Place, Shot, Station, Zero

FITS = ANGLE_LIMITS.gross  # between a recorded azimuth and that of the coordinates
SHORTEST_LINE = 2.0  # metres, on which coordinates that are rounded to a millimetre show that angle


def settle_axes(book: FieldBook) -> None:
    """Exchanges east and north if no azimuth fits them as they are, and most fit them the other way."""
    lines = [(line, azimuth) for line, azimuth in _lines(book) if abs(line) > SHORTEST_LINE and math.isfinite(azimuth)]
    misses = [(azimuth - cmath.phase(line), azimuth - math.atan2(line.real, line.imag)) for line, azimuth in lines]
    fits = [[abs(math.remainder(miss, math.tau)) <= FITS for miss in pair] for pair in misses]
    telling = [mirrored for straight, mirrored in fits if not (straight and mirrored)]
    if any(straight and not mirrored for straight, mirrored in fits) or 2 * sum(telling) <= len(telling):
        return
    for place, record in enumerate(book.records):
        if isinstance(record, (Coordinates, Station, Shot)):
            east, north, height = record.place
            book.records[place] = record._replace(place=Place(north, east, height))
    text = tr(
        "the recorded azimuths fit the stored coordinates only with east and north exchanged, so they are read that way."
    )
    book.note(None, "reading", text)


def _lines(book: FieldBook) -> Iterator[tuple[complex, float]]:
    """Each line between two stored positions, with its recorded azimuth."""
    station, orientation = NOWHERE, math.nan
    known: dict[str, Place] = {}
    for record in book.records:
        if isinstance(record, Coordinates):
            known[record.name] = record.place
        elif isinstance(record, Station):
            station, orientation = record.place, record.orientation
        elif isinstance(record, Backsight):
            orientation = record.azimuth - record.circle
            if not _is_assumed(record.azimuth):
                yield known.get(record.target, NOWHERE).position - station.position, record.azimuth
        elif isinstance(record, Shot):
            azimuth = record.direction if record.zero == Zero.NORTH else record.direction + orientation
            yield record.place.position - station.position, azimuth + (math.pi if record.zenith > math.pi else 0.0)


def _is_assumed(azimuth: float) -> bool:
    """A multiple of a right angle is often keyed in whatever the coordinates say."""
    return math.isfinite(azimuth) and abs(math.remainder(azimuth, math.pi / 2)) <= FITS
