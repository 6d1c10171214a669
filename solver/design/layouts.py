"""The points and sides of Schelling's chains (1954), a central figure and a traverse.

A place is east + i·north. The points are named A on the axis, L and R left and right of it, and C in a square's centre.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..errors import TrigpointError
from ..language import tr

MOST_SIDES = 5000  # along one route; more mean that the longest sight is a slip of the pen
ROUNDING = 1e-9  # a side may exceed the longest sight by this share, so that an exact fit counts
COUNT_GROWTH = 200  # a long chain's steps are raised by one part in this many at a time, and not one by one
LEFT, RIGHT = 1j, -1j


class Layout(NamedTuple):
    """Places, and the pairs of them that are measured. The axis's points come first."""

    places: dict[str, complex]
    sides: list[tuple[str, str]]
    with_directions: bool = False

    def longest(self) -> float:
        return max(abs(self.places[one] - self.places[other]) for one, other in self.sides)


def along(shape: str, route: np.ndarray, longest: float, corners: int = 6) -> Layout:
    """The fewest equal steps along the route for which no sight is longer than `longest`."""
    chainage = np.concatenate([[0], np.cumsum(np.abs(np.diff(route)))])
    length = chainage[-1]
    if not 0 < length < MOST_SIDES * longest:
        raise TrigpointError(
            tr(
                "The route must be a line, and at most {count} sights long. Redraw it, or allow a longer sight.",
                count=MOST_SIDES,
            )
        )
    if shape == "central":
        spoke = route[np.argmax(np.abs(route - route[0]))] - route[0]
        shrink = min(1, longest / central_figure(0, spoke, corners).longest())
        return central_figure(route[0], spoke * shrink, corners)
    count = max(2, math.ceil(length / longest - ROUNDING))
    while True:
        layout = chain(shape, np.interp(np.linspace(0, length, count + 1), chainage, route))
        if not layout.longest() > longest * (1 + ROUNDING):
            return layout
        count += 1 + count // COUNT_GROWTH


def central_figure(centre: complex, spoke: complex, corners: int) -> Layout:
    layout = Layout({"A0": centre}, [])
    ring = [f"A{index}" for index in range(1, corners + 1)]
    for index, name in enumerate(ring):
        layout.places[name] = centre + spoke * np.exp(-1j * math.tau * index / corners)
        layout.sides.append(("A0", name))
    layout.sides.extend(zip(ring, ring[1:] + ring[:1]))
    return layout


def chain(shape: str, axis: np.ndarray) -> Layout:
    """The name of a chain of triangles ends in their base angle, as in `single_60`."""
    count = len(axis) - 1
    places = {f"A{index}": complex(place) for index, place in enumerate(axis)}
    sides = [(f"A{index}", f"A{index + 1}") for index in range(count)]
    if shape == "traverse":
        return Layout(places, sides, with_directions=True)
    layout = Layout(places, sides)
    if shape.endswith("squares"):
        _add_squares(layout, axis, braced=shape == "braced_squares")
        return layout
    style, base_angle = shape.split("_")
    _add_triangles(layout, axis, int(base_angle), "L", LEFT)
    if style != "single":
        _add_triangles(layout, axis, int(base_angle), "R", RIGHT)
    if style == "stiffened":
        layout.sides.extend((f"L{index}", f"R{index}") for index in range(1, count + 1))
    return layout


def _add_triangles(layout: Layout, axis: np.ndarray, base_angle: int, letter: str, side: complex) -> None:
    """An apex beside each step of the axis, joined to both its ends and to the next apex."""
    height_over_base = math.tan(math.radians(base_angle)) / 2
    apexes = (axis[1:] + axis[:-1]) / 2 + side * height_over_base * np.diff(axis)
    for index, apex in enumerate(apexes, 1):
        layout.places[f"{letter}{index}"] = apex
        layout.sides.extend([(f"A{index - 1}", f"{letter}{index}"), (f"A{index}", f"{letter}{index}")])
    layout.sides.extend((f"{letter}{index}", f"{letter}{index + 1}") for index in range(1, len(apexes)))


def _add_squares(layout: Layout, axis: np.ndarray, braced: bool) -> None:
    """A second line one step to the left. Each square between gets both diagonals, or else a point in its centre."""
    steps = np.diff(axis)
    heading = np.append(steps[:1], steps) + np.append(steps, steps[-1:])  # halfway between the steps at each point
    edge = axis + LEFT * heading / np.abs(heading) * np.abs(steps).mean()
    for index, place in enumerate(edge):
        layout.places[f"L{index}"] = place
        layout.sides.append((f"A{index}", f"L{index}"))
    layout.sides.extend((f"L{index}", f"L{index + 1}") for index in range(len(steps)))
    for back in range(len(steps)):
        fore = back + 1
        if braced:
            layout.sides.extend([(f"A{back}", f"L{fore}"), (f"L{back}", f"A{fore}")])
        else:
            layout.places[f"C{fore}"] = (axis[back] + axis[fore] + edge[back] + edge[fore]) / 4
            layout.sides.extend((f"C{fore}", corner) for corner in (f"A{back}", f"A{fore}", f"L{back}", f"L{fore}"))
