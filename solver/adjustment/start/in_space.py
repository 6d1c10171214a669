"""Pieces in space, from slope distances alone."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...geometry.similarity import spanned_dimensions
from .doubts import Doubts
from .growth import CAP, LARGEST_SYMMETRIC, Option, Piece
from .links import Lengths
from .pieces import Builder

# A start value gains nothing from more spheres than can outvote a blunder.
MOST_SPHERES = 10  # that judge a place
MOST_CROSSED = 6  # from which triples are made
MOST_TRIPLES = 4  # that are tried, the widest first
IN_LINE = 1e-6  # of the longest length squared: twice the area of three centres that give no crossing
LEAST_RISE_SQUARED = 1e-6  # of the squared radius; spheres that just miss still give a point off their plane
REFINING_STEPS = 2  # a crossing is already close, so least squares need no more
WEAK_DIRECTION = 1e-3  # of the largest singular value; a step in a weaker direction would only follow the noise
MISFIT_DECIMALS = 12  # rounding must not choose between a place and its mirror image
THIN_TRIANGLE = 1e-3  # height over base of a first triangle that defines no plane
ATTITUDE_ROUNDS = 200  # guessing heights and fitting in turn converges slowly, but each round is cheap


class SpacePiece(Piece[np.ndarray]):
    dimensions = 3

    def __init__(self, builder: SpaceBuilder) -> None:
        super().__init__(builder.neighbours, builder.doubts)
        self.lengths = builder.lengths

    def gap(self, one: np.ndarray, other: np.ndarray) -> float:
        return float(np.sqrt(np.nansum((one - other) ** 2)))

    def as_array(self, points: Iterable[int]) -> np.ndarray:
        return np.array([self.known[point] for point in points]).reshape(-1, 3)

    def is_symmetric(self) -> bool:
        return len(self.known) < LARGEST_SYMMETRIC and spanned_dimensions(self.as_array(self.known)) < 3

    def candidates(self, point: int) -> list[Option[np.ndarray]]:
        others = [other for other in self.lengths[point] if other in self.known][:MOST_SPHERES]
        if len(others) < 3:
            return []
        centres = self.as_array(others)
        radii = np.array([self.lengths[point][other] for other in others])
        triples = np.array(list(itertools.combinations(range(min(len(others), MOST_CROSSED)), 3)))
        sides = centres[triples[:, 1:]] - centres[triples[:, :1]]
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        options = []
        for widest in np.argsort(-areas)[:MOST_TRIPLES]:
            if areas[widest] > IN_LINE * radii.max() ** 2:
                for crossing in _sphere_crossings(centres[triples[widest]], radii[triples[widest]]):
                    options.append(_judged(crossing, centres, radii))
            if any(option.misfit < CAP for option in options):
                break
        return self.rivals(options, float(radii.min()))

    def turned_freely(self, target: np.ndarray) -> np.ndarray:
        """As drawn on the map where there are positions without heights, else as flat as it can lie."""
        local = self.as_array(self.known)
        local = local - local.mean(axis=0)
        principal_axes = np.linalg.svd(local, full_matrices=False)[2].T
        drawn = np.isfinite(target[:, 0])
        if spanned_dimensions(target[drawn, :2]) < 2:
            return local @ principal_axes
        placed = local @ _turn_onto_map(local[drawn], target[drawn, :2], principal_axes)
        levelled = np.isfinite(target[:, 2])
        if levelled.sum() > 1 and np.cov(placed[levelled, 2], target[levelled, 2])[0, 1] < 0:
            placed[:, 2] *= -1  # the map looks the same from below
        return placed


def _turn_onto_map(local: np.ndarray, on_map: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """Improve `turn` by guessing the missing heights from it, and fitting it to them (Schönemann 1966), in turn."""
    local = local - local.mean(axis=0)
    on_map = on_map - on_map.mean(axis=0)
    for _ in range(ATTITUDE_ROUNDS):
        heights = local @ turn[:, 2]
        left, _, right = np.linalg.svd(local.T @ np.column_stack([on_map, heights]))
        turn = left @ right
    return turn


def _sphere_crossings(centres: np.ndarray, radii: np.ndarray) -> list[np.ndarray]:
    """The two points on three spheres, the upper one first. Both have one foot in the plane of the centres."""
    sides = centres[1:] - centres[0]
    products = sides @ sides.T
    foot = np.linalg.solve(products, (radii[0] ** 2 - radii[1:] ** 2 + products.diagonal()) / 2) @ sides
    normal = np.cross(*sides)
    height = np.sqrt(max(radii[0] ** 2 - foot @ foot, LEAST_RISE_SQUARED * radii[0] ** 2))
    rise = normal / np.linalg.norm(normal) * height
    upward = rise if rise[2] >= 0 else -rise
    return [centres[0] + foot + upward, centres[0] + foot - upward]


def _judged(position: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> Option[np.ndarray]:
    if len(radii) > 3:
        for _ in range(REFINING_STEPS):
            position = _refined(position, centres, radii)
    shares = np.abs(np.linalg.norm(position - centres, axis=1) / radii - 1)
    return Option(round(float(np.minimum(shares, CAP).sum()), MISFIT_DECIMALS), position)


def _refined(position: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """One least-squares step on the spheres that fit, if more than three do."""
    lengths = np.linalg.norm(position - centres, axis=1)
    fitting = np.abs(lengths / radii - 1) < CAP
    if fitting.sum() <= 3:
        return position
    gradients = (position - centres) / lengths[:, None]
    return position + np.linalg.lstsq(gradients[fitting], (radii - lengths)[fitting], rcond=WEAK_DIRECTION)[0]


class _Corner(NamedTuple):
    """A third point over a base. The fields are in the order in which they make it the better choice."""

    has_fourth: bool
    across: float
    along: float
    point: int


class SpaceBuilder(Builder[np.ndarray]):
    dimensions = 3

    def __init__(self, positions: np.ndarray, hints: np.ndarray, doubts: Doubts, lengths: Lengths) -> None:
        neighbours = {point: set(others) for point, others in lengths.items()}
        super().__init__(positions, hints, doubts, lengths, neighbours)

    def position_of(self, row: np.ndarray) -> np.ndarray:
        return row.copy()

    def main_piece(self, known: dict[int, np.ndarray]) -> SpacePiece:
        piece = SpacePiece(self)
        for point, position in known.items():
            piece.add(point, position)
        return piece

    def seeded(self, point: int) -> SpacePiece | None:
        """A well-shaped triangle at `point`, laid level."""
        near = self.neighbours[point]
        second = max(near, key=lambda other: (len(near & self.neighbours[other]), -other))
        corners = self._corners(point, second)
        if not corners:
            return None
        third = max(corners)
        piece = SpacePiece(self)
        piece.add(point, np.zeros(3))
        piece.add(second, np.array([self.lengths[point][second], 0.0, 0.0]))
        piece.add(third.point, np.array([third.along, third.across, 0.0]))
        return piece

    def _corners(self, first: int, second: int) -> list[_Corner]:
        base = self.lengths[first][second]
        common = self.neighbours[first] & self.neighbours[second]
        corners = []
        for third in common:
            along = (self.lengths[first][third] ** 2 - self.lengths[second][third] ** 2 + base**2) / (2 * base)
            across = np.sqrt(max(self.lengths[first][third] ** 2 - along**2, 0))
            if across > THIN_TRIANGLE * base:
                corners.append(_Corner(bool(common & self.neighbours[third]), across, along, third))
        return corners
