"""Factoring the normal equations so that their rank depends on the geometry alone.

A motion that only loose observations resist, beside very precise ones, is lost to rounding in the normal equations.
It is then held by a spring, which is taken off again with the energy that the observations themselves give it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..sparse.cholesky import Factor
from ..sparse.machine import require_memory
from ..sparse.normals import Normals, Rows, Symmetric
from .datum import Datum, minimal_hold
from .model import Model

NULL_ENERGY = 1e-17  # a motion that the observations resist by less than this share is resisted by rounding alone
SOFT_ENERGY = 1e-11  # below this share, rounding spoils the fourth digit of a motion's variance
SPRING = 100.0  # times an unknown's stiffness; the factor then also raises pivots 100 times larger than vanishing ones
UNEVEN = 1e3  # the ratio of the largest sd to the smallest, in metres at the target, from which springs are looked for
MOST_SPRING_ROUNDS = 12  # each costs a factoring, and finds one motion that no pivot shows
RESOLVED = 1e-13  # of the largest energy among the soft motions: a smaller one is rounding
LEAST_ENERGY = 1e-27  # the square of what rounding leaves of a motion's shifts
BYTES_A_SPRING = 32.0  # for each unknown and each row: a few dense matrices of doubles


class Singular(Exception):
    """The observations leave this motion of the unknowns free, beyond the datum defect."""

    def __init__(self, motion: np.ndarray, weak: np.ndarray) -> None:
        super().__init__()
        self.motion = motion
        self.weak = weak


class Inverse(NamedTuple):
    """N⁻¹ = M⁻¹ + Z·Zᵀ, where M is N with springs and the columns of Z are the `soft` motions.

    `blurred` is the sum of the motions whose variance rounding leaves in doubt, or None.
    """

    factor: Factor
    soft: np.ndarray
    blurred: np.ndarray | None = None

    def solve(self, loads: np.ndarray) -> np.ndarray:
        shifts = self.factor.solve(loads)
        if self.soft.size:
            shifts += self.soft @ (self.soft.T @ loads)
        return shifts


class _Factored(NamedTuple):
    """A factor, what its pivots were compared with, and the unknowns that were given a spring beforehand."""

    factor: Factor
    stiffness: np.ndarray
    springs: np.ndarray

    @property
    def sprung(self) -> np.ndarray:
        return np.concatenate([self.springs, self.factor.weak])


class Factoring:
    """Factors one problem again and again. `hold` are the coordinates that make a free network's equations regular."""

    def __init__(self, model: Model, normals: Normals, hold: np.ndarray | None = None) -> None:
        self.model = model
        self.normals = normals
        self.hold = np.zeros(0, np.int64) if hold is None else hold
        self._is_first = hold is None
        self._springs = np.zeros(0, np.int64)

    def invert(self, design: Rows, weights: Symmetric, leverage: np.ndarray, datum: Datum) -> Inverse:
        """`leverage` gives each row in metres. Raises `Singular` where the geometry leaves a motion free."""
        factored = self._factor(design, weights, self._springs, SPRING, datum)
        sd_in_metres = leverage / np.sqrt(weights.diagonal)
        is_uneven = sd_in_metres.max() > UNEVEN * sd_in_metres.min()
        least_energy = SOFT_ENERGY if is_uneven else NULL_ENERGY
        hidden = None
        if self._is_first or is_uneven:
            hidden = self._hidden_motion(factored, design, weights, least_energy)
        self._is_first = False
        if hidden is None and not len(factored.sprung):
            return Inverse(factored.factor, np.zeros((design.size, 0)))

        self._require_rigid(design, leverage, datum)
        for _ in range(MOST_SPRING_ROUNDS):
            if hidden is None:
                break
            self._springs = np.append(factored.sprung, np.argmax(factored.stiffness * hidden**2))
            factored = self._factor(design, weights, self._springs, SPRING, datum)
            hidden = self._hidden_motion(factored, design, weights, least_energy)
        inverse = self._without_springs(factored, design, weights)
        return inverse if hidden is None else inverse._replace(blurred=hidden)

    def _factor(self, design: Rows, weights: Symmetric, springs: np.ndarray, spring: float, datum: Datum) -> _Factored:
        values = self.normals.assemble(design, weights)
        diagonal = self.normals.diagonal_slots
        stiffness = self._stiffness(values[diagonal])
        if self._is_first:
            coordinates = self.model.coordinates
            self.hold = minimal_hold(datum.motions[:coordinates], stiffness[:coordinates])
        values[diagonal[self.hold]] += stiffness[self.hold]
        values[diagonal[springs]] += spring * stiffness[springs]
        return _Factored(self.normals.factor(values, spring * stiffness), stiffness, springs)

    def _stiffness(self, diagonal: np.ndarray) -> np.ndarray:
        """What each pivot is compared with. A coordinate takes the largest diagonal entry of its point: judged
        alone, an unobserved one would look sound.
        """
        index = self.model.index
        padded = np.append(diagonal, 0.0)
        padded[index] = padded[index].max(axis=1, keepdims=True)
        stiffness = padded[:-1]
        return np.where(stiffness > 0, stiffness, 1.0)

    def _hidden_motion(
        self, factored: _Factored, design: Rows, weights: Symmetric, least_energy: float
    ) -> np.ndarray | None:
        """Rounding can hide a vanishing pivot, but not from a step of inverse iteration."""
        motion = factored.factor.solve(_uneven_load(factored.stiffness))
        strain = factored.stiffness * motion**2
        resisted = (weights.diagonal * design.times(motion) ** 2).sum()
        resisted += strain[self.hold].sum() + SPRING * strain[factored.sprung].sum()
        return motion if resisted < least_energy * strain.sum() else None

    def _require_rigid(self, design: Rows, leverage: np.ndarray, datum: Datum) -> None:
        """With all rows equally precise, only the geometry can make a pivot vanish."""
        alike = Symmetric(leverage**2, self.normals.pairs, np.zeros(self.normals.pairs.shape[1]))
        factored = self._factor(design, alike, np.zeros(0, np.int64), 1.0, datum)
        weak = factored.factor.weak
        if len(weak):
            at_weak_pivots = np.isin(np.arange(design.size), weak)
            raise Singular(factored.factor.solve(_uneven_load(factored.stiffness) * at_weak_pivots), weak)
        motion = self._hidden_motion(factored, design, alike, NULL_ENERGY)
        if motion is not None:
            raise Singular(motion, weak)

    def _without_springs(self, factored: _Factored, design: Rows, weights: Symmetric) -> Inverse:
        """With the springs' loads E and Y = M⁻¹·E, N⁻¹ = M⁻¹ + Y·(I − S)⁻¹·Yᵀ for S = Eᵀ·Y (Woodbury 1950).

        I − S would cancel to rounding. It is S⁻¹·Yᵀ·N·Y, and that energy is summed from the rows without cancelling.
        """
        sprung, stiffness = factored.sprung, factored.stiffness
        require_memory(BYTES_A_SPRING * len(sprung) * (design.size + len(weights.diagonal)))
        loads = np.zeros((design.size, len(sprung)))
        loads[sprung, np.arange(len(sprung))] = np.sqrt(SPRING * stiffness[sprung])
        motions = factored.factor.solve(loads)
        changes = np.array([design.times(motion) for motion in motions.T])
        forces = np.array([weights.times(change) for change in changes])
        at_hold = motions[self.hold] * np.sqrt(stiffness[self.hold])[:, None]
        energy, combinations = np.linalg.eigh(changes @ forces.T + at_hold.T @ at_hold)
        motions = motions @ combinations
        in_springs = ((loads @ combinations) * motions).sum(axis=0)
        least = max(RESOLVED * energy.max(), LEAST_ENERGY)
        soft = motions * np.sqrt(in_springs / np.maximum(energy, least))
        is_blurred = energy < least
        return Inverse(factored.factor, soft, soft[:, is_blurred].sum(axis=1) if is_blurred.any() else None)


def _uneven_load(stiffness: np.ndarray) -> np.ndarray:
    """No symmetry of a network can make this balance on a free motion."""
    return np.random.default_rng(0).uniform(1, 2, len(stiffness)) * np.sqrt(stiffness)
