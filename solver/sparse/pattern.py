"""The structure of the Cholesky factor: found once, then refilled with values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import distinct, ranges
from ..progress import checkpoint
from .graph import simple_edges
from .ordering import dissect

LEAF_UNKNOWNS = 64  # in smaller fronts, Python's own work would outweigh the arithmetic that they save
LEAST_LEAF_NODES = 4  # keeps a leaf worth its overhead where each node has many unknowns
FRONTS_BETWEEN_CHECKS = 512  # finding one front's boundary is too quick to give Cancel a turn after each


class Front(NamedTuple):
    """A dense block of unknowns `start:stop` (in elimination order) and the later rows that it reaches.

    `parent` is the front that takes its update, or -1. `offset` is where its values begin in the storage.
    """

    start: int
    stop: int
    boundary: np.ndarray
    parent: int
    place_in_parent: np.ndarray
    offset: int


class _OrderedNodes(NamedTuple):
    """The nodes, numbered by their place in the elimination order."""

    of_unknown: np.ndarray
    front_starts: np.ndarray
    edges: np.ndarray


class _Tree(NamedTuple):
    """For each front: the later nodes that it reaches, and the front that takes its update."""

    boundaries: list[np.ndarray]
    parents: list[int]


class Pattern:
    """Where each entry of a symmetric matrix, of its factor and of its selected inverse is stored.

    Unknowns belong to nodes, and two unknowns may be coupled if their nodes are equal or share an edge.
    Unknowns of node -1 may be coupled to all. The index `size` stands for "no unknown" and has a spare slot.
    """

    def __init__(self, node_of: np.ndarray, edges: np.ndarray, coordinates: np.ndarray) -> None:
        self.size = len(node_of)
        nodes = _order_nodes(node_of, edges, coordinates)
        self.order = np.argsort(nodes.of_unknown, kind="stable")
        self.place = np.append(np.argsort(self.order), self.size)
        tree = _elimination_tree(nodes.front_starts, nodes.edges)

        # From nodes to their unknowns.
        widths = np.bincount(nodes.of_unknown)
        first_unknown = _running_starts(widths)
        self._starts = first_unknown[nodes.front_starts]
        self._own = np.diff(self._starts)
        fronts = np.arange(len(self._own), dtype=np.int64)  # the keys are products of these
        self._front_of = np.repeat(fronts, self._own)

        # The boundary rows of all fronts, joined.
        boundary_nodes = np.concatenate([np.zeros(0, np.int64), *tree.boundaries])
        front_of_node = np.repeat(fronts, [len(boundary) for boundary in tree.boundaries])
        rows = ranges(first_unknown[boundary_nodes], widths[boundary_nodes])
        front_of_row = np.repeat(front_of_node, widths[boundary_nodes])
        boundary_sizes = np.bincount(front_of_row, minlength=len(fronts))
        self._row_starts = _running_starts(boundary_sizes)
        self._keys = front_of_row * self.size + rows

        front_sizes = self._own + boundary_sizes
        self._offsets = _running_starts(self._own * front_sizes)
        self.storage = int(self._offsets[-1]) + 1
        self.largest_front = int(front_sizes.max(initial=0))
        self.fronts = self._list_fronts(tree.parents, rows, front_of_row)

    def _list_fronts(self, parents: list[int], rows: np.ndarray, front_of_row: np.ndarray) -> list[Front]:
        in_parent = self._local_rows(np.array(parents, np.int64)[front_of_row], rows)
        starts, row_starts, offsets = self._starts.tolist(), self._row_starts.tolist(), self._offsets.tolist()
        fronts = []
        for index, parent in enumerate(parents):
            span = slice(row_starts[index], row_starts[index + 1])
            fronts.append(Front(starts[index], starts[index + 1], rows[span], parent, in_parent[span], offsets[index]))
        return fronts

    def _local_rows(self, front: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Where each row of the matrix lies in its front: among the own rows, or after them in the boundary."""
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
        slots = np.full(len(row), self.storage - 1, np.int64)
        local = self._local_rows(front, row[real])
        slots[real] = self._offsets[front] + local * self._own[front] + column - self._starts[front]
        return slots


def _running_starts(sizes: np.ndarray) -> np.ndarray:
    """Where pieces of these sizes start when joined, with the end as last entry."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def _order_nodes(node_of: np.ndarray, edges: np.ndarray, coordinates: np.ndarray) -> _OrderedNodes:
    """Nodes without unknowns drop out. Node -1 comes last, as a front of its own that all others reach."""
    present = distinct(node_of[node_of >= 0])
    count = len(present)
    renumbered = np.full(len(coordinates) + 1, -1)
    renumbered[present] = np.arange(count)
    edges = renumbered[edges]
    edges = simple_edges(count, edges[:, (edges[0] >= 0) & (edges[1] >= 0)])
    leaf_size = max(LEAST_LEAF_NODES, round(LEAF_UNKNOWNS * count / max(len(node_of), 1)))
    order, starts = dissect(coordinates[present], edges, leaf_size)
    place = np.append(np.argsort(order), count)
    edges = place[edges]
    if (node_of < 0).any():
        edges = np.concatenate([edges, [starts[:-1], np.full(len(starts) - 1, count)]], axis=1)
        starts = np.append(starts, count + 1)
    return _OrderedNodes(place[renumbered[node_of]], starts, edges)


def _elimination_tree(starts: np.ndarray, edges: np.ndarray) -> _Tree:
    """A front reaches the later ends of its edges, and all that its children reach. The first is in its parent."""
    count = len(starts) - 1
    front_of = np.repeat(np.arange(count), np.diff(starts))
    earlier_front = front_of[edges.min(axis=0)]
    later_node = edges.max(axis=0)
    order = np.argsort(earlier_front, kind="stable")
    cuts = np.searchsorted(earlier_front[order], np.arange(1, count))
    reached = [[by_edges] for by_edges in np.split(later_node[order], cuts)]
    tree = _Tree([], [])
    for index, stop in enumerate(starts[1:].tolist()):
        if index % FRONTS_BETWEEN_CHECKS == 0:
            checkpoint()
        nodes = np.concatenate(reached[index])
        boundary = distinct(nodes[nodes >= stop])
        parent = -1
        if len(boundary):
            parent = int(front_of[boundary[0]])
            reached[parent].append(boundary)
        tree.boundaries.append(boundary)
        tree.parents.append(parent)
    return tree
