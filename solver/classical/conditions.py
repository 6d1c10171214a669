"""Adjustment by conditions: the correlates close the figures' gaps, and coordinates only come afterwards."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..adjustment.iteration import refitted
from ..adjustment.result import Result
from ..adjustment.solution import Solution
from ..adjustment.solve import solve
from ..adjustment.start.values import Start, start_values
from ..adjustment.statistics import TESTABLE
from ..arrays import pairs_within
from ..errors import Finding, NotConverged, TrigpointError
from ..geometry.frames import frame_for
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..network.model import KIND_NAMES, Kind, Network, Use
from ..network.settings import Settings
from ..sparse.cholesky import Factor
from ..sparse.normals import Normals, Rows, Symmetric
from ..sparse.pattern import Pattern
from .figures import CONTROL, VOLUME, WIDE, Condition, Figure, Figures, Stress, Truss
from .search import find_figures, is_stiff
from .volumes import volume_condition

MOST_WIDE = 60
SETTLED = 1e-8  # metres: the largest change of a correction


@dataclass(frozen=True)
class ConditionResult(Result):
    """An adjustment by conditions, with the conditions that it met."""

    conditions: tuple[Condition, ...] = ()


def conditions_of(result: Result) -> tuple[Condition, ...]:
    """Empty for an adjustment by coordinates."""
    return result.conditions if isinstance(result, ConditionResult) else ()


def _require_scope(network: Network, settings: Settings) -> None:
    rows = network.observations.take(np.flatnonzero(network.observations.use != Use.NO))
    kinds = sorted(set(rows.kind.tolist()))
    if kinds not in ([Kind.DISTANCE], [Kind.SLOPE_DISTANCE], []):
        cause = tr(
            "it takes distances alone, all horizontal or all slope, and no weighted points; this network has {kinds}",
            kinds=", ".join(KIND_NAMES[kinds]),
        )
    elif len(network.correlations.coefficient):
        cause = tr("it takes no correlated observations")
    elif kinds == [Kind.SLOPE_DISTANCE] and (rows.instrument_height.any() or rows.target_height.any()):
        cause = tr("slope distances must run from mark to mark, without instrument or target heights")
    elif settings.parameters or settings.snoop or settings.robust:
        cause = tr("it has no extra unknowns, data snooping or robust weights")
    else:
        return
    raise TrigpointError(
        Finding(
            "scope",
            tr("This network is outside the method of conditions: {cause}. Adjust by coordinates.", cause=cause),
        )
    )


class _Correlates:
    """The normal equations B·Σ·Bᵀ of a set of figures. Here a row is a bar, and a column is a condition."""

    def __init__(self, figures: list[Figure], truss: Truss) -> None:
        self.size = len(figures)
        self._bar = np.array([bar for figure in figures for bar in figure.bars], np.int64)
        owner = np.repeat(np.arange(self.size), [len(figure.bars) for figure in figures]).astype(np.int64)
        order = np.argsort(self._bar, kind="stable")
        self._place = np.empty(len(order), np.int64)
        self._place[order] = np.arange(len(order)) - np.searchsorted(self._bar[order], self._bar[order])
        self._columns = np.full((self._place.max(initial=0) + 1, truss.ends.shape[1]), self.size)
        self._columns[self._place, self._bar] = owner
        local = np.array([len(figure.bars) <= 200 for figure in figures], bool)
        centres = truss.positions[[figure.points[0] for figure in figures], :2]
        near = local[owner]
        pattern = Pattern(
            np.where(local, np.arange(self.size), -1), owner[near][pairs_within(self._bar[near])], centres
        )
        self.normals = Normals(pattern, self._columns, np.zeros((2, 0), np.int64))

    def factor(self, stresses: list[Stress], variance: np.ndarray) -> tuple[Rows, Factor]:
        coefficients = np.zeros(self._columns.shape)
        coefficients[self._place, self._bar] = np.concatenate([np.zeros(0), *(stress.forces for stress in stresses)])
        matrix = Rows(self._columns, coefficients, self.size)
        values = self.normals.assemble(matrix, Symmetric(variance))
        factor = self.normals.factor(values, np.maximum(values[self.normals.diagonal_slots], 1e-30))
        if len(factor.weak):
            raise TrigpointError(
                tr(
                    "The conditions are not independent: held distances or fixed points determine each other, or the figures are too flat. Hold fewer, or adjust by coordinates."
                )
            )
        return matrix, factor

    def redundancy(self, matrix: Rows, factor: Factor, variance: np.ndarray) -> np.ndarray:
        return variance * (self.normals.spread(factor.selected_inverse(), matrix) * matrix.coefficients).sum(axis=0)


class _Geometry:
    """The whole truss at the present lengths. It reduces lengths to the frame's plane, and carries the wide conditions."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.dimensions = 2 if solution.observations.kind[0] == Kind.DISTANCE else 3

    def truss(self, held: np.ndarray) -> Truss:
        model, axes = self.solution.model, slice(self.dimensions)
        placed = self.solution.frame.place(self.solution.estimate.positions)
        return Truss(
            self.solution.observations.ends[:2],
            (placed.in_space() if self.dimensions == 3 else placed.positions)[:, axes],
            model.index[:, axes] < model.size,
            held,
        )

    def self_stress(self, cuts: list[int]) -> np.ndarray:
        """For each cut, the column of P·Qvv·P: the forces in the elastic truss when that bar is too long."""
        cofactors = self.solution.cofactors
        weight = cofactors.weights.diagonal
        columns = (
            -np.array(
                [cofactors.design.times(each) for each in cofactors.times(cofactors.design.dense(np.array(cuts))).T]
            )
            * weight
            * weight[cuts, None]
        )
        columns[np.arange(len(cuts)), cuts] += weight[cuts]
        return columns


def _wide_cuts(geometry: _Geometry, shape: Result, truss: Truss, figures: list[Figure]) -> list[int]:
    """The bars whose redundancy the small figures explain least."""
    missing = shape.dof - len(figures)
    if not missing:
        return []
    if not 0 < missing <= MOST_WIDE:
        raise TrigpointError(
            Finding("scope", tr("No full set of small conditions was found in this network. Adjust by coordinates."))
        )
    sd, system = geometry.solution.sd, _Correlates(figures, truss)
    matrix, factor = system.factor(Figures(truss, figures).stresses(truss.lengths()), sd**2)
    left, cuts = shape.redundancy[geometry.solution.rows] - system.redundancy(matrix, factor, sd**2), []
    taken: list[np.ndarray] = []
    for _ in range(missing):
        cuts.append(int(left.argmax()))
        column = geometry.self_stress(cuts[-1:])[0] - matrix.times(
            factor.solve(matrix.dense(np.array(cuts[-1:]))[:, 0])
        )
        column *= sd * sd[cuts[-1]]
        column -= sum(each * each[cuts[-1]] for each in taken)
        taken.append(column / np.sqrt(column[cuts[-1]]))
        left = left - taken[-1] ** 2
    return cuts


def adjust_by_conditions(network: Network, settings: Settings, named: Sequence[Sequence[str]] = ()) -> ConditionResult:
    """`named` are five-point figures to use, each as five ids."""
    network = network.with_observed_coordinates()
    _require_scope(network, settings)
    use, index = network.observations.use, {name: place for place, name in enumerate(network.points.ids)}
    if unknown := [name for figure in named for name in figure if name not in index]:
        raise TrigpointError(tr("These ids are not among the points: {names}. Correct them.", names=listing(unknown)))
    start = start_values(network.keeping(np.flatnonzero(use != Use.NO)), frame_for(network, settings), settings)
    figures = [[index[name] for name in figure] for figure in named]
    try:
        return _adjust_from(start, network, settings, figures, stiff_only=False)
    except NotConverged:
        # Rough coordinates can turn a flat figure inside out. Start from better ones, and leave flat figures to the whole truss.
        start = start._replace(positions=solve(network, settings).solution.estimate.positions)
        return _adjust_from(start, network, settings, figures, stiff_only=not figures)


def _adjust_from(
    start: Start, network: Network, settings: Settings, named: list[list[int]], stiff_only: bool
) -> ConditionResult:
    use = network.observations.use
    sd = standard_deviations(network.observations, start.positions, settings)
    # A pre-analysis tells which bars count and how many conditions there are; it sees no measured value.
    shape = solve(
        network.with_observations(sd=sd, use=np.where(use == Use.HOLD, np.int8(Use.YES), use)),
        settings,
        planned=True,
        start=start,
    )
    geometry, rows = _Geometry(shape.solution), shape.solution.rows
    measured, held = network.observations.value[rows], use[rows] == Use.HOLD
    if named and geometry.dimensions == 2:
        raise TrigpointError(
            Finding("scope", tr("Volume conditions need slope distances; this network has horizontal ones."))
        )
    truss = geometry.truss(held)
    figures = find_figures(truss, measured, shape.dof, named)
    figures = [figure for figure in figures if not stiff_only or is_stiff(truss, figure)]
    wide = _wide_cuts(geometry, shape, truss, figures)
    small, variance = Figures(truss, figures), np.where(held, 0, sd[rows] ** 2)
    everything = tuple(range(len(rows)))
    anchors = tuple(np.flatnonzero(~truss.free.all(axis=1) & np.isin(np.arange(len(truss.free)), truss.ends)).tolist())
    figures += [
        Figure(CONTROL if len(anchors) > 1 else WIDE, (*truss.ends[:, cut].tolist(), *anchors), everything, cut)
        for cut in wide
    ]
    system = _Correlates(figures, truss)

    corrections, first = np.zeros(len(rows)), None
    for iteration in range(1, 31):
        if iteration > 1 and (wide or shape.frame.name == "ellipsoid"):
            geometry.solution = refitted(geometry.solution, measured + corrections)
        to_plane = geometry.truss(held).lengths() / geometry.solution.computed
        stresses = (
            [
                stress._replace(
                    forces=stress.forces * to_plane[list(figure.bars)] / to_plane[figure.cut],
                    misclosure=stress.misclosure / to_plane[figure.cut],
                )
                for figure, stress in zip(figures, small.stresses((measured + corrections) * to_plane))
            ]
            if shape.frame.name == "ellipsoid"
            else small.stresses(measured + corrections)
        )
        for cut, forces in zip(wide, geometry.self_stress(wide) if wide else ()):
            forces = forces / forces[cut]
            balance = np.abs(geometry.solution.cofactors.design.transposed_times(forces)).max(initial=0)
            stresses.append(
                Stress(forces, float(forces @ (measured + corrections - geometry.solution.computed)), float(balance))
            )
        first = first or stresses
        matrix, factor = system.factor(stresses, variance)
        gaps = np.array([stress.misclosure for stress in stresses]) - matrix.transposed_times(corrections)
        correlates = -factor.solve(gaps)
        earlier, corrections = corrections, variance * matrix.times(correlates)
        if np.abs(corrections - earlier).max() < SETTLED * max(1, measured.max() / 100) and iteration > 1:
            break
    else:
        raise NotConverged(tr("The conditions do not converge. Adjust by coordinates with data snooping."))

    reported = []
    for place, (figure, start_stress, last, gap) in enumerate(zip(figures, first, stresses, gaps.tolist())):
        # A figure is stated at the measured lengths, unless it is too curved for that or has no geometry of its own.
        own = list(figure.bars)
        curved = abs(start_stress.forces @ corrections[own] + start_stress.misclosure) > 0.01 * np.sqrt(
            last.forces**2 @ variance[own]
        )
        reported.append(
            last._replace(misclosure=gap) if place >= small.count or (curved and not named) else start_stress
        )
    conditions = tuple(
        _condition(*each, rows, variance, measured, corrections) for each in zip(figures, reported, correlates.tolist())
    )
    values = network.observations.value.copy()
    values[rows] += corrections
    placed = solve(
        network.with_observations(value=values),
        settings,
        start=Start(geometry.solution.estimate.positions, start.findings),
    )
    if np.abs(placed.correction[rows]).max() > 1e-6:
        raise NotConverged(
            tr(
                "The adjusted lengths do not fit together, because a figure is too flat to be trusted. Adjust by coordinates."
            )
        )
    return _with_corrections(
        placed, network, corrections, system.redundancy(matrix, factor, variance), variance, conditions, iteration
    )


def _condition(
    figure: Figure,
    stress: Stress,
    correlate: float,
    rows: np.ndarray,
    variance: np.ndarray,
    measured: np.ndarray,
    corrections: np.ndarray,
) -> Condition:
    bars, volume = np.array(figure.bars), None
    if figure.kind == VOLUME:
        gaps, derivatives = volume_condition(np.array([measured[bars], (measured + corrections)[bars]]))
        volume = float(gaps[0]), float(gaps[1]), float(derivatives[0, figure.bars.index(figure.cut)])
    sd = float(np.sqrt(stress.forces**2 @ variance[bars]))
    return Condition(
        figure.kind,
        np.array(list(dict.fromkeys(figure.points))),
        rows[bars],
        int(rows[figure.cut]),
        stress.forces,
        stress.misclosure,
        sd,
        stress.balance,
        correlate,
        volume,
    )


def _with_corrections(
    placed: Result,
    network: Network,
    corrections: np.ndarray,
    redundancy: np.ndarray,
    variance: np.ndarray,
    conditions: tuple[Condition, ...],
    iterations: int,
) -> ConditionResult:
    """The adjusted lengths fit together, so `placed` gives only coordinates and their cofactors."""

    def by_row(values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        full = otherwise.copy()
        full[placed.solution.rows] = values
        return full

    testable = np.where(redundancy > TESTABLE, redundancy, np.nan)
    corrected = replace(
        placed,
        network=placed.network.with_observations(value=network.observations.value),
        correction=by_row(corrections, placed.correction),
        redundancy=by_row(np.nan_to_num(testable), placed.redundancy),
        adjusted_cofactor=by_row(variance * (1 - redundancy), placed.adjusted_cofactor),
        blunder=by_row(-corrections / testable, placed.blunder),
        blunder_sd=by_row(np.sqrt(variance / testable), placed.blunder_sd),
        squares=float((corrections[variance > 0] ** 2 / variance[variance > 0]).sum()),
        iterations=iterations,
    )
    return ConditionResult(**corrected.common_fields(), conditions=conditions)
