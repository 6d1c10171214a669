"""Between geodetic and geocentric coordinates (Torge and Müller, Geodesy, 4th edition, section 4.1).

Geodetic rows are longitude and latitude in radians, and the ellipsoidal height in metres.
"""

from __future__ import annotations

import numpy as np

from .projection import Projection

AXIS_STEP = 10.0  # metres: long beside PROJ's rounding, and short beside the grid's curvature
LATITUDE_ROUNDS = 6  # each gains over two digits, from a start that is right at sea level


def normals_at(geodetic: np.ndarray) -> np.ndarray:
    """Unit normals on geocentric axes."""
    longitude, latitude = geodetic[:, 0], geodetic[:, 1]
    return np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )


def geodetic_of(normals: np.ndarray) -> np.ndarray:
    """Longitude and latitude."""
    x, y, z = normals.T
    return np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def horizons_of(verticals: np.ndarray) -> np.ndarray:
    """For each unit vector up, the rows east, north and up on geocentric axes."""
    longitude = np.arctan2(verticals[:, 1], verticals[:, 0])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(verticals))])
    return np.stack([east, np.cross(verticals, east), verticals], axis=1)


def horizons_at(geodetic: np.ndarray) -> np.ndarray:
    return horizons_of(normals_at(geodetic))


def radii_at(projection: Projection, normals: np.ndarray) -> np.ndarray:
    """Of curvature towards east and towards north."""
    squared = 1 - projection.eccentricity_squared * normals[:, 2] ** 2
    prime = projection.semi_major / np.sqrt(squared)
    return np.column_stack([prime, prime * (1 - projection.eccentricity_squared) / squared])


def along_normals(projection: Projection, normals: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The geocentric points at these heights above the ellipsoid."""
    flattened = normals * [1, 1, 1 - projection.eccentricity_squared]
    return radii_at(projection, normals)[:, :1] * flattened + heights[:, None] * normals


def to_geocentric(projection: Projection, geodetic: np.ndarray) -> np.ndarray:
    return along_normals(projection, normals_at(geodetic), geodetic[:, 2])


def from_geocentric(projection: Projection, geocentric: np.ndarray) -> np.ndarray:
    x, y, z = geocentric.T
    from_axis, squared = np.hypot(x, y), projection.eccentricity_squared
    latitude = np.arctan2(z, from_axis * (1 - squared))
    for _ in range(LATITUDE_ROUNDS):
        prime = projection.semi_major / np.sqrt(1 - squared * np.sin(latitude) ** 2)
        latitude = np.arctan2(z + squared * prime * np.sin(latitude), from_axis)
    to_foot = projection.semi_major * np.sqrt(1 - squared * np.sin(latitude) ** 2)
    height = from_axis * np.cos(latitude) + z * np.sin(latitude) - to_foot
    return np.column_stack([np.arctan2(y, x), latitude, height])


def coordinate_axes(projection: Projection, coordinates: np.ndarray) -> np.ndarray:
    """At each place of the map: the directions in which its two coordinates grow, and up, on geocentric axes."""
    geodetic = projection.to_geodetic(coordinates)
    axes = horizons_at(geodetic)
    if projection.geographic:
        return axes
    radii = radii_at(projection, axes[:, 2]) * np.column_stack([np.cos(geodetic[:, 1]), np.ones(len(geodetic))])
    steps = [way * AXIS_STEP / radii for way in np.eye(2)]
    growth = np.stack([projection.to_grid(geodetic + step) - projection.to_grid(geodetic - step) for step in steps], 2)
    axes[:, :2] = growth / np.linalg.norm(growth, axis=2, keepdims=True) @ axes[:, :2]
    return axes
