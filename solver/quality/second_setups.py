"""Where a table's one direction set may really be two, because the instrument was set up again."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..adjustment.result import Result
from ..arrays import groups, pair_keys
from ..errors import Finding
from ..language import listing, tr
from ..network.model import Kind, Network, Use
from ..network.units import MILLIGON

TURNED = 20 * MILLIGON  # between two readings to one target: more than pointing errors explain
BAD_FIT = 3.0  # standard deviations of a correction
LEAST_SHARE = 0.1  # of all squares: a set with less cannot be the one cause of the misfit


def second_setups(network: Network, result: Result | None) -> Iterator[tuple[Network, Finding]]:
    """Networks with further sets, each with the finding that would name them."""
    rows = network.observations
    directions = np.flatnonzero(rows.are(Kind.DIRECTION) & (rows.use != Use.NO))
    sets = [directions[each] for each in groups(pair_keys(rows.station[directions], rows.set[directions]))]
    if result is not None:
        sets = [each for each in sets if _fits_badly(result, each)]
    visits = np.cumsum(np.diff(rows.station, prepend=-1) != 0)
    at_returns = [row for each in sets for row in _returns(each, visits)]
    at_turned_repeats = [row for each in sets for row in _turned_repeats(each, rows.target, rows.value)]
    at_jump = _jump(sets, result) if result is not None and sets else []
    for starts in (at_returns, at_turned_repeats, at_jump):
        if starts:
            yield _with_new_sets(network, sets, starts), _finding(network, starts)


def _fits_badly(result: Result, directions: np.ndarray) -> bool:
    return not (np.abs(result.correction[directions] / result.sd[directions]) < BAD_FIT).all()


def _returns(directions: np.ndarray, visits: np.ndarray) -> list[int]:
    """Where the table comes back to the station after another one. Not if it is simply not sorted by station."""
    _, sizes = np.unique(visits[directions], return_counts=True)
    if sizes.min() < 2:  # a set of one direction would fit anything
        return []
    comes_back = np.diff(visits[directions]) > 0
    return directions[1:][comes_back].tolist()


def _turned_repeats(directions: np.ndarray, targets: np.ndarray, values: np.ndarray) -> list[int]:
    """Where a target is read again on what must be another setting of the circle."""
    first_readings: dict[int, float] = {}
    starts = []
    for row in directions.tolist():
        first = first_readings.setdefault(targets[row], values[row])
        if abs(math.remainder(first - values[row], math.tau)) > TURNED:
            first_readings = {targets[row]: values[row]}
            starts.append(row)
    return starts


def _jump(sets: list[np.ndarray], result: Result) -> list[int]:
    """The worst set's largest step between corrections, with two directions on either side; one alone is a blunder."""
    squares = np.nan_to_num(result.correction / result.sd) ** 2
    worst = max(sets, key=lambda each: squares[each].sum())
    steps = np.nan_to_num(np.abs(np.diff(result.correction[worst])))[1:-1]
    if not len(steps) or squares[worst].sum() < LEAST_SHARE * result.squares:
        return []
    return [int(worst[2 + steps.argmax()])]


def _with_new_sets(network: Network, sets: list[np.ndarray], starts: list[int]) -> Network:
    numbers = network.observations.set.copy()
    is_start = np.zeros(len(numbers), bool)
    is_start[starts] = True
    unused = numbers.max() + 1
    for directions in sets:
        for start in directions[is_start[directions]].tolist():
            numbers[directions[directions >= start]] = unused
            unused += 1
    return network.with_observations(set=numbers)


def _finding(network: Network, starts: list[int]) -> Finding:
    rows = network.observations
    stations = network.names(rows.station[starts])
    places = [_place(network, start) for start in starts]
    text = tr(
        "The directions do not fit as one set for each station, but they do with a new set at {places}. "
        "If the instrument was set up again or its circle turned, give those rows a set of their own in the field set, "
        "or in a field book repeat the station record there."
    )
    return Finding("second_setup", text.format(places=listing(places)), tuple(dict.fromkeys(stations)), tuple(starts))


def _place(network: Network, start: int) -> str:
    """An unsaved row of a layer has no number yet."""
    rows = network.observations
    name, target = network.names([rows.station[start], rows.target[start]])
    if rows.row[start] < 0:
        return tr("{name} from the sight to {target}", name=name, target=target)
    return tr("{name} from row {row} (to {target})", name=name, row=rows.row[start], target=target)
