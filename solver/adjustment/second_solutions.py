"""A second solution close to the one that was found: a thin figure that fits as well when it is turned inside out.

Along a weak direction with the sd s and the bias b, the equations are nearly a parabola. It meets the observed values
again at s² / b. The adjustment is tried from there.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import Finding, TrigpointError
from ..language import listing, tr
from ..network.model import HEADINGS, VERTICALS
from ..network.plumb_sights import STEEP, line_keys
from .chains import other_foldings
from .cofactors import Cofactors
from .curvature import Curvature, curvature_of, in_own_sd, scatter_scale
from .factoring import Singular
from .hinges import THIN, Hinge, Truss, shift_across, side_shots, without_side_shots
from .iteration import resumed
from .leverage import leverage
from .model import POSITION, Estimate
from .result import Result
from .solution import Solution
from .start.values import Start

# How far away a second solution is looked for, as shares of the sight.
FARTHEST = 0.6  # beyond this the parabola says nothing
ROUGH_MARGIN = 4.0  # times the error of the rough positions: a place that is farther off is ruled out by them

FITS_AS_WELL = 16.0  # squared sd: the wrong one of two solutions is better by more only once in 30,000 times
BETTER = 1.0  # squared sd by which the other solution must be better to be taken
ELSEWHERE = 3.0  # sd: a point that moves less is described by its ellipse
SAME_JUMP = 0.3  # a sight whose own jump is within this share of a tried one has been tried with it
MOST_TRIALS = 60
UNKNOWNS_TO_SPEND = 30_000  # over all trials, as each is an adjustment of the whole network
DOUBTED_SIDES = ("by_trial", "mirror", "folded")


class SecondSolutions(NamedTuple):
    """`better` are positions that fit better than the result, if such were found."""

    findings: list[Finding]
    better: np.ndarray | None = None


class Minimum(NamedTuple):
    positions: np.ndarray
    squares: float


class _Jumps(NamedTuple):
    """For each thin sight, nearest first: the shift of its `end` against its `station` that leads to a second solution."""

    station: np.ndarray
    end: np.ndarray
    shift: np.ndarray
    share: np.ndarray

    def take(self, chosen: np.ndarray) -> _Jumps:
        return _Jumps(*(column[chosen] for column in self))


def second_solutions(
    result: Result, curvature: Curvature, adjust: Callable[[Start], Result], earlier: Sequence[Minimum]
) -> SecondSolutions:
    """Thin figures that hang on each other may fit only when both turn, so each new minimum is examined in its turn.

    The `earlier` minima were left for this one. No jump need lead back to them.
    """
    solution = result.solution
    rows, free = solution.observations, solution.unknown[:, POSITION]
    shots = side_shots(rows, free)
    truss = Truss(without_side_shots(rows, shots), free)
    hinges = truss.hinges(sorted(truss.loose))
    apart = _apart_across(hinges, shots, result)
    for left in earlier:
        if (left.squares - result.squares) / scatter_scale(result) ** 2 < FITS_AS_WELL:
            moved = _elsewhere(solution, left.positions, solution)
            apart = np.fmax(apart, moved * np.linalg.norm(np.nan_to_num(result.positions - left.positions), axis=1))
    minima = [solution.estimate.positions]
    waiting = [_thin_figures(solution, curvature, np.ones(len(apart), bool))]
    most_trials = min(MOST_TRIALS, UNKNOWNS_TO_SPEND // max(solution.model.size, 1))
    for other in itertools.islice(_trials(result, waiting, adjust), most_trials):
        if other is None or not all(_elsewhere(solution, each, other).any() for each in minima):
            continue
        positions = other.estimate.positions
        worse_by = (other.cofactors.weights.square(other.misclosure) - result.squares) / scatter_scale(result) ** 2
        moved = _elsewhere(solution, minima[0], other)
        needed_gain = FITS_AS_WELL if _rough_positions_prefer(solution, other, moved) else BETTER
        if worse_by < -needed_gain and len(other.rows) == len(solution.rows):
            return SecondSolutions([], positions)
        if worse_by < FITS_AS_WELL:
            apart[moved] = np.fmax(apart, np.linalg.norm(np.nan_to_num(positions - minima[0]), axis=1))[moved]
        minima.append(positions)
        if moved.sum() > 1:
            waiting.append(_thin_figures(other, curvature_of(other), moved))
    for point, *base in hinges:
        apart[point] = apart[[point, *base]].max()
    apart[rows.target[shots]] = np.fmax(apart[rows.target[shots]], apart[rows.station[shots]])
    untried = [each.jumps for each in waiting if each.solution is solution]
    return SecondSolutions([*_found(result, apart), *(each for jumps in untried for each in _not_tried(result, jumps))])


def _trials(
    result: Result, waiting: list[_ThinFigures], adjust: Callable[[Start], Result]
) -> Iterator[Solution | None]:
    """`waiting` may grow meanwhile."""
    solution = result.solution
    for positions in other_foldings(result):
        yield _settled(solution, replace(solution.estimate, positions=positions), adjust)
    for figures in waiting:
        while len(figures.jumps.share):
            yield _settled(figures.solution, figures.next_jump(), adjust)


def _settled(solution: Solution, start: Estimate, adjust: Callable[[Start], Result]) -> Solution | None:
    with contextlib.suppress(TrigpointError, Singular):
        iteration = resumed(solution)
        iteration.move_to(start)
        iteration.converge()
        return iteration.solution()
    with contextlib.suppress(TrigpointError):  # another weak point may not settle, and is left out here
        return adjust(Start(start.positions)).solution
    return None


def _apart_across(hinges: list[Hinge], shots: np.ndarray, result: Result) -> np.ndarray:
    """Where the side was chosen by coordinates that are too rough for that, or by rows that are no longer used."""
    solution = result.solution
    positions = solution.estimate.positions
    if not hinges:
        return np.zeros(len(positions))
    points = np.array([each.point for each in hinges])
    shifts = np.zeros_like(positions)
    shifts[points] = [shift_across(each, positions) for each in hinges]
    errors = np.linalg.norm(solution.frame.shifts_between(solution.given, positions)[:, :2], axis=1)
    across = np.linalg.norm(shifts, axis=1)
    unplaced = np.isnan(errors)
    # A rough position also tells the side of what it hangs on.
    rows = solution.observations
    unplaced[rows.station[shots & ~unplaced[rows.target]]] = False
    for point, one, other in hinges[::-1]:
        unplaced[[one, other]] &= unplaced[point]
    doubted = [name for each in result.findings if each.code in DOUBTED_SIDES for name in each.points]
    unplaced &= ~np.isin(result.network.points.ids, doubted)
    is_open = (unplaced | (across < ROUGH_MARGIN * errors)) & (in_own_sd(solution, shifts) > ELSEWHERE)
    return across * is_open


def _rough_positions_prefer(solution: Solution, other: Solution, moved: np.ndarray) -> bool:
    here, there = (np.nansum((each.estimate.positions - solution.given)[moved] ** 2) for each in (solution, other))
    return bool(there > ROUGH_MARGIN**2 * here)


def _elsewhere(solution: Solution, positions: np.ndarray, other: Solution) -> np.ndarray:
    shifts = solution.frame.shifts_between(positions, other.estimate.positions)
    return (in_own_sd(solution, np.nan_to_num(shifts)) > ELSEWHERE) & other.unknown.any(axis=1)


@dataclass
class _ThinFigures:
    """The `jumps` that are still to be tried from one solution."""

    solution: Solution
    cofactors: Cofactors
    jumps: _Jumps

    def next_jump(self) -> Estimate:
        solution, jumps = self.solution, self.jumps
        step = self._step_with(jumps.station[0], jumps.end[0], jumps.shift[0])
        shifts = solution.model.shifts(step)
        missed = np.linalg.norm(shifts[jumps.end] - shifts[jumps.station] - jumps.shift, axis=1)
        is_another = missed > SAME_JUMP * np.linalg.norm(jumps.shift, axis=1)
        is_another[0] = False
        self.jumps = jumps.take(is_another)
        return solution.model.moved(solution.estimate, step)

    def _step_with(self, station: int, end: int, shift: np.ndarray) -> np.ndarray:
        """The step of all unknowns that makes one jump with the least strain."""
        model = self.solution.model
        load = np.zeros(model.size + 1)
        load[model.index[end]] += shift
        load[model.index[station]] -= shift
        response = self.cofactors.times(load[:-1])
        return response * (shift @ shift) / (load[:-1] @ response)


def _thin_figures(solution: Solution, curvature: Curvature, points: np.ndarray) -> _ThinFigures:
    """Those at the marked points. Loose control lets all sights swing, which would hide what a thin figure does."""
    firm = solution
    if len(curvature.sights.rows):
        firm = _on_firm_control(solution)
    jumps = _jumps(solution, curvature if firm is solution else curvature_of(firm))
    jumps = _Jumps(*map(np.concatenate, zip(_jumps_across_plumb_lines(solution), jumps)))
    return _ThinFigures(solution, firm.cofactors, jumps.take(points[jumps.station] | points[jumps.end]))


def _on_firm_control(solution: Solution) -> Solution:
    """The same estimate, with observed coordinates as precise as the other rows usually are."""
    rows = solution.observations
    is_control = rows.target < 0
    if is_control.all() or not is_control.any():
        return solution
    usual = np.median((solution.weighted_sd * leverage(rows, solution.estimate.positions))[~is_control])
    iteration = resumed(solution)
    iteration.robust_weight = np.where(is_control, np.maximum(solution.sd / usual, 1) ** 2, solution.robust_weight)
    try:
        iteration.factor()
    except Singular:
        return solution
    return iteration.solution()


def _jumps(solution: Solution, curvature: Curvature) -> _Jumps:
    sights = curvature.sights
    major = sights.axes[:, :, -1]
    bias_times_sd = ((curvature.bias[sights.end] - curvature.bias[sights.station]) * major).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = major * ((major**2).sum(axis=1) / bias_times_sd)[:, None]
    share = np.linalg.norm(shift, axis=1) / sights.length
    near = np.flatnonzero(share < FARTHEST)
    if len(near):
        near = near[share[near] < _open_share(solution, sights.station[near], sights.end[near], sights.length[near])]
    near = near[np.argsort(share[near], kind="stable")]
    return _Jumps(sights.station[near], sights.end[near], shift[near], share[near])


def _jumps_across_plumb_lines(solution: Solution) -> _Jumps:
    """A steep sight without a direction puts its target on a small ring, and start values may be on its far side."""
    rows = solution.observations
    steep = np.flatnonzero(rows.are(*VERTICALS))
    steep = steep[np.abs(np.sin(rows.value[steep])) <= STEEP]
    if len(steep):
        lines = line_keys(rows.station, rows.target)
        steep = steep[~np.isin(lines[steep], lines[rows.are(*HEADINGS)])]
        steep = steep[np.unique(lines[steep], return_index=True)[1]]
    station, target = rows.station[steep], rows.target[steep]
    positions = solution.estimate.positions
    shift = 2 * (positions[station] - positions[target]) * [1, 1, 0]
    jumps = _Jumps(station, target, shift, 2 * np.abs(np.sin(rows.value[steep])))
    return jumps.take(solution.unknown[station, POSITION] | solution.unknown[target, POSITION])


def _open_share(solution: Solution, station: np.ndarray, end: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The share of each sight within which the given coordinates leave a second solution open."""
    shifts = solution.frame.shifts_between(solution.given, solution.estimate.positions)
    adjusted = solution.model.index < solution.model.size
    errors = np.linalg.norm(np.where(adjusted, shifts, 0), axis=1)  # NaN without a rough position
    has_rough = adjusted.any(axis=1) & np.isfinite(errors)
    usual_error = np.median(errors[has_rough]) if has_rough.any() else 0.0
    error = np.maximum(np.maximum(errors[station], errors[end]), usual_error)
    return np.where(np.isnan(error), FARTHEST, np.maximum(THIN, ROUGH_MARGIN * error / length))


def _found(result: Result, apart: np.ndarray) -> list[Finding]:
    names = result.network.names(apart > 0)
    if not names:
        return []
    text = tr(
        "A second solution fits as well for {names}, up to {metres:.3g} m away: the figure is thin, and can turn inside out. "
        "Add a direction, a zenith angle, or a distance from another side.",
        names=listing(names),
        metres=apart.max(),
    )
    return [Finding("second_solution", text, names)]


def _not_tried(result: Result, jumps: _Jumps) -> list[Finding]:
    thin = jumps.share < THIN
    ends = np.unique([jumps.station[thin], jumps.end[thin]])
    names = result.network.names(ends[result.solution.unknown[ends].any(axis=1)])
    if not names:
        return []
    text = tr(
        "The thin figures at {names} may have a second solution; the network is too large to try them all. "
        "Check them on the map, or add a sight from another side.",
        names=listing(names),
    )
    return [Finding("second_solution", text, names)]
