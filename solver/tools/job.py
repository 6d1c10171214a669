"""The adjustment and the pre-analysis that the tools build on, with hints at why a network does not fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..adjustment.curvature import curvature_of, curved_points
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..classical.conditions import adjust_by_conditions
from ..errors import Finding, TrigpointError
from ..geometry.equations import ANGULAR
from ..language import tr
from ..network.model import Network
from ..network.settings import Settings
from ..quality.blamed_control import blamed_control
from ..quality.book_checks import levelling_misclosures, stored_shifts
from ..quality.explanations import explain_misfit
from ..quality.hints import LARGEST_HINTED, result_hints, scale_hints
from ..quality.robust import adjust_robustly
from ..quality.rough_coordinates import against_rough_coordinates
from ..quality.snooping import blunders_of, snoop, solve_despite_blunders

POOR_FIT = 1.2  # a sigma ratio below this is only optimism about the instrument, and needs no search for a cause
HOPELESS_FIT = 30.0  # a sigma ratio that no real instrument explains
PLAUSIBLE_FIT = 6.0  # a sigma ratio that wrong standard deviations can explain, but a wrong angle unit cannot
CHECKED_ANGLES = 0.1  # their redundancy in all: with less, any unit fits
# More blunders than this count and this share have one common cause.
MANY_BLUNDERS = 5
MANY_BLUNDERS_SHARE = 0.05
_FAILURES_TO_FIT = ("not_converged", "nothing_left")
_LOOKALIKE_ANGLE_UNITS = ("gon", "deg", "ddd.mmss")  # all are written as one decimal number

Rereader = Callable[[Settings], Network]


def adjust(network: Network, settings: Settings, reread: Rereader | None = None) -> Result:
    """`reread` reads the same input under other settings, so that a bad fit can be tried in other angle units."""
    try:
        result = _adjust_by_method(network, settings)
    except TrigpointError as error:
        if error.findings[0].code not in _FAILURES_TO_FIT:
            raise
        hints = _angle_unit_hints(network, settings, reread) + _causes_of_misfit(network, settings, None)
        raise type(error)([*hints, *error.findings]) from None
    hints = result_hints(result) + blamed_control(result) + _misfit_hints(result, network, settings, reread)
    if result.global_test == "too large":
        hints += levelling_misclosures(result)
    return result.noting(*hints, *stored_shifts(result), *against_rough_coordinates(result))


def pre_analyse(network: Network, settings: Settings) -> Result:
    result = solve(network, settings, planned=True)
    return result.noting(*curved_points(result, curvature_of(result.solution)), *result_hints(result))


def adjust_or_pre_analyse(network: Network, settings: Settings) -> Result:
    """The adjustment where all values are measured, else the pre-analysis."""
    if np.isnan(network.observations.value).any():
        return pre_analyse(network, settings)
    return adjust(network, settings)


def _adjust_by_method(network: Network, settings: Settings) -> Result:
    if settings.method == "conditions":
        return adjust_by_conditions(network, settings)
    if settings.robust:
        return adjust_robustly(network, settings)
    return snoop(network, settings) if settings.snoop else solve_despite_blunders(network, settings)


def _misfit_hints(result: Result, network: Network, settings: Settings, reread: Rereader | None) -> list[Finding]:
    """One cause that would explain a bad fit of the whole network."""
    sigma_ratio = result.sigma_ratio or 0.0
    many_blunders = len(blunders_of(result)) > max(MANY_BLUNDERS, MANY_BLUNDERS_SHARE * len(result.used))
    fits_poorly = result.global_test == "too large" and sigma_ratio > POOR_FIT
    has_gross_blunders = result.says("not_converged") or result.says("contradiction")
    if not (many_blunders or fits_poorly or has_gross_blunders):
        return []
    if many_blunders or has_gross_blunders or sigma_ratio > HOPELESS_FIT:
        hints = _angle_unit_hints(network, settings, reread)
        if hints:
            return hints
    causes = _causes_of_misfit(network, settings, None if has_gross_blunders else result)
    if len(blunders_of(result)) == 1 and result.global_test in ("passed", "too small"):
        return [each for each in causes if each.code != "swapped_axes"]  # one turned direction looks like that
    return causes


def _causes_of_misfit(network: Network, settings: Settings, result: Result | None) -> list[Finding]:
    """A mistake of reading that makes the misfit vanish comes first, since it also looks like a difference in scale."""
    explained = explain_misfit(network, settings, result)
    if explained and explained[0].code != "length_unit":
        return explained
    return explained + scale_hints(network, settings)


def _angle_unit_hints(network: Network, settings: Settings, reread: Rereader | None) -> list[Finding]:
    if reread is None or not settings.angle_unit or len(network.points) > LARGEST_HINTED:
        return []
    for unit in _LOOKALIKE_ANGLE_UNITS:
        if unit != settings.angle_unit and _fits_when_reread(network, replace(settings, angle_unit=unit), reread):
            text = tr(
                "The angles do not fit as {chosen}, but they do as {unit}. Choose that angle unit.",
                chosen=settings.angle_unit,
                unit=unit,
            )
            return [Finding("angle_unit", text)]
    return []


def _fits_when_reread(network: Network, settings: Settings, reread: Rereader) -> bool:
    try:
        candidate = reread(settings)
        if np.array_equal(candidate.observations.value, network.observations.value):
            return False  # the input states its own unit
        trial = solve(candidate, settings)
    except TrigpointError:
        return False
    angles_are_checked = np.nansum(trial.redundancy[ANGULAR[trial.network.observations.kind]]) > CHECKED_ANGLES
    return angles_are_checked and 0 < (trial.sigma_ratio or 0) < PLAUSIBLE_FIT and not trial.says("contradiction")
