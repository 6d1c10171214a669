"""What the files of a job say, before it becomes a network."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....errors import Finding
from ....language import tr
from ....network.model import Kind, SourceFile, Use
from .options import Options
from .words import Weight


class Place(NamedTuple):
    """A file, by its number among the job's, and a line of it."""

    source: int
    line: int


@dataclass
class Row:
    """An observation in metres and radians. `length` is the distance on its line, and `zenith` the zenith angle there.

    A bearing that `stands_for_angle` is an angle from a fixed bearing, and has that angle here.
    """

    kind: Kind
    place: Place
    options: Options
    station: str
    target: str = ""
    backsight: str = ""
    value: float = math.nan
    sd: float = math.nan
    use: Use = Use.YES
    set: int = 0
    instrument_height: float = 0.0
    target_height: float = 0.0
    line_length: float = math.nan
    length: float = math.nan
    zenith: float = math.nan
    in_face_two: bool = False
    stands_for_angle: float = math.nan
    is_levelled: bool = False
    is_side_shot: bool = False
    reason: str = ""

    @property
    def ends(self) -> list[str]:
        return [name for name in (self.station, self.backsight, self.target) if name]


@dataclass
class Vector:
    """Its three components. `covariance` is None where the file gives none."""

    rows: list[Row]
    covariance: np.ndarray | None = None


class Coordinate(NamedTuple):
    """One entered coordinate in metres. Its `weight` has the use NO where it is only a start value."""

    kind: Kind
    value: float
    weight: Weight
    place: Place


@dataclass
class Station:
    line: int
    description: str = ""
    entered: list[Coordinate] = field(default_factory=list)


@dataclass
class Job:
    """`kind` is 2D, 3D or LEV. `assumed` has the options that were needed and that nothing stated."""

    kind: str = "3D"
    crs: str = ""
    files: list[SourceFile] = field(default_factory=list)
    stations: dict[str, Station] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    vectors: list[Vector] = field(default_factory=list)
    set_count: int = 0
    first_options: Options | None = None
    assumed: set[str] = field(default_factory=set)
    unread: Counter[str] = field(default_factory=Counter)
    unknown_instruments: dict[str, None] = field(default_factory=dict)
    faults: list[Finding] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)

    def fault(self, place: Place | None, cause: str) -> None:
        self.faults.append(self._finding("input", place, cause))

    def note(self, text: str, code: str = "reading", place: Place | None = None) -> None:
        self.notes.append(self._finding(code, place, text))

    def warn(self, text: str, place: Place | None = None) -> None:
        self.note(text, "import_warning", place)

    def _finding(self, code: str, place: Place | None, text: str) -> Finding:
        if place is None:
            return Finding(code, f"{self.files[0].name}: {text}", source=self.files[0].name)
        name = self.files[place.source].name
        where = tr("{name}, line {row}", name=name, row=place.line)
        return Finding(code, f"{where}: {text}", source=name, row=place.line)

    def station(self, name: str, place: Place, description: str = "") -> Station:
        """The first description of a station holds."""
        station = self.stations.setdefault(name, Station(place.line))
        station.description = station.description or description
        return station

    def add(self, row: Row) -> None:
        for name in row.ends:
            self.station(name, row.place)
        if row.use == Use.NO:
            row.reason = tr("Marked * (free) in the data file")
        self.rows.append(row)

    def rely_on(self, options: Options, *names: str) -> None:
        self.assumed.update(name for name in names if name not in options.stated)
