"""Vectors and RTK positions from JobXML, RW5 and GVX."""

import json
import math
import re

import numpy as np
import pytest
from pyproj import Transformer

from support import gnss_books
from support.gnss_books import CRS, PLACES, gvx, job, rtk_records, rw5_rtk, session
from support.networks import SHARED, needs_shared
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import VECTOR, Kind, Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.fieldbooks.records import GnssPosition, GnssVector
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets
from trigpoint.solver.tools import job as job_tool

PLAIN = Settings(refraction=0)
WITHIN = 2e-4  # metres; the files round to 0.1 mm
BOOKS = {
    "jobxml": lambda **options: job(*rtk_records(**options)),
    "rw5 vectors": rw5_rtk,
    "rw5 in feet": lambda **options: rw5_rtk(unit="us-ft", **options),
    "rw5 positions": lambda **options: rw5_rtk(vectors=False, **options),
}


@pytest.fixture
def load(tmp_path):
    def read(*texts, crs=CRS, settings=PLAIN, same=None):
        paths = [tmp_path / f"{place}.dat" for place in range(len(texts))]
        for path, text in zip(paths, texts):
            path.write_text(text)
        return sources.load(paths, settings, crs, same=same)

    return read


def places(network, settings=PLAIN):
    return dict(zip(network.points.ids, solve(network, settings).coordinates * network.metres))


def assert_at(network, wanted, names="ABC", settings=PLAIN):
    found = places(network, settings)
    for name in names:
        assert found[name] == pytest.approx(wanted(PLACES[name]), abs=WITHIN)


def true(place):
    return place


def above_ellipsoid(place):
    return place[0], place[1], gnss_books.geodetic(place)[2]


def warnings(network):
    return {note.code: note.text for note in network.notes if note.is_warning}


def as_layers(network, books):
    sheets = network_sheets(network, PLAIN, books)
    settings = Settings(refraction=0, length_unit=network.units.length, height_unit=network.units.height)
    return read_network(as_table(sheets["points"]), [as_table(sheets["observations"])], settings, network.crs)


@pytest.mark.parametrize("crs", [CRS, ""])
@pytest.mark.parametrize("book", BOOKS)
def test_each_shot_counts_once_and_comes_back_also_as_layers(load, book, crs):
    network, books = load(BOOKS[book](), crs=crs)
    assert network.observations.are(*VECTOR).sum() == (9 if crs and "positions" not in book else 0)
    assert not warnings(network)
    results = [solve(each, PLAIN) for each in (network, as_layers(network, books))]
    assert [(each.dof, each.defect, each.left_out) for each in results] == [(0, 0, ())] * 2
    assert results[0].sd == pytest.approx(results[1].sd)
    assert_at(network, true)
    assert_at(as_layers(network, books), true)


@pytest.mark.parametrize("book", ["jobxml", "rw5 vectors", "rw5 in feet"])
def test_a_vector_keeps_its_covariance_and_its_antenna_heights(load, book):
    network, _ = load(BOOKS[book]())
    rows = network.observations
    x, y, z = np.flatnonzero(rows.are(*VECTOR))[:3]
    coefficient = dict(zip(map(frozenset, network.correlations.pairs.T.tolist()), network.correlations.coefficient))
    pairs = [(x, x), (x, y), (x, z), (y, y), (y, z), (z, z)]
    found = [coefficient.get(frozenset(pair), 1) * rows.sd[list(pair)].prod() for pair in pairs]
    assert found == pytest.approx(gnss_books.COVARIANCE)
    assert (rows.instrument_height[x], rows.target_height[x]) == pytest.approx((1.7, 2.1), abs=1e-4)


@pytest.mark.parametrize("crs", [CRS, ""])
@pytest.mark.parametrize("book", ["jobxml", "rw5 positions"])
def test_a_stated_precision_is_that_in_the_horizon(load, book, crs):
    network, _ = load(BOOKS[book](), crs=crs)
    covariance = solve(network, PLAIN).cofactors[list(network.points.ids).index("B")]
    assert np.sqrt(np.diag(covariance)) == pytest.approx([0.012 / 2**0.5, 0.012 / 2**0.5, 0.02], rel=1e-3)


@pytest.mark.parametrize("book", BOOKS)
def test_ellipsoidal_heights_are_said_to_be_such_unless_a_geoid_is_given(load, book):
    text = BOOKS[book](stored=above_ellipsoid)
    for crs in (CRS, ""):
        network, _ = load(text, crs=crs)
        assert any("taken above the ellipsoid" in note.text for note in network.notes)
        assert job_tool.adjust(network, PLAIN).says("no_geoid" if crs else "earth_unused")
        assert_at(network, above_ellipsoid)
    settings = Settings(geoid_height=40)
    chosen_first, chosen_later = load(BOOKS[book](), settings=settings)[0], as_layers(*load(text))
    for network in (chosen_first, chosen_later):
        assert_at(network, lambda place: np.subtract(above_ellipsoid(place), [0, 0, 40]), settings=settings)


@pytest.mark.parametrize("book", ["jobxml", "rw5 vectors"])
def test_a_site_calibration_is_noticed_and_its_coordinates_hold(load, book):
    def shifted(place):
        return np.add(place, [0.6, 0.8, 0])

    network, _ = load(BOOKS[book](stored=shifted))
    assert re.search("lie 1.000 m from .* site calibration.*32 North", warnings(network)["other_frame"])
    assert not network.observations.are(*VECTOR).any()
    assert_at(network, shifted)


@pytest.mark.parametrize("crs", ["EPSG:25833", "EPSG:4258"])
def test_another_grid_takes_the_latitudes_and_leaves_the_keyed_in_points(load, crs):
    network, _ = load(job(gnss_books.keyed_in("K", PLACES["A"]), *rtk_records()), crs=crs)
    assert any(note.code == "other_frame" and "are not used: K." in note.text for note in network.notes)
    wanted = Transformer.from_crs(CRS, crs, always_xy=True).transform(*PLACES["C"][:2])
    assert places(network)["C"][:2] == pytest.approx(wanted, abs=1e-9 if "4258" in crs else WITHIN)


def test_a_crs_on_another_ellipsoid_is_warned_of(load):
    assert "not on the ellipsoid of GNSS" in warnings(load(gvx(), crs="EPSG:31468")[0])["other_frame"]


@pytest.mark.parametrize(("text", "name"), [(gvx(), "ETRS89 2010.00"), (rw5_rtk(stored=None), "UTM/32 North")])
@pytest.mark.parametrize(("crs", "frame"), [("", "ground"), (CRS, "plane")])
def test_vectors_are_never_taken_as_east_north_and_up(load, text, name, crs, frame):
    with pytest.raises(TrigpointError, match=rf"0.dat, line \d+: .*Give the CRS \(--crs\).*“{name}”"):
        load(text, crs=crs, settings=Settings(frame=frame))


MIXED = {
    "jobxml": [job(*rtk_records("AB"), *gnss_books.total_station_records())],
    "rw5": [rw5_rtk("AB") + gnss_books.rw5_total_station()],
    "rw5 positions": [rw5_rtk("AB", vectors=False) + gnss_books.rw5_total_station()],
    "two files": [job(*gnss_books.total_station_records()), rw5_rtk("AB")],
}


@pytest.mark.parametrize("texts", MIXED)
def test_a_total_station_on_gnss_points(load, texts):
    network, books = load(*MIXED[texts])
    for each in (network, as_layers(network, books)):
        result = solve(each, PLAIN)
        assert (result.dof, result.defect, warnings(each)) == (2, 0, {})
        assert_at(each, true, "AB")
        # Only its geoid height is not in the file, and the geoid rises 2 mm from the station.
        assert places(each)["C"] == pytest.approx(PLACES["C"], abs=0.003)
        assert places(each)["C"][:2] == pytest.approx(PLACES["C"][:2], abs=WITHIN)


def test_ground_distances_on_a_stored_grid_are_warned_of(load):
    assert "scale 0.9996" in warnings(load(*MIXED["rw5"], crs="")[0])["ground_or_grid"]


def control(name, shift):
    return "id,east,north,height,role\n{},{},{},{},fixed".format(name, *np.add(PLACES[name], shift))


@pytest.mark.parametrize(
    ("method", "name", "size"), [("Autonomous", "A", 0.3), ("KeyedIn", "BASE", 0.3), ("KeyedIn", "A", 3)]
)
def test_a_table_of_control_holds_over_a_base(load, method, name, size):
    network, _ = load(job(*rtk_records(base_method=method)), control(name, size))
    assert solve(network, PLAIN).dof == 0
    assert places(network)["C"] == pytest.approx(np.add(PLACES["C"], size), abs=size / 500)


def test_a_base_that_placed_itself_holds_only_as_stored(load):
    text = rw5_rtk().replace("BP,", "--Base Configuration by Reading GPS Position\nBP,")
    network, _ = load(text)
    assert any("held as stored: the position of BASE; the height of BASE" in note.text for note in network.notes)
    assert_at(network, true)


def test_positions_in_another_frame_than_the_table_are_switched_off(load):
    network, _ = load(MIXED["rw5 positions"][0], control("A", [50, 0, 0]))
    assert "switched off" in warnings(network)["other_frame"]
    assert places(network)["A"][:2] == pytest.approx(np.add(PLACES["A"], [50, 0, 0])[:2])


def test_rough_coordinates_do_not_switch_positions_off(load):
    assert_at(load(rw5_rtk(vectors=False), control("A", 3).replace("fixed", "new"))[0], true)


@pytest.mark.parametrize("vectors", [True, False])
def test_an_id_is_one_mark_only_in_one_place(load, vectors):
    text = rw5_rtk("AAB", vectors=vectors).replace("PNB,", "PNA,")
    network, _ = load(text)
    assert "A~2" in warnings(network)["reused_id"]
    assert solve(network, PLAIN).dof == 3
    assert places(network)["A~2"] == pytest.approx(PLACES["B"], abs=WITHIN)
    assert "A~2" not in load(text, same={"A~2": "A"})[0].points.ids


def test_a_virtual_base_that_moves_is_another_point(load, monkeypatch):
    first = rw5_rtk("A")
    monkeypatch.setitem(PLACES, "BASE", np.add(PLACES["BASE"], [0.2, 0, 0]))
    network, _ = load(first + rw5_rtk("BC"))
    assert "BASE~2" in warnings(network)["reused_id"]
    assert_at(network, true)


def test_rw5_in_decimal_degrees_with_heights_of_the_mark(load):
    text = rw5_rtk(vectors=False, angle=repr, stored=above_ellipsoid)
    text = re.sub(r"(GPS,.*EL)([\d.]+),--", lambda found: f"{found[1]}{float(found[2]) - 2.1:.6f}--", text)
    network, _ = load(text)
    assert any("decimal degrees" in note.text for note in network.notes)
    assert not warnings(network)
    assert_at(network, above_ellipsoid)


@pytest.mark.parametrize(
    ("old", "new", "code", "said", "vectors"),
    [
        ("G1,BPBASE,PNB", "--G1,BPBASE,PNB", "unread", "1 × vector that is commented out", 2),
        ("G1,BPBASE,PNB", "G1,BPLOST,PNB", "stored_misfit", "vectors to B do not lead", 2),
        ("PNB,DX", "PNB,DX1", "stored_misfit", "vectors to B do not lead", 2),
        ("STATUS:FIXED", "STATUS:FLOAT", "pointing", "not fixed at A.", 3),
        ("XY0.00002", "XY0.2", "pointing", "vectors to A are impossible", 3),
        ("EL533.5000", "EL533.8000", "stored_misfit", "heights jump against the ellipsoidal ones at B", 3),
        ("E 614220.5000", "E 614220.6000", "stored_misfit", "at B (line", 3),
        ("LS,HR2.1000", "", "target_height", "no antenna height is recorded for A, B, C", 3),
    ],
)
def test_rw5_says_what_is_amiss(load, old, new, code, said, vectors):
    text = rw5_rtk()
    assert old in text
    network, _ = load(text.replace(old, new, 1).replace("DX1-", "DX"))
    assert any(note.code == code and said in note.text for note in network.notes)
    assert network.observations.are(Kind.DX).sum() == vectors
    assert places(network)["B"][:2] == pytest.approx(PLACES["B"][:2], abs=WITHIN)


def test_a_position_without_a_precision_says_what_is_taken(load):
    network, _ = load(re.sub("--HRMS.*", "", rw5_rtk(vectors=False)))
    assert "no precision is recorded for A, B, C" in warnings(network)["pointing"]
    assert network.observations.sd[:3] == pytest.approx([0.02, 0.02, 0.04])


def test_a_tilted_pole_takes_the_stored_position(load):
    records = rtk_records()
    records[-1] = records[-1].replace("<ECEFDeltas>", "<DeviceAxisOrientationVectors/><ECEFDeltas>")
    records[-1] = re.sub("<DeltaX>.*</DeltaX>", "<DeltaX>0</DeltaX>", records[-1])
    network, _ = load(job(*records))
    assert network.observations.are(Kind.DX).sum() == 2
    assert_at(network, true)


def test_an_averaged_point_does_not_count_beside_its_shots(load):
    mean = gnss_books.point("A", gnss_books.wgs84(PLACES["A"]), Method="Coordinates", Classification="Averaged")
    network, _ = load(job(*rtk_records("AA"), mean))
    assert len(network.observations) == 6


def test_a_total_station_on_gnss_points_in_longitude_and_latitude(load):
    network, _ = load(MIXED["rw5"][0].replace("OC,", "BK,OPA,BPB\nOC,"), crs="EPSG:4258")
    assert places(network)["C"][:2] == pytest.approx(gnss_books.geodetic(PLACES["C"])[:2], abs=3e-9)


def test_a_base_that_was_keyed_in_on_the_grid(load):
    records = rtk_records()
    records[1] = gnss_books.keyed_in("BASE", PLACES["BASE"])
    records[5] = records[5].replace("<PointRecord>", '<PointRecord ID="a">')
    network, _ = load(
        job(*records, reductions=[f"<Point><ID>a</ID><Name>A</Name>{gnss_books.wgs84(PLACES['A'])}</Point>"])
    )
    assert not warnings(network)
    assert_at(network, true)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rw5_rtk(stored=None).replace("GPS,PNA,LA48.1", "GPS,PNA,LA48.7"), "line 6: .*60 or more minutes"),
        (rw5_rtk().replace("GPS,PNA,LA", "GPS,PNA,LA1"), "line 6: the record puts A nowhere"),
        (rw5_rtk().replace("GPS,PNA", "--GPS,PNA"), "line 9: the vector does not follow a GPS record"),
        (rw5_rtk().replace("MO,", "XX,"), "line 1: there is no mode record"),
        (job(*rtk_records()).replace('ID="high"', 'ID="other"'), "AntennaID high refers to"),
        (gvx().replace("meters", "feet"), "line 3: the unit “feet” is not allowed"),
        (gvx().replace("<ID>P1.1", "<ID>P9"), "TERMINAL_POINT_ID P1.1 refers to"),
        (gvx().replace("<ID>P1.1", "<ID>P1.0"), "the ID P1.0 is used twice"),
        (gvx(session=session([0.1] * 8)), "needs nine coefficients"),
        (gvx(session=session([0.1] * 9, column="V7")), "must join two of the file's vectors"),
        (gvx(session=session([0.1] * 9, order="NEU")), "ORDER must name"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(load, text, message):
    with pytest.raises(TrigpointError, match=message):
        load(text)


@pytest.mark.parametrize("keyed", [("BASE",), ("B",), ()])
def test_gvx_runs_from_mark_to_mark_and_merges_its_points_by_name(load, keyed):
    network, _ = load(gvx(keyed=keyed))
    result = solve(network, PLAIN)
    assert (len(network.points), result.dof, result.defect) == (3, 3, 0)
    assert (network.points.role[:, 0] == Role.FIXED).sum() == 1
    found = places(network)
    wanted = np.subtract(above_ellipsoid(PLACES["A"]), above_ellipsoid(PLACES["B"]))
    assert found["A"] - found["B"] == pytest.approx(wanted, abs=WITHIN)
    if keyed:
        assert_at(network, above_ellipsoid, "AB")


def test_gvx_does_not_hold_a_point_of_another_epoch(load):
    first, _, rest = gvx(keyed=("BASE", "B"), pairs=[("BASE", "B")]).rpartition("2010")
    network, _ = load(f"{first}2020{rest}")
    assert "B are keyed in for another frame or epoch" in warnings(network)["other_frame"]
    assert solve(network, PLAIN).dof == 0


BETWEEN = np.array([[0.3, 0.1, 0.2], [-0.05, 0.25, 0.0], [0.1, -0.15, 0.35]])


@pytest.mark.parametrize(
    "text",
    [
        session(BETWEEN.ravel()),
        session(BETWEEN.T.ravel(), "V2", "V1"),
        session(BETWEEN[::-1, ::-1].ravel(), order="ZYX"),
    ],
    ids=["as written", "transposed", "reordered"],
)
def test_a_session_gives_the_generalised_least_squares(load, text):
    errors = [np.array([0.004, -0.003, 0.002]), np.array([-0.005, 0.001, 0.006]), np.array([0.002, 0.004, -0.003])]
    network, books = load(gvx(errors=errors, session=text))
    coefficients = np.kron(np.eye(3), [[1, 0.2, 0.5], [0.2, 1, -0.1], [0.5, -0.1, 1]])
    coefficients[:3, 3:6], coefficients[3:6, :3] = BETWEEN, BETWEEN.T
    sd = np.tile([0.004, 0.003, 0.005], 3)
    weight, design = np.linalg.inv(coefficients * np.outer(sd, sd)), np.kron([[1, 0], [0, 1], [-1, 1]], np.eye(3))
    shifts = np.linalg.solve(design.T @ weight @ design, design.T @ weight @ np.concatenate(errors))
    for each in (network, as_layers(network, books)):
        east, north, height = places(each)["A"]
        found = gnss_books.geocentric((east, north, height - gnss_books.geoid_height((east, north))))
        assert found - gnss_books.geocentric(PLACES["A"]) == pytest.approx(shifts[:3], abs=1e-6)


def real(name, crs):
    facts = json.loads((SHARED / "fieldbooks" / "facts.json").read_text())[name]
    network, (book,) = sources.load([SHARED / "fieldbooks" / name], Settings(), crs)
    shots = [each for each in book.book.records if isinstance(each, (GnssVector, GnssPosition))]
    found = places(network, Settings())
    assert max(np.abs(found[each.name] - each.place).max() for each in shots) < 1.1e-4
    assert f"{facts['setups']} base set-up" in book.summary()[0]
    return facts, book, {each.name: each for each in shots}


@needs_shared
@pytest.mark.parametrize("crs", ["EPSG:2177", ""])
def test_the_real_network_rtk(crs):
    facts, book, shots = real("jobxml/kierzkowo_rtk.jxl", crs)
    vectors = [each for each in shots.values() if isinstance(each, GnssVector)]
    assert (len(vectors), sum(bool(each.covariance) for each in vectors)) == (
        facts["pointings"],
        facts["vectors_with_covariance"],
    )
    assert book.book.unread["deleted point"] == facts["deleted_point_records"]
    for wanted in facts["observations"]:
        vector = shots[wanted["target"]]
        assert vector.components == pytest.approx(wanted["dxyz_m"], abs=1e-7)
        assert (vector.base_height, vector.rover_height) == (wanted["base_antenna_m"], wanted["rover_antenna_m"])
        assert vector.covariance == pytest.approx(wanted.get("cov_xx_xy_xz_yy_yz_zz_m2", ()), abs=1e-10)
    assert re.match(r"53 of 53 vectors end .* within 0\.0\d mm", book.gnss.checks[0])


@needs_shared
@pytest.mark.parametrize("crs", ["EPSG:2953", ""])
def test_the_real_rtk_positions(crs):
    facts, _, shots = real("rw5/survce_positions_only.rw5", crs)
    assert len(shots) == facts["pointings"]
    for wanted in facts["observations"]:
        longitude, latitude, height = shots[wanted["to"]].geodetic
        assert (math.degrees(longitude), math.degrees(latitude)) == pytest.approx(
            (wanted["lon_deg"], wanted["lat_deg"]), abs=1e-8
        )
        assert height == pytest.approx(wanted["ellipsoid_height_of_antenna_m"] - wanted["rover_hr_m"])
