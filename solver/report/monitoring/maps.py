"""The monitoring report's map of the latest epoch, and its stand-in for benchmarks that have no positions."""

from __future__ import annotations

import math

import numpy as np

from ...geometry.ellipses import outlines, round_down
from ...language import tr
from ...monitoring.monitor import Monitoring
from ...monitoring.movements import Test
from ...sheets.movements import arrow_magnification, track_offsets
from .. import svg
from ..colours import BLUE, GREEN, GREY, INK, ORANGE, RED, WHITE
from ..labels import Labels, straight_pieces
from ..paper import (
    AROUND_THE_ARROW,
    KEY_HEIGHT,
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

MOST_DRAWN = 3000  # points; more would add only to the size of the file
FEW_POINTS = 60  # so few are all named
MOST_NAMED = 300
MOST_BARS = 40
ELLIPSE_CORNERS = 32
SLATE = "#5d6d7e"  # what is not significant

# In pixels.
_HEAD_LENGTH, _HEAD_WIDTH = 7.0, 2.6
_LETTER_WIDTH = 5.6  # in the key, which is in lower case
_SMALLEST_TRIANGLE, _LARGEST_TRIANGLE = 3.0, 9.0
_SQUARE = np.array([[-4, -4], [4, -4], [4, 4], [-4, 4], [-4, -4]])
_TRIANGLE = np.array([[0, -1], [0.9, 0.6], [-0.9, 0.6], [0, -1]])
_CROSS = np.array([[-4, -4], [4, 4], [0, 0], [-4, 4], [4, -4]])
_ON_PAPER = np.array([1, -1])  # from east and north to right and down


def _by_colour(test: Test, shown: np.ndarray) -> dict[str, np.ndarray]:
    """Masks over the shown points; the weightiest is drawn last."""
    moved, significant = test.significant_among_all[shown], test.significant[shown]
    return {SLATE: np.isfinite(test.value[shown]) & ~significant, ORANGE: significant & ~moved, RED: moved}


def movement_map(monitoring: Monitoring, height: float = USUAL_HEIGHT) -> str:
    """Grid north is up."""
    latest, movements = monitoring.latest, monitoring.latest.movements
    shown = np.flatnonzero(latest.compared.any(axis=1) & np.isfinite(monitoring.positions[:, 0]))
    if len(shown) < max(2, latest.compared.any(axis=1).sum() / 2):
        return height_bars(monitoring, height)
    shown = shown[np.argsort(-np.nan_to_num(movements.whole.value[shown]), kind="stable")]
    shown = np.concatenate([shown[:MOST_NAMED], shown[MOST_NAMED :: len(shown) // MOST_DRAWN + 1]])
    places = right_and_down(monitoring.positions[shown], float(monitoring.north[shown[0]]))
    magnify = arrow_magnification(monitoring)
    tips = places + movements.shifts[shown, :2] * magnify * _ON_PAPER
    has_arrow = np.isfinite(tips[:, 0])
    rings = (
        tips[has_arrow, None] + outlines(movements.ellipses[shown[has_arrow]], ELLIPSE_CORNERS) * magnify * _ON_PAPER
    )
    tracks = places[:, None] + track_offsets(monitoring)[shown] * magnify * _ON_PAPER
    missing = monitoring.uncompared[np.isfinite(monitoring.positions[monitoring.uncompared, 0])][:MOST_NAMED]
    gaps = right_and_down(monitoring.positions[missing], float(monitoring.north[shown[0]]))
    foot = height - KEY_HEIGHT
    extent = max(float(np.ptp(places, axis=0).max()), LEAST_EXTENT)
    paper = paper_for(np.vstack([places, gaps]), np.vstack([rings.reshape(-1, 2), tracks.reshape(-1, 2)]), extent, foot)
    pixels, arrows = paper.pixels(places), paper.pixels(np.stack([places, tips], axis=1))
    size = 1.0 if len(shown) <= MOST_NAMED else 0.5
    has_tracks = len(monitoring.comparisons) > 1 and has_arrow.any()

    elements = [
        svg.path(paper.pixels(rings), BLUE, 0.8, fill=BLUE, attributes='fill-opacity="0.1"'),
        svg.path(paper.pixels(tracks[has_arrow]), GREY, 0.9) if has_tracks else "",
        svg.path(pixels[latest.stable.any(axis=1)[shown], None] + size * 1.6 * _SQUARE, GREEN, 1.4),
        *_height_marks(monitoring, shown, pixels, size),
        *(svg.dot(x, y, 1.6 * size) for x, y in pixels.tolist()),
        *(
            each
            for colour, own in _by_colour(movements.in_plan, shown).items()
            for each in _arrows(arrows[own], colour)
        ),
        svg.path(paper.pixels(gaps)[:, None] + _CROSS, INK, 1),
        *_names(
            monitoring,
            np.append(missing, shown),
            np.vstack([paper.pixels(gaps), pixels]),
            straight_pieces(arrows[has_arrow][:MOST_NAMED], paper.pixels(rings[:FEW_POINTS])),
            foot,
        ),
        *north_arrow(monitoring.epochs[0].result),
        *frame(foot, height),
        *_key(bool(np.isfinite(movements.shifts[shown, 2]).any()), has_tracks, bool(len(missing)), foot + 17),
        *scale_bar(paper.scale, monitoring.network.units.length, height - 11),
    ]
    if has_arrow.any():
        confidence = monitoring.settings.confidence
        legend = tr(
            "Arrows and {confidence:g} % ellipses, magnified × {factor:.10g}", confidence=confidence, factor=magnify
        )
        elements += magnified_bar(paper.scale, magnify, legend, height - 11)
    return svg.drawing(height, elements, tr("Map of the movements"))


def _arrows(lines: np.ndarray, colour: str) -> list[str]:
    ways = lines[:, 1] - lines[:, 0]
    lengths = np.linalg.norm(ways, axis=1, keepdims=True)
    along = (
        ways / np.maximum(lengths, 1e-9) * np.minimum(lengths / (1.5 * _HEAD_LENGTH), 1)
    )  # a short arrow has a small head
    base, aside = lines[:, 1] - _HEAD_LENGTH * along, _HEAD_WIDTH * along[:, ::-1] * _ON_PAPER
    heads = np.stack([lines[:, 1], base + aside, base - aside, lines[:, 1]], axis=1)
    return [svg.path(np.stack([lines[:, 0], base], axis=1), colour, 1.5), svg.path(heads, colour, 0.3, fill=colour)]


def _height_marks(monitoring: Monitoring, shown: np.ndarray, pixels: np.ndarray, size: float) -> list[str]:
    """A triangle that points the way of the change, and grows with it."""
    movements = monitoring.latest.movements
    changes = np.nan_to_num(movements.shifts[shown, 2])
    usual = max(float(np.abs(changes).max()), float(np.nan_to_num(movements.in_height.detectable[shown]).max()), 1e-9)
    sizes = size * (_SMALLEST_TRIANGLE + (_LARGEST_TRIANGLE - _SMALLEST_TRIANGLE) * np.abs(changes) / usual)
    triangles = pixels[:, None] + _TRIANGLE * (sizes * np.where(changes < 0, -1, 1))[:, None, None]
    return [
        svg.path(triangles[own], colour, 0.9, fill=WHITE if colour == SLATE else colour)
        for colour, own in _by_colour(movements.in_height, shown).items()
    ]


def _names(
    monitoring: Monitoring, shown: np.ndarray, pixels: np.ndarray, lines: np.ndarray, height: float
) -> list[str]:
    """The most significant come first. A significant change of height stands behind the name."""
    movements, labels = monitoring.latest.movements, Labels(height, centred=True)
    labels.keep_clear(NORTH_ARROW, AROUND_THE_ARROW)
    labels.keep_clear(pixels[:MOST_NAMED], _LARGEST_TRIANGLE - 2)
    labels.avoid(lines)
    has_moved, in_height = movements.whole.significant_among_all, movements.in_height.significant
    for point, (x, y) in zip(shown[:MOST_NAMED].tolist(), pixels.tolist()):
        name = monitoring.network.points.ids[point]
        if in_height[point]:
            name += f" {movements.shifts[point, 2] * 1000:+.1f}".replace("-", "−")
        labels.place(x, y, name, RED if has_moved[point] else INK, insist=len(shown) <= FEW_POINTS)
    return labels.elements


def _key(has_heights: bool, has_tracks: bool, has_gaps: bool, y: float) -> list[str]:
    def stroke(colour: str, width: float) -> tuple[np.ndarray, str, float]:
        return np.array([[-6, 0], [6, 0]]), colour, width

    entries = {
        tr("held as stable"): (1.2 * _SQUARE, GREEN, 1.4),
        tr("moved"): stroke(RED, 2.5),
        tr("possibly moved"): stroke(ORANGE, 2.5),
        tr("not significant"): stroke(SLATE, 2.5),
        **({tr("track"): stroke(GREY, 0.9)} if has_tracks else {}),
        **({tr("not compared"): (_CROSS, INK, 1)} if has_gaps else {}),
        **({tr("height [mm]"): (-6 * _TRIANGLE, INK, 0.9)} if has_heights else {}),
    }
    elements, x = [], 20.0
    for text, (shape, colour, width) in entries.items():
        elements += [svg.path([(shape + [x, y - 4]).tolist()], colour, width), svg.text(x + 10, y, text)]
        x += 32 + _LETTER_WIDTH * len(text)
    return elements


def height_bars(monitoring: Monitoring, height: float = USUAL_HEIGHT) -> str:
    """Each point's change of height with its confidence interval; among many, the most significant."""
    latest, movements = monitoring.latest, monitoring.latest.movements
    points = np.flatnonzero(np.isfinite(movements.shifts[:, 2]))
    if not len(points):
        return ""
    points = np.sort(points[np.argsort(-movements.in_height.value[points], kind="stable")[:MOST_BARS]])
    changes, bands = movements.shifts[points, 2] * 1000, movements.sd[points, 2] * 1000 * movements.interval_factor
    reach = 1.05 * max(float((np.abs(changes) + bands).max()), 0.1)
    spacing = min(22.0, (height - 70) / len(points))
    ys = 16 + spacing * np.arange(len(points))
    foot = float(ys[-1]) + 12

    def x_of(millimetres: np.ndarray | float) -> np.ndarray:
        return 428 + 280 * np.asarray(millimetres) / reach

    def rows(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return np.stack([np.column_stack([x_of(starts), ys]), np.column_stack([x_of(ends), ys])], axis=1)

    step = round_down(reach / 2)
    ticks = [step * count for count in range(-math.floor(reach / step), math.floor(reach / step) + 1)]
    elements = [
        svg.path([[(float(x_of(tick)), 4), (float(x_of(tick)), foot)]], GREY if tick else INK, 0.5) for tick in ticks
    ]
    elements += [svg.text(float(x_of(tick)), foot + 13, f"{tick:.6g}".replace("-", "−"), "middle") for tick in ticks]
    for colour, own in _by_colour(movements.in_height, points).items():
        elements.append(svg.path(rows(0 * changes, changes)[own], GREY if colour == SLATE else colour, spacing / 2))
    elements.append(svg.path(rows(changes - bands, changes + bands), INK, 1))
    for point, y in zip(points.tolist(), ys.tolist()):
        elements.append(svg.text(125, y + 4, monitoring.network.points.ids[point][:18], "end"))
    caption = tr("Height change [mm], with its {confidence:g} % interval", confidence=monitoring.settings.confidence)
    elements.append(svg.text(float(x_of(0)), foot + 29, caption, "middle"))
    is_held = latest.stable[points, 1]
    elements.append(svg.path(np.column_stack([np.full(len(ys), 134), ys])[is_held, None] + _SQUARE, GREEN, 1.4))
    return svg.drawing(foot + 54, [*elements, *_key(False, False, False, foot + 48)], tr("Height changes"))
