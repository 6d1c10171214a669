"""Placing points one after another from those already placed, in the plane or in space."""

from __future__ import annotations

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...progress import checkpoint

# Misfits are shares of a sight's length. One blunder counts no more than the cap, so it cannot outvote the rest.
CAP = 0.05
DEEPEST_LOOK = 8
Option = tuple[float, Any]


def clearly_worse(misfit: float, best: float) -> bool:
    return misfit > best + max(5e-4, min(3 * best, 0.4 * CAP))


class Piece(ABC):
    """Points placed in one frame. `hints` are rough positions in it, used only to choose between two that fit."""

    dimensions: int

    def __init__(self, neighbours: dict[int, set[int]]) -> None:
        self.neighbours = neighbours
        self.known: dict[int, Any] = {}
        self.hints: dict[int, Any] = {}
        self.mirrored = False
        self.guessed: list[int] = []
        self._queue: list[tuple[int, int, int]] = []
        self._links: dict[int, int] = {}
        self._waiting: set[int] = set()
        self._torn: dict[int, None] = {}
        self._turn = itertools.count()
        self._looks = 30_000

    @abstractmethod
    def candidates(self, point: int) -> list[Option]:
        """Misfit and position of the places that fit about equally well, best first."""

    @abstractmethod
    def gap(self, one: Any, other: Any) -> float: ...

    @abstractmethod
    def is_symmetric(self) -> bool:
        """Whether the placed points are their own mirror image."""

    @abstractmethod
    def as_array(self, points: Iterable[int]) -> np.ndarray: ...

    def has_a_hand(self) -> bool:
        """Whether angles tell the piece from its mirror image."""
        return False

    def put(self, point: int, position: Any) -> Iterable[int]:
        """Place a point, and give the points that may now be placed too."""
        self.known[point] = position
        return self.neighbours.get(point, ())

    def take_back(self, point: int) -> None:
        del self.known[point]

    def add(self, point: int, position: Any) -> None:
        if not len(self.known) % 256:
            checkpoint()
        self._torn.pop(point, None)
        self._looks += 60
        for other in self.neighbours.get(point, ()):
            self._links[other] = self._links.get(other, 0) + 1
        for other in self.put(point, position):
            if other not in self.known:
                self._waiting.add(other)
                heapq.heappush(self._queue, (-min(self._links.get(other, 0), 3), next(self._turn), other))

    def grow(self, guess: bool) -> None:
        """Points with the most links go first. With `guess`, a fold that nothing decides is laid flat."""
        while True:
            while self._queue:
                point = heapq.heappop(self._queue)[2]
                if point in self._waiting and point not in self.known:
                    self._waiting.discard(point)
                    options = self.candidates(point)
                    if len(options) == 1:
                        self.add(point, options[0][1])
                    elif options:
                        self._torn[point] = None
            if not self._decide(guess):
                return

    def _decide(self, guess: bool) -> bool:
        torn = list(itertools.islice(self._torn, 200))
        if not torn:
            return False
        unhinted_mirror = self.is_symmetric() and not self.hints.keys() & set(torn)
        for point in torn:
            checkpoint()
            options = self.candidates(point)
            position = self._by_looking_ahead(point, options)
            if position is None and options and point in self.hints:
                position = min((each for _, each in options), key=lambda each: self.gap(each, self.hints[point]))
            if position is None and unhinted_mirror and len(options) == 2 and options[0][0] < CAP:
                position, self.mirrored = options[0][1], True
            if position is not None:
                self.add(point, position)
                return True
        for point in torn:
            options = self.candidates(point)
            # Observations that contradict each other are for the adjustment to show, so such a point is placed.
            if options and (guess or options[0][0] >= CAP):
                self.guessed.append(point)
                self.add(point, self._unfolded(point, options))
                return True
        return False

    def _unfolded(self, point: int, options: list[Option]) -> Any:
        near = self.neighbours[point] & self.known.keys()
        beyond = [
            self.known[far] for each in near for far in self.neighbours[each] if far in self.known and far not in near
        ]
        return max(
            (each for _, each in options), key=lambda each: min((self.gap(each, far) for far in beyond), default=0)
        )

    def _by_looking_ahead(self, point: int, options: list[Option]) -> Any:
        """Try each place with the next few points, until their observations tell the places apart."""
        for depth in range(1, DEEPEST_LOOK + 1):
            if len(options) < 2 or (self._looks < 0 and depth > 3):
                break
            tried = sorted(
                ((self._misfit_ahead([point], option, depth, math.inf), option) for option in options),
                key=lambda each: each[0],
            )
            options = [option for misfit, option in tried if not clearly_worse(misfit, tried[0][0])]
        return options[0][1] if len(options) == 1 else None

    def _misfit_ahead(self, path: list[int], option: Option, depth: int, bound: float) -> float:
        misfit, position = option
        if not depth or misfit >= bound:
            return misfit
        self._looks -= 1
        self.put(path[-1], position)
        reached = {other for each in path for other in self.neighbours[each] if other not in self.known}
        best = 0.0
        for following in heapq.nlargest(
            4,
            reached,
            key=lambda each: (len(self.neighbours[each] & self.known.keys()), self._links.get(each, 0), -each),
        ):
            if options := self.candidates(following):
                best = bound - misfit
                for each in options:
                    best = min(best, self._misfit_ahead([*path, following], each, depth - 1, best))
                break
        self.take_back(path[-1])
        return misfit + best

    def rivals(self, options: list[Option], reach: float) -> list[Option]:
        """The best option, and those elsewhere that are not clearly worse."""
        kept: list[Option] = []
        for misfit, position in sorted(options, key=lambda each: each[0]):
            if kept and clearly_worse(misfit, kept[0][0]):
                break
            if all(self.gap(position, other) > 0.01 * reach for _, other in kept):
                kept.append((misfit, position))
        return kept[:3]
