"""The search for a cheap plan: add sights greedily, prune, then tear parts out and mend them.

This is ruin and recreate (Schrimpf, Schneider, Stamm-Wilbrandt and Dueck 2000). Its random numbers have a fixed seed.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import groups, pair_keys
from ..network.model import Observations
from ..progress import checkpoint
from .demands import Variances
from .sights import Site
from .trial import ADD, DROP, Trial, single_rows

SMALL_PLAN = 12  # points; such a plan is quick enough to search among all its sights, and to begin afresh at times
# An attempt takes longer the more points there are, so a larger plan gets fewer.
ATTEMPTS_TIMES_POINTS = 1500
LEAST_ATTEMPTS, MOST_ATTEMPTS = 8, 250

# The attempts differ, so that they end in different plans. These periods share no factor, so all mixtures occur.
WHOLE_STATIONS_EVERY = 2  # otherwise single sights are torn out
UNBARRED_EVERY = 3  # otherwise what was torn out may not come back
AFRESH_EVERY = 5  # for a small plan
MOST_TORN_SIGHTS, MOST_TORN_STATIONS = 3, 2  # little enough that most of a good plan stays
SCATTER = 0.4  # the sd of a random factor's logarithm, which lets a nearly best sight win at times
# The share of a set-up's cost that its first sight bears, as later sights will profit from it too.
FIRST_SETUP_SHARE = 0.5
SETUP_SHARES = (0.1, 1.5)

MOST_WEIGHED = 60  # failing demands; a sample of this many tells the sights apart well enough
NEXT_TO_NOTHING = 1e-9  # added to gains and prices, so that their ratio is defined where they are zero
PROMISING = 1 + 1e-6  # a ratio foretold by an update may be this far off the one from a fresh inverse
BORDERLINE = 1 + 1e-3  # a trial's margin, prior and datum weight move a ratio by less than this


class PlanSearch:
    """A sight is the candidate rows from one station to one target. It is taken whole, until the last pruning."""

    def __init__(self, trial: Trial, site: Site) -> None:
        self.trial = trial
        self.site = site
        rows = trial.rows
        optional = np.flatnonzero(trial.optional)
        by_sight = groups(pair_keys(rows.station, rows.target)[optional])
        self.sights = np.array([optional[own[[0, -1]]] for own in by_sight]).reshape(-1, 2).T
        self.station = rows.station[self.sights[0]]
        # Where the plan already measures from a point, setting up there costs nothing more.
        self.set_up = np.zeros(len(trial.whole.positions), bool)
        self.set_up[rows.station[~trial.optional & (rows.target >= 0)]] = True
        self.random = np.random.default_rng(0)

    def taken(self) -> np.ndarray:
        return self.trial.chosen[self.sights].any(axis=0)

    def setups(self) -> int:
        stations = np.unique(self.station[self.taken()])
        return int((~self.set_up[stations]).sum())

    def cost(self) -> float:
        return self.site.setup_cost * self.setups() + self.site.sight_cost * int(self.taken().sum())

    def sift(self) -> bool:
        """Strike out sights that fail their own demands even with all else measured; say whether the rest can pass."""
        trial = self.trial
        usable = np.ones(len(self.station), bool)
        while True:
            self._take(usable)
            failing = trial.failing()
            fails_itself = trial.lapsing(self.sights, failing).any(axis=1)
            on_failing_pair = np.isin(trial.pairs.of_row[self.sights[0]], trial.demands.pair[failing])
            hopeless = usable & (fails_itself | on_failing_pair)
            if not hopeless.any():
                break
            usable &= ~hopeless
        self.sights = self.sights[:, usable]
        self.station = self.station[usable]
        return len(failing) == 0

    def run(self) -> None:
        """Leave the trial at the cheapest plan found."""
        best = np.ones(len(self.station), bool)
        least_cost = np.inf
        attempts = np.clip(ATTEMPTS_TIMES_POINTS / max(len(self.trial.points), 1), LEAST_ATTEMPTS, MOST_ATTEMPTS)
        for attempt in range(int(attempts)):
            if not self._try_another_plan(attempt, best):
                continue
            self._take(self.taken())  # for a fresh inverse
            self._prune(single=False)
            if self.cost() <= least_cost and self.trial.passes():
                best = self.taken()
                least_cost = self.cost()
        self._take(best)
        self._prune(single=True)

    def prune_borderline(self, passes: Callable[[Observations], bool]) -> None:
        """Drop the rows that the trial keeps only by its margin, where `passes` finds that the others suffice."""
        trial = self.trial
        while True:
            rows = trial.added_rows()
            for row in rows[self._worst_without(single_rows(rows)) <= BORDERLINE]:
                checkpoint()
                if passes(trial.rows.take(rows[rows != row])):
                    trial.drop(np.array([row]))
                    break
            else:
                return

    def _take(self, taken: np.ndarray) -> None:
        chosen = np.zeros(len(self.trial.chosen), bool)
        chosen[self.sights[:, taken]] = True
        self.trial.choose(chosen)

    def _try_another_plan(self, attempt: int, best: np.ndarray) -> bool:
        """Build one from nothing or from most of the `best` so far, and say whether it passes."""
        nothing = np.zeros(len(self.station), bool)
        if attempt == 0:
            self._take(nothing)
            return self._mend(barred=nothing, scatter=0.0, setup_share=FIRST_SETUP_SHARE)
        afresh = len(self.trial.points) <= SMALL_PLAN and attempt % AFRESH_EVERY == 0
        kept = barred = nothing
        if best.any() and not afresh:
            torn = self._torn_out(best, whole_stations=attempt % WHOLE_STATIONS_EVERY == 1)
            kept = best & ~torn
            if attempt % UNBARRED_EVERY != 0:
                barred = torn
        self._take(kept)
        return self._mend(barred, SCATTER, setup_share=self.random.uniform(*SETUP_SHARES))

    def _torn_out(self, plan: np.ndarray, whole_stations: bool) -> np.ndarray:
        """A few random sights of the plan, or all sights of their stations."""
        count = min(plan.sum(), self.random.integers(1, MOST_TORN_SIGHTS + 1))
        drawn = self.random.choice(np.flatnonzero(plan), count, replace=False)
        if whole_stations:
            return np.isin(self.station, self.station[drawn[:MOST_TORN_STATIONS]])
        return np.isin(np.arange(len(plan)), drawn)

    def _mend(self, barred: np.ndarray, scatter: float, setup_share: float) -> bool:
        """Add the sight with the most gain for its price until the plan passes. Say whether it does."""
        trial = self.trial
        while True:
            checkpoint()
            failing = trial.failing()
            if not len(failing):
                return True
            free = np.flatnonzero(~self.taken() & ~barred)
            if not len(free):
                return False
            if len(failing) > MOST_WEIGHED:
                failing = self.random.choice(failing, MOST_WEIGHED, replace=False)
            before = _shortfall(trial.now(failing)).sum()
            after = _shortfall(trial.after(self.sights[:, free], failing, ADD)).sum(axis=1)
            luck = np.exp(scatter * self.random.standard_normal(len(free)))
            worth = (before - after + NEXT_TO_NOTHING) / self._prices(free, 0, setup_share) * luck
            trial.add(np.unique(self.sights[:, free[worth.argmax()]]))

    def _prices(self, sights: np.ndarray, at_station: int, setup_share: float = 1.0) -> np.ndarray:
        """A sight bears the cost of its set-up if its station has just `at_station` sights in the plan."""
        counts = np.bincount(self.station[self.taken()], minlength=len(self.set_up))
        bears_setup = ((counts == at_station) & ~self.set_up)[self.station[sights]]
        return self.site.sight_cost + setup_share * self.site.setup_cost * bears_setup + NEXT_TO_NOTHING

    def _prune(self, single: bool) -> None:
        """Drop whole sights, or `single` rows, while the plan still passes."""
        trial = self.trial
        needed: set[int] = set()
        while True:
            checkpoint()
            spare = [sight for sight in self._seemingly_spare(single) if sight[0] not in needed]
            if not spare:
                return
            before = trial.chosen
            trial.drop(spare[0])
            if not trial.passes():
                needed.add(spare[0][0])
                trial.choose(before)

    def _seemingly_spare(self, single: bool) -> np.ndarray:
        """(sight, row): what the plan should pass without, the dearest and least missed first."""
        if single:
            sights = single_rows(self.trial.added_rows())
            savings = np.zeros(sights.shape[1])
        else:
            taken = np.flatnonzero(self.taken())
            sights = self.sights[:, taken]
            savings = self._prices(taken, 1)
        worst = self._worst_without(sights)
        order = np.lexsort((worst, -savings))
        return sights[:, order[worst[order] <= PROMISING]].T

    def _worst_without(self, sights: np.ndarray) -> np.ndarray:
        """For each sight, the largest ratio among the demands that remain once it is dropped."""
        demands = self.trial.active()
        ratios = self.trial.after(sights, demands, DROP).larger()
        return np.where(self.trial.lapsing(sights, demands), 0, ratios).max(axis=1, initial=0)


def _shortfall(ratios: Variances) -> np.ndarray:
    """How far each demand is missed. Both axes count, so that fixing a loose point in one direction is a gain too."""
    larger = ratios.larger()
    smaller = ratios.east + ratios.north - larger
    return np.log(np.maximum(larger, 1)) + np.log(np.maximum(smaller, 1))
