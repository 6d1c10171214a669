"""Start values on the wrong side of a weak figure lead to a false minimum, or to none. So a bad run is tried again."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

from ..errors import NotConverged, TrigpointError
from ..network.model import HEADINGS, LENGTH, Network, Role
from .result import Result
from .start.values import LARGEST_RETRY, Start, Strategy

POOR_FIT = 3.0  # a sigma ratio beyond what a hopeful precision explains, so that the minimum may be a false one
HOPELESS_FIT = 10.0  # the same for rough coordinates, which are seldom on the wrong side
CLEARLY_BETTER = 0.01  # a second run that saves this share of the squares found another minimum, not the same one again
SMALL_NETWORK = 100  # points: up to here, any failed global test is worth further attempts
MOST_FOLDS = 24  # that are tried the other way, each with an adjustment,
POINTS_TO_SPEND = 20_000  # and fewer in a large network


def best_attempt(network: Network, begin: Callable[[Strategy], Start], adjust: Callable[[Start], Result]) -> Result:
    """First as given, then without the rough coordinates, then apart from the control, then with each doubtful fold the other way."""
    attempts = _Attempts(begin, adjust)
    points = len(attempts.start.positions)
    has_rough_coordinates = (network.points.given & (network.points.role != Role.FIXED)).any()
    is_worth_it = attempts.is_doubtful if points <= SMALL_NETWORK else attempts.misfit > HOPELESS_FIT
    if has_rough_coordinates and points <= LARGEST_RETRY and is_worth_it:
        attempts.improve_by(Strategy(afresh=True))
    # A point nearly in line with its control may have chosen the wrong side for all that was built on it.
    if _is_mostly_lengths(network) and attempts.misfit > POOR_FIT and points <= LARGEST_RETRY:
        attempts.improve_by(Strategy(afresh=True, detached=True))
    tried: set[int] = set()
    for _ in range(min(MOST_FOLDS, POINTS_TO_SPEND // points)):
        fold = next((each for each in attempts.start.folds if each not in tried), None)
        if fold is None or not attempts.is_doubtful:
            break
        tried.add(fold)
        if attempts.improve_by(replace(attempts.strategy, turned=attempts.strategy.turned ^ {fold})):
            tried = {fold}
    if isinstance(attempts.best, NotConverged):
        raise attempts.best
    return attempts.best


def _is_mostly_lengths(network: Network) -> bool:
    rows = network.observations
    return bool(rows.are(*LENGTH).sum() > 2 * rows.are(*HEADINGS).sum())


class _Attempts:
    """The best outcome so far, and the start values and the strategy from which further folds are turned."""

    def __init__(self, begin: Callable[[Strategy], Start], adjust: Callable[[Start], Result]) -> None:
        self._begin = begin
        self._adjust = adjust
        self.strategy = Strategy()
        self.start = begin(self.strategy)
        self.best: Result | NotConverged
        try:
            self.best = adjust(self.start)
        except NotConverged as error:
            self.best = error

    @property
    def misfit(self) -> float:
        if isinstance(self.best, NotConverged) or self.best.says("contradiction"):
            return math.inf
        return self.best.sigma_ratio or 0.0

    @property
    def is_doubtful(self) -> bool:
        """A thin figure that is folded the wrong way may strain the network only a little."""
        if self.misfit > POOR_FIT or not isinstance(self.best, Result):
            return True
        return len(self.start.positions) <= SMALL_NETWORK and self.best.global_test == "too large"

    def improve_by(self, strategy: Strategy) -> bool:
        with contextlib.suppress(TrigpointError):
            start = self._begin(strategy)
            if not self.start.folds:  # rough coordinates hide the folds, which only a start without them can turn
                self.strategy, self.start = strategy, start
            result = self._adjust(start)
            if self._is_better(result):
                self.strategy, self.start, self.best = strategy, start, result
                return True
        return False

    def _is_better(self, result: Result) -> bool:
        if isinstance(self.best, NotConverged):
            return True
        if self.best.says("contradiction"):
            fits = (result.sigma_ratio or 0) <= max(self.best.sigma_ratio or 0, POOR_FIT)
            if fits and len(result.left_out) < len(self.best.left_out):
                return True
        gain = self.best.squares - result.squares
        return result.dof >= self.best.dof and gain > max(CLEARLY_BETTER * self.best.squares, 1)
