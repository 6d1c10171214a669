"""The one iteration loop: Gauss–Newton, damped where it would diverge."""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np

from ..errors import Finding, NotConverged, TrigpointError
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..progress import checkpoint
from ..sparse.cholesky import Factor
from ..sparse.normals import Normals
from ..sparse.pattern import Pattern
from .cofactors import Cofactors
from .datum import Datum, build_datum, minimal_hold
from .model import Estimate, reduced
from .solution import Problem, Solution

CONVERGED = 1e-6  # metres: a last step this small is far below what any survey resolves
MOST_ITERATIONS = 80  # a sound network takes under ten; the rest is for damped steps from poor start values
LARGE = 5000  # unknowns: from here on a new factor costs enough to keep the old one where it serves
REUSE = 1e-3  # the factor is kept while no equation changes by more; standard deviations are right to that share
NULL_ENERGY = 1e-17  # a motion that the observations resist by less than this share is resisted by rounding alone
SHORTENED_STEPS = (1, 1 / 2, 1 / 4, 1 / 16, 1 / 64)  # the shares of a step that are tried in turn
SAFE_STEP = 1e-3  # metres: over so short a step the equations are linear, so it needs no damping
SQUARES_ROUNDING = 1e-9  # a rise of the squares by this share is rounding
NEARLY_LINEAR = 0.05  # a step that changes no equation by more than this share did not overshoot
STRAYED = 100  # standard deviations: with such a misclosure, a singular system is the fault of the estimate
HOLD_SLACK = 1e-4  # of its sd: a held observation that is missed by more was not held
HOLD_ROUNDING = 1e-9  # metres or radians: the same limit for an sd near zero
MOST_BLAMED = 5  # observations that the message of a failed iteration names


class Singular(Exception):
    """The observations leave this motion of the unknowns free, beyond the datum defect."""

    def __init__(self, motion: np.ndarray, weak: np.ndarray) -> None:
        super().__init__()
        self.motion = motion
        self.weak = weak


class Iteration:
    """The changing state of an adjustment. It replaces its arrays and never writes into them, so a `Solution`
    that was taken from it, or that it goes on from, stays as it is.
    """

    cofactors: Cofactors

    def __init__(self, problem: Problem, earlier: Solution | None = None) -> None:
        """Begin at the problem's start values, or go on from an `earlier` solution with the same unknowns."""
        self.problem = problem
        if earlier is None:
            self._accept(problem.model.first_estimate(problem.start))
            self.normals = self._order_normals()
            self.robust_weight = np.ones(len(problem.rows))
            self.iterations = 0
            self._minimal_hold = np.zeros(0, np.int64)
        else:
            self._accept(earlier.estimate)
            self.normals = earlier.normals
            self.sd = earlier.sd
            self.robust_weight = earlier.robust_weight
            self.iterations = earlier.iterations
            self._minimal_hold = earlier.minimal_hold
        self._never_factored = earlier is None

    def solution(self) -> Solution:
        """The present state, once it has been factored."""
        return Solution(
            **vars(self.problem),
            estimate=self.estimate,
            computed=self.computed,
            misclosure=self.misclosure,
            design=self.design,
            sd=self.sd,
            robust_weight=self.robust_weight,
            normals=self.normals,
            cofactors=self.cofactors,
            minimal_hold=self._minimal_hold,
            short_of_datum=self._short_of_datum,
            iterations=self.iterations,
        )

    def converge(self) -> None:
        """Step until the shifts vanish. The cofactors then belong to the solution."""
        self.factor()
        first_misfit = np.abs(self.misclosure) / self.sd
        for _ in range(MOST_ITERATIONS):
            largest_shift = self.step()
            if not np.isfinite(self.design.coefficients).all():
                break
            if largest_shift < CONVERGED:
                self._require_holds_met()
                return
            if self._factor_still_serves():
                continue
            try:
                self.factor()
            except Singular:
                if np.abs(self.misclosure / self.sd).max() < STRAYED:
                    raise
                break  # the run has strayed; that is no fault of the network's shape
        raise NotConverged(self._divergence(first_misfit))

    def factor(self) -> None:
        """Weigh, assemble and factor at the present estimate."""
        problem = self.problem
        if hasattr(self, "cofactors"):
            del self.cofactors  # free the old factor's memory for the new one
        self.sd = standard_deviations(problem.observations, self.estimate.positions, problem.settings)
        weights = problem.weights.matrix(self.sd / np.sqrt(self.robust_weight))
        datum = self._datum()
        values = self.normals.assemble(self.design, weights)
        stiffness = self._stiffness(values[self.normals.diagonal_slots])
        if self._never_factored:
            coordinates = problem.model.coordinates
            self._minimal_hold = minimal_hold(datum.motions[:coordinates], stiffness[:coordinates])
        values[self.normals.diagonal_slots[self._minimal_hold]] += stiffness[self._minimal_hold]
        factor = self.normals.factor(values, stiffness)
        if self._never_factored or len(factor.weak):
            self._require_regular(factor, weights.diagonal, stiffness)
        self._never_factored = False
        self.cofactors = Cofactors(factor, self.design, weights, problem.held, datum)

    def step(self) -> float:
        """Improve the estimate once, and give the largest shift in metres."""
        checkpoint("solving")
        self.iterations += 1
        factor_is_fresh = self.cofactors.design is self.design
        datum = self.cofactors.datum if factor_is_fresh else self._datum()
        step = datum.applied(self.cofactors.step(self.design, self.misclosure))
        largest_shift = float(np.abs(step[: self.problem.model.coordinates]).max(initial=0))
        if largest_shift < SAFE_STEP:
            self._accept(self.problem.model.moved(self.estimate, step))
        else:
            self._take_damped(step)
        return largest_shift

    def _take_damped(self, step: np.ndarray) -> None:
        """Take the longest share of the step that does not raise the weighted squares."""
        model, weights = self.problem.model, self.cofactors.weights
        before = self.estimate
        allowed = weights.square(self.misclosure) * (1 + SQUARES_ROUNDING)
        for share in SHORTENED_STEPS:
            self._accept(model.moved(before, share * step))
            if weights.square(self.misclosure) <= allowed:
                return
            if len(self.problem.held) and self._equations_changed_within(NEARLY_LINEAR):
                return  # the held observations pull the squares up
        # The datum and held observations may rightly raise the squares, so the step is taken whole.
        self._accept(model.moved(before, step))

    def _accept(self, estimate: Estimate) -> None:
        observations = self.problem.observations
        self.estimate = estimate
        self.computed, self.design = self.problem.model.linearise(estimate)
        self.misclosure = reduced(observations, self.computed - observations.value)

    def _order_normals(self) -> Normals:
        model, pairs = self.problem.model, self.problem.weights.pairs
        pattern = Pattern(model.point_of, model.edges(pairs), self.problem.start[:, :2])
        checkpoint("assembly")
        return Normals(pattern, self.design.columns, pairs)

    def _datum(self) -> Datum:
        problem = self.problem
        role = problem.network.points.role
        datum, self._short_of_datum = build_datum(
            problem.model, problem.parts, self.estimate.positions, problem.given, problem.start, role
        )
        return datum

    def _stiffness(self, diagonal: np.ndarray) -> np.ndarray:
        """What each pivot is compared with. A coordinate takes the largest diagonal entry of its point: judged
        alone, an unobserved one would look sound.
        """
        index = self.problem.model.index
        padded = np.append(diagonal, 0.0)
        padded[index] = padded[index].max(axis=1, keepdims=True)
        stiffness = padded[:-1]
        return np.where(stiffness > 0, stiffness, 1.0)

    def _require_regular(self, factor: Factor, weights: np.ndarray, stiffness: np.ndarray) -> None:
        """Rounding can hide a zero pivot in a large system, but not from a step of inverse iteration."""
        load = np.random.default_rng(0).uniform(1, 2, len(stiffness)) * np.sqrt(stiffness)
        if len(factor.weak):
            at_weak_pivots = np.isin(np.arange(len(load)), factor.weak)
            raise Singular(factor.solve(load * at_weak_pivots), factor.weak)
        motion = factor.solve(load)
        strain = stiffness * motion**2
        resisted = (weights * self.design.times(motion) ** 2).sum() + strain[self._minimal_hold].sum()
        if resisted < NULL_ENERGY * strain.sum():
            raise Singular(motion, factor.weak)

    def _factor_still_serves(self) -> bool:
        return self.problem.model.size >= LARGE and self._equations_changed_within(REUSE)

    def _equations_changed_within(self, share: float) -> bool:
        """Whether every equation is within that share of what it was when the factor was made."""
        old, new = self.cofactors.design.coefficients, self.design.coefficients
        return bool((np.abs(new - old).sum(axis=0) <= share * np.abs(old).sum(axis=0)).all())

    def _divergence(self, misfit: np.ndarray) -> Finding:
        network = self.problem.network
        worst = self.problem.rows[np.argsort(-misfit)[:MOST_BLAMED]].tolist()
        text = tr(
            "The adjustment does not converge. These observations disagree most with the start values: {names}. "
            "Check them and the units, or give better rough coordinates.",
            names="; ".join(map(network.describe, worst)),
        )
        points = network.names(np.unique(network.observations.ends[:, worst]))
        return Finding("not_converged", text, points, tuple(worst))

    def _require_holds_met(self) -> None:
        problem, held = self.problem, self.problem.held
        missed = np.abs(self.misclosure[held]) > HOLD_SLACK * self.sd[held] + HOLD_ROUNDING
        broken = problem.rows[held[missed]].tolist()
        if broken:
            text = tr(
                "These held observations contradict each other or the fixed points: {names}. Set one of them to use = yes.",
                names=listing([problem.network.describe(row) for row in broken]),
            )
            raise TrigpointError(Finding("conflicting_holds", text, observations=tuple(broken)))


def resumed(solution: Solution) -> Iteration:
    """A new iteration that goes on from the solution."""
    return Iteration(_problem_of(solution), solution)


def refitted(solution: Solution, values: np.ndarray) -> Solution:
    """The solution for other values of the same observations."""
    problem = replace(_problem_of(solution), observations=replace(solution.observations, value=values))
    iteration = Iteration(problem, solution)
    iteration.converge()
    return iteration.solution()


def _problem_of(solution: Solution) -> Problem:
    return Problem(**{each.name: getattr(solution, each.name) for each in fields(Problem)})
