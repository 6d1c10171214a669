import codecs
import math
import re

import numpy as np
import pytest

from support.networks import ROOT, example, from_text
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading.notation import parse_angle
from trigpoint.solver.reading.tables.delimited import parse_table
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.reading.tables.table import Table
from trigpoint.solver.tools import job

POINTS = "id,east,north,role\nA,0,0,fixed\nB,100,0,fixed\nC,50,80,\n"
GERMAN = {
    "id": "Punktnummer",
    "east": "Rechtswert [m]",
    "north": "Hochwert [m]",
    "height": "Höhe",
    "station": "Standpunkt",
    "target": "Zielpunkt",
    "value": "Messwert",
    "type": "Art",
    "direction": "Richtung",
}


def header(text, change):
    first, _, rest = text.partition("\n")
    return f"{change(first)}\n{rest}"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def grouped(text, thousands, decimal):
    return re.sub(
        r"(?<=;)(\d{4,})(?:\.(\d+))?",
        lambda match: f"{int(match[1]):,}".replace(",", thousands) + decimal + (match[2] or "0"),
        text.replace(",", ";"),
    )


FORMS = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "german on windows": lambda text: (
        header(european(text), lambda line: re.sub(r"\w+", lambda word: GERMAN.get(word[0], word[0]), line))
        .replace("\n", "\r\n")
        .encode("cp1252")
    ),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",,", ",-,").replace(",", "   "),
    "old line endings": lambda text: text.replace("\n", "\r"),
    "quoted decimal commas": lambda text: re.sub(r"([-\d]+)\.(\d+)", r'"\1,\2"', text),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "grouped by spaces": lambda text: grouped(text, " ", "."),
    "grouped by apostrophes": lambda text: grouped(text, "'", "."),
    "grouped by commas": lambda text: grouped(text, ",", "."),
    "grouped by points": lambda text: re.sub(r"(\d)\.(?!\d{3}[.,])", r"\1,", grouped(text, ".", ",")),
    "titles and comments": lambda text: (
        "Job 17, north site\n# measured from station to target\n\n"
        + text.replace("\n", "\n\n// a remark, with a comma\n,,\n", 2)
    ),
    "stray spaces": lambda text: text.replace(",", " , ").replace("\n", " \n "),
    "capitals and synonyms": lambda text: header(
        text, lambda line: line.replace("station", "from").replace("target,", "to,").replace("east", "easting").upper()
    ),
    "excel's hint": lambda text: "sep=;\n" + european(text),
    "trailing delimiters": lambda text: text.replace("\n", ",\n"),
}


@pytest.mark.parametrize("name", ["danial", "kabelac", "wellisch", "site"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_examples_reads_like_the_clean_one(form, name):
    clean = example(name)
    texts = [(ROOT / "examples" / name / f"{part}.csv").read_text() for part in ("points", "observations")]
    messy = from_text(texts[0] if name == "kabelac" else FORMS[form](texts[0]), FORMS[form](texts[1]))
    for column in ("ids", "coordinates", "role"):
        np.testing.assert_array_equal(getattr(messy.points, column), getattr(clean.points, column))
    for column in ("kind", "station", "target", "value", "sd", "instrument_height", "target_height"):
        np.testing.assert_array_equal(getattr(messy.observations, column), getattr(clean.observations, column))


@pytest.mark.parametrize("north_first", [True, False])
@pytest.mark.parametrize("crs", ["", "EPSG:25833"])
@pytest.mark.parametrize("with_header", [True, False])
def test_the_order_of_x_and_y_is_decided_and_said(north_first, crs, with_header):
    clean = example("site")
    lines = [
        f"{name},{y},{x},0,MARK, iron" if north_first else f"{name},{x},{y},0,MARK"
        for name, (x, y, _) in zip(clean.points.ids, clean.points.coordinates)
    ]
    text = "Point,X,Y,Z,description\n" * with_header + "\n".join(lines).replace(",0,", ",320,")
    network = from_text(text, (ROOT / "examples/site/observations.csv").read_text(), crs=crs)
    np.testing.assert_array_equal(network.points.coordinates[:, :2], clean.points.coordinates[:, :2])
    assert f"read as {'north' if north_first else 'east'}" in network.notes[-1].text


def test_x_and_y_are_asked_for_where_nothing_tells():
    points, rows = "id,x,y\nA,0,1\nB,100,0\nC,50,80", "from,to,distance\nA,B,100\nA,C,94\nB,C,94"
    with pytest.raises(TrigpointError, match="--xy-order"):
        from_text(points, rows)
    assert from_text(points, rows, xy_order="ne").points.coordinates[0, 0] == 1


@pytest.mark.parametrize(
    ("text", "unit", "degrees"),
    [
        *(
            (each, "", 12 + 34 / 60 + 56.7 / 3600)
            for each in ("12°34'56.7\"", "12-34-56.7", "12 34 56.7", "12° 34′ 56,7″", "12:34:56.7", "N 12°34'56.7\" E")
        ),
        ("12.34567", "ddd.mmss", 12 + 34 / 60 + 56.7 / 3600),
        ("12.3", "ddd.mmss", 12.5),
        ("12-29-60.0", "", 12.5),
        ("12.5960", "ddd.mmss", 13),
        ("-0-30-00", "", -0.5),
        ("S 10-00-00 W", "", 190),
        ("S10°E", "", 170),
        ("n 10 30 00 w", "gon", 349.5),
        ("100", "gon", 90),
        ("100g", "deg", 90),
        ("12,5", "deg", 12.5),
    ],
)
def test_angle_notations(text, unit, degrees):
    assert math.degrees(parse_angle(text, unit)[0]) == pytest.approx(degrees, abs=1e-10)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("12-60-00", ""),
        ("12-30-60.1", ""),
        ("12.6000", "ddd.mmss"),
        ("12.3061", "ddd.mmss"),
        ("N 91-00-00 E", ""),
        ("12.5-30", ""),
        ("12.3456", "dms"),
    ],
)
def test_impossible_angles(text, unit):
    with pytest.raises(ValueError):
        parse_angle(text, unit)


def test_the_angle_unit_is_never_guessed_and_a_wrong_one_is_named():
    points, rows = (
        (ROOT / "examples/site" / f"{part}.csv").read_text().replace(" [gon]", "")
        for part in ("points", "observations")
    )
    with pytest.raises(TrigpointError, match="gon or degrees"):
        from_text(points, rows)
    degrees = re.sub(
        r"(?m)^(\w+,\w+),([\d.]+),([\d.]+)",
        lambda match: f"{match[1]},{float(match[2]) * 0.9:.7f},{float(match[3]) * 0.9:.7f}",
        rows,
    )
    try:
        said = " ".join(
            job.adjust(
                from_text(points, degrees, angle_unit="gon"),
                Settings(angle_unit="gon"),
                lambda other: from_text(points, degrees, "from,to,dh\n", angle_unit=other.angle_unit, crs="EPSG:25833"),
            ).warnings
        )
    except TrigpointError as error:
        said = str(error)
    assert "do not fit as gon, but they do as deg" in said


def test_ids_stay_as_typed_and_match_across_types():
    points = parse_table(b"id,height,role\n007,1,fixed\n7,,\n1.10,,\n1.1,,\n12,,\n#3,,\n# 4,,", "points.csv")
    typed = parse_table(b"from,to,dh\n007,7,1\n7,1.10,1\n1.10,1.1,1\n1.1,12.0,1\n#3,7,1", "typed.csv")
    numbers = Table("numbers", {"from": [12.0], "to": [12], "dh": [0]}, [1])
    assert solve(read_network(points, [typed], Settings()), Settings()).coordinates[:, 2] == pytest.approx(
        [1, 2, 3, 4, 5, 1]
    )
    with pytest.raises(TrigpointError, match="same point is named twice"):
        read_network(points, [numbers], Settings())
    with pytest.raises(TrigpointError, match="cannot tell these ids apart: 007 / 7"):
        read_network(points, [Table("numbers", {"from": [12], "to": [7], "dh": [0]}, [1])], Settings())


def test_all_faults_are_listed_with_file_line_and_remedy():
    with pytest.raises(TrigpointError) as caught:
        from_text(
            POINTS + "A,1,1,\nD,1x,2,\nE,,,fixed\nF,1,1,anchor\nG,1,,",
            "station,target,type,value,sd\nA,c,distance,90,\nA,C,distance,90,0\nA,C,distanse,9,\nA,C,distance,,\nA,C,distance,nan,\nA,C,distance,-5,\nA,C,angle,1-2-3,",
        )
    wanted = [
        "points.csv, line 5: the id A is a duplicate of row 2",
        "points.csv, line 6: east “1x” is not a usable number",
        "points.csv, line 7: a fixed or weighted point needs coordinates",
        "points.csv, line 8: role cannot be “anchor”",
        "points.csv, line 9: only one of east and north",
        "observations.csv: the field backsight is missing",
        "observations.csv, line 2: the target c is not among the points. The nearest known id is C",
        "observations.csv, line 3: sd is zero or less",
        "observations.csv, line 4: type cannot be “distanse”",
        "observations.csv, line 5: the value is empty",
        "observations.csv, line 6: value “nan”",
        "observations.csv, line 7: the distance is zero or less",
    ]
    assert [finding.text[: len(start)] for finding, start in zip(caught.value.findings, wanted)] == wanted


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("from,to,distance\nA,C,94,34", "has 4 cells"),
        ('from,to,distance\nA,C,"1,234"\nB,C,94.3', "decimal number or thousands"),
        ("from,to,distance,distance\nA,C,1,2", "there twice"),
        ("from,to,distance [yd]\nA,C,1", "unit of distance"),
        ("from,to,direction [gon],distance,sd\nA,C,1,2,3", "one sd cannot serve"),
        ("from,to,value\nA,C,94", "field type is missing"),
        ("from,to,span\nA,C,94", "field type is missing"),
        ('from,to,distance\nA,"C,94\nB,C,94', "quotation mark"),
        ("from,to,distance\n" + "x" * 200_000, "longer than the limit"),
        ("", "is empty"),
        (b"PK\x03\x04", "no text file"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(rows, cause):
    with pytest.raises(TrigpointError, match=cause):
        from_text(POINTS, rows)


def test_unknown_ids_can_be_added_and_unread_fields_are_named():
    network = from_text(POINTS, "from,to,distance,precsion\nA,N,5,2", add_unknown_points=True)
    assert network.points.ids[-1] == "N"
    assert "precsion" in network.notes[0].text


def test_vectors_with_a_covariance_and_face_two_rows():
    network = from_text(
        POINTS,
        "from,to,type,dx,dy,dz,cov_xx,cov_xy,cov_xz,cov_yy,cov_yz,cov_zz\nA,C,vector,1,2,3,4,3,0,9,-6,16",
        "from,to,Hz [gon],V [gon]\nA,C,250,301",
    )
    assert network.observations.kind.tolist() == [Kind.DX, Kind.DY, Kind.DZ, Kind.DIRECTION, Kind.ZENITH]
    assert network.observations.sd[:3] == pytest.approx([0.002, 0.003, 0.004])
    assert network.correlations.coefficient == pytest.approx([0.5, -0.5])
    assert network.observations.value[3:] * 200 / np.pi == pytest.approx([50, 99])


def test_line_ends_are_matched_to_points_and_never_measured():
    points = parse_table((POINTS + "D,50.2,80,").encode(), "points")

    def lines(*ends):
        return Table("lines", {"distance": [77.0] * len(ends)}, range(len(ends)), True, np.array(ends, float))

    rows = read_network(points, [lines([0.1, 0, 100, -0.2])], Settings()).observations
    assert (rows.station[0], rows.target[0], rows.value[0]) == (0, 1, 77)
    with pytest.raises(
        TrigpointError, match=r"feature 0: .* near no point(.|\n)*feature 1: .* more than one point: C, D"
    ):
        read_network(points, [lines([0, 0, 90, 0], [0, 0, 50, 80])], Settings())
