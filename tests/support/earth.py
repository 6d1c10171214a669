"""Simulated measurements on the ellipsoid, from geocentric vectors."""

import numpy as np
import pyproj


class Earth:
    """Points at longitudes and latitudes in degrees, on a CRS's own ellipsoid."""

    def __init__(self, crs, longitude, latitude, height):
        self.crs = pyproj.CRS(crs)
        self.geod = self.crs.get_geod()
        self.longitude, self.latitude, self.height = longitude, latitude, height
        lam, phi = np.radians(longitude), np.radians(latitude)
        self.up = np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
        self.east = np.column_stack([-np.sin(lam), np.cos(lam), 0 * lam])
        self.north = np.cross(self.up, self.east)
        cartesian = pyproj.Transformer.from_pipeline(f"+proj=cart +a={self.geod.a} +b={self.geod.b}")
        self.geocentric = np.column_stack(cartesian.transform(longitude, latitude, height))
        self.grid = np.column_stack(
            pyproj.Transformer.from_crs(self.crs.geodetic_crs, self.crs, always_xy=True).transform(longitude, latitude)
        )

    @staticmethod
    def around(crs, centre, offsets, height):
        """`offsets` are metres east and north of `centre`."""
        start = [np.full(len(offsets), float(value)) for value in centre]
        longitude, latitude, _ = (
            pyproj.CRS(crs).get_geod().fwd(*start, np.degrees(np.arctan2(*offsets.T)), np.hypot(*offsets.T))
        )
        return Earth(crs, longitude, latitude, height)

    def sight(self, station, target, instrument=0.0, prism=0.0, refraction=0.0):
        """Azimuth, zenith angle and slope distance."""
        vector = (
            self.geocentric[target] + prism * self.up[target] - self.geocentric[station] - instrument * self.up[station]
        )
        east, north, up = ((vector * axis[station]).sum(axis=-1) for axis in (self.east, self.north, self.up))
        radius = self.geod.b / (1 - self.geod.es * np.sin(np.radians(self.latitude.mean())) ** 2)
        zenith = np.arctan2(np.hypot(east, north), up) - refraction * np.hypot(east, north) / (2 * radius)
        return np.arctan2(east, north) % (2 * np.pi), zenith, np.linalg.norm(vector, axis=-1)
