"""Standard figures as plans along a route, and how well each chain carries length and bearing (Schelling 1954)."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..adjustment.solve import solve
from ..geometry.frames import frame_for
from ..language import mark
from ..network.model import Kind, Network, Observations, Points, Role, Use
from ..network.settings import Settings
from ..quality.derived import derive
from .layouts import Layout, along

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


def as_network(layout: Layout, held: bool = False) -> Network:
    """A plan in plain metres. With `held`, the first point and the first side's bearing are its datum."""
    index = {name: place for place, name in enumerate(layout.places)}
    places = np.array(list(layout.places.values()))
    points = Points.build(list(index), np.column_stack([places.real, places.imag, np.full(len(places), np.nan)]))
    station, target = np.array([(index[one], index[other]) for one, other in layout.sides]).T
    parts = [Observations.build(Kind.DISTANCE, station, target)]
    if layout.with_directions:  # forward and back at each point but the two ends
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
    plan = as_network(along(shape, _route(route, settings), longest, corners))
    coordinates = frame_for(route, settings).to_coordinates(plan.points.coordinates)
    return replace(plan, crs=route.crs, units=route.units).with_points(coordinates=coordinates)


def _route(route: Network, settings: Settings) -> np.ndarray:
    """Its vertices in metres, as east + i·north."""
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
    without_parameters = replace(
        settings, estimate_scale=False, estimate_constant=False, estimate_refraction=False, estimate_gnss_frame=False
    )
    result = solve(as_network(layout, held=True), without_parameters, planned=True)
    sides = sum(name.startswith("A") for name in layout.places) - 1
    ends = ("A0", f"A{sides}")
    last_side = (f"A{sides - 1}", f"A{sides}")
    return ChainErrors(
        shape,
        sides,
        measurements=len(result.used) - 1,  # the held bearing is none
        length=derive(result, "distance", ends).sd,
        bearing=derive(result, "bearing", last_side).sd,
        lateral=derive(result, "across", ends).sd,
    )


def compare_chains(route: Network, settings: Settings, longest: float) -> list[ChainErrors]:
    vertices = _route(route, settings)
    return [chain_errors(shape, along(shape, vertices, longest), settings) for shape in CHAINS]
