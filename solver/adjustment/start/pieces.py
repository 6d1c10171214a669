"""Growing from the known points, and building pieces in local frames where that stalls."""

from __future__ import annotations

import cmath
from abc import ABC, abstractmethod
from collections import defaultdict
from typing import Any

import numpy as np

from ...geometry.similarity import fit_without_outliers, spanned_dimensions
from .growth import CAP, Piece, clearly_worse
from .in_plane import PlanePiece
from .in_space import SpacePiece
from .links import NORTH, Bundles


class Builder(ABC):
    """Fills the NaN in `positions`, and notes the points whose place rests on a choice."""

    dimensions: int
    lengths: dict[int, dict[int, float]]

    def __init__(self, positions: np.ndarray, hints: np.ndarray, neighbours: dict[int, set[int]]) -> None:
        self.positions, self.hints = positions[:, : self.dimensions], hints[:, : self.dimensions]
        self.neighbours = neighbours
        self.mirrored: set[int] = set()
        self.guessed: set[int] = set()
        self.arbitrary: set[int] = set()

    @abstractmethod
    def native(self, row: np.ndarray) -> Any:
        """A row of `positions` as the pieces keep it."""

    @abstractmethod
    def main_piece(self, known: dict[int, Any]) -> Piece: ...

    @abstractmethod
    def seeded(self, point: int) -> Piece | None:
        """A new piece in a frame of its own, begun at `point`."""

    def _rows(self, table: np.ndarray) -> dict[int, Any]:
        whole = np.isfinite(table).all(axis=1)
        return {point: self.native(table[point]) for point in self.neighbours if whole[point]}

    def build(self, last_resort: bool) -> None:
        """With `last_resort`, pieces that reach too few known points are laid down all the same."""
        known = self._rows(self.positions)
        if len(known) == len(self.neighbours):
            return
        main = self.main_piece(known)
        main.hints = self._rows(self.hints)
        for point, position in known.items():
            if point not in main.known:
                main.add(point, position)
        main.grow(guess=False)
        pieces = self._local_pieces(main)
        while pieces:
            ready = next((piece for piece in pieces if self._is_tied(piece, main)), None)
            ready = ready or next((piece for piece in pieces if last_resort and self._may_be_laid(piece, main)), None)
            if ready is None:
                break
            pieces.remove(ready)
            self._lay(ready, main)
            main.grow(guess=False)
        placed = [point for point in main.known if point not in known]
        self.guessed.update(main.guessed)
        if main.mirrored:
            self.mirrored.update(placed)
        self.positions[placed] = np.where(
            np.isnan(self.positions[placed]), main.as_array(placed), self.positions[placed]
        )

    def _local_pieces(self, main: Piece) -> list[Piece]:
        covered, pieces = set(main.known), []
        for point in sorted(self.neighbours.keys() - covered, key=lambda each: (-len(self.neighbours[each]), each)):
            if point not in covered and (piece := self.seeded(point)):
                piece.grow(guess=not main.known)
                if not piece.has_a_hand():
                    piece.mirrored = len(piece.known) > self.dimensions
                elif piece.mirrored:  # its angles came only after a side had been chosen
                    piece.guessed += piece.known
                covered.update(piece.known)
                pieces.append(piece)
                if self._is_tied(piece, main):
                    self._lay(pieces.pop(), main)
                    main.grow(guess=False)
                    covered.update(main.known)
        return sorted(pieces, key=lambda piece: -len(piece.known))

    def _is_tied(self, piece: Piece, main: Piece) -> bool:
        shared = [point for point in piece.known if point in main.known]
        spanned = spanned_dimensions(main.as_array(shared))
        if self._north(piece) is not None and shared:
            return True
        # Shared points in one line leave the side open, unless that goes for all known points alike.
        return spanned >= self.dimensions - (not piece.mirrored or main.is_symmetric())

    def _may_be_laid(self, piece: Piece, main: Piece) -> bool:
        """Not where enough known points hold it by other ways: a guess there could end in a false minimum."""
        shared = [point for point in piece.known if point in main.known]
        if len(shared) >= self.dimensions or np.isfinite(self.hints[list(piece.known), 0]).sum() > self.dimensions:
            return True
        queue, reached = list(piece.known), set(piece.known)
        for point in queue:
            queue += self.neighbours[point] - reached
            reached |= self.neighbours[point]
        return len(reached & main.known.keys()) < self.dimensions

    def _north(self, piece: Piece) -> float | None:
        return None

    def _has_scale(self, piece: Piece) -> bool:
        return True

    def _misfit_to(self, main: Piece, piece: Piece, placed: np.ndarray) -> float:
        """Of the lengths from the piece, so placed, to known points outside it."""
        return sum(
            min(abs(main.gap(self.native(position), main.known[other]) / length - 1), CAP)
            for point, position in zip(piece.known, placed)
            for other, length in self.lengths.get(point, {}).items()
            if other in main.known and other not in piece.known
        )

    def _lay(self, piece: Piece, main: Piece) -> None:
        points = list(piece.known)
        new = [point for point in points if point not in main.known]
        local, tied = piece.as_array(points), self._is_tied(piece, main)
        target = np.where(np.isnan(self.positions[points]), self.hints[points], self.positions[points])
        shared = np.array([point in main.known for point in points])
        target[shared] = main.as_array(point for point in points if point in main.known)
        whole = np.isfinite(target).all(axis=1)
        if spanned_dimensions(target[shared]) >= self.dimensions - (not piece.mirrored):
            whole = shared
        spanned = spanned_dimensions(target[whole])
        if not new or (not tied and spanned < self.dimensions - 1 and main.known and len(points) <= self.dimensions):
            return
        if piece.mirrored and spanned == self.dimensions - 1:
            sides = [
                fit_without_outliers(each[whole], target[whole], False, False)(each)
                for each in (local, local * [-1, 1, 1][: self.dimensions])
            ]
            misfits = [self._misfit_to(main, piece, each) for each in sides]
            placed = sides[int(np.argmin(misfits))]
            if clearly_worse(max(misfits), min(misfits)):
                spanned += 1
            elif not tied and shared.sum() >= self.dimensions:
                return  # two sides fit, and nothing says which
        elif spanned >= self.dimensions - 1:
            placed = fit_without_outliers(local[whole], target[whole], not self._has_scale(piece), piece.mirrored)(
                local
            )
        else:
            placed = self._turned_freely(piece, local, target)
            both = np.isfinite(target) & (shared[:, None] | ~shared.any())
            placed += np.where(both, target - placed, 0).sum(axis=0) / np.maximum(both.sum(axis=0), 1)
            if not both.any():  # beside what is there, so that separate parts do not overlap
                placed[:, 0] += main.as_array(main.known)[:, 0].max(initial=0) + 1000 - placed[:, 0].min()
                placed[:, 1] += 1000 - placed[:, 1].min()
            if not tied:
                self.arbitrary.update(new)
        if piece.mirrored and spanned < self.dimensions:
            self.mirrored.update(new)
        self.guessed.update(set(piece.guessed) & set(new))
        for point, position in zip(points, placed):
            if point not in main.known:
                main.add(point, self.native(position))

    @abstractmethod
    def _turned_freely(self, piece: Piece, local: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The piece's best attitude where too few points are known to fit it."""


class PlaneBuilder(Builder):
    dimensions = 2

    def __init__(
        self, positions: np.ndarray, hints: np.ndarray, lengths: dict[int, dict[int, float]], bundles: Bundles
    ) -> None:
        neighbours: dict[int, set[int]] = defaultdict(set, {point: set(others) for point, others in lengths.items()})
        for target, rays in bundles.arriving.items():
            for _, station, _ in rays:
                neighbours[station].add(target)
                neighbours[target].add(station)
        super().__init__(positions, hints, dict(neighbours))
        self.lengths, self.bundles = lengths, bundles

    def native(self, row: np.ndarray) -> complex:
        return complex(row[1], row[0])

    def main_piece(self, known: dict[int, complex]) -> Piece:
        piece = PlanePiece(self.neighbours, self.lengths, self.bundles, north_known=True)
        piece.add_all(known)
        return piece

    def seeded(self, point: int) -> Piece | None:
        def worth(other: int) -> tuple[int, bool, int]:
            return len(self.neighbours[point] & self.neighbours[other]), other in self.bundles.leaving, -other

        measured = self.lengths.get(point)
        for lengths, choices in ((self.lengths, measured), ({}, self.neighbours[point])):
            if choices:
                other = max(choices, key=worth)
                piece = PlanePiece(self.neighbours, lengths, self.bundles, north_known=False)
                piece.add_all({point: 0j, other: complex(lengths[point][other] if lengths else 1000.0)})
                piece.grow(guess=False)
                if len(piece.known) > 2 or not lengths or len(self.neighbours[point]) == 1:
                    break
        if len(piece.known) == 2 and measured and not piece.lengths:
            other = max(measured, key=worth)
            piece = PlanePiece(self.neighbours, self.lengths, self.bundles, north_known=False)
            piece.add_all({point: 0j, other: complex(measured[other])})
        return piece

    def _north(self, piece: Piece) -> float | None:
        return piece.orientation.get(NORTH) if isinstance(piece, PlanePiece) and piece.lengths else None

    def _has_scale(self, piece: Piece) -> bool:
        return isinstance(piece, PlanePiece) and bool(piece.lengths)

    def _turned_freely(self, piece: Piece, local: np.ndarray, target: np.ndarray) -> np.ndarray:
        north = piece.orientation.get(NORTH, 0.0) if isinstance(piece, PlanePiece) else 0.0
        turned = (local[:, 1] + 1j * local[:, 0]) * cmath.rect(1, -north)
        return np.column_stack([turned.imag, turned.real])


class SpaceBuilder(Builder):
    dimensions = 3

    def __init__(self, positions: np.ndarray, hints: np.ndarray, lengths: dict[int, dict[int, float]]) -> None:
        super().__init__(positions, hints, {point: set(others) for point, others in lengths.items()})
        self.lengths = lengths

    def native(self, row: np.ndarray) -> np.ndarray:
        return row.copy()

    def main_piece(self, known: dict[int, np.ndarray]) -> Piece:
        return SpacePiece(self.neighbours, self.lengths)

    def seeded(self, point: int) -> Piece | None:
        near = self.neighbours[point]
        second = max(near, key=lambda other: (len(near & self.neighbours[other]), -other))
        base, corners = self.lengths[point][second], []
        for third in near & self.neighbours[second]:
            along = (self.lengths[point][third] ** 2 - self.lengths[second][third] ** 2 + base**2) / (2 * base)
            across = np.sqrt(max(self.lengths[point][third] ** 2 - along**2, 0))
            if across > 1e-3 * base:
                corners.append((bool(near & self.neighbours[second] & self.neighbours[third]), across, along, third))
        if not corners:
            return None
        _, across, along, third = max(corners)
        piece = SpacePiece(self.neighbours, self.lengths)
        for each, position in ((point, (0, 0, 0)), (second, (base, 0, 0)), (third, (along, across, 0))):
            piece.add(each, np.array(position, float))
        return piece

    def _turned_freely(self, piece: Piece, local: np.ndarray, target: np.ndarray) -> np.ndarray:
        """As drawn on the map where there are positions without heights, else as flat as it can lie."""
        drawn = np.isfinite(target[:, 0])
        local = local - local.mean(axis=0)
        flat = np.linalg.svd(local, full_matrices=False)[2].T
        if spanned_dimensions(target[drawn, :2]) < 2:
            return local @ flat
        source, aim = local[drawn] - local[drawn].mean(axis=0), target[drawn, :2] - target[drawn, :2].mean(axis=0)
        # Alternate between guessing the missing heights and fitting the rotation.
        turn = flat
        for _ in range(200):
            left, _, right = np.linalg.svd(source.T @ np.column_stack([aim, source @ turn[:, 2]]))
            turn = left @ right
        placed = local @ turn
        levelled = np.isfinite(target[:, 2])
        if levelled.sum() > 1 and np.cov(placed[levelled, 2], target[levelled, 2])[0, 1] < 0:
            placed[:, 2] *= -1
        return placed
