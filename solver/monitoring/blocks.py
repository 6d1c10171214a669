"""Points that moved together, as one rigid block.

The least score pays for each released point alone. For a large block it may then cost less to hold it with the others
and bear the strain. As a block it costs only its own motion, and the freedom of choosing its points.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..progress import checkpoint
from .congruence import FIXES
from .search import GAIN, NEIGHBOURS, Choice, Search

STILL, IN_BLOCK, ALONE = 0, 1, 2
LEAST_BLOCK = 4  # members; fewer are released one by one at about the same price
LEVEL = 1e-3  # the risk of finding a block where nothing moved
# The share of a group's nearest neighbours that must belong to it. Chance gives the smaller group at most a half.
COHERENT = 0.6
MOST_REFINED = 3  # of the starts


class Partition(NamedTuple):
    """`states` has one of the three for each candidate."""

    score: float
    states: np.ndarray

    def larger_group(self, best: Choice) -> Choice:
        """Of two of one size, that with more of the `best` set."""
        groups = [self.states == state for state in (STILL, IN_BLOCK)]
        return Choice(self.score, max(groups, key=lambda group: (int(group.sum()), int((group & best.stable).sum()))))


def with_a_block(search: Search, start: np.ndarray | None = None) -> Partition | None:
    """Two rigid groups that score less than the search's best set, or None. The states at the `start` save the search for one."""
    best = search.best()
    if not search.defect or len(best.stable) < 2 * LEAST_BLOCK:
        return None
    scorer = _Scorer(search)
    starts = sorted(map(scorer.of, _starts(search, best) if start is None else [start]), key=lambda each: each.score)
    refined = [scorer.descend(each) for each in starts[:MOST_REFINED] if math.isfinite(each.score)]
    better = [each for each in refined if each.score < best.score and _lie_apart(search, each.states)]
    return min(better, key=lambda each: each.score, default=None)


def _lie_apart(search: Search, states: np.ndarray) -> bool:
    """Two groups that are mixed like salt and pepper are a pattern in the errors, and no two bodies."""
    held = np.flatnonzero(states != ALONE)
    nearest = np.argsort(search.distances()[np.ix_(held, held)], axis=1, kind="stable")[:, 1 : NEIGHBOURS + 1]
    is_alike = states[held][nearest] == states[held, None]
    return all(is_alike[states[held] == state].mean() >= COHERENT for state in (STILL, IN_BLOCK))


def _starts(search: Search, best: Choice) -> list[np.ndarray]:
    """The released as the block; and the best set cut in two, by the nearness to each member."""
    starts = [np.where(best.stable, STILL, IN_BLOCK)]
    held = np.flatnonzero(best.stable)
    sizes = np.unique(np.linspace(LEAST_BLOCK, len(held) // 2, 4).round().astype(np.int64))
    for distances in search.distances()[np.ix_(held, held)]:
        for size in sizes.tolist():
            states = np.where(best.stable, STILL, ALONE)
            states[held[np.argsort(distances, kind="stable")[:size]]] = IN_BLOCK
            starts.append(states)
    return starts


class _Scorer:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._held = search.best().stable
        self._matrix = search.swept(self._held)

    def descend(self, partition: Partition) -> Partition:
        """Each member in turn takes the state that lowers the score most, until none changes."""
        while True:
            checkpoint()
            before = partition.score
            for member in range(len(partition.states)):
                self._begin_at(partition.states != ALONE)
                others = {STILL, IN_BLOCK, ALONE} - {int(partition.states[member])}
                is_own = np.arange(len(partition.states)) == member
                tried = [self.of(np.where(is_own, state, partition.states)) for state in sorted(others)]
                partition = min([partition, *tried], key=lambda each: each.score)
            if partition.score > before - GAIN:
                return partition

    def of(self, states: np.ndarray) -> Partition:
        search, held = self._search, states != ALONE
        sizes = [int((states == state).sum()) for state in (STILL, IN_BLOCK)]
        if (
            min(sizes) < LEAST_BLOCK
            or min(search.fixed_by(states == each) for each in (STILL, IN_BLOCK)) < search.defect
        ):
            return Partition(math.inf, states)
        matrix = self._swept(held)
        motions = np.vstack(
            [*(search.motions * (states == IN_BLOCK)[:, None, None]), np.zeros(search.motions.shape[2])]
        )
        loads = motions.T @ matrix[:, -1]
        explained = loads @ np.linalg.lstsq(motions.T @ matrix @ motions, loads, rcond=FIXES**2)[0]
        price = _price(len(states), min(sizes), search.defect) + search.prices[~held].sum()
        return Partition(float(matrix[-1, -1] - explained + price), states)

    def _begin_at(self, held: np.ndarray) -> None:
        """Anew, since rounding would pile up over the many sweeps to and fro."""
        if (held != self._held).any():
            self._held, self._matrix = held, self._search.swept(held)

    def _swept(self, held: np.ndarray) -> np.ndarray:
        changed = np.flatnonzero(held != self._held)
        if len(changed) != 1:
            self._begin_at(held)
            return self._matrix
        matrix = self._matrix.copy()
        self._search.sweep(matrix, int(changed[0]), releasing=not held[changed[0]])
        return matrix


def _price(count: int, size: int, motions: int) -> float:
    """About the squares that the luckiest of all blocks of that size explains by chance, at most once in 1 / `LEVEL`."""
    blocks = math.lgamma(count + 1) - math.lgamma(size + 1) - math.lgamma(count - size + 1)
    return 2 * (blocks - math.log(LEVEL)) + 2 * motions
