"""Nested dissection (George 1973), one level of all domains at a time."""

from __future__ import annotations

import numpy as np

from ..arrays import distinct
from ..progress import checkpoint
from .graph import Adjacency, components

HUB_RATIO = 4


def dissect(coordinates: np.ndarray, edges: np.ndarray, leaf_size: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes in elimination order, and where in it each front starts (with the end as last entry).

    `coordinates` has two columns. Where any are NaN, the graph's own levels stand in for them all.
    """
    count = len(coordinates)
    if count <= leaf_size:
        return np.arange(count), np.array([0, count] if count else [0])
    axes = list(coordinates.T) if np.isfinite(coordinates).all() else _level_axes(count, edges)
    ranks = np.empty((len(axes), count), np.int64)
    for rank, axis in zip(ranks, axes):
        rank[np.argsort(axis, kind="stable")] = np.arange(count)

    domain, level, along = np.zeros(count, np.int64), np.full(count, -1), np.zeros(count, np.int64)
    active, depth = np.arange(count), 0
    while True:
        checkpoint()
        small = np.bincount(domain[active])[domain[active]] <= leaf_size
        level[active[small]] = depth
        active = active[~small]
        if not len(active):
            break
        edges = edges[:, (level[edges[0]] < 0) & (level[edges[1]] < 0)]
        upper, separator, axis_of = _bisect(active, domain, ranks, edges)
        level[separator] = depth
        # Sorted along the cut, a separator reaches its neighbours as a few contiguous runs.
        along[separator] = ranks[(axis_of[domain[separator]] + 1) % len(ranks), separator]
        active = active[level[active] < 0]
        domain[active] = 2 * domain[active] + upper[active]
        depth += 1
    front = ((domain + 1) << (depth - level)) * (depth + 1) + depth - level
    order = np.lexsort((along, front))
    return order, np.concatenate([[0], np.flatnonzero(np.diff(front[order])) + 1, [count]])


def _bisect(
    active: np.ndarray, domain: np.ndarray, ranks: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Halve every domain on the axis, and with the cover of the cut edges, that needs the fewest nodes."""
    count = len(domain)
    sizes = np.bincount(domain[active])
    middle = np.cumsum(sizes) - sizes + sizes // 2
    sides, covers = np.zeros((len(ranks), count), bool), []
    for side, rank in zip(sides, ranks):
        ordered = active[np.argsort(domain[active] * count + rank[active])]
        offset = np.zeros(count)
        offset[ordered] = np.arange(len(ordered)) - middle[domain[ordered]] + 0.5
        side[:] = offset > 0
        cut = edges[:, side[edges[0]] != side[edges[1]]]
        lower, upper = np.where(side[cut[0]], cut[::-1], cut)
        degree = np.bincount(cut.ravel(), minlength=count)
        lower_hub, upper_hub = degree[lower] >= HUB_RATIO * degree[upper], degree[upper] >= HUB_RATIO * degree[lower]
        for take_upper in (False, True, offset[upper] < -offset[lower]):
            covers.append(distinct(np.where((take_upper | upper_hub) & ~lower_hub, upper, lower)))
    best = np.argmin([np.bincount(domain[cover], minlength=len(sizes)) for cover in covers], axis=0)
    separator = np.concatenate([cover[best[domain[cover]] == index] for index, cover in enumerate(covers)])
    axis_of = best // 3
    upper_half = np.zeros(count, bool)
    upper_half[active] = sides[axis_of[domain[active]], active]
    return upper_half, separator, axis_of


def _level_axes(count: int, edges: np.ndarray) -> list[np.ndarray]:
    """Two level structures across each other, which suit meshes, and a depth-first order, which suits trees."""
    part, adjacency = components(count, edges), Adjacency(count, edges)

    def farthest(score: np.ndarray) -> np.ndarray:
        order = np.lexsort((score, part))
        return order[np.append(np.diff(part[order]) != 0, True)]

    roots = distinct(part)
    first = adjacency.levels(farthest(adjacency.levels(roots)))
    second = adjacency.levels(farthest(first))
    middle = np.abs(first - second) <= 1
    across = adjacency.levels(farthest(np.where(middle, adjacency.levels(farthest(middle)), -1)))
    return [part * 4.0 * count + axis for axis in (first - second, across, adjacency.depth_first(roots))]
