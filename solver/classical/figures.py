"""A distance network as a truss (Danial 1979), and the forces and misclosure of each of its figures."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import TrigpointError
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
    """Move `positions` until all bars but the cut one have their lengths; then load the cut with +1."""
    others = (len(positions), measured.shape[1] - 1)
    for _ in range(60):
        lengths, matrix = equilibrium(positions, ends, free)
        rest, gaps = matrix[~is_cut].reshape(*others, matrix.shape[2]), (measured - lengths)[~is_cut].reshape(others)
        loads = np.stack([gaps, -np.einsum("fbj,fj->fb", rest, matrix[is_cut])], axis=2)
        solved = (
            np.linalg.solve(rest @ rest.transpose(0, 2, 1) + 1e-15 * np.eye(others[1]), loads) if others[1] else loads
        )
        if np.abs(gaps).max(initial=0) < 1e-11 * lengths.max():
            forces = np.ones(measured.shape)
            forces[~is_cut] = solved[:, :, 1].ravel()
            return forces, (forces * (measured - lengths)).sum(axis=1), matrix
        step = np.einsum("fbj,fb->fj", rest, solved[:, :, 0])
        step *= np.minimum(1, 0.2 * lengths.mean(axis=1) / np.maximum(np.abs(step).max(axis=1), 1e-30))[:, None]
        positions += step.reshape(positions.shape)
    raise TrigpointError(
        tr(
            "A figure cannot be built from its measured lengths: one is grossly wrong, or the figure is flat. Adjust by coordinates with data snooping."
        )
    )
