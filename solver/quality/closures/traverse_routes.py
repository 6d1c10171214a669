"""Which routes through a network are its traverses.

The nodes are bundles of sights and not points, so a route passes a station only where its angle was measured.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from .reduction import Leg
from .routes import Edge, Parts, Route, booked_forwards, closing_routes, neighbours_of, shortest_route
from .stations import Station


class TraverseGraph:
    """Edge numbers are those of the `legs`."""

    def __init__(self, legs: Sequence[Leg], stations: Mapping[int, Station], control: Collection[int]) -> None:
        self._legs = legs
        self._stations = stations
        self.point_of: list[int] = []
        self.oriented: set[int] = set()
        self._nodes: dict[tuple[int, int], int] = {}
        self._edges = [Edge(self._node(leg.start, leg.end), self._node(leg.end, leg.start), leg.ground) for leg in legs]
        self._control = {node for node, point in enumerate(self.point_of) if point in control}

    def _node(self, point: int, target: int) -> int:
        station = self._stations[point]
        node = self._nodes.setdefault((point, station.bundle(target)), len(self._nodes))
        if node == len(self.point_of):
            self.point_of.append(point)
            if station.is_oriented(target):
                self.oriented.add(node)
        return node

    def traverses(self) -> list[Route]:
        """The best checked first; each later one checks something more. A single leg is no traverse."""
        routes = closing_routes(self._edges, self._control & self.oriented)
        routes += self._to_unoriented_control(routes)
        routes += self._between_azimuths(routes)
        routes += self._lacking_one_angle(routes)
        return [self._as_measured(route) for route in routes if len(route.edges) > 1]

    def _between_azimuths(self, earlier: Sequence[Route]) -> list[Route]:
        """These carry a bearing to an azimuth, where no place is known."""
        if self.oriented <= self._control:
            return []
        closed = {edge for route in earlier for edge in self._closed_in_angle(route)}
        return [route for route in closing_routes(self._edges, self.oriented) if not closed.issuperset(route.edges)]

    def _closed_in_angle(self, route: Route) -> list[int]:
        """The edges whose bearings the route checks."""
        if route.is_loop:
            return route.edges
        oriented = [place for place, node in enumerate(route.nodes) if node in self.oriented]
        return route.edges[oriented[0] : oriented[-1]] if oriented else []

    def _to_unoriented_control(self, earlier: Sequence[Route]) -> list[Route]:
        """The shortest that tie in all control which is not tied yet."""
        if self._control <= self.oriented:
            return []
        tied = Parts()
        for route in earlier:
            tied.join(route.nodes[0], route.nodes[-1])
        routes = closing_routes(self._edges, self._control)
        return [route for route in routes if not route.is_loop and tied.join(route.nodes[0], route.nodes[-1])]

    def _lacking_one_angle(self, earlier: Sequence[Route]) -> list[Route]:
        """Loops that come back to a station without a closing angle, where they check a leg that nothing else does."""
        closed = {edge for route in earlier if self.has_span(route) for edge in route.edges}
        neighbours = neighbours_of(self._edges)
        routes = []
        for start, end in self._bundles_of_one_station():
            if closed.issuperset(neighbours[start]) and closed.issuperset(neighbours[end]):
                continue
            route = shortest_route(self._edges, neighbours, start, end)
            if route is not None and not closed.issuperset(route.edges):
                closed.update(route.edges)
                routes.append(route)
        return routes

    def _bundles_of_one_station(self) -> Iterator[tuple[int, int]]:
        """The pairs that some route joins."""
        parts = Parts()
        for start, end, _ in self._edges:
            parts.join(start, end)
        bundles: dict[tuple[int, int], list[int]] = defaultdict(list)
        for node, point in enumerate(self.point_of):
            earlier = bundles[point, parts.root(node)]
            yield from ((other, node) for other in earlier)
            earlier.append(node)

    def has_span(self, route: Route) -> bool:
        """Whether it is known where its end lies from its start."""
        start, end = route.nodes[0], route.nodes[-1]
        return self.point_of[start] == self.point_of[end] or {start, end} <= self._control

    def _as_measured(self, route: Route) -> Route:
        """From its oriented end, else in the direction of its angles, else of its distances, else of its booking."""
        if route.is_loop:
            nodes = route.nodes[:-1]
            start = min(nodes, key=lambda node: (node not in self._control, node not in self.oriented, node))
            route = route.starting_at(nodes.index(start))
        points = [self.point_of[node] for node in route.nodes]
        legs = [self._legs[edge] for edge in route.edges]
        corners = zip(points, points[1:], points[2:])
        forwards = (
            (route.nodes[0] in self.oriented) - (route.nodes[-1] in self.oriented)
            or sum(self._stations[point].turned_forwards(back, fore) for back, point, fore in corners)
            or sum(leg.forwards if leg.start == point else -leg.forwards for point, leg in zip(points, legs))
            or booked_forwards(route.edges)
        )
        return route if forwards >= 0 else route.reversed()
