"""STAR*NET projects and data files, all of them simulated."""

import hashlib
import math

import numpy as np
import pytest
from pyproj import Transformer

from support import starnet, surveys
from support.starnet import dms, project
from support.tools import command
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.amending.adding import Files, add_files, first_files
from trigpoint.solver.amending.amendment import Survey
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind, Role, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import ARC_SECOND, MILLIGON
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.exchange.starnet.earth import crs_named
from trigpoint.solver.reading.exchange.starnet.reader import is_starnet, starnet_crs
from trigpoint.solver.reading.files import Source
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table
from trigpoint.solver.tools.import_network import as_imported

US_FOOT = 1200 / 3937
BASE = "C 1 0 0 ! !\nC 2 0 100 ! !\n"
GRID = {"local_or_grid_adjustment": 1, "coordinate_system_name": "UTM83-19"}
UTM = "EPSG:26919"
ORIGIN = "C 1 5000000 500000 100 !!!\n"
VECTOR = "G0 'label\nG1 1-2 100 200 150\nG2 4e-6 9e-6 16e-6\nG3 1e-6 -2e-6 3e-6\n"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def job(write):
    def job(data, crs="", settings=None, **keys):
        write("job.dat", data)
        return sources.load([write("job.snproj", project(**keys))], settings or Settings(), crs)[0]

    return job


@pytest.fixture
def alone(write):
    return lambda data, crs="", **settings: sources.load([write("job.dat", data)], Settings(**settings), crs)[0]


def places(network, settings=None):
    result = solve(network, settings or Settings())
    return dict(zip(network.points.ids, result.frame.to_coordinates(result.positions)))


def told(network):
    return "\n".join(each.text for each in network.notes)


def described(network):
    return [network.describe(row) for row in range(len(network.observations))]


def test_default_weights_have_centring_and_stated_ones_have_none(job):
    data = "DB 1\nDM 2 0-00-00 100 60-00-00\nDM 3 90-00-00 50 90-00-00 7 0.004 8\nDE\nB 1-2 10-00-00\nL 1-2 50 400\n"
    data += ".2D\nA 1-2-3 90-00-00\n.INST tape\nD 1-3 50\n.INST\n.EDM PROP\nD 2-3 1000\n.DELTA ON\nV 1-3 0\n"
    sideways, upright, run = 0.001**2 + 0.002**2, 2 * 0.003**2, 100 * math.sin(math.pi / 3)
    at_instrument = 0.001 * math.hypot(run, 50) / (run * 50)
    variances = [
        (3 * ARC_SECOND) ** 2 + sideways / run**2,
        0.0023**2 + 0.75 * sideways + 0.25 * upright,
        (6 * ARC_SECOND) ** 2 + (0.25 * sideways + 0.75 * upright) / 100**2,
        *np.square([7 * ARC_SECOND, 0.004, 8 * ARC_SECOND, 5 * ARC_SECOND, 0.001]),
        (4 * ARC_SECOND) ** 2 + at_instrument**2 + 0.002**2 * (run**-2 + 50**-2),
        0.02**2 + sideways,
        0.002**2 + 0.003**2 + sideways,
        0.011**2 + upright,
    ]
    assert job(data, adjustment_type="3D").observations.sd == pytest.approx(np.sqrt(variances), rel=1e-9)


def test_entered_coordinates_give_the_lengths_of_an_angle_and_else_start_values_do(job):
    exact = {"angle_std_err": 0, "instrument_centering_error": 0}
    angles = "A 1-3-2 45-00-00\nA 2-1-3 90-00-00\n"
    for rough, reach in (("C 3 120 120\n", 120 * math.sqrt(2)), ("", 100 * math.sqrt(2))):
        sd = job(BASE + rough + angles, **exact).observations.sd[0]
        assert sd == pytest.approx(0.002 * math.hypot(1 / 100, 1 / reach))


def test_a_job_agrees_with_a_dense_solver(job):
    """Two faces, levelling, a held bearing, one fixed axis, a weighted height and a freed blunder."""
    truth = np.array([[0, 0, 10], [120, 10, 14], [100, 130, 5], [-20, 90, 12.0]])
    chance = np.random.default_rng(1)
    lines = [".REFRACTION 0.5", "C 0 0 0 10 ! ! 0.002", "C 1 10 120 14 * ! *", "D 0-2 170 *"]
    measured = []  # functions of the unknowns, which give what is left over in standard errors

    def sight(unknowns, station, target):
        east, north, up = unknowns[3 * target : 3 * target + 3] - unknowns[3 * station : 3 * station + 3] + [0, 0, 0.2]
        turned = (math.degrees(math.atan2(east, north)) - unknowns[12 + station]) % 360
        return np.array([turned, math.hypot(east, north, up), math.degrees(math.atan2(math.hypot(east, north), up))])

    unknowns, sd = np.append(truth, [7, 7, 7, 7]), np.array([3 / 3600, 0.002, 5 / 3600])
    for station in range(4):
        lines.append(f"DB {station}")
        for target, face in ((target, face) for target in range(4) if target != station for face in (0, 1)):
            value = sight(unknowns, station, target) + chance.normal(0, sd)
            zenith = 360 - value[2] if face else value[2]
            lines.append(f"DM {target} {dms(value[0] + 180 * face)} {value[1]:.8f} {dms(zenith)} 3 0.002 5 1.5/1.7")
            measured.append(lambda x, ends=(station, target), value=value: (sight(x, *ends) - value) / sd)
        lines.append("DE")
    lines += ["L 1-3 -2.003 400", "B 0-3 347-28-20 !"]
    measured.append(lambda x: [(x[11] - x[5] + 2.003) / 0.001, (x[2] - 10) / 0.002])

    def gaps(x):
        held = [x[0], x[1], x[3] - 120, math.atan2(x[9] - x[0], x[10] - x[1]) + math.radians(12 + 31 / 60 + 40 / 3600)]
        return np.concatenate([*(each(x) for each in measured), held])

    for _ in range(4):
        design = np.column_stack([(gaps(unknowns + step) - gaps(unknowns - step)) / 2e-4 for step in np.eye(16) * 1e-4])
        free, bound, gap = design[:-4], design[-4:], gaps(unknowns)
        normals = np.block([[free.T @ free, bound.T], [bound, np.zeros((4, 4))]])
        unknowns -= np.linalg.solve(normals, np.append(free.T @ gap[:-4], gap[-4:]))[:16]
    network = job("\n".join(lines), adjustment_type="3D")
    result = solve(network, Settings())
    assert result.dof == len(gap) - 16
    assert result.squares == pytest.approx((gaps(unknowns)[:-4] ** 2).sum(), rel=1e-5)
    assert np.array([places(network)[name] for name in "0123"]).ravel() == pytest.approx(unknowns[:12], abs=1e-6)


@pytest.mark.parametrize("writer", starnet.WRITERS)
def test_a_simulated_survey_comes_back(alone, writer):
    survey = surveys.simulate(3, faces=2, turned=True, reused=True, free_stations=1, unit="us-ft", angles="dms")
    found = places(alone(*starnet.WRITERS[writer](survey)))
    for mark in survey.marks:
        assert found[mark.key] * US_FOOT == pytest.approx(mark.place, abs=0.001)


def test_a_traverse_runs_to_the_next_line_and_a_description_stays_at_its_station(job):
    network = job("TB 9\nT 1 90-00-00 30 'Stone\nD 5-6 1\nT 2 -90-00-00 ? 4 &\nTE 3 10-00-00 4 2\n")
    assert described(network) == [
        "distance 5 → 6",
        "angle 1: 9 → 2",
        "distance 1 → 2",
        "angle 2: 1 → 3",
        "angle 3: 2 → 4",
    ]
    assert np.degrees(network.observations.value[3:]) == pytest.approx([270, 10])
    assert dict(zip(network.points.ids, network.points.description))["1"] == "Stone"


def test_fixed_bearings_at_the_ends_of_a_traverse_need_no_dummy_points(job):
    network = job("C 1 0 0 !!\nTB N45-00-00W\nT 1 135-00-00 100\nT 2 90-00-00 50\nTE 3 200-00-00 N20-00-00E\n")
    assert places(network)["3"][:2] == pytest.approx([100, 50])
    assert (list(network.points.ids), solve(network, Settings()).dof) == (["1", "2", "3"], 1)


def test_map_mode_has_bearings(job):
    network = job("C 1 0 0 !!\n.MAP ON\nTB\nT 1 S90-00-00E 100\nT 2 180-00-00 50 ! &\nTE 3\n")
    assert places(network)["3"][:2] == pytest.approx([100, -50])


def test_inline_options_act_from_their_line_and_bare_ones_restore_the_project(job):
    data = ".u FeetUS gons\n.ord EN FromAtTo\n.SEP :\nC A-1 10 20\nM B:A-1:C 50 100 2 0.1\n.UNITS\n.MULT 2\nD B:C 7\n"
    network = job(data)
    assert network.points.coordinates[0, :2] == pytest.approx([10 * US_FOOT, 20 * US_FOOT])
    assert described(network)[0] == "angle A-1: B → C"
    assert network.observations.value == pytest.approx([math.pi / 4, 100 * US_FOOT, 14])
    assert network.observations.sd[:2] == pytest.approx([2 * MILLIGON, 0.1 * US_FOOT])


def test_delta_data_run_from_mark_to_mark(job):
    rows = job("DV 1-2 100 -2.5 1.5/1.8\n", adjustment_type="3D", **{"3D_input_mode": "Horiz/DE"}).observations
    assert (list(rows.kind), list(rows.target_height)) == ([Kind.DISTANCE, Kind.HEIGHT_DIFFERENCE], [0, 0])
    assert rows.value == pytest.approx([100, -2.8])


def test_marks_of_coordinates(job):
    data = "C 1 1 2 3\nC 2 1 2 3 !!*\nE 2 4 !\nC 3 1 2 3 .01 .02 *\nC 4 1 2 3 * ! &\nC 2 9 9 9\nE 5 7 !\n"
    network = job(data, adjustment_type="3D")
    new, fixed = Role.NEW, Role.FIXED
    assert network.points.role.tolist() == [[new, new], [fixed, fixed], [Role.WEIGHTED, new], [new, new], [new, fixed]]
    assert (list(network.points.coordinates[1]), list(network.points.sd[2, :2])) == ([2, 1, 4], [0.02, 0.01])
    assert (described(network), list(network.observations.use)) == (["east 4"], [Use.HOLD])


def test_faces_without_zenith_angles_go_by_the_other_readings(job):
    data = (
        "DB 1\nDN 2 190-00-00\nDM 2 10-00-00 9 90-00-00\nDM 2 10-00-00 9 270-00-00\nDN 3 5-00-00\nDN 3 185-00-00\nDE\n"
    )
    network = job(data, adjustment_type="3D")
    rows = network.observations
    assert np.degrees(rows.value[rows.are(Kind.DIRECTION)]) == pytest.approx([10, 10, 10, 5, 5])
    assert ["1 → 3" in each.text for each in network.notes if each.code == "face"] == [True]


def test_side_shots_are_computed_and_change_no_statistics(job):
    data = BASE + "M 1-2-3 270-00-00 100\nD 2-3 141.43\n"
    shots = "SS 1-2-8 90-00-00 10\nSS 1-2-8 91-00-00 11\nSS 2-1-3 40-00-00 150\nSS 8-1-9 180-00-00 5\n"
    plain, network = solve(job(data), Settings()), job(data + shots)
    result = solve(network, Settings())
    assert (result.dof, result.squares) == (plain.dof, pytest.approx(plain.squares))
    assert places(network)["9"][:2] == pytest.approx([0, -15])
    assert {network.reason(row) for row in range(11)} == {"", "Repeated side shot", "Side shot to a network point"}


def test_a_local_job_has_curvature_and_refraction(job):
    data = "C 1 0 0 0 !!!\nBM 1-2 0-00-00 1000 90-00-00\n"
    assert places(job(data, adjustment_type="3D"))["2"][2] == pytest.approx(0.86e6 / (2 * 6372000), abs=1e-6)
    network = job(data, adjustment_type="3D", settings=Settings(refraction=0.5))
    assert places(network)["2"][2] == pytest.approx(0.5e6 / (2 * 6372000), abs=1e-6)
    assert "0.5, and not the project's 0.14" in told(network)


@pytest.mark.parametrize(
    ("keys", "scale"),
    [
        ({"scale_factor": 0.9996, "common_datum_reduction": 500}, 0.9996),
        ({"scale_factor": 0.9996, "common_datum_reduction": 500, "local_default_datum": 0}, 6372500 / 6373050),
    ],
)
def test_a_local_datum_scales_only_the_level_part(job, keys, scale):
    network = job(".REF .5\nC 1 0 0 1000 !!!\nBM 1-2 0-00-00 200 60-00-00\n", adjustment_type="3D", **keys)
    assert places(network)["2"] == pytest.approx([0, scale * 100 * math.sqrt(3), 1100], abs=1e-6)


def test_a_2d_job_reduces_3d_data_and_a_3d_job_takes_2d_data(job):
    flat = job(".3D\n.REF .5\nC 1 0 0 5 !!!\nBM 1-2 0-00-00 200 30-00-00 1/2\nL 1-2 3 100\n")
    assert places(flat)["2"] == pytest.approx([0, 100, np.nan], nan_ok=True)
    mixed = job("C 1 0 0 5 !!!\n.2D\nBM 1-2 0-00-00 200\nL 1-2 3 100\nL 2-7 1 100\n", adjustment_type="3D")
    assert places(mixed)["2"] == pytest.approx([0, 200, 8])
    assert places(mixed)["7"] == pytest.approx([np.nan, np.nan, 9], nan_ok=True)


def test_a_levelling_job_needs_no_crs_and_may_count_turns(job):
    data = "C 1 5 6 100 ! ! !\nL 1-2 1.0 4\nL 1-2 1.005 16\nD 1-2 50\n"
    keys = {"local_or_grid_adjustment": 1, "coordinate_system_name": "Other", "level_section_type": "TURNS"}
    network = job(data, adjustment_type="Lev", **keys)
    assert places(network)["2"][2] == pytest.approx(101.001)
    assert network.observations.sd == pytest.approx([0.0001, 0.0002])
    assert "1 other observations are left out" in told(network)


def test_a_2d_grid_job_lies_at_the_project_elevation_unless_the_user_gave_one(job):
    data, keys = "C 1 5000000 500000 !!\nBM 1-2 0-00-00 1000\n", {"project_elevation": 700, "geoid_height": -30, **GRID}
    for settings, height in ((Settings(), 670), (Settings(project_height=100, geoid_height=20), 120)):
        north = places(job(data, settings=settings, **keys), settings)["2"][1]
        assert north - 5e6 == pytest.approx(999.6 * 6367500 / (6367500 + height), abs=1e-4)


def test_the_deflection_of_the_vertical_tilts_the_sights(job):
    data = ORIGIN + "BM 1-2 0-00-00 1000 90-00-00\n"
    level, tilted = (places(job(data, adjustment_type="3D", vert_defl_north=xi, **GRID))["2"][2] for xi in (0, 10))
    assert tilted - level == pytest.approx(-1000 * 10 * ARC_SECOND, abs=1e-5)


def test_positions_and_ellipsoidal_heights(job):
    data = "PH 1 45-00-00 69-00-00 70 !!!\n.LONG NEG\nP 2 45.0030 -69.0000 5 !!*\nL 1-2 1 900\n"
    found = places(job(data, adjustment_type="3D", geoid_height=-30, **GRID))
    grid = Transformer.from_crs(4269, 26919, always_xy=True)
    assert found["1"] == pytest.approx([*grid.transform(-69, 45), 100], abs=1e-5)
    assert found["2"] == pytest.approx([*grid.transform(-69, 45 + 1 / 120), 101], abs=1e-5)


def covariance_in_horizon(network):
    longitude, latitude = np.radians(Transformer.from_crs(26919, 4269, always_xy=True).transform(500000, 5000000))
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    horizon, correlation = np.array([east, np.cross(up, east), up]), np.eye(3)
    pairs = network.correlations.pairs
    correlation[tuple(pairs)] = correlation[tuple(pairs[::-1])] = network.correlations.coefficient
    return horizon @ (correlation * np.outer(network.observations.sd, network.observations.sd)) @ horizon.T


def test_vectors_are_metres_and_their_factors_act_in_the_horizon(job):
    def read(data, **keys):
        return covariance_in_horizon(job(ORIGIN + data, adjustment_type="3D", **GRID, **keys))

    plain, stretch = read(VECTOR), np.outer([2, 2, 3], [2, 2, 3])
    factors = {"gps_factor_horiz": 2, "gps_factor_vert": 3, "gps_factor_alt_vert": 1}
    assert np.trace(plain) == pytest.approx(29e-6)
    assert read(".UNITS FeetUS\n.GPS FACTOR 2 VERT 3\n" + VECTOR) == pytest.approx(plain * stretch)
    assert read(VECTOR, gps_factor=1, **factors) == pytest.approx(plain * stretch)
    assert read(VECTOR, gps_factor=0, **factors) == pytest.approx(plain)
    assert read(".GPS CENTERING .001 VERT .002\n" + VECTOR) == pytest.approx(plain + np.diag([2e-6, 2e-6, 8e-6]))
    as_errors = ".GPS WEIGHT STDERRCORR\nG1 1-2 100 200 150\nG2 .002 .003 .004\nG3 .166666667 -.25 .25\n"
    assert read(as_errors) == pytest.approx(plain)
    assert read(".GPS DEFAULT .002 1 VERT .01 0\nG1 1-2 0 600 800\n") == pytest.approx(np.diag([9e-6, 9e-6, 1e-4]))


def test_layers_give_the_same_result_as_the_project(job):
    data = (
        ORIGIN + "BM 1-2 10-00-00 900 89-00-00 1.5/1.2\nDV 2-1 900 91-01-00\nC 2 5000886 500156 0 *!*\nEH 2 85.9 .05\n"
    )
    network = job(data + "SS 1-2-3 9-00-00 20 90-00-00\n" * 2, adjustment_type="3D", geoid_height=-30, **GRID)
    imported = as_imported(network, [], Settings())
    points, rows = (as_table(sheet) for sheet in imported.sheets.values())
    as_layers = read_network(points, [rows], imported.settings, UTM)
    one, other = solve(network, Settings()), solve(as_layers, imported.settings)
    assert (other.dof, other.squares) == (one.dof, pytest.approx(one.squares, rel=1e-6))
    assert places(as_layers)["3"] == pytest.approx(places(network)["3"], abs=1e-6)


def test_a_data_file_alone_says_what_it_assumed(alone):
    network = alone(BASE + ".INST TAPE\nM 1-2-3 300 50\n", length_unit="ft", angle_unit="gon", xy_order="en")
    assert places(network)["3"][:2] == pytest.approx([-50, 0], abs=1e-6)
    for words in ("lengths in ft", "angles in gon", "east before north", "At-From-To", "of the settings", "TAPE"):
        assert words in told(network)
    assert not alone(".UNITS Meters\n.ORDER NE\n.2D\n" + BASE + "D 1-2 100 .01\n").notes


def test_an_unknown_key_is_warned_of_unless_it_is_off(job):
    (warning,) = [each for each in job(BASE, new_factor=2, new_switch=0, converge_limit=0.01).notes if each.is_warning]
    assert "“new_factor”." in warning.text


def test_the_grids_that_a_name_tells():
    names = ["UTM83-19", "UTM83/CSRS-11N", "UTM84-33S", "NewBrunswick83", "UTM83-61", "CA83-III"]
    assert [crs_named(name) for name in names] == [UTM, "EPSG:2955", "EPSG:32733", "EPSG:2953", "", ""]
    texts = (project(**GRID), project(coordinate_system_name="UTM83-19"), BASE)
    assert [starnet_crs(Source("job", text.encode())) for text in texts] == [UTM, "", ""]


@pytest.mark.parametrize(
    ("data", "keys", "says"),
    [
        *((f"\n.{name} 1\n", {}, "line 2: the option") for name in ("ALIAS", "DATA", "PRISM", "SCALE", "CURVE", "NEW")),
        (".D ON\n", {}, "may be DELTA, DATA"),
        (".UNITS Feet\n", {}, "FEETUS, FEETINT"),
        (".INST S9\n", {}, "not in the project's library"),
        (".MAP ON ANG\n", {}, "map's bearings"),
        ("GH 1 5\n", {}, "code “GH”"),
        ("D 1-2 100 0.1 5\n", {}, "this line needs one value"),
        ("C 1 0 0 0\n", {}, "as 2D data this line needs 2 values"),
        ("M 1-2-3 1-00-00 5 2\n", {}, "all of their standard errors or none"),
        ("A 1-2-3 12.3456\n", {}, "decimal number"),
        ("A 1-2-3 12-61-00\n", {}, "60 or more minutes"),
        ("A 1-2 12-00-00\n", {}, "needs 3 names"),
        ("D 1-1 5\n", {}, "named twice"),
        ("D 1-2 5,5\n", {}, "not a usable number"),
        ("D 1-2 5 0\n", {}, "zero or less"),
        (".3D\nD 1-2 5\n", {}, "cannot be reduced to 2D"),
        ("DN 2 0-00-00\n", {}, "belongs to no set"),
        ("TB 1\nT 2 9-00-00 5\n", {}, "line 1: this traverse has no end"),
        ("TB\nT 2 9-00-00 5\nTE 3\n", {}, "no backsight"),
        ("E 1 5 !\nE 1 6 !\n", {"adjustment_type": "3D"}, "line 2: 1 is fixed a second time"),
        ("L 1-2 5 0\n", {"adjustment_type": "Lev"}, "no length"),
        ("B 1-2 0-00-00\n", {"azimuth_std_err": 0}, "standard error of zero"),
        ("P 1 45-00-00 69-00-00\n", {}, "need a grid"),
        ("P 1 45-00-00 -69-00-00\n", GRID, "sign of the longitude"),
        (BASE, {**GRID, "coordinate_system_name": "CA83-III"}, "“CA83-III”. Give the CRS"),
        (BASE, {"linear_units": "Chains"}, "linear_units"),
        (VECTOR, {"adjustment_type": "3D"}, "earth's axes"),
        (VECTOR, GRID, "need a 3D job"),
        (VECTOR.replace("3e-6", "0.5"), {}, "check .GPS WEIGHT"),
        ("G1 1-2 1 2 3\nG2 1 1 1\n", {}, "lacks its G3"),
        (ORIGIN + VECTOR, {"adjustment_type": "3D", "gps_transformations": 1, **GRID}, "GPS transformations"),
        (".INCLUDE job.dat\n", {}, "read already"),
    ],
)
def test_refusals(job, data, keys, says):
    with pytest.raises(TrigpointError, match=says):
        job(data, **keys)


def test_files_are_found_as_on_windows_and_each_is_listed(write):
    write("Sub/a.DAT", ".UNITS FeetInt\nD 1-2 10\n.INCLUDE ..\\C.dat\nD 1-2 30\n")
    write("c.dat", "D 1-2 20\n.UNITS Meters\n")
    last = write("b.dat", "D 1-2 40\n")
    listed = ['3 "sub\\A.dat"', '2 "absent.dat"', '0 "absent too.dat"', '3 "D:\\Jobs\\Old\\b.dat"']
    network, _ = sources.load([last, write("job.snproj", project(listed))], Settings())
    assert network.sources == ("job.snproj", "Sub/a.DAT", "c.dat", "b.dat")
    assert tuple(each.name for each in network.files) == network.sources
    assert network.files[3].checksum == hashlib.sha256(last.read_bytes()).hexdigest()
    assert network.observations.value == pytest.approx([3.048, 6.096, 9.144, 40])
    assert list(zip(network.observations.source, network.observations.row)) == [(1, 2), (2, 1), (1, 4), (3, 1)]


def test_an_include_stays_within_the_folder(write):
    outside = write("outside.dat", "D 1-2 10\n")
    for name in ("../outside.dat", "..\\outside.dat", outside):
        with pytest.raises(TrigpointError, match="line 2: the file .* is not in the job's folder"):
            sources.load([write("job/a.dat", f"D 1-2 9\n.INCLUDE {name}\n")], Settings())


def test_data_are_never_counted_twice(write):
    control, data = write("control.dat", BASE), write("job.dat", "D 1-2 100.01\n")
    including, copy = write("all.dat", ".INCLUDE job.dat\n"), write("copy.dat", data.read_text())
    whole = write("job.snproj", project())
    assert len(sources.load([control, including, data], Settings())[0].observations) == 1
    for paths, says in (([data, including], "read already"), ([data, copy], "a copy"), ([whole, control], "not among")):
        with pytest.raises(TrigpointError, match=says):
            sources.load(paths, Settings())
    assert len(first_files(files_of([data, whole])).network.observations) == 1


def files_of(paths, crs=""):
    return Files(lambda: sources.read_files(paths, Settings(), crs, {}, "")[0], Settings(), crs)


def test_a_data_file_that_only_the_project_names_is_never_written_over(write, capsys):
    data, whole = write("job.dat", BASE + "D 1-2 100\n"), write("job.snproj", project())
    before = data.read_bytes()
    assert command("exportstarnet", [whole], output=data) == 2
    assert command("import", [whole], json=data) == 2
    assert capsys.readouterr().err.count("An input would be overwritten") == 2
    assert data.read_bytes() == before


def test_layers_need_the_crs_from_the_user(write):
    write("job.dat", "C 1 5000000 500000 !!\n")
    paths = [write("job.snproj", project(**GRID))]
    with pytest.raises(TrigpointError, match=UTM):
        first_files(files_of(paths))
    assert first_files(files_of(paths, UTM)).network.crs == UTM


def test_a_file_in_feet_is_added_to_a_job_in_metres(alone, write):
    network = alone(BASE + "D 1-2 100\n")
    survey = Survey(network, network.points.coordinates, Settings())
    more = write("more.dat", ".UNITS FeetInt\nC 7 1000 0 ! !\nD 1-7 1000\n")
    added = add_files(survey, files_of([more]), 0).amendment.network
    assert added.points.coordinates[-1, :2] == pytest.approx([0, 304.8])
    assert added.observations.value == pytest.approx([100, 304.8])


@pytest.mark.parametrize(
    "text",
    [
        "A 100 200 5\nB 150 250 6\nC 170 220 7\nD 120 280 8\nE 110 210 9\n",
        "C 100 200 5\n",
        "C 100 200 5\nE 110 210 9\nP 1 2 3\n",
        "A 45-10-00 9-10-00\nB 45-11-00 9-11-00\nD 45-12-00 9-12-00\n",
        "from to type value\nA B distance 10\nA C distance 12\nD C distance 9\n",
        "id,east,north\nC,1,2\n",
        ".5 100 200\n.2 100 300\n",
        "\x00\x01PK",
        "",
    ],
)
def test_no_table_is_claimed(text):
    assert not is_starnet(Source("a.dat", text.encode()))
