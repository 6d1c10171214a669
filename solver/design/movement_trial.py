"""A plan on trial that must also show each point's movement.

Each point is judged with the other reference points fixed, so it has a cofactor matrix of its own: Q + Z·Zᵀ. Q is that
with all reference points fixed, and the columns of Z are the motions that the point's release allows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.model import by_axis
from ..adjustment.result import Result
from ..quality.detectable_movement import detectable_movements, held_epoch, movement_factors
from ..sparse.normals import Rows
from .demands import ALWAYS, DETERMINED, MARGIN, Demands, Variances
from .trial import ADD, LEAST_REDUNDANCY, PRIOR_SD, PRIOR_WEIGHT_OF_OTHERS, Trial, single_rows

LEAST_ROOM = 1e-6  # of the limit: what a failing height is taken to leave of it, so that ratios stay finite
LEAST_FACTOR = 1e-9  # a test with no more power than its significance would allow any variance


class _Cofactors(NamedTuple):
    """Both have a last row of zeros, for the padding."""

    held: np.ndarray  # Q
    released: np.ndarray  # Z: (unknown, point, axis)


class MovementTrial(Trial):
    """Its last demands are those on the `watched` points: all that the plan with every candidate can test."""

    def __init__(self, whole: Result, first: int) -> None:
        super().__init__(whole, first)
        epoch = held_epoch(whole.solution)[0]
        model = epoch.model
        self.watched = np.flatnonzero(np.isfinite(detectable_movements(whole).whole))
        self._factors = movement_factors(whole.settings, epoch.observed[self.watched].sum(axis=1))
        axes = 3 if epoch.observed[:, 2].any() else 2
        self._index = model.index[self.watched, :axes]
        self._is_released = by_axis(epoch.reference)[self.watched, :axes]
        self._unheld = np.setdiff1d(np.arange(model.size), model.index[by_axis(epoch.reference)])

        # The rows that are not measured again keep their places, without any coefficient.
        shape = len(epoch.design.columns), len(self.rows)
        self._equations = Rows(np.full(shape, model.size), np.zeros(shape), model.size)
        self._equations.columns[:, epoch.measured] = epoch.design.columns
        self._equations.coefficients[:, epoch.measured] = epoch.design.coefficients

        given = epoch.design.dense(np.arange(len(epoch.measured))) * ~self.optional[epoch.measured]
        weights = epoch.weights.matrix(np.sqrt(self.variance[epoch.measured]))
        prior = np.where(np.arange(model.size) < model.coordinates, PRIOR_SD**-2.0, PRIOR_WEIGHT_OF_OTHERS)
        self._given_normals = np.pad(
            given @ np.array([weights.times(each) for each in given]).T + np.diag(prior), (0, 1)
        )
        self._remembered: tuple[np.ndarray, _Cofactors] | None = None

        self.first_movement = len(self.demands.limit)
        self.demands = Demands(*(np.concatenate(column) for column in zip(self.demands, self._movement_demands())))

    def _movement_demands(self) -> Demands:
        """They are no linear functions of the trial's own unknowns, so those stay zero."""
        allowed = (self.whole.settings.detectable_mm or np.inf) / 1000
        largest_sd = np.minimum(allowed / np.maximum(self._factors, LEAST_FACTOR), DETERMINED)
        nothing = np.zeros((len(self.watched), self.design.shape[1]))
        always = np.full(len(self.watched), ALWAYS)
        return Demands(nothing, nothing, largest_sd**2 * MARGIN, pair=always, row=always)

    def now(self, demands: np.ndarray) -> Variances:
        own = demands >= self.first_movement
        blocks = self._blocks(demands[own] - self.first_movement)
        return _merged(own, _as_variances(blocks, self.demands.limit[demands[own]]), super().now(demands[~own]))

    def ratios(self, demands: np.ndarray) -> np.ndarray:
        return self.now(demands).larger()

    def after(self, sights: np.ndarray, demands: np.ndarray, sign: int) -> Variances:
        own = demands >= self.first_movement
        blocks = self._blocks_after(sights, demands[own] - self.first_movement, sign)
        others = super().after(sights, demands[~own], sign)
        return _merged(own, _as_variances(blocks, self.demands.limit[demands[own]]), others)

    def movements(self) -> np.ndarray:
        """The detectable movement of each watched point, in metres."""
        return self._factors * np.sqrt(_largest_variance(self._blocks(np.arange(len(self.watched)))))

    def movements_with(self, rows: np.ndarray) -> np.ndarray:
        """(row, point): the same, once that row is added."""
        sights = single_rows(rows)
        by_point = [self._blocks_after(sights, np.array([each]), ADD) for each in range(len(self.watched))]
        return self._factors * np.sqrt(np.hstack([_largest_variance(blocks) for blocks in by_point]))

    def _cofactors(self) -> _Cofactors:
        if self._remembered is None or self._remembered[0] is not self.chosen:
            self._remembered = self.chosen, self._inverted(self._normals())
        return self._remembered[1]

    def _normals(self) -> np.ndarray:
        added = self.added_rows()
        columns, coefficients = self._equations.columns[:, added], self._equations.coefficients[:, added]
        size = len(self._given_normals)
        products = coefficients[:, None] * coefficients / self.variance[added]
        slots = columns[:, None] * size + columns
        return self._given_normals + np.bincount(slots.ravel(), products.ravel(), size**2).reshape(size, size)

    def _inverted(self, normals: np.ndarray) -> _Cofactors:
        unheld = np.ix_(self._unheld, self._unheld)
        to_unit_diagonal = normals[unheld].diagonal() ** -0.5
        scale = np.outer(to_unit_diagonal, to_unit_diagonal)
        scaled = normals[unheld] * scale
        held = np.zeros_like(normals)
        held[unheld] = np.linalg.inv(scaled) * scale

        # A unit shift of each reference coordinate, with all that follows it.
        point, axis = np.nonzero(self._is_released)
        shifted = self._index[point, axis]
        loads = normals[np.ix_(self._unheld, shifted)] * to_unit_diagonal[:, None]
        motions = np.zeros((len(normals), *self._index.shape))
        motions[self._unheld[:, None], point, axis] = -np.linalg.solve(scaled, loads) * to_unit_diagonal[:, None]
        motions[shifted, point, axis] = 1

        forces = normals[self._index] * self._is_released[:, :, None]
        strength, directions = np.linalg.eigh(forces @ motions.transpose(1, 0, 2))
        to_unit_weight = directions / np.sqrt(np.maximum(strength, PRIOR_SD**-2.0))[:, None, :]
        return _Cofactors(held, (motions.transpose(1, 0, 2) @ to_unit_weight).transpose(1, 0, 2))

    def _blocks(self, places: np.ndarray) -> np.ndarray:
        """(point, axis, axis), for these places among the watched points."""
        held, released = self._cofactors()
        index = self._index[places]
        own = released[index, places[:, None]]
        return held[index[:, :, None], index[:, None, :]] + own @ own.transpose(0, 2, 1)

    def _blocks_after(self, sights: np.ndarray, places: np.ndarray, sign: int) -> np.ndarray:
        """(sight, point, axis, axis): the update of `Trial.after`, in each point's own matrix."""
        held, released = self._cofactors()
        index = self._index[places]
        motions = released[:, places]
        responses = held[:, index] + np.einsum("upk,pak->upa", motions, released[index, places[:, None]])
        first, second = sights
        moves_points = ~self._alone_in_set(sign)
        by_first, by_second = self._times(motions, first), self._times(motions, second)

        def gain(rows: np.ndarray, signed_cofactor: np.ndarray, counts: np.ndarray) -> np.ndarray:
            variance = self.variance[rows, None]
            return counts[:, None] / np.maximum(variance + signed_cofactor, LEAST_REDUNDANCY * variance)

        of_first = self._times(responses, first)
        first_gain = gain(first, sign * self._between(first, first, by_first, by_first), moves_points[first])

        # The second row meets the cofactors as the first has left them.
        between = self._between(first, second, by_first, by_second)
        of_second = self._times(responses, second) - (sign * first_gain * between)[:, :, None] * of_first
        remaining = sign * self._between(second, second, by_second, by_second) - first_gain * between**2
        second_gain = gain(second, remaining, moves_points[second] & (first != second))
        return self._blocks(places) - sign * (_outer(of_first, first_gain) + _outer(of_second, second_gain))

    def _times(self, matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(row, point, axis): the design rows times (unknown, point, axis)."""
        product = np.zeros((len(rows), *matrix.shape[1:]))
        for columns, coefficients in zip(self._equations.columns[:, rows], self._equations.coefficients[:, rows]):
            product += matrix[columns] * coefficients[:, None, None]
        return product

    def _between(self, one: np.ndarray, other: np.ndarray, by_one: np.ndarray, by_other: np.ndarray) -> np.ndarray:
        """(row, point): a·(Q + Z·Zᵀ)·bᵀ for each pair of design rows, given a·Z and b·Z."""
        columns, coefficients = self._equations.columns, self._equations.coefficients
        cofactors = self._cofactors().held[columns[:, None, one], columns[None, :, other]]
        when_held = np.einsum("ir,ijr,jr->r", coefficients[:, one], cofactors, coefficients[:, other])
        return when_held[:, None] + np.einsum("rpk,rpk->rp", by_one, by_other)


def _outer(vectors: np.ndarray, factors: np.ndarray) -> np.ndarray:
    return np.einsum("rpa,rpb->rpab", vectors * factors[:, :, None], vectors)


def _largest_variance(blocks: np.ndarray) -> np.ndarray:
    if blocks.shape[-1] == 3:
        return np.linalg.eigvalsh(blocks)[..., -1]
    return Variances(blocks[..., 0, 0], blocks[..., 1, 1], blocks[..., 0, 1]).larger()


def _as_variances(blocks: np.ndarray, limit: np.ndarray) -> Variances:
    """Over their limits. With a height, the position's variances grow so that they pass just if the whole block does.

    I − C is positive definite just if 1 − Cₕₕ and its Schur complement are.
    """
    position = Variances(blocks[..., 0, 0], blocks[..., 1, 1], blocks[..., 0, 1]).over(limit)
    if blocks.shape[-1] == 2:
        return position
    east, north, height = (blocks[..., axis, 2] / limit for axis in range(3))
    room = np.maximum(1 - height, LEAST_ROOM)
    failing_height = np.where(height > 1, height, 0)
    return Variances(
        position.east + east**2 / room + failing_height,
        position.north + north**2 / room,
        position.mixed + east * north / room,
    )


def _merged(is_own: np.ndarray, own: Variances, others: Variances) -> Variances:
    """In the order of the demands, which run along the last axis."""
    order = np.argsort(np.concatenate([np.flatnonzero(is_own), np.flatnonzero(~is_own)]))
    return Variances(*(np.concatenate(parts, axis=-1)[..., order] for parts in zip(own, others)))
