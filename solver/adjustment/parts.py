"""The connected parts of a network, and the motions of each that its observations and fixed points leave free."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import distinct, groups
from ..geometry.equations import NEEDS
from ..geometry.plane import MOTIONS, PlaneFrame, similarity_motions
from ..network.model import LENGTH, PLUMB, VECTOR, Kind, Observations, Role
from ..network.settings import Settings
from ..sparse.graph import components
from .model import HEIGHT, POSITION, Estimate, Model, by_axis

# Places in `MOTIONS`.
EAST, NORTH, UP, NORTH_TILT, EAST_TILT, ROTATION, SCALE = range(len(MOTIONS))
POSITION_MOTIONS = [EAST, NORTH, ROTATION, SCALE]
HEIGHT_MOTIONS = [UP]

SAMPLE = 300  # rows of one type notice the same motions, so this many of each speak for all
SMALLEST_EXTENT = 1e-3  # metres: keeps a part of one point from dividing by zero
# These judge motions of a part that is scaled to the size 1, where rounding is about 1e-15.
HELD = 1e-6  # fixed points that resist every motion by this much settle the datum on their own
UNNOTICED = 1e-9  # a motion that changes the observations by less is free
MOVED = 1e-7  # a free motion must shift the unknowns by this much to count as a defect
NO_SHARE = 1e-11  # a smaller share in a free motion is rounding
# These judge `Part.free`, whose turns and scale are per metre, and so smaller by the part's extent.
CONCERNED = 1e-12  # a larger share makes a motion concern that dimension
INDEPENDENT = 1e-9  # a larger singular value counts as one more free motion

_Blind = list[tuple[tuple[Kind, ...], tuple[int, ...]]]  # types, and the motions that they are taken not to notice


@dataclass(frozen=True)
class Part:
    """Points that observations tie together."""

    points: np.ndarray
    axes: np.ndarray  # (point, axis): the coordinates that belong to this part
    rows: np.ndarray
    fixed: np.ndarray  # (point, axis): those of them that are fixed
    candidates: list[int]  # the `MOTIONS` that a part with these axes can make
    free: np.ndarray  # (motion, defect): the combinations of `MOTIONS` that stay free
    controlled: np.ndarray  # whether any position is fixed or weighted, and any height

    @property
    def defect(self) -> int:
        return self.free.shape[1]

    @property
    def loose_dimensions(self) -> np.ndarray:
        """Whether the free motions concern positions, and heights."""
        takes_part = np.abs(self.free).max(axis=1, initial=0) > CONCERNED
        loose = np.array([takes_part[POSITION_MOTIONS].any(), takes_part[[UP, NORTH_TILT, EAST_TILT]].any()])
        return loose & self.axes[:, 1:].any(axis=0)

    def motion_names(self) -> list[str]:
        """One name for each free motion; a turn about a point also shifts the centre, and is still a turn."""
        directions = np.linalg.qr(self.free)[0]
        names = []
        rank_so_far = 0
        for motion in reversed(range(len(MOTIONS))):
            rank = np.linalg.matrix_rank(directions[motion:], INDEPENDENT)
            if rank > rank_so_far:
                names.append(MOTIONS[motion])
                rank_so_far = rank
        return list(dict.fromkeys(reversed(names)))


def datum_marks(part: Part, role: np.ndarray) -> np.ndarray:
    """The part's coordinates (point, axis) that the user named as its datum."""
    return part.axes & by_axis(role[part.points] == Role.DATUM)


def centre_of(positions: np.ndarray) -> np.ndarray:
    """The mean of what is known on each axis, or 0."""
    known = np.isfinite(positions)
    return np.where(known, positions, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)


def find_parts(
    observations: Observations,
    positions: np.ndarray,
    fixed: np.ndarray,
    lengths_scale: bool = True,
    vectors_orient: bool = True,
) -> list[Part]:
    """Positions and heights form parts of their own, unless an observation in space joins them.

    Without `lengths_scale`, measured lengths give a shape but no scale. Without `vectors_orient`, vectors give only a shape.
    """
    blind: _Blind = [
        (PLUMB, (ROTATION, SCALE))
    ]  # rough coordinates give a plumb line a little run, which is no evidence
    if not lengths_scale:
        blind.append((LENGTH, (SCALE,)))
    if not vectors_orient:
        blind.append((VECTOR, (NORTH_TILT, EAST_TILT, ROTATION, SCALE)))
    ends = observations.ends
    needs = NEEDS[observations.kind]
    part_of = _label_dimensions(observations, len(positions))
    part_of_row = part_of[ends[0], np.where(needs[:, POSITION], POSITION, HEIGHT)]
    parts = []
    for rows in groups(part_of_row):
        points = distinct(ends[:, rows])
        axes = by_axis(part_of[points] == part_of_row[rows[0]])
        fixed_axes = axes & by_axis(fixed[points])
        candidates = _candidate_motions(axes)
        free = _free_motions(observations, rows, positions, points, axes, fixed_axes, candidates, blind)
        observed_coordinates = rows[observations.target[rows] < 0]
        controlled = fixed_axes[:, 1:].any(axis=0) | needs[observed_coordinates].any(axis=0)
        parts.append(Part(points, axes, rows, fixed_axes, candidates, free, controlled))
    return parts


def _label_dimensions(observations: Observations, count: int) -> np.ndarray:
    """(point, dimension): a label that is the same for all that the observations tie together."""
    station, *sighted = observations.ends
    needs = NEEDS[observations.kind]
    # In the graph, the positions are the first `count` nodes, and the heights follow them.
    links = []
    for dimension in (POSITION, HEIGHT):
        for end in sighted:
            ties = needs[:, dimension] & (end != station)
            links.append(np.array([station[ties], end[ties]]) + dimension * count)
    in_space = station[needs.all(axis=1)]
    links.append(np.array([in_space, in_space + count]))
    return components(2 * count, np.concatenate(links, axis=1)).reshape(2, count).T


def _candidate_motions(axes: np.ndarray) -> list[int]:
    has_positions, has_heights = axes[:, 1:].any(axis=0)
    if has_positions and has_heights:
        return list(range(len(MOTIONS)))
    return POSITION_MOTIONS if has_positions else HEIGHT_MOTIONS


def _free_motions(
    observations: Observations,
    rows: np.ndarray,
    positions: np.ndarray,
    points: np.ndarray,
    axes: np.ndarray,
    fixed: np.ndarray,
    candidates: list[int],
    blind: _Blind,
) -> np.ndarray:
    """Asked in the plane, where a free motion is exactly free; on the ellipsoid it is only nearly so."""
    offsets = np.nan_to_num(positions[points] - centre_of(positions[points]))
    extent = max(float(np.abs(offsets).max()), SMALLEST_EXTENT)
    shape = offsets / extent
    motions = similarity_motions(shape)[:, :, candidates] * axes[:, :, None]

    padding = np.zeros((len(candidates), len(candidates)))  # so that there are never fewer rows than motions
    at_fixed_points = np.concatenate([padding, motions[fixed]])
    if np.linalg.matrix_rank(at_fixed_points, HELD) == len(candidates):
        return np.zeros((len(MOTIONS), 0))

    sample = _sample_of(observations, rows, points)
    in_observations = _changes_by_motions(sample, shape, motions, candidates, blind)
    _, strength, combinations = np.linalg.svd(np.concatenate([at_fixed_points, in_observations]), full_matrices=False)
    unnoticed = _that_move(combinations[strength < UNNOTICED].T, motions[axes & ~fixed])

    free = np.zeros((len(MOTIONS), unnoticed.shape[1]))
    free[candidates] = np.where(np.abs(unnoticed) < NO_SHARE, 0, unnoticed)
    free[[NORTH_TILT, EAST_TILT, ROTATION, SCALE]] /= extent
    return free


def _sample_of(observations: Observations, rows: np.ndarray, points: np.ndarray) -> Observations:
    """Some of the rows of each type, from mark to mark, with their points numbered within the part."""
    chosen = [rows[of_type[:: len(of_type) // SAMPLE + 1]] for of_type in groups(observations.kind[rows])]
    sample = observations.take(np.concatenate(chosen))

    def renumbered(end: np.ndarray) -> np.ndarray:
        return np.where(end < 0, -1, np.searchsorted(points, end))

    return Observations.build(
        sample.kind, renumbered(sample.station), renumbered(sample.target), backsight=renumbered(sample.backsight)
    )


def _changes_by_motions(
    sample: Observations, shape: np.ndarray, motions: np.ndarray, candidates: list[int], blind: _Blind
) -> np.ndarray:
    """(row, motion): how much each motion changes each observation, as a share of that equation's size."""
    model = Model(PlaneFrame(), sample, np.ones((len(shape), 2), bool), Settings())
    sets = model.size - model.coordinates
    estimate = Estimate(shape, np.zeros(sets), {})
    _, design = model.linearise(estimate)
    orientations = np.tile(np.array(candidates) == ROTATION, (sets, 1))  # they turn with the network
    of_unknowns = np.vstack([motions.reshape(-1, len(candidates)), orientations])
    changes = np.column_stack([design.times(motion) for motion in of_unknowns.T])
    for kinds, unseen in blind:
        changes[np.ix_(sample.are(*kinds), np.isin(candidates, unseen))] = 0
    return np.nan_to_num(changes / np.linalg.norm(design.coefficients, axis=0)[:, None])


def _that_move(combinations: np.ndarray, motions_of_unknowns: np.ndarray) -> np.ndarray:
    """A motion that moves no unknown, such as a line's turn about itself, is no defect."""
    if not combinations.size:
        return combinations
    shifts = motions_of_unknowns @ combinations
    padding = np.zeros((1, shifts.shape[1]))  # the part may have no unknown at all
    _, strength, moving = np.linalg.svd(np.vstack([shifts, padding]), full_matrices=False)
    return combinations @ moving[strength > MOVED].T
