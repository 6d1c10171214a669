from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from support.networks import example, expected, from_text, measure, mesh, roles, scattered, without_start_values
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.classical import conditions
from trigpoint.solver.classical.conditions import adjust_by_conditions
from trigpoint.solver.classical.old_control import fit_to_old_control
from trigpoint.solver.classical.single_point import COMBINED, INTERSECTION, RESECTION, precision_raster, single_point
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind, Observations, Role, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.sheets.networks import bare_points

KABELAC = {
    "12345": (711.9, {"12": 477662, "13": -1204053, "45": -231888}),
    "23456": (-928.7, {"34": 775981, "56": 580337}),
    "13456": (-615.0, {"34": 901668, "46": -805201}),
    "12367": (5475.5, {"17": 1698227, "37": -1401637}),
    "23467": (-6295.1, {"34": 7607289, "47": -8604368}),
    "23678": (4818.9, {"67": -3894288, "68": 3394361}),
    "13678": (-32423.0, {"18": 17268755, "78": -4397625}),
}


def assert_methods_agree(network, settings=None):
    by_conditions, by_coordinates = (
        method(network, settings or Settings()) for method in (adjust_by_conditions, solve)
    )
    assert len(by_conditions.conditions) == by_coordinates.dof
    np.testing.assert_allclose(by_conditions.correction, by_coordinates.correction, atol=1e-6)
    np.testing.assert_allclose(by_conditions.positions, by_coordinates.positions, atol=1e-6, rtol=0)
    np.testing.assert_allclose(by_conditions.redundancy, by_coordinates.redundancy, atol=1e-4)
    for each in by_conditions.conditions:
        assert each.forces[each.rows == each.cut] == pytest.approx(1)
        assert each.forces @ by_conditions.correction[each.rows] + each.misclosure == pytest.approx(
            0, abs=0.05 * each.sd
        )
    return by_conditions


def test_danials_forces_misclosure_and_corrections():
    network, table = example("danial"), expected("danial")
    result = adjust_by_conditions(network, Settings())
    (condition,) = result.conditions
    assert (condition.cut, condition.kind) == (13, "long diagonal")
    assert condition.forces[np.argsort(condition.rows)] == pytest.approx(table["coefficient"], abs=1e-4)
    assert condition.misclosure == pytest.approx(0.0794, abs=5e-5)
    assert condition.balance < 1e-9
    assert result.correction * 1000 == pytest.approx(table["correction_mm"], abs=0.02)
    network.observations.use[13] = Use.HOLD
    assert adjust_by_conditions(network, Settings()).correction * 1000 == pytest.approx(
        table["correction_held_mm"], abs=0.02
    )


def test_kabelacs_named_figures():
    result = adjust_by_conditions(example("kabelac"), Settings(), [list(name) for name in KABELAC])
    for condition, (misclosure, derivatives) in zip(result.conditions, KABELAC.values()):
        before, after, area = condition.volume
        sign = np.sign(before * misclosure)
        assert (sign * before, after) == pytest.approx((misclosure, 0), abs=0.06)
        found = {
            result.network.describe(row)[-5::4]: sign * force * area
            for row, force in zip(condition.rows, condition.forces)
        }
        assert {bar: found[bar] for bar in derivatives} == pytest.approx(derivatives, rel=1e-6, abs=1)
    assert result.correction * 1000 == pytest.approx(expected("kabelac")["correction_mm"], abs=0.02)


def test_kabelacs_figures_are_found_unaided():
    result = adjust_by_conditions(example("kabelac"), Settings())
    assert Counter(each.kind for each in result.conditions) == {"five-point figure": 7}
    assert result.correction * 1000 == pytest.approx(expected("kabelac")["correction_mm"], abs=0.02)
    with pytest.raises(TrigpointError, match="Figure 2 follows"):
        adjust_by_conditions(example("kabelac"), Settings(), [list("12345"), list("54321")])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("fixed", [0, 4])
@pytest.mark.parametrize(
    ("kind", "neighbours"), [(Kind.DISTANCE, 4), (Kind.DISTANCE, 7), (Kind.SLOPE_DISTANCE, 8)], ids=str
)
def test_both_methods_agree_on_random_networks(seed, fixed, kind, neighbours):
    network = scattered(24, seed, (kind,), fixed, neighbours, relief=400)[0]
    network.observations.use[[30, 45]] = Use.HOLD
    assert_methods_agree(network)


@pytest.mark.parametrize(("kind", "neighbours"), [(Kind.DISTANCE, 6), (Kind.SLOPE_DISTANCE, 9)], ids=str)
def test_both_methods_agree_on_large_random_networks(kind, neighbours):
    assert_methods_agree(scattered(300, 1, (kind,), 4, neighbours, relief=400)[0])


@pytest.mark.parametrize(("side", "fixed"), [(6, False), (6, True), (22, True)])
def test_a_triangulated_mesh_has_its_central_figures(side, fixed):
    result = assert_methods_agree(mesh(side, 0, (Kind.DISTANCE,), fixed)[0])
    assert Counter(each.kind for each in result.conditions) == {
        "central figure": (side - 2) ** 2,
        **({"fixed points": 5} if fixed else {}),
    }


def test_conditions_do_not_borrow_the_coordinate_solution(monkeypatch):
    seen = []
    monkeypatch.setattr(
        conditions, "solve", lambda *arguments, **options: seen.append(solve(*arguments, **options)) or seen[-1]
    )
    assert adjust_by_conditions(mesh(5, 0, (Kind.DISTANCE,))[0], Settings()).sigma_ratio > 0.5
    assert all(each.planned or each.sigma_ratio < 1e-4 for each in seen)


@pytest.mark.parametrize(("kind", "neighbours"), [(Kind.DISTANCE, 6), (Kind.SLOPE_DISTANCE, 9)], ids=str)
def test_conditions_on_the_ellipsoid(kind, neighbours):
    network = scattered(16, 1, (kind,), 0, neighbours, relief=400)[0]
    network.points.coordinates[:] += [4e5, 5.6e6, 1500]
    assert assert_methods_agree(replace(network, crs="EPSG:25833")).frame.name == "ellipsoid"


def test_braced_quadrilaterals_and_repeated_distances_are_named():
    network = from_text(
        "id,east,north\nA,0,0\nB,80,0\nC,80,60\nD,0,60",
        "from,to,distance\nA,B,80\nB,C,60\nC,D,80\nD,A,60\nA,C,100\nB,D,100.01\nB,A,80.002",
    )
    assert {each.kind for each in assert_methods_agree(network).conditions} == {
        "braced quadrilateral",
        "repeated distance",
    }
    with pytest.raises(TrigpointError, match="outside the method of conditions"):
        adjust_by_conditions(example("wellisch"), Settings())


def test_wellischs_shifts():
    fit, table = fit_to_old_control(example("wellisch"), Settings()), expected("wellisch")
    assert fit.result.shifts[:, :2] == pytest.approx(
        np.column_stack([table["shift_east_m"], table["shift_north_m"]]), abs=2e-4
    )
    assert fit.shift == pytest.approx([0, 0], abs=1e-8)
    assert fit.after[:3] == pytest.approx([2252.218, 2430.634, 1999.775], abs=6e-4)
    assert np.degrees(fit.after[3:]) == pytest.approx(
        [50 + 23 / 60 + 0.2 / 3600, 69 + 26 / 60 + 20.3 / 3600, 60 + 10 / 60 + 39.5 / 3600]
    )


def test_old_control_with_another_scale_and_a_moved_point():
    network, truth = scattered(25, 3, fixed=9)
    old = truth[:9, :2] * (1 + 80e-6) + np.random.default_rng(0).normal(0, 0.01, (9, 2))
    old[4] += 0.3
    network.points.coordinates[:9, :2] = old
    assert "P4. Run again" in fit_to_old_control(network, Settings(), free_scale=True).result.warnings[-1]
    free = fit_to_old_control(network, Settings(), free_scale=True, drop_misfits=True)
    assert (free.check.misfits, free.result.network.points.role[4, 0]) == ([4], Role.NEW)
    assert (free.length_scale - 1, free.scale - 1) == pytest.approx((80e-6, 0), abs=2e-5)
    assert fit_to_old_control(network, Settings(), drop_misfits=True).scale - 1 == pytest.approx(-80e-6, abs=2e-5)


def rays(kind, seed):
    random = np.random.default_rng(seed)
    angles = np.arange(5) * 1.2 + random.uniform(0, 0.6, 5)
    truth = np.vstack(
        [np.column_stack([np.sin(angles), np.cos(angles), 0 * angles]) * random.uniform(300, 1500, (5, 1)), [0, 0, 0]]
    )
    outer = [(station, target) for station in range(4) for target in (5, (station + 1) % 5, (station + 2) % 5)] * (
        kind != RESECTION
    )
    rows = Observations.build(
        Kind.DIRECTION, *np.array(outer + [(5, target) for target in range(5)] * (kind != INTERSECTION)).T
    )
    rows.sd[:] = random.uniform(5e-6, 3e-5, len(rows))
    return without_start_values(measure(truth, rows, random, roles(6, range(5))))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", [INTERSECTION, RESECTION, COMBINED])
@pytest.mark.parametrize("crs", ["", "EPSG:25833"])
def test_starkls_point_equals_the_general_adjustment(kind, seed, crs):
    network = replace(rays(kind, seed), crs=crs)
    network.points.coordinates[:] += [3e5, 5.6e6, 0]
    found, general = single_point(network, Settings()), solve(network, Settings())
    assert (found.kind, found.dof) == (kind, general.dof)
    assert found.positions[5, :2] == pytest.approx(general.positions[5, :2], abs=1e-6)
    assert found.ellipse == pytest.approx(general.ellipses[5], rel=1e-5)


def test_the_point_is_the_weighted_centroid_of_the_crossings():
    network = from_text(
        "id,east,north,role\nA,0,0,fixed\nB,900,0,fixed\nC,500,900,fixed\nN,,,",
        "from,to,bearing\nA,N,53.13\nB,N,300.97\nC,N,189.46",
        angle_unit="deg",
    )
    _, _, shifts, weights = map(np.array, zip(*single_point(network, Settings()).crossings()))
    assert np.abs(shifts).min() > 1e-3
    assert abs(shifts @ weights / weights.sum()) < 1e-6


def test_the_danger_circle_and_thin_intersections_are_warned_of():
    truth, random = np.array([[-100, 0, 0], [0, 100, 0], [100, 0, 0], [20, -101, 0.0]]), np.random.default_rng(0)
    resection = measure(truth, Observations.build(Kind.DIRECTION, [3, 3, 3], [0, 1, 2]), random, roles(4, range(3)))
    assert {each.code for each in single_point(resection, Settings()).findings} == {"weak", "danger_circle"}
    truth[3] = [0, -3000, 0]
    intersection = measure(truth, Observations.build(Kind.BEARING, [0, 2], [3, 3]), random, roles(4, range(3)))
    assert [each.code for each in single_point(intersection, Settings()).findings] == ["weak"]


@pytest.mark.parametrize("kind", [INTERSECTION, RESECTION, COMBINED])
def test_the_raster_equals_a_pre_analysis_at_its_cells(kind):
    control = np.array([[0, 0], [800, 100], [500, 700], [-100, 500.0]])
    raster = precision_raster(bare_points(control, ""), Settings(), (-200, -200, 1000, 800), 12, kind)
    for cell in (5, 40, 77):
        rows = [Observations.build(Kind.BEARING, range(4), 4)] * (kind != RESECTION) + [
            Observations.build(Kind.DIRECTION, [4] * 4, range(4))
        ] * (kind != INTERSECTION)
        plan = bare_points(np.vstack([control, raster.centres()[cell]]), "").with_rows(Observations.join(rows))
        plan.points.role[:4, 0] = Role.FIXED
        result = solve(plan, Settings(), planned=True)
        assert raster.values.ravel()[cell] == pytest.approx(result.ellipses[4, 0] * result.ellipse_factor * 1000)


@pytest.mark.parametrize("seed", range(10))
def test_both_methods_agree_on_flat_networks_with_rough_coordinates(seed):
    assert_methods_agree(scattered(20, seed, (Kind.SLOPE_DISTANCE,), 0, 7, relief=80, rough=2)[0])
