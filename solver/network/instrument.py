"""Standard deviations from the instrument's precision, for rows that state none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from .model import LENGTH, LEVEL_LENGTH, PLUMB, VECTOR, VERTICALS, Kind, Observations
from .settings import Settings
from .units import ARC_SECOND

SHORTEST_SIGHT = 1e-3  # metres; keeps the share of centring finite where two points coincide
STEEP = 0.5  # the sine of the steepest zenith angle for which the stated precision of a direction is taken to hold
UNKNOWN_LINE = 1000.0  # metres; a levelling line of unknown length gets the precision stated for a kilometre


class _Lengths(NamedTuple):
    """Metres, for each row. The first three are horizontal."""

    foresight: np.ndarray
    backsight: np.ndarray
    between_targets: np.ndarray
    slope: np.ndarray
    steepness: np.ndarray  # the factor on the pointing error of the foresight, and of the backsight
    back_steepness: np.ndarray
    rise: np.ndarray  # from the instrument to the target


def standard_deviations(observations: Observations, positions: np.ndarray, settings: Settings) -> np.ndarray:
    """The rows' own values, completed from `settings`, and scaled. `positions` are in metres and give the sight lengths."""
    sd = _unscaled(observations, positions, settings)
    return sd if (observations.variance_scale == 1).all() else sd * np.sqrt(observations.variance_scale)


def _unscaled(observations: Observations, positions: np.ndarray, settings: Settings) -> np.ndarray:
    missing = np.flatnonzero(np.isnan(observations.sd))
    if not len(missing):
        return observations.sd
    rows = observations.take(missing)
    variance = _variances(rows, positions, settings)
    for instrument in set(rows.instrument[rows.has_instrument]):
        chosen = np.flatnonzero([each == instrument for each in rows.instrument])
        variance[chosen] = _variances(rows.take(chosen), positions, replace(settings, **dict(instrument.precision)))
    if (variance == 0).any():
        raise TrigpointError(
            tr("The instrument's distance precision is zero. Give it in mm or ppm, or give each row an sd.")
        )
    sd = observations.sd.copy()
    sd[missing] = np.sqrt(variance)
    return sd


def setting_for_each(rows: Observations, settings: Settings, name: str) -> np.ndarray:
    """One setting of the instrument precision: that of each row's own instrument, where it has one."""
    values = np.full(len(rows), float(getattr(settings, name)))
    for row in np.flatnonzero(rows.has_instrument).tolist():
        values[row] = dict(rows.instrument[row].precision).get(name, values[row])
    return values


def _variances(rows: Observations, positions: np.ndarray, settings: Settings) -> np.ndarray:
    lengths = _lengths(rows, positions)
    variance = _direction_variance(rows, lengths, settings)
    for kinds, variance_of in _VARIANCES.items():
        chosen = rows.are(*kinds)
        if chosen.any():
            variance[chosen] = variance_of(rows, lengths, settings)[chosen]
    return variance


def _lengths(rows: Observations, positions: np.ndarray) -> _Lengths:
    with_heights = np.where(np.isnan(positions), [np.nan, np.nan, 0], positions)
    station, target, backsight = with_heights[rows.ends]

    def horizontal(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return np.hypot(end[:, 0] - start[:, 0], end[:, 1] - start[:, 1])

    def steepness(end: int) -> np.ndarray:
        """The same pointing error turns the circle the more, the steeper the sight: by 1 / sin z."""
        east, north, up = (positions[rows.ends[end]] - positions[rows.station]).T
        run = np.maximum(np.hypot(east, north), SHORTEST_SIGHT)
        return np.fmax(STEEP * np.hypot(run, up) / run, 1)

    return _Lengths(
        foresight=np.maximum(horizontal(station, target), SHORTEST_SIGHT),
        backsight=np.maximum(horizontal(station, backsight), SHORTEST_SIGHT),
        between_targets=horizontal(backsight, target),
        slope=np.linalg.norm(target - station, axis=1),
        steepness=steepness(1),
        back_steepness=steepness(2),
        rise=target[:, 2] + rows.target_height - station[:, 2] - rows.instrument_height,
    )


def _centring(settings: Settings) -> float:
    """The variance of setting up over one mark."""
    return (settings.centring_mm / 1000) ** 2


def _heights(settings: Settings, leverage: np.ndarray | float) -> np.ndarray:
    """The variance from the heights of instrument and target, where a metre of either changes the value by `leverage`."""
    return 2 * (settings.height_mm / 1000 * np.nan_to_num(leverage)) ** 2


def _pointing(settings: Settings) -> float:
    return (settings.direction_seconds * ARC_SECOND) ** 2


def _direction_variance(rows: Observations, lengths: _Lengths, settings: Settings) -> np.ndarray:
    return _pointing(settings) * lengths.steepness**2 + 2 * _centring(settings) / lengths.foresight**2


def _angle_variance(rows: Observations, lengths: _Lengths, settings: Settings) -> np.ndarray:
    """Two pointings, and the centring of both targets and the instrument (Ghilani, Adjustment Computations, ch. 7)."""
    at_instrument = lengths.between_targets / (lengths.foresight * lengths.backsight)
    leverage = lengths.foresight**-2 + lengths.backsight**-2 + at_instrument**2
    return _pointing(settings) * (lengths.steepness**2 + lengths.back_steepness**2) + _centring(settings) * leverage


def _zenith_variance(rows: Observations, lengths: _Lengths, settings: Settings) -> np.ndarray:
    """A wrong height turns the sight by its part across it, which for a plumb sight is none."""
    across = lengths.foresight / (lengths.foresight**2 + lengths.rise**2)
    return (settings.zenith_seconds * ARC_SECOND) ** 2 + _heights(settings, across)


def _distance_variance(rows: Observations, lengths: _Lengths, settings: Settings) -> np.ndarray:
    planned = np.where(rows.are(*LEVEL_LENGTH), lengths.foresight, lengths.slope)
    length = np.where(np.isfinite(rows.value), rows.value, planned)
    along = np.where(rows.are(*LEVEL_LENGTH), 0, lengths.rise / np.hypot(lengths.foresight, lengths.rise))
    own = (settings.distance_mm / 1000 + settings.distance_ppm * 1e-6 * length) ** 2
    return own + 2 * _centring(settings) + _heights(settings, along)


def _levelling_variance(rows: Observations, lengths: _Lengths, settings: Settings) -> np.ndarray:
    straight = np.where(lengths.foresight > SHORTEST_SIGHT, lengths.foresight, UNKNOWN_LINE)
    line = np.where(np.isfinite(rows.line_length), rows.line_length, straight)
    return (settings.levelling_mm / 1000) ** 2 * line / 1000


def _vector_variance(rows: Observations, lengths: _Lengths, settings: Settings) -> np.ndarray:
    """On the earth's axes any component may point up, so each takes the heights' whole error, as it does the centring's."""
    own = (settings.gnss_mm / 1000 + settings.gnss_ppm * 1e-6 * lengths.slope) ** 2
    return own + 2 * _centring(settings) + _heights(settings, 1.0)


def _plumb_variance(rows: Observations, lengths: _Lengths, settings: Settings) -> np.ndarray:
    return np.full(len(rows), (settings.plumb_mm / 1000) ** 2)


# A type that is not listed has the precision of a direction.
_VARIANCES: dict[tuple[Kind, ...], Callable[[Observations, _Lengths, Settings], np.ndarray]] = {
    LENGTH: _distance_variance,
    (Kind.ANGLE,): _angle_variance,
    VERTICALS: _zenith_variance,
    (Kind.HEIGHT_DIFFERENCE,): _levelling_variance,
    VECTOR: _vector_variance,
    PLUMB: _plumb_variance,
}
