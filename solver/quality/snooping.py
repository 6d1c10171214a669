"""Data snooping (Baarda 1968): take out the worst observations, adjust again, and go on until none fails its test."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..adjustment.result import LEAST_SIGMA, Result
from ..adjustment.solve import solve, solve_again
from ..errors import Finding, NotConverged
from ..geometry.equations import ANGULAR
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..network.model import Network
from ..network.settings import Settings
from ..statistics import distributions
from .blunder_search import MOST_UPDATES, Blunder, search_blunders
from .causes import blunder_sizes, likely_cause

MOST_ROUNDS = 100  # each costs an adjustment, and a gross blunder takes a round of its own
MOST_DIVERGING = 5  # if the iteration still fails without this many rows, single blunders are not the cause


@dataclass(frozen=True)
class SnoopedResult(Result):
    """The adjustment without the blunders that could be removed, and all that were found."""

    blunders: tuple[Blunder, ...] = ()

    @cached_property
    def suspect(self) -> np.ndarray:
        suspect = self.test_values > self.critical_value
        for blunder in self.blunders:
            suspect[[blunder.row, *blunder.alternatives]] = True
        return suspect


def blunders_of(result: Result) -> tuple[Blunder, ...]:
    """Empty where no blunders were searched for."""
    return result.blunders if isinstance(result, SnoopedResult) else ()


def snoop(network: Network, settings: Settings) -> SnoopedResult:
    network = network.with_observed_coordinates()
    result, removed = _first_adjustment(network, settings)
    kept: list[Blunder] = []
    for _ in range(MOST_ROUNDS):
        found, last_is_gross = search_blunders(result)
        kept = [each for each in found if not each.removed]
        removable = [each for each in found if each.removed]
        if not removable:
            break
        cleaner = _without(network, removed + removable)
        # A gross blunder has bent the result, which is then no place to start from.
        attempt = solve(cleaner, settings) if last_is_gross else solve_again(result, cleaner)
        if attempt.left_out != result.left_out or attempt.defect != result.defect:  # the network needs these rows
            kept += [each._replace(removed=False) for each in removable]
            break
        result = attempt
        removed += removable
    confirmed = _retested(result, removed)
    if len(confirmed) < len(removed):
        result = solve_again(result, _without(network, confirmed))
    return _with_blunders(result, confirmed + kept)


def _without(network: Network, blunders: list[Blunder]) -> Network:
    return network.without([each.row for each in blunders])


def _first_adjustment(network: Network, settings: Settings) -> tuple[Result, list[Blunder]]:
    """A blunder so large that the iteration fails is told by its disagreement with the start values."""
    removed: list[Blunder] = []
    while True:
        try:
            return solve(_without(network, removed), settings), removed
        except NotConverged as error:
            if len(removed) == MOST_DIVERGING:
                raise
            worst = error.findings[0].observations[0]
            removed.append(Blunder(worst, size=math.nan, sd=math.nan, test_value=math.nan, removed=True))


def _retested(result: Result, removed: list[Blunder]) -> list[Blunder]:
    """Those that still fail against the clean adjustment; a large blunder can make a sound neighbour look bad."""
    if not removed or len(removed) > MOST_UPDATES or not result.dof:
        return removed
    rows = np.array([each.row for each in removed])
    sd = _sd_against_adjustment(result, rows)
    test_values = np.abs(result.correction[rows]) / sd
    cleared = test_values < distributions.critical_value(result.test_level, result.sigma_dof)
    cleared &= ~np.isin(rows, result.network.correlations.pairs)  # this test does not hold for a correlated row
    confirmed = []
    for place in np.flatnonzero(~cleared):
        blunder = removed[place]._replace(sd=float(sd[place]))
        if math.isnan(blunder.test_value):  # it was removed before any adjustment could test it
            blunder = blunder._replace(test_value=float(np.nan_to_num(test_values[place])))
        confirmed.append(blunder)
    return confirmed


def _sd_against_adjustment(result: Result, rows: np.ndarray) -> np.ndarray:
    """Of the difference between an unused observation and the value that the adjustment gives it."""
    solution = result.solution
    observations = result.network.observations.take(rows)
    _, design = solution.model.linearise(solution.estimate, observations)
    gradients = design.dense(np.arange(len(rows)))
    computed_cofactors = (gradients * solution.cofactors.times(gradients)).sum(axis=0)
    observed_sd = standard_deviations(observations, solution.estimate.positions, result.settings)
    return max(result.sigma, LEAST_SIGMA) * np.sqrt(observed_sd**2 + computed_cofactors)


def _with_blunders(result: Result, found: list[Blunder]) -> SnoopedResult:
    """Each blunder's size and cause are taken from the final adjustment."""
    sizes = blunder_sizes(result)
    blunders = tuple(
        each._replace(size=float(np.nan_to_num(sizes[each.row])), cause=likely_cause(result, each.row, each.sd))
        for each in found
    )
    snooped = SnoopedResult(**result.common_fields(), blunders=blunders)
    return snooped.noting(*(_finding(result, each) for each in blunders))


def size_text(result: Result, row: int, size: float) -> str:
    unit = result.network.units.fine_angle if ANGULAR[result.network.observations.kind[row]] else "mm"
    return f"{size / result.fine_unit[row]:+.1f} {unit}"


def _finding(result: Result, blunder: Blunder) -> Finding:
    network = result.network
    name = network.describe(blunder.row)
    size = size_text(result, blunder.row, blunder.size)
    others = listing([network.describe(row) for row in blunder.alternatives])
    if blunder.removed:
        code = "blunder_removed"
        text = tr(
            "Removed as a blunder: {name}, off by {size} (test value {test:.1f}).",
            name=name,
            size=size,
            test=blunder.test_value,
        )
        if others:
            text += " " + tr("It cannot be told apart from: {names}.", names=others)
    elif others:
        code = "blunder_ambiguous"
        text = tr(
            "There is a blunder in {name} (off by {size}) or in one that cannot be told apart from it: {names}. None is removed; measure them again.",
            name=name,
            size=size,
            names=others,
        )
    else:
        code = "blunder_kept"
        text = tr(
            "{name} is off by {size}, but too little else holds its points to remove it. Measure it again.",
            name=name,
            size=size,
        )
    if blunder.cause:
        text += " " + tr("Likely cause: {cause}.", cause=blunder.cause)
    rows = (blunder.row, *blunder.alternatives)
    return Finding(code, text, network.names(np.unique(network.observations.ends[:, rows])), rows)
