"""Growing from the known points, and building pieces in local frames where that stalls."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple

import numpy as np

from ...geometry.similarity import fit_without_outliers, spanned_dimensions
from .doubts import Doubts
from .growth import CAP, Neighbours, Piece, Position, clearly_worse
from .links import Lengths

CLEARANCE = 1000.0  # metres from the axes and from other parts, so that a free part is positive and overlaps nothing


class _Aim(NamedTuple):
    """Where the points of a local piece should come to lie, as far as that is known."""

    target: np.ndarray  # placed or hinted coordinates, and NaN where there are none
    shared: np.ndarray  # whether the main piece has the point too
    fitted: np.ndarray  # whether the piece is to be fitted on the point
    spanned: int  # the dimensions that those points span


class _Side(NamedTuple):
    """A piece laid on the better of its two sides, and whether that is clearly the better."""

    placed: np.ndarray
    is_clear: bool


class Builder(ABC, Generic[Position]):
    """Fills the NaN in `positions`, and notes in `doubts` the points whose place rests on a choice.

    The main piece grows from the known points. A local piece grows in a frame of its own, and is then laid on it.
    """

    dimensions: int

    def __init__(
        self, positions: np.ndarray, hints: np.ndarray, doubts: Doubts, lengths: Lengths, neighbours: Neighbours
    ) -> None:
        self.positions = positions[:, : self.dimensions]
        self.hints = hints[:, : self.dimensions]
        self.doubts = doubts
        self.lengths = lengths
        self.neighbours = neighbours

    @abstractmethod
    def position_of(self, row: np.ndarray) -> Position:
        """A row of `positions` as the pieces keep it."""

    @abstractmethod
    def main_piece(self, known: dict[int, Position]) -> Piece[Position]:
        """A piece of the known points."""

    @abstractmethod
    def seeded(self, point: int) -> Piece[Position] | None:
        """A new piece in a frame of its own, begun at `point`."""

    def build(self, last_resort: bool) -> None:
        """With `last_resort`, pieces that reach too few known points are laid down all the same."""
        known = self._complete_rows(self.positions)
        if len(known) == len(self.neighbours):
            return
        main = self.main_piece(known)
        main.hints = self._complete_rows(self.hints)
        main.grow(guess=False)
        loose = self._local_pieces(main)
        while True:
            piece = self._next_to_lay(loose, main, last_resort)
            if piece is None:
                break
            loose.remove(piece)
            self._lay(piece, main)
            main.grow(guess=False)
        main.mirrored |= self._has_open_side(main, known)
        self._store(main, [point for point in main.known if point not in known])

    def _has_open_side(self, main: Piece[Position], given: dict[int, Position]) -> bool:
        """A point nearly in line with the given ones has a single place, and so chooses a side for all unnoticed."""
        if not given or len(main.known) == len(given) or main.has_a_hand():
            return False
        hinted = [point for point in main.known if point in main.hints and point not in given]
        anchors = np.vstack([main.as_array(given), self.hints[hinted]])
        return spanned_dimensions(anchors) < self.dimensions == spanned_dimensions(main.as_array(main.known))

    def _complete_rows(self, table: np.ndarray) -> dict[int, Position]:
        complete = np.isfinite(table).all(axis=1)
        return {point: self.position_of(table[point]) for point in self.neighbours if complete[point]}

    def _store(self, main: Piece[Position], new: list[int]) -> None:
        self.doubts.folded.update(main.guessed)
        if main.mirrored:
            self.doubts.mirrored.update(new)
        self.positions[new] = np.where(np.isnan(self.positions[new]), main.as_array(new), self.positions[new])

    def _local_pieces(self, main: Piece[Position]) -> list[Piece[Position]]:
        """Cover the other points with pieces. Lay those that are tied at once, and give the rest, largest first."""
        covered = set(main.known)
        loose = []
        best_linked = sorted(self.neighbours.keys() - covered, key=lambda point: (-len(self.neighbours[point]), point))
        for point in best_linked:
            if point in covered:
                continue
            piece = self.seeded(point)
            if piece is None:
                continue
            self._grow_locally(piece, guess=not main.known)
            covered.update(piece.known)
            if self._is_tied(piece, main):
                self._lay(piece, main)
                main.grow(guess=False)
                covered.update(main.known)
            else:
                loose.append(piece)
        return sorted(loose, key=lambda piece: -len(piece.known))

    def _grow_locally(self, piece: Piece[Position], guess: bool) -> None:
        piece.grow(guess)
        if not piece.has_a_hand():
            piece.mirrored = len(piece.known) > self.dimensions
        elif piece.mirrored:  # its angles came only after a side had been chosen
            piece.guessed.update(piece.known)

    def _next_to_lay(
        self, loose: list[Piece[Position]], main: Piece[Position], last_resort: bool
    ) -> Piece[Position] | None:
        for piece in loose:
            if self._is_tied(piece, main):
                return piece
        if last_resort:
            for piece in loose:
                if self._may_be_laid(piece, main):
                    return piece
        return None

    def _is_tied(self, piece: Piece[Position], main: Piece[Position]) -> bool:
        """Whether the points that the piece shares with the main one leave it no freedom."""
        shared = [point for point in piece.known if point in main.known]
        if shared and piece.knows_north() and piece.has_scale():
            return True
        spanned = spanned_dimensions(main.as_array(shared))
        # Shared points in one line leave the side open, unless that goes for all known points alike.
        if piece.mirrored and not main.is_symmetric():
            return spanned >= self.dimensions
        return spanned >= self.dimensions - 1

    def _may_be_laid(self, piece: Piece[Position], main: Piece[Position]) -> bool:
        """Not where enough known points hold it by other ways: a guess there could end in a false minimum."""
        shared = [point for point in piece.known if point in main.known]
        hinted = np.isfinite(self.hints[list(piece.known), 0]).sum()
        if len(shared) >= self.dimensions or hinted > self.dimensions:
            return True
        queue = list(piece.known)
        reached = set(piece.known)
        for point in queue:
            queue += self.neighbours[point] - reached
            reached |= self.neighbours[point]
        return len(reached & main.known.keys()) < self.dimensions

    def _lay(self, piece: Piece[Position], main: Piece[Position]) -> None:
        """Add the piece's points to the main piece, unless that would be too much of a guess."""
        new = [point for point in piece.known if point not in main.known]
        if not new:
            return
        tied = self._is_tied(piece, main)
        aim = self._aim(piece, main)
        side_is_open = piece.mirrored and aim.spanned < self.dimensions
        if aim.spanned < self.dimensions - 1:  # it can still turn
            if not tied and main.known and len(piece.known) <= self.dimensions:
                return  # a bare seed would only bring an arbitrary bearing
            placed = self._shifted_into_place(piece.turned_freely(aim.target), aim, main)
            if not tied:
                self.doubts.arbitrary.update(new)
        elif side_is_open:
            placed, is_clear = self._better_side(piece, aim, main)
            side_is_open = not is_clear
            if side_is_open and not tied and aim.shared.sum() >= self.dimensions:
                return  # two sides fit, and nothing says which
        else:
            local = piece.as_array(piece.known)
            fit = fit_without_outliers(
                local[aim.fitted], aim.target[aim.fitted], scale=not piece.has_scale(), mirror=piece.mirrored
            )
            placed = fit(local)
        if side_is_open:
            self.doubts.mirrored.update(new)
        main.guessed.update(piece.guessed.intersection(new))
        for point, row in zip(piece.known, placed):
            if point not in main.known:
                position = self.position_of(row)
                # The piece guessed without the ties to points that only the main one has.
                main.add(point, main.fitting_place_near(point, position) if point in piece.guessed else position)

    def _aim(self, piece: Piece[Position], main: Piece[Position]) -> _Aim:
        """Hints are fitted on only where the shared points do not suffice."""
        points = list(piece.known)
        target = np.where(np.isnan(self.positions[points]), self.hints[points], self.positions[points])
        shared = np.array([point in main.known for point in points])
        target[shared] = main.as_array(point for point in points if point in main.known)
        enough = self.dimensions if piece.mirrored else self.dimensions - 1
        fitted = shared
        if spanned_dimensions(target[shared]) < enough:
            fitted = np.isfinite(target).all(axis=1)
        return _Aim(target, shared, fitted, spanned_dimensions(target[fitted]))

    def _better_side(self, piece: Piece[Position], aim: _Aim, main: Piece[Position]) -> _Side:
        local = piece.as_array(piece.known)
        mirror_image = local.copy()
        mirror_image[:, 0] *= -1
        sides = []
        for shape in (local, mirror_image):
            fit = fit_without_outliers(shape[aim.fitted], aim.target[aim.fitted], scale=False, mirror=False)
            sides.append(fit(shape))
        misfits = [self._misfit_to(main, piece, side) for side in sides]
        return _Side(sides[int(np.argmin(misfits))], clearly_worse(max(misfits), min(misfits)))

    def _misfit_to(self, main: Piece[Position], piece: Piece[Position], placed: np.ndarray) -> float:
        """Of the lengths from the piece, so placed, to known points outside it."""
        total = 0.0
        for point, row in zip(piece.known, placed):
            for other, length in self.lengths.get(point, {}).items():
                if other in main.known and other not in piece.known:
                    gap = main.gap(self.position_of(row), main.known[other])
                    total += min(abs(gap / length - 1), CAP)
        return total

    def _shifted_into_place(self, placed: np.ndarray, aim: _Aim, main: Piece[Position]) -> np.ndarray:
        """Onto its shared points, or else its hints, or else beside what is there."""
        counted = np.isfinite(aim.target)
        if aim.shared.any():
            counted &= aim.shared[:, None]
        if counted.any():
            gaps = np.where(counted, aim.target - placed, 0)
            return placed + gaps.sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
        farthest_east = main.as_array(main.known)[:, 0].max(initial=0)
        placed[:, 0] += farthest_east + CLEARANCE - placed[:, 0].min()
        placed[:, 1] += CLEARANCE - placed[:, 1].min()
        return placed
