"""An SDR observation. A collector may send it in several views: raw (F1, F2, MD), corrected (MC) and reduced (11)."""

from __future__ import annotations

import math
from enum import IntEnum

from ...language import tr
from .records import FieldBook, Shot, Zero
from .sdr_corrections import Corrections
from .sdr_lines import SdrLine

_NOT_MEASURED = ("KI", "IN")  # keyed in, or an inverse between two points


class View(IntEnum):
    """The rawest first. Nikon's instruments write plain readings under the code MC."""

    RAW = 0
    NIKON = 1
    CORRECTED = 2
    REDUCED = 3


def is_observation(record: SdrLine) -> bool:
    return record.kind == "09" or (record.kind == "11" and record.origin not in _NOT_MEASURED)


def view_of(record: SdrLine) -> View:
    if record.kind == "11":
        return View.REDUCED
    if record.origin != "MC":
        return View.RAW
    return View.NIKON if record.layout.by_nikon else View.CORRECTED


def shot_of(book: FieldBook, record: SdrLine, corrections: Corrections) -> Shot:
    shot = Shot(record.line, record.name(1), description=record.after(2, 3).strip())
    view = view_of(record)
    if view <= View.NIKON:
        direction, zenith = corrections.readings(record)
        slope = record.length(2, 0) or math.nan
        return shot._replace(
            direction=direction, zenith=zenith, slope_distance=slope, second_face=record.origin == "F2"
        )
    azimuth, distance, rise = _corrected(book, record) if view == View.CORRECTED else _reduced(record, corrections)
    azimuth += corrections.azimuth_zero
    return shot._replace(direction=azimuth, zero=Zero.NORTH, distance=distance or math.nan, height_difference=rise)


def _corrected(book: FieldBook, record: SdrLine) -> tuple[float, float, float]:
    """The azimuth, the horizontal distance and the height difference, from mark to mark."""
    slope, zenith, azimuth = record.length(2, 0) or math.nan, record.angle(2, 1), record.angle(2, 2)
    if slope > 0 and math.isnan(zenith):
        raise ValueError(tr("the corrected distance has no zenith angle. Export the raw observations (OBS)."))
    if math.isnan(slope) and math.isfinite(zenith):
        book.unread[tr("corrected zenith angle without a distance")] += 1
    return azimuth, slope * math.sin(zenith), slope * math.cos(zenith)


def _reduced(record: SdrLine, corrections: Corrections) -> tuple[float, float, float]:
    """The same, without the job's scale factor."""
    if corrections.reduces_to_sea_level:
        raise ValueError(tr("the distance is reduced to sea level. Export the raw observations (OBS)."))
    return record.angle(2, 0), record.length(2, 1) / corrections.scale, record.length(2, 2)
