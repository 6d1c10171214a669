"""The geoid and the plumb lines, against a simulated truth."""

import hashlib
import json
import os
import subprocess
import sys

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.mountains import CELL, CENTRE, HEIGHTS, SECOND, Mountains, geoid_at, geotiff, gtx, write
from support.networks import ROOT
from support.tools import command, jobs
from trigpoint import api
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.geometry.geoid_grids import open_grid
from trigpoint.solver.geometry.raster import Raster
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets
from trigpoint.solver.tools.register import TOOLS
from trigpoint.solver.writing.result_json import as_dict

WITHIN = 1e-4
SITE = Mountains()


def codes(result):
    return [each["code"] for each in result["findings"]]


def files(folder, site=SITE, rows=None, **points):
    return write(folder, points_csv=site.points(**points), rows_csv=site.observations(rows))


def test_the_simulation_leans_by_ten_seconds():
    assert np.hypot(SITE.xi, SITE.eta).min() > 10 * SECOND
    assert np.ptp(SITE.xi) > SECOND


@pytest.mark.parametrize("crs", ["EPSG:25832", "EPSG:4258", "EPSG:2056", "EPSG:3035"])
def test_the_truth_comes_back_from_fields(crs, tmp_path):
    site = Mountains(crs)
    result = api.adjust(*files(tmp_path, site, fields=True), crs=crs)
    assert site.largest_error(result) < WITHIN / 10
    assert result["summary"]["sigma_ratio"] < 0.01
    assert codes(result) == []
    assert [each["ellipsoidal_height"] for each in result["points"]] == pytest.approx(site.earth.height, abs=WITHIN)
    assert [each["geoid_height"] for each in result["points"]] == pytest.approx(site.geoid)


@pytest.mark.parametrize("grid", [{"geoid_gtx": gtx()}, {"geoid_tif": geotiff()}], ids=["gtx", "tif"])
@pytest.mark.parametrize("crs", ["EPSG:25832", "EPSG:4258"])
def test_the_truth_comes_back_from_a_grid(grid, crs, tmp_path):
    site, folder = Mountains(crs), tmp_path / "Zürich +1 grids"
    folder.mkdir()
    (path,) = write(folder, **grid)
    assert (
        command("adjust", files(tmp_path, site), crs=crs, geoid=path, deflections=True, json=tmp_path / "r.json") == 0
    )
    result = json.loads((tmp_path / "r.json").read_text())
    assert site.largest_error(result) < WITHIN
    assert codes(result) == []
    assert site.largest_error(api.adjust(*files(tmp_path, site), crs=crs, geoid=path)) > 100 * WITHIN


def test_layers_made_by_an_import_keep_it_all(tmp_path):
    network, _ = sources.load(files(tmp_path, fields=True), Settings(), SITE.crs)
    sheets = network_sheets(network, Settings())
    again = read_network(as_table(sheets["points"]), [as_table(sheets["observations"])], Settings(), SITE.crs)
    assert SITE.largest_error(as_dict(solve(again, Settings()))) < WITHIN / 10


@given(st.randoms(use_true_random=False))
def test_the_order_of_lists_points_and_rows_does_not_matter(tmp_path, chance):
    def shuffled(text):
        header, *lines = text.split("\n")
        return "\n".join([header, *chance.sample(lines, len(lines))])

    geoid = "\n".join(
        ",".join(line.split(",")[:1] + line.split(",")[5:]) for line in SITE.points(fields=True).split("\n")
    )
    paths = write(tmp_path, a_csv=shuffled(SITE.points()), b_csv=shuffled(geoid), c_csv=shuffled(SITE.observations()))
    assert SITE.largest_error(api.adjust(*chance.sample(paths, 3), crs=SITE.crs)) < WITHIN / 10


def test_a_field_overrules_the_grid_and_the_constant(tmp_path):
    wrong = np.frombuffer(gtx()[40:], ">f4") * 3
    (grid,) = write(tmp_path, wrong_gtx=gtx()[:40] + wrong.astype(">f4").tobytes())
    result = api.adjust(*files(tmp_path, fields=True), crs=SITE.crs, geoid=grid, geoid_height=5, deflections=True)
    assert SITE.largest_error(result) < WITHIN / 10


def test_a_shaft_follows_the_deflected_plumb_line(tmp_path):
    top = ",".join(map(str, SITE.truth[0]))
    points = f"id,east,north,height,role,deflection_north,deflection_east\nT,{top},fixed,10,-6\nB,,,,new,10,-6"
    paths = write(tmp_path, p_csv=points, o_csv="from,to,type,value\nT,B,plumb,\nT,B,height_difference,-800")
    bottom = api.adjust(*paths, crs=SITE.crs)["points"][1]
    to_degrees = pyproj.Transformer.from_crs(SITE.crs, "EPSG:4258", always_xy=True)
    longitude, latitude = to_degrees.transform(bottom["east"], bottom["north"])
    azimuth, _, run = SITE.earth.geod.inv(SITE.earth.longitude[0], SITE.earth.latitude[0], longitude, latitude)
    offset = run * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    assert offset == pytest.approx(-800 * SECOND * np.array([-6, 10]), abs=1e-5)


def test_a_point_outside_the_grid_is_named(tmp_path):
    (grid,) = write(tmp_path, small_gtx=gtx(half_width=2))
    with pytest.raises(TrigpointError, match=r"small.gtx has no value at P1, P4\. Check"):
        api.adjust(*files(tmp_path, fixed=7), crs=SITE.crs, geoid=grid)


def test_the_slope_is_found_at_the_edge_of_a_grid(tmp_path):
    (grid,) = write(tmp_path, tight_gtx=gtx(half_width=2))
    rows = [row for row in SITE.rows() if not {1, 4} & set(row[:3])]
    points = "\n".join(line for line in SITE.points().split("\n") if line[:2] not in ("P1", "P4"))
    rows.append((0, 2, None, "astronomic_azimuth", SITE.sight(0, 2)[0], 0, 0))
    paths = write(tmp_path, p_csv=points, o_csv=SITE.observations(rows))
    result = api.adjust(*paths, crs=SITE.crs, geoid=grid, deflections=True)
    assert [each["height"] for each in result["points"]] == pytest.approx(HEIGHTS[[0, 2, 3, 5, 6]], abs=WITHIN)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("text_gtx", b"48.2 48.3", "cannot read text.gtx"),
        ("short_gtx", gtx()[:-8], "cannot read short.gtx"),
        ("projected_tif", geotiff(model=1), "in longitude and latitude"),
        ("short_tif", geotiff()[:300], "cannot read short.tif"),
        ("a,b_gtx", gtx(), "has a comma"),
    ],
    ids=range(5),
)
def test_a_grid_that_cannot_be_read_is_refused(name, content, message, tmp_path):
    with pytest.raises(TrigpointError, match=message):
        api.adjust(*files(tmp_path), crs=SITE.crs, geoid=write(tmp_path, **{name: content})[0])


def test_a_grid_is_an_input_and_is_never_written_over(tmp_path, capsys):
    (grid,) = write(tmp_path, geoid_gtx=gtx())
    assert command("adjust", files(tmp_path), crs=SITE.crs, geoid=grid, json=grid) == 2
    assert grid.read_bytes() == gtx()
    assert command("adjust", files(tmp_path), crs=SITE.crs, geoid=tmp_path / "none.gtx") == 2
    assert "none.gtx is not there" in capsys.readouterr().err


def test_deflections_without_a_grid_are_refused(tmp_path):
    with pytest.raises(TrigpointError, match="there is no geoid grid"):
        api.adjust(*files(tmp_path), crs=SITE.crs, deflections=True)


def run_with_grids(folder, crs, paths):
    """In a process of its own, in which PROJ also looks in `folder`, and would be allowed to download."""
    (folder / "trigpoint").symlink_to(ROOT)
    settings = {
        "PROJ_USER_WRITABLE_DIRECTORY": str(folder),
        "PROJ_NETWORK": "ON",
        "PROJ_NETWORK_ENDPOINT": folder.as_uri(),
    }
    words = [sys.executable, "-m", "trigpoint", "adjust", *map(str, paths), "--crs", crs, "--json", "r.json"]
    subprocess.run(words, cwd=folder, env={**os.environ, **settings}, check=True, capture_output=True)
    return json.loads((folder / "r.json").read_text())


needs_later_proj = pytest.mark.skipif(
    pyproj.proj_version_str.startswith("7."), reason="PROJ 7 names no grid for the vertical part of a CRS"
)


def test_a_vertical_crs_for_which_proj_has_no_grid_is_named(tmp_path):
    result = run_with_grids(tmp_path, "EPSG:25832+5785", files(tmp_path, rows=SITE.vectors()))
    assert codes(result) == ["no_geoid"]
    assert "knows no geoid grid" in result["warnings"][0]


@needs_later_proj
@pytest.mark.parametrize("is_installed", [True, False])
def test_the_grid_of_a_vertical_crs_is_used_or_named(is_installed, tmp_path):
    if is_installed:
        (tmp_path / "us_nga_egm08_25.tif").write_bytes(geotiff())
    result = run_with_grids(tmp_path, "EPSG:25832+3855", files(tmp_path, rows=SITE.vectors()))
    if is_installed:
        assert SITE.largest_error(result) < WITHIN
        assert result["points"][3]["geoid_height"] == pytest.approx(SITE.geoid[3], abs=1e-5)
    else:
        (finding,) = result["findings"]
        assert finding["code"] == "no_geoid"
        assert "us_nga_egm08_25.tif" in finding["text"]


def test_vectors_with_levelling_on_a_constant_geoid_are_warned_of(tmp_path):
    levelled = [*SITE.vectors(), (0, 5, None, "height_difference", HEIGHTS[5] - HEIGHTS[0], 0, 0)]
    assert "constant_geoid" in codes(api.adjust(*files(tmp_path, rows=levelled), crs=SITE.crs))
    assert "constant_geoid" in codes(api.adjust(*files(tmp_path, rows=SITE.vectors(), fixed=4), crs=SITE.crs))
    assert codes(api.adjust(*files(tmp_path, rows=SITE.vectors()), crs=SITE.crs)) == []
    assert codes(api.adjust(*files(tmp_path, rows=levelled, fields=True), crs=SITE.crs)) == []


def test_points_that_lack_the_fields_of_the_others_are_named(tmp_path):
    header, *lines = SITE.points(fields=True).split("\n")
    lines[3] = "P3,,,,new,,,"
    paths = write(tmp_path, p_csv="\n".join([header, *lines]), o_csv=SITE.observations())
    findings = api.adjust(*paths, crs=SITE.crs, geoid_height=48)["findings"]
    assert [each["points"] for each in findings if each["code"] == "geoid_gaps"] == [["P3"], ["P3"]]


def test_without_a_grid_or_a_constant_a_point_takes_its_neighbours_geoid(tmp_path):
    points = SITE.points(fixed=7, fields=True) + "\nNew,,,,new,,,"
    rows = (
        SITE.observations()
        + "\nP4,New,,azimuth,10,0,0,deg\nP4,New,,zenith,90,0,0,deg\nP4,New,,slope_distance,5,0,0,deg"
    )
    result = api.adjust(*write(tmp_path, p_csv=points, o_csv=rows), crs=SITE.crs)
    assert result["points"][-1]["geoid_height"] == SITE.geoid[4]
    assert result["points"][-1]["height"] == pytest.approx(HEIGHTS[4], abs=0.001)
    assert [(each["code"], each["points"]) for each in result["findings"]] == [("geoid_gaps", ["New"])]


def test_a_grid_that_the_fields_overrule_everywhere_is_said_to_be_unused(tmp_path):
    (grid,) = write(tmp_path, geoid_gtx=gtx())
    assert codes(api.adjust(*files(tmp_path, fields=True), crs=SITE.crs, geoid=grid)) == ["earth_unused"]


def test_in_the_plane_it_is_said_what_is_not_used(tmp_path):
    rows = [row for row in SITE.rows() if row[3] not in ("dx", "dy", "dz")]
    result = api.adjust(*files(tmp_path, rows=rows, fields=True))
    (text,) = [each["text"] for each in result["findings"] if each["code"] == "earth_unused"]
    assert all(words in text for words in ("geoid is not used", "deflections are not", "reduced distances"))
    assert "ellipsoidal_height" not in result["points"][0]


@pytest.mark.parametrize("as_row", [False, True])
def test_control_may_have_ellipsoidal_heights(as_row, tmp_path):
    east, north, height = *SITE.truth[0, :2], SITE.earth.height[0]
    points = f"id,east,north,ellipsoidal_height,role\nP0,{east},{north},{'' if as_row else height},fixed"
    observed = [(0, None, None, "ellipsoidal_height", height, 0, 0, "hold")] * as_row
    rows = SITE.observations([(*row, "yes") for row in SITE.rows()] + observed, ",use")
    *paths, grid = write(tmp_path, p_csv=points, o_csv=rows, geoid_gtx=gtx())
    result = api.adjust(*paths, crs=SITE.crs, geoid=grid, deflections=True, add_unknown_points=True)
    assert SITE.largest_error(result) < WITHIN
    assert "no_geoid" in codes(api.adjust(*paths, crs=SITE.crs, add_unknown_points=True))


def test_closures_and_checks_follow_the_new_types(tmp_path):
    route = [0, 1, 2, 3, 4, 5, 0]
    rows = [(0, 1, None, "astronomic_azimuth", SITE.sight(0, 1)[0], 0, 0)]
    for back, station, fore in zip([5, *route], route, route[1:]):
        azimuth, zenith, slope = SITE.sight(station, fore)
        rows.append((station, fore, back, "angle", (azimuth - SITE.sight(station, back)[0]) % 360, 0, 0))
        rows.append((station, fore, None, "vertical_angle", 90 - zenith, 0, 0))
        length = ("ellipsoid_distance", SITE.on_ellipsoid(station, fore)) if station % 2 else ("slope_distance", slope)
        rows.append((station, fore, None, *length, 0, 0))
    (closure,) = api.adjust(*files(tmp_path, rows=rows, fields=True), crs=SITE.crs)["closures"]
    assert abs(closure["angular"]) < 0.01 * SECOND
    assert closure["linear"] < WITHIN


_PLANE_ONLY = ("conditions", "volumes", "exportgama", "exportstarnet", "singlepoint", "derived")


@pytest.mark.parametrize(
    "tool", [each.id for each in TOOLS.values() if each.reads_network and each.id not in _PLANE_ONLY]
)
def test_every_tool_takes_the_fields_as_it_takes_the_constant(tool, tmp_path):
    (points, *others), parameters = jobs(tmp_path)[tool]
    if "obstacles" in parameters:
        pytest.importorskip("shapely")
    parameters = {"crs": "EPSG:25833", **parameters, "geoid_height": 45}
    header, *lines = points.read_text().strip().split("\n")
    text = "\n".join([header + ",geoid_height,deflection_north,deflection_east", *(line + ",45,0,0" for line in lines)])
    with_fields = api.run(tool, *write(tmp_path, fields_csv=text), *others, **{**parameters, "geoid_height": 0})
    numbers = [_numbers(each) for each in (with_fields, api.run(tool, points, *others, **parameters))]
    assert numbers[0] == pytest.approx(numbers[1], abs=1e-4, rel=1e-9)  # most are millimetres


def _numbers(value):
    if isinstance(value, dict):
        return _numbers([each for key, each in value.items() if not key.startswith(("geoid", "deflection"))])
    if isinstance(value, list):
        return [number for each in value for number in _numbers(each)]
    return [value] if isinstance(value, float) else []


def sights():
    return [row for row in SITE.rows() if row[3] not in ("dx", "dy", "dz", "height_difference")]


@needs_later_proj
def test_the_grid_of_a_vertical_crs_brings_its_deflections_to_zenith_angles(tmp_path):
    (tmp_path / "us_nga_egm08_25.tif").write_bytes(geotiff())
    result = run_with_grids(tmp_path, "EPSG:25832+3855", files(tmp_path, rows=sights()))
    assert SITE.largest_error(result) < WITHIN
    assert codes(result) == []


def test_a_geoid_without_deflections_is_warned_of_with_its_size(tmp_path):
    (grid,) = write(tmp_path, geoid_gtx=gtx())
    result = api.adjust(*files(tmp_path, rows=sights()), crs=SITE.crs, geoid=grid)
    (text,) = [each["text"] for each in result["findings"] if each["code"] == "geoid_tilt"]
    assert f"{np.ptp(SITE.geoid) * 1000:.0f} mm" in text
    assert np.ptp(SITE.geoid) / 3 < SITE.largest_error(result) < np.ptp(SITE.geoid)
    assert codes(api.adjust(*files(tmp_path, rows=SITE.vectors()), crs=SITE.crs, geoid=grid)) == []


def test_deflections_without_a_geoid_are_warned_of(tmp_path):
    points = SITE.points(fields=True).replace("geoid_height", "other")
    paths = write(tmp_path, p_csv=points, o_csv=SITE.observations(sights()))
    assert "geoid_tilt" in codes(api.adjust(*paths, crs=SITE.crs, geoid_height=48))


@given(st.sets(st.tuples(st.integers(1, 5), st.integers(1, 5)), max_size=12), st.booleans())
def test_a_cell_with_a_node_without_data_has_no_value(tmp_path_factory, holes, as_tiff):
    values = geoid_at(*np.meshgrid(*(middle + np.arange(-3, 4) * CELL for middle in CENTRE)))
    is_hole = np.zeros((7, 7), bool)
    for hole in holes:
        is_hole[hole] = True
    values[is_hole] = -88.8888
    content = {"g_tif": geotiff(3, values=values)} if as_tiff else {"g_gtx": gtx(3, values)}
    grid = open_grid(*write(tmp_path_factory.mktemp("grid"), **content))
    row, column = np.indices((6, 6)).reshape(2, -1)
    places = CENTRE + (np.column_stack([column, row]) - 3 + [0.3, 0.6]) * CELL
    lacks = is_hole[row, column] | is_hole[row + 1, column] | is_hole[row, column + 1] | is_hole[row + 1, column + 1]
    found = grid.sample(places, "EPSG:4258")
    assert np.isnan(found).tolist() == lacks.tolist()
    assert found[~lacks] == pytest.approx(geoid_at(*places[~lacks].T), abs=1e-5)


def test_a_grid_that_states_feet_is_refused(tmp_path):
    in_feet, in_metres = write(tmp_path, feet_tif=geotiff(unit="US survey foot"), metres_tif=geotiff(unit="metre"))
    assert open_grid(in_metres).header.nodes == (13, 13)
    with pytest.raises(TrigpointError, match="feet.tif states the unit “US survey foot”"):
        open_grid(in_feet)


def test_a_raster_may_count_its_longitudes_past_180():
    raster = Raster(np.array([[1.0, 3.0]]), (280, -40, 300, -30), "EPSG:4326")
    assert raster.sample(np.array([[-70.0, -35], [290, -35], [70, -35]]), "EPSG:4326") == pytest.approx(
        [2, 2, np.nan], nan_ok=True
    )


@pytest.mark.parametrize(
    ("crs", "header", "is_doubted"),
    [("EPSG:4937", "height", True), ("EPSG:4258", "h", True), ("EPSG:4258", "H", False), ("EPSG:4937", "hae", False)],
)
def test_heights_that_look_ellipsoidal_are_doubted_beside_a_geoid(crs, header, is_doubted, tmp_path):
    site = Mountains("EPSG:4258")
    paths = write(tmp_path, p_csv=site.points().replace("height", header), o_csv=site.observations(site.vectors()))
    assert ("kind_of_heights" in codes(api.adjust(*paths, crs=crs, geoid_height=48))) == is_doubted
    assert "kind_of_heights" not in codes(api.adjust(*paths, crs=crs))


@pytest.mark.parametrize("order", [1, -1])
def test_the_two_letters_for_heights_are_told_apart(order, tmp_path):
    east, north, height = SITE.truth[0]
    headers, cells = ["h", "H"][::order], [str(SITE.earth.height[0]), str(height)][::order]
    points = f"id,east,north,role,{','.join(headers)}\nP0,{east},{north},fixed,{','.join(cells)}"
    *paths, grid = write(tmp_path, p_csv=points, o_csv=SITE.observations(SITE.vectors()), g_gtx=gtx())
    assert SITE.largest_error(api.adjust(*paths, crs=SITE.crs, geoid=grid, add_unknown_points=True)) < WITHIN


def test_the_report_states_the_grid_and_the_variance_scales(tmp_path):
    (grid,) = write(tmp_path, geoid_gtx=gtx())
    report = tmp_path / "report.html"
    command(
        "adjust", files(tmp_path), crs=SITE.crs, geoid=grid, deflections=True, variance_scale="vector=10", report=report
    )
    text = report.read_text(encoding="utf-8")
    assert hashlib.sha256(gtx()).hexdigest() in text
    assert "vector: 10" in text
    assert "Geoid height: 0" not in text
