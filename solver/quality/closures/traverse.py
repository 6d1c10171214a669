"""The computation of one traverse, as by hand, with the covariance of its misclosures.

A place is `north + 1j * east`, so that the phase of a leg is its bearing.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...network.model import Correlations
from .closure import EXACT
from .measured import Measured, Propagation

EXACT_ANGLE = 1e-9  # radians: rounding, which is all the error that held angles have


class Bearing(NamedTuple):
    """That of one leg, as it is known from the station with this place on the route."""

    leg: int
    station: int
    value: Measured


class Misclosures(NamedTuple):
    """`tested` are those that the traverse checks, and `gradients` theirs by its quantities.

    `levers` are how `linear` follows each angle. `linear` is NaN where the end's place is not known.
    """

    angular: float
    linear: complex
    legs: np.ndarray
    levers: np.ndarray
    tested: np.ndarray
    gradients: np.ndarray
    covariance: np.ndarray

    @property
    def squares(self) -> float:
        return float(self.tested @ np.linalg.solve(self.covariance, self.tested))


class Traverse:
    """Its quantities are the opening bearing, the angles between the legs, the closing bearing, the legs' lengths, and
    north and east of the `span` from its first point to its last.

    Without an `opening` bearing it is turned to point at its end. Without a `closing` one it has no angular misclosure.
    """

    def __init__(
        self,
        points: Sequence[int],
        turns: Sequence[Measured],
        lengths: Sequence[Measured],
        opening: Bearing | None,
        closing: Bearing | None,
        span: tuple[Measured, Measured] | None,
        correlations: Correlations,
    ) -> None:
        self.points = points
        self.opening = opening
        self.closing = closing
        self.has_span = span is not None
        nothing = Measured(0.0)
        angles = [opening.value if opening else nothing, *turns, closing.value if closing else nothing]
        self.quantities = [*angles, *lengths, *(span or (nothing, nothing))]
        self.values = np.array([each.value for each in self.quantities])
        self.angles = slice(0, len(angles))
        self.lengths = slice(len(angles), -2)
        self.propagation = Propagation(self.quantities, correlations)
        self._first_leg = opening.leg if opening else 0

        # How each angle enters the angular misclosure, and the share of that which is taken from it.
        self.signs = np.zeros(len(angles))
        if closing:
            self.signs[[0, -1]] = 1, -1
            self.signs[self._first_leg + 1 : closing.leg + 1] = 1
        counts = np.array([each.angles for each in angles]) * np.abs(self.signs)
        self.angle_count = int(counts.sum())
        self._shares = self.signs * counts / max(self.angle_count, 1)

    def station_of(self, angle: int) -> int:
        """The point at which an angle among the quantities was measured."""
        if angle == 0 and self.opening:
            return self.points[self.opening.station]
        if angle == len(self.points) - 1 and self.closing:
            return self.points[self.closing.station]
        return self.points[angle]

    def close(self, values: np.ndarray) -> Misclosures:
        angles = values[self.angles].copy()
        angles[1:-1] -= math.pi  # from the angle between two legs to the change of bearing
        angular = math.remainder(self.signs @ angles, math.tau)
        angles -= self._shares * angular
        turned = np.concatenate([[0], np.cumsum(angles[1:-1])])
        headings = np.exp(1j * (angles[0] + turned - turned[self._first_leg]))
        span = complex(*values[-2:])
        if self.opening is None:
            headings *= cmath.exp(1j * (cmath.phase(span) - cmath.phase(values[self.lengths] @ headings)))
        legs = values[self.lengths] * headings
        linear = complex(legs.sum() - span) if self.has_span else complex(math.nan, math.nan)

        levers = self._levers(legs)
        by_angles = 1j * (levers - (levers @ self._shares) * self.signs)
        of_linear = np.concatenate([by_angles, headings, [-1, -1j]])
        tested, gradients, least = [], [], []
        if self.closing:
            tested.append(angular)
            gradients.append(np.pad(self.signs, (0, len(legs) + 2)))
            least.append(EXACT_ANGLE)
        if self.has_span:
            # A traverse without orientation checks only the distance between its ends.
            for axis in (1, 1j) if self.opening else (cmath.exp(1j * cmath.phase(span)),):
                tested.append((linear / axis).real)
                gradients.append((of_linear / axis).real)
                least.append(EXACT)
        covariance = self.propagation.covariance(np.array(gradients)) + np.diag(least) ** 2
        angular = angular if self.closing else math.nan
        return Misclosures(angular, linear, legs, levers, np.array(tested), np.array(gradients), covariance)

    def _levers(self, legs: np.ndarray) -> np.ndarray:
        """An angle swings the legs beyond it, as seen from the leg with the opening bearing."""
        reached = np.cumsum(legs)
        is_before = np.arange(1, len(legs)) <= self._first_leg
        of_turns = np.where(is_before, -reached[:-1], reached[-1] - reached[:-1])
        return np.concatenate([reached[-1:], of_turns, [0]])
