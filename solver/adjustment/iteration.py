"""The one iteration loop: Gauss–Newton, damped where it would diverge."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import Finding, NotConverged, TrigpointError
from ..geometry.plane import PlaneFrame
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..network.model import Network, Role, Use
from ..network.settings import Settings
from ..progress import checkpoint
from ..sparse.cholesky import Factor
from ..sparse.normals import Normals, Rows
from ..sparse.pattern import Pattern
from .cofactors import Cofactors
from .datum import Datum, Part, build_datum, minimal_hold
from .model import Estimate, Model, needed_dimensions, reduced
from .weights import Weights

CONVERGED = 1e-6  # metres: the largest shift of the last step
MOST_ITERATIONS = 80
# A large network keeps its factor while no equation has changed by more than this share; its standard deviations
# are then right to about that share too. The coordinates do not depend on it.
LARGE, REUSE = 5000, 1e-3
NULL_ENERGY = 1e-17


class Singular(Exception):
    """The observations leave this motion of the unknowns free, beyond the datum defect."""

    def __init__(self, motion: np.ndarray, weak: np.ndarray) -> None:
        super().__init__()
        self.motion, self.weak = motion, weak


class Solution:
    """The estimate for the observations `rows`, and the linear system at it."""

    cofactors: Cofactors

    def __init__(
        self,
        network: Network,
        settings: Settings,
        frame: PlaneFrame,
        rows: np.ndarray,
        start: np.ndarray,
        parts: list[Part],
    ) -> None:
        checkpoint("ordering")
        self.network, self.settings, self.frame, self.rows, self.start, self.parts = (
            network,
            settings,
            frame,
            rows,
            start,
            parts,
        )
        self.observations = network.observations.take(rows)
        self.given = frame.to_positions(network.points.coordinates)
        self.unknown = needed_dimensions(self.observations, len(start)) & (network.points.role != Role.FIXED)
        self.model = Model(frame, self.observations, self.unknown, settings)
        self.weights = Weights(network, rows)
        self.held = np.flatnonzero(self.observations.use == Use.HOLD)
        self.robust_weight = np.ones(len(rows))
        self.iterations = 0
        self._accept(self.model.first_estimate(start))
        pattern = Pattern(self.model.point_of, self.model.edges(self.weights.pairs), start[:, :2])
        checkpoint("assembly")
        self.normals = Normals(pattern, self.design.columns, self.weights.pairs)
        self._minimal_hold: np.ndarray | None = None

    def _accept(self, estimate: Estimate) -> None:
        self.estimate = estimate
        self.computed, self.design = self.model.linearise(estimate)
        self.misclosure = reduced(self.observations, self.computed - self.observations.value)

    def _datum(self) -> Datum:
        datum, self.short_of_datum = build_datum(
            self.model, self.parts, self.estimate.positions, self.given, self.start, self.network.points.role
        )
        return datum

    def factor(self) -> None:
        """Weigh, assemble and factor at the present estimate."""
        first = not hasattr(self, "cofactors")
        if not first:
            del self.cofactors
        self.sd = standard_deviations(self.observations, self.estimate.positions, self.settings)
        weights, datum = self.weights.matrix(self.sd / np.sqrt(self.robust_weight)), self._datum()
        values = self.normals.assemble(self.design, weights)
        diagonal = values[self.normals.diagonal_slots]
        # A coordinate is judged beside its point's others: alone, an unobserved one would look sound.
        scale = np.append(diagonal, 0.0)
        scale[self.model.index] = scale[self.model.index].max(axis=1, keepdims=True)
        scale = np.where(scale[:-1] > 0, scale[:-1], 1.0)
        if self._minimal_hold is None:
            self._minimal_hold = minimal_hold(datum.motions[: self.model.coordinates], scale[: self.model.coordinates])
        values[self.normals.diagonal_slots[self._minimal_hold]] += scale[self._minimal_hold]
        factor = self.normals.factor(values, scale)
        if first or len(factor.weak):
            self._require_regular(factor, weights.diagonal, scale)
        self.cofactors = Cofactors(factor, self.design, weights, self.held, datum)

    def _require_regular(self, factor: Factor, weights: np.ndarray, scale: np.ndarray) -> None:
        """Rounding can hide a zero pivot in a large system, but not from a step of inverse iteration."""
        load = np.random.default_rng(0).uniform(1, 2, len(scale)) * np.sqrt(scale)
        if len(factor.weak):
            raise Singular(factor.solve(load * np.isin(np.arange(len(scale)), factor.weak)), factor.weak)
        motion = factor.solve(load)
        strain = scale * motion**2
        if (weights * self.design.times(motion) ** 2).sum() + strain[
            self._minimal_hold
        ].sum() < NULL_ENERGY * strain.sum():
            raise Singular(motion, factor.weak)

    def _factor_holds(self) -> bool:
        if self.model.size < LARGE:
            return False
        old, new = self.cofactors.design.coefficients, self.design.coefficients
        return bool((np.abs(new - old).sum(axis=0) <= REUSE * np.abs(old).sum(axis=0)).all())

    def step(self) -> float:
        """Improve the estimate once, and give the largest shift in metres."""
        checkpoint("solving")
        self.iterations += 1
        cofactors, before = self.cofactors, self.estimate
        datum = cofactors.datum if cofactors.design is self.design else self._datum()
        step = datum.applied(cofactors.step(self.design, self.misclosure))
        largest = float(np.abs(step[: self.model.coordinates]).max(initial=0))
        squares = cofactors.weights.square(self.misclosure)
        # Held rows and the datum may rightly raise the squares, so where no part of the step lowers them it is taken whole.
        for share in (1, 1 / 2, 1 / 4, 1 / 16, 1 / 64, 1):
            self._accept(self.model.moved(before, share * step))
            allowed = max(squares, cofactors.weights.square(self.misclosure) if largest < 1e-3 else 0)
            if cofactors.weights.square(self.misclosure) <= allowed * (1 + 1e-9) or self._pulled_by_holds(
                cofactors.design
            ):
                break
        return largest

    def _pulled_by_holds(self, design: Rows) -> bool:
        change = np.abs(self.design.coefficients - design.coefficients).sum(axis=0)
        return len(self.held) > 0 and bool((change <= 0.05 * np.abs(design.coefficients).sum(axis=0)).all())

    def iterate(self) -> None:
        """Step until the shifts vanish. The cofactors then belong to the solution."""
        self.factor()
        first_misfit = np.abs(self.misclosure) / self.sd
        for _ in range(MOST_ITERATIONS):
            largest = self.step()
            if not np.isfinite(self.design.coefficients).all():
                break
            if largest < CONVERGED:
                return self._require_holds_met()
            if not self._factor_holds():
                try:
                    self.factor()
                except Singular:
                    if np.abs(self.misclosure / self.sd).max() < 100:
                        raise
                    break  # the run has strayed; that is no fault of the network's shape
        raise NotConverged(self._divergence(first_misfit))

    def refit(self, values: np.ndarray) -> None:
        """Iterate again for other values of the same observations."""
        self.observations = replace(self.observations, value=values)
        self._accept(self.estimate)
        self.iterate()

    def _divergence(self, misfit: np.ndarray) -> Finding:
        worst = self.rows[np.argsort(-misfit)[:5]].tolist()
        text = tr(
            "The adjustment does not converge. These observations disagree most with the start values: {names}. "
            "Check them and the units, or give better rough coordinates.",
            names="; ".join(map(self.network.describe, worst)),
        )
        points = self.network.names(np.unique(self.network.observations.ends[:, worst]))
        return Finding("not_converged", text, points, tuple(worst))

    def _require_holds_met(self) -> None:
        broken = self.rows[self.held[np.abs(self.misclosure[self.held]) > 1e-4 * self.sd[self.held] + 1e-9]].tolist()
        if broken:
            text = tr(
                "These held observations contradict each other or the fixed points: {names}. Set one of them to use = yes.",
                names=listing([self.network.describe(row) for row in broken]),
            )
            raise TrigpointError(Finding("holds", text, observations=tuple(broken)))
