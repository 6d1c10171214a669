"""Simulated networks with gross blunders."""

import math

import numpy as np

from support.awkward import misses_in_sd
from support.networks import measure, mesh, roles, with_blunders, without_start_values
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind, Observations
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import modulo
from trigpoint.solver.report import words
from trigpoint.solver.tools import job

SHAPES = ("traverse", "mesh", "riddled mesh", "levelling")


def traverse(legs, random, by_angles=False, straight_on=None):
    """Tied to two known points at each end, without rough coordinates. Leg `straight_on` continues the one before."""
    turns = random.uniform(-1, 1, legs + 2)
    if straight_on:
        turns[straight_on] = 0
    bearings = np.cumsum(turns)
    steps = random.uniform(60, 250, legs + 2)[:, None] * np.column_stack(
        [np.sin(bearings), np.cos(bearings), 0 * bearings]
    )
    truth = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    stations = np.arange(1, legs + 2)
    if by_angles:
        turns = [Observations.build(Kind.ANGLE, stations, stations + 1, backsight=stations - 1)]
    else:
        turns = [Observations.build(Kind.DIRECTION, stations, stations + way) for way in (-1, 1)]
    rows = Observations.join([*turns, Observations.build(Kind.DISTANCE, stations[:-1], stations[1:])])
    network = measure(truth, rows, random, roles(len(truth), [0, 1, legs + 1, legs + 2]))
    return without_start_values(network), truth


def half_oriented_traverse(legs, random):
    """It ends on a known point with no sight beyond, and so has two checks."""
    network, truth = traverse(legs, random)
    return network.keeping(np.flatnonzero(network.observations.station != legs + 1)), truth


def levelling(side, random):
    network, truth = mesh(side, int(random.integers(1 << 30)), kinds=(Kind.HEIGHT_DIFFERENCE,) * 2)
    return without_start_values(network), truth


def spoiled(network, rows, random):
    """Angles turned by 100 or 200 gon or by anything, distances a tenth or tenfold, and heights off by metres."""
    observations = network.observations.take(rows)
    turns = random.choice([math.pi / 2, -math.pi / 2, math.pi, random.uniform(0.1, 3)], len(rows))
    stretches = observations.value * random.choice([9, -0.9, 0.3], len(rows))
    sizes = np.where(
        observations.are(Kind.DISTANCE), stretches, modulo(observations.value + turns) - observations.value
    )
    rises = random.choice([-100, -10, -1, 1, 10, 100], len(rows))
    return with_blunders(network, rows, np.where(observations.are(Kind.HEIGHT_DIFFERENCE), rises, sizes))


def with_gross_blunders(seed):
    """A name for the shape, the network, its truth and the wrong rows."""
    random = np.random.default_rng(seed)
    shape = SHAPES[seed % len(SHAPES)]
    if shape == "traverse":
        network, truth = traverse(int(random.integers(3, 13)), random, by_angles=random.random() < 0.4)
        count = 1
    elif shape == "levelling":
        network, truth = levelling(int(random.integers(4, 8)), random)
        count = int(random.integers(1, 4))
    else:
        network, truth = mesh(int(random.integers(4, 9)), seed)
        count = round(0.07 * len(network.observations)) if shape == "riddled mesh" else int(random.integers(1, 4))
        if random.random() < 0.5:
            network = without_start_values(network)
    rows = np.sort(random.choice(len(network.observations), count, replace=False))
    return shape, spoiled(network, rows, random), truth, rows


def outcome(seed, **settings):
    """The shape, and "right", "told" where the result is wrong and says so, or what went wrong."""
    shape, network, truth, _ = with_gross_blunders(seed)
    try:
        result = job.adjust(network, Settings(sigma="apriori", **settings))
    except TrigpointError as error:
        return shape, f"refused: {error}"
    if not result.left_out and misses_in_sd(result, truth).max() < 6:
        return shape, "right"
    is_told = result.left_out or words.verdict(result).standing == words.BAD
    return shape, "told" if is_told else "wrong"
