"""The set-ups that a network's observations were made from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..network.model import OBSERVED_COORDINATES, VECTOR, VERTICALS, Kind, Observations
from ..progress import checkpoint

NEED_HEIGHTS = (Kind.SLOPE_DISTANCE, *VERTICALS, *VECTOR)  # those of instrument and target change their values
_WITHOUT_SETUP = ((Kind.HEIGHT_DIFFERENCE,), VECTOR, OBSERVED_COORDINATES)
_ROWS_BETWEEN_CHECKPOINTS = 20_000


class Setups(NamedTuple):
    """For each observation: its set-up's number, and the instrument's height there, which is NaN if nothing says it.

    Levelling, vectors and observed coordinates come last, each as one group.
    """

    number: np.ndarray
    instrument_height: np.ndarray


@dataclass
class _Setup:
    """None stands for what no row has said yet."""

    number: int
    direction_set: int | None = None
    height: float | None = None

    def suits(self, direction_set: int | None, height: float | None) -> bool:
        same_set = None in (direction_set, self.direction_set) or direction_set == self.direction_set
        same_height = None in (height, self.height) or height == self.height
        return same_set and same_height


def setups_of(observations: Observations) -> Setups:
    """A row joins the latest set-up on its station that has its direction set and its instrument height."""
    count = len(observations)
    has_height = observations.are(*NEED_HEIGHTS) | (observations.instrument_height != 0)
    heights = np.where(has_height, observations.instrument_height, np.nan)
    has_set = observations.are(Kind.DIRECTION) | (observations.set > 0)
    number = np.full(count, -1)
    for place, kinds in enumerate(_WITHOUT_SETUP):
        number[observations.are(*kinds)] = count + place

    sights = np.flatnonzero(number < 0)
    stations = observations.station[sights].tolist()
    sets = np.where(has_set, observations.set.astype(object), np.array(None))[sights].tolist()
    given_heights = np.where(has_height, heights.astype(object), np.array(None))[sights].tolist()
    setups = _grouped(stations, sets, given_heights)
    number[sights] = [setup.number for setup in setups]
    heights[sights] = [np.nan if setup.height is None else setup.height for setup in setups]
    return Setups(number, heights)


def _grouped(stations: list[int], sets: list[int | None], heights: list[float | None]) -> list[_Setup]:
    """Each set-up takes the number of its first row."""
    on_station: dict[int, list[_Setup]] = {}
    setups = []
    for row, (station, direction_set, height) in enumerate(zip(stations, sets, heights)):
        if row % _ROWS_BETWEEN_CHECKPOINTS == 0:
            checkpoint()
        earlier = on_station.setdefault(station, [])
        setup = next((each for each in reversed(earlier) if each.suits(direction_set, height)), None)
        if setup is None:
            setup = _Setup(row)
            earlier.append(setup)
        if direction_set is not None:
            setup.direction_set = direction_set
        if height is not None:
            setup.height = height
        setups.append(setup)
    return setups
