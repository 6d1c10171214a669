"""What is worked out for all formats: missed set-ups, orientation, identity, levelling lines and control."""

import math
import re

import numpy as np
import pytest

from support.fieldbooks import word
from trigpoint import api
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets

PLACES = {
    "A": (1000, 1000, 100),
    "B": (1100, 1000, 101),
    "C": (1050, 1080, 99),
    "P": (1020, 950, 98),
    "Q": (1070, 960, 102),
    "R": (1130, 940, 103),
    "S": (1040, 1020, 100.4),
    "F": (1600, 1000, 110),
    "G": (1000, 1700, 90),
}
MODE = "MO,AD0,UN1,SF1.0,EC0,EO0.0,AU1"


@pytest.fixture
def run(tmp_path):
    def adjust(*texts, **settings):
        paths = [tmp_path / f"book{place}.dat" for place in range(len(texts))]
        for path, text in zip(paths, texts):
            path.write_bytes(text if isinstance(text, bytes) else "\n".join(text).encode())
        return Found(api.adjust(*paths, **settings))

    return adjust


class Found:
    def __init__(self, result):
        self.summary, self.result = result["summary"], result
        self.points = {each["id"]: [each["east"], each["north"], each["height"]] for each in result["points"]}
        self.heights = {name: place[2] for name, place in self.points.items()}

    def said(self, code):
        return " ".join(each["text"] for each in self.result["findings"] if each["code"] == code)

    def assert_true(self, names, within=0.001):
        for name in names:
            assert self.points[name] == pytest.approx(PLACES[name], abs=within), name


def lengths(indices, values):
    return "".join(word(f"{index}...6", value * 1e4, 8) for index, value in zip(indices, values))


def point(name):
    return word("110001", name, 8) + lengths((81, 82, 83), PLACES[name])


def station(name, place=None, extra=""):
    return word("110001", name, 8) + extra + lengths((84, 85, 86, 88), (*(place or PLACES[name]), 1.5))


def polar(start, end, zero=0.0, height=1.5):
    east, north, up = np.subtract(PLACES[end], PLACES[start]) + [0, 0, 1.5 - height]
    gon = 200 / math.pi
    return (
        (math.atan2(east, north) * gon - zero) % 400,
        math.atan2(math.hypot(east, north), up) * gon,
        math.hypot(east, north, up),
    )


def shot(start, end, zero=0.0, stored=None, name=None, height=1.5, extra=""):
    direction, zenith, slope = polar(start, end, zero, height)
    line = word("110002", name or end, 8) + word("21.322", direction * 1e5, 8) + word("22.322", zenith * 1e5, 8)
    line += lengths((31, 87), (slope, 1.5)) + extra
    return line + (lengths((81, 82, 83), PLACES[end] if stored is True else stored) if stored else "")


def rw5_point(kind, name, place=None):
    east, north, height = place or PLACES[name]
    return f"{kind},{'OP' if kind == 'OC' else 'PN'}{name},N {north},E {east},EL{height}"


def rw5_shot(start, end, zero=0.0, angle="AR"):
    direction, zenith, slope = polar(start, end, zero)
    return f"SS,OP{start},FP{end},{angle}{direction:.6f},ZE{zenith:.6f},SD{slope:.5f}"


def test_a_missed_set_up_on_a_stored_point_gets_its_name_and_height(run):
    later = [shot("B", each, stored=True, height=1.62) for each in "QR"]
    found = run([station("A"), *(shot("A", each, stored=True) for each in "BP"), *later])
    found.assert_true("ABPQR")
    assert "taken at B" in found.said("reading")
    assert "B (1.620 m)" in found.said("reading")


@pytest.mark.parametrize("allowance", [0.0, 0.87 / (2 * 6_371_000)], ids=["flat", "curved"])
def test_a_derived_instrument_height_is_right_with_or_without_curvature_in_the_stored_heights(run, allowance):
    def stored(name):
        east, north, height = PLACES[name]
        return east, north, height + allowance * math.dist((east, north), PLACES["B"][:2]) ** 2

    later = [shot("B", each, stored=stored(each), height=1.62) for each in "FGQ"]
    found = run([station("A"), *(shot("A", each, stored=True) for each in "BP"), *later])
    found.assert_true("ABPQFG")
    assert "B (1.620 m)" in found.said("reading")


def test_a_long_one_way_sight_without_a_crs_is_said_to_lack_the_curvature(run):
    there = [station("A"), shot("A", "B"), shot("A", "F")]
    assert "by 24.6 mm from A to F" in run(there).said("flat_earth")
    assert not run([*there, station("F"), shot("F", "A")]).said("flat_earth")
    assert not run(there, frame="plane").said("flat_earth")


def test_a_missed_set_up_elsewhere_is_named_and_stays_where_it_was(run):
    found = run(
        [
            station("A"),
            *(shot("A", each, stored=True) for each in "BP"),
            *(shot("S", each, stored=True) for each in "QR"),
        ]
    )
    found.assert_true("ABPQR")
    assert "the shots to Q, R would lie 44.7 m from their stored coordinates" in found.said("unrecorded_setup")
    assert "SETUP" in found.said("stored_ties")


@pytest.mark.parametrize(
    ("wrong", "gap"), [((1020.03, 950, 98), "30.0 mm"), ((20, 50, 98), "1345.4 m"), ((1020, 950, 98.5), "0.500 m")]
)
def test_one_shot_that_disagrees_between_sound_ones_keeps_its_raw_values(run, wrong, gap):
    found = run([station("A"), shot("A", "B", stored=True), shot("A", "P", stored=wrong), shot("A", "Q", stored=True)])
    found.assert_true("BPQ")
    assert f"P (line 3, {gap})" in found.said("stored_misfit")


def test_a_projection_scale_in_the_stored_coordinates_is_no_misfit(tmp_path):
    def scaled(name):
        return (*(1000 + 0.9996 * (np.array(PLACES[name][:2]) - 1000)), PLACES[name][2])

    (tmp_path / "a.gsi").write_text(
        "\n".join([station("A"), *(shot("A", each, stored=scaled(each)) for each in "BCPQR")])
    )
    (book,) = sources.load([tmp_path / "a.gsi"], Settings())[1]
    assert "5 of 5 stored coordinates agree" in book.summary()[1]
    assert "scale 0.9996" in book.summary()[2]


def test_station_words_on_the_shots_open_the_set_ups(run):
    def carrying(start, end):
        return shot(start, end, extra=lengths((84, 85, 86, 88), (*PLACES[start], 1.5)))

    found = run(
        [point("A"), point("B"), carrying("A", "B"), carrying("A", "P"), carrying("B", "A"), carrying("B", "Q")]
    )
    found.assert_true("PQ")
    assert set(found.points) == set("ABPQ")


@pytest.mark.parametrize("turn", ["", word("25.342", 37 * 1e5, 8)])
def test_a_free_stations_sights_come_before_its_record(run, turn):
    resection = [shot("S", each, zero=37) for each in "BC"]
    found = run(
        [
            *map(point, "ABC"),
            station("A"),
            shot("A", "B"),
            shot("A", "P"),
            *resection,
            station("S", extra=turn),
            shot("S", "Q"),
        ]
    )
    found.assert_true("PSQ")
    assert found.summary["sigma_ratio"] < 0.1


def test_stored_values_never_compete_with_measured_ties(run):
    """The station is stored 3 cm off, and the circle is 0.02 gon off."""
    found = run(
        [*map(point, "ABC"), station("S", (1040.03, 1020, 100.42)), *(shot("S", each, zero=0.02) for each in "ABCQ")]
    )
    found.assert_true("SQ")
    assert found.summary["sigma_ratio"] < 0.1
    assert not any(each["type"] == "bearing" for each in found.result["observations"])
    assert "S the furthest at 0.036 m" in found.said("stored_shift")


def test_a_hinged_set_up_keeps_its_tie_and_takes_only_its_orientation(run):
    found = run(
        [
            *map(point, "AB"),
            station("A"),
            shot("A", "B"),
            shot("A", "P"),
            station("S", (1040.03, 1020, 100.4)),
            shot("S", "P"),
            shot("S", "Q"),
        ]
    )
    found.assert_true("PSQ")
    assert "held as stored: the orientation at S." in found.said("stored_ties")


def test_a_set_up_that_only_sees_the_rest_takes_its_position_and_keeps_the_measured_direction(run):
    first = [
        MODE,
        rw5_point("SP", "A"),
        rw5_point("SP", "B"),
        rw5_point("OC", "A"),
        "BK,OPA,BPB,BS100,BC100",
        rw5_shot("A", "P"),
    ]
    back = polar("S", "B")[0]
    found = run([*first, rw5_point("OC", "S"), f"BK,OPS,BPB,BS{back + 0.05:.6f},BC{back:.6f}", rw5_shot("S", "Q")])
    found.assert_true("PSQ")


def test_a_book_in_a_local_frame_follows_the_control_table(run):
    control = ["id,east,north,height,role", *(f"{name},{','.join(map(str, PLACES[name]))},fixed" for name in "AB")]
    found = run(
        [
            station("A", (0.0, 0.0, 10.0)),
            *(shot("A", each, zero=55) for each in "BP"),
            station("S", (40.0, 7.0, 10.0)),
            shot("S", "Q"),
        ],
        control,
    )
    found.assert_true("P")
    assert {each["id"] for each in found.result["left_out"]} == {"S", "Q"}


def test_set_ups_that_each_start_from_zero_keep_their_ties(run):
    found = run(
        [
            *map(point, "AB"),
            station("A"),
            shot("A", "B"),
            shot("A", "S"),
            station("S", (0.0, 0.0, 0.0)),
            shot("S", "A", zero=80),
            shot("S", "Q", zero=80),
        ]
    )
    found.assert_true("SQ")
    assert not found.said("reused_id")


@pytest.mark.parametrize(("angle", "zero"), [("AR", 70), ("AZ", 0)])
def test_angles_and_azimuths_after_a_backsight_record(run, angle, zero):
    found = run(
        [
            MODE,
            rw5_point("SP", "A"),
            rw5_point("SP", "B"),
            "OC,OPA",
            "BK,OPA,BPB,BS,BC30",
            rw5_shot("A", "P", zero, angle),
        ]
    )
    found.assert_true("P")


@pytest.mark.parametrize("angle", ["AL300", "DR300", "DL100", "BRS0E", "AZ200"])
def test_the_other_ways_to_give_a_horizontal_angle(run, angle):
    found = run([MODE, rw5_point("OC", "A"), "BK,OPA,BPX,BS100,BC30", f"SS,OPA,FPP,{angle},ZE100,SD50"])
    assert found.points == {"A": pytest.approx([1000, 1000, 100]), "P": pytest.approx([1000, 950, 100])}
    assert "known only by their azimuth" in found.said("reading")
    assert ("counted from the backsight" in found.said("pointing")) == (angle[:2] in ("AL", "DR", "DL"))


def test_a_blunder_to_a_point_of_the_network_is_not_hidden_as_a_reused_id(run):
    found = run([*map(point, "ABC"), station("A"), shot("A", "B"), shot("A", "P"), shot("A", "Q", name="C")])
    assert "C~2" not in found.points
    assert found.summary["sigma_ratio"] > 100


def test_a_stray_reading_does_not_turn_the_circle(run):
    rounds = [shot("A", each) for each in "BPQBPQBPQ"]
    rounds[3] = shot("A", "B", zero=5)
    found = run([*map(point, "AB"), station("A"), *rounds, shot("A", "R")])
    found.assert_true("PQR")
    assert "line 7 is off by -5000.0 mgon" in found.said("pointing")


def test_what_a_record_holds_beyond_the_known_is_counted(run):
    found = run([MODE, rw5_point("OC", "A"), "BK,OPA,BPX,BS0,BC0", rw5_shot("A", "P") + ",FE1.0", "OF,HD1.25"])
    assert "1 × field FE of SS, 1 × record OF" in found.said("unread")


def test_codes_and_remarks_become_descriptions(run):
    code = word("410003", "KERB", 8) + word("42....", "TOP", 8)
    found = run([station("A"), shot("A", "B", extra=word("71....", "BOLT", 8)), code, shot("A", "P"), shot("A", "Q")])
    assert [each["description"] for each in found.result["points"]] == [None, "BOLT", "KERB TOP", "KERB TOP"]


def test_blocks_that_lost_their_line_ends(run):
    run(["".join([station("A"), shot("A", "B"), shot("A", "P")])]).assert_true("BP")


def test_a_book_in_another_code_page(run):
    book = "\n".join([MODE, rw5_point("OC", "A"), "BK,OPA,BPX,BS0,BC0", rw5_shot("A", "P") + ",--столб"]).encode(
        "cp1251"
    )
    assert run(book, encoding="cp1251").result["points"][1]["description"] == "столб"
    assert "--encoding" in run(book).said("reading")
    with pytest.raises(TrigpointError, match="encoding klingon is not known"):
        run(book, encoding="klingon")


def test_a_book_of_coordinates_is_the_control_of_another_and_conflicts_are_told(run):
    found = run(
        [station("A"), shot("A", "B", zero=9), shot("A", "P", zero=9)],
        [MODE, rw5_point("SP", "A"), rw5_point("SP", "B")],
    )
    found.assert_true("P")
    table = ["id,east,north,height,role", "A,1000,1000,100,fixed", "B,1100,1000,101,fixed"]
    found = run(
        [MODE, rw5_point("SP", "B", (1100, 1000.2, 101)), "OC,OPA", "BK,OPA,BPB,BS,BC100", rw5_shot("A", "P")], table
    )
    found.assert_true("BP")
    assert "B differs by 0.200 m from the table of points" in found.said("keyed_in_again")


def test_ids_that_padding_cannot_tell_apart_are_refused(run):
    with pytest.raises(TrigpointError, match="01 / 1"):
        run([station("1", PLACES["A"]), shot("A", "P")], ["id,east,north", "1,0,0", "01,5,5"])


def test_a_file_given_twice_is_refused(tmp_path):
    (tmp_path / "a.gsi").write_text("\n".join([station("A"), shot("A", "P")]))
    with pytest.raises(TrigpointError, match="given twice"):
        api.adjust(tmp_path / "a.gsi", tmp_path / "a.gsi")


def staff(index, name, reading):
    return word("110001", name, 8) + word("32...8", 30e5, 8) + word(f"{index}.08", reading * 1e5, 8)


def level_line(start, *stops, order="BF"):
    """`stops` are ids with their true heights. The instrument stands 1.4 m above each set-up's lower point."""
    lines = ["410001+?......1 ", word("110001", stops[0][0], 8) + word("83..18", start * 1e5, 8)]
    for number, (back, fore) in enumerate(zip(stops, stops[1:])):
        axis = min(back[1], fore[1]) + 1.4 + 0.03 * number
        readings = {"B": (331, back), "F": (332, fore), "b": (335, back), "f": (336, fore)}
        letters = order.split()[number % len(order.split())]
        lines += [staff(readings[each][0], readings[each][1][0], axis - readings[each][1][1]) for each in letters]
    return lines


@pytest.mark.parametrize("order", ["BF", "BFfb", "BFbf", "BbFf", "BF FB", "BFfb FBbf", "BBF", "BFF BF", "BFB", "BFBF"])
@pytest.mark.parametrize("names", [("1", "2"), ("TP", "TP")])
def test_a_line_stays_in_step_in_any_order_of_readings(run, order, names):
    if names[0] == names[1] and order in ("BF FB", "BFfb FBbf", "BFB", "BFBF"):
        names = ("TP1", "TP2")  # these orders cannot be followed without ids that change
    found = run(level_line(100, ("BM1", 100), (names[0], 100.5), (names[1], 101.1), ("BM2", 100.3), order=order))
    assert sorted(found.heights.values()) == pytest.approx([100, 100.3, 100.5, 101.1], abs=1e-6)


def test_a_misreading_gives_way_to_its_repetition(run):
    lines = level_line(100, ("BM1", 100), ("BM2", 100.5))
    found = run([*lines[:3], staff(332, "BM2", 1.9), lines[3]])
    assert found.heights["BM2"] == pytest.approx(100.5)
    assert "repeated in line 5" in found.said("pointing")


def test_turning_points_of_two_books_stay_apart_even_at_almost_one_height(run):
    first = level_line(100, ("BM1", 100), ("1", 100.5), ("2", 100.8), ("BM2", 101))
    second = level_line(0, ("BM2", 101), ("1", 100.502), ("2", 100.801), ("BM3", 102))
    for books in ((first, second), (second, first)):
        assert sorted(run(*books).heights.values()) == pytest.approx(
            [100, 100.5, 100.502, 100.8, 100.801, 101, 102], abs=1e-6
        )


def test_pegs_levelled_there_and_back_and_named_junctions_are_shared(run):
    stops = [("BM1", 100), ("1", 100.5), ("2", 100.8), ("J", 100.9), ("BM2", 101)]
    found = run(
        [
            *level_line(100, *stops),
            *level_line(0, *stops[::-1]),
            *level_line(0, ("X", 99.8), ("J", 100.9), ("Y", 101.7)),
        ]
    )
    assert found.heights == pytest.approx({**dict(stops), "X": 99.8, "Y": 101.7}, abs=1e-6)
    assert found.summary["dof"] == 4


def test_a_spur_starts_on_the_last_turning_point_of_its_number(run):
    first = level_line(100, ("BM1", 100), ("1", 100.5), ("2", 100.8), ("BM2", 101))
    second = level_line(0, ("BM2", 101), ("1", 101.4), ("2", 101.9), ("BM3", 102))
    assert run([*first, *second, *level_line(0, ("2", 101.9), ("Z", 102.5))]).heights["Z"] == pytest.approx(102.5)


def test_one_start_height_for_all_lines_is_no_control(run):
    found = run([*level_line(100, ("BM1", 100), ("BM2", 100.5)), *level_line(100, ("BM3", 101.2), ("BM2", 100.5))])
    assert found.heights == pytest.approx({"BM1": 100, "BM2": 100.5, "BM3": 101.2})


def test_a_loop_that_does_not_close_is_named(run):
    there, back = (
        level_line(100, ("BM1", 100), ("1", 100.5), ("BM2", 101)),
        level_line(0, ("BM2", 101), ("7", 100.3), ("BM1", 100.04)),
    )
    assert "misses by 40.0 mm" in run([*there, *back]).said("misclosure")


def control(names, role=",fixed", shift=(0, 0, 0)):
    rows = [f"{name},{','.join(map(str, np.add(PLACES[name], shift)))}{role}" for name in names]
    return ["id,east,north,height" + ",role" * bool(role), *rows]


def code_block(name, height=1.5):
    return word("410001", "2", 8) + word("42....", name, 8) + lengths((43,), (height,))


@pytest.mark.parametrize("backsight", ["occupied later", "keyed in", "in a table"])
def test_a_circle_that_was_zeroed_on_a_known_backsight_is_not_taken_as_oriented(run, backsight):
    book = [station("A"), *(shot("A", each, zero=100) for each in "BP")]
    others = {
        "occupied later": [[*book, station("B"), *(shot("B", each, zero=300) for each in "AQ")]],
        "keyed in": [[point("B"), *book]],
        "in a table": [book, control("B")],
    }
    found = run(*others[backsight])
    found.assert_true("ABP")
    assert "the circle was not oriented at A" in found.said("reading")


def test_in_such_a_book_a_circle_without_a_backsight_places_nothing(run):
    found = run([station("A"), *(shot("A", each, zero=100) for each in "BP"), station("B"), shot("B", "Q", zero=17)])
    found.assert_true("BP")
    assert [each["id"] for each in found.result["left_out"]] == ["Q"]


def test_a_sight_to_the_station_itself_shows_where_the_instrument_went(run):
    moved = [shot("C", each, zero=31, height=1.62) for each in "AQ"]
    found = run([code_block("A"), *(shot("A", each) for each in "BPC"), *moved], control("AB"))
    found.assert_true("PCQ", within=0.002)  # the book is simulated on a flat earth
    assert "moved to C" in found.said("unrecorded_setup")


@pytest.mark.parametrize("name", "AB")
def test_a_shot_that_cannot_be_to_the_point_of_its_id_is_kept_apart_and_named(run, name):
    found = run([code_block("A"), shot("A", "B"), shot("A", "Q", name=name), shot("A", "P")], control("AB"))
    found.assert_true("P")
    assert found.points[f"{name}~2"] == pytest.approx(PLACES["Q"], abs=0.001)
    assert f"line 3: this shot from A cannot be to {name}" in found.said("unrecorded_setup")


def test_a_station_without_a_record_takes_the_id_under_which_it_was_shot(run):
    def carrying(start, end):
        return shot(start, end, extra=lengths((84, 85, 86, 88), (*PLACES[start], 1.5)))

    found = run([carrying("A", "B"), carrying("A", "P"), carrying("B", "A"), carrying("B", "Q")])
    found.assert_true("ABPQ")
    assert set(found.points) == set("ABPQ")


def test_a_free_station_a_hand_away_from_the_last_is_a_point_of_its_own(run, monkeypatch):
    monkeypatch.setitem(PLACES, "T", (1040.01, 1020.01, 100.6))
    book = [
        code_block("S"),
        *(shot("S", each) for each in "ABP"),
        code_block("S"),
        *(shot("T", each, 9) for each in "ABQ"),
    ]
    run(book, control("AB")).assert_true("SPQ")


def test_a_side_shot_under_an_old_id_at_the_old_distance_does_not_turn_the_circle(run, monkeypatch):
    monkeypatch.setitem(PLACES, "T", (950, 980, 98.5))
    found = run(
        [code_block("A"), shot("A", "B"), shot("A", "P"), shot("A", "T", name="P"), shot("A", "Q")], control("AB")
    )
    found.assert_true("Q")
    assert "A → P" in found.said("pointing")


def test_a_list_without_roles_gives_the_frame_and_is_said_not_to_be_held(run):
    shift = (0.1, 0.2, 0.3)
    found = run([station("A"), *(shot("A", each, stored=True) for each in "BCP")], control("BC", "", shift))
    for name in "ABCP":
        assert found.points[name] == pytest.approx(np.add(PLACES[name], shift), abs=0.001)
    assert "without holding them: B, C" in found.said("no_roles")


def test_an_assumed_station_gives_way_to_control_on_its_targets(run):
    start = [MODE, rw5_point("SP", "A", (5000, 5000, 10)), "OC,OPA", "LS,HI1.5,HR1.5"]
    found = run([*start, *(rw5_shot("A", each, 100) for each in "BCP")], control("BC"))
    found.assert_true("AP")
    assert "own positions lie" in found.said("other_frame")


def test_books_that_store_other_coordinates_for_one_point_are_named(run):
    second = [station("B", (1100.4, 1000, 101)), shot("B", "Q")]
    found = run([station("A"), shot("A", "B", stored=True)], second)
    assert "of B lie up to 0.400 m from those in book0.dat" in found.said("other_frame")


@pytest.mark.parametrize("placeholder", [0, -99999])
def test_a_height_that_was_never_entered_is_no_control(run, placeholder):
    start = [MODE, rw5_point("SP", "A"), rw5_point("SP", "B", (1100, 1000, placeholder)), "OC,OPA", "LS,HI1.5,HR1.5"]
    run([*start, rw5_shot("A", "B"), rw5_shot("A", "P")]).assert_true("BP")


def test_a_target_height_that_is_never_recorded_is_warned_of(run):
    start, shots = [MODE, rw5_point("OC", "A"), "BK,OPA,BPX,BS0,BC0"], [rw5_shot("A", each) for each in "PQ"]
    assert "recorded for P, so" in run([*start, "LS,HI1.5", shots[0], "LS,HR1.5", shots[1]]).said("target_height")
    assert not run([*start, "LS,HI1.5,HR0", *shots]).said("target_height")


def test_one_name_for_every_azimuth_backsight_is_no_point(run):
    first = [MODE, rw5_point("SP", "A"), "OC,OPA", "LS,HI1.5,HR1.5", "BK,OPA,BP0,BS40,BC0", rw5_shot("A", "B", 40)]
    found = run([*first, "OC,OPB", "BK,OPB,BP0,BS300,BC0", rw5_shot("B", "Q", 300)])
    found.assert_true("BQ")
    assert set(found.points) == set("ABQ")


def test_a_book_keeps_its_first_unit(run):
    in_feet = [MODE.replace("UN1", "UN0"), "SS,OPA,FPP,AR0,ZE100,SD100"]
    found = run([MODE, rw5_point("OC", "A"), "BK,OPA,BPX,BS0,BC0", *in_feet])
    assert found.points["P"] == pytest.approx([1000, 1030.48, 100])


@pytest.mark.parametrize("lost", range(2, 10))
@pytest.mark.parametrize("order", ["BF", "BF FB"])
def test_a_lost_staff_reading_breaks_the_line_and_gives_no_wrong_height(run, order, lost):
    stops = [("BM1", 100), ("1", 100.5), ("2", 101.1), ("3", 100.7), ("BM2", 100.3)]
    lines = level_line(0, *stops, order=order)
    del lines[lost]
    found = run(lines, ["id,height,role", "BM1,100,fixed", "BM2,100.3,fixed"])
    assert found.heights == pytest.approx(dict(stops), abs=1e-6)
    assert "has no counterpart" in found.said("pointing")


def test_a_turning_point_is_not_the_shot_of_its_number(run):
    book = [code_block("A"), shot("A", "B"), shot("A", "P", name="1")]
    found = run(book, control("AB"), level_line(0, ("A", 100), ("1", 100.5), ("X", 101)))
    assert [found.heights[name] for name in ("1", "1~2", "X")] == pytest.approx([98, 100.5, 101], abs=0.001)
    assert "1~2" in found.said("reused_id")


@pytest.mark.parametrize("with_zeniths", [True, False])
def test_numbered_stations_that_are_levelled_over_stay_one_point(run, with_zeniths):
    names = {"P": "1", "Q": "2"}
    shots = [rw5_shot("A", each).replace(f"FP{each}", f"FP{names.get(each, each)}") for each in "BPQ"]
    if not with_zeniths:
        shots = [re.sub(r",ZE[^,]*,SD", ",HD", each) for each in shots]
    line = level_line(0, ("A", 100), ("1", 98), ("2", 102), ("X", 101))
    found = run([MODE, "OC,OPA", "LS,HI1.5,HR1.5", *shots], control("AB"), line)
    assert found.heights == pytest.approx({"A": 100, "B": 101, "1": 98, "2": 102, "X": 101}, abs=0.001)
    assert bool(found.said("shared_id")) != with_zeniths


def test_the_warnings_of_an_import_stay_with_its_layers_until_they_are_emptied(tmp_path):
    turned = [shot("A", "B"), shot("A", "P"), shot("A", "B", zero=30), shot("A", "Q", zero=30)]
    (tmp_path / "a.gsi").write_text("\n".join([*map(point, "AB"), station("A"), *turned]))
    network, books = sources.load([tmp_path / "a.gsi"], Settings())
    points, observations = map(as_table, network_sheets(network, Settings(), books).values())

    def warnings(notes):
        return [each.text for each in notes if each.is_warning]

    assert len(warnings(network.notes)) == 1
    assert warnings(read_network(points, [observations], Settings()).notes) == warnings(network.notes)
    observations.columns["import_warning"] = [None] * len(observations)
    assert warnings(read_network(points, [observations], Settings()).notes) == []


TRAVERSE_START = [
    MODE,
    rw5_point("SP", "A"),
    rw5_point("SP", "B"),
    rw5_point("OC", "A"),
    "LS,HI1.5,HR1.5",
    "BK,OPA,BPB,BS100,BC0",
]


def test_a_closing_check_that_misses_leaves_the_shots_before_it_on_the_backsight_record(run):
    found = run([*TRAVERSE_START, rw5_shot("A", "P", 100), rw5_shot("A", "B", 100.5), rw5_shot("A", "Q", 100.5)])
    found.assert_true("PQ")
    assert "line 8: the sight from A to B reads -0.5000 gon" in found.said("turned_circle")


@pytest.mark.parametrize(("miss", "is_named"), [(0.07, True), (0.005, False)])
def test_a_closing_check_that_misses_a_little(run, miss, is_named):
    found = run([*TRAVERSE_START, rw5_shot("A", "P", 100), rw5_shot("A", "B", 100 + miss)])
    assert ("misses the backsight record by -0.0700 gon" in found.said("pointing")) == is_named


def test_the_backsights_id_left_on_another_shot_does_not_turn_the_circle(run):
    stray = rw5_shot("A", "R", 100).replace("FPR", "FPB")
    found = run([*TRAVERSE_START, rw5_shot("A", "P", 100), stray, rw5_shot("A", "Q", 100)])
    found.assert_true("PQ")
    assert found.points["B~2"] == pytest.approx(PLACES["R"], abs=0.001)


def test_a_near_point_shot_twice_does_not_turn_the_circle(run, monkeypatch):
    monkeypatch.setitem(PLACES, "N", (1000.005, 1005, 100))
    monkeypatch.setitem(PLACES, "M", (999.995, 1005, 100))
    twice = [rw5_shot("A", "N", 100), rw5_shot("A", "M", 100).replace("FPM", "FPN")]
    found = run([*TRAVERSE_START, *twice, rw5_shot("A", "Q", 100)])
    found.assert_true("Q")
    assert found.points["N"] == pytest.approx([1000, 1005, 100], abs=0.001)


def test_neither_a_misclosure_on_control_nor_the_jobs_scale_is_a_fault_of_the_book(run):
    start = [each.replace("SF1.0", "SF0.9996") for each in TRAVERSE_START]
    computed = rw5_point("OC", "P", (1000 + 20 * 0.9996, 1000 - 50 * 0.9996, 98))
    second = [computed, f"BK,OPP,BPA,BS{polar('P', 'A')[0]:.6f},BC{polar('P', 'A')[0]:.6f}", rw5_shot("P", "Q")]
    closing = [rw5_point("OC", "Q"), "BK,OPQ,BPP,BS,BC0", rw5_shot("Q", "R", polar("Q", "P")[0])]
    found = run([start[0], rw5_point("SP", "Q"), *start[1:], rw5_shot("A", "P", 100), *second, *closing])
    found.assert_true("PR")
    assert not found.said("stored_misfit")


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (2, 1, 0)])
def test_a_height_carried_on_from_another_days_book_is_no_control(run, order):
    days = [
        level_line(100, ("BM1", 100), ("BM2", 100.5004)),
        level_line(100.5, ("BM2", 100.5), ("BM3", 101.2)),
        level_line(101.2, ("BM3", 101.2), ("BM1", 100.0026)),
    ]
    found = run(*(days[each] for each in order))
    assert found.summary["dof"] == 1
    assert found.heights == pytest.approx({"BM1": 100, "BM2": 100.4994, "BM3": 101.1984}, abs=1e-6)


def test_a_bench_mark_within_a_line_stays_itself(run):
    line = level_line(100, ("BM1", 100), ("BM2", 101.2), ("BM3", 100.5))
    assumed = run(line, ["id,height,role", "BM2,251.2,fixed"])
    assert assumed.heights == pytest.approx({"BM1": 250, "BM2": 251.2, "BM3": 250.5})
    assert "own heights lie 150.0 m" in assumed.said("other_frame")
    assert "misses by 30.0 mm" in run(line, ["id,height,role", "BM2,101.23,fixed"]).said("misclosure")


def test_one_turning_point_of_a_run_that_fits_a_shot_by_chance_is_kept_apart_too(run):
    shots = [shot("A", each, name=str(number)) for number, each in enumerate("PQR", 1)]
    line = level_line(0, ("A", 100), ("1", 100.9), ("2", 101.98), ("3", 101.5), ("X", 101))
    found = run([code_block("A"), shot("A", "B"), *shots], control("AB"), line)
    assert [found.heights[name] for name in ("2", "2~2")] == pytest.approx([102, 101.98], abs=0.001)


def test_bench_marks_in_a_row_are_no_turning_points(run):
    there = [("BM1", 100), ("BM2", 101.2), ("BM3", 100.5)]
    back = [("BM3", 100.5), ("BM2", 101.206), ("BM1", 100)]
    assert run([*level_line(100, *there), *level_line(0, *back)]).summary["dof"] == 2
    found = run(level_line(0, ("A", 99), *there, ("B", 100)), ["id,height,role", "BM2,101.2,fixed"])
    assert (found.heights["B"], bool(found.said("shared_id"))) == (pytest.approx(100), True)
