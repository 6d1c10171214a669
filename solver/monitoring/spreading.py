"""From the stable points of a sample to those among thousands of candidates.

A distant part of a moved block can pass its test, and tying it would spread the error. So the stable set only grows
from its own edge, and only the worst among neighbours is released at a time.
"""

from __future__ import annotations

import numpy as np

from ..progress import checkpoint
from ..sparse.graph import simple_edges
from .displacements import Displacements, displacements_from, squared_sizes
from .joint_normals import JointNormals, JointSolution
from .stable_sets import Judge

MOST_ROUNDS = 7  # each costs a factoring; the last few decide about single points
CLEARLY = 0.3  # of the limit for a release: a test value below this passes a single test too
SHARP = 95  # the percentile of the variances at the edge of the stable set
MOST_RINGS = 12  # of neighbours, by which the stable set grows in one round


def spread(judge: Judge, searched: np.ndarray, sample: np.ndarray) -> tuple[np.ndarray, Displacements]:
    """`sample` are the stable ones of those `searched`. Gives the stable members, and the displacements from them."""
    everything = np.arange(len(judge.differences.members.point))
    is_tied = np.isin(everything, around(judge, searched, sample))
    judge.differences.forget_columns()  # the joint system needs their memory
    normals = JointNormals(judge.differences, judge.motions)
    neighbours = _neighbours(judge, normals.edges)
    for rounds in range(1, MOST_ROUNDS + 1):
        checkpoint()
        found, to_tie, to_release = _one_round(judge, normals, neighbours, is_tied)
        if not (to_tie | to_release).any() or rounds == MOST_ROUNDS:
            break
        is_tied = (is_tied | to_tie) & ~to_release
    return np.flatnonzero(is_tied), found


def _one_round(
    judge: Judge, normals: JointNormals, neighbours: np.ndarray, is_tied: np.ndarray
) -> tuple[Displacements, np.ndarray, np.ndarray]:
    """The displacements, and masks of the members to tie and to release."""
    solution = normals.solve(np.flatnonzero(is_tied))
    ratio = _ratios(judge, solution.displacements)
    one, other = neighbours
    is_candidate = np.isin(np.arange(len(is_tied)), judge.candidates)
    failing = np.where(is_tied & (ratio > 1), ratio, 0)
    worst_nearby = np.zeros(len(ratio))
    np.maximum.at(worst_nearby, one, failing[other])
    may_be_tied = is_candidate & ~is_tied & (ratio <= 1) & (worst_nearby == 0)
    is_reached = ~np.isin(np.arange(len(is_tied)), one[is_candidate[other]])  # nothing could spread to these
    is_reached[one[is_tied[other]]] = True
    is_reached |= _are_sharply_tested(judge, solution.displacements, is_reached & ~is_tied) & (ratio < CLEARLY)
    to_tie = _with_further_rings(judge, solution, neighbours, may_be_tied & is_reached, may_be_tied & (ratio < CLEARLY))
    return solution.displacements, to_tie, (failing > 0) & (failing >= worst_nearby)


def _are_sharply_tested(judge: Judge, found: Displacements, at_the_edge: np.ndarray) -> np.ndarray:
    """About as sharply as those beside tied members. So is a lone stable one among moved neighbours."""
    members = judge.differences.members
    variances = np.nansum(np.einsum("nii->ni", found.cofactors)[members.point] * members.axes, axis=1)
    return variances <= np.percentile(variances[at_the_edge], SHARP) if at_the_edge.any() else at_the_edge


def _with_further_rings(
    judge: Judge, solution: JointSolution, neighbours: np.ndarray, reached: np.ndarray, is_clear: np.ndarray
) -> np.ndarray:
    """On through members that pass clearly, as far as there is no jump from one's displacement to the next."""
    one, other = neighbours[:, is_clear[neighbours].all(axis=0) & ~reached[neighbours[1]]]
    if not len(one):
        return reached
    coordinates = judge.differences.members.coordinates
    squares = solution.squares_between(coordinates[one], coordinates[other]) / judge.variance.factor
    is_smooth = squares < CLEARLY * judge.prices(other)
    one, other, reached = one[is_smooth], other[is_smooth], reached.copy()
    for _ in range(MOST_RINGS):
        reached[other[reached[one]]] = True
    return reached


def around(judge: Judge, searched: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """The sample, and the candidates that pass their test against it and whose nearest searched one belongs to it."""
    differences, others = judge.differences, np.setdiff1d(judge.candidates, searched)
    members = differences.members
    ratio = _ratios(judge, displacements_from(differences, judge.motions, sample))
    # The variance of a difference grows with the way between two points, and needs no positions.
    variances = np.append(np.einsum("nii->ni", differences.blocks)[differences.axes], 0)
    least, nearest = np.full(len(others), np.inf), np.zeros(len(others), np.int64)
    for member in searched.tolist():
        own, axes = members.coordinates[member][members.axes[member]], members.axes[member]
        theirs = members.coordinates[others][:, axes]
        between = np.vstack([differences.columns(own), np.zeros(len(own))])[theirs, np.arange(len(own))]
        distance = (variances[theirs] + variances[own] - 2 * between).mean(axis=1)
        is_nearer = (distance < least) & (members.part[others] == members.part[member])
        least[is_nearer], nearest[is_nearer] = distance[is_nearer], member
    return np.union1d(sample, others[(ratio[others] <= 1) & np.isin(nearest, sample)])


def _ratios(judge: Judge, found: Displacements) -> np.ndarray:
    """Each member's test value over the limit from which it is released."""
    members = judge.differences.members
    shifts = np.where(members.axes, found.shifts[members.point], np.nan)
    squares = np.nan_to_num(squared_sizes(shifts, found.cofactors[members.point]))
    return squares / judge.variance.factor / judge.prices(np.arange(len(squares)))


def _neighbours(judge: Judge, edges: np.ndarray) -> np.ndarray:
    """The pairs of members, both ways, that an observation joins."""
    members = judge.differences.members
    pairs = [np.zeros((2, 0), np.int64)]
    for dimension in range(2):
        member_of = np.full(len(judge.differences.compared), -1)
        member_of[members.point[members.dimensions[:, dimension]]] = np.flatnonzero(members.dimensions[:, dimension])
        ends = member_of[edges]
        pairs.append(ends[:, (ends >= 0).all(axis=0) & (ends[0] != ends[1])])
    one, other = simple_edges(len(members.point), np.hstack(pairs))
    is_one_part = members.part[one] == members.part[other]
    return np.hstack([[one[is_one_part], other[is_one_part]], [other[is_one_part], one[is_one_part]]])
