"""Both epochs in one sparse system, for stable points that are too many for dense matrices.

Each compared point has a position and a displacement as unknowns. A heavy weight on the displacement ties a stable point.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.cofactors import Cofactors
from ..adjustment.datum import Datum
from ..adjustment.factoring import Inverse
from ..sparse.cholesky import Factor
from ..sparse.normals import Normals, Rows, Symmetric
from ..sparse.pattern import Pattern
from .differences import Differences
from .displacements import Displacements, squared_sizes, with_stable_points

HEAVY = 1e6  # times a displacement's own stiffness: a tie then yields by a millionth, and its test keeps eight digits
FELT = 1e-7  # of that stiffness: a tied point with less weight of its own is one that the datum needs


class JointSolution(NamedTuple):
    """`unknowns` gives the place in `step` of each compared coordinate's displacement."""

    displacements: Displacements
    step: np.ndarray
    cofactors: Cofactors
    unknowns: np.ndarray

    def squares_between(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Of the differences of the displacements of neighbours, which are given by their coordinates (pair, axis)."""
        is_shared = (self.unknowns[one] < len(self.step) - 1) & (self.unknowns[other] < len(self.step) - 1)
        axes = is_shared.any(axis=0)
        one, other = (np.where(is_shared, self.unknowns[each], len(self.step) - 1)[:, axes] for each in (one, other))
        between = self.cofactors.blocks(one, other)
        cofactors = (
            self.cofactors.blocks(one, one) + self.cofactors.blocks(other, other) - between - between.transpose(0, 2, 1)
        )
        return squared_sizes(np.where(is_shared[:, axes], self.step[one] - self.step[other], np.nan), cofactors)


class JointNormals:
    """The unknowns are the earlier epoch's, then the later one's, then the open motions that the later one lacks."""

    def __init__(self, differences: Differences, motions: np.ndarray) -> None:
        self._differences = differences
        self._defect = motions.shape[1]
        earlier, later = (epoch.result.solution for epoch in differences.epochs)
        further = motions[:, differences.later_defect :]
        size = earlier.model.size + later.model.size + further.shape[1]
        self._displacements = np.append(earlier.model.size + later.model.index[differences.axes], size)

        designs = [_in_a_system_of(earlier.cofactors.design, size), self._later_design(further, size)]
        weights = [
            Symmetric(each.diagonal / factor, each.pairs, each.mixed / factor)
            for each, factor in zip((earlier.cofactors.weights, later.cofactors.weights), differences.factors)
        ]
        self.edges = np.hstack([each.model.edges(each.weights.pairs) for each in (earlier, later)])
        point_of = np.concatenate([earlier.model.point_of, later.model.point_of, np.full(further.shape[1], -1)])
        pattern = Pattern(point_of, self.edges, differences.positions[:, :2])
        self._pattern = pattern
        self._diagonal = pattern.slots(np.arange(size), np.arange(size))
        values = np.zeros(pattern.storage)
        for design, weight in zip(designs, weights):
            values += Normals(pattern, design.columns, weight.pairs).assemble(design, weight)
        self._stiffness = np.append(np.maximum(values[self._diagonal], np.finfo(float).eps), 0)
        values[self._diagonal[earlier.minimal_hold]] *= 2
        self._filled = np.flatnonzero(values)  # most of the pattern is room for the factor
        self._values = values[self._filled]

        self._design, self._weights = _stacked(designs, weights)
        self._held = np.concatenate([earlier.held, len(earlier.rows) + later.held])
        as_later_unknowns = np.zeros(later.model.size)
        as_later_unknowns[later.model.index[differences.axes]] = differences.shifts
        self._misclosure = np.concatenate(
            [np.zeros(len(earlier.rows)), -later.cofactors.design.times(as_later_unknowns)]
        )

    def _later_design(self, further: np.ndarray, size: int) -> Rows:
        """A compared coordinate changes by the earlier one's change, its displacement and the further motions."""
        earlier, later = (epoch.result.solution for epoch in self._differences.epochs)
        design, compared = later.cofactors.design, later.model.index[self._differences.axes]
        own = np.where(design.columns < design.size, design.columns + earlier.model.size, size)
        twin = np.full(design.size + 1, size)
        twin[compared] = earlier.model.index[self._differences.axes]
        shared = twin[design.columns]
        of_motions = np.zeros((design.size, further.shape[1]))
        of_motions[compared] = further
        motion_columns = np.broadcast_to(
            np.arange(size - further.shape[1], size)[:, None], (further.shape[1], own.shape[1])
        )
        columns = np.vstack([own, shared, motion_columns])
        coefficients = np.vstack(
            [design.coefficients, design.coefficients * (shared < size), *map(design.times, of_motions.T)]
        )
        in_use = (columns < size).any(axis=1)
        return Rows(columns[in_use].astype(np.int32), coefficients[in_use], size)

    def solve(self, stable: np.ndarray) -> JointSolution:
        """`stable` are the numbers of the members that are tied."""
        differences, size = self._differences, self._design.size
        own = self._displacements[differences.members.coordinates[stable]]
        ties = HEAVY * self._stiffness[own].max(axis=1, keepdims=True) * (own < size)
        values = np.zeros(self._pattern.storage)
        values[self._filled] = self._values
        values[self._diagonal[own[own < size]]] += ties[own < size]
        inverse = Inverse(Factor(self._pattern, values, self._stiffness[:-1]), np.zeros((size, 0)))
        no_datum = Datum(np.zeros((size, 0)), np.zeros((size, 0)), np.zeros(0))
        cofactors = Cofactors(inverse, self._design, self._weights, self._held, no_datum)
        step = cofactors.step(self._design, self._misclosure)
        yielded = np.append(step, 0)[own]
        squares = self._weights.square(self._misclosure + self._design.times(step)) + float((ties * yielded**2).sum())

        index = self._displacements[differences.numbers]
        blocks = cofactors.blocks(index, index)
        found = Displacements(np.append(step, 0)[index], blocks, squares, int((own < size).sum()) - self._defect)
        is_real = (own < size)[:, :, None] & (own < size)[:, None, :]
        with_ties = np.linalg.inv(np.where(is_real, blocks[differences.members.point[stable]], np.eye(3)))
        weights = with_ties - ties[:, :, None] * np.eye(3)
        scale = ties.max(axis=1)[:, None, None] / HEAVY
        can_go = np.linalg.eigvalsh(np.where(is_real, weights / scale, np.eye(3)))[:, 0] > FELT
        loads = (with_ties @ yielded[:, :, None])[:, :, 0]
        displacements = with_stable_points(differences, found, stable, weights, loads, can_go)
        return JointSolution(displacements, np.append(step, 0), cofactors, self._displacements)


def _in_a_system_of(design: Rows, size: int) -> Rows:
    return Rows(np.where(design.columns < design.size, design.columns, size), design.coefficients, size)


def _stacked(designs: list[Rows], weights: list[Symmetric]) -> tuple[Rows, Symmetric]:
    width, size = max(len(each.columns) for each in designs), designs[0].size

    def padded(values: np.ndarray, empty: int) -> np.ndarray:
        return np.pad(values, ((0, width - len(values)), (0, 0)), constant_values=empty)

    columns = np.hstack([padded(each.columns, size) for each in designs])
    coefficients = np.hstack([padded(each.coefficients, 0) for each in designs])
    first, second = weights
    pairs = np.hstack([first.pairs, second.pairs + len(first.diagonal)])
    joined = Symmetric(np.append(first.diagonal, second.diagonal), pairs, np.append(first.mixed, second.mixed))
    return Rows(columns, coefficients, size), joined
