"""A network: points and observations as columns of arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import Finding
from .units import Units, metres_in

WORTH_SHARING = 1000  # rows; fewer are copied faster than they are examined


class Role(IntEnum):
    NEW = 0
    FIXED = 1
    WEIGHTED = 2
    DATUM = 3


class Use(IntEnum):
    YES = 0
    NO = 1
    HOLD = 2


class Kind(IntEnum):
    """The observation types. A vector is three components, a plumb line two, and a weighted point observed coordinates.

    A new type takes the next number, and a file in `geometry/equations`. Its name in lower case is the table's `type`.
    """

    DISTANCE = 0
    SLOPE_DISTANCE = 1
    DIRECTION = 2
    ANGLE = 3
    AZIMUTH = 4
    BEARING = 5
    ZENITH = 6
    HEIGHT_DIFFERENCE = 7
    DX = 8
    DY = 9
    DZ = 10
    EAST = 11
    NORTH = 12
    HEIGHT = 13
    PLUMB_EAST = 14
    PLUMB_NORTH = 15
    ELLIPSOIDAL_HEIGHT = 16
    VERTICAL_ANGLE = 17
    ASTRONOMIC_AZIMUTH = 18
    ELLIPSOID_DISTANCE = 19
    SEA_LEVEL_DISTANCE = 20
    ELLIPSOID_CHORD = 21


VECTOR = (Kind.DX, Kind.DY, Kind.DZ)
COORDINATE = (Kind.EAST, Kind.NORTH, Kind.HEIGHT)
OBSERVED_HEIGHTS = (Kind.HEIGHT, Kind.ELLIPSOIDAL_HEIGHT)
OBSERVED_COORDINATES = (Kind.EAST, Kind.NORTH, *OBSERVED_HEIGHTS)
PLUMB = (Kind.PLUMB_EAST, Kind.PLUMB_NORTH)
REDUCED_LENGTH = (Kind.ELLIPSOID_DISTANCE, Kind.SEA_LEVEL_DISTANCE, Kind.ELLIPSOID_CHORD)
LEVEL_LENGTH = (Kind.DISTANCE, *REDUCED_LENGTH)
LENGTH = (*LEVEL_LENGTH, Kind.SLOPE_DISTANCE)
AZIMUTHS = (Kind.AZIMUTH, Kind.BEARING, Kind.ASTRONOMIC_AZIMUTH)
HEADINGS = (Kind.DIRECTION, Kind.ANGLE, *AZIMUTHS)
VERTICALS = (Kind.ZENITH, Kind.VERTICAL_ANGLE)
DIMENSION_AXES = (slice(0, 2), slice(2, 3))  # the columns of a position, and of a height, among the coordinates
KIND_NAMES = np.array([kind.name.lower() for kind in Kind], object)
TYPE_NAMES = KIND_NAMES.copy()  # a component goes by the name of the whole
TYPE_NAMES[list(VECTOR)] = "vector"
TYPE_NAMES[list(PLUMB)] = "plumb"
ROLE_NAMES = np.array([role.name.lower() for role in Role], object)
USE_NAMES = np.array([use.name.lower() for use in Use], object)


def only_where(wanted: np.ndarray, texts: ArrayLike) -> np.ndarray:
    """An object array of the texts, with None where they are not wanted."""
    cells = _column(texts, len(wanted), object)
    cells[~wanted] = None
    return cells


def _column(values: ArrayLike, shape: int | tuple[int, int], dtype: type) -> np.ndarray:
    return np.array(np.broadcast_to(np.asarray(values, dtype), shape))


@dataclass(frozen=True)
class Points:
    """`coordinates` are east, north and height in the network's own units, NaN where none is given.

    `role` has a column for the position and one for the height, and so has `stored`, which marks the coordinates that
    an instrument computed. `row` is the feature id or the line of the file. `correlation` is that of a weighted point's
    east and north, east and height, and north and height.

    The rest are NaN where a point has none of its own. `geoid_height` is in metres, and `deflection` is η and ξ: radians
    to the east and to the north. An `ellipsoidal_height`, in the unit of the heights, gives the height once the geoid is known.
    """

    ids: np.ndarray
    coordinates: np.ndarray
    role: np.ndarray
    sd: np.ndarray
    row: np.ndarray
    description: np.ndarray
    stored: np.ndarray
    correlation: np.ndarray
    geoid_height: np.ndarray
    deflection: np.ndarray
    ellipsoidal_height: np.ndarray

    @staticmethod
    def build(
        ids: Sequence[str] | np.ndarray,
        coordinates: ArrayLike = np.nan,
        role: ArrayLike = Role.NEW,
        sd: ArrayLike = np.nan,
        row: ArrayLike = -1,
        description: ArrayLike = "",
        stored: ArrayLike = False,
        correlation: ArrayLike = 0.0,
        geoid_height: ArrayLike = np.nan,
        deflection: ArrayLike = np.nan,
        ellipsoidal_height: ArrayLike = np.nan,
    ) -> Points:
        count = len(ids)
        if np.ndim(role) == 1:  # one for position and height
            role = np.asarray(role)[:, None]
        return Points(
            np.array(ids, object),
            _column(coordinates, (count, 3), float),
            _column(role, (count, 2), np.int8),
            _column(sd, (count, 3), float),
            _column(row, count, np.int64),
            _column(description, count, object),
            _column(stored, (count, 2), bool),
            _column(correlation, (count, 3), float),
            _column(geoid_height, count, float),
            _column(deflection, (count, 2), float),
            _column(ellipsoidal_height, count, float),
        )

    @staticmethod
    def join(parts: Sequence[Points]) -> Points:
        return Points(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Points)))

    def take(self, rows: np.ndarray) -> Points:
        return Points(*(getattr(self, each.name)[rows] for each in fields(self)))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def given(self) -> np.ndarray:
        """Whether each point comes with a position, and with a height."""
        return np.isfinite(self.coordinates[:, 1:])


@dataclass(frozen=True)
class Instrument:
    """A name for settings of the section `instrument`."""

    name: str
    precision: tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Observations:
    """Metres and radians. An `sd` of NaN asks for the precision of the row's `instrument`, or else for that of the
    settings. An absent point is -1.

    `source` indexes `Network.sources`, and `row` is the feature id or the line there. A `fallback` is a bearing that
    counts only where nothing else orients its sight. A `derived` row is a plumb line that stands for a zenith angle.
    A `refraction` of NaN asks for that of the settings.
    """

    kind: np.ndarray
    station: np.ndarray
    target: np.ndarray
    backsight: np.ndarray
    value: np.ndarray
    sd: np.ndarray
    use: np.ndarray
    set: np.ndarray
    instrument_height: np.ndarray
    target_height: np.ndarray
    line_length: np.ndarray
    group: np.ndarray
    epoch: np.ndarray
    source: np.ndarray
    row: np.ndarray
    fallback: np.ndarray
    derived: np.ndarray
    instrument: np.ndarray
    variance_scale: np.ndarray
    refraction: np.ndarray

    @staticmethod
    def build(kind: ArrayLike, station: ArrayLike, target: ArrayLike, **columns: ArrayLike) -> Observations:
        given = {"kind": kind, "station": station, "target": target, **columns}
        count = np.size(station)
        return Observations(
            **{name: _column(given.get(name, empty), count, dtype) for name, (dtype, empty) in _COLUMNS.items()}
        )

    @staticmethod
    def join(parts: Sequence[Observations]) -> Observations:
        parts = [Observations.build([], [], []), *parts]
        return Observations(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS})

    def __len__(self) -> int:
        return len(self.kind)

    def take(self, rows: np.ndarray) -> Observations:
        """A long unbroken run of rows shares its memory with the whole."""
        unbroken = len(rows) > WORTH_SHARING and rows.dtype.kind == "i" and bool((np.diff(rows) == 1).all())
        if unbroken and len(rows) == len(self):
            return self
        chosen = slice(rows[0], rows[-1] + 1) if unbroken else rows
        return Observations(**{each.name: getattr(self, each.name)[chosen] for each in fields(self)})

    def are(self, *kinds: Kind) -> np.ndarray:
        wanted = np.zeros(len(Kind), bool)
        wanted[list(kinds)] = True
        return wanted[self.kind]

    def group_names(self) -> np.ndarray:
        """Each row's own group, or else its type."""
        types = TYPE_NAMES[self.kind]
        types[self.are(*OBSERVED_COORDINATES)] = "coordinate"
        return np.where(self.group == "", types, self.group)

    def as_zenith_angles(self) -> Observations:
        """With each vertical angle as the zenith angle that it is."""
        vertical = self.kind == Kind.VERTICAL_ANGLE
        if not vertical.any():
            return self
        kind = np.where(vertical, np.int8(Kind.ZENITH), self.kind)
        return replace(self, kind=kind, value=np.where(vertical, np.pi / 2 - self.value, self.value))

    def in_plain_types(self) -> Observations:
        """For rough work, in which all level lengths are alike, and so are both true norths."""
        kind = _PLAIN_TYPES[self.kind]
        if (kind == self.kind).all():
            return self
        return replace(self.as_zenith_angles(), kind=kind)

    @property
    def has_instrument(self) -> np.ndarray:
        return self.instrument.astype(bool)

    @cached_property
    def ends(self) -> np.ndarray:
        """Station, target and backsight as three rows, with the station standing in for an absent one."""
        return np.array([np.where(end < 0, self.station, end) for end in (self.station, self.target, self.backsight)])


_PLAIN_TYPES = np.array(list(Kind), np.int8)
_PLAIN_TYPES[list(REDUCED_LENGTH)] = Kind.DISTANCE
_PLAIN_TYPES[[Kind.ASTRONOMIC_AZIMUTH, Kind.VERTICAL_ANGLE]] = Kind.AZIMUTH, Kind.ZENITH
_COLUMNS: dict[str, tuple[type, ArrayLike]] = {
    "kind": (np.int8, 0),
    "station": (np.int64, -1),
    "target": (np.int64, -1),
    "backsight": (np.int64, -1),
    "value": (float, np.nan),
    "sd": (float, np.nan),
    "use": (np.int8, Use.YES),
    "set": (np.int32, 0),
    "instrument_height": (float, 0.0),
    "target_height": (float, 0.0),
    "line_length": (float, np.nan),
    "group": (object, ""),
    "epoch": (object, ""),
    "source": (np.int16, -1),
    "row": (np.int64, -1),
    "fallback": (bool, False),
    "derived": (bool, False),
    "instrument": (object, np.array(None)),
    "variance_scale": (float, 1.0),
    "refraction": (float, np.nan),
}


@dataclass(frozen=True)
class Correlations:
    """Correlation coefficients between pairs of observations, each pair once."""

    pairs: np.ndarray = field(default_factory=lambda: np.zeros((2, 0), np.int64))
    coefficient: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @staticmethod
    def join(parts: Sequence[Correlations]) -> Correlations:
        parts = [Correlations(), *parts]
        pairs = np.hstack([part.pairs for part in parts])
        return Correlations(pairs, np.concatenate([part.coefficient for part in parts]))

    def after(self, count: int) -> Correlations:
        """Renumbered for observations that come after `count` others."""
        return Correlations(self.pairs + count, self.coefficient)

    def among(self, rows: np.ndarray, count: int) -> Correlations:
        """Those between `rows` of `count` observations, renumbered to match."""
        place = np.full(count, -1)
        place[rows] = np.arange(len(rows))
        pairs = place[self.pairs]
        kept = (pairs >= 0).all(axis=0)
        return Correlations(pairs[:, kept], self.coefficient[kept])


class Surface(Protocol):
    """A source of the heights of the geoid or the ground, such as a raster."""

    @property
    def name(self) -> str:
        """What messages call it."""

    def sample(self, positions: np.ndarray, crs: str) -> np.ndarray:
        """Heights at the positions, which are in `crs`; NaN where it has no value."""

    def cell_metres(self, positions: np.ndarray, crs: str) -> np.ndarray:
        """About how wide a cell is near these positions, towards east and towards north."""


class SourceFile(NamedTuple):
    """A file that a network came from, with the SHA-256 of its bytes. `remark` says what that does not vouch for."""

    name: str
    checksum: str
    remark: str = ""
    path: Path | None = None


class Origin(NamedTuple):
    """Where an observation was read: as in `Observations`."""

    source: int
    row: int
    kind: int


@dataclass(frozen=True)
class Network:
    """All that was read. `sigma` is a Gama file's own choice, and `notes` are what reading had to say.

    The `geoid` is in metres. The `terrain` is in the height unit, and gives a plan the heights that it lacks.
    `reasons` say why observations were switched off. `applied_scale` is a factor that reading has put into the lengths.
    """

    points: Points
    observations: Observations
    correlations: Correlations = field(default_factory=Correlations)
    units: Units = field(default_factory=Units)
    crs: str = ""
    geoid: Surface | None = None
    sigma: str = ""
    title: str = ""
    point_source: str = ""
    sources: tuple[str, ...] = ()
    notes: tuple[Finding, ...] = ()
    terrain: Surface | None = None
    files: tuple[SourceFile, ...] = ()
    reasons: Mapping[Origin, str] = field(default_factory=dict)
    heights_may_be_ellipsoidal: bool = False
    applied_scale: float = 1.0

    @property
    def metres(self) -> np.ndarray:
        """Metres in one unit of east, north and height."""
        return np.array([metres_in(self.units.coordinate)] * 2 + [metres_in(self.units.height)])

    def with_points(self, **columns: np.ndarray) -> Network:
        return replace(self, points=replace(self.points, **columns))

    def with_lengths_times(self, factors: np.ndarray) -> Network:
        """For other units of east, north and height."""
        points = self.points
        return self.with_points(
            coordinates=points.coordinates * factors, ellipsoidal_height=points.ellipsoidal_height * factors[2]
        )

    def with_rows(self, observations: Observations) -> Network:
        """The same points with other, uncorrelated observations."""
        return replace(self, observations=observations, correlations=Correlations())

    def with_observations(self, **columns: np.ndarray) -> Network:
        return replace(self, observations=replace(self.observations, **columns))

    def keeping(self, rows: np.ndarray) -> Network:
        correlations = self.correlations.among(rows, len(self.observations))
        return replace(self, observations=self.observations.take(rows), correlations=correlations)

    def without(self, rows: ArrayLike) -> Network:
        """The same network with some observations switched off."""
        use = self.observations.use.copy()
        use[np.asarray(rows, np.int64)] = Use.NO
        return self.with_observations(use=use)

    def known_coordinates(self) -> np.ndarray:
        """The points' own coordinates, with observed ones in the blanks. Half a position counts as none."""
        rows = self.observations
        coordinates = self.points.coordinates.copy()
        for axis, kind in enumerate(COORDINATE):
            observed = np.flatnonzero((rows.kind == kind) & (rows.use != Use.NO))
            blank = observed[np.isnan(coordinates[rows.station[observed], axis])]
            coordinates[rows.station[blank], axis] = rows.value[blank] / self.metres[axis]
        coordinates[np.isnan(coordinates[:, :2]).any(axis=1), :2] = np.nan
        return coordinates

    def with_observed_coordinates(self) -> Network:
        """Append what the weighted points say as observations, where that has not been done."""
        points, observations = self.points, self.observations
        wanted = (points.role[:, [0, 0, 1]] == Role.WEIGHTED) & np.isfinite(points.coordinates + points.sd)
        point, axis = np.nonzero(wanted)
        if not len(point):
            return self
        value = (points.coordinates * self.metres)[wanted]
        added = Observations.build(
            Kind.EAST + axis, point, -1, value=value, sd=points.sd[wanted], row=points.row[point]
        )
        row_of = np.full(wanted.shape, -1)
        row_of[wanted] = len(observations) + np.arange(len(point))
        pairs = np.array([row_of[:, [0, 0, 1]], row_of[:, [1, 2, 2]]])
        correlated = (pairs >= 0).all(axis=0) & (points.correlation != 0)
        own = Correlations(pairs[:, correlated], points.correlation[correlated])
        return replace(
            self,
            points=replace(points, sd=np.full_like(points.sd, np.nan)),
            observations=Observations.join([observations, added]),
            correlations=Correlations.join([self.correlations, own]),
        )

    def ids_or_none(self, points: np.ndarray) -> np.ndarray:
        """None for -1."""
        return only_where(points >= 0, self.points.ids[points])

    def names(self, points: Sequence[int] | np.ndarray) -> tuple[str, ...]:
        return tuple(self.points.ids[points])

    def origin(self, row: int) -> Origin:
        """A plumb line that stands for a zenith angle has that angle's, and a vertical angle counts as one."""
        rows = self.observations
        kind = Kind.ZENITH if rows.derived[row] or rows.kind[row] in VERTICALS else rows.kind[row]
        return Origin(int(rows.source[row]), int(rows.row[row]), int(kind))

    def reason(self, row: int) -> str:
        """Why the observation was switched off; empty if nobody said."""
        return self.reasons.get(self.origin(row), "")

    def describe(self, row: int) -> str:
        """An observation as a surveyor would name it, such as `distance A → B`."""
        observations, ids = self.observations, self.points.ids
        text = f"{KIND_NAMES[observations.kind[row]].replace('_', ' ')} {ids[observations.station[row]]}"
        if observations.backsight[row] >= 0:
            text += f": {ids[observations.backsight[row]]}"
        return text if observations.target[row] < 0 else f"{text} → {ids[observations.target[row]]}"
