"""Tables as people have them: their headers, faces, units and descriptions."""

import numpy as np
import pytest

from support.networks import from_text, mesh
from trigpoint import api
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind, Role
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import GON
from trigpoint.solver.quality import explanations
from trigpoint.solver.reading.tables.delimited import parse_table
from trigpoint.solver.report import words
from trigpoint.solver.sheets.results import result_sheets
from trigpoint.solver.tools import job
from trigpoint.solver.writing.coordinate_list import write_coordinate_list
from trigpoint.solver.writing.dxf import write_dxf
from trigpoint.solver.writing.files import FileSet

POINTS = "id,east,north,height,role\nA,1000,1000,100,fixed\nB,1100,1000,100,fixed\nP,,,,new\n"


def said(found, code):
    findings = found.findings if hasattr(found, "findings") else found.notes
    return " ".join(each.text for each in findings if each.code == code)


def saved(folder, texts):
    for name, text in texts.items():
        (folder / name).write_text(text)
    return [folder / name for name in texts]


def horizontal(rows, kind=Kind.DIRECTION):
    network = from_text(POINTS, rows, angle_unit="gon")
    return (network.observations.value[network.observations.kind == kind] / GON).tolist(), said(network, "face")


@pytest.mark.parametrize("kind", [Kind.DIRECTION, Kind.AZIMUTH, Kind.BEARING])
@pytest.mark.parametrize(
    "rows",
    [
        "station,target,{kind},zenith\nA,B,100,99\nA,P,0,301\nA,P,200,99\nA,B,300,301",
        "station,target,{kind},zenith\nA,B,100,99\nA,P,200,301\nA,P,200,99\nA,B,100,301",
        "station,target,{kind}\nA,B,100\nA,P,200\nA,P,0\nA,B,300",
        "station,target,{kind},face\nA,B,300,II\nA,P,0,2\nA,P,200,I\nA,B,100,FL",
        "station,target,type,value\nA,B,zenith,301\nA,B,{kind},300\nA,P,zenith,99\nA,P,{kind},200\nA,P,{kind},0\nA,B,{kind},100",
    ],
    ids=["raw", "already reduced", "no zenith", "field face", "one zenith for two readings"],
)
def test_faces_in_every_layout(kind, rows):
    values, doubt = horizontal(rows.format(kind=kind.name.lower()), kind)
    assert (values, doubt) == (pytest.approx([100, 200, 200, 100]), "")


@pytest.mark.parametrize("second", [100, 300])
def test_an_angle_in_face_two_follows_its_twin_and_shows_the_way_for_the_others(second):
    rows = f"at,from,to,angle,zenith\nA,B,P,100,99\nA,B,P,{second},301\nB,A,P,{second + 50},301"
    assert horizontal(rows, Kind.ANGLE) == (pytest.approx([100, 100, 150]), "")


def test_a_face_that_nothing_shows_is_told():
    assert "A → P" in horizontal("at,from,to,angle,zenith\nA,B,P,100,301", Kind.ANGLE)[1]
    assert "A → P" in horizontal("station,target,direction\nA,B,100\nA,B,300\nA,P,0\nA,P,200")[1]


def test_half_a_circle_between_two_readings_in_one_face_stays_a_blunder():
    assert horizontal("station,target,direction,zenith\nA,B,100,99\nA,B,300,99\nA,P,0,301")[0] == pytest.approx(
        [100, 300, 200]
    )


@pytest.mark.parametrize(
    "rows",
    [
        "Station,Backsight,Foresight,Horizontal angle,Vertical angle,Slope distance,HI,HT\nA,B,P,90-00-00,90-00-00,50,1.5,1.5",
        "Occ,BS,FS,HA,VA,SD,HI,HR\nA,B,P,90-00-00,90-00-00,50,1.5,1.5",
        "From,To,Station,Angle right,Zenith,Horiz dist\nB,P,A,90-00-00,90-00-00,50",
        "Stn,Point,HA,ZA,SD,Inst ht,Rod\nA,B,0-00-00,90-00-00,100,1.5,1.5\nA,P,89-59-60,90-00-00,50,1.5,1.5",
    ],
)
def test_the_headers_of_booking_sheets(rows):
    result = job.adjust(from_text(POINTS, rows), Settings())
    assert result.coordinates[2] == pytest.approx([1000, 950, 100])
    assert not said(result, "unread")


def test_a_vertical_angle_from_the_horizon_is_not_taken_for_a_zenith_angle():
    with pytest.raises(TrigpointError, match="line 2: .* counted from the horizon"):
        from_text(POINTS, "at,from,to,angle,VA,slope\nA,B,P,90-00-00,2-30-00,50")


def test_a_backsight_beside_circle_readings_is_not_dropped_in_silence():
    assert "rows 2" in said(
        from_text(POINTS, "station,backsight,target,Hz,hd\nA,B,P,90-00-00,50"), "backsight_not_used"
    )


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("yes", "no"), ("TRUE", "FALSE"), ("x", ""), ("1.0", "0.0")])
def test_a_flag_for_fixed_points(yes, no):
    network = from_text(f"Name,east,north,Fixed\nA,0,0,{yes}\nB,9,0,{no}", "from,to,length\nA,B,9")
    assert network.points.role[:, 0].tolist() == [Role.FIXED, Role.NEW]


@pytest.mark.parametrize("mark", "#%!")
def test_ids_that_begin_like_comments(mark):
    points = f"id,height,role\n{mark}S,1,fixed\n{mark} T,5,fixed\nP,,"
    network = from_text(points, f"from,to,dh\n{mark}S,P,2\n{mark}P,{mark}S,-7\n{mark} a remark, with, commas")
    assert (network.points.ids.tolist(), network.observations.value.tolist()) == ([f"{mark}S", "P"], [2])
    assert "commented out" in said(network, "reading")


def test_files_in_any_order_and_several_lists_of_points(tmp_path):
    texts = {
        "rows": "from,to,dh\nA,P,1\nP,B,1",
        "a": "id,height,role\nA,1,fixed\nP,,",
        "b": "id,height,role\nB,3,fixed\nA,1,fixed",
    }
    paths = saved(tmp_path, texts)
    assert {each["id"]: each["height"] for each in api.adjust(*paths)["points"]} == pytest.approx(
        {"A": 1, "P": 2, "B": 3}
    )
    (tmp_path / "b").write_text("id,height,role\nB,3,fixed\nA,1.1,fixed")
    with pytest.raises(TrigpointError, match="b, line 3: the point A is also in a"):
        api.adjust(*paths)


@pytest.mark.parametrize("crs", ["", "EPSG:25832"])
def test_longitude_and_latitude_are_never_metres(crs):
    with pytest.raises(TrigpointError, match="need a geographic CRS"):
        from_text("id,Latitude,Longitude,role\nA,49.5,9,fixed\nP,,,", "from,to,distance\nA,P,5", crs=crs)


def test_degrees_under_other_headers_get_their_hint():
    points = "id,east,north,role\nA,9,49.5,fixed\nB,9,49.51,fixed\nP,,,"
    rows = "from,to,direction [gon],distance\nA,B,0,1112.2\nA,P,100,500\nB,A,0,1112.2"
    try:
        told = " ".join(job.adjust(from_text(points, rows), Settings()).warnings)
    except TrigpointError as error:
        told = str(error)
    assert "look like longitude and latitude" in told


def test_vectors_say_what_was_assumed():
    points = "id,east,north,height,role\nA,3140690,1680241,300,fixed\nP,,,,"
    assert "us-ft" in said(from_text(points, "from,to,dx,dy,dz\nA,P,1,2,3", crs="EPSG:2232"), "vector_unit")
    assert not from_text(points, "from,to,dx [m],dy [m],dz [m]\nA,P,1,2,3", crs="EPSG:2232").notes
    squares = "from,to,dx,dy,dz,cov_xx,cov_yy,cov_zz\nA,P,1,2,3,0.00002,0.00002,0.00004"
    assert "square metres" in said(from_text(points, squares), "vector_precision")


def test_rod_heights_in_metres_among_feet_get_their_hint():
    points = "id,east,north,height,role\nA,0,0,100,fixed\nB,300,0,100,fixed"
    rise = (2.0 - 1.5) / 0.3048
    sights = (("A,B", 1.5, 2.0, rise), ("B,A", 1.5, 1.5, 0), ("A,B", 2.0, 1.5, -rise))
    rows = [f"{ends},{np.arctan2(300, up) / GON:.5f},{np.hypot(300, up):.4f},{hi},{ht}" for ends, hi, ht, up in sights]
    network = from_text(points, "\n".join(["from,to,zenith [gon],slope,hi,ht", *rows]), length_unit="ft")
    assert "instrument and target heights do not fit as feet, but they do as metres" in said(
        job.adjust(network, Settings()), "length_unit"
    )


def test_a_second_set_up_without_a_repeated_target_gets_its_hint():
    places = {"B": (100, 0), "C": (0, 100), "D": (-100, 0), "E": (0, -100)}
    points = "\n".join(
        ["id,east,north,role", "A,0,0,fixed", *(f"{name},{x},{y},fixed" for name, (x, y) in places.items())]
    )
    network = from_text(points, "from,to,direction [gon]\nA,B,100\nA,C,0\nA,D,330\nA,E,230")
    assert "a new set at A from row 4" in said(job.adjust(network, Settings()), "second_setup")


def test_the_headline_counts_left_out_points_and_the_datum_only_those_that_took_part():
    result = job.adjust(
        from_text("id,height,role\nA,1,fixed\nZ,9,fixed\nP,,\nQ,,", "from,to,dh\nA,P,1\nA,P,1.5"), Settings()
    )
    assert words.verdict(result)[1].endswith("Points left out: 1.")
    assert words.datum_text(result) == "fixed: A"


def test_descriptions_reach_every_output(tmp_path):
    points = 'id,east,north,role,Code\nA,1000,1000,fixed,"5/8"" rod, capped"\nB,1100,1000,fixed,=1+1\nP,,,,'
    result = job.adjust(from_text(points, "at,from,to,angle,hd,desc\nA,B,P,90-00-00,50,kerb"), Settings())
    wanted, sheets = ['5/8" rod, capped', "=1+1", "kerb"], result_sheets(result)
    assert sheets["points"]["description"].tolist() == wanted
    with FileSet() as files:
        write_coordinate_list(files, tmp_path / "list.txt", result, north_first=True)
        write_dxf(files, tmp_path / "plan.dxf", result, sheets)
    assert "'=1+1" in (tmp_path / "list.txt").read_text()
    assert parse_table((tmp_path / "list.txt").read_bytes(), "list").columns["description"] == wanted
    assert set(wanted) <= set((tmp_path / "plan.dxf").read_text(encoding="cp1252").splitlines())


@pytest.mark.parametrize(
    "headers",
    ["Hz FL,Hz FR,V FL,V FR", "Hz I,Hz II,V I,V II", "F1 Hz [gon],F2 Hz [gon],zenith_1,zenith_2", "FL,FR,ZA L,ZA R"],
)
@pytest.mark.parametrize("delimiter", ",\t")
def test_a_field_for_each_face(headers, delimiter):
    rows = f"station,target,{headers},SD\nA,B,100.002,299.998,100.001,300.001,100\nA,P,,0,,300,50"
    observations = from_text(POINTS, rows.replace(",", delimiter), angle_unit="gon").observations
    values = {kind: observations.value[observations.kind == kind] for kind in Kind}
    assert values[Kind.DIRECTION] / GON == pytest.approx([100.002, 99.998, 200])
    assert values[Kind.ZENITH] / GON == pytest.approx([100.001, 99.999, 100])
    assert values[Kind.SLOPE_DISTANCE].tolist() == [100, 50]
    assert sorted(set(observations.row.tolist())) == [2, 3]


def test_the_backsights_own_row_gives_its_distance():
    rows = "At,From,To,HA,HD\nA,B,B,{},100.002\nA,B,P,90-00-00,50"
    assert from_text(POINTS, rows.format("0-00-00")).observations.value.tolist() == [100.002, np.pi / 2, 50]
    with pytest.raises(TrigpointError, match="line 2: the angle from the backsight to itself is not zero"):
        from_text(POINTS, rows.format("0-00-10"))


def test_a_length_beside_a_bearing_and_a_height_difference_is_a_distance():
    result = job.adjust(from_text(POINTS, "From,To,Bearing,length,dh\nA,P,180-00-00,50,0.7"), Settings())
    assert result.coordinates[2] == pytest.approx([1000, 950, 100.7])


@pytest.mark.parametrize(("blank", "code"), [(",1.8", "instrument_height"), ("1.5,", "target_height")])
def test_a_blank_height_below_a_filled_one_is_warned_of(blank, code):
    rows = "station,target,Hz,V,SD,HI,HT\nA,B,0,100,100,1.5,1.8\nA,P,100,100,50,{}\nB,A,0,100,100,,"
    assert "empty in rows 3, and is taken as 0" in said(from_text(POINTS, rows.format(blank), angle_unit="gon"), code)
    assert not said(from_text(POINTS, rows.format("1.5,0"), angle_unit="gon"), code)


@pytest.mark.parametrize("order", [1, -1])
def test_a_list_of_positions_and_one_of_heights_are_one_list(tmp_path, order):
    files = {
        "plan.csv": "id,east,north,role\nA,1000,1000,fixed\nB,1100,1000,fixed\nP,,,",
        "heights.csv": "id,height,role,code\nA,100,fixed,bolt",
        "rows.csv": "At,From,To,HA,HD,dh\nA,B,P,90-00-00,50,0.7",
    }
    points = {each["id"]: each for each in api.adjust(*saved(tmp_path, files)[::order])["points"]}
    assert [points["P"][axis] for axis in ("east", "north", "height")] == pytest.approx([1000, 950, 100.7])
    assert points["A"]["description"] == "bolt"


def test_hopeful_precision_alone_starts_no_search_for_a_unit(monkeypatch):
    network = mesh(8, 1)[0]
    hopeful = network.with_observations(sd=network.observations.sd / 12)
    attempts = []
    monkeypatch.setattr(explanations, "solve", lambda *given: attempts.append(given))
    assert job.adjust(hopeful, Settings()).sigma_ratio > 10
    assert attempts == []
