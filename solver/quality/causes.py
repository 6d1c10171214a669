"""The likely cause of a blunder, where the numbers show one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..geometry.equations import ANGULAR
from ..language import tr
from ..network.model import LENGTH, Kind
from ..network.units import Units, format_angle, metres_in, wrap

SLACK = 3.5  # standard deviations: a cause explains a blunder if it gives its size this closely
CLEAR = 2  # slacks: a smaller blunder is too poorly known to point to any cause
CLEAR_FOR_DIGITS = 5  # slacks: a reading has many pairs of digits, so one would fit a smaller blunder by chance
TWO_BLUNDERS = 2  # slacks: swapped targets are told from two estimates, each with its own error
FACE_SLACK = 1e-3  # radians: the two faces differ by the collimation error too
LEAST_HEIGHT_ERROR = 0.03  # metres: less may be poor taping rather than a wrong height
LOWEST_TARGET, HIGHEST_TARGET = -0.02, 5.0  # metres: from a target on the mark to the longest pole
DECIMAL_SLIPS = 10.0 ** np.array([-3, -2, -1, 1, 2])
LEAST_SINE = 0.1  # of the zenith angle: a steeper sight says little about the target's height


class _TargetHeight(NamedTuple):
    metres: float
    in_use: bool  # other rows have this height


def blunder_sizes(result: Result) -> np.ndarray:
    """Observed minus what the other observations say."""
    return np.where(result.used, result.blunder, -result.correction)


def likely_cause(result: Result, row: int, sd: float) -> str:
    """`sd` is that of the estimated blunder. The text is empty where nothing fits."""
    observations, ids = result.network.observations, result.network.points.ids
    sizes = blunder_sizes(result)
    size = float(sizes[row])
    slack = SLACK * sd
    if not abs(size) > CLEAR * slack:
        return ""
    if ANGULAR[observations.kind[row]] and abs(abs(size) - math.pi) < max(slack, FACE_SLACK):
        return tr("a face-two reading that was not reduced")
    if _has_misplaced_decimal_point(result, row, size, slack):
        return tr("a misplaced decimal point")
    other = _swapped_with(result, row, sizes, slack)
    if other is not None:
        return tr(
            "the targets {one} and {other} are swapped",
            one=ids[observations.target[row]],
            other=ids[observations.target[other]],
        )
    # A target height that is in use elsewhere is likelier than swapped digits; any other is less likely.
    height = _fitting_target_height(result, row, size, slack)
    digits = _swapped_digits(result, row, size, slack)
    if height is not None and (height.in_use or not digits):
        unit = result.network.units.length
        return tr(
            "a wrong target height: {height:.3f} {unit} would fit", height=height.metres / metres_in(unit), unit=unit
        )
    return digits


def _has_misplaced_decimal_point(result: Result, row: int, size: float, slack: float) -> bool:
    observations = result.network.observations
    observed = observations.value[row]
    gaps = np.abs(observed * DECIMAL_SLIPS - (observed - size))
    return bool(observations.kind[row] in LENGTH and (gaps < slack * np.maximum(DECIMAL_SLIPS, 1)).any())


def _swapped_with(result: Result, row: int, sizes: np.ndarray, slack: float) -> int | None:
    """A row of the same set that has the value which this one should have, and the other way round."""
    observations = result.network.observations
    siblings = np.flatnonzero(
        (observations.station == observations.station[row])
        & (observations.kind == observations.kind[row])
        & (observations.set == observations.set[row])
        & (observations.target != observations.target[row])
    )
    observed = observations.value
    expected_here = observed[row] - sizes[row]
    expected_there = observed[siblings] - sizes[siblings]
    gaps = np.array([observed[siblings] - expected_here, observed[row] - expected_there])
    if ANGULAR[observations.kind[row]]:
        gaps = wrap(gaps)
    fitting = siblings[(np.abs(gaps) < TWO_BLUNDERS * slack).all(axis=0)]
    return int(fitting[0]) if len(fitting) else None


def _fitting_target_height(result: Result, row: int, size: float, slack: float) -> _TargetHeight | None:
    observations = result.network.observations
    if observations.kind[row] != Kind.ZENITH:
        return None
    station, target = result.positions[observations.ends[:2, row]]
    metres_a_radian = math.dist(station, target) / max(math.sin(observations.value[row]), LEAST_SINE)
    error = size * metres_a_radian
    height = observations.target_height[row] - error
    if abs(error) >= LEAST_HEIGHT_ERROR and LOWEST_TARGET < height < HIGHEST_TARGET:
        in_use = (np.abs(observations.target_height - height) < slack * metres_a_radian).any()
        return _TargetHeight(height, bool(in_use))
    return None


def _swapped_digits(result: Result, row: int, size: float, slack: float) -> str:
    if abs(size) <= CLEAR_FOR_DIGITS * slack:
        return ""
    observations, units = result.network.observations, result.network.units
    angular = bool(ANGULAR[observations.kind[row]])
    observed = float(observations.value[row])
    written = _as_written(observed, angular, units)
    for trial in _with_neighbours_swapped(written):
        value = math.copysign(_as_read(trial, angular, units), observed)
        if abs(value - (observed - size)) < slack:
            return tr("two digits swapped: {right} would fit, not {wrong}", right=trial, wrong=written)
    return ""


def _with_neighbours_swapped(text: str) -> list[str]:
    """The text with each pair of neighbouring digits swapped, across the decimal point too."""
    places = [place for place, letter in enumerate(text) if letter.isdigit()]
    trials = []
    for one, other in zip(places, places[1:]):
        letters = list(text)
        letters[one], letters[other] = letters[other], letters[one]
        trials.append("".join(letters))
    return trials


def _is_sexagesimal(units: Units) -> bool:
    return units.angle in ("dms", "ddd.mmss")


def _as_written(value: float, angular: bool, units: Units) -> str:
    if not angular:
        return f"{value / metres_in(units.length):.4f}"
    return format_angle(value, "ddd.mmss" if _is_sexagesimal(units) else units.angle)


def _as_read(text: str, angular: bool, units: Units) -> float:
    """Metres or radians, without a sign."""
    number = abs(float(text))
    if not angular:
        return number * metres_in(units.length)
    if _is_sexagesimal(units):
        degrees, fraction = divmod(number, 1)
        minutes, fraction = divmod(round(fraction * 100, 8), 1)  # rounded, or 29 minutes could read as 28.999…
        seconds = fraction * 100
        number = degrees + minutes / 60 + seconds / 3600
    return number * units.radians
