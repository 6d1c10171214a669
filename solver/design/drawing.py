"""What a sight that is drawn on the map measures, and how a standard figure joins a plan."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..language import mark
from ..network.model import Kind, Network, Observations

SAME_PLACE = 0.001  # metres; a figure's point that lies on a point of the plan is that point


class Measure(NamedTuple):
    """The types that are measured from the station, and from the target back to it."""

    title: str
    forth: tuple[Kind, ...]
    back: tuple[Kind, ...] = ()

    @property
    def clicks(self) -> int:
        return 3 if Kind.ANGLE in self.forth else 2

    def observations(self, points: Sequence[int]) -> Observations:
        """`points` are the station and the target, after the backsight if there is an angle."""
        station, target = points[-2:]
        rows = [(kind, station, target, points[0] if kind == Kind.ANGLE else -1) for kind in self.forth]
        rows += [(kind, target, station, -1) for kind in self.back]
        kinds, stations, targets, backsights = zip(*sorted(rows, key=lambda row: row[0] != Kind.DIRECTION))
        return Observations.build(kinds, stations, targets, backsight=backsights)


_IN_SPACE = (Kind.DIRECTION, Kind.ZENITH)
# The first three have the keys of the optimiser's own choices.
MEASURES = {
    "both": Measure(mark("Direction and distance"), (Kind.DIRECTION, Kind.DISTANCE), (Kind.DIRECTION,)),
    "distance": Measure(mark("Distance"), (Kind.DISTANCE,)),
    "direction": Measure(mark("Direction"), (Kind.DIRECTION,), (Kind.DIRECTION,)),
    "angle": Measure(mark("Angle (three clicks)"), (Kind.ANGLE,)),
    "zenith": Measure(mark("Zenith angle"), (Kind.ZENITH,)),
    "total_station": Measure(
        mark("Direction, zenith angle and slope distance"), (*_IN_SPACE, Kind.SLOPE_DISTANCE), _IN_SPACE
    ),
    "levelling": Measure(mark("Levelled height difference"), (Kind.HEIGHT_DIFFERENCE,)),
}


def joined_to(figure: Network, plan: Network, metres: float) -> tuple[Network, np.ndarray]:
    """The figure with ids that suit the plan, and which of its points are new there. `metres` is a coordinate's unit."""
    taken = set(plan.points.ids)
    suffixes = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    suffix = next(each for each in suffixes if taken.isdisjoint(name + each for name in figure.points.ids))
    ids = figure.points.ids + suffix
    is_new = np.ones(len(ids), bool)
    for point, place in enumerate(figure.points.coordinates[:, :2]):
        gaps = np.nan_to_num(np.hypot(*(plan.points.coordinates[:, :2] - place).T), nan=np.inf) * metres
        if len(gaps) and gaps.min() <= SAME_PLACE:
            ids[point], is_new[point] = plan.points.ids[gaps.argmin()], False
    return figure.with_points(ids=ids), is_new
