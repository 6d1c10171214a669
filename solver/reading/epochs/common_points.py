"""Epochs that were read one by one, brought onto one list of points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import Finding, TrigpointError
from ...language import tr
from ...network.epochs import Epoch
from ...network.model import Network, Points, Role


def on_common_points(epochs: Sequence[Epoch], listed: Network | None = None) -> list[Epoch]:
    """The `listed` points come first. What one source leaves open about a point, the next may say."""
    networks = [*([] if listed is None else [listed]), *(epoch.network for epoch in epochs)]
    _require_one_frame(epochs, listed)
    number_of: dict[str, int] = {}
    numbers = [
        np.array([number_of.setdefault(name, len(number_of)) for name in each.points.ids], np.int64)
        for each in networks
    ]
    points = _merged(Points.join([each.points for each in networks]), np.concatenate(numbers), listed)
    own_numbers = numbers[len(networks) - len(epochs) :]
    return [replace(epoch, network=_renumbered(epoch.network, points, own)) for epoch, own in zip(epochs, own_numbers)]


def _merged(stated: Points, numbers: np.ndarray, listed: Network | None) -> Points:
    """`numbers` gives the point that each of the `stated` is."""
    points = stated.take(np.unique(numbers, return_index=True)[1])

    def fill(column: np.ndarray, values: np.ndarray, says: np.ndarray) -> None:
        known, first = np.unique(numbers[says], return_index=True)
        column[known] = values[says][first]

    fill(points.coordinates[:, :2], stated.coordinates[:, :2], stated.given[:, 0])
    fill(points.coordinates[:, 2], stated.coordinates[:, 2], stated.given[:, 1])
    fill(points.geoid_height, stated.geoid_height, np.isfinite(stated.geoid_height))
    fill(points.description, stated.description, stated.description != "")
    # A stored station is held only to give its own book a datum, and is no reference point.
    has_role = (stated.role != Role.NEW) & ~stated.stored
    if listed is not None and has_role[: len(listed.points)].any():
        has_role[len(listed.points) :] = False
    points.role[:] = Role.NEW
    for dimension in range(2):
        fill(points.role[:, dimension], stated.role[:, dimension], has_role[:, dimension])
    return replace(points, sd=np.full_like(points.sd, np.nan), stored=np.zeros_like(points.stored))


def _renumbered(network: Network, points: Points, numbers: np.ndarray) -> Network:
    with_none = np.append(numbers, -1)
    ends = {end: with_none[getattr(network.observations, end)] for end in ("station", "target", "backsight")}
    return replace(network.with_observations(**ends), points=points)


def _require_one_frame(epochs: Sequence[Epoch], listed: Network | None) -> None:
    first = epochs[0].network
    others = [(epoch.name, epoch.network) for epoch in epochs[1:]]
    if listed is not None:
        others.append((listed.point_source, listed))
    for name, other in others:
        differs = (other.metres != first.metres)[1:] & first.points.given.any(axis=0) & other.points.given.any(axis=0)
        if other.crs != first.crs or differs.any():
            text = tr(
                "{name} has its coordinates in another CRS or unit than {first}. "
                "Choose one for all (--crs, --coordinate-unit, --height-unit)."
            )
            raise TrigpointError(Finding("crs_unit", text.format(name=name, first=epochs[0].name)))
