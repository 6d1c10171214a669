"""A bad fit that one mistake of reading explains: a unit, or a second set-up. Each is tried, and named if it fits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..adjustment.model import SET_BITS
from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..arrays import groups
from ..errors import Finding, TrigpointError
from ..language import listing, mark, tr
from ..network.model import LENGTH, VECTOR, Kind, Network, Role, Use
from ..network.settings import Settings
from ..network.units import METRES, MILLIGON, metres_in
from .hints import LARGEST_HINTED

WORTH_EXPLAINING = 3.0  # a sigma ratio that hopeful precision alone seldom reaches
EXPLAINED = 5.0  # times smaller must the sigma ratio get, and no larger than this
TURNED = 20 * MILLIGON  # between two readings to one target: more than pointing errors explain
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
    other_units = (*_other_height_unit(network), *_other_length_unit(network), *_sd_in_metres(network))
    for candidate, finding in (*other_units, *_second_setups(network, result)):
        trial = _attempt(candidate, settings)
        if trial is None or trial.sigma_ratio is None:
            continue
        loses_points = result is not None and len(trial.left_out) > len(result.left_out)
        if not loses_points and trial.sigma_ratio < min(before / EXPLAINED, EXPLAINED):
            return [finding]
    return []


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


def _other_length_unit(network: Network) -> Iterator[Trial]:
    rows, unit = network.observations, network.units.length
    factor = METRES[_other_unit(unit)] / metres_in(unit)
    text = tr(
        "{values} do not fit as {unit}, but they do as {other}. State their unit in the header, such as {example}."
    )

    def finding(values: str, field: str) -> Finding:
        example = f"{field} [{_other_unit(unit)}]"
        return Finding("length_unit", text.format(values=values, example=example, **_unit_names(unit)))

    if (rows.instrument_height != rows.target_height).any():
        heights = {"instrument_height": rows.instrument_height * factor, "target_height": rows.target_height * factor}
        yield network.with_observations(**heights), finding(tr("The instrument and target heights"), "target_height")
    for kinds, values, field in (
        (VECTOR, tr("The vectors"), "dx"),
        ((Kind.HEIGHT_DIFFERENCE,), tr("The height differences"), "height_difference"),
        (LENGTH, tr("The distances"), "distance"),
    ):
        chosen = rows.are(*kinds)
        if chosen.any():
            converted = np.where(chosen, rows.value * factor, rows.value)
            yield network.with_observations(value=converted), finding(values, field)


def _sd_in_metres(network: Network) -> Iterator[Trial]:
    rows = network.observations
    tiny = rows.are(*LENGTH, *VECTOR, Kind.HEIGHT_DIFFERENCE) & (rows.sd < METRES_AS_MILLIMETRES)
    if tiny.any():
        text = tr(
            "The lengths' standard deviations fit as metres, but are read as millimetres. State the unit in the header, such as sd [m] or cov_xx [m2]."
        )
        yield network.with_observations(sd=np.where(tiny, rows.sd * 1000, rows.sd)), Finding("sd_unit", text)


def _second_setups(network: Network, result: Result | None) -> Iterator[Trial]:
    """A set may be two where the table leaves its station and comes back, repeats a target, or its corrections jump."""
    rows = network.observations
    directions = np.flatnonzero(rows.are(Kind.DIRECTION) & (rows.use != Use.NO))
    sets = [directions[each] for each in groups(rows.station[directions] << SET_BITS | rows.set[directions])]
    visits = np.cumsum(np.diff(rows.station, prepend=-1) != 0)
    choices = [
        [each[1:][np.diff(visits[each]) > 0] for each in sets],
        [_repeats_turned(each, rows.target, rows.value) for each in sets],
    ]
    if result is not None and sets:
        worst = max(sets, key=lambda each: np.nansum(result.correction[each] ** 2))
        choices.append([_jump(each, result.correction) if each is worst else each[:0] for each in sets])
    for cuts in choices:
        if result is not None:
            cuts = [own if _fits_badly(result, each) else own[:0] for each, own in zip(sets, cuts)]
        if any(map(len, cuts)):
            yield _split(network, sets, cuts)


def _fits_badly(result: Result, directions: np.ndarray) -> bool:
    return not (np.abs(result.correction[directions] / result.sd[directions]) < WORTH_EXPLAINING).all()


def _repeats_turned(directions: np.ndarray, targets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where a target is read again on what must be another setting of the circle."""
    first: dict[int, float] = {}
    cuts = []
    for row in directions.tolist():
        if abs(math.remainder(first.setdefault(targets[row], values[row]) - values[row], math.tau)) > TURNED:
            first = {targets[row]: values[row]}
            cuts.append(row)
    return np.array(cuts, np.int64)


def _jump(directions: np.ndarray, corrections: np.ndarray) -> np.ndarray:
    """The largest step between corrections, with two directions on either side; one alone is a blunder."""
    steps = np.nan_to_num(np.abs(np.diff(corrections[directions])))[1:-1]
    return directions[2:][np.argsort(-steps)[:1]]


def _split(network: Network, sets: list[np.ndarray], cuts: list[np.ndarray]) -> Trial:
    rows = network.observations
    numbers = rows.set.copy()
    for directions, own in zip(sets, cuts):
        for cut in own.tolist():
            numbers[directions[directions >= cut]] = numbers.max() + 1
    starts = np.concatenate(cuts)
    places = [
        tr("{name} from row {row}", name=network.points.ids[rows.station[each]], row=rows.row[each]) for each in starts
    ]
    text = tr(
        "The directions do not fit as one set for each station, but they do with a new set at {places}. "
        "If the instrument was set up again or its circle turned, give those rows a set of their own in the field set, "
        "or in a field book repeat the station record there."
    )
    finding = Finding(
        "second_setup",
        text.format(places=listing(places)),
        network.names(np.unique(rows.station[starts])),
        tuple(starts.tolist()),
    )
    return network.with_observations(set=numbers), finding
