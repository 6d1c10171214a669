"""Points that lie at one place, and the sights between them."""

from __future__ import annotations

import numpy as np

from ..errors import Finding
from ..language import listing, tr
from ..network.model import HEADINGS, LEVEL_LENGTH, PLUMB, VERTICALS, Kind, Network, Observations

NO_LENGTH = 1e-6  # metres: a shorter sight has no direction, so its equation cannot be formed
SAME_PLACE = 1e-3  # metres: two marks cannot lie closer together
STRIPS_A_METRE = 100  # points are sorted by north within strips of a centimetre, which puts twins side by side


def coincident_rows(observations: Observations, positions: np.ndarray) -> np.ndarray:
    """Sights that have no direction, because both ends are at one place."""
    station, target, backsight = positions[observations.ends]
    on_target = np.hypot(*(target - station)[:, :2].T) < NO_LENGTH
    on_backsight = observations.are(Kind.ANGLE) & (np.hypot(*(backsight - station)[:, :2].T) < NO_LENGTH)
    rise = target[:, 2] + observations.target_height - station[:, 2] - observations.instrument_height
    horizontal = observations.are(*LEVEL_LENGTH, *HEADINGS)
    sloping_without_rise = observations.are(Kind.SLOPE_DISTANCE, *VERTICALS) & (np.abs(rise) < NO_LENGTH)
    return (on_target | on_backsight) & (horizontal | sloping_without_rise)


def explain_coincident_rows(network: Network, rows: list[int]) -> Finding:
    text = tr(
        "These sights join points that coincide, and are not used: {names}. Correct the coordinates or the ids, or give the heights of marks above each other.",
        names=listing([network.describe(row) for row in rows]),
    )
    points = network.names(np.unique(network.observations.ends[:, rows]))
    return Finding("zero_length_sight", text, points, tuple(rows))


def coincident_points(network: Network, positions: np.ndarray) -> list[Finding]:
    """Different ids within a millimetre of each other."""
    placed = np.flatnonzero(np.isfinite(positions[:, 0]))
    strip = np.round(positions[placed, 0] * STRIPS_A_METRE)
    order = placed[np.lexsort((positions[placed, 1], strip))]
    # A height that is missing compares as false, so it keeps no points apart.
    apart = (np.abs(np.diff(positions[order], axis=0)) >= SAME_PLACE).any(axis=1)
    plumbed = network.observations.ends[:2, network.observations.are(*PLUMB)]
    is_plumbed = np.isin(order, plumbed)
    apart |= is_plumbed[1:] & is_plumbed[:-1]  # marks above each other need no heights to be two
    pairs = [network.names(np.sort(order[place : place + 2])) for place in np.flatnonzero(~apart)]
    if not pairs:
        return []
    text = tr(
        "These points coincide: {names}. If a pair is one point, give it one id.",
        names=listing([" = ".join(pair) for pair in pairs]),
    )
    return [Finding("coincident_points", text, tuple(name for pair in pairs for name in pair))]
