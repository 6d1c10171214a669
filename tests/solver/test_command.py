import csv
import json
import re
from xml.dom import minidom

import numpy as np
import pytest

from support.networks import ROOT, example, expected, from_text, run_command
from support.tools import assert_same
from trigpoint import api
from trigpoint.solver.errors import Cancelled, TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.progress import watched
from trigpoint.solver.reading.tables.delimited import parse_table
from trigpoint.solver.report.adjustment import report_blocks
from trigpoint.solver.report.page import page
from trigpoint.solver.sheets.results import result_sheets
from trigpoint.solver.tools import job
from trigpoint.solver.writing.coordinate_list import write_coordinate_list
from trigpoint.solver.writing.csv_tables import write_csv
from trigpoint.solver.writing.files import FileSet


def files(name):
    return [ROOT / "examples" / name / f"{part}.csv" for part in ("points", "observations")]


@pytest.mark.parametrize("method", ["coordinates", "conditions"])
def test_the_json_has_the_promised_keys(tmp_path, method):
    done, result = run_command(tmp_path, "adjust", *files("danial"), "--method", method, "--report", "report.html")
    assert "redundancy 1" in done.stdout
    assert result["format"] == 1
    assert result["summary"].keys() >= {"observations", "unknowns", "defect", "dof", "sigma_ratio", "iterations"}
    assert result["points"][0].keys() >= {
        "id",
        "east",
        "north",
        "height",
        "sd_east",
        "sd_north",
        "sd_height",
        "ellipse",
    }
    assert result["points"][0]["ellipse"].keys() == {"major", "minor", "bearing"}
    assert result["observations"][0].keys() >= {
        "type",
        "station",
        "target",
        "backsight",
        "used",
        "observed",
        "adjusted",
        "correction",
        "sd_adjusted",
        "redundancy",
        "test_value",
    }
    assert [each["correction"] * 1000 for each in result["observations"]] == pytest.approx(
        expected("danial")["correction_mm"], abs=0.02
    )
    assert_same(result, api.adjust(*files("danial"), method=method))
    assert (
        ("Conditions" in (tmp_path / "report.html").read_text(encoding="utf-8"))
        == (method == "conditions")
        == bool(result["conditions"])
    )


def test_design_needs_no_values(tmp_path):
    (tmp_path / "plan.csv").write_text(re.sub(r",[\d.]+,10", ",,10", files("danial")[1].read_text()))
    result = run_command(tmp_path, "design", files("danial")[0], "plan.csv", "--tolerance-mm", 10)[1]
    assert (
        result["summary"]["sigma_ratio"],
        result["summary"]["tolerances_met"],
        result["observations"][0]["correction"],
    ) == (None, False, None)
    assert result["points"][2]["ellipse"] == pytest.approx(
        api.adjust(*files("danial"), sigma="apriori")["points"][2]["ellipse"], rel=2e-3
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.gkf"], "absent.gkf cannot be read"),
        (files("danial")[:1], "only points in"),
        ([*files("danial"), "--crs", "EPSG:0"], "not known"),
        ([*files("danial"), "--confidence", "100"], "confidence cannot be 100"),
        ([*files("danial"), "--report", "no/such/folder.html"], "cannot be written"),
        ([*files("danial"), "--csv", files("danial")[0]], "would be overwritten"),
        ([*files("danial"), "--field", "value=Strecke"], "No table has the field Strecke"),
    ],
)
def test_refusals_exit_with_2_and_no_traceback(tmp_path, arguments, cause):
    done, _ = run_command(tmp_path, "adjust", *arguments)
    assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_geojson_is_in_wgs_84(tmp_path):
    run_command(tmp_path, "adjust", *files("site"), "--crs", "EPSG:25833", "--geojson", "site.geojson")
    features = json.loads((tmp_path / "site.geojson").read_text())["features"]
    assert features[0]["geometry"]["coordinates"] == pytest.approx([13.7, 50.95], abs=1e-3)
    assert {each["geometry"]["type"] for each in features} == {"Point", "LineString", "Polygon"}


NAMES = ["007", "=1+1", "<script>x</script>", "-5", "Å & 'b'", "'=x"]


@pytest.fixture
def awkward():
    points = "id;east;north;role\n" + "".join(
        f"{name};{place * 50};{place % 2 * 70};{'fixed' * (place < 2)}\n" for place, name in enumerate(NAMES[:5])
    )
    rows = "from;to;distance\n" + "".join(
        f"{NAMES[place]};{NAMES[place - step]};{(86.023, 100)[step - 1]}\n" for place in range(2, 5) for step in (1, 2)
    )
    network = from_text(points, rows)
    network.points.ids[0] = NAMES[5]
    return job.adjust(network, Settings())


def test_names_stay_text_in_the_report_and_the_csv(awkward, tmp_path):
    html = "".join(page("Report", report_blocks(awkward)))
    assert "<script" not in html
    assert "&lt;script&gt;x" in html
    assert not re.search(r'(src|href)="', html)
    assert minidom.parseString(re.search(r"<svg.*?</svg>", html, re.DOTALL)[0]).getElementsByTagName("text")
    with FileSet() as written:
        write_csv(written, tmp_path / "out.csv", result_sheets(awkward))
    with (tmp_path / "out_observations.csv").open(encoding="utf-8-sig") as file:
        assert not any(cell.startswith(("=", "-", "+", "@")) for row in csv.reader(file) for cell in row[:3])
    table = parse_table((tmp_path / "out.csv").read_bytes(), "out.csv")
    assert table.columns["id"] == awkward.network.points.ids.tolist()
    assert np.array(table.columns["east"], float) == pytest.approx(awkward.coordinates[:, 0], abs=1e-6)


def test_the_report_begins_with_its_verdict_and_shows_angles_as_the_user_writes_them():
    html = "".join(page("Report", report_blocks(job.adjust(example("wellisch").without([2]), Settings()))))
    assert (
        html.index("nothing checks the observations")
        < html.index("Sketch")
        < html.index("Basis")
        < html.index("<h2>Coordinates")
    )
    assert "50°23′00.20″" in html
    assert "angle C: A → B: switched off" in html


def test_a_failed_or_cancelled_write_leaves_the_old_file(awkward, tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with watched(lambda: True), pytest.raises(Cancelled), FileSet() as written:
        write_csv(written, path, result_sheets(awkward))
    (tmp_path / "out_ellipses.csv").mkdir()
    with pytest.raises(TrigpointError, match="is a folder"), FileSet() as written:
        write_csv(written, path, result_sheets(awkward))
    with pytest.raises(TrigpointError, match="cannot carry these ids"), FileSet() as written:
        write_coordinate_list(written, path, awkward, True)
    assert path.read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2
