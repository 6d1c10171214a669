"""Placing a point in the plane: polar, free station, intersection, resection and arc section.

A position is the complex number north + i·east, whose phase is its bearing.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...geometry.similarity import spanned_dimensions
from .growth import CAP, Option, Piece
from .links import NORTH, Bundles, middle_angle

MOST_TIES = 8


class Ties(NamedTuple):
    """What holds one point: lengths and bearings from placed points, and its own readings towards them."""

    circles: list[tuple[complex, float]]
    rays: list[tuple[complex, complex]]
    fans: list[list[tuple[complex, float]]]


class PlanePiece(Piece):
    dimensions = 2

    def __init__(
        self, neighbours: dict[int, set[int]], lengths: dict[int, dict[int, float]], bundles: Bundles, north_known: bool
    ) -> None:
        super().__init__(neighbours)
        self.lengths, self.bundles = lengths, bundles
        self.orientation: dict[int, float] = {NORTH: 0.0} if north_known else {}
        self._oriented_by: dict[int, list[int]] = {}

    def gap(self, one: complex, other: complex) -> float:
        return abs(one - other)

    def as_array(self, points: Iterable[int]) -> np.ndarray:
        values = np.array([self.known[point] for point in points], complex)
        return np.column_stack([values.imag, values.real])

    def has_a_hand(self) -> bool:
        if NORTH in self.orientation and NORTH in self.bundles.members:
            return True
        return any(
            sum(point in self.known for point in set(self.bundles.members[bundle])) > 2
            for bundle in self.orientation
            if bundle != NORTH
        )

    def is_symmetric(self) -> bool:
        return (
            len(self.known) < 50
            and not self.orientation.keys() & self.bundles.members.keys()
            and spanned_dimensions(self.as_array(self.known)) < 2
        )

    def put(self, point: int, position: complex) -> Iterable[int]:
        woken = list(super().put(point, position))
        oriented = self._oriented_by[point] = []
        at_point = [(bundle, point) for bundle in self.bundles.leaving.get(point, ())]
        for bundle, station in at_point + [each[:2] for each in self.bundles.arriving.get(point, ())]:
            if bundle not in self.orientation and station in self.known and self._orient(station, bundle):
                oriented.append(bundle)
                woken += self.bundles.members[bundle]
        return woken

    def take_back(self, point: int) -> None:
        super().take_back(point)
        for bundle in self._oriented_by.pop(point):
            del self.orientation[bundle]

    def add_all(self, positions: dict[int, complex]) -> None:
        """Control is all in place before any set is oriented on it."""
        self.known.update(positions)
        for point, position in positions.items():
            self.add(point, position)

    def _orient(self, station: int, bundle: int) -> bool:
        readings = self.bundles.leaving[station][bundle]
        seen = [target for target in readings if self.known.get(target, self.known[station]) != self.known[station]]
        # Bearings carried through reciprocal sights do not feed the errors of positions back into themselves.
        carried = [
            self.orientation[other] + reading + math.pi - readings[target]
            for other, target, reading in self.bundles.arriving.get(station, ())
            if other in self.orientation and target in readings and target in self.known
        ]
        longest = sorted(seen, key=lambda target: -abs(self.known[target] - self.known[station]))[:MOST_TIES]
        drawn = [cmath.phase(self.known[target] - self.known[station]) - readings[target] for target in longest]
        if drawn:
            middle = middle_angle(carried[:MOST_TIES] + drawn)
            agreeing = [each for each in carried[:MOST_TIES] if abs(math.remainder(each - middle, math.tau)) < 0.02]
            self.orientation[bundle] = middle_angle(agreeing) if agreeing else middle
        return bool(drawn)

    def _ties(self, point: int) -> Ties:
        known = self.known
        circles = [(known[other], length) for other, length in self.lengths.get(point, {}).items() if other in known]
        rays = [
            (known[station], cmath.rect(1, self.orientation[bundle] + reading))
            for bundle, station, reading in self.bundles.arriving.get(point, ())
            if station in known and bundle in self.orientation
        ]
        fans = []
        for bundle, readings in self.bundles.leaving.get(point, {}).items():
            fan = [(known[target], reading) for target, reading in readings.items() if target in known][:MOST_TIES]
            if bundle in self.orientation:
                rays += [(target, -cmath.rect(1, self.orientation[bundle] + reading)) for target, reading in fan]
            elif len(fan) > 1:
                fans.append(fan)
        return Ties(circles[:MOST_TIES], rays[:MOST_TIES], fans[:3])

    def candidates(self, point: int) -> list[Option]:
        ties = self._ties(point)
        anchors = [anchor for anchor, _ in itertools.chain(ties.circles, ties.rays, *ties.fans)]
        if len(anchors) < 2:
            return []
        options = _judged(ties, anchors, itertools.islice(_direct(ties), 4))
        if not options or min(misfit for misfit, _ in options) >= CAP:
            options += _judged(ties, anchors, _crossings(ties))
        if not options:
            return []
        best = min(options, key=lambda each: each[0])[1]
        rivals = self.rivals(options, min(abs(best - anchor) for anchor in anchors))
        if len(anchors) == 2:
            return rivals
        refined = _judged(
            ties, anchors, [_refined(ties, position) for _, position in self._contenders(options, rivals)]
        )
        return self.rivals(refined, min(abs(best - anchor) for anchor in anchors)) or rivals

    @staticmethod
    def _contenders(options: list[Option], rivals: list[Option]) -> list[Option]:
        """A weak crossing can misfit badly and still be the right side, so near misses are refined too."""
        return rivals + [
            each for each in sorted(options, key=lambda each: each[0])[1:3] if rivals[0][0] + 5e-4 < each[0] < CAP
        ]


def _direct(ties: Ties) -> Iterator[complex]:
    """Polar points and free stations, which have one solution."""
    lengths = dict(ties.circles)
    yield from (origin + lengths[origin] * heading for origin, heading in ties.rays if origin in lengths)
    for fan in ties.fans:
        local = [(target, cmath.rect(lengths[target], reading)) for target, reading in fan if target in lengths]
        pairs = sorted(itertools.combinations(local, 2), key=lambda pair: -abs(pair[0][0] - pair[1][0]))
        for (first, seen_first), (second, seen_second) in pairs:
            if seen_first != seen_second and first != second:
                turn = (second - first) / (seen_second - seen_first)
                yield (first + second - turn / abs(turn) * (seen_first + seen_second)) / 2


def _crossings(ties: Ties) -> Iterator[complex]:
    circles, lines = ties.circles[:4], ties.rays[:4]
    for fan in ties.fans:
        for (first, one), (second, other) in list(itertools.combinations(fan[:4], 2))[:5]:
            if first == second:
                continue
            if abs(math.sin(other - one)) < 1e-4:
                lines.append((first, (second - first) / abs(second - first)))
            else:  # the circle on which the two targets subtend the measured angle
                centre = (first + second + 1j * (second - first) / math.tan(other - one)) / 2
                circles.append((centre, abs(first - centre)))
    for (first, heading), (second, crossing) in itertools.combinations(lines, 2):
        if abs(sine := (crossing / heading).imag) > 1e-6:
            yield first + heading * (crossing.conjugate() * (first - second)).imag / sine
    for (origin, heading), (centre, radius) in itertools.product(lines, circles):
        foot = (centre - origin) / heading
        half = math.sqrt(max(radius**2 - foot.imag**2, 0))
        yield from (origin + heading * (foot.real + side * half) for side in (1, -1))
    for (first, one_radius), (second, other_radius) in itertools.combinations(circles, 2):
        if (base := abs(second - first)) > 1e-6 * one_radius:
            along = (one_radius**2 - other_radius**2 + base**2) / (2 * base)
            # Arcs that just miss each other still give a point off the line, where the adjustment can move it.
            across = math.sqrt(max(one_radius**2 - along**2, 1e-8 * one_radius**2))
            yield from (first + (second - first) / base * complex(along, side * across) for side in (1, -1))


def _equations(ties: Ties, position: complex) -> Iterator[tuple[float, complex, float]]:
    """For each tie: its misfit as a share, that share's gradient, and the sight's length."""
    for centre, radius in ties.circles:
        sight, radius = position - centre, max(radius, 1e-3)
        yield abs(sight) / radius - 1, sight / abs(sight) / radius, radius
    for origin, heading in ties.rays:
        sight = position - origin
        yield cmath.phase(sight / heading), 1j / sight.conjugate(), abs(sight)
    for fan in ties.fans:
        offsets = [cmath.phase(target - position) - reading for target, reading in fan]
        zero = middle_angle(offsets)
        gradients = [1j / (position - target).conjugate() for target, _ in fan]
        mean = sum(gradients) / len(fan)
        for offset, gradient in zip(offsets, gradients):
            yield math.remainder(offset - zero, math.tau), gradient - mean, 1 / abs(gradient)


def _judged(ties: Ties, anchors: list[complex], positions: Iterable[complex]) -> list[Option]:
    spread = max(abs(anchor - anchors[0]) for anchor in anchors)
    return [
        (sum(min(abs(misfit), CAP) for misfit, _, _ in _equations(ties, position)), position)
        for position in positions
        if min(abs(position - anchor) for anchor in anchors) > 1e-7 * spread
    ]


def _refined(ties: Ties, position: complex) -> complex:
    """One least-squares step on the ties that fit."""
    total, squares, load = 0.0, 0j, 0j
    for misfit, gradient, length in _equations(ties, position):
        if abs(misfit) < CAP:
            total += abs(gradient) ** 2 * length
            squares += gradient**2 * length
            load += gradient * misfit * length
    determinant = total**2 - abs(squares) ** 2
    if determinant <= 1e-6 * total**2:
        return position
    return position - 2 * (total * load - squares * load.conjugate()) / determinant
