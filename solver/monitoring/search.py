"""The search for the stable points: the set with the least score, which is its misfit and a price for each point released.

Releasing a point, or taking it back, is a sweep of its block in the weight matrix (Goodnight 1979).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..progress import checkpoint
from .congruence import FIXES, Held, Variance, fixed_motions
from .differences import Differences

NEIGHBOURS = 3  # each point starts a search together with each of its nearest
GAIN = 1e-7  # a move must lower the score by more than rounding
RIDGE = 1e-12  # of a block's size: keeps it invertible where its release would leave no datum, which is refused later


class Choice(NamedTuple):
    """A stable set, as a mask over the candidates."""

    score: float
    stable: np.ndarray


class Search:
    """Among `candidates` of one part. `prices` are what releasing each adds to the score."""

    def __init__(
        self,
        differences: Differences,
        motions: np.ndarray,
        candidates: np.ndarray,
        prices: np.ndarray,
        variance: Variance,
    ) -> None:
        self.differences = differences
        self.candidates = candidates
        self.prices = prices
        self.met: dict[bytes, Choice] = {}
        held = Held(differences, motions, candidates)
        self._cofactors = held.cofactors
        axes = differences.members.axes[candidates]
        self._axes = axes[:, axes.any(axis=0)]
        self.defect = fixed_motions(held.motions)
        self.motions = np.zeros((*self._axes.shape, motions.shape[1]))
        self.motions[self._axes] = held.motions
        self._width = self._axes.shape[1]

        # W bordered by its loads and the misfit, in units of the usual sd. An axis that a point lacks is a mere 1.
        unit = float(np.median(held.weight.diagonal()) + np.finfo(float).eps) ** 0.5
        real = np.append(np.flatnonzero(self._axes), self._axes.size)
        loads = held.loads / (unit * variance.factor**0.5)
        self._all_held = np.eye(self._axes.size + 1)
        self._all_held[np.ix_(real, real)] = np.block(
            [[held.weight / unit**2, loads[:, None]], [loads, held.squares / variance.factor]]
        )

    def from_all_starts(self) -> Choice:
        for stable in self._starts():
            checkpoint()
            self.descend(stable)
        return self.best()

    def best(self) -> Choice:
        return min(self.met.values(), key=lambda each: each.score)

    def _starts(self) -> Iterator[np.ndarray]:
        count = len(self.candidates)
        yield np.ones(count, bool)
        by_nearness = np.argsort(self.distances(), axis=1, kind="stable")
        for own, others in enumerate(by_nearness):
            others = others[others != own]
            if self.fixed_by(np.arange(count) == own) == self.defect:  # one benchmark may stand against all others
                yield np.arange(count) == own
            for neighbour in others[:NEIGHBOURS]:
                yield self.completed(np.isin(np.arange(count), (own, neighbour)), others)

    def distances(self) -> np.ndarray:
        """Between the candidates. Where they have no positions, the variance of their difference stands in for that."""
        places = self.differences.positions[self.differences.members.point[self.candidates], :2]
        if np.isfinite(places).all():
            return np.linalg.norm(places[:, None] - places, axis=2)
        last = np.cumsum(self._axes.sum(axis=1)) - 1
        between = self._cofactors[np.ix_(last, last)]
        return between.diagonal()[:, None] + between.diagonal() - 2 * between

    def completed(self, stable: np.ndarray, others: np.ndarray) -> np.ndarray:
        """With the first of the `others` that it needs to fix the datum."""
        fixed = self.fixed_by(stable)
        for other in others:
            if fixed == self.defect:
                break
            more = stable.copy()
            more[other] = True
            if self.fixed_by(more) > fixed:
                stable, fixed = more, self.fixed_by(more)
        return stable

    def fixed_by(self, stable: np.ndarray) -> int:
        return fixed_motions(self.motions[stable].reshape(int(stable.sum()) * self._width, self.motions.shape[2]))

    def descend(self, stable: np.ndarray) -> None:
        """Release or take back whichever lowers the score most, until none does or the way is known."""
        if stable.tobytes() in self.met:
            return
        matrix = self.swept(stable)
        while stable.tobytes() not in self.met:
            self.met[stable.tobytes()] = Choice(float(matrix[-1, -1] + self.prices[~stable].sum()), stable)
            move = next(self._moves(matrix, stable, -GAIN), None)
            if move is None:
                return
            self.sweep(matrix, move[0], releasing=bool(stable[move[0]]))
            stable = _with_other_state(stable, move[0])

    def within(self, best: Choice, margin: float) -> list[Choice]:
        """The other sets that were met, or are one move from the best, with a score at most that much higher."""
        near = {key: each for key, each in self.met.items() if each.score <= best.score + margin}
        for move, change in self._moves(self.swept(best.stable), best.stable, margin):
            stable = _with_other_state(best.stable, move)
            near[stable.tobytes()] = Choice(best.score + change, stable)
        near.pop(best.stable.tobytes(), None)
        return sorted(near.values(), key=lambda each: each.score)

    def score_of(self, stable: np.ndarray) -> float:
        return float(self.swept(stable)[-1, -1] + self.prices[~stable].sum())

    def swept(self, stable: np.ndarray) -> np.ndarray:
        matrix = self._all_held.copy()
        if not stable.all():
            _sweep(matrix, self._rows(np.flatnonzero(~stable)), releasing=True)
        return matrix

    def sweep(self, matrix: np.ndarray, candidate: int, releasing: bool) -> None:
        _sweep(matrix, self._rows(np.array([candidate])), releasing)

    def _rows(self, chosen: np.ndarray) -> np.ndarray:
        return (chosen[:, None] * self._width + np.arange(self._width)).ravel()

    def _moves(self, matrix: np.ndarray, stable: np.ndarray, most: float) -> Iterator[tuple[int, float]]:
        """Those that change the score by less than `most` and keep a datum, the best first, with their change."""
        rows = np.arange(self._axes.size).reshape(self._axes.shape)
        blocks, loads = matrix[rows[:, :, None], rows[:, None, :]], matrix[rows, -1]
        sign = np.where(stable, 1.0, -1.0)  # a released point's block is minus its cofactors
        ridge = RIDGE * sign * (1 + np.abs(np.einsum("nii->n", blocks)))
        solved = np.linalg.solve(blocks + ridge[:, None, None] * np.eye(self._width), loads[:, :, None])[:, :, 0]
        changes = sign * self.prices - (loads * solved).sum(axis=1)
        for move in np.argsort(changes, kind="stable").tolist():
            if not changes[move] < most:
                return
            is_well_held = not stable[move] or np.linalg.eigvalsh(blocks[move])[0] > FIXES**0.5
            if is_well_held or self.fixed_by(_with_other_state(stable, move)) == self.defect:
                yield move, float(changes[move])


def _with_other_state(stable: np.ndarray, candidate: int) -> np.ndarray:
    changed = stable.copy()
    changed[candidate] = not stable[candidate]
    return changed


def _sweep(matrix: np.ndarray, rows: np.ndarray, releasing: bool) -> None:
    """In place. Released rows then hold their displacements in the last column, and the last entry is the misfit."""
    inverse = np.linalg.inv(matrix[np.ix_(rows, rows)])
    inverse = (inverse + inverse.T) / 2  # what rounding leaves unsymmetric would grow with each sweep
    response = matrix[:, rows] @ inverse
    matrix -= response @ matrix[:, rows].T
    matrix[:, rows] = response if releasing else -response
    matrix[rows] = matrix[:, rows].T
    matrix[np.ix_(rows, rows)] = -inverse
