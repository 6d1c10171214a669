"""Names beside the points of a drawing, so that none covers another. Sizes are in pixels."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import svg

LONGEST_NAME = 24  # letters
_CELL = 2
_LETTER_WIDTH = 7.2  # of a digit in the widest of the usual sans-serif fonts
_CAPITAL_WIDTH = 8.2
_LINE_HEIGHT = 11
_DESCENT = 1.5
_BESIDE = (5, 9, 12)  # from a point to the edge of its name
_FARTHER = range(16, 260, 12)  # and to a name on a leader
_WAYS_ROUND = 16
_CORNERS_FIRST = [math.radians(degrees) for degrees in (-45, -135, 45, 135, 0, 180, -90, 90)]  # y runs down


class _Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def cells(self) -> tuple[slice, slice]:
        columns = slice(max(int(self.left // _CELL), 0), max(math.ceil(self.right / _CELL), 0))
        rows = slice(max(int(self.top // _CELL), 0), max(math.ceil(self.bottom / _CELL), 0))
        return columns, rows


class Labels:
    """Collects the `elements` of the names that found room within a drawing's `height`.

    With `centred`, a name stands above or below its point if it can. In a close row of points, one beside it is ambiguous.
    """

    def __init__(self, height: float, centred: bool = False) -> None:
        self._centred = centred
        self.elements: list[str] = []
        self._height = height
        self._taken = np.zeros((svg.WIDTH // _CELL + 1, int(height // _CELL) + 1), bool)
        self._lines = np.zeros_like(self._taken)

    def keep_clear(self, places: np.ndarray, radius: float) -> None:
        for x, y in places.tolist():
            self._taken[_Box(x - radius, y - radius, x + radius, y + radius).cells] = True

    def avoid(self, lines: np.ndarray) -> None:
        """A name crosses these (line, end, x and y) only where it must."""
        for start, end in lines:
            steps = int(min(np.abs(end - start).max(), svg.WIDTH) / _CELL) + 2
            cells = np.clip(np.linspace(start, end, steps) // _CELL, 0, np.array(self._lines.shape) - 1).astype(int)
            self._lines[cells[:, 0], cells[:, 1]] = True

    def place(self, x: float, y: float, name: str, colour: str, insist: bool) -> bool:
        """Beside its point, or with `insist` at the end of a leader. False if there is no room."""
        if len(name) > LONGEST_NAME:
            name = name[: LONGEST_NAME - 1] + "…"
        width = sum(_CAPITAL_WIDTH if letter.isupper() else _LETTER_WIDTH for letter in name)
        for has_leader, offsets in _rings(insist, self._centred):
            boxes = [_box_at(x, y, way, distance, width) for distance, way in offsets]
            free = [box for box in boxes if self._is_free(box)]
            if free:
                box = min(free, key=lambda each: int(self._lines[each.cells].sum()))
                self._write(box, name, colour)
                if has_leader:
                    nearest = (min(max(x, box.left), box.right), min(max(y, box.top), box.bottom))
                    self.elements.insert(0, svg.path([[(x, y), nearest]], colour, 0.3))
                    self.avoid(np.array([[(x, y), nearest]]))
                return True
        return False

    def _is_free(self, box: _Box) -> bool:
        inside = min(box.left, box.top) > _CELL and box.right < svg.WIDTH - _CELL and box.bottom < self._height
        return inside and not self._taken[box.cells].any()

    def _write(self, box: _Box, name: str, colour: str) -> None:
        self._taken[box.cells] = True
        self.elements.append(svg.text((box.left + box.right) / 2, box.bottom - _DESCENT, name, "middle", colour))


def straight_pieces(lines: np.ndarray, rings: np.ndarray) -> np.ndarray:
    """The lines, and the rings (ring, corner, x and y) side by side, for `Labels.avoid`."""
    return np.concatenate([lines, np.stack([rings[:, :-1], rings[:, 1:]], axis=2).reshape(-1, 2, 2)])


def _rings(insist: bool, centred: bool) -> Iterator[tuple[bool, list[tuple[float, float]]]]:
    """From the nearest outwards: whether a name there needs a leader, and the distances and ways to try."""
    if centred:
        yield False, list(itertools.product(_BESIDE, (-math.pi / 2, math.pi / 2)))
    yield False, list(itertools.product(_BESIDE, _CORNERS_FIRST))
    if insist:
        all_ways = [math.tau * step / _WAYS_ROUND for step in range(_WAYS_ROUND)]
        for distance in _FARTHER:
            yield True, [(distance, way) for way in all_ways]


def _box_at(x: float, y: float, way: float, distance: float, width: float) -> _Box:
    """Its nearest edge or corner lies `distance` off, along both axes where the way is diagonal."""
    across, down = math.cos(way), math.sin(way)
    longer = max(abs(across), abs(down))
    middle_x = x + (distance + width / 2) * across / longer
    middle_y = y + (distance + _LINE_HEIGHT / 2) * down / longer
    return _Box(middle_x - width / 2, middle_y - _LINE_HEIGHT / 2, middle_x + width / 2, middle_y + _LINE_HEIGHT / 2)
