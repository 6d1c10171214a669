"""The reports' charts: the test values, a single point's vector polygon, and the errors of chains."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..adjustment.result import Result
from ..classical.single_point import SinglePoint
from ..design.figures import CHAINS, ChainErrors
from ..geometry.ellipses import round_down
from ..language import tr
from ..network.units import ARC_SECOND
from . import svg
from .colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, WHITE

CLASS_WIDTH = 0.5  # of the test value; one class is centred on zero
OUTER_EDGE = 5.25  # chance gives next to nothing beyond, so the outer classes take all larger values
_WITHIN_OUTER_CLASS = 5.2

# The histogram, in pixels.
_PER_TEST_VALUE = 60
_BAR_WIDTH = 28
_TALLEST_BAR = 140
_BASELINE = 165

# The panels of the chains, in pixels.
_FIRST_PANEL = 45
_PANEL_SPACING = 235
_PANEL_WIDTH = 185
_PANEL_HEIGHT = 175
_PANEL_BOTTOM = 200
_LEGEND_ROWS = 3
_CHAIN_COLOURS = (BLUE, SKY, ORANGE, RED, GREEN, PURPLE, INK, GREY)


def histogram(result: Result) -> str:
    """The signed test values, beside the normal distribution that they should follow."""
    values = (result.test_values * np.sign(result.correction))[np.isfinite(result.test_values)]
    if not len(values):
        return ""
    edges = np.arange(-OUTER_EDGE, OUTER_EDGE + CLASS_WIDTH / 2, CLASS_WIDTH)
    clipped = np.clip(values, -_WITHIN_OUTER_CLASS, _WITHIN_OUTER_CLASS)
    counts, _ = np.histogram(clipped, edges)
    failing, _ = np.histogram(clipped[np.abs(values) > result.critical_value], edges)
    steps = np.linspace(-OUTER_EDGE, OUTER_EDGE, 100)
    expected = len(values) * CLASS_WIDTH * np.exp(-(steps**2) / 2) / math.sqrt(math.tau)
    scale = _TALLEST_BAR / max(counts.max(), expected.max())

    elements = []
    for left, count, failures in zip(edges.tolist(), counts.tolist(), failing):
        if count:
            height = count * scale
            elements.append(svg.bar(_x_of(left) + 1, _BASELINE - height, _BAR_WIDTH, height, RED if failures else SKY))
            elements.append(svg.text(_x_of(left + CLASS_WIDTH / 2), _BASELINE - 4 - height, str(count), "middle"))
    curve = [(_x_of(step), _BASELINE - count * scale) for step, count in zip(steps, expected)]
    elements.append(svg.path([curve], INK, 1))
    elements += _test_value_axis()
    if result.critical_value < OUTER_EDGE:
        elements += _limits(result.critical_value)
    caption = tr("Test value, with the sign of the correction; the curve is what chance alone gives")
    elements.append(svg.text(svg.WIDTH / 2, _BASELINE + 33, caption, "middle"))
    return svg.drawing(_BASELINE + 40, elements)


def _x_of(test_value: float) -> float:
    return svg.WIDTH / 2 + _PER_TEST_VALUE * test_value


def _test_value_axis() -> list[str]:
    outer_labels = {-5: "≤ −5", 5: "≥ 5"}
    elements = [svg.path([[(40, _BASELINE), (svg.WIDTH - 40, _BASELINE)]], INK)]
    for tick in range(-5, 6):
        elements.append(svg.text(_x_of(tick), _BASELINE + 15, outer_labels.get(tick, str(tick)), "middle"))
    return elements


def _limits(critical_value: float) -> list[str]:
    left, right = _x_of(-critical_value), _x_of(critical_value)
    lines = [[(x, 20), (x, _BASELINE)] for x in (left, right)]
    return [
        svg.path(lines, RED, 1, attributes='stroke-dasharray="4 3"'),
        svg.text(right, 14, tr("limit {value:.2f}", value=critical_value), "middle", RED),
    ]


def vector_polygon(found: SinglePoint) -> str:
    """The squared rays head to tail (Starkl 1957). The closing vector V is short for a good figure."""
    height = 330
    rows = np.flatnonzero(found.rays)
    sums = np.concatenate([[0], np.cumsum(found.rays[rows] ** 2)])
    corners = np.column_stack([sums.imag, -sums.real])  # north is the real axis, and points up
    size = np.maximum(np.ptp(corners, axis=0), 1e-30)  # a flat polygon has no breadth to divide by
    scale = min(400 / size[0], 280 / size[1])
    corners = (corners - corners.min(axis=0) - size / 2) * scale + [svg.WIDTH / 2, height / 2]
    closing = corners[[0, -1]]

    elements = [
        svg.path([corners.tolist()], BLUE, 1.8),
        svg.path([closing.tolist()], RED, 1.8, attributes='stroke-dasharray="6 3"'),
    ]
    elements += [svg.dot(x, y, 3) for x, y in corners.tolist()]
    middles = (corners[1:] + corners[:-1]) / 2
    elements += [svg.text(x + 6, y, found.network.describe(row)) for row, (x, y) in zip(rows, middles)]
    x, y = closing.mean(axis=0)
    elements.append(svg.text(x - 6, y, "V", "end", RED))
    return svg.drawing(height, elements)


def chain_chart(errors: Sequence[ChainErrors]) -> str:
    """Three panels: each error against the number of measurements."""
    measurements = [each.measurements for each in errors]
    panels = {
        tr("Length [mm]"): [each.length * 1000 for each in errors],
        tr("Bearing [″]"): [each.bearing / ARC_SECOND for each in errors],
        tr("Lateral [mm]"): [each.lateral * 1000 for each in errors],
    }
    elements = []
    for place, (title, values) in enumerate(panels.items()):
        elements += _chain_panel(_FIRST_PANEL + _PANEL_SPACING * place, title, measurements, values)
    for place, each in enumerate(errors):
        column, row = divmod(place, _LEGEND_ROWS)
        name = f"{place + 1}  {tr(CHAINS[each.shape])}"
        elements.append(svg.text(_FIRST_PANEL + _PANEL_SPACING * column, _PANEL_BOTTOM + 56 + 16 * row, name))
    return svg.drawing(_PANEL_BOTTOM + 100, elements)


def _chain_panel(left: int, title: str, measurements: Sequence[int], values: Sequence[float]) -> list[str]:
    # The axes run a little further than the values, to leave room for the outermost dots.
    last_count = 1.1 * max(measurements)
    last_value = 1.15 * max(values)

    def x_of(count: float) -> float:
        return left + count / last_count * _PANEL_WIDTH

    def y_of(value: float) -> float:
        return _PANEL_BOTTOM - value / last_value * _PANEL_HEIGHT

    middle = left + _PANEL_WIDTH // 2
    axes = [(left, _PANEL_BOTTOM - _PANEL_HEIGHT), (left, _PANEL_BOTTOM), (left + _PANEL_WIDTH, _PANEL_BOTTOM)]
    elements = [
        svg.path([axes], INK),
        svg.text(middle, 15, title, "middle"),
        svg.text(middle, _PANEL_BOTTOM + 30, tr("Measurements"), "middle"),
    ]
    elements += [svg.text(left - 4, y_of(tick) + 4, f"{tick:g}", "end") for tick in _ticks(last_value)]
    elements += [svg.text(x_of(tick), _PANEL_BOTTOM + 14, f"{tick:g}", "middle") for tick in _ticks(last_count)]
    for number, (count, value, colour) in enumerate(zip(measurements, values, _CHAIN_COLOURS), 1):
        elements.append(svg.dot(x_of(count), y_of(value), 7.5, colour))
        elements.append(svg.text(x_of(count), y_of(value) + 4, str(number), "middle", WHITE))
    return elements


def _ticks(end: float) -> np.ndarray:
    """At least three round values from zero."""
    return np.arange(0, end, round_down(end / 2.5))
