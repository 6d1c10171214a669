"""A distance network as a truss (Danial 1979), and the forces and misclosure of each of its figures."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import NotConverged
from ..language import mark, tr
from ..progress import checkpoint
from .volumes import volume_condition

CENTRAL, BRACED, DIAGONAL = mark("central figure"), mark("braced quadrilateral"), mark("long diagonal")
REPEATED, CONTROL, HELD = mark("repeated distance"), mark("fixed points"), mark("held distance")
VOLUME, SPACE, WIDE = mark("five-point figure"), mark("space truss"), mark("whole truss")


class Truss(NamedTuple):
    """`positions` has two or three columns, and `free` says which of those coordinates are unknown."""

    ends: np.ndarray
    positions: np.ndarray
    free: np.ndarray
    held: np.ndarray

    def lengths(self) -> np.ndarray:
        return np.linalg.norm(self.positions[self.ends[1]] - self.positions[self.ends[0]], axis=1)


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


@dataclass(frozen=True)
class Condition:
    """Σ forces·corrections + misclosure = 0 over `rows`. `volume` is m³ before and after, and m² for a force of 1."""

    kind: str
    points: np.ndarray
    rows: np.ndarray
    cut: int
    forces: np.ndarray
    misclosure: float
    sd: float
    balance: float
    correlate: float
    volume: tuple[float, float, float] | None = None


def equilibrium(positions: np.ndarray, ends: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For figures (figure, joint, axis) with bars (figure, end, bar): the lengths, and their derivatives by the joints."""
    figure, bar = np.arange(len(positions))[:, None], np.arange(ends.shape[2])
    vectors = positions[figure, ends[:, 1]] - positions[figure, ends[:, 0]]
    lengths = np.linalg.norm(vectors, axis=2)
    matrix = np.zeros((len(positions), len(bar), *positions.shape[1:]))
    matrix[figure, bar, ends[:, 1]] = vectors / lengths[:, :, None]
    matrix[figure, bar, ends[:, 0]] = -vectors / lengths[:, :, None]
    return lengths, (matrix * free[:, None]).reshape(len(positions), len(bar), -1)


class Figures:
    """Figures of one size are computed together. Each keeps a geometry of its own, built from its own lengths."""

    def __init__(self, truss: Truss, figures: list[Figure]) -> None:
        self.count = len(figures)
        alike = defaultdict(list)
        for index, figure in enumerate(figures):
            alike[len(figure.points), len(figure.bars), figure.kind == VOLUME].append(index)
        self._batches = []
        for (_, _, by_volume), members in alike.items():
            points, bars = (
                np.array([getattr(figures[index], name) for index in members]) for name in ("points", "bars")
            )
            is_cut = bars == np.array([figures[index].cut for index in members])[:, None]
            ends = (truss.ends[:, bars, None] == points[:, None, :]).argmax(axis=3).transpose(1, 0, 2)
            free = truss.free[points] | ~np.array([figures[index].anchored for index in members])[:, None, None]
            self._batches.append(
                (members, by_volume, bars, is_cut, ends, free, truss.positions[points] - truss.positions[points[:, :1]])
            )

    def stresses(self, lengths: np.ndarray) -> list[Stress]:
        found: dict[int, Stress] = {}
        for members, by_volume, bars, is_cut, ends, free, positions in self._batches:
            checkpoint()
            forces, gaps, matrix = _through_others(positions, ends, free, lengths[bars], is_cut)
            if by_volume:
                volumes, derivatives = volume_condition(lengths[bars])
                forces, gaps = derivatives / derivatives[is_cut][:, None], volumes / derivatives[is_cut]
            balance = np.abs(np.einsum("fb,fbj->fj", forces, matrix)).max(axis=1)
            found.update(zip(members, map(Stress, forces, gaps.tolist(), balance.tolist())))
        return [found[index] for index in range(self.count)]


def _through_others(
    positions: np.ndarray, ends: np.ndarray, free: np.ndarray, measured: np.ndarray, is_cut: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Move `positions` until all bars but the cut one have their lengths; then load the cut with +1.

    In a nearly flat figure the other bars may not meet at all. Its misfit is then spread over all its bars, which
    gives the same condition to first order.
    """
    start = positions.copy()
    forces, misfit, matrix, built = _build(positions, ends, free, measured, is_cut, spread=False)
    if not built.all():
        flat = np.flatnonzero(~built)
        start = start[flat]
        forces[flat], misfit[flat], matrix[flat], built[flat] = _build(
            start, ends[flat], free[flat], measured[flat], is_cut[flat], spread=True
        )
        positions[flat] = start
    if not built.all():
        raise NotConverged(
            tr(
                "A figure cannot be built from its measured lengths: one is grossly wrong, or the figure is flat. Adjust by coordinates with data snooping."
            )
        )
    return forces, (forces * misfit).sum(axis=1), matrix


def _build(
    positions: np.ndarray, ends: np.ndarray, free: np.ndarray, measured: np.ndarray, is_cut: np.ndarray, spread: bool
) -> tuple[np.ndarray, ...]:
    """The forces, measured minus built lengths, the equilibrium matrices, and which figures came to rest."""
    others, forces = (len(positions), measured.shape[1] - 1), np.ones(measured.shape)
    for _ in range(25):
        lengths, matrix = equilibrium(positions, ends, free)
        rest, misfit = matrix[~is_cut].reshape(*others, matrix.shape[2]), measured - lengths
        stiffness = rest @ rest.transpose(0, 2, 1) + 1e-15 * np.eye(others[1])
        forces[~is_cut] = np.linalg.solve(stiffness, -rest @ matrix[is_cut][:, :, None]).ravel()
        kept = forces * ((forces * misfit).sum(axis=1) / (forces**2).sum(axis=1))[:, None] if spread else 0
        gaps = (misfit - kept)[~is_cut].reshape(others)
        built = np.abs(gaps).max(axis=1, initial=0) < 1e-11 * lengths.max()
        if built.all():
            break
        step = (rest.transpose(0, 2, 1) @ np.linalg.solve(stiffness, gaps[:, :, None]))[:, :, 0]
        step *= np.minimum(1, 0.2 * lengths.mean(axis=1) / np.maximum(np.abs(step).max(axis=1), 1e-30))[:, None]
        positions += step.reshape(positions.shape)
    return forces, misfit, matrix, built
