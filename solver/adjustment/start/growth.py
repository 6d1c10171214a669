"""Placing points one after another from those already placed, in the plane or in space."""

from __future__ import annotations

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Generic, TypeVar

import numpy as np

from ...progress import checkpoint
from .doubts import Doubts

# Misfits are shares of a sight's length.
CAP = 0.05  # one blunder counts no more than this, so it cannot outvote the rest
NOISE = 5e-4  # misfits that differ by less may do so by the errors of the measurements and of the placed points
WORSE_RATIO = 3  # where even the best place misfits, another must be worse by this many times that misfit
ALWAYS_WORSE = 0.4 * CAP  # but by no more than this, so that a blunder in both does not hide the difference

SAME_PLACE = 0.01  # of the shortest sight; the adjustment takes two starts as close as this to the same solution
MOST_RIVALS = 3  # places kept for one point; each multiplies the work of looking ahead
ENOUGH_LINKS = 3  # more do not move a point up the queue, so the piece grows evenly and errors do not pile up
MOST_UNDECIDED = 200  # points tried at a time, so that a large piece does not try them all after every step
LARGEST_SYMMETRIC = 50  # points; a larger piece is not tested for lying in one line or plane

# The work of looking ahead doubles with each point of depth, so deep looks have a budget.
DEEPEST_LOOK = 8
QUICK_LOOK = 1
FREE_DEPTH = 3  # allowed even when the budget is spent
FIRST_BUDGET = 30_000  # trial places
BUDGET_A_POINT = 60  # earned by each point placed, which keeps the work in proportion to the network
FOLLOWERS_TRIED = 4  # the best linked neighbours; if none of them can be placed, the look ends
POINTS_BETWEEN_CHECKS = 256  # placing one is too quick to give Cancel a turn after each

Position = TypeVar("Position")  # a complex number in the plane, and an array in space
Neighbours = dict[int, set[int]]


@dataclass
class Option(Generic[Position]):
    """A place for a point, and how badly its observations fit there."""

    __slots__ = ("misfit", "position")
    misfit: float
    position: Position


by_misfit = attrgetter("misfit")


def clearly_worse(misfit: float, best: float) -> bool:
    return misfit > best + max(NOISE, min(WORSE_RATIO * best, ALWAYS_WORSE))


class Piece(ABC, Generic[Position]):
    """Points placed in one frame. `hints` are rough positions in it, used only to choose between two that fit.

    `mirrored` says that the piece's mirror image would do as well, and `guessed` are the points whose side was guessed,
    and those placed from them. `choices` is told of each choice of a side, and says which are to go the other way.
    """

    dimensions: int

    def __init__(self, neighbours: Neighbours, choices: Doubts) -> None:
        self.neighbours = neighbours
        self.choices = choices
        self.known: dict[int, Position] = {}
        self.hints: dict[int, Position] = {}
        self.mirrored = False
        self.guessed: set[int] = set()
        self._links: dict[int, int] = {}  # how many placed neighbours each point has
        self._queue: list[tuple[int, int, int]] = []  # a heap of (minus the links, turn, point)
        self._turn = itertools.count()
        self._waiting: set[int] = set()  # the points in the queue that have news since they were last tried
        self._undecided: dict[int, None] = {}  # the points that fit in several places, in the order found
        self._budget = FIRST_BUDGET

    @abstractmethod
    def candidates(self, point: int) -> list[Option[Position]]:
        """The places that fit about equally well, best first."""

    @abstractmethod
    def gap(self, one: Position, other: Position) -> float:
        """The distance between two positions."""

    @abstractmethod
    def is_symmetric(self) -> bool:
        """Whether the placed points are their own mirror image."""

    @abstractmethod
    def as_array(self, points: Iterable[int]) -> np.ndarray:
        """The positions of placed points, as rows of east, north and, in space, height."""

    @abstractmethod
    def turned_freely(self, target: np.ndarray) -> np.ndarray:
        """All placed points in the best attitude, where too few have a `target` to fit the piece on."""

    def has_a_hand(self) -> bool:
        """Whether angles tell the piece from its mirror image."""
        return False

    def has_more_than_lengths(self, point: int) -> bool:
        return False

    def has_scale(self) -> bool:
        return True

    def knows_north(self) -> bool:
        return False

    def put(self, point: int, position: Position) -> Iterable[int]:
        """Place a point on trial, and give the points that may now be placed too."""
        self.known[point] = position
        return self.neighbours.get(point, ())

    def take_back(self, point: int) -> None:
        del self.known[point]

    def add(self, point: int, position: Position) -> None:
        """Place a point for good."""
        if len(self.known) % POINTS_BETWEEN_CHECKS == 0:
            checkpoint()
        self._undecided.pop(point, None)
        if self.guessed and not self.guessed.isdisjoint(self.neighbours.get(point, ())):
            self.guessed.add(point)
        self._budget += BUDGET_A_POINT
        for other in self.neighbours.get(point, ()):
            self._links[other] = self._links.get(other, 0) + 1
        for other in self.put(point, position):
            if other not in self.known:
                self._waiting.add(other)
                links = min(self._links.get(other, 0), ENOUGH_LINKS)
                heapq.heappush(self._queue, (-links, next(self._turn), other))

    def grow(self, guess: bool) -> None:
        """Place all that can be placed. With `guess`, a fold that nothing decides is laid flat."""
        while True:
            self._place_sure_points()
            undecided = list(itertools.islice(self._undecided, MOST_UNDECIDED))
            if not self._decide_one(undecided) and not self._guess_one(undecided, guess):
                return

    def _place_sure_points(self) -> None:
        """Points with the most links go first."""
        while self._queue:
            _, _, point = heapq.heappop(self._queue)
            if point in self._waiting and point not in self.known:
                self._waiting.discard(point)
                options = self.candidates(point)
                if len(options) == 1:
                    self.add(point, options[0].position)
                elif options:
                    self._undecided[point] = None

    def _decide_one(self, undecided: list[int]) -> bool:
        """Place the first point whose side is told by later points or by its hint, or makes no difference."""
        if not undecided:
            return False
        either_side_will_do = self.is_symmetric() and self.hints.keys().isdisjoint(undecided)
        for point in undecided:
            checkpoint()
            options = self.candidates(point)
            surviving = self._surviving_a_look_ahead(point, options)
            if len(surviving) == 1 and not (len(options) == 2 and self._begins_a_flap(point)):
                position = surviving[0].position
            elif options and point in self.hints:
                position = self._nearest(options, self.hints[point])
            elif either_side_will_do and len(options) == 2 and options[0].misfit < CAP:
                position = options[0].position
                self.mirrored = True
            else:
                continue
            self.choices.decided.append(point)
            self.add(point, self._as_wished(point, position, options))
            return True
        return False

    def _begins_a_flap(self, point: int) -> bool:
        """Whether all that follows from the point can be folded over its placed neighbours, whatever a look ahead says."""
        hinge = self.neighbours[point] & self.known.keys()
        if len(hinge) > self.dimensions:
            return False
        flap = [point]
        reached = {point, *hinge}
        for each in flap:
            if each in self.known or self.has_more_than_lengths(each):
                return False
            flap += self.neighbours[each] - reached
            reached |= self.neighbours[each]
        return True

    def _guess_one(self, undecided: list[int], guess: bool) -> bool:
        for point in undecided:
            options = self.candidates(point)
            # Observations that contradict each other are for the adjustment to show, so such a point is placed.
            if options and (guess or options[0].misfit >= CAP):
                if options[0].misfit < CAP:
                    self.guessed.add(point)
                self.choices.guessed.append(point)
                self.add(point, self._as_wished(point, self._unfolded(point, options), options))
                return True
        return False

    def fitting_place_near(self, point: int, guess: Position) -> Position:
        """The guess itself, if the placed points allow no place."""
        options = [option for option in self.candidates(point) if option.misfit < CAP]
        return self._nearest(options, guess) if options else guess

    def _as_wished(self, point: int, chosen: Position, options: list[Option[Position]]) -> Position:
        if point not in self.choices.turned:
            return chosen
        return max(options, key=lambda option: self.gap(option.position, chosen)).position

    def _nearest(self, options: list[Option[Position]], hint: Position) -> Position:
        return min(options, key=lambda option: self.gap(option.position, hint)).position

    def _unfolded(self, point: int, options: list[Option[Position]]) -> Position:
        """The place that lies farthest from the neighbours of the point's neighbours."""
        near = self.neighbours[point] & self.known.keys()
        beyond = [
            self.known[far] for each in near for far in self.neighbours[each] if far in self.known and far not in near
        ]

        def clearance(option: Option[Position]) -> float:
            return min((self.gap(option.position, far) for far in beyond), default=0)

        return max(options, key=clearance).position

    def _surviving_a_look_ahead(self, point: int, options: list[Option[Position]]) -> list[Option[Position]]:
        """Try each place with the next few points, until their observations tell the places apart."""
        for depth in range(1, (QUICK_LOOK if self.choices.quick else DEEPEST_LOOK) + 1):
            if len(options) < 2 or (self._budget < 0 and depth > FREE_DEPTH):
                break
            ahead = [self._misfit_ahead([point], option, depth, math.inf) for option in options]
            ranked = sorted(range(len(options)), key=ahead.__getitem__)
            options = [options[index] for index in ranked if not clearly_worse(ahead[index], min(ahead))]
        return options

    def _misfit_ahead(self, path: list[int], option: Option[Position], depth: int, bound: float) -> float:
        """The least misfit of the path's last point at `option` and `depth` more points. It gives up beyond `bound`."""
        if depth == 0 or option.misfit >= bound:
            return option.misfit
        self._budget -= 1
        self.put(path[-1], option.position)
        least = 0.0
        for following in self._followers(path):
            options = self.candidates(following)
            if options:
                least = bound - option.misfit
                for each in options:
                    least = min(least, self._misfit_ahead([*path, following], each, depth - 1, least))
                break
        self.take_back(path[-1])
        return option.misfit + least

    def _followers(self, path: list[int]) -> list[int]:
        """The unplaced neighbours of the path that are best tied to placed points."""

        def ties(point: int) -> tuple[int, int, int]:
            return len(self.neighbours[point] & self.known.keys()), self._links.get(point, 0), -point

        reached = {other for each in path for other in self.neighbours[each] if other not in self.known}
        return heapq.nlargest(FOLLOWERS_TRIED, reached, key=ties)

    def rivals(self, options: list[Option[Position]], shortest_sight: float) -> list[Option[Position]]:
        """The best option, and those elsewhere that are not clearly worse."""
        kept: list[Option[Position]] = []
        for option in sorted(options, key=by_misfit):
            if kept and clearly_worse(option.misfit, kept[0].misfit):
                break
            if all(self.gap(option.position, other.position) > SAME_PLACE * shortest_sight for other in kept):
                kept.append(option)
        return kept[:MOST_RIVALS]
