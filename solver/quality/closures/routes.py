"""A set of short, independent routes that close: loops, and lines from one known node to another."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ...progress import checkpoint

_KNOWN = -1  # the one node that stands for all known ones, so that a line between two of them is a loop

Neighbours = dict[int, dict[int, int]]  # for each node: its edges, with the nodes that they lead to


class Edge(NamedTuple):
    start: int
    end: int
    length: float


class Route(NamedTuple):
    """`edges[i]` joins `nodes[i]` to the next. A loop ends with its first node."""

    nodes: list[int]
    edges: list[int]

    @property
    def is_loop(self) -> bool:
        return self.nodes[0] == self.nodes[-1]

    def reversed(self) -> Route:
        return Route(self.nodes[::-1], self.edges[::-1])

    def starting_at(self, place: int) -> Route:
        """Of a loop."""
        return Route(self.nodes[place:-1] + self.nodes[: place + 1], self.edges[place:] + self.edges[:place])


class Parts:
    """Which nodes have been joined (union–find)."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def root(self, node: int) -> int:
        parent = self._parent
        parent.setdefault(node, node)
        while parent[node] != node:
            parent[node] = parent[parent[node]]  # shorten the way for the next time
            node = parent[node]
        return node

    def join(self, one: int, other: int) -> bool:
        """False if they were joined already."""
        one, other = self.root(one), self.root(other)
        self._parent[one] = other
        return one != other


def closing_routes(edges: Sequence[Edge], known: Collection[int]) -> list[Route]:
    """As many as are independent, shortest first. None passes through a `known` node."""
    merged = [
        Edge(_KNOWN if start in known else start, _KNOWN if end in known else end, length)
        for start, end, length in edges
    ]
    runs = list(_runs_between_junctions(_without_spurs(neighbours_of(merged))))
    between = [Edge(run.nodes[0], run.nodes[-1], sum(edges[each].length for each in run.edges)) for run in runs]
    loops = _independent([*_figures_beside(between), *_full_set(between)], between)
    return [_in_order(edges, [edge for run in loop for edge in runs[run].edges], known) for loop in loops]


def neighbours_of(edges: Sequence[Edge]) -> Neighbours:
    neighbours: Neighbours = defaultdict(dict)
    for number, (start, end, _) in enumerate(edges):
        neighbours[start][number] = end
        neighbours[end][number] = start
    return neighbours


def shortest_route(
    edges: Sequence[Edge], neighbours: Neighbours, start: int, end: int, without: Collection[int] = ()
) -> Route | None:
    """Dijkstra's search, which leaves out the edges `without`."""
    checkpoint()
    came_by: dict[int, tuple[int, int]] = {}
    nearest = {end: 0.0}
    queue = [(0.0, end)]
    while queue and queue[0][1] != start:
        length, node = heapq.heappop(queue)
        if length > nearest[node]:
            continue
        for edge, other in neighbours[node].items():
            further = length + edges[edge].length
            if edge not in without and further < nearest.get(other, math.inf):
                nearest[other], came_by[other] = further, (edge, node)
                heapq.heappush(queue, (further, other))
    if not queue:
        return None
    route = Route([start], [])
    while route.nodes[-1] != end:
        edge, node = came_by[route.nodes[-1]]
        route.edges.append(edge)
        route.nodes.append(node)
    return route


def _without_spurs(neighbours: Neighbours) -> Neighbours:
    ends = list(neighbours)
    for node in ends:
        if len(neighbours[node]) == 1 and node not in neighbours[node].values():
            edge, other = neighbours[node].popitem()
            del neighbours[other][edge]
            ends.append(other)
    return neighbours


def _runs_between_junctions(neighbours: Neighbours) -> Iterator[Route]:
    """A ring without any junction is one run."""

    def is_junction(node: int) -> bool:
        return len(neighbours[node]) != 2 or node == _KNOWN

    walked: set[int] = set()
    for start in sorted(neighbours, key=is_junction, reverse=True):
        for edge, node in neighbours[start].items():
            if edge in walked:
                continue
            run = Route([start, node], [edge])
            while node != start and not is_junction(node):
                edge, node = next(each for each in neighbours[node].items() if each[0] != run.edges[-1])
                run.edges.append(edge)
                run.nodes.append(node)
            walked.update(run.edges)
            yield run


def _figures_beside(edges: Sequence[Edge]) -> Iterator[frozenset[int]]:
    """The natural figures: the shortest loop through each edge, and the shortest on its other side."""
    neighbours = neighbours_of(edges)
    for number, (start, end, _) in enumerate(edges):
        taken = {number}
        for _side in range(2):
            way_back = shortest_route(edges, neighbours, start, end, without=taken)
            if way_back is None:
                break
            taken.update(way_back.edges)
            yield frozenset([number, *way_back.edges])


def _full_set(edges: Sequence[Edge]) -> Iterator[frozenset[int]]:
    """Loops of which all others are sums. Edges are added by rising length, and each that closes a loop is followed back."""
    so_far: Neighbours = defaultdict(dict)
    parts = Parts()
    for number in sorted(range(len(edges)), key=lambda each: edges[each].length):
        start, end, _ = edges[number]
        way_back = None if parts.join(start, end) else shortest_route(edges, so_far, start, end)
        if way_back is not None:
            yield frozenset([number, *way_back.edges])
        so_far[start][number] = end
        so_far[end][number] = start


def _independent(loops: Sequence[frozenset[int]], edges: Sequence[Edge]) -> Iterator[frozenset[int]]:
    """Each loop that is not the sum of shorter ones (Horton 1987). A loop is a bit for each of its edges."""
    by_highest_bit: dict[int, int] = {}
    for loop in sorted(dict.fromkeys(loops), key=lambda loop: math.fsum(edges[each].length for each in loop)):
        bits = sum(1 << edge for edge in loop)
        while bits.bit_length() in by_highest_bit:
            bits ^= by_highest_bit[bits.bit_length()]
        if bits:
            by_highest_bit[bits.bit_length()] = bits
            yield loop


def _in_order(edges: Sequence[Edge], chosen: list[int], known: Collection[int]) -> Route:
    """The edges of one loop or line, from a known node if it has one."""
    local = neighbours_of([edges[each] for each in chosen])
    route = Route([min(local, key=lambda node: (node not in known, node))], [])
    for _ in chosen:
        edge, node = local[route.nodes[-1]].popitem()
        del local[node][edge]
        route.edges.append(chosen[edge])
        route.nodes.append(node)
    return route


def booked_forwards(first_rows: Sequence[int]) -> int:
    """Positive where the legs of a route were mostly booked in its order, negative where against it."""
    return sum(1 if earlier < later else -1 for earlier, later in zip(first_rows, first_rows[1:]))
