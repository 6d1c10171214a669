"""A plumb sight is adjusted as a plumb line, with the precision that its zenith angle has at the target."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import Finding
from ..geometry.frames import frame_for
from ..language import listing, tr
from ..network.instrument import setting_for_each
from ..network.model import PLUMB, Kind, Network, Observations, Use
from ..network.plumb_sights import VERTICAL, line_keys, plumb_sights, zenith_sd
from ..network.settings import Settings
from .leverage import sight_lengths
from .start.values import start_values


def with_plumb_lines(network: Network, settings: Settings, positions: np.ndarray | None = None) -> Network:
    """Append two rows for each line of plumb sights, where that has not been done. A plan comes with its `positions`."""
    rows = network.observations.as_zenith_angles()
    if rows.derived.any() or not rows.are(Kind.ZENITH).any():
        return network
    rows = _with_zeniths(rows, positions)
    chosen = np.flatnonzero(plumb_sights(rows, settings).zeniths)
    if not len(chosen):
        return network
    if positions is None:
        in_use = network.keeping(np.flatnonzero(rows.use != Use.NO))
        positions = start_values(in_use, frame_for(network, settings), settings).positions
    keys = line_keys(rows.station, rows.target)[chosen]
    _, first, line = np.unique(keys, return_index=True, return_inverse=True)
    sights, angle_sd = rows.take(chosen[first]), _sd_of_lines(rows.take(chosen), line, settings)
    sd = np.hypot(angle_sd * sight_lengths(sights, positions), np.sqrt(2) * _centring(sights, settings))
    count = len(sights)
    plumb = replace(sights, value=np.zeros(count), sd=sd, derived=np.ones(count, bool))
    both_ways = [replace(plumb, kind=np.full(count, kind, np.int8)) for kind in PLUMB]
    return replace(network, observations=Observations.join([network.observations, *both_ways]))


def _sd_of_lines(zeniths: Observations, line: np.ndarray, settings: Settings) -> np.ndarray:
    """The target lies on a small ring about the plumb line, and half the ring's squared radius falls to each axis.

    More rounds make the ring better known, but no smaller.
    """
    sd = zenith_sd(zeniths, settings)
    lean = np.minimum(np.abs(np.sin(zeniths.value)), VERTICAL * sd)
    return np.sqrt((1 + np.bincount(line, (lean / sd) ** 2) / 2) / np.bincount(line, sd**-2.0))


def _centring(sights: Observations, settings: Settings) -> np.ndarray:
    """Metres at each end. A row's own sd includes it already."""
    return np.isnan(sights.sd) * setting_for_each(sights, settings, "centring_mm") / 1000


def _with_zeniths(rows: Observations, positions: np.ndarray | None) -> Observations:
    """Zenith angles without a value get that of the positions."""
    blank = (rows.kind == Kind.ZENITH) & np.isnan(rows.value)
    if positions is None or not blank.any():
        return rows
    station, target = positions[rows.ends[:2]]
    east, north, up = (target - station).T
    zeniths = np.arctan2(np.hypot(east, north), up + rows.target_height - rows.instrument_height)
    return replace(rows, value=np.where(blank, zeniths, rows.value))


def idle_rows(network: Network, settings: Settings, positions: np.ndarray) -> np.ndarray:
    """The rows that plumb lines stand for, or make meaningless."""
    rows = network.observations.as_zenith_angles()
    if not rows.are(*PLUMB).any():
        return np.zeros(len(rows), bool)
    sights = plumb_sights(_with_zeniths(rows, positions), settings)
    return sights.zeniths | sights.meaningless


def reversed_sights(network: Network, settings: Settings, positions: np.ndarray) -> list[Finding]:
    """A plumb line has no up and down, so it leaves a zenith angle that is 200 gon off untested."""
    rows = network.observations.as_zenith_angles()
    if not rows.derived.any():
        return []
    rise = positions[rows.target, 2] + rows.target_height - positions[rows.station, 2] - rows.instrument_height
    wrong = np.flatnonzero(plumb_sights(rows, settings).zeniths & (rise * np.cos(rows.value) < 0)).tolist()
    if not wrong:
        return []
    text = tr(
        "These plumb sights point up to a target that lies below, or down to one above: {names}. Check the zenith angle and the ids.",
        names=listing([network.describe(row) for row in wrong]),
    )
    return [Finding("plumb_reversed", text, network.names(np.unique(rows.ends[:, wrong])), tuple(wrong))]


def explain_idle_rows(network: Network, rows: list[int]) -> Finding:
    text = tr(
        "These sights run along a plumb line, where they have no direction: {names}. The plumb line is adjusted in their place.",
        names=listing(list(dict.fromkeys(map(network.describe, rows)))),
    )
    return Finding("plumb_sight", text, observations=tuple(rows))
