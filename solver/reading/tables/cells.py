"""Typed columns from a table. Faults are collected, so that the user sees them all at once."""

from __future__ import annotations

import difflib
import functools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import Finding
from ...language import listing, tr
from ...network.units import ARC_SECOND, DEGREE, GON, METRES, MILLIGON
from ...progress import checkpoint
from ..notation import LARGEST, decimal_marks, parse_angle, parse_number, shows_grouping
from .fields import HARMLESS, match_fields, plain, split_header
from .table import Table

LENGTH_UNITS = {**METRES, "mm": 1e-3, "cm": 1e-2, "km": 1e3}
FINE_ANGLE_UNITS = {"mgon": MILLIGON, "cc": MILLIGON / 10, "arcsec": ARC_SECOND, "gon": GON, "deg": DEGREE, "rad": 1.0}
_EMPTY = {"", "null", "na", "n/a", "-", "none"}
_CHUNK = 20_000  # cells at a time, so that other threads get their turn


def as_text(cell: Any) -> str:
    """A whole number is the same id whether it is stored as 12, 12.0 or text."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(int(cell)) if cell.is_integer() else repr(cell)
    return "" if cell is None else str(cell)


class Cells:
    def __init__(self, table: Table, fields: Mapping[str, str], faults: list[Finding]) -> None:
        self.table, self.faults = table, faults
        self.headers = match_fields(list(table.columns), fields, table.mapping)
        for name, header in list(self.headers.items()):
            if header not in table.columns:
                self.fault(
                    None,
                    tr("there is no field {header} to serve as {name}. Map another one.", header=header, name=name),
                )
                del self.headers[name]

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    def fault(self, rows: Any, text: str) -> None:
        """`rows` is None for the whole table, or a mask or indices of rows."""
        if rows is None:
            self.faults.append(self.table.fault(None, text))
        else:
            self.faults += [
                self.table.fault(index, text) for index in np.arange(len(self.table))[rows].ravel().tolist()
            ]

    def missing(self, name: str) -> None:
        text = tr("the field {name} is missing. Add it, or map one of these to it: {headers}.")
        self.fault(None, text.format(name=name, headers=listing(list(self.table.columns), 20)))

    def unread(self, harmless: Collection[str] = HARMLESS) -> list[Finding]:
        headers = [
            header
            for header, cells in self.table.columns.items()
            if header not in self.headers.values()
            and split_header(header)[0] not in harmless
            and any(map(as_text, cells))
        ]
        text = tr("these fields are not read: {names}. Map any that should count.", names=listing(headers, 20))
        return [self.table.fault(None, text, "unread")] if headers else []

    def raw(self, name: str) -> Sequence[Any]:
        return self.table.columns[self.headers[name]] if name in self else [None] * len(self.table)

    def texts(self, name: str) -> list[str]:
        checkpoint()
        if name not in self:
            return [""] * len(self.table)
        return [cell.strip() if type(cell) is str else as_text(cell) for cell in self.raw(name)]

    def stated_unit(self, name: str) -> str:
        return split_header(self.headers.get(name, ""))[1]

    def unit(self, name: str, allowed: Mapping[str, Any] | Sequence[str]) -> str:
        """The unit in the field's header."""
        unit = self.stated_unit(name)
        if unit and unit not in allowed:
            text = tr(
                "the unit of {header} is not one of {units}. Correct the header.",
                header=self.headers[name],
                units=", ".join(allowed),
            )
            self.fault(None, text)
        return unit if unit in allowed else ""

    def words(self, name: str, meanings: Mapping[str, int], default: int, advice: str) -> np.ndarray:
        """The meaning of each cell: `default` where it is empty, and also where it is unknown, which is a fault."""
        if name not in self:
            return np.full(len(self.table), default)
        texts = self.texts(name)
        known = {text: meanings.get(plain(text.removesuffix(".0"))) if text else default for text in set(texts)}
        unknown = {text for text, meaning in known.items() if meaning is None}
        for index, text in enumerate(texts if unknown else ()):
            if text in unknown:
                self.fault(
                    index,
                    tr("{name} cannot be “{text}”. Use one of: {advice}.", name=name, text=text[:40], advice=advice),
                )
        known.update(dict.fromkeys(unknown, default))
        return np.array([known[text] for text in texts], np.int64)

    @functools.cached_property
    def _table_marks(self) -> set[str]:
        names = {"east", "north", "x", "y", "height", "value", "distance", "slope_distance", "direction", "zenith"}
        return set().union(*(decimal_marks(self.raw(name)[:5000]) for name in names if name in self))

    @staticmethod
    def _plain_numbers(cells: Sequence[Any]) -> np.ndarray | None:
        """The quick way, for a column that Python reads as it stands."""
        values = np.empty(len(cells))
        for start in range(0, len(cells), _CHUNK):
            checkpoint()
            chunk = cells[start : start + _CHUNK]
            try:
                values[start : start + _CHUNK] = [
                    math.inf if cell is None or cell == "" else float(cell) for cell in chunk
                ]
            except (ValueError, TypeError, OverflowError):
                return None
            written = "".join([cell for cell in chunk if type(cell) is str])
            if not written.isascii() or any(mark in written for mark in "_nN") or "e" in written.lower():
                return None
        values[np.isinf(values)] = np.nan
        return None if (np.abs(values) > LARGEST).any() else values

    def _chosen(self, name: str, rows: np.ndarray | None) -> tuple[np.ndarray, Sequence[Any]]:
        cells = self.raw(name)
        if rows is None or len(rows) == len(cells):
            return np.arange(len(cells)), cells
        return rows, [cells[row] for row in rows.tolist()]

    def _unreadable(self, row: int, name: str, text: str, error: ValueError) -> float:
        self.fault(row, f"{self.headers[name]} “{text[:40]}” {error}")
        return math.inf

    def numbers(self, name: str, rows: np.ndarray | None = None) -> np.ndarray:
        """NaN for an empty cell, and infinity for one whose fault has been noted."""
        if name not in self:
            return np.full(len(self.table) if rows is None else len(rows), np.nan)
        rows, cells = self._chosen(name, rows)
        if (values := self._plain_numbers(cells)) is not None:
            return values
        values, marks, grouped = np.full(len(rows), np.nan), decimal_marks(cells), shows_grouping(cells)
        for place, (row, cell) in enumerate(zip(rows.tolist(), cells)):
            if not place % _CHUNK:
                checkpoint()
            if (text := as_text(cell)).lower() not in _EMPTY:
                try:
                    values[place] = parse_number(
                        text, marks if isinstance(cell, str) else set(), self._table_marks, grouped
                    )
                except ValueError as error:
                    values[place] = self._unreadable(row, name, text, error)
        return values

    def angles(self, name: str, rows: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Radians, and the unit that each was read in."""
        rows, cells = self._chosen(name, rows)
        if set(units) <= {"gon", "deg"} and (values := self._plain_numbers(cells)) is not None:
            return values * np.where(units == "gon", GON, DEGREE), units
        values, units, unsure = np.full(len(rows), np.nan), units.copy(), []
        for place, (row, cell) in enumerate(zip(rows.tolist(), cells)):
            if not place % _CHUNK:
                checkpoint()
            if (text := as_text(cell)).lower() not in _EMPTY:
                try:
                    values[place], units[place] = parse_angle(text[:80], units[place])
                except ValueError as error:
                    values[place] = self._unreadable(row, name, text, error)
                except LookupError:
                    unsure.append(place)
        shown = set(units)
        zeros = [place for place in unsure if "dms" in shown and not as_text(cells[place]).strip("0.,")]
        values[zeros], units[zeros] = 0.0, "dms"
        if unsure := sorted(set(unsure) - set(zeros)):
            values[unsure] = math.inf
            self.needs_angle_unit(int(rows[unsure[0]]))
        return values, units

    def needs_angle_unit(self, row: int) -> None:
        text = tr(
            "the values do not show whether angles are in gon or degrees. Choose the angle unit (--angle-unit gon, deg, dms or ddd.mmss)."
        )
        if not any(each.code == "angle_unit" and each.source == self.table.name for each in self.faults):
            self.faults.append(self.table.fault(row, text, "angle_unit"))


def nearest_id(text: str, known: Sequence[str]) -> str:
    bare = plain(text).lstrip("0")
    same = [each for each in known if plain(each).lstrip("0") == bare] if len(known) < 200_000 else []
    return next(iter(same or difflib.get_close_matches(text[:100], known[:20_000], 1, 0.0)), "")
