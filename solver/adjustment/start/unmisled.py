"""Start values that no gross blunder has misled.

Where nothing outvotes a wrong row, as in a traverse, all that is placed from it is wrong, and several rows misfit where
two runs meet. Without the right row, that vanishes. So the rows near such a place are left out in turn.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...geometry.frames import frame_for
from ...network.model import Network, Observations, Use
from ...network.settings import Settings
from ...sparse.graph import Adjacency
from .values import Start, Strategy, misfit_shares, start_values

MISFITS = 0.05  # of the sight; a row that misses by more counts no more, so that wrong rows are in effect counted
FEWER = 0.5  # of a wrong row: a trial that gains less has only found other rounding
MISPLACED = 0.3  # of a point's rows
SMALL_NETWORK = (
    200  # rows: up to this many, those at a misplaced point are tried too, beside those that are in no triangle
)
ROWS_TO_SPEND = 150_000  # over all trials, as each computes the start values of the whole network
MOST_TRIALS = 400


class _Trial(NamedTuple):
    """`wrongness` is from 0 to 1 for each row, the `omitted` ones included."""

    omitted: frozenset[int]
    wrongness: np.ndarray

    @property
    def wrong_rows(self) -> float:
        """A row whose points find no place counts as wrong."""
        return float(np.nan_to_num(self.wrongness, nan=1).sum())


def unmisled_start(network: Network, settings: Settings) -> Start:
    search = _Search(network.keeping(np.flatnonzero(network.observations.use != Use.NO)), settings)
    best = search.trial(frozenset())
    while True:
        better = search.omit_one_more(best)
        if better is best:
            return start_values(search.without(best.omitted), search.frame, settings)
        best = better


class _Search:
    def __init__(self, network: Network, settings: Settings) -> None:
        self.network = network
        self.settings = settings
        self.frame = frame_for(network, settings)
        self.rows = network.observations
        self.in_no_triangle = _in_no_triangle(self.rows)
        self.trials_left = min(MOST_TRIALS, ROWS_TO_SPEND // len(self.rows))

    def without(self, omitted: frozenset[int]) -> Network:
        return self.network.keeping(np.setdiff1d(np.arange(len(self.rows)), list(omitted)))

    def trial(self, omitted: frozenset[int]) -> _Trial:
        start = start_values(self.without(omitted), self.frame, self.settings, Strategy(quick=True))
        shares = misfit_shares(self.rows, start.positions, self.frame, self.settings, otherwise=np.nan)
        return _Trial(omitted, np.minimum(shares / MISFITS, 1))

    def omit_one_more(self, so_far: _Trial) -> _Trial:
        """The best trial, or `so_far` if none is better."""
        best, to_beat = so_far, so_far.wrong_rows - FEWER
        for row in self._candidates(so_far)[: self.trials_left].tolist():
            self.trials_left -= 1
            trial = self.trial(so_far.omitted | {row})
            if trial.wrong_rows < to_beat:
                best, to_beat = trial, trial.wrong_rows
                # In a traverse, another leg of nearly the same bearing may fit better still.
                if not len(self._meeting_points(best)) and not self.in_no_triangle[row]:
                    break
        return best

    def _meeting_points(self, trial: _Trial) -> np.ndarray:
        """The points at which a row misfits that was not omitted."""
        wrong = trial.wrongness >= 1
        wrong[list(trial.omitted)] = False
        return np.unique(self.rows.ends[:, wrong])

    def _misplaced(self, trial: _Trial) -> np.ndarray:
        """Whether so many rows misfit at each point that they do not look like single blunders."""
        ends, count = self.rows.ends, len(self.network.points)
        wrong = np.bincount(ends[:, trial.wrongness >= 1].ravel(), minlength=count)
        return wrong >= np.maximum(MISPLACED * np.bincount(ends.ravel(), minlength=count), 1)

    def _candidates(self, trial: _Trial) -> np.ndarray:
        """The nearest to a misfit first."""
        points = self._meeting_points(trial)
        if not len(points) or not self.trials_left:
            return np.zeros(0, np.int64)
        ends = self.rows.ends
        steps = Adjacency(len(self.network.points), np.hstack([ends[[0, 1]], ends[[0, 2]]])).levels(points)[ends[0]]
        possible = (steps >= 0) & (self.rows.target >= 0)
        possible[list(trial.omitted)] = False
        at_misplaced = self._misplaced(trial)[ends].any(axis=0) & (len(self.rows) <= SMALL_NETWORK)
        possible &= at_misplaced | self.in_no_triangle
        rows = np.flatnonzero(possible)
        return rows[np.argsort(steps[rows], kind="stable")]


def _in_no_triangle(rows: Observations) -> np.ndarray:
    """But no side shot, which places nothing beyond itself."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for station, target in np.hstack([rows.ends[[0, 1]], rows.ends[[0, 2]]]).T.tolist():
        if station != target:
            neighbours[station].add(target)
            neighbours[target].add(station)
    stations = set(rows.station.tolist())
    return np.array(
        [
            neighbours[station].isdisjoint(neighbours[target]) and (target in stations or len(neighbours[target]) > 1)
            for station, target in rows.ends[:2].T.tolist()
        ]
    )
