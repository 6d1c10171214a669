"""The structure of the Cholesky factor: found once, then refilled with values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import distinct, ranges
from ..progress import checkpoint
from .graph import simple_edges
from .ordering import dissect

LEAF_UNKNOWNS = 64


class Front(NamedTuple):
    """A dense block of unknowns `start:stop` (in elimination order) and the later rows that it reaches."""

    start: int
    stop: int
    boundary: np.ndarray
    parent: int
    place_in_parent: np.ndarray
    offset: int


class Pattern:
    """Where each entry of a symmetric matrix, of its factor and of its selected inverse is stored.

    Unknowns belong to nodes, and two unknowns may be coupled if their nodes are equal or share an edge.
    Unknowns of node -1 may be coupled to all. The index `size` stands for "no unknown" and has a spare slot.
    """

    def __init__(self, node_of: np.ndarray, edges: np.ndarray, coordinates: np.ndarray) -> None:
        self.size = len(node_of)
        node_place, node_starts, edges = _order_nodes(node_of, edges, coordinates)
        self.order = np.argsort(node_place, kind="stable")
        self.place = np.append(np.argsort(self.order), self.size)
        widths = np.bincount(node_place)
        first_unknown = np.concatenate([[0], np.cumsum(widths)])
        boundaries, parents = _boundaries(node_starts, edges)

        starts = first_unknown[node_starts]
        own = np.diff(starts)
        nodes = np.concatenate([np.zeros(0, np.int64), *boundaries])
        rows = ranges(first_unknown[nodes], widths[nodes])
        front_of_row = np.repeat(np.repeat(np.arange(len(own)), [len(each) for each in boundaries]), widths[nodes])
        reach = np.bincount(front_of_row, minlength=len(own))
        row_starts = np.concatenate([[0], np.cumsum(reach)])
        offsets = np.concatenate([[0], np.cumsum(own * (own + reach))])

        self.storage = int(offsets[-1]) + 1
        self.largest_front = int((own + reach).max(initial=0))
        self._front_of = np.repeat(np.arange(len(own)), own)
        self._keys = front_of_row * self.size + rows
        self._starts, self._own, self._row_starts, self._offsets = starts, own, row_starts, offsets
        in_parent = self._local_rows(np.array(parents, np.int64)[front_of_row], rows)
        spans = [slice(*pair) for pair in zip(row_starts[:-1].tolist(), row_starts[1:].tolist())]
        self.fronts = [
            Front(start, stop, rows[span], parent, in_parent[span], offset)
            for start, stop, span, parent, offset in zip(
                starts[:-1].tolist(), starts[1:].tolist(), spans, parents, offsets.tolist()
            )
        ]

    def _local_rows(self, front: np.ndarray, row: np.ndarray) -> np.ndarray:
        local = row - self._starts[front]
        outside = np.flatnonzero(local >= self._own[front])
        front = front[outside]
        found = np.searchsorted(self._keys, front * self.size + row[outside])
        local[outside] = found - self._row_starts[front] + self._own[front]
        return local

    def slots(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Storage positions of the entries (first, second), which must be coupled."""
        first, second = self.place[first], self.place[second]
        row = np.maximum(first, second)
        real = np.flatnonzero(row < self.size)
        column = np.minimum(first, second)[real]
        front = self._front_of[column]
        slots = np.full(len(row), self.storage - 1)
        local = self._local_rows(front, row[real])
        slots[real] = self._offsets[front] + local * self._own[front] + column - self._starts[front]
        return slots


def _order_nodes(
    node_of: np.ndarray, edges: np.ndarray, coordinates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each unknown's node as a place in the elimination order, the fronts' first nodes, and the edges."""
    present = distinct(node_of[node_of >= 0])
    count = len(present)
    compact = np.full(len(coordinates) + 1, -1)
    compact[present] = np.arange(count)
    edges = compact[edges]
    edges = simple_edges(count, edges[:, (edges[0] >= 0) & (edges[1] >= 0)])
    leaf_size = max(4, round(LEAF_UNKNOWNS * count / max(len(node_of), 1)))
    order, starts = dissect(coordinates[present], edges, leaf_size)
    place = np.append(np.argsort(order), count)
    edges = place[edges]
    if (node_of < 0).any():
        edges = np.concatenate([edges, [starts[:-1], np.full(len(starts) - 1, count)]], axis=1)
        starts = np.append(starts, count + 1)
    return place[compact[node_of]], starts, edges


def _boundaries(starts: np.ndarray, edges: np.ndarray) -> tuple[list[np.ndarray], list[int]]:
    """The later nodes that each front reaches, and the front that takes its update."""
    count = len(starts) - 1
    front_of = np.repeat(np.arange(count), np.diff(starts))
    low, high = front_of[edges.min(axis=0)], edges.max(axis=0)
    order = np.argsort(low, kind="stable")
    reached = [[own] for own in np.split(high[order], np.searchsorted(low[order], np.arange(1, count)))]
    boundaries, parents = [], []
    for index, stop in enumerate(starts[1:].tolist()):
        if not index % 512:
            checkpoint()
        nodes = np.concatenate(reached[index])
        boundary = distinct(nodes[nodes >= stop])
        parent = int(front_of[boundary[0]]) if len(boundary) else -1
        if parent >= 0:
            reached[parent].append(boundary)
        boundaries.append(boundary)
        parents.append(parent)
    return boundaries, parents
