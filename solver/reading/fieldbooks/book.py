"""What a field book holds, whatever its format. Metres and radians."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import Finding
from ...language import tr


class Pointing(NamedTuple):
    """One press of the button. NaN is not measured."""

    line: int
    setup: int
    station: str
    target: str
    direction: float = math.nan
    zenith: float = math.nan
    slope_distance: float = math.nan
    distance: float = math.nan
    height_difference: float = math.nan
    instrument_height: float = 0.0
    target_height: float = 0.0
    line_length: float = math.nan


@dataclass
class StoredPoint:
    """`known` says whether the position, and the height, were keyed in as control rather than computed."""

    line: int
    coordinates: list[float]
    known: list[bool]


@dataclass
class FieldBook:
    name: str
    format: str
    angle_unit: str = "gon"
    length_unit: str = "m"
    pointings: list[Pointing] = field(default_factory=list)
    points: dict[str, StoredPoint] = field(default_factory=dict)
    unknown: Counter[str] = field(default_factory=Counter)
    faults: list[Finding] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    seen: set[str] = field(default_factory=set)

    def at(self, line: int, text: str, code: str = "input") -> Finding:
        return Finding(
            code, tr("{name}, line {row}", name=self.name, row=line) + f": {text}", source=self.name, row=line
        )

    def add(self, pointing: Pointing) -> None:
        if not pointing.target:
            self.faults.append(self.at(pointing.line, tr("the {name} is empty. Fill it in.", name="target")))
        if pointing.zenith < 0 or pointing.zenith > math.tau or pointing.slope_distance < 0 or pointing.distance < 0:
            self.notes.append(
                self.at(
                    pointing.line,
                    tr("the pointing has an impossible zenith angle or distance, and is not read."),
                    "pointing",
                )
            )
            return
        self.pointings.append(pointing)
        self.seen.add(pointing.target)

    def store(self, line: int, name: str, coordinates: list[float], keyed_in: bool) -> None:
        """Coordinates that were keyed in before the point was measured are control; all others are rough."""
        if math.isnan(coordinates[0] + coordinates[1]):
            coordinates = [math.nan, math.nan, coordinates[2]]
        given = [math.isfinite(each) for each in coordinates[1:]]
        if not name or not any(given):
            return
        stored = self.points.setdefault(
            name, StoredPoint(line, coordinates, [keyed_in and name not in self.seen and each for each in given])
        )
        for dimension, axes in enumerate((slice(0, 2), slice(2, 3))):
            if math.isnan(stored.coordinates[dimension + 1]):
                stored.coordinates[axes] = coordinates[axes]

    def restate(self, line: int, name: str, coordinates: list[float]) -> None:
        """A set-up on a stored point that gives it other coordinates shows that the stored ones were not final."""
        stored = self.points.get(name)
        for dimension, axes in enumerate((slice(0, 2), slice(2, 3))):
            if stored and stored.known[dimension] and math.dist(stored.coordinates[axes], coordinates[axes]) > 0.1:
                stored.known[dimension], stored.coordinates[axes] = False, coordinates[axes]
                text = (
                    tr("the height of {name} differs from line {row}, so it is not taken as fixed.")
                    if dimension
                    else tr("the position of {name} differs from line {row}, so it is not taken as fixed.")
                )
                self.notes.append(self.at(line, text.format(name=name, row=stored.line), "reading"))
        self.store(line, name, coordinates, keyed_in=False)
