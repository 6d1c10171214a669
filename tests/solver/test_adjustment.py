from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.dense import dense_adjustment
from support.networks import example, expected, from_text, measure, mesh, nearest_pairs, roles, scattered, sights
from trigpoint.solver.adjustment import iteration
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import Cancelled, TrigpointError
from trigpoint.solver.network.model import Correlations, Kind, Observations, Points, Role, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import ARC_SECOND, Units
from trigpoint.solver.progress import PHASES, watched
from trigpoint.solver.report import words
from trigpoint.solver.report.adjustment import report_blocks
from trigpoint.solver.report.page import page
from trigpoint.solver.statistics import distributions
from trigpoint.solver.tools import job

STATED = Settings(sigma="apriori")
seeds = st.integers(0, 10**6)
SPACE = (Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.DIRECTION)


def assert_equals_dense(network, axes=2):
    result, dense = solve(network, STATED), dense_adjustment(network.with_observed_coordinates(), axes)
    assert result.defect == dense.defect
    assert result.coordinates[:, :axes] == pytest.approx(dense.places, abs=1e-6)
    np.testing.assert_allclose(
        result.cofactors[:, :axes, :axes], dense.blocks, rtol=1e-5, atol=1e-5 * np.nanmax(dense.blocks)
    )
    assert result.redundancy == pytest.approx(dense.redundancy, abs=1e-5)
    assert result.redundancy.sum() == pytest.approx(result.dof, abs=1e-5)
    assert result.squares == pytest.approx(dense.squares, rel=1e-5)
    checked = result.redundancy > 0.01
    assert result.test_values[checked] == pytest.approx(dense.tests[checked], abs=1e-3)
    return result, dense


@pytest.mark.parametrize(("column", "use"), [("correction_mm", Use.YES), ("correction_held_mm", Use.HOLD)])
def test_danial(column, use):
    network = example("danial")
    network.observations.use[-1] = use
    assert solve(network, Settings()).correction * 1000 == pytest.approx(expected("danial")[column], abs=0.02)


@pytest.mark.parametrize("prefix", ["", "weighted_"])
def test_kabelac_from_the_distances_alone(prefix):
    network, table = example("kabelac"), expected("kabelac")
    if prefix:
        network = network.with_observations(sd=(1 + network.observations.value / 1000) / 1000)
    result = solve(network, Settings())
    assert result.correction * 1000 == pytest.approx(table[f"{prefix}correction_mm"], abs=0.02)
    assert result.sd_adjusted * 1000 == pytest.approx(table[f"{prefix}sd_adjusted_mm"], abs=0.02)
    assert result.redundancy == pytest.approx(table[f"{prefix}redundancy"], abs=0.001)
    assert "mirror image" in " ".join(result.warnings)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kinds", "fixed", "axes", "defect"),
    [
        ((Kind.DISTANCE, Kind.DIRECTION), 3, 2, 0),
        ((Kind.DISTANCE, Kind.DIRECTION), 0, 2, 3),
        ((Kind.DISTANCE, Kind.DIRECTION), 1, 2, 1),
        ((Kind.DIRECTION,), 0, 2, 4),
        ((Kind.DISTANCE, Kind.BEARING), 0, 2, 2),
        (SPACE, 0, 3, 4),
        (SPACE, 2, 3, 0),
        ((Kind.DIRECTION, Kind.ZENITH), 0, 3, 5),
        ((Kind.SLOPE_DISTANCE,), 0, 3, 6),
        ((Kind.DX, Kind.DY, Kind.DZ), 0, 3, 3),
    ],
)
def test_random_networks_equal_a_dense_computation(seed, kinds, fixed, axes, defect):
    network = scattered(30, seed, kinds, fixed, neighbours=9, relief=200, rough=0.01)[0]
    assert assert_equals_dense(network, axes)[0].defect == defect


@pytest.mark.parametrize("role", [Role.FIXED, Role.DATUM, Role.WEIGHTED])
def test_angles_holds_and_correlations_equal_a_dense_computation(role):
    random, truth = np.random.default_rng(4), scattered(25, 4)[1]
    pairs = nearest_pairs(truth, 5)
    fans = np.flatnonzero(np.diff(pairs[0]) == 0)
    rows = Observations.join(
        [
            sights(pairs, Kind.DISTANCE),
            Observations.build(Kind.ANGLE, pairs[0, fans], pairs[1, fans], backsight=pairs[1, fans + 1]),
        ]
    )
    rows.use[[20, 31, len(rows) - 1]] = Use.HOLD
    network = measure(truth, rows, random, np.column_stack([roles(25, [0, 1, 2], role), np.zeros(25)]), rough=0.004)
    network.points.sd[:3, :2] = 0.005
    result, dense = assert_equals_dense(
        replace(
            network,
            correlations=Correlations(
                np.array([[0, 1, 40, 5], [1, 9, 41, len(rows) - 4]]), np.array([0.5, -0.4, 0.7, 0.3])
            ),
        )
    )
    assert np.abs(result.solution.misclosure[result.solution.held]).max() < 1e-9
    for row in (0, 9, 12):
        own = dense.index[[rows.station[row], rows.target[row]], :2]
        assert result.influence[row] == pytest.approx(
            np.linalg.norm(np.append(dense.gain[:, row], 0)[own], axis=1).max(), rel=1e-4
        )


def test_keeping_the_factor_changes_nothing_that_shows(monkeypatch):
    network = mesh(9, rough=0.01)[0]
    exact = solve(network, STATED)
    monkeypatch.setattr(iteration, "LARGE", 0)
    kept = solve(network, STATED)
    assert kept.solution.cofactors.design is not kept.solution.design
    assert kept.coordinates[:, :2] == pytest.approx(exact.coordinates[:, :2], abs=1e-7)
    np.testing.assert_allclose(kept.ellipses[:, :2], exact.ellipses[:, :2], rtol=1e-3)


@pytest.mark.parametrize("sigma", ["apriori", "aposteriori"])
def test_95_percent_of_true_positions_lie_in_the_95_percent_ellipses(sigma):
    inside = []
    for seed in range(300):
        network, truth = scattered(6, seed, (Kind.DISTANCE,), neighbours=5)
        result = solve(network, Settings(sigma=sigma))
        major, minor, bearing = result.ellipses[3:].T
        east, north = (truth - result.coordinates)[3:, :2].T
        along, across = (
            east * np.sin(bearing) + north * np.cos(bearing),
            east * np.cos(bearing) - north * np.sin(bearing),
        )
        inside.extend(np.hypot(along / major, across / minor) <= result.ellipse_factor)
    assert 0.93 < np.mean(inside) < 0.97


@given(seeds, st.sampled_from([0, 3]), st.floats(0, 6.28), st.sampled_from(["m", "ft", "us-ft"]))
def test_renaming_reordering_shifting_turning_and_units_change_nothing(seed, fixed, turn, unit):
    network, random = scattered(14, seed, fixed=fixed)[0], np.random.default_rng(seed)
    order, rows = random.permutation(14), random.permutation(len(network.observations))
    rotation = np.array([[np.cos(turn), -np.sin(turn), 0], [np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    shift, metres = [4e5, 5.6e6, 0], {"m": 1, "ft": 0.3048, "us-ft": 1200 / 3937}[unit]
    points = Points.build(
        [f"ü {number}" for number in range(14)],
        (network.points.coordinates[order] @ rotation + shift) / metres,
        network.points.role[order],
    )
    place, moved = np.argsort(order), network.observations.take(rows)
    other = replace(
        network,
        points=points,
        units=Units(unit, unit, unit),
        observations=replace(moved, station=place[moved.station], target=place[moved.target]),
    )
    first, second = solve(network, Settings()), solve(other, Settings())
    assert second.correction == pytest.approx(first.correction[rows], abs=1e-7)
    assert second.coordinates[:, :2] * metres == pytest.approx(
        (np.nan_to_num(first.coordinates[order]) @ rotation + shift)[:, :2], abs=1e-6
    )
    np.testing.assert_allclose(second.ellipses[:, :2], first.ellipses[order, :2], rtol=1e-5)
    assert np.nanmax(np.abs(np.sin(second.ellipses[:, 2] - first.ellipses[order, 2] - turn))) < 1e-3


def test_points_of_one_two_and_three_dimensions_mix():
    network = from_text(
        "id,east,north,height,role\nA,0,0,10,fixed\nB,100,0,,fixed\nFlat,,,,\nMark,,,,\nBoth,,,,",
        "station,target,type,value\nA,B,direction,0\nA,Flat,direction,300\nA,Flat,distance,50\nA,Mark,height_difference,2\n"
        "A,Both,direction,100\nA,Both,zenith,50\nA,Both,slope_distance,14.142136",
        angle_unit="gon",
    )
    result = solve(network, Settings())
    np.testing.assert_allclose(result.coordinates[2:], [[0, 50, np.nan], [np.nan, np.nan, 12], [0, -10, 20]], atol=1e-6)
    assert result.sigma_ratio is None
    assert "no redundancy" in words.global_test(result)
    assert np.isfinite(result.ellipsoids[:, 0]).tolist() == [False] * 4 + [True]
    assert (result.ellipsoids[4] ** 2).sum() == pytest.approx((result.sd_coordinates[4] ** 2).sum())


def test_instrument_precision():
    network = from_text(
        "id,east,north,height,role\nA,0,0,0,fixed\nB,0,500,0,fixed\nC,500,0,0,fixed",
        "station,backsight,target,type,value,length_km\nA,,B,distance,500,\nA,,B,direction,0,\nA,B,C,angle,100,\nA,,B,height_difference,0,4",
        angle_unit="gon",
    )
    sd = solve(
        network, Settings(distance_mm=1, distance_ppm=4, direction_seconds=2, centring_mm=1, levelling_mm=0.7)
    ).sd
    pointing, centring = (2 * ARC_SECOND) ** 2, (0.001 / 500) ** 2
    assert sd == pytest.approx(
        [np.sqrt(9 + 2) / 1000, np.sqrt(pointing + 2 * centring), np.sqrt(2 * pointing + 4 * centring), 0.0014]
    )


def test_holds_that_contradict_are_refused_and_holds_that_repeat_are_not_counted():
    points, rows = (
        "id,east,north,role\nA,0,0,fixed\nB,60,0,fixed\nC,30,40,",
        "station,target,type,value,use\nA,C,distance,50,hold\nB,C,distance,50,\nC,A,distance,{},hold",
    )
    assert solve(from_text(points, rows.format(50)), Settings()).dof == 0
    with pytest.raises(TrigpointError, match="contradict"):
        solve(from_text(points, rows.format(50.01)), Settings())


@pytest.mark.parametrize("phase", [name for name in PHASES if name not in ("reading", "writing")])
def test_cancel_works_in_every_phase(phase):
    seen = []
    with watched(lambda: phase in seen, seen.append), pytest.raises(Cancelled):
        solve(mesh(6, fixed=False)[0], Settings())
    assert seen[-1] == phase


@pytest.mark.parametrize("dof", [1, 2, 3, 7, 30, 216, 5000, 600_000])
@pytest.mark.parametrize("tail", [0.975, 0.5, 0.05, 1e-3, 1e-8])
def test_quantiles_equal_scipys(dof, tail):
    stats = pytest.importorskip("scipy.stats")
    assert distributions.chi_square_above(tail, dof) == pytest.approx(stats.chi2.isf(tail, dof), rel=1e-7)
    assert distributions.critical_value(tail, dof) == pytest.approx(stats.t.isf(tail / 2, dof), rel=1e-6)
    assert distributions.critical_value(tail) == pytest.approx(stats.norm.isf(tail / 2), rel=1e-9)
    assert stats.f.sf(distributions.ellipse_factor(1 - tail, dof) ** 2 / 2, 2, dof) == pytest.approx(tail, rel=1e-6)
    if dof > 1:
        assert distributions.critical_tau(tail, dof) ** 2 == pytest.approx(
            dof * stats.beta.isf(tail, 0.5, (dof - 1) / 2), rel=1e-6
        )


@pytest.mark.parametrize("method", ["coordinates", "conditions"])
def test_distances_between_fixed_points_alone_are_tested(method):
    network = from_text("id,east,north,role\nA,0,0,fixed\nB,30,40,fixed", "from,to,distance,sd\nA,B,50.003,1")
    result = job.adjust(network, Settings(method=method))
    assert (result.unknowns, result.dof, result.sigma_ratio) == pytest.approx((0, 1, 3))
    assert "Coordinates" in "".join(page("Report", report_blocks(result)))
