"""What the report's maps share: their scale, frame, north arrow and scale bars. Sizes are in pixels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..geometry.ellipses import round_down
from ..language import tr
from ..network.units import metres_in
from . import svg
from .colours import BLUE, GREY, INK, WHITE

LEAST_EXTENT = 1e-3  # metres; points that coincide still need a scale
USUAL_HEIGHT = 520
KEY_HEIGHT = 46  # of the strip at the foot, with the key and the scales
KEY_LETTER_WIDTH = 6.5
NORTH_ARROW = np.array([(22, 24), (28, 54), (22, 47), (16, 54), (22, 24)])
AROUND_THE_ARROW = 15  # for its words
_SIDE_MARGIN = 52
_TOP_MARGIN = 26
_LONGEST_SCALE_BAR = 150
_LONGEST_MAGNIFIED_BAR = 70


class Paper(NamedTuple):
    """`scale` is in pixels per metre."""

    scale: float
    offset: np.ndarray

    def pixels(self, places: np.ndarray) -> np.ndarray:
        return places * self.scale + self.offset


def right_and_down(positions: np.ndarray, grid_north: float) -> np.ndarray:
    """Metres along the paper's axes."""
    cosine, sine = math.cos(grid_north), math.sin(grid_north)
    return positions[:, :2] @ np.array([[cosine, -sine], [-sine, -cosine]])


def paper_for(places: np.ndarray, rings: np.ndarray, extent: float, height: float) -> Paper:
    """With room for the ellipses, as far as they stay within the network's own extent around it."""
    near_rings = np.clip(rings.reshape(-1, 2), places.min(axis=0) - extent, places.max(axis=0) + extent)
    everything = np.vstack([places, near_rings])
    size = np.maximum(np.ptp(everything, axis=0), 1e-9)  # points in a line have no breadth to divide by
    room = np.array([svg.WIDTH, height])
    scale = float(((room - [2 * _SIDE_MARGIN, 2 * _TOP_MARGIN]) / size).min())
    return Paper(scale, (room - size * scale) / 2 - everything.min(axis=0) * scale)


def north_arrow(result: Result) -> list[str]:
    which = tr("true") if result.network.units.geographic else tr("grid")
    if not result.network.crs or result.says("no_position"):
        which = tr("local")
    return [
        svg.path([NORTH_ARROW.tolist()], INK, 1, fill=INK),
        svg.text(22, 19, tr("N"), "middle"),
        svg.text(22, 67, which, "middle"),
    ]


def frame(foot: float, height: float) -> list[str]:
    left, right, bottom = 0.5, svg.WIDTH - 0.5, math.floor(height) - 0.5
    strip = [(left, foot), (right, foot), (right, bottom), (left, bottom), (left, foot)]
    above = [(left, foot), (left, 0.5), (right, 0.5), (right, foot)]
    return [svg.path([strip], GREY, 0.8, fill=WHITE), svg.path([above], GREY, 0.8)]


def _bar(left: float, right: float, y: float, colour: str) -> str:
    return svg.path([[(left, y - 6), (left, y), (right, y), (right, y - 6)]], colour, 1.4)


def scale_bar(scale: float, unit: str, y: float) -> list[str]:
    length = round_down(_LONGEST_SCALE_BAR / scale / metres_in(unit))
    left = 15
    right = left + length * metres_in(unit) * scale
    return [_bar(left, right, y, INK), svg.text(right + 6, y + 1, f"{length:.10g} {unit}")]


def magnified_bar(scale: float, magnify: float, legend: str, y: float) -> list[str]:
    pixels_a_millimetre = scale * magnify / 1000
    length = round_down(_LONGEST_MAGNIFIED_BAR / pixels_a_millimetre)
    right = svg.WIDTH - 70
    left = right - length * pixels_a_millimetre
    return [
        svg.text(left - 8, y + 1, legend, "end", BLUE),
        _bar(left, right, y, BLUE),
        svg.text(right + 6, y + 1, f"{length:.10g} mm", colour=BLUE),
    ]
