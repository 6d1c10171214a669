"""Does the control fit the survey? Adjust free on it, and test each control point's shift.

The shifts d from the given coordinates have the weight matrix W. A point's test value is the part of dᵀ·W·d that goes
when that point alone is set free, as in the congruence test of deformation analysis (Pelzer 1971).
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.model import by_axis
from ..adjustment.parts import EAST_TILT, NORTH_TILT, ROTATION, SCALE
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..errors import Finding, TrigpointError
from ..geometry.plane import similarity_motions
from ..language import listing, tr
from ..network.model import VECTOR, Kind, Network, Role
from ..network.settings import GNSS_FRAME, Settings
from ..sparse.machine import require_memory
from ..statistics import distributions

MOST_CONTROL = 3000  # coordinates; their covariance matrix is dense
BYTES_AN_ENTRY = 40.0  # for each unknown and control coordinate: five dense matrices of doubles
TRUSTED_DOF = 10  # with fewer degrees of freedom, a fit that is better than stated may be luck
LEAST_SIGMA = 0.1  # even with more, no survey is taken as over ten times better than stated
GIVEN_ROUNDING = 1e-4  # metres: the given coordinates are rounded to about this
INDEPENDENT = 1e-6  # a motion of length 1 that adds less to the others is one of them, or moves no control
NO_WEIGHT = 1e-9  # of the largest weight: along such an axis the datum takes up the point's whole shift
EQUAL = 1e-4  # test values that differ by a smaller share cannot say which point is wrong
SCATTER_LEVEL = 0.01  # the other points scatter if their own misfit is significant at this level


class ControlCheck(NamedTuple):
    """`ratio` is each control point's test value over its critical value; `misfits` are those that fail, worst first."""

    result: Result
    points: np.ndarray
    ratio: np.ndarray
    misfits: list[int]
    finding: Finding


class _Release(NamedTuple):
    """What setting one point free would do."""

    squares: float  # by which dᵀ·W·d falls
    coordinates: np.ndarray  # the point's places among the shifts
    root: np.ndarray  # root·rootᵀ is the pseudo-inverse of the point's own block of W

    @property
    def dof(self) -> int:
        return self.root.shape[1]


def freed(network: Network, dropped: list[int] | None = None) -> Network:
    """All control becomes datum points, except the `dropped` ones, which become new."""
    role = np.where(network.points.role == Role.NEW, np.int8(Role.NEW), np.int8(Role.DATUM))
    if dropped:
        role[dropped] = Role.NEW
    observed_coordinates = np.flatnonzero(network.observations.target < 0)
    return network.with_points(role=role).without(observed_coordinates)


def check_control(network: Network, settings: Settings) -> ControlCheck:
    is_control = ((network.points.role != Role.NEW) & network.points.given).any(axis=1)
    if is_control.sum() < 2:
        raise TrigpointError(
            tr(
                "A check of the control needs at least two fixed, weighted or datum points. Give more points such a role."
            )
        )
    if settings.estimate_gnss_frame:
        return _check_with_frame(network, settings)
    return _check(network, settings)


def _check(network: Network, settings: Settings, free_frame: bool = False) -> ControlCheck:
    try:
        free = solve(freed(network), settings)
    except TrigpointError as error:
        if error.findings[0].code != "undetermined_parameter":
            raise
        text = tr(
            "The measurements alone do not determine the extra unknowns, so these rest on the control and cannot check it. "
            "For a check, run the tool “Check the control” without them."
        )
        raise TrigpointError(Finding("undetermined_parameter", text)) from None
    check = judge_control(free, np.nan_to_num(network.points.sd), free_frame=free_frame)
    if check.misfits:  # on the sound points alone, the others show their whole shift
        return check._replace(result=solve(freed(network, check.misfits), settings))
    return check


def _check_with_frame(network: Network, settings: Settings) -> ControlCheck:
    """Only control gives the GNSS frame. So the vectors are brought into its datum first, and its scale and turns are not tested."""
    without_frame = replace(settings, estimate_gnss_frame=False)
    check = _check(_in_the_datum(network, solve(network, settings)), without_frame, free_frame=True)
    if check.misfits:  # they have distorted the frame
        role = network.points.role.copy()
        role[check.misfits] = Role.NEW
        with contextlib.suppress(TrigpointError):  # too few may be left to give another
            on_the_sound = solve(network.with_points(role=role), settings)
            return _check(_in_the_datum(network, on_the_sound), without_frame, free_frame=True)
    return check


def _in_the_datum(network: Network, fitted: Result) -> Network:
    """With the scale and the rotations that were `fitted` taken off the vectors."""
    rows = network.observations
    scale, *rotations = (fitted.parameter(key).value for key in GNSS_FRAME)
    vectors = np.flatnonzero(rows.are(*VECTOR))
    chords = np.nan_to_num(fitted.geocentric[rows.target[vectors]] - fitted.geocentric[rows.station[vectors]])
    excess = (1 + scale) * (chords + np.cross(rotations, chords)) - chords
    values = rows.value.copy()
    values[vectors] -= excess[np.arange(len(vectors)), rows.kind[vectors] - Kind.DX]
    return network.with_observations(value=values)


def judge_control(
    free: Result, own_sd: np.ndarray, free_scale: bool = False, allow_scatter: bool = False, free_frame: bool = False
) -> ControlCheck:
    """`own_sd` is that of the given coordinates. With `allow_scatter` a point must stand out from the others' misfit too."""
    untested = [NORTH_TILT, EAST_TILT, ROTATION] * free_frame + [SCALE] * (free_scale or free_frame)
    shifts = _Shifts(free, own_sd, untested, allow_scatter)
    ratios = dict.fromkeys(shifts.points.tolist(), math.nan)
    misfits: list[int] = []
    unclear: list[int] = []
    while shifts.dof > 0:
        releases = shifts.releases(skipping=misfits)
        ratios.update(shifts.test_ratios(releases))
        failing = {point: release.squares for point, release in releases.items() if ratios[point] > 1}
        if not failing:
            break
        largest = max(failing.values())
        worst = [point for point, squares in failing.items() if squares > largest * (1 - EQUAL)]
        if len(worst) > 1:
            unclear = worst
            break
        misfits.append(worst[0])
        shifts.set_free(releases[worst[0]])
    ratio = np.array(list(ratios.values()))
    verdict = _verdict(free.network, misfits, unclear, tested=bool(np.isfinite(ratio).any()))
    return ControlCheck(free, shifts.points, ratio, misfits, verdict)


class _Shifts:
    """The control coordinates' shifts in a free adjustment, and their weights as points are set free one by one."""

    def __init__(self, free: Result, own_sd: np.ndarray, untested: list[int], allow_scatter: bool) -> None:
        points = free.network.points
        tested = by_axis((points.role == Role.DATUM) & points.given & free.solution.unknown)
        self.point_of = np.nonzero(tested)[0]
        self.points = np.unique(self.point_of)
        self.shifts = free.frame.shifts_between(free.solution.given, free.positions)[tested]

        sigma = max(free.sigma, 1.0 if free.dof < TRUSTED_DOF else LEAST_SIGMA)
        covariance = sigma**2 * _cofactor_matrix(free, tested)
        covariance += np.diag(own_sd[tested] ** 2 + GIVEN_ROUNDING**2)
        weight = np.linalg.inv(covariance)
        # What the datum's motions can take up is no misfit, so it gets no weight.
        motions = _datum_motions(free, tested, untested)
        self.weight = weight - weight @ motions @ np.linalg.solve(motions.T @ weight @ motions, motions.T @ weight)
        self.dof = len(self.shifts) - motions.shape[1]

        self.least_weight = NO_WEIGHT * np.abs(self.weight).max(initial=0)
        self.level = distributions.single_level(free.settings.significance / 100, len(self.points))
        self.sigma_dof = free.sigma_dof if sigma == free.sigma else None
        self.allow_scatter = allow_scatter

    def releases(self, skipping: list[int]) -> dict[int, _Release]:
        """For each point that can still be tested."""
        weighted_shifts = self.weight @ self.shifts
        releases = {}
        for point in self.points.tolist():
            own = np.flatnonzero(self.point_of == point)
            strength, axes = np.linalg.eigh(self.weight[np.ix_(own, own)])
            testable = strength > self.least_weight
            if point not in skipping and testable.any():
                root = axes[:, testable] / np.sqrt(strength[testable])
                releases[point] = _Release(float(((weighted_shifts[own] @ root) ** 2).sum()), own, root)
        return releases

    def test_ratios(self, releases: dict[int, _Release]) -> dict[int, float]:
        all_squares = float(self.shifts @ (self.weight @ self.shifts))
        return {
            point: math.sqrt(release.squares / self._critical_squares(release, all_squares))
            for point, release in releases.items()
        }

    def _critical_squares(self, release: _Release, all_squares: float) -> float:
        if self.allow_scatter:
            other_squares = all_squares - release.squares
            other_dof = self.dof - release.dof
            if other_dof < 1:
                return math.inf
            if other_squares > distributions.chi_square_above(SCATTER_LEVEL, other_dof):
                fisher = distributions.fisher_above(self.level, release.dof, other_dof)
                return release.dof * fisher * other_squares / other_dof
        if self.sigma_dof:
            return release.dof * distributions.fisher_above(self.level, release.dof, self.sigma_dof)
        return distributions.chi_square_above(self.level, release.dof)

    def set_free(self, release: _Release) -> None:
        own, root = release.coordinates, release.root
        self.weight = self.weight - self.weight[:, own] @ root @ root.T @ self.weight[own]
        self.dof -= release.dof


def _cofactor_matrix(free: Result, tested: np.ndarray) -> np.ndarray:
    model = free.solution.model
    index = model.index[tested]
    if len(index) > MOST_CONTROL:
        raise TrigpointError(
            tr(
                "The control has {count} coordinates; at most {limit} are tested together. Check it in parts.",
                count=len(index),
                limit=MOST_CONTROL,
            )
        )
    require_memory(BYTES_AN_ENTRY * model.size * len(index))
    return free.solution.cofactors.columns(index)[index]


def _datum_motions(free: Result, tested: np.ndarray, untested: list[int]) -> np.ndarray:
    """The shifts of the tested coordinates by the free motions and the `untested` ones, as orthonormal columns."""
    motions = free.solution.cofactors.datum.motions[free.solution.model.index[tested]]
    if untested:
        first_point = np.nonzero(tested)[0][0]
        offsets = np.nan_to_num(free.positions - free.positions[first_point])
        motions = np.column_stack([motions, similarity_motions(offsets)[:, :, untested][tested]])
    lengths = np.linalg.norm(motions, axis=0)
    basis, strength, _ = np.linalg.svd(motions / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return basis[:, strength > INDEPENDENT]


def _verdict(network: Network, misfits: list[int], unclear: list[int], tested: bool) -> Finding:
    if misfits:
        names = network.names(misfits)
        text = tr(
            "These control points do not fit the survey: {names}. Check their coordinates and marks, or make them new.",
            names=listing(names),
        )
        return Finding("control_misfit", text, names)
    if unclear:
        names = network.names(unclear)
        text = tr(
            "The control points {names} disagree with the survey, but there are too few to say which one is wrong.",
            names=listing(names),
        )
        return Finding("control_ambiguous", text, names)
    if tested:
        return Finding("control_fits", tr("No control point stands out."))
    return Finding("control_untested", tr("There are too few control points to test them."))
