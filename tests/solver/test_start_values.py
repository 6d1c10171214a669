from dataclasses import replace

import numpy as np
import pytest

from support.networks import (
    example,
    expected,
    measure,
    mesh,
    roles,
    scattered,
    sights,
    with_blunders,
    without_start_values,
)
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.network.model import Kind, Observations
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.quality.snooping import snoop

SEEDS = range(12)


def assert_same_without(network, axes=2):
    reference, result = solve(network, Settings()), solve(without_start_values(network), Settings())
    assert result.left_out == reference.left_out == ()
    assert result.coordinates[:, :axes] == pytest.approx(reference.coordinates[:, :axes], abs=1e-5)


def traverse(seed):
    """No known point sees another, so nothing can be oriented."""
    random = np.random.default_rng(seed)
    truth = np.cumsum(random.uniform([40, -90, -3], [150, 90, 3], (25, 3)), axis=0)
    inner = np.arange(1, 24)
    rows = Observations.join(
        [
            sights(np.array([np.arange(24), np.arange(1, 25)]), Kind.DISTANCE),
            Observations.build(Kind.ANGLE, inner, inner + 1, backsight=inner - 1),
        ]
    )
    return measure(truth, rows, random, roles(25, [0, 24]))


def free_stations(seed):
    random = np.random.default_rng(seed)
    marks = np.column_stack([np.arange(40) * 25, np.arange(40) % 2 * 30, np.zeros(40)]) + random.uniform(-6, 6, (40, 3))
    truth = np.vstack([marks, marks[2:38:3] * [1, 0, 1] + [12, 15, 0]])
    station, target = np.array(
        [(40 + each, mark) for each in range(12) for mark in range(3 * each, min(3 * each + 7, 40))]
    ).T
    rows = Observations.join(
        [Observations.build(kind, station, target) for kind in (Kind.DIRECTION, Kind.SLOPE_DISTANCE, Kind.ZENITH)]
    )
    return measure(truth, rows, random, roles(52, [0, 20, 39]))


@pytest.mark.parametrize("seed", SEEDS)
def test_traverses_and_free_stations(seed):
    assert_same_without(traverse(seed))
    assert_same_without(free_stations(seed), 3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "kinds", [(Kind.DIRECTION,), (Kind.DISTANCE,), (Kind.DISTANCE, Kind.DIRECTION), (Kind.BEARING,)], ids=str
)
def test_random_networks(seed, kinds):
    assert_same_without(scattered(40, seed, kinds, neighbours=7)[0])


@pytest.mark.parametrize("seed", SEEDS)
def test_distances_in_space(seed):
    assert_same_without(scattered(25, seed, (Kind.SLOPE_DISTANCE,), fixed=4, neighbours=10, relief=400)[0], 3)


@pytest.mark.parametrize("kinds", [(Kind.DIRECTION,), (Kind.DISTANCE,), (Kind.DISTANCE, Kind.DIRECTION)], ids=str)
@pytest.mark.parametrize("side", [5, 12, 30])
def test_meshes_with_only_their_corners_known(kinds, side):
    assert_same_without(mesh(side, side, kinds)[0])


@pytest.mark.parametrize("seed", SEEDS)
def test_hansens_problem_and_resection(seed):
    random = np.random.default_rng(seed)
    truth = np.array([[0, 0, 0], [400, 0, 0], [60, 300, 0], [330, 280, 0], [200, 100, 0]]) + random.uniform(
        -30, 30, (5, 3)
    )
    rows = Observations.build(Kind.DIRECTION, [2, 2, 2, 3, 3, 3, 4, 4, 4], [0, 1, 3, 0, 1, 2, 0, 1, 2])
    assert_same_without(measure(truth, rows, random, roles(5, [0, 1])))


def test_danials_chain_needs_no_coordinates():
    result = solve(without_start_values(example("danial")), Settings())
    assert result.correction * 1000 == pytest.approx(expected("danial")["correction_mm"], abs=0.02)
    assert "mirror image" in " ".join(result.warnings)


def test_slope_distances_between_digitised_points_without_heights():
    network = example("kabelac")
    drawn = solve(network, Settings()).coordinates * [1, 1, np.nan] + np.random.default_rng(0).normal(5000, 10, (8, 3))
    result = solve(network.with_points(coordinates=drawn), Settings())
    assert result.correction * 1000 == pytest.approx(expected("kabelac")["correction_mm"], abs=0.02)
    assert np.abs(result.shifts[:, :2]).max() < 40


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kinds", [(Kind.DISTANCE,), (Kind.DISTANCE, Kind.DIRECTION)], ids=str)
def test_points_digitised_tens_of_metres_off(seed, kinds):
    near, far = (solve(mesh(6, seed, kinds, rough=rough)[0], Settings()) for rough in (0.01, 35))
    assert far.coordinates[:, :2] == pytest.approx(near.coordinates[:, :2], abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_gross_blunder_does_not_ruin_the_start_values(seed):
    network, truth = scattered(25, seed)
    row = np.random.default_rng(seed).integers(len(network.observations))
    spoilt = with_blunders(network, [row], 100.0 if network.observations.kind[row] == Kind.DISTANCE else np.pi)
    result = snoop(without_start_values(spoilt), Settings(significance=0.1))
    assert [each.row for each in result.blunders] == [row]
    assert result.coordinates[:, :2] == pytest.approx(truth[:, :2], abs=0.03)


@pytest.mark.parametrize("crs", ["", "EPSG:25833"])
def test_points_drawn_in_a_local_frame_follow_their_control(crs):
    network = replace(scattered(30, 1, (Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.DIRECTION), fixed=2)[0], crs=crs)
    local = network.points.coordinates[:, [1, 0, 2]] * [1, -1, 1] + 1000
    network.points.coordinates[:] += [5e5, 5.6e6, 300]
    local[:2] = network.points.coordinates[:2]
    reference, result = (solve(each, Settings()) for each in (network, network.with_points(coordinates=local)))
    assert result.coordinates == pytest.approx(reference.coordinates, abs=1e-5, rel=0)


def test_a_piece_of_distances_on_two_known_points_is_not_folded_by_guess():
    random = np.random.default_rng(0)
    truth = np.array([[0, 0, 0], [300, 0, 0], [150, -400, 0], [60, 150, 0], [240, 170, 0], [150, 260, 0]], float)
    pairs = np.array([(one, other) for one in (0, 1, 3, 4) for other in (3, 4, 5) if one < other] + [(0, 2)]).T
    network = without_start_values(measure(truth, sights(pairs, Kind.DISTANCE), random, roles(6, [0, 1, 2])))
    assert [name for name, _ in solve(network, Settings()).left_out] == ["P3", "P4", "P5"]


def test_points_that_only_hold_each_other_are_found_by_trial():
    """Each of three new points has a distance from one fixed point, and only angles beside it."""
    truth = np.array([[0, 0, 0], [900, 50, 0], [400, 800, 0], [300, 250, 0], [560, 230, 0], [450, 470, 0]], float)
    angles = Observations.build(Kind.ANGLE, [3, 4, 5, 3, 4], [4, 5, 3, 0, 1], backsight=[5, 3, 4, 4, 5])
    rows = Observations.join([Observations.build(Kind.DISTANCE, [0, 1, 2], [3, 4, 5]), angles])
    result = solve(
        without_start_values(measure(truth, rows, np.random.default_rng(0), roles(6, [0, 1, 2]))), Settings()
    )
    assert result.coordinates[:, :2] == pytest.approx(truth[:, :2], abs=0.05)
    assert "found by trial" in result.warnings[0]
