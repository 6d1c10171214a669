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
from ..sheets.shapes import confidence_ellipses, magnification, pairs_as_lines, usual_sight
from . import svg
from .colours import BLUE, GREEN, GREY, INK, RED, WHITE
from .labels import Labels

# More than these would add only to the size of the file.
MOST_ELLIPSES = 3000
MOST_SIGHTS = 30_000
MOST_DOTS = 10_000
MOST_LABELS = 2000
MOST_INSISTED = 400  # names on leaders; the drawing has no room for more
MOST_AVOIDED = 1000  # sights that names keep off; among more there is no gap to find
FEW_POINTS = 60  # so few are all named, on leaders if need be
CROWDED = 200  # points, beyond which their marks are drawn at half size
SIGHTS_ACROSS = 12  # in a wider network, ellipses sized by the sights would be too small to see
LEAST_EXTENT = 1e-3  # metres; points that coincide still need a scale
ELLIPSE_CORNERS = 32

# In pixels.
USUAL_HEIGHT = 520
_SIDE_MARGIN = 52
_TOP_MARGIN = 26
_KEY_HEIGHT = 46  # of the strip at the foot, with the key and the scales
_LONGEST_SCALE_BAR = 150
_LONGEST_ELLIPSE_BAR = 70
_KEY_LETTER_WIDTH = 6.5
_DOT_RADIUS = 2.2
_MARK_RADIUS = 4.5
_AROUND_THE_ARROW = 15  # for its words
_TRIANGLE = np.array([[0, -6], [5.5, 4], [-5.5, 4], [0, -6]])
_SQUARE = np.array([[-3, -3], [3, -3], [3, 3], [-3, 3], [-3, -3]])
_NORTH_ARROW = np.array([(22, 24), (28, 54), (22, 47), (16, 54), (22, 24)])


class _Paper(NamedTuple):
    """`scale` is in pixels per metre."""

    scale: float
    offset: np.ndarray

    def pixels(self, places: np.ndarray) -> np.ndarray:
        return places * self.scale + self.offset


def sketch(result: Result, height: float = USUAL_HEIGHT) -> str:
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
    foot = height - _KEY_HEIGHT
    paper = _paper_for(places[shown], rings, extent, foot)
    pixels = paper.pixels(places)

    observations = result.network.observations
    roles = _roles(result)
    sights = _sight_lines(pixels, observations, result.used)
    suspects = _sight_lines(pixels, observations, result.suspect)
    size = 1.0 if len(shown) <= CROWDED else 0.5
    outlines_drawn = paper.pixels(rings)
    names, unnamed = _names(result, pixels, shown, roles, _pieces(sights, outlines_drawn), foot)
    elements = [
        svg.path(sights, GREY, 0.7),
        svg.path(suspects, RED, 2),
        svg.path(outlines_drawn, BLUE, 0.9, fill=BLUE, attributes='fill-opacity="0.12"'),
        *(mark for role in Role for mark in _marks(role, pixels[shown[roles[shown] == role]], size)),
        *names,
        svg.path([_NORTH_ARROW.tolist()], INK, 1, fill=INK),
        svg.text(22, 19, tr("N"), "middle"),
        svg.text(22, 67, _which_north(result), "middle"),
        *_frame(foot, height),
        *_key(np.unique(roles[shown]), bool(len(suspects)), unnamed, foot + 17),
        *_scale_bar(paper.scale, result.network.units.length, height - 11),
    ]
    if len(rings):
        elements += _ellipse_scale(paper.scale, magnify, result.settings.confidence, height - 11)
    return svg.drawing(height, elements, tr("Sketch of the network"))


def _which_north(result: Result) -> str:
    if not result.network.crs or result.says("no_position"):
        return tr("local")
    return tr("true") if result.network.units.geographic else tr("grid")


def _right_and_down(positions: np.ndarray, grid_north: float) -> np.ndarray:
    """Metres along the paper's axes."""
    cosine, sine = math.cos(grid_north), math.sin(grid_north)
    return positions[:, :2] @ np.array([[cosine, -sine], [-sine, -cosine]])


def _rings(places: np.ndarray, ellipses: np.ndarray, magnify: float) -> np.ndarray:
    stride = len(places) // MOST_ELLIPSES + 1
    drawn = np.isfinite(ellipses[:, 0]) & (np.arange(len(places)) % stride == 0)
    return places[drawn, None] + outlines(ellipses[drawn], ELLIPSE_CORNERS) * [magnify, -magnify]


def _paper_for(places: np.ndarray, rings: np.ndarray, extent: float, height: float) -> _Paper:
    """With room for the ellipses, as far as they stay within the network's own extent around it."""
    near_rings = np.clip(rings.reshape(-1, 2), places.min(axis=0) - extent, places.max(axis=0) + extent)
    everything = np.vstack([places, near_rings])
    size = np.maximum(np.ptp(everything, axis=0), 1e-9)  # points in a line have no breadth to divide by
    room = np.array([svg.WIDTH, height])
    scale = float(((room - [2 * _SIDE_MARGIN, 2 * _TOP_MARGIN]) / size).min())
    return _Paper(scale, (room - size * scale) / 2 - everything.min(axis=0) * scale)


def _sight_lines(pixels: np.ndarray, observations: Observations, chosen: np.ndarray) -> np.ndarray:
    """One for each pair of points. An angle has two."""
    station, target, backsight = observations.ends[:, chosen]
    lower, higher = np.sort(np.hstack([[station, target], [station, backsight]]), axis=0)
    pairs = np.array(np.divmod(np.unique((lower * len(pixels) + higher)[lower != higher]), len(pixels)))
    lines = pairs_as_lines(pixels, pairs)
    return lines[np.isfinite(lines).all(axis=(1, 2))][:MOST_SIGHTS]


def _roles(result: Result) -> np.ndarray:
    """One for each point: the firmer of its position's and its height's, as far as it has them."""
    role = np.where(np.isfinite(result.positions[:, 1:]), result.network.points.role, Role.NEW)
    firmest_first = [Role.FIXED, Role.WEIGHTED, Role.DATUM]
    return np.select([(role == each).any(axis=1) for each in firmest_first], firmest_first, Role.NEW)


def _marks(role: Role, pixels: np.ndarray, size: float) -> list[str]:
    pixels = pixels[:MOST_DOTS]
    if role == Role.NEW:
        return [svg.dot(x, y, _DOT_RADIUS * size) for x, y in pixels.tolist()]
    if role == Role.DATUM:
        return [svg.path(pixels[:, None] + size * _SQUARE, INK, 0.8, fill=GREEN)]
    return [svg.path(pixels[:, None] + size * _TRIANGLE, INK, 1, fill=INK if role == Role.FIXED else WHITE)]


def _pieces(sights: np.ndarray, rings: np.ndarray) -> np.ndarray:
    """The straight lines that names should keep off."""
    arcs = np.stack([rings[:FEW_POINTS, :-1], rings[:FEW_POINTS, 1:]], axis=2).reshape(-1, 2, 2)
    return np.concatenate([sights[:MOST_AVOIDED], arcs])


def _names(
    result: Result, pixels: np.ndarray, shown: np.ndarray, roles: np.ndarray, lines: np.ndarray, height: float
) -> tuple[list[str], int]:
    """Control points and the ends of suspects come first, and insist. Gives how many of those found no room."""
    is_suspect = np.zeros(len(pixels), bool)
    is_suspect[result.network.observations.ends[:, result.suspect]] = True
    is_control = np.isin(roles, (Role.FIXED, Role.WEIGHTED))
    is_datum = roles == Role.DATUM
    if is_datum.sum() <= CROWDED:  # more are no chosen marks, but all points that came with rough coordinates
        is_control |= is_datum
    ranks = np.select([is_control, is_suspect], [0, 1], 2)[shown]
    in_order = shown[np.argsort(ranks, kind="stable")]
    important = int((ranks < 2).sum())

    labels = Labels(height)
    labels.keep_clear(_NORTH_ARROW, _AROUND_THE_ARROW)
    labels.keep_clear(pixels[in_order[: max(CROWDED, min(important, MOST_INSISTED))]], _MARK_RADIUS)
    labels.avoid(lines)
    unnamed = important
    most = MOST_LABELS if important <= FEW_POINTS else min(important, MOST_LABELS)  # others would hide the leaders
    for place, point in enumerate(in_order[:most].tolist()):
        x, y = pixels[point].tolist()
        colour = RED if is_suspect[point] else INK
        insist = place < min(important, MOST_INSISTED) or len(shown) <= FEW_POINTS
        if labels.place(x, y, result.network.points.ids[point], colour, insist) and place < important:
            unnamed -= 1
    return labels.elements, unnamed


def _frame(foot: float, height: float) -> list[str]:
    left, right, bottom = 0.5, svg.WIDTH - 0.5, math.floor(height) - 0.5
    strip = [(left, foot), (right, foot), (right, bottom), (left, bottom), (left, foot)]
    above = [(left, foot), (left, 0.5), (right, 0.5), (right, foot)]
    return [svg.path([strip], GREY, 0.8, fill=WHITE), svg.path([above], GREY, 0.8)]


def _key(roles: np.ndarray, has_suspects: bool, unnamed: int, y: float) -> list[str]:
    texts = {Role.FIXED: tr("fixed"), Role.WEIGHTED: tr("weighted"), Role.DATUM: tr("datum"), Role.NEW: tr("new")}
    elements = []
    x = 20.0
    for role, text in texts.items():
        if role in roles:
            elements += [*_marks(role, np.array([[x, y - 4]]), 1.0), svg.text(x + 10, y, text)]
            x += 34 + _KEY_LETTER_WIDTH * len(text)
    if has_suspects:
        elements += [svg.path([[(x - 6, y - 4), (x + 12, y - 4)]], RED, 2), svg.text(x + 17, y, tr("suspect"))]
    if unnamed:
        text = tr("No room to name {count} control or suspect points", count=unnamed)
        elements.append(svg.text(svg.WIDTH - 12, y, text, "end"))
    return elements


def _bar(left: float, right: float, y: float, colour: str) -> str:
    return svg.path([[(left, y - 6), (left, y), (right, y), (right, y - 6)]], colour, 1.4)


def _scale_bar(scale: float, unit: str, y: float) -> list[str]:
    length = round_down(_LONGEST_SCALE_BAR / scale / metres_in(unit))
    left = 15
    right = left + length * metres_in(unit) * scale
    return [_bar(left, right, y, INK), svg.text(right + 6, y + 1, f"{length:.10g} {unit}")]


def _ellipse_scale(scale: float, magnify: float, confidence: float, y: float) -> list[str]:
    pixels_a_millimetre = scale * magnify / 1000
    length = round_down(_LONGEST_ELLIPSE_BAR / pixels_a_millimetre)
    right = svg.WIDTH - 70
    left = right - length * pixels_a_millimetre
    legend = tr("{confidence:g} % ellipses, magnified × {factor:.10g}", confidence=confidence, factor=magnify)
    return [
        svg.text(left - 8, y + 1, legend, "end", BLUE),
        _bar(left, right, y, BLUE),
        svg.text(right + 6, y + 1, f"{length:.10g} mm", colour=BLUE),
    ]
