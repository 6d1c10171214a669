"""The fields of a point layer that hold coordinates: those that are read, and those that only repeat them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsUnitTypes

from ...solver.reading.notation import decimal_marks
from ...solver.reading.tables.cells import Cells
from ...solver.reading.tables.fields import POINT_FIELDS, split_header
from ...solver.reading.tables.point_units import METRES_A_DEGREE
from ...solver.reading.tables.table import Table
from .field_limits import FieldLimits
from .point_rows import EAST, HEIGHT, NORTH, PointRows

ROWS_COMPARED = 200  # enough to show what a field holds
SAME_VALUE = 0.01  # metres; a copy may be rounded
SAME_PLACE = 5.0  # metres; a copy of a position may be stale, and another datum or grid lies further off
# Words that say where a coordinate is from, as in POINT_X or lon_wgs84. With `old` or `design` it is a record to keep.
_QUALIFIER = r"(point|pt|[ck]oord(inate)?|geom|grid|dd|(utm|wgs|etrs|nad|osgb|gk|epsg)\d*n?)*"
_AXES_OF_NAMES = {"east": [EAST], "north": [NORTH], "x": [EAST, NORTH], "y": [NORTH, EAST], "height": [HEIGHT]}


class _Quantity(NamedTuple):
    """One coordinate of a point: as it is, or after a `transform`. `metres` is the size of its unit."""

    axis: int
    metres: float
    transform: QgsCoordinateTransform | None = None

    def of(self, place: Sequence[float]) -> float:
        if self.transform is None:
            return place[self.axis]
        if np.isnan(place[EAST]):
            return np.nan
        try:
            return self.transform.transform(place[EAST], place[NORTH])[self.axis]
        except QgsCsException:
            return np.nan


class CoordinateField(NamedTuple):
    header: str
    quantity: _Quantity
    limits: FieldLimits
    decimal_mark: str
    is_read: bool


@dataclass
class CoordinateFields:
    """`doubtful` are those that look like coordinates, by name or by value, but not by both."""

    written: list[CoordinateField] = field(default_factory=list)
    doubtful: list[str] = field(default_factory=list)


def coordinate_fields(
    rows: PointRows, limits: Mapping[str, FieldLimits], transforms: Sequence[QgsCoordinateTransform]
) -> CoordinateFields:
    """`transforms` lead to the other CRSs in which a field may repeat the position."""
    own = [_Quantity(axis, metres) for axis, metres in enumerate(rows.metres.tolist())]
    read = {rows.headers[name]: own[axis] for name, axis in rows.axis_of.items() if name in rows.headers}
    otherwise_read = {header for name, header in rows.headers.items() if name not in _AXES_OF_NAMES}
    comparison = _Comparison(rows, [*own, *_transformed_quantities(transforms)])
    found = CoordinateFields()
    for header, cells in rows.table.columns.items():
        quantity = read.get(header)
        if quantity is None and header not in otherwise_read and not limits[header].is_virtual:
            quantity = comparison.repeated_by(header) if limits[header].is_writable else None
            if quantity is None and comparison.looks_like_coordinates(header):
                found.doubtful.append(header)
        if quantity is not None:
            mark = "," if decimal_marks(cells) == {","} else "."
            found.written.append(CoordinateField(header, quantity, limits[header], mark, is_read=header in read))
    return found


def _transformed_quantities(transforms: Sequence[QgsCoordinateTransform]) -> Iterator[_Quantity]:
    for transform in transforms:
        crs = transform.destinationCrs()
        metres = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters)
        for axis in (EAST, NORTH):
            yield _Quantity(axis, METRES_A_DEGREE if crs.isGeographic() else metres, transform)


def _axes_named_by(header: str) -> list[int]:
    word = split_header(header)[0]
    for name, axes in _AXES_OF_NAMES.items():
        synonyms = "|".join([name, *POINT_FIELDS[name].split(), *(["lng"] if name == "east" else [])])
        if re.fullmatch(f"{_QUALIFIER}({synonyms}){_QUALIFIER}", word):
            return axes
    return []


class _Comparison:
    """Compares fields with the coordinates of the same rows."""

    def __init__(self, rows: PointRows, quantities: Sequence[_Quantity]) -> None:
        self._rows = rows
        self._quantities = quantities

    def repeated_by(self, header: str) -> _Quantity | None:
        """The coordinate that both the name and the values of the field show it to hold."""
        named = [each for axis in _axes_named_by(header) for each in self._quantities if each.axis == axis]
        gaps = self._gaps(header, named)
        if not gaps:
            return None
        # Of those that fit alike, the first: a related CRS may differ from the layer's own by rounding only.
        nearest = next(each for each, gap in zip(named, gaps) if gap <= min(gaps) + SAME_VALUE)
        return nearest if min(gaps) <= (SAME_VALUE if nearest.axis == HEIGHT else SAME_PLACE) else None

    def looks_like_coordinates(self, header: str) -> bool:
        if _axes_named_by(header):
            return bool(self._filled_rows(header))
        return min(self._gaps(header, self._quantities), default=np.inf) <= SAME_VALUE

    def _filled_rows(self, header: str) -> list[int]:
        cells = self._rows.table.columns[header]
        return [row for row, cell in enumerate(cells) if cell is not None and cell != ""][:ROWS_COMPARED]

    def _gaps(self, header: str, quantities: Sequence[_Quantity]) -> list[float]:
        """For each quantity, in metres: how far the field's usual value is from it."""
        rows = self._filled_rows(header)
        cells = self._rows.table.columns[header]
        sample = Table(header, {"value": [cells[row] for row in rows]}, rows)
        values = Cells(sample, {"value": ""}, []).numbers("value")
        return [
            min(_usual_gap(values, quantity, places[rows]) for places in (self._rows.given, self._rows.drawn))
            for quantity in quantities
        ]


def _usual_gap(values: np.ndarray, quantity: _Quantity, places: np.ndarray) -> float:
    gaps = np.abs(values - [quantity.of(place) for place in places.tolist()])
    gaps = gaps[~np.isnan(gaps)]
    return float(np.sort(gaps)[(len(gaps) - 1) // 2]) * quantity.metres if len(gaps) else np.inf
