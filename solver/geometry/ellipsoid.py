"""The ellipsoid frame: sights are geocentric differences, so no projection formula enters the adjustment.

Its positions are a stereographic image of the ellipsoid's normals around the network's middle. That is an exact and
reversible label for a place, with no seam at the antimeridian or the poles, and near enough to a map for start values.
"""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np

from ..network.model import Network, Observations, Role
from ..network.settings import Settings
from ..network.units import wrap
from .geocentric import along_normals, geodetic_of, horizons_of, normals_at, radii_at
from .geoid import Geoid, Locate
from .geoid_grids import CrsGeoid, geoid_of_crs
from .plane import (
    MOTIONS,
    TILT_ABOUT_EAST,
    TILT_ABOUT_NORTH,
    CoordinateOffset,
    Level,
    Placement,
    PlaneFrame,
    Sight,
    similarity_motions,
)
from .projection import Projection

DERIVATIVE_STEP = 10.0  # metres either side: long beside PROJ's rounding, and short beside the grid's curvature
SEAM_RATIO = 2  # a step that is this much longer on the map than its opposite has crossed the map's edge
MIDDLE_SAMPLE = 1000  # points that suffice to find the network's middle
LEAST_COSINE = 1e-9  # of the latitude; keeps its tangent finite at a pole
LEAST_SINE = 1e-12  # of half a sight's angle at the earth's centre; keeps arc over chord at 1 for no length


def _into(horizons: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """From geocentric axes into each horizon."""
    return np.einsum("nij,nj->ni", horizons, vectors)


def _out_of(horizons: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """From each horizon to geocentric axes."""
    return np.einsum("nji,nj->ni", horizons, vectors)


def _with_zero_height(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, ((0, 0), (0, 1)))


def _project_height(network: Network, settings: Settings) -> float:
    """The height of points that have none, in the network's unit."""
    if settings.project_height is not None:
        return settings.project_height
    heights = network.points.coordinates[:, 2]
    heights = heights[np.isfinite(heights)]
    return float(np.median(heights)) if len(heights) else 0.0


def _middle_normal(network: Network, projection: Projection) -> np.ndarray:
    """Two or more fixed points say where the network is; the others may have been drawn anywhere."""
    given = network.points.given[:, 0]
    fixed = given & (network.points.role[:, 0] == Role.FIXED)
    trusted = fixed if fixed.sum() > 1 else given
    places = network.points.coordinates[trusted, :2]
    sample = places[:: len(places) // MIDDLE_SAMPLE + 1]
    total = np.nansum(normals_at(projection.to_geodetic(sample)), axis=0, keepdims=True)
    return total / np.linalg.norm(total)


class EllipsoidFrame(PlaneFrame):
    name = "ellipsoid"

    def __init__(self, projection: Projection, network: Network, settings: Settings) -> None:
        super().__init__(network.metres, projection.axes)
        self.projection = projection
        self.project_height = _project_height(network, settings) * self.metres[2]
        middle = _middle_normal(network, projection)
        self.origin = horizons_of(middle)[0]
        self._origin_radii = self.radii(middle)[0]
        self.radius = float(np.sqrt(self._origin_radii.prod()))  # the Gaussian mean radius
        is_chosen = network.geoid is not None or settings.geoid_height != 0
        of_crs = CrsGeoid() if is_chosen else geoid_of_crs(network.crs, geodetic_of(middle)[0])
        self.geoid = Geoid.under(network, settings, network.geoid or of_crs.grid, of_crs.missing)

    def radii(self, normals: np.ndarray) -> np.ndarray:
        """Of curvature towards east and towards north."""
        return radii_at(self.projection, normals)

    def normals(self, positions: np.ndarray) -> np.ndarray:
        """The inverse of the stereographic image that `_from_normals` makes."""
        half = positions[:, :2] / (2 * self._origin_radii)
        squared = (half**2).sum(axis=1, keepdims=True)
        return (np.hstack([2 * half, 1 - squared]) / (1 + squared)) @ self.origin

    def _from_normals(self, normals: np.ndarray, heights: np.ndarray) -> np.ndarray:
        local = normals @ self.origin.T
        return np.column_stack([2 * self._origin_radii * local[:, :2] / (1 + local[:, 2:]), heights])

    def geocentric(self, normals: np.ndarray, heights: np.ndarray) -> np.ndarray:
        return along_normals(self.projection, normals, heights)

    def heights(self, positions: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(positions[:, 2]), self.project_height, positions[:, 2])

    def to_positions(self, coordinates: np.ndarray) -> np.ndarray:
        normals = normals_at(self.projection.to_geodetic(coordinates[:, :2]))
        return self._from_normals(normals, coordinates[:, 2] * self.metres[2])

    def to_coordinates(self, positions: np.ndarray) -> np.ndarray:
        geodetic = geodetic_of(self.normals(positions))
        return np.column_stack([self.projection.to_grid(geodetic), positions[:, 2] / self.metres[2]])

    def shifted(self, positions: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        normals = self.normals(positions)
        turn = shifts[:, :2] / (self.radii(normals) + self.heights(positions)[:, None])
        normals = normals + np.einsum("nji,nj->ni", horizons_of(normals)[:, :2], turn)
        moved = self._from_normals(normals / np.linalg.norm(normals, axis=1)[:, None], positions[:, 2] + shifts[:, 2])
        still = ~shifts[:, :2].any(axis=1)
        moved[still, :2] = positions[still, :2]  # so that rounding does not move a fixed point
        return moved

    def shifts_between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        normals, heights = self.normals(end), self.heights(end)
        chord = self.geocentric(normals, heights) - self.geocentric(self.normals(start), heights)
        return np.column_stack([_into(horizons_of(normals), chord)[:, :2], end[:, 2] - start[:, 2]])

    def grid_difference(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Of stored coordinates; in longitude, the short way round."""
        difference = end[:, :2] - start[:, :2]
        if self.projection.geographic:
            difference[:, 0] = wrap(difference[:, 0] * self.projection.radians) / self.projection.radians
        return difference

    def grid_derivatives(self, positions: np.ndarray) -> np.ndarray:
        """(point, stored coordinate, shift east or north): the map's units for a metre on the ground."""
        steps = np.array([[0, 0, 0], [-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0]]) * DERIVATIVE_STEP
        stepped = self.shifted(np.tile(positions, (len(steps), 1)), np.repeat(steps, len(positions), axis=0))
        middle, west, east, south, north = self.to_coordinates(stepped).reshape(len(steps), -1, 3)
        by_east = self._central_difference(west, middle, east)
        by_north = self._central_difference(south, middle, north)
        return np.stack([by_east, by_north], axis=2)

    def _central_difference(self, back: np.ndarray, middle: np.ndarray, fore: np.ndarray) -> np.ndarray:
        """At the map's own edge one side lands across the world; the other is then used alone."""
        before = self.grid_difference(back, middle)
        after = self.grid_difference(middle, fore)
        size_before = np.abs(before).sum(axis=1, keepdims=True)
        size_after = np.abs(after).sum(axis=1, keepdims=True)
        first_half = np.where(size_before > SEAM_RATIO * size_after, after, before)
        second_half = np.where(size_after > SEAM_RATIO * size_before, before, after)
        return (first_half + second_half) / (2 * DERIVATIVE_STEP)

    def grid_north(self, positions: np.ndarray) -> np.ndarray:
        """Grid north is the way on the ground along which the easting does not change."""
        derivatives = self.axes[:2, :2].T @ self.grid_derivatives(positions)  # (point, easting or northing, way)
        easting_by_east, easting_by_north = derivatives[:, 0].T
        northing_by_east, northing_by_north = derivatives[:, 1].T
        hand = np.sign(easting_by_east * northing_by_north - easting_by_north * northing_by_east)
        return np.arctan2(-easting_by_north * hand, easting_by_east * hand)

    def levelled(self, vectors: np.ndarray, stations: np.ndarray) -> np.ndarray:
        local = vectors @ self.origin.T
        middle = np.nan_to_num(stations[:, :2]) + local[:, :2] / 2
        local[:, 2] += (middle * local[:, :2]).sum(axis=1) / self.radius  # the ellipsoid drops away from the plane
        return local

    def horizons(self, positions: np.ndarray) -> np.ndarray:
        return horizons_of(self.normals(positions))

    def geoid_heights(self, positions: np.ndarray) -> np.ndarray:
        return np.zeros(len(positions)) + self.geoid.heights(self._locator(positions))

    def plumb_lines(self, positions: np.ndarray, horizons: np.ndarray) -> np.ndarray:
        """Unit vectors up, on geocentric axes."""
        leans = np.tan(self.geoid.deflections(self._locator(positions)))
        verticals = horizons[:, 2] + np.einsum("nji,nj->ni", horizons[:, :2], leans)
        return verticals / np.linalg.norm(verticals, axis=1)[:, None]

    def _locator(self, positions: np.ndarray) -> Locate:
        def locate(east: float, north: float) -> np.ndarray:
            shifts = np.tile([east, north, 0.0], (len(positions), 1))
            return self.to_coordinates(self.shifted(positions, shifts))[:, :2]

        return locate

    def around(self, positions: np.ndarray, point: int) -> EllipsoidFrame:
        nearby = copy.copy(self)
        nearby.geoid = self.geoid.levelled_at(float(self.geoid_heights(positions)[point]))
        return nearby

    def place(self, positions: np.ndarray) -> Placement:
        return EllipsoidPlacement(self, positions)


class EllipsoidPlacement(Placement):
    frame: EllipsoidFrame

    def __init__(self, frame: EllipsoidFrame, positions: np.ndarray) -> None:
        super().__init__(frame, positions)
        self.normals = frame.normals(positions)
        self.horizons = horizons_of(self.normals)
        self.geoid_heights = frame.geoid_heights(positions)
        self.heights = frame.heights(positions) + self.geoid_heights
        self.feet = frame.geocentric(self.normals, np.zeros(len(positions)))  # on the ellipsoid, below each point
        self.radii = frame.radii(self.normals) + self.heights[:, None]

    @cached_property
    def plumb_horizons(self) -> np.ndarray:
        """Their north is astronomic north."""
        if not self.frame.geoid.deflects:
            return self.horizons
        return horizons_of(self.frame.plumb_lines(self.positions, self.horizons))

    def in_space(self) -> np.ndarray:
        return (self.feet + self.heights[:, None] * self.normals) @ self.frame.origin.T

    def ellipsoidal_heights(self, points: np.ndarray) -> np.ndarray:
        return self.heights[points]

    def _chord(self, station: np.ndarray, target: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The geocentric vector from the height `start` above the station's foot to `end` above the target's."""
        raised = end[:, None] * self.normals[target] - start[:, None] * self.normals[station]
        return self.feet[target] - self.feet[station] + raised

    def _instrument_chord(self, rows: Observations, target: np.ndarray) -> np.ndarray:
        start = self.heights[rows.station] + rows.instrument_height
        end = self.heights[target] + rows.target_height
        chord = self._chord(rows.station, target, start, end)
        if self.frame.geoid.deflects:  # instrument and target stand on the plumb lines
            for points, height in ((target, rows.target_height), (rows.station, -rows.instrument_height)):
                chord += height[:, None] * (self.plumb_horizons[points, 2] - self.normals[points])
        return chord

    def sight(self, rows: Observations, target: np.ndarray) -> Sight:
        return self._sight_in(self.plumb_horizons, rows, target)

    def geodetic_sight(self, rows: Observations) -> Sight:
        return self._sight_in(self.horizons, rows, rows.target)

    def _sight_in(self, all_horizons: np.ndarray, rows: Observations, target: np.ndarray) -> Sight:
        station = rows.station
        horizons = all_horizons[station]
        vector = _into(horizons, self._instrument_chord(rows, target))

        def chain(gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            on_earth_axes = _out_of(horizons, gradient)
            at_station = -gradient if all_horizons is self.horizons else -_into(self.horizons[station], on_earth_axes)
            # A station that moves takes its horizon along, which turns the sight as well: about the east axis for a
            # shift to the north, and about the earth's axis for a shift to the east.
            by_turning = np.cross(gradient, vector)
            normals = self.normals[station]
            tan_latitude = normals[:, 2] / np.maximum(np.hypot(normals[:, 0], normals[:, 1]), LEAST_COSINE)
            at_station[:, 0] += (by_turning[:, 1] + tan_latitude * by_turning[:, 2]) / self.radii[station, 0]
            at_station[:, 1] -= by_turning[:, 0] / self.radii[station, 1]
            return at_station, _into(self.horizons[target], on_earth_axes)

        return Sight(vector, chain)

    def level_sight(self, rows: Observations, level: Level = Level.GROUND) -> Sight:
        """Between the two normals."""
        station, target = rows.station, rows.target
        if level in (Level.ELLIPSOID, Level.CHORD):
            height = np.zeros(len(rows))
        else:
            heights = self.heights if level == Level.GROUND else self.geoid_heights
            height = (heights[station] + heights[target]) / 2
        chord = self._chord(station, target, height, height)
        length = np.linalg.norm(chord, axis=1)
        sine = np.maximum(np.linalg.norm(self.normals[target] - self.normals[station], axis=1) / 2, LEAST_SINE)
        if level != Level.CHORD:
            length = length * np.arcsin(sine) / sine
        leaving = self._heading(station, chord)
        arriving = self._heading(target, chord)

        def chain(gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            along = (gradient * leaving).sum(axis=1, keepdims=True)
            if level == Level.CHORD:
                along = along * np.sqrt(1 - sine**2)[:, None]
            # A shift at an end's own height is a little longer or shorter at the height of the line.
            at_station, at_target = (1 + (height - self.heights[end]) / self.frame.radius for end in (station, target))
            return -leaving * along * at_station[:, None], arriving * along * at_target[:, None]

        return Sight(leaving * length[:, None], chain)

    def _heading(self, points: np.ndarray, chord: np.ndarray) -> np.ndarray:
        """The level unit vector along each chord, in the horizon of its point."""
        level = _into(self.horizons[points], chord) * [1, 1, 0]
        return level / np.linalg.norm(level, axis=1)[:, None]

    def grid_sight(self, rows: Observations) -> Sight:
        frame = self.frame
        if frame.projection.geographic:
            return self.geodetic_sight(rows)
        start, end = self.positions[rows.station], self.positions[rows.target]
        on_grid = frame.grid_difference(frame.to_coordinates(start), frame.to_coordinates(end))
        vector = _with_zero_height(on_grid @ frame.axes[:2, :2])

        def chain(gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            by_stored = gradient[:, :2] @ frame.axes[:2, :2].T
            at_station = -_out_of(frame.grid_derivatives(start), by_stored)
            at_target = _out_of(frame.grid_derivatives(end), by_stored)
            return _with_zero_height(at_station), _with_zero_height(at_target)

        return Sight(vector, chain)

    def earth_sight(self, rows: Observations) -> Sight:
        start, end = self.horizons[rows.station], self.horizons[rows.target]

        def chain(gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return -_into(start, gradient), _into(end, gradient)

        return Sight(self._instrument_chord(rows, rows.target), chain)

    def coordinate_offset(self, rows: Observations, axis: int) -> CoordinateOffset:
        frame = self.frame
        positions = self.positions[rows.station]
        current = frame.to_coordinates(positions)
        observed = current.copy()
        observed[:, axis] = rows.value / frame.metres[axis]
        gradient = frame.grid_derivatives(positions)[:, axis]
        units_a_metre = np.linalg.norm(gradient, axis=1)
        offset = frame.grid_difference(observed, current)[:, axis] / units_a_metre
        return CoordinateOffset(offset, _with_zero_height(gradient / units_a_metre[:, None]))

    def motions(self, points: np.ndarray, centre: np.ndarray, keep_level: bool) -> np.ndarray:
        frame = self.frame
        known = self.geoid_heights[points][np.isfinite(self.geoid_heights[points])]
        geoid_height = known.mean() if len(known) else 0.0
        middle = frame.geocentric(frame.normals(centre[None]), centre[2:] + geoid_height)
        offsets = (self.feet[points] + self.heights[points, None] * self.normals[points] - middle) @ frame.origin.T
        motions = similarity_motions(offsets)
        if keep_level:  # to slide by s along the ellipsoid, and not off its tangent plane, is to tilt by s / R too
            motions[:, :, MOTIONS.index("east")] += motions[:, :, TILT_ABOUT_NORTH] / frame.radius
            motions[:, :, MOTIONS.index("north")] -= motions[:, :, TILT_ABOUT_EAST] / frame.radius
        motions = self.horizons[points] @ frame.origin.T @ motions
        unplaced = np.isnan(offsets[:, 0])
        motions[unplaced] = similarity_motions(np.zeros((1, 3)))
        return motions
