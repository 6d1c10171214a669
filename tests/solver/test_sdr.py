import math

import pytest

from support import surveys
from support.books import adjusted, as_layers, assert_facts, decoded, real_book, reduced, told
from support.networks import needs_shared
from support.sdr import SAMPLES, WRITERS, header, instrument, record
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.units import DEGREE
from trigpoint.solver.reading.fieldbooks.records import Coordinates, Shot
from trigpoint.solver.reading.fieldbooks.sdr import is_sdr
from trigpoint.solver.reading.files import Source

STATION = record("02TP", ["A"], (1000, 2000, 10, 1.5))
TARGET = record("03NM", (), [1.3])
TO_EAST = record("09F1", ["A", "P"], (50, 90, 90))
EAST = [2050, 1000, 10.2]


def sdr(*lines, **options):
    return "\n".join([header(**options), *lines, ""])


def point(content, name="P"):
    return adjusted(reduced(content)[0])[name]


def shots(content):
    return [each for each in decoded(content).records if isinstance(each, Shot)]


@needs_shared
@pytest.mark.parametrize("name", ["focus6_resection", "set1030_20151130", "set630rk_polar"])
def test_real_files_give_their_counts_and_values(name):
    content, facts = real_book(f"sdr/{name}.sdr")
    assert_facts(decoded(content), facts)
    assert "exchanged" not in told(reduced(content)[0])


@needs_shared
def test_real_files_meet_their_stored_coordinates():
    _, polar = reduced(real_book("sdr/set630rk_polar.sdr")[0])
    assert polar.checks == ["33 of 33 stored coordinates agree with the raw values, within 0.62 mm."]
    network, _ = reduced(real_book("sdr/focus6_resection.sdr")[0])
    found = adjusted(network)
    assert math.dist(found["1011"], (-6.794, -4.347, 0.432)) < 0.0026
    assert math.dist(found["1012"], (-6.773, -0.172, 0.603)) < 0.0026
    assert "resected 202" in told(network)
    assert adjusted(reduced(real_book("sdr/set1030_20151130.sdr")[0])[0])["STLEV"] == [6594.363, 15102.106, 163.403]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("options", [{"faces": 2, "turned": True}, {"unit": "us-ft", "angles": "dms"}])
def test_a_simulated_survey_comes_back_also_as_layers(writer, options):
    survey = surveys.simulate(1, **options)
    network, reduction = reduced(WRITERS[writer](survey)[0])
    for found in (adjusted(network), adjusted(as_layers(network, reduction))):
        assert all(math.dist(found[mark.name], mark.place) < 0.0005 for mark in survey.marks)


@pytest.mark.parametrize(
    ("options", "angle"), [("113111", 90), ("213111", 100), ("313111", 1600), ("413111", 1600), ("313111", 90)]
)
def test_every_angle_unit(options, angle):
    content = sdr(STATION, TARGET, record("09F1", ["A", "P"], (50, angle, angle)), options=options)
    assert point(content) == pytest.approx(EAST)


@pytest.mark.parametrize(
    ("options", "notes", "chosen", "foot"),
    [
        ("123111", [], "", 0.3048),
        ("123111", ["13DU3:US Feet:"], "", 1200 / 3937),
        ("133111", [], "", 1200 / 3937),
        ("123111", [], "us-ft", 1200 / 3937),
        ("123111", ["13DU2:Feet:"], "us-ft", 0.3048),
    ],
)
def test_which_foot(options, notes, chosen, foot):
    book = decoded(sdr(*notes, STATION, TO_EAST, options=options), length_unit=chosen)
    assert book.records[0].place.east == pytest.approx(2000 * foot, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "notes", "is_told"),
    [("123111", [], True), ("133111", [], False), ("123111", ["13DU3:US Feet:"], False)],
)
def test_us_feet_that_the_file_does_not_state_are_told(options, notes, is_told):
    network, _ = reduced(sdr(*notes, STATION, TARGET, TO_EAST, options=options), length_unit="us-ft")
    assert ("taken as US survey feet" in told(network)) == is_told


def test_the_header_orders_the_axes_also_without_its_serial_number():
    assert point(sdr(STATION, TARGET, TO_EAST, options="113121")) == pytest.approx([1050, 2000, 10.2])
    short = "00NMSDR33 V04-04.02 01-Jan-20 08:00 113121"
    assert point("\n".join([short, STATION, TARGET, TO_EAST, ""])) == pytest.approx([1050, 2000, 10.2])


def test_stored_coordinates_overrule_a_header_that_has_the_axes_wrong():
    network, reduction = reduced(sdr(STATION, TARGET, TO_EAST, record("08TP", ["P"], (1050, 2000, 10.2))))
    assert adjusted(network)["P"] == pytest.approx([1050, 2000, 10.2])
    assert "exchanged" in told(network)
    assert reduction.checks[0].startswith("1 of 1 ")


def test_sdr2x_has_numbers_that_touch_and_ids_with_zeros():
    lines = ["02TP00011000.000002000.0000010.00000001.50000000", "03NM1.30000000"]
    content = sdr(*lines, "09F10001002050.000000090.000000090.0000000PEG", version="SDR20     V03-05")
    network, reduction = reduced(content)
    assert adjusted(network)["20"] == pytest.approx(EAST)
    assert (reduction.book.format, network.points.description[1]) == ("SDR2x", "PEG")


def test_elevation_angles_in_both_faces():
    sights = [record("09F1", ["A", "P"], (50, 10, 90)), record("09F2", ["A", "P"], (50, 170, 270))]
    assert [each.zenith / DEGREE for each in shots(sdr(instrument("2"), STATION, *sights))] == pytest.approx([80, 280])


def test_nikon_writes_plain_readings_as_mc_and_may_shift_its_instrument_record():
    shifted = f"01KI1{'A NAME OF 17 SIGNS':23}{'A NAME OF 17 SIGNS':23}12     0.000     0.000     0.000"
    content = sdr(shifted, STATION, TARGET, record("09MC", ["A", "P"], (50, 0, 90)), version="SDR33V04-01")
    assert point(content) == pytest.approx(EAST)


def test_collimation_is_applied_by_face_and_ends_with_the_job():
    second = record("09F2", ["A", "P"], (50, 270, 270))
    content = sdr(record("04CL", (), (0.01, 0.02)), STATION, TO_EAST, second, "10NMNEXT", TO_EAST)
    angles = [angle / DEGREE for each in shots(content) for angle in (each.zenith, each.direction)]
    assert angles == pytest.approx([90.01, 90.02, 269.99, 269.98, 90, 90])


def test_prism_constant_weather_and_scale_are_named_and_not_applied():
    settings = [instrument(prism=-30), record("05NM", (), (900, 35)), record("06NM", (), [0.9996])]
    network, reduction = reduced(sdr(*settings, "13PCP.C. mm Applied:-17.500", STATION, TARGET, TO_EAST))
    assert adjusted(network)["P"] == pytest.approx(EAST)
    summary = " ".join(reduction.summary())
    assert all(each in summary for each in ("(-30 mm, -17.5 mm) is not added", "has the weather", "0.99960000 is not"))


@pytest.mark.parametrize(
    "lines",
    [
        [STATION, record("07TP", ["A", "B"], (30, 10)), "to B", "to P"],
        [STATION, record("11KI", ["A", "B"], [30]), "to B", "to P"],
        [record("11KI", ["A", "B"], [30]), STATION, "to B", "to P"],
        [STATION, "to B", "to P", record("07SC", ["A", "B"], (30, 10))],
    ],
)
def test_a_backsight_or_a_keyed_azimuth_orients_its_set(lines):
    sights = {"to B": record("09F1", ["A", "B"], (None, 90, 10)), "to P": record("09F1", ["A", "P"], (50, 90, 70))}
    assert point(sdr(TARGET, *(sights.get(each, each) for each in lines))) == pytest.approx(EAST)


def test_a_bad_set_copies_and_deleted_records_are_counted_and_not_used():
    network, reduction = reduced(SAMPLES["sdr"][0] + "DD" + record("09F1", ["A", "C"], (51, 90, 110)) + "\n")
    assert reduction.pointings == 5
    assert adjusted(network)["C"] == pytest.approx([50, 0, 10], abs=0.002)
    assert dict(reduction.book.unread) == {
        "observation of a bad set": 1,
        "corrected or reduced copy of an observation": 1,
        "deleted record": 1,
    }


@pytest.mark.parametrize(
    "sight", [record("09MC", ["A", "P"], (50, 90, 90)), record("11TP", ["A", "P"], (90, 50 * 0.9996, 0))]
)
def test_a_reduced_sight_alone_is_an_azimuth_from_mark_to_mark(sight):
    backsight = record("07TP", ["A", "B"], (30, 10))
    network, _ = reduced(sdr(record("06NM", (), [0.9996]), STATION, backsight, TARGET, sight))
    assert adjusted(network)["P"] == pytest.approx([2050, 1000, 10])
    assert "sights to P are only there as the collector reduced them" in told(network)


def test_only_given_coordinates_are_control():
    codes = ("08KI", "08CO", "08TP", "08AJ", "08RS")
    resection = [record("13F1", ["0", "08KI"], (50, 90, 0)), record("08KI", ["FREE"], (5, 5, 5))]
    book = decoded(sdr(*(record(code, [code], (1, 2, 3)) for code in codes), *resection))
    assert [each.name for each in book.records if isinstance(each, Coordinates) and not each.computed] == list(
        codes[:2]
    )


def test_a_station_without_its_record_does_not_inherit_the_instrument_height():
    network, _ = reduced(sdr(STATION, TARGET, TO_EAST, record("09F1", ["P", "Q"], (20, 90, 0))))
    assert "instrument height is not recorded, and is taken as 0 at P" in told(network)


@pytest.mark.parametrize("opening", [[], [record("02RS", ["F"], (None, None, None, 1.5))]])
def test_a_free_station_keeps_the_sights_before_its_coordinates(opening):
    known = [record("08KI", ["K1"], (1040, 2000, 10.2)), record("08KI", ["K2"], (1000, 1970, 10.2))]
    sights = [record("09F1", ["F", "K1"], (40, 90, 25)), record("09F1", ["F", "K2"], (30, 90, 295))]
    result = [record("02RS", ["F"], (1000.004, 2000, 10, 1.5)), record("07RS", ["F", "K1"], (0, 0))]
    content = sdr(*known, *opening, TARGET, *sights, *result, record("09F1", ["F", "P"], (50, 90, 90)))
    found = adjusted(reduced(content)[0])
    assert sorted(found) == ["F", "K1", "K2", "P"]
    assert found["P"] == pytest.approx(EAST, abs=1e-5)


def test_a_traverse_whose_stations_were_all_left_at_zero():
    def occupied(name, backsight):
        station = record("02TP", [name], (0, 0, None, 1.3))
        return station, record("07TP", [name, backsight], (0, 0)), record("09F1", [name, backsight], (None, 90, 0))

    content = sdr(TARGET, *occupied("A", "B"), TO_EAST, *occupied("P", "A"), record("09F1", ["P", "Q"], (20, 90, 90)))
    network, _ = reduced(content)
    assert adjusted(network)["Q"][:2] == pytest.approx([50, 20])
    assert "0, 0 of P are taken as not entered" in told(network)


def test_a_file_that_ends_within_a_number_is_warned_of():
    assert "line 4: the file ends within" in told(reduced(sdr(STATION, TARGET, TO_EAST).rstrip()[:-10])[0])
    assert "ends within" not in told(reduced(sdr(STATION, TARGET, TO_EAST)[:-1])[0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (sdr(STATION, TO_EAST, options="913111"), "line 1: the header"),
        (sdr(STATION, TO_EAST, options="113131"), "line 1: the header"),
        (sdr(STATION, TO_EAST, options="113112"), "line 1: the header"),
        (sdr(instrument(mounting="1", offset=0.1), STATION, TO_EAST), "line 2: the distance meter"),
        (sdr(STATION, TO_EAST.replace("50.0", "5x.0")), "line 3: “5x.00000000” is not a usable number"),
        (sdr(STATION, TO_EAST[:4] + TO_EAST[7:]), "line 3: .* the columns are shifted"),
        (sdr(STATION, TARGET[1:], TO_EAST), "line 3: this is no SDR record"),
        (sdr(f"10NM{'JOB':16}121112", STATION, record("11TP", ["A", "P"], (9, 50, 0))), "line 4: .* sea level"),
        (sdr(STATION, record("09MC", ["A", "P"], (50, None, 0))), "line 3: .* no zenith angle"),
        (sdr(STATION, record("08TP", ["P"], (1, 2, 3))), "no angles, distances or staff readings"),
    ],
)
def test_refusals_name_their_line(content, message):
    with pytest.raises(TrigpointError, match=message):
        reduced(content)


@pytest.mark.parametrize("content", [b"", b"08KI 1 2 3\n09F1 4 5 6", b"CO,Nikon RAW data format", b"00NMSC V10-70"])
def test_other_files_are_not_claimed(content):
    assert not is_sdr(Source("other", content))
