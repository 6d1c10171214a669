"""The report's sketch of the network, with its ellipses."""

from __future__ import annotations

import numpy as np

from ..adjustment.result import Result
from ..geometry.ellipses import outlines
from ..language import tr
from ..network.model import Observations, Role
from ..sheets.shapes import confidence_ellipses, magnification, pairs_as_lines, usual_sight
from . import svg
from .colours import BLUE, GREEN, GREY, INK, RED, WHITE
from .labels import Labels, straight_pieces
from .paper import (
    AROUND_THE_ARROW,
    KEY_HEIGHT,
    KEY_LETTER_WIDTH,
    LEAST_EXTENT,
    NORTH_ARROW,
    USUAL_HEIGHT,
    frame,
    magnified_bar,
    north_arrow,
    paper_for,
    right_and_down,
    scale_bar,
)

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
ELLIPSE_CORNERS = 32

# In pixels.
_DOT_RADIUS = 2.2
_MARK_RADIUS = 4.5
_TRIANGLE = np.array([[0, -6], [5.5, 4], [-5.5, 4], [0, -6]])
_SQUARE = np.array([[-3, -3], [3, -3], [3, 3], [-3, 3], [-3, -3]])


def sketch(result: Result, height: float = USUAL_HEIGHT) -> str:
    """Grid north is up. Empty unless two points have a place."""
    positions = result.solution.estimate.positions
    shown = result.determined[np.isfinite(positions[result.determined, 0])]
    if len(shown) < 2:
        return ""
    places = right_and_down(positions, float(np.nan_to_num(result.north[shown[0]])))
    extent = max(float(np.ptp(places[shown], axis=0).max()), LEAST_EXTENT)
    ellipses = confidence_ellipses(result, shown)
    sight = max(usual_sight(result), extent / SIGHTS_ACROSS)
    magnify = result.settings.magnification or magnification(sight, ellipses[:, 0])
    rings = _rings(places[shown], ellipses, magnify)
    foot = height - KEY_HEIGHT
    paper = paper_for(places[shown], rings, extent, foot)
    pixels = paper.pixels(places)

    observations = result.network.observations
    roles = _roles(result)
    sights = _sight_lines(pixels, observations, result.used)
    suspects = _sight_lines(pixels, observations, result.suspect)
    size = 1.0 if len(shown) <= CROWDED else 0.5
    outlines_drawn = paper.pixels(rings)
    names, unnamed = _names(
        result, pixels, shown, roles, straight_pieces(sights[:MOST_AVOIDED], outlines_drawn[:FEW_POINTS]), foot
    )
    elements = [
        svg.path(sights, GREY, 0.7),
        svg.path(suspects, RED, 2),
        svg.path(outlines_drawn, BLUE, 0.9, fill=BLUE, attributes='fill-opacity="0.12"'),
        *(mark for role in Role for mark in _marks(role, pixels[shown[roles[shown] == role]], size)),
        *names,
        *north_arrow(result),
        *frame(foot, height),
        *_key(np.unique(roles[shown]), bool(len(suspects)), unnamed, foot + 17),
        *scale_bar(paper.scale, result.network.units.length, height - 11),
    ]
    if len(rings):
        confidence = result.settings.confidence
        legend = tr("{confidence:g} % ellipses, magnified × {factor:.10g}", confidence=confidence, factor=magnify)
        elements += magnified_bar(paper.scale, magnify, legend, height - 11)
    return svg.drawing(height, elements, tr("Sketch of the network"))


def _rings(places: np.ndarray, ellipses: np.ndarray, magnify: float) -> np.ndarray:
    stride = len(places) // MOST_ELLIPSES + 1
    drawn = np.isfinite(ellipses[:, 0]) & (np.arange(len(places)) % stride == 0)
    return places[drawn, None] + outlines(ellipses[drawn], ELLIPSE_CORNERS) * [magnify, -magnify]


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
    labels.keep_clear(NORTH_ARROW, AROUND_THE_ARROW)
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


def _key(roles: np.ndarray, has_suspects: bool, unnamed: int, y: float) -> list[str]:
    texts = {Role.FIXED: tr("fixed"), Role.WEIGHTED: tr("weighted"), Role.DATUM: tr("datum"), Role.NEW: tr("new")}
    elements = []
    x = 20.0
    for role, text in texts.items():
        if role in roles:
            elements += [*_marks(role, np.array([[x, y - 4]]), 1.0), svg.text(x + 10, y, text)]
            x += 34 + KEY_LETTER_WIDTH * len(text)
    if has_suspects:
        elements += [svg.path([[(x - 6, y - 4), (x + 12, y - 4)]], RED, 2), svg.text(x + 17, y, tr("suspect"))]
    if unnamed:
        text = tr("No room to name {count} control or suspect points", count=unnamed)
        elements.append(svg.text(svg.WIDTH - 12, y, text, "end"))
    return elements
