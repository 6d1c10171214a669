"""A mark without coordinates must give what the same sights give to a mark that a held distance places."""

import math

import numpy as np
import pytest

from support.starnet import project
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets

# From 1, the mark AZ lies at 30°, point 2 at 90° and point 3 at 0°.
START = "C 1 5000 1000 ! !\n"
FIGURE = "D 1-2 400.003\nD 1-3 300\nD 2-3 500\n"
BEARINGS = {
    "fixed": "B 1-AZ N30-00-00E !\n",
    "fixed back": "B AZ-1 S30-00-00W !\n",
    "weighted": "B 1-AZ 30-00-00 10\n",
    "weighted back": "B AZ-1 210-00-00\n",
    "twice": "B 1-AZ 30-00-04 5\nB 1-AZ 29-59-56 5\n",
    "fixed and weighted": "B 1-AZ 30-00-00 !\nB 1-AZ 29-59-56 5\n",
}
SIGHTS = {
    "backsight": "A 1-AZ-2 60-00-03\nA 1-AZ-3 330-00-00\n",
    "foresight": "A 1-2-AZ 300-00-03\nA 1-3-AZ 30-00-00\n",
    "measured": "M 1-AZ-2 60-00-02 400\nA 1-3-2 90-00-00\nSS 1-AZ-9 10-00-00 20\n",
    "traverse": "TB AZ\nT 1 60-00-02 400\nT 2 36-52-12 500\nT 3 53-07-48 300\nTE 1 30-00-00 AZ\n",
    "sets": "DB 1\nDN AZ 0-00-00\nDN 2 60-00-03\nDN 3 330-00-00\nDN AZ 0-00-02\nDE\nDB 1\nDN 2 0-00-00\nDN AZ 300-00-00\nDE\n",
    "second mark": "A 1-AZ-RO 100-00-00\nA 1-RO-2 320-00-03\nA 1-RO-3 230-00-00\n",
}


@pytest.fixture
def job(tmp_path):
    def job(data, **keys):
        (tmp_path / "job.dat").write_text(data, encoding="utf-8")
        (tmp_path / "job.snproj").write_text(project(**keys), encoding="utf-8")
        return sources.load([tmp_path / "job.snproj"], Settings())[0]

    return job


def places(result, names="23"):
    ids = list(result.network.points.ids)
    return result.frame.to_coordinates(result.positions)[[ids.index(name) for name in names], :2]


def assert_same(network, expected):
    one, other = solve(network, Settings()), solve(expected, Settings())
    assert not one.left_out
    assert (one.dof, one.squares) == (other.dof, pytest.approx(other.squares, rel=1e-4))
    assert places(one) == pytest.approx(places(other), abs=1e-6)
    return one


def warnings(network):
    return [each.text for each in network.notes if each.is_warning]


@pytest.mark.parametrize("sights", SIGHTS)
@pytest.mark.parametrize("bearing", BEARINGS)
def test_the_bearing_orients_the_network(job, bearing, sights):
    data = START + FIGURE + BEARINGS[bearing] + SIGHTS[sights]
    placed = job(data + "D 1-AZ 1000 !\n" + "D 1-RO 1000 !\n" * ("RO" in data))
    for network in (job(data), job(START + FIGURE + SIGHTS[sights] + BEARINGS[bearing])):
        result = assert_same(network, placed)
        assert places(result) == pytest.approx(np.array([[1400, 5000], [1000, 5300]]), abs=0.008)
        assert "AZ" not in network.points.ids
        assert not warnings(network)


def test_a_blunder_between_two_marks_shows_as_between_two_bearings(job):
    control, legs = START + "C 3 5300 1400 ! !\n", "T 1 90-02-00 400\nT 2 90-00-00 300\nTE 3 270-00-00"
    network = job(f"{control}B 1-AZ1 N00-00-00E !\nB 3-AZ2 N90-00-00E !\nTB AZ1\n{legs} AZ2\n")
    result = assert_same(network, job(f"{control}TB N00-00-00E\n{legs} N90-00-00E\n"))
    assert (result.dof, sorted(network.points.ids)) == (3, ["1", "2", "3"])
    assert result.squares > 100


def test_on_a_grid_the_angle_keeps_its_arc_to_chord_correction(job):
    grid = {"local_or_grid_adjustment": 1, "coordinate_system_name": "UTM83-19"}
    data = "C 1 5000000 700000 ! !\nB 1-AZ 90-00-00 !\nM 1-AZ-2 270-00-00 2000\n"
    correction = 2000 * 200_000 / (2 * 6_378_000**2)
    east = places(solve(job(data, **grid), Settings()), "2")[0, 0]
    assert east == pytest.approx(700_000 - 2000 * correction, abs=1e-4)


def test_a_dummy_is_named_and_outlasts_the_layers(job):
    network = job(START + FIGURE + BEARINGS["fixed"] * 2 + SIGHTS["sets"])
    assert any("line 5: AZ is an azimuth mark. Its sights go to AZ_dummy" in each.text for each in network.notes)
    points, observations = map(as_table, network_sheets(network, Settings()).values())
    assert_same(read_network(points, [observations], Settings()), network)


@pytest.mark.parametrize("sights", ["backsight", "sets"])
def test_rough_coordinates_do_not_hide_a_mark(job, sights):
    data = START + "C AZ 5087 1050\n" + FIGURE + BEARINGS["fixed"] + SIGHTS[sights]
    assert_same(job(data), job(data + f"D 1-AZ {math.hypot(87, 50)} !\n"))


def test_a_mark_keeps_its_levelling_and_loses_its_zenith_angle(job):
    start = "C 1 5000 1000 10 ! ! !\nB 1-AZ 30-00-00 !\nM 1-AZ-2 60-00-00 400 90-00-00\n"
    levelled = solve(job(start + "L 1-AZ 2 100\n", adjustment_type="3D"), Settings())
    assert places(levelled, "2")[0] == pytest.approx([1400, 5000], abs=1e-4)
    assert levelled.positions[list(levelled.network.points.ids).index("AZ"), 2] == pytest.approx(12)
    network = job(start + "V 1-AZ 89-00-00\n", adjustment_type="3D")
    assert "line 4: the zenith angle to the azimuth mark AZ is switched off" in warnings(network)[0]
    assert places(solve(network, Settings()), "2")[0] == pytest.approx([1400, 5000], abs=1e-4)


@pytest.mark.parametrize(
    ("sights", "told"),
    [("A 1-3-2 90-00-00\n", "this bearing orients nothing"), ("A 2-1-AZ 60-00-00\n", "AZ has no distance")],
)
def test_a_bearing_without_an_angle_at_its_station_is_warned_of(job, sights, told):
    (warning,) = warnings(job(START + BEARINGS["fixed"] + FIGURE + sights))
    assert warning.startswith(f"job.dat, line 2: {told}")


def test_two_fixed_bearings_must_agree(job):
    data = START + BEARINGS["fixed"] + BEARINGS["fixed back"] + FIGURE + SIGHTS["backsight"]
    assert solve(job(data), Settings()).dof == 1
    with pytest.raises(TrigpointError, match="line 3: the bearing to AZ is fixed a second time"):
        job(data.replace("S30-00-00W", "S30-00-01W"))
