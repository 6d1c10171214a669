"""A simulated mountain network on a sloping geoid, as tables and grid files. Nothing here comes from the solver."""

import itertools
import struct

import numpy as np

from .earth import Earth

SECOND = np.pi / 180 / 3600
CENTRE = (9.5, 46.6)
CELL = 0.01  # degrees
OFFSETS = np.array([[0, 0], [2400, 300], [1100, 2100], [-900, 1700], [-1700, -400], [700, -1800], [600, 700]], float)
HEIGHTS = np.array([900.0, 2100.0, 2600.0, 1500.0, 1900.0, 1200.0, 1700.0])
REFRACTION = 0.13


def geoid_at(longitude, latitude):
    """It leans by about 10″ each way, and is twisted, so that no two points have the same deflection."""
    east, north = longitude - CENTRE[0], latitude - CENTRE[1]
    return 48.0 + 3.7 * east - 5.4 * north + 30 * east * north


def horizons(longitude, latitude):
    up = np.column_stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    return np.stack([east, np.cross(up, east), up], axis=1)


class Mountains:
    def __init__(self, crs="EPSG:25832"):
        self.crs, self.names = crs, [f"P{number}" for number in range(len(OFFSETS))]
        flat = Earth.around(crs, CENTRE, OFFSETS, HEIGHTS)
        self.geoid = geoid_at(flat.longitude, flat.latitude)
        self.earth = earth = Earth(crs, flat.longitude, flat.latitude, HEIGHTS + self.geoid)
        self.truth = np.column_stack([earth.grid, HEIGHTS])
        self.xi, self.eta = (-self._slope(azimuth) for azimuth in (0, 90))
        longitude, latitude = np.radians(earth.longitude), np.radians(earth.latitude)
        self.normal = horizons(longitude, latitude)
        self.plumb = horizons(longitude + self.eta / np.cos(latitude), latitude + self.xi)

    def _slope(self, azimuth):
        earth, same = self.earth, np.ones(len(OFFSETS))
        behind, ahead = (earth.geod.fwd(earth.longitude, earth.latitude, azimuth * same, way * same) for way in (-1, 1))
        return (geoid_at(*ahead[:2]) - geoid_at(*behind[:2])) / 2

    def chord(self, station, target, instrument=0.0, prism=0.0):
        places, up = self.earth.geocentric, self.plumb[:, 2]
        return places[target] + prism * up[target] - places[station] - instrument * up[station]

    def sight(self, station, target, instrument=0.0, prism=0.0, refraction=REFRACTION, axes=None):
        """Azimuth and zenith angle in degrees, and the slope distance."""
        east, north, up = (self.plumb if axes is None else axes)[station] @ self.chord(
            station, target, instrument, prism
        )
        run = np.hypot(east, north)
        geod = self.earth.geod
        radius = geod.b / (1 - geod.es * np.sin(np.radians(CENTRE[1])) ** 2)
        zenith = np.arctan2(run, up) - refraction * run / (2 * radius)
        return np.degrees(np.arctan2(east, north)) % 360, np.degrees(zenith), np.hypot(run, up)

    def on_ellipsoid(self, station, target):
        earth = self.earth
        return earth.geod.inv(*(each[end] for end in (station, target) for each in (earth.longitude, earth.latitude)))[
            2
        ]

    def points(self, fixed=1, fields=False):
        """Only the first are given, and `fields` has the geoid for all."""
        lines = ["id,east,north,height,role" + ",geoid_height,deflection_north,deflection_east" * fields]
        for row, name in enumerate(self.names):
            cells = [*self.truth[row].tolist(), "fixed"] if row < fixed else ["", "", "", "new"]
            cells += [self.geoid[row], self.xi[row] / SECOND, self.eta[row] / SECOND] * fields
            lines.append(",".join(map(str, [name, *cells])))
        return "\n".join(lines)

    def rows(self):
        """Each is station, target, backsight, type, value, instrument height and target height."""
        rows = []
        for station, target in itertools.permutations(range(len(OFFSETS)), 2):
            if station < target or target == 0:  # mostly one way, where nothing cancels
                heights = (1.5 + station / 20, 1.3 + target / 4)
                azimuth, zenith, slope = self.sight(station, target, *heights)
                vertical = ("vertical_angle", 90 - zenith) if target % 2 else ("zenith", zenith)
                for kind, value in (("direction", (azimuth - 31 * station) % 360), vertical, ("slope_distance", slope)):
                    rows.append((station, target, None, kind, value, *heights))
        on_ellipsoid = self.on_ellipsoid(3, 5)
        feet = Earth(self.crs, self.earth.longitude, self.earth.latitude, 0 * HEIGHTS).geocentric
        return [
            *rows,
            (0, 1, None, "azimuth", self.sight(0, 1, axes=self.normal)[0], 0, 0),
            (2, 4, None, "astronomic_azimuth", self.sight(2, 4)[0], 0, 0),
            (6, 2, 5, "angle", (self.sight(6, 2)[0] - self.sight(6, 5)[0]) % 360, 0, 0),
            (3, 5, None, "ellipsoid_distance", on_ellipsoid, 0, 0),
            (3, 5, None, "sea_level_distance", on_ellipsoid * (1 + self.geoid[[3, 5]].mean() / 6.38e6), 0, 0),
            (1, 4, None, "ellipsoid_chord", np.linalg.norm(feet[4] - feet[1]), 0, 0),
            (0, 5, None, "height_difference", HEIGHTS[5] - HEIGHTS[0], 0, 0),
            *(
                (0, 2, None, kind, value, 1.8, 2.0)
                for kind, value in zip(("dx", "dy", "dz"), self.chord(0, 2, 1.8, 2.0))
            ),
        ]

    def observations(self, rows=None, extra=""):
        """`extra` has the headers of any further cells in the rows."""
        lines = ["station,target,backsight,type,value,instrument_height,target_height" + extra + ",angle_unit"]
        for row in self.rows() if rows is None else rows:
            ends = ["" if end is None else self.names[end] for end in row[:3]]
            lines.append(",".join(map(str, [*ends, *row[3:], "deg"])))
        return "\n".join(lines)

    def vectors(self, scale=0.0, seconds=(0, 0, 0)):
        """Between all points, after the whole has been turned about X, Y and Z in turn, and scaled."""
        turn = np.eye(3)
        for axis, angle in enumerate(np.array(seconds) * SECOND):
            one, other = (axis + 1) % 3, (axis + 2) % 3
            step = np.eye(3)
            step[np.ix_([one, other], [one, other])] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
            turn = step @ turn
        return [
            (*ends, None, kind, value, 0, 0)
            for ends in itertools.combinations(range(len(OFFSETS)), 2)
            for kind, value in zip(("dx", "dy", "dz"), (1 + scale) * turn @ self.chord(*ends))
        ]

    def largest_error(self, result):
        """Metres, in a JSON result."""
        found = {each["id"]: [each["east"], each["north"], each["height"]] for each in result["points"]}
        metres = [111_000, 111_000, 1] if self.earth.crs.is_geographic else 1
        return np.abs((np.array([found[name] for name in self.names]) - self.truth) * metres).max()


def _nodes(half_width):
    steps = np.arange(-half_width, half_width + 1) * CELL
    return CENTRE[0] + steps, CENTRE[1] + steps


def gtx(half_width=6, values=None):
    """Its rows run from the south."""
    longitudes, latitudes = _nodes(half_width)
    header = struct.pack(">4d2i", latitudes[0], longitudes[0], CELL, CELL, len(latitudes), len(longitudes))
    values = geoid_at(longitudes[None, :], latitudes[:, None]) if values is None else values
    return header + values.astype(">f4").tobytes()


def geotiff(half_width=6, model=2, values=None, unit=""):
    """One strip of floats from the north, whose cells have their middles on the nodes. The `model` 1 is projected."""
    longitudes, latitudes = _nodes(half_width)
    values = geoid_at(longitudes[None, :], latitudes[:, None]) if values is None else values
    metadata = f'<GDALMetadata><Item name="UNITTYPE" sample="0" role="unittype">{unit}</Item></GDALMetadata>\0'
    pixels = values[::-1].astype("<f4").tobytes()
    size = len(longitudes)
    short = {256: size, 257: size, 258: 32, 259: 1, 262: 1, 273: 8, 277: 1, 278: size, 279: len(pixels), 284: 1, 339: 3}
    entries = [struct.pack("<HHII", tag, 4 if tag in (273, 279) else 3, 1, value) for tag, value in short.items()]
    corner = (0, 0, 0, longitudes[0] - CELL / 2, latitudes[-1] + CELL / 2, 0)
    keys = (1, 1, 0, 3, 1024, 0, 1, model, 1025, 0, 1, 1, 2048, 0, 1, 4258)
    body = pixels
    for tag, code, letter, values in (
        (33550, 12, "d", (CELL, CELL, 0)),
        (33922, 12, "d", corner),
        (34735, 3, "H", keys),
        (42112, 2, "B", metadata.encode()),
        (42113, 2, "B", b"-88.8888\0"),
    ):
        entries.append(struct.pack("<HHII", tag, code, len(values), 8 + len(body)))
        body += struct.pack(f"<{len(values)}{letter}", *values)
    return (
        b"II*\0"
        + struct.pack("<I", 8 + len(body))
        + body
        + struct.pack("<H", len(entries))
        + b"".join(entries)
        + bytes(4)
    )


def write(folder, **contents):
    """The paths of the files, whose endings follow an underscore in their keywords."""
    paths = [folder / ".".join(name.rsplit("_", 1)) for name in contents]
    for path, content in zip(paths, contents.values()):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return paths
