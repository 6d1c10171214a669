"""The one iteration loop: Gauss–Newton, with shorter steps where it would diverge or swing."""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np

from ..errors import Finding, NotConverged, TrigpointError
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..progress import checkpoint
from ..sparse.normals import Normals
from ..sparse.pattern import Pattern
from .cofactors import Cofactors
from .datum import Datum, build_datum
from .factoring import Factoring, Singular
from .leverage import leverage
from .model import Estimate, reduced
from .solution import Problem, Solution
from .turning import Arc

CONVERGED = 1e-6  # metres: a last step this small is far below what any survey resolves
UNFELT = 0.1  # sd: a direction over less than a millimetre feels even such a step, and gets another
MOST_ITERATIONS = 80  # a sound network takes under ten; the rest is for poor start values and strongly curved equations
BOLD_ITERATIONS = 15  # so many may raise the squares: precise rows do that while loose ones pull them round a curve
PATIENCE = 10  # later iterations within which the step must halve
SETTLED_ENERGY = 1e-9  # squared sd: a later step this small is the last, however many metres a loose point makes of it
LARGE = 5000  # unknowns: from here on a new factor costs enough to keep the old one for the steps
REUSE = 0.02  # it is kept while no equation changes by a larger share,
QUICK = 0.1  # and while each step is at most this share of the one before
UNCHANGED = 1e-10  # a factor whose equations and weights changed by less is that of the present estimate
SAFE_STEP = 1e-3  # metres: over so short a step the equations are linear, so it needs no damping
NEARLY_LINEAR = 0.1  # a step that changes no equation by more than this share did not overshoot far
MOST_HALVINGS = 40  # brings any step on earth below a millimetre
SQUARES_ROUNDING = 1e-9  # a rise of the squares by this share is rounding
LONGEST_SHARE = 4.0  # of a step, where the squares fall more slowly than the linear model says
STRAYED = 100  # standard deviations: with such a misclosure, a singular system may be the fault of the estimate
HOLD_SLACK = 1e-7  # metres at the target: a held observation that is missed by more was not held


class Unsettled(NotConverged):
    """The iteration does not end. `motion` is the step that it would take next."""

    def __init__(self, motion: np.ndarray) -> None:
        super().__init__(Finding("not_converged", tr("The adjustment does not converge.")))
        self.motion = motion


class Iteration:
    """The changing state of an adjustment. It replaces its arrays and never writes into them, so a `Solution`
    that was taken from it, or that it goes on from, stays as it is.
    """

    cofactors: Cofactors

    def __init__(self, problem: Problem, earlier: Solution | None = None) -> None:
        """Begin at the problem's start values, or go on from an `earlier` solution with the same unknowns."""
        self.problem = problem
        if earlier is None:
            self.move_to(problem.model.first_estimate(problem.start))
            self._factoring = Factoring(problem.model, self._order_normals())
            self.robust_weight = np.ones(len(problem.rows))
            self.iterations = 0
        else:
            self.move_to(earlier.estimate)
            self._factoring = Factoring(problem.model, earlier.normals, earlier.minimal_hold)
            self.robust_weight = earlier.robust_weight
            self.iterations = earlier.iterations
        self.sd = self._standard_deviations()

    def solution(self) -> Solution:
        """The present state, once it has been factored."""
        return Solution(
            **vars(self.problem),
            estimate=self.estimate,
            computed=self.computed,
            misclosure=self.misclosure,
            design=self.design,
            sd=self.sd,
            weighted_sd=self._weighted_sd,
            robust_weight=self.robust_weight,
            normals=self._factoring.normals,
            cofactors=self.cofactors,
            minimal_hold=self._factoring.hold,
            short_of_datum=self._short_of_datum,
            iterations=self.iterations,
        )

    def converge(self) -> None:
        """Step until the shifts vanish. The last step has a factor of its own, so the cofactors belong to the solution."""
        self.factor()
        if not self._step_boldly():
            self._step_carefully()
        self._require_holds_met()

    def _step_boldly(self) -> bool:
        """Says whether that reached the solution."""
        is_current, shift_before = True, np.inf
        for _ in range(min(BOLD_ITERATIONS, MOST_ITERATIONS)):
            shift = self.step()
            if is_current and shift < CONVERGED and (shift_before < CONVERGED or self._last_step_is_unfelt()):
                return True
            is_current = self._factor_is_current()
            if not is_current and not self._factor_still_serves(shift, shift_before):
                self._factor_on_the_way()
                is_current = True
            shift_before = shift
        return False

    def _last_step_is_unfelt(self) -> bool:
        return bool((np.abs(self.design.times(self._last_step)) < UNFELT * self._weighted_sd).all())

    def _step_carefully(self) -> None:
        """Go as far along each step as lowers the squares most. That ends the swinging which curved equations cause."""
        energies: list[float] = []
        while True:
            self._factor_on_the_way()
            step = self._next_step()
            energies.append(self.cofactors.weights.square(self.design.times(step)))
            if self._largest_shift(step) < CONVERGED:
                return
            if energies[-1] < SETTLED_ENERGY and not len(self.problem.held):
                return
            has_stalled = len(energies) > PATIENCE and min(energies[-PATIENCE:]) > min(energies[:-PATIENCE]) / 4
            if has_stalled or BOLD_ITERATIONS + len(energies) >= MOST_ITERATIONS:
                raise Unsettled(step)
            self._take_best_share(step)

    def _factor_on_the_way(self) -> None:
        if not np.isfinite(self.design.coefficients).all():
            raise Unsettled(self._last_step)
        try:
            self.factor()
        except Singular as singular:
            if np.abs(self.misclosure / self.sd).max() < STRAYED:
                raise
            raise Unsettled(singular.motion) from None

    def factor(self) -> None:
        """Weigh, assemble and factor at the present estimate."""
        problem = self.problem
        if hasattr(self, "cofactors"):
            del self.cofactors  # free the old factor's memory for the new one
        self.sd = self._standard_deviations()
        self._leverage = leverage(problem.observations, self.estimate.positions)
        self._weighted_sd = self._with_even_holds(self.sd / np.sqrt(self.robust_weight))
        weights = problem.weights.matrix(self._weighted_sd)
        datum = self._datum()
        inverse = self._factoring.invert(self.design, weights, self._leverage, datum)
        self.cofactors = Cofactors(inverse, self.design, weights, problem.held, datum)

    def _standard_deviations(self) -> np.ndarray:
        return standard_deviations(self.problem.observations, self.estimate.positions, self.problem.settings)

    def _with_even_holds(self, sd: np.ndarray) -> np.ndarray:
        """A held row's sd does not change the solution, so it gets the one that is kindest to the arithmetic."""
        held = self.problem.held
        if len(held):
            others = np.delete(sd * self._leverage, held)
            usual = np.median(others) if len(others) else SAFE_STEP
            sd[held] = usual / self._leverage[held]
        return sd

    def step(self) -> float:
        """Improve the estimate once, and give the largest shift in metres."""
        step = self._next_step()
        largest_shift = self._largest_shift(step)
        if largest_shift < SAFE_STEP:
            self.move_to(self.problem.model.moved(self.estimate, step))
        else:
            self._take_damped(step)
        return largest_shift

    def _next_step(self) -> np.ndarray:
        checkpoint("solving")
        self.iterations += 1
        factor_is_fresh = self.cofactors.design is self.design
        datum = self.cofactors.datum if factor_is_fresh else self._datum()
        self._last_step = datum.applied(self.cofactors.step(self.design, self.misclosure))
        return self._last_step

    def _largest_shift(self, step: np.ndarray) -> float:
        return float(np.abs(step[: self.problem.model.coordinates]).max(initial=0))

    def _take_damped(self, step: np.ndarray) -> None:
        """Halve the step until it lowers the squares, or is so short that the equations hardly change over it."""
        weights, before, equations = self.cofactors.weights, self.estimate, self.design.coefficients
        allowed = weights.square(self.misclosure) * (1 + SQUARES_ROUNDING)
        arc = Arc(self.problem, before.positions, step)
        for halvings in range(MOST_HALVINGS):
            self.move_to(self.problem.model.moved(before, arc.at(0.5**halvings)))
            if weights.square(self.misclosure) <= allowed or self._equations_within(NEARLY_LINEAR, equations):
                return

    def _take_best_share(self, step: np.ndarray) -> None:
        """Halve the step until the squares do not rise, and then go to where their slope along it is nil."""
        weights, model, before = self.cofactors.weights, self.problem.model, self.estimate
        allowed = weights.square(self.misclosure) * (1 + SQUARES_ROUNDING) + SETTLED_ENERGY
        arc = Arc(self.problem, before.positions, step)

        def slope(share: float) -> float:
            return float(self.design.times(arc.tangent(share)) @ weights.times(self.misclosure))

        def lowers_squares(share: float) -> bool:
            self.move_to(model.moved(before, arc.at(share)))
            return weights.square(self.misclosure) <= allowed

        first_slope = slope(0)
        if first_slope >= 0:  # held rows pull the squares up
            self._take_damped(step)
            return
        shares = 0.5 ** np.arange(MOST_HALVINGS)
        share = next((each for each in shares if lowers_squares(each)), shares[-1])
        flattening = 1 - slope(share) / first_slope
        if not lowers_squares(share / max(flattening, 1 / LONGEST_SHARE)):
            lowers_squares(share)

    def move_to(self, estimate: Estimate) -> None:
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

    def _factor_is_current(self) -> bool:
        """So it is in a large network of linear equations, such as levelling."""
        if self.problem.model.size < LARGE or not self._equations_within(UNCHANGED, self.cofactors.design.coefficients):
            return False
        return bool((np.abs(self._standard_deviations() / self.sd - 1) <= UNCHANGED).all())

    def _factor_still_serves(self, shift: float, shift_before: float) -> bool:
        """For another step, but not for the last."""
        if self.problem.model.size < LARGE or shift > QUICK * shift_before:
            return False
        rate = shift / shift_before if np.isfinite(shift_before) else QUICK
        next_is_last = shift * rate < CONVERGED
        return not next_is_last and self._equations_within(REUSE, self.cofactors.design.coefficients)

    def _equations_within(self, share: float, earlier: np.ndarray) -> bool:
        """Whether the part of every equation that concerns coordinates is within that share of the `earlier` one."""
        of_coordinates = self.design.columns < self.problem.model.coordinates
        change = (np.abs(self.design.coefficients - earlier) * of_coordinates).sum(axis=0)
        return bool((change <= share * (np.abs(earlier) * of_coordinates).sum(axis=0)).all())

    def _require_holds_met(self) -> None:
        problem, held = self.problem, self.problem.held
        missed = np.abs(self.misclosure[held]) * self._leverage[held] > HOLD_SLACK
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
    try:
        iteration.converge()
    except Singular as singular:
        raise Unsettled(singular.motion) from None
    return iteration.solution()


def _problem_of(solution: Solution) -> Problem:
    return Problem(**{each.name: getattr(solution, each.name) for each in fields(Problem)})
