"""Standard deviations from the instrument's precision, for rows that state none."""

from __future__ import annotations

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from .model import LENGTH, VECTOR, Kind, Observations
from .settings import Settings
from .units import ARC_SECOND


def standard_deviations(observations: Observations, positions: np.ndarray, settings: Settings) -> np.ndarray:
    """The rows' own values, completed from `settings`. `positions` are in metres and give the sight lengths."""
    missing = np.flatnonzero(np.isnan(observations.sd))
    if not len(missing):
        return observations.sd
    rows = observations.take(missing)
    station, target, backsight = np.where(np.isnan(positions), [np.nan, np.nan, 0], positions)[rows.ends]
    fore, back = (np.maximum(np.hypot(*(end - station)[:, :2].T), 1e-3) for end in (target, backsight))
    slope = np.linalg.norm(target - station, axis=1)
    measured = np.where(np.isfinite(rows.value), rows.value, np.where(rows.are(Kind.DISTANCE), fore, slope))
    centring, pointing = (settings.centring_mm / 1000) ** 2, (settings.direction_seconds * ARC_SECOND) ** 2
    across = np.hypot(*(target - backsight)[:, :2].T) / (fore * back)
    line = np.where(np.isfinite(rows.line_length), rows.line_length, np.where(fore > 1e-3, fore, 1000.0))
    variance = np.select(
        [
            rows.are(*LENGTH),
            rows.are(Kind.ANGLE),
            rows.are(Kind.ZENITH),
            rows.are(Kind.HEIGHT_DIFFERENCE),
            rows.are(*VECTOR),
        ],
        [
            (settings.distance_mm / 1000 + settings.distance_ppm * 1e-6 * measured) ** 2 + 2 * centring,
            2 * pointing + centring * (fore**-2 + back**-2 + across**2),
            (settings.zenith_seconds * ARC_SECOND) ** 2,
            (settings.levelling_mm / 1000) ** 2 * line / 1000,
            (settings.gnss_mm / 1000 + settings.gnss_ppm * 1e-6 * slope) ** 2 + 2 * centring,
        ],
        pointing + 2 * centring / fore**2,
    )
    if (variance == 0).any():
        raise TrigpointError(
            tr("The instrument's distance precision is zero. Give it in mm or ppm, or give each row an sd.")
        )
    sd = observations.sd.copy()
    sd[missing] = np.sqrt(variance)
    return sd
