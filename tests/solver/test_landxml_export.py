from xml.etree import ElementTree

import numpy as np
import pytest

from support.landxml_files import SURVEY
from support.networks import from_text
from support.read_back import load
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.tools import export_landxml, job
from trigpoint.solver.tools.tool import Request
from trigpoint.solver.writing.files import FileSet
from trigpoint.solver.writing.landxml import landxml_text, write_landxml

SPACE = {"": "http://www.landxml.org/schema/LandXML-1.2"}
POINTS = """id,east,north,height,role,height_role,description
A,500000,5800000,0,fixed,fixed,nail
B,500100,5800000,,fixed,new,
C,,,,new,new,
M,,,,new,new,
"""
SIGHTS = """station,target,type,value
A,C,distance,100
A,C,distance,100.002
A,C,bearing,0g
A,B,height_difference,1
A,M,height_difference,2
"""


def adjusted(points=POINTS, crs="", **settings):
    return job.adjust(from_text(points, SIGHTS, crs=crs, **settings), Settings(**settings))


def read_back(tmp_path, result):
    with FileSet() as files:
        write_landxml(files, tmp_path / "points.xml", result)
    network, _ = sources.load([tmp_path / "points.xml"], Settings(), result.network.crs, needs_observations=False)
    return network, files.warnings


def test_the_document():
    root = ElementTree.fromstring(landxml_text(adjusted(crs="EPSG:25833")).text)
    assert (root.get("version"), {"date", "time"} <= set(root.attrib)) == ("1.2", True)
    units = root.find("Units/Metric", SPACE).attrib
    assert (units["linearUnit"], {"areaUnit", "volumeUnit", "temperatureUnit", "pressureUnit"} < set(units)) == (
        "meter",
        True,
    )
    assert root.find("CoordinateSystem", SPACE).get("epsgCode") == "25833"
    children = list(root.find("CgPoints", SPACE))
    assert [each.tag.rpartition("}")[2] for each in children] == ["CgPoint"] * 4 + ["Feature"] * 3
    first, _, new, *_ = children
    assert (first.text, first.get("desc"), first.get("role")) == (
        "5800000.00000 500000.00000 0.00000",
        "nail",
        "control point",
    )
    assert (new.get("role"), len(new.text.split())) == ("calculated", 2)
    assert 0.0005 < float(new.get("northingStdError")) < 0.005


@pytest.mark.parametrize(
    ("crs", "points", "settings", "within"),
    [
        ("", POINTS, {}, 1e-5),
        ("", POINTS, {"length_unit": "ft"}, 1e-5),
        ("EPSG:2263", POINTS.replace("5800000", "200000").replace("500", "990"), {}, 1e-5),
        ("EPSG:4326", POINTS.replace("5800000", "52").replace("500000", "15").replace("500100", "15.001"), {}, 1e-10),
    ],
    ids=["local", "feet", "survey feet", "geographic"],
)
def test_it_reads_back(tmp_path, crs, points, settings, within):
    result = adjusted(points, crs, **settings)
    network, warnings = read_back(tmp_path, result)
    assert (network.units.coordinate, network.units.height) == (
        result.network.units.coordinate,
        result.network.units.height,
    )
    assert network.points.coordinates[:, :2] == pytest.approx(result.coordinates[:, :2], abs=within, nan_ok=True)
    assert network.points.coordinates[:, 2] == pytest.approx(result.coordinates[:, 2], abs=1e-5, nan_ok=True)
    assert (network.points.role == Role.FIXED).tolist() == [[True, True], [True, False], [False] * 2, [False] * 2]
    assert ["geographic" in each for each in warnings] == [crs == "EPSG:4326"]


def test_heights_in_another_unit_are_converted(tmp_path):
    result = adjusted(POINTS.replace("height,role", "height [ft],role"))
    network, warnings = read_back(tmp_path, result)
    assert network.points.coordinates[3, 2] == pytest.approx(2)
    assert "converted from ft to m" in warnings[0]


def test_any_text_stays_text(tmp_path):
    result = adjusted()
    ids = np.array(['"/><x a="', "&amp; ]]>", "a\tb\nc", "点'é"], object)
    descriptions = np.array(["<b>\r\n", "bell\x07", "", "=1+1"], object)
    renamed = job.adjust(result.network.with_points(ids=ids, description=descriptions), Settings())
    network, _ = read_back(tmp_path, renamed)
    assert list(network.points.ids) == list(ids)
    assert list(network.points.description) == ["<b>", "bell", "", "=1+1"]
    ids[0] = "a\x01"
    with pytest.raises(TrigpointError, match="XML cannot carry these ids"):
        landxml_text(job.adjust(result.network.with_points(ids=ids), Settings()))


def test_a_stored_point_that_gave_the_datum_is_no_control():
    network, _ = load(SURVEY.replace("control point", "measured").replace("control", "measured"))
    text = landxml_text(job.adjust(network, Settings())).text
    assert (text.count('role="calculated"'), "control" in text) == (4, False)


def test_a_unit_that_the_format_lacks_is_refused():
    with pytest.raises(TrigpointError, match="LandXML has no unit"):
        landxml_text(adjusted(POINTS.replace("5800000", "300000"), crs="EPSG:2314"))


def test_the_tool_adjusts_first():
    outcome = export_landxml.TOOL.run(Request(Settings(), lambda *_: from_text(POINTS, SIGHTS)))
    assert ">5800100.00100 500000.00000</CgPoint>" in outcome.text
    assert outcome.lines[1].endswith("which few programs read: M.")
