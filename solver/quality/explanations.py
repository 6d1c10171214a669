"""A bad fit that one mistake of reading explains: a unit, or a second set-up. Each is tried, and named if it fits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..adjustment.model import HEIGHT
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..errors import Finding, TrigpointError
from ..geometry.equations import ANGULAR, NEEDS
from ..language import mark, tr
from ..network.model import LENGTH, VECTOR, Kind, Network, Role
from ..network.settings import Settings
from ..network.units import METRES, metres_in
from .hints import LARGEST_HINTED
from .second_setups import second_setups

WORTH_EXPLAINING = 3.0  # a sigma ratio that hopeful precision alone seldom reaches
IMPROVEMENT = 5.0  # an explanation makes the sigma ratio so many times smaller
SOUND_FIT = 5.0  # and leaves none above this
HEIGHTS_SHARE = 0.25  # of the squares: with less, no mistake in the heights is the one cause
GROSS_SHARE = 1e-3  # of a sight's length; feet for metres change it by over two thirds
METRES_AS_MILLIMETRES = 5e-5  # metres: a length's sd below this was probably written in metres
_UNIT_NAMES = {"m": mark("metres"), "ft": mark("feet"), "us-ft": mark("feet")}

Trial = tuple[Network, Finding]


def explain_misfit(network: Network, settings: Settings, result: Result | None) -> list[Finding]:
    """`result` is None where the adjustment found no solution at all."""
    if len(network.points) > LARGEST_HINTED:
        return []
    if result is not None and (settings.snoop or settings.robust):  # these hide the misfit
        result = _attempt(network, settings)
    before = math.inf
    if result is not None:
        before = result.sigma_ratio or 0.0
    if before < WORTH_EXPLAINING:
        return []
    for candidate, finding in _trials(network, result):
        trial = _attempt(candidate, settings)
        if trial is None or trial.sigma_ratio is None:
            continue
        loses_points = result is not None and len(trial.left_out) > len(result.left_out)
        loses_points |= trial.says("contradiction")
        if not loses_points and trial.sigma_ratio < min(before / IMPROVEMENT, SOUND_FIT):
            return [finding]
    return []


def _trials(network: Network, result: Result | None) -> Iterator[Trial]:
    """Each costs an adjustment, so only those that the corrections leave possible."""
    if result is None or _lies_in_heights(result):
        yield from _other_height_unit(network)
        yield from _other_unit_of_tripods(network)
        yield from _other_unit_of(network, (Kind.HEIGHT_DIFFERENCE,), tr("The height differences"), "height_difference")
    if result is None or _is_gross(result):
        yield from _other_unit_of(network, VECTOR, tr("The vectors"), "dx")
        yield from _other_unit_of(network, LENGTH, tr("The distances"), "distance")
    yield from _sd_in_metres(network)
    yield from second_setups(network, result)


def _lies_in_heights(result: Result) -> bool:
    concerns_heights = result.used & NEEDS[result.network.observations.kind, HEIGHT]
    squares = (result.correction / result.sd)[concerns_heights] ** 2
    return bool(squares.sum() > HEIGHTS_SHARE * result.squares)


def _is_gross(result: Result) -> bool:
    """Whether some sight is bent or stretched as only a wrong unit or a gross blunder does."""
    rows = result.network.observations
    station, target = np.nan_to_num(result.positions)[rows.ends[:2]]
    reach = np.where(ANGULAR[rows.kind], 1.0, np.linalg.norm(target - station, axis=1))  # radians are a share already
    return bool((np.abs(result.correction) > GROSS_SHARE * reach)[result.used].any())


def _attempt(network: Network, settings: Settings) -> Result | None:
    try:
        return solve(network, settings)
    except TrigpointError:
        return None


def _other_unit(unit: str) -> str:
    return "ft" if unit == "m" else "m"


def _unit_names(unit: str) -> dict[str, str]:
    """For a message: the unit that was taken, and the one that is tried."""
    return {"unit": tr(_UNIT_NAMES.get(unit, unit)), "other": tr(_UNIT_NAMES[_other_unit(unit)])}


def _other_height_unit(network: Network) -> Iterator[Trial]:
    units = network.units
    control = network.points.given[:, 1] & (network.points.role[:, 1] != Role.NEW)
    if control.sum() > 1:
        text = tr(
            "The known heights do not fit as {unit}, but they do as {other}. Choose that unit for the heights (--height-unit)."
        )
        finding = Finding("height_unit", text.format(**_unit_names(units.height)))
        yield replace(network, units=replace(units, height=_other_unit(units.height))), finding


def _length_factor(network: Network) -> float:
    return METRES[_other_unit(network.units.length)] / metres_in(network.units.length)


def _length_finding(network: Network, values: str, field: str) -> Finding:
    unit = network.units.length
    text = tr(
        "{values} do not fit as {unit}, but they do as {other}. State their unit in the header, such as {example}."
    )
    example = f"{field} [{_other_unit(unit)}]"
    return Finding("length_unit", text.format(values=values, example=example, **_unit_names(unit)))


def _other_unit_of_tripods(network: Network) -> Iterator[Trial]:
    rows, factor = network.observations, _length_factor(network)
    if (rows.instrument_height != rows.target_height).any():
        heights = {"instrument_height": rows.instrument_height * factor, "target_height": rows.target_height * factor}
        finding = _length_finding(network, tr("The instrument and target heights"), "target_height")
        yield network.with_observations(**heights), finding


def _other_unit_of(network: Network, kinds: tuple[Kind, ...], values: str, field: str) -> Iterator[Trial]:
    rows = network.observations
    chosen = rows.are(*kinds)
    if chosen.any():
        converted = np.where(chosen, rows.value * _length_factor(network), rows.value)
        yield network.with_observations(value=converted), _length_finding(network, values, field)


def _sd_in_metres(network: Network) -> Iterator[Trial]:
    rows = network.observations
    tiny = rows.are(*LENGTH, *VECTOR, Kind.HEIGHT_DIFFERENCE) & (rows.sd < METRES_AS_MILLIMETRES)
    if tiny.any():
        text = tr(
            "The lengths' standard deviations fit as metres, but are read as millimetres. State the unit in the header, such as sd [m] or cov_xx [m2]."
        )
        yield network.with_observations(sd=np.where(tiny, rows.sd * 1000, rows.sd)), Finding("sd_unit", text)
