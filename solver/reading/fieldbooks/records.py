"""What a format's reader gives: the file's records in their order, in metres and radians. NaN is not recorded."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple, Protocol, TypeVar, Union

from ...errors import Finding
from ...language import tr
from ...progress import checkpoint


class _OnALine(Protocol):
    @property
    def line(self) -> int: ...


AnyLine = TypeVar("AnyLine", bound=_OnALine)


class Place(NamedTuple):
    east: float = math.nan
    north: float = math.nan
    height: float = math.nan

    @property
    def position(self) -> complex:
        """North is the real part, so that the phase of a difference is its bearing."""
        return complex(self.north, self.east)

    @property
    def has_position(self) -> bool:
        return math.isfinite(self.east + self.north)

    @property
    def has_height(self) -> bool:
        return math.isfinite(self.height)

    def moved_to(self, position: complex) -> Place:
        return Place(position.imag, position.real, self.height)


NOWHERE = Place()


class Zero(Enum):
    """Where a horizontal angle is counted from."""

    CIRCLE = "circle"
    BACKSIGHT = "backsight"
    NORTH = "north"


class Coordinates(NamedTuple):
    """A point's coordinates on their own. They are `computed` if the file says that they were not keyed in."""

    line: int
    name: str
    place: Place
    description: str = ""
    computed: bool = False


class Station(NamedTuple):
    """The instrument is set up. Its height is unknown until a record gives it, unless it `keeps_height`.

    `orientation` is the azimuth of the circle's zero. `turn` is by how much the circle was turned for this record.
    """

    line: int
    name: str
    place: Place = NOWHERE
    instrument_height: float = math.nan
    keeps_height: bool = False
    orientation: float = math.nan
    turn: float = math.nan
    description: str = ""


class Heights(NamedTuple):
    """They hold until they are changed."""

    line: int
    instrument: float = math.nan
    target: float = math.nan


class Backsight(NamedTuple):
    line: int
    station: str
    target: str
    circle: float
    azimuth: float = math.nan


class Shot(NamedTuple):
    """`rise` runs from the instrument to the prism, and `height_difference` from mark to mark.

    `place` is where the instrument put the target, and `station_place` where it took itself to be.
    `second_face` is needed only where no zenith angle shows it. The `remark` reaches the field `flag`.
    """

    line: int
    target: str
    station: str = ""
    direction: float = math.nan
    zero: Zero = Zero.CIRCLE
    zenith: float = math.nan
    slope_distance: float = math.nan
    distance: float = math.nan
    rise: float = math.nan
    height_difference: float = math.nan
    target_height: float = math.nan
    place: Place = NOWHERE
    station_place: Place = NOWHERE
    description: str = ""
    second_face: bool = False
    remark: str = ""


class LineStart(NamedTuple):
    """A levelling line begins."""

    line: int


class Staff(Enum):
    BACK = "back"
    FORE = "fore"
    INTERMEDIATE = "intermediate"


class StaffReading(NamedTuple):
    """`second` marks the second reading of a method that reads each staff twice."""

    line: int
    name: str
    staff: Staff
    reading: float
    distance: float = math.nan
    second: bool = False
    description: str = ""


class LevelHeight(NamedTuple):
    """A height that a level stored: the one that a line starts from, or one that it reached.

    It is `computed` if the record itself shows that it was not keyed in.
    """

    line: int
    name: str
    height: float
    computed: bool = False


class Geodetic(NamedTuple):
    """A mark as a GNSS receiver gives it, with its height above the ellipsoid."""

    longitude: float = math.nan
    latitude: float = math.nan
    height: float = math.nan

    @property
    def is_known(self) -> bool:
        return math.isfinite(sum(self))


class Precision(NamedTuple):
    """Standard deviations in the local horizon."""

    east: float = math.nan
    north: float = math.nan
    up: float = math.nan

    @staticmethod
    def from_radial(horizontal: float, vertical: float) -> Precision:
        """Receivers state the root of the sum of both horizontal variances."""
        return Precision(horizontal / math.sqrt(2), horizontal / math.sqrt(2), vertical)

    @property
    def is_stated(self) -> bool:
        return all(each > 0 for each in self)


class GeodeticPoint(NamedTuple):
    """A point that is given by longitude and latitude, such as a base. `place` is on the job's grid.

    It is `computed` if a receiver found it, and `rough` if the file may well give the same mark other coordinates too.
    """

    line: int
    name: str
    geodetic: Geodetic
    place: Place = NOWHERE
    description: str = ""
    computed: bool = False
    rough: bool = False


class GnssPosition(NamedTuple):
    """A rover's shot without its vector. `solution` is the file's word for one whose ambiguities were not fixed.

    `separation` is the ellipsoidal less the grid height where the file stores both, so that no antenna height is in it.
    """

    line: int
    name: str
    geodetic: Geodetic
    place: Place = NOWHERE
    precision: Precision = Precision()
    description: str = ""
    solution: str = ""
    separation: float = math.nan


class GnssVector(NamedTuple):
    """On the earth's axes, from `base_height` above the station to `rover_height` above the target.

    `covariance` is xx, xy, xz, yy, yz and zz; without it `precision` serves. `geodetic` and `place` are where the
    file puts the target. `key` is what a `VectorCorrelation` calls the vector, and `base_line` is where its base
    was set up. `separation` is as in a `GnssPosition`.
    """

    line: int
    station: str
    target: str
    components: tuple[float, ...]
    base_height: float = 0.0
    rover_height: float = 0.0
    covariance: tuple[float, ...] = ()
    precision: Precision = Precision()
    geodetic: Geodetic = Geodetic()
    place: Place = NOWHERE
    description: str = ""
    solution: str = ""
    key: str = ""
    base_line: int = 0
    separation: float = math.nan

    @property
    def name(self) -> str:
        return self.target


class VectorCorrelation(NamedTuple):
    """Nine coefficients: those of the first vector's x with the second's x, y and z, then those of its y and its z."""

    line: int
    first: str
    second: str
    coefficients: tuple[float, ...]


GnssShot = Union[GnssPosition, GnssVector]
GnssRecord = Union[GeodeticPoint, GnssPosition, GnssVector]
Record = Union[
    Coordinates, Station, Heights, Backsight, Shot, LineStart, StaffReading, LevelHeight, GnssRecord, VectorCorrelation
]


@dataclass
class FieldBook:
    """`pads_ids` says that the format fills ids up with zeros, and `last_digit` is the coarsest in a staff reading.

    `unread` counts, by kind, the records that the reader passed over. `corrections` are sentences on the prism
    constant and the ppm: whether they were applied. `stated_crs` is the file's own name for its coordinate system.
    """

    name: str
    format: str
    angle_unit: str = "gon"
    length_unit: str = "m"
    pads_ids: bool = False
    last_digit: float = 0.0
    scale: float = 1.0  # with which the instrument says that it computed its coordinates
    records: list[Record] = field(default_factory=list)
    unread: Counter[str] = field(default_factory=Counter)
    corrections: list[str] = field(default_factory=list)
    faults: list[Finding] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    stated_crs: str = ""

    def fault(self, line: int, text: str) -> None:
        self.faults.append(self._finding(line, "input", text, ()))

    def decode_each(self, records: Iterable[AnyLine], decode: Callable[[AnyLine], None]) -> None:
        """A record that cannot be decoded is a fault of its line, and the others are still read."""
        for record in records:
            checkpoint()
            try:
                decode(record)
            except ValueError as error:
                self.fault(record.line, str(error))

    def note(self, line: int | None, code: str, text: str, points: tuple[str, ...] = ()) -> None:
        self.notes.append(self._finding(line, code, text, points))

    def _finding(self, line: int | None, code: str, text: str, points: tuple[str, ...]) -> Finding:
        where = self.name if line is None else tr("{name}, line {row}", name=self.name, row=line)
        return Finding(code, f"{where}: {text}", points, source=self.name, row=line)
