"""Pieces in the plane, from horizontal lengths and bundles of rays. A position is north + i·east."""

from __future__ import annotations

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ...geometry.similarity import spanned_dimensions
from .bundles import NORTH, Bundles, middle_angle
from .doubts import Doubts
from .growth import CAP, LARGEST_SYMMETRIC, MOST_RIVALS, NOISE, Neighbours, Option, Piece, by_misfit
from .links import Lengths
from .pieces import Builder
from .ties import Ties, crossings, direct_places, judged, refined

# A start value gains nothing from more ties than can outvote a blunder.
MOST_TIES = 8  # of one sort
MOST_FANS = 3
MOST_DIRECT = 4  # polar points and free stations tried
AGREEING_ORIENTATIONS = 0.02  # radians; a carried orientation that differs by more holds a blunder
ASSUMED_BASE = 1000.0  # metres, for a piece of angles alone; it gets its scale when it is laid on known points


class PlanePiece(Piece[complex]):
    """`orientation` is the bearing of each oriented bundle's zero. `plumb` are the points above or below each."""

    dimensions = 2

    def __init__(self, builder: PlaneBuilder, lengths: Lengths, north_known: bool) -> None:
        super().__init__(builder.neighbours, builder.doubts)
        self.lengths = lengths
        self.bundles = builder.bundles
        self.plumb = builder.plumb
        self.orientation: dict[int, float] = {NORTH: 0.0} if north_known else {}
        self._oriented_by: dict[int, list[int]] = {}  # the bundles that placing each point has oriented

    def gap(self, one: complex, other: complex) -> float:
        return abs(one - other)

    def as_array(self, points: Iterable[int]) -> np.ndarray:
        values = np.array([self.known[point] for point in points], complex)
        return np.column_stack([values.imag, values.real])

    def turned_freely(self, target: np.ndarray) -> np.ndarray:
        """To north, if a bearing says where that is."""
        turn = cmath.rect(1, -self.orientation.get(NORTH, 0.0))
        turned = np.array(list(self.known.values()), complex) * turn
        return np.column_stack([turned.imag, turned.real])

    def has_more_than_lengths(self, point: int) -> bool:
        return point in self.bundles.leaving or point in self.bundles.arriving

    def has_a_hand(self) -> bool:
        if NORTH in self.orientation and NORTH in self.bundles.members:
            return True
        for bundle in self.orientation:
            # An angle is a station and two targets.
            if bundle != NORTH and sum(point in self.known for point in set(self.bundles.members[bundle])) >= 3:
                return True
        return False

    def has_scale(self) -> bool:
        return bool(self.lengths)

    def knows_north(self) -> bool:
        return NORTH in self.orientation

    def is_symmetric(self) -> bool:
        if len(self.known) >= LARGEST_SYMMETRIC:
            return False
        if any(bundle in self.bundles.members for bundle in self.orientation):
            return False
        return spanned_dimensions(self.as_array(self.known)) < 2

    def put(self, point: int, position: complex) -> Iterable[int]:
        """Also orient the bundles at and towards the point, which brings their other targets within reach."""
        within_reach = list(super().put(point, position))
        touched = [(bundle, point) for bundle in self.bundles.leaving.get(point, ())]
        touched += [(bundle, station) for bundle, station, _ in self.bundles.arriving.get(point, ())]
        self._oriented_by[point] = []
        for bundle, station in touched:
            if bundle in self.orientation or station not in self.known:
                continue
            orientation = self._find_orientation(station, bundle)
            if orientation is not None:
                self.orientation[bundle] = orientation
                self._oriented_by[point].append(bundle)
                within_reach += self.bundles.members[bundle]
        return within_reach

    def take_back(self, point: int) -> None:
        super().take_back(point)
        for bundle in self._oriented_by.pop(point):
            del self.orientation[bundle]

    def add_all(self, positions: dict[int, complex]) -> None:
        """Control is all in place before any set is oriented on it."""
        self.known.update(positions)
        for point, position in positions.items():
            self.add(point, position)

    def _find_orientation(self, station: int, bundle: int) -> float | None:
        """None if none of the bundle's targets is placed."""
        known, readings = self.known, self.bundles.leaving[station][bundle]
        origin = known[station]
        seen = [target for target in readings if target in known and known[target] != origin]
        if not seen:
            return None
        longest = sorted(seen, key=lambda target: -abs(known[target] - origin))[:MOST_TIES]
        by_positions = [cmath.phase(known[target] - origin) - readings[target] for target in longest]
        # Bearings carried through reciprocal sights do not feed the errors of positions back into themselves.
        carried = [
            self.orientation[other] + reading + math.pi - readings[target]
            for other, target, reading in self.bundles.arriving.get(station, ())
            if other in self.orientation and target in readings and target in known
        ][:MOST_TIES]
        middle = middle_angle(carried + by_positions)
        agreeing = [each for each in carried if abs(math.remainder(each - middle, math.tau)) < AGREEING_ORIENTATIONS]
        return middle_angle(agreeing) if agreeing else middle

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
            if bundle in self.orientation:  # its rays can be drawn back from their targets
                rays += [(target, -cmath.rect(1, self.orientation[bundle] + reading)) for target, reading in fan]
            elif len(fan) > 1:
                fans.append(fan)
        return Ties(circles[:MOST_TIES], rays[:MOST_TIES], fans[:MOST_FANS])

    def candidates(self, point: int) -> list[Option[complex]]:
        for other in self.plumb.get(point, ()):
            if other in self.known:
                return [Option(0.0, self.known[other])]
        ties = self._ties(point)
        anchors = ties.anchors()
        if len(anchors) < 2:
            return []
        options = judged(ties, anchors, itertools.islice(direct_places(ties), MOST_DIRECT))
        if all(option.misfit >= CAP for option in options):
            options += judged(ties, anchors, crossings(ties))
        if not options:
            return []
        options.sort(key=by_misfit)
        shortest_sight = min(abs(options[0].position - anchor) for anchor in anchors)
        rivals = self.rivals(options, shortest_sight)
        if len(anchors) == 2:  # nothing is left over to refine with
            return rivals
        # A weak crossing can misfit badly and still be the right side, so near misses are refined too.
        near_misses = [option for option in options[1:MOST_RIVALS] if options[0].misfit + NOISE < option.misfit < CAP]
        improved = judged(ties, anchors, [refined(ties, option.position) for option in rivals + near_misses])
        if not improved:
            return rivals
        return self.rivals(improved, shortest_sight)


class PlaneBuilder(Builder[complex]):
    dimensions = 2

    def __init__(
        self,
        positions: np.ndarray,
        hints: np.ndarray,
        doubts: Doubts,
        lengths: Lengths,
        bundles: Bundles,
        plumb: Lengths,
    ) -> None:
        neighbours: Neighbours = defaultdict(set, {point: set(others) for point, others in lengths.items()})
        for target, rays in bundles.arriving.items():
            for _, station, _ in rays:
                neighbours[station].add(target)
                neighbours[target].add(station)
        for point, others in plumb.items():
            neighbours[point].update(others)
        super().__init__(positions, hints, doubts, lengths, dict(neighbours))
        self.bundles = bundles
        self.plumb = plumb

    def position_of(self, row: np.ndarray) -> complex:
        return complex(row[1], row[0])

    def main_piece(self, known: dict[int, complex]) -> PlanePiece:
        piece = PlanePiece(self, self.lengths, north_known=True)
        piece.add_all(known)
        return piece

    def seeded(self, point: int) -> PlanePiece | None:
        """On a measured base. If no third point follows from that, on an assumed one, by angles alone."""
        if not self._sighted(point):
            return None
        if point not in self.lengths:
            return self._grown_by_angles(point)
        piece = self._on_measured_base(point)
        piece.grow(guess=False)
        if len(piece.known) > 2 or len(self.neighbours[point]) == 1:
            return piece
        piece = self._grown_by_angles(point)
        if len(piece.known) == 2:
            return self._on_measured_base(point)
        return piece

    def _sighted(self, point: int) -> set[int]:
        return self.neighbours[point].difference(self.plumb.get(point, ()))

    def _on_measured_base(self, point: int) -> PlanePiece:
        other = self._best_base_end(point, self.lengths[point])
        piece = PlanePiece(self, self.lengths, north_known=False)
        piece.add_all({point: 0j, other: complex(self.lengths[point][other])})
        return piece

    def _grown_by_angles(self, point: int) -> PlanePiece:
        other = self._best_base_end(point, self._sighted(point))
        piece = PlanePiece(self, {}, north_known=False)
        piece.add_all({point: 0j, other: complex(ASSUMED_BASE)})
        piece.grow(guess=False)
        return piece

    def _best_base_end(self, point: int, choices: Iterable[int]) -> int:
        """The one that makes the most triangles with `point`, and among equals a station."""

        def worth(other: int) -> tuple[int, bool, int]:
            return len(self.neighbours[point] & self.neighbours[other]), other in self.bundles.leaving, -other

        return max(choices, key=worth)
