"""Graphs as a (2, count) array of edges."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from ..arrays import distinct, pair_keys
from ..progress import checkpoint


def simple_edges(count: int, edges: np.ndarray) -> np.ndarray:
    """Each edge once, lower node first, without loops."""
    low = np.minimum(edges[0], edges[1]).astype(np.int64)
    high = np.maximum(edges[0], edges[1])
    keys = distinct((low * count + high)[low != high])
    return np.array([keys // max(count, 1), keys % max(count, 1)])


def components(count: int, edges: np.ndarray) -> np.ndarray:
    """Label each node with the lowest node of its connected part."""
    label = np.arange(count)
    first, second = edges
    while len(first):
        # Each edge between two parts hangs the part with the higher label on the other.
        first, second = label[first], label[second]
        apart = first != second
        first, second = np.minimum(first, second)[apart], np.maximum(first, second)[apart]
        label[second] = first
        label = _followed_to_the_end(label)
    return label


def _followed_to_the_end(label: np.ndarray) -> np.ndarray:
    """Replace each label by that label's own, until none changes."""
    while True:
        followed = label[label]
        if np.array_equal(followed, label):
            return label
        label = followed


class Adjacency:
    """Neighbour lists, for the walks that cannot be done on whole arrays."""

    def __init__(self, count: int, edges: np.ndarray) -> None:
        tails = np.concatenate([edges[0], edges[1]])
        order = np.argsort(tails, kind="stable")
        self.count = count
        self._starts = np.searchsorted(tails[order], np.arange(count + 1)).tolist()
        self._heads = np.concatenate([edges[1], edges[0]])[order].tolist()

    def __getitem__(self, node: int) -> list[int]:
        return self._heads[self._starts[node] : self._starts[node + 1]]

    def levels(self, sources: np.ndarray) -> np.ndarray:
        """Steps from the nearest source; -1 where there is no path."""
        checkpoint()
        starts, heads = self._starts, self._heads
        level = [-1] * self.count
        queue = sources.tolist()
        for node in queue:
            level[node] = 0
        for node in queue:
            step = level[node] + 1
            for other in heads[starts[node] : starts[node + 1]]:
                if level[other] < 0:
                    level[other] = step
                    queue.append(other)
        return np.array(level)

    def depth_first(self, sources: np.ndarray) -> np.ndarray:
        """Each node's place in a depth-first walk."""
        checkpoint()
        place = [-1] * self.count
        stack = sources.tolist()
        visited = 0
        while stack:
            node = stack.pop()
            if place[node] < 0:
                place[node] = visited
                visited += 1
                stack += self[node]
        return np.array(place)


def shortest_path(neighbours: Mapping[int, Iterable[int]], start: int, end: int) -> list[int]:
    """The nodes from `start` to `end`; empty if there is no way."""
    towards_end = {end: end}
    queue = [end]
    for node in queue:
        if start in towards_end:
            break
        for other in neighbours.get(node, ()):
            if other not in towards_end:
                towards_end[other] = node
                queue.append(other)
    if start not in towards_end:
        return []
    path = [start]
    while path[-1] != end:
        path.append(towards_end[path[-1]])
    return path


def look_up(table: tuple[np.ndarray, np.ndarray, np.ndarray], first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The values of edges, from a table (first node, second node, value) sorted by its nodes; NaN where absent."""
    table_first, table_second, values = table
    keys = pair_keys(table_first, table_second)
    wanted = pair_keys(first, second)
    place = np.searchsorted(keys, wanted)  # may be one past the end, hence the appended entries
    found = np.append(keys, -1)[place] == wanted
    return np.where(found, np.append(values, np.nan)[place], np.nan)
