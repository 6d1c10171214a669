"""The rough shape of each sight, on which its weight and its reduction depend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....adjustment.start.values import Strategy, start_values
from ....geometry.frames import frame_for
from ....geometry.geocentric import normals_at
from ....geometry.projection import projection_of
from ....network.instrument import SHORTEST_SIGHT
from ....network.model import Kind, Network, Use
from ....network.settings import Settings
from .job import Row

UNKNOWN_SIGHT = 100.0  # metres; serves where an end cannot be placed, which the adjustment then leaves out


class Shape(NamedTuple):
    """A sight's length, and the shares of it that are level and upright."""

    slope: float
    level: float
    upright: float

    @property
    def run(self) -> float:
        return max(self.slope * self.level, SHORTEST_SIGHT)


class Sights:
    """What was measured along a sight serves first. Start values are computed only if something else is asked for."""

    def __init__(self, rows: Sequence[Row], network: Network, settings: Settings) -> None:
        self._network, self._settings = network, settings
        self._index = {name: index for index, name in enumerate(network.points.ids)}
        self._entered = (network.points.coordinates * network.metres).tolist()
        self._measured: dict[tuple[Kind, frozenset[str]], float] = {}
        for row in sorted(rows, key=lambda row: row.use == Use.NO):
            self._measured.setdefault((row.kind, frozenset((row.station, row.target))), row.value)

    @cached_property
    def _coordinates(self) -> np.ndarray:
        network = self._network
        used = np.flatnonzero(network.observations.use != Use.NO)
        if not len(used):
            return network.points.coordinates
        frame = frame_for(network, self._settings)
        start = start_values(network.keeping(used), frame, self._settings, Strategy(quick=True))
        return frame.to_coordinates(start.positions)

    @cached_property
    def _positions(self) -> list[list[float]]:
        return (self._coordinates * self._network.metres).tolist()

    @cached_property
    def _normals(self) -> np.ndarray:
        return normals_at(np.nan_to_num(projection_of(self._network.crs).to_geodetic(self._coordinates[:, :2])))

    def normal(self, name: str) -> np.ndarray:
        """The way up at a station, on the earth's axes."""
        return self._normals[self._index[name]]

    def height(self, name: str, otherwise: float) -> float:
        height = self._positions[self._index[name]][2]
        return otherwise if math.isnan(height) else height

    def entered_run(self, one: str, other: str) -> float:
        """By the coordinates in the file; NaN if an end has none, or both have the same."""
        run = math.dist(self._entered[self._index[one]][:2], self._entered[self._index[other]][:2])
        return run if run > SHORTEST_SIGHT else math.nan

    def run(self, one: str, other: str) -> float:
        run = self._along(Kind.DISTANCE, one, other)
        if math.isnan(run):
            run = self._along(Kind.SLOPE_DISTANCE, one, other) * math.sin(self._along(Kind.ZENITH, one, other))
        if math.isnan(run):
            run = math.dist(self._positions[self._index[one]][:2], self._positions[self._index[other]][:2])
        return UNKNOWN_SIGHT if math.isnan(run) else max(run, SHORTEST_SIGHT)

    def shape(self, row: Row) -> Shape:
        """Of a slope distance or a zenith angle."""
        zenith = self._along(Kind.ZENITH, row.station, row.target) if math.isnan(row.zenith) else row.zenith
        slope = self._along(Kind.SLOPE_DISTANCE, row.station, row.target) if math.isnan(row.length) else row.length
        if math.isnan(zenith):
            start, end = (self._positions[self._index[name]][2] for name in (row.station, row.target))
            rise = abs(end + row.target_height - start - row.instrument_height)
            zenith = math.pi / 2 if math.isnan(rise) else math.acos(min(rise / slope, 1))
        level, upright = math.sin(zenith), abs(math.cos(zenith))
        if math.isnan(slope):
            run = self.run(row.station, row.target)
            slope = run / level if run > SHORTEST_SIGHT and level > 0 else UNKNOWN_SIGHT
        return Shape(slope, level, upright)

    def _along(self, kind: Kind, one: str, other: str) -> float:
        return self._measured.get((kind, frozenset((one, other))), math.nan)
