"""What stands still or moves as a whole, and which of those hang together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..adjustment.model import HEIGHT, POSITION, by_axis
from ..sparse.graph import components
from .free_epochs import FreeEpoch


class Members(NamedTuple):
    """A member is a point. Where positions and heights are separate networks, a point is two members.

    `coordinates` (member, axis) numbers the compared coordinates, with their count where a member lacks the axis.
    Nothing that happens in one `part` bears on another.
    """

    point: np.ndarray
    dimensions: np.ndarray
    coordinates: np.ndarray
    part: np.ndarray

    @property
    def axes(self) -> np.ndarray:
        return by_axis(self.dimensions)

    def coordinates_of(self, members: np.ndarray) -> np.ndarray:
        """Member by member."""
        return self.coordinates[members][self.axes[members]]

    def marked(self, of_points: np.ndarray) -> np.ndarray:
        """The members that have any of the marked positions and heights."""
        return (of_points[self.point] & self.dimensions).any(axis=1)

    def as_points(self, members: np.ndarray, count: int) -> np.ndarray:
        """(point, dimension): what these members consist of."""
        of_points = np.zeros((count, 2), bool)
        np.logical_or.at(of_points, self.point[members], self.dimensions[members])
        return of_points


def members_of(epochs: Sequence[FreeEpoch], compared: np.ndarray, numbers: np.ndarray) -> Members:
    part_of = _joined_parts(epochs, len(compared))
    are_apart = compared.all(axis=1) & (part_of[:, POSITION] != part_of[:, HEIGHT])
    whole = np.flatnonzero(compared.any(axis=1))
    first = compared[whole] & np.column_stack([np.ones(len(whole), bool), ~are_apart[whole]])
    point = np.concatenate([whole, np.flatnonzero(are_apart)])
    dimensions = np.vstack([first, np.tile([False, True], (int(are_apart.sum()), 1))])
    coordinates = np.where(by_axis(dimensions), numbers[point], by_axis(compared).sum())
    return Members(point, dimensions, coordinates, part_of[point, np.where(dimensions[:, POSITION], POSITION, HEIGHT)])


def _joined_parts(epochs: Sequence[FreeEpoch], count: int) -> np.ndarray:
    """(point, dimension): a label for all that either epoch ties together. Its datum ties all that it places absolutely."""
    nodes = np.arange(2 * count).reshape(count, 2)
    links = [np.zeros((2, 0), np.int64)]
    for epoch in epochs:
        placed = epoch.measured.copy()
        together = []
        for part in (each for each in epoch.result.solution.parts if each.defect):
            together.append(nodes[part.points][part.axes[:, 1:]])
            placed[part.points] &= ~part.axes[:, 1:]
        links += [np.array([each[:-1], each[1:]]) for each in (*together, nodes[placed])]
    return components(2 * count, np.concatenate(links, axis=1)).reshape(count, 2)
