"""STAR*NET's standard errors: the instrument's own, and what centring adds to them."""

from __future__ import annotations

import math

from ....language import tr
from ....network.model import LENGTH, VECTOR, Kind, Use
from ....progress import checkpoint
from .job import Job, Row
from .sights import Sights
from .words import LEAST_SD

BEARING_SIGHT = 1000  # units of length at which STAR*NET puts the target of a traverse's fixed bearing


def weigh(job: Job, sights: Sights) -> None:
    """An sd that neither the line nor the project gives stays NaN, and is left to the settings."""
    for row in job.rows:
        checkpoint()
        if row.target and row.kind not in VECTOR:
            _weigh_row(row, job, sights)
        if row.options.counts_turns:
            row.line_length = math.nan


def _weigh_row(row: Row, job: Job, sights: Sights) -> None:
    is_stated = not math.isnan(row.sd)
    if is_stated and not row.options.always_centring:
        return
    own = row.sd if is_stated else _own_error(row, sights)
    if math.isnan(own):
        return
    row.sd = math.sqrt(own**2 + _centring_variance(row, sights))
    if row.sd >= LEAST_SD:
        return
    row.sd = math.nan
    if row.use == Use.YES:
        job.fault(row.place, tr("the project gives this a standard error of zero. Give one there, or on the line."))


def _is_angle(row: Row) -> bool:
    return row.kind == Kind.ANGLE or not math.isnan(row.stands_for_angle)


def _own_error(row: Row, sights: Sights) -> float:
    precision = row.options.precision
    if row.is_levelled:
        return precision.levelling * math.sqrt(row.line_length)
    if row.kind in LENGTH:
        by_length = precision.distance_ppm * 1e-6 * row.value
        return precision.distance + by_length if row.options.adds_ppm else math.hypot(precision.distance, by_length)
    if row.kind == Kind.HEIGHT_DIFFERENCE:
        run = sights.run(row.station, row.target) if precision.rise_ppm else 0.0
        return precision.rise + precision.rise_ppm * 1e-6 * run
    if _is_angle(row):
        return precision.angle
    return {Kind.DIRECTION: precision.direction, Kind.BEARING: precision.azimuth, Kind.ZENITH: precision.zenith}[
        row.kind
    ]


def _centring_variance(row: Row, sights: Sights) -> float:
    precision = row.options.precision
    sideways = precision.instrument_centring**2 + precision.target_centring**2
    upright = 2 * precision.vertical_centring**2
    if row.is_levelled or not (sideways or upright):
        return 0.0
    if row.kind == Kind.DISTANCE:
        return sideways
    if row.kind == Kind.HEIGHT_DIFFERENCE:
        return upright
    if row.kind == Kind.SLOPE_DISTANCE:
        shape = sights.shape(row)
        return shape.level**2 * sideways + shape.upright**2 * upright
    if row.kind == Kind.ZENITH:
        shape = sights.shape(row)
        return (shape.upright**2 * sideways + shape.level**2 * upright) / shape.slope**2
    if row.kind == Kind.DIRECTION:
        return sideways / _run(row.station, row.target, sights) ** 2
    return _angle_centring(row, sights) if _is_angle(row) else 0.0


def _run(one: str, other: str, sights: Sights) -> float:
    """STAR*NET's listings show that entered coordinates give these lengths, however rough they are."""
    entered = sights.entered_run(one, other)
    return sights.run(one, other) if math.isnan(entered) else entered


def _angle_centring(row: Row, sights: Sights) -> float:
    precision = row.options.precision
    fore = _run(row.station, row.target, sights)
    if row.backsight:
        back, angle = _run(row.station, row.backsight, sights), row.value
        all_entered = not math.isnan(sights.entered_run(row.station, row.target))
        between = sights.entered_run(row.backsight, row.target) if all_entered else math.nan
    else:
        back, angle, between = BEARING_SIGHT * row.options.metres, row.stands_for_angle, math.nan
    if math.isnan(between):
        between = math.hypot(fore - back * math.cos(angle), back * math.sin(angle))
    at_instrument = precision.instrument_centring * between / (fore * back)
    return at_instrument**2 + precision.target_centring**2 * (fore**-2 + back**-2)
