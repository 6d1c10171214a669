"""The part of a network in which closures are sought. A large mesh has a figure for each few points."""

from __future__ import annotations

import numpy as np

from ...sparse.graph import Adjacency, components, simple_edges

MOST_FIGURES = 500  # of each kind: more than anyone reads, and the adjustment tests all observations anyway


def searched_points(pairs: np.ndarray, is_control: np.ndarray) -> np.ndarray:
    """A mask: all points, or those fewest steps from the control, among which the `pairs` close the most figures allowed."""
    count = len(is_control)
    edges = simple_edges(count, pairs)
    if edges.shape[1] <= MOST_FIGURES:
        return np.ones(count, bool)
    part = components(count, edges)
    first_without_control = (part == np.arange(count)) & ~np.isin(part, part[is_control])
    is_origin = is_control | first_without_control
    rank = np.empty(count, np.int64)
    order = np.argsort(Adjacency(count, edges).levels(np.flatnonzero(is_origin)), kind="stable")
    rank[order] = np.arange(count)
    # Of a point's edges to earlier ones, the first places it, and each further one closes a figure.
    to_earlier = np.bincount(rank[edges].max(axis=0), minlength=count)
    figures = np.cumsum(to_earlier - ~is_origin[order])
    return (figures <= MOST_FIGURES)[rank]
