"""A sheet: named columns, and a shape for each row in the network's CRS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..geometry.ellipses import round_down, turned
from ..geometry.plane import PlaneFrame

POINT, LINE, POLYGON, NONE = "Point", "LineString", "Polygon", "None"


class Column(NamedTuple):
    """`values` is a float, integer, boolean or object array; an object array holds text."""

    name: str
    alias: str
    values: np.ndarray


def text(values: Any) -> np.ndarray:
    return np.array(list(values), object)


@dataclass(frozen=True)
class Sheet:
    """`style` names how it is drawn, and `legend` holds the figures for that. A shape with any NaN is absent."""

    style: str
    title: str
    geometry: str
    columns: Sequence[Column]
    shapes: Any = None
    legend: Mapping[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.column(name).values

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def adding(self, *columns: Column) -> Sheet:
        return replace(self, columns=[*self.columns, *columns])


def placed(
    frame: PlaneFrame, positions: np.ndarray, offsets: np.ndarray, north: np.ndarray | None = None
) -> np.ndarray:
    """Shapes in the CRS, from offsets (shape, vertex, 2) in ground metres. With `north` they are along the grid's axes."""
    count, corners = offsets.shape[:2]
    flat = np.pad(offsets.reshape(-1, 2), ((0, 0), (0, 1)))
    if north is not None:
        flat = turned(flat, -np.repeat(north, corners))
    return frame.to_coordinates(frame.shifted(np.repeat(positions, corners, axis=0), flat))[:, :2].reshape(
        count, corners, 2
    )


def magnification(sight_length: float, sizes: np.ndarray, share: float = 0.22) -> float:
    """A round factor that draws all but the largest few sizes within `share` of a usual sight."""
    sizes = sizes[np.isfinite(sizes) & (sizes > 1e-9)]
    if not len(sizes) or not sight_length > 0:
        return 1.0
    return round_down(share * sight_length / float(np.percentile(sizes, 90)))


def pairs_as_lines(places: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return places[pairs].transpose(1, 0, 2)
