"""The whole jobs, as the dock, Processing and the command line call them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .adjustment.result import Result
from .adjustment.solve import solve
from .classical.conditions import adjust_by_conditions
from .errors import Finding, TrigpointError
from .language import tr
from .network.model import Network
from .network.settings import Settings
from .quality.hints import LARGEST_HINTED, result_hints, scale_hints
from .quality.robust import reweighted
from .quality.snooping import blunders_of, snoop

HOPELESS = 30.0  # a sigma ratio that no real instrument explains


def adjust(network: Network, settings: Settings, reread: Callable[[Settings], Network] | None = None) -> Result:
    """`reread` reads the same input under other settings, so that a bad fit can be tried in other angle units."""
    result: Result
    try:
        if settings.method == "conditions":
            result = adjust_by_conditions(network, settings)
        else:
            result = snoop(network, settings) if settings.snoop else solve(network, settings)
            result = reweighted(result) if settings.robust else result
    except TrigpointError as error:
        if error.findings[0].code in ("not_converged", "nothing_left"):
            raise type(error)(
                [*_unit_hints(network, settings, reread), *scale_hints(network, settings), *error.findings]
            ) from None
        raise
    hints = result_hints(result)
    riddled = len(blunders_of(result)) > max(5, 0.05 * len(result.used))
    if riddled or (result.global_test == "too large" and (result.sigma_ratio or 0) > 1.2):
        hopeless = riddled or (result.sigma_ratio or 0) > HOPELESS
        hints += (_unit_hints(network, settings, reread) if hopeless else []) or scale_hints(network, settings)
    return result.noting(*hints)


def _unit_hints(network: Network, settings: Settings, reread: Callable[[Settings], Network] | None) -> list[Finding]:
    if reread is None or not settings.angle_unit or len(network.points) > LARGEST_HINTED:
        return []
    for unit in (each for each in ("gon", "deg", "ddd.mmss") if each != settings.angle_unit):
        with contextlib.suppress(TrigpointError):
            other = replace(settings, angle_unit=unit)
            candidate = reread(other)
            if (
                not (candidate.observations.value == network.observations.value).all()
                and (solve(candidate, other).sigma_ratio or HOPELESS) < HOPELESS / 5
            ):
                return [
                    Finding(
                        "angle_unit",
                        tr(
                            "The angles do not fit as {chosen}, but they do as {unit}. Choose that angle unit.",
                            chosen=settings.angle_unit,
                            unit=unit,
                        ),
                    )
                ]
    return []


def pre_analyse(network: Network, settings: Settings) -> Result:
    result = solve(network, settings, planned=True)
    return result.noting(*result_hints(result))


def adjust_or_pre_analyse(network: Network, settings: Settings) -> Result:
    """The adjustment where all values are measured, else the pre-analysis."""
    return (pre_analyse if np.isnan(network.observations.value).any() else adjust)(network, settings)
