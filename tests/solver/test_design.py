import itertools
import sys
from dataclasses import replace

import numpy as np
import pytest

from support.dense import dense_adjustment
from support.networks import example, roles, scattered
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.design.figures import (
    SHAPES,
    as_network,
    chain_errors,
    compare_chains,
    lay_figure,
)
from trigpoint.solver.design.layouts import Layout, along, central_figure, chain
from trigpoint.solver.design.optimiser import most_helpful, optimise
from trigpoint.solver.design.sights import Site, possible_pairs
from trigpoint.solver.design.simulation import simulate
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.geometry.raster import Raster
from trigpoint.solver.network.model import Kind, Observations, Role, Use
from trigpoint.solver.network.settings import ALTA_NSPS, Settings
from trigpoint.solver.quality.derived import derive, derive_all, unadjusted
from trigpoint.solver.quality.tolerances import check_tolerances
from trigpoint.solver.report.live import FAILING, picture_of
from trigpoint.solver.sheets.networks import bare_points

UNIT = Settings(distance_mm=1, distance_ppm=0)  # variances then come in mm² and mrad²
# Schelling's variances of the bearing and, times 9, of the lateral error.
CHAINS = {
    "single_60": (lambda n: 8 * n / 3 + 2, lambda n: 8 * n**3 + 9 * n**2 - 17 * n),
    "single_45": (lambda n: 8 * n - 2, lambda n: 24 * n**3 - 9 * n**2 - 15 * n),
    "double_60": (lambda n: 2 * n / 3 + 2, lambda n: 2 * n**3 + 9 * n**2 - 11 * n),
    "double_45": (lambda n: 2 * n + 2, lambda n: 6 * n**3 + 9 * n**2 - 15 * n),
    "stiffened_45": (lambda n: 2 * n + 2, lambda n: 6 * n**3 + 9 * n**2 - 15 * n),
}


def errors(shape, count, step=1.0):
    return chain_errors(shape, chain(shape, np.arange(count + 1) * step + 0j), UNIT)


@pytest.mark.parametrize("count", [2, 5, 10])
@pytest.mark.parametrize("shape", CHAINS)
def test_schellings_triangle_chains(shape, count):
    found = errors(shape, count)
    assert (found.bearing**2 * 1e6, 9e6 * found.lateral**2) == pytest.approx([law(count) for law in CHAINS[shape]])


def test_schellings_square_chains_and_length_errors():
    for shape, step, values in (
        ("centred_squares", 1, (21.9577, 6735.42)),
        ("braced_squares", 0.5**0.5, (39.8709, 5915.62)),
    ):
        found = errors(shape, 10, step)
        assert (found.bearing**2 * 1e6, 9e6 * found.lateral**2) == pytest.approx(values, rel=3e-6)
    assert [errors("double_60", count).length * 1000 for count in (2, 5, 10, 15, 20)] == pytest.approx(
        [1.291, 1.679, 2.118, 2.481, 2.797], abs=6e-4
    )


@pytest.mark.parametrize(
    ("corners", "central", "base", "double"),
    [
        (3, (14, 30), (4, 8), (14, None)),
        (4, (5, 8), (2.25, 3), (8, 20)),
        (5, (2.565, 3.570), (1.950, 2.202), (4.576, 8.600)),
        (6, (1.556, 2), (1.889, 2), (2.889, 4.667)),
    ],
)
def test_schellings_central_figures_before_and_after(corners, central, base, double):
    layout = central_figure(0, 1 / central_figure(0, 1, corners).longest(), corners)
    result = solve(as_network(layout), UNIT, planned=True)
    for ids, (after, before) in (
        (("A1", "A0", "A2"), central),
        (("A0", "A1", "A2"), base),
        (("A1", "A0", "A3"), double),
    ):
        found = derive(result, "angle", ids, unadjusted(result))
        assert found.sd**2 * 1e6 == pytest.approx(after, abs=1e-3)
        assert before is None or found.sd_before**2 * 1e6 == pytest.approx(before, abs=1e-3)
        assert not found.depends_on_datum


@pytest.mark.parametrize(("degrees", "at_corner", "between"), [(15, 14.06, 14.93), (30, 3.5, 4), (45, 2, 2)])
def test_schellings_rhombus(degrees, at_corner, between):
    half = np.tan(np.radians(degrees)) / 2
    result = solve(
        as_network(
            Layout({"A": -0.5, "B": 1j * half, "C": 0.5, "D": -1j * half}, list(itertools.combinations("ABCD", 2)))
        ),
        UNIT,
        planned=True,
    )
    assert derive(result, "angle", "BAC").sd ** 2 * 1e6 == pytest.approx(at_corner, abs=0.006)
    assert derive(result, "side_angle", "ACBD").sd ** 2 * 1e6 == pytest.approx(between, abs=0.006)


def test_only_bearing_and_lateral_error_depend_on_the_datum_of_a_free_distance_network():
    found = derive_all(solve(example("danial"), Settings()), ("P1", "P4"))
    assert {each.name for each in found if each.depends_on_datum} == {"bearing", "across"}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_figure_along_a_bent_route_is_rigid_and_keeps_the_longest_sight(shape):
    route = np.array([0, 900, 1500 + 500j])
    assert 150 < along(shape, route, 200).longest() <= 200.001
    plan = lay_figure(
        shape, bare_points(np.column_stack([route.real + 4e5, route.imag + 5.6e6]), "EPSG:25833"), Settings(), 200
    )
    result = solve(plan, Settings(), planned=True)
    assert (result.left_out, result.defect) == ((), 3)
    assert plan.points.coordinates[0, :2] == pytest.approx([4e5, 5.6e6], abs=1e-6)


def test_double_chains_carry_a_bearing_better_than_single_ones():
    found = {
        each.shape: each for each in compare_chains(bare_points(np.array([[0, 0], [3000, 0.0]]), ""), Settings(), 300)
    }
    assert found["double_60"].bearing / found["single_60"].bearing == pytest.approx(
        np.sqrt((20 / 3 + 2) / (80 / 3 + 2))
    )
    assert found["single_60"].measurements == 39


@pytest.mark.parametrize("crs", ["", "EPSG:25833"])
def test_pre_analysis_equals_the_a_priori_adjustment_of_simulated_values(crs):
    plan = replace(scattered(20, 1, (Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.DIRECTION))[0], crs=crs)
    plan.points.coordinates[:] += [3e5, 5.6e6, 0]
    plan.observations.sd[:] = np.nan
    settings = Settings(sigma="apriori", centring_mm=0.5)
    planned, adjusted = solve(plan, settings, planned=True), solve(simulate(plan, settings, 5), settings)
    np.testing.assert_allclose(adjusted.ellipses[:, :2], planned.ellipses[:, :2], rtol=1e-4)
    assert adjusted.global_test == "passed"
    assert (simulate(plan, settings, 5).observations.value == adjusted.network.observations.value).all()


def test_relative_ellipses_equal_a_dense_computation():
    network = scattered(15, 2, fixed=0)[0]
    check, dense = check_tolerances(solve(network, Settings(sigma="apriori", **ALTA_NSPS))), dense_adjustment(network)
    for (one, other), ellipse, allowed in zip(check.pairs.T, check.pair_ellipses, check.pair_allowed):
        difference = (
            np.eye(len(dense.cofactors))[dense.index[one, :2]] - np.eye(len(dense.cofactors))[dense.index[other, :2]]
        )
        assert ellipse[0] == pytest.approx(
            2.447747 * np.sqrt(np.linalg.eigvalsh(difference @ dense.cofactors @ difference.T)[1]), rel=1e-4
        )
        assert allowed == pytest.approx(0.02 + 50e-6 * np.linalg.norm(dense.places[one] - dense.places[other]))


@pytest.mark.parametrize(("across", "is_named"), [(0.2, True), (30, False)])
def test_the_picture_names_a_point_in_line_with_its_distances(across, is_named):
    plan = bare_points(np.array([[0, 0], [200.0, 0], [90, across]]), "")
    plan.points.role[:2, 0] = Role.FIXED
    lines = picture_of(plan.with_rows(Observations.build(Kind.DISTANCE, [0, 1], [2, 2])), Settings(), None).lines
    assert lines[0].startswith("Barely determined") == is_named


def test_the_picture_of_a_half_drawn_plan_shows_the_loose_points():
    plan = empty_plan(5, 0, 2)
    assert picture_of(plan, Settings(), None).loose.tolist() == [False, False, True, True, True]
    picture = picture_of(
        plan.with_rows(Observations.build(Kind.DISTANCE, [0, 1, 2], [2, 2, 3])),
        Settings(least_redundancy=0.1),
        500,
    )
    assert (picture.loose.tolist(), picture.magnify) == ([False, False, False, True, True], 500)
    assert (picture.pair_states == FAILING).tolist() == [True, True, False]


def empty_plan(count, seed, fixed):
    plan = scattered(count, seed, fixed=fixed)[0].keeping(np.zeros(0, int))
    return plan.with_points(role=np.repeat(roles(count, range(fixed))[:, None], 2, axis=1))


def passes(plan, rows, settings):
    try:
        result = solve(plan.with_rows(rows), settings, planned=True)
    except TrigpointError:
        return False
    return check_tolerances(result).passed and result.defect == (0 if plan.points.role.any() else 3)


@pytest.mark.parametrize(
    ("seed", "fixed", "tolerances"),
    [
        (0, 3, {"tolerance_mm": 6}),
        (1, 0, {"tolerance_mm": 5}),
        (3, 0, {"tolerance_mm": 5}),
        (2, 3, {"relative_mm": 4, "relative_ppm": 5}),
        (3, 3, {"tolerance_mm": 10, "least_redundancy": 0.15}),
    ],
)
def test_the_proposal_passes_avoids_obstacles_and_has_nothing_to_spare(seed, fixed, tolerances):
    geometry = pytest.importorskip("shapely.geometry")
    plan, settings, house = empty_plan(16, seed, fixed), Settings(**tolerances), geometry.box(355, 200, 395, 500)
    rows = optimise(plan, settings, Site(longest=450, obstacles=[house.wkb])).added
    assert passes(plan, rows, settings)
    lines = [
        geometry.LineString(plan.points.coordinates[[one, other], :2]) for one, other in zip(rows.station, rows.target)
    ]
    assert not any(line.intersects(house) or line.length > 450 for line in lines)
    assert not any(passes(plan, rows.take(np.arange(len(rows)) != row), settings) for row in range(len(rows)))


@pytest.mark.parametrize("seed", range(6))
def test_small_proposals_cost_at_most_a_tenth_more_than_the_best(seed):
    plan, site = empty_plan(4, seed, 2), Site(longest=1000, setup_cost=3)
    sights = list(itertools.permutations(range(4), 2))

    def rows_of(chosen):
        return Observations.build([Kind.DISTANCE, Kind.DIRECTION] * len(chosen), *np.repeat(chosen, 2, axis=0).T)

    def cost(chosen):
        return len(chosen) + 3 * len({station for station, _ in chosen})

    whole = solve(plan.with_rows(rows_of(sights)), Settings(), planned=True)
    settings = Settings(
        tolerance_mm=float(np.nanmax(whole.ellipses[:, 0]) * whole.ellipse_factor * 1000 * (1.4 + seed / 6))
    )
    proposal = optimise(plan, settings, site)
    subsets = (chosen for size in range(2, 13) for chosen in itertools.combinations(sights, size))
    assert passes(plan, proposal.added, settings)
    assert not any(passes(plan, rows_of(chosen), settings) for chosen in subsets if cost(chosen) * 1.1 < proposal.cost)


def test_an_impossible_tolerance_names_the_points_and_the_best_precision():
    with pytest.raises(TrigpointError, match=r"best semi-axis within reach: P\d \(\d\.\d mm\)"):
        optimise(empty_plan(8, 0, 2), Settings(tolerance_mm=0.5), Site())


def test_the_most_helpful_observation_equals_trying_them_all():
    plan = scattered(8, 1, neighbours=3)[0]
    plan.observations.sd[:] = np.nan
    plan.observations.use[:4] = Use.NO
    best, trials = most_helpful(plan, Settings(), Site(longest=2000))[0], []
    taken = set(
        zip(
            *(
                each[plan.observations.use == Use.YES]
                for each in (plan.observations.kind, plan.observations.station, plan.observations.target)
            )
        )
    )
    for kind, (station, target) in itertools.product(
        (Kind.DISTANCE, Kind.DIRECTION), itertools.permutations(range(8), 2)
    ):
        if (kind, station, target) not in taken:
            result = solve(
                replace(
                    plan,
                    observations=Observations.join([plan.observations, Observations.build(kind, [station], [target])]),
                ),
                Settings(),
                planned=True,
            )
            trials.append(np.nanmax(result.ellipses[:, 0]) * result.ellipse_factor)
    assert best.after == pytest.approx(min(trials), rel=1e-4)


def test_a_ridge_blocks_sights_and_a_missing_shapely_is_explained(monkeypatch):
    plan, terrain = (
        bare_points(np.array([[10, 10], [40, 80], [90, 50.0]]), ""),
        Raster(np.zeros((20, 20)), (0, 0, 100, 100)),
    )
    terrain.values[:, 13] = 3
    assert possible_pairs(plan, Settings(), Site(terrain=terrain))[0].tolist() == [[0], [1]]
    assert possible_pairs(plan, Settings(), Site(terrain=terrain, eye_height=4))[0].shape == (2, 3)
    monkeypatch.setitem(sys.modules, "shapely", None)
    with pytest.raises(TrigpointError, match="apt install python3-shapely"):
        possible_pairs(plan, Settings(), Site(obstacles=[b""]))
