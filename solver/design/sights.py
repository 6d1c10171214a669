"""The sights that a plan may choose from: short enough, and clear of obstacles and terrain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import TrigpointError
from ..geometry.frames import frame_for
from ..geometry.raster import Raster
from ..language import listing, mark, tr
from ..network.model import Network
from ..network.settings import Settings
from ..network.units import metres_in
from ..progress import checkpoint

# What a sight measures: directions, distances.
MEASURING = {
    mark("Direction and distance"): (True, True),
    mark("Distance"): (False, True),
    mark("Direction"): (True, False),
}
EARTH_RADIUS = 6_371_000.0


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


def possible_pairs(network: Network, settings: Settings, site: Site) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of points (2, pair) that see each other, and their lengths."""
    positions = frame_for(network, settings).to_positions(network.points.coordinates)
    pairs = np.array(np.triu_indices(len(positions), 1))
    lengths = np.hypot(*(positions[pairs[0], :2] - positions[pairs[1], :2]).T)
    clear = (lengths > 1e-3) & (lengths <= site.longest)
    if site.obstacles:
        clear[clear] = _past_obstacles(network.points.coordinates[pairs[:, clear], :2], site.obstacles)
    if site.terrain is not None:
        clear[clear] = _over_terrain(
            network, pairs[:, clear], lengths[clear], site.terrain, site.eye_height, settings.refraction
        )
    return pairs[:, clear], lengths[clear]


def _past_obstacles(ends: np.ndarray, obstacles: Sequence[bytes]) -> list[bool]:
    try:
        from shapely import geometry, ops, prepared, wkb
    except ImportError:
        text = tr(
            "Obstacles need the Python package shapely. Install it (Debian and Ubuntu: apt install python3-shapely; elsewhere: pip install shapely in QGIS's Python), or leave the obstacles out."
        )
        raise TrigpointError(text) from None
    shapes = [wkb.loads(each) for each in obstacles]
    blocked = prepared.prep(ops.unary_union([shape if shape.is_valid else shape.buffer(0) for shape in shapes]))
    # A point on a wall may still be sighted from outside, so the sight stops just short of its ends.
    inset = (ends[1] - ends[0]) * 1e-7
    return [
        not blocked.intersects(geometry.LineString(line))
        for line in zip((ends[0] + inset).tolist(), (ends[1] - inset).tolist())
    ]


def _over_terrain(
    network: Network, pairs: np.ndarray, lengths: np.ndarray, terrain: Raster, eye: float, refraction: float
) -> np.ndarray:
    places, unit = network.points.coordinates[:, :2], metres_in(network.units.height)
    ground = terrain.sample(places, network.crs) * unit
    if names := network.names(np.isnan(ground) & network.points.given[:, 0]):
        raise TrigpointError(
            tr(
                "The terrain {name} has no height at {names}. Use a raster that covers all points.",
                name=terrain.name,
                names=listing(names),
            )
        )
    eyes = np.fmax(ground, network.points.coordinates[:, 2] * unit) + eye
    share = np.linspace(0, 1, int(np.clip(1.5 * max(terrain.values.shape), 32, 1000)))[1:-1]
    clear = np.ones(len(lengths), bool)
    for first in range(0, len(lengths), 500):
        checkpoint()
        batch = slice(first, first + 500)
        start, end = pairs[:, batch, None]
        profile = (
            terrain.sample(
                (places[start] + share[:, None] * (places[end] - places[start])).reshape(-1, 2), network.crs
            ).reshape(-1, len(share))
            * unit
        )
        bulge = (1 - refraction) * lengths[batch, None] ** 2 * share * (1 - share) / (2 * EARTH_RADIUS)
        clear[batch] = (profile + bulge < eyes[start] + share * (eyes[end] - eyes[start])).all(axis=1)
    return clear
