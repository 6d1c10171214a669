"""A sheet: named columns, and a shape for each row in the network's CRS."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypedDict

import numpy as np

POINT = "Point"
LINE = "LineString"
POLYGON = "Polygon"
NONE = "None"


class Column(NamedTuple):
    """`values` is a float, integer, boolean or object array; an object array holds text."""

    name: str
    alias: str
    values: np.ndarray


def text(values: Iterable[str]) -> np.ndarray:
    return np.array(list(values), object)


def _no_shapes() -> np.ndarray:
    return np.zeros((0, 1, 2))


class Legend(TypedDict, total=False):
    """What a style needs to know beside the columns."""

    label: str  # says how much the shapes are magnified
    sight: float  # the length of a usual sight
    tolerance: bool  # whether the rows were tested against one
    critical: float  # the limit of the test values
    largest: float  # of the forces in a truss, or of the height changes in millimetres


@dataclass(frozen=True)
class Sheet:
    """`style` names how it is drawn.

    `shapes` is (row, vertex, east and north), or an object array of one such shape for each row where they differ in
    their number of vertices. A shape with any NaN is absent, and a mere table has none.
    """

    style: str
    title: str
    geometry: str
    columns: Sequence[Column]
    shapes: np.ndarray = field(default_factory=_no_shapes)
    legend: Legend = field(default_factory=Legend)
    is_simulated: bool = False

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.column(name).values

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def without_shapes(self) -> Sheet:
        return replace(self, shapes=_no_shapes())

    def adding(self, *columns: Column) -> Sheet:
        return replace(self, columns=[*self.columns, *columns])
