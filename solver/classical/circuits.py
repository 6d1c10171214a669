"""Figures of any shape. A circuit is a bar together with the bars that already determine its length.

They are found by Gram–Schmidt elimination on the rows of the equilibrium matrix, which are unit vectors at each end.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..progress import checkpoint
from .figures import CONTROL, DIAGONAL, HELD, SPACE, Figure, Truss

SMALL_TRUSS = 500  # free coordinates up to which a dense matrix of the whole truss is cheap
NEARBY = 30  # joints that are searched around a bar in a larger one

# These judge what elimination leaves of a bar's row.
INDEPENDENT = 1e-7  # more than rounding
ELIMINATED = 1e-9  # no more than rounding
STIFFNESSES = (0.05, 1e-4, INDEPENDENT)  # nearly dependent bars would need huge forces, so they are tried last
STIFF_ENOUGH = 0.1  # of the stiffest bar; among those above it, the shortest is kept

LARGEST_FORCE = 300  # beside 1 in the cut; beyond it a figure is too nearly a mechanism to be built from its lengths
NO_FORCE = 1e-10  # what rounding leaves in a bar that takes no part
RANK_TOLERANCE = 1e-8  # a singular value below this is rounding

BarsAt = dict[int, list[int]]  # the bars at each joint that have been passed so far


def is_small(truss: Truss) -> bool:
    return bool(truss.free.sum() <= SMALL_TRUSS)


def circuits(truss: Truss, lengths: np.ndarray, cuts: set[int]) -> Iterator[Figure]:
    """Among the bars that are not cut: each one that shorter bars and the fixed points already determine."""
    order = [bar for bar in np.argsort(lengths, kind="stable").tolist() if bar not in cuts]
    small = is_small(truss)
    spare: set[int] = set()
    joints = NEARBY
    if small:
        spare = _spare_bars(truss, order)
        order.sort(key=lambda bar: bar in spare)
        joints = len(truss.positions)
    bars_at: BarsAt = defaultdict(list)
    for bar in order:
        ends = truss.ends[:, bar].tolist()
        may_be_spare = bar in spare
        if not small:  # not while an end still needs the bar to be held
            may_be_spare = all(len(bars_at[end]) >= truss.free[end].sum() for end in ends)
        if may_be_spare:
            checkpoint()
            circuit = circuit_around(truss, bar, ends, bars_at, joints)
            if circuit is not None:
                yield circuit
        for end in ends:
            bars_at[end].append(bar)


def _spare_bars(truss: Truss, order: list[int]) -> set[int]:
    """Stiff bars are kept first, and short ones among those, so that what is kept is a sound truss."""
    rest = truss.matrix(order)
    spare = set(order)
    while True:
        stiffness = np.linalg.norm(rest, axis=1)
        if not stiffness.max() > INDEPENDENT:
            return spare
        kept = int(np.argmax(stiffness >= STIFF_ENOUGH * stiffness.max()))
        rest = rest - np.outer(rest @ rest[kept], rest[kept] / stiffness[kept] ** 2)
        spare.discard(order[kept])


def circuit_around(truss: Truss, cut: int, ends: list[int], bars_at: BarsAt, joints: int) -> Figure | None:
    """The circuit of the bar `cut` within so many `joints` of its `ends`, if there is a sound one."""
    bars = [cut, *_bars_around(truss, bars_at, ends, joints)]
    matrix = truss.matrix(bars)
    for stiffness in STIFFNESSES:
        holding = _rows_that_hold_the_first(matrix, stiffness)
        if holding is not None:
            break
    else:
        return None
    forces = np.zeros(0)  # between two fixed points, a bar needs no others
    if holding:
        forces = np.abs(np.linalg.lstsq(matrix[holding].T, -matrix[0], rcond=None)[0])
    if forces.max(initial=0) > LARGEST_FORCE:
        return None
    loaded = [bars[row] for row, force in zip(holding, forces) if force > NO_FORCE]
    return _as_figure(truss, [*loaded, cut], cut)


def _bars_around(truss: Truss, bars_at: BarsAt, ends: list[int], joints: int) -> list[int]:
    """The bars between the nearest joints, in the order in which a walk from `ends` completes them."""
    queue = list(ends)
    reached = set(ends)
    visited = set()
    found = []
    for point in itertools.islice(queue, joints):  # the queue grows on the way
        visited.add(point)
        for bar in bars_at[point]:
            other = int(truss.ends[:, bar].sum()) - point
            if other in visited or not truss.free[other].any():
                found.append(bar)
            if other not in reached:
                reached.add(other)
                queue.append(other)
    return list(dict.fromkeys(found))


def _rows_that_hold_the_first(matrix: np.ndarray, least_stiffness: float) -> list[int] | None:
    """Eliminate row after row, until nothing is left of the first. None if something stays."""
    rest = matrix.copy()
    holding = []
    for row in range(1, len(rest)):
        if np.linalg.norm(rest[0]) < ELIMINATED:
            break
        stiffness = np.linalg.norm(rest[row])
        if stiffness > least_stiffness:
            holding.append(row)
            rest -= np.outer(rest @ rest[row], rest[row] / stiffness**2)
    return holding if np.linalg.norm(rest[0]) < ELIMINATED else None


def _as_figure(truss: Truss, bars: list[int], cut: int) -> Figure:
    # If the bars are independent once the fixed points are let go, it is those that close the figure.
    anchored = bool(np.linalg.matrix_rank(truss.unsupported().matrix(bars), RANK_TOLERANCE) == len(bars))
    if anchored:
        kind = CONTROL
    elif truss.held[bars].any():
        kind = HELD
    elif truss.dimensions == 2:
        kind = DIAGONAL
    else:
        kind = SPACE
    points = np.unique(truss.ends[:, bars])
    return Figure(kind, tuple(points.tolist()), tuple(bars), cut, anchored)
