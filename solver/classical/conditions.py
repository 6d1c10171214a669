"""Adjustment by conditions: the correlates close the figures' gaps, and coordinates only come afterwards."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..adjustment.start.values import Start, start_values
from ..adjustment.statistics import TESTABLE
from ..errors import Finding, NotConverged, TrigpointError
from ..geometry.frames import frame_for
from ..language import listing, tr
from ..network.instrument import standard_deviations
from ..network.model import KIND_NAMES, Kind, Network, Use
from ..network.settings import Settings
from .correlates import Correlates
from .figures import VOLUME, Condition, Figure, Figures, Stress, Volume
from .search import find_figures, is_stiff
from .volumes import volume_condition
from .whole_truss import WholeTruss

MOST_ITERATIONS = 30  # sound figures need three or four
SETTLED = 1e-8  # metres: the largest change of a correction
SHORT_BARS = 100  # metres; with longer bars rounding is coarser, and `SETTLED` grows in proportion
CURVED = 0.01  # of a condition's sd: what its linear form may miss by, and still be worth stating
FITTING = 1e-6  # metres; adjusted lengths that need more correction than this have not closed every figure


@dataclass(frozen=True)
class ConditionResult(Result):
    """An adjustment by conditions, with the conditions that it met."""

    conditions: tuple[Condition, ...] = ()


def conditions_of(result: Result) -> tuple[Condition, ...]:
    """Empty for an adjustment by coordinates."""
    return result.conditions if isinstance(result, ConditionResult) else ()


def adjust_by_conditions(network: Network, settings: Settings, named: Sequence[Sequence[str]] = ()) -> ConditionResult:
    """`named` are five-point figures to use, each as five ids."""
    network = network.with_observed_coordinates()
    _require_scope(network, settings)
    figures = _as_points(network, named)
    in_use = network.keeping(np.flatnonzero(network.observations.use != Use.NO))
    start = start_values(in_use, frame_for(network, settings), settings)
    try:
        return _Adjustment(network, settings, start, figures).run(stiff_only=False)
    except NotConverged:
        # Rough coordinates can turn a flat figure inside out. Start from better ones, and leave flat figures to the whole truss.
        plain = solve(network, settings)
        start = start._replace(positions=plain.positions)
        result = _Adjustment(network, settings, start, figures).run(stiff_only=not named)
        return replace(result, findings=plain.findings, left_out=plain.left_out)  # it knows why points have no place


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
    text = tr("This network is outside the method of conditions: {cause}. Adjust by coordinates.", cause=cause)
    raise TrigpointError(Finding("scope", text))


def _as_points(network: Network, named: Sequence[Sequence[str]]) -> list[list[int]]:
    index = {name: place for place, name in enumerate(network.points.ids)}
    unknown = [name for figure in named for name in figure if name not in index]
    if unknown:
        raise TrigpointError(tr("These ids are not among the points: {names}. Correct them.", names=listing(unknown)))
    return [[index[name] for name in figure] for figure in named]


class _Closed(NamedTuple):
    """How the gaps were closed. The first two are for each bar, and the next four for each figure."""

    corrections: np.ndarray
    redundancy: np.ndarray
    correlates: np.ndarray
    gaps: np.ndarray  # the misclosures that go with `last_stresses` and the measured lengths
    first_stresses: list[Stress]
    last_stresses: list[Stress]
    iterations: int


class _Adjustment:
    """One attempt from one set of start values. A bar is a place among `rows`, the observations that count."""

    def __init__(self, network: Network, settings: Settings, start: Start, named: list[list[int]]) -> None:
        self.network = network
        self.settings = settings
        self.start = start
        self.named = named
        use = network.observations.use
        sd = standard_deviations(network.observations, start.positions, settings)
        # A pre-analysis tells which bars count and how many conditions there are; it sees no measured value.
        none_held = network.with_observations(sd=sd, use=np.where(use == Use.HOLD, np.int8(Use.YES), use))
        shape = solve(none_held, settings, planned=True, start=start)
        self.dof = shape.dof
        self.on_ellipsoid = shape.frame.name == "ellipsoid"
        self.rows = shape.solution.rows
        self.measured = network.observations.value[self.rows]
        held = use[self.rows] == Use.HOLD
        self.variance = np.where(held, 0, sd[self.rows] ** 2)
        self.whole = WholeTruss(shape, held)
        self.truss = self.whole.truss()

    def run(self, stiff_only: bool) -> ConditionResult:
        small = self._small_figures(stiff_only)
        wide = self.whole.wide_figures(self.truss, small)
        closed = self._close_gaps(small, wide)
        conditions = self._conditions(small, wide, closed)
        placed = self._place_points(closed.corrections)
        return self._result(placed, closed, conditions)

    def _small_figures(self, stiff_only: bool) -> list[Figure]:
        if self.named and self.truss.dimensions == 2:
            text = tr("Volume conditions need slope distances; this network has horizontal ones.")
            raise TrigpointError(Finding("scope", text))
        figures = find_figures(self.truss, self.measured, self.dof, self.named)
        if stiff_only:
            return [figure for figure in figures if is_stiff(self.truss, figure)]
        return figures

    def _close_gaps(self, small: list[Figure], wide: list[Figure]) -> _Closed:
        """Solve for the correlates, and again at the corrected lengths, until the corrections settle."""
        built = Figures(self.truss, small)
        system = Correlates(small + wide, self.truss)
        tolerance = SETTLED * max(1, self.measured.max() / SHORT_BARS)
        corrections = np.zeros(len(self.rows))
        for iteration in range(1, MOST_ITERATIONS + 1):
            lengths = self.measured + corrections
            if iteration > 1 and (wide or self.on_ellipsoid):
                self.whole.refit(lengths)
            stresses = self._small_stresses(small, built, lengths) + self.whole.stresses(wide, lengths)
            if iteration == 1:
                first_stresses = stresses
            factored = system.factor(stresses, self.variance)
            gaps = np.array([stress.misclosure for stress in stresses]) - factored.forces.transposed_times(corrections)
            correlates = -factored.factor.solve(gaps)
            earlier = corrections
            corrections = self.variance * factored.forces.times(correlates)
            if iteration > 1 and np.abs(corrections - earlier).max() < tolerance:
                redundancy = system.redundancy(factored, self.variance)
                return _Closed(corrections, redundancy, correlates, gaps, first_stresses, stresses, iteration)
        raise NotConverged(tr("The conditions do not converge. Adjust by coordinates with data snooping."))

    def _small_stresses(self, small: list[Figure], built: Figures, lengths: np.ndarray) -> list[Stress]:
        """On the ellipsoid the figures are built from reduced lengths, and their conditions are scaled back."""
        if not self.on_ellipsoid:
            return built.stresses(lengths)
        to_plane = self.whole.to_plane()
        stresses = []
        for figure, stress in zip(small, built.stresses(lengths * to_plane)):
            forces = stress.forces * to_plane[list(figure.bars)] / to_plane[figure.cut]
            stresses.append(Stress(forces, stress.misclosure / to_plane[figure.cut], stress.balance))
        return stresses

    def _conditions(self, small: list[Figure], wide: list[Figure], closed: _Closed) -> tuple[Condition, ...]:
        """A figure is stated at the measured lengths, unless it is too curved for that or has no geometry of its own."""
        conditions = []
        for index, figure in enumerate(small + wide):
            first, last = closed.first_stresses[index], closed.last_stresses[index]
            stress = last._replace(misclosure=float(closed.gaps[index]))
            if index < len(small) and (self.named or not self._is_curved(figure, first, last, closed.corrections)):
                stress = first
            conditions.append(self._condition(figure, stress, float(closed.correlates[index]), closed.corrections))
        return tuple(conditions)

    def _is_curved(self, figure: Figure, first: Stress, last: Stress, corrections: np.ndarray) -> bool:
        left_over = first.forces @ corrections[list(figure.bars)] + first.misclosure
        return bool(abs(left_over) > CURVED * self._sd_of(figure, last))

    def _sd_of(self, figure: Figure, stress: Stress) -> float:
        return float(np.sqrt(stress.forces**2 @ self.variance[list(figure.bars)]))

    def _condition(self, figure: Figure, stress: Stress, correlate: float, corrections: np.ndarray) -> Condition:
        bars = np.array(figure.bars)
        volume = None
        if figure.kind == VOLUME:
            measured = self.measured[bars]
            (before, after), derivatives = volume_condition(np.array([measured, measured + corrections[bars]]))
            volume = Volume(float(before), float(after), float(derivatives[0, figure.bars.index(figure.cut)]))
        return Condition(
            kind=figure.kind,
            points=np.array(list(dict.fromkeys(figure.points))),
            rows=self.rows[bars],
            cut=int(self.rows[figure.cut]),
            forces=stress.forces,
            misclosure=stress.misclosure,
            sd=self._sd_of(figure, stress),
            balance=stress.balance,
            correlate=correlate,
            volume=volume,
        )

    def _place_points(self, corrections: np.ndarray) -> Result:
        """The adjusted lengths fit together, so this gives only coordinates and their cofactors."""
        values = self.network.observations.value.copy()
        values[self.rows] += corrections
        start = Start(self.whole.solution.estimate.positions, self.start.findings)
        placed = solve(self.network.with_observations(value=values), self.settings, start=start)
        if not (np.abs(placed.correction[self.rows]) <= FITTING).all():  # NaN where a point did not settle
            raise NotConverged(
                tr(
                    "The adjusted lengths do not fit together, because a figure is too flat to be trusted. Adjust by coordinates."
                )
            )
        return placed

    def _result(self, placed: Result, closed: _Closed, conditions: tuple[Condition, ...]) -> ConditionResult:
        """The points as `placed`, with the measured values and the statistics that the conditions gave."""

        def by_row(values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
            full = otherwise.copy()
            full[placed.solution.rows] = values
            return full

        corrections, variance = closed.corrections, self.variance
        testable = np.where(closed.redundancy > TESTABLE, closed.redundancy, np.nan)
        not_held = variance > 0
        corrected = replace(
            placed,
            network=placed.network.with_observations(value=self.network.observations.value),
            correction=by_row(corrections, placed.correction),
            redundancy=by_row(np.nan_to_num(testable), placed.redundancy),
            adjusted_cofactor=by_row(variance * (1 - closed.redundancy), placed.adjusted_cofactor),
            blunder=by_row(-corrections / testable, placed.blunder),
            blunder_sd=by_row(np.sqrt(variance / testable), placed.blunder_sd),
            squares=float((corrections[not_held] ** 2 / variance[not_held]).sum()),
            iterations=closed.iterations,
        )
        return ConditionResult(**corrected.common_fields(), conditions=conditions)
