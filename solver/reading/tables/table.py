"""A table of cells, from a layer, from delimited text or from a field book."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import Finding
from ...language import tr
from .fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields

Cell = Any  # text, a number or None, or whatever else a layer's field holds
_ENDS = {"station": f"at atpoint {OBSERVATION_FIELDS['station']}", "target": OBSERVATION_FIELDS["target"]}
_LINE_NUMBERS = 4  # in a line's `geometry`


def as_text(cell: Cell) -> str:
    """A whole number is the same id whether it is stored as 12, 12.0 or text."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None:
        return ""
    if not isinstance(cell, float):
        return str(cell)
    if math.isnan(cell):
        return ""
    return str(int(cell)) if cell.is_integer() else repr(cell)


@dataclass
class Table:
    """`rows` are line numbers, or feature ids in a layer. `mapping` is what the user mapped by hand.

    `geometry` is (x, y, z) of points, or (x, y, x, y) of line ends in the points' CRS, with NaN where there is none.
    """

    name: str
    columns: dict[str, Sequence[Cell]]
    rows: Sequence[int]
    is_layer: bool = False
    geometry: np.ndarray | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    notes: list[Finding] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def without(self, indices: Collection[int]) -> Table:
        kept = [index for index in range(len(self)) if index not in indices]
        columns: dict[str, Sequence[Cell]] = {
            header: [cells[index] for index in kept] for header, cells in self.columns.items()
        }
        geometry = None if self.geometry is None else self.geometry[kept]
        return replace(self, columns=columns, rows=[self.rows[index] for index in kept], geometry=geometry)

    def fault(self, index: int | None, text: str, code: str = "input") -> Finding:
        """The text, behind the name of the table and of the row that it concerns."""
        if index is None:
            return Finding(code, f"{self.name}: {text}", source=self.name)
        row = int(self.rows[index])
        if self.is_layer:
            place = f"{self.name}, {self.row_name(index)}"
        else:
            place = tr("{name}, line {row}", name=self.name, row=row)
        return Finding(code, f"{place}: {text}", source=self.name, row=row)

    def row_name(self, index: int) -> str:
        """A line's number. A layer's row goes by its ids, since a feature id changes when edits are saved."""
        row = int(self.rows[index])
        if not self.is_layer:
            return str(row)
        ids = [as_text(self.columns[header][index]) for header in self._naming_headers]
        if ids and all(ids):
            return " → ".join(ids) if len(ids) > 1 else tr("point {name}", name=ids[0])
        return tr("feature {row}", row=row) if row >= 0 else tr("a row that is not saved yet")

    @cached_property
    def _naming_headers(self) -> list[str]:
        """Those of the station and the target, or else that of a point's id."""
        ends = match_fields(list(self.columns), _ENDS, self.mapping)
        headers = [ends[name] for name in _ENDS if name in ends]
        is_sight = len(headers) == len(_ENDS) or (self.geometry is not None and self.geometry.shape[1] == _LINE_NUMBERS)
        if not is_sight:
            headers = list(match_fields(list(self.columns), {"id": POINT_FIELDS["id"]}, self.mapping).values())
        elif len(headers) < len(_ENDS):
            return []
        return [header for header in headers if header in self.columns]
