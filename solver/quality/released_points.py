"""How firmly the observations resist the shift of one reference point, while the other ones stand still.

That is the Schur complement Nᵢᵢ − Nᵢₘ·Nₘₘ⁻¹·Nₘᵢ, where m are the object points, orientations and extra unknowns.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ..adjustment.model import by_axis
from ..arrays import pair_keys, split_keys
from ..network.model import Kind, Use
from ..progress import checkpoint
from ..sparse.normals import Symmetric
from .held_reference import HeldReference
from .repeated_epoch import Epoch

HELD_WEIGHT = 1e6  # times its even weight: a held row is then exact to a millionth, and rounding stays below UNRESISTED
UNRESISTED = 1e-9  # of a point's largest weight: a shift that meets less is free
TAKES_PART = 1e-6  # a free shift with a smaller squared share in an axis leaves that axis determined
ENTRIES_AT_ONCE = 1_000_000  # rows times points, which bounds the memory


class Release(NamedTuple):
    """Both are (point, axis, axis). `own_shifts` are the point's shifts for a unit shift of each released axis."""

    weight: np.ndarray
    own_shifts: np.ndarray


def added_cofactors(epoch: Epoch, points: np.ndarray, release: Release) -> np.ndarray:
    """What its release adds to each point's cofactors; NaN along an axis that it leaves free."""
    released = by_axis(epoch.reference[points])
    largest = _largest_weights(epoch)[points]
    noticed = np.eye(3) - epoch.only_datum[points]
    weight = noticed @ release.weight @ noticed / largest[:, None, None]
    weight += np.eye(3) * ~released[:, None, :]  # so that the other axes do not look free; they have no shifts
    strength, directions = np.linalg.eigh(weight)
    shifts = release.own_shifts @ directions
    is_free = strength < UNRESISTED
    variance = 1 / np.where(is_free, np.inf, strength) / largest[:, None]
    cofactors = shifts * variance[:, None, :] @ shifts.transpose(0, 2, 1)
    loose = (shifts**2 * is_free[:, None, :]).sum(axis=2) > TAKES_PART
    cofactors[loose[:, :, None] | loose[:, None, :]] = np.nan
    return cofactors


def _largest_weights(epoch: Epoch) -> np.ndarray:
    """The largest diagonal entry of each point in the normal equations."""
    design = epoch.design
    squares = design.coefficients**2 / epoch.solution.weighted_sd[epoch.measured] ** 2
    diagonal = np.bincount(design.columns.ravel(), squares.ravel(), design.size + 1)
    return diagonal[epoch.model.index].max(axis=1)


def release_by_solving(epoch: Epoch, held: HeldReference, points: np.ndarray) -> Release:
    """One solve for each coordinate."""
    chunks = max(len(points) * len(epoch.measured) // ENTRIES_AT_ONCE, 1)
    releases = [_release_some(epoch, held, some) for some in np.array_split(points, min(chunks, len(points)))]
    return Release(*(np.concatenate(each) for each in zip(*releases)))


def _release_some(epoch: Epoch, held: HeldReference, points: np.ndarray) -> Release:
    """The weight is summed from what the rows still miss, since the difference in the formula would cancel."""
    checkpoint()
    released = by_axis(epoch.reference[points])
    solution = held.solution
    misclosures = np.zeros((released.sum(), len(solution.rows)))
    misclosures[:, held.measured] = _columns(epoch, epoch.model.index[points][released])
    steps = held.steps(misclosures)
    missed = misclosures + np.array([solution.design.times(step) for step in steps])
    forces = np.array([solution.cofactors.weights.times(each) for each in missed])
    forces[:, solution.held] *= HELD_WEIGHT

    weight, own_shifts = np.zeros((2, len(points), 3, 3))
    place_of_case, axis_of_case = np.nonzero(released)
    for place, point in enumerate(points):
        cases = np.flatnonzero(place_of_case == place)
        axes = axis_of_case[cases]
        weight[place][np.ix_(axes, axes)] = missed[cases] @ forces[cases].T
        own_shifts[place][axes, axes] = 1
        # Its height may follow its position, or the other way round.
        follows = np.flatnonzero(epoch.observed[point] & ~released[place])
        own_shifts[place][np.ix_(follows, axes)] = steps[np.ix_(cases, solution.model.index[point, follows])].T
    return Release(weight, own_shifts)


def _columns(epoch: Epoch, unknowns: np.ndarray) -> np.ndarray:
    """(unknown, row): those columns of the design matrix."""
    design = epoch.design
    place_of = np.full(design.size + 1, -1)
    place_of[unknowns] = np.arange(len(unknowns))
    term, row = np.nonzero(place_of[design.columns] >= 0)
    columns = np.zeros((len(unknowns), len(epoch.measured)))
    np.add.at(columns, (place_of[design.columns[term, row]], row), design.coefficients[term, row])
    return columns


def needs_no_solving(epoch: Epoch) -> bool:
    """Whether all points are reference points, and each orientation follows from its own set alone."""
    has_correlated_directions = (epoch.model.observations.kind[epoch.weights.pairs] == Kind.DIRECTION).any()
    return bool((by_axis(epoch.reference) == epoch.observed).all() and not has_correlated_directions)


def release_directly(epoch: Epoch, points: np.ndarray) -> Release:
    """For all points at once, where the epoch `needs_no_solving`."""
    is_held = epoch.model.observations.use == Use.HOLD
    sd = epoch.solution.weighted_sd[epoch.measured]
    weights = epoch.weights.matrix(np.where(is_held, sd * HELD_WEIGHT**-0.5, sd))
    gradients = _gradients(epoch)
    weight = _own_normals(epoch, gradients, weights)
    weight -= _taken_by_orientations(epoch, gradients, weights)
    weight -= _taken_by_parameters(epoch, weights)
    return Release(weight[points], np.eye(3) * epoch.observed[points, None, :])


def _gradients(epoch: Epoch) -> list[np.ndarray]:
    """(row, axis), by the station, by the target, and by the backsight if any row has one."""
    rows, design = epoch.model.observations, epoch.design
    gradients = []
    for end in (rows.station, rows.target, rows.backsight)[: 3 if (rows.backsight >= 0).any() else 2]:
        checkpoint()
        by_axes = [((design.columns == index) * design.coefficients).sum(axis=0) for index in epoch.model.index[end].T]
        gradients.append(np.column_stack(by_axes) * (end >= 0)[:, None])
    return gradients


def _summed_products(epoch: Epoch, points: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """(point, axis, axis): the outer products of the vectors, summed by their points."""
    sums = np.zeros((len(epoch.reference), 3, 3))
    for one, other in itertools.product(np.flatnonzero(epoch.observed.any(axis=0)), repeat=2):
        sums[:, one, other] = np.bincount(points, left[:, one] * right[:, other], len(sums))
    return sums


def _own_normals(epoch: Epoch, gradients: list[np.ndarray], weights: Symmetric) -> np.ndarray:
    ends = list(zip(epoch.model.observations.ends, gradients))
    normals = np.zeros((len(epoch.reference), 3, 3))
    for points, gradient in ends:
        normals += _summed_products(epoch, points, gradient * weights.diagonal[:, None], gradient)
    first, second = weights.pairs
    for (points, gradient), (other_points, other_gradient) in itertools.product(ends, repeat=2):
        shared = weights.mixed * (points[first] == other_points[second])
        mixed = _summed_products(epoch, points[first], gradient[first] * shared[:, None], other_gradient[second])
        normals += mixed + mixed.transpose(0, 2, 1)
    return normals


def _taken_by_orientations(epoch: Epoch, gradients: list[np.ndarray], weights: Symmetric) -> np.ndarray:
    rows = np.flatnonzero(epoch.model.observations.kind == Kind.DIRECTION)
    directions = epoch.model.observations.take(rows)
    sets, weight = epoch.model.set_of(directions), weights.diagonal[rows]
    at_both_ends = np.concatenate([pair_keys(sets, directions.station), pair_keys(sets, directions.target)])
    keys, key_of_end = np.unique(at_both_ends, return_inverse=True)
    weighted = np.concatenate([gradient[rows] * weight[:, None] for gradient in gradients[:2]])
    couplings = np.column_stack([np.bincount(key_of_end, axis, len(keys)) for axis in weighted.T])
    set_of_key, point_of_key = split_keys(keys)
    return _summed_products(epoch, point_of_key, couplings / np.bincount(sets, weight)[set_of_key, None], couplings)


def _taken_by_parameters(epoch: Epoch, weights: Symmetric) -> np.ndarray | float:
    """No direction depends on an extra unknown, so these are independent of the orientations."""
    parameters = np.array(list(epoch.model.parameters.values()), np.int64)
    if not len(parameters):
        return 0.0
    normals = np.array([epoch.design.transposed_times(weights.times(each)) for each in _columns(epoch, parameters)])
    couplings = np.array([epoch.model.shifts(each) for each in normals]).transpose(1, 0, 2)
    return couplings.transpose(0, 2, 1) @ np.linalg.inv(normals[:, parameters]) @ couplings
