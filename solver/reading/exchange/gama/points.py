"""The <point> elements. Several may name one point, and each adds to what is known of it."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np

from ....language import tr
from ....network.model import Points, Role
from ...xml_tree import Element
from .attributes import AttributeReader
from .conventions import Conventions

_ROLE_LETTERS = re.compile("(xy|XY)?[zZ]?")


@dataclass
class Point:
    """`roles` are those of the position and the height; None where the file neither fixes nor adjusts it."""

    line: int
    coordinates: list[float] = field(default_factory=lambda: [math.nan] * 3)
    roles: list[Role | None] = field(default_factory=lambda: [None, None])


class PointReader:
    def __init__(self, read: AttributeReader, conventions: Conventions) -> None:
        self._read = read
        self._axes = conventions.axes
        self.by_id: dict[str, Point] = {}

    def add(self, element: Element, observed: bool = False) -> None:
        """`observed` coordinates serve as the point's own only where it has none."""
        point = self.by_id.setdefault(self._read.text(element, "id"), Point(element.line))
        if ("x" in element.attributes) != ("y" in element.attributes):
            self._read.fault(element.line, tr("only one of x and y is given. Give both, or neither."))
        for key, axis in self._axes.items():
            if key in element.attributes:
                value = axis.sign * self._read.number(element, key)
                if not observed or math.isnan(point.coordinates[axis.column]):
                    point.coordinates[axis.column] = value
        for key in ("adj", "fix"):
            self._set_roles(point, element, key)

    def add_new(self, name: str, line: int) -> None:
        self.by_id[name] = Point(line, roles=[Role.NEW, Role.NEW])

    def _set_roles(self, point: Point, element: Element, key: str) -> None:
        """What is once fixed stays so. Capitals mark the coordinates that hold a free network's datum."""
        letters = element.attributes.get(key, "")
        if not _ROLE_LETTERS.fullmatch(letters):
            self._read.fault_in_choice(element, key, ("xy", "z", "xyz", "XY", "Z", "XYZ"))
        for dimension, letter in enumerate("xz"):
            if letter not in letters.lower() or point.roles[dimension] == Role.FIXED:
                continue
            if key == "fix":
                point.roles[dimension] = Role.FIXED
            elif letter in letters:
                point.roles[dimension] = Role.NEW
            else:
                point.roles[dimension] = Role.DATUM

    def points(self) -> Points:
        points = self.by_id.values()
        coordinates = np.array([point.coordinates for point in points]).reshape(-1, 3)
        roles = np.array([[role or Role.NEW for role in point.roles] for point in points]).reshape(-1, 2)
        return Points.build(list(self.by_id), coordinates, roles, row=[point.line for point in points])
