import math

import pytest

from support import surveys
from support.networks import needs_shared
from support.nikon_files import SAMPLE, WRITERS, header
from support.read_back import assert_pointing, assert_same_as_layers, decoded, load, places, real_file, said, shots
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.units import GON
from trigpoint.solver.reading.fieldbooks.nikon import is_nikon
from trigpoint.solver.reading.fieldbooks.records import Backsight
from trigpoint.solver.reading.files import Source

CONTROL = "MP,A,,1000.000,2000.000,50.000,\nMP,B,,1000.000,2100.000,50.000,\n"
STATION = "ST,A,,B,,1.500,100.0000,100.0000\n"
SHOT = "SS,1,1.500,50.000,0.0000,100.0000,10:00:00,TREE\n"
JOB = header() + CONTROL + STATION
NORTH_OF_A = pytest.approx([2000, 1050, 50], abs=1e-4)


@needs_shared
@pytest.mark.parametrize(
    ("name", "stations"),
    [("dtm330_traverse", 3), ("npl332_omz", 1), ("npl352_gon", 1), ("ruide_r2", 1), ("trimble_m3_no_station", 3)],
)
def test_real_files(name, stations):
    network, reduction, facts = real_file(f"nikon/{name}.raw")
    backsights = [each for each in reduction.book.records if isinstance(each, Backsight) and each.azimuth >= 0]
    assert (len({each.line for each in backsights}), reduction.pointings) == (facts["setups"], facts["pointings"])
    sighted = {each.target for setup in reduction.setups for each in setup.pointings}
    named = {each for each in sighted | {setup.station for setup in reduction.setups} if not each.startswith("SETUP")}
    assert (len(named), reduction.stations) == (facts["points"], stations)
    assert reduction.book.unread["superseded record *SS"] == facts["starred_records_left_out"]
    for fact in facts["observations"]:
        if fact["line"] == 21 and name == "npl332_omz":  # its zero is the backsight's azimuth, 298° 59′ 37″
            fact["direction_deg"] += 298 + 59 / 60 + 37 / 3600
        assert_pointing(reduction, fact)
    assert_same_as_layers(network, [reduction])


@needs_shared
def test_the_coordinates_before_an_edit_check_a_real_file():
    assert real_file("nikon/npl352_gon.raw")[1].checks == [
        "3 of 3 stored coordinates agree with the raw values, within 0.61 mm."
    ]


@pytest.mark.parametrize("writer", WRITERS)
def test_a_simulated_survey_comes_back(writer):
    survey = surveys.simulate(3, faces=2, turned=True, unit="us-ft", angles="dms")
    found = places(load(*WRITERS[writer](survey))[0])
    for mark in survey.marks:
        assert found[mark.name] == pytest.approx(mark.place / surveys.METRES["us-ft"], abs=0.003)


def test_every_kind_of_record():
    network, books = load(SAMPLE)
    found = places(network)
    assert found["1"] == pytest.approx([2000, 1050, 49.8], abs=1e-3)
    assert found["2"] == pytest.approx([2050, 950, 50], abs=1e-3)
    assert books[0].checks[0].startswith("1 of 1 stored coordinates agree")
    assert "no prism constant or ppm is added" in books[0].book.corrections[0]
    assert "30 mm" in books[0].book.corrections[0]
    assert "1 × superseded record *SS" in said(network, "unread")
    assert "taken as fixed: A, B." in said(network, "reading")
    assert_same_as_layers(network, books)


@pytest.mark.parametrize("reading", ["0.0000", "100.0040", "273.1000"])
def test_the_backsight_has_the_direction_of_the_station_record_whatever_its_own_says(reading):
    network, _ = load(f"{JOB}F1,B,1.500,100.000,{reading},100.0000,10:00:00\n{SHOT}")
    assert places(network)["1"] == NORTH_OF_A
    assert ("another zero" in said(network, "reading")) == (reading != "100.0040")


def test_the_sights_of_a_resection_keep_their_angle():
    sights = "F1,A,1.5,100.000,0.0000,100.0000,10:00:00\nF1,B,1.5,141.4214,50.0000,100.0000,10:00:00\n"
    text = f"{header()}{CONTROL}RE,S,,1100,2000,50,\nST,S,,A,,1.500,200.0000,200.0000\n{sights}{SHOT}"
    text = text.replace("141.4214,50.0000", "141.4214,350.0000")
    network, _ = load(text)
    assert places(network)["1"] == pytest.approx([2000, 1150, 50], abs=1e-4)
    assert not said(network, "pointing")
    assert "F1 and F2 records to B is in doubt" in said(load(text.replace("RE,", "CC,"))[0], "pointing")


def test_later_face_records_on_another_zero_do_not_turn_the_shots_after_them():
    check = "F1,B,1.500,100.000,0.0000,100.0000,10:00:00\n"
    network, _ = load(JOB + SHOT.replace("SS,1,1.500,50", "SS,2,1.500,20") + check + SHOT)
    assert places(network)["1"] == NORTH_OF_A
    assert "in doubt" in said(network, "pointing")


def test_a_backsight_without_an_id_only_orients():
    network, books = load(f"{header()}{CONTROL}ST,A,,,,1.500,100.0000,100.0000\nF1,,,,0.0000,100.0000,10:00:00\n{SHOT}")
    assert (list(network.points.ids), books[0].pointings) == (["A", "B", "1"], 2)
    assert places(network)["1"] == NORTH_OF_A


@pytest.mark.parametrize(
    ("settings", "record", "direction", "zenith", "distance"),
    [
        ({"angles": "DDDMMSS"}, "SS,1,1,10,27.3000,90.0000", 27.5 / 0.9, 100, 10),
        ({"angles": "Mils"}, "SS,1,1,10,800,1600", 50, 100, 10),
        ({"vertical": "Horizon"}, "SS,1,1,10,5,398", 5, 102, 10),
        ({"vertical": "Horizon"}, "F2,1,1,10,5,202", 5, 298, 10),
        ({"vertical": "Compass", "angles": "DDDMMSS"}, "SS,1,1,10,0,-0.5400", 0, 101, 10),
        ({"vertical": "Compass"}, "F2,1,1,10,5,-2", 5, 298, 10),
        ({"length": "US Feet"}, "CP,1,x,1,3937,5,99", 5, 99, 1200),
        ({"length": "Int Feet"}, "SO,1,9,1,1000,5,99", 5, 99, 304.8),
    ],
)
def test_units_and_conventions(settings, record, direction, zenith, distance):
    (shot,) = shots(decoded(f"{header(**settings)}{record},10:00:00,\n"))
    assert shot.target == "1"
    assert (shot.direction / GON, shot.zenith / GON, shot.slope_distance) == pytest.approx(
        (direction, zenith, distance)
    )


def test_azimuths_from_the_south_and_east_first():
    text = header(zero="South", order="ENZ") + "MP,A,,2000,1000,50,\nST,A,,X,,1.500,200.0000,200.0000\n"
    assert places(load(text + SHOT.replace("50.000,0.0000", "50.000,200.0000"))[0])["1"] == NORTH_OF_A


def test_what_is_assumed_is_said():
    bare = CONTROL + STATION + SHOT
    network, _ = load(bare, length_unit="m", angle_unit="gon")
    assert places(network)["1"] == NORTH_OF_A
    assert all(words in said(network, "reading") for words in ("“Zero VA”", "“Coord Order”"))
    assert "which foot" in said(load(header(length="Feet") + bare)[0], "reading")
    assert "contradicts" in said(load(header(raw="HA zero to BS") + bare)[0], "pointing")


def test_a_code_without_a_time_and_a_stake_out_without_an_id():
    book = decoded(f"{JOB}SS,1,1.5,10,5,99,CORNER\nSO,,7,1.5,10,5,99,10:00:00,\n\x03\n")
    assert [each.description for each in shots(book)] == ["CORNER"]
    assert book.unread == {"stake-out shot without an id": 1, "comment": 1}


@pytest.mark.parametrize(
    ("start", "height", "stations", "code"),
    [
        (STATION, "1.500", ["A", "A"], "turned_circle"),
        (STATION, "1.620", ["A", "SETUP"], "unrecorded_setup"),
        ("CO,TI  INPUT  ih  1.500 m\n", "1.500", ["SETUP", "SETUP~2"], "unrecorded_setup"),
    ],
)
def test_a_circle_that_is_set_in_a_comment_opens_a_set(start, height, stations, code):
    anew = f"CO,TI  Hz=0   Hz  0.0000 grd\nCO,TI  INPUT  th  2.000 m  ih  {height} m\n"
    network, (reduction,) = load(header() + start + SHOT + anew + "SS,2,,20,5,99,10:00:00,\n")
    assert [each.station for each in reduction.setups] == stations
    (last,) = reduction.setups[1].pointings
    assert (last.instrument_height, last.target_height) == (float(height), 2.0)
    assert math.isnan(reduction.setups[1].orientation)
    assert "the circle is set anew" in said(network, code)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (header(vertical="Percent") + SHOT, "line 5: “Percent” is not known for Zero VA"),
        (header(length="Chains") + SHOT, "line 2: “Chains” is not known for Dist Units[^\n]*$"),
        (STATION + SHOT, "line 1: no comment “Dist Units”"),
        (header(angles="DDDMMSS") + "SS,1,1,10,12.7000,90,10:00:00,", "line 8: “12.7000” has 60 or more minutes"),
        (header() + "SS,1,1,10,412,90,10:00:00,", "line 8: “412” is more than a full circle"),
        (JOB + "SS,1,1.500,50.000,0.0000,10", "line 11: the record is damaged or cut short"),
        (JOB + "ST,A,,B\n", "line 11: the record is damaged"),
        (JOB + "CO,TI  INPUT  ih  5.000 ft\n", "line 11: this height is not in the file's unit"),
        (JOB + "XY,1,2\n", "line 11: the record type “XY” is not known"),
        (JOB + "MP,C,,5,,,\n", "line 11: only one of east and north"),
        (JOB + SHOT.replace("SS,1", "SS,"), "line 11: the target is empty"),
        (header() + CONTROL, "2 stored points, but no angles"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(TrigpointError, match=cause):
        load(text)


@pytest.mark.parametrize(
    "text", ["id,east,north\nCO,1,2\nST,3,4\nSS,5,6", "ST,1,2,3,4,5.0,6.0,7.0", "SS,OP1,FP2,AR3", ""]
)
def test_other_files_are_not_claimed(text):
    assert not is_nikon(Source("table", text.encode()))
