"""What an adjustment or a pre-analysis found. Cofactors are a priori; the properties scale them."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..errors import Finding
from ..geometry.ellipses import ellipse_axes, turned
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.equations import ANGULAR
from ..geometry.plane import PlaneFrame
from ..network.model import Network
from ..network.settings import GNSS_FRAME, Settings
from ..statistics import distributions, fit
from .model import by_axis
from .parts import centre_of
from .solution import Solution

UNCHECKED = 1e-3  # a redundancy number below this shows a blunder by a thousandth of its size
LEAST_SIGMA = 1e-4  # a fit closer than this is rounding, and has no scatter to compare a correction with

AnyResult = TypeVar("AnyResult", bound="Result")


class ExtraUnknown(NamedTuple):
    """The estimate of an extra unknown, and whether it differs significantly from its default."""

    value: float
    sd: float
    significant: bool


@dataclass(frozen=True)
class Result:
    """Arrays follow `network`'s points and observations, with NaN for what does not apply."""

    network: Network
    settings: Settings
    solution: Solution
    planned: bool  # a pre-analysis
    positions: np.ndarray  # metres in the frame
    north: np.ndarray  # the azimuth of grid north at each point
    cofactors: np.ndarray  # (point, axis, axis), along grid east, grid north and up
    used: np.ndarray
    adjusted: np.ndarray
    correction: np.ndarray  # adjusted minus observed
    sd: np.ndarray  # a priori
    adjusted_cofactor: np.ndarray
    redundancy: np.ndarray
    blunder: np.ndarray  # the estimate of a blunder in that row
    blunder_sd: np.ndarray  # the precision of that estimate
    influence: np.ndarray  # the largest shift of the row's own points for a blunder of one unit
    squares: float  # the weighted sum of the squared corrections
    unknowns: int
    defect: int
    dof: int  # degrees of freedom
    iterations: int
    findings: tuple[Finding, ...] = ()
    left_out: tuple[tuple[str, str], ...] = ()  # each point's id, and the reason
    weight: np.ndarray | None = None  # of a robust adjustment: the share of its weight that each row kept

    def noting(self: AnyResult, *findings: Finding) -> AnyResult:
        if not findings:
            return self
        return replace(self, findings=(*self.findings, *findings))

    def says(self, code: str) -> bool:
        return any(finding.code == code for finding in self.findings)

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
        """The a posteriori standard deviation of unit weight over the a priori one, where there is a fit to judge."""
        if self.planned or not self.dof:
            return None
        return math.sqrt(self.squares / self.dof)

    @property
    def sigma_choice(self) -> str:
        """The settings overrule the input file's own choice."""
        return self.settings.sigma or self.network.sigma

    @cached_property
    def aposteriori(self) -> bool:
        """Whether the fit scales the precision."""
        if self.sigma_ratio is None:
            return False
        return fit.fit_scales(self.sigma_choice, self.squares, self.dof, self.settings.significance)

    @property
    def sigma(self) -> float:
        """The factor on all a priori standard deviations."""
        if self.sigma_ratio is None or not self.aposteriori:
            return 1.0
        return self.sigma_ratio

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
        kept = ~by_axis(self.solution.unknown) & np.isfinite(self.positions)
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
        return np.where(by_axis(self.solution.unknown), shifts, np.nan)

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
        in_space = self.solution.unknown.all(axis=1)
        eigenvalues = np.linalg.eigvalsh(self.cofactors[in_space])[:, ::-1]
        axes = np.full((len(self.positions), 3), np.nan)
        axes[in_space] = self.sigma * np.sqrt(np.maximum(eigenvalues, 0))
        return axes

    @property
    def ellipse_factor(self) -> float:
        """From a standard ellipse to that of the chosen confidence."""
        return distributions.ellipse_factor(self.settings.confidence / 100, self.sigma_dof)

    @cached_property
    def sd_adjusted(self) -> np.ndarray:
        return self.sigma * np.sqrt(np.maximum(self.adjusted_cofactor, 0))

    @cached_property
    def test_values(self) -> np.ndarray:
        """Tau (Pope 1976) where a least-squares fit scales the precision, else w (Baarda 1968)."""
        w = np.abs(self.blunder) / self.blunder_sd
        if self.weight is not None:
            return w
        return w / max(self.sigma, LEAST_SIGMA)

    @cached_property
    def test_level(self) -> float:
        """Of each single test, so that all together keep the chosen significance."""
        tests = int(np.isfinite(self.blunder_sd).sum())
        return distributions.single_level(self.settings.significance / 100, tests)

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
        """The rows that no other one checks. A held row has no cofactor, and is not among them."""
        return self.used & (self.redundancy < UNCHECKED) & (self.adjusted_cofactor > 0)

    @cached_property
    def detectable(self) -> np.ndarray:
        """The smallest blunder that the w-test finds with the chosen power (Baarda 1968)."""
        critical = distributions.critical_value(self.test_level)
        margin_for_power = distributions.normal_above(1 - self.settings.power / 100)
        return (critical + margin_for_power) * self.blunder_sd

    @property
    def sigma_bounds(self) -> tuple[float, float]:
        """Where the two-sided global test accepts `sigma_ratio`."""
        return fit.sigma_bounds(self.settings.significance, self.dof)

    @property
    def global_test(self) -> str:
        """`passed`, `too large`, `too small` or `none`."""
        if self.sigma_ratio is None:
            return "none"
        low, high = self.sigma_bounds
        if self.sigma_ratio < low:
            return "too small"
        if self.sigma_ratio > high:
            return "too large"
        return "passed"

    @cached_property
    def fine_unit(self) -> np.ndarray:
        """For each observation: a millimetre, a milligon or an arc second."""
        return np.where(ANGULAR[self.network.observations.kind], self.network.units.fine_radians, 1e-3)

    @cached_property
    def geoid_heights(self) -> np.ndarray:
        """Metres. NaN throughout where nothing was said of the geoid, since a height is then of the control's kind."""
        frame = self.frame
        if not isinstance(frame, EllipsoidFrame) or not frame.geoid.is_known:
            return np.full(len(self.positions), np.nan)
        return frame.geoid_heights(self.solution.estimate.positions)

    @property
    def ellipsoidal_heights(self) -> np.ndarray:
        """In the unit of the heights."""
        return self.coordinates[:, 2] + self.geoid_heights / self.network.metres[2]

    @cached_property
    def geocentric(self) -> np.ndarray:
        """X, Y and Z in metres. NaN in a plane, and for a point that lacks a position or a height."""
        frame, positions = self.frame, self.positions
        if not isinstance(frame, EllipsoidFrame):
            return np.full_like(positions, np.nan)
        return frame.geocentric(frame.normals(positions), positions[:, 2] + np.nan_to_num(self.geoid_heights))

    @cached_property
    def parameters(self) -> dict[str, ExtraUnknown]:
        """By key. The GNSS frame's rotations are given twice: about the earth's axes, and in the network's horizon."""
        found = {key: self._combination({key: 1.0}) for key in self.solution.model.parameters}
        if self.settings.estimate_gnss_frame:
            middle = centre_of(self.positions)
            for way, axis in zip(("east", "north", "up"), self.frame.horizons(middle[None])[0]):
                found[f"gnss_rotation_{way}"] = self._combination(dict(zip(GNSS_FRAME[1:], axis.tolist())))
        return found

    def parameter(self, key: str) -> ExtraUnknown:
        return self.parameters[key]

    def _combination(self, shares: dict[str, float]) -> ExtraUnknown:
        model, factors = self.solution.model, np.array(list(shares.values()))
        index = np.array([model.parameters[key] for key in shares])
        cofactors = self.solution.cofactors.entries(np.repeat(index, len(index)), np.tile(index, len(index)))
        sd = self.sigma * math.sqrt(max(cofactors @ np.outer(factors, factors).ravel(), 0))
        value, default = (
            float(factors @ [each[key] for key in shares])
            for each in (self.solution.estimate.parameters, model.extra.defaults())
        )
        critical = distributions.critical_value(self.settings.significance / 100, self.sigma_dof)
        return ExtraUnknown(value, sd, bool(abs(value - default) > sd * critical))
