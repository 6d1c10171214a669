"""From files to epochs, and from a comparison to its files and words."""

import csv
import json
import re
from datetime import datetime
from xml.etree import ElementTree

import pytest

from support.networks import ROOT
from support.surveys import as_gsi, as_rw5, simulate
from support.tools import assert_same, command
from trigpoint import api
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.reading.epochs.dates import date_in_name, parse_date
from trigpoint.solver.report.colours import BANNERS

DAM = [ROOT / "examples" / "dam" / f"{name}.csv" for name in ("points", "observations")]
DAM_SETTINGS = {
    **{"crs": "EPSG:25832", "geoid_height": 48, "distance_mm": 0.6, "distance_ppm": 1},
    **{"direction_seconds": 0.7, "zenith_seconds": 0.7},
}
BENCHMARKS = "id,height,role\nA,10,fixed\nB,11,fixed\nC,12,fixed\nD,,\n"
LIST_HEADER = "id,east,north,sd_east,sd_north\n"


def levelling(settled=0.0, before=""):
    lines = [
        ("A", "B", 1.0003),
        ("B", "C", 0.9996),
        ("C", "A", -2.0002),
        ("A", "D", 0.5 - settled),
        ("D", "C", 1.5004 + settled),
    ]
    return "".join(f"{before}{one},{other},{value:.4f},0.4\n" for one, other, value in lines)


def written(folder, **texts):
    for name, text in texts.items():
        is_levelling = text.startswith("A,B")
        (folder / f"{name}.csv").write_text("from,to,dh,sd\n" * is_levelling + text, encoding="utf-8")
    return [folder / f"{name}.csv" for name in texts]


def by_id(comparison):
    return {point["id"]: point for point in comparison["points"]}


def settlements(result):
    return [round(by_id(each)["D"]["d_height"], 5) for each in result["comparisons"]]


def findings(result, code):
    return [each for each in result["findings"] if each["code"] == code]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("2025-03-18", datetime(2025, 3, 18)),
        ("18.3.2025 14:30", datetime(2025, 3, 18, 14, 30)),
        ("2025/03/18T14:30:05.250Z", datetime(2025, 3, 18, 14, 30, 5)),
        ("20250318", datetime(2025, 3, 18)),
        *((text, None) for text in ("03/04/2025", "2025-02-30", "2", "2025.5", "")),
    ],
)
def test_only_plain_dates_are_read(text, wanted):
    assert parse_date(text) == wanted


def test_a_name_may_hold_a_date():
    names = ("dam_2025_03_18.gsi", "a_18.03.2025.csv", "a20250318.csv", "20259999 2025-03-18.csv")
    assert {date_in_name(name) for name in names} == {datetime(2025, 3, 18)}
    assert date_in_name("job-12025-03-181.csv") is None


def test_files_a_field_and_names_give_the_same_epochs(tmp_path):
    dates, sizes = ("2024-01-01", "2024-07-01", "2025-01-01"), (0, 0.005, 0.012)
    points, *files = written(tmp_path, points=BENCHMARKS, **{f"e{size}": levelling(size) for size in sizes})
    wanted = api.run("compare", points, *files, dates=",".join(dates))
    assert settlements(wanted) == [-0.005, -0.012]
    assert wanted["velocities"][3]["v_height"] == pytest.approx(-0.012, abs=1e-4)
    rows = "".join(levelling(size, f"{date},") for date, size in list(zip(dates, sizes))[::-1])
    by_field, by_date = written(tmp_path, all="epoch,from,to,dh,sd\n" + rows, dated="date,from,to,dh,sd\n" + rows)
    by_name = written(tmp_path, **{f"day {date}": levelling(size) for date, size in zip(dates, sizes)})
    for found in (
        api.run("compare", by_field, points),
        api.run("compare", points, by_date, field="epoch=date"),
        api.run("compare", points, *by_name[::-1]),
        api.run("compare", points, *files[::-1], dates={file.name: date for file, date in zip(files, dates)}),
    ):
        assert_same([found["comparisons"], found["velocities"]], [wanted["comparisons"], wanted["velocities"]])
        assert "order of their dates" in found["warnings"][-1]
    assert findings(api.adjust(points, by_field), "several_epochs")


def test_files_of_one_date_are_one_epoch(tmp_path):
    loop, spur = levelling().split("A,D")
    files = written(tmp_path, points=BENCHMARKS, loop=loop, spur="from,to,dh,sd\nA,D" + spur, later=levelling(0.007))
    result = api.run("compare", *files, dates="2024-01-01 2024-01-01 2024-05-01")
    assert ([each["name"] for each in result["epochs"]], settlements(result)) == (
        ["loop.csv + spur.csv", "later.csv"],
        [-0.007],
    )


def test_so_are_files_with_one_date_in_their_names_but_not_named_epochs(tmp_path):
    loop, spur = levelling().split("A,D")
    texts = {"loop 2024-01-01": loop, "spur 2024-01-01": "from,to,dh,sd\nA,D" + spur, "2024-05-01": levelling(0.007)}
    assert settlements(api.run("compare", *written(tmp_path, points=BENCHMARKS, **texts))) == [-0.007]
    loads = "epoch,date,from,to,dh,sd\n" + levelling(0, "unloaded,2024-01-01,") + levelling(0.003, "loaded,2024-01-01,")
    assert settlements(api.run("compare", *written(tmp_path, points=BENCHMARKS, loads=loads))) == [-0.003]


def test_each_epoch_of_one_table_has_its_own_circle(tmp_path):
    rows = list(csv.DictReader(DAM[1].read_text().splitlines()))
    for row in (each for each in rows if each["epoch"] == rows[-1]["epoch"] and each["direction [gon]"]):
        row["direction [gon]"] = f"{(float(row['direction [gon]']) + 200) % 400:.5f}"
    with (tmp_path / "turned.csv").open("w", newline="") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    found, wanted = (api.run("compare", DAM[0], each, **DAM_SETTINGS) for each in (tmp_path / "turned.csv", DAM[1]))
    assert_same(found["comparisons"], wanted["comparisons"], 1e-4)
    assert api.adjust(DAM[0], tmp_path / "turned.csv", **DAM_SETTINGS)["summary"]["sigma_ratio"] < 5


@pytest.mark.parametrize(
    ("texts", "parameters", "message"),
    [
        ({"one": levelling()}, {}, "at least two epochs, and there is only one.csv"),
        (
            {"one": levelling(), "two": levelling()},
            {"dates": "2024-01-01"},
            "1 dates for these epochs: one.csv, two.csv",
        ),
        ({"one": levelling(), "two": levelling()}, {"dates": "2024-01-01,03/04/2024"}, "“03/04/2024” is no date"),
        ({"one": levelling(), "two": levelling()}, {"dates": "six.csv=2024-01-01"}, "names no epoch"),
        ({"one": levelling(), "two": levelling()}, {"dates": "2024-01-01,2024-01-01"}, "add a time of day"),
        ({"one": levelling(), "two": levelling()}, {"warning_mm": 9, "alarm_mm": 5}, "above the alarm limit"),
        ({"one": levelling(), "two": levelling().replace("0.9996", "")}, {}, "two.csv, line 3"),
        (
            {"one": "epoch,from,to,dh,sd\n" + levelling(0, "1,") + levelling(0, ",")},
            {},
            "one.csv, line 7: the epoch is empty",
        ),
        (
            {"one": levelling(), "list": "id,height\nA,10\nB,11\n"},
            {},
            "list.csv: a list is an epoch only with the precision",
        ),
        ({"one": levelling(), "list": "id,height,sd_height\nX,10,1\nY,11,1\n"}, {}, "no point in common"),
    ],
)
def test_a_refusal_names_its_cause(texts, parameters, message, tmp_path):
    with pytest.raises(TrigpointError, match=message):
        api.run("compare", *written(tmp_path, points=BENCHMARKS, **texts), **parameters)


def test_lists_give_plain_differences(tmp_path):
    first = "".join(f"P{number},{100 * number},{7 * number**2},3,4\n" for number in range(5))
    later = first.replace("P2,200,28,3,4", "P2,200.030,27.960,4,3")
    long = (
        "date,"
        + LIST_HEADER
        + "".join(
            f"{date},{row}\n" for date, text in (("1.1.2024", first), ("1.1.2025", later)) for row in text.split()
        )
    )
    one, two, both, points = written(
        tmp_path, one=LIST_HEADER + first, two=LIST_HEADER + later, both=long, points="id,role\nP0,datum\nP1,datum\n"
    )
    for files in ((one, two), (both,), (points, one, two)):
        (comparison,) = api.run("compare", *files)["comparisons"]
        point = by_id(comparison)["P2"]
        wanted = {
            "d_east": 0.03,
            "d_north": -0.04,
            "sd_east": 0.005,
            "sd_north": 0.005,
            "test_value": 50.0,
            "d_height": None,
        }
        assert_same({key: point[key] for key in wanted}, wanted, 1e-6)
        assert point["detectable"] == pytest.approx(0.005 * 9.6347**0.5, rel=1e-4)
        assert comparison["stable"] == (["P0", "P1"] if points in files else ["P0", "P1", "P3", "P4"])


def test_an_exported_result_is_an_epoch_beside_observations(tmp_path):
    points, first, later = written(
        tmp_path,
        points=BENCHMARKS.replace("11,fixed", "11,").replace("12,fixed", "12,"),
        first=levelling(),
        later=levelling(0.02),
    )
    assert command("adjust", [points, first], csv=tmp_path / "result.csv", sigma="apriori") == 0
    (marks,) = written(tmp_path, marks=BENCHMARKS)
    result = api.run("compare", marks, tmp_path / "result.csv", later)
    assert (settlements(result), result["comparisons"][0]["stable"]) == ([-0.02], ["B", "C"])
    assert "held fixed" in findings(result, "not_compared")[0]["text"]


def test_lists_that_were_held_on_the_same_points_share_their_datum(tmp_path):
    def listed(shift, control=0.0):
        rows = [f"W{number},{10 * number},{50 + shift},1,1,\n" for number in range(6)]
        return "id,east,north,sd_east,sd_north,role\n" + "".join(rows) + f"R1,0,{control},,,fixed\nR2,60,0,,,fixed\n"

    result = api.run("compare", *written(tmp_path, one=listed(0), two=listed(0.02)))
    assert result["lines"][0] == "Points that moved significantly: 6 of 6."
    result = api.run("compare", *written(tmp_path, one=listed(0), two=listed(0.02, 0.02)))
    assert [each["points"] for each in findings(result, "datum_change")] == [["R1"]]
    assert "different datums" in result["lines"][0]


def test_a_list_with_its_sd_in_metres_is_named(tmp_path):
    def listed(sign):
        return "id,height,sd_height\n" + "".join(
            f"{name},{10 + sign * size},0.005\n" for name, size in zip("ABC", (0.002, -0.003, 0.001))
        )

    result = api.run("compare", *written(tmp_path, points=BENCHMARKS, one=listed(1), two=listed(-1)))
    assert findings(result, "sd_unit")
    assert result["lines"][0].startswith("Most candidates for the stable set were released")


def test_whole_networks_are_epochs(tmp_path):
    points, *files = written(tmp_path, points=BENCHMARKS, first=levelling(), later=levelling(0.007))
    for file in files:
        assert command("exportgama", [points, file], output=file.with_suffix(".gkf")) == 0
    networks = [file.with_suffix(".gkf") for file in files]
    assert_same(api.run("compare", *networks)["comparisons"], api.run("compare", points, *files)["comparisons"])
    (others,) = written(tmp_path, others="id,role\nA,datum\nB,datum\n")
    assert api.run("compare", others, *networks)["comparisons"][0]["stable"] == ["A", "B"]


@pytest.mark.parametrize("with_list", [False, True])
@pytest.mark.parametrize("unit", ["m", "us-ft"])
def test_field_books_are_epochs_and_their_free_stations_no_movements(unit, with_list, tmp_path):
    survey = simulate(3, faces=2, free_stations=2, unit=unit)
    (tmp_path / "first.gsi").write_text(as_gsi(survey, stored=True))
    for mark in survey.marks:
        mark.place = mark.place + {"FS": [0.3, -0.2, 0.1], "111": [0.03, -0.04, -0.02]}.get(mark.name, 0)
    (tmp_path / "later.rw5").write_text(as_rw5(survey, backsight_shots=True))
    lists = written(tmp_path, points="id,role\nK1,datum\nK2,datum\nT1,datum\nT2,datum\n") * with_list
    result = api.run("compare", *lists, tmp_path / "first.gsi", tmp_path / "later.rw5", sigma="apriori")
    (comparison,) = result["comparisons"]
    assert comparison["temporary"] == ["FS", "FS~2"]
    assert [point["id"] for point in comparison["points"] if point["significant"]] == ["111"]
    moved = by_id(comparison)["111"]
    assert [moved[f"d_{axis}"] for axis in ("east", "north", "height")] == pytest.approx([0.03, -0.04, -0.02], abs=3e-4)


def test_a_reference_point_without_coordinates_is_one_after_an_import_too(tmp_path):
    header, *rows = DAM[0].read_text().splitlines()
    bare = [f"{row.split(',')[0]},,,,datum," if row.startswith(("R2", "R5")) else row for row in rows]
    (points,) = written(tmp_path, points="\n".join([header, *bare]))
    outputs = {f"output_{name}": tmp_path / f"imported {name}.csv" for name in ("points", "observations")}
    assert command("import", [points, DAM[1]], crs=DAM_SETTINGS["crs"], **outputs) == 0
    latest = api.run("compare", *outputs.values(), **DAM_SETTINGS)["comparisons"][-1]
    assert (latest["stable"], latest["released"]) == (["R1", "R3", "R4", "R5", "R6"], ["R2"])


def test_weighted_points_are_candidates_and_hold_nothing(tmp_path):
    weighted = "id,height,role,sd_height\nA,10.1,weighted,1\nB,11,weighted,1\nC,12,weighted,1\nD,,,\n"
    fixed, other, *files = written(
        tmp_path, fixed=BENCHMARKS, weighted=weighted, first=levelling(), later=levelling(0.007)
    )
    assert_same(api.run("compare", other, *files)["comparisons"], api.run("compare", fixed, *files)["comparisons"])


def test_feet_give_millimetres_too(tmp_path):
    files = written(tmp_path, points=BENCHMARKS, first=levelling(), later=levelling(0.1))
    result = api.run("compare", *files, length_unit="ft")
    assert settlements(result) == [-0.03048]
    assert result["layers"]["displacements"][3]["d_h_mm"] == pytest.approx(-30.48)


@pytest.fixture(scope="module")
def dam():
    return api.run("compare", *DAM, **DAM_SETTINGS, warning_mm=7, alarm_mm=10, title="Dam", surveyor="A & B")


def test_the_dam_has_a_pillar_that_creeps(dam):
    assert dam["warnings"] == []
    assert [each["released"] for each in dam["comparisons"]][1:] == [["R2"], ["R2"]]
    assert re.fullmatch(
        r"Points that moved significantly: \d+ of 20. Beyond the alarm limit: 1. Beyond the warning limit: 2.",
        dam["lines"][0],
    )


def test_arrows_ellipses_and_tracks_share_one_magnification(dam):
    layers = dam["layers"]
    (magnify,) = {row["magnify"] for name in ("arrows", "ellipses", "tracks") for row in layers[name]}
    point = by_id(dam["comparisons"][-1])["C4"]
    arrow, ellipse, place = (
        next(row for row in layers[name] if row["id"] == "C4" and row["latest"])
        for name in ("arrows", "ellipses", "displacements")
    )
    tip = [place[axis] + magnify * point[f"d_{axis}"] for axis in ("east", "north")]
    assert arrow["vertices"] == [pytest.approx([place["east"], place["north"]], abs=1e-6), pytest.approx(tip, abs=0.05)]
    assert [sum(axis) / 48 for axis in zip(*ellipse["vertices"][1:])] == pytest.approx(arrow["vertices"][1], abs=1e-3)
    track = next(row for row in layers["tracks"] if row["id"] == "C4")
    assert (len(track["vertices"]), track["vertices"][-1]) == (4, arrow["vertices"][1])
    spans = sorted({(row["date"], row["until"]) for row in layers["arrows"]})
    assert [until for _, until in spans[:-1]] == [date for date, _ in spans[1:]]


def test_the_report_has_its_title_block_map_tables_and_charts(dam):
    report = dam["report"]
    assert "<title>Dam · Monitoring report</title>" in report
    assert "Signature of A &amp; B" in report
    drawings = [ElementTree.fromstring(each) for each in re.findall(r"(?s)<svg.*?</svg>", report)]
    names = [each[0].text for each in drawings]
    assert names[0] == "Map of the movements"
    assert {"Displacements of C4", "Displacements of R2"} <= set(names)
    assert "nan" not in re.findall(r"[a-z]+", report)
    row = re.search(r"<td>C4</td>.*", report)[0]
    assert f">{by_id(dam['comparisons'][-1])['C4']['d_north'] * 1000:+.1f}<" in row


def test_what_is_not_significant_is_never_called_stable(tmp_path):
    result = api.run("compare", *written(tmp_path, points=BENCHMARKS, first=levelling(), later=levelling(0.0001)))
    assert result["lines"][0] == "No point is shown to have moved."
    assert "may still have moved" in result["lines"][1]
    assert [line for line in result["lines"] if "stable" in line] == ["Held as stable: A, B, C (found by the search)"]


def test_a_movement_that_has_gone_back_is_still_told(tmp_path):
    files = written(tmp_path, points=BENCHMARKS, first=levelling(), second=levelling(0.02), third=levelling(0.0001))
    lines = api.run("compare", *files, alarm_mm=10)["lines"]
    assert "Moved in an earlier epoch, but not shown to in the latest: D." in lines
    assert "Further beyond a limit in an earlier epoch than in the latest: D." in lines


def test_a_point_that_moved_and_was_then_lost_gives_no_all_clear(tmp_path):
    without = levelling().split("A,D")[0]
    files = written(tmp_path, points=BENCHMARKS, first=levelling(), second=levelling(0.02), third=without)
    result = api.run("compare", *files, alarm_mm=10)
    assert result["lines"][0] == "No point is shown to have moved. Moved earlier, and not measured since: 1."
    assert "D (20.0 mm)" in findings(result, "lost_after_moving")[0]["text"]
    assert f"background-color: {BANNERS['bad']}; color" in result["report"]
    assert not any("not shown to in the latest" in line for line in result["lines"])
    assert api.run("compare", files[0], files[3], files[2])["lines"][0].endswith("Not compared: 1.")


def test_a_copy_is_no_new_epoch(tmp_path):
    result = api.run("compare", *written(tmp_path, points=BENCHMARKS, first=levelling(), copy=levelling()))
    assert result["lines"][0].startswith("An epoch is a copy of another")


def test_a_blunder_in_an_epoch_between_does_not_spoil_the_latest(tmp_path):
    texts = {"first": levelling(), "spoilt": levelling().replace("0.9996", "0.9896"), "last": levelling(0.0001)}
    points, first, spoilt, last = written(tmp_path, points=BENCHMARKS, **texts)
    assert (
        api.run("compare", points, first, spoilt, last, sigma="apriori")["lines"][0]
        == "No point is shown to have moved. See the warnings."
    )
    assert api.run("compare", points, first, last, spoilt, sigma="apriori")["lines"][0].startswith(
        "An epoch has suspect"
    )


def test_users_text_stays_text(tmp_path):
    name = "=<b>{x}&"
    texts = {
        key: text.replace("D", name)
        for key, text in {"points": BENCHMARKS, "{first}": levelling(), "<i>": levelling(0.02)}.items()
    }
    assert (
        command(
            "compare",
            written(tmp_path, **texts),
            report=tmp_path / "r.html",
            csv=tmp_path / "r.csv",
            json=tmp_path / "r.json",
        )
        == 0
    )
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<b>{x}" not in report and "<i>" not in report and "=&lt;b&gt;{x}&amp;" in report
    assert f'"\'{name}"' in (tmp_path / "r.csv").read_text(encoding="utf-8")
    assert (
        by_id(json.loads((tmp_path / "r.json").read_text(encoding="utf-8"))["comparisons"][0])[name]["significant"]
        is True
    )
