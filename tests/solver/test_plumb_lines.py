"""Sights up to the vertical, and the type `plumb`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.awkward import misses_in_sd
from support.earth import Earth
from support.networks import from_text, measure, mesh, mesh_shape, roles, sights, with_blunders, without_start_values
from support.tools import command
from trigpoint import api
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import PLUMB, Kind, Observations
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import GON
from trigpoint.solver.report.live import picture_of
from trigpoint.solver.tools import job
from trigpoint.solver.writing.gama import gama_text

STATED = Settings(sigma="apriori")
TOP = "id,east,north,height,role\nA,1000,2000,100,fixed\nB,1000,2100,100,fixed\nU,,,,\n"
# Two shafts 100 m apart and 80 m deep. The traverse between their feet is oriented by them alone.
SHAFTS = "id,east,north,height,role\nA,0,0,100,fixed\nB,60,80,101,fixed\nA1,,,,\nB1,,,,\nT,,,,\n"
UNDERGROUND = """station,target,type,value,sd
A,A1,plumb,,2
B,B1,plumb,,2
A,A1,height_difference,-80,1
B,B1,height_difference,-80.5,1
T,A1,direction,10,0.5
T,B1,direction,110,0.5
T,A1,distance,60,1
T,B1,distance,80,1
"""


@pytest.mark.parametrize("lean", [0, 1e-5, 1e-3, 0.01, 0.1, 1, 10])
@pytest.mark.parametrize("down", [False, True])
def test_a_steep_sight_puts_its_target_right_up_to_the_vertical(lean, down):
    zenith = 200 - lean if down else lean
    rows = f"station,target,direction [gon],zenith [gon],slope_distance\nA,B,0,,\nA,U,50,{zenith},40"
    result = job.adjust(from_text(TOP, rows), STATED)
    run, rise = 40 * math.sin(zenith * GON), 40 * math.cos(zenith * GON)
    truth = [1000 + run / math.sqrt(2), 2000 + run / math.sqrt(2), 100 + rise]
    assert np.linalg.norm(result.positions[2] - truth) < (1e-6 if lean > 0.005 else result.ellipses[2, 0])
    assert 0.5 < result.ellipses[2, 0] / (40 * math.radians(3 / 3600)) < 1.5


@given(st.sampled_from([0, 200]), st.one_of(st.just(""), st.floats(0, 399).map(lambda each: f"{each:.4f}")))
def test_the_circle_reading_of_a_plumb_sight_makes_no_difference(zenith, reading):
    rows = f"station,target,direction [gon],zenith [gon],slope_distance\nA,B,0,100,100\nA,U,{reading},{zenith},40"
    result = job.adjust(from_text(TOP, rows), STATED)
    assert result.positions[2] == pytest.approx([1000, 2000, 60 if zenith else 140], abs=1e-7)
    assert result.ellipses[2, :2] == pytest.approx(40 * math.radians(3 / 3600), rel=1e-4)
    assert result.says("plumb_sight")


def test_two_shafts_orient_the_traverse_between_them():
    result = job.adjust(from_text(SHAFTS, UNDERGROUND, angle_unit="gon"), STATED)
    assert result.coordinates[2:4] == pytest.approx(np.array([[0, 0, 20], [60, 80, 20.5]]), abs=1e-6)
    assert result.coordinates[4, :2] == pytest.approx([60, 0], abs=1e-6)
    assert result.dof == 1
    assert result.ellipses[2, 0] == pytest.approx(0.002)  # across the line between the shafts, nothing checks it


def test_a_plumb_line_follows_the_normal_of_the_ellipsoid():
    """The feet of two shafts are nearer each other than their tops, by the depth over the earth's radius."""
    offsets = np.array([[0, 0], [2000, 0], [0, 0], [2000, 0]], float)
    earth = Earth.around("EPSG:25833", (15.0, 51.0), offsets, np.array([300.0, 300, -700, -700]))
    points = "id,east,north,height,role\nA,{},{},300,fixed\nB,{},{},300,fixed\nC,,,,\nD,,,,".format(
        *earth.grid[:2].ravel()
    )
    rows = "from,to,type,value\nA,C,plumb,\nB,D,plumb,\nA,C,height_difference,-1000\nB,D,height_difference,-1000\n"
    rows += f"C,D,slope_distance,{earth.sight(2, 3)[2]}"
    assert earth.sight(0, 1)[2] - earth.sight(2, 3)[2] > 0.3
    result = job.adjust(from_text(points, rows, crs="EPSG:25833"), STATED)
    assert result.coordinates[2:, :2] == pytest.approx(earth.grid[:2], abs=1e-6)
    assert np.abs(result.correction).max() < 1e-6


def rounds(count, lean, seed):
    """To a mark 200 m up, in both faces, with a zenith angle of 1 mgon."""
    random, lines = np.random.default_rng(seed), []
    for face in range(count):
        east, north = np.array([lean, 0]) + random.normal(0, 0.001, 2)
        direction, zenith = math.atan2(east, north) / GON, math.hypot(east, north)
        direction, zenith = (direction + 200, 400 - zenith) if face % 2 else (direction, zenith)
        lines.append(f"A,U,{direction % 400},{zenith},200")
    rows = "\n".join(["station,target,direction [gon],zenith [gon],slope_distance", "A,B,0,,", *lines])
    return job.adjust(from_text(TOP, rows), Settings(sigma="apriori", zenith_seconds=3.24, direction_seconds=6.48))


@pytest.mark.parametrize("count", [2, 16, 40])
@pytest.mark.parametrize("lean", [0, 0.001, 0.0025, 0.004, 0.01])
def test_many_rounds_near_the_vertical_claim_no_more_than_they_know(count, lean):
    for seed in range(3):
        result = rounds(count, lean, seed)
        assert misses_in_sd(result, [1000 + 200 * lean * GON, 2000, 300])[2] < 4
        assert not result.says("plumb_sight") or result.dof == count - 1  # of the distances alone


def test_face_two_of_a_steep_sight_is_reduced_though_its_direction_is_poor():
    rows = "station,target,direction,zenith,slope_distance\nA,B,0,100,100\nA,U,99,0.025,60\nA,U,301,399.975,60"
    result = job.adjust(from_text(TOP, rows, angle_unit="gon"), STATED)
    assert result.positions[2] == pytest.approx([1000 + 60 * 0.025 * GON, 2000, 160], abs=1e-5)


@pytest.mark.parametrize(("second_zenith", "is_flagged"), [("359.5959", False), ("359.4800", True)])
def test_a_field_book_compares_a_plumb_sights_zenith_angles_but_not_its_directions(second_zenith, is_flagged, tmp_path):
    book = tmp_path / "shaft.rw5"
    book.write_text(
        "MO,AD0,UN1,SF1.0\nSP,PN1,N 0,E 0,EL100\nSP,PN2,N 100,E 0,EL100\nOC,OP1,N 0,E 0,EL100\nLS,HI1.5,HR1.5\n"
        "BK,OP1,BP2,BS0.0000,BC0.0000\nSS,OP1,FP4,AR10.0000,ZE90.0000,SD20.000\nFD,OP1,FP3,AR33.0000,ZE0.0000,SD10.000\n"
        f"FR,OP1,FP3,AR120.0000,ZE{second_zenith},SD10.001\n"
    )
    flags = " ".join(each["text"] for each in api.adjust(book)["findings"] if each["code"] == "pointing")
    assert ("zenith 1 → 3" in flags, "direction 1 → 3" in flags) == (is_flagged, False)


@pytest.mark.parametrize("method", [{}, {"snoop": True}, {"robust": "danish"}], ids=["plain", "snoop", "danish"])
@pytest.mark.parametrize("value", [0, math.pi])
@pytest.mark.parametrize("count", [1, 3])
def test_a_zenith_angle_that_was_booked_as_vertical_by_mistake_is_no_plumb_line(count, value, method):
    network, truth = mesh(3, kinds=(Kind.ZENITH, Kind.SLOPE_DISTANCE, Kind.DIRECTION))
    rows = np.array([2, 7, 11][:count])
    network = without_start_values(with_blunders(network, rows, value - network.observations.value[rows]))
    result = job.adjust(network, Settings(sigma="apriori", **method))
    if not method and not result.says("not_converged"):
        assert result.global_test == "too large"
        return
    assert sorted(each.row for each in result.blunders) == rows.tolist()
    assert misses_in_sd(result, truth).max() < 4


def test_a_plumb_sight_that_points_the_wrong_way_is_named():
    rows = "from,to,type,value\nA,U,zenith,{}\nA,U,height_difference,40"
    up, down = (job.adjust(from_text(TOP, rows.format(each), angle_unit="gon"), STATED) for each in (0, 200))
    assert (up.says("plumb_reversed"), down.says("plumb_reversed")) == (False, True)


@pytest.mark.parametrize("fixed", [[], [0]])
def test_a_plumb_line_on_rough_coordinates_neither_orients_nor_breaks_a_free_network(fixed):
    random = np.random.default_rng(0)
    truth, pairs, _ = mesh_shape(3, random)
    truth = np.vstack([truth, truth[4] - [0, 0, 40]])
    braced = sights(pairs, Kind.ZENITH, Kind.SLOPE_DISTANCE, Kind.DIRECTION)
    shaft = Observations.build([*PLUMB, Kind.HEIGHT_DIFFERENCE], [4] * 3, [9] * 3)
    with_shaft, without = (
        job.adjust(measure(truth, rows, np.random.default_rng(1), roles(10, fixed)), STATED)
        for rows in (Observations.join([braced, shaft]), braced)
    )
    assert (with_shaft.defect, with_shaft.dof, with_shaft.left_out) == (without.defect, without.dof, ())
    assert with_shaft.squares == pytest.approx(without.squares)
    assert with_shaft.positions[9] == pytest.approx(with_shaft.positions[4] - [0, 0, 40], abs=0.006)


def test_a_plumb_line_with_a_value_is_refused_by_its_row():
    with pytest.raises(TrigpointError, match=r"observations.csv.* 2.*plumb line has no value.*height_difference"):
        from_text(TOP, "from,to,type,value\nA,U,plumb,40")


def test_plumb_lines_pass_through_the_tools(tmp_path):
    files = tmp_path / "points.csv", tmp_path / "observations.csv"
    files[0].write_text(SHAFTS.replace("A1,,,", "A1,0,0,20").replace("B1,,,", "B1,60,80,20.5").replace("T,,", "T,60,0"))
    files[1].write_text(UNDERGROUND)
    adjusted = api.adjust(*files, angle_unit="gon", sigma="apriori")
    assert [(each["type"], each["component"]) for each in adjusted["observations"][:2]] == [
        ("plumb", "plumb_east"),
        ("plumb", "plumb_north"),
    ]
    planned = api.design(*files, angle_unit="gon")
    assert planned["points"][4]["ellipse"] == pytest.approx(adjusted["points"][4]["ellipse"])
    for tool in ("import", "simulate"):
        written = tmp_path / f"{tool}.csv"
        assert command(tool, files, angle_unit="gon", output_observations=written) == 0
        again = api.adjust(files[0], written, sigma="apriori")
        assert again["summary"]["dof"] == 1
        assert again["points"][4]["ellipse"] == pytest.approx(adjusted["points"][4]["ellipse"], rel=1e-3)
    network = from_text(*(each.read_text() for each in files), angle_unit="gon")
    assert "loose" not in " ".join(picture_of(network, STATED, None).lines)
    with pytest.raises(TrigpointError, match="Gama cannot adjust a plumb line.*A → A1"):
        gama_text(network, STATED)
