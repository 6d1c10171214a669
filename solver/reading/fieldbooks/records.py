"""What a format's reader gives: the file's records in their order, in metres and radians. NaN is not recorded."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple, Union

from ...errors import Finding
from ...language import tr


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


Record = Union[Coordinates, Station, Heights, Backsight, Shot, LineStart, StaffReading, LevelHeight]


@dataclass
class FieldBook:
    """`pads_ids` says that the format fills ids up with zeros, and `last_digit` is the coarsest in a staff reading.

    `unread` counts, by kind, the records that the reader passed over. `corrections` are sentences on the prism
    constant and the ppm: whether they were applied.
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

    def fault(self, line: int, text: str) -> None:
        self.faults.append(self._finding(line, "input", text, ()))

    def note(self, line: int | None, code: str, text: str, points: tuple[str, ...] = ()) -> None:
        self.notes.append(self._finding(line, code, text, points))

    def _finding(self, line: int | None, code: str, text: str, points: tuple[str, ...]) -> Finding:
        where = self.name if line is None else tr("{name}, line {row}", name=self.name, row=line)
        return Finding(code, f"{where}: {text}", points, source=self.name, row=line)
