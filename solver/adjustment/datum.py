"""The datum defect of each connected part, and the S-transformation (Baarda 1973) that takes it up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import distinct, groups
from ..geometry.equations import NEEDS
from ..geometry.plane import MOTIONS, PlaneFrame, similarity_motions
from ..network.model import LENGTH, VECTOR, Kind, Observations, Role
from ..network.settings import Settings
from ..sparse.graph import components
from .model import Estimate, Model

SAMPLE = 300  # rows of each kind that are asked which motions they notice
UNNOTICED = 1e-9
_POSITION_MOTIONS, _HEIGHT_MOTIONS, _ROTATION = [0, 1, 5, 6], [2], 5


@dataclass(frozen=True)
class Part:
    """Points that observations tie together, and the combinations (motion, defect) of `MOTIONS` that stay free."""

    points: np.ndarray
    axes: np.ndarray
    rows: np.ndarray
    fixed: np.ndarray
    candidates: list[int]
    free: np.ndarray
    controlled: np.ndarray

    @property
    def defect(self) -> int:
        return self.free.shape[1]

    @property
    def loose_dimensions(self) -> np.ndarray:
        """Whether the free motions concern positions, and heights."""
        share = np.abs(self.free).max(axis=1, initial=0) > 1e-12
        return np.array([share[_POSITION_MOTIONS].any(), share[2:5].any()]) & self.axes[:, 1:].any(axis=0)

    def motion_names(self) -> list[str]:
        """One name for each free motion; a turn about a point also shifts the centre, and is still a turn."""
        names, rank = [], 0
        directions = np.linalg.qr(self.free)[0]
        for motion in reversed(range(len(MOTIONS))):
            if (found := np.linalg.matrix_rank(directions[motion:], 1e-9)) > rank:
                names.append(MOTIONS[motion])
                rank = found
        return list(dict.fromkeys(reversed(names)))


class Datum(NamedTuple):
    """Free motions G and constraints B, as columns over the unknowns with BᵀG = I, and the gap Bᵀ(now − given)."""

    motions: np.ndarray
    constraints: np.ndarray
    gap: np.ndarray

    def applied(self, step: np.ndarray) -> np.ndarray:
        return step - self.motions @ (self.constraints.T @ step + self.gap)


def find_parts(
    observations: Observations, positions: np.ndarray, fixed: np.ndarray, lengths_scale: bool = True
) -> list[Part]:
    """Positions and heights form parts of their own, unless an observation in space joins them.

    Without `lengths_scale`, measured lengths give a shape but no scale.
    """
    count, ends, needs = len(positions), observations.ends, NEEDS[observations.kind]
    links = [
        np.array([ends[0], end])[:, needs[:, each] & (end != ends[0])] + each * count
        for each in (0, 1)
        for end in ends[1:]
    ]
    links.append(ends[0, needs.all(axis=1)] + np.array([[0], [count]]))
    label = components(2 * count, np.concatenate(links, axis=1))
    parts = []
    for rows in groups(label[ends[0] + count * ~needs[:, 0]]):
        points = distinct(ends[:, rows])
        home = label[ends[0, rows[0]] + count * (not needs[rows[0], 0])]
        axes = (label[points[:, None] + [0, 0, count]]) == home
        held = axes & fixed[points][:, [0, 0, 1]]
        candidates = (
            list(range(len(MOTIONS)))
            if axes.any(axis=0).all()
            else _POSITION_MOTIONS
            if axes[0, 0]
            else _HEIGHT_MOTIONS
        )
        free = _free_motions(observations, rows, positions, points, axes, held, candidates, lengths_scale)
        observed = needs[rows[observations.target[rows] < 0]].any(axis=0)
        parts.append(Part(points, axes, rows, held, candidates, free, held[:, 1:].any(axis=0) | observed))
    return parts


def centre_of(positions: np.ndarray) -> np.ndarray:
    known = np.isfinite(positions)
    return np.where(known, positions, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)


def _free_motions(
    observations: Observations,
    rows: np.ndarray,
    positions: np.ndarray,
    points: np.ndarray,
    axes: np.ndarray,
    fixed: np.ndarray,
    candidates: list[int],
    lengths_scale: bool,
) -> np.ndarray:
    """Asked in the plane, where a free motion is exactly free; on the ellipsoid it is only nearly so."""
    offsets = np.nan_to_num(positions[points] - centre_of(positions[points]))
    size = max(float(np.abs(offsets).max()), 1e-3)
    motions = similarity_motions(offsets / size)[:, :, candidates] * axes[:, :, None]
    noticed = [np.zeros((len(candidates), len(candidates))), motions[fixed]]
    if np.linalg.matrix_rank(np.concatenate(noticed), 1e-6) == len(candidates):
        return np.zeros((len(MOTIONS), 0))
    sample = observations.take(
        np.concatenate([rows[each[:: len(each) // SAMPLE + 1]] for each in groups(observations.kind[rows])])
    )
    local = [
        np.where(end < 0, -1, np.searchsorted(points, end)) for end in (sample.station, sample.target, sample.backsight)
    ]
    plain = Observations.build(sample.kind, local[0], local[1], backsight=local[2])
    model = Model(PlaneFrame(), plain, np.ones((len(points), 2), bool), Settings())
    sets = model.size - model.coordinates
    design = model.linearise(Estimate(offsets / size, np.zeros(sets), {"scale": 0, "constant": 0, "refraction": 0}))[1]
    turns = np.tile(np.array(candidates) == _ROTATION, (sets, 1))
    changes = np.column_stack(
        [design.times(each) for each in np.vstack([motions.reshape(-1, len(candidates)), turns]).T]
    )
    if not lengths_scale:
        changes[sample.are(*LENGTH), -1] = 0
    noticed.append(np.nan_to_num(changes / np.linalg.norm(design.coefficients, axis=0)[:, None]))
    _, strength, combinations = np.linalg.svd(np.concatenate(noticed), full_matrices=False)
    unnoticed = combinations[strength < UNNOTICED].T
    if unnoticed.size:  # a motion that moves no unknown, such as a line's turn about itself, is no defect
        moved = motions[axes & ~fixed] @ unnoticed
        _, strength, combinations = np.linalg.svd(
            np.vstack([moved, np.zeros((1, moved.shape[1]))]), full_matrices=False
        )
        unnoticed = unnoticed @ combinations[strength > 1e-7].T
    free = np.zeros((len(MOTIONS), unnoticed.shape[1]))
    free[candidates] = np.where(np.abs(unnoticed) < 1e-11, 0, unnoticed)
    free[3:] /= size
    return free


def datum_marks(part: Part, role: np.ndarray) -> np.ndarray:
    """The part's coordinates (point, axis) that the user named as its datum."""
    return part.axes & (role[part.points][:, [0, 0, 1]] == Role.DATUM)


def build_datum(
    model: Model, parts: list[Part], positions: np.ndarray, given: np.ndarray, start: np.ndarray, role: np.ndarray
) -> tuple[Datum, list[Part]]:
    """The least total shift from the `given` positions; also the parts whose datum points do not suffice for that.

    Motions that the datum points cannot fix fall to all points with given coordinates, and then to the `start` values.
    """
    defect = sum(part.defect for part in parts)
    motions, constraints = np.zeros((model.size + 1, defect)), np.zeros((model.size + 1, defect))
    gap, short, first = np.zeros(defect), [], 0
    if not defect:
        return Datum(motions[:-1], constraints[:-1], gap), []
    place = model.frame.place(positions)
    shifts = model.frame.shifts_between(np.where(np.isnan(given), start, given), positions)
    for part in (each for each in parts if each.defect):
        span = slice(first, first + part.defect)
        first += part.defect
        kinds = model.observations.kind[part.rows]
        unknown = part.axes & ~part.fixed
        index = model.index[part.points][unknown]
        moved = (
            place.motions(part.points, centre_of(positions[part.points]), not np.isin(kinds, VECTOR).any())[unknown]
            @ part.free
        )
        motions[index, span] = moved
        marked, known = datum_marks(part, role)[unknown], np.isfinite(given[part.points])[unknown]
        bound, ranks = _bind(moved, [marked & known, marked, known, np.ones(len(index), bool)])
        if ranks[1] < part.defect:
            short.append(part)
        constraints[index, span] = bound
        gap[span] = bound.T @ shifts[part.points][unknown]
    _turn_sets(model, positions, motions)
    return Datum(motions[:-1], constraints[:-1], gap), short


def _bind(moved: np.ndarray, choices: list[np.ndarray]) -> tuple[np.ndarray, list[int]]:
    """Each choice of coordinates binds the motions that it can see and that the earlier ones left."""
    left, bound, ranks = np.linalg.inv(np.linalg.qr(moved, mode="r")), np.zeros((len(moved), 0)), []
    for chosen in choices:
        if left.shape[1]:
            seen = moved @ left * chosen[:, None]
            strength, combinations = np.linalg.eigh(seen.T @ seen)
            bound = np.hstack([bound, seen @ combinations[:, strength > 1e-13]])
            left = left @ combinations[:, strength <= 1e-13]
        ranks.append(bound.shape[1])
    return bound @ np.linalg.inv(moved.T @ bound), ranks


def _turn_sets(model: Model, positions: np.ndarray, motions: np.ndarray) -> None:
    """Let each orientation follow its sights."""
    rows = model.observations.take(np.flatnonzero(model.observations.kind == Kind.DIRECTION))
    if len(rows):
        sets = model.set_of(rows)
        sizes = np.bincount(sets)
        design = model.linearise(Estimate(positions, np.zeros(len(sizes)), {}), rows)[1]
        for motion in motions.T:
            motion[model.coordinates : model.coordinates + len(sizes)] = (
                np.bincount(sets, design.times(motion[:-1])) / sizes
            )


def minimal_hold(motions: np.ndarray, stiffness: np.ndarray) -> np.ndarray:
    """As many coordinates as there are free motions: well observed, and far apart."""
    rest, held = motions * np.sqrt(stiffness)[:, None], []
    for _ in range(motions.shape[1]):
        held.append(int(np.argmax(np.einsum("ij,ij->i", rest, rest))))
        direction = rest[held[-1]] / np.linalg.norm(rest[held[-1]])
        rest = rest - np.outer(rest @ direction, direction)
    return np.array(held, np.int64)
