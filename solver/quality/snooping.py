"""Data snooping (Baarda 1968): take out the worst observations, adjust again, and go on until none fails its test."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..adjustment.plumb_lines import with_plumb_lines
from ..adjustment.result import LEAST_SIGMA, Result
from ..adjustment.solve import solve, solve_again
from ..errors import Finding, NotConverged, TrigpointError
from ..geometry.equations import ANGULAR
from ..language import listing, tr
from ..network.model import Network
from ..network.settings import Settings
from ..network.units import GON, Units, format_angle, metres_in
from ..statistics import distributions
from .blunder_search import Blunder, search_blunders
from .causes import blunder_sizes, likely_cause
from .false_plumb_sights import false_plumb_sights
from .gross_blunders import Screened, is_bent, without_gross_blunders
from .predictions import predictions

MOST_ROUNDS = 100  # each costs an adjustment, and takes out up to a few hundred blunders
SOUND_FIT = 3.0  # a sigma ratio that hopeful precision explains; beyond it, blunders may hide each other
HOPELESS_FIT = 10.0  # a sigma ratio that says that single blunders were not the trouble
MOST_FINE_UNITS = 10_000  # a larger number is hard to read
CLEARLY_BETTER = 0.5  # of the sigma ratio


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
    false = false_plumb_sights(network, settings)
    return _with_removed(_snoop(_with_all_rows(network.without(false), settings), settings), false)


def _snoop(network: Network, settings: Settings) -> SnoopedResult:
    """Single tests need a network that no blunder has bent, and too many blunders hide each other from them. In either
    case the gross ones are screened out first.
    """

    def going_on_from(screened: Screened | None) -> SnoopedResult | None:
        return None if screened is None else _snoop_from(network, screened.result, screened.blunders)

    try:
        plain = solve(network, settings)
    except NotConverged:
        result = going_on_from(without_gross_blunders(network, settings))
        if result is None:
            raise
        return result
    if not is_bent(plain):
        usual = _snoop_from(network, plain, [])
        return usual if _fits(usual) else _better(usual, going_on_from(without_gross_blunders(network, settings)))
    screened = without_gross_blunders(network, settings)
    result = going_on_from(screened)
    may_lose_points = screened is not None and screened.lacks_rivals
    if result is not None and _fits(result) and (may_lose_points or len(result.left_out) <= len(plain.left_out)):
        return result
    return _better(_snoop_from(network, plain, []), result)


def solve_despite_blunders(network: Network, settings: Settings) -> Result:
    """The plain adjustment. Only if gross blunders keep that from converging are they left out."""
    try:
        plain = solve(network, settings)
    except NotConverged:
        screened = screen(network, settings)
        if screened is None:
            raise
        return _noting_divergence(screened)
    if plain.says("contradiction"):
        screened = screen(network, settings)
        if screened is not None and len(screened.left_out) < len(plain.left_out):
            return _noting_divergence(screened)
    return plain


def _noting_divergence(result: SnoopedResult) -> SnoopedResult:
    text = tr(
        "The adjustment does not converge with these observations, so they are not used: {names}. Correct them, or set use = no.",
        names=listing([result.network.describe(each.row) for each in result.blunders if each.removed]),
    )
    return result.noting(Finding("not_converged", text, observations=tuple(each.row for each in result.blunders)))


def screen(network: Network, settings: Settings) -> SnoopedResult | None:
    """The adjustment without the gross blunders. None if there are none, or if the rest does not fit either."""
    false = false_plumb_sights(network, settings)
    network = _with_all_rows(network.without(false), settings)
    screened = without_gross_blunders(network, settings)
    if screened is None and false:
        screened = Screened(solve(network, settings), [])
    if screened is None or (screened.result.sigma_ratio or 0) > HOPELESS_FIT:
        return None
    result = _with_blunders(screened.result, _retested(screened.result, screened.blunders, may_clear=False))
    return _with_removed(result, false)


def _with_removed(result: SnoopedResult, rows: list[int]) -> SnoopedResult:
    """Adds the blunders that were removed beforehand."""
    if not rows:
        return result
    with_these = _with_blunders(result, _retested(result, [Blunder.untested(row) for row in rows], may_clear=False))
    return replace(with_these, blunders=with_these.blunders + result.blunders)


def _with_all_rows(network: Network, settings: Settings) -> Network:
    return with_plumb_lines(network.with_observed_coordinates(), settings)


def _fits(result: Result) -> bool:
    return (result.sigma_ratio or 0) <= SOUND_FIT


def _better(usual: SnoopedResult, other: SnoopedResult | None) -> SnoopedResult:
    if other is None or other.sigma_ratio is None or len(other.left_out) > len(usual.left_out):
        return usual
    return other if other.sigma_ratio < CLEARLY_BETTER * (usual.sigma_ratio or 0) else usual


def _snoop_from(network: Network, result: Result, removed: list[Blunder]) -> SnoopedResult:
    """`result` is the adjustment without the blunders that are `removed` so far."""
    kept: list[Blunder] = []
    limit = []
    for _ in range(MOST_ROUNDS):
        found, was_bent = search_blunders(result)
        kept = [each for each in found if not each.removed]
        removable = [each for each in found if each.removed]
        if not removable:
            break
        attempt = _adjusted_without(network, removed + removable, result, was_bent)
        if attempt is None:  # the network needs these rows
            kept += [each._replace(removed=False) for each in removable]
            break
        result = attempt
        removed = removed + removable
    else:
        limit = [_limit_reached(len(removed))]
    confirmed = _retested(result, removed)
    if len(confirmed) < len(removed):
        result = solve_again(result, _without(network, confirmed))
    return _with_blunders(result, confirmed + kept).noting(*limit)


def _adjusted_without(network: Network, blunders: list[Blunder], result: Result, was_bent: bool) -> Result | None:
    """None where that loses a point. A result that a gross blunder has bent is no place to start from."""
    cleaner = _without(network, blunders)
    try:
        attempt = solve(cleaner, result.settings) if was_bent else solve_again(result, cleaner)
    except TrigpointError:
        return None
    loses_points = not dict(attempt.left_out).keys() <= dict(result.left_out).keys()
    return None if loses_points or attempt.defect != result.defect else attempt


def _limit_reached(count: int) -> Finding:
    text = tr(
        "Data snooping stopped at its limit of {rounds} adjustments, with {count} observations removed; more may be wrong. "
        "Look for a common cause, such as a unit or a wrong id, or switch these off and snoop again.",
        rounds=MOST_ROUNDS,
        count=count,
    )
    return Finding("snooping_limit", text)


def _without(network: Network, blunders: list[Blunder]) -> Network:
    return network.without([each.row for each in blunders])


def _retested(result: Result, removed: list[Blunder], may_clear: bool = True) -> list[Blunder]:
    """Those that still fail against the clean adjustment; a large blunder can make a sound neighbour look bad."""
    if not removed:
        return removed
    rows = np.array([each.row for each in removed])
    sd = max(result.sigma, LEAST_SIGMA) * np.sqrt([each.variance for each in predictions(result, rows)])
    test_values = np.abs(result.correction[rows]) / sd
    cleared = np.zeros(len(rows), bool)
    if may_clear and result.dof:
        cleared = test_values < distributions.critical_value(result.test_level, result.sigma_dof)
        cleared &= ~np.isin(rows, result.network.correlations.pairs)  # this test does not hold for a correlated row
    confirmed = []
    for place in np.flatnonzero(~cleared):
        blunder = removed[place]._replace(sd=float(sd[place]))
        if math.isnan(blunder.test_value):  # it was removed before any adjustment could test it
            blunder = blunder._replace(test_value=float(np.nan_to_num(test_values[place])))
        confirmed.append(blunder)
    return confirmed


def _with_blunders(result: Result, found: list[Blunder]) -> SnoopedResult:
    """Each blunder's size and cause are taken from the final adjustment."""
    sizes = blunder_sizes(result)
    blunders = tuple(
        each._replace(size=float(np.nan_to_num(sizes[each.row])), cause=likely_cause(result, each.row, each.sd))
        for each in found
    )
    snooped = SnoopedResult(**result.common_fields(), blunders=blunders)
    untold = [each.row for each in blunders if each.removed and math.isnan(result.correction[each.row])]
    return snooped.noting(
        *_untold(result, untold), *(_finding(result, each) for each in blunders if each.row not in untold)
    )


def _untold(result: Result, rows: list[int]) -> list[Finding]:
    """The rows that were removed together with their points."""
    if not rows:
        return []
    network = result.network
    text = tr(
        "There is a gross blunder among these, and too few other observations to tell where, so none is used: {names}. "
        "Check them in the field book, or measure them again. Rough coordinates of their points may also settle it.",
        names=listing([network.describe(row) for row in rows]),
    )
    return [
        Finding("blunder_ambiguous", text, network.names(np.unique(network.observations.ends[:, rows])), tuple(rows))
    ]


def size_text(result: Result, row: int, size: float) -> str:
    return amount_text(size, ANGULAR[result.network.observations.kind[row]], result.network.units)


def amount_text(size: float, is_angle: bool, units: Units) -> str:
    """In millimetres, milligon or seconds; a gross one in the unit of the values."""
    fine_size = size / (units.fine_radians if is_angle else 1e-3)
    if not abs(fine_size) >= MOST_FINE_UNITS:
        return f"{round(fine_size, 1) + 0.0:+.1f} {units.fine_angle if is_angle else 'mm'}"
    if not is_angle:
        return f"{size / metres_in(units.length):+.4f} {units.length}"
    written = f"{abs(size) / GON:.4f} gon" if units.angle == "gon" else format_angle(abs(size), "dms", extra_digits=-1)
    return ("+" if size > 0 else "-") + written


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
