"""Data snooping (Baarda 1968): take out the worst observation, update the tests by rank one, and go on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..adjustment.result import UNCHECKED, Result
from ..adjustment.solve import solve, solve_again
from ..errors import Finding, NotConverged
from ..geometry.equations import ANGULAR
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..network.model import Kind, Network
from ..network.settings import Settings
from ..statistics import distributions
from .causes import blunder_sizes, likely_cause

INSEPARABLE = 0.999  # correlation of two tests
RIVAL_MARGIN = 3.84  # a rival explains the data within this much of the squares: chi-square at 5 %
GROSS = 2e-3  # of the sight's length: beyond it the linearised model is no longer to be trusted
MOST_ROUNDS, MOST_UPDATES = 100, 200


class Blunder(NamedTuple):
    """`alternatives` are rows that would explain the data as well."""

    row: int
    size: float
    sd: float
    test_value: float
    removed: bool
    alternatives: tuple[int, ...] = ()
    cause: str = ""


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
    result, removed = _first_solution(network, settings)
    whole, kept = network.with_observed_coordinates(), []
    for _ in range(MOST_ROUNDS):
        found, gross = _search(result)
        kept = [each for each in found if not each.removed]
        if not (new := [each for each in found if each.removed]):
            break
        reduced = whole.without([each.row for each in removed + new])
        attempt = solve(reduced, settings) if gross else solve_again(result, reduced)
        if attempt.left_out != result.left_out or attempt.defect != result.defect:
            kept += [each._replace(removed=False) for each in new]
            break
        result, removed = attempt, removed + new
    removed = _retested(result, removed)
    if len(removed) < int((result.network.observations.use != whole.observations.use).sum()):
        result = solve_again(result, whole.without([each.row for each in removed]))
    sizes = blunder_sizes(result)
    blunders = tuple(
        each._replace(size=float(np.nan_to_num(sizes[each.row])), cause=likely_cause(result, each.row, each.sd))
        for each in removed + kept
    )
    snooped = SnoopedResult(**result.common_fields(), blunders=blunders)
    return snooped.noting(*(_finding(result, each) for each in blunders))


def _first_solution(network: Network, settings: Settings) -> tuple[Result, list[Blunder]]:
    """A blunder so large that the iteration fails is told by its disagreement with the start values."""
    removed: list[Blunder] = []
    while True:
        try:
            return solve(network.with_observed_coordinates().without([each.row for each in removed]), settings), removed
        except NotConverged as error:
            if len(removed) == 5:
                raise
            removed.append(Blunder(error.findings[0].observations[0], math.nan, math.nan, math.nan, True))


def _search(result: Result) -> tuple[list[Blunder], bool]:
    """The blunders that the linear model shows, and whether the last was too gross to go on from."""
    solution = result.solution
    cofactors, rows = solution.cofactors, solution.rows
    design, weights = cofactors.design, cofactors.weights
    loads, weight = weights.times(result.correction[rows]), np.nan_to_num(result.blunder_sd[rows] ** -2.0)
    squares, dof = result.squares, result.dof
    found: list[Blunder] = []
    updates: list[np.ndarray] = []
    while dof > 0 and len(found) < MOST_UPDATES:
        testable = weight > 1e-6 * weights.diagonal
        statistic = np.where(testable, np.abs(loads) / np.sqrt(np.where(testable, weight, 1)), 0)
        worst, level = (
            int(statistic.argmax()),
            distributions.single_level(result.settings.significance / 100, int(testable.sum())),
        )
        sigma = max(math.sqrt(max(squares, 0) / dof), 1e-4) if result.aposteriori else 1.0
        critical = distributions.critical_tau(level, dof) if result.aposteriori else distributions.critical_value(level)
        if not statistic[worst] / sigma > critical:
            break
        unit = weights.times(np.arange(len(rows)) == worst)
        column = unit - weights.times(design.times(cofactors.times(design.transposed_times(unit))))
        for update in updates:
            column -= update * update[worst]
        squares, dof = squares - statistic[worst] ** 2, dof - 1
        noise = max(squares, 0) / dof if result.aposteriori else 1.0
        correlation = np.where(testable, np.abs(column) / np.sqrt(np.where(testable, weight, 1) * weight[worst]), 0)
        correlation[worst] = 0
        twins = np.flatnonzero(correlation > INSEPARABLE)
        rivals = np.flatnonzero(
            (correlation > INSEPARABLE)
            | (correlation > 0.7) & (statistic[worst] ** 2 - statistic**2 < RIVAL_MARGIN * noise)
        )
        removable = weight[worst] > UNCHECKED * weights.diagonal[worst] and _choice_is_harmless(result, worst, twins)
        size = float(-loads[worst] / weight[worst])
        found.append(
            Blunder(
                int(rows[worst]),
                size,
                math.sqrt(noise / weight[worst]),
                float(statistic[worst] / sigma),
                bool(removable),
                tuple(rows[rivals].tolist()),
            )
        )
        if removable and _is_gross(result, int(rows[worst]), size):
            return found, True
        updates.append(column / math.sqrt(weight[worst]))
        loads, weight = loads + column * size, weight - updates[-1] ** 2
    return found, False


def _choice_is_harmless(result: Result, worst: int, twins: np.ndarray) -> bool:
    """Either direction of a set of two may go: the coordinates come out the same."""
    pair = result.solution.observations.take(np.append(twins, worst))
    return not len(twins) or bool(
        len(twins) == 1 and (pair.kind == Kind.DIRECTION).all() and not np.ptp(pair.station) and not np.ptp(pair.set)
    )


def _is_gross(result: Result, row: int, size: float) -> bool:
    rows = result.network.observations
    if rows.target[row] < 0 or rows.kind[row] == Kind.HEIGHT_DIFFERENCE:
        return False
    return abs(size) > GROSS * (
        1
        if ANGULAR[rows.kind[row]]
        else math.dist(result.positions[rows.station[row], :2], result.positions[rows.target[row], :2])
    )


def _retested(result: Result, removed: list[Blunder]) -> list[Blunder]:
    """Those that still fail against the clean adjustment; a large blunder can make a sound neighbour look bad."""
    if not 0 < len(removed) <= MOST_UPDATES or not result.dof:
        return removed
    solution, rows = result.solution, np.array([each.row for each in removed])
    observations = result.network.observations.take(rows)
    loads = solution.model.linearise(solution.estimate, observations)[1].dense(np.arange(len(rows)))
    own = standard_deviations(observations, solution.estimate.positions, result.settings)
    sd = max(result.sigma, 1e-4) * np.sqrt(own**2 + (loads * solution.cofactors.times(loads)).sum(axis=0))
    statistic = np.abs(result.correction[rows]) / sd
    correlated = np.isin(rows, result.network.correlations.pairs)
    critical = distributions.critical_value(result.test_level, result.sigma_dof)
    return [
        each._replace(
            sd=float(spread), test_value=float(np.nan_to_num(value)) if math.isnan(each.test_value) else each.test_value
        )
        for each, spread, value, tied in zip(removed, sd, statistic, correlated)
        if tied or not value < critical
    ]


def size_text(result: Result, row: int, size: float) -> str:
    unit = result.network.units.fine_angle if ANGULAR[result.network.observations.kind[row]] else "mm"
    return f"{size / result.fine_unit[row]:+.1f} {unit}"


def _finding(result: Result, blunder: Blunder) -> Finding:
    network = result.network
    values = {
        "name": network.describe(blunder.row),
        "size": size_text(result, blunder.row, blunder.size),
        "test": blunder.test_value,
    }
    others = listing([network.describe(row) for row in blunder.alternatives])
    if blunder.removed:
        text = tr("Removed as a blunder: {name}, off by {size} (test value {test:.1f}).", **values)
        if others:
            text += " " + tr("It cannot be told apart from: {names}.", names=others)
    elif others:
        text = tr(
            "There is a blunder in {name} (off by {size}) or in one that cannot be told apart from it: {names}. None is removed; measure them again.",
            names=others,
            **values,
        )
    else:
        text = tr(
            "{name} is off by {size}, but too little else holds its points to remove it. Measure it again.", **values
        )
    if blunder.cause:
        text += " " + tr("Likely cause: {cause}.", cause=blunder.cause)
    rows = (blunder.row, *blunder.alternatives)
    return Finding("blunder", text, network.names(np.unique(network.observations.ends[:, rows])), rows)
