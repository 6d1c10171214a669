"""A distance network as a truss (Danial 1979), and the forces and misclosure of each of its figures.

A distance is a bar, and a point is a joint. In a figure with one bar too many, forces in the bars can hold each other in
balance without any load. Those forces are the coefficients of the figure's condition.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import NotConverged
from ..language import mark, tr
from ..progress import checkpoint
from .volumes import volume_condition

CENTRAL = mark("central figure")
BRACED = mark("braced quadrilateral")
DIAGONAL = mark("long diagonal")
REPEATED = mark("repeated distance")
CONTROL = mark("fixed points")
HELD = mark("held distance")
VOLUME = mark("five-point figure")
SPACE = mark("space truss")
WIDE = mark("whole truss")

MOST_STEPS = 25  # Newton's method builds a sound figure in a few
BUILT = 1e-11  # of the longest bar: a misfit that is a little more than rounding
LONGEST_STEP = 0.2  # of the mean bar; a longer step could turn the figure inside out
LEAST_STEP = 1e-30  # keeps the ratio to that finite for a figure that is at rest
LEAST_STIFFNESS = 1e-15  # keeps the equations of a flat figure solvable

Bars = dict[int, dict[int, int]]  # the bar between two joints, by either of them first


class Truss(NamedTuple):
    """`positions` has two or three columns, and `free` says which of those coordinates are unknown."""

    ends: np.ndarray
    positions: np.ndarray
    free: np.ndarray
    held: np.ndarray

    @property
    def dimensions(self) -> int:
        return self.positions.shape[1]

    def lengths(self) -> np.ndarray:
        return np.linalg.norm(self.positions[self.ends[1]] - self.positions[self.ends[0]], axis=1)

    def unsupported(self) -> Truss:
        """The same truss with no joint fixed."""
        return self._replace(free=np.ones_like(self.free))

    def matrix(self, bars: Sequence[int]) -> np.ndarray:
        """The equilibrium matrix of these bars and their joints."""
        points, ends = np.unique(self.ends[:, bars].ravel(), return_inverse=True)
        return equilibrium(self.positions[None, points], ends.reshape(1, 2, -1), self.free[None, points]).matrix[0]


class Figure(NamedTuple):
    """Bars that can hold each other in balance. `anchored` says that the fixed points take part of the load."""

    kind: str
    points: tuple[int, ...]
    bars: tuple[int, ...]
    cut: int = -1
    anchored: bool = False


class Stress(NamedTuple):
    """Forces with +1 in the cut bar, the gap at the cut, and the largest force left over at a joint."""

    forces: np.ndarray
    misclosure: float
    balance: float


class Volume(NamedTuple):
    """A five-point figure's misclosure in m³, and its derivative in m² by a bar whose force is 1."""

    before: float
    after: float
    area: float


@dataclass(frozen=True)
class Condition:
    """Σ forces·corrections + misclosure = 0 over `rows`."""

    kind: str
    points: np.ndarray
    rows: np.ndarray
    cut: int
    forces: np.ndarray
    misclosure: float
    sd: float
    balance: float
    correlate: float
    volume: Volume | None = None


class Equilibrium(NamedTuple):
    """The bars' lengths (figure, bar), and their derivatives by the joints' coordinates (figure, bar, coordinate)."""

    lengths: np.ndarray
    matrix: np.ndarray


def equilibrium(positions: np.ndarray, ends: np.ndarray, free: np.ndarray) -> Equilibrium:
    """For figures (figure, joint, axis) with bars (figure, end, bar)."""
    figure = np.arange(len(positions))[:, None]
    bar = np.arange(ends.shape[2])
    vectors = positions[figure, ends[:, 1]] - positions[figure, ends[:, 0]]
    lengths = np.linalg.norm(vectors, axis=2)
    matrix = np.zeros((len(positions), len(bar), *positions.shape[1:]))
    matrix[figure, bar, ends[:, 1]] = vectors / lengths[:, :, None]
    matrix[figure, bar, ends[:, 0]] = -vectors / lengths[:, :, None]
    return Equilibrium(lengths, (matrix * free[:, None]).reshape(len(positions), len(bar), -1))


class Stack(NamedTuple):
    """Figures of one size as arrays. `ends` (figure, end, bar) are places among the figure's own `points`."""

    points: np.ndarray
    bars: np.ndarray
    ends: np.ndarray

    @staticmethod
    def of(truss: Truss, figures: list[Figure]) -> Stack:
        points = np.array([figure.points for figure in figures])
        bars = np.array([figure.bars for figure in figures])
        is_that_point = truss.ends[:, bars, None] == points[:, None, :]
        return Stack(points, bars, is_that_point.argmax(axis=3).transpose(1, 0, 2))


class Figures:
    """Figures of one size are computed together. Each keeps a geometry of its own, built from its own lengths."""

    def __init__(self, truss: Truss, figures: list[Figure]) -> None:
        self.count = len(figures)
        alike = defaultdict(list)
        for index, figure in enumerate(figures):
            alike[len(figure.points), len(figure.bars), figure.kind == VOLUME].append(index)
        self._members = list(alike.values())
        self._batches = [_Batch(truss, [figures[index] for index in members]) for members in self._members]

    def stresses(self, lengths: np.ndarray) -> list[Stress]:
        found: dict[int, Stress] = {}
        for members, batch in zip(self._members, self._batches):
            checkpoint()
            found.update(zip(members, batch.stresses(lengths)))
        return [found[index] for index in range(self.count)]


class _Built(NamedTuple):
    """For each figure: its forces, its measured minus built lengths, its matrix, and whether it came to rest."""

    forces: np.ndarray
    misfit: np.ndarray
    matrix: np.ndarray
    at_rest: np.ndarray


class _Batch:
    def __init__(self, truss: Truss, figures: list[Figure]) -> None:
        points, self.bars, self.ends = Stack.of(truss, figures)
        self.by_volume = figures[0].kind == VOLUME
        self.is_cut = self.bars == np.array([figure.cut for figure in figures])[:, None]
        anchored = np.array([figure.anchored for figure in figures])
        self.free = truss.free[points] | ~anchored[:, None, None]
        self.positions = truss.positions[points] - truss.positions[points[:, :1]]

    def stresses(self, lengths: np.ndarray) -> list[Stress]:
        measured = lengths[self.bars]
        built = self._build(measured)
        if self.by_volume:
            volumes, derivatives = volume_condition(measured)
            by_cut = derivatives[self.is_cut]
            forces = derivatives / by_cut[:, None]
            gaps = volumes / by_cut
        else:
            forces = built.forces
            gaps = (forces * built.misfit).sum(axis=1)
        balance = np.abs(np.einsum("fb,fbj->fj", forces, built.matrix)).max(axis=1)
        return list(map(Stress, forces, gaps.tolist(), balance.tolist()))

    def _build(self, measured: np.ndarray) -> _Built:
        """Move the joints until all bars but the cut one have their lengths; then load the cut with +1.

        In a nearly flat figure the other bars may not meet at all. Its misfit is then spread over all its bars, which
        gives the same condition to first order.
        """
        start = self.positions.copy()
        built = _move_joints(self.positions, self.ends, self.free, measured, self.is_cut, spread=False)
        flat = np.flatnonzero(~built.at_rest)
        if len(flat):
            positions = start[flat]
            again = _move_joints(
                positions, self.ends[flat], self.free[flat], measured[flat], self.is_cut[flat], spread=True
            )
            self.positions[flat] = positions
            for column, of_flat in zip(built, again):
                column[flat] = of_flat
        if not built.at_rest.all():
            raise NotConverged(
                tr(
                    "A figure cannot be built from its measured lengths: one is grossly wrong, or the figure is flat. Adjust by coordinates with data snooping."
                )
            )
        return built


def _move_joints(
    positions: np.ndarray, ends: np.ndarray, free: np.ndarray, measured: np.ndarray, is_cut: np.ndarray, spread: bool
) -> _Built:
    """Newton's method, with the shortest step that gives the uncut bars their lengths. It changes `positions`."""
    count, uncut_bars = len(positions), measured.shape[1] - 1
    forces = np.ones(measured.shape)
    for _ in range(MOST_STEPS):
        lengths, matrix = equilibrium(positions, ends, free)
        uncut = matrix[~is_cut].reshape(count, uncut_bars, matrix.shape[2])
        stiffness = uncut @ uncut.transpose(0, 2, 1) + LEAST_STIFFNESS * np.eye(uncut_bars)
        forces[~is_cut] = np.linalg.solve(stiffness, -uncut @ matrix[is_cut][:, :, None]).ravel()

        misfit = measured - lengths
        to_remove = misfit
        if spread:  # no motion of the joints removes the part of the misfit that is proportional to the forces
            to_remove = misfit - forces * ((forces * misfit).sum(axis=1) / (forces**2).sum(axis=1))[:, None]
        gaps = to_remove[~is_cut].reshape(count, uncut_bars)
        at_rest = np.abs(gaps).max(axis=1, initial=0) < BUILT * lengths.max()
        if at_rest.all():
            break

        step = (uncut.transpose(0, 2, 1) @ np.linalg.solve(stiffness, gaps[:, :, None]))[:, :, 0]
        size = np.maximum(np.abs(step).max(axis=1), LEAST_STEP)
        step *= np.minimum(1, LONGEST_STEP * lengths.mean(axis=1) / size)[:, None]
        positions += step.reshape(positions.shape)
    return _Built(forces, misfit, matrix, at_rest)
