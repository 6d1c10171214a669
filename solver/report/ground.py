"""The grid against the ground, in words."""

from __future__ import annotations

from ..adjustment.result import Result
from ..geometry.scale_factors import ScaleFactors
from ..language import tr
from ..network.units import metres_in
from ..sheets.ground import FACTOR_DIGITS, GroundSystem, worst_departure
from .blocks import Fact, rounded

SHOWN_DIGITS = 8  # a hundredth of a millimetre in a kilometre
CONFORMAL = 5e-8  # a scale that differs less with the direction does so by rounding


def factor_text(factor: float, digits: int = SHOWN_DIGITS) -> str:
    return f"{factor:.{digits}f} ({rounded((factor - 1) * 1e6, 1):+.1f} ppm)"


def _grid_scale_text(factors: ScaleFactors) -> str:
    if factors.spread < CONFORMAL:
        return factor_text(factors.grid)
    return tr(
        "{least} to {greatest}, with the direction",
        least=factor_text(factors.least),
        greatest=factor_text(factors.greatest),
    )


def scale_facts(result: Result, factors: ScaleFactors) -> list[Fact]:
    unit = result.network.units.height
    elevation = tr(
        "{factor}, at a height of {height:.1f} {unit} and a geoid height of {geoid:.1f} m",
        factor=factor_text(factors.elevation),
        height=rounded(factors.height / metres_in(unit), 1),
        unit=unit,
        geoid=rounded(factors.geoid_height, 1),
    )
    return [Fact(tr("Grid scale factor"), _grid_scale_text(factors)), Fact(tr("Elevation factor"), elevation)]


def combined_factor_text(factors: ScaleFactors) -> str:
    text = factor_text(factors.combined)
    return text if factors.spread < CONFORMAL else tr("{factor} in the mean of all directions", factor=text)


def ground_facts(result: Result, system: GroundSystem) -> list[Fact]:
    factors = [] if system.factors is None else scale_facts(result, system.factors)
    return [*factors, Fact(tr("Combined factor"), factor_text(system.factor, FACTOR_DIGITS))]


def ground_sentences(result: Result, system: GroundSystem, compare: bool = True) -> list[str]:
    """With `compare`, all sights are compared with their lengths on the ground."""
    ids = result.network.points.ids
    if system.factors is None:
        return [tr("Ground coordinates. The survey is local and has the scale of its distances, so nothing is scaled.")]
    sentences = [
        tr(
            "Ground coordinates, not grid: scaled about {name} by 1 / {factor}. Only that point keeps its grid coordinates.",
            name=ids[system.origin],
            factor=f"{system.factor:.{FACTOR_DIGITS}f}",
        )
    ]
    worst = worst_departure(result, system) if compare else None
    if worst is not None:
        departure, (station, target) = worst
        text = tr(
            "The factor changes with place and height: a sight's length from these coordinates is up to {size:.1f} mm off that on the ground, at {station} → {target}.",
            size=departure * 1000,
            station=ids[station],
            target=ids[target],
        )
        sentences.append(text)
    return sentences
