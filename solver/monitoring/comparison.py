"""One later epoch against the first."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..adjustment.model import by_axis
from ..errors import Finding, TrigpointError
from ..geometry.ellipses import turned, turned_covariance
from ..language import listing, tr
from . import stations
from .causes import Cause, Estimate, common_cause, size_of
from .congruence import Congruence
from .differences import Differences
from .displacements import Displacements, displacements_from, only
from .free_epochs import FreeEpoch, moved_onto
from .joint_normals import JointNormals
from .motions import STRETCH
from .movements import Movements
from .options import Options
from .spreading import around, spread
from .stable_sets import MOST_DENSE, SAMPLE, Alternative, Judge, StableSet, least_score
from .variances import Variances, cofactor_factor, variances_of

ALIGNED = 3e-5  # of the network's extent: the square of so small a turn is under 0.01 mm in 10 km
MOST_ALIGNMENTS = 3


class Roles(NamedTuple):
    """Masks over the points; `reference` has a column for the position and one for the height."""

    reference: np.ndarray
    chosen: np.ndarray  # as stable, by the user
    temporary: np.ndarray
    lasting: np.ndarray


class OtherSet(NamedTuple):
    """A stable set (point, dimension) that was not taken, and by how much its score is higher."""

    stable: np.ndarray
    excess: float


@dataclass(frozen=True)
class Comparison:
    """Masks are (point, dimension). `earlier` and `later` count the epochs.

    `congruence` has the tests of the `stable` points, and where they are few enough of the `reference` points and of `all`.
    """

    earlier: int
    later: int
    variances: Variances
    defect: int
    compared: np.ndarray
    candidates: np.ndarray
    stable: np.ndarray
    is_chosen: bool
    score: float
    rivals: list[OtherSet]
    near_ties: list[OtherSet]
    congruence: dict[str, Congruence]
    scale: Estimate | None
    cause: Cause | None
    movements: Movements
    apart: np.ndarray  # how far each point that is taken as temporary lies from its earlier place; else NaN
    earlier_share: np.ndarray  # (point, axis): the earlier epoch's share in the variance of a displacement

    def wholly(self, stable: np.ndarray) -> np.ndarray:
        """The points of a stable set that have no candidate position or height outside it."""
        return stable.any(axis=1) & ~(self.candidates & ~stable).any(axis=1)


def compare(
    earlier: FreeEpoch, later: FreeEpoch, numbers: tuple[int, int], roles: Roles, options: Options
) -> Comparison:
    variances = variances_of(earlier, later)
    judge, found = _aligned_search(earlier, later, variances, roles, options)
    differences, is_chosen = judge.differences, bool(roles.chosen.any())
    members, count = differences.members, len(differences.compared)
    rivals, near_ties = _other_sets(judge, found)
    with_scale_held = differences.motions(*(each for each in options.freed if each != STRETCH))
    scale = size_of(judge, with_scale_held, found.stable, differences.stretch())
    cause = common_cause(judge, options.freed, found, is_chosen)

    stable, displacements = _with_all_stable(judge, found, np.flatnonzero(roles.chosen[members.point]))
    is_temporary = _temporary_points(differences, roles, displacements, members.point[stable])
    lasting = np.flatnonzero(~is_temporary[members.point])
    compared = members.as_points(lasting, count)
    prices = judge.prices(np.setdiff1d(judge.candidates, stable))
    return Comparison(
        *numbers,
        variances=variances,
        defect=judge.motions.shape[1],
        compared=compared,
        candidates=members.as_points(judge.candidates, count) & compared,
        stable=members.as_points(stable, count),
        is_chosen=is_chosen,
        score=displacements.squares / judge.variance.factor + float(prices.sum()),
        rivals=rivals,
        near_ties=near_ties,
        congruence=_congruence_tests(judge, displacements, lasting),
        scale=scale,
        cause=cause,
        movements=_movements(judge, only(displacements, by_axis(compared))),
        apart=np.where(is_temporary, np.linalg.norm(np.nan_to_num(displacements.shifts), axis=1), np.nan),
        earlier_share=_earlier_share(differences),
    )


def _other_sets(judge: Judge, found: StableSet) -> tuple[list[OtherSet], list[OtherSet]]:
    """The rivals and the near ties. Of a mere sample, a rival is filled up, and a near tie says nothing."""
    members, count = judge.differences.members, len(judge.differences.compared)
    rivals, near_ties = found.rivals, found.near_ties
    if len(found.searched) < len(judge.candidates):
        rivals, near_ties = [each._replace(stable=around(judge, found.searched, each.stable)) for each in rivals], []

    def as_points(alternatives: list[Alternative]) -> list[OtherSet]:
        return [OtherSet(members.as_points(each.stable, count), each.excess) for each in alternatives]

    return as_points(rivals), as_points(near_ties)


def _congruence_tests(judge: Judge, found: Displacements, lasting: np.ndarray) -> dict[str, Congruence]:
    tests = {"stable": Congruence.of(found.squares, found.dof, judge.variance, judge.level)}
    for name, tested in (("reference", np.intersect1d(judge.candidates, lasting)), ("all", lasting)):
        if 0 < len(tested) <= MOST_DENSE:
            tests[name] = judge.congruence(tested)
    return tests


def _aligned_search(
    earlier: FreeEpoch, later: FreeEpoch, variances: Variances, roles: Roles, options: Options
) -> tuple[Judge, StableSet]:
    """The open motions take up only small turns, so the epochs are moved onto each other until the stable points need no more."""
    factors = cofactor_factor(earlier, variances.used), cofactor_factor(later, variances.used)
    for alignments in range(MOST_ALIGNMENTS + 1):
        differences = Differences(earlier, later, factors)
        judge = _judge(differences, variances, roles, options)
        found = _chosen_set(judge, roles) if roles.chosen.any() else least_score(judge)
        if alignments == MOST_ALIGNMENTS or _are_aligned(judge, found.stable):
            break
        by = differences.members.as_points(found.stable, len(differences.compared))
        later = moved_onto(later, earlier, by)
        if differences.motions().shape[1] > differences.later_defect:
            earlier = moved_onto(earlier, later, by)
    return judge, found


def _are_aligned(judge: Judge, stable: np.ndarray) -> bool:
    differences = judge.differences
    own_defect, coordinates = differences.motions().shape[1], differences.members.coordinates_of(stable)
    if not own_defect or not differences.compared[:, 0].any():
        return True
    amounts = np.linalg.lstsq(judge.motions[coordinates], differences.shifts[coordinates], rcond=None)[0]
    extent = np.ptp(differences.positions[differences.compared[:, 0], :2], axis=0).max()
    return bool(np.abs(judge.motions[:, :own_defect] @ amounts[:own_defect]).max() <= ALIGNED * extent)


def _judge(differences: Differences, variances: Variances, roles: Roles, options: Options) -> Judge:
    """In a part whose reference points cannot fix the datum, all points are candidates."""
    members = differences.members
    level = differences.epochs[0].result.settings.significance / 100
    everything = np.arange(len(members.point))
    lasting = ~roles.temporary[members.point]
    if not lasting.any():
        earlier, later = (each.epoch.label for each in differences.epochs)
        text = tr(
            "The epochs {earlier} and {later} have no point in common. Check that the points have the same ids in both."
        )
        raise TrigpointError(Finding("scope", text.format(earlier=earlier, later=later)))
    judge = Judge(differences, differences.motions(*options.freed), variances.used, level, everything)
    is_reference = members.marked(roles.reference) & lasting
    candidates = [everything[:0]]
    for part in judge.by_part(everything):
        choices = part[is_reference[part]], part[lasting[part]], part
        needed = judge.fixed_by(part)
        has_its_datum = not needed and roles.reference.any() and not len(choices[0])  # as from held points in lists
        if not has_its_datum:
            candidates.append(next(each for each in choices if len(each) and judge.fixed_by(each) == needed))
    return Judge(differences, judge.motions, variances.used, level, np.sort(np.concatenate(candidates)))


def _chosen_set(judge: Judge, roles: Roles) -> StableSet:
    members = judge.differences.members
    stable = np.flatnonzero(roles.chosen[members.point])
    for part in judge.by_part(np.arange(len(members.point))):
        if judge.fixed_by(np.intersect1d(part, stable)) < judge.fixed_by(part):
            later = judge.differences.epochs[1]
            text = tr(
                "The points that you chose as stable do not fix the datum of {names} in the epoch {epoch}. "
                "Choose more of those that it shares with the first: two for positions, and one for heights."
            )
            names = later.result.network.names(members.point[part])
            raise TrigpointError(Finding("missing_datum", text.format(names=listing(names), epoch=later.epoch.label)))
    few = stable[:: len(stable) // SAMPLE + 1] if len(stable) > MOST_DENSE else stable
    return StableSet(few, few, 0.0, [], [])


def _with_all_stable(judge: Judge, found: StableSet, chosen: np.ndarray) -> tuple[np.ndarray, Displacements]:
    """The stable members, also those beyond a sample, and the displacements from them."""
    if len(chosen) > MOST_DENSE:
        return chosen, JointNormals(judge.differences, judge.motions).solve(chosen).displacements
    if not len(chosen) and len(found.searched) < len(judge.candidates):
        return spread(judge, found.searched, found.stable)
    return found.stable, displacements_from(judge.differences, judge.motions, found.stable)


def _temporary_points(differences: Differences, roles: Roles, found: Displacements, stable: np.ndarray) -> np.ndarray:
    """Where all points are stations and none has a role, nothing suggests that some stood on no mark."""
    networks = [epoch.result.network for epoch in differences.epochs]
    is_compared = differences.compared.any(axis=1)
    stood_anew = (
        stations.occupied(networks[:1]) & stations.occupied(networks[1:]) & stations.lie_elsewhere(found.shifts)
    )
    stood_anew &= ~roles.reference.any(axis=1) & ~roles.lasting & ~roles.chosen
    stood_anew[stable] = False
    if not roles.reference.any() and stations.occupied(networks)[is_compared].all():
        stood_anew[:] = False
    return (roles.temporary | stood_anew) & is_compared


def _movements(judge: Judge, found: Displacements) -> Movements:
    differences = judge.differences
    north = np.nan_to_num(differences.frame.grid_north(differences.positions))
    covariances = judge.variance.factor * turned_covariance(found.cofactors, north)
    return Movements(turned(found.shifts, north), covariances, judge.variance, differences.epochs[0].result.settings)


def _earlier_share(differences: Differences) -> np.ndarray:
    """Judged by the two free adjustments, alike for east and north."""
    earlier, later = (np.maximum(np.einsum("nii->ni", each), 0) for each in differences.blocks_by_epoch)
    earlier, later = (by_axis(np.column_stack([each[:, :2].sum(axis=1), each[:, 2]])) for each in (earlier, later))
    return np.divide(earlier, earlier + later, out=np.full_like(earlier, 0.5), where=(earlier > 0) & (later > 0))
