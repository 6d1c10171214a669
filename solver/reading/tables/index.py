"""Looking points up, by id or by place."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict

import numpy as np

from ...language import listing, tr
from ...network.model import Points
from ...network.settings import Settings
from ...network.units import Units
from .cells import Cells, nearest_id
from .points import ground_metres


class PointIndex:
    """Finds the points that observations name or touch. `added` are ids that only the observations know."""

    def __init__(self, points: Points, drawn: np.ndarray, units: Units, settings: Settings, numeric: bool) -> None:
        self.ids = points.ids.tolist()
        self.added: list[str] = []
        self._index = {name: place for place, name in enumerate(self.ids)}
        self._index[""] = -1
        self._settings, self._numeric = settings, numeric
        self._scale = np.full(2, ground_metres(units))
        if units.coordinate == "deg" and np.isfinite(drawn).any():
            self._scale[0] *= np.cos(np.radians(np.nanmedian(drawn[:, 1])))
        self._drawn = drawn * self._scale
        self._cells: dict[tuple[float, ...], list[int]] | None = None

    def __contains__(self, name: str) -> bool:
        return name in self._index

    def by_id(self, cells: Cells, name: str) -> np.ndarray:
        """-1 for an empty cell, and -2 for an id whose fault has been noted."""
        if name not in cells:
            return np.full(len(cells.table), -1)
        texts, index = cells.texts(name), self._index
        numeric = any(isinstance(cell, (int, float)) for cell in cells.raw(name)[:100])
        if numeric:
            self._refuse_collisions(cells, name, set(texts))
        found = np.array([index.get(text, -2) for text in texts], np.int64)
        advice: dict[str, str] = {}
        for row in np.flatnonzero(found == -2).tolist():
            text = texts[row]
            twin = re.sub(r"^(\d+)\.0+$", r"\1", text) if "." in text else f"{text}.0"
            if text not in index and twin in index and twin[0].isdigit():
                index[text] = index[twin]
            if text not in index and self._settings.add_unknown_points:
                index[text] = len(self.ids) + len(self.added)
                self.added.append(text)
            if text in index:
                found[row] = index[text]
                continue
            if text not in advice:
                advice[text] = self._advice(text, numeric) if len(advice) < 30 else ""
            message = tr(
                "the {name} {text} is not among the points. {advice}Correct the id, add the point, or let unknown ids be added as new points."
            )
            cells.fault(row, message.format(name=name, text=text[:80], advice=advice[text]))
        return found

    def _advice(self, text: str, numeric: bool) -> str:
        nearest = nearest_id(text, self.ids)
        advice = tr("The nearest known id is {name}.", name=nearest) + " " if nearest else ""
        if (numeric or self._numeric) and nearest.strip("0") == text.strip("0"):
            advice += tr("One of the fields holds numbers, which drop zeros: load it as text.") + " "
        return advice

    def _refuse_collisions(self, cells: Cells, name: str, used: set[str]) -> None:
        alike = defaultdict(list)
        for each in self.ids:
            if re.fullmatch(r"\d+(\.\d+)?", each, re.ASCII):
                alike[float(each)].append(each)
        if clashes := [" / ".join(names) for names in alike.values() if len(names) > 1 and used.intersection(names)]:
            text = tr(
                "the field {name} holds numbers, which cannot tell these ids apart: {names}. Load it as text.",
                name=name,
                names=listing(clashes),
            )
            cells.fault(None, text)

    def by_place(self, cells: Cells, row: int, end: np.ndarray) -> int:
        tolerance = max(self._settings.snap_tolerance, 1e-9)
        if self._cells is None:
            self._cells = defaultdict(list)
            for point, cell in enumerate(np.floor(self._drawn / tolerance).tolist()):
                self._cells[tuple(cell)].append(point)
        end = end * self._scale
        column, line = np.floor(end / tolerance).tolist()
        around = itertools.product((column - 1, column, column + 1), (line - 1, line, line + 1))
        gaps = {
            point: float(np.hypot(*(self._drawn[point] - end)))
            for cell in around
            for point in self._cells.get(cell, ())
        }
        near = [point for point, gap in gaps.items() if gap <= tolerance]
        if len(near) == 1:
            return near[0]
        if near:
            text = tr(
                "an end of the line is near more than one point: {names}. Fill in station and target, or lower the tolerance."
            )
        else:
            text = tr(
                "an end of the line is near no point, within {tolerance:g} m. Snap it to its point, or fill in station and target."
            )
        cells.fault(row, text.format(names=listing([self.ids[point] for point in near]), tolerance=tolerance))
        return -2
