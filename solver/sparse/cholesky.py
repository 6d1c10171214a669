"""Multifrontal Cholesky factor (Duff and Reid 1983) and selected inverse (Takahashi, Fagan and Chin 1973)."""

from __future__ import annotations

import numpy as np

from ..progress import checkpoint
from .machine import BlasThreads
from .pattern import Front, Pattern

# Rounding leaves a zero pivot near 1e-15 of its diagonal; weights 100,000 times apart in sd leave 1e-10.
TINY_PIVOT = 1e-12


class Factor:
    """Factors `values` (the lower triangle, laid out by `pattern`) in place.

    A pivot that vanishes beside its `scale` is raised to it and listed in `weak`. Solving for a load on
    those unknowns then gives a null vector of the matrix.
    """

    def __init__(self, pattern: Pattern, values: np.ndarray, scale: np.ndarray) -> None:
        self.pattern = pattern
        # Each panel holds the inverse of the front's own triangle, above the rows of its boundary.
        self._panels = [_panel(values, front) for front in pattern.fronts]
        scale = scale[pattern.order]
        weak: list[int] = []
        workspace = np.empty(pattern.largest_front**2)  # fresh memory for each front costs more than its arithmetic
        updates: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
        with BlasThreads() as threads:
            for index, (front, panel) in enumerate(zip(pattern.fronts, self._panels)):
                size, own = panel.shape
                threads.suit(size)
                if size > 300 or not index % 64:
                    checkpoint()
                dense = workspace[: size * size].reshape(size, size)
                dense[:, :own], dense[:, own:] = panel, 0
                for places, update in updates.pop(index, ()):
                    _extend_add(dense, places, update)
                lower, raised = _cholesky(dense[:own, :own], scale[front.start : front.stop])
                weak += [front.start + column for column in raised]
                panel[:own] = _invert_triangle(lower)
                if front.parent >= 0:
                    below = np.matmul(dense[own:, :own], panel[:own].T, out=panel[own:])
                    update = below @ below.T
                    np.subtract(dense[own:, own:], update, out=update)
                    updates.setdefault(front.parent, []).append((front.place_in_parent, update))
        self.weak = pattern.order[np.array(weak, np.int64)]

    def solve(self, load: np.ndarray) -> np.ndarray:
        """Solve for one right-hand side, or for each column of several."""
        work = np.array(load[self.pattern.order], float)
        steps = list(zip(self.pattern.fronts, self._panels))
        checkpoint()
        with BlasThreads():
            for (start, stop, boundary, parent, _, _), panel in steps:
                own = work[start:stop] = panel[: stop - start] @ work[start:stop]
                if parent >= 0:
                    work[boundary] -= panel[stop - start :] @ own
            checkpoint()
            for (start, stop, boundary, parent, _, _), panel in reversed(steps):
                own = work[start:stop]
                if parent >= 0:
                    own = own - panel[stop - start :].T @ work[boundary]
                work[start:stop] = panel[: stop - start].T @ own
        return work[self.pattern.place[:-1]]

    def selected_inverse(self) -> np.ndarray:
        """The inverse's entries on the factor's pattern, laid out by `Pattern.slots`."""
        fronts = self.pattern.fronts
        inverse = np.zeros(self.pattern.storage)
        waiting = np.bincount([front.parent + 1 for front in fronts], minlength=len(fronts) + 1)[1:].tolist()
        blocks: dict[int, np.ndarray] = {}
        with BlasThreads() as threads:
            for index in reversed(range(len(fronts))):
                front, panel = fronts[index], self._panels[index]
                size, own = panel.shape
                threads.suit(size)
                if size > 300 or not index % 64:
                    checkpoint()
                target = _panel(inverse, front)
                target[:own] = panel[:own].T @ panel[:own]
                outer = np.zeros((0, 0))
                if front.parent >= 0:
                    outer = _gathered(blocks[front.parent], front.place_in_parent)
                    waiting[front.parent] -= 1
                    if not waiting[front.parent]:
                        del blocks[front.parent]
                    multiplier = panel[own:] @ -panel[:own]
                    target[:own] += multiplier.T @ np.matmul(outer, multiplier, out=target[own:])
                if waiting[index]:
                    block = blocks[index] = np.empty((size, size))
                    block[:, :own], block[:own, own:], block[own:, own:] = target, target[own:].T, outer
        return inverse


def _panel(values: np.ndarray, front: Front) -> np.ndarray:
    own = front.stop - front.start
    return values[front.offset : front.offset + own * (own + len(front.boundary))].reshape(-1, own)


def _gathered(block: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Two takes are quicker, but for a large block their copy in between is too dear."""
    return block.take(places, 0).take(places, 1) if len(block) < 2000 else block[np.ix_(places, places)]


def _extend_add(dense: np.ndarray, places: np.ndarray, update: np.ndarray) -> None:
    """Add a child's update to the lower triangle of its parent's front."""
    if len(places) > 60:
        cuts = [0, *(np.flatnonzero(places[1:] - places[:-1] != 1) + 1).tolist(), len(places)]
        if len(cuts) * 14 < len(places):
            runs = [
                (slice(low, high), slice(first, first + high - low))
                for low, high, first in zip(cuts, cuts[1:], places[cuts[:-1]].tolist())
            ]
            for count, (rows, target_rows) in enumerate(runs, 1):
                for columns, target_columns in runs[:count]:
                    dense[target_rows, target_columns] += update[rows, columns]
            return
    dense.ravel()[(places[:, None] * len(dense) + places).ravel()] += update.ravel()


def _cholesky(block: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, list[int]]:
    try:
        lower = np.linalg.cholesky(block)
    except np.linalg.LinAlgError:
        return _cholesky_raising_pivots(block, scale)
    if (lower.diagonal() ** 2 > TINY_PIVOT * scale).all():
        return lower, []
    return _cholesky_raising_pivots(block, scale)


def _cholesky_raising_pivots(block: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, list[int]]:
    lower, raised = np.zeros_like(block), []
    for column in range(len(block)):
        rest = block[column:, column] - lower[column:, :column] @ lower[column, :column]
        if not rest[0] > TINY_PIVOT * scale[column]:
            rest[0] = scale[column]
            raised.append(column)
        lower[column:, column] = rest / np.sqrt(rest[0])
    return lower, raised


def _invert_triangle(lower: np.ndarray) -> np.ndarray:
    """numpy has only a general inverse, so halve the triangle until that is cheap."""
    if len(lower) <= 32:
        # An upper triangle needs no row exchanges, which would spoil badly scaled rows.
        return np.linalg.inv(lower.T).T
    half = len(lower) // 2
    inverse = np.zeros(lower.shape)
    top = inverse[:half, :half] = _invert_triangle(lower[:half, :half])
    bottom = inverse[half:, half:] = _invert_triangle(lower[half:, half:])
    inverse[half:, :half] = -bottom @ (lower[half:, :half] @ top)
    return inverse
