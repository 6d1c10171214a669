"""Observations boiled down to one length and one rise for each pair of points."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...arrays import pair_keys, split_keys
from ...geometry.plane import PlaneFrame
from ...network.model import VECTOR, Kind, Observations
from ...network.plumb_sights import plumb_sights
from ...network.settings import Settings
from ...progress import checkpoint
from ...sparse.graph import look_up
from ..model import medians

Lengths = dict[int, dict[int, float]]  # by one end, then by the other
STEEP = 0.5  # the sine of a zenith angle below which the slope length gives a better rise than the horizontal one


class PairValues(NamedTuple):
    """One value for each ordered pair of points that has any, sorted by the pair."""

    station: np.ndarray
    target: np.ndarray
    value: np.ndarray

    def by_point(self) -> Lengths:
        checkpoint()
        values: Lengths = defaultdict(dict)
        for station, target, value in zip(self.station.tolist(), self.target.tolist(), self.value.tolist()):
            values[station][target] = value
        return dict(values)


def _pair_medians(station: np.ndarray, target: np.ndarray, values: np.ndarray) -> PairValues:
    known = np.isfinite(values)
    keys, label = np.unique(pair_keys(station, target)[known], return_inverse=True)
    return PairValues(*split_keys(keys), medians(label, values[known], len(keys)))


def both_ways(station: np.ndarray, target: np.ndarray, forth: np.ndarray, back: np.ndarray) -> PairValues:
    return _pair_medians(np.append(station, target), np.append(target, station), np.append(forth, back))


class Sights:
    """Horizontal lengths, slope lengths and rises between marks, as far as the rows and `positions` give them."""

    def __init__(self, rows: Observations, positions: np.ndarray, frame: PlaneFrame, settings: Settings) -> None:
        self.rows = rows
        self.frame = frame
        self.positions = positions
        station, target = rows.ends[:2]
        between = positions[target] - positions[station]

        components = [_pair_medians(station, target, self._values(kind)) for kind in VECTOR]
        self.vector_starts, self.vector_ends = components[0].station, components[0].target
        vectors = np.column_stack([look_up(each, self.vector_starts, self.vector_ends) for each in components])
        self.vectors = frame.levelled(vectors, positions[self.vector_starts])

        no_offset = np.where(plumb_sights(rows, settings).joining, 0.0, np.nan)
        self.plumb = both_ways(station, target, no_offset, no_offset)
        self._is_plumb = np.isfinite(look_up(self.plumb, station, target))

        slope = self._values(Kind.SLOPE_DISTANCE)
        self.slope = both_ways(station, target, slope, slope)
        # The rows' values are followed by those of the GNSS vectors.
        starts, ends = np.append(station, self.vector_starts), np.append(target, self.vector_ends)
        level = np.append(self._level_lengths(between), np.hypot(*self.vectors[:, :2].T))
        self.level = both_ways(starts, ends, level, level)
        rise = np.append(self._rises(between, settings.refraction), self.vectors[:, 2])
        self.rises = both_ways(starts, ends, rise, -rise)

    @property
    def has_slopes(self) -> bool:
        return len(self.slope.value) > 0

    def _values(self, kind: Kind) -> np.ndarray:
        """NaN in the rows of other kinds."""
        return np.where(self.rows.kind == kind, self.rows.value, np.nan)

    def _level_lengths(self, between: np.ndarray) -> np.ndarray:
        """For each row: as measured, or a slope distance reduced by a zenith angle, or else by the heights."""
        rows = self.rows
        station, target = rows.ends[:2]
        slope, zenith = self._values(Kind.SLOPE_DISTANCE), self._values(Kind.ZENITH)
        zeniths = both_ways(station, target, zenith, math.pi - zenith)
        by_zenith = slope * np.abs(np.sin(look_up(zeniths, station, target)))
        rise = between[:, 2] + (rows.target_height - rows.instrument_height)
        with np.errstate(invalid="ignore"):
            by_heights = np.sqrt(slope**2 - rise**2)
        level = np.fmax(self._values(Kind.DISTANCE), by_zenith)  # fmax takes the one that is not NaN
        level = np.where(np.isnan(level), by_heights, level)
        return np.where(self._is_plumb, np.nan, level)

    def _rises(self, between: np.ndarray, refraction: float) -> np.ndarray:
        """For each row, from mark to mark: as levelled, or from a zenith angle with curvature and refraction."""
        rows = self.rows
        station, target = rows.ends[:2]
        zenith = self._values(Kind.ZENITH)
        run = look_up(self.level, station, target)
        run = np.where(np.isnan(run), np.hypot(*between[:, :2].T), run)
        slope = look_up(self.slope, station, target)
        steep = np.isfinite(slope) & (np.abs(np.sin(zenith)) < STEEP)
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = np.where(steep, slope * np.cos(zenith), run / np.tan(zenith))
        rise[self._is_plumb & ~steep] = np.nan  # only a length says how far up or down
        curvature = np.where(self._is_plumb, 0, (1 - refraction) * run**2 / (2 * self.frame.radius))
        rise += curvature - (rows.target_height - rows.instrument_height)
        return np.fmax(rise, self._values(Kind.HEIGHT_DIFFERENCE))
