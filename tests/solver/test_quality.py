import tracemalloc
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from support.dense import dense_adjustment
from support.networks import example, from_text, mesh, scattered, with_blunders
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.network.model import Correlations, Kind, Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.quality.check import check_network
from trigpoint.solver.quality.control import check_control
from trigpoint.solver.quality.robust import reweighted
from trigpoint.solver.quality.snooping import snoop
from trigpoint.solver.quality.variance import better_precision, variance_components
from trigpoint.solver.report.adjustment import suspects
from trigpoint.solver.tools import job

STATED = Settings(sigma="apriori")


def test_snooping_finds_three_blunders_of_20_sigma():
    found = wrong = 0
    for seed in range(100):
        network, random = mesh(7, seed)[0], np.random.default_rng(seed)
        rows = random.choice(len(network.observations), 3, replace=False)
        removed = {
            each.row
            for each in snoop(
                with_blunders(network, rows, 20 * network.observations.sd[rows] * random.choice([-1, 1], 3)), Settings()
            ).blunders
            if each.removed
        }
        found, wrong = found + len(removed & set(rows)), wrong + len(removed - set(rows))
    print(f"found {found} of 300, wrongly removed {wrong}")
    assert found >= 291
    assert wrong <= 15


@pytest.mark.parametrize("sigma", ["apriori", "aposteriori"])
def test_the_false_alarm_rate_is_the_stated_level(sigma):
    rate = np.mean([solve(mesh(4, seed)[0], Settings(sigma=sigma)).suspect.any() for seed in range(600)])
    print(f"false alarms {rate:.3f}")
    assert 0.028 < rate < 0.072  # 2.5 standard deviations of 600 trials at 5 %


def test_the_smallest_detectable_blunder_is_found_at_the_stated_power():
    hits = []
    for seed in range(400):
        network = mesh(3, seed)[0]
        row = seed % len(network.observations)
        hits.append(
            solve(with_blunders(network, [row], solve(network, STATED, planned=True).detectable[row]), STATED).suspect[
                row
            ]
        )
    print(f"power {np.mean(hits):.3f}")
    assert 0.75 < np.mean(hits) < 0.85


def test_snooping_a_correlated_observation_equals_adjusting_without_it():
    network = scattered(10, 3, (Kind.DX, Kind.DY, Kind.DZ))[0]
    count = len(network.observations) // 3
    network = replace(
        network, correlations=Correlations(np.array([np.arange(count), np.arange(count) + count]), np.full(count, 0.3))
    )
    result = snoop(with_blunders(network, [8, 20], [0.05, -0.04]), Settings(significance=0.1))
    assert {each.row for each in result.blunders} == {8, 20}
    assert result.coordinates == pytest.approx(
        dense_adjustment(network.keeping(np.flatnonzero(result.used)), 3).places, abs=1e-6
    )
    assert [each.size for each in sorted(result.blunders)] == pytest.approx([0.05, -0.04], abs=0.008)


def test_observations_that_cannot_be_told_apart_are_named_and_kept():
    network = from_text("id,height,role\nA,0,fixed\nB,,\nC,,", "from,to,dh,sd\nA,B,1,1\nB,C,1.05,1\nC,A,-2,1")
    result = snoop(network, STATED)
    assert result.used.all()
    assert {result.blunders[0].row, *result.blunders[0].alternatives} == {0, 1, 2}
    assert "cannot be told apart" in result.warnings[-1]


def test_kabelacs_line_1_7_heads_the_list():
    result = solve(example("kabelac"), Settings())
    row, tau, _, _ = suspects(result)[0]
    assert result.network.describe(row) == "slope distance 1 → 7"
    assert (tau, result.critical_value) == pytest.approx((2.36, 2.39), abs=0.005)


@pytest.mark.parametrize("method", ["huber", "danish", "l1"])
def test_robust_weights_isolate_blunders(method):
    network, truth = mesh(6, 2)
    rows = [20, 57, 150]
    result = job.adjust(with_blunders(network, rows, 100 * network.observations.sd[rows]), Settings(robust=method))
    assert set(np.argsort(result.weight)[:3]) == set(rows)
    assert result.weight[rows].max() < 0.05 < np.median(result.weight)
    assert result.suspect[rows].all()
    assert result.coordinates[:, :2] == pytest.approx(truth[:, :2], abs=0.007)


@pytest.mark.parametrize("method", ["huber", "danish", "l1"])
def test_reweighting_leaves_the_result_that_it_starts_from_alone(method):
    network = with_blunders(mesh(5, 2)[0], [20], [0.1])
    first = solve(network, Settings(robust=method))

    def state():
        own = [getattr(first.solution, name) for name in ("robust_weight", "misclosure", "sd", "iterations")]
        return [np.array(each) for each in (*own, first.solution.estimate.positions, first.solution.cofactors.selected)]

    before = state()
    assert reweighted(first).weight[20] < 0.25
    for now, earlier in zip(state(), before):
        np.testing.assert_array_equal(now, earlier)
    with pytest.raises(FrozenInstanceError):
        first.solution.iterations = 0


def test_a_robust_adjustment_needs_hardly_more_memory_than_least_squares():
    network = with_blunders(mesh(20)[0], [20], [0.02])

    def peak(settings):
        tracemalloc.start()
        try:
            job.adjust(network, settings)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    job.adjust(network, Settings())  # what is loaded on first use is not counted
    assert peak(Settings(robust="huber")) < 1.3 * peak(Settings())


def test_reweighting_keeps_the_blunders_that_snooping_removed():
    result = job.adjust(with_blunders(mesh(5, 2)[0], [20], [0.1]), Settings(snoop=True, robust="huber"))
    assert result.blunders[0].row == 20
    assert result.suspect[20]
    assert np.isnan(result.weight[20])


def test_l1_equals_a_linear_programme():
    optimize = pytest.importorskip("scipy.optimize")
    network = scattered(12, 5, (Kind.HEIGHT_DIFFERENCE,), fixed=1)[0]
    rows, count = network.observations, len(network.observations)
    design = np.eye(12)[rows.target] - np.eye(12)[rows.station]
    best = optimize.linprog(
        np.append(np.zeros(12), np.ones(2 * count)),
        A_eq=np.hstack([design, np.eye(count), -np.eye(count)]),
        b_eq=rows.value,
        bounds=[(None, None)] * 12 + [(0, None)] * 2 * count,
    )
    assert np.abs(job.adjust(network, Settings(robust="l1")).correction).sum() == pytest.approx(best.fun, rel=1e-3)


def test_planted_variance_factors_are_recovered():
    network = mesh(14, 1)[0]
    lengths = network.observations.kind == Kind.DISTANCE
    stated = Settings(distance_mm=1, distance_ppm=0, direction_seconds=4.125)  # the truth is 2 mm and 2.06″
    result = solve(network.with_observations(sd=np.full(len(lengths), np.nan)), stated)
    components = variance_components(result)
    assert {each.group: each.factor for each in components} == pytest.approx(
        {"distance": 2, "direction": 0.5}, rel=0.07
    )
    assert better_precision(result, components) == pytest.approx(
        {"distance_mm": 2, "distance_ppm": 0, "direction_seconds": 2.06}, rel=0.1
    )
    crews = np.where(np.arange(len(lengths)) % 2, "odd", "even").astype(object)
    by_crew = variance_components(
        solve(
            network.with_observations(group=crews, sd=network.observations.sd / np.where(crews == "odd", 3, 1)),
            Settings(),
        )
    )
    assert [each.factor for each in by_crew] == pytest.approx([1, 3], rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_a_displaced_fixed_point_is_named(seed):
    network = scattered(25, seed, fixed=5)[0]
    assert check_control(network, Settings(significance=0.5)).misfits == []
    network.points.coordinates[seed, 0] += 0.04
    check = check_control(network, Settings(significance=0.5))
    assert check.finding.points == (f"P{seed}",)
    assert check.result.shifts[seed, 0] == pytest.approx(-0.04, abs=0.01)


def test_two_fixed_points_that_disagree_cannot_be_told_apart():
    network = scattered(12, 0, fixed=2)[0]
    network.points.coordinates[0] += (network.points.coordinates[0] - network.points.coordinates[1]) * 1e-3
    assert "too few to say" in check_control(network, Settings()).finding.text


def test_misclosures_of_loops_lines_triangles_and_reciprocal_sights():
    levelled = from_text(
        "id,height,role\nA,0,fixed\nB,,\nC,,\nD,5,fixed", "from,to,dh,sd\nA,B,1,1\nB,C,1,1\nA,C,2.006,1\nC,D,2.99,1"
    )
    found = {each.kind: (abs(each.value), each.sd) for each in check_network(levelled, Settings()).misclosures}
    assert found == {
        "levelling loop": pytest.approx((0.006, 0.001 * 3**0.5)),
        "levelling line": pytest.approx((0.004, 0.001 * 2**0.5)),
    }
    triangle = example("wellisch")
    assert check_network(with_blunders(triangle, [0], 1e-4), Settings()).misclosures[0].value == pytest.approx(1e-4)
    both_ways = from_text(
        "id\nA\nB", "from,to,slope_distance,zenith,direction\nA,B,100,100,0\nB,A,100.004,100.01,0", angle_unit="gon"
    )
    found = {each.kind: abs(each.value) for each in check_network(both_ways, Settings()).misclosures}
    assert found == pytest.approx({"reciprocal distances": 0.004, "reciprocal heights": 0.015709}, abs=1e-6)


def causes(network):
    return " | ".join(each.cause for each in snoop(network, Settings(significance=0.1)).blunders)


def test_likely_causes_are_named():
    network = scattered(16, 2, (Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.DIRECTION))[0]
    rows = network.observations
    one, other = np.flatnonzero((rows.kind == Kind.DIRECTION) & (rows.station == 5))[:2]
    assert "face-two" in causes(with_blunders(network, [one], np.pi))
    assert "are swapped" in causes(
        with_blunders(network, [one, other], (rows.value[other] - rows.value[one]) * np.array([1, -1]))
    )
    heights = np.where(np.arange(len(rows)) == np.flatnonzero(rows.kind == Kind.ZENITH)[20], 0.5, 0)
    assert "wrong target height: 0.00" in causes(network.with_observations(target_height=heights)).replace("-", "")
    row, written = next((row, text) for row in range(10, 40) if (text := f"{rows.value[row]:.4f}")[2] != text[4])
    assert "two digits swapped" in causes(
        with_blunders(
            network, [row], float(written[:2] + written[4] + "." + written[2] + written[5:]) - rows.value[row]
        )
    )
    assert causes(with_blunders(network, [row], 0.0437)) == ""


def test_a_weighted_point_can_be_the_blunder():
    network = scattered(16, 1, fixed=4, rough=0.001)[0]
    network.points.role[:4, 0], network.points.sd[:4, :2] = Role.WEIGHTED, 0.003
    network.points.coordinates[2, 1] += 0.2
    result = snoop(network, Settings(significance=0.1))
    assert [result.network.describe(each.row) for each in result.blunders] == ["north P2"]
