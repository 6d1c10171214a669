"""The mean of a sight's pointings: two faces, repeated rounds, and their spread."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from ...network.units import MILLIGON

ANGLES, LENGTHS = ("direction", "zenith"), ("slope_distance", "distance", "height_difference")


class Limits(NamedTuple):
    """No pointing is flagged within `floor`. Beyond `gross` it is another target or a knocked instrument, and stays out of the mean."""

    floor: float
    gross: float


ANGLE_LIMITS = Limits(floor=3 * MILLIGON, gross=100 * MILLIGON)
LENGTH_LIMITS = Limits(floor=0.003, gross=0.1)
POLE_LIMITS = Limits(floor=0.003, gross=0.03)  # metres across the sight, which a pole is set or leans otherwise


def limits_of(kind: str, reach: float) -> Limits:
    if kind not in ANGLES:
        return LENGTH_LIMITS
    if not reach > 0:
        return ANGLE_LIMITS
    return Limits(*(max(angle, across / reach) for angle, across in zip(ANGLE_LIMITS, POLE_LIMITS)))


class Reading(NamedTuple):
    line: int
    value: float
    second_face: bool = False


class Mean(NamedTuple):
    """`half_difference` is half of face one minus face two. `deviations` are each pointing's line and its offset."""

    value: float
    pointings: int
    spread: float = math.nan
    half_difference: float = math.nan
    deviations: Sequence[tuple[int, float]] = ()
    sound: bool = True


def mean_of(kind: str, readings: Sequence[Reading], reach: float = math.nan) -> Mean:
    """The mean of the two faces' means, so that an odd pointing does not bring the collimation error back."""
    start = readings[0].value
    if len(readings) == 1:
        return Mean(start, 1)
    offsets = [each.value - start for each in readings]
    if kind in ANGLES:
        offsets = [math.remainder(each, math.tau) for each in offsets]
    middle, gross = statistics.median_low(offsets), limits_of(kind, reach).gross
    faces: dict[bool, list[float]] = {}
    for reading, offset in zip(readings, offsets):
        if abs(offset - middle) <= gross:
            faces.setdefault(reading.second_face, []).append(offset)
    means = {face: statistics.fmean(own) for face, own in faces.items()}
    middles = {face: statistics.median(own) for face, own in faces.items()}
    count = sum(map(len, faces.values()))
    half = (means[False] - means[True]) / 2 if len(faces) == 2 else math.nan
    if count > len(faces):
        squares = sum((offset - means[face]) ** 2 for face, own in faces.items() for offset in own)
        spread = math.sqrt(squares / (count - len(faces)))
    else:  # one pointing in each face: the sd of two values
        spread = abs(half) * math.sqrt(2)
    deviations = [
        (each.line, offset - middles.get(each.second_face, middle)) for each, offset in zip(readings, offsets)
    ]
    value = start + statistics.fmean(means.values())
    if kind in ANGLES:
        value %= math.tau
    return Mean(value, count, spread, half, deviations, sound=2 * count > len(readings))
