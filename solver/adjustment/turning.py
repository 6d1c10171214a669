"""Steps along an arc. A precise figure on loose control turns as a whole, and a straight step would stretch it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .parts import Part, centre_of
from .solution import Problem


class _Turn(NamedTuple):
    """The turn that a step gives one part. `across` and `inward` are (point, axis), and as long as the turn's radius."""

    unknowns: np.ndarray
    angle: float
    across: np.ndarray
    inward: np.ndarray


class Arc:
    """The path from `positions` that begins along `step`. It is straight unless weighted control orients a part."""

    def __init__(self, problem: Problem, positions: np.ndarray, step: np.ndarray) -> None:
        self.step = step
        turns = (_turn_of(problem, part, positions, step) for part in problem.parts if _may_turn(problem, part))
        self._turns = [turn for turn in turns if turn is not None]

    def at(self, share: float) -> np.ndarray:
        """The change of the unknowns after that share of the step."""
        change = np.append(share * self.step, 0)
        for unknowns, angle, across, inward in self._turns:
            turned = share * angle
            change[unknowns] += (np.sin(turned) - turned) * across + (1 - np.cos(turned)) * inward
        return change[:-1]

    def tangent(self, share: float) -> np.ndarray:
        rate = np.append(self.step, 0)
        for unknowns, angle, across, inward in self._turns:
            turned = share * angle
            rate[unknowns] += angle * ((np.cos(turned) - 1) * across + np.sin(turned) * inward)
        return rate[:-1]


def _may_turn(problem: Problem, part: Part) -> bool:
    if part.fixed[:, 0].sum() > 1 or not part.axes[:, 0].any():
        return False
    return bool((problem.observations.target[part.rows] < 0).any())


def _turn_of(problem: Problem, part: Part, positions: np.ndarray, step: np.ndarray) -> _Turn | None:
    """The turn that fits the step's shifts best, about the part's fixed point or else its centre."""
    places = np.where(part.axes, positions[part.points], np.nan)
    pivot = places[part.fixed[:, 0]] if part.fixed[:, 0].any() else places
    offsets = np.nan_to_num(places - centre_of(pivot))
    unknowns = np.where(part.axes, problem.model.index[part.points], problem.model.size)
    shifts = np.append(step, 0)[unknowns]
    inertia = (offsets**2).sum() * np.eye(3) - offsets.T @ offsets
    rotation = np.linalg.pinv(inertia) @ np.cross(offsets, shifts).sum(axis=0)
    angle = float(np.linalg.norm(rotation))
    if not 0 < angle < np.inf:
        return None
    across = np.cross(rotation / angle, offsets)
    return _Turn(unknowns, angle, across, np.cross(rotation / angle, across))
