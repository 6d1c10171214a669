"""Simulated networks in the plane, with their truth."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from trigpoint.solver.network.model import Kind, Network, Observations, Points, Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.tables.delimited import parse_table
from trigpoint.solver.reading.tables.reader import read_network

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
ANGLES = (Kind.DIRECTION, Kind.ANGLE, Kind.BEARING, Kind.AZIMUTH, Kind.ZENITH)
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data in ../shared is absent")


def true_values(places, rows, orientation=0.0):
    """What the rows measure in the plane. `orientation` is each row's zero of the circle."""
    station, target, back = places[rows.station], places[rows.target], places[rows.backsight]
    east, north, up = (target - station).T
    raised = up + rows.target_height - rows.instrument_height
    bearing, level = np.arctan2(east, north), np.hypot(east, north)
    values = {
        Kind.DISTANCE: level,
        Kind.SLOPE_DISTANCE: np.hypot(level, raised),
        Kind.DIRECTION: bearing - orientation,
        Kind.ANGLE: bearing - np.arctan2(*(back - station)[:, :2].T),
        Kind.AZIMUTH: bearing,
        Kind.BEARING: bearing,
        Kind.ZENITH: np.arctan2(level, raised),
        Kind.HEIGHT_DIFFERENCE: up,
        Kind.PLUMB_EAST: east,
        Kind.PLUMB_NORTH: north,
        **dict(zip((Kind.DX, Kind.DY, Kind.DZ, Kind.EAST, Kind.NORTH, Kind.HEIGHT), (east, north, raised, *station.T))),
    }
    chosen = np.select([rows.kind == kind for kind in values], list(values.values()))
    return np.where(rows.are(*ANGLES), chosen % (2 * np.pi), chosen)


def measure(truth, rows, random, role=Role.NEW, rough=0.05, noise=1.0):
    """A network with 2 mm and 1e-5 rad where the rows state no sd."""
    sd = np.where(np.isnan(rows.sd), np.where(rows.are(*ANGLES), 1e-5, 0.002), rows.sd)
    values = true_values(
        truth, rows, random.uniform(0, 6, len(truth))[rows.station]
    ) + noise * sd * random.standard_normal(len(rows))
    points = Points.build([f"P{number}" for number in range(len(truth))], truth, role)
    points.coordinates[:] += (points.role[:, [0, 0, 1]] != Role.FIXED) * random.normal(0, rough, truth.shape)
    return Network(points, replace(rows, value=values, sd=sd))


def sights(pairs, *kinds):
    """Directions go both ways."""
    parts = [Observations.build(kind, *pairs) for kind in kinds]
    return Observations.join(parts + [Observations.build(Kind.DIRECTION, *pairs[::-1])] * (Kind.DIRECTION in kinds))


def roles(count, fixed, role=Role.FIXED):
    return np.where(np.isin(np.arange(count), fixed), role, Role.NEW)


def mesh_shape(side, random, rows=None):
    """A jittered mesh of 100 m with one diagonal in each cell: places, sides and corners."""
    index = np.arange(side * (rows or side)).reshape(-1, side)
    places = np.column_stack([index.ravel() % side, index.ravel() // side, 0.0 * index.ravel()]) * 100 + random.uniform(
        -20, 20, (index.size, 3)
    )
    steps = ((index[:, :-1], index[:, 1:]), (index[:-1], index[1:]), (index[:-1, :-1], index[1:, 1:]))
    return (
        places,
        np.hstack([[one.ravel(), other.ravel()] for one, other in steps]),
        index[[0, 0, -1, -1], [0, -1, 0, -1]],
    )


def mesh(side, seed=0, kinds=(Kind.DISTANCE, Kind.DIRECTION), fixed=True, **options):
    random = np.random.default_rng(seed)
    truth, pairs, corners = mesh_shape(side, random)
    return measure(truth, sights(pairs, *kinds), random, roles(len(truth), corners if fixed else []), **options), truth


def nearest_pairs(places, neighbours):
    order = np.argsort(np.linalg.norm(places[:, None] - places, axis=2), axis=1)[:, 1 : neighbours + 1]
    return np.unique(np.sort([np.repeat(np.arange(len(places)), order.shape[1]), order.ravel()], axis=0), axis=1)


def scattered(count, seed, kinds=(Kind.DISTANCE, Kind.DIRECTION), fixed=3, neighbours=6, relief=60, **options):
    random = np.random.default_rng(seed)
    side = int(np.ceil(np.sqrt(count)))
    cells = random.permutation(side * side)[:count]
    truth = np.column_stack([cells % side * 200, cells // side * 200, 0 * cells]) + random.uniform(0, 1, (count, 3)) * [
        150,
        150,
        relief,
    ]
    return measure(
        truth, sights(nearest_pairs(truth, neighbours), *kinds), random, roles(count, range(fixed)), **options
    ), truth


def without_start_values(network):
    control = network.points.role[:, [0, 0, 1]] == Role.FIXED
    return network.with_points(coordinates=np.where(control, network.points.coordinates, np.nan))


def with_blunders(network, rows, sizes):
    values = network.observations.value.copy()
    values[rows] += sizes
    return network.with_observations(value=values)


def from_text(points, *observations, crs="", planned=False, **settings):
    tables = [
        parse_table(text if isinstance(text, bytes) else text.encode(), name)
        for text, name in zip((points, *observations), ("points.csv", "observations.csv", "more.csv"))
    ]
    return read_network(tables[0], tables[1:], Settings(**settings), crs, planned)


def example(name, crs="", **settings):
    return sources.load(
        [ROOT / "examples" / name / f"{part}.csv" for part in ("points", "observations")], Settings(**settings), crs
    )[0]


def expected(name):
    """The papers' values, recomputed from their data."""
    return np.genfromtxt(ROOT / "tests" / "cases" / f"{name}.csv", delimiter=",", names=True)


def run_command(folder, *arguments):
    """`python -m trigpoint` in `folder`; gives the process and the JSON result."""
    if not (folder / "trigpoint").exists():
        (folder / "trigpoint").symlink_to(ROOT)
    done = subprocess.run(
        [sys.executable, "-m", "trigpoint", *map(str, arguments), "--json", "result.json"],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    return done, json.loads((folder / "result.json").read_text(encoding="utf-8")) if not done.returncode else None
