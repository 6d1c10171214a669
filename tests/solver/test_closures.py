"""Closures against hand computations, simulated truth, and the adjustment, which shares no formula with them."""

import cmath
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.earth import Earth
from support.networks import ROOT, from_text, measure, mesh, nearest_pairs, roles, sights, true_values, with_blunders
from support.traverses import FORMS, SECOND, corners, course, traverse, with_one_blunder
from trigpoint import api
from trigpoint.solver import progress
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import Cancelled
from trigpoint.solver.geometry.plane import PlaneFrame
from trigpoint.solver.network.model import Correlations, Kind, Network, Observations, Points, Role, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import Units
from trigpoint.solver.quality.check import check_network
from trigpoint.solver.quality.closures.extent import MOST_FIGURES
from trigpoint.solver.quality.closures.search import closures_of, find_closures
from trigpoint.solver.quality.closures.survey import Survey
from trigpoint.solver.report.blocks import Grid
from trigpoint.solver.report.closures import closure_blocks, worst_closure_facts
from trigpoint.solver.report.page import page, plain_text
from trigpoint.solver.tools import job
from trigpoint.solver.writing.result_json import as_dict, json_pieces

SEEDS = st.integers(0, 10_000)
EXAMPLE = [ROOT / "examples" / "traverse" / f"{part}.csv" for part in ("points", "observations")]
CONTROL = "id,east,north,role\nR,1000,1500,fixed\nA,1000,1000,fixed\n1,,,\n2,,,\nB,1300,1100,fixed\nS,1300,1700,fixed\n"
BOOKED = (
    "station,backsight,target,angle,distance\n"
    "A,R,1,90-00-05,100.010\n1,A,2,90-00-05,99.980\n2,1,B,270-00-05,200.020\nB,2,S,90-00-05,\n"
)
BENCHMARKS = "id,height,role\nA,100.000,fixed\nB,103.000,fixed\n1,,\n2,,\n3,,\n"
LEVELLED = "from,to,dh,line_length\nA,1,1.002,1500\n1,B,2.004,2500\n1,2,0.500,300\n2,3,0.250,400\n3,1,-0.753,300\n"


def closed(network, truth, **settings):
    return find_closures(Survey(network, Settings(**settings), PlaneFrame(network.metres), truth)).found


def adjusted(points, observations, **settings):
    return job.adjust(from_text(points, observations, **settings), Settings(**settings))


def test_a_connecting_traverse_closes_as_by_hand():
    """Each angle is 5″ too large, so the corrected bearings are due east, north and east."""
    (closure,) = as_dict(adjusted(CONTROL, BOOKED))["closures"]
    assert (closure["kind"], closure["points"], closure["angles"]) == ("traverse", ["A", "1", "2", "B"], 4)
    east, north = 100.010 + 200.020 - 300, 99.980 - 100
    wanted = {"angular": 20 * SECOND, "east": east, "north": north, "linear": math.hypot(east, north), "length": 400.01}
    assert {key: closure[key] for key in wanted} == pytest.approx(wanted, abs=1e-9)
    assert closure["ratio"] == pytest.approx(400.01 / math.hypot(east, north))
    assert closure["sd_angular"] == pytest.approx(math.sqrt(8) * 3 * SECOND)
    assert closure["height"] is None and closure["passed"] is False


@pytest.mark.parametrize(
    ("angles_at_start", "count"),
    [("A,R,1,90-00-00,100.03\nA,3,1,90-00-10,\n", 4), ("A,R,1,90-00-10,100.03\nA,3,R,0-00-10,\n", 5)],
)
def test_a_loop_counts_its_angles_as_they_were_booked(angles_at_start, count):
    """A square whose angles are each 10″ too large. It is closed by its inner angle, or on the backsight."""
    points = "id,east,north,role\nR,0,900,fixed\nA,0,0,fixed\n1,,,\n2,,,\n3,,,\n"
    others = "1,A,2,90-00-10,100.00\n2,1,3,90-00-10,100.00\n3,2,A,90-00-10,99.99\n"
    (closure,) = as_dict(adjusted(points, BOOKED.split("A,")[0] + angles_at_start + others))["closures"]
    assert (closure["points"], closure["angles"]) == (["A", "1", "2", "3", "A"], count)
    assert closure["angular"] == pytest.approx(count * 10 * SECOND)
    assert closure["linear"] == pytest.approx(math.hypot(0.03, 0.01), abs=1e-9)
    assert math.atan2(closure["east"], closure["north"]) == pytest.approx(math.atan2(0.03, 0.01), abs=11 * SECOND)


@given(SEEDS, st.sampled_from(["connecting", "loop"]), st.integers(3, 15))
def test_the_misclosures_are_the_planted_ones(seed, form, legs):
    """An equal error in all angles is spread away, and leaves what was added to the distances."""
    network, truth = traverse(seed, legs, form, noise=0)
    random = np.random.default_rng(seed)
    each, added = random.uniform(-30, 30) * SECOND, random.uniform(-0.05, 0.05, legs)
    angles = legs + (form == "connecting")
    network = with_blunders(with_blunders(network, np.arange(angles), each), np.arange(-legs, 0), added)
    along = np.diff(truth[[*range(legs), 0 if form == "loop" else legs], :2], axis=0)
    (closure,) = closed(network, truth)
    assert closure.angular == pytest.approx(angles * each, abs=1e-12)
    assert [closure.east, closure.north] == pytest.approx(added @ (along / np.hypot(*along.T)[:, None]), abs=1e-8)


@given(SEEDS, st.sampled_from(FORMS), st.booleans(), st.sampled_from(["fixed", "weighted", "correlated", "held"]))
def test_a_single_traverse_has_the_weighted_squares_of_its_adjustment(seed, form, sets, variant):
    network, truth = traverse(seed, 6, form, sets=sets)
    count = len(network.observations)
    if variant == "weighted":
        role = np.where(network.points.role == Role.FIXED, Role.WEIGHTED, Role.NEW)
        network = network.with_points(role=role, sd=np.tile([0.004, 0.009, np.nan], (len(truth), 1)))
    elif variant == "correlated":
        pairs = np.array([[1, count - 2, 2], [2, count - 1, count - 3]])
        network = replace(network, correlations=Correlations(pairs, np.array([0.5, -0.6, 0.3])))
    elif variant == "held":
        network = network.with_observations(use=np.where(np.arange(count) == count - 2, Use.HOLD, Use.YES))
    result = solve(network.with_points(coordinates=truth * [1, 1, np.nan]), Settings())
    (closure,) = closures_of(result).found
    assert closure.dof == result.dof
    assert closure.test_value**2 == pytest.approx(result.squares, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("slope", [False, True])
@pytest.mark.parametrize(
    ("crs", "centre", "unit"),
    [("EPSG:25833", (19.5, 62), "m"), ("EPSG:2263", (-73, 41), "us-ft"), ("EPSG:3857", (10, 55), "m")],
)
def test_a_faultless_survey_on_the_earth_closes(crs, centre, unit, slope, form):
    """Legs of 1 to 2.5 km, 2,000 m up and with 600 m of relief, far from the central meridian."""
    random = np.random.default_rng(5)
    offsets = course(random, 6, form)[:, :2] * 10
    earth = Earth.around(crs, centre, offsets - offsets[0], random.uniform(1700, 2300, len(offsets)))
    back, station, target = np.array(corners(6, form)).T
    starts = np.arange(6)
    ends = (starts + 1) % 6 if form == "loop" else starts + 1
    angles = earth.sight(station, target)[0] - earth.sight(station, back)[0]
    rows = [Observations.build(Kind.ANGLE, station, target, backsight=back, value=angles % math.tau)]
    for way in ((starts, ends), (ends[:3], starts[:3])):
        _, zenith, length = earth.sight(*way, 1.6, 2.4, 0.13)
        heights = {"instrument_height": 1.6, "target_height": 2.4}
        if slope:
            rows.append(Observations.build(Kind.SLOPE_DISTANCE, *way, value=length, **heights))
            rows.append(Observations.build(Kind.ZENITH, *way, value=zenith, **heights))
        else:
            lift = earth.height[np.array(way)].mean(axis=0)[:, None] - earth.height[np.array(way)][:, :, None]
            one, other = earth.geocentric[np.array(way)] + lift * earth.up[np.array(way)]
            rows.append(Observations.build(Kind.DISTANCE, *way, value=np.linalg.norm(other - one, axis=1)))
    role = roles(len(offsets), [0, len(offsets) - 2, len(offsets) - 1] + [6] * (form != "loop"))
    coordinates = np.column_stack([earth.grid, earth.height - 40])
    coordinates[role == Role.NEW, :2] = np.nan
    points = Points.build([str(each) for each in range(len(offsets))], coordinates, role)
    network = Network(points, Observations.join(rows), crs=crs, units=Units(coordinate=unit))
    (closure,) = check_network(network, Settings(geoid_height=40)).closures.found
    assert closure.linear < 1e-4
    assert not abs(closure.angular) > 0.005 * SECOND

    # A distance that is too long moves the end along that leg, as it runs on the grid.
    longer = np.flatnonzero(network.observations.are(Kind.DISTANCE) & (network.observations.station == 4))
    if len(longer) and form != "unoriented":
        (closure,) = check_network(with_blunders(network, longer, 0.5), Settings(geoid_height=40)).closures.found
        east, north = earth.grid[5] - earth.grid[4]
        turn = cmath.phase(complex(closure.north, closure.east) / complex(north, east))
        assert abs(turn) < (0.003 if crs == "EPSG:3857" else 0.001)
        assert closure.linear == pytest.approx(0.5, rel=1e-3)


def test_repeated_and_reciprocal_measurements_are_meaned_and_those_switched_off_do_not_count():
    rows = "station,backsight,target,angle,distance,use\n" + BOOKED.split("\n", 1)[1].replace("\n", ",yes\n")
    rows += "1,2,A,269-59-59,100.004,yes\n1,A,2,91-00-00,95,no\n"
    (closure,) = as_dict(adjusted(CONTROL, rows, distance_ppm=0))["closures"]
    assert closure["angular"] == pytest.approx((5 + (5 + 1) / 2 + 5 + 5) * SECOND)
    assert closure["length"] == pytest.approx(100.007 + 99.980 + 200.020)
    assert as_dict(adjusted(CONTROL, rows.replace("200.020,yes", "200.020,no")))["closures"] == []


def test_a_slope_distance_to_another_height_than_its_zenith_angle_is_levelled_rightly():
    network, truth = traverse(1, 4, noise=0)
    starts = np.arange(4)
    slopes = Observations.build(Kind.SLOPE_DISTANCE, starts, starts + 1, instrument_height=1.5, target_height=4.0)
    zeniths = Observations.build(Kind.ZENITH, starts, starts + 1, instrument_height=1.5, target_height=0.2)
    rows = Observations.join([network.observations.take(np.arange(5)), slopes, zeniths])
    (closure,) = closed(network.with_rows(replace(rows, value=true_values(truth, rows))), truth)
    assert closure.linear < 1e-9


def with_bearings(network, truth, legs, error=0.0):
    rows = Observations.build(Kind.BEARING, legs, np.add(legs, 1), sd=5 * SECOND)
    rows = replace(rows, value=true_values(truth, rows) + error)
    return network.with_rows(Observations.join([network.observations, rows]))


@pytest.mark.parametrize(("legs", "dof"), [([0], 2), ([3], 2), ([5], 2), ([0, 5], 3), ([1, 4], 3)])
def test_bearings_orient_a_traverse_on_any_leg(legs, dof):
    network, truth = traverse(4, 6, "unoriented")
    result = solve(with_bearings(network, truth, legs, 6 * SECOND), Settings())
    (closure,) = closures_of(result).found
    assert closure.dof == dof
    assert closure.test_value**2 == pytest.approx(result.squares, rel=1e-3)


def test_a_traverse_of_bearings_alone_has_no_angular_misclosure():
    network, truth = traverse(4, 6, "unoriented")
    network = with_bearings(network.keeping(np.arange(5, 11)), truth, list(range(6)), 6 * SECOND)
    result = solve(network, Settings())
    (closure,) = closures_of(result).found
    assert math.isnan(closure.angular)
    assert closure.test_value**2 == pytest.approx(result.squares, rel=1e-3)


def test_an_open_traverse_closes_only_on_its_azimuth():
    network, truth = traverse(4, 6, "one end", noise=0)
    network = network.with_points(role=np.tile(roles(len(truth), [0, 7])[:, None], 2))
    assert not closed(network, truth)
    (closure,) = closed(with_bearings(network, truth, [5], -12 * SECOND), truth)
    assert (closure.angular, closure.angles) == (pytest.approx(12 * SECOND), 6)
    assert math.isnan(closure.linear)


def test_a_free_loop_without_its_closing_angle_has_a_linear_misclosure():
    network, truth = traverse(2, 5, "loop", noise=0, sets=True)
    network = network.with_points(role=np.zeros((len(truth), 2), np.int8)).without([0, 10, 11])
    (closure,) = closed(with_blunders(network, [-2], 0.07), truth)
    assert closure.points == (0, 1, 2, 3, 4, 0) and math.isnan(closure.angular)
    assert closure.linear == pytest.approx(0.07)


def test_a_traverse_runs_through_control_that_has_no_orientation_and_is_tied_to_it_too():
    network, truth = traverse(3, 7)
    role = network.points.role.copy()
    role[2] = Role.FIXED
    found = closed(network.with_points(role=role, coordinates=truth), truth)
    assert sorted((each.points, each.dof) for each in found) == [((0, 1, 2), 2), (tuple(range(8)), 3)]


def test_a_mesh_falls_into_its_triangles():
    network, truth = mesh(5, fixed=False, noise=0)
    found = closed(network, truth)
    assert sorted(len(each.points) for each in found) == [4] * 32
    assert len({frozenset(each.points) for each in found}) == 32
    assert max(each.linear for each in found) < 1e-9


def test_a_level_line_and_a_loop_close_as_by_hand():
    result = adjusted(BENCHMARKS, LEVELLED)
    line, loop = sorted(as_dict(result)["closures"], key=lambda each: -each["length"])
    assert (line["kind"], line["points"], loop["points"]) == ("levelling", ["A", "1", "B"], ["1", "2", "3", "1"])
    assert (line["height"], line["length"], line["sd_height"]) == pytest.approx((0.006, 4000, 0.002))
    assert (loop["height"], loop["length"], loop["sd_height"]) == pytest.approx((-0.003, 1000, 0.001))
    assert line["angular"] is line["linear"] is line["ratio"] is None
    (table,) = (block for block in closure_blocks(result) if isinstance(block, Grid))
    assert {column.header: column.cells for column in table.columns}["mm/√km"] == ["3.0", "3.0"]


def test_a_double_run_is_meaned_in_a_line_and_closes_by_itself_on_a_spur():
    rows = "from,to,dh,line_length\nA,1,1.002,500\n1,A,-1.000,500\n1,B,2.000,500\n1,2,0.504,200\n2,1,-0.500,200\n"
    found = as_dict(adjusted(BENCHMARKS, rows))["closures"]
    assert {tuple(each["points"]): (round(each["height"], 9), each["length"]) for each in found} == {
        ("A", "1", "B"): (0.001, 1000),
        ("1", "2", "1"): (0.004, 400),
    }


def level_network(seed, noise=1.0):
    random = np.random.default_rng(seed)
    truth = random.uniform(0, [3000, 3000, 80], (25, 3))
    pairs = nearest_pairs(truth, 3)
    rows = sights(np.where(random.random(pairs.shape[1]) < 0.5, pairs, pairs[::-1]), Kind.HEIGHT_DIFFERENCE)
    return measure(truth, rows, random, roles(25, range(3)), noise=noise), truth


@given(SEEDS)
def test_level_closures_are_the_planted_errors_and_a_full_independent_set(seed):
    network, truth = level_network(seed)
    rows = network.observations
    errors = rows.value - true_values(truth, rows)
    found = closed(network, truth)
    signs = np.zeros((len(found), len(rows)))
    for closure, along in zip(found, signs):
        for start, end in zip(closure.points, closure.points[1:]):
            along += (rows.station == start) & (rows.target == end)
            along -= (rows.station == end) & (rows.target == start)
    assert [each.height for each in found] == pytest.approx(signs @ errors, abs=1e-10)
    design = (np.eye(25)[rows.target] - np.eye(25)[rows.station])[:, 3:]
    assert np.linalg.matrix_rank(signs) == len(found) == len(rows) - np.linalg.matrix_rank(design)


def sizes(network, found):
    """What neither the direction of a route nor the frame changes."""
    return {
        frozenset(network.names(list(each.points))): pytest.approx(
            (each.length, abs(each.angular), each.linear, abs(each.height), each.test_value),
            rel=1e-5,
            abs=1e-8,
            nan_ok=True,
        )
        for each in found
    }


def any_network(seed):
    if seed % 3 == 0:
        return level_network(seed)
    return mesh(4, seed) if seed % 3 == 1 else traverse(seed, 7, FORMS[seed % 4], sets=True, both_ways=True)


@given(SEEDS)
def test_the_order_of_points_and_rows_changes_nothing(seed):
    network, truth = any_network(seed)
    random = np.random.default_rng(seed)
    order = random.permutation(len(truth))
    place = np.append(np.argsort(order), -1)
    rows = network.observations.take(random.permutation(len(network.observations)))
    rows = replace(rows, station=place[rows.station], target=place[rows.target], backsight=place[rows.backsight])
    shuffled = Network(network.points.take(order), rows)
    wanted = {key: each.expected for key, each in sizes(network, closed(network, truth)).items()}
    assert wanted and wanted == sizes(shuffled, closed(shuffled, truth[order]))


@given(SEEDS, st.floats(0, math.tau), st.floats(-1e6, 1e6), st.sampled_from(["m", "ft", "us-ft"]))
def test_names_shifts_turns_and_units_change_nothing(seed, turn, shift, unit):
    network, truth = any_network(seed)
    turning = np.array([[math.cos(turn), math.sin(turn), 0], [-math.sin(turn), math.cos(turn), 0], [0, 0, 1]])
    truth_now = truth @ turning + [shift, -shift, 50]
    moved = replace(network, units=Units(unit, unit, unit))
    coordinates = np.where(np.isnan(network.points.coordinates), np.nan, truth_now / moved.metres)
    moved = moved.with_points(coordinates=coordinates, ids=network.points.ids[::-1])
    wanted = {key: each.expected for key, each in sizes(network, closed(network, truth)).items()}
    assert wanted and wanted == sizes(network, closed(moved, truth_now))


@pytest.mark.parametrize("form", ["connecting", "loop", "one end"])
def test_a_planted_blunder_is_located_and_no_other_is_named_alone(form):
    first = among = failing = 0
    for seed in range(100):
        network, truth = traverse(seed, 5 + seed % 6, form)
        network, points, _ = with_one_blunder(network, seed, least=30, most=3000)
        (closure,) = closed(network, truth)
        named = [set(each.points) for each in closure.culprits or ()]
        assert len(named) != 1 or named == [points]
        failing += not closure.passed
        among += points in named
        first += named[:1] == [points]
    assert among >= 0.97 * failing > 80
    assert first >= 0.9 * failing or form == "one end"  # which has no angular misclosure to tell an angle by


@pytest.mark.parametrize("form", ["connecting", "loop", "one end"])
@pytest.mark.parametrize(("row", "size"), [(0, 0.3), (2, math.pi / 2), (3, -3.0), (5, -0.01), (-2, 90), (-4, -10)])
def test_a_gross_blunder_is_located_with_its_size(form, row, size):
    network, truth = traverse(7, 6, form)
    (closure,) = closed(with_blunders(network, [row], size), truth)
    culprit = closure.culprits[0]
    assert (culprit.kind, culprit.points[0]) == ("distance" if row < 0 else "angle", network.observations.station[row])
    assert culprit.size == pytest.approx(size, rel=0.02)


def test_a_blunder_that_the_adjustment_cannot_bear_is_still_closed_and_located():
    for row, size in ((3, math.pi), (-3, 1500.0), (2, 2.0)):
        network = with_blunders(traverse(11, 8)[0], [row], size)
        (closure,) = closures_of(job.adjust(network, Settings())).found
        assert closure.culprits[0].points[0] == network.observations.station[row]


def test_parallel_legs_are_rivals_until_a_reciprocal_distance_tells_them_apart():
    network, truth = traverse(1, 5, noise=0, bend=0.001)
    (closure,) = closed(with_blunders(network, [-3], 0.2), truth)
    assert sorted(each.points for each in closure.culprits) == [(leg, leg + 1) for leg in range(5)]
    for form in ("connecting", "unoriented"):
        network, truth = traverse(1, 5, form, noise=0, bend=0.001, both_ways=True)
        (closure,) = closed(with_blunders(network, [-3], 0.2), truth)
        assert [each.points for each in closure.culprits] == [(2, 3)]
    # A small disagreement elsewhere does not account for a large blunder that both directions share.
    network, truth = traverse(1, 5, noise=0, bend=0.001, both_ways=True)
    (closure,) = closed(with_blunders(network, [-3, -8, -1], [1, 1, 0.03]), truth)
    assert len(closure.culprits) == 5


def test_two_blunders_are_not_blamed_on_one():
    network = with_blunders(traverse(7, 6)[0], [2, -2], [0.001, 0.9])
    result = solve(network, Settings())
    assert closures_of(result).found[0].culprits == ()
    assert "No single angle or distance explains it" in "".join(plain_text(closure_blocks(result)))


def test_false_alarms_keep_the_significance_over_all_closures_together():
    """At 20 %, 150 sound networks give 30 alarms, give or take 5. Tested one by one, nearly each would."""
    alarms = sum(not all(each.passed for each in closed(*mesh(3, seed), significance=20)) for seed in range(150))
    assert 15 <= alarms <= 45


@pytest.mark.parametrize(
    ("limits", "passed"),
    [
        ({}, True),
        ({"closure_seconds": 10.1}, True),
        ({"closure_seconds": 9.9}, False),
        ({"closure_ratio": 11_000}, True),
        ({"closure_ratio": 11_200}, False),
        ({"closure_mm": 36}, False),
        ({"closure_mm": 17, "closure_ratio": 20_000}, True),
    ],
)
def test_limits_of_a_traverse(limits, passed):
    """It misses by 20″ in four angles, and by 36.06 mm in 400 m, which is 1:11,094."""
    result = adjusted(CONTROL, BOOKED, distance_mm=20, direction_seconds=10, **limits)
    assert as_dict(result)["closures"][0]["passed"] is passed
    assert not result.settings.has_tolerances
    (fact,) = worst_closure_facts(result)
    assert fact.value.startswith("1:11,000, 36.1 mm in 400 m")
    assert ("over the limit" in fact.value) is not passed


def test_limits_of_levelling_need_a_length():
    for limit, passed in ((3.1, True), (2.9, False)):
        found = as_dict(adjusted(BENCHMARKS, LEVELLED, levelling_mm=5, closure_levelling_mm=limit))["closures"]
        assert [each["passed"] for each in found] == [passed] * 2
    result = adjusted(BENCHMARKS, "from,to,dh\nA,1,1.001\n1,B,2\n", closure_levelling_mm=3)
    assert as_dict(result)["closures"][0]["length"] is None
    assert "the limit cannot be applied" in "".join(plain_text(closure_blocks(result)))


def test_the_tools_show_closures_and_an_exceeded_limit_reaches_the_verdict():
    checked, plain = api.run("check", *EXAMPLE, closure_ratio=500_000), api.run("adjust", *EXAMPLE)
    assert checked["lines"][0] == "All points can be determined, but closures fail: 1."
    assert plain["lines"][0] == "The adjustment passed its tests."
    assert checked["closures"][0]["linear"] == pytest.approx(plain["closures"][0]["linear"])
    (route,) = plain["layers"]["closures"]
    places = {each["id"]: [each["east"], each["north"]] for each in plain["points"]}
    assert route["vertices"] == [places[name] for name in plain["closures"][0]["points"]]
    limited = api.run("adjust", *EXAMPLE, closure_ratio=500_000)
    assert limited["lines"][0] == "The adjustment fits, with warnings."
    assert [each["code"] for each in limited["findings"]] == ["closure_limit"]
    assert not closures_of(solve(mesh(3)[0], Settings(), planned=True)).found


def test_ids_stay_text_and_the_json_is_valid():
    result = adjusted(
        CONTROL.replace("\n2,", "\n<b>{x},"), BOOKED.replace("\n2,", "\n<b>{x},").replace(",2,", ",<b>{x},")
    )
    html = "".join(page("", closure_blocks(result)))
    assert "&lt;b&gt;{x}" in html and "<b>{x}" not in html
    assert json.loads("".join(json_pieces(result)))["closures"] == as_dict(result)["closures"]


@pytest.mark.parametrize("kinds", [(Kind.DISTANCE, Kind.DIRECTION), (Kind.HEIGHT_DIFFERENCE,)])
def test_a_large_mesh_is_searched_in_part_and_says_so(kinds):
    result = solve(mesh(30, kinds=kinds)[0], Settings())
    with pytest.raises(Cancelled), progress.watched(lambda: True):
        closures_of(result)
    closures = closures_of(result)
    assert 0.9 * MOST_FIGURES < len(closures.found) <= MOST_FIGURES
    assert as_dict(result)["closures_partial"] == [closures.found[0].kind]
    assert "too many figures" in "".join(plain_text(closure_blocks(result)))
    assert "in a part of the network" in worst_closure_facts(result)[0].value


def patchy_network(seed, noise):
    """Sights of every kind, of which a random part was measured, on control of every kind."""
    random = np.random.default_rng(seed)
    truth = random.uniform(0, [900, 900, 60], (14, 3))
    pairs = nearest_pairs(truth, 3)
    station, target = np.hstack([pairs, pairs[::-1]])
    back = np.array([random.choice(target[(station == at) & (target != to)]) for at, to in zip(station, target)])
    parts = [Observations.build(Kind.ANGLE, station, target, backsight=back)]
    parts += [Observations.build(Kind.DIRECTION, station, target, set=number) for number in (1, 2)]
    kinds = (Kind.DISTANCE, Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.AZIMUTH, Kind.HEIGHT_DIFFERENCE)
    parts += [Observations.build(kind, station, target) for kind in kinds]
    shares = random.uniform(0, 1, len(parts)) * [0.7, 1, 0.6, 0.8, 0.7, 0.7, 0.15, 0.4]
    rows = Observations.join(
        [part.take(np.flatnonzero(random.random(len(part)) < share)) for part, share in zip(parts, shares)]
    )
    return measure(truth, rows, random, roles(14, range(random.integers(6))), noise=noise), truth


def test_in_patchy_networks_each_closure_is_nil_without_errors_and_follows_its_distribution_with_them():
    squares = dof = 0
    for seed in range(120):
        assert all(each.test_value < 1e-5 for each in closed(*patchy_network(seed, noise=0)))
        found = closed(*patchy_network(seed, noise=1))
        squares += sum(each.test_value**2 for each in found)
        dof += sum(each.dof for each in found)
    assert dof > 1000 and squares / dof == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("crs", ["", "EPSG:25833"])
def test_a_reference_object_without_coordinates_closes_a_loops_angles(crs, tmp_path):
    (tmp_path / "p.csv").write_text("id,east,north,role\nR,,,\nA,400000,5600000,fixed\n1,,,\n2,,,\n3,,,\n")
    angles = ["A,R,1,30-00-10", "1,A,2,90-00-10", "2,1,3,90-00-10", "3,2,A,90-00-10"]
    rows = ["station,backsight,target,angle,distance", *(f"{each},100" for each in angles), "A,3,R,60-00-10,"]
    (tmp_path / "o.csv").write_text("\n".join(rows))
    (closure,) = api.adjust(tmp_path / "p.csv", tmp_path / "o.csv", crs=crs, centring_mm=1)["closures"]
    assert closure["angular"] == pytest.approx(50 * SECOND, abs=0.01 * SECOND)
