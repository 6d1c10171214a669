"""Comparing epochs, against a dense joint adjustment, simulated truths and the reference cases."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from support.dense import dense_adjustment
from support.earth import Earth
from support.epochs import Site, codes, compared, joint_adjustment, power, rates, stable_points, trial, with_values
from support.networks import SHARED, needs_shared, sights
from trigpoint import api
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.monitoring import comparison as comparing
from trigpoint.solver.monitoring import stable_sets
from trigpoint.solver.monitoring.options import Limits
from trigpoint.solver.network.epochs import Epoch
from trigpoint.solver.network.model import VECTOR, Correlations, Kind, Network, Observations, Points, Role, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.statistics.distributions import noncentrality
from trigpoint.solver.tools import job
from trigpoint.solver.writing.result_json import as_dict

STATED = Settings(sigma="apriori")
CASES = [
    (path.parent.name, row)
    for path in sorted((SHARED / "epochs").glob("*/expected-tests.csv"))
    for row in csv.DictReader(path.read_text().splitlines())
]


def ids(*numbers):
    return [f"P{number}" for number in numbers]


def assert_as_joint(comparison, site, epochs, **options):
    """Also for a stable point, which is released alone."""
    stable, movements = stable_points(comparison), comparison.movements
    shifts, cofactors, squares = joint_adjustment(site, epochs, stable, **options)
    one = max(stable)
    own = joint_adjustment(site, epochs, stable - {one}, **options)
    shifts[one], cofactors[one] = own[0][one], own[1][one]
    others = np.isfinite(shifts).any(axis=1)
    assert movements.shifts[others] == pytest.approx(shifts[others], abs=3e-6, nan_ok=True)
    covariances = movements.covariances[others] / comparison.variances.used.factor
    assert covariances == pytest.approx(cofactors[others], abs=5e-4 * np.nanmax(cofactors), nan_ok=True)
    test, variances = comparison.congruence["stable"], comparison.variances
    misfit = test.test_value * test.dof * variances.used.factor
    assert misfit + variances.pooled * variances.dof == pytest.approx(squares, rel=1e-4)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_displacements_are_those_of_the_joint_adjustment(dimensions):
    site = Site(dimensions, seed=dimensions)
    site.points.role[8:] = Role.NEW
    epochs = site.epoch(), site.epoch(site.shifts([1, 9], 0.03 * site.ways(2)))
    comparison = compared(*epochs).latest
    assert stable_points(comparison) == {0, 2, 3, 4, 5, 6, 7}
    assert np.flatnonzero(comparison.movements.whole.significant_among_all).tolist() == [1, 9]
    assert_as_joint(comparison, site, epochs)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("dimensions", "kinds", "defect"),
    [
        (2, (Kind.DIRECTION,), 4),
        (2, (Kind.DISTANCE, Kind.BEARING), 3),
        (3, (Kind.SLOPE_DISTANCE,), 6),
        (3, VECTOR, 4),
    ],
)
def test_what_either_epoch_leaves_open_is_no_movement(dimensions, kinds, defect, order):
    site = Site(dimensions, seed=4)
    site.truth[:, 2] *= 8
    site.points.coordinates[:, 2] = site.truth[:, 2]
    pairs = np.array(np.triu_indices(12, 1))
    epochs = [site.epoch(), site.epoch(site.shifts([3], 0.05), sights(pairs, *kinds))][::order]
    comparison = compared(*epochs).latest
    assert (comparison.defect, stable_points(comparison)) == (defect, set(range(12)) - {3})
    assert_as_joint(comparison, site, epochs)


def test_a_large_turn_between_the_datums_is_taken_out():
    site = Site(2, seed=5)
    epochs = site.epoch(), site.epoch(site.shifts([3], 0.02), sights(site.pairs, Kind.DISTANCE, Kind.BEARING))
    wanted = compared(*epochs).latest.movements
    turned = site.truth @ np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]]) + 5000
    found = compared(*(replace(each, network=each.network.with_points(coordinates=turned)) for each in epochs)).latest
    assert found.movements.shifts == pytest.approx(wanted.shifts, abs=2e-6, nan_ok=True)


def test_a_rebuilt_mark_bends_nothing():
    site = Site(2, count=7, seed=6)
    epochs = site.epoch(noise=0), site.epoch(site.shifts([2], [4, -3]), noise=0)
    monitoring = compared(*epochs, settings=STATED)
    assert stable_points(monitoring.latest) == {0, 1, 3, 4, 5, 6}
    assert monitoring.latest.movements.lengths == pytest.approx([0, 0, 5, 0, 0, 0, 0], abs=1e-6)
    assert "far_moved" in codes(monitoring)


def test_a_change_of_scale_is_named_and_can_be_freed():
    site = Site(2, count=20, seed=8)
    later = site.epoch(site.shifts([4], 0.02))
    rows = later.network.observations
    epochs = site.epoch(), with_values(later, rows.value * np.where(rows.kind == Kind.DISTANCE, 1 + 60e-6, 1))
    held, freed = compared(*epochs), compared(*epochs, free_scale=True)
    assert len(stable_points(held.latest)) < 15
    assert codes(held)[0] == "scale_change"
    for scale in (held.latest.cause.size, freed.latest.scale):
        assert scale.value == pytest.approx(60e-6, abs=3 * scale.sd)
    assert (stable_points(freed.latest), freed.latest.cause) == (set(range(20)) - {4}, None)
    assert_as_joint(freed.latest, site, epochs, free_scale=True)


@pytest.mark.parametrize("is_checked", [True, False])
def test_a_wrong_prism_constant_is_named_and_not_the_scale(is_checked):
    """One station's distances fit any constant, so only the comparison can show it."""
    site = Site(2, seed=23)
    rows = site.rows
    if not is_checked:
        rays = np.array([np.zeros(11, int), np.arange(1, 12)])
        rows = Observations.join([Observations.build(kind, *rays) for kind in (Kind.DISTANCE, Kind.DIRECTION)])
    later = site.epoch(rows=rows)
    later = with_values(later, later.network.observations.value + 0.0344 * (rows.kind == Kind.DISTANCE))
    monitoring = compared(site.epoch(rows=rows), later)
    assert "scale_change" not in codes(monitoring)
    assert codes(monitoring)[0] == "constant_change"
    assert abs(float(re.search(r"([-+][\d.]+) mm", monitoring.findings[0].text)[1])) == pytest.approx(34.4, abs=3)


def test_the_true_stable_points_are_the_rival_of_a_larger_block():
    moved, comparison = trial(2, 1, 0.6, as_block=True)
    assert stable_points(comparison) == moved
    assert [set(np.flatnonzero(each.stable[:, 0])) for each in comparison.rivals] == [set(range(21)) - moved]


@pytest.mark.parametrize(("dimensions", "seed"), [(2, 18), (3, 10)])
def test_a_block_is_found_although_holding_it_would_cost_less_than_releasing_each_point(dimensions, seed, monkeypatch):
    moved, comparison = trial(dimensions, seed, 0.4, as_block=True)
    assert stable_points(comparison) == set(range(len(comparison.stable))) - moved
    monkeypatch.setattr(stable_sets, "with_a_block", lambda search: None)
    assert len(stable_points(trial(dimensions, seed, 0.4, as_block=True)[1]) & moved) >= 3


def test_the_search_finds_the_least_score_of_all_subsets():
    for seed in range(4):
        site = Site(2, count=7, seed=seed)
        epochs = site.epoch(), site.epoch(site.shifts([0, 1, 2], 0.008 * site.ways(3)))
        found = compared(*epochs).latest
        misfit, price = misfit_and_price(epochs, found)
        subsets = [[bit for bit in range(7) if number >> bit & 1] for number in range(128)]
        assert found.score == pytest.approx(
            min(misfit(each) + price * (7 - len(each)) for each in subsets if len(each) > 1), rel=1e-3
        )


def misfit_and_price(epochs, found):
    """The misfit of any subset, from two dense adjustments; and the price of a point."""

    first, second = (dense_adjustment(each.network) for each in epochs)
    shifts, cofactors = (second.places - first.places).ravel(), (first.cofactors + second.cofactors)[:14, :14]
    east, north = first.places.T
    motions = np.stack([[1 + 0 * east, 0 * east], [0 * east, 1 + 0 * east], [north, -east]]).T.reshape(14, 3)

    def misfit(subset):
        own = np.repeat(np.isin(np.arange(7), subset), 2)
        shapes = np.linalg.svd(motions[own])[0][:, 3:]
        along = shapes.T @ shifts[own]
        return along @ np.linalg.solve(shapes.T @ cofactors[np.ix_(own, own)] @ shapes, along) / found.variances.pooled

    dof = found.variances.dof
    return misfit, dof * ((1 - 0.95 ** (1 / 7)) ** (-2 / dof) - 1)


def test_a_pillar_may_stand_still_in_plan_and_settle():
    site = Site(2, seed=8)
    rows = sights(site.pairs, Kind.DISTANCE, Kind.DIRECTION, Kind.HEIGHT_DIFFERENCE)
    shifts = np.zeros((12, 3))
    shifts[2, 2], shifts[5, 0] = -0.02, 0.03
    comparison = compared(site.epoch(rows=rows), site.epoch(shifts, rows)).latest
    assert np.argwhere(~comparison.stable).tolist() == [[2, 1], [5, 0]]
    movements = comparison.movements
    assert np.flatnonzero(movements.in_height.significant_among_all).tolist() == [2]
    assert np.flatnonzero(movements.in_plan.significant_among_all).tolist() == [5]
    assert (np.abs(movements.shifts - shifts) < 4 * movements.sd).all()


def test_points_that_come_and_go_stay_in_their_own_epoch_and_are_named():
    site = Site(2, seed=9)
    without = [site.rows.take(np.flatnonzero((site.rows.ends != point).all(axis=0))) for point in (0, 1)]
    monitoring = compared(site.epoch(rows=without[0]), site.epoch(rows=without[1]))
    assert monitoring.compared.tolist() == list(range(2, 12))
    assert [each.points for each in monitoring.findings if each.code == "not_compared"] == [("P1",), ("P0",)]


@pytest.mark.parametrize("is_sighted", [False, True])
def test_a_free_station_that_reuses_its_id_is_no_movement(is_sighted):
    site = Site(2, seed=10)
    site.points.role[[0, 1, 2]] = Role.NEW
    rows = site.rows.take(np.flatnonzero((site.rows.target != 0) | is_sighted))
    epochs = site.epoch(rows=rows), site.epoch(site.shifts([0], 3 if is_sighted else 0.1), rows)
    monitoring = compared(*epochs)
    assert monitoring.compared.tolist() == list(range(1, 12))
    assert codes(monitoring) == ["set_up_anew" if is_sighted else "not_compared"]
    assert compared(*epochs, lasting=["P0"]).latest.movements.whole.significant_among_all[0]
    assert compared(*epochs, temporary=["P1"]).compared.tolist() == list(range(2, 12))


def test_two_reference_points_give_a_datum_that_cannot_be_tested():
    site = Site(2, seed=11, role=Role.NEW)
    site.points.role[[0, 1]] = Role.FIXED
    monitoring = compared(site.epoch(), site.epoch())
    assert np.flatnonzero(~monitoring.latest.movements.tested).tolist() == [0, 1]
    assert "datum_untested" in codes(monitoring)
    site.points.role[1] = Role.NEW
    monitoring = compared(site.epoch(), site.epoch())
    assert monitoring.latest.candidates[:, 0].all()
    assert "few_references" in codes(monitoring)


def test_of_two_benchmarks_that_disagree_neither_is_silently_preferred():
    site = Site(1, seed=12, role=Role.NEW)
    site.points.role[[0, 1]] = Role.FIXED
    monitoring = compared(site.epoch(), site.epoch(site.shifts([0], 0.03)))
    assert {"rival_group", "datum_untested"} <= set(codes(monitoring))


def test_a_chosen_set_must_exist_and_fix_the_datum():
    site = Site(2, seed=13)
    epochs = site.epoch(), site.epoch(site.shifts([0], 0.03))
    with pytest.raises(TrigpointError, match="not among the points: Q"):
        compared(*epochs, stable=["P1", "Q"])
    with pytest.raises(TrigpointError, match="do not fix the datum"):
        compared(*epochs, stable=["P1"])
    assert "not_congruent" in codes(compared(*epochs, stable=ids(0, 1, 2, 3)))


def test_a_blunder_is_named_and_snooping_keeps_it_from_becoming_a_movement():
    site = Site(2, seed=14)
    first, later = site.epoch(), site.epoch()
    later = with_values(later, later.network.observations.value + 0.06 * (np.arange(len(site.rows)) == 5))
    assert codes(compared(first, later, adjust=job.adjust))[:1] == ["epoch_suspects"]
    for settings in (Settings(snoop=True), Settings(robust="danish")):
        cleared = compared(first, later, adjust=job.adjust, settings=settings)
        assert "blunder_removed" in codes(cleared)
        assert len(stable_points(cleared.latest)) == 12


def test_unequal_precision_is_named():
    site = Site(1, seed=15)
    assert "variances_differ" in codes(compared(site.epoch(), site.epoch(noise=0.3)))


def test_a_held_distance_holds_in_the_displacements():
    site = Site(2, seed=16, role=Role.NEW)
    one, other = site.rows.station[0], site.rows.target[0]
    site.points.role[np.setdiff1d(np.arange(12), [one, other])[:5]] = Role.DATUM
    rows = replace(site.rows, use=np.where(np.arange(len(site.rows)) == 0, Use.HOLD, Use.YES).astype(np.int8))
    first, later = site.epoch(rows=rows), site.epoch(rows=rows)
    later = with_values(
        later, np.where(rows.use == Use.HOLD, first.network.observations.value, later.network.observations.value)
    )
    shifts = compared(first, later).latest.movements.shifts[:, :2]
    line = (site.truth[other] - site.truth[one])[:2]
    assert (shifts[other] - shifts[one]) @ line / np.linalg.norm(line) == pytest.approx(0, abs=2e-7)
    site.points.role[[one, other]] = Role.DATUM
    assert len(stable_points(compared(first, later).latest)) == 7


@pytest.mark.parametrize("crs", ["EPSG:25833", "EPSG:4258", "EPSG:2263"])
def test_displacements_on_the_ellipsoid_are_metres_along_the_grid(crs):
    site = Site(3, seed=17)
    centre, feet = ((-73.5, 40.7), 1200 / 3937) if crs == "EPSG:2263" else ((12.2, 52), 1)
    shifts = site.shifts([2, 7], [[0.03, 0.04, -0.01], [0, -0.02, 0.005]])
    before, after = (
        Earth.around(crs, centre, each[:, :2], 300 + each[:, 2]) for each in (site.truth, site.truth + shifts)
    )
    points = Points.build(site.points.ids, np.column_stack([before.grid, before.height]), Role.DATUM)
    units = replace(
        Network(points, site.rows).units, coordinate={"EPSG:4258": "degree", "EPSG:2263": "us-ft"}.get(crs, "m")
    )

    def epoch(earth):
        rows = site.rows
        values = np.select(
            [rows.kind == Kind.DIRECTION, rows.kind == Kind.ZENITH, rows.kind >= 0],
            earth.sight(rows.station, rows.target, refraction=0.13),
        )
        return Epoch("", Network(points, replace(rows, value=values), units=units, crs=crs))

    comparison = compared(epoch(before), epoch(after), settings=STATED).latest
    found = comparison.movements.shifts
    assert stable_points(comparison) == set(range(12)) - {2, 7}
    assert found[:, 2] == pytest.approx(shifts[:, 2], abs=1e-6)
    assert np.hypot(*found[:, :2].T) == pytest.approx(np.hypot(*shifts[:, :2].T), abs=5e-6)
    on_the_grid = shifts[:, :2] if crs == "EPSG:4258" else (after.grid - before.grid) * feet
    assert found[:, :2] == pytest.approx(on_the_grid, abs=2e-5)


@pytest.mark.parametrize("variant", ["1D", "2D", "3D", "no distances first", "free scale", "vectors", "held"])
def test_the_sparse_joint_adjustment_gives_the_same_as_the_dense_way(variant, monkeypatch):
    site = Site({"1D": 1, "3D": 3, "vectors": 3}.get(variant, 2), side=6, seed=18)
    rows = {"no distances first": sights(site.pairs, Kind.DIRECTION), "vectors": sights(site.pairs, *VECTOR)}.get(
        variant, site.rows
    )
    if variant == "held":
        rows = replace(rows, use=np.where(np.arange(len(rows)) == 9, Use.HOLD, Use.YES).astype(np.int8))
    first = site.epoch(rows=rows)
    if variant == "vectors":
        pairs = np.arange(2 * site.pairs.shape[1]).reshape(2, -1)
        first = replace(
            first, network=replace(first.network, correlations=Correlations(pairs, np.full(pairs.shape[1], 0.5)))
        )
    epochs = first, site.epoch(site.shifts([7, 20, 21], 0.04 * site.ways(3)))
    dense = compared(*epochs, free_scale=variant == "free scale").latest
    for module in (comparing, stable_sets):
        monkeypatch.setattr(module, "MOST_DENSE", 20)
        monkeypatch.setattr(module, "SAMPLE", 12)
    for stable in ((), ids(*stable_points(dense))):
        sparse = compared(*epochs, free_scale=variant == "free scale", stable=stable).latest
        assert stable_points(sparse) == stable_points(dense) == set(range(36)) - {7, 20, 21}
        assert sparse.movements.shifts == pytest.approx(dense.movements.shifts, abs=1e-6, nan_ok=True)
        assert sparse.movements.sd == pytest.approx(dense.movements.sd, rel=1e-3, nan_ok=True)
        assert sparse.congruence["stable"] == pytest.approx(dense.congruence["stable"], rel=1e-3)


@pytest.mark.parametrize(("dimensions", "side"), [(1, 12), (2, 9), (2, 22)])
def test_a_block_is_found_among_many_candidates(dimensions, side):
    site = Site(dimensions, side=side, seed=19)
    moved = np.flatnonzero(site.truth[:, 0] > 58 * side)
    comparison = compared(site.epoch(), site.epoch(site.shifts(moved, 0.025 * site.ways(1)))).latest
    assert stable_points(comparison) == set(range(side**2)) - set(moved)
    (rival,) = comparison.rivals
    assert set(np.flatnonzero(rival.stable.any(axis=1))) <= set(moved)


@examples(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(2, 3), st.floats(0, 6.28))
def test_reordering_turning_and_swapping_change_nothing(seed, dimensions, angle):
    site = Site(dimensions, count=9, seed=seed)
    epochs = site.epoch(), site.epoch(site.shifts([2], 0.03))
    wanted = compared(*epochs).latest.movements
    order = site.random.permutation(9)
    turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])

    def changed(epoch):
        rows = epoch.network.observations.take(site.random.permutation(len(site.rows)))
        points = replace(site.points.take(order), coordinates=site.points.coordinates[order] @ turn + 1e6)
        place = np.argsort(order)
        return replace(
            epoch, network=Network(points, replace(rows, station=place[rows.station], target=place[rows.target]))
        )

    found = compared(*map(changed, epochs[::-1])).latest.movements
    assert np.nan_to_num(found.shifts) == pytest.approx(-np.nan_to_num(wanted.shifts[order]) @ turn, abs=5e-6)
    assert found.whole.value == pytest.approx(wanted.whole.value[order], rel=2e-3, abs=1e-3)


def test_the_rates_of_a_few_simulations():
    """`scripts/benchmark movements` has enough trials for the stated figures."""
    assert rates(1, range(60), 0)["exact"] >= 0.88
    assert rates(1, range(25), 0.4)["exact"] >= 0.8
    assert 0.66 <= power(1, range(60)) <= 0.94


def test_the_noncentrality_is_baardas():
    assert [noncentrality(0.05, 0.8, dof) for dof in (1, 2, 3)] == pytest.approx([7.85, 9.63, 10.90], abs=0.005)
    assert noncentrality(0.001, 0.8, 1) == pytest.approx(17.075, abs=0.001)


def test_velocities_and_their_precision_are_those_of_the_truth():
    days, ratios = (0, 100, 400, 730), []
    for seed in range(25):
        site = Site(1, seed=seed)
        site.points.role[4:] = Role.NEW
        epochs = [
            site.epoch(site.shifts([5, 6], [[-0.004 * day / 365.25], [0.03 * (day == 400)]]), day=day) for day in days
        ]
        velocities = compared(*epochs, settings=STATED, stable=ids(0, 1, 2, 3)).velocities
        assert velocities.unsteady[6]
        ratios += [
            (velocities.value[point, 2] + 0.004 * (point == 5)) / velocities.sd[point, 2] for point in (5, 7, 9, 11)
        ]
    assert np.std(ratios) == pytest.approx(1, abs=0.2)
    assert np.mean(ratios) == pytest.approx(0, abs=0.35)


def test_limits_go_by_size_alone():
    site = Site(3, seed=20)
    site.points.role[:3] = Role.NEW
    shifts = site.shifts([0, 1, 2], [[0.003, 0, 0.004], [0.0045, 0, 0], [0, 0, -0.0005]])
    epochs = site.epoch(noise=0), site.epoch(shifts, noise=0)
    monitoring = compared(*epochs, settings=STATED, limits=Limits(0.0004, 0.0048))
    movements = monitoring.latest.movements
    assert not movements.whole.significant[2]
    assert movements.against(Limits(0.0004, 0.0048))[:4].tolist() == [2, 1, 1, 0]
    assert movements.against(Limits(0.004, 0.0048, 0.0045, 0.0045))[:4].tolist() == [0, 1, 0, 0]
    assert "limit_undetectable" in codes(monitoring)
    assert "limit_undetectable" not in codes(compared(*epochs, settings=STATED, limits=Limits(0.05)))


def test_observed_positions_fix_the_datum_unless_it_is_freed():
    site = Site(2, seed=21)
    rows = Observations.build(np.repeat([Kind.EAST, Kind.NORTH], 24), np.tile(np.arange(12), 4), -1)
    epochs = site.epoch(rows=rows), site.epoch(site.shifts(range(12), 0.02) + site.shifts([4], 0.03), rows)
    held, freed = compared(*epochs), compared(*epochs, free_datum=True)
    assert (held.latest.defect, stable_points(held.latest)) == (0, set())
    assert "datum_change" in codes(held)
    assert (freed.latest.defect, stable_points(freed.latest)) == (3, set(range(12)) - {4})


@needs_shared
@pytest.mark.parametrize(
    ("name", "wanted"), CASES, ids=[f"{name} {row['variant']} {row['epochs']}" for name, row in CASES]
)
def test_the_reference_cases(name, wanted):
    folder, variant = SHARED / "epochs" / name, wanted["variant"]
    files = [folder / f"epoch-{number}.csv" for number in wanted["epochs"].split("-")]
    stable = wanted["stable"] if variant == "true-stable-held" else ""
    result = api.run("compare", folder / "points.csv", *files, free_scale="scale-free" in variant, stable=stable)
    (found,) = result["comparisons"]

    def near(text):
        return pytest.approx(float(text), rel=1e-3, abs=0.002)

    assert [(each["dof"], each["variance"]) for each in result["epochs"]] == [
        (int(wanted[f"dof_{number}"]), near(wanted[f"variance_{number}"])) for number in "12"
    ]
    assert (found["variance_ratio"], found["variance_ratio_critical"]) == (
        near(wanted["ratio"]),
        near(wanted["ratio_critical"]),
    )
    assert (set(found["stable"]), found["defect"]) == (set(wanted["stable"].split()), int(wanted["defect"]))
    assert found["score"] == pytest.approx(float(wanted["score"]), abs=0.006)
    for key, test in found["congruence"].items():
        assert list(test.values()) == [
            near(wanted[f"T_{key}"]),
            int(wanted[f"h_{key}"]),
            near(wanted[f"critical_{key}"]),
        ]
    rows = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    rows = {row["id"]: row for row in rows if (row["variant"], row["epochs"]) == (variant, wanted["epochs"])}
    assert {point["id"] for point in found["points"]} == rows.keys()
    for point in found["points"]:
        row = rows[point["id"]]
        for key in (key for key in row if key.endswith("_mm") and not key.startswith("s_")):
            assert point[key.removesuffix("_mm")] * 1000 == pytest.approx(float(row[key]), abs=0.01)
        assert point["test_value"] == near(row["T"])
        assert [point[key] for key in ("significant", "significant_family")] == [
            row[key] == "yes" for key in ("significant", "significant_family")
        ]


@needs_shared
def test_the_reference_cases_name_the_rival_and_the_scale():
    def run(name):
        return api.run(
            "compare", *(SHARED / "epochs" / name / f"{each}.csv" for each in ("points", "epoch-1", "epoch-2"))
        )

    assert run("sim-block-60")["comparisons"][0]["rivals"] == [
        ["P01", "P04", "P05", "P10", "P12", "P13", "P14", "P22", "P23", "P24"]
    ]
    assert "scale changed between the epochs by +18.7 ppm (sd 0.8)" in run("sim-scale")["warnings"][0]


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_plan_predicts_the_detectable_movements_of_its_comparison(dimensions):
    site = Site(dimensions, seed=22)
    site.points.role[5:] = Role.NEW
    epoch = site.epoch()
    planned = as_dict(job.pre_analyse(epoch.network, STATED))["points"]
    found = compared(epoch, epoch, settings=STATED).latest.movements.whole.detectable
    assert [point["detectable"] for point in planned] == pytest.approx(found, rel=1e-3)
