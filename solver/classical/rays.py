"""Picking from a network the rays that determine one new point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..adjustment.model import needed_dimensions
from ..arrays import pair_keys
from ..errors import Finding, TrigpointError
from ..language import listing, tr
from ..network.model import HEADINGS, Kind, Network, Observations, Role, Use


def _are_rays(rows: Observations) -> np.ndarray:
    return rows.are(*HEADINGS) & (rows.use != Use.NO)


def _fixed(network: Network) -> np.ndarray:
    return (network.points.role[:, 0] == Role.FIXED) & network.points.given[:, 0]


def new_point(network: Network, name: str) -> int:
    """The point of that name. Without a name, the only point that rays reach and that is not fixed."""
    rows, fixed = network.observations, _fixed(network)
    if name:
        choices = np.flatnonzero(network.points.ids == name)
    else:
        reached = needed_dimensions(rows.take(_are_rays(rows)), len(fixed))[:, 0]
        choices = np.flatnonzero(reached & ~fixed)
    if len(choices) != 1:
        text = tr(
            "This tool computes one new point from directions, angles or bearings to and from fixed points. Name one such point: {names}.",
            names=listing(network.names(~fixed)),
        )
        raise TrigpointError(Finding("scope", text))
    return int(choices[0])


def with_rays_of(network: Network, point: int) -> Network:
    """Only the rays at and towards the point, with the sights between fixed points that orient their sets."""
    rows = network.observations
    at_point = rows.ends == point
    usable = _are_rays(rows) & (_fixed(network)[rows.ends] | at_point).all(axis=0)
    own = usable & at_point.any(axis=0)
    in_set = rows.kind == Kind.DIRECTION
    sets = pair_keys(rows.station, rows.set)
    orienting = usable & in_set & np.isin(sets, sets[own & in_set])
    chosen = own | orienting
    if (rows.use[chosen] == Use.HOLD).any() or chosen[network.correlations.pairs].any():
        text = tr("This tool takes no held or correlated observations. Use the general adjustment.")
        raise TrigpointError(Finding("scope", text))
    notes = []
    passed_over = int(((rows.use != Use.NO) & ~chosen).sum())
    if passed_over:
        text = tr(
            "{count} observations are not rays between this point and fixed points, and are not used here.",
            count=passed_over,
        )
        notes.append(Finding("scope", text))
    role = network.points.role.copy()
    role[point] = Role.NEW
    return replace(network.keeping(np.flatnonzero(chosen)), notes=tuple(notes)).with_points(role=role)
