"""From the stable points of a sample to those among thousands of candidates.

A distant part of a moved block can pass its test, and tying it would spread the error. So the stable set only grows
from its own edge, and only the worst among neighbours is released at a time.
"""

from __future__ import annotations

import numpy as np

from ..progress import checkpoint
from .displacements import Displacements, displacements_from, squared_sizes
from .joint_normals import JointNormals
from .stable_sets import Judge

MOST_ROUNDS = 12  # each costs a factoring; the last few decide about single points


def spread(judge: Judge, searched: np.ndarray, sample: np.ndarray) -> tuple[np.ndarray, Displacements]:
    """`sample` are the stable ones of those `searched`. Gives the stable members, and the displacements from them."""
    members = judge.differences.members
    is_candidate = np.isin(np.arange(len(members.point)), judge.candidates)
    is_tied = np.isin(np.arange(len(members.point)), around(judge, searched, sample))
    normals = JointNormals(judge.differences, judge.motions)
    one, other = _neighbours(judge, normals.edges)
    is_alone = ~np.isin(np.arange(len(is_tied)), one[is_candidate[other]])
    for last_round in range(1 - MOST_ROUNDS, 1):
        checkpoint()
        found = normals.solve(np.flatnonzero(is_tied))
        ratio = _ratios(judge, found)
        failing = np.where(is_tied & (ratio > 1), ratio, 0)
        worst_nearby = np.zeros(len(ratio))
        np.maximum.at(worst_nearby, one, failing[other])
        beside_tied = is_alone.copy()
        beside_tied[one[is_tied[other]]] = True
        to_release = (failing > 0) & (failing >= worst_nearby)
        to_tie = is_candidate & ~is_tied & (ratio <= 1) & beside_tied & (worst_nearby == 0)
        if last_round == 0 or not (to_release | to_tie).any():
            break
        is_tied = (is_tied | to_tie) & ~to_release
    return np.flatnonzero(is_tied), found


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
    one, other = np.hstack(pairs)
    is_one_part = members.part[one] == members.part[other]
    return np.hstack([[one[is_one_part], other[is_one_part]], [other[is_one_part], one[is_one_part]]])
