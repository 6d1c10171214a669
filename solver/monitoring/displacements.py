"""The displacements that one joint adjustment gives, in which the stable points have one position for both epochs.

They are found without that adjustment: each point's difference, less what the stable points' differences predict of it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .congruence import FIXES, Held, fixed_motions
from .differences import Differences


class Displacements(NamedTuple):
    """`shifts` (point, axis) and their `cofactors` (point, axis, axis), in each point's horizon, with NaN for no value.

    Those of a stable point are what it gets if it alone is released too. `squares` and `dof` are the stable points' misfit.
    """

    shifts: np.ndarray
    cofactors: np.ndarray
    squares: float
    dof: int


def displacements_from(differences: Differences, motions: np.ndarray, stable: np.ndarray) -> Displacements:
    """For a few `stable` members, which are given by their numbers."""
    held = Held(differences, motions, stable)
    fit = np.linalg.pinv(held.motions, rcond=0) if held.motions.size else held.motions.T  # the least shift onto them
    columns = differences.columns(held.coordinates)
    beyond_datum = columns - motions @ (fit @ held.cofactors)
    shifts = differences.shifts - motions @ (fit @ held.shifts) - beyond_datum @ held.loads

    def blocks(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return differences.by_point(left) @ differences.by_point(right).transpose(0, 2, 1)

    cofactors = differences.blocks - blocks(motions, columns @ fit.T) - blocks(beyond_datum @ fit.T, motions)
    cofactors -= blocks(beyond_datum @ held.weight, beyond_datum)
    found = Displacements(differences.by_point(shifts), cofactors, held.squares, held.dof)

    place = np.full(differences.count + 1, len(held.coordinates))
    place[held.coordinates] = np.arange(len(held.coordinates))
    own = place[differences.members.coordinates[stable]]
    weights = np.pad(held.weight, (0, 1))[own[:, :, None], own[:, None, :]]
    can_go = _may_be_released(np.vstack([held.motions, np.zeros((1, motions.shape[1]))])[own], held.motions)
    return with_stable_points(differences, found, stable, weights, np.append(held.loads, 0)[own], can_go)


def _may_be_released(own: np.ndarray, of_all: np.ndarray) -> np.ndarray:
    """Whether the others fix the datum without it. `own` are the rows (member, axis, motion) of G."""
    if not fixed_motions(of_all):
        return np.ones(len(own), bool)
    of_the_others = of_all.T @ of_all - own.transpose(0, 2, 1) @ own
    return np.linalg.eigvalsh(of_the_others)[:, 0] > FIXES**2


def with_stable_points(
    differences: Differences,
    found: Displacements,
    stable: np.ndarray,
    weights: np.ndarray,
    loads: np.ndarray,
    can_go: np.ndarray,
) -> Displacements:
    """Fills in the stable members, from their own blocks (member, axis, axis) of W and their loads W·d."""
    axes = differences.members.axes[stable]
    is_real = axes & can_go[:, None]
    both_real = is_real[:, :, None] & is_real[:, None, :]
    own_cofactors = np.linalg.inv(np.where(both_real, weights, np.eye(3))) * both_real
    own_shifts = (own_cofactors @ (loads * is_real)[:, :, None])[:, :, 0]

    points = differences.members.point[stable]
    is_held, is_known = np.zeros_like(differences.axes), differences.axes.copy()
    np.logical_or.at(is_held, points, axes)
    np.logical_and.at(is_known, points, is_real | ~axes)
    shifts = found.shifts * ~is_held
    cofactors = found.cofactors * (~is_held[:, :, None] & ~is_held[:, None, :])
    np.add.at(shifts, points, own_shifts)
    np.add.at(cofactors, points, own_cofactors)
    return only(found._replace(shifts=shifts, cofactors=cofactors), is_known)


def only(found: Displacements, axes: np.ndarray) -> Displacements:
    """With NaN but for these coordinates (point, axis)."""
    cofactors = np.where(axes[:, :, None] & axes[:, None, :], found.cofactors, np.nan)
    return found._replace(shifts=np.where(axes, found.shifts, np.nan), cofactors=cofactors)


def squared_sizes(shifts: np.ndarray, cofactors: np.ndarray) -> np.ndarray:
    """uᵀ·C⁻¹·u over the axes that have a value, and NaN where none has."""
    is_known = np.isfinite(shifts)
    known_shifts = np.where(is_known, shifts, 0)
    strength, ways = np.linalg.eigh(np.where(is_known[:, :, None] & is_known[:, None, :], cofactors, 0))
    along = np.einsum("nij,ni->nj", ways, known_shifts)
    resolved = strength > FIXES**2 * strength[:, -1:]
    sizes = (along**2 / np.where(resolved, strength, np.inf)).sum(axis=1)
    return np.where(is_known.any(axis=1), sizes, np.nan)
