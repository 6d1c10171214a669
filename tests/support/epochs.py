"""Simulated epochs with their true movements, and a dense joint adjustment as an oracle."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.monitoring.monitor import monitor
from trigpoint.solver.monitoring.options import Options
from trigpoint.solver.network.epochs import Epoch
from trigpoint.solver.network.model import Kind, Network, Points, Role
from trigpoint.solver.network.settings import Settings

from .networks import ANGLES, measure, mesh_shape, nearest_pairs, sights, true_values

KINDS = {
    1: (Kind.HEIGHT_DIFFERENCE,),
    2: (Kind.DISTANCE, Kind.DIRECTION),
    3: (Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.DIRECTION),
}
AXES = {1: [2], 2: [0, 1], 3: [0, 1, 2]}


def unexamined(network, settings):
    return solve(network, settings, examine=False)


class Site:
    """Points that are scattered over a square kilometre, or with `side` a mesh, and the sights between neighbours."""

    def __init__(self, dimensions=2, count=12, seed=0, role=Role.DATUM, side=0):
        self.random = np.random.default_rng(seed)
        self.dimensions, self.axes = dimensions, AXES[dimensions]
        if side:
            self.truth, self.pairs, _ = mesh_shape(side, self.random)
        else:
            cells = self.random.permutation(36)[:count]
            jitter = self.random.uniform(0, 1, (count, 3)) * [120, 120, 60]
            self.truth = np.column_stack([cells % 6, cells // 6, 0 * cells]) * 170.0 + jitter
            self.pairs = nearest_pairs(self.truth, 6)
        self.rows = sights(self.pairs, *KINDS[dimensions])
        rough = self.truth + self.random.normal(0, 0.02, self.truth.shape)
        self.points = Points.build([f"P{number}" for number in range(len(self.truth))], rough, role)

    def shifts(self, moved, shift):
        shifts = np.zeros_like(self.truth)
        shifts[np.ix_(np.asarray(moved, int), self.axes)] = shift
        return shifts

    def epoch(self, shifts=0.0, rows=None, noise=1.0, day=None):
        observations = measure(self.truth + shifts, rows or self.rows, self.random, noise=noise).observations
        date = None if day is None else datetime(2025, 1, 1) + timedelta(days=day)
        return Epoch(f"E{self.random.integers(10**6)}", Network(self.points, observations), date)

    def ways(self, count):
        ways = self.random.normal(size=(count, self.dimensions))
        return ways / np.linalg.norm(ways, axis=1, keepdims=True)


def compared(*epochs, settings=None, adjust=unexamined, **options):
    return monitor(epochs, settings or Settings(), Options(**options), adjust)


def stable_points(comparison):
    return set(np.flatnonzero(comparison.stable.any(axis=1)).tolist())


def codes(monitoring):
    return [each.code for each in monitoring.findings]


def with_values(epoch, values):
    return replace(epoch, network=epoch.network.with_observations(value=values))


def joint_adjustment(site, epochs, stable, axes=None, free_scale=False):
    """The displacements, their cofactor blocks and the square sum, where the `stable` points have one position."""
    axes, count = axes or site.axes, len(site.truth)
    has_position = np.zeros((count, 3), bool)
    has_position[:, axes] = True
    may_move = has_position.copy()
    may_move[sorted(stable)] = False
    cuts = np.cumsum([has_position.sum(), may_move.sum(), count, count])
    all_rows = [epoch.network.observations for epoch in epochs]

    def gaps(unknowns):
        of_places, of_shifts, *zeros, scale = np.split(unknowns, cuts)
        places, shifts = site.points.coordinates.copy(), np.zeros((count, 3))
        places[has_position] += of_places
        shifts[may_move] = of_shifts
        found = []
        later = (places + shifts) * (1 + free_scale * scale * 1e-3)
        for rows, zero, own in zip(all_rows, zeros, (places, later)):
            gap = true_values(own, rows, zero[rows.station]) - rows.value
            found.append(np.where(rows.are(*ANGLES), (gap + np.pi) % (2 * np.pi) - np.pi, gap) / rows.sd)
        return np.concatenate(found)

    unknowns = np.zeros(cuts[-1] + 1)
    for first, rows in zip(cuts[1:], all_rows):
        directions = rows.take(np.flatnonzero(rows.kind == Kind.DIRECTION))
        unknowns[first + directions.station] = true_values(site.points.coordinates, directions) - directions.value
    for _ in range(4):
        design = (
            np.column_stack([gaps(unknowns + step) - gaps(unknowns - step) for step in np.eye(len(unknowns)) * 1e-3])
            / 2e-3
        )
        inverse = np.linalg.pinv(design, 1e-10)
        unknowns -= inverse @ gaps(unknowns)
    index = np.full((count, 3), -1)
    index[may_move] = np.arange(cuts[0], cuts[1])
    cofactors = (inverse @ inverse.T)[index[:, :, None], index[:, None, :]]
    cofactors[~(may_move[:, :, None] & may_move[:, None, :])] = np.nan
    return np.where(may_move, unknowns[index], np.nan), cofactors, float(gaps(unknowns) @ gaps(unknowns))


def trial(dimensions, seed, share, as_block=False):
    """A share of 20 to 30 points moves by 6 to 10 times the largest sd of its own displacement; a block, times their mean.

    Gives those points, and the comparison.
    """
    site = Site(dimensions, 20 + seed % 11, seed)
    count = len(site.truth)
    order = np.argsort(site.truth[:, :2] @ site.random.normal(size=2)) if as_block else site.random.permutation(count)
    moved = order[: int(share * count)]
    first, shifts = site.epoch(), 0.0
    if len(moved):
        still = site.points.ids[order[len(moved) :]].tolist()
        planned = compared(first, first, stable=still, settings=Settings(sigma="apriori")).latest.movements
        ways = site.ways(1).repeat(len(moved), axis=0) if as_block else site.ways(len(moved))
        sd = np.sqrt(np.linalg.eigvalsh(planned.covariances[np.ix_(moved, site.axes, site.axes)])[:, -1])
        sizes = (
            sd.mean() * site.random.uniform(6, 10)
            if as_block
            else (sd * site.random.uniform(6, 10, len(moved)))[:, None]
        )
        shifts = site.shifts(moved, ways * sizes)
    return set(moved.tolist()), compared(first, site.epoch(shifts)).latest


def rates(dimensions, seeds, share, as_block=False):
    """The shares of the trials with the exact stable set, and with any point called moved; and of the single tests that fail."""
    counts = Counter()
    for seed in seeds:
        moved, comparison = trial(dimensions, seed, share, as_block)
        test = comparison.movements.whole
        counts["exact"] += stable_points(comparison) == set(range(len(test.value))) - moved
        counts["any moved"] += bool(test.significant_among_all.any())
        counts["single"] += test.significant.mean()
        counts["cause"] += comparison.cause is not None
    return {name: count / len(seeds) for name, count in counts.items()}


def power(dimensions, seeds):
    """How often an object point is found that moved by its detectable size, in its weakest direction."""
    found = 0
    for seed in seeds:
        site = Site(dimensions, 20 + seed % 11, seed)
        site.points.role[::2] = Role.NEW
        first = site.epoch()
        planned = compared(first, first, settings=Settings(sigma="apriori")).latest.movements
        weakest = np.linalg.eigh(planned.covariances[0][np.ix_(site.axes, site.axes)])[1][:, -1]
        later = site.epoch(site.shifts([0], weakest * planned.whole.detectable[0]))
        found += bool(compared(first, later).latest.movements.whole.significant[0])
    return found / len(seeds)
