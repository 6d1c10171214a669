"""Nested dissection (George 1973), one level of all domains at a time.

A domain is a set of nodes that is still to be ordered. A separator cuts it into two halves that share no edge, and is
eliminated after both. Each separator, and each domain that is small enough, becomes one front of the factor.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import distinct
from ..progress import checkpoint
from .graph import Adjacency, components

HUB_RATIO = 4  # an end with this many times the cut edges of the other is a hub, and covers them all at once
COVERS_AN_AXIS = 3  # the lower ends of the cut edges, the upper ends, and the ends nearer the cut


class Ordering(NamedTuple):
    """The nodes in elimination order, and where in it each front starts (with the end as last entry)."""

    order: np.ndarray
    starts: np.ndarray


class _Bisection(NamedTuple):
    in_upper_half: np.ndarray  # for each node
    separator: np.ndarray  # the nodes of all domains' separators
    axis: np.ndarray  # for each domain, the axis that it was cut across


def dissect(coordinates: np.ndarray, edges: np.ndarray, leaf_size: int) -> Ordering:
    """`coordinates` has two columns. Where any are NaN, the graph's own levels stand in for them all."""
    count = len(coordinates)
    if count <= leaf_size:
        return Ordering(np.arange(count), np.array([0, count] if count else [0]))
    ranks = _ranks(coordinates, edges)
    domain = np.zeros(count, np.int64)  # the halves of domain d are 2d and 2d + 1 of the next level
    level = np.full(count, -1)  # at which each node joined a front
    along_cut = np.zeros(count, np.int64)
    active = np.arange(count)
    depth = 0
    while True:
        checkpoint()
        in_leaf = np.bincount(domain[active])[domain[active]] <= leaf_size
        level[active[in_leaf]] = depth
        active = active[~in_leaf]
        if not len(active):
            break
        edges = edges[:, (level[edges[0]] < 0) & (level[edges[1]] < 0)]
        in_upper_half, separator, axis = _bisect(active, domain, ranks, edges)
        level[separator] = depth
        # Sorted along the cut, a separator reaches its neighbours as a few contiguous runs.
        other_axis = (axis[domain[separator]] + 1) % len(ranks)
        along_cut[separator] = ranks[other_axis, separator]
        active = active[level[active] < 0]
        domain[active] = 2 * domain[active] + in_upper_half[active]
        depth += 1
    return _halves_before_separators(domain, depth - level, along_cut, depth)


def _ranks(coordinates: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(axis, node): each node's place along each axis that a domain may be cut across."""
    count = len(coordinates)
    axes = list(coordinates.T) if np.isfinite(coordinates).all() else _level_axes(count, edges)
    ranks = np.empty((len(axes), count), np.int64)
    for rank, axis in zip(ranks, axes):
        rank[np.argsort(axis, kind="stable")] = np.arange(count)
    return ranks


def _halves_before_separators(domain: np.ndarray, height: np.ndarray, along_cut: np.ndarray, depth: int) -> Ordering:
    """Sort the fronts by where their domain ends on the deepest level, and then by their `height` above that level."""
    domain_end = (domain + 1) << height
    front = domain_end * (depth + 1) + height
    order = np.lexsort((along_cut, front))
    changes = np.flatnonzero(np.diff(front[order])) + 1
    return Ordering(order, np.concatenate([[0], changes, [len(order)]]))


def _bisect(active: np.ndarray, domain: np.ndarray, ranks: np.ndarray, edges: np.ndarray) -> _Bisection:
    """Halve every domain on the axis, and with the cover of the cut edges, that needs the fewest nodes."""
    count = len(domain)
    sizes = np.bincount(domain[active])
    middle = np.cumsum(sizes) - sizes + sizes // 2
    above_middle = np.zeros((len(ranks), count), bool)
    covers = []
    for axis, rank in enumerate(ranks):
        ordered = active[np.argsort(domain[active] * count + rank[active])]
        from_middle = np.zeros(count)
        from_middle[ordered] = np.arange(len(ordered)) - middle[domain[ordered]] + 0.5
        above_middle[axis] = from_middle > 0
        covers += _covers(edges, above_middle[axis], from_middle)
    best = np.argmin([np.bincount(domain[cover], minlength=len(sizes)) for cover in covers], axis=0)
    separator = np.concatenate([cover[best[domain[cover]] == index] for index, cover in enumerate(covers)])
    best_axis = best // COVERS_AN_AXIS
    in_upper_half = np.zeros(count, bool)
    in_upper_half[active] = above_middle[best_axis[domain[active]], active]
    return _Bisection(in_upper_half, separator, best_axis)


def _covers(edges: np.ndarray, above_middle: np.ndarray, from_middle: np.ndarray) -> list[np.ndarray]:
    """`COVERS_AN_AXIS` sets of nodes, each of which has an end of every edge across the middle."""
    cut = edges[:, above_middle[edges[0]] != above_middle[edges[1]]]
    lower, upper = np.where(above_middle[cut[0]], cut[::-1], cut)
    degree = np.bincount(cut.ravel(), minlength=len(above_middle))
    lower_is_hub = degree[lower] >= HUB_RATIO * degree[upper]
    upper_is_hub = degree[upper] >= HUB_RATIO * degree[lower]
    upper_is_nearer = from_middle[upper] < -from_middle[lower]
    covers = []
    for prefer_upper in (False, True, upper_is_nearer):
        take_upper = (prefer_upper | upper_is_hub) & ~lower_is_hub
        covers.append(distinct(np.where(take_upper, upper, lower)))
    return covers


def _level_axes(count: int, edges: np.ndarray) -> list[np.ndarray]:
    """Two level structures across each other, which suit meshes, and a depth-first order, which suits trees."""
    part = components(count, edges)
    adjacency = Adjacency(count, edges)

    def highest(score: np.ndarray) -> np.ndarray:
        """The node with the highest score in each connected part."""
        order = np.lexsort((score, part))
        return order[np.append(np.diff(part[order]) != 0, True)]

    roots = distinct(part)
    from_one_end = adjacency.levels(highest(adjacency.levels(roots)))
    from_other_end = adjacency.levels(highest(from_one_end))
    halfway = np.abs(from_one_end - from_other_end) <= 1
    from_halfway = adjacency.levels(highest(halfway))
    across = adjacency.levels(highest(np.where(halfway, from_halfway, -1)))
    part_offset = part * 4.0 * count  # wider than any axis, so that the parts lie one after another
    return [part_offset + axis for axis in (from_one_end - from_other_end, across, adjacency.depth_first(roots))]
