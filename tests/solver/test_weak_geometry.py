"""Points in line, on the danger circle or with a second solution, and weights that lie far apart."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import awkward
from support.networks import from_text, mesh, scattered, true_values, without_start_values
from trigpoint.solver.adjustment import iteration
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.adjustment.start.values import Start
from trigpoint.solver.network.model import Kind, Network, Observations, Points, Role, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.quality.check import check_network
from trigpoint.solver.report import words
from trigpoint.solver.tools import job

STATED = Settings(sigma="apriori")
DOUBTS = ("barely_determined", "second_solution", "unsettled", "contradiction", "rounding")
# Each needs another of the remedies.
HARD_SEEDS = (101, 287, 682, 821, 1097, 1379, 2114, 10421, 11233, 11868, 12739, 31506, 40899, 42347)


def named(result, *codes):
    return {name for each in result.findings if each.code in codes for name in each.points}


def with_point(network, rough, rows):
    """Adds the point N. Its rows are (station, distance, sd)."""
    points = network.points
    stations, values, sd = zip(*rows)
    added = Observations.build(Kind.DISTANCE, stations, [len(points)] * len(rows), value=values, sd=sd)
    return Network(
        Points.build(
            [*points.ids, "N"], np.vstack([points.coordinates, rough]), np.append(points.role[:, 0], Role.NEW)
        ),
        Observations.join([network.observations, added]),
    )


def beside_base(truth, one, other, across):
    line = (truth[other] - truth[one]) * [1, 1, 0]
    return truth[one] + line / 2 + across * np.array([line[1], -line[0], 0]) / np.linalg.norm(line)


def distances_to(place, truth, stations, sd, error=0.0):
    return [(each, math.dist(place[:2], truth[each, :2]) + error, sd) for each in stations]


@pytest.mark.parametrize("seed", [*range(100), *HARD_SEEDS])
def test_each_point_of_an_awkward_network_is_near_the_truth_or_named(seed):
    assert awkward.outcome(seed).faults == []


@pytest.mark.parametrize(("seed", "robust"), [(20002, "l1"), (20043, "l1"), (20043, "danish"), (20043, "huber")])
def test_robust_weights_leave_out_a_point_whose_sights_they_pull_apart(seed, robust):
    assert awkward.outcome(seed, robust=robust).faults == []


@pytest.mark.parametrize("seed", [*range(8), 20004, 20163])
def test_conditions_adjust_the_sound_part_of_an_awkward_truss(seed):
    assert awkward.outcome(seed, awkward.simulated_truss, method="conditions").faults == []


@pytest.mark.parametrize("seed", [21584, 21949, 22199, 22247, 22261, 22450, 23063])
def test_a_chain_with_one_check_is_folded_rightly_or_named(seed):
    assert awkward.outcome(seed, partial(awkward.simulated_truss, loose_share=0.2)).faults == []


def truss(places, bars, given):
    """Exact distances of 2 mm. `given` has the rest of a row of the points table."""
    points = "id,east,north,role\n" + "\n".join(f"{name},{given.get(name, ',,')}" for name in places)
    rows = [f"{one},{other},{math.dist(places[one], places[other]):.5f}" for one, other in bars.split()]
    return from_text(points, "\n".join(["from,to,distance", *rows]))


@pytest.mark.parametrize("across", [0.05, 0.2, 2])
def test_a_point_nearly_in_line_with_the_control_does_not_decide_the_mirror_image(across):
    places = {"A": (0, 0), "B": (200, 0), "C": (100, across), "D": (90, 100), "E": (190, 110)}
    result = job.adjust(truss(places, "AC CB AD CD CE DE BE BD", {"A": "0,0,fixed", "B": "200,0,fixed"}), STATED)
    assert {"D", "E"} <= named(result, "mirror")


@pytest.mark.parametrize("across", [-0.4, -0.1, 0.1, 0.4])
def test_a_braced_grid_is_not_mirrored_by_a_point_nearly_in_line_with_two_of_its_control(across):
    places = {name: (100 * (k % 3) + 7 * (k % 2), 90 * (k // 3) + 5 * (k % 4)) for k, name in enumerate("ABCDEFGHIJKL")}
    places.update(A=(0, 0), B=(104, across), C=(200, 0))
    bars = [one + other for one in places for other in places if one < other]
    bars = [each for each in bars if math.dist(*map(places.get, each)) < 160]
    given = {name: "{},{},fixed".format(*places[name]) for name in "ACL"}
    result = job.adjust(truss(places, " ".join(bars), given), STATED)
    assert result.coordinates[:, :2] == pytest.approx(np.array(list(places.values())), abs=1e-3)


@pytest.mark.parametrize(("rough", "is_open"), [("100,4,", True), ("100,9.5,", False)])
def test_rough_coordinates_must_be_good_enough_to_choose_the_side_of_a_hinge(rough, is_open):
    places = {"A": (0, 0), "B": (200, 0), "C": (100, 10), "D": (150, 90)}
    given = {"A": "0,0,fixed", "B": "200,0,fixed", "C": rough, "D": "150,90,"}
    result = job.adjust(truss(places, "AC BC CD BD", given), STATED)
    assert named(result, "second_solution") == ({"C", "D"} if is_open else set())


def test_conditions_leave_out_a_point_whose_distances_miss_each_other():
    network, truth = mesh(3, kinds=(Kind.DISTANCE,))
    place = beside_base(truth, 0, 1, 0)
    spoilt = with_point(network, place + [0, 0.3, np.nan], distances_to(place, truth, [0, 1], 0.002, error=-0.002))
    result = job.adjust(spoilt, replace(STATED, method="conditions"))
    assert [name for name, _ in result.left_out] == ["N"]
    assert result.positions[:-1, :2] == pytest.approx(solve(network, STATED).positions[:, :2], abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_an_awkward_free_network_keeps_its_sound_core(seed):
    assert awkward.faults_when_free(seed) == []


@pytest.mark.parametrize("seed", range(12))
def test_ordinary_networks_raise_no_doubt(seed):
    kinds = [(Kind.DISTANCE, Kind.DIRECTION), (Kind.DIRECTION,), (Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.DIRECTION)]
    network = scattered(25, seed, kinds[seed % 3])[0]
    result = job.adjust(without_start_values(network) if seed % 2 else network, STATED)
    assert not result.left_out
    assert not any(result.says(code) for code in DOUBTS)


@pytest.mark.parametrize("error", [-0.01, -0.001, 0, 0.001])
def test_a_point_in_line_is_named_and_leaves_the_rest_as_it_was(error):
    network, truth = mesh(4)
    place = beside_base(truth, 5, 6, 0)
    result = job.adjust(with_point(network, place + 0.05, distances_to(place, truth, (5, 6), 0.002, error)), STATED)
    assert named(result, *DOUBTS, "undetermined") == {"N"}
    assert words.verdict(result).standing != words.GOOD
    assert result.positions[:-1, :2] == pytest.approx(solve(network, STATED).positions[:, :2], abs=1e-6)


@pytest.mark.parametrize(("sd", "is_named"), [(0.01, True), (0.0001, False)])
def test_curvature_is_judged_against_the_precision(sd, is_named):
    """The same flat triangle, 1.5 m high, with a tape and with a tracker."""
    network, truth = mesh(2, noise=0)
    place = beside_base(truth, 0, 1, 1.5)
    network = with_point(network, place, distances_to(place, truth, (0, 1), sd))
    result = job.pre_analyse(network, STATED)
    assert named(result, "barely_determined") == ({"N"} if is_named else set())
    assert (words.verdict(result).standing != words.GOOD) == is_named
    assert check_network(network, STATED).shape.says("barely_determined") == is_named


def test_the_second_solution_is_where_the_mirror_image_lies():
    network, truth = mesh(2, noise=0)
    place = beside_base(truth, 0, 1, 0.6)
    result = job.adjust(with_point(network, place, distances_to(place, truth, (0, 1), 0.0005)), STATED)
    (finding,) = (each for each in result.findings if each.code == "second_solution")
    assert finding.points == ("N",)
    assert "up to 1.2 m away" in finding.text


def test_a_second_solution_that_fits_better_is_taken():
    """The rough position lies on the wrong side, where a loose third distance leaves a false minimum."""
    network, truth = mesh(2, noise=0)
    place = beside_base(truth, 0, 1, 1)
    rows = distances_to(place, truth, (0, 1), 0.0005) + distances_to(place, truth, (2,), 0.2)
    result = job.adjust(with_point(network, beside_base(truth, 0, 1, -1), rows), STATED)
    assert result.positions[-1, :2] == pytest.approx(place[:2], abs=1e-5)
    assert not named(result, *DOUBTS)


@given(st.integers(0, 200), st.integers(0, 100), st.floats(0, 6.28))
def test_turning_shifting_and_reordering_leave_the_sound_points_and_their_ellipses(seed, order, turn):
    survey, network, _ = awkward.simulated(seed)
    rotation = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])

    def moved(places):
        return np.column_stack([places[:, :2] @ rotation + [4e5, 5e6], places[:, 2]])

    shuffled = network.keeping(np.random.default_rng(order).permutation(len(network.observations)))
    one = job.adjust(network, awkward.SETTINGS)
    other = job.adjust(shuffled.with_points(coordinates=moved(network.points.coordinates)), awkward.SETTINGS)
    core = slice(survey.core)
    major = one.ellipses[core, 0]
    if one.left_out or other.left_out or named(one, *DOUBTS):  # a weak point's rows may come and go
        within = np.nan_to_num(major) * 2 + 1e-6
    else:
        within = 1e-5
        assert other.ellipses[core, 0] == pytest.approx(major, rel=1e-4, nan_ok=True)
    assert (np.linalg.norm((other.positions - moved(one.positions))[core, :2], axis=1) <= within).all()


def large_mesh_with_weak_point(rough):
    """Its sights meet at 2 mrad, and the rough position is half as far again from their base."""
    network, truth = mesh(43, noise=0, rough=rough)
    across = math.dist(truth[0, :2], truth[42, :2]) / 2 * 0.001
    place = beside_base(truth, 0, 42, across)
    rows = distances_to(place, truth, (0, 42), 0.0003)
    return with_point(network, beside_base(truth, 0, 42, 1.5 * across), rows)


@pytest.mark.parametrize("rough", [0.001, 0.05, 1.0])
def test_a_large_network_has_the_ellipses_of_a_fresh_factoring(rough):
    network = large_mesh_with_weak_point(rough)
    use = network.observations.use.copy()
    use[[100, 2000]] = Use.HOLD
    result = solve(network.with_observations(use=use), STATED)
    assert result.unknowns > iteration.LARGE
    assert result.ellipses[-1, 0] == pytest.approx(0.0003 / (0.001 * math.sqrt(2)), rel=1e-3)
    assert result.correction[[100, 2000]] == pytest.approx(0, abs=1e-9)
    fresh = solve(result.network, STATED, planned=True, start=Start(result.solution.estimate.positions))
    assert result.ellipses[:, :2] == pytest.approx(fresh.ellipses[:, :2], rel=1e-5, nan_ok=True)
    assert result.redundancy == pytest.approx(fresh.redundancy, abs=1e-6)


def exact_cofactors(places, pairs, sd, control, control_sd):
    """The inverse of the normal equations of distances and observed coordinates, in rational numbers."""
    size = 2 * len(places)
    table = np.array([[Fraction(int(column == size + row)) for column in range(2 * size)] for row in range(size)])
    for station, target in pairs.T:
        line = np.array([Fraction(each) for each in places[target]]) - [Fraction(each) for each in places[station]]
        columns = [2 * station, 2 * station + 1, 2 * target, 2 * target + 1]
        gradient = np.append(-line, line)
        table[np.ix_(columns, columns)] += np.outer(gradient, gradient) / (line @ line) / Fraction(sd) ** 2
    for unknown in (2 * point + axis for point in control for axis in (0, 1)):
        table[unknown, unknown] += Fraction(control_sd) ** -2
    for pivot in range(size):
        table[pivot] /= table[pivot, pivot]
        others = np.arange(size) != pivot
        table[others] -= np.outer(table[others, pivot], table[pivot])
    return table[:, size:].astype(float)


@pytest.mark.parametrize(("sd", "control_sd"), [(1e-3, 0.01), (1e-5, 3), (1e-6, 3), (1e-7, 5)])
def test_precise_distances_on_loose_control_have_the_exact_cofactors(sd, control_sd):
    places = np.array([[0, 0], [300, 20], [280, 310], [-10, 290], [140, 130]], float)
    truth = np.column_stack([places, np.zeros(5)])
    pairs = np.array(np.triu_indices(5, 1))
    rows = Observations.build(Kind.DISTANCE, *pairs, sd=sd)
    is_control = np.arange(5) < 3
    points = Points.build(
        list("ABCDE"),
        truth * [1, 1, np.nan],
        np.where(is_control, Role.WEIGHTED, Role.NEW),
        np.where(is_control[:, None], [control_sd, control_sd, np.nan], np.nan),
    )
    result = solve(Network(points, replace(rows, value=true_values(truth, rows))), STATED)
    exact = exact_cofactors(places, pairs, sd, range(3), control_sd)
    assert (result.dof, result.left_out) == (6, ())
    for point in range(5):
        block = exact[2 * point : 2 * point + 2, 2 * point : 2 * point + 2]
        assert result.cofactors[point, :2, :2] == pytest.approx(block, rel=1e-4)
    assert result.redundancy.sum() == pytest.approx(6, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("with_directions", [False, True])
@pytest.mark.parametrize(("size", "control_sd"), [(2, 5), (20, 100)])
def test_a_figure_smaller_than_the_errors_of_its_control_is_fitted_to_it_whole(size, control_sd, with_directions, seed):
    random = np.random.default_rng(seed)
    figure = np.array([0, 1 + 0.1j, 0.9 + 1j, -0.1 + 0.9j, 0.4 + 0.55j]) * size
    truth = np.column_stack([figure.real, figure.imag, np.zeros(5)])
    pairs = np.array(np.triu_indices(5, 1))
    rows = Observations.build(Kind.DISTANCE, *pairs, sd=1e-5)
    if with_directions:
        rows = Observations.join([rows, Observations.build(Kind.DIRECTION, *np.hstack([pairs, pairs[::-1]]), sd=5e-6)])
    control = figure[:3] + random.normal(0, control_sd, (3, 2)) @ [1, 1j]
    coordinates, sd = np.full((2, 5, 3), np.nan)
    coordinates[:3, :2], sd[:3, :2] = np.column_stack([control.real, control.imag]), control_sd
    points = Points.build(list("ABCDE"), coordinates, np.array([Role.WEIGHTED] * 3 + [Role.NEW] * 2), sd)
    result = job.adjust(Network(points, replace(rows, value=true_values(truth, rows, np.zeros(len(rows))))), STATED)

    def fitted(shape):
        """By the closed form of the best shift and turn."""
        shape = shape - shape[:3].mean()
        turn = np.vdot(shape[:3], control - control.mean())
        return control.mean() + shape * turn / abs(turn)

    shapes = [figure] if with_directions else [figure, figure.conj()]
    assert min(np.abs(result.positions[:, :2] @ [1, 1j] - fitted(shape)).max() for shape in shapes) < 1e-3
    assert result.left_out == () and named(result, "barely_determined")


@given(st.floats(-9, 3))
def test_a_held_row_is_met_whatever_its_sd(exponent):
    network = mesh(4)[0]
    use, sd = network.observations.use.copy(), network.observations.sd.copy()
    use[[7, 40]] = Use.HOLD
    usual = solve(network.with_observations(use=use), STATED)
    sd[[7, 40]] = 10**exponent
    result = solve(network.with_observations(use=use, sd=sd), STATED)
    assert result.correction[[7, 40]] == pytest.approx(0, abs=1e-9)
    assert result.positions == pytest.approx(usual.positions, abs=1e-8, nan_ok=True)
    assert result.cofactors == pytest.approx(usual.cofactors, rel=1e-6, abs=1e-14, nan_ok=True)


def test_an_sd_below_the_rounding_of_the_coordinates_is_named():
    points = "id,east,north,role\nA,400000,5000000,fixed\nB,400100,5000000,fixed\nC,400000,5000100,fixed\nN,,,"
    rows = "from,to,distance,sd\nA,N,70.711,{}\nB,N,70.710,2\nC,N,70.711,2"
    assert not solve(from_text(points, rows.format(0.001)), STATED).says("rounding")
    (finding,) = (each for each in solve(from_text(points, rows.format(1e-7)), STATED).findings if each.is_warning)
    assert (finding.code, finding.observations) == ("rounding", (0,))
