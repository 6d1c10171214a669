"""Which rows join points on one plumb line, and which of those say nothing there.

A zenith angle of 0 or 200 gon has no derivative, and its circle reading no meaning. What the sight does say is that
the target lies on the plumb line.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import pair_keys
from .instrument import setting_for_each
from .model import HEADINGS, PLUMB, Kind, Observations, Use
from .settings import Settings
from .units import ARC_SECOND

VERTICAL = 5.0  # standard deviations: a sight that is nearer the vertical may lean to any side
STEEP = 0.01  # radians from the vertical, and
SHORT = 0.05  # metres: a zenith angle or a distance beyond these contradicts the plumb line, and stays to show it


class PlumbSights(NamedTuple):
    """Masks of rows. `joining` put their ends on one plumb line; the others are not adjusted as they stand."""

    joining: np.ndarray
    zeniths: np.ndarray
    meaningless: np.ndarray


def zenith_sd(rows: Observations, settings: Settings) -> np.ndarray:
    return np.where(np.isnan(rows.sd), setting_for_each(rows, settings, "zenith_seconds") * ARC_SECOND, rows.sd)


def plumb_sights(rows: Observations, settings: Settings) -> PlumbSights:
    rows = rows.in_plain_types()
    in_use = rows.use != Use.NO
    is_zenith = in_use & (rows.kind == Kind.ZENITH)
    lean = np.abs(np.sin(np.where(is_zenith, rows.value, np.pi / 2)))
    steep = lean <= STEEP
    if steep.any():
        steep &= _outvote_the_rest(rows, steep, in_use & ((is_zenith & (lean > STEEP)) | _are_long(rows)))
    joining = in_use & rows.are(*PLUMB)
    joining[steep] = _are_vertical(rows.take(np.flatnonzero(steep)), settings)
    if not joining.any():
        return PlumbSights(joining, joining, joining)
    station, target, backsight = rows.ends
    lines = line_keys(station, target)[joining | rows.derived]
    on_line = np.isin(line_keys(station, target), lines)
    turned_from_line = np.isin(line_keys(station, backsight), lines)
    is_heading = rows.are(*HEADINGS)
    is_short = (rows.kind == Kind.DISTANCE) & ~_are_long(rows)  # a planned one too
    meaningless = in_use & (((is_heading | is_short) & on_line) | turned_from_line)
    return PlumbSights(joining, steep & on_line, meaningless)


def _are_long(rows: Observations) -> np.ndarray:
    return (rows.kind == Kind.DISTANCE) & (rows.value > SHORT)


def _outvote_the_rest(rows: Observations, steep: np.ndarray, contradicting: np.ndarray) -> np.ndarray:
    """Whether the steep zenith angles on each row's line are the majority. If not, they are tested like any other."""
    _, line = np.unique(line_keys(rows.station, rows.target), return_inverse=True)
    return (np.bincount(line, steep) > np.bincount(line, contradicting))[line]


def _are_vertical(zeniths: Observations, settings: Settings) -> np.ndarray:
    """Rounds to one mark are judged together, since many can show a lean that each leaves in doubt."""
    leans = np.abs(np.sin(zeniths.value)) / zenith_sd(zeniths, settings)
    _, line = np.unique(line_keys(zeniths.station, zeniths.target), return_inverse=True)
    further = np.bincount(line) - 1
    # On the plumb line, each further round adds a square with the mean 2 and the sd 2.
    allowed = VERTICAL**2 + 2 * further + 2 * VERTICAL * np.sqrt(further)
    return (leans <= VERTICAL) & (np.bincount(line, np.minimum(leans, VERTICAL) ** 2) <= allowed)[line]


def line_keys(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return pair_keys(np.minimum(one, other), np.maximum(one, other))
