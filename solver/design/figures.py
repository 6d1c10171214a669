"""Standard figures: Schelling's chains (1954), a central figure and a traverse, laid along a route."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.solve import solve
from ..errors import TrigpointError
from ..geometry.frames import frame_for
from ..language import mark, tr
from ..network.model import Kind, Network, Observations, Points, Role, Use
from ..network.settings import Settings
from ..quality.derived import derive

CHAINS = {
    "single_60": mark("Single triangles, 60°"),
    "single_45": mark("Single triangles, 45°"),
    "double_60": mark("Double triangles, 60°"),
    "double_45": mark("Double triangles, 45°"),
    "stiffened_45": mark("Stiffened double triangles, 45°"),
    "centred_squares": mark("Centred squares"),
    "braced_squares": mark("Braced squares"),
    "traverse": mark("Traverse"),
}
SHAPES = {**CHAINS, "central": mark("Central figure")}
MOST_SIDES = 5000


class Layout(NamedTuple):
    """Places as east + i·north, and the pairs of them that are measured. The axis's points come first."""

    places: dict[str, complex]
    sides: list[tuple[str, str]]
    with_directions: bool = False

    def longest(self) -> float:
        return max(abs(self.places[one] - self.places[other]) for one, other in self.sides)


def chain(shape: str, axis: np.ndarray) -> Layout:
    count = len(axis) - 1
    places = {f"A{index}": complex(place) for index, place in enumerate(axis)}
    sides = [(f"A{index}", f"A{index + 1}") for index in range(count)]
    steps, middles = np.diff(axis), (axis[1:] + axis[:-1]) / 2
    if shape.endswith("squares"):
        heading = np.append(steps[:1], steps) + np.append(steps, steps[-1:])
        edge = axis + 1j * heading / np.abs(heading) * np.abs(steps).mean()
        places.update({f"L{index}": place for index, place in enumerate(edge)})
        sides += [(f"A{index}", f"L{index}") for index in range(count + 1)] + [
            (f"L{index}", f"L{index + 1}") for index in range(count)
        ]
        for index in range(count):
            if shape == "braced_squares":
                sides += [(f"A{index}", f"L{index + 1}"), (f"L{index}", f"A{index + 1}")]
            else:
                places[f"C{index + 1}"] = (2 * middles[index] + edge[index] + edge[index + 1]) / 4
                sides += [(f"C{index + 1}", f"{row}{index + step}") for row in "AL" for step in (0, 1)]
    elif shape != "traverse":
        rise = math.tan(math.radians(int(shape[-2:]))) / 2
        for row, sense in (("L", 1j), ("R", -1j))[: 1 if shape.startswith("single") else 2]:
            places.update({f"{row}{index}": place for index, place in enumerate(middles + sense * rise * steps, 1)})
            sides += [(f"A{index - step}", f"{row}{index}") for index in range(1, count + 1) for step in (1, 0)]
            sides += [(f"{row}{index}", f"{row}{index + 1}") for index in range(1, count)]
        sides += [(f"L{index}", f"R{index}") for index in range(1, count + 1) if shape.startswith("stiffened")]
    return Layout(places, sides, shape == "traverse")


def central_figure(centre: complex, spoke: complex, corners: int) -> Layout:
    ring = [f"A{index}" for index in range(1, corners + 1)]
    places = {
        "A0": centre,
        **{name: centre + spoke * np.exp(-1j * math.tau * index / corners) for index, name in enumerate(ring)},
    }
    return Layout(places, [("A0", name) for name in ring] + list(zip(ring, ring[1:] + ring[:1])))


def along(shape: str, route: np.ndarray, longest: float, corners: int = 6) -> Layout:
    """The fewest equal steps along the route for which no sight is longer than `longest`."""
    run = np.concatenate([[0], np.cumsum(np.abs(np.diff(route)))])
    if not 0 < run[-1] < MOST_SIDES * longest:
        raise TrigpointError(
            tr(
                "The route must be a line, and at most {count} sights long. Redraw it, or allow a longer sight.",
                count=MOST_SIDES,
            )
        )
    if shape == "central":
        spoke = route[np.argmax(np.abs(route - route[0]))] - route[0]
        return central_figure(route[0], spoke * min(1, longest / central_figure(0, spoke, corners).longest()), corners)
    count = max(2, math.ceil(run[-1] / longest - 1e-9))
    while (layout := chain(shape, np.interp(np.linspace(0, run[-1], count + 1), run, route))).longest() > longest * (
        1 + 1e-9
    ):
        count += 1 + count // 200
    return layout


def as_network(layout: Layout, held: bool = False) -> Network:
    """A plan in plain metres. With `held`, the first point and the first side's bearing are its datum."""
    index = {name: place for place, name in enumerate(layout.places)}
    places = np.array(list(layout.places.values()))
    points = Points.build(list(index), np.column_stack([places.real, places.imag, np.full(len(places), np.nan)]))
    station, target = np.array([(index[one], index[other]) for one, other in layout.sides]).T
    parts = [Observations.build(Kind.DISTANCE, station, target)]
    if layout.with_directions:
        parts += [
            Observations.build(Kind.DIRECTION, station[1:], target[1:]),
            Observations.build(Kind.DIRECTION, target[:-1], station[:-1]),
        ]
    if held:
        points.role[0, 0] = Role.FIXED
        parts.append(Observations.build(Kind.BEARING, [0], [1], use=Use.HOLD))
    return Network(points, Observations.join(parts))


def lay_figure(shape: str, route: Network, settings: Settings, longest: float, corners: int = 6) -> Network:
    """`route`'s points are the line's vertices; the plan comes back in its CRS."""
    frame = frame_for(route, settings)
    plan = as_network(along(shape, _route(route, settings), longest, corners))
    return replace(plan, crs=route.crs, units=route.units).with_points(
        coordinates=frame.to_coordinates(plan.points.coordinates)
    )


def _route(route: Network, settings: Settings) -> np.ndarray:
    positions = frame_for(route, settings).to_positions(route.points.coordinates)
    return positions[:, 0] + 1j * positions[:, 1]


class ChainErrors(NamedTuple):
    """Standard deviations of the end-to-end length, of the last side's bearing, and of the end across the line."""

    shape: str
    sides: int
    measurements: int
    length: float
    bearing: float
    lateral: float


def chain_errors(shape: str, layout: Layout, settings: Settings) -> ChainErrors:
    result = solve(
        as_network(layout, held=True),
        replace(settings, estimate_scale=False, estimate_constant=False, estimate_refraction=False),
        planned=True,
    )
    count = sum(name.startswith("A") for name in layout.places) - 1
    ends, last = ("A0", f"A{count}"), (f"A{count - 1}", f"A{count}")
    length, bearing, lateral = (
        derive(result, name, ids).sd for name, ids in (("distance", ends), ("bearing", last), ("across", ends))
    )
    return ChainErrors(shape, count, len(result.used) - 1, length, bearing, lateral)


def compare_chains(route: Network, settings: Settings, longest: float) -> list[ChainErrors]:
    return [chain_errors(shape, along(shape, _route(route, settings), longest), settings) for shape in CHAINS]
