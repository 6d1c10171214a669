"""The last way to place points: for a few that hold each other, but cannot be placed one after another.

The cluster is adjusted from many random starts. A point is placed only if all runs that fit agree on it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import distinct, groups
from ...geometry.equations import ANGULAR
from ...geometry.plane import PlaneFrame
from ...network.model import LENGTH, Observations
from ...network.settings import Settings
from ...sparse.graph import components
from ..datum import centre_of
from ..model import Estimate, Model, computable, reduced
from .growth import SAME_PLACE

# The search is slow, so its work is bounded.
MOST_POINTS = 16  # determined points in a cluster; with more, random starts seldom find the solution
MOST_MEMBERS = 10 * MOST_POINTS  # before those that can move are dropped
MOST_SEARCHED = 12  # clusters
MOST_EXAMINED = 20 * MOST_SEARCHED  # clusters, of which most turn out to have no determined point
STARTS = 40
MOST_STEPS = 40  # of one run

FITS = 2e-3  # the largest misfit of a run that counts, as a share of the sight
LEAST_HITS = 3  # fewer runs that fit could all have missed a second solution
RELIEFS = (0.1, 0.6)  # heights are guessed for flat or for steep ground, as shares of a sight
NO_STRENGTH = 1e-13  # of the largest eigenvalue; what rounding leaves of a zero one
MOVES = 1e-5  # a coordinate's share in a free motion that is more than rounding

# Levenberg–Marquardt (Marquardt 1963), with steps as shares of a sight.
FIRST_DAMPING = 0.1  # a random start is far off, so the first steps are cautious
LEAST_DAMPING = 1e-10  # keeps the equations regular
MOST_DAMPING = 1e4  # a run that needs more is stuck
EASING, TIGHTENING = 5, 6  # after a good step and a bad one; unequal, so that the damping does not go round in a circle
SETTLED = 1e-5  # a step far below `FITS`


class _Linearised(NamedTuple):
    """Misfits as shares of a sight, and the design matrix with coordinates in units of a sight."""

    estimate: Estimate
    misfit: np.ndarray
    design: np.ndarray


def search_clusters(
    rows: Observations, positions: np.ndarray, missing: np.ndarray, frame: PlaneFrame, settings: Settings
) -> None:
    """Fills `positions` where it can. `missing` is (point, position or height)."""
    without_parameters = Settings(refraction=settings.refraction)
    searched = 0
    for members in _clusters(rows, missing.any(axis=1)):
        if searched == MOST_SEARCHED:
            return
        if len(members) > MOST_MEMBERS:
            continue
        cluster = _Cluster(rows, positions, missing, members, frame, without_parameters)
        if 0 < cluster.unknown.any(axis=1).sum() <= MOST_POINTS:
            searched += 1
            before = positions[cluster.points]
            positions[cluster.points] = np.where(np.isnan(before), cluster.agreed_positions(), before)


def _clusters(rows: Observations, unplaced: np.ndarray) -> list[np.ndarray]:
    """The groups of unplaced points that sights join."""
    sights = np.hstack([rows.ends[[0, 1]], rows.ends[[0, 2]]])
    label = components(len(unplaced), sights[:, unplaced[sights].all(axis=0)])
    points = np.flatnonzero(unplaced)
    return [points[group] for group in groups(label[points])[:MOST_EXAMINED]]


def _renumbered(rows: Observations, points: np.ndarray) -> Observations:
    """With each point's place among the sorted `points` as its number."""

    def place(end: np.ndarray) -> np.ndarray:
        return np.where(end < 0, -1, np.searchsorted(points, end))

    return replace(rows, station=place(rows.station), target=place(rows.target), backsight=place(rows.backsight))


class _Cluster:
    """The members' observations, and the sights that orient their stations, on points numbered afresh."""

    def __init__(
        self,
        rows: Observations,
        positions: np.ndarray,
        missing: np.ndarray,
        members: np.ndarray,
        frame: PlaneFrame,
        settings: Settings,
    ) -> None:
        own = np.isin(rows.ends, members).any(axis=0)
        orienting = np.isin(rows.station, rows.station[own]) & ANGULAR[rows.kind] & computable(rows, ~missing)
        rows = rows.take(np.flatnonzero(own | orienting))
        self.points = distinct(rows.ends)
        self.rows = _renumbered(rows, self.points)
        self.known = positions[self.points]
        self.unknown = missing[self.points]
        self.frame = frame.around(positions, int(self.points[np.isfinite(self.known[:, 0]).argmax()]))
        self.settings = settings
        self.random = np.random.default_rng(0)
        self.centre = centre_of(self.known)
        self.sight = self._usual_sight()
        self._drop_what_can_move()

    def _usual_sight(self) -> float:
        """The median length. Without lengths it is the width of the known points, and at least a metre."""
        lengths = self.rows.value[self.rows.are(*LENGTH)]
        if len(lengths):
            return float(np.median(lengths))
        return float(np.nan_to_num(self.known - self.centre).std()) * 2 + 1

    def _random_start(self) -> _Linearised:
        scatter = self.random.standard_normal(self.known.shape) * self.sight
        scatter[:, 2] *= self.random.choice(RELIEFS)
        positions = np.where(self.unknown[:, [0, 0, 1]], self.centre + scatter, self.known)
        return self._linearised(self.model.first_estimate(positions))

    def _drop_what_can_move(self) -> None:
        """Which points the observations leave free does not depend on where they are."""
        while self.unknown.any():
            self.model = Model(self.frame, self.rows, self.unknown, self.settings)
            design = self._random_start().design
            strength, motions = np.linalg.eigh(design.T @ design)
            free_motions = motions[:, strength <= NO_STRENGTH * strength[-1]]
            along_axis = self.model.shifts(np.abs(free_motions).sum(axis=1)) > MOVES
            moving = np.column_stack([along_axis[:, :2].any(axis=1), along_axis[:, 2]])
            if not moving.any():
                return
            self.unknown = self.unknown & ~moving
            self.rows = self.rows.take(np.flatnonzero(computable(self.rows, ~moving)))

    def _linearised(self, estimate: Estimate) -> _Linearised:
        values, design = self.model.linearise(estimate)
        to_share = np.where(ANGULAR[self.rows.kind], 1, 1 / self.sight)
        misfit = np.nan_to_num(reduced(self.rows, values - self.rows.value)) * to_share
        matrix = design.dense(np.arange(len(self.rows))).T * to_share[:, None]
        matrix[:, : self.model.coordinates] *= self.sight
        return _Linearised(estimate, misfit, np.nan_to_num(matrix))

    def _run(self) -> _Linearised:
        """Adjust from one random start."""
        best = self._random_start()
        damping = FIRST_DAMPING
        for _ in range(MOST_STEPS):
            normal = best.design.T @ best.design + damping * np.eye(self.model.size)
            step = np.linalg.solve(normal, -best.design.T @ best.misfit)
            if np.abs(step).max() < SETTLED or damping > MOST_DAMPING:
                break
            step[: self.model.coordinates] *= self.sight
            trial = self._linearised(self.model.moved(best.estimate, step))
            if trial.misfit @ trial.misfit < best.misfit @ best.misfit:
                best = trial
                damping = max(damping / EASING, LEAST_DAMPING)
            else:
                damping *= TIGHTENING
        return best

    def agreed_positions(self) -> np.ndarray:
        """NaN where the runs that fit disagree, and everywhere if too few fit."""
        fitting: list[np.ndarray] = []
        agreed = self.unknown[:, [0, 0, 1]]
        for _ in range(STARTS):
            run = self._run()
            if np.abs(run.misfit).max() < FITS:
                fitting.append(run.estimate.positions)
                agreed &= np.abs(fitting[-1] - fitting[0]) < SAME_PLACE * self.sight
                agreed[:, :2] = agreed[:, :2].all(axis=1, keepdims=True)
            if not agreed.any():
                break
        if len(fitting) < LEAST_HITS:
            return np.full(self.known.shape, np.nan)
        return np.where(agreed, fitting[0], np.nan)
