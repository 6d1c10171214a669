import pytest

from support.books import adjusted, as_layers, reduced, told
from support.m5 import SAMPLES, level_line, m5, remark, staff
from trigpoint.solver.errors import TrigpointError

STOPS = [("BM1", 0), ("1", 0.5), ("2", 0.2), ("3", 0.7), ("BM2", 0.3)]
TRUTH = {name: 100 + height for name, height in STOPS}


def heights(network):
    return {name: place[2] for name, place in adjusted(network).items()}


def levelled(*records):
    return heights(reduced(m5(*records))[0])


@pytest.mark.parametrize("method", ["BF", "aBF", "BFFB", "aBFFB", "BFBF", "aBFBF", "BBFF", "aBBFF", "FBBF", "aFBBF"])
@pytest.mark.parametrize("with_heights", [True, False])
@pytest.mark.parametrize("names", [("1", "2", "3"), ("TP", "TP", "TP"), ("", "", "")])
def test_every_method_whatever_the_turning_points_are_called(method, with_heights, names):
    stops = [(name, height) for name, (_, height) in zip(("BM1", *names, "BM2"), STOPS)]
    network, reduction = reduced(m5(*level_line(stops, method, with_heights=with_heights)))
    assert list(heights(network).values()) == pytest.approx(list(TRUTH.values()))
    assert reduction.observations.columns["pointings"] == [len(method.lstrip("a")) // 2] * 4
    assert network.observations.line_length.tolist() == [40] * 4
    assert bool(reduction.checks) == with_heights


def test_a_line_is_continued_after_another_also_as_layers():
    network, reduction = reduced(SAMPLES["dini"][0])
    assert [[stop.name for stop in line.route] for line in reduction.lines] == [["BM1", "1", "2", "BM2"], ["2", "BM2"]]
    truth = {"BM1": 100, "1": 100.5, "2": 100.2, "BM2": 100.0995, "S1": 100.8}
    assert heights(network) == pytest.approx(truth)
    assert heights(as_layers(network, reduction)) == pytest.approx(truth)


def test_lines_that_pause_on_one_number_do_not_meet_there():
    def resumed(number, end):
        return remark("Cont-Line", number), staff("2", number, Rb=1.5, HD=20), staff(end, number, Rf=1.4, HD=20)

    other = level_line([("BM1", 0), ("1", -0.4), ("2", -0.9)], number=2)
    found = levelled(*level_line(STOPS[:3]), *other, *resumed(1, "BM2"), *resumed(2, "BM3"))
    assert (found["BM2"], found["BM3"]) == pytest.approx((100.3, 99.2))


def test_a_cancelled_station_takes_its_intermediate_sights_with_it():
    line = level_line(STOPS)
    cancelled = [
        staff("1", code="#####", Rb=1.9, HD=20),
        staff("S1", Rz=1.0, HD=5, Z=101.4),
        staff("2", code="#####", Rf=1.1, HD=20),
        staff("2", code="#####", Z=101.3),
        remark("Station repeated"),
    ]
    network, reduction = reduced(m5(*line[:5], *cancelled, *line[5:]))
    assert heights(network) == pytest.approx(TRUTH)
    assert reduction.book.unread["cancelled record"] == 3
    assert "line 7: the staff reading to S1 follows a cancelled backsight" in told(network)


def test_intermediate_sights_before_and_after_the_foresight_and_on_an_inverted_staff():
    line = level_line(STOPS)
    overhead = [remark("Inverted rod"), staff("S2", Rz=-1.2, HD=5, Z=102.7), remark("Normal rod")]
    network, reduction = reduced(m5(*line[:3], staff("S1", Rz=0.9, HD=5, Z=100.6), *line[3:5], *overhead, *line[5:]))
    assert heights(network) == pytest.approx({**TRUTH, "S1": 100.6, "S2": 102.7})
    assert reduction.checks[0].startswith("6 of 6 ")


def test_sights_from_a_reference_height_outside_a_line():
    first = [staff("BM", "", Z=50), staff("BM", "", R=1.5, HD=9), staff("S1", "", Rz=1.0, HD=5, Z=50.5)]
    second = [staff("BM", "", R=1.2, HD=9), staff("S2", "", Rz=1.0, HD=5, Z=50.2), staff("X", "", R=1.0, HD=5)]
    assert levelled(*first, *second) == pytest.approx({"BM": 50, "S1": 50.5, "S2": 50.2})


def test_german_labels_need_no_known_text():
    content = m5(*level_line(STOPS, "BFFB"))
    for english, german in {
        "|Rb": "|Lr",
        "|Rf": "|Lv",
        "|HD": "|E ",
        "Start-Line": "Zugbeginn ",
        "BFFB": "RVVR",
    }.items():
        content = content.replace(english, german)
    assert heights(reduced(content)[0]) == pytest.approx(TRUTH)


@pytest.mark.parametrize(
    ("unit", "chosen", "size"), [("ft", "", 1200 / 3937), ("ft", "ft", 0.3048), ("in", "ft", 0.0254)]
)
def test_feet_and_inches(unit, chosen, size):
    network, _ = reduced(m5(*level_line(STOPS)).replace(" m   ", f" {unit}  "), length_unit=chosen)
    assert heights(network)["BM2"] == pytest.approx(100.3 * size, abs=1e-8)
    assert ("which foot" in told(network)) == (not chosen)


def test_a_lost_reading_breaks_the_line_and_joins_no_other_set_up():
    line = level_line([("BM1", 0), ("1", 0.5), ("2", 0.605), ("BM2", 0.3)])
    network, reduction = reduced(m5(*line[:5], *line[6:]))
    assert [[stop.name for stop in each.stops] for each in reduction.lines] == [["BM1", "1"], ["2", "BM2"]]
    assert "the staff reading to 2 has no counterpart" in told(network)


def test_the_height_that_a_line_is_closed_on_is_named_and_not_held():
    network, _ = reduced(m5(*level_line(STOPS), staff("BM2", Sh=0.3, dz=0.004, Z=100.304)))
    assert heights(network) == pytest.approx(TRUTH)
    assert "closed on BM2 at 100.304 m, and misses that by 4.0 mm" in told(network)


def test_a_line_that_the_level_adjusted_gives_its_raw_readings():
    raw = level_line(STOPS)
    spread = level_line([(name, height + 0.001 * count) for count, (name, height) in enumerate(STOPS)])
    records = [other if "|Z " in one else one for one, other in zip(raw, spread)]
    network, _ = reduced(m5(*records, staff("BM2", Sh=0.3, dz=0.004, Z=100.304)))
    assert heights(network) == pytest.approx(TRUTH)
    assert "has adjusted the heights of the lines 1" in told(network)
    assert "stored_misfit" not in [note.code for note in network.notes]


@pytest.mark.parametrize(("total", "message"), [(0.3, "agree with the stored sums"), (0.31, "is 10.0 mm from that")])
def test_a_line_without_heights_is_checked_by_its_sum(total, message):
    assert message in told(reduced(m5(*level_line(STOPS, with_heights=False), staff("BM2", Sh=total)))[0])


REC500 = """\
      1 Start-Line         BF    12
      2      BM1                 12                                Z  100.0000
      3      BM1      10:00:001  12 Rb      1.5000 HD       20.000
      4      BM2      10:00:301  12 Rf      1.2000 HD       20.000
      5      BM2      10:00:30   12                                Z  100.3000
"""


def test_rec_500_needs_its_unit():
    assert heights(reduced(REC500, length_unit="m")[0]) == pytest.approx({"BM1": 100, "BM2": 100.3})
    with pytest.raises(TrigpointError, match="Choose the length unit"):
        reduced(REC500)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (remark("Station repeated"), "the one before is not cancelled"),
        (staff("2", La=1.5, HD=9), "La, HD is not known"),
    ],
)
def test_refusals_name_their_line(record, message):
    with pytest.raises(TrigpointError, match=f"line 6: .*{message}"):
        reduced(m5(*level_line(STOPS)[:5], record))
