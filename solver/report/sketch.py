"""The report's sketch of the network, with its ellipses."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..geometry.ellipses import outlines, round_down
from ..language import tr
from ..network.model import Observations, Role
from ..network.units import metres_in
from ..sheets.shapes import confidence_ellipses, ellipse_legend, magnification, pairs_as_lines, usual_sight
from . import svg
from .colours import BLUE, GREY, INK, RED

# More than these would add only to the size of the file.
MOST_ELLIPSES = 3000
MOST_SIGHTS = 30_000
MOST_DOTS = 10_000
MOST_LABELS = 5000
CROWDED = 200  # points, beyond which their marks are drawn at half size
SIGHTS_ACROSS = 12  # in a wider network, ellipses sized by the sights would be too small to see
LEAST_EXTENT = 1e-3  # metres; points that coincide still need a scale
ELLIPSE_CORNERS = 32
LONGEST_LABEL = 20  # letters

# In pixels.
_ROOM_ACROSS = svg.WIDTH - 110
_ROOM_DOWN = 520
_TOP_MARGIN = 22
_MARGINS_DOWN = 85
_LONGEST_SCALE_BAR = 160
_LABEL_CELL = 8
_LETTER_WIDTH = 7
_DOT_RADIUS = 2.2
_TRIANGLE = np.array([[0, -6], [5.5, 4], [-5.5, 4], [0, -6]])
_NORTH_ARROW = [(20, 50), (20, 22), (16, 31), (24, 31), (20, 22)]


class _Paper(NamedTuple):
    """`scale` is in pixels per metre."""

    scale: float
    offset: np.ndarray
    height: float

    def pixels(self, places: np.ndarray) -> np.ndarray:
        return places * self.scale + self.offset


def sketch(result: Result) -> str:
    """Grid north is up. Empty unless two points have a place."""
    positions = result.solution.estimate.positions
    shown = result.determined[np.isfinite(positions[result.determined, 0])]
    if len(shown) < 2:
        return ""
    places = _right_and_down(positions, float(np.nan_to_num(result.north[shown[0]])))
    extent = max(float(np.ptp(places[shown], axis=0).max()), LEAST_EXTENT)
    ellipses = confidence_ellipses(result, shown)
    sight = max(usual_sight(result), extent / SIGHTS_ACROSS)
    magnify = result.settings.magnification or magnification(sight, ellipses[:, 0])
    rings = _rings(places[shown], ellipses, magnify)
    paper = _paper_for(places[shown], rings, extent)
    pixels = paper.pixels(places)

    observations = result.network.observations
    is_control = result.network.points.role[shown, 0] != Role.NEW
    control, new = shown[is_control], shown[~is_control]
    control_first = np.concatenate([control, new])
    footer = paper.height - 16
    elements = [
        svg.path(_sight_lines(pixels, observations, result.used), GREY, 0.7),
        svg.path(_sight_lines(pixels, observations, result.suspect), RED, 2),
        svg.path(paper.pixels(rings), BLUE, 0.9, fill=BLUE, attributes='fill-opacity="0.12"'),
        *_marks(pixels[control], pixels[new]),
        *_labels(pixels[control_first], result.network.points.ids[control_first]),
        *_scale_bar(paper.scale, result.network.units.length, footer),
        svg.path([_NORTH_ARROW], INK, 1.2),
        svg.text(20, 16, tr("N"), "middle"),
    ]
    if len(rings):
        legend = tr("Ellipses: {legend}", legend=ellipse_legend(result.settings.confidence, magnify))
        elements.append(svg.text(svg.WIDTH - 10, footer + 2, legend, "end", BLUE))
    return svg.drawing(paper.height, elements)


def _right_and_down(positions: np.ndarray, grid_north: float) -> np.ndarray:
    """Metres along the paper's axes."""
    cosine, sine = math.cos(grid_north), math.sin(grid_north)
    return positions[:, :2] @ np.array([[cosine, -sine], [-sine, -cosine]])


def _rings(places: np.ndarray, ellipses: np.ndarray, magnify: float) -> np.ndarray:
    stride = len(places) // MOST_ELLIPSES + 1
    drawn = np.isfinite(ellipses[:, 0]) & (np.arange(len(places)) % stride == 0)
    return places[drawn, None] + outlines(ellipses[drawn], ELLIPSE_CORNERS) * [magnify, -magnify]


def _paper_for(places: np.ndarray, rings: np.ndarray, extent: float) -> _Paper:
    """With room for the ellipses, as far as they stay within the network's own extent around it."""
    near_rings = np.clip(rings.reshape(-1, 2), places.min(axis=0) - extent, places.max(axis=0) + extent)
    everything = np.vstack([places, near_rings])
    across, down = np.maximum(np.ptp(everything, axis=0), 1e-9)  # points in a line have no breadth to divide by
    scale = min(_ROOM_ACROSS / across, _ROOM_DOWN / down)
    corner = np.array([(svg.WIDTH - across * scale) / 2, _TOP_MARGIN])
    return _Paper(scale, corner - everything.min(axis=0) * scale, down * scale + _MARGINS_DOWN)


def _sight_lines(pixels: np.ndarray, observations: Observations, chosen: np.ndarray) -> np.ndarray:
    """One for each pair of points."""
    pairs = np.unique(np.sort(observations.ends[:2, chosen], axis=0), axis=1)
    lines = pairs_as_lines(pixels, pairs)
    return lines[np.isfinite(lines).all(axis=(1, 2))][:MOST_SIGHTS]


def _marks(control: np.ndarray, new: np.ndarray) -> list[str]:
    size = 1.0 if len(control) + len(new) <= CROWDED else 0.5
    triangles = svg.path(control[:, None] + size * _TRIANGLE, INK, 1, fill=INK)
    dots = [svg.dot(x, y, _DOT_RADIUS * size) for x, y in new[:MOST_DOTS].tolist()]
    return [triangles, *dots]


def _labels(pixels: np.ndarray, ids: np.ndarray) -> list[str]:
    """A label that would cover an earlier one is left out."""
    labels = []
    taken: set[tuple[int, int]] = set()
    for (x, y), whole_name in zip(pixels[:MOST_LABELS].tolist(), ids):
        name = whole_name[:LONGEST_LABEL]
        cells = _cells_under(x, y, name)
        if taken.isdisjoint(cells):
            taken |= cells
            labels.append(svg.text(x + 6, y - 6, name))
    return labels


def _cells_under(x: float, y: float, name: str) -> set[tuple[int, int]]:
    right = x + 10 + _LETTER_WIDTH * len(name)
    columns = range(int(x // _LABEL_CELL), int(right // _LABEL_CELL) + 1)
    lower_row = int(y // _LABEL_CELL)
    return {(column, row) for column in columns for row in (lower_row, lower_row - 1)}


def _scale_bar(scale: float, unit: str, y: float) -> list[str]:
    length = round_down(_LONGEST_SCALE_BAR / scale / metres_in(unit))
    left = 20
    right = left + length * metres_in(unit) * scale
    return [
        svg.path([[(left, y - 5), (left, y), (right, y), (right, y - 5)]], INK, 1.4),
        svg.text(right + 6, y + 2, f"{length:g} {unit}"),
    ]
