"""Blunders that bend a network out of shape, or keep it from converging."""

import math
from dataclasses import replace

import numpy as np
import pytest

from support import blunders
from support.awkward import misses_in_sd
from support.networks import from_text, measure, mesh, roles, sights, with_blunders, without_start_values
from trigpoint.solver.network.model import Kind
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import Units
from trigpoint.solver.quality import snooping
from trigpoint.solver.report import words
from trigpoint.solver.tools import job

SNOOP = Settings(snoop=True, sigma="apriori")
QUICK_SEEDS = [seed for seed in range(24) if blunders.SHAPES[seed % 4] != "riddled mesh"]


@pytest.mark.parametrize("method", [{"snoop": True}, {"robust": "danish"}], ids=["snoop", "danish"])
@pytest.mark.parametrize("seed", [*QUICK_SEEDS, 96])
def test_the_truth_is_found_despite_gross_blunders(seed, method):
    assert blunders.outcome(seed, **method)[1] == "right"


@pytest.mark.parametrize("seed", [122, 178])
def test_sound_rows_to_misplaced_points_are_not_called_blunders(seed):
    _, network, _, rows = blunders.with_gross_blunders(seed)
    result = snooping.snoop(network, SNOOP)
    assert sorted(each.row for each in result.blunders) == rows.tolist()


def test_legs_of_one_bearing_are_named_together_and_no_other():
    network = blunders.traverse(8, np.random.default_rng(2), straight_on=4)[0]
    legs = np.flatnonzero(network.observations.are(Kind.DISTANCE))[2:4]
    for size in (1.0, 20.0):
        result = snooping.snoop(with_blunders(network, legs[:1], size), SNOOP)
        assert [sorted(each.observations) for each in result.findings if each.code == "blunder_ambiguous"] == [
            legs.tolist()
        ]


def test_no_other_angle_unit_is_suggested_by_angles_that_nothing_checks():
    points = "id,east,north,role\nA,0,0,fixed\nB,0,100,fixed\nC,,,\nD,,,"
    rows = "from,to,direction,distance\nB,A,0,\nB,C,250,80\nC,B,0,80.002\nC,D,150,60"

    def reread(settings):
        return from_text(points, rows, angle_unit=settings.angle_unit)

    in_gon = replace(SNOOP, angle_unit="gon")
    assert job._angle_unit_hints(reread(in_gon), in_gon, reread) == []


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize("seed", range(5))
def test_a_slipped_decimal_point_is_found_in_a_traverse_with_two_checks(seed, factor):
    network, truth = blunders.half_oriented_traverse(5, np.random.default_rng(seed))
    row = np.flatnonzero(network.observations.are(Kind.DISTANCE))[seed]
    result = job.adjust(with_blunders(network, [row], network.observations.value[row] * (factor - 1)), SNOOP)
    assert [(each.row, each.removed) for each in result.blunders] == [(row, True)]
    assert np.isfinite(result.positions[:-1, :2]).all()
    assert misses_in_sd(result, truth).max() < 4
    assert not result.says("by_trial")


@pytest.mark.parametrize("row", range(6))
def test_a_free_station_on_three_points_survives_one_gross_blunder(row):
    truth = np.array([[0, 0, 0], [180, 40, 0], [60, 210, 0], [70, 60, 0]], float)
    rows = sights(np.array([[3, 3, 3], [0, 1, 2]]), Kind.DIRECTION, Kind.DISTANCE)
    network = without_start_values(measure(truth, rows, np.random.default_rng(0), roles(4, [0, 1, 2])))
    size = math.pi / 2 if rows.kind[row] == Kind.DIRECTION else 9 * network.observations.value[row]
    result = job.adjust(with_blunders(network, [row], size), SNOOP)
    assert [each.row for each in result.blunders] == [row]
    assert result.positions[3, :2] == pytest.approx(truth[3, :2], abs=0.01)
    assert not result.says("swapped_axes")


def test_a_zenith_angle_of_zero_is_outvoted_by_the_other_rows_of_its_line():
    points = "id,east,north,height,role\nA,0,0,10,fixed\nB,0,100,10,fixed\nC,,,,"
    rows = """from,to,direction,distance,slope_distance,zenith
        A,B,0,100,,
        A,C,100,80,80.6226,0
        C,A,,,80.6226,107.9167
        A,C,100,80,80.6226,92.0833""".replace(" ", "")
    result = job.adjust(from_text(points, rows, angle_unit="gon"), SNOOP)
    assert [result.network.observations.value[each.row] for each in result.blunders] == [0]
    assert result.coordinates[2] == pytest.approx([80, 0, 20], abs=0.002)


def loop_with_a_turned_direction(row):
    """A ring that hangs on P0 and the reference mark P1. Either direction from P0 into it may be the wrong one."""
    turns = np.linspace(0, math.tau, 7, endpoint=False)
    ring = 150 * np.column_stack([np.sin(turns), np.cos(turns), 0 * turns])
    truth = np.vstack([ring[0], [-200, 500, 0], ring[1:]])
    pairs = np.array([[0, 0, 0, 2, 3, 4, 5, 6], [2, 7, 1, 3, 4, 5, 6, 7]])
    network = measure(truth, sights(pairs, Kind.DIRECTION, Kind.DISTANCE), np.random.default_rng(0), roles(8, [0, 1]))
    return with_blunders(network, [row], 1.0), truth


@pytest.mark.parametrize("method", [{"snoop": True}, {"robust": "huber"}], ids=["snoop", "huber"])
@pytest.mark.parametrize("row", [0, 1])
def test_between_two_rivals_only_rough_coordinates_decide(row, method):
    network, truth = loop_with_a_turned_direction(row)
    settings = Settings(sigma="apriori", **method)
    decided = job.adjust(network, settings)
    assert [each.row for each in decided.blunders] == [row]
    assert misses_in_sd(decided, truth).max() < 4
    undecided = job.adjust(without_start_values(network), settings)
    assert np.isnan(undecided.positions[2:]).all()
    assert [sorted(each.observations) for each in undecided.findings if each.code == "blunder_ambiguous"] == [[0, 1]]


@pytest.mark.parametrize("turn", [0, math.pi / 2, math.pi])
def test_rough_coordinates_show_a_turned_backsight_that_nothing_checks(turn):
    network = with_blunders(loop_with_a_turned_direction(0)[0], [0, 2], np.array([-1.0, turn]))
    result = job.adjust(network, SNOOP)
    assert [each.observations for each in result.findings if each.code == "against_rough"] == [(2,)] * bool(turn)
    assert not job.adjust(without_start_values(network), SNOOP).says("against_rough")


def test_a_sketch_is_not_held_against_the_observations():
    network, truth = blunders.traverse(8, np.random.default_rng(0))
    open_ended = network.keeping(np.flatnonzero(network.observations.ends.max(axis=0) < 8))
    for seed in range(10):
        sketch = truth + np.random.default_rng(seed).normal(0, 30, truth.shape)
        drawn = np.where(np.isnan(network.points.coordinates), sketch, network.points.coordinates)
        assert not job.adjust(open_ended.with_points(coordinates=drawn), SNOOP).says("against_rough")


def test_a_bent_adjustment_points_to_snooping():
    spoiled = with_blunders(mesh(4)[0], [5], 30.0)
    assert "use data snooping" in words.global_test(job.adjust(spoiled, Settings()))


@pytest.mark.parametrize("lengths", [(100, 1000), (1000, 100)])
def test_a_leg_that_was_measured_twice_and_grossly_differs_is_not_guessed(lengths):
    points = "id,east,north,role\nA,0,0,fixed\nB,0,100,fixed\nC,,,\nD,,,"
    rows = "from,to,direction,distance\nB,A,0,100\nB,C,250,80\nC,B,0,80.002\nC,D,150,{}\nD,C,,{}".format(*lengths)
    result = job.adjust(from_text(points, rows, angle_unit="gon"), SNOOP)
    assert [name for name, _ in result.left_out] == ["D"]
    assert result.says("blunder_ambiguous")


@pytest.mark.parametrize("turn", [math.pi / 2, math.pi])
@pytest.mark.parametrize("station", range(1, 8))
def test_a_turned_angle_is_found_at_any_station_of_a_traverse(station, turn):
    network, truth = blunders.traverse(6, np.random.default_rng(1), by_angles=True)
    (row,) = np.flatnonzero(network.observations.are(Kind.ANGLE) & (network.observations.station == station))
    result = job.adjust(with_blunders(network, [row], turn), SNOOP)
    assert [(each.row, each.removed) for each in result.blunders] == [(row, True)]
    assert abs(result.blunders[0].size) == pytest.approx(turn, abs=1e-3)
    assert misses_in_sd(result, truth).max() < 4


@pytest.mark.parametrize(("factor", "cause"), [(10, "decimal point"), (0.1, "decimal point"), (3, "")])
def test_a_tenfold_distance_is_called_a_misplaced_decimal_point(factor, cause):
    network = mesh(4)[0]
    result = job.adjust(with_blunders(network, [5], network.observations.value[5] * (factor - 1)), SNOOP)
    assert [(each.row, each.cause.replace("a misplaced ", "")) for each in result.blunders] == [(5, cause)]


@pytest.mark.parametrize(
    ("row", "size", "units", "text"),
    [
        (5, 0.5, Units(), "+500.0 mm"),
        (5, -30.48, Units(length="ft"), "-100.0000 ft"),
        (40, -math.pi / 2, Units(angle="gon"), "-100.0000 gon"),
        (40, math.pi / 2, Units(angle="deg"), "+90°00′00.0″"),
    ],
)
def test_a_gross_blunder_is_given_in_the_unit_of_the_values(row, size, units, text):
    network = replace(with_blunders(mesh(4, noise=0)[0], [row], size), units=units)
    assert f"off by {text} " in job.adjust(network, SNOOP).warnings[0]


@pytest.mark.parametrize("seed", QUICK_SEEDS[:12])
def test_a_plain_adjustment_with_gross_blunders_is_neither_refused_nor_passed(seed):
    result = job.adjust(blunders.with_gross_blunders(seed)[1], Settings())
    assert words.verdict(result).standing != words.GOOD


def test_snooping_names_its_limit(monkeypatch):
    network = mesh(6)[0]
    rows = np.array([3, 40, 70])
    spoiled = with_blunders(network, rows, 30 * network.observations.sd[rows])
    assert not job.adjust(spoiled, SNOOP).says("snooping_limit")
    monkeypatch.setattr("trigpoint.solver.quality.blunder_search.MOST_UPDATES", 1)
    monkeypatch.setattr(snooping, "MOST_ROUNDS", 2)
    (finding,) = (each for each in job.adjust(spoiled, SNOOP).findings if each.code == "snooping_limit")
    assert "limit of 2 adjustments, with 2 observations removed" in finding.text
