"""The plane frame, which is also the contract that the ellipsoid frame fulfils.

A frame keeps `positions`: east, north and height in metres, in a plane of its own choice. The unknowns are shifts in
each point's horizon. A `Placement` answers the equations' questions about one set of positions.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..network.model import Observations

MOTIONS = ("east", "north", "height", "tilt", "tilt", "rotation", "scale")
TILT_ABOUT_EAST, TILT_ABOUT_NORTH, ROTATION, SCALE = 3, 4, 5, 6  # their places in `MOTIONS`


class Level(Enum):
    """Where a level length is taken."""

    GROUND = "the arc at the mean height of its ends"
    GEOID = "the arc at sea level"
    ELLIPSOID = "the arc on the ellipsoid"
    CHORD = "the straight line between its ends' feet on the ellipsoid"


class Sight(NamedTuple):
    """Vectors from station to target, and the chain rule from a gradient by them to the shifts of both ends."""

    vector: np.ndarray
    chain: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class CoordinateOffset(NamedTuple):
    """How far points lie beyond an observed coordinate, in metres, and the gradient of that by their shifts."""

    offset: np.ndarray
    gradient: np.ndarray


class PlaneFrame:
    """`metres` are in one unit of each stored coordinate, and `axes` give the first two as (east, north) vectors."""

    name = "plane"
    radius = np.inf

    def __init__(
        self, metres: np.ndarray | None = None, axes: tuple[tuple[float, float], ...] = ((1, 0), (0, 1))
    ) -> None:
        self.metres = np.ones(3) if metres is None else metres
        self.axes = np.eye(3)
        self.axes[:2, :2] = axes

    def to_positions(self, coordinates: np.ndarray) -> np.ndarray:
        scaled = coordinates * self.metres
        return np.column_stack([scaled[:, :2] @ self.axes[:2, :2], scaled[:, 2]])

    def to_coordinates(self, positions: np.ndarray) -> np.ndarray:
        return np.column_stack([positions[:, :2] @ self.axes[:2, :2].T, positions[:, 2]]) / self.metres

    def shifted(self, positions: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        return positions + shifts

    def shifts_between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """In the horizon of `end`."""
        return end - start

    def grid_north(self, positions: np.ndarray) -> np.ndarray:
        """The azimuth of grid north at each position."""
        return np.zeros(len(positions))

    def levelled(self, vectors: np.ndarray, stations: np.ndarray) -> np.ndarray:
        """GNSS vectors as differences of positions, good enough for start values."""
        return vectors

    def horizons(self, positions: np.ndarray) -> np.ndarray:
        """For each position, the rows east, north and up on the axes of GNSS vectors."""
        return np.tile(np.eye(3), (len(positions), 1, 1))

    def geoid_heights(self, positions: np.ndarray) -> np.ndarray:
        """In the plane, heights and ellipsoidal heights are the same."""
        return np.zeros(len(positions))

    def around(self, positions: np.ndarray, point: int) -> PlaneFrame:
        """For other positions than the network's `positions`, near that point of it."""
        return self

    def place(self, positions: np.ndarray) -> Placement:
        return Placement(self, positions)


class Placement:
    """One set of positions in a frame. In the plane, all kinds of sight are the same."""

    def __init__(self, frame: PlaneFrame, positions: np.ndarray) -> None:
        self.frame = frame
        self.positions = positions

    def in_space(self) -> np.ndarray:
        """Cartesian coordinates, on about the axes of the positions."""
        return self.positions

    def ellipsoidal_heights(self, points: np.ndarray) -> np.ndarray:
        return self.positions[points, 2]

    def sight(self, rows: Observations, target: np.ndarray) -> Sight:
        """From the instrument to the target, in the horizon of the station's plumb line."""
        vector = self.positions[target] - self.positions[rows.station]
        vector[:, 2] += rows.target_height - rows.instrument_height
        return Sight(vector, lambda gradient: (-gradient, gradient))

    def geodetic_sight(self, rows: Observations) -> Sight:
        """The same in the horizon of the ellipsoid's normal."""
        return self.sight(rows, rows.target)

    def level_sight(self, rows: Observations, level: Level = Level.GROUND) -> Sight:
        """Its east and north have the length of the horizontal distance."""
        return self.sight(rows, rows.target)

    def grid_sight(self, rows: Observations) -> Sight:
        """As drawn on the map."""
        return self.sight(rows, rows.target)

    def earth_sight(self, rows: Observations) -> Sight:
        """On the axes of GNSS vectors."""
        return self.sight(rows, rows.target)

    def coordinate_offset(self, rows: Observations, axis: int) -> CoordinateOffset:
        """For observations of the first or second stored coordinate."""
        current = self.positions[rows.station, :2] @ self.frame.axes[axis, :2]
        gradient = np.tile(self.frame.axes[axis], (len(rows), 1))
        return CoordinateOffset(current - rows.value, gradient)

    def motions(self, points: np.ndarray, centre: np.ndarray, keep_level: bool) -> np.ndarray:
        """The shifts (point, axis, motion) by each of `MOTIONS` about `centre`."""
        return similarity_motions(np.nan_to_num(self.positions[points] - centre))


def similarity_motions(offsets: np.ndarray) -> np.ndarray:
    """The shifts (point, axis, motion) of points at these offsets from the centre, by one unit of each motion."""
    motions = np.zeros((len(offsets), 3, len(MOTIONS)))
    east, north, up = offsets.T
    motions[:, :, :3] = np.eye(3)
    motions[:, 1, TILT_ABOUT_EAST] = -up
    motions[:, 2, TILT_ABOUT_EAST] = north
    motions[:, 0, TILT_ABOUT_NORTH] = up
    motions[:, 2, TILT_ABOUT_NORTH] = -east
    motions[:, 0, ROTATION] = north
    motions[:, 1, ROTATION] = -east
    motions[:, :, SCALE] = offsets
    return motions
