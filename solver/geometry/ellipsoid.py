"""The ellipsoid frame: sights are geocentric differences, so no projection formula enters the adjustment.

Its positions are a stereographic image of the ellipsoid's normals around the network's middle. That is an exact and
reversible label for a place, with no seam at the antimeridian or the poles, and near enough to a map for start values.
Radii and geocentric coordinates follow Torge and Müller, Geodesy, 4th edition, section 4.1.
"""

from __future__ import annotations

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from ..network.model import Network, Observations, Role
from ..network.settings import Settings
from ..network.units import wrap
from .plane import Placement, PlaneFrame, Sight, similarity_motions
from .projection import Projection

_STEP = 10.0  # metres either side, for the grid's derivatives


def _normals(geodetic: np.ndarray) -> np.ndarray:
    longitude, latitude = geodetic.T
    return np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )


def _horizons(normals: np.ndarray) -> np.ndarray:
    """For each normal, the rows east, north and up on geocentric axes."""
    longitude = np.arctan2(normals[:, 1], normals[:, 0])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(normals))])
    return np.stack([east, np.cross(normals, east), normals], axis=1)


def _into(horizons: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nj->ni", horizons, vectors)


def _out_of(horizons: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nji,nj->ni", horizons, vectors)


class EllipsoidFrame(PlaneFrame):
    name = "ellipsoid"

    def __init__(self, projection: Projection, network: Network, settings: Settings) -> None:
        super().__init__(network.metres, projection.axes)
        self.projection, self.crs = projection, network.crs
        self.geoid, self.geoid_height = network.geoid, settings.geoid_height
        coordinates = network.points.coordinates
        heights = coordinates[np.isfinite(coordinates[:, 2]), 2]
        fallback = float(np.median(heights)) if len(heights) else 0.0
        self.project_height = (fallback if settings.project_height is None else settings.project_height) * self.metres[
            2
        ]
        # Two or more fixed points say where the network is; the others may have been drawn anywhere.
        given = network.points.given[:, 0]
        fixed = given & (network.points.role[:, 0] == Role.FIXED)
        placed = coordinates[fixed if fixed.sum() > 1 else given, :2]
        middle = np.nansum(_normals(projection.to_geodetic(placed[:: len(placed) // 1000 + 1])), axis=0, keepdims=True)
        middle /= np.linalg.norm(middle)
        self.origin = _horizons(middle)[0]
        self._origin_radii = self.radii(middle)[0]
        self.radius = float(np.sqrt(self._origin_radii.prod()))

    def radii(self, normals: np.ndarray) -> np.ndarray:
        """Of curvature towards east and towards north."""
        squared = 1 - self.projection.eccentricity_squared * normals[:, 2] ** 2
        prime = self.projection.semi_major / np.sqrt(squared)
        return np.column_stack([prime, prime * (1 - self.projection.eccentricity_squared) / squared])

    def normals(self, positions: np.ndarray) -> np.ndarray:
        half = positions[:, :2] / (2 * self._origin_radii)
        squared = (half**2).sum(axis=1, keepdims=True)
        return (np.hstack([2 * half, 1 - squared]) / (1 + squared)) @ self.origin

    def _from_normals(self, normals: np.ndarray, heights: np.ndarray) -> np.ndarray:
        local = normals @ self.origin.T
        return np.column_stack([2 * self._origin_radii * local[:, :2] / (1 + local[:, 2:]), heights])

    def geocentric(self, normals: np.ndarray, heights: np.ndarray) -> np.ndarray:
        flattened = normals * [1, 1, 1 - self.projection.eccentricity_squared]
        return self.radii(normals)[:, :1] * flattened + heights[:, None] * normals

    def heights(self, positions: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(positions[:, 2]), self.project_height, positions[:, 2])

    def to_positions(self, coordinates: np.ndarray) -> np.ndarray:
        normals = _normals(self.projection.to_geodetic(coordinates[:, :2]))
        return self._from_normals(normals, coordinates[:, 2] * self.metres[2])

    def to_coordinates(self, positions: np.ndarray) -> np.ndarray:
        x, y, z = self.normals(positions).T
        geodetic = np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return np.column_stack([self.projection.to_grid(geodetic), positions[:, 2] / self.metres[2]])

    def shifted(self, positions: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        normals = self.normals(positions)
        turn = shifts[:, :2] / (self.radii(normals) + self.heights(positions)[:, None])
        normals = normals + np.einsum("nji,nj->ni", _horizons(normals)[:, :2], turn)
        moved = self._from_normals(normals / np.linalg.norm(normals, axis=1)[:, None], positions[:, 2] + shifts[:, 2])
        still = ~shifts[:, :2].any(axis=1)
        moved[still, :2] = positions[still, :2]
        return moved

    def shifts_between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        normals, heights = self.normals(end), self.heights(end)
        chord = self.geocentric(normals, heights) - self.geocentric(self.normals(start), heights)
        return np.column_stack([_into(_horizons(normals), chord)[:, :2], end[:, 2] - start[:, 2]])

    def grid_difference(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        difference = end[:, :2] - start[:, :2]
        if self.projection.geographic:
            difference[:, 0] = wrap(difference[:, 0] * self.projection.radians) / self.projection.radians
        return difference

    def grid_derivatives(self, positions: np.ndarray) -> np.ndarray:
        """(point, stored coordinate, shift east or north): the map's units for a metre on the ground."""
        steps = np.repeat(
            np.array([[0, 0, 0], [-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0]]) * _STEP, len(positions), axis=0
        )
        middle, *around = self.to_coordinates(self.shifted(np.tile(positions, (5, 1)), steps)).reshape(5, -1, 3)
        columns = []
        for back, fore in (around[:2], around[2:]):
            before, after = self.grid_difference(back, middle), self.grid_difference(middle, fore)
            # At the map's own edge one side lands across the world; the other is then used alone.
            sizes = [np.abs(half).sum(axis=1, keepdims=True) for half in (before, after)]
            total = np.where(sizes[0] > 2 * sizes[1], after, before) + np.where(sizes[1] > 2 * sizes[0], before, after)
            columns.append(total / (2 * _STEP))
        return np.stack(columns, axis=2)

    def grid_north(self, positions: np.ndarray) -> np.ndarray:
        (east_east, east_north), (north_east, north_north) = np.einsum(
            "ki,nkj->ijn", self.axes[:2, :2], self.grid_derivatives(positions)
        )
        sense = np.sign(east_east * north_north - east_north * north_east)
        return np.arctan2(-east_north * sense, east_east * sense)

    def levelled(self, vectors: np.ndarray, stations: np.ndarray) -> np.ndarray:
        local = vectors @ self.origin.T
        middle = np.nan_to_num(stations[:, :2]) + local[:, :2] / 2
        local[:, 2] += (middle * local[:, :2]).sum(axis=1) / self.radius
        return local

    def place(self, positions: np.ndarray) -> Placement:
        return EllipsoidPlacement(self, positions)


class EllipsoidPlacement(Placement):
    frame: EllipsoidFrame

    def __init__(self, frame: EllipsoidFrame, positions: np.ndarray) -> None:
        super().__init__(frame, positions)
        self.normals = frame.normals(positions)
        self.horizons = _horizons(self.normals)
        self.heights = frame.heights(positions) + self._geoid_heights()
        self.feet = frame.geocentric(self.normals, np.zeros(len(positions)))
        self.radii = frame.radii(self.normals) + self.heights[:, None]

    def _geoid_heights(self) -> np.ndarray | float:
        frame = self.frame
        if frame.geoid is None:
            return frame.geoid_height
        heights = frame.geoid.sample(frame.to_coordinates(self.positions)[:, :2], frame.crs)
        outside = int((np.isnan(heights) & np.isfinite(self.positions[:, 0])).sum())
        if outside:
            text = tr(
                "The geoid raster {name} has no value at {count} of the points. Use one that covers the network, or a constant geoid height.",
                name=frame.geoid.name,
                count=outside,
            )
            raise TrigpointError(text)
        return heights

    def in_space(self) -> np.ndarray:
        return (self.feet + self.heights[:, None] * self.normals) @ self.frame.origin.T

    def _chord(self, station: np.ndarray, target: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        raised = end[:, None] * self.normals[target] - start[:, None] * self.normals[station]
        return self.feet[target] - self.feet[station] + raised

    def _instrument_chord(self, rows: Observations, target: np.ndarray) -> np.ndarray:
        start, end = self.heights[rows.station] + rows.instrument_height, self.heights[target] + rows.target_height
        return self._chord(rows.station, target, start, end)

    def sight(self, rows: Observations, target: np.ndarray) -> Sight:
        station, horizons = rows.station, self.horizons[rows.station]
        vector = _into(horizons, self._instrument_chord(rows, target))

        def chain(gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            # A station that moves takes its horizon along, which turns the sight as well.
            moment, normals, at_station = np.cross(gradient, vector), self.normals[station], -gradient
            slope = normals[:, 2] / np.maximum(np.hypot(normals[:, 0], normals[:, 1]), 1e-9)
            at_station[:, 0] += (moment[:, 1] + slope * moment[:, 2]) / self.radii[station, 0]
            at_station[:, 1] -= moment[:, 0] / self.radii[station, 1]
            return at_station, _into(self.horizons[target], _out_of(horizons, gradient))

        return Sight(vector, chain)

    def level_sight(self, rows: Observations) -> Sight:
        station, target = rows.station, rows.target
        height = (self.heights[station] + self.heights[target]) / 2
        chord = self._chord(station, target, height, height)
        sine = np.maximum(np.linalg.norm(self.normals[target] - self.normals[station], axis=1) / 2, 1e-12)
        arc = np.linalg.norm(chord, axis=1) * np.arcsin(sine) / sine
        leaving, arriving = (_into(self.horizons[end], chord) * [1, 1, 0] for end in (station, target))
        for heading in (leaving, arriving):
            heading /= np.linalg.norm(heading, axis=1)[:, None]

        def chain(gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            along = (gradient * leaving).sum(axis=1, keepdims=True)
            # A shift at an end's own height is a little longer or shorter at the mean height.
            lift = ((height - self.heights[station]) / self.frame.radius)[:, None]
            return -leaving * along * (1 + lift), arriving * along * (1 - lift)

        return Sight(leaving * arc[:, None], chain)

    def grid_sight(self, rows: Observations) -> Sight:
        frame = self.frame
        if frame.projection.geographic:
            return self.sight(rows, rows.target)
        ends = self.positions[rows.station], self.positions[rows.target]
        vector = np.zeros((len(rows), 3))
        vector[:, :2] = frame.grid_difference(*map(frame.to_coordinates, ends)) @ frame.axes[:2, :2]

        def chain(gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            stored = gradient[:, :2] @ frame.axes[:2, :2].T
            start, end = (np.pad(_out_of(frame.grid_derivatives(each), stored), ((0, 0), (0, 1))) for each in ends)
            return -start, end

        return Sight(vector, chain)

    def earth_sight(self, rows: Observations) -> Sight:
        start, end = self.horizons[rows.station], self.horizons[rows.target]
        return Sight(self._instrument_chord(rows, rows.target), lambda by: (-_into(start, by), _into(end, by)))

    def coordinate_offset(self, rows: Observations, axis: int) -> tuple[np.ndarray, np.ndarray]:
        frame, positions = self.frame, self.positions[rows.station]
        current = frame.to_coordinates(positions)
        observed = current.copy()
        observed[:, axis] = rows.value / frame.metres[axis]
        gradient = frame.grid_derivatives(positions)[:, axis]
        size = np.linalg.norm(gradient, axis=1)
        return frame.grid_difference(observed, current)[:, axis] / size, np.pad(
            gradient / size[:, None], ((0, 0), (0, 1))
        )

    def motions(self, points: np.ndarray, centre: np.ndarray, keep_level: bool) -> np.ndarray:
        frame = self.frame
        normal = frame.normals(centre[None])
        middle = frame.geocentric(
            normal, centre[2:] + np.nanmean((self.heights - frame.heights(self.positions))[points])
        )
        offsets = (self.feet[points] + self.heights[points, None] * self.normals[points] - middle) @ frame.origin.T
        motions = similarity_motions(offsets)
        if keep_level:  # slide along the ellipsoid, not off its tangent plane
            motions[:, :, 0] += motions[:, :, 4] / frame.radius
            motions[:, :, 1] -= motions[:, :, 3] / frame.radius
        motions = self.horizons[points] @ frame.origin.T @ motions
        motions[np.isnan(offsets[:, 0])] = similarity_motions(np.zeros((1, 3)))
        return motions
