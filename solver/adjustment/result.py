"""What an adjustment or a pre-analysis found. Cofactors are a priori; the properties scale them."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..errors import Finding
from ..geometry.ellipses import ellipse_axes, turned
from ..geometry.equations import ANGULAR
from ..geometry.plane import PlaneFrame
from ..network.model import Network
from ..network.settings import Settings
from ..statistics import distributions
from .solution import Solution

UNCHECKED = 1e-3  # a redundancy number below this shows a blunder by a thousandth of its size

AnyResult = TypeVar("AnyResult", bound="Result")


@dataclass(frozen=True)
class Result:
    """Arrays follow `network`'s points and observations, with NaN for what does not apply.

    `blunder_sd` is the precision with which a blunder in that row could be estimated, `blunder` that estimate,
    and `influence` the largest shift of the row's own points for a blunder of one unit.
    """

    network: Network
    settings: Settings
    solution: Solution
    planned: bool
    positions: np.ndarray
    north: np.ndarray
    cofactors: np.ndarray
    used: np.ndarray
    adjusted: np.ndarray
    correction: np.ndarray
    sd: np.ndarray
    adjusted_cofactor: np.ndarray
    redundancy: np.ndarray
    blunder: np.ndarray
    blunder_sd: np.ndarray
    influence: np.ndarray
    squares: float
    unknowns: int
    defect: int
    dof: int
    iterations: int
    findings: tuple[Finding, ...] = ()
    left_out: tuple[tuple[str, str], ...] = ()
    weight: np.ndarray | None = None

    def noting(self: AnyResult, *findings: Finding) -> AnyResult:
        if not findings:
            return self
        return replace(self, findings=(*self.findings, *findings))

    def common_fields(self) -> dict[str, Any]:
        """The fields that every result has, from which a tool builds its own kind of result."""
        return {each.name: getattr(self, each.name) for each in fields(Result)}

    @property
    def frame(self) -> PlaneFrame:
        return self.solution.frame

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self.findings]

    @property
    def sigma_ratio(self) -> float | None:
        return math.sqrt(self.squares / self.dof) if self.dof and not self.planned else None

    @property
    def aposteriori(self) -> bool:
        return self.sigma_ratio is not None and (self.settings.sigma or self.network.sigma) != "apriori"

    @property
    def sigma(self) -> float:
        """The factor on all a priori standard deviations."""
        return (self.sigma_ratio or 0.0) if self.aposteriori else 1.0

    @property
    def sigma_dof(self) -> int | None:
        """The degrees of freedom behind `sigma`, or None where it is taken as known."""
        return self.dof if self.aposteriori else None

    @cached_property
    def determined(self) -> np.ndarray:
        """The indices of the points that have a position or a height."""
        return np.flatnonzero(np.isfinite(self.positions).any(axis=1))

    @cached_property
    def coordinates(self) -> np.ndarray:
        """In the network's own units. What was not adjusted is returned as it was given."""
        kept = ~self.solution.unknown[:, [0, 0, 1]] & np.isfinite(self.positions)
        return np.where(kept, self.network.points.coordinates, self.frame.to_coordinates(self.positions))

    @cached_property
    def drawn(self) -> np.ndarray:
        """Where to draw each point, in the network's CRS: also benchmarks and left-out points that have a place."""
        rough = self.frame.to_coordinates(self.solution.estimate.positions)[:, :2]
        return np.where(np.isnan(self.coordinates[:, :2]), rough, self.coordinates[:, :2])

    @cached_property
    def shifts(self) -> np.ndarray:
        """From the given coordinates: metres on the ground along grid east, grid north and up."""
        shifts = turned(self.frame.shifts_between(self.solution.given, self.positions), np.nan_to_num(self.north))
        return np.where(self.solution.unknown[:, [0, 0, 1]], shifts, np.nan)

    @cached_property
    def sd_coordinates(self) -> np.ndarray:
        """Metres on the ground, along grid east, grid north and up."""
        return self.sigma * np.sqrt(np.maximum(np.einsum("nii->ni", self.cofactors), 0))

    @cached_property
    def ellipses(self) -> np.ndarray:
        """Standard ellipses: major and minor semi-axis, and bearing."""
        return ellipse_axes(self.cofactors) * [self.sigma, self.sigma, 1]

    @cached_property
    def ellipsoids(self) -> np.ndarray:
        """The standard ellipsoids' semi-axes, longest first."""
        axes, whole = np.full((len(self.positions), 3), np.nan), self.solution.unknown.all(axis=1)
        axes[whole] = self.sigma * np.sqrt(np.maximum(np.linalg.eigvalsh(self.cofactors[whole])[:, ::-1], 0))
        return axes

    @property
    def ellipse_factor(self) -> float:
        return distributions.ellipse_factor(self.settings.confidence / 100, self.sigma_dof)

    @cached_property
    def sd_adjusted(self) -> np.ndarray:
        return self.sigma * np.sqrt(np.maximum(self.adjusted_cofactor, 0))

    @cached_property
    def test_values(self) -> np.ndarray:
        """Pope's tau where the fit scales the precision, else Baarda's w."""
        # A fit as close as rounding has no scatter to compare with.
        return np.abs(self.blunder) / self.blunder_sd / (max(self.sigma, 1e-4) if self.weight is None else 1.0)

    @cached_property
    def test_level(self) -> float:
        """Of each single test, so that all together keep the chosen significance."""
        return distributions.single_level(self.settings.significance / 100, int(np.isfinite(self.blunder_sd).sum()))

    @property
    def critical_value(self) -> float:
        if self.aposteriori and self.weight is None:
            return distributions.critical_tau(self.test_level, self.dof)
        return distributions.critical_value(self.test_level)

    @cached_property
    def suspect(self) -> np.ndarray:
        return self.test_values > self.critical_value

    @property
    def unchecked(self) -> np.ndarray:
        return self.used & (self.redundancy < UNCHECKED) & (self.adjusted_cofactor > 0)

    @cached_property
    def detectable(self) -> np.ndarray:
        """Baarda's smallest blunder that the w-test finds with the chosen power."""
        shift = distributions.critical_value(self.test_level) + distributions.normal_above(
            1 - self.settings.power / 100
        )
        return shift * self.blunder_sd

    @property
    def sigma_bounds(self) -> tuple[float, float]:
        """Where the two-sided global test accepts `sigma_ratio`."""
        half = self.settings.significance / 200
        low, high = (math.sqrt(distributions.chi_square_above(tail, self.dof) / self.dof) for tail in (1 - half, half))
        return low, high

    @property
    def global_test(self) -> str:
        """`passed`, `too large`, `too small` or `none`."""
        if self.sigma_ratio is None:
            return "none"
        low, high = self.sigma_bounds
        return "too small" if self.sigma_ratio < low else "too large" if self.sigma_ratio > high else "passed"

    @cached_property
    def fine_unit(self) -> np.ndarray:
        """For each observation: a millimetre, a milligon or an arc second."""
        return np.where(ANGULAR[self.network.observations.kind], self.network.units.fine_radians, 1e-3)

    def parameter(self, name: str) -> tuple[float, float, bool]:
        """An extra unknown's value, its standard deviation, and whether it differs significantly from its default."""
        index = np.array([self.solution.model.parameters[name]])
        value = self.solution.estimate.parameters[name]
        sd = self.sigma * math.sqrt(max(self.solution.cofactors.entries(index, index)[0], 0))
        change = value - (self.settings.refraction if name == "refraction" else 0)
        return (
            value,
            sd,
            abs(change) > sd * distributions.critical_value(self.settings.significance / 100, self.sigma_dof),
        )
