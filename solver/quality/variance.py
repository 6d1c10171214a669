"""Variance components for each observation type or user group (Förstner 1979)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve_again

LEAST_REDUNDANCY = 2.0  # with less, a group's factor would be uncertain by over half its size
LEAST_SQUARES = 1e-8  # a group with less fits to rounding, and its factor would be zero
SETTLED = 1e-3  # a smaller change of every factor is far inside its own uncertainty
MOST_ROUNDS = 40  # each costs an adjustment; groups that take longer can hardly be told apart
# The settings from which each type takes its precision.
INSTRUMENT_SETTINGS = {
    "distance": ("distance_mm", "distance_ppm"),
    "slope_distance": ("distance_mm", "distance_ppm"),
    "direction": ("direction_seconds",),
    "angle": ("direction_seconds",),
    "zenith": ("zenith_seconds",),
    "vertical_angle": ("zenith_seconds",),
    "height_difference": ("levelling_mm",),
    "vector": ("gnss_mm", "gnss_ppm"),
    "plumb": ("plumb_mm",),
}


class Component(NamedTuple):
    """`factor` multiplies the group's standard deviations; it is NaN where there is too little redundancy."""

    group: str
    observations: int
    redundancy: float
    factor: float
    sd: float  # of the factor
    from_instrument: bool  # no row of the group has an sd or an instrument of its own


def variance_components(result: Result) -> list[Component]:
    observations = result.network.observations.take(result.solution.rows)
    names, group_of_row = np.unique(observations.group_names().astype(str), return_inverse=True)
    factors, redundancy = _estimate_factors(result, group_of_row, len(names))
    sizes = np.bincount(group_of_row)
    with_own_sd = np.bincount(group_of_row, np.isfinite(observations.sd) | observations.has_instrument)
    return [
        Component(
            group=str(name),
            observations=int(sizes[group]),
            redundancy=float(redundancy[group]),
            factor=float(factors[group]),
            sd=_sd_of_factor(float(factors[group]), float(redundancy[group])),
            from_instrument=not with_own_sd[group],
        )
        for group, name in enumerate(names)
    ]


def _estimate_factors(result: Result, group_of_row: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Scale each group until its weighted squares equal its redundancy. Gives the factors and that redundancy."""
    rows = result.solution.rows
    groups = np.zeros(len(result.used), np.int64)
    groups[rows] = group_of_row
    network = result.network.without(np.flatnonzero(~result.used))
    factors = np.ones(count)
    current = result
    for _ in range(MOST_ROUNDS):
        used = current.solution.rows  # under other weights, a weak point may be left out
        corrections = current.correction[used]
        squares = np.bincount(groups[used], corrections * current.solution.cofactors.weights.times(corrections), count)
        redundancy = np.bincount(groups[used], current.redundancy[used], count)
        estimable = (redundancy >= LEAST_REDUNDANCY) & (squares > LEAST_SQUARES)
        change = np.ones(count)
        change[estimable] = np.sqrt(squares[estimable] / redundancy[estimable])
        factors *= change
        if np.abs(change - 1).max() < SETTLED:
            break
        scale = network.observations.variance_scale.copy()
        scale[rows] *= factors[group_of_row] ** 2
        current = solve_again(result, network.with_observations(variance_scale=scale), examine=False)
    factors[~estimable] = np.nan
    return factors, redundancy


def _sd_of_factor(factor: float, redundancy: float) -> float:
    """A standard deviation from r degrees of freedom is uncertain by the share 1 / √(2·r)."""
    if math.isnan(factor):
        return math.nan
    return factor / math.sqrt(2 * redundancy)


def better_precision(result: Result, components: list[Component]) -> dict[str, float]:
    """Instrument settings, to two digits, scaled by the components of the types that took their precision from them."""
    better = {}
    # Where two types share a setting, the one with more redundancy comes last, and decides.
    for component in sorted(components, key=lambda each: each.redundancy):
        if component.from_instrument and math.isfinite(component.factor):
            for name in INSTRUMENT_SETTINGS.get(component.group, ()):
                scaled = getattr(result.settings, name) * component.factor
                better[name] = float(f"{scaled:.2g}")
            # On short sights the heights outweigh the angle itself, which alone could then never bring the factor to 1.
            if component.group == "zenith" and result.settings.height_mm:
                better["height_mm"] = float(f"{result.settings.height_mm * component.factor:.2g}")
    return better
