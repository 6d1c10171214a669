"""The elements of a drawing as SVG. Sizes are in pixels, x runs right and y down."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Union

import numpy as np

from .colours import INK

WIDTH = 720
Lines = Union[np.ndarray, Sequence[Sequence[Sequence[float]]]]  # line, vertex, x and y


def drawing(height: float, elements: Sequence[str], name: str = "", width: int = WIDTH) -> str:
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height:.0f}" font-family="sans-serif" font-size="11">'
    if name:
        opening += f"<desc>{escape(name)}</desc>"
    return "\n".join([opening, *elements, "</svg>"])


def text(x: float, y: float, words: str, anchor: str = "start", colour: str = INK) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in words)
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}">{escape(printable)}</text>'


def path(lines: Lines, colour: str, width: float = 1.0, fill: str = "none", attributes: str = "") -> str:
    steps = " ".join(_steps(line) for line in np.asarray(lines).tolist())
    if not steps:
        return ""
    return f'<path d="{steps}" stroke="{colour}" stroke-width="{width}" fill="{fill}" {attributes}/>'


def _steps(line: Sequence[Sequence[float]]) -> str:
    return "M" + " L".join(f"{x:.1f} {y:.1f}" for x, y in line)


def dot(x: float, y: float, radius: float, colour: str = INK) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{colour}"/>'


def bar(left: float, top: float, width: int, height: float, colour: str) -> str:
    return f'<rect x="{left:.1f}" y="{top:.1f}" width="{width}" height="{height:.1f}" fill="{colour}"/>'
