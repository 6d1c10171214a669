"""DynAdjust's files: its two real networks, and a simulated one with every type."""

import csv

import numpy as np
import pytest

from support import dna
from support.mountains import Mountains, write
from support.networks import SHARED, needs_shared
from trigpoint import api
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets

SITE = Mountains()


def real(name):
    folder = SHARED / "geodetic" / name
    with (folder / "expected.csv").open() as file:
        expected = {row["id"]: row for row in csv.DictReader(file)}
    return sorted(folder.glob("*-network.*")), expected


def largest_gap(result, expected, **keys):
    assert len(result["points"]) == len(expected)
    return max(
        abs(each[own] - float(expected[each["id"]][other])) for each in result["points"] for own, other in keys.items()
    )


@needs_shared
@pytest.mark.parametrize("crs", ["EPSG:28355", ""])
def test_the_urban_network(crs):
    paths, expected = real("urban")
    result = api.adjust(*paths, crs=crs, sigma="apriori")
    assert result["summary"]["dof"] == 742
    assert (
        largest_gap(
            result, expected, east="east", north="north", height="height", ellipsoidal_height="ellipsoidal_height"
        )
        < 0.001
    )
    assert (
        max(
            abs((each["sd_height"] or 0) * 1000 - float(expected[each["id"]]["sd_height_mm"]))
            for each in result["points"]
        )
        < 0.01
    )
    assert result["findings"] == []


@needs_shared
def test_the_gnss_network():
    paths, expected = real("gnss")
    result = api.adjust(*paths, crs="EPSG:7855")
    assert result["summary"]["dof"] == 288
    assert result["summary"]["sigma_ratio"] ** 2 * 288 == pytest.approx(335.45, abs=0.005)
    assert largest_gap(result, expected, east="east", north="north", height="ellipsoidal_height") < 0.002
    assert "34 × ITRF2008 (2015)" in result["warnings"][0]


@needs_shared
@pytest.mark.parametrize(("name", "crs"), [("urban", "EPSG:28355"), ("gnss", "EPSG:7855"), ("gnss", "EPSG:7844")])
def test_the_layers_give_what_the_files_give(name, crs):
    network, _ = sources.load(real(name)[0], Settings(), crs)
    sheets = network_sheets(network, Settings())
    again = read_network(as_table(sheets["points"]), [as_table(sheets["observations"])], Settings(), crs)
    first, second = (solve(each, Settings()) for each in (network, again))
    assert (second.dof, second.squares) == (first.dof, pytest.approx(first.squares, rel=1e-6))
    assert second.positions[:, 2] == pytest.approx(first.positions[:, 2], abs=1e-6)
    assert second.coordinates[:, :2] == pytest.approx(first.coordinates[:, :2], rel=1e-12)


def adjust(folder, measurements=None, stations=None, site=SITE, **settings):
    paths = write(
        folder,
        net_geo=dna.geoid(site),
        net_msr=dna.measurements(site) if measurements is None else dna.header("MSR") + "\n" + measurements,
        net_stn=stations or dna.stations(site),
    )
    return api.adjust(*paths, **{"crs": site.crs, "sigma": "apriori", **settings})


@pytest.mark.parametrize(("crs", "given"), [("EPSG:25832", "EPSG:25832"), ("EPSG:4258", "")])
def test_every_type_returns_the_truth(crs, given, tmp_path):
    site = Mountains(crs)
    result = adjust(tmp_path, site=site, crs=given)
    assert site.largest_error(result) < 2e-5
    assert result["summary"]["sigma_ratio"] < 0.01
    assert [each["observed"] for each in result["observations"] if not each["used"]] == [5.0]
    assert result["points"][1]["description"] == "Pillar 1"
    assert result["findings"] == []


def test_a_refraction_that_the_user_gives_holds(tmp_path):
    assert SITE.largest_error(adjust(tmp_path, refraction=0.2)) > 0.001


def test_a_station_in_latitude_and_longitude_holds_north_first(tmp_path):
    result = adjust(tmp_path, stations=dna.stations(SITE, ("CFC",)))
    assert result["points"][0]["sd_north"] < 1e-8 < 1e-4 < result["points"][0]["sd_east"]


def local_sd(result, point):
    return np.array([result["points"][point][f"sd_{axis}"] for axis in ("east", "north", "height")])


def test_scales_for_north_east_and_up_act_in_the_horizon(tmp_path):
    site = Mountains("EPSG:4258")
    vector = dna.cluster("G", [("P0", "P1", site.chord(0, 1))], (4, 9, 1, 25), covariance=np.eye(3) * 1e-6)
    assert local_sd(adjust(tmp_path, vector, site=site), 1) == pytest.approx([0.002, 0.006, 0.010], rel=1e-3)
    (tmp_path / "net.stn").rename(tmp_path / "other.stn")
    with pytest.raises(TrigpointError, match="line 3: the scales for north, east and up need the place of P0"):
        api.adjust(tmp_path / "other.stn", tmp_path / "net.msr", crs=site.crs)


def test_a_cluster_of_positions_keeps_its_whole_covariance(tmp_path):
    """Two positions, and a vector between them that misses: the squares follow from the covariance of their difference."""
    miss = np.array([0.01, -0.02, 0.015])
    positions = dna.cluster("Y", [("P0", "XYZ", SITE.earth.geocentric[0]), ("P1", "", SITE.earth.geocentric[1])])
    vector = dna.cluster("G", [("P0", "P1", SITE.chord(0, 1) + miss)])
    summary = adjust(tmp_path, positions + "\n" + vector, dna.stations(SITE, ()))["summary"]
    covariance = 3 * dna.COVARIANCE - dna.SHARED - dna.SHARED.T
    assert summary["dof"] == 3
    assert summary["sigma_ratio"] ** 2 * 3 == pytest.approx(miss @ np.linalg.solve(covariance, miss), rel=2e-3)


def test_other_frames_are_named(tmp_path):
    vector = dna.cluster("G", [("P0", "P1", SITE.chord(0, 1))], frame="ITRF2014")
    position = dna.cluster("Y", [("P2", "XYZ", SITE.earth.geocentric[2])], frame="ITRF2020")
    stations = dna.stations(SITE).replace("ETRS89", "  ED50")
    texts = [
        each["text"]
        for each in adjust(tmp_path, vector + "\n" + position, stations)["findings"]
        if each["code"] == "other_frame"
    ]
    assert [any(words in text for text in texts) for words in ("1 × ITRF2014", "1 × ITRF2020", "are in ED50")] == [
        True
    ] * 3


_VECTOR = dna.cluster("X", [("P0", "P1", [1, 2, 3]), ("P0", "P2", [4, 5, 6])])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dna.single("P", ["P1"], 1.0), "line 3: a latitude or longitude on its own"),
        (dna.single("W", ["P1"], 1.0), "line 3: the line begins with no known type"),
        (dna.single("S", ["P0", "P1"], 1.0).replace("1.00000", "1.0O000"), "line 3: “1.0O000” in columns 63 to 76"),
        (dna.single("S", ["P0", "P1"], 1.0)[:76], "line 3: columns 91 to 99 are empty"),
        (dna.single("V", ["P0", "P1"], 90.0).replace("90 00", "90 71"), "line 3: .*60 or more minutes"),
        (dna.single("D", ["P0", "P1", "2"], 1.0), "line 3: the record lacks some of its lines"),
        (dna.single("S", ["P0", "Q7"], 1.0), "line 3: .*Q7"),
        (_VECTOR.rpartition("\n")[0], "line 3: the record lacks some of its lines"),
        (_VECTOR.replace(" 9.0000", "-9.0000"), "line 3: a variance is zero or less"),
    ],
    ids=range(9),
)
def test_bad_records_are_refused_once_with_their_line(text, message, tmp_path):
    with pytest.raises(TrigpointError, match=message) as caught:
        adjust(tmp_path, text)
    assert len(caught.value.findings) == 1


def test_an_older_version_is_refused(tmp_path):
    with pytest.raises(TrigpointError, match="net.stn, line 1: only .* version 3"):
        adjust(tmp_path, stations=dna.stations(SITE).replace("3.01", "1.00"))
