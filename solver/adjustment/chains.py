"""A chain of triangles of distances that is checked by a single one. Folded in another way, it may meet that too."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .hinges import THIN, Hinge, Truss
from .model import POSITION
from .result import Result

LONGEST_CHAIN = 10  # points before the last; each doubles the ways to fold it
MOST_CHAINS = 200
MOST_FOLDINGS = 3  # of one chain
CHECKED = 1e-9  # redundancy: rows with less only carry points along
NEARLY_MET = 0.01  # of the closing distance: the adjustment may take up so much in a thin chain
SAME_PLACE = 1e-4  # of the sight


def other_foldings(result: Result) -> Iterator[np.ndarray]:
    """Positions that are worth an adjustment. Only chains with a point that has no rough position are folded."""
    solution = result.solution
    free, has_rough = solution.unknown[:, POSITION], np.isfinite(solution.given[:, 0])
    if has_rough[free].all():
        return
    truss = Truss(solution.observations.take(np.flatnonzero(result.redundancy[solution.rows] > CHECKED)), free)
    truss.take_off(truss.hinges(sorted(truss.loose)))
    ends = [point for point in sorted(truss.loose) if len(truss.neighbours[point]) == 3]
    for end in ends[:MOST_CHAINS]:
        ties = sorted(truss.neighbours[end])
        chain = [*truss.hinges(ties, gone=[end], most=LONGEST_CHAIN), Hinge(end, *ties[:2])]
        if not has_rough[[each.point for each in chain]].all():
            yield from _foldings_that_close(chain, ties[2], solution.estimate.positions, has_rough)


def _foldings_that_close(
    chain: list[Hinge], closing_point: int, positions: np.ndarray, has_rough: np.ndarray
) -> Iterator[np.ndarray]:
    """The best first. Places are complex numbers, with one entry for each way to fold."""
    ways = np.arange(2 ** len(chain))
    now = {point: complex(*positions[point, :2]) for point in {closing_point}.union(*chain)}
    places = {point: np.full(len(ways), place) for point, place in now.items()}
    misfit = np.zeros(len(ways))
    for bit, (point, one, other) in enumerate(chain):
        radii = abs(now[point] - now[one]), abs(now[point] - now[other])
        places[point] = _arc_section(places[one], places[other], *radii, side=1 - 2 * (ways >> bit & 1))
        misfit += np.abs(np.abs(places[point] - places[one]) - radii[0])
    end = chain[-1].point
    length = abs(now[end] - now[closing_point])
    misfit += np.abs(np.abs(places[end] - places[closing_point]) - length)
    moved = np.array([np.abs(places[point] - now[point]) / abs(now[point] - now[one]) for point, one, _ in chain])
    is_allowed = (moved[has_rough[[each.point for each in chain]]] < THIN).all(axis=0)
    promising = np.flatnonzero((misfit < NEARLY_MET * length) & (moved.max(axis=0) > SAME_PLACE) & is_allowed)
    for way in promising[np.argsort(misfit[promising], kind="stable")][:MOST_FOLDINGS]:
        folded = positions.copy()
        for point, _, _ in chain:
            folded[point, :2] = places[point][way].real, places[point][way].imag
        yield folded


def _arc_section(
    one: np.ndarray, other: np.ndarray, from_one: float, from_other: float, side: np.ndarray
) -> np.ndarray:
    """Where the circles miss each other, a place on the line through their centres."""
    base = np.maximum(np.abs(other - one), np.finfo(float).eps)
    along = (from_one**2 - from_other**2 + base**2) / (2 * base)
    across = np.sqrt(np.maximum(from_one**2 - along**2, 0))
    return one + (other - one) / base * (along + 1j * side * across)
