"""Simulated networks of any size for the benchmark."""

from dataclasses import replace

import numpy as np

from support.earth import Earth
from support.networks import measure, mesh, mesh_shape, roles, sights
from trigpoint.solver.network.model import KIND_NAMES, ROLE_NAMES, Kind, Observations

BOTH = (Kind.DISTANCE, Kind.DIRECTION)


def _side(count):
    return round(count**0.5)


def corridor(count):
    """Three points wide and winding, with control every 5 km."""
    random = np.random.default_rng(0)
    truth, pairs, _ = mesh_shape(3, random, count // 3)
    truth[:, 0] += 3000 * np.sin(truth[:, 1] / 9000)
    return measure(truth, sights(pairs, *BOTH), random, roles(len(truth), [*range(0, len(truth), 150), len(truth) - 1]))


def side_shots(count):
    """One station shoots a fifth of all points, which come without coordinates: 20,000 of 100,000."""
    random = np.random.default_rng(0)
    truth, pairs, corners = mesh_shape(_side(0.8 * count), random)
    station, shots = len(truth) // 2 + 7, len(truth) + np.arange(count // 5)
    truth = np.vstack([truth, truth[station] + random.uniform(-400, 400, (len(shots), 3))])
    rows = Observations.join(
        [sights(pairs, *BOTH), *(Observations.build(kind, np.full(len(shots), station), shots) for kind in BOTH)]
    )
    network = measure(truth, rows, random, roles(len(truth), corners))
    network.points.coordinates[shots] = np.nan
    return network


def gnss(count):
    """300 long vectors between 100 points of the mesh."""
    random = np.random.default_rng(0)
    truth, pairs, corners = mesh_shape(_side(count), random)
    marks = np.append(corners[0], random.choice(np.setdiff1d(np.arange(len(truth)), corners), 99, replace=False))
    vectors = np.hstack([[marks, np.roll(marks, step)] for step in (1, 7, 31)])
    return measure(
        truth,
        Observations.join([sights(pairs, *BOTH), sights(vectors, Kind.DX, Kind.DY, Kind.DZ)]),
        random,
        roles(len(truth), corners),
    )


def levelling(count):
    random = np.random.default_rng(0)
    truth, pairs, corners = mesh_shape(_side(count), random)
    network = measure(truth, sights(pairs, Kind.HEIGHT_DIFFERENCE), random, roles(len(truth), corners))
    network.points.coordinates[:, :2] = np.nan
    network.points.coordinates[network.points.role[:, 1] == 0, 2] = np.nan
    return network


def ellipsoid(count):
    random = np.random.default_rng(0)
    truth, pairs, corners = mesh_shape(_side(count), random)
    earth = Earth.around("EPSG:25833", (14, 50), truth[:, :2], 500 + truth[:, 2])
    network = measure(
        np.column_stack([earth.grid, earth.height]),
        sights(pairs, Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.DIRECTION),
        random,
        roles(len(truth), corners),
    )
    rows = network.observations
    values = np.select(
        [rows.kind == Kind.DIRECTION, rows.kind == Kind.ZENITH, rows.kind >= 0],
        earth.sight(rows.station, rows.target, refraction=0.13),
    )
    return replace(network, crs="EPSG:25833").with_observations(
        value=values + rows.sd * random.standard_normal(len(rows))
    )


SHAPES = {
    "mesh": lambda count: mesh(_side(count))[0],
    "corridor": corridor,
    "side_shots": side_shots,
    "gnss": gnss,
    "levelling": levelling,
    "ellipsoid": ellipsoid,
    "free": lambda count: mesh(_side(count), fixed=False)[0],
}


def write_tables(network, folder):
    """A plane network of distances and directions as CSV, in gon."""
    points, rows = network.points, network.observations
    lines = (
        f"{name},{east:.4f},{north:.4f},{role}\n"
        for name, (east, north, _), role in zip(points.ids, points.coordinates, ROLE_NAMES[points.role[:, 0]])
    )
    (folder / "points.csv").write_text("id,east,north,role\n" + "".join(lines))
    angular = rows.kind == Kind.DIRECTION
    columns = (
        points.ids[rows.station],
        points.ids[rows.target],
        KIND_NAMES[rows.kind],
        rows.value * np.where(angular, 200 / np.pi, 1),
        rows.sd * np.where(angular, 2e5 / np.pi, 1000),
    )
    (folder / "observations.csv").write_text(
        "station,target,type,value,sd\n" + "".join("{},{},{},{:.6f},{:.4f}\n".format(*cells) for cells in zip(*columns))
    )
    return folder / "points.csv", folder / "observations.csv"
