"""Variance components for each observation type or user group (Förstner 1979)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve_again
from ..network.model import COORDINATE, KIND_NAMES, VECTOR

LEAST_REDUNDANCY = 2.0
_SETTINGS = {
    "distance": ("distance_mm", "distance_ppm"),
    "slope_distance": ("distance_mm", "distance_ppm"),
    "direction": ("direction_seconds",),
    "angle": ("direction_seconds",),
    "zenith": ("zenith_seconds",),
    "height_difference": ("levelling_mm",),
    "vector": ("gnss_mm", "gnss_ppm"),
}


class Component(NamedTuple):
    """`factor` multiplies the group's standard deviations; it is NaN where there is too little redundancy."""

    group: str
    observations: int
    redundancy: float
    factor: float
    sd: float
    from_instrument: bool


def variance_components(result: Result) -> list[Component]:
    rows, network = result.solution.rows, result.network
    observations = network.observations.take(rows)
    types = np.select(
        [observations.are(*VECTOR), observations.are(*COORDINATE)],
        ["vector", "coordinate"],
        KIND_NAMES[observations.kind],
    )
    names, label = np.unique(
        np.where(observations.group == "", types, observations.group).astype(str), return_inverse=True
    )
    factors, current = np.ones(len(names)), result
    for _ in range(40):
        corrections = current.correction[rows]
        squares = np.bincount(label, corrections * current.solution.cofactors.weights.times(corrections))
        redundancy = np.bincount(label, current.redundancy[rows])
        estimable = (redundancy >= LEAST_REDUNDANCY) & (squares > 1e-8)
        change = np.sqrt(np.where(estimable, squares / np.maximum(redundancy, 1e-9), 1))
        factors *= change
        if np.abs(change - 1).max() < 1e-3:
            break
        sd = result.sd.copy()
        sd[rows] *= factors[label]
        current = solve_again(result, network.with_observations(sd=sd))
    factors[~estimable] = np.nan
    stated = np.bincount(label, np.isfinite(observations.sd))
    return [
        Component(
            str(name), int(count), float(share), float(factor), float(factor / math.sqrt(2 * max(share, 1e-9))), not own
        )
        for name, count, share, factor, own in zip(names, np.bincount(label), redundancy, factors, stated)
    ]


def better_precision(result: Result, components: list[Component]) -> dict[str, float]:
    """Instrument settings scaled by the components of the types that took their precision from them."""
    better = {}
    for each in sorted(components, key=lambda each: each.redundancy):
        if each.from_instrument and math.isfinite(each.factor):
            better.update(
                {
                    name: float(f"{getattr(result.settings, name) * each.factor:.2g}")
                    for name in _SETTINGS.get(each.group, ())
                }
            )
    return better
