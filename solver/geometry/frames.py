"""Which frame a network is adjusted in."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import Finding, TrigpointError
from ..language import listing, tr
from ..network.model import VECTOR, Kind, Network, Surface, Use
from ..network.settings import Settings
from .ellipsoid import EllipsoidFrame
from .equations import NEEDS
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
    network = network.with_points(coordinates=network.known_coordinates())
    placed = np.flatnonzero(network.points.given[:, 0])
    if settings.frame == "plane" or not projection.on_earth:
        return PlaneFrame(network.metres, projection.axes)
    if not len(placed):
        _require_no_place_needed(network, projection)
        return PlaneFrame(network.metres, projection.axes)
    _require_on_earth(network, projection, placed)
    return EllipsoidFrame(projection, network, settings)


def with_geoid(network: Network, settings: Settings, grid: Surface | None = None) -> Network:
    """With that geoid grid, and with a height for each point that has only an ellipsoidal one."""
    if grid is not None:
        network = replace(network, geoid=grid)
    points = network.points
    lacking = np.isnan(points.coordinates[:, 2]) & np.isfinite(points.ellipsoidal_height)
    observed = network.observations.are(Kind.ELLIPSOIDAL_HEIGHT) & (network.observations.use != Use.NO)
    if not lacking.any() and not observed.any():
        return network
    frame = frame_for(network, settings)
    geoid_heights = frame.geoid_heights(frame.to_positions(network.known_coordinates()))
    # A point that is placed by its sights gets its geoid height on the way.
    is_sighted = np.zeros(len(points), bool)
    is_sighted[network.observations.ends[:, NEEDS[network.observations.kind, 0]]] = True
    needed = lacking.copy()
    needed[network.observations.station[observed & ~is_sighted[network.observations.station]]] = True
    if names := network.names(needed & np.isnan(geoid_heights)):
        text = tr(
            "These points have an ellipsoidal height but no position, so the geoid grid cannot give their height: {names}. "
            "Give them rough coordinates, or a geoid_height.",
            names=listing(names),
        )
        raise TrigpointError(Finding("outside_geoid", text, names))
    coordinates = points.coordinates.copy()
    coordinates[lacking, 2] = (points.ellipsoidal_height - geoid_heights / network.metres[2])[lacking]
    return network.with_points(coordinates=coordinates)


def _require_no_place_needed(network: Network, projection: Projection) -> None:
    """Vectors are on the earth's axes, so without a place on earth they say nothing of east, north and up."""
    rows = network.observations
    if (rows.are(*VECTOR) & (rows.use != Use.NO)).any():
        text = tr(
            "No point has a position in {crs}, so the vectors cannot be turned into east, north and up. "
            "Give one point its coordinates; those that a receiver shows will do.",
            crs=projection.name,
        )
        raise TrigpointError(Finding("no_position", text))


def unused_crs(network: Network, settings: Settings, frame: PlaneFrame) -> list[Finding]:
    """A warning where ground values could not be reduced to the CRS, since nothing says where in it they lie."""
    if not network.crs or settings.frame == "plane" or isinstance(frame, EllipsoidFrame):
        return []
    projection = projection_of(network.crs)
    if not projection.on_earth or not NEEDS[network.observations.kind, 0].any():
        return []
    text = tr(
        "No point has a position in {crs}, so the network is adjusted in a local plane, and its coordinates are not in that CRS. "
        "Give one point its coordinates, or leave the CRS out.",
        crs=projection.name,
    )
    return [Finding("no_position", text)]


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
