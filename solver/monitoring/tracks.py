"""Each point's way through all epochs, and its mean velocity."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ..statistics import distributions
from .comparison import Comparison

SECONDS_A_YEAR = 365.25 * 86400
LEAST_VARIANCE = 1e-18  # square metres: keeps a coordinate that held observations fix from having no weight


class Velocities(NamedTuple):
    """(point, axis) in metres a year, from a straight line through the point's places. NaN without dates.

    A point is `unsteady` if its places miss that line significantly. The sd are those of the measurements alone.
    """

    value: np.ndarray
    sd: np.ndarray
    offset: np.ndarray  # of the line at the first epoch
    unsteady: np.ndarray


def velocities_of(comparisons: Sequence[Comparison], dates: Sequence[datetime | None]) -> Velocities:
    """All displacements share the error of the first epoch, so that epoch is one more place, with its own variance."""
    shifts = np.array([each.movements.shifts for each in comparisons])
    variances = np.array([each.movements.sd for each in comparisons]) ** 2
    shares = np.array([each.earlier_share for each in comparisons])
    is_known = np.isfinite(shifts)
    count = is_known.sum(axis=0)
    of_first = np.nansum(variances * shares, axis=0) / np.maximum(count, 1)
    places = np.concatenate([np.zeros_like(shifts[:1]), np.nan_to_num(shifts)])
    weights = 1 / np.maximum(np.concatenate([of_first[None], np.nan_to_num(variances * (1 - shares))]), LEAST_VARIANCE)
    weights[1:] *= is_known

    years = _years(dates)[:, None, None]
    middle = (weights * years).sum(axis=0) / weights.sum(axis=0)
    spread = (weights * (years - middle) ** 2).sum(axis=0)
    spread[(count == 0) | ~(spread > 0)] = np.nan
    value = (weights * (years - middle) * places).sum(axis=0) / spread
    offset = (weights * places).sum(axis=0) / weights.sum(axis=0) - value * middle

    misfits = np.nan_to_num((weights * (places - offset - value * years) ** 2).sum(axis=0))
    level = comparisons[0].movements.settings.significance / 100 / np.maximum((count > 0).sum(axis=1, keepdims=True), 1)
    limits = np.full(count.shape, np.inf)
    for share, dof in set(
        zip(np.broadcast_to(level, count.shape)[count > 1].tolist(), (count[count > 1] - 1).tolist())
    ):
        limits[(level == share) & (count - 1 == dof)] = distributions.chi_square_above(share, dof)
    return Velocities(value, spread**-0.5, offset, (misfits > limits).any(axis=1))


def lost_since(comparisons: Sequence[Comparison]) -> Iterator[tuple[Comparison, np.ndarray]]:
    """Each but the latest, with the points of which it is the last to have the position or the height."""
    seen_later = comparisons[-1].compared.copy()
    for comparison in comparisons[-2::-1]:
        yield comparison, (comparison.compared & ~seen_later).any(axis=1)
        seen_later |= comparison.compared


def _years(dates: Sequence[datetime | None]) -> np.ndarray:
    known = [date for date in dates if date is not None]
    if len(known) < len(dates):
        return np.full(len(dates), np.nan)
    return np.array([(date - known[0]).total_seconds() for date in known]) / SECONDS_A_YEAR
