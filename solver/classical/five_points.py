"""Figures in space: five points with all ten distances, found in the truss or named by the user."""

from __future__ import annotations

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from ..progress import checkpoint
from .circuits import NEARBY, BarsAt, circuit_around
from .figures import VOLUME, Bars, Figure, Truss
from .volumes import EDGES, fullness, volume_condition

FLAT = 0.01  # of a regular tetrahedron's volume; in a flatter one the errors of the lengths can turn the sign
IN_A_PLANE = 1e-5  # the same share; a figure that the user names is refused only below this
MOST_CORNERS = 10  # the nearest earlier points; the groups grow with the fourth power of their number
DEPENDENT = 2e-3  # of the largest force: what the errors of the lengths leave of a figure that follows from others


def space_figures(truss: Truss, bars: Bars, lengths: np.ndarray) -> Iterator[Figure]:
    """Point by point: three bars tie a point to the earlier ones, and each further bar closes a figure."""
    placed: set[int] = set()
    bars_at: BarsAt = defaultdict(list)
    for point in _best_tied_first(bars):
        checkpoint()
        earlier = sorted(placed.intersection(bars[point]), key=lambda other: lengths[bars[point][other]])
        in_figures: set[int] = set()
        for figure in _five_point_figures(point, earlier, bars, lengths):
            in_figures.update(figure.points)
            yield figure
        # The bars of those figures come first, so that each remaining bar can close a circuit through them.
        for other in sorted(earlier, key=lambda each: each not in in_figures):
            bar = bars[point][other]
            if other not in in_figures and len(bars_at[point]) >= 3:
                circuit = circuit_around(truss, bar, [point, other], bars_at, NEARBY)
                if circuit is not None:
                    yield circuit
            bars_at[point].append(bar)
            bars_at[other].append(bar)
        placed.add(point)


def _best_tied_first(bars: Bars) -> Iterator[int]:
    """Always the point with the most bars to the earlier ones, and among equals with the most bars."""
    done = set()
    ties: dict[int, int] = defaultdict(int)
    queue = [(0, -len(others), point) for point, others in bars.items()]
    heapq.heapify(queue)
    while queue:
        _, _, point = heapq.heappop(queue)
        if point in done:
            continue
        done.add(point)
        yield point
        for other in bars[point]:
            ties[other] += 1
            heapq.heappush(queue, (-ties[other], -len(bars[other]), other))


def _five_point_figures(point: int, earlier: list[int], bars: Bars, lengths: np.ndarray) -> Iterator[Figure]:
    """The fullest first. Each further one brings just one new corner, and is cut at the point's bar to that."""
    groups = _full_groups(point, earlier, bars, lengths)
    used: set[int] = set()
    while True:
        suitable = (group for group in groups if not used or len(set(group[:4]) - used) == 1)
        group = next(suitable, None)
        if group is None:
            return
        members = _ten_bars(bars, group)
        forces = dict(zip(members, np.abs(_forces(members, lengths))))
        new_bars = [bars[point][corner] for corner in set(group[:4]) - used]
        yield Figure(VOLUME, group, members, cut=max(new_bars, key=forces.__getitem__))
        used.update(group[:4])


def _full_groups(point: int, earlier: list[int], bars: Bars, lengths: np.ndarray) -> list[tuple[int, ...]]:
    """Four earlier points and then the point, with all ten bars and no flat tetrahedron; the fullest first."""
    groups: list[tuple[int, ...]] = [
        (*four, point)
        for four in itertools.combinations(earlier[:MOST_CORNERS], 4)
        if all(other in bars[one] for one, other in itertools.combinations(four, 2))
    ]
    if not groups:
        return []
    full = fullness(lengths[np.array([_ten_bars(bars, group) for group in groups])])
    return [groups[index] for index in np.argsort(-full) if full[index] > FLAT]


def named_figures(bars: Bars, lengths: np.ndarray, named: Sequence[Sequence[int]]) -> Iterator[Figure]:
    """Gauss elimination finds a cut for each, or shows that it follows from the earlier ones."""
    reduced_by_cut: dict[int, np.ndarray] = {}
    for number, points in enumerate(named, 1):
        if not _is_a_figure(points, bars, lengths):
            raise TrigpointError(
                tr(
                    "Figure {number} needs five different points with all ten distances, and no four of them in a plane. Name another.",
                    number=number,
                )
            )
        members = _ten_bars(bars, points)
        forces = np.zeros(len(lengths))
        forces[list(members)] = _forces(members, lengths)
        forces /= np.abs(forces).max()
        for cut, earlier in reduced_by_cut.items():
            forces -= earlier * forces[cut] / earlier[cut]
        cut = members[int(np.abs(forces[list(members)]).argmax())]
        if abs(forces[cut]) < DEPENDENT:
            raise TrigpointError(tr("Figure {number} follows from the ones before it. Name another.", number=number))
        reduced_by_cut[cut] = forces
        yield Figure(VOLUME, tuple(points), members, cut)


def _is_a_figure(points: Sequence[int], bars: Bars, lengths: np.ndarray) -> bool:
    if len(points) != 5 or len(set(points)) != 5:
        return False
    if not all(other in bars[one] for one, other in itertools.combinations(points, 2)):
        return False
    return bool(fullness(lengths[np.array([_ten_bars(bars, points)])])[0] > IN_A_PLANE)


def _ten_bars(bars: Bars, points: Sequence[int]) -> tuple[int, ...]:
    return tuple(bars[points[one]][points[other]] for one, other in EDGES)


def _forces(ten_bars: tuple[int, ...], lengths: np.ndarray) -> np.ndarray:
    return volume_condition(lengths[np.array([ten_bars])]).derivatives[0]
