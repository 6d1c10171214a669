"""Which frame a network is adjusted in."""

from __future__ import annotations

import numpy as np

from ..errors import Finding, TrigpointError
from ..language import listing, tr
from ..network.model import Network
from ..network.settings import Settings
from .ellipsoid import EllipsoidFrame
from .plane import PlaneFrame
from .projection import Projection, projection_of


def frame_for(network: Network, settings: Settings) -> PlaneFrame:
    if not network.crs:
        return PlaneFrame(network.metres)
    projection = projection_of(network.crs)
    if settings.frame == "plane" and projection.geographic:
        text = tr(
            "{crs} is geographic, so it has no grid for the values to be on. Choose ground values, or reproject the points.",
            crs=projection.name,
        )
        raise TrigpointError(text)
    placed = np.flatnonzero(network.points.given[:, 0])
    if settings.frame == "plane" or not projection.on_earth or not len(placed):
        return PlaneFrame(network.metres, projection.axes)
    _require_on_earth(network, projection, placed)
    return EllipsoidFrame(projection, network, settings)


def _require_on_earth(network: Network, projection: Projection, placed: np.ndarray) -> None:
    latitude = projection.to_geodetic(network.points.coordinates[placed, :2])[:, 1]
    on_earth = np.abs(latitude) <= np.pi / 2  # false for NaN too
    lost = network.names(placed[~on_earth])
    if lost:
        text = tr(
            "In {crs} these points lie nowhere on earth: {names}. Check the CRS, and whether east and north are swapped; local coordinates need no CRS.",
            crs=projection.name,
            names=listing(lost),
        )
        raise TrigpointError(Finding("outside_crs", text, lost))
