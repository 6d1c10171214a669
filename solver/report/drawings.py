"""The report's drawings, as SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape

import numpy as np

from ..adjustment.result import Result
from ..classical.single_point import SinglePoint
from ..design.figures import CHAINS, ChainErrors
from ..geometry.ellipses import outlines, round_down
from ..language import tr
from ..network.model import Role
from ..network.units import ARC_SECOND, metres_in
from ..sheets.results import ellipse_legend, usual_sight
from ..sheets.sheet import magnification

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, ORANGE, RED, GREEN, PURPLE, GREY, INK = (
    "#0072b2",
    "#56b4e9",
    "#e69f00",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#9aa3ab",
    "#1c2833",
)
WIDTH = 720


def _svg(height: float, parts: Sequence[str]) -> str:
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height:.0f}" font-family="sans-serif" font-size="11">'
    return "\n".join([opening, *parts, "</svg>"])


def _text(x: float, y: float, text: str, anchor: str = "start", colour: str = INK) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}">{escape(printable)}</text>'


def _path(
    lines: np.ndarray | Sequence[Sequence[Sequence[float]]],
    colour: str,
    width: float = 1.0,
    fill: str = "none",
    more: str = "",
) -> str:
    steps = " ".join("M" + " L".join(f"{x:.1f} {y:.1f}" for x, y in line) for line in np.asarray(lines).tolist())
    return f'<path d="{steps}" stroke="{colour}" stroke-width="{width}" fill="{fill}" {more}/>' if steps else ""


def sketch(result: Result) -> str:
    """Grid north is up. Empty if no point has a place."""
    positions, rows = result.solution.estimate.positions, result.network.observations
    shown = result.determined[np.isfinite(positions[result.determined, 0])]
    if len(shown) < 2:
        return ""
    north = float(np.nan_to_num(result.north[shown[0]]))
    turn = np.array([[math.cos(north), -math.sin(north)], [-math.sin(north), -math.cos(north)]])
    places = positions[:, :2] @ turn
    extent = max(float(np.ptp(places[shown], axis=0).max()), 1e-3)
    ellipses = result.ellipses[shown] * [result.ellipse_factor, result.ellipse_factor, 1]
    magnify = result.settings.magnification or magnification(max(usual_sight(result), extent / 12), ellipses[:, 0])
    drawn = np.isfinite(ellipses[:, 0]) & (np.arange(len(shown)) % (len(shown) // 3000 + 1) == 0)
    rings = places[shown[drawn], None] + outlines(ellipses[drawn], 32) * [magnify, -magnify]
    everything = np.vstack(
        [
            places[shown],
            np.clip(rings.reshape(-1, 2), places[shown].min(axis=0) - extent, places[shown].max(axis=0) + extent),
        ]
    )
    low, size = everything.min(axis=0), np.maximum(np.ptp(everything, axis=0), 1e-9)
    scale = min((WIDTH - 110) / size[0], 520 / size[1])
    offset, height = np.array([(WIDTH - size[0] * scale) / 2, 22]) - low * scale, size[1] * scale + 85
    places = places * scale + offset

    def sights(chosen: np.ndarray) -> np.ndarray:
        lines = places[np.unique(np.sort(rows.ends[:2, chosen], axis=0), axis=1)].transpose(1, 0, 2)
        return lines[np.isfinite(lines).all(axis=(1, 2))][:30_000]

    parts = [
        _path(sights(result.used), GREY, 0.7),
        _path(sights(result.suspect), RED, 2),
        _path(rings * scale + offset, BLUE, 0.9, BLUE, 'fill-opacity="0.12"'),
    ]
    control = result.network.points.role[shown, 0] != Role.NEW
    taken: set[tuple[int, int]] = set()
    mark = 1.0 if len(shown) <= 200 else 0.5
    parts.append(
        _path(places[shown[control], None] + mark * np.array([[0, -6], [5.5, 4], [-5.5, 4], [0, -6]]), INK, 1, INK)
    )
    parts += [
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{2.2 * mark}" fill="{INK}"/>'
        for x, y in places[shown[~control]][:10_000].tolist()
    ]
    for point in shown[np.argsort(~control, kind="stable")][:5000]:
        (x, y), name = places[point], result.network.points.ids[point][:20]
        cells = {
            (column, row)
            for column in range(int(x // 8), int((x + 10 + 7 * len(name)) // 8) + 1)
            for row in (int(y // 8), int(y // 8) - 1)
        }
        if not cells & taken:
            taken |= cells
            parts.append(_text(x + 6, y - 6, name))
    unit = result.network.units.length
    bar = round_down(160 / scale / metres_in(unit))
    end, base = 20 + bar * metres_in(unit) * scale, height - 16
    parts += [
        _path([[(20, base - 5), (20, base), (end, base), (end, base - 5)]], INK, 1.4),
        _text(end + 6, base + 2, f"{bar:g} {unit}"),
    ]
    parts += [_path([[(20, 50), (20, 22), (16, 31), (24, 31), (20, 22)]], INK, 1.2), _text(20, 16, tr("N"), "middle")]
    if drawn.any():
        parts.append(
            _text(
                WIDTH - 10,
                base + 2,
                tr("Ellipses: {legend}", legend=ellipse_legend(result.settings.confidence, magnify)),
                "end",
                BLUE,
            )
        )
    return _svg(height, parts)


def histogram(result: Result) -> str:
    """The signed test values, beside the normal distribution that they should follow."""
    values = (result.test_values * np.sign(result.correction))[np.isfinite(result.test_values)]
    if not len(values):
        return ""
    counts, edges = np.histogram(np.clip(values, -5.2, 5.2), np.arange(-5.25, 5.5, 0.5))
    beyond = np.clip(values[np.abs(values) > result.critical_value], -5.2, 5.2)
    steps = np.linspace(-5.25, 5.25, 100)
    expected = len(values) * 0.5 * np.exp(-(steps**2) / 2) / math.sqrt(math.tau)
    scale = 140 / max(counts.max(), expected.max())

    def x(value: np.ndarray | float) -> np.ndarray:
        return WIDTH / 2 + 60 * np.asarray(value)

    parts = []
    for count, left in zip(counts.tolist(), edges):
        if count:
            colour = RED if ((beyond >= left) & (beyond < left + 0.5)).any() else SKY
            parts += [
                f'<rect x="{x(left) + 1:.1f}" y="{165 - count * scale:.1f}" width="28" height="{count * scale:.1f}" fill="{colour}"/>',
                _text(float(x(left + 0.25)), 161 - count * scale, str(count), "middle"),
            ]
    parts += [
        _path([np.column_stack([x(steps), 165 - expected * scale]).tolist()], INK, 1),
        _path([[(40, 165), (WIDTH - 40, 165)]], INK),
    ]
    parts += [
        _text(float(x(tick)), 180, {-5: "≤ −5", 5: "≥ 5"}.get(tick, str(tick)), "middle") for tick in range(-5, 6)
    ]
    if result.critical_value < 5.25:
        limits = x(np.array([-1, 1]) * result.critical_value).tolist()
        parts += [
            _path([[(each, 20), (each, 165)] for each in limits], RED, 1, more='stroke-dasharray="4 3"'),
            _text(limits[1], 14, tr("limit {value:.2f}", value=result.critical_value), "middle", RED),
        ]
    return _svg(
        205,
        [
            *parts,
            _text(
                WIDTH / 2,
                198,
                tr("Test value, with the sign of the correction; the curve is what chance alone gives"),
                "middle",
            ),
        ],
    )


def vector_polygon(found: SinglePoint) -> str:
    """The squared rays head to tail. The closing vector V is short for a good figure."""
    own = np.flatnonzero(found.rays)
    corners = np.concatenate([[0], np.cumsum(found.rays[own] ** 2)])
    places = np.column_stack([corners.imag, -corners.real])
    size = np.maximum(np.ptp(places, axis=0), 1e-30)
    places = (places - places.min(axis=0) - size / 2) * min(400 / size[0], 280 / size[1]) + [WIDTH / 2, 165]
    parts = [
        _path([places.tolist()], BLUE, 1.8),
        _path([places[[0, -1]].tolist()], RED, 1.8, more='stroke-dasharray="6 3"'),
    ]
    parts += [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{INK}"/>' for x, y in places.tolist()]
    parts += [_text(x + 6, y, found.network.describe(row)) for row, (x, y) in zip(own, (places[1:] + places[:-1]) / 2)]
    x, y = places[[0, -1]].mean(axis=0)
    return _svg(330, [*parts, _text(x - 6, y, "V", "end", RED)])


def chain_chart(errors: Sequence[ChainErrors]) -> str:
    """Three panels: each error against the number of measurements."""
    colours, parts = (BLUE, SKY, ORANGE, RED, GREEN, PURPLE, INK, GREY), []
    panels = (
        (tr("Length [mm]"), "length", 1000),
        (tr("Bearing [″]"), "bearing", 1 / ARC_SECOND),
        (tr("Lateral [mm]"), "lateral", 1000),
    )
    most = 1.1 * max(each.measurements for each in errors)
    for panel, (label, name, factor) in enumerate(panels):
        left, values = 45 + 235 * panel, [getattr(each, name) * factor for each in errors]
        top = 1.15 * max(values)
        parts += [
            _path([[(left, 25), (left, 200), (left + 185, 200)]], INK),
            _text(left + 92, 15, label, "middle"),
            _text(left + 92, 230, tr("Measurements"), "middle"),
        ]
        parts += [
            _text(left - 4, 204 - tick / top * 175, f"{tick:g}", "end")
            for tick in np.arange(0, top, round_down(top / 2.5))
        ]
        parts += [
            _text(left + tick / most * 185, 214, f"{tick:g}", "middle")
            for tick in np.arange(0, most, round_down(most / 2.5))
        ]
        for number, (each, value, colour) in enumerate(zip(errors, values, colours), 1):
            x, y = left + each.measurements / most * 185, 200 - value / top * 175
            parts += [
                f'<circle cx="{x:.1f}" cy="{y:.1f}" r="7.5" fill="{colour}"/>',
                _text(x, y + 4, str(number), "middle", "#fff"),
            ]
    parts += [
        _text(45 + 235 * (place // 3), 256 + 16 * (place % 3), f"{place + 1}  {tr(CHAINS[each.shape])}")
        for place, each in enumerate(errors)
    ]
    return _svg(300, parts)
