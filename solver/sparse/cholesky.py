"""Multifrontal Cholesky factor (Duff and Reid 1983) and selected inverse (Takahashi, Fagan and Chin 1973)."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..progress import checkpoint
from .blocks import cholesky, gather, invert_triangle, scatter_add
from .machine import BlasThreads
from .pattern import Front, Pattern

SLOW_FRONT = 300  # rows from which a front takes long enough for Cancel to get a turn before it
FRONTS_BETWEEN_CHECKS = 64  # smaller fronts are too quick to ask after each


class _Update(NamedTuple):
    """What eliminating a front leaves for its parent to add, at the rows and columns `places`."""

    places: np.ndarray
    values: np.ndarray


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
        updates: dict[int, list[_Update]] = {}
        with BlasThreads() as threads:
            for index, (front, panel) in enumerate(zip(pattern.fronts, self._panels)):
                _before_front(index, len(panel), threads)
                block = _assemble_front(workspace, panel, updates.pop(index, []))
                own = front.stop - front.start
                triangle = cholesky(block[:own, :own], scale[front.start : front.stop])
                weak += [front.start + column for column in triangle.raised]
                panel[:own] = invert_triangle(triangle.lower)
                if front.parent >= 0:
                    update = _Update(front.place_in_parent, _eliminate(block, panel))
                    updates.setdefault(front.parent, []).append(update)
        self.weak = pattern.order[np.array(weak, np.int64)]

    def solve(self, load: np.ndarray) -> np.ndarray:
        """Solve for one right-hand side, or for each column of several."""
        work = np.array(load[self.pattern.order], float)
        with BlasThreads():
            self._substitute_forward(work)
            self._substitute_back(work)
        return work[self.pattern.place[:-1]]  # the last place is the padding's

    def _substitute_forward(self, work: np.ndarray) -> None:
        checkpoint()
        for front, panel in zip(self.pattern.fronts, self._panels):
            own = front.stop - front.start
            solved = panel[:own] @ work[front.start : front.stop]
            work[front.start : front.stop] = solved
            if front.parent >= 0:
                work[front.boundary] -= panel[own:] @ solved

    def _substitute_back(self, work: np.ndarray) -> None:
        checkpoint()
        for front, panel in zip(reversed(self.pattern.fronts), reversed(self._panels)):
            own = front.stop - front.start
            load = work[front.start : front.stop]
            if front.parent >= 0:
                load = load - panel[own:].T @ work[front.boundary]
            work[front.start : front.stop] = panel[:own].T @ load

    def selected_inverse(self) -> np.ndarray:
        """The inverse's entries on the factor's pattern, laid out by `Pattern.slots`."""
        fronts = self.pattern.fronts
        inverse = np.zeros(self.pattern.storage)
        # A front's whole block of the inverse is kept until its last child has read from it.
        children_left = Counter(front.parent for front in fronts)
        blocks: dict[int, np.ndarray] = {}
        with BlasThreads() as threads:
            for index in reversed(range(len(fronts))):
                front = fronts[index]
                _before_front(index, len(self._panels[index]), threads)
                on_boundary = np.zeros((0, 0))
                if front.parent >= 0:
                    on_boundary = gather(blocks[front.parent], front.place_in_parent)
                    children_left[front.parent] -= 1
                    if not children_left[front.parent]:
                        del blocks[front.parent]
                inverse_panel = _panel(inverse, front)
                _invert_front(self._panels[index], on_boundary, inverse_panel)
                if children_left[index]:
                    blocks[index] = _whole_block(inverse_panel, on_boundary)
        return inverse


def _panel(values: np.ndarray, front: Front) -> np.ndarray:
    """A view of the front's own columns: its own rows, then those of its boundary."""
    own = front.stop - front.start
    return values[front.offset : front.offset + own * (own + len(front.boundary))].reshape(-1, own)


def _before_front(index: int, size: int, threads: BlasThreads) -> None:
    threads.suit(size)
    if size > SLOW_FRONT or index % FRONTS_BETWEEN_CHECKS == 0:
        checkpoint()


def _assemble_front(workspace: np.ndarray, panel: np.ndarray, updates: list[_Update]) -> np.ndarray:
    """The front as a square block in `workspace`: its own entries, plus the updates of its children."""
    size, own = panel.shape
    block = workspace[: size * size].reshape(size, size)
    block[:, :own] = panel
    block[:, own:] = 0
    for update in updates:
        scatter_add(block, update.places, update.values)
    return block


def _eliminate(block: np.ndarray, panel: np.ndarray) -> np.ndarray:
    """Fill the panel's boundary rows, and give what remains of the block there: the Schur complement."""
    own = panel.shape[1]
    below = np.matmul(block[own:, :own], panel[:own].T, out=panel[own:])
    remainder = below @ below.T
    return np.subtract(block[own:, own:], remainder, out=remainder)


def _invert_front(panel: np.ndarray, on_boundary: np.ndarray, inverse_panel: np.ndarray) -> None:
    """One step of Takahashi's recurrence: the front's columns of the inverse, from the inverse on its boundary."""
    own = panel.shape[1]
    inverse_panel[:own] = panel[:own].T @ panel[:own]
    if len(on_boundary):
        multiplier = panel[own:] @ -panel[:own]
        np.matmul(on_boundary, multiplier, out=inverse_panel[own:])
        inverse_panel[:own] += multiplier.T @ inverse_panel[own:]


def _whole_block(inverse_panel: np.ndarray, on_boundary: np.ndarray) -> np.ndarray:
    size, own = inverse_panel.shape
    block = np.empty((size, size))
    block[:, :own] = inverse_panel
    block[:own, own:] = inverse_panel[own:].T
    block[own:, own:] = on_boundary
    return block
