"""A table of cells, from a layer, from delimited text or from a field book."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import Finding
from ...language import tr

Cell = Any  # text, a number or None, or whatever else a layer's field holds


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
            place = tr("{name}, feature {row}", name=self.name, row=row)
        else:
            place = tr("{name}, line {row}", name=self.name, row=row)
        return Finding(code, f"{place}: {text}", source=self.name, row=row)
