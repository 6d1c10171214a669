"""The positions of a plan. They are as drawn, and heights that are not given are estimated."""

from __future__ import annotations

import numpy as np

from ...errors import Finding
from ...geometry.ellipsoid import EllipsoidFrame
from ...geometry.equations import NEEDS
from ...geometry.plane import PlaneFrame
from ...language import listing, tr
from ...network.model import Network, Observations
from ...network.settings import Settings
from ..model import HEIGHT, needed_dimensions
from .heights import carry_heights, seed_heights
from .links import PairValues, Sights, both_ways
from .values import Start


def planned_start(network: Network, frame: PlaneFrame, settings: Settings) -> Start:
    """A missing height comes from measured values, else from the terrain, else from the point's neighbours."""
    rows, coordinates = network.observations, network.known_coordinates()
    positions = frame.to_positions(coordinates)
    heights = positions[:, 2]
    lacking = needed_dimensions(rows, len(positions))[:, HEIGHT] & np.isnan(heights)
    if not lacking.any():
        return Start(positions)

    rises = Sights(rows, positions, frame, settings).rises
    carry_heights(rises, heights)
    from_values = lacking & np.isfinite(heights)

    on_terrain = lacking & np.isnan(heights) & np.isfinite(coordinates[:, 0])
    if network.terrain is not None:
        heights[on_terrain] = network.terrain.sample(coordinates[on_terrain, :2], network.crs) * network.metres[2]
    on_terrain &= np.isfinite(heights)

    level = _level_sights(rows)
    usual = frame.project_height if isinstance(frame, EllipsoidFrame) else 0.0
    seed_heights(level, heights, np.full(len(heights), np.nan), usual)
    carry_heights(level, heights)
    sources = {
        tr("from the measured values for {names}"): from_values,
        tr("from the terrain for {names}"): on_terrain,
        tr("as level with their neighbours for {names}"): lacking & ~from_values & ~on_terrain,
    }
    return Start(positions, _findings(network, sources))


def _level_sights(rows: Observations) -> PairValues:
    station, target = rows.ends[:2, NEEDS[rows.kind, HEIGHT] & (rows.target >= 0)]
    no_rise = np.zeros(len(station))
    return both_ways(station, target, no_rise, no_rise)


def _findings(network: Network, sources: dict[str, np.ndarray]) -> tuple[Finding, ...]:
    """The precision of levelling does not depend on the heights, so only sights in space are spoken of."""
    rows = network.observations
    matters = np.zeros(len(network.points), bool)
    matters[rows.ends[:, NEEDS[rows.kind].all(axis=1)]] = True
    named = {text: network.names(points & matters) for text, points in sources.items()}
    parts = [text.format(names=listing(names)) for text, names in named.items() if names]
    if not parts:
        return ()
    text = tr("The plan gives no heights for some points, so they are taken {sources}.", sources="; ".join(parts))
    return (Finding("planned_heights", text, tuple(name for names in named.values() for name in names)),)
