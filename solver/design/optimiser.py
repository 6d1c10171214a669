"""A cheap plan that meets the tolerances, and the single observations that would help a plan most."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..arrays import groups, pair_keys
from ..errors import Finding, TrigpointError
from ..language import listing, tr
from ..network.model import Kind, Network, Observations, Role, Use
from ..network.settings import Settings
from ..quality.detectable_movement import detectable_movements
from ..quality.tolerances import check_tolerances, movement_ratios
from ..sparse.machine import BlasThreads
from .movement_trial import MovementTrial
from .search import SMALL_PLAN, PlanSearch
from .sights import Site, VisiblePairs, possible_pairs
from .trial import ADD, Trial, single_rows

# A trial's matrices are dense, so its time and memory grow fast with these.
MOST_POINTS = 300
MOST_SIGHTS = 6000
NEAREST = (7, 20)  # neighbours that a point may sight at first, and if those do not suffice
NEAREST_CONTROL = 3  # control points that it may sight as well, which are enough for a resection
EQUAL_DECIMALS = 9  # of a metre; observations whose largest ellipses agree so far are ranked by the other ellipses
MOST_NAMED = 20  # points in one message


class Proposal(NamedTuple):
    """`result` is the pre-analysis of the plan with the `added` observations."""

    added: Observations
    cost: float
    setups: int
    sights: int
    result: Result


class Help(NamedTuple):
    """One more observation, and the plan's largest semi-axis in metres without it and with it.

    Where the detectable movement is a tolerance, `movements` are the largest one without it and with it.
    """

    station: int
    target: int
    kind: Kind
    before: float
    after: float
    movements: tuple[float, float] | None = None


def optimise(network: Network, settings: Settings, site: Site) -> Proposal:
    """Observations that the plan already has are kept, and cost nothing."""
    if not settings.has_tolerances:
        raise TrigpointError(
            tr(
                "The optimiser needs a tolerance to meet. Set a largest semi-axis, a precision between neighbours, a least redundancy or a detectable movement."
            )
        )
    _require_size(network)
    network = replace(network.with_observed_coordinates(), terrain=site.terrain)
    visible = possible_pairs(network, settings, site)
    with BlasThreads():
        search = _search_that_can_pass(network, settings, site, visible)
        trial = search.trial
        search.run()
        search.prune_borderline(lambda added: _passes(_extended(network, added), trial.whole))
    added = trial.rows.take(trial.added_rows())
    result = solve(_extended(network, added), settings, planned=True)
    _require_movements_shown(result)
    return Proposal(added, search.cost(), search.setups(), int(search.taken().sum()), result)


def most_helpful(network: Network, settings: Settings, site: Site, count: int = 5) -> list[Help]:
    """The single observations that shrink the largest ellipse most, or the detectable movement if that is a tolerance."""
    _require_size(network)
    network = replace(network.with_observed_coordinates(), terrain=site.terrain)
    visible = possible_pairs(network, settings, site)
    pairs = visible.pairs
    if _too_many(pairs):
        pairs = _nearest(network, visible, NEAREST[-1])
    trial = _trial(network, settings, site, pairs)
    rows = np.flatnonzero(trial.optional)
    on_points = np.arange(len(trial.points))
    if not len(rows) or not len(on_points):
        raise _no_new_sight()
    allowed_axis = trial.whole.ellipse_factor * np.sqrt(trial.demands.limit[0])  # the same for all points
    before = float(allowed_axis * np.sqrt(trial.ratios(on_points).max()))
    axes = allowed_axis * np.sqrt(trial.after(single_rows(rows), on_points, ADD).larger())
    largest = axes.max(axis=1)
    sizes = axes
    movements: list[tuple[float, float] | None] = [None] * len(rows)
    if isinstance(trial, MovementTrial) and len(trial.watched):
        with_row = trial.movements_with(rows)
        without = float(trial.movements().max())
        movements = [(without, each) for each in with_row.max(axis=1).tolist()]
        sizes = _with_ellipses_to_scale(with_row, axes, settings)
    helps: dict[tuple[Kind, int, int], Help] = {}
    for place in np.lexsort((sizes.sum(axis=1), sizes.max(axis=1).round(EQUAL_DECIMALS))):
        row = rows[place]
        kind = Kind(trial.rows.kind[row])
        station, target = int(trial.rows.station[row]), int(trial.rows.target[row])
        is_known_from_other_end = kind == Kind.DISTANCE and (kind, target, station) in helps
        if not is_known_from_other_end:
            helps[kind, station, target] = Help(station, target, kind, before, float(largest[place]), movements[place])
    return list(helps.values())[:count]


def _with_ellipses_to_scale(movements: np.ndarray, axes: np.ndarray, settings: Settings) -> np.ndarray:
    """Where both are tolerances, an ellipse counts like a movement that is as far beyond its own limit."""
    if not settings.tolerance_mm or not settings.detectable_mm:
        return movements
    return np.hstack([movements, axes * settings.detectable_mm / settings.tolerance_mm])


def _require_movements_shown(result: Result) -> None:
    """A trial takes the reference points from the plan with every candidate, and a thinner plan may have others."""
    names = result.network.names(movement_ratios(result) > 1)
    if names:
        text = tr(
            "The optimiser found no plan that shows the detectable movement at {names}. Draw more sights to them, and propose again.",
            names=listing(names, MOST_NAMED),
        )
        raise TrigpointError(Finding("out_of_reach", text, names))


def _require_size(network: Network) -> None:
    if len(network.points) > MOST_POINTS:
        raise TrigpointError(
            tr(
                "The optimiser takes up to {limit} points; this plan has {count}. Plan it in parts.",
                limit=MOST_POINTS,
                count=len(network.points),
            )
        )


def _no_new_sight() -> TrigpointError:
    return TrigpointError(tr("No new sight is possible. Allow a longer sight, or add points."))


def _search_that_can_pass(network: Network, settings: Settings, site: Site, visible: VisiblePairs) -> PlanSearch:
    """Among as few pairs of points as will do."""
    for pairs in _ever_more_pairs(network, visible):
        search = PlanSearch(_trial(network, settings, site, pairs), site)
        if search.sift() and not search.trial.whole.left_out:
            return search
    raise TrigpointError(_out_of_reach(search.trial))


def _ever_more_pairs(network: Network, visible: VisiblePairs) -> Iterator[np.ndarray]:
    if len(network.points) <= SMALL_PLAN:
        yield visible.pairs
        return
    first, *further = [_nearest(network, visible, most) for most in NEAREST]
    yield first
    for pairs in (*further, visible.pairs):
        if not _too_many(pairs):
            yield pairs


def _too_many(pairs: np.ndarray) -> bool:
    """Each pair is a sight from either end."""
    return 2 * pairs.shape[1] > MOST_SIGHTS


def _nearest(network: Network, visible: VisiblePairs, most: int) -> np.ndarray:
    """Each point's shortest sights, and those to its nearest control points."""
    shortest_first = np.argsort(visible.lengths, kind="stable")
    pair_of_sight = np.repeat(shortest_first, 2)
    station = visible.pairs[:, shortest_first].T.ravel()
    target = visible.pairs[::-1, shortest_first].T.ravel()
    to_control = network.points.role[target, 0] != Role.NEW
    kept = np.zeros(len(visible.lengths), bool)
    for sights in groups(station):
        kept[pair_of_sight[sights[:most]]] = True
        kept[pair_of_sight[sights[to_control[sights]][:NEAREST_CONTROL]]] = True
    return visible.pairs[:, kept]


def _trial(network: Network, settings: Settings, site: Site, pairs: np.ndarray) -> Trial:
    candidates = _candidates(network, site, pairs)
    if not len(candidates):
        raise _no_new_sight()
    whole = solve(_extended(network, candidates), settings, planned=True)
    if settings.detectable_mm is None:
        return Trial(whole, len(network.observations))
    return MovementTrial(whole, len(network.observations))


def _candidates(network: Network, site: Site, pairs: np.ndarray) -> Observations:
    """What the instrument measures, from both ends of each pair, unless the plan has it already."""
    kinds = []
    if site.distances:
        kinds.append(Kind.DISTANCE)
    if site.directions:
        kinds.append(Kind.DIRECTION)
    station, target = np.hstack([pairs, pairs[::-1]])
    candidates = Observations.build(
        np.tile(kinds, len(station)), np.repeat(station, len(kinds)), np.repeat(target, len(kinds))
    )
    given = network.observations.take(network.observations.use != Use.NO)
    sights = pair_keys(candidates.station, candidates.target)
    given_sights = pair_keys(given.station, given.target)
    is_given = np.zeros(len(candidates), bool)
    for kind in kinds:
        is_given |= candidates.are(kind) & np.isin(sights, given_sights[given.are(kind)])
    return candidates.take(~is_given)


def _extended(network: Network, added: Observations) -> Network:
    return replace(network, observations=Observations.join([network.observations, added]))


def _passes(plan: Network, whole: Result) -> bool:
    """Whether a real pre-analysis meets the tolerances, with the datum of the plan that has every candidate."""
    try:
        result = solve(plan, whole.settings, planned=True)
    except TrigpointError:
        return False
    return result.defect == whole.defect and check_tolerances(result).passed


def _out_of_reach(trial: Trial) -> list[Finding]:
    whole = trial.whole
    findings = [Finding("out_of_reach", tr("No plan can meet the tolerances."))]
    points = _failing_points(trial)
    if len(points):
        names = whole.network.names(points)
        axes_mm = np.nan_to_num(whole.ellipses[points, 0]) * whole.ellipse_factor * 1000
        worst_first = [f"{name} ({axis:.1f} mm)" for axis, name in sorted(zip(axes_mm, names), reverse=True)]
        text = tr(
            "These points fail even with every possible sight; in brackets is the best semi-axis within reach: {names}. Add control or points, allow longer sights, or use a better instrument.",
            names=listing(worst_first, MOST_NAMED),
        )
        findings.append(Finding("out_of_reach", text, names))
    if isinstance(trial, MovementTrial):
        findings += _hidden_movements(trial)
    if whole.left_out:
        lost = tuple(name for name, _ in whole.left_out)
        text = tr("Too few sights reach {names}. Add points between, or allow longer sights.", names=listing(lost))
        findings.append(Finding("out_of_reach", text, lost))
    return findings


def _hidden_movements(trial: MovementTrial) -> list[Finding]:
    failing = trial.failing()
    points = trial.watched[failing[failing >= trial.first_movement] - trial.first_movement]
    if not len(points):
        return []
    whole = trial.whole
    names = whole.network.names(points)
    sizes_mm = detectable_movements(whole).whole[points] * 1000
    worst_first = [f"{name} ({size:.1f} mm)" for size, name in sorted(zip(sizes_mm, names), reverse=True)]
    text = tr(
        "So small a movement does not show at these points even with every possible sight; in brackets is the smallest that does: {names}. Add points, allow longer sights, or use a better instrument.",
        names=listing(worst_first, MOST_NAMED),
    )
    if whole.solution.unknown[:, 1].any():
        text += " " + tr("The optimiser plans no heights: draw more levelling or zenith angles yourself.")
    return [Finding("out_of_reach", text, names)]


def _failing_points(trial: Trial) -> np.ndarray:
    """Those whose own ellipse is too large, or else the ends of the rows whose demands fail."""
    failing = trial.failing()
    points = trial.points[failing[failing < len(trial.points)]]
    if len(points):
        return points
    every_row = single_rows(np.arange(len(trial.rows)))
    return np.unique(trial.rows.ends[:, trial.lapsing(every_row, failing).any(axis=1)])
