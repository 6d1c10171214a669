import math

import pytest

from support import surveys
from support.books import adjusted, as_layers, assert_facts, decoded, real_book, reduced, told
from support.m5 import SAMPLES, WRITERS, m5, point, text
from support.networks import needs_shared
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Role
from trigpoint.solver.reading.fieldbooks.m5 import is_m5
from trigpoint.solver.reading.files import Source

SET_UP = (
    text("INPUT", th=0, ih=9),
    text("KN STAT"),
    point("B", "A", Hz=350, V1=100),
    point("A", "S", Y=2000, X=1000, Z=10),
    text(Om=50),
    text("POLAR"),
    text("INPUT", th=1.3, ih=1.5),
)
TO_EAST = point("P", SD=50, Hz=100, V1=100)
EAST = [2050, 1000, 10.2]


def place(*records):
    return adjusted(reduced(m5(*records))[0])["P"]


@needs_shared
def test_the_real_file_gives_its_values_and_meets_its_stored_coordinates():
    content, facts = real_book("m5/m3_four_setups.m5")
    assert_facts(decoded(content), facts)
    network, reduction = reduced(content)
    assert reduction.checks == ["280 of 280 stored coordinates agree with the raw values, within 1.3 mm."]
    assert f"{facts['offset_records']} offsets are applied to their sights." in reduction.summary()
    assert adjusted(network)["45"] == pytest.approx([-21.051, 12.766, 1.682], abs=0.02)


@pytest.mark.parametrize("options", [{"faces": 2, "turned": True}, {"unit": "us-ft", "angles": "dms"}])
def test_a_simulated_survey_comes_back_also_as_layers(options):
    survey = surveys.simulate(1, **options)
    network, reduction = reduced(WRITERS["m5"](survey)[0])
    for found in (adjusted(network), adjusted(as_layers(network, reduction))):
        assert all(math.dist(found[mark.name], mark.place) < 0.0005 for mark in survey.marks)


def test_only_the_backsight_lacks_om_and_the_instrument_height_comes_after_the_station():
    network, reduction = reduced(m5(*SET_UP, point("B", SD=80, Hz=0, V1=100), TO_EAST))
    assert adjusted(network)["P"] == pytest.approx(EAST)
    assert len(reduction.setups) == 1


@pytest.mark.parametrize(
    "values",
    [
        {"SD": 50, "Hz": (90, "DEG"), "V1": (1600, "mil")},
        {"D": (50 * 3937 / 1200, "ft"), "Hz": (89.596, "DMS"), "V1": (100, "grd")},
        {"HD": 50, "Hz": 100, "h": 0},
        {"E": 50, "Hz": 100, "Z": 10.2},
    ],
)
def test_every_unit_and_recording_mode(values):
    assert place(*SET_UP, point("P", **values)) == pytest.approx(EAST, abs=1e-5)


@pytest.mark.parametrize("vertical", [{"V1": 50}, {"V2": 50}, {"V3": 50}, {"V4": 100}])
def test_every_vertical_angle(vertical):
    sight = point("P", SD=50 * math.sqrt(2), Hz=100, **vertical)
    assert place(*SET_UP, sight) == pytest.approx([2050, 1000, 60.2], abs=1e-5)


@pytest.mark.parametrize(
    ("label", "shift"),
    [("Tv", (1, 0, 0)), ("Th", (-1, 0, 0)), ("Tl", (0, -1, 0)), ("Tr", (0, 1, 0)), ("Ts", (0.8, 0, 0.6))],
)
@pytest.mark.parametrize("face", [1, 2])
def test_offsets_lead_from_the_prism_to_the_point(label, shift, face):
    zenith = math.degrees(math.atan2(40, 30)) / 0.9
    sight = point("P", SD=50, Hz=100, V1=zenith) if face == 1 else point("P", SD=50, Hz=300, V1=400 - zenith)
    truth = [prism + offset for prism, offset in zip((2040, 1000, 40.2), shift)]
    assert place(*SET_UP, point("P", **{label: 1}), sight) == pytest.approx(truth, abs=1e-4)


def test_an_offset_on_a_horizontal_distance():
    assert place(*SET_UP, point("P", Tl=1), point("P", HD=50, Hz=100, h=0)) == pytest.approx([2050, 999, 10.2])


def test_the_header_moves_the_id_and_turns_the_axes():
    def moved(record):
        return record[:4] + record[19:31] + record[14:19] + " " * 10 + record[31:] if record[0] == "P" else record

    header = (text("START", _05=(2, "")), text(_21=(13, ""), _22=(1, "")))
    assert place(*header, *map(moved, (*SET_UP, TO_EAST))) == pytest.approx([1050, 2000, 10.2])


def test_without_a_header_the_stored_coordinates_show_the_axes():
    assert place(*SET_UP, TO_EAST, point("P", Y=2000, X=1050, Z=10.2)) == pytest.approx([1050, 2000, 10.2])


@pytest.mark.parametrize("heading", [[text("POLAR")], []])
def test_a_users_code_s_makes_no_station(heading):
    shrub = (point("1", "S", SD=10, Hz=0, V1=100), point("1", "S", Y=2000, X=1010, Z=10.2))
    network, reduction = reduced(m5(*SET_UP[:5], *heading, SET_UP[6], *shrub, TO_EAST))
    assert (reduction.stations, reduction.checks[0][:6]) == (1, "1 of 1")
    assert adjusted(network)["P"] == pytest.approx(EAST)


@pytest.mark.parametrize("turn", ["Om       20.00000", "Om       70.00000", "SZ       20.00000"])
def test_a_free_station_rests_on_its_known_points(turn):
    content = SAMPLES["m5"][0]
    assert "Om       20.00000" in content
    network, reduction = reduced(content.replace("Om       20.00000", turn))
    found = adjusted(network)
    assert found["F"] + found["1"] == pytest.approx([0, 0, 10, 0.2, -20, 10], abs=1e-5)
    assert network.names((network.points.role == Role.FIXED).any(axis=1)) == ("K1", "K2")
    assert ("Om       20" in turn) == any(len(each.pointings) == 5 for each in reduction.setups)
    assert "no stored height checks that at 2" in told(network)


def test_results_of_programs_are_counted_and_a_stake_out_is_no_control():
    design = (text("ST-OUT"), point("P", "!", Y=2050.3, X=1000, Z=10), point("P", "!", HD=50.3, Hz=100))
    results = (point("P", dy=0.3, dx=0, dz=0.2), point("P", Y=2050, X=1000, Z=10.2), point("", "A-B", SD=5, HD=5, h=0))
    network, reduction = reduced(m5(*SET_UP, *design, TO_EAST, *results))
    assert adjusted(network)["P"] == pytest.approx(EAST)
    assert (reduction.pointings, sum(reduction.book.unread.values()), reduction.checks[0][:6]) == (1, 6, "1 of 1")


def test_the_prism_constant_is_named_and_not_added():
    network, reduction = reduced(m5(*SET_UP, text("PR", th=1.3, PC=-0.018), TO_EAST))
    assert adjusted(network)["P"] == pytest.approx(EAST)
    assert "already include the prism constant (-18 mm)" in reduction.summary()[1]


def test_a_record_that_is_marked_as_an_error_is_not_used():
    content = m5(*SET_UP, TO_EAST, point("P", SD=55, Hz=100, V1=100))
    network, reduction = reduced(content[:-3] + "e")
    assert reduction.pointings == 1
    assert "line 9: the instrument marked this record as an error" in told(network)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (m5(*SET_UP, point("Q", Tv=1), TO_EAST), "line 8: no measurement to its point follows"),
        (m5(*SET_UP, TO_EAST, point("P", Tv=1)), "line 9: no measurement to its point follows"),
        (m5(*SET_UP, point("P", Tx=1), TO_EAST), "line 8: the offset Tx is not known"),
        (m5(*SET_UP, point("P", Tv=1), point("P", Hz=1, V1=100)), "line 9: the offset in line 8 needs a distance"),
        (m5(*SET_UP, point("P", SD=50, Hz=1, V9=100)), "line 8: V9 is not known"),
        (m5(*SET_UP, point("P", SD=(50, "gon"), Hz=1)), "line 8: SD has the unit “gon”"),
        (m5(*SET_UP, point("P", SD=50, Hz=(1.75, "DMS"))), "line 8: Hz “1.75000” has 60 or more minutes"),
        (m5(point("P", HD=50, Hz=1, Z=10)), "line 1: .* its station has none"),
        (m5(*SET_UP, TO_EAST)[:-20], "line 8: this is no whole M5 record"),
    ],
)
def test_refusals_name_their_line(content, message):
    with pytest.raises(TrigpointError, match=message):
        reduced(content)


@pytest.mark.parametrize("content", [b"", b"For M5 see below\nid,east", b"      1 100.0 200.0 Rb 1.5 HD 20", b"a|b|c"])
def test_other_files_are_not_claimed(content):
    assert not is_m5(Source("other", content))
