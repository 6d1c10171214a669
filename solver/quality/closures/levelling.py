"""Level loops, and lines from one benchmark to another."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...adjustment.model import HEIGHT
from ...network.instrument import SHORTEST_SIGHT, UNKNOWN_LINE
from ...network.model import Kind
from ...progress import checkpoint
from .closure import EXACT, LEVELLING, Closure
from .extent import MOST_FIGURES, searched_points
from .measured import Measured, Propagation, mean
from .routes import Edge, Route, booked_forwards, closing_routes
from .survey import Survey

TIE_BREAK = 1e-6  # metres of length for a metre of rise: of two equally long routes, names must not decide


class _Section(NamedTuple):
    """All that was levelled between two points. Both `there` and `back` are rises from `start` to `end`."""

    start: int
    end: int
    there: list[Measured]
    back: list[Measured]
    length: float

    @property
    def rise(self) -> Measured:
        return mean(self.there + self.back)

    @property
    def edge(self) -> Edge:
        length = self.length if math.isfinite(self.length) else UNKNOWN_LINE
        return Edge(self.start, self.end, length + TIE_BREAK * abs(self.rise.value))


def level_closures(survey: Survey) -> tuple[list[Closure], bool]:
    """And whether only a part of the network was searched."""
    rows = survey.rows_of(Kind.HEIGHT_DIFFERENCE)
    if not len(rows):
        return [], False
    ends = survey.network.observations.take(rows).ends[:2]
    within = searched_points(ends, survey.is_control(HEIGHT))[ends].all(axis=0)
    sections = list(_sections(survey, rows[within]))
    known = survey.known_heights(np.unique(ends[:, within]))
    routes = closing_routes([each.edge for each in sections], known)
    closures = [_close(survey, _as_levelled(route, sections), sections, known) for route in routes]
    closed = {section for route in routes for section in route.edges}
    double_runs = [each for number, each in enumerate(sections) if each.back and number not in closed]
    closures += [_there_and_back(survey, each) for each in double_runs[:MOST_FIGURES]]
    return closures, not within.all() or len(double_runs) > MOST_FIGURES


def _sections(survey: Survey, rows: np.ndarray) -> Iterator[_Section]:
    """Each in the direction of its first row."""
    observations = survey.network.observations
    rises = survey.measured(rows)
    by_ends: dict[tuple[int, int], list[int]] = defaultdict(list)
    for row in rises:
        by_ends[int(observations.station[row]), int(observations.target[row])].append(row)
    for (start, end), there in by_ends.items():
        checkpoint()
        back = by_ends.get((end, start), [])
        if start != end and not (back and back[0] < there[0]):
            length = _length(observations.line_length[there + back].tolist(), survey, start, end)
            yield _Section(start, end, [rises[row] for row in there], [rises[row].times(-1) for row in back], length)


def _length(booked: list[float], survey: Survey, start: int, end: int) -> float:
    """Of one run: as booked, else in a straight line, else unknown."""
    booked = [each for each in booked if each > 0]
    if booked:
        return sum(booked) / len(booked)
    straight = abs(survey.rough_place(end) - survey.rough_place(start))
    return straight if straight > SHORTEST_SIGHT else math.nan


def _as_levelled(route: Route, sections: Sequence[_Section]) -> Route:
    """In the direction in which most of it was levelled, or else booked."""
    forwards = 0
    for point, number in zip(route.nodes, route.edges):
        section = sections[number]
        forwards += (len(section.there) - len(section.back)) * (1 if section.start == point else -1)
    forwards = forwards or booked_forwards(route.edges)
    return route if forwards >= 0 else route.reversed()


def _close(survey: Survey, route: Route, sections: Sequence[_Section], known: Mapping[int, Measured]) -> Closure:
    checkpoint()
    along = [sections[number] for number in route.edges]
    parts = [section.rise.times(1 if section.start == point else -1) for point, section in zip(route.nodes, along)]
    if not route.is_loop:
        parts.append(known[route.nodes[0]].minus(known[route.nodes[-1]]))
    return _closure(survey, route.nodes, parts, sum(section.length for section in along))


def _there_and_back(survey: Survey, section: _Section) -> Closure:
    parts = [mean(section.there), mean(section.back).times(-1)]
    return _closure(survey, [section.start, section.end, section.start], parts, 2 * section.length)


def _closure(survey: Survey, points: Sequence[int], parts: Sequence[Measured], length: float) -> Closure:
    height = math.fsum(part.value for part in parts)
    propagation = Propagation(parts, survey.network.correlations)
    sd = math.sqrt(propagation.covariance(np.ones((1, len(parts))))[0, 0] + EXACT**2)
    rows = tuple(propagation.rows.tolist())
    return Closure(LEVELLING, tuple(points), rows, length, abs(height) / sd, 1, height=height, sd_height=sd)
