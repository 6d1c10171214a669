"""The tolerances of a plan, as limits on the variances of linear functions of its unknowns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..arrays import pair_keys, split_keys
from ..network.model import Observations, Use
from ..quality.tolerances import allowed_between

DETERMINED = 0.3  # metres; a point whose sd is this far below a trial's prior is held by its observations
MARGIN = 1 - 2e-5  # more than a trial's prior can flatter a variance
LEAST_LIMIT = 1e-30  # keeps a ratio finite where no variance at all is allowed
ALWAYS = -1  # in place of a demand's pair or row


class Variances(NamedTuple):
    east: np.ndarray
    north: np.ndarray
    mixed: np.ndarray

    def larger(self) -> np.ndarray:
        """Along the major axis of the error ellipse."""
        return (self.east + self.north) / 2 + np.sqrt(((self.east - self.north) / 2) ** 2 + self.mixed**2)

    def over(self, limit: np.ndarray) -> Variances:
        return Variances(self.east / limit, self.north / limit, self.mixed / limit)


class Pairs(NamedTuple):
    """The pairs of points that any row joins, and the pair of each row."""

    low: np.ndarray
    high: np.ndarray
    of_row: np.ndarray

    @staticmethod
    def joined_by(rows: Observations) -> Pairs:
        low, high = np.sort(rows.ends[:2], axis=0)
        keys, of_row = np.unique(pair_keys(low, high), return_inverse=True)
        return Pairs(*split_keys(keys), of_row)


class Demands(NamedTuple):
    """Pairs of linear functions (demand, unknown) whose larger variance must stay below `limit`.

    A demand with a `pair` holds only while that pair of points is measured, and one with a `row` only while that row is.
    """

    east: np.ndarray
    north: np.ndarray
    limit: np.ndarray
    pair: np.ndarray
    row: np.ndarray


def demands_of(whole: Result, points: np.ndarray, pairs: Pairs, design: np.ndarray, variance: np.ndarray) -> Demands:
    """Those on the `points` come first. `design` and `variance` are of the rows that `whole` uses."""
    parts = [_on_points(whole, points), _between_neighbours(whole, pairs)]
    if whole.settings.least_redundancy:
        parts.append(_on_redundancy(whole.solution.observations, design, variance, whole.settings.least_redundancy))
    demands = Demands(*(np.concatenate(column) for column in zip(*parts)))
    return demands._replace(limit=np.maximum(demands.limit * MARGIN, LEAST_LIMIT))


def _coordinate(whole: Result, points: np.ndarray, axis: int) -> np.ndarray:
    """(point, unknown): one coordinate of each point as a linear function, which is zero for a fixed point."""
    model = whole.solution.model
    functions = np.zeros((len(points), model.size + 1))
    functions[np.arange(len(points)), model.index[points, axis]] = 1
    return functions[:, :-1]


def _on_points(whole: Result, points: np.ndarray) -> Demands:
    largest_sd = DETERMINED
    if whole.settings.tolerance_mm:
        largest_sd = min(whole.settings.tolerance_mm / 1000 / whole.ellipse_factor, DETERMINED)
    always = np.full(len(points), ALWAYS)
    limit = np.full(len(points), largest_sd**2)
    return Demands(_coordinate(whole, points, 0), _coordinate(whole, points, 1), limit, pair=always, row=always)


def _between_neighbours(whole: Result, pairs: Pairs) -> Demands:
    lengths = np.hypot(*(whole.positions[pairs.low, :2] - whole.positions[pairs.high, :2]).T)
    largest_sd = allowed_between(lengths, whole.settings) / whole.ellipse_factor
    tested = np.flatnonzero(np.isfinite(largest_sd) & (pairs.low != pairs.high))
    low, high = pairs.low[tested], pairs.high[tested]
    east = _coordinate(whole, low, 0) - _coordinate(whole, high, 0)
    north = _coordinate(whole, low, 1) - _coordinate(whole, high, 1)
    return Demands(east, north, largest_sd[tested] ** 2, pair=tested, row=np.full(len(tested), ALWAYS))


def _on_redundancy(rows: Observations, design: np.ndarray, variance: np.ndarray, least: float) -> Demands:
    """A redundancy number is one minus the adjusted value's variance over the measured one's."""
    tested = np.flatnonzero((rows.use == Use.YES) & (rows.target >= 0))
    adjusted = design[tested]
    limit = (1 - least) * variance[tested]
    return Demands(adjusted, np.zeros_like(adjusted), limit, pair=np.full(len(tested), ALWAYS), row=tested)
