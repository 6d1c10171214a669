"""Simulated traverses with their truth. Plain trigonometry, and none of the solver's computations."""

import math

import numpy as np

from trigpoint.solver.network.model import Kind, Network, Observations, Points, Role

from .networks import roles, true_values

SECOND = math.pi / 648_000
ANGLE_SD, DISTANCE_SD = 4 * SECOND, 0.003
FORMS = ("connecting", "loop", "one end", "unoriented")


def course(random, legs, form, bend=1.0):
    """The places of the route, and then of the marks that orient its start and its end. `bend` is the largest turn."""
    if form == "loop":
        around = (np.arange(legs) + random.uniform(-0.3, 0.3, legs)) * math.tau / legs
        route = 25 * legs * random.uniform(0.7, 1.3, legs) * np.exp(1j * around)
    else:
        bearings = random.uniform(0, math.tau) + np.cumsum(random.uniform(-bend, bend, legs))
        route = np.cumsum([0, *(random.uniform(80, 250, legs) * np.exp(1j * bearings))])
    marks = route[[0, -1]] + random.uniform(400, 900, 2) * np.exp(1j * random.uniform(0, math.tau, 2))
    places = np.append(route, marks) + complex(5000, 2000)
    return np.column_stack([places.imag, places.real, random.uniform(100, 130, len(places))])


def corners(legs, form):
    """Backsight, station and target of each angle."""
    if form == "loop":
        return [((each - 1) % legs, each, (each + 1) % legs) for each in range(legs)] + [(legs, 0, 1)]
    chain = [legs + 1, *range(legs + 1), legs + 2]
    every = list(zip(chain, chain[1:], chain[2:]))
    return {"connecting": every, "one end": every[:-1], "unoriented": every[1:-1]}[form]


def traverse(seed, legs=8, form="connecting", noise=1.0, sets=False, both_ways=False, bend=1.0):
    """The network and the true places. The rows are the angles or directions in their order, and then the distances."""
    random = np.random.default_rng(seed)
    truth = course(random, legs, form, bend)
    back, station, target = np.array(corners(legs, form)).T
    if sets:
        ends = np.repeat(station, 2), np.column_stack([back, target]).ravel()
        number = np.repeat(np.arange(len(station)), 2)
        angles = Observations.build(Kind.DIRECTION, *ends, sd=ANGLE_SD / math.sqrt(2), set=number)
    else:
        angles = Observations.build(Kind.ANGLE, station, target, backsight=back, sd=ANGLE_SD)
    starts = np.arange(legs)
    ends = (starts + 1) % legs if form == "loop" else starts + 1
    ways = [(starts, ends), (ends, starts)] if both_ways else [(starts, ends)]
    rows = Observations.join([angles, *(Observations.build(Kind.DISTANCE, *way, sd=DISTANCE_SD) for way in ways)])
    values = true_values(truth, rows, random.uniform(0, math.tau, legs + 2)[rows.set])
    values += noise * rows.sd * random.standard_normal(len(rows))
    count = len(truth)
    role = roles(count, [0, count - 2, count - 1] + ([] if form == "loop" else [legs]))
    coordinates = np.where((role == Role.FIXED)[:, None], truth * [1, 1, np.nan], np.nan)
    points = Points.build([f"P{number}" for number in range(count)], coordinates, role)
    return Network(points, rows).with_observations(value=values), truth


def with_one_blunder(network, seed, least=5, most=1000):
    """In an angle or a distance of the route, of so many sd, evenly in the logarithm. Also its type, points and size."""
    random = np.random.default_rng([seed, 1])
    rows = network.observations
    row = int(random.integers(len(rows)))
    size = random.choice([-1, 1]) * rows.sd[row] * math.exp(random.uniform(math.log(least), math.log(most)))
    values = rows.value.copy()
    values[row] += size
    is_distance = rows.kind[row] == Kind.DISTANCE
    points = {int(rows.station[row]), int(rows.target[row])} if is_distance else {int(rows.station[row])}
    return network.with_observations(value=values), points, size
