"""The sights that a plan may choose from: short enough, and clear of obstacles and terrain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import TrigpointError
from ..geometry.frames import frame_for
from ..geometry.raster import Raster
from ..language import listing, mark, tr
from ..network.model import Network
from ..network.settings import Settings
from ..network.units import EARTH_RADIUS, metres_in
from ..progress import checkpoint

# What a sight measures: directions, distances.
MEASURING = {
    mark("Direction and distance"): (True, True),
    mark("Distance"): (False, True),
    mark("Direction"): (True, False),
}
SHORTEST_SIGHT = 1e-3  # metres; closer points coincide
INSET = 1e-7  # of a sight's length: it stops this short of its ends, so that a point on a wall can be sighted
# A terrain profile has enough samples not to step over a cell, even along the raster's diagonal.
SAMPLES_A_CELL = 1.5
LEAST_SAMPLES, MOST_SAMPLES = 32, 1000
PROFILES_AT_ONCE = 500  # bounds the memory, and gives Cancel its turn


@dataclass(frozen=True)
class Site:
    """Metres. `obstacles` are WKB in the network's CRS, and `terrain` is in its height unit."""

    longest: float = 500.0
    setup_cost: float = 10.0
    sight_cost: float = 1.0
    directions: bool = True
    distances: bool = True
    obstacles: Sequence[bytes] = ()
    terrain: Raster | None = None
    eye_height: float = 1.6


class VisiblePairs(NamedTuple):
    """Pairs of points (2, pair) that see each other, and their lengths."""

    pairs: np.ndarray
    lengths: np.ndarray


def possible_pairs(network: Network, settings: Settings, site: Site) -> VisiblePairs:
    positions = frame_for(network, settings).to_positions(network.points.coordinates)
    pairs = np.array(np.triu_indices(len(positions), 1))
    lengths = np.hypot(*(positions[pairs[0], :2] - positions[pairs[1], :2]).T)
    clear = (lengths > SHORTEST_SIGHT) & (lengths <= site.longest)
    if site.obstacles:
        clear[clear] = _past_obstacles(network.points.coordinates[pairs[:, clear], :2], site.obstacles)
    if site.terrain is not None:
        clear[clear] = _over_terrain(
            network, pairs[:, clear], lengths[clear], site.terrain, site.eye_height, settings.refraction
        )
    return VisiblePairs(pairs[:, clear], lengths[clear])


def _past_obstacles(ends: np.ndarray, obstacles: Sequence[bytes]) -> list[bool]:
    try:
        from shapely import geometry, ops, prepared, wkb
    except ImportError:
        text = tr(
            "Obstacles need the Python package shapely. Install it (Debian and Ubuntu: apt install python3-shapely; elsewhere: pip install shapely in QGIS's Python), or leave the obstacles out."
        )
        raise TrigpointError(text) from None
    shapes = [wkb.loads(each) for each in obstacles]
    repaired = [shape if shape.is_valid else shape.buffer(0) for shape in shapes]
    blocked = prepared.prep(ops.unary_union(repaired))
    inset = (ends[1] - ends[0]) * INSET
    return [
        not blocked.intersects(geometry.LineString(line))
        for line in zip((ends[0] + inset).tolist(), (ends[1] - inset).tolist())
    ]


def _over_terrain(
    network: Network, pairs: np.ndarray, lengths: np.ndarray, terrain: Raster, eye: float, refraction: float
) -> np.ndarray:
    """Whether the sight of each pair stays above the ground."""
    places = network.points.coordinates[:, :2]
    eyes = _ground_heights(network, terrain) + eye
    samples = int(np.clip(SAMPLES_A_CELL * max(terrain.values.shape), LEAST_SAMPLES, MOST_SAMPLES))
    share = np.linspace(0, 1, samples)[1:-1]  # of the way from one end to the other
    clear = np.ones(len(lengths), bool)
    for first in range(0, len(lengths), PROFILES_AT_ONCE):
        checkpoint()
        batch = slice(first, first + PROFILES_AT_ONCE)
        start, end = pairs[:, batch, None]
        on_the_way = places[start] + share[:, None] * (places[end] - places[start])
        profile = _sample(terrain, on_the_way.reshape(-1, 2), network).reshape(-1, len(share))
        # At a and b from the two ends, curvature less refraction lifts the ground by (1 − k)·a·b / 2R.
        bulge = (1 - refraction) * lengths[batch, None] ** 2 * share * (1 - share) / (2 * EARTH_RADIUS)
        line_of_sight = eyes[start] + share * (eyes[end] - eyes[start])
        clear[batch] = (profile + bulge < line_of_sight).all(axis=1)
    return clear


def _sample(terrain: Raster, places: np.ndarray, network: Network) -> np.ndarray:
    """The terrain's heights in metres."""
    return terrain.sample(places, network.crs) * metres_in(network.units.height)


def _ground_heights(network: Network, terrain: Raster) -> np.ndarray:
    """In metres: the terrain's, or a point's own where that is higher, as on a roof."""
    coordinates = network.points.coordinates
    ground = _sample(terrain, coordinates[:, :2], network)
    uncovered = network.names(np.isnan(ground) & network.points.given[:, 0])
    if uncovered:
        raise TrigpointError(
            tr(
                "The terrain {name} has no height at {names}. Use a raster that covers all points.",
                name=terrain.name,
                names=listing(uncovered),
            )
        )
    return np.fmax(ground, coordinates[:, 2] * metres_in(network.units.height))
