"""Where an instrument took itself to be, as the coordinates that it stored with its shots show."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from .setups import Pointing, Setup

# A stored position that fits this well was computed from the set-up, with any projection's scale.
SLACK, SLACK_BY_LENGTH = 0.02, 1e-3
MOVED = 1.0  # metres: a single shot that is off by less may be an offset, and shows no other set-up
OTHER_TARGET = 1.0  # metres between two targets, so that their line has a direction
LOOK_AHEAD = 20  # shots in which a second target is sought


class Pose(NamedTuple):
    """A station's position, and the azimuth of the circle's zero."""

    position: complex
    orientation: float

    @staticmethod
    def stored_in(setup: Setup) -> Pose:
        return Pose(setup.place.position, setup.orientation)

    @staticmethod
    def seeing(target: complex, offset: complex, orientation: float) -> Pose:
        """The pose of this orientation from which a sight with `offset` hits `target`."""
        return Pose(target - offset * cmath.exp(1j * orientation), orientation)

    @property
    def is_known(self) -> bool:
        return cmath.isfinite(self.position) and math.isfinite(self.orientation)

    def position_of(self, offset: complex) -> complex:
        return self.position + offset * cmath.exp(1j * self.orientation)

    def gap(self, shot: Pointing) -> float:
        return abs(self.position_of(shot.offset) - shot.place.position)

    def explains(self, shot: Pointing) -> bool:
        return self.gap(shot) <= slack(shot.reach)


def slack(reach: float) -> float:
    return SLACK + SLACK_BY_LENGTH * reach


def has_stored_position(pointing: Pointing) -> bool:
    return pointing.place.has_position and cmath.isfinite(pointing.offset)


def best_pose(shots: list[Pointing], start: int, current: Pose) -> tuple[Pose, list[Pointing]]:
    """The pose that explains most shots in a row from `start`, and those shots. Of equals, the one that assumes least."""
    first = shots[start]
    turned = Pose(current.position, cmath.phase(first.place.position - current.position) - first.direction)
    orientation = current.orientation if math.isfinite(current.orientation) else 0.0
    shifted = Pose.seeing(first.place.position, first.offset, orientation)
    simplest_first = [turned, shifted, *_turned_and_shifted(first, shots[start : start + LOOK_AHEAD])]
    best = max(simplest_first, key=lambda pose: len(_explained(shots, start, pose)))
    run = _explained(shots, start, best) or [first]
    if best is turned:
        return best, run
    stations = [Pose.seeing(each.place.position, each.offset, best.orientation).position for each in run]
    return Pose(sum(stations) / len(stations), best.orientation), run


def _turned_and_shifted(first: Pointing, later: list[Pointing]) -> list[Pose]:
    """The pose that fits this shot and the next to another target, if there is one."""
    for second in later:
        measured = second.offset - first.offset
        if abs(measured) > OTHER_TARGET:
            orientation = cmath.phase(second.place.position - first.place.position) - cmath.phase(measured)
            return [Pose.seeing(first.place.position, first.offset, orientation)]
    return []


def _explained(shots: list[Pointing], start: int, pose: Pose) -> list[Pointing]:
    end = start
    while end < len(shots) and pose.explains(shots[end]):
        end += 1
    return shots[start:end]
