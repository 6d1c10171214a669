"""Adding files to a network, and tying it to other control. The truth is simulated by plain trigonometry."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from support import days, starnet
from support.amended import Layers, files_of
from support.mountains import Mountains
from support.surveys import as_gsi, as_rw5, simulate
from trigpoint.solver.amending.adding import add_files, first_files
from trigpoint.solver.amending.amendment import Survey, other_control
from trigpoint.solver.amending.control_rows import ControlRows
from trigpoint.solver.amending.matches import APART, SAME, near_matches
from trigpoint.solver.amending.pasting import pasted_cells, pasted_points
from trigpoint.solver.amending.ties import Control
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading.files import Source
from trigpoint.solver.reading.formats import read_source
from trigpoint.solver.reading.tables.reader import assemble_network, read_network
from trigpoint.solver.report.words import verdict
from trigpoint.solver.tools import job

FIXED = (Role.FIXED, Role.FIXED)


def places(result):
    return dict(zip(result.network.points.ids, result.coordinates))


def assert_true(layers, truth=days.PLACES, within=0.001):
    result = layers.result()
    assert not result.left_out
    for name, place in places(result).items():
        np.testing.assert_allclose(place, truth[name], atol=within, rtol=0)
    assert np.nanmax(np.abs(result.shifts)) < 0.05
    return result


def first_day(**more):
    return {"day1.gsi": days.book(days.FIRST_DAY, 1, noise=0), **more}


def controlled():
    return Layers(first_day(**{"control.csv": days.control_list()}))


def test_day_by_day_gives_what_all_files_at_once_give():
    books = {"day1.gsi": days.book(days.FIRST_DAY, 1), "day2.gsi": days.book(days.SECOND_DAY, 2)}
    at_once = Layers({"control.csv": days.control_list(), **books}).result()
    for order in (["control.csv", *books], [*books, "control.csv"], ["day2.gsi", "control.csv", "day1.gsi"]):
        texts = {"control.csv": days.control_list(), **books}
        layers = Layers({order[0]: texts[order[0]]})
        for name in order[1:]:
            assert not any(each.is_doubtful for each in layers.add({name: texts[name]}).matches)
        result = layers.result()
        assert (result.dof, result.squares) == (at_once.dof, pytest.approx(at_once.squares, rel=1e-6))
        for name, place in places(result).items():
            np.testing.assert_allclose(place, places(at_once)[name], atol=1e-7, rtol=0)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from(["gsi", "stored", "rw5"]), st.sampled_from(["m", "us-ft"]), st.booleans())
def test_a_survey_that_is_split_over_two_books_comes_back_true(seed, kind, unit, is_cumulative):
    """The second book is in another unit, and each has a free station under the one name FS."""
    survey = simulate(seed, stations=3, free_stations=2)
    first = replace(survey, setups=survey.setups[:4])
    second = survey if is_cumulative else replace(survey, setups=survey.setups[4:], control=[], unit=unit)

    def book(part):
        return as_rw5(part, True) if kind == "rw5" else as_gsi(part, kind == "stored")

    layers = Layers({"first": book(first)})
    layers.add({"second": book(second)})
    result = layers.result()
    truth = np.array([mark.place for mark in survey.marks])
    assert len(result.determined) == len(truth)
    assert np.linalg.norm(result.coordinates[:, None] - truth, axis=2).min(axis=0).max() < 0.003
    assert result.dof == Layers({"all": book(survey)}).result().dof


def test_a_station_without_a_set_gets_a_new_one_on_the_second_day():
    def table(zero):
        sights = [(name, days.PLACES[name] - days.PLACES["P1"]) for name in ("K1", "K2", "K3")]
        rows = [f"P1,{name},{(math.degrees(math.atan2(*way[:2])) - zero) % 360:.7f}" for name, way in sights]
        return "\n".join(["from,to,direction [deg]", *rows])

    layers = controlled()
    for zero in (10, 250):
        layers.add({f"{zero}.csv": table(zero)})
    assert_true(layers)


def test_an_id_for_another_mark_is_shown_and_can_be_kept_apart():
    elsewhere = {**days.PLACES, "P1": days.ORIGIN + [240, 170, 112]}
    book = {"day2.gsi": days.book({"P2": "K2 K3 P1 P3"}, 2, elsewhere, noise=0)}
    layers = controlled()
    (clash,) = (each for each in layers.addition(book).matches if each.is_doubtful)
    assert (clash.name, clash.choices[0]) == ("P1", SAME) and "205.24 m" in clash.text
    layers.add(book, {"P1": APART})
    assert_true(layers, {**days.PLACES, "P1~2": elsewhere["P1"]})


def test_a_turning_point_under_an_old_number_clashes_in_height():
    layers = Layers(
        {"control.csv": "id,height\nBM,10\n", "one.csv": "from,to,dh\nBM,1,1.0\n1,BM,-1.0\n"} | {"p.csv": "id\n1\n"}
    )
    matches = layers.addition({"two.csv": "from,to,dh\nBM,1,-0.4\n1,2,0.1\n2,BM,0.3\n"}).matches
    assert [(each.name, each.is_doubtful) for each in matches] == [("1", True), ("BM", False)]


def test_ids_that_are_spelt_almost_alike():
    found = near_matches(["k01", "K-1", "1.1", "P10", "007"], ["K1", "11", "P1", "7"])
    assert [(each.name, each.other) for each in found] == [("k01", "K1"), ("K-1", "K1"), ("007", "7")]
    texts = first_day(**{"control.csv": days.control_list().replace("K2", "k2")})
    assert len(first_files(files_of(texts)).network.points) == 7
    (match,) = first_files(files_of(texts)).matches
    network = first_files(files_of(texts, answers={match.name: SAME})).network
    assert (len(network.points), int((network.points.role[:, 0] == Role.FIXED).sum())) == (6, 3)


def test_what_is_in_already_is_not_added_again():
    layers = controlled()
    for texts in (first_day(), {"control.csv": days.control_list()}):
        with pytest.raises(TrigpointError, match="all of this already"):
            layers.addition(texts)
    addition = layers.add({"both.gsi": first_day()["day1.gsi"] + days.book(days.SECOND_DAY, 2, noise=0)})
    assert len(addition.amendment.observations) == 33 and "54 observations" in addition.notes[0].text


def test_control_that_contradicts_the_jobs_is_a_question():
    again = {"control.csv": days.control_list(["K1"]).replace("412000.0", "412000.012") + "K9,1,2,3\n"}
    for answers, east in (({}, 412000.012), ({"K1": SAME}, 412000.0)):
        layers = controlled()
        (match,) = layers.add(again, answers).matches
        assert "0.012 m" in match.text and layers.survey().network.points.coordinates[0, 0] == east


def test_a_list_with_north_first_is_told_by_the_jobs_angles():
    layers = Layers(first_day())
    rows = [
        f"{name},{days.PLACES[name][1]},{days.PLACES[name][0]},{days.PLACES[name][2]}" for name in ("K1", "K2", "K3")
    ]
    layers.add({"control.csv": "\n".join(["id,X,Y,Z", *rows])})
    assert_true(layers)


def held(*names, truth=days.PLACES):
    return [Control(name, FIXED, tuple(truth[name])) for name in names]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0, math.tau), st.floats(-5e6, 5e6), st.sampled_from([("K1", "K2"), ("K3", "P1", "K2")]))
def test_a_local_survey_moves_onto_control_wherever_that_lies(turn, east, names):
    rotation = np.array([[math.cos(turn), math.sin(turn), 0], [-math.sin(turn), math.cos(turn), 0], [0, 0, 1]])
    truth = {name: (place - days.ORIGIN) @ rotation + [east, 7e5, 40] for name, place in days.PLACES.items()}
    layers = Layers(first_day())
    amendment = layers.tie(held(*names, truth=truth))
    assert len(amendment.moved_sights(0)) == 54
    assert_true(layers, truth)


def test_a_slip_of_the_pen_leaves_no_trace():
    layers = Layers(first_day())
    layers.tie(held("K1", "K2", "K3", truth={**days.PLACES, "K3": days.PLACES["K3"] + [100, 0, 10]}))
    assert layers.tie(held("K3")).released == ()
    assert_true(layers)


@pytest.mark.parametrize("crs", ["EPSG:4258", "EPSG:2263", "EPSG:2065"])
def test_control_in_degrees_feet_or_on_turned_axes(crs):
    centre = {"EPSG:4258": (13.7, 51), "EPSG:2263": (-74, 40.7), "EPSG:2065": (-3.2 + 17.7, 50)}[crs]
    local = f"+proj=tmerc +lon_0={centre[0]} +lat_0={centre[1]} +ellps=GRS80"
    to_crs = Transformer.from_crs(local, crs, always_xy=True)
    truth = {name: (*to_crs.transform(*(place - days.ORIGIN)[:2]), place[2]) for name, place in days.PLACES.items()}
    layers = Layers(first_day())
    layers.settings, layers.is_own = Settings(), False
    layers.tie(held("K1", "K2", "K3", truth=truth), crs)
    assert np.nanmax(np.abs(layers.result().shifts)) < 0.1


def test_keyed_in_control_and_stored_bearings_do_not_stay_behind():
    survey = simulate(3)
    layers = Layers({"book": as_rw5(survey, True)})
    truth = {
        mark.name: np.array([mark.place[1] + 3e5, 6e6 - mark.place[0], mark.place[2] + 55]) for mark in survey.marks
    }
    assert set(layers.tie(held("T1", "T3", truth=truth)).released) == {"K1", "K2"}
    assert_true(layers, truth, within=0.003)


def test_only_what_is_typed_is_control():
    rows = ControlRows(controlled().survey())
    assert rows.changes() == []
    p1, p2, p3, k1 = map(rows.names.index, ("P1", "P2", "P3", "K1"))
    rows.enter(p1, 0, [5.0, 6.0])
    rows.role[p2], rows.role[k1] = Role.DATUM, Role.NEW
    rows.enter(p3, 2, [7.0, np.nan, np.nan, 3.0])
    changes = {each.name: each for each in rows.changes()}
    assert {name: each.roles for name, each in changes.items()} == {
        "P1": (Role.FIXED, Role.NEW),
        "P2": (Role.DATUM, Role.NEW),
        "P3": (Role.NEW, Role.WEIGHTED),
        "K1": (Role.NEW, Role.NEW),
    }
    assert changes["P3"].sd[2] == 0.003 and changes["P2"].coordinates[:2] == tuple(rows.drawn[p2, :2])
    rows.enter(p3, 0, [1.0])
    with pytest.raises(TrigpointError, match="P3 has only one of east and north"):
        rows.changes()
    rows.enter(p3, 1, [1.0])
    with pytest.raises(TrigpointError, match="P3 is weighted"):
        rows.changes()


@pytest.mark.parametrize(
    "text",
    [
        "007\t1000.5\t2000.25\t3\n",
        "007;1000,5;2000,25;3\r\n",
        "007  1000,5  2000,25  3",
        "007, 1000.5, 2000.25, 3",
        "007,1000.5,2000.25,3",
        "Point\tNorthing\tEasting\tCode\tZ\n007\t2,000.25\t1,000.5\tnail\t3",
    ],
)
def test_pasted_points(text):
    assert pasted_points(pasted_cells(text)) == {"007": [1000.5, 2000.25, 3.0]}


@pytest.mark.parametrize("text", ["id,X,Y\nA,1,2", "A,1,2\nA,3,4", "A,1,north"])
def test_what_cannot_be_pasted_is_refused_whole(text):
    with pytest.raises(TrigpointError, match="Nothing was pasted"):
        pasted_points(pasted_cells(text))


@pytest.mark.parametrize("is_own", [True, False])
def test_a_list_in_feet_ties_a_book_in_metres_as_if_both_came_at_once(is_own):
    foot = 1200 / 3937
    rows = [f"{name},{','.join(map(str, days.PLACES[name] / foot))}" for name in ("K1", "K2")]
    control = {"control.csv": "\n".join(["id,east,north,height", rows[0], rows[1].rpartition(",")[0] + ","])}
    layers = Layers(first_day(**{"p.csv": "id,height\nP1,5.0\n"}))
    layers.is_own = is_own
    assert not layers.add(control, crs="EPSG:2263").amendment.misfit
    layers.add({"later.csv": f"from,to,distance\nP1,P2,{math.hypot(80, 25) / foot}\n"})
    units = [foot, foot, foot if is_own else 1]
    assert_true(layers, {name: place / units for name, place in days.PLACES.items()}, within=0.002)


@pytest.mark.parametrize("crs", ["EPSG:25833", "EPSG:4258"])
def test_keyed_in_control_is_released_also_where_the_unit_changes(crs):
    survey = simulate(3, unit="us-ft")
    layers = Layers({"book": as_rw5(survey, True)})
    layers.settings = Settings(length_unit="us-ft")
    to_crs = Transformer.from_crs("EPSG:25833", crs, always_xy=True)
    truth = {mark.name: (*to_crs.transform(*(mark.place[:2] + [4e5, 56e5])), np.nan) for mark in survey.marks}
    amendment = layers.tie([Control(name, (Role.FIXED, Role.NEW), truth[name]) for name in ("T1", "T3")], crs)
    assert (set(amendment.released), amendment.misfit) == ({"K1", "K2"}, "")


@pytest.mark.parametrize("slip", [9.0, -90_000.0])
def test_a_slip_in_the_control_is_told_and_is_not_blamed_on_the_sights(slip):
    layers = Layers(first_day())
    amendment = layers.tie(held("K1", "K2", truth={**days.PLACES, "K2": days.PLACES["K2"] + [slip, 0, 0]}))
    assert "K1 to K2" in amendment.misfit and "210.5" in amendment.misfit
    assert verdict(layers.result()).standing == "bad"


def test_angles_that_give_no_figure_of_their_own_make_no_clash():
    def angle(station, backsight, target):
        back, fore = (math.atan2(*(days.PLACES[each] - days.PLACES[station])[:2]) for each in (backsight, target))
        return f"{station},{backsight},{target},{math.degrees(fore - back) % 360:.6f},"

    rows = [angle("K2", "K1", "P4"), angle("K3", "P4", "K1"), angle("P2", "K1", "P4"), f"K2,,P4,,{math.hypot(50, 105)}"]
    table = "\n".join(["station,backsight,target,angle [deg],distance", *rows])
    assert not any(each.is_doubtful for each in controlled().addition({"angles.csv": table}).matches)


def on_the_mountains(points):
    site = Mountains()
    chosen = Settings()
    layers = Layers({"points.csv": points or site.points(), "rows.csv": site.observations()}, site.crs)
    layers.settings = chosen

    def add(text):
        addition = add_files(layers.survey(), files_of({"list.csv": text}, site.crs, chosen=chosen), 0)
        layers.take(addition.amendment)
        network = read_network(layers.points, layers.observations, chosen, site.crs)
        return addition, job.adjust(network, chosen)

    return site, add


def test_a_list_of_geoid_values_is_added_to_a_job():
    site, add = on_the_mountains("")
    geoid = "\n".join(
        ",".join(line.split(",")[:1] + line.split(",")[5:]) for line in site.points(fields=True).split("\n")
    )
    assert np.abs(add(geoid)[1].coordinates - site.truth).max() < 1e-5
    addition, result = add("id,geoid_height\nP3,50")
    assert [each.points for each in addition.notes if each.is_warning] == [("P3",)]
    assert result.geoid_heights == pytest.approx([*site.geoid[:3], 50, *site.geoid[4:]])


def test_added_control_may_have_an_ellipsoidal_height_or_one_fixed_axis():
    site, add = on_the_mountains(Mountains().points(fields=True))
    east, north, height = site.truth[2] + 0.05
    header = "id,east,north,ellipsoidal_height,role,height_role\n"
    _, result = add(header + f"P2,{east},{north},{height + site.geoid[2]},fixed_east,fixed")
    assert result.coordinates[2, [0, 2]] == pytest.approx([east, height], abs=1e-6)
    assert abs(result.coordinates[2, 1] - north) > 0.01
    addition, result = add("id,ellipsoidal_height,role,description\nP0,1,fixed,pillar")
    assert [each.points for each in addition.notes if each.is_warning] == [("P0",)]
    assert result.coordinates[0, 2] == site.truth[0, 2]


def test_a_point_keeps_its_one_fixed_axis_when_it_gets_other_values():
    points = Mountains().points(fixed=2).split("\n")
    points[2] = points[2].replace("fixed", "fixed_north")
    table = read_source(Source("points.csv", "\n".join(points).encode()))
    rows = read_source(Source("rows.csv", Mountains().observations().encode()))
    network = assemble_network([table], [rows], Settings(), "EPSG:25832", planned=True)
    survey = Survey(network, Mountains().truth, Settings())
    sheet = add_files(survey, files_of({"list.csv": "id,geoid_height\nP1,48"}, "EPSG:25832"), 0).amendment.points
    row = list(sheet["id"]).index("P1")
    assert (sheet["role"][row], sheet["north"][row]) == ("fixed_north", network.points.coordinates[1, 1])


def test_an_ellipsoidal_control_height_holds_when_the_position_is_corrected():
    site = Mountains()
    east, north, _ = site.truth[0]
    others = "".join(f"\n{name},,,," for name in site.names[1:])
    points = f"id,east,north,ellipsoidal_height,role\nP0,{east},{north},{site.earth.height[0]},fixed{others}"
    layers = Layers({"points.csv": points, "rows.csv": site.observations()}, site.crs)
    layers.settings = Settings()
    rows = ControlRows(layers.survey())
    rows.enter(0, 0, [east + 0.002])
    layers.take(other_control(layers.survey(), rows.changes(), site.crs))
    kept = layers.survey().network.points
    assert kept.role[0].tolist() == list(FIXED)
    assert (kept.coordinates[0, 0], kept.ellipsoidal_height[0]) == pytest.approx(
        (east + 0.002, site.earth.height[0]), abs=1e-6
    )
    with pytest.raises(TrigpointError, match="no ellipsoidal heights"):
        pasted_points(pasted_cells("id;east;north;ellipsoidal_height\nP0;1;2;3"))


BASE = "C 1 5000 1000 ! !\nC 2 5300 1000 ! !\n"
CORNER = BASE + "M 1-2-4 90-00-00 400.04\nD 2-4 500.05\n"
FURTHER = "M 2-1-3 270-00-00 400.04\n"


def starnet_project(folder, name, data, **keys):
    (folder / f"{name}.dat").write_text(data, encoding="utf-8")
    (folder / f"{name}.snproj").write_text(starnet.project([f'3 "{name}.dat"'], **keys), encoding="utf-8")
    return folder / f"{name}.snproj"


def of_scale(notes):
    return [each.text for each in notes if "the job's were imported with" in each.text and each.is_warning]


@pytest.mark.parametrize(
    "texts", [{"more.dat": FURTHER}, {"more.csv": "station,target,distance\n1,4,400.04\n"}], ids=["dat", "csv"]
)
def test_lengths_that_lack_the_scale_of_the_job_get_a_lasting_warning(tmp_path, texts):
    layers = Layers(starnet_project(tmp_path, "job", CORNER, scale_factor=0.9999))
    assert not [each for each in layers.survey().network.notes if "applied_scale" in each.text]
    (warning,) = of_scale(layers.add(texts).notes)
    assert warning.startswith(next(iter(texts)))
    assert "40.0 mm on its longest sight. Unless that is meant, multiply its horizontal lengths by 0.9999," in warning
    assert of_scale(layers.result().network.notes) == [warning]


@pytest.mark.parametrize(
    ("first", "second", "count"), [(0.9999, 0.9999, 0), (1, 1, 0), (1, 0.9999, 1), (0.9999, 1.0001, 1)]
)
def test_two_projects_must_have_one_scale(tmp_path, first, second, count):
    layers = Layers(starnet_project(tmp_path, "job", CORNER, scale_factor=first))
    assert len(of_scale(layers.add(starnet_project(tmp_path, "more", FURTHER, scale_factor=second)).notes)) == count


def test_the_first_lengths_set_the_scale_of_a_job(tmp_path):
    layers = Layers({"control.csv": "id,east,north\n1,1000,5000\n2,1000,5300\n"})
    assert not of_scale(layers.add(starnet_project(tmp_path, "job", CORNER, scale_factor=0.9999)).notes)
    assert not of_scale(layers.add({"angle.dat": "A 2-1-4 306-52-12\n"}).notes)
    assert of_scale(layers.add({"more.dat": FURTHER}).notes)


def test_a_network_without_coordinates_does_not_clash_with_the_job():
    layers = Layers({"job.dat": BASE + "M 1-2-4 90-00-00 400\n"})
    assert not any(each.is_doubtful for each in layers.add({"more.dat": FURTHER}).matches)
    assert layers.points.geometry[-1, :2] == pytest.approx([1400.04, 5300], abs=1e-3)
    assert places(layers.result())["3"][:2] == pytest.approx([1400.04, 5300], abs=1e-6)


def test_the_preview_tells_of_geoid_values():
    layers = Layers({"job.dat": CORNER})
    lines = layers.addition({"geoid.csv": "id,geoid_height,xi,eta\n1,-17,2,3\n4,-17.1,,\n"}).amendment.lines
    assert lines[1:3] == ["Points that get a geoid height: 2.", "Points that get a deflection of the vertical: 1."]


@pytest.mark.parametrize("latitude", [0.01, 45])
def test_a_geocentric_list_is_refused_by_a_job_on_a_grid(latitude):
    layers = Layers({"control.csv": "id,east,north\n1,500000,6371000\n"}, "EPSG:32632")
    x, y, z = Transformer.from_crs(4979, 4978).transform(latitude, 9, 100)
    with pytest.raises(TrigpointError, match=r"more\.csv: its X, Y and Z are geocentric"):
        layers.addition({"more.csv": f"id,X,Y,Z\n2,{x},{y},{z}\n"})
    assert len(layers.addition({"more.csv": "id,X,Y,Z\n2,500100,6371000,100\n"}).amendment.points) == 1


def test_a_stored_bearing_that_is_not_needed_says_why():
    layers = Layers({"job.dat": CORNER})
    layers.add({"more.csv": "station,target,bearing [deg],use\n1,4,90,fallback\n"})
    network = layers.result().network
    (row,) = np.flatnonzero(network.observations.fallback)
    assert "not needed" in network.reason(row)
