"""How far the observation equations curve within the points' uncertainty.

Over the scatter of a sight's ends, a curved equation has a mean that the linear model lacks. Adjusting those means
gives the bias of each point (Box 1971, Teunissen 1989). Where that is a fair share of the ellipse, the ellipse does
not describe the point.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import Finding
from ..geometry.equations import ANGULAR, NEEDS
from ..geometry.plane import PlaneFrame
from ..language import listing, tr
from ..network.model import Observations
from ..network.settings import Settings
from .leverage import are_curved, sight_lengths
from .model import HEIGHT, Estimate, Model, reduced
from .result import Result
from .solution import Solution

LOOSE = 3.0  # times a row's own sd at the target: ends that scatter less than this
LOOSE_SHARE = 0.01  # and by less than this share of the sight bend its equation by under a twentieth of its sd
BIASED = 0.04  # sd: from here on a point in line with its sights can miss by five sd, once in 30,000 times
LEAST_SD = 1e-4  # metres: across a held observation the ellipse has no width to compare a bias with
MANY_SIGHTS, PORTIONS = 100_000, 8  # looked up all at once, they would raise the peak of memory by a tenth
MOST_SCALE = 3.0  # a worse fit comes from a blunder, and says nothing of the points' scatter


class LooseSights(NamedTuple):
    """Sights whose ends scatter widely against each other. An angle has two.

    `axes` (sight, coordinate, axis) are the semi-axes of the relative standard ellipsoid, the longest last.
    """

    rows: np.ndarray
    station: np.ndarray
    end: np.ndarray
    length: np.ndarray
    axes: np.ndarray


class Curvature(NamedTuple):
    """`bias` is a shift of each point, for the stated precision."""

    sights: LooseSights
    bias: np.ndarray


def curvature_of(solution: Solution) -> Curvature:
    sights = _loose_sights(solution)
    if not len(sights.rows):
        return Curvature(sights, np.zeros_like(solution.start))
    means = np.bincount(sights.rows, _means_beyond_linear(solution, sights), len(solution.rows))
    cofactors = solution.cofactors
    step = cofactors.step(cofactors.design, means)
    on_datum = step - cofactors.datum.motions @ (cofactors.datum.constraints.T @ step)
    return Curvature(sights, solution.model.shifts(on_datum))


def scatter_scale(result: Result) -> float:
    """By how much the points scatter more than the stated precision says."""
    return min(max(result.sigma_ratio or 1.0, 1.0), MOST_SCALE)


def in_own_sd(solution: Solution, shifts: np.ndarray) -> np.ndarray:
    """Each point's shift as a multiple of its standard ellipsoid, for the stated precision."""
    multiples = np.zeros(len(shifts))
    moved = np.flatnonzero(np.abs(shifts).max(axis=1) > BIASED * LEAST_SD / MOST_SCALE)
    if len(moved):
        index = solution.model.index[moved]
        variances, axes = np.linalg.eigh(solution.cofactors.blocks(index, index))
        along_axes = np.einsum("nij,ni->nj", axes, shifts[moved])
        multiples[moved] = np.sqrt((along_axes**2 / np.maximum(variances, LEAST_SD**2)).sum(axis=1))
    return multiples


def curved_points(result: Result, curvature: Curvature) -> list[Finding]:
    # The bias grows with the square of the scatter, and the ellipse with the scatter itself.
    names = result.network.names(in_own_sd(result.solution, curvature.bias) * scatter_scale(result) > BIASED)
    if not names:
        return []
    text = tr(
        "The observations barely determine {names}: they curve within the ellipse, as sights do that are nearly in one line or on "
        "the danger circle. The true place may lie well outside it. Add a sight from another side, or firmer control.",
        names=listing(names),
    )
    return [Finding("barely_determined", text, names)]


def _loose_sights(solution: Solution) -> LooseSights:
    observations = solution.observations
    curved = np.flatnonzero(are_curved(observations))
    angles = np.flatnonzero(observations.backsight >= 0)
    rows = np.append(curved, angles)
    station = observations.station[rows]
    end = np.append(observations.target[curved], observations.backsight[angles])
    length = sight_lengths(observations, solution.estimate.positions)[rows]
    sd_at_target = solution.weighted_sd[rows] * np.where(ANGULAR[observations.kind[rows]], length, 1)
    in_space = NEEDS[observations.kind[rows], HEIGHT]
    allowed = np.minimum(LOOSE * sd_at_target, LOOSE_SHARE * length) ** 2
    loose = np.flatnonzero(_relative_variances(solution, station, end, in_space) > allowed)

    covariances = _relative_covariances(solution, station[loose], end[loose])
    covariances[~in_space[loose], 2, :] = covariances[~in_space[loose], :, 2] = 0
    variances, directions = np.linalg.eigh(covariances)
    axes = directions * np.sqrt(np.maximum(variances, 0))[:, None, :]
    return LooseSights(rows[loose], station[loose], end[loose], length[loose], axes)


def _relative_variances(solution: Solution, station: np.ndarray, end: np.ndarray, in_space: np.ndarray) -> np.ndarray:
    """Of the vector along each sight, summed over the axes that its row concerns."""
    total = np.zeros(len(station))
    for axis, index in enumerate(solution.model.index.T):
        own = solution.cofactors.entries(index, index)
        sights = np.flatnonzero(in_space | (axis < 2))
        for chosen in np.array_split(sights, PORTIONS if len(sights) > MANY_SIGHTS else 1):
            mixed = solution.cofactors.entries(index[station[chosen]], index[end[chosen]])
            total[chosen] += own[station[chosen]] + own[end[chosen]] - 2 * mixed
    return total


def _relative_covariances(solution: Solution, station: np.ndarray, end: np.ndarray) -> np.ndarray:
    one, other = solution.model.index[station], solution.model.index[end]
    blocks = solution.cofactors.blocks
    mixed = blocks(one, other)
    return blocks(one, one) + blocks(other, other) - mixed - mixed.transpose(0, 2, 1)


def _means_beyond_linear(solution: Solution, sights: LooseSights) -> np.ndarray:
    """For each sight, half the second differences of its row over the semi-axes. The earth's shape adds nothing to it."""
    rows, count = solution.observations.take(sights.rows), len(sights.rows)
    # Each sight gets three points of its own, so that its end can move alone.
    places = np.nan_to_num(solution.estimate.positions)[rows.ends]
    places = (places - places[0]).reshape(-1, 3)
    station, target, backsight = np.arange(3 * count).reshape(3, count)
    moving = np.where(sights.end == rows.target, target, backsight)
    apart = replace(rows, station=station, target=target, backsight=np.where(rows.backsight < 0, -1, backsight))
    middle = _values_at(apart, places)
    means = np.zeros(count)
    for semi_axis in sights.axes.transpose(2, 0, 1):
        for way in (semi_axis, -semi_axis):
            moved = places.copy()
            moved[moving] += way
            means += reduced(rows, _values_at(apart, moved) - middle) / 2
    return np.nan_to_num(means)


def _values_at(rows: Observations, places: np.ndarray) -> np.ndarray:
    model = Model(PlaneFrame(), rows, np.zeros((len(places), 2), bool), Settings())
    unoriented = Estimate(places, np.zeros(model.size), {})
    return model.linearise(unoriented)[0]
