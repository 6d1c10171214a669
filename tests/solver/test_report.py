"""What the report says, against pyproj and against sums by hand. `tests/plugin/test_report_pages.py` has its pages."""

import csv
import hashlib
import itertools
import json
import math
import re
from dataclasses import replace
from xml.dom import minidom

import numpy as np
import pyproj
import pytest

from support.earth import Earth
from support.networks import ROOT, example, from_text, mesh, with_blunders
from support.tools import command
from trigpoint import api
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Instrument, Kind, Network, Observations, Points, Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import Units
from trigpoint.solver.quality.derived import derive
from trigpoint.solver.report import control
from trigpoint.solver.report.adjustment import report_blocks
from trigpoint.solver.report.blocks import BAD, Banner, Facts, Grid, Heading, Signature, angle_text
from trigpoint.solver.report.options import SECTIONS, ReportOptions
from trigpoint.solver.report.page import page, plain_text
from trigpoint.solver.report.pagination import Extent, height_of, paginate
from trigpoint.solver.report.sketch import sketch
from trigpoint.solver.sheets.ground import ground_sheet, ground_system
from trigpoint.solver.tools import job

SITE = [ROOT / "examples" / "site" / f"{part}.csv" for part in ("points", "observations")]
SITE_SETTINGS = {"geoid_height": 45, "distance_mm": 1, "distance_ppm": 1.5, "direction_seconds": 2, "zenith_seconds": 2}
PICTURE = b"\x89PNG\r\n\x1a\n" + bytes(range(40))
HEIGHT, GEOID_HEIGHT = 800.0, -30.0
US_FOOT = 1200 / 3937
# The CRS, a place in it, and the metres in its unit. Krovak's axes count south and west.
GRIDS = [
    ("EPSG:25833", (12.4, 51), 1),
    ("EPSG:2232", (-106.9, 39.2), US_FOOT),
    ("EPSG:32756", (151.2, -33.9), 1),
    ("EPSG:5513", (14.4, 50.1), 1),
]


def section(blocks, heading):
    after = blocks[blocks.index(Heading(heading)) + 1 :]
    return list(itertools.takewhile(lambda block: not isinstance(block, Heading), after))


def rows_of(blocks):
    grid = next(block for block in blocks if isinstance(block, Grid))
    headers = [column.header.partition(" [")[0] for column in grid.columns]
    return [dict(zip(headers, cells)) for cells in zip(*(column.cells for column in grid.columns))]


def first_page(blocks):
    return list(itertools.takewhile(lambda block: not isinstance(block, Signature), blocks))


def worst_figures(result):
    return {row["Worst figures"]: row for row in rows_of(first_page(report_blocks(result)))}


def site(network=None, **settings):
    return job.adjust(network or example("site", "EPSG:25833"), Settings(**SITE_SETTINGS, **settings))


def on_earth(crs, centre, metres=1):
    """Five points, all equally high, with exact slope distances. Point 0 is in the middle."""
    offsets = np.array([[0, 0], [400, 300], [-350, 420], [-410, -380], [380, -390.0]])
    earth = Earth.around(crs, centre, offsets, np.full(5, HEIGHT + GEOID_HEIGHT))
    station, target = np.array(list(itertools.combinations(range(5), 2))).T
    _, zenith, slope = earth.sight(station, target)
    rows = [
        Observations.build(kind, station, target, value=value)
        for kind, value in ((Kind.SLOPE_DISTANCE, slope), (Kind.ZENITH, zenith))
    ]
    roles = [Role.NEW, Role.FIXED, Role.NEW, Role.FIXED, Role.NEW]
    points = Points.build(list("01234"), np.column_stack([earth.grid, np.full(5, HEIGHT)]), roles)
    unit = "deg" if earth.crs.is_geographic else {1: "m", US_FOOT: "us-ft"}[metres]
    network = Network(points, Observations.join(rows), units=Units(unit, "m", "m", "deg"), crs=crs)
    return earth, job.adjust(network, Settings(geoid_height=GEOID_HEIGHT, refraction=0, sigma="apriori"))


def geodesic(earth, start, end):
    """The azimuth in degrees, and the length at the points' height by Euler's radius."""
    azimuth, _, length = earth.geod.inv(
        earth.longitude[start], earth.latitude[start], earth.longitude[end], earth.latitude[end]
    )
    w = math.sqrt(1 - earth.geod.es * math.sin(math.radians(earth.latitude[start])) ** 2)
    meridian, prime = earth.geod.a * (1 - earth.geod.es) / w**3, earth.geod.a / w
    curvature = math.cos(math.radians(azimuth)) ** 2 / meridian + math.sin(math.radians(azimuth)) ** 2 / prime
    return azimuth % 360, length * (1 + (HEIGHT + GEOID_HEIGHT) * curvature)


@pytest.mark.parametrize(("crs", "centre", "metres"), GRIDS)
def test_scale_and_convergence_are_those_of_proj(crs, centre, metres):
    earth, result = on_earth(crs, centre, metres)
    facts = dict(section(list(report_blocks(result)), "Reference system")[0].pairs)
    factors = pyproj.Proj(crs).get_factors(*centre)

    def number(label):
        return float(re.match(r"[-\d.]+", facts[label])[0])

    assert number("Grid scale factor") == pytest.approx(factors.meridional_scale, abs=2e-8)
    assert number("Elevation factor") == pytest.approx(1 - (HEIGHT + GEOID_HEIGHT) / 6.375e6, abs=2e-7)
    assert number("Combined factor") == pytest.approx(
        number("Grid scale factor") * number("Elevation factor"), abs=2e-8
    )
    assert earth.crs.ellipsoid.name in facts["Geodetic datum"]
    if crs != "EPSG:5513":  # for which PROJ counts from the grid's south; the test of the lines covers it
        assert number("Convergence") == pytest.approx(factors.meridian_convergence, abs=2e-6)
    line = rows_of(section(list(report_blocks(result)), "Adjusted bearings and distances"))[0]
    assert float(line["Azimuth"]) - float(line["Grid bearing"]) == pytest.approx(number("Convergence"), abs=1e-4)


@pytest.mark.parametrize(("crs", "centre", "metres"), [*GRIDS, ("EPSG:4258", (12.4, 51), 1)])
def test_lines_are_geodesics_on_the_ground_and_straight_on_the_grid(crs, centre, metres):
    earth, result = on_earth(crs, centre, metres)
    lines = rows_of(section(list(report_blocks(result)), "Adjusted bearings and distances"))
    assert len(lines) == 10
    for line in lines:
        start, end = int(line["From"]), int(line["To"])
        azimuth, length = geodesic(earth, start, end)
        assert float(line["Azimuth"]) == pytest.approx(azimuth, abs=3e-5)  # the target's height skews it by 0.1″
        assert float(line["Ground distance"]) == pytest.approx(length, abs=1e-4)
        if earth.crs.is_geographic:
            assert line["Grid bearing"] == line["Grid distance"] == ""
            continue
        first, second = (earth.grid[end] - earth.grid[start]) * metres
        east, north = (-second, -first) if crs == "EPSG:5513" else (first, second)
        assert float(line["Grid bearing"]) == pytest.approx(math.degrees(math.atan2(east, north)) % 360, abs=2e-6)
        assert float(line["Grid distance"]) == pytest.approx(math.hypot(east, north), abs=1e-4)


def test_a_line_has_the_sd_that_a_full_propagation_gives():
    for result in (site(), job.adjust(example("danial"), Settings(sigma="apriori"))):
        for line in rows_of(section(list(report_blocks(result)), "Adjusted bearings and distances"))[:12]:
            wanted = derive(result, "distance", [line["From"], line["To"]]).sd * 1000
            assert line["sd distance"] == f"{wanted:.{len(line['sd distance'].partition('.')[2])}f}"


@pytest.mark.parametrize(("crs", "centre", "metres"), GRIDS)
def test_ground_coordinates_give_ground_distances(crs, centre, metres):
    earth, result = on_earth(crs, centre, metres)
    sheet = ground_sheet(result, ground_system(result, "0"))
    ground = np.column_stack([sheet["ground_east"], sheet["ground_north"]])
    assert ground[0] == pytest.approx(earth.grid[0], abs=1e-5)
    for start, end in ((1, 3), (2, 4)):  # across the origin, where the change of the scale cancels
        assert math.dist(ground[start], ground[end]) * metres == pytest.approx(geodesic(earth, start, end)[1], abs=3e-4)


def test_the_command_labels_ground_coordinates_and_tells_how_far_they_hold(tmp_path, capsys):
    assert command("ground", SITE, crs="EPSG:25833", geoid_height=45, origin="K1", csv=tmp_path / "ground.csv") == 0
    with (tmp_path / "ground.csv").open(encoding="utf-8-sig") as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    labels = {(row["system"], row["origin"], row["combined_factor"], row["scaled_from"]) for row in rows.values()}
    ((system, origin, factor, crs),) = labels
    assert (system, origin, crs) == ("GROUND, not grid", "K1", "ETRS89 / UTM zone 33N (EPSG:25833)")
    ground = {name: np.array([float(row["ground_east"]), float(row["ground_north"])]) for name, row in rows.items()}
    assert ground["K1"] + (ground["K4"] - ground["K1"]) * float(factor) == pytest.approx(
        [409385.1083, 5645524.6221], abs=1e-6
    )
    sights = api.run("adjust", *SITE, crs="EPSG:25833", geoid_height=45)["layers"]["observations"]
    worst = max(
        abs(math.dist(ground[each["station"]], ground[each["target"]]) - each["ground"])
        for each in sights
        if each["ground"]
    )
    assert f"up to {worst * 1000:.1f} mm off" in capsys.readouterr().out


def test_ground_coordinates_are_refused_where_no_one_factor_is_known():
    for result, origin, cause in (
        (on_earth("EPSG:3857", (12, 51))[1], "", "with the direction"),
        (on_earth("EPSG:4258", (12, 51))[1], "", "geographic"),
        (site(), "nowhere", "no position for nowhere"),
        (job.adjust(example("site"), Settings()), "", "scale against the ground is not known"),
        (job.adjust(example("wellisch"), Settings()), "", "scale against the ground is not known"),
        (job.adjust(example("danial"), Settings(frame="plane")), "", "scale against the ground is not known"),
    ):
        with pytest.raises(TrigpointError, match=cause):
            ground_system(result, origin)
    assert ground_system(job.adjust(example("danial"), Settings())).factor == 1


def with_k2_moved(metres):
    network = example("site", "EPSG:25833")
    network.points.coordinates[network.points.ids == "K2", 0] += metres
    return network


def test_a_moved_control_point_is_named_with_its_shift_even_if_the_section_is_left_out():
    result = site(with_k2_moved(0.02))
    rows = {row["Point"]: row for row in rows_of(section(list(report_blocks(result)), "Control and its check"))}
    assert {name: row["Test"] for name, row in rows.items()} == {"K1": "pass", "K2": "fail", "K3": "pass", "K4": "pass"}
    assert float(rows["K2"]["Shift east"]) == pytest.approx(-20, abs=3)
    brief = first_page(report_blocks(result, options=ReportOptions(left_out=frozenset(SECTIONS))))
    assert re.search("do not fit the survey: K2", " ".join(plain_text(brief)))
    assert any(isinstance(block, Banner) and block.standing == BAD for block in brief)


def test_weighted_control_is_checked_with_its_own_precision():
    network = with_k2_moved(0.02)
    network.points.role[network.points.role == Role.FIXED] = Role.WEIGHTED
    for sd, outcome in ((0.02, "passes"), (0.001, "fails")):
        network.points.sd[:] = sd
        assert worst_figures(site(network))["Control: test value over its limit"]["Result"] == outcome


def test_control_that_only_orients_a_traverse_is_not_said_to_pass():
    result = job.adjust(example("traverse"), Settings())
    rows = rows_of(section(list(report_blocks(result)), "Control and its check"))
    assert [row["Test"] for row in rows] == ["untested", "pass", "pass", "untested"]
    assert worst_figures(result)["Control: test value over its limit"]["Result"] == "passes; 2 untested"


def test_a_large_network_is_not_adjusted_again_and_the_report_says_so(monkeypatch):
    monkeypatch.setattr(control, "MOST_OBSERVATIONS", 100)
    result = site()
    remark, _ = blocks = section(list(report_blocks(result)), "Control and its check")
    assert "not checked" in remark and "up to 100 observations" in remark
    assert [row["Point"] for row in rows_of(blocks)] == ["K1", "K2", "K3", "K4"]
    assert worst_figures(result)["Control: test value over its limit"]["Result"] == "not checked"


def test_the_worst_figures_are_those_of_the_layers():
    limits = {"tolerance_mm": 3, "relative_mm": 4, "relative_ppm": 10, "least_redundancy": 0.35}
    layers = api.run("adjust", *SITE, crs="EPSG:25833", **SITE_SETTINGS, **limits)["layers"]
    figures = worst_figures(site(**limits))
    ellipse = max(layers["ellipses"], key=lambda row: row["major_mm"])
    pair = max(layers["relative"], key=lambda row: row["major_mm"] / row["allowed_mm"])
    redundancy = min(row["redundancy"] for row in layers["observations"])
    for name, wanted in {
        "Semi-axis of a 95 % ellipse": (f"{ellipse['major_mm']:.1f} mm", "3.0 mm", "fails"),
        "Between neighbours, at 95 %": (f"{pair['major_mm']:.1f} mm", f"{pair['allowed_mm']:.1f} mm", "passes"),
        "Redundancy number": (f"{redundancy:.2f}", "at least 0.35", "fails"),
    }.items():
        assert tuple(figures[name][column] for column in ("Found", "Allowed", "Result")) == wanted
    barely = worst_figures(site(tolerance_mm=ellipse["major_mm"] - 0.002))["Semi-axis of a 95 % ellipse"]
    assert barely["Result"] == "fails" and barely["Found"] != barely["Allowed"]


def test_observations_come_by_set_up_with_their_heights():
    points = "id,east,north,height,role\nA,0,0,0,fixed\nB,100,0,0,fixed\nC,0,100,0,new\n"
    sights = (
        "station,target,type,value,instrument_height,target_height\n"
        "A,B,height_difference,0,,\nA,C,slope_distance,100,1.5,1.5\nB,C,slope_distance,141.421,1.6,1.6\n"
        "A,C,slope_distance,100.001,1.4,1.3\nA,B,slope_distance,100,1.5,1.7\nB,C,height_difference,0,,\n"
    )
    blocks = section(list(report_blocks(job.adjust(from_text(points, sights), Settings()))), "Observations")
    assert [(row["Station"], row["hi"], row["Target"], row["ht"]) for row in rows_of(blocks)] == [
        ("A", "1.500", "C", "1.500"),
        ("A", "1.500", "B", "1.700"),
        ("B", "1.600", "C", "1.600"),
        ("A", "1.400", "C", "1.300"),
        ("A", "", "B", ""),
        ("B", "", "C", ""),
    ]
    assert list(blocks[-1].starts) == [True, False, True, True, True, False]


def test_named_instruments_and_reasons_are_printed():
    network = example("site", "EPSG:25833").without([0])
    instruments = np.full(len(network.observations), Instrument("Spare", (("distance_mm", 3.0),)), object)
    network = replace(network.with_observations(instrument=instruments), reasons={network.origin(0): "prism knocked"})
    text = "\n".join(plain_text(report_blocks(site(network))))
    assert "Spare: 248 observations. Distance: 3 mm" in text
    assert "direction K1 → 106: switched off (prism knocked)" in text


def names_in(drawing):
    return [text.firstChild.data for text in minidom.parseString(drawing).getElementsByTagName("text")]


def test_every_control_point_and_suspect_is_named_in_a_crowded_sketch():
    network, _ = mesh(30, rough=0)
    huddle = [row * 30 + column for row in range(12, 17) for column in range(12, 17)]
    network.points.role[huddle] = Role.FIXED
    result = job.adjust(with_blunders(network, [400, 401, 1500], 0.05), Settings())
    ends = np.unique(network.observations.ends[:, result.suspect])
    assert len(ends) >= 5
    names = names_in(sketch(result, 400))
    assert set(names) >= set(network.names([0, 29, 870, 899, *huddle, *ends]))
    assert not any("No room" in name for name in names)

    network.points.role[::2] = Role.FIXED
    names = names_in(sketch(job.pre_analyse(network, Settings()), 300))
    fixed = network.names(network.points.role[:, 0] == Role.FIXED)
    assert f"No room to name {len(set(fixed) - set(names))} control or suspect points" in names


def test_the_sketch_is_true_to_its_two_scales():
    result = job.adjust(example("wellisch"), Settings(sigma="apriori"))
    drawing = minidom.parseString(sketch(result))

    def shapes(stroke, width):
        paths = drawing.getElementsByTagName("path")
        (steps,) = [
            each.getAttribute("d")
            for each in paths
            if (each.getAttribute("stroke"), each.getAttribute("stroke-width")) == (stroke, width)
        ]
        return [np.array(re.findall(r"[-\d.]+", line), float).reshape(-1, 2) for line in steps.split("M")[1:]]

    metres, millimetres = (
        float(name.split()[0]) for name in names_in(drawing.toxml()) if re.fullmatch(r"\d+ m+", name)
    )
    bar, ellipse_bar = (np.ptp(shapes(colour, "1.4")[0][:, 0]) for colour in ("#1c2833", "#0072b2"))
    a_to_b = math.dist(*shapes("#9aa3ab", "0.7")[0])
    assert a_to_b / bar * metres == pytest.approx(math.dist(*result.coordinates[:2, :2]), rel=3e-3)
    ring = shapes("#0072b2", "0.9")[0]
    major = math.dist(ring[0], ring[len(ring) // 2]) / 2
    assert major / ellipse_bar * millimetres == pytest.approx(result.ellipses[0, 0] * 2.4477 * 1000, rel=1e-2)


def test_nothing_reads_minus_zero_or_a_full_turn():
    points = "id,east,north,height,role\nA,-0.0000001,0,-0.0000001,fixed\nB,-0.0000002,100,0,fixed\nC,100,0,0,new\n"
    sights = "station,target,distance,dh\nA,B,100.0000001,0.0000002\nA,C,100,-0.0000001\nB,C,141.4213562,0\n"
    result = job.adjust(from_text(points, sights), Settings(sigma="apriori", estimate_constant=True))
    text = "\n".join(plain_text(report_blocks(result)))
    assert not re.search(r"-0\.0+(?!\d)|400\.0000", text)
    assert [angle_text(-1e-12, unit) for unit in ("gon", "dms")] == ["0.00000", "0°00′00.00″"]
    assert angle_text(-5e-7, "gon") == "-0.00003"


def test_each_section_can_be_left_out():
    results = [site(relative_mm=20), job.adjust(example("danial"), Settings(method="conditions"))]

    def headings(**options):
        blocks = [block for result in results for block in report_blocks(result, options=ReportOptions(**options))]
        return {block.text for block in blocks if isinstance(block, Heading)}

    everything = headings()
    lost = [everything - headings(left_out=frozenset({name})) for name in SECTIONS]
    assert all(lost) and sum(map(len, lost)) == len(everything)


def test_options_survive_being_stored():
    options = ReportOptions("Süd", "A & B", "C", PICTURE, "letter", frozenset({"lines", "tests"}))
    assert ReportOptions.from_dict(json.loads(json.dumps(options.to_dict()))) == options
    later = {"title": "A", "client": 7, "stamp": "x", "paper": "a0", "logo": "data:,é", "left_out": ["lines", "new"]}
    assert ReportOptions.from_dict(later) == ReportOptions("A", left_out=frozenset({"lines"}))


def test_the_command_fills_the_title_block_and_gives_checksums(tmp_path, capsys):
    logo, report = tmp_path / "logo", tmp_path / "report.html"
    logo.write_bytes(PICTURE)
    named = {"title": "<b>Job", "client": "<i>Client", "surveyor": "<u>Surveyor", "logo": logo, "paper": "letter"}
    assert command("adjust", SITE, crs="EPSG:25833", report=report, leave_out="lines,tests", **named) == 0
    html = report.read_text(encoding="utf-8")
    first, _, rest = html.partition("Place and date")
    assert all(text in first for text in ("&lt;b&gt;Job", "&lt;i&gt;Client", "of &lt;u&gt;Surveyor", "size: letter"))
    assert not re.search("<b>Job|<i>|<u>", html)
    assert 'src="data:image/png;base64,iVBOR' in first
    assert all(hashlib.sha256(path.read_bytes()).hexdigest() in rest for path in SITE)
    assert "Adjusted bearings" not in rest and "Not printed in this report: Adjusted bearings" in first
    for wrong, cause in (
        ({"logo": SITE[0]}, "no PNG or JPEG"),
        ({"leave_out": "sketch"}, "Use basis, control"),
        ({"logo": logo, "report": logo}, "input would be overwritten"),
    ):
        assert command("adjust", SITE, **wrong) == 2
        assert cause in capsys.readouterr().err


def test_the_first_page_has_the_worst_closure():
    blocks = list(report_blocks(site()))
    facts = [fact for block in first_page(blocks) if isinstance(block, Facts) for fact in block.pairs]
    assert "Traverse closure" in dict(facts)
    assert blocks.index(Heading("Control and its check")) < blocks.index(Heading("Closures"))
    assert "".join(page("", blocks)).count("<h1>") == 1


@pytest.mark.parametrize("rows", range(40, 260, 7))
def test_pages_keep_headings_with_their_rows_and_the_last_is_not_nearly_empty(rows):
    heading, row = Extent(3, gap=2, with_next=True), Extent(1, head=2)
    strips = [heading, *[row] * rows, heading, *[row] * 5]
    pages = paginate(strips, 60)
    assert [index for each in pages for index in each] == list(range(len(strips)))
    assert all(20 <= height_of(strips, each) <= 60 for each in pages)
    assert not any(strips[each[-1]].with_next for each in pages)
