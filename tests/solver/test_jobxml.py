"""Trimble JobXML from a total station."""

import json
import math

import numpy as np
import pytest

from support import gnss_books, surveys
from support.gnss_books import circle, element, grid, job, keyed_in, point
from support.networks import SHARED, needs_shared
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.fieldbooks.jobxml import is_jobxml, read_jobxml
from trigpoint.solver.reading.fieldbooks.records import Shot, Station
from trigpoint.solver.reading.files import Source


def setup(ppm=20, applies="true", prism=-0.03, **backsight):
    return [
        keyed_in("S", (1000, 2000, 50)),
        element("InstrumentRecord", ID="i", RefractiveIndex=280, CarrierWavelength=78),
        element("AtmosphereRecord", ID="a", Pressure=1000, Temperature=26.85, PPM=ppm, ApplyPPMToRawDistances=applies),
        element("StationRecord", ID="s", StationName="S", TheodoliteHeight=1.5, AtmosphereID="a", InstrumentID="i"),
        element("TargetRecord", ID="t", PrismConstant=prism, TargetHeight=1.5),
        element("BackBearingRecord", ID="b", **{"OrientationCorrection": 0, **backsight}),
    ]


def shot(name, *children, **fields):
    return point(name, *children, **{"StationID": "s", "TargetID": "t", "BackBearingID": "b", **fields})


def shots_in(*records):
    book = read_jobxml(Source("job.jxl", job(*records).encode()))
    assert not book.faults
    return [each for each in book.records if isinstance(each, Shot)], " ".join(book.corrections)


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "job.jxl").write_text(text)
        network, (book,) = sources.load([tmp_path / "job.jxl"], Settings())
        return network, book

    return read


def coordinates(network):
    return dict(zip(network.points.ids, solve(network, Settings()).coordinates))


@pytest.mark.parametrize(
    ("options", "weather", "distance", "said"),
    [
        ({}, {}, 999.99, "applied: -30.0 mm. The file's atmospheric corrections are applied: +20.0 to +20.0 ppm"),
        ({"applies": "false"}, {}, 999.97, "include their ppm already"),
        ({"ppm": "", "prism": ""}, {}, 1000, "no prism constant, and none is applied. 1 distances have no ppm"),
        ({}, {"Pressure": 950, "Temperature": 26.85}, 1000.003, "+33.0 ppm"),
        ({"ppm": 5}, {"Pressure": 950, "Temperature": 26.85}, 999.975, "+5.0 ppm"),
    ],
)
def test_prism_constant_and_ppm(options, weather, distance, said):
    (only,), corrections = shots_in(*setup(**options), shot("P", circle(0, 90, 1000), **weather))
    assert only.slope_distance == pytest.approx(distance, abs=1e-7)
    assert said in corrections


@pytest.mark.parametrize(
    "options", [{"faces": 2, "turned": True, "unit": "us-ft", "angles": "dms"}, {"reused": True, "free_stations": 2}]
)
def test_a_simulated_survey_comes_back(load, options):
    survey = surveys.simulate(3, **options)
    network, _ = load(gnss_books.as_jobxml(survey))
    positions = solve(network, Settings()).positions
    assert (len(positions), network.units.length) == (len(survey.marks), survey.unit)
    assert max(np.abs(positions - mark.place).max(axis=1).min() for mark in survey.marks) < 1e-5
    assert any("× deleted point" in note.text and "× mean of pointings" in note.text for note in network.notes)


@pytest.mark.parametrize("face_two", [False, True])
@pytest.mark.parametrize(
    ("offsets", "place"),
    [
        ({"LeftRightOffset": 2, "InOutOffset": -1, "DownUpOffset": 0.5}, (1099, 1998, 50.5)),
        ({"Direction": "Left", "Distance": 3}, (1100, 2003, 50)),
    ],
)
def test_distance_offsets_are_seen_from_the_instrument(load, offsets, place, face_two):
    readings = (270, 270, 100.03) if face_two else (90, 90, 100.03)
    offset = element("DistanceOffset", circle(*readings, "RawObservation"), **offsets)
    network, _ = load(job(*setup(ppm=0), shot("P", circle(*readings), offset)))
    assert coordinates(network)["P"] == pytest.approx(place)


def test_each_face_is_oriented_on_its_own_backsight_reading(load):
    faces = {"BackSight": "B", "Face1HorizontalCircle": 0.01, "Face2HorizontalCircle": 179.99}
    network, book = load(
        job(
            *setup(ppm=0, prism=0, **faces),
            shot("B", circle(0.01, 90, 200), grid((1000, 2200, 50), "ComputedGrid")),
            shot("B", circle(179.99, 270, 200), grid((1000, 2200, 50), "ComputedGrid")),
            shot("P", circle(90.01, 90, 100), grid((1100, 2000, 50), "ComputedGrid")),
            shot("Q", circle(89.99, 270, 100), grid((900, 2000, 50), "ComputedGrid")),
        )
    )
    assert book.checks == ["4 of 4 stored coordinates agree with the raw values, within 0.00 mm."]
    assert math.degrees(book.collimation) == pytest.approx(0.01)
    found = coordinates(network)
    assert [*found["P"], *found["Q"]] == pytest.approx([1100, 2000, 50, 900, 2000, 50], abs=1e-6)


def test_a_mean_serves_where_its_pointings_are_missing():
    backsight = {"BackSight": "B", "Face1HorizontalCircle": 30}
    (only,), _ = shots_in(*setup(**backsight), shot("P", circle(45, 90, 100, "MTA"), Method="MeanTurnedAngle"))
    assert math.degrees(only.direction) == pytest.approx(75)


def test_results_and_deleted_entries_are_no_control(load):
    records = [
        keyed_in("P", (1, 1, 1), Deleted="true"),
        keyed_in("P", (1100.2, 2000, 50), Classification="Averaged"),
        point("P", grid((1100.3, 2000, 50)), Method="Resection"),
    ]
    network, _ = load(job(*setup(ppm=0, prism=0), *records, shot("P", circle(90, 90, 100))))
    assert coordinates(network)["P"] == pytest.approx((1100, 2000, 50))


def test_the_entry_that_the_controller_used_holds_and_linked_points_are_control(load):
    entries = [keyed_in("P", (1100, 2000, 50), ID="1"), keyed_in("P", (1107, 2000, 50), ID="2")]
    reductions = [
        f"<Point><ID>1</ID><Name>P</Name>{grid((1100, 2000, 50))}</Point>",
        element("Point", grid((1000, 2100, 50)), Name="L", SurveyMethod="KeyedIn"),
    ]
    network, _ = load(job(*setup(), *entries, shot("P", circle(90, 90, 100)), reductions=reductions))
    assert coordinates(network)["P"] == pytest.approx((1100, 2000, 50))
    assert any("taken as fixed: L, S, P." in note.text for note in network.notes)


def test_a_grid_that_counts_south_and_west(load):
    axes = element("CorrectionsRecord", SouthAzimuth="true", GridOrientation="IncreasingSouthWest")
    records = [shot("P", circle(90, 90, 100), grid((1100, 2000, 50), "ComputedGrid"))]
    network, _ = load(job(axes, *setup(ppm=0, prism=0), *records))
    assert coordinates(network)["P"] == pytest.approx((-1100, -2000, 50))


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (shot("P", circle("9x", 90, 1)), "HorizontalCircle “9x” is not a usable number"),
        (shot("P", circle(9, 90, 1), TargetID="lost"), "TargetID lost refers to a TargetRecord that the file lacks"),
        (shot("", circle(9, 90, 1)), "the Name is empty"),
        (shot("P", circle(9, 90, 1), StationID=""), "the StationID is empty"),
        (point("P", element("LevelData", VerticalReading=1)), "staff readings in JobXML are not read"),
        (
            element("CorrectionsRecord", GridOrientation="IncreasingNorthWest"),
            "the grid orientation IncreasingNorthWest",
        ),
    ],
)
def test_refusals_name_the_line(load, record, message):
    text = job(*setup(), record)
    line = text[: text.index(record)].count("\n") + 1
    with pytest.raises(TrigpointError, match=f"job.jxl, line {line}: {message}"):
        load(text)


def test_entities_are_refused_and_other_files_are_not_claimed(load):
    with pytest.raises(TrigpointError, match="entity declarations"):
        load('<!DOCTYPE a [<!ENTITY x "y">]><JOBFile>&x;</JOBFile>')
    assert not any(is_jobxml(Source("a", text)) for text in (b"JOBFile,1,2", b"<GVX/>", b"\xff\x00"))


@needs_shared
def test_the_real_traverse():
    facts = json.loads((SHARED / "fieldbooks" / "facts.json").read_text())["jobxml/apt_0321.jxl"]
    network, (book,) = sources.load([SHARED / "fieldbooks" / "jobxml" / "apt_0321.jxl"], Settings())
    shots = [each for each in book.book.records if isinstance(each, Shot)]
    setups = sum(isinstance(each, Station) for each in book.book.records)
    found = (setups, book.stations, len(shots), sum(each.second_face for each in shots))
    assert found == tuple(facts[key] for key in ("setups", "occupied_stations", "pointings", "face_two"))
    assert len(network.points) == facts["points"] - 1  # one is a bare azimuth
    for wanted in facts["observations"]:
        (same,) = [each for each in shots if abs(math.degrees(each.zenith) - wanted["zenith_deg"]) < 1e-8]
        assert (same.station, same.target) == (wanted["station"], wanted["target"])
        assert math.degrees(same.direction) == pytest.approx(wanted["direction_deg"], abs=1e-8)
        assert same.slope_distance == pytest.approx(wanted.get("slope_corrected_m", math.nan), abs=1e-7, nan_ok=True)
    assert book.checks == ["197 of 197 stored coordinates agree with the raw values, within 0.00 mm."]
    assert "target_height" not in {note.code for note in network.notes}
    assert solve(network, Settings()).left_out == ()
