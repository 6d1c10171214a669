"""Does the control fit the survey? Adjust free on it, and test each control point's shift."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..adjustment.solve import solve
from ..errors import Finding, TrigpointError
from ..geometry.plane import similarity_motions
from ..language import listing, tr
from ..network.model import Network, Role
from ..network.settings import Settings
from ..sparse.machine import require_memory
from ..statistics import distributions

MOST_CONTROL = 3000  # coordinates; their covariance matrix is dense


class ControlCheck(NamedTuple):
    """`ratio` is each control point's test value over its critical value; `misfits` are those that fail, worst first."""

    result: Result
    points: np.ndarray
    ratio: np.ndarray
    misfits: list[int]
    finding: Finding


def freed(network: Network, dropped: list[int] | None = None) -> Network:
    """All control becomes datum points, except the `dropped` ones, which become new."""
    role = np.where(network.points.role == Role.NEW, np.int8(Role.NEW), np.int8(Role.DATUM))
    role[dropped or []] = Role.NEW
    return network.with_points(role=role).without(np.flatnonzero(network.observations.target < 0))


def check_control(network: Network, settings: Settings) -> ControlCheck:
    if ((network.points.role != Role.NEW) & network.points.given).any(axis=1).sum() < 2:
        raise TrigpointError(
            tr(
                "A check of the control needs at least two fixed, weighted or datum points. Give more points such a role."
            )
        )
    check = judge_control(solve(freed(network), settings), np.nan_to_num(network.points.sd))
    return check._replace(result=solve(freed(network, check.misfits), settings)) if check.misfits else check


def judge_control(
    free: Result, own_sd: np.ndarray, free_scale: bool = False, allow_scatter: bool = False
) -> ControlCheck:
    """`own_sd` is that of the given coordinates. With `allow_scatter` a point must stand out from the others' misfit too."""
    solution, network = free.solution, free.network
    marked = ((network.points.role == Role.DATUM) & network.points.given & solution.unknown)[:, [0, 0, 1]]
    owner, index = np.nonzero(marked)[0], solution.model.index[marked]
    if len(index) > MOST_CONTROL:
        raise TrigpointError(
            tr(
                "The control has {count} coordinates; at most {limit} are tested together. Check it in parts.",
                count=len(index),
                limit=MOST_CONTROL,
            )
        )
    require_memory(40.0 * solution.model.size * len(index))
    loads = np.zeros((solution.model.size, len(index)))
    loads[index, np.arange(len(index))] = 1
    sigma = max(free.sigma, 1.0) if free.dof < 10 else max(free.sigma, 0.1)
    # A tenth of a millimetre stands for the rounding of the given coordinates.
    weight = np.linalg.inv(sigma**2 * solution.cofactors.times(loads)[index] + np.diag(own_sd[marked] ** 2 + 1e-8))
    motions = solution.cofactors.datum.motions[index]
    if free_scale:
        motions = np.column_stack(
            [motions, similarity_motions(np.nan_to_num(free.positions - free.positions[owner[0]]))[:, :, 6][marked]]
        )
    left, strength, _ = np.linalg.svd(motions / np.maximum(np.linalg.norm(motions, axis=0), 1e-30), full_matrices=False)
    motions = left[:, strength > 1e-6]
    weight -= weight @ motions @ np.linalg.solve(motions.T @ weight @ motions, motions.T @ weight)
    shifts = free.frame.shifts_between(solution.given, free.positions)[marked]
    points, dof = np.unique(owner), len(index) - motions.shape[1]
    level, floor = (
        distributions.single_level(free.settings.significance / 100, len(points)),
        1e-9 * np.abs(weight).max(initial=0),
    )
    ratio, misfits, unclear = np.full(len(points), np.nan), [], []
    while dof > 0:
        pulls, trials = weight @ shifts, {}
        for place, point in enumerate(points.tolist()):
            own = np.flatnonzero(owner == point)
            strength, axes = np.linalg.eigh(weight[np.ix_(own, own)])
            if point not in misfits and (rank := int((strength > floor).sum())):
                root = axes[:, -rank:] / np.sqrt(strength[-rank:])
                gain = float(((pulls[own] @ root) ** 2).sum())
                ratio[place] = math.sqrt(
                    gain
                    / _critical(
                        level,
                        rank,
                        float(shifts @ pulls) - gain,
                        dof - rank,
                        allow_scatter,
                        free.sigma_dof if sigma == free.sigma else None,
                    )
                )
                trials[place] = gain, own, root
        failing = [place for place in trials if ratio[place] > 1]
        if not failing:
            break
        worst = max(failing, key=lambda place: trials[place][0])
        gain, own, root = trials[worst]
        if len(twins := [place for place in failing if trials[place][0] > gain * (1 - 1e-4)]) > 1:
            unclear = points[twins].tolist()
            break
        misfits.append(int(points[worst]))
        weight, dof = weight - weight[:, own] @ root @ root.T @ weight[own], dof - root.shape[1]
    return ControlCheck(
        free, points, ratio, misfits, _verdict(network, misfits, unclear, bool(np.isfinite(ratio).any()))
    )


def _critical(level: float, rank: int, rest: float, rest_dof: int, allow_scatter: bool, sigma_dof: int | None) -> float:
    if allow_scatter and rest_dof < 1:
        return math.inf
    if allow_scatter and rest > distributions.chi_square_above(0.01, rest_dof):
        return rank * distributions.fisher_above(level, rank, rest_dof) * rest / rest_dof
    return (
        rank * distributions.fisher_above(level, rank, sigma_dof)
        if sigma_dof
        else distributions.chi_square_above(level, rank)
    )


def _verdict(network: Network, misfits: list[int], unclear: list[int], tested: bool) -> Finding:
    if misfits:
        text = tr(
            "These control points do not fit the survey: {names}. Check their coordinates and marks, or make them new."
        )
    elif unclear:
        text = tr(
            "The control points {names} disagree with the survey, but there are too few to say which one is wrong."
        )
    else:
        text = tr("No control point stands out.") if tested else tr("There are too few control points to test them.")
    names = network.names(misfits or unclear)
    return Finding("control", text.format(names=listing(names)), names)
