"""The stable set of a comparison, with the sets that could take its place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import groups
from ..statistics import distributions
from .blocks import ALONE, Partition, with_a_block
from .congruence import Congruence, Held, Variance, fixed_motions
from .differences import Differences
from .search import Choice, Search

SAMPLE = 60  # among more candidates, so many well-spread ones are searched from all starts
MOST_DENSE = 200  # members, whose weight matrix is dense
NEAR_TIE = 2.0  # of the score: chance alone decides between sets that differ by less
LEAST_RIVAL = 3  # members; any two keep their distance by chance too easily
MOST_RIVALS = 3
MOST_NEAR_TIES = 3


class Alternative(NamedTuple):
    """Another stable set, by the numbers of its members, and by how much its score is higher."""

    stable: np.ndarray
    excess: float


class StableSet(NamedTuple):
    """By the numbers of the members. Where the candidates are too many, only some were `searched`, and the score is theirs."""

    stable: np.ndarray
    searched: np.ndarray
    score: float
    rivals: list[Alternative]
    near_ties: list[Alternative]


@dataclass(frozen=True)
class Judge:
    """What decides whether members are stable. `level` is the risk of releasing any of the `candidates` wrongly."""

    differences: Differences
    motions: np.ndarray
    variance: Variance
    level: float
    candidates: np.ndarray

    def prices(self, members: np.ndarray) -> np.ndarray:
        """The squares from which each fails its own test."""
        single = distributions.single_level(self.level, len(self.candidates))
        by_size = np.array([size * self.variance.critical(single, size) for size in (1, 2, 3)])
        return by_size[self.differences.members.axes[members].sum(axis=1) - 1]

    def search(self, members: np.ndarray) -> Search:
        return Search(self.differences, self.motions, members, self.prices(members), self.variance)

    def congruence(self, members: np.ndarray) -> Congruence:
        held = Held(self.differences, self.motions, members)
        return Congruence.of(held.squares, held.dof, self.variance, self.level)

    def fixed_by(self, members: np.ndarray) -> int:
        return fixed_motions(self.motions[self.differences.members.coordinates_of(members)])

    def by_part(self, members: np.ndarray) -> list[np.ndarray]:
        return [members[own] for own in groups(self.differences.members.part[members])]


def least_score(judge: Judge, with_alternatives: bool = True) -> StableSet:
    """Part by part. An alternative differs from the best in one part."""
    if not len(judge.candidates):
        return StableSet(judge.candidates, judge.candidates, 0.0, [], [])
    is_large = len(judge.candidates) > MOST_DENSE
    parts = [_sample_of(judge, each) if is_large else each for each in judge.by_part(judge.candidates)]
    searches, choices = zip(*(_searched(judge, members) for members in parts))
    winners = [search.candidates[choice.stable] for search, choice in zip(searches, choices)]
    stable = np.sort(np.concatenate(winners))
    found = StableSet(stable, np.sort(np.concatenate(parts)), sum(choice.score for choice in choices), [], [])
    for search, choice, winner in zip(searches if with_alternatives else (), choices, winners):
        elsewhere = np.setdiff1d(stable, winner)
        rivals, near_ties = _alternatives(judge, search, choice)
        found.rivals.extend(each._replace(stable=np.union1d(elsewhere, each.stable)) for each in rivals)
        found.near_ties.extend(each._replace(stable=np.union1d(elsewhere, each.stable)) for each in near_ties)
    return found


def _searched(judge: Judge, members: np.ndarray) -> tuple[Search, Choice]:
    search = judge.search(members)
    if len(members) <= SAMPLE:
        search.from_all_starts()
        partition = with_a_block(search)
    else:
        partition = _search_from_a_sample(search, judge.search(_sample_of(judge, members)))
    return search, search.best() if partition is None else partition.larger_group(search.best())


def _search_from_a_sample(search: Search, sample: Search) -> Partition | None:
    members = search.candidates
    search.descend(np.isin(members, sample.candidates[sample.from_all_starts().stable]))
    search.descend(np.ones(len(members), bool))
    partition = with_a_block(sample)
    if partition is None:
        return None
    states = np.full(len(members), ALONE)
    states[np.isin(members, sample.candidates)] = partition.states
    return with_a_block(search, states)


def _sample_of(judge: Judge, members: np.ndarray) -> np.ndarray:
    """Well-spread ones that fix the datum as all do. In the order of elimination, neighbours follow each other."""
    if len(members) <= SAMPLE:
        return members
    differences = judge.differences
    solution = differences.epochs[0].result.solution
    unknowns = solution.model.index[
        differences.members.point[members], differences.members.axes[members].argmax(axis=1)
    ]
    in_order = members[np.argsort(solution.normals.pattern.place[unknowns])]
    sample = in_order[np.linspace(0, len(members) - 1, SAMPLE).round().astype(np.int64)]
    wanted = judge.fixed_by(members)
    for _ in range(wanted - judge.fixed_by(sample)):
        seen = np.linalg.svd(judge.motions[differences.members.coordinates_of(sample)])[2][: judge.fixed_by(sample)]
        unseen = np.append(np.abs(judge.motions - judge.motions @ seen.T @ seen).sum(axis=1), 0)
        sample = np.append(sample, members[unseen[differences.members.coordinates[members]].max(axis=1).argmax()])
    return np.unique(sample)


def _alternatives(judge: Judge, search: Search, best: Choice) -> tuple[list[Alternative], list[Alternative]]:
    """The rivals and the near ties. A near tie that has little in common with the best is a rival."""
    members = search.candidates
    rivals = [
        Alternative(group, search.score_of(np.isin(members, group)) - search.score_of(best.stable))
        for group in _congruent_groups(judge, members[~best.stable], members[best.stable])
    ]
    near_ties = []
    for other in search.within(best, NEAR_TIE) if best is search.best() else ():
        alternative = Alternative(members[other.stable], other.score - best.score)
        shares_little = 2 * (other.stable & best.stable).sum() < min(other.stable.sum(), best.stable.sum())
        if not shares_little:
            near_ties.append(alternative)
        elif not any(np.isin(alternative.stable, each.stable).any() for each in rivals):
            rivals.append(alternative)
    return rivals[:MOST_RIVALS], near_ties[:MOST_NEAR_TIES]


def _congruent_groups(judge: Judge, released: np.ndarray, winner: np.ndarray) -> Iterator[np.ndarray]:
    """Among the released: those that kept their shape, and are at least half as many as the winner."""
    least, defect = max(LEAST_RIVAL, len(winner) / 2), judge.fixed_by(winner)
    while defect and len(released) >= least and judge.fixed_by(released) == defect:
        group = released[_searched(judge, released)[1].stable]
        if len(group) < least:
            return
        # One in twenty true groups fails a test at the usual level, and a rival that is not named misleads.
        strict = Judge(judge.differences, judge.motions, judge.variance, judge.level**2, judge.candidates)
        if not strict.congruence(group).fails:
            yield group
        released = np.setdiff1d(released, group)
