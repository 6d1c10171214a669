"""Typed columns from a table. Faults are collected, so that the user sees them all at once."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from ...errors import Finding
from ...language import listing, tr
from ...network.units import ARC_SECOND, DEGREE, GON, METRES, MILLIGON
from ...progress import checkpoint
from ..notation import LARGEST, UnknownAngleUnit, decimal_marks, parse_angle, parse_number, shows_grouping
from .fields import HARMLESS, match_fields, plain, split_header
from .table import Cell, Table, as_text

LENGTH_UNITS = {**METRES, "mm": 1e-3, "cm": 1e-2, "km": 1e3}
FINE_ANGLE_UNITS = {"mgon": MILLIGON, "cc": MILLIGON / 10, "arcsec": ARC_SECOND, "gon": GON, "deg": DEGREE, "rad": 1.0}
LEAST_SD = 1e-9  # a smaller one is zero
LONGEST_QUOTED = 40  # characters of a cell in a message
MOST_HEADERS = 20  # in a message
_EMPTY = {"", "null", "na", "n/a", "-", "none"}
_CHUNK = 20_000  # cells at a time, so that other threads get their turn
# How many cells show a field's type, and the table's decimal mark.
_TYPE_SAMPLE = 100
_MARK_SAMPLE = 5000
_MEASURED_FIELDS = ("east", "north", "x", "y", "height", "value", "distance", "slope_distance", "direction", "zenith")


class Cells:
    """A table whose columns are asked for by the names of `fields`. `headers` has the header for each."""

    def __init__(self, table: Table, fields: Mapping[str, str], faults: list[Finding]) -> None:
        self.table, self.faults = table, faults
        self.headers = match_fields(list(table.columns), fields, table.mapping)
        for name, header in list(self.headers.items()):
            if header not in table.columns:
                text = tr("there is no field {header} to serve as {name}. Map another one.", header=header, name=name)
                self.fault(None, text)
                del self.headers[name]

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    def fault(self, rows: np.ndarray | int | None, text: str) -> None:
        """`rows` is None for the whole table, or a mask or indices of rows."""
        if rows is None:
            self.faults.append(self.table.fault(None, text))
            return
        indices = np.arange(len(self.table))[rows].ravel()
        self.faults += [self.table.fault(index, text) for index in indices.tolist()]

    def missing(self, name: str) -> None:
        text = tr("the field {name} is missing. Add it, or map one of these to it: {headers}.")
        self.fault(None, text.format(name=name, headers=listing(list(self.table.columns), MOST_HEADERS)))

    def unread(self, harmless: Collection[str] = HARMLESS) -> list[Finding]:
        unmatched = [header for header in self.table.columns if header not in self.headers.values()]
        meaningful = [header for header in unmatched if split_header(header)[0] not in harmless]
        filled = [header for header in meaningful if any(map(as_text, self.table.columns[header]))]
        if not filled:
            return []
        text = tr("these fields are not read: {names}. Map any that should count.", names=listing(filled, MOST_HEADERS))
        return [self.table.fault(None, text, "unread")]

    def raw(self, name: str) -> Sequence[Cell]:
        return self.table.columns[self.headers[name]] if name in self else [None] * len(self.table)

    def texts(self, name: str) -> list[str]:
        checkpoint()
        if name not in self:
            return [""] * len(self.table)
        return [cell.strip() if type(cell) is str else as_text(cell) for cell in self.raw(name)]

    def filled(self, name: str) -> np.ndarray:
        return np.array([text != "" for text in self.texts(name)], bool)

    def holds_numbers(self, name: str) -> bool:
        """Whether the field is of a numeric type, which drops an id's leading zeros."""
        return any(isinstance(cell, (int, float)) for cell in self.raw(name)[:_TYPE_SAMPLE])

    def stated_unit(self, name: str) -> str:
        return split_header(self.headers.get(name, ""))[1]

    def unit(self, name: str, allowed: Collection[str]) -> str:
        """The unit in the field's header. One that is not allowed is a fault."""
        unit = self.stated_unit(name)
        if unit in allowed:
            return unit
        if unit:
            text = tr("the unit of {header} is not one of {units}. Correct the header.")
            self.fault(None, text.format(header=self.headers[name], units=", ".join(allowed)))
        return ""

    def words(self, name: str, meanings: Mapping[str, int], default: int, advice: str) -> np.ndarray:
        """The meaning of each cell: `default` where it is empty, and also where it is unknown, which is a fault."""
        if name not in self:
            return np.full(len(self.table), default)
        texts = self.texts(name)
        words = {text: plain(text.removesuffix(".0")) for text in set(texts) - {""}}
        known = {text: meanings[word] for text, word in words.items() if word in meanings}
        if unknown := words.keys() - known.keys():
            message = tr("{name} cannot be “{text}”. Use one of: {advice}.")
            for row, text in enumerate(texts):
                if text in unknown:
                    self.fault(row, message.format(name=name, text=text[:LONGEST_QUOTED], advice=advice))
        return np.array([known.get(text, default) for text in texts], np.int64)

    def numbers(self, name: str, rows: np.ndarray | None = None) -> np.ndarray:
        """NaN for an empty cell, and infinity for one whose fault has been noted."""
        if rows is None:
            rows = np.arange(len(self.table))
        values = np.full(len(rows), np.nan)
        if name not in self:
            return values
        cells = self._chosen(name, rows)
        if (plain_values := _plain_numbers(cells)) is not None:
            return plain_values
        column_marks, grouped = decimal_marks(cells), shows_grouping(cells)
        for place, text in _written(cells):
            marks = column_marks if isinstance(cells[place], str) else set()
            try:
                values[place] = parse_number(text, marks, self._table_marks, grouped)
            except ValueError as error:
                values[place] = self._unreadable(int(rows[place]), name, text, error)
        return values

    def angles(self, name: str, rows: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Radians, and the unit that each was read in."""
        cells = self._chosen(name, rows)
        if set(units) <= {"gon", "deg"} and (plain_values := _plain_numbers(cells)) is not None:
            return plain_values * np.where(units == "gon", GON, DEGREE), units
        values, units = np.full(len(rows), np.nan), units.copy()
        without_unit: dict[int, str] = {}
        for place, text in _written(cells):
            try:
                values[place], units[place] = parse_angle(text, units[place])
            except ValueError as error:
                values[place] = self._unreadable(int(rows[place]), name, text, error)
            except UnknownAngleUnit:
                without_unit[place] = text
        if "dms" in set(units):  # among degrees, minutes and seconds, the backsight is often a bare 0
            for place in [place for place, text in without_unit.items() if not text.strip("0.,")]:
                values[place], units[place] = 0.0, "dms"
                del without_unit[place]
        if without_unit:
            values[list(without_unit)] = math.inf
            self.needs_angle_unit(int(rows[min(without_unit)]))
        return values, units

    def needs_angle_unit(self, row: int) -> None:
        text = tr(
            "the values do not show whether angles are in gon or degrees. Choose the angle unit (--angle-unit gon, deg, dms or ddd.mmss)."
        )
        if not any(each.code == "angle_unit" and each.source == self.table.name for each in self.faults):
            self.faults.append(self.table.fault(row, text, "angle_unit"))

    @functools.cached_property
    def _table_marks(self) -> set[str]:
        samples = (self.raw(name)[:_MARK_SAMPLE] for name in _MEASURED_FIELDS if name in self)
        return set().union(*map(decimal_marks, samples))

    def _chosen(self, name: str, rows: np.ndarray) -> Sequence[Cell]:
        cells = self.raw(name)
        return cells if len(rows) == len(cells) else [cells[row] for row in rows.tolist()]

    def _unreadable(self, row: int, name: str, text: str, error: ValueError) -> float:
        self.fault(row, f"{self.headers[name]} “{text[:LONGEST_QUOTED]}” {error}")
        return math.inf


def _written(cells: Sequence[Cell]) -> Iterator[tuple[int, str]]:
    """The place and the text of each cell that is not empty."""
    for place, cell in enumerate(cells):
        if place % _CHUNK == 0:
            checkpoint()
        text = as_text(cell)
        if text.lower() not in _EMPTY:
            yield place, text


def _plain_numbers(cells: Sequence[Cell]) -> np.ndarray | None:
    """The quick way, for a column that Python reads as it stands."""
    values = np.empty(len(cells))
    for start in range(0, len(cells), _CHUNK):
        checkpoint()
        chunk = cells[start : start + _CHUNK]
        try:
            values[start : start + _CHUNK] = [math.nan if cell is None or cell == "" else float(cell) for cell in chunk]
        except (ValueError, TypeError, OverflowError):
            return None
        # Python also reads `1_000`, `nan`, `inf`, any exponent and foreign digits, which need a closer look.
        written = "".join([cell for cell in chunk if type(cell) is str])
        if not written.isascii() or any(mark in written for mark in "_nNeE"):
            return None
    values[np.isinf(values)] = np.nan
    if (np.abs(values) > LARGEST).any():
        return None
    return values
