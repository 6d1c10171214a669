"""Looking points up, by id or by place."""

from __future__ import annotations

import difflib
import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...language import listing, tr
from ...network.model import Points
from ...network.settings import Settings
from ...network.units import GEOGRAPHIC_UNITS, Units
from .cells import LONGEST_QUOTED, Cells
from .fields import plain
from .point_units import ground_metres

NO_POINT = -1  # the cell is empty
FAULTY = -2  # its fault has been noted
LEAST_TOLERANCE = 1e-9  # metres; squares of no size could not be numbered
# The search for a similar id is slow, so it is bounded.
MOST_ADVISED = 30
MOST_COMPARED = 200_000
MOST_COMPARED_LOOSELY = 20_000


class PointIndex:
    """Finds the points that observations name or touch. `added` are ids that only the observations know."""

    def __init__(self, points: Points, drawn: np.ndarray, units: Units, settings: Settings, numeric: bool) -> None:
        self.ids = points.ids.tolist()
        self.added: list[str] = []
        self._index = {name: place for place, name in enumerate(self.ids)}
        self._index[""] = NO_POINT
        self._adds_unknown, self._ids_are_numbers = settings.add_unknown_points, numeric
        self._tolerance = max(settings.snap_tolerance, LEAST_TOLERANCE)
        self._to_metres = np.full(2, ground_metres(units))
        if units.geographic and np.isfinite(drawn[:, 1]).any():
            self._to_metres[0] *= np.cos(np.nanmedian(drawn[:, 1]) * GEOGRAPHIC_UNITS[units.coordinate])
        self._drawn = drawn * self._to_metres

    def __contains__(self, name: str) -> bool:
        return name in self._index

    def by_id(self, cells: Cells, name: str) -> np.ndarray:
        if name not in cells:
            return np.full(len(cells.table), NO_POINT)
        texts, numeric = cells.texts(name), cells.holds_numbers(name)
        if numeric:
            self._refuse_collisions(cells, name, set(texts))
        found = np.array([self._index.get(text, FAULTY) for text in texts], np.int64)
        advice: dict[str, str] = {}
        for row in np.flatnonzero(found == FAULTY).tolist():
            text = texts[row]
            found[row] = self._unlisted(text)
            if found[row] != FAULTY:
                continue
            if text not in advice and len(advice) < MOST_ADVISED:
                advice[text] = self._advice(text, numeric)
            message = tr(
                "the {name} {text} is not among the points. {advice}Correct the id, add the point, or let unknown ids be added as new points."
            )
            cells.fault(row, message.format(name=name, text=text[: 2 * LONGEST_QUOTED], advice=advice.get(text, "")))
        return found

    def _unlisted(self, text: str) -> int:
        """A spreadsheet may have written `12` as `12.0`. Else the id becomes a new point, if that is allowed."""
        if text in self._index:
            return self._index[text]
        twin = re.sub(r"^(\d+)\.0+$", r"\1", text) if "." in text else f"{text}.0"
        if twin in self._index and twin[0].isdigit():
            self._index[text] = self._index[twin]
        elif self._adds_unknown:
            self._index[text] = len(self.ids) + len(self.added)
            self.added.append(text)
        return self._index.get(text, FAULTY)

    def _advice(self, text: str, numeric: bool) -> str:
        nearest = nearest_id(text, self.ids)
        advice = ""
        if nearest:
            advice += tr("The nearest known id is {name}.", name=nearest) + " "
        if (numeric or self._ids_are_numbers) and nearest.strip("0") == text.strip("0"):
            advice += tr("One of the fields holds numbers, which drop zeros: load it as text.") + " "
        return advice

    def _refuse_collisions(self, cells: Cells, name: str, used: set[str]) -> None:
        alike = defaultdict(list)
        for each in self.ids:
            if re.fullmatch(r"\d+(\.\d+)?", each, re.ASCII):
                alike[float(each)].append(each)
        clashes = [" / ".join(names) for names in alike.values() if len(names) > 1 and used.intersection(names)]
        if clashes:
            text = tr("the field {name} holds numbers, which cannot tell these ids apart: {names}. Load it as text.")
            cells.fault(None, text.format(name=name, names=listing(clashes)))

    @cached_property
    def _squares(self) -> dict[tuple[float, ...], list[int]]:
        """The points in each square of a grid whose sides are the tolerance."""
        squares = defaultdict(list)
        for point, square in enumerate(np.floor(self._drawn / self._tolerance).tolist()):
            squares[tuple(square)].append(point)
        return squares

    def by_place(self, cells: Cells, row: int, end: np.ndarray) -> int:
        near = self.near(end)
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
        cells.fault(row, text.format(names=listing([self.ids[point] for point in near]), tolerance=self._tolerance))
        return FAULTY

    def near(self, place: np.ndarray) -> list[int]:
        """The points within the tolerance of a place, nearest first."""
        place = place * self._to_metres
        column, line = np.floor(place / self._tolerance).tolist()
        around = dict.fromkeys(itertools.product((column - 1, column, column + 1), (line - 1, line, line + 1)))
        candidates = (point for square in around for point in self._squares.get(square, ()))
        gaps = {point: np.hypot(*(self._drawn[point] - place)) for point in candidates}
        return sorted((point for point, gap in gaps.items() if gap <= self._tolerance), key=gaps.__getitem__)


def nearest_id(text: str, known: Sequence[str]) -> str:
    """One that differs only in case, punctuation or leading zeros, or else the most similar."""
    if len(known) < MOST_COMPARED:
        bare = plain(text).lstrip("0")
        for each in known:
            if plain(each).lstrip("0") == bare:
                return each
    similar = difflib.get_close_matches(text[: 2 * LONGEST_QUOTED], known[:MOST_COMPARED_LOOSELY], n=1, cutoff=0.0)
    return similar[0] if similar else ""
