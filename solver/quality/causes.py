"""The likely cause of a blunder, where the numbers show one."""

from __future__ import annotations

import math

import numpy as np

from ..adjustment.result import Result
from ..geometry.equations import ANGULAR
from ..language import tr
from ..network.model import Kind
from ..network.units import format_angle, metres_in, wrap


def blunder_sizes(result: Result) -> np.ndarray:
    """Observed minus what the other observations say."""
    return np.where(result.used, result.blunder, -result.correction)


def likely_cause(result: Result, row: int, sd: float) -> str:
    """`sd` is that of the estimated blunder."""
    rows, sizes = result.network.observations, blunder_sizes(result)
    size, slack = float(sizes[row]), 3.5 * sd
    if not abs(size) > 2 * slack:
        return ""
    if ANGULAR[rows.kind[row]] and abs(abs(size) - math.pi) < max(slack, 1e-3):
        return tr("a face-two reading that was not reduced")
    if (other := _swapped_with(result, row, sizes, slack)) is not None:
        return tr(
            "the targets {one} and {other} are swapped",
            one=result.network.points.ids[rows.target[row]],
            other=result.network.points.ids[rows.target[other]],
        )
    height, in_use = _target_height(result, row, size, slack)
    return height if in_use else _swapped_digits(result, row, size, slack) or height


def _swapped_with(result: Result, row: int, sizes: np.ndarray, slack: float) -> int | None:
    rows = result.network.observations
    same = np.flatnonzero(
        (rows.station == rows.station[row])
        & (rows.kind == rows.kind[row])
        & (rows.set == rows.set[row])
        & (rows.target != rows.target[row])
    )
    gaps = np.array(
        [rows.value[same] - (rows.value[row] - sizes[row]), rows.value[row] - (rows.value[same] - sizes[same])]
    )
    fitting = same[(np.abs(wrap(gaps) if ANGULAR[rows.kind[row]] else gaps) < 2 * slack).all(axis=0)]
    return int(fitting[0]) if len(fitting) else None


def _target_height(result: Result, row: int, size: float, slack: float) -> tuple[str, bool]:
    """The message, and whether the height that would fit is one that other rows have."""
    rows = result.network.observations
    if rows.kind[row] != Kind.ZENITH:
        return "", False
    lever = math.dist(result.positions[rows.station[row]], result.positions[rows.target[row]]) / max(
        math.sin(rows.value[row]), 0.1
    )
    height = rows.target_height[row] - size * lever
    if not (abs(size * lever) >= 0.03 and -0.02 < height < 5):
        return "", False
    unit = result.network.units.length
    text = tr("a wrong target height: {height:.3f} {unit} would fit", height=height / metres_in(unit), unit=unit)
    return text, bool((np.abs(rows.target_height - height) < slack * lever).any())


def _swapped_digits(result: Result, row: int, size: float, slack: float) -> str:
    rows, units = result.network.observations, result.network.units
    angular, value = ANGULAR[rows.kind[row]], float(rows.value[row])
    packed = angular and units.angle in ("dms", "ddd.mmss")
    text = (
        format_angle(value, "ddd.mmss" if packed else units.angle)
        if angular
        else f"{value / metres_in(units.length):.4f}"
    )
    digits = [place for place, letter in enumerate(text) if letter.isdigit()]
    for one, other in zip(digits, digits[1:]):
        trial = text[:one] + text[other] + text[one + 1 : other] + text[one] + text[other + 1 :]
        number = abs(float(trial))
        if packed:
            minutes = round(number % 1 * 100, 8)
            number = number // 1 + minutes // 1 / 60 + minutes % 1 / 36
        number = math.copysign(number, value) * (units.radians if angular else metres_in(units.length))
        if abs(number - (value - size)) < slack and abs(size) > 5 * slack:
            return tr("two digits swapped: {right} would fit, not {wrong}", right=trial, wrong=text)
    return ""
