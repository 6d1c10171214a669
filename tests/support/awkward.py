"""Simulated networks with a sound core and awkward points on it, and what the adjustment makes of them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from support.networks import ANGLES, mesh_shape, true_values
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind, Network, Observations, Points, Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.tools import job

SETTINGS = Settings(sigma="apriori")


class Survey:
    """Grows a network from its true places. The first `core` points are a mesh that nothing awkward concerns."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.in_space = random.random() < 0.4
        places, pairs, corners = mesh_shape(3, random, rows=random.integers(2, 5))
        self.places = list(places * self.between(0.2, 10) * [1, 1, 0.3])
        self.core = len(places)
        self.control = corners[: random.integers(2, 5)]
        self.loose_share = 0.2
        self.rows = []
        self.features = []
        for station, target in pairs.T:
            self.sight(station, target)
            self.add(Kind.DIRECTION, target, station)

    def between(self, low, high):
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def either_side(self, low, high):
        return self.between(low, high) * self.random.choice([-1, 1])

    def add(self, kind, station, target, backsight=-1):
        self.rows.append((kind, station, target, backsight))

    def sight(self, station, target):
        for kind in (
            (Kind.DIRECTION, Kind.SLOPE_DISTANCE, Kind.ZENITH) if self.in_space else (Kind.DIRECTION, Kind.DISTANCE)
        ):
            self.add(kind, station, target)

    def point(self, place):
        self.places.append(np.array(place, float))
        return len(self.places) - 1

    def anchors(self, count):
        return self.random.choice(self.core, count, replace=False).tolist()

    def beside(self, one, other, along, across):
        """A new point, by shares of the line between two others."""
        start, line = self.places[one], self.places[other] - self.places[one]
        return self.point(start + along * line + across * np.array([line[1], -line[0], 0]))

    def along(self):
        return self.random.choice([self.random.uniform(0.2, 0.8), self.random.uniform(1.2, 2)])

    def in_line(self):
        one, other = self.anchors(2)
        point = self.beside(one, other, self.along(), self.either_side(1e-6, 0.2))
        for anchor in [one, other] * self.random.integers(1, 3):
            self.add(Kind.DISTANCE, anchor, point)
        return point

    def in_line_of_three(self):
        one, other = self.anchors(2)
        third = self.beside(one, other, -0.6, self.either_side(1e-6, 0.05))
        self.sight(one, third)
        point = self.beside(one, other, self.along(), self.either_side(1e-6, 0.1))
        for anchor in (one, other, third):
            self.add(Kind.DISTANCE, anchor, point)
        return point

    def narrow_intersection(self):
        one, other = self.anchors(2)
        point = self.beside(one, other, self.along(), self.either_side(1e-6, 0.1))
        self.add(Kind.DIRECTION, one, point)
        self.add(Kind.DIRECTION, other, point)
        return point

    def grazing_ray(self):
        """The ray from one point just touches the circle about the other."""
        one, other = self.anchors(2)
        turn, radius = self.random.uniform(0.6, 2.5), 0.5 + self.either_side(1e-6, 0.1)
        point = self.beside(one, other, 0.5 + radius * math.cos(turn), radius * math.sin(turn))
        self.add(Kind.DIRECTION, one, point)
        self.add(Kind.DISTANCE, other, point)
        return point

    def danger_circle(self):
        centre = self.anchors(1)[0]
        radius = np.linalg.norm(self.places[1] - self.places[0]) * 0.7
        turns = self.random.uniform(0, math.tau) + np.array([0, 1.2, 2.4, self.random.uniform(3.2, 5.6)])
        radii = radius * np.array([1, 1, 1, 1 + self.either_side(1e-7, 0.1)])
        *targets, point = (
            self.point(self.places[centre] + [each * math.sin(turn), each * math.cos(turn), 1])
            for turn, each in zip(turns, radii)
        )
        for target in targets:
            self.sight(centre, target)
            self.add(Kind.DIRECTION, point, target)
        return point

    def thin_chain(self):
        """Triangles of distances, each on the last side of the one before, and sometimes tied at the far end."""
        one, other = self.anchors(2)
        for _ in range(self.random.integers(2, 5)):
            point = self.beside(one, other, self.random.uniform(1.6, 2.2), self.either_side(1e-3, 0.8))
            self.add(Kind.DISTANCE, one, point)
            self.add(Kind.DISTANCE, other, point)
            one, other = other, point
        if self.random.random() < 0.6:
            self.add(Kind.DISTANCE, self.anchors(1)[0], point)
        return point

    def steep_sight(self):
        station, other = self.anchors(2)
        rise = self.either_side(5, 200)
        run = abs(rise) * self.between(1e-7, 0.3) * (self.random.random() < 0.8)
        turn = self.random.uniform(0, math.tau)
        point = self.point(self.places[station] + [run * math.sin(turn), run * math.cos(turn), rise])
        self.add(Kind.ZENITH, station, point)
        self.add(Kind.SLOPE_DISTANCE, station, point)
        if self.random.random() < 0.6:
            self.add(Kind.DIRECTION, station, point)
        if self.random.random() < 0.6:
            self.sight(other, point)
        return point

    def flat_pyramid(self):
        """Slope distances from three points that lie nearly in one plane with it."""
        anchors = [0, 1, 3]
        corners = np.array([self.places[each] for each in anchors])
        foot = self.random.dirichlet([3, 3, 3]) @ corners
        point = self.point(foot + [0, 0, np.linalg.norm(corners[1] - corners[0]) * self.either_side(1e-5, 0.2)])
        for anchor in anchors:
            self.add(Kind.SLOPE_DISTANCE, anchor, point)
        return point

    def side_shot_from(self, station):
        backsight = self.anchors(1)[0]
        if np.linalg.norm((self.places[station] - self.places[backsight])[:2]) > 5:
            point = self.beside(station, backsight, self.random.uniform(-0.5, 0.5), self.either_side(0.1, 0.5))
            self.add(Kind.ANGLE, station, point, backsight)
            self.add(Kind.DISTANCE, station, point)

    def grow(self):
        features = ["in_line", "in_line_of_three", "narrow_intersection", "grazing_ray", "danger_circle", "thin_chain"]
        features += ["steep_sight"] * 4 + ["flat_pyramid"] if self.in_space else []
        for name in self.random.choice(features, self.random.integers(0, 4)):
            self.features.append(str(name))
            point = getattr(self, name)()
            if self.random.random() < 0.3:
                self.side_shot_from(point)

    def measured(self):
        random, truth = self.random, np.array(self.places)
        kind, station, target, backsight = np.array(self.rows).T
        rows = Observations.build(kind, station, target, backsight=backsight)
        sd = np.where(rows.are(*ANGLES), self.between(3e-6, 3e-5), self.between(5e-4, 5e-3))
        if random.random() < 0.3:
            self.features.append("uneven weights")
            sd = sd * 10 ** random.uniform(-2, 1, len(sd))
        values = true_values(truth, rows, random.uniform(0, 6, len(truth))[station]) + sd * random.standard_normal(
            len(sd)
        )
        is_zenith = rows.are(Kind.ZENITH)  # beyond the vertical, an instrument reads the same angle on the other side
        values[is_zenith] = np.arccos(np.cos(values[is_zenith]))
        return Network(self.points(truth, sd[~rows.are(*ANGLES)].min()), replace(rows, value=values, sd=sd)), truth

    def points(self, truth, finest):
        random, count = self.random, len(truth)
        coordinates = truth + random.normal(0, self.between(0.01, 2), truth.shape)
        coordinates[random.random(count) < random.choice([0, 0.5, 1])] = np.nan
        role, sd = np.full(count, Role.NEW), np.full((count, 3), np.nan)
        role[self.control], coordinates[self.control] = Role.FIXED, truth[self.control]
        if random.random() < self.loose_share:
            self.features.append("loose control")
            role[self.control], sd[self.control] = Role.WEIGHTED, min(finest * self.between(10, 1e6), 3)
            coordinates[self.control] += sd[self.control] * random.standard_normal((len(self.control), 3))
        if not self.in_space:
            coordinates[:, 2] = np.nan
        return Points.build([f"P{number}" for number in range(count)], coordinates, role, sd)


class Outcome(NamedTuple):
    """Counts of points, and a list of faults."""

    features: list
    points: int
    left_out: int
    warned_of: int
    largest_miss: float
    faults: list


def simulated(seed):
    survey = Survey(seed)
    survey.grow()
    return (survey, *survey.measured())


def simulated_truss(seed, loose_share=0.0):
    """Of horizontal distances alone. The corners get the bar without which they could lie on either side."""
    survey = Survey(seed)
    survey.in_space, survey.loose_share = False, loose_share
    survey.add(Kind.DISTANCE, 2, 4)
    survey.add(Kind.DISTANCE, survey.core - 3, survey.core - 5)
    lengths = (Kind.DISTANCE, Kind.SLOPE_DISTANCE)
    survey.rows = [(Kind.DISTANCE, *ends) for kind, *ends in survey.rows if kind in lengths]
    for name in survey.random.choice(["in_line", "thin_chain"], survey.random.integers(1, 4)):
        getattr(survey, name)()
    return (survey, *survey.measured())


def misses_in_sd(result, truth):
    """For each point, the largest miss along an axis of its ellipsoid."""
    variances, axes = np.linalg.eigh(np.nan_to_num(result.cofactors))
    misses = np.einsum("nij,ni->nj", axes, np.nan_to_num(result.positions - truth))
    return (np.abs(misses) / np.sqrt(np.maximum(variances, 1e-18))).max(axis=1)


def faults_when_free(seed):
    """The same network without control, on rough coordinates. Its shape alone can be judged."""
    survey, network, truth = simulated(seed)
    rough = truth + survey.random.normal(0, survey.between(0.002, 0.2), truth.shape)
    points = Points.build(network.points.ids, rough * [1, 1, 1 if survey.in_space else np.nan])
    result = job.adjust(replace(network, points=points), SETTINGS)
    faults = [
        f"{name} of the sound core is left out" for name, _ in result.left_out if name in points.ids[: survey.core]
    ]
    if result.sigma_ratio > 2 and not result.says("barely_determined"):
        faults.append(f"the sigma ratio is {result.sigma_ratio:.1f}")
    return faults


def outcome(seed, simulate=simulated, **settings):
    survey, network, truth = simulate(seed)
    try:
        result = job.adjust(network, replace(SETTINGS, **settings))
    except TrigpointError as error:
        return Outcome(survey.features, len(truth), len(truth), 0, 0, [f"refused: {error}"])
    ids = network.points.ids
    named = np.isin(ids, [name for each in result.findings if each.is_warning for name in each.points])
    left_out = np.isin(ids, [name for name, _ in result.left_out])
    misses = np.where(named, 0, misses_in_sd(result, truth))
    faults = [f"{ids[point]} is {misses[point]:.1f} sd from the truth" for point in np.flatnonzero(misses > 5)]
    faults += [f"{name} of the sound core is left out" for name in ids[: survey.core][left_out[: survey.core]]]
    faults += [f"{name} vanished" for name in ids[np.isnan(result.positions[:, 0]) & ~named]]
    return Outcome(
        survey.features, len(truth), int(left_out.sum()), int((named & ~left_out).sum()), misses.max(), faults
    )
