"""A cheap plan that meets the tolerances: add greedily, prune, then tear parts out and mend them."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..arrays import groups
from ..errors import Finding, TrigpointError
from ..language import listing, tr
from ..network.model import Kind, Network, Observations, Role, Use
from ..network.settings import Settings
from ..progress import checkpoint
from ..quality.tolerances import check_tolerances
from ..sparse.machine import BlasThreads
from .sights import Site, possible_pairs
from .trial import Trial, larger_variance

MOST_POINTS, MOST_SIGHTS = 300, 6000
NEAREST = (7, 20)  # neighbours that a point may sight at first, and if those do not suffice
BORDERLINE = 1 + 1e-3  # a trial's margin, prior and datum weight move a ratio of variances by less than this


class Proposal(NamedTuple):
    """`result` is the pre-analysis of the plan with the `added` observations."""

    added: Observations
    cost: float
    setups: int
    sights: int
    result: Result


class Help(NamedTuple):
    station: int
    target: int
    kind: Kind
    before: float
    after: float


def _candidates(network: Network, site: Site, pairs: np.ndarray) -> Observations:
    kinds = [Kind.DISTANCE] * site.distances + [Kind.DIRECTION] * site.directions
    station, target = np.hstack([pairs, pairs[::-1]])
    rows = network.observations.take(network.observations.use != Use.NO)
    new = ~np.isin(station << 32 | target, (rows.station << 32 | rows.target)[rows.are(*kinds)]) | (len(kinds) > 1)
    candidates = Observations.build(
        np.tile(kinds, new.sum()), np.repeat(station[new], len(kinds)), np.repeat(target[new], len(kinds))
    )
    keys = [each.kind.astype(np.int64) << 56 | each.station << 28 | each.target for each in (candidates, rows)]
    return candidates.take(~np.isin(*keys))


def _nearest(network: Network, pairs: np.ndarray, lengths: np.ndarray, most: int) -> np.ndarray:
    """Each point's shortest sights, and those to its three nearest control points."""
    kept = np.zeros(len(lengths), bool)
    order = np.argsort(lengths, kind="stable")
    near, far, pair = pairs[:, order].T.ravel(), pairs[::-1, order].T.ravel(), np.repeat(order, 2)
    for own in groups(near):
        kept[pair[own[:most]]] = kept[pair[own[network.points.role[far[own], 0] != Role.NEW][:3]]] = True
    return pairs[:, kept]


def _trial(network: Network, settings: Settings, site: Site, pairs: np.ndarray) -> Trial:
    candidates = _candidates(network, site, pairs)
    if not len(candidates):
        raise TrigpointError(tr("No new sight is possible. Allow a longer sight, or add points."))
    return Trial(solve(_extended(network, candidates), settings, planned=True), len(network.observations))


def _extended(network: Network, added: Observations) -> Network:
    return replace(network, observations=Observations.join([network.observations, added]))


def _prepared(network: Network, settings: Settings, site: Site) -> tuple[Network, np.ndarray, np.ndarray]:
    if len(network.points) > MOST_POINTS:
        raise TrigpointError(
            tr(
                "The optimiser takes up to {limit} points; this plan has {count}. Plan it in parts.",
                limit=MOST_POINTS,
                count=len(network.points),
            )
        )
    return network.with_observed_coordinates(), *possible_pairs(network, settings, site)


class _Search:
    def __init__(self, trial: Trial, site: Site) -> None:
        self.trial, self.site, rows = trial, site, trial.rows
        optional = np.flatnonzero(trial.optional)
        self.sights = (
            np.array([optional[own[[0, -1]]] for own in groups((rows.station << 32 | rows.target)[optional])])
            .reshape(-1, 2)
            .T
        )
        self.station = rows.station[self.sights[0]]
        self.set_up = np.isin(np.arange(len(trial.whole.positions)), rows.station[~trial.optional & (rows.target >= 0)])
        self.random = np.random.default_rng(0)

    def taken(self) -> np.ndarray:
        return self.trial.chosen[self.sights].any(axis=0)

    def choose(self, taken: np.ndarray) -> None:
        self.trial.choose(np.isin(np.arange(len(self.trial.chosen)), self.sights[:, taken]))

    def setups(self) -> int:
        return int((~self.set_up[np.unique(self.station[self.taken()])]).sum())

    def cost(self) -> float:
        return self.site.setup_cost * self.setups() + self.site.sight_cost * int(self.taken().sum())

    def _prices(self, sights: np.ndarray, others: int, setup_share: float = 1.0) -> np.ndarray:
        """A sight bears its set-up if its station has just `others` sights."""
        alone = (np.bincount(self.station[self.taken()], minlength=len(self.set_up)) == others) & ~self.set_up
        return self.site.sight_cost + setup_share * self.site.setup_cost * alone[self.station[sights]] + 1e-9

    def sift(self) -> bool:
        """Strike out sights that fail their own demands even with all else measured; say whether the rest can pass."""
        usable = np.ones(len(self.station), bool)
        while True:
            self.choose(usable)
            demands = self.trial.active()
            failing = demands[self.trial.ratios(demands) > 1]
            owner = self.trial.demands.owner[failing]
            doomed = usable & (
                self.trial.lapsing(self.sights, failing).any(axis=1)
                | np.isin(self.trial.pair_of[self.sights[0]], owner)
            )
            if not doomed.any():
                self.sights, self.station = self.sights[:, usable], self.station[usable]
                return not len(failing)
            usable &= ~doomed

    def mend(self, barred: np.ndarray, whim: float, setup_share: float) -> bool:
        """Add the sight with the most gain for its price until the plan passes."""
        trial = self.trial
        while True:
            checkpoint()
            demands = trial.active()
            failing = demands[trial.ratios(demands) > 1]
            free = np.flatnonzero(~self.taken() & ~barred)
            if not len(failing) or not len(free):
                return not len(failing)
            if len(failing) > 60:
                failing = self.random.choice(failing, 60, replace=False)
            now = _shortfall([block / trial.demands.limit[failing] for block in trial.blocks(failing)[2]]).sum()
            gain = now - _shortfall(trial.after(self.sights[:, free], failing, +1)).sum(axis=1)
            worth = (
                (gain + 1e-9)
                / self._prices(free, 0, setup_share)
                * np.exp(whim * self.random.standard_normal(len(free)))
            )
            trial.switch(np.unique(self.sights[:, free[worth.argmax()]]))

    def prune(self, singly: bool = False) -> None:
        """Drop sights, or with `singly` their rows, while the plan still passes: the dearest and least missed first."""
        trial, needed = self.trial, set()
        while True:
            checkpoint()
            taken = np.flatnonzero(self.taken())
            sights = np.tile(np.flatnonzero(trial.chosen & trial.optional), (2, 1)) if singly else self.sights[:, taken]
            worst = self._worst_without(sights)
            order = np.lexsort((worst, worst if singly else -self._prices(taken, 1)))
            choice = next(
                (sights[:, place] for place in order if worst[place] <= 1 + 1e-6 and sights[0, place] not in needed),
                None,
            )
            if choice is None:
                return
            before = trial.chosen
            trial.switch(np.unique(choice))
            if not trial.passes():
                needed.add(choice[0])
                trial.choose(before)

    def prune_borderline(self, passes: Callable[[Observations], bool]) -> None:
        """Drop the rows that the trial keeps only by its margin, where `passes` finds that the others suffice."""
        trial = self.trial
        while True:
            rows = np.flatnonzero(trial.chosen & trial.optional)
            borderline = rows[self._worst_without(np.tile(rows, (2, 1))) <= BORDERLINE]
            for row in borderline:
                checkpoint()
                if passes(trial.rows.take(rows[rows != row])):
                    trial.switch(np.array([row]))
                    break
            else:
                return

    def _worst_without(self, sights: np.ndarray) -> np.ndarray:
        """For each sight, the largest ratio among the demands that remain once it is dropped."""
        demands = self.trial.active()
        ratios = larger_variance(*self.trial.after(sights, demands, -1))
        return np.where(self.trial.lapsing(sights, demands), 0, ratios).max(axis=1, initial=0)

    def run(self) -> None:
        nothing = np.zeros(len(self.station), bool)
        best, least = ~nothing, np.inf
        points = len(self.trial.points)
        for attempt in range(int(np.clip(1500 / max(points, 1), 8, 250))):
            barred, taken = nothing, nothing
            if attempt and best.any() and (points > 12 or attempt % 5):
                torn = self.random.choice(
                    np.flatnonzero(best), min(best.sum(), self.random.integers(1, 4)), replace=False
                )
                out = (
                    np.isin(self.station, self.station[torn[:2]])
                    if attempt % 2
                    else np.isin(np.arange(len(best)), torn)
                )
                barred, taken = out if attempt % 3 else nothing, best & ~out
            self.choose(taken)
            if self.mend(barred, 0.4 * bool(attempt), self.random.uniform(0.1, 1.5) if attempt else 0.5):
                self.choose(self.taken())
                self.prune()
                if self.cost() <= least and self.trial.passes():
                    best, least = self.taken(), self.cost()
        self.choose(best)
        self.prune(singly=True)


def _shortfall(blocks: list[np.ndarray]) -> np.ndarray:
    """Both axes count, so that fixing a loose point in one direction is a gain too."""
    larger = larger_variance(*blocks)
    return np.log(np.maximum(larger, 1)) + np.log(np.maximum(blocks[0] + blocks[1] - larger, 1))


def optimise(network: Network, settings: Settings, site: Site) -> Proposal:
    """Observations that the plan already has are kept, and cost nothing."""
    if not settings.has_tolerances:
        raise TrigpointError(
            tr(
                "The optimiser needs a tolerance to meet. Set a largest semi-axis, a precision between neighbours or a least redundancy."
            )
        )
    network, pairs, lengths = _prepared(network, settings, site)
    choices = [_nearest(network, pairs, lengths, most) for most in NEAREST if len(network.points) > 12] + [pairs]
    with BlasThreads():
        for chosen in (each for place, each in enumerate(choices) if not place or 2 * each.shape[1] <= MOST_SIGHTS):
            search = _Search(_trial(network, settings, site, chosen), site)
            if search.sift() and not search.trial.whole.left_out:
                break
        else:
            raise TrigpointError(_out_of_reach(search.trial))
        search.run()
        search.prune_borderline(lambda added: _passes(_extended(network, added), search.trial.whole))
    trial = search.trial
    added = trial.rows.take(trial.chosen & trial.optional)
    return Proposal(
        added,
        search.cost(),
        search.setups(),
        int(search.taken().sum()),
        solve(_extended(network, added), settings, planned=True),
    )


def _passes(plan: Network, whole: Result) -> bool:
    """Whether a real pre-analysis meets the tolerances, with the datum of the plan that has every candidate."""
    try:
        result = solve(plan, whole.settings, planned=True)
    except TrigpointError:
        return False
    return result.defect == whole.defect and check_tolerances(result).passed


def _out_of_reach(trial: Trial) -> list[Finding]:
    whole, demands = trial.whole, trial.active()
    failing = demands[trial.ratios(demands) > 1]
    points = trial.points[failing[failing < len(trial.points)]]
    if not len(points) and len(failing):
        points = np.unique(
            trial.rows.ends[:, trial.lapsing(np.tile(np.arange(len(trial.chosen)), (2, 1)), failing).any(axis=1)]
        )
    reach = np.nan_to_num(whole.ellipses[points, 0]) * whole.ellipse_factor * 1000
    names = [f"{name} ({size:.1f} mm)" for size, name in sorted(zip(reach, whole.network.names(points)), reverse=True)]
    findings = [Finding("out_of_reach", tr("No plan can meet the tolerances."))]
    if names:
        text = tr(
            "These points fail even with every possible sight; in brackets is the best semi-axis within reach: {names}. Add control or points, allow longer sights, or use a better instrument.",
            names=listing(names, 20),
        )
        findings.append(Finding("out_of_reach", text, whole.network.names(points)))
    if lost := tuple(name for name, _ in whole.left_out):
        findings.append(
            Finding(
                "out_of_reach",
                tr("Too few sights reach {names}. Add points between, or allow longer sights.", names=listing(lost)),
                lost,
            )
        )
    return findings


def most_helpful(network: Network, settings: Settings, site: Site, count: int = 5) -> list[Help]:
    """The single observations that shrink the largest ellipse most, with its semi-axis in metres before and after."""
    network, pairs, lengths = _prepared(network, settings, site)
    trial = _trial(
        network,
        settings,
        site,
        pairs if 2 * len(lengths) <= MOST_SIGHTS else _nearest(network, pairs, lengths, NEAREST[-1]),
    )
    rows, demands = np.flatnonzero(trial.optional), np.arange(len(trial.points))
    if not len(rows) or not len(demands):
        raise TrigpointError(tr("No new sight is possible. Allow a longer sight, or add points."))
    scale = trial.whole.ellipse_factor * np.sqrt(trial.demands.limit[0])
    after = scale * np.sqrt(larger_variance(*trial.after(np.tile(rows, (2, 1)), demands, +1)))
    before = float(scale * np.sqrt(trial.ratios(demands).max()))
    helps: dict[object, Help] = {}
    for place in np.lexsort((after.sum(axis=1), after.max(axis=1).round(9))):
        station, target, kind = (
            int(trial.rows.station[rows[place]]),
            int(trial.rows.target[rows[place]]),
            Kind(trial.rows.kind[rows[place]]),
        )
        helps.setdefault(
            (kind, frozenset((station, target)) if kind == Kind.DISTANCE else (station, target)),
            Help(station, target, kind, before, float(after[place].max())),
        )
    return list(helps.values())[:count]
