"""The last way to place points: for a few that hold each other, but cannot be placed one after another.

The cluster is adjusted from many random starts. A point is placed only if all runs that fit agree on it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import distinct, groups
from ...geometry.equations import ANGULAR
from ...geometry.plane import PlaneFrame
from ...network.model import LENGTH, Observations
from ...network.settings import Settings
from ...sparse.graph import components
from ..datum import centre_of
from ..model import Estimate, Model, computable, reduced

MOST_POINTS, MOST_CLUSTERS = 16, 12
STARTS, LEAST_HITS, MOST_STEPS = 40, 3, 40
FITS = 2e-3  # the largest misfit of a run that counts, as a share of the sight


def search_clusters(
    rows: Observations, positions: np.ndarray, missing: np.ndarray, frame: PlaneFrame, settings: Settings
) -> None:
    """Fills `positions` where it can. `missing` is (point, position or height)."""
    ends, open_points = rows.ends, missing.any(axis=1)
    links = np.hstack([ends[:2], ends[::2]])
    label = components(len(positions), links[:, open_points[links].all(axis=0)])
    waiting, searched = np.flatnonzero(open_points), 0
    for members in (waiting[each] for each in groups(label[waiting])[: 20 * MOST_CLUSTERS]):
        if searched < MOST_CLUSTERS and len(members) <= 10 * MOST_POINTS:
            cluster = _Cluster(rows, positions, missing, members, frame, Settings(refraction=settings.refraction))
            if 0 < cluster.unknown.any(axis=1).sum() <= MOST_POINTS:
                searched += 1
                agreed = cluster.agreed_positions()
                placed = np.isfinite(agreed) & np.isnan(positions[cluster.points])
                positions[cluster.points] = np.where(placed, agreed, positions[cluster.points])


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
        self.points, self.frame, self.settings = distinct(rows.ends), frame, settings
        local = {
            name: np.where(end < 0, -1, np.searchsorted(self.points, end))
            for name, end in (("station", rows.station), ("target", rows.target), ("backsight", rows.backsight))
        }
        self.rows, self.known, self.unknown = replace(rows, **local), positions[self.points], missing[self.points]
        self.random = np.random.default_rng(0)
        self.centre = centre_of(self.known)
        lengths = rows.value[rows.are(*LENGTH)]
        self.reach = (
            float(np.median(lengths)) if len(lengths) else float(np.nan_to_num(self.known - self.centre).std()) * 2 + 1
        )
        self._drop_what_can_move()

    def _guess(self) -> np.ndarray:
        guess = self.centre + self.random.standard_normal(self.known.shape) * self.reach * [
            1,
            1,
            self.random.choice([0.1, 0.6]),
        ]
        return np.where(self.unknown[:, [0, 0, 1]], guess, self.known)

    def _drop_what_can_move(self) -> None:
        """Which points the observations leave free does not depend on where they are."""
        while self.unknown.any():
            self.model = Model(self.frame, self.rows, self.unknown, self.settings)
            self.scale = np.where(ANGULAR[self.rows.kind], 1, 1 / self.reach)
            design = self._linearised(self.model.first_estimate(self._guess()))[1]
            strength, motions = np.linalg.eigh(design.T @ design)
            free = np.abs(motions[:, strength < 1e-13 * max(strength[-1], 1e-30)]).sum(axis=1)
            moving = self.model.shifts(free) > 1e-5
            moving = np.column_stack([moving[:, :2].any(axis=1), moving[:, 2]])
            if not moving.any():
                return
            self.unknown, self.rows = (
                self.unknown & ~moving,
                self.rows.take(np.flatnonzero(computable(self.rows, ~moving))),
            )

    def _linearised(self, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
        """Misfits as shares of a sight, and the design matrix with coordinates in units of `reach`."""
        values, design = self.model.linearise(estimate)
        matrix = design.dense(np.arange(len(self.rows))).T * self.scale[:, None]
        matrix[:, : self.model.coordinates] *= self.reach
        return np.nan_to_num(reduced(self.rows, values - self.rows.value)) * self.scale, np.nan_to_num(matrix)

    def _run(self) -> tuple[float, np.ndarray]:
        """Levenberg–Marquardt from one random start: the largest misfit, and the positions."""
        estimate, damping = self.model.first_estimate(self._guess()), 0.1
        misfit, design = self._linearised(estimate)
        for _ in range(MOST_STEPS):
            step = np.linalg.solve(design.T @ design + damping * np.eye(self.model.size), -design.T @ misfit)
            if np.abs(step).max() < 1e-5 or damping > 1e4:
                break
            step[: self.model.coordinates] *= self.reach
            trial = self.model.moved(estimate, step)
            trial_misfit, trial_design = self._linearised(trial)
            if trial_misfit @ trial_misfit < misfit @ misfit:
                estimate, misfit, design, damping = trial, trial_misfit, trial_design, max(damping / 5, 1e-10)
            else:
                damping *= 6
        return float(np.abs(misfit).max()), estimate.positions

    def agreed_positions(self) -> np.ndarray:
        fitting: list[np.ndarray] = []
        agreed = self.unknown[:, [0, 0, 1]]
        for _ in range(STARTS):
            misfit, positions = self._run()
            if misfit < FITS:
                fitting.append(positions)
                agreed &= np.abs(positions - fitting[0]) < 0.01 * self.reach
                agreed[:, :2] = agreed[:, :2].all(axis=1, keepdims=True)
            if not agreed.any():
                break
        return np.where(agreed, fitting[0], np.nan) if len(fitting) >= LEAST_HITS else np.full(self.known.shape, np.nan)
