"""Degrees, minutes and seconds; geocentric lists; covariances of points; one fixed axis; vertical angles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.dna import COVARIANCE, packed
from support.mountains import Mountains, write
from support.networks import from_text
from trigpoint import api
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.tables.delimited import parse_table
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets
from trigpoint.solver.writing.gama import gama_text

SITE = Mountains()


def points_of(text, crs="EPSG:4326"):
    return read_network(parse_table(text.encode(), "points.csv"), [], Settings(), crs).points


def spelt(degrees, sides, form):
    seconds = round(abs(degrees) * 3600, 5)
    parts = int(seconds // 3600), int(seconds // 60 % 60), seconds % 60
    return form.format(
        *parts, side=sides[degrees < 0], sign="-" * (degrees < 0), minutes=seconds / 60 % 60, whole=seconds / 3600
    )


FORMS = [
    "{0}°{1:02}'{2:08.5f}\"{side}",
    "{side} {0} {1} {2:.5f}",
    "{sign}{0}-{1:02}-{2:.5f}",
    "{sign}{0}:{1}:{2:.5f}",
    "{0}° {minutes:.8f}′ {side}",
    "{whole:.10f}{side}",
]


@pytest.mark.parametrize("form", FORMS)
@given(st.floats(-179, 179), st.floats(-89, 89))
def test_longitude_and_latitude_in_any_notation(form, longitude, latitude):
    points = points_of(f"id;lat;lon\nA;{spelt(latitude, 'NS', form)};{spelt(longitude, 'EW', form)}")
    assert points.coordinates[0, :2] == pytest.approx([longitude, latitude], abs=3e-9)


def test_packed_degrees_need_their_header_and_gon_are_converted():
    text = f"id,longitude [ddd.mmss],latitude [ddd.mmss]\nA,{packed(-0.51)},{packed(46.6)}"
    assert points_of(text).coordinates[0, :2] == pytest.approx([-0.51, 46.6], abs=1e-10)
    assert points_of("id,lon,lat\nA,0 54 00 W,45 00 00 N", "EPSG:4807").coordinates[0, :2] == pytest.approx([-1, 50])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("46 36 00 N,9 30 00 E", "swapped"),
        ("-9 30 00 W,46 36 00 N", "either a sign or a side"),
        ("9 61 00,46 0 0", "60 or more"),
    ],
)
def test_bad_degrees_are_refused(cells, message):
    with pytest.raises(TrigpointError, match=f"line 2: lon .*{message}"):
        points_of(f"id,lon,lat\nA,{cells}")


@pytest.mark.parametrize("geoid_height", [0, 48])
def test_a_geocentric_list_comes_back_as_it_went_in(geoid_height, tmp_path):
    rows = [f"P{row},{x},{y},{z},fixed" for row, (x, y, z) in enumerate(SITE.earth.geocentric[:2])]
    paths = write(tmp_path, p_csv="\n".join(["id,X,Y,Z,role", *rows]), o_csv=SITE.observations(SITE.vectors()))
    result = api.adjust(*paths, crs="EPSG:4936", add_unknown_points=True, geoid_height=geoid_height)
    found = np.array(
        [[each[key] for key in ("ecef_x", "ecef_y", "ecef_z", "height", "north")] for each in result["points"]]
    )
    assert found[:, :3] == pytest.approx(SITE.earth.geocentric, abs=1e-6)
    assert found[:, 3] == pytest.approx(SITE.earth.height - geoid_height, abs=1e-6)
    assert found[:, 4] == pytest.approx(SITE.earth.latitude, abs=1e-11)


def test_grid_coordinates_in_a_geocentric_crs_are_refused(tmp_path):
    paths = write(tmp_path, p_csv=SITE.points(), o_csv=SITE.observations(SITE.vectors()))
    with pytest.raises(TrigpointError, match="line 2: as geocentric X, Y and Z"):
        api.adjust(*paths, crs="EPSG:4936")


@pytest.mark.parametrize("crs", ["EPSG:25832", "EPSG:3035", "EPSG:4258", "EPSG:5513"])
def test_a_weighted_point_with_a_covariance_on_the_earths_axes(crs, tmp_path):
    """Against a fixed point, one vector that misses: the squares are those of the two covariances together."""
    site, miss = Mountains(crs), np.array([0.01, -0.02, 0.015])
    cells = ",".join(map(str, COVARIANCE[np.triu_indices(3)] * 1e6))
    given = [f"{east},{north},{height}" for (east, north), height in zip(site.earth.grid, site.earth.height)]
    points = f"id,east,north,height,role,cov_xx,cov_xy,cov_xz,cov_yy,cov_yz,cov_zz\nA,{given[0]},fixed,,,,,,\nB,{given[1]},weighted,{cells}"
    vector = ",".join(map(str, site.chord(0, 1) + miss))
    paths = write(tmp_path, p_csv=points, o_csv=f"from,to,type,dx,dy,dz,sd\nA,B,vector,{vector},1")
    network, _ = sources.load(paths, Settings(), crs)
    sheets = network_sheets(network, Settings())
    as_layers = read_network(as_table(sheets["points"]), [as_table(sheets["observations"])], Settings(), crs)
    squares = miss @ np.linalg.solve(COVARIANCE + 1e-6 * np.eye(3), miss)
    assert [solve(each, Settings()).squares for each in (network, as_layers)] == pytest.approx([squares] * 2, rel=1e-5)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"cov_xx": 4, "cov_xy": 9, "cov_yy": 4, "cov_zz": 4}, "not positive definite"),
        ({"cov_xx": 4, "cov_yy": 4, "cov_zz": 4, "sd_east": 2}, "both standard deviations and a covariance"),
        ({"corr_en": 1}, "between -1 and 1"),
        ({"geoid_height": 480}, "nowhere this far"),
        ({"deflection_north": 4}, "only one part"),
        ({"deflection_north": 4, "deflection_east": 400}, "in arc seconds"),
    ],
)
def test_impossible_fields_are_refused(columns, message):
    with pytest.raises(TrigpointError, match=f"line 2: .*{message}"):
        points_of(f"id,lon,lat,height,{','.join(columns)}\nA,9,46,500,{','.join(map(str, columns.values()))}")


TRIANGLE = (
    "from,to,type,value,sd\nA,B,distance,100.004,2\nA,C,distance,70.71,2\nB,C,distance,70.71,2\nA,B,distance,100.002,2"
)


def test_a_point_fixed_in_one_axis_gives_a_minimal_datum():
    network = from_text("id,east,north,role\nA,0,0,fixed\nB,99,0,fixed_north\nC,50,50,", TRIANGLE)
    sheets = network_sheets(network, Settings())
    for each in (network, read_network(as_table(sheets["points"]), [as_table(sheets["observations"])], Settings())):
        result = solve(each, Settings(sigma="apriori"))
        assert (result.dof, result.defect) == (1, 0)
        assert result.coordinates[1, :2] == pytest.approx([100.003, 0], abs=1e-9)
        assert result.sd_coordinates[1, :2] == pytest.approx([0.002 / np.sqrt(2), 0], abs=1e-9)
    with pytest.raises(TrigpointError, match="line 3: a point that is fixed in one axis needs coordinates"):
        from_text("id,east,north,role\nA,0,0,fixed\nB,,,fixed east\nC,50,50,", TRIANGLE)


def test_an_observed_coordinate_without_an_sd_is_refused():
    with pytest.raises(TrigpointError, match="line 6: an observed coordinate needs an sd"):
        from_text("id,east,north,role\nA,0,0,fixed\nB,99,0,\nC,50,50,", TRIANGLE + "\nB,,north,0,")


def verticals(header, values):
    typed = header == "value [deg]"
    rows = [f"A,B,{'vertical_angle,' * typed}{value}" for value in values]
    network = from_text("id,height\nA,1\nB,2", "\n".join([f"from,to,{'type,' * typed}{header}", *rows]))
    return (
        set(network.observations.kind.tolist()),
        np.degrees(network.observations.value),
        [each.code for each in network.notes],
    )


@pytest.mark.parametrize("header", ["value [deg]", "Vertical angle [deg]", "elevation_angle [deg]"])
def test_vertical_angles_count_from_the_horizon(header):
    kinds, values, _ = verticals(header, [2.5, -3, 357])
    assert (kinds, values) == ({Kind.VERTICAL_ANGLE}, pytest.approx([2.5, -3, -3]))


@pytest.mark.parametrize("header", ["value [deg]", "Vertical angle [deg]"])
def test_vertical_angles_about_a_right_angle_are_zenith_angles(header):
    kinds, values, _ = verticals(header, [87.5, 93])
    assert (kinds, values) == ({Kind.ZENITH}, pytest.approx([87.5, 93]))


def test_doubtful_vertical_angles_are_warned_of_or_refused():
    assert verticals("value [deg]", [80, 85])[2] == ["steep_angles"]
    with pytest.raises(TrigpointError, match="line 3: a vertical angle runs from the horizon"):
        verticals("value [deg]", [3, 93])


def test_a_vertical_angle_straight_down_is_a_plumb_sight():
    rows = "from,to,type,value [deg]\nA,B,vertical_angle,-90\nA,B,slope_distance,30\nA,C,vertical_angle,0\nA,C,slope_distance,9\nA,C,bearing,90"
    result = solve(from_text("id,east,north,height,role\nA,10,20,100,fixed\nB,,,,\nC,,,,", rows), Settings())
    assert result.coordinates[1:] == pytest.approx(np.array([[10, 20, 70], [19, 20, 100]]), abs=1e-7)
    assert result.says("plumb_sight")


def test_gama_gets_the_new_types_as_its_own(tmp_path):
    rows = [(*row, 1 + place % 3) for place, row in enumerate(SITE.rows()) if row[3] not in ("dx", "dy", "dz")]
    paths = write(tmp_path, p_csv=SITE.points(), o_csv=SITE.observations(rows, ",variance_scale"))
    network, _ = sources.load(paths, Settings())
    again, _ = sources.load(write(tmp_path, n_gkf=gama_text(network, Settings())[0]), Settings())
    assert solve(again, Settings()).coordinates == pytest.approx(solve(network, Settings()).coordinates, abs=1e-5)
