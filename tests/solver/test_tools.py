"""The tools outside QGIS. `tests/plugin/test_doors.py` compares them with Processing."""

import json

import numpy as np
import pyproj
import pytest

from support.tools import ROUTE, UTM, assert_same, command, geojson, jobs
from trigpoint import api
from trigpoint.solver.tools.register import TOOLS


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return jobs(tmp_path)


def test_the_help_lists_all_tools_and_each_has_its_own(capsys):
    assert len(TOOLS) == 22
    with pytest.raises(SystemExit, match="0"):
        command("--help", [])
    listed = capsys.readouterr().out.split()
    for tool in TOOLS.values():
        assert tool.id in listed
        with pytest.raises(SystemExit, match="0"):
            command(tool.id, [], help=True)
        text = "".join(capsys.readouterr().out.split())
        assert all("".join(each.help.split()) in text for each in tool.settings)


def test_run_holds_the_json_result(job):
    files, parameters = job["adjust"]
    result, everything = api.adjust(*files, **parameters), api.run("adjust", *files, **parameters)
    assert_same({key: everything[key] for key in result}, result)
    assert everything["lines"][0] in everything["report"]


def test_from_a_route_to_a_rehearsed_adjustment_through_files(job):
    assert command("layfigure", ["route.geojson"], longest=200, csv="laid.csv") == 0
    plan = ["laid.csv", "laid_observations.csv"]
    assert command("simulate", plan, crs=UTM, csv="measured.csv") == 0
    planned = api.design(*plan, crs=UTM)
    rehearsed = api.adjust("laid.csv", "measured.csv", crs=UTM, sigma="apriori")
    assert len(planned["points"]) > 5
    for found, wanted in zip(rehearsed["points"], planned["points"]):
        assert found["sd_east"] == pytest.approx(wanted["sd_east"], rel=1e-3, abs=1e-6)


def test_a_route_is_the_same_in_degrees_in_a_named_crs_and_in_the_given_one(job, tmp_path):
    degrees = np.column_stack(pyproj.Proj(UTM)(*np.transpose(ROUTE), inverse=True)).tolist()
    (tmp_path / "degrees.geojson").write_text(geojson("MultiLineString", [degrees], crs=None))
    (tmp_path / "bare.geojson").write_text(geojson("LineString", ROUTE, crs=None))
    named = api.run("layfigure", "route.geojson")["layers"]["points"]
    for name in ("degrees.geojson", "bare.geojson"):
        assert_same(api.run("layfigure", name, crs=UTM)["layers"]["points"], named, within=1e-3)
    with pytest.raises(api.TrigpointError, match="seems to be in degrees"):
        api.run("layfigure", "degrees.geojson")


def test_obstacles_in_degrees_need_a_crs(tmp_path):
    ring = [[15.0, 51.0], [15.001, 51.0], [15.0, 51.001], [15.0, 51.0]]
    (tmp_path / "house.geojson").write_text(geojson("Polygon", [ring], crs=None))
    (tmp_path / "points.csv").write_text("id,east,north,role\nA,0,0,fixed\nB,100,0,fixed\nP,50,60,new")
    with pytest.raises(api.TrigpointError, match="house.geojson seems to be in degrees"):
        api.run("optimise", tmp_path / "points.csv", tolerance_mm=10, obstacles=tmp_path / "house.geojson")


def test_an_obstacle_blocks_its_sight(job):
    pytest.importorskip("shapely")

    def sights(**more):
        ranking = api.run("mosthelpful", *job["mosthelpful"].files, crs=UTM, measure="distance", **more)["ranking"]
        return [{each["station"], each["target"]} for each in ranking]

    assert {"A", "C"} in sights()
    assert {"A", "C"} not in sights(obstacles="wall.geojson")


def test_the_numbers_of_a_report_are_in_metres(job):
    files, parameters = job["derived"]
    quantities = {each["name"]: each for each in api.run("derived", *files, ids=["P1", "P5"])["quantities"]}
    places = {each["id"]: complex(each["east"], each["north"]) for each in api.adjust(*files)["points"]}
    assert quantities["distance"]["value"] == pytest.approx(abs(places["P1"] - places["P5"]))
    assert f"{quantities['distance']['sd'] * 1000:.2f} mm" in api.run("derived", *files, **parameters)["report"]


def test_a_table_and_figures_of_any_size_go_into_geojson(job, tmp_path):
    assert command("design", job["design"].files, output_field_list="list.geojson", csv="all.csv") == 0
    assert [each["geometry"] for each in json.loads((tmp_path / "list.geojson").read_text())["features"]] == [None] * 4
    assert not (tmp_path / "all_field_list.csv").exists()
    assert command("volumes", job["volumes"].files, output_figures="figures.json") == 0
    rings = [
        each["geometry"]["coordinates"][0] for each in json.loads((tmp_path / "figures.json").read_text())["features"]
    ]
    assert len({len(ring) for ring in rings}) > 1
    assert all(ring[0] == ring[-1] for ring in rings)


@pytest.mark.parametrize(
    ("tool", "options", "cause"),
    [
        ("layfigure", {"geojson": "route.geojson"}, "would be overwritten"),
        ("optimise", {"obstacles": "wall.geojson", "json": "wall.geojson"}, "would be overwritten"),
        ("simulate", {"output_observations": "sights.csv"}, "would be overwritten"),
        ("singlepoint", {"csv": "a.csv", "output_rays": "a_rays.csv"}, "would be overwritten"),
        ("optimise", {"terrain": "ground.tif"}, "only in QGIS"),
        ("adjust", {"geoid": "geoid.tif"}, "geoid.tif is not there"),
        ("adjust", {"output_points": "points.gpkg"}, "need QGIS"),
        ("precisionmap", {"extent": (0, 1, 0, 1), "output": "map.tif"}, "need QGIS"),
        ("optimise", {"obstacles": "route.geojson"}, "holds no Polygon"),
        ("optimise", {"obstacles": "plan.csv"}, "no valid GeoJSON"),
        ("layfigure", {"corners": 2}, "from 3 up"),
        ("layfigure", {"longest": "nan"}, "cannot be nan"),
        ("simulate", {"seed": 1.5}, "whole number"),
        ("comparechains", {"crs": "EPSG:0"}, "not known"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_the_files(job, tmp_path, capsys, tool, options, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert command(tool, job[tool].files, **options) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "text",
    [
        "[]",
        '{"type": "LineString"}',
        geojson("LineString", [[0, 0]]),
        geojson("LineString", [[0, 0], [None, 5]]),
        geojson("LineString", [[0, 0], ["east", 5]]),
        geojson("LineString", ROUTE, crs={"type": "link"}),
    ],
)
def test_a_damaged_route_is_refused(tmp_path, text):
    (tmp_path / "route.geojson").write_text(text)
    with pytest.raises(api.TrigpointError, match="no valid GeoJSON"):
        api.run("comparechains", tmp_path / "route.geojson")


@pytest.mark.parametrize(
    ("tool", "files", "parameters", "cause"),
    [
        ("polish", ["plan.csv"], {}, "no tool polish"),
        ("check", [], {}, "needs a file"),
        ("derived", ["plan.csv", "sights.csv"], {}, "needs ids"),
        ("layfigure", ["route.geojson"], {"snoop": True}, "no parameter snoop"),
        ("layfigure", ["route.geojson"], {"shape": 2}, "Use single_60"),
        ("layfigure", ["route.geojson", "wall.geojson"], {}, "one file too many"),
        ("precisionmap", ["control.geojson"], {"extent": (1, 2)}, "four numbers"),
        ("design", ["plan.csv", "sights.csv"], {"field": {"value": "tape"}}, "No table has the field tape"),
    ],
)
def test_python_refuses_what_a_parser_would(job, tool, files, parameters, cause):
    with pytest.raises(api.TrigpointError, match=cause):
        api.run(tool, *files, **parameters)
