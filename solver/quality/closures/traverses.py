"""From a network's rows to its traverses and their closures."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...adjustment.model import POSITION
from ...arrays import pair_keys
from ...network.model import AZIMUTHS, HEADINGS, LENGTH, Kind
from ...progress import checkpoint
from .closure import TRAVERSE, Closure
from .extent import searched_points
from .measured import Measured, cancels, combined
from .reduction import Leg, Reduction
from .routes import Route
from .stations import Place, Station, stations_of
from .survey import Survey
from .traverse import Bearing, Traverse
from .traverse_routes import TraverseGraph


def traverse_closures(survey: Survey) -> tuple[list[tuple[Closure, Traverse]], bool]:
    """And whether only a part of the network was searched."""
    observations = survey.network.observations
    headings, lengths = survey.rows_of(*HEADINGS), survey.rows_of(*LENGTH)
    if not len(headings) or not len(lengths):
        return [], False
    is_control = survey.is_control(POSITION)
    may_be_on_route = is_control.copy()  # a side shot cannot
    may_be_on_route[observations.station[headings]] = True
    may_be_on_route[observations.target[survey.rows_of(*AZIMUTHS)]] = True
    pairs = observations.ends[:2, lengths]
    pairs = pairs[:, may_be_on_route[pairs].all(axis=0)]
    searched = searched_points(pairs, is_control) & may_be_on_route
    checkpoint()

    along_legs = survey.rows_of(*LENGTH, Kind.ZENITH)
    along_legs = along_legs[searched[observations.ends[:2, along_legs]].all(axis=0)]
    headings = _joining_sights(survey, headings, searched, may_be_on_route)
    reduction = Reduction(survey)
    known = survey.known_places(np.unique(observations.ends[:, np.concatenate([headings, along_legs])]))
    stations = stations_of(observations, reduction.headings(headings), known)
    closures = list(_Traverses(survey, reduction.legs(along_legs), stations, known).closures())
    return closures, not searched[pairs].all()


def _joining_sights(survey: Survey, rows: np.ndarray, searched: np.ndarray, may_be_on_route: np.ndarray) -> np.ndarray:
    """The headings at the searched stations, without side shots. A mark that is sighted twice may join two angles."""
    observations = survey.network.observations
    is_azimuth = observations.are(*AZIMUTHS)[rows]
    rows = rows[searched[observations.station[rows]] | (is_azimuth & searched[observations.target[rows]])]
    station, target, backsight = observations.ends[:, rows]
    sights = np.concatenate([pair_keys(station, target), pair_keys(station, backsight)])
    _, sight, times = np.unique(sights, return_inverse=True, return_counts=True)
    is_useful = may_be_on_route[np.concatenate([target, backsight])] | (times[sight] > 1)
    return rows[is_useful.reshape(2, -1).all(axis=0)]


class _Traverses:
    def __init__(
        self, survey: Survey, legs: Sequence[Leg], stations: Mapping[int, Station], known: Mapping[int, Place]
    ) -> None:
        self._survey = survey
        self._legs = legs
        self._stations = stations
        self._known = known
        self._graph = TraverseGraph(legs, stations, known)

    def closures(self) -> Iterator[tuple[Closure, Traverse]]:
        routes = self._graph.traverses()
        if not routes:
            return
        ends = [self._graph.point_of[route.nodes[-1]] for route in routes]
        for route, grid_north in zip(routes, self._survey.grid_north(self._survey.positions[ends]).tolist()):
            checkpoint()
            traverse = self._traverse(route)
            if traverse.closing or traverse.has_span:
                yield self._closure(route, traverse, grid_north if math.isfinite(grid_north) else 0.0), traverse

    def _traverse(self, route: Route) -> Traverse:
        points = [self._graph.point_of[node] for node in route.nodes]
        turns = [self._stations[point].angle(back, fore) for back, point, fore in zip(points, points[1:], points[2:])]
        lengths = [self._legs[edge].length for edge in route.edges]
        oriented = [place for place, node in enumerate(route.nodes) if node in self._graph.oriented]
        opening = closing = None
        if oriented:
            opening = self._bearing(points, oriented[0], min(oriented[0], len(lengths) - 1))
        elif points[0] == points[-1]:
            opening = Bearing(0, 0, Measured(self._rough_bearing(points, turns, lengths)))
        if opening and route.is_loop:
            opening, closing = self._round_the_loop(points, turns, opening)
        elif len(oriented) > 1:
            closing = self._bearing(points, oriented[-1], oriented[-1] - 1)
        if opening and closing and not _checks_angles(opening, turns, closing):
            closing = None
        return Traverse(points, turns, lengths, opening, closing, self._span(route), self._survey.network.correlations)

    def _bearing(self, points: Sequence[int], station: int, leg: int) -> Bearing:
        """Of a leg, in the route's direction, from the station at either of its ends."""
        if station == leg:
            return Bearing(leg, station, self._stations[points[station]].bearing(points[leg + 1]))
        return Bearing(leg, station, self._stations[points[station]].bearing(points[leg]).shifted(math.pi))

    def _round_the_loop(
        self, points: Sequence[int], turns: Sequence[Measured], known: Bearing
    ) -> tuple[Bearing, Bearing]:
        """A loop closes on its own first bearing. An error of that would only turn it, so it counts as exact."""
        first = Measured(known.value.value - sum(turn.value - math.pi for turn in turns[: known.leg]))
        at_start = self._stations[points[0]].angle(points[-2], points[1])
        return Bearing(0, 0, first), Bearing(len(turns), 0, first.minus(at_start).shifted(math.pi))

    def _rough_bearing(self, points: Sequence[int], turns: Sequence[Measured], lengths: Sequence[Measured]) -> float:
        """Of the first leg of a loop without orientation: that which lays it best on the rough positions."""
        turned = np.cumsum([0, *(turn.value - math.pi for turn in turns)])
        legs = np.array([length.value for length in lengths]) * np.exp(1j * turned)
        rough = np.diff([self._survey.rough_place(point) for point in points])
        return cmath.phase(np.nansum(rough * legs.conj()))

    def _span(self, route: Route) -> Place | None:
        start, end = (self._graph.point_of[node] for node in (route.nodes[0], route.nodes[-1]))
        if start == end:
            return Measured(0.0), Measured(0.0)
        if not self._graph.has_span(route):
            return None
        north, east = (last.minus(first) for first, last in zip(self._known[start], self._known[end]))
        return north, east

    def _closure(self, route: Route, traverse: Traverse, grid_north: float) -> Closure:
        closed = traverse.close(traverse.values)
        on_grid = closed.linear * cmath.exp(-1j * grid_north)
        variances = np.diag(closed.covariance).tolist()
        sd_angular = math.sqrt(variances.pop(0)) if traverse.closing else math.nan
        return Closure(
            TRAVERSE,
            tuple(traverse.points),
            tuple(traverse.propagation.rows.tolist()),
            length=sum(self._legs[edge].ground for edge in route.edges),
            test_value=math.sqrt(closed.squares),
            dof=len(closed.tested),
            angles=traverse.angle_count,
            angular=closed.angular,
            east=on_grid.imag,
            north=on_grid.real,
            sd_angular=sd_angular,
            sd_linear=math.sqrt(sum(variances)) if variances else math.nan,
        )


def _checks_angles(opening: Bearing, turns: Sequence[Measured], closing: Bearing) -> bool:
    """Not where both bearings come from one azimuth, or where each leg has its own."""
    parts = [opening.value, *turns[opening.leg : closing.leg], closing.value.times(-1)]
    total = combined(parts, [1] * len(parts))
    return opening.leg <= closing.leg and total.angles > 0 and not cancels(parts, total)
