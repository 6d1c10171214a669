"""A set's pointings, gathered by the mark that they were aimed at."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field

from .poses import Pose
from .sets import turn_limit
from .setups import Pointing, Setup

ELSEWHERE = 0.5  # metres: no misclosure of a sound survey puts one mark this far from itself
SAME_LENGTH = 0.05  # metres by which two set-ups may differ on the distance between two marks


@dataclass
class Sight:
    """A set's pointings to one mark. `offset` is that of the first, and NaN where none has a distance."""

    name: str
    offset: complex
    pointings: list[Pointing] = field(default_factory=list)

    @property
    def is_measured(self) -> bool:
        return cmath.isfinite(self.offset)

    @property
    def is_backsight_record(self) -> bool:
        return self.pointings[0].from_record

    def position(self, pose: Pose) -> complex:
        return pose.position_of(self.offset)


def sights_of(setup: Setup) -> list[Sight]:
    """Of several under one id, that with most pointings comes first."""
    by_name: dict[str, list[Sight]] = {each.target: [] for each in setup.pointings}
    measured_first = sorted(setup.pointings, key=lambda each: not cmath.isfinite(each.offset))
    for pointing in measured_first:
        _sight_for(pointing, by_name[pointing.target]).pointings.append(pointing)
    return [sight for own in by_name.values() for sight in sorted(own, key=lambda each: -len(each.pointings))]


def _sight_for(pointing: Pointing, sights: list[Sight]) -> Sight:
    """One of the sights under its id, or a new one that is added to them."""
    for sight in sights:
        if _belongs(pointing, sight):
            return sight
    # Without a distance nothing shows another mark, but a backsight record is always to its own.
    if sights and not cmath.isfinite(pointing.offset) and not pointing.from_record:
        return sights[0]
    sights.append(Sight(pointing.target, pointing.offset))
    return sights[-1]


def _belongs(pointing: Pointing, sight: Sight) -> bool:
    """A pointing with the same direction or the same distance is at worst a stray of that sight."""
    first = sight.pointings[0]
    if abs(pointing.place.position - first.place.position) > ELSEWHERE and not pointing.second_face:
        return False
    same_direction = abs(math.remainder(pointing.direction - first.direction, math.tau)) <= turn_limit(pointing)
    return same_direction or abs(pointing.reach - first.reach) <= SAME_LENGTH
