"""The blunders that one adjustment shows: take the worst test, update all others as if its row were gone, and go on.

With the weights P, the corrections v and their cofactors Qvv, a row's test (Baarda 1968) is w = |P·v| / √(P·Qvv·P).
Taking a row out changes P·Qvv·P by rank one, so no new adjustment is needed while the model stays linear.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..adjustment.leverage import shares_of_sight
from ..adjustment.result import LEAST_SIGMA, UNCHECKED, Result
from ..network.model import Kind, Network, Use
from ..statistics import distributions
from ..statistics.fit import fit_scales

MOST_UPDATES = 200  # each keeps a vector as long as the observations, and adds its rounding to the later ones
STILL_TESTABLE = 1e-6  # a redundancy below this is what rounding leaves after the updates
INSEPARABLE = 0.999  # two tests that are correlated this closely are one test
RELATED = 0.7  # a test that is correlated less shares under half its variance, so it cannot be a rival
RIVAL_MARGIN = 3.84  # a rival explains the data within this much of the squares: chi-square at 5 %
BENDING = 20  # a gross blunder can cause up to this many times its own w, times its share of the sight, in other rows
GROSS = 2e-3  # of the sight's length: beyond it the linearised model is no longer to be trusted


class Blunder(NamedTuple):
    """`alternatives` are rows that would explain the data as well."""

    row: int
    size: float
    sd: float
    test_value: float
    removed: bool
    alternatives: tuple[int, ...] = ()
    cause: str = ""

    @staticmethod
    def untested(row: int, alternatives: tuple[int, ...] = ()) -> Blunder:
        """One that was removed before any adjustment could test it."""
        return Blunder(row, math.nan, math.nan, math.nan, removed=True, alternatives=alternatives)


def search_blunders(result: Result) -> tuple[list[Blunder], bool]:
    """The blunders that the linear model shows, and whether one was so gross that it bent the network."""
    tests = _Tests(result)
    found: list[Blunder] = []
    bent_by = 0.0
    while tests.dof > 0 and len(found) < MOST_UPDATES:
        blunder = tests.take_out_worst(above=bent_by)
        if blunder is None:
            break
        found.append(blunder)
        share = _share_of_sight(result, blunder)
        if share > GROSS:
            bent_by = max(bent_by, BENDING * share * tests.last_w)
    return found, bent_by > 0


class _Tests:
    """The tests of the rows in use, as they stand after some were taken out. A `place` counts among those rows."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.rows = result.solution.rows
        self.weights = result.solution.cofactors.weights
        self.weighted_corrections = self.weights.times(result.correction[self.rows])  # P·v
        self.blunder_weights = np.nan_to_num(result.blunder_sd[self.rows] ** -2.0)  # the diagonal of P·Qvv·P
        self.squares = result.squares
        self.dof = result.dof
        self.last_w = 0.0
        self.updates: list[np.ndarray] = []  # P·Qvv·P has lost u·uᵀ for each u of these

    def take_out_worst(self, above: float) -> Blunder | None:
        """None where every test passes, or no w is `above` that value."""
        testable = self.blunder_weights > STILL_TESTABLE * self.weights.diagonal
        divisors = np.where(testable, self.blunder_weights, np.inf)  # what cannot be tested gets 0
        w = np.abs(self.weighted_corrections) / np.sqrt(divisors)
        worst = int(w.argmax())
        test_value = float(w[worst] / max(math.sqrt(self._variance_factor()), LEAST_SIGMA))
        if not (w[worst] > above and test_value > self._critical_value(int(testable.sum()))):
            return None
        self.last_w = float(w[worst])

        weight = self.blunder_weights[worst]
        size = float(-self.weighted_corrections[worst] / weight)
        column = self._column(worst)
        self._update(column, weight, size, w[worst] ** 2)
        variance_factor = self._variance_factor()

        correlation = np.abs(column) / np.sqrt(divisors * weight)
        correlation[worst] = 0
        inseparable = correlation > INSEPARABLE
        explains_as_well = w[worst] ** 2 - w**2 < RIVAL_MARGIN * variance_factor
        rivals = inseparable | ((correlation > RELATED) & explains_as_well)
        checked = bool(weight > UNCHECKED * self.weights.diagonal[worst])
        return Blunder(
            row=int(self.rows[worst]),
            size=size,
            sd=math.sqrt(variance_factor / weight),
            test_value=test_value,
            removed=checked and choice_is_harmless(self.result.network, int(self.rows[worst]), self.rows[inseparable]),
            alternatives=tuple(self.rows[rivals].tolist()),
        )

    def _variance_factor(self) -> float:
        """Tau is undefined for one degree of freedom, so an a posteriori search never takes out the last."""
        return max(self.squares, 0) / self.dof if self._fit_scales() else 1.0

    def _fit_scales(self) -> bool:
        result = self.result
        return self.dof > 0 and fit_scales(result.sigma_choice, self.squares, self.dof, result.settings.significance)

    def _critical_value(self, tests: int) -> float:
        level = distributions.single_level(self.result.settings.significance / 100, tests)
        if self._fit_scales():
            return distributions.critical_tau(level, self.dof)
        return distributions.critical_value(level)

    def _column(self, place: int) -> np.ndarray:
        """One column of P·Qvv·P = P − P·A·Q·Aᵀ·P, with the updates so far."""
        cofactors = self.result.solution.cofactors
        of_weights = self.weights.times(np.arange(len(self.rows)) == place)
        shifts = cofactors.times(cofactors.design.transposed_times(of_weights))
        column = of_weights - self.weights.times(cofactors.design.times(shifts))
        for update in self.updates:
            column -= update * update[place]
        return column

    def _update(self, column: np.ndarray, weight: float, size: float, its_squares: float) -> None:
        update = column / math.sqrt(weight)
        self.updates.append(update)
        self.weighted_corrections = self.weighted_corrections + column * size
        self.blunder_weights = self.blunder_weights - update**2
        self.squares -= its_squares
        self.dof -= 1


def choice_is_harmless(network: Network, row: int, inseparable: np.ndarray) -> bool:
    """Either direction of a set of two may go: the coordinates come out the same."""
    if not len(inseparable):
        return True
    if len(inseparable) > 1:
        return False
    rows = network.observations
    in_set = rows.are(Kind.DIRECTION) & (rows.station == rows.station[row]) & (rows.set == rows.set[row])
    return set(np.flatnonzero(in_set & (rows.use != Use.NO)).tolist()) == {row, int(inseparable[0])}


def _share_of_sight(result: Result, blunder: Blunder) -> float:
    row = result.network.observations.take(np.array([blunder.row]))
    return float(shares_of_sight(row, np.array([blunder.size]), result.positions)[0])
