"""Whether the fields X and Y are east and north, or north and east."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...adjustment.start.values import misfit_shares, start_values
from ...errors import TrigpointError
from ...geometry.plane import PlaneFrame
from ...geometry.projection import projection_of
from ...language import tr
from ...network.model import HEADINGS, Kind, Network, Use
from ...network.settings import Settings
from .table import Table

CLEARLY_WORSE, LEAST_MISFIT = 2.0, 0.05  # a factor and a margin on the summed misfits, which are shares of their sights
WORST_MISFIT = 0.5  # more than this tells no more, and one blunder must not decide


def settle_axes(network: Network, lettered: np.ndarray, table: Table, settings: Settings) -> Network:
    """X is east in a GIS, and north in much of Europe. `lettered` marks the points that came with X and Y."""
    coordinates = network.points.coordinates
    swapped = network.with_points(coordinates=np.where(lettered[:, None], coordinates[:, [1, 0, 2]], coordinates))
    if settings.xy_order:
        return swapped if settings.xy_order == "ne" else network
    choices = (network, swapped)
    fits = [False, False]
    if network.crs and (projection := projection_of(network.crs)).on_earth:
        fits = [
            projection.covers(each.points.coordinates[each.points.given[:, 0], :2]).mean() > 0.5 for each in choices
        ]
    reason = tr("only so do the points lie in the area of the CRS")
    if fits[0] == fits[1] and not network.units.geographic:
        first, second = (_misfit(each, settings) for each in choices)
        fits = [second > CLEARLY_WORSE * first + LEAST_MISFIT, first > CLEARLY_WORSE * second + LEAST_MISFIT]
        reason = tr("only so do the measured angles fit")
    if fits[0] == fits[1]:
        text = tr(
            "neither the CRS nor the observations show whether the first coordinate (X) is east or north. "
            "Name the fields east and north, or choose the order (--xy-order en or ne)."
        )
        raise TrigpointError(table.fault(None, text, "xy_order"))
    if fits[0]:
        chosen, text = network, tr("X, the first coordinate, is read as east and Y as north: {reason}.")
    else:
        chosen, text = swapped, tr("X, the first coordinate, is read as north and Y as east: {reason}.")
    return replace(chosen, notes=(*network.notes, table.fault(None, text.format(reason=reason), "reading")))


def _misfit(network: Network, settings: Settings) -> float:
    observations = network.observations
    if not observations.are(*HEADINGS, Kind.DX).any():
        return 0.0
    measured = (observations.use != Use.NO) & np.isfinite(observations.value) & ~observations.fallback
    network = network.keeping(np.flatnonzero(measured))
    frame = PlaneFrame(network.metres)
    # All given points count as control here: it is their handedness that is in question.
    held = network.with_points(role=np.ones_like(network.points.role))
    shares = misfit_shares(network.observations, start_values(held, frame, settings).positions, frame, settings, 0.0)
    return float(np.minimum(shares, WORST_MISFIT).sum())
