"""The differences d of two epochs' coordinates, their cofactors Q = Q₁ + Q₂, and the open motions G."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..adjustment.model import by_axis
from ..arrays import groups
from ..geometry.plane import similarity_motions
from ..progress import checkpoint
from ..sparse.machine import require_memory
from .free_epochs import FreeEpoch
from .members import members_of
from .motions import OpenMotions

LOADS_AT_A_TIME = 64  # keeps the memory of the solves small beside that of their result
BYTES_AN_ENTRY = 32.0  # of the columns of Q: four dense matrices of doubles


class Differences:
    """Over the coordinates that both epochs determine, in metres in each point's horizon.

    `numbers` (point, axis) gives each its place, or `count` where it is not compared. `factors` multiply the two epochs'
    cofactors. The first `later_defect` of the `motions` are those of the later epoch.
    """

    def __init__(self, earlier: FreeEpoch, later: FreeEpoch, factors: tuple[float, float]) -> None:
        self.epochs = earlier, later
        self.factors = factors
        self.compared = earlier.measured & later.measured
        self.axes = by_axis(self.compared)
        self.count = int(self.axes.sum())
        self.numbers = np.full(self.axes.shape, self.count)
        self.numbers[self.axes] = np.arange(self.count)
        self.members = members_of(self.epochs, self.compared, self.numbers)

        self.frame = earlier.result.frame
        before = earlier.result.solution.estimate.positions
        after = self.frame.to_positions(later.result.coordinates)
        self.positions = np.where(np.isnan(before), after, before)
        self.shifts = -self.frame.shifts_between(np.where(self.axes, after, self.positions), self.positions)[self.axes]
        self._own_motions = OpenMotions(self.frame, self.positions, self.numbers, self.count)
        self._own_motions.add_those_of(later)
        self.later_defect = self._own_motions.columns.shape[1]
        self._own_motions.add_those_of(earlier)
        self._known_columns: dict[int, np.ndarray] = {}

    def motions(self, *freed: Sequence[int]) -> np.ndarray:
        """G, with the `freed` ones of `MOTIONS` added in each part."""
        found = copy.copy(self._own_motions)
        for motions in freed:
            for members in groups(self.members.part):
                found.add(self.members.point[members], self.members.axes[members], motions)
        return found.columns

    def stretch(self) -> np.ndarray:
        """The shifts by a scale of 1, for the parts that have positions."""
        members = self.members
        placed = np.flatnonzero(np.isin(members.part, members.part[members.dimensions[:, 0]]))
        offsets = np.nan_to_num(self.positions - self.positions[members.point[placed[:1]]].sum(axis=0))
        shifts = np.zeros(self.count + 1)
        shifts[members.coordinates[placed]] = similarity_motions(offsets[members.point[placed]])[:, :, -1]
        return shifts[:-1]

    def columns(self, coordinates: np.ndarray) -> np.ndarray:
        """Those of Q. Each costs one solve in each epoch, once."""
        wanted = [each for each in coordinates.tolist() if each not in self._known_columns]
        require_memory(BYTES_AN_ENTRY * self.count * len(wanted))
        for start in range(0, len(wanted), LOADS_AT_A_TIME):
            checkpoint()
            chunk = wanted[start : start + LOADS_AT_A_TIME]
            self._known_columns.update(zip(chunk, self._solved(np.array(chunk)).T))
        return np.array([self._known_columns[each] for each in coordinates.tolist()]).reshape(-1, self.count).T

    def forget_columns(self) -> None:
        self._known_columns.clear()

    def _solved(self, coordinates: np.ndarray) -> np.ndarray:
        columns = np.zeros((self.count, len(coordinates)), order="F")
        for epoch, factor in zip(self.epochs, self.factors):
            solution = epoch.result.solution
            index = solution.model.index[self.axes]
            columns += factor * solution.cofactors.columns(index[coordinates])[index]
        return columns

    @cached_property
    def blocks_by_epoch(self) -> list[np.ndarray]:
        """Each epoch's share of each point's own block (point, axis, axis) of Q, with zeros for what is not compared."""
        blocks = []
        for epoch, factor in zip(self.epochs, self.factors):
            solution = epoch.result.solution
            index = np.where(self.axes, solution.model.index, solution.model.size)
            blocks.append(factor * solution.cofactors.blocks(index, index))
        return blocks

    @cached_property
    def blocks(self) -> np.ndarray:
        return self.blocks_by_epoch[0] + self.blocks_by_epoch[1]

    def by_point(self, values: np.ndarray) -> np.ndarray:
        """Rows over the coordinates as (point, axis, ...), with zeros for what is not compared."""
        return np.concatenate([values, np.zeros_like(values[:1])])[self.numbers]
