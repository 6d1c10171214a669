"""A network as closures see it: measured values with their precision, and the known points."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...adjustment.model import HEIGHT, POSITION
from ...adjustment.plumb_lines import idle_rows
from ...geometry.plane import PlaneFrame
from ...network.instrument import standard_deviations
from ...network.model import HEADINGS, Kind, Network, Role, Use
from ...network.settings import Settings
from .measured import Measured, combined, mean

DISTANT = 1000.0  # metres
STEP = 10.0  # metres: long beside rounding, and short beside the bend of a meridian


@dataclass(frozen=True)
class Survey:
    """The rough `positions` give only reductions and sight lengths. Places are `north + 1j * east` in the frame's plane."""

    network: Network
    settings: Settings
    frame: PlaneFrame
    positions: np.ndarray

    @staticmethod
    def of(network: Network, settings: Settings, frame: PlaneFrame, positions: np.ndarray) -> Survey:
        return Survey(
            replace(network, observations=network.observations.as_zenith_angles()), settings, frame, positions
        )

    @cached_property
    def in_use(self) -> np.ndarray:
        rows = self.network.observations
        is_idle = idle_rows(self.network, self.settings, self.positions)
        return (rows.use != Use.NO) & np.isfinite(rows.value) & ~is_idle

    def with_distant_marks(self) -> Survey:
        """A reference object without coordinates still joins the angles at its station. Any far place will do for it."""
        rows = self.network.observations.take(self.rows_of(*HEADINGS))
        is_placed = np.isfinite(self.positions[:, 0])
        is_placed[rows.station] = True
        positions = self.positions.copy()
        for marks in rows.ends[1:]:
            positions[marks[~is_placed[marks]]] = self.positions[rows.station[~is_placed[marks]]] + [0, DISTANT, 0]
        return replace(self, positions=positions)

    def rows_of(self, *kinds: Kind) -> np.ndarray:
        return np.flatnonzero(self.in_use & self.network.observations.are(*kinds))

    def measured(self, rows: np.ndarray, values: np.ndarray | None = None) -> dict[int, Measured]:
        """By row, with the `values` in place of their own. Rows that lack a reduction or a precision are left out."""
        observations = self.network.observations.take(rows)
        # A wrong height changes the slope distance and the zenith angle together, and leaves their level part alone.
        sd = standard_deviations(observations, self.positions, replace(self.settings, height_mm=0.0))
        sd = np.where(observations.use == Use.HOLD, 0.0, sd)
        values = observations.value if values is None else values
        cells = zip(rows.tolist(), values.tolist(), sd.tolist())
        return {row: Measured(value, {row: error}) for row, value, error in cells if math.isfinite(value + error)}

    def is_control(self, dimension: int) -> np.ndarray:
        """Fixed or weighted, in position or in height."""
        points, stations = self.network.points, self.network.observations.station
        observed = np.ones(len(points), bool)
        for kind in (Kind.EAST, Kind.NORTH) if dimension == POSITION else (Kind.HEIGHT,):
            observed &= np.bincount(stations[self.rows_of(kind)], minlength=len(points)) > 0
        return observed | ((points.role[:, dimension] == Role.FIXED) & points.given[:, dimension])

    def known_heights(self, among: np.ndarray) -> dict[int, Measured]:
        return self._known(Kind.HEIGHT, among[self.is_control(HEIGHT)[among]])

    def known_places(self, among: np.ndarray) -> dict[int, tuple[Measured, Measured]]:
        """North and east."""
        points = among[self.is_control(POSITION)[among]]
        if not len(points):
            return {}
        firsts, seconds = self._known(Kind.EAST, points), self._known(Kind.NORTH, points)
        stored = [(firsts[point], seconds[point]) for point in points.tolist()]
        coordinates = np.array([(first.value, second.value, math.nan) for first, second in stored])
        positions = self.frame.to_positions(coordinates / self.network.metres)
        axes = np.outer(np.exp(1j * self.grid_north(positions)), self.frame.axes[:2, :2] @ [1j, 1])
        return {
            point: (combined(both, along.real)._replace(value=north), combined(both, along.imag)._replace(value=east))
            for point, both, along, (east, north, _) in zip(points.tolist(), stored, axes, positions.tolist())
        }

    def _known(self, kind: Kind, points: np.ndarray) -> dict[int, Measured]:
        """One coordinate of control points, in metres."""
        network, axis = self.network, kind - Kind.EAST
        rows = self.rows_of(kind)
        observed = defaultdict(list)
        for row, value in self.measured(rows[np.isin(network.observations.station[rows], points)]).items():
            observed[int(network.observations.station[row])].append(value)
        known = {point: mean(values) for point, values in observed.items()}
        dimension = HEIGHT if kind == Kind.HEIGHT else POSITION
        is_fixed = (network.points.role[:, dimension] == Role.FIXED) & network.points.given[:, dimension]
        for point in points[is_fixed[points]].tolist():
            known[point] = Measured(float(network.points.coordinates[point, axis] * network.metres[axis]))
        return known

    def grid_north(self, positions: np.ndarray) -> np.ndarray:
        """Its bearing in the frame's plane."""
        northwards = self.frame.shifted(positions, np.tile([0, STEP, 0], (len(positions), 1))) - positions
        return np.arctan2(northwards[:, 0], northwards[:, 1]) + self.frame.grid_north(positions)

    def rough_place(self, point: int) -> complex:
        return complex(self.positions[point, 1], self.positions[point, 0])
