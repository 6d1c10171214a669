"""Any input gives a network or a clear error."""

import os
import random

import pytest

from support import dna, gnss_books, landxml_files, m5, nikon_files, sdr, starnet
from support.fieldbooks import LEVELLING, gsi, rw5
from support.mountains import Mountains
from support.networks import ROOT
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.tools import job
from trigpoint.solver.writing.result_json import json_pieces

GAMA = """<?xml version="1.0"?><gama-local><network axes-xy="en"><parameters sigma-apr="5"/><points-observations distance-stdev="2 2 1" direction-stdev="5">
<point id="A" x="0" y="0" z="1" fix="xyz"/><point id="B" x="100" y="0" adj="XYz"/><point id="C" adj="xyz"/>
<obs from="A"><direction to="B" val="100"/><direction to="C" val="45-00-00"/><distance to="C" val="70.71"/><distance to="B" val="100"/></obs>
<vectors><vec from="A" to="C" dx="50" dy="50" dz="2"/><cov-mat dim="3" band="1">9 1 9 0 25</cov-mat></vectors>
<coordinates><point id="B" x="100" y="0"/><cov-mat dim="2" band="0">4 4</cov-mat></coordinates>
<height-differences><dh from="A" to="B" val="2" dist="0.25"/></height-differences></points-observations></network></gama-local>"""
WIDE = "from;to;type;value;sd;Hz [gon];sd_direction;use;set;hi;block;block_row;correlation\nA;B;distance;2252,2;2;;;yes;1;1,5;a;1;\nA;C;distance;2430,6;2;;;;1;;a;2;0,2\nB;C;;;;12,5;1;hold;;;;;\nB;A;;;;89,65;1;;;;;;\n"
POINTS, ANGLES = ((ROOT / "examples" / "wellisch" / f"{part}.csv").read_text() for part in ("points", "observations"))
SITE = Mountains("EPSG:4258")
EARTH_POINTS = """id;lat;lon;ellipsoidal_height;role;geoid_height;deflection_north;deflection_east;cov_xx;cov_xy;cov_yy;cov_zz
A;46°36'00"N;9 30 00 E;948;weighted;48;10;-9;4;1;4;9
B;46.601;9.5;950;fixed_east;48.01;9;-8;;;;"""
EARTH_ROWS = """from,to,type,value,sd,variance_scale,refraction,angle_unit
A,B,ellipsoid_distance,111.163,2,4,,
A,B,vertical_angle,1.03,3,,0.1,deg
A,B,astronomic_azimuth,0,3,,,deg
B,,ellipsoidal_height,950,9,,,"""
DNA_ROWS = "\n".join([dna.header("MSR"), *dna.measurements(SITE).split("\n")[-48:]])
SAMPLES = {
    "gama": [GAMA],
    "gsi": [gsi(8, False)],
    "level": [LEVELLING],
    "rw5": [rw5()],
    "angles": [POINTS, ANGLES],
    "wide": [POINTS, WIDE],
    **gnss_books.SAMPLES_WITH_CRS,
    "earth": [EARTH_POINTS, EARTH_ROWS],
    "dna": [dna.stations(SITE), dna.geoid(SITE), DNA_ROWS],
    **{
        name: texts
        for each in (gnss_books, landxml_files, m5, nikon_files, sdr, starnet)
        for name, texts in each.SAMPLES.items()
    },
}
CRS_OF = {"earth": SITE.crs, "dna": SITE.crs, **dict.fromkeys(gnss_books.SAMPLES_WITH_CRS, gnss_books.CRS)}
SEEDS = int(os.environ.get("TRIGPOINT_FUZZ", 100))  # for each sample; raise it after a change to a reader
PIECES = [
    b"",
    b"0",
    b"-",
    b"9" * 30,
    b"1e308",
    b"1e-300",
    b"nan",
    b"inf",
    b'"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"\x00",
    b"\xff",
    b" ",
    b".",
    b"<",
    b"&",
    b"A",
    "²٣".encode(),
    b"{0}",
]


def mutated(content, chance):
    for _ in range(chance.randint(1, 3)):
        place, lines = chance.randrange(len(content) + 1), content.split(b"\n")
        kind = chance.random()
        if kind < 0.75:
            content = content[:place] + chance.choice(PIECES) + content[place + chance.choice([0, 1, 1, 3]) :]
        elif kind < 0.95:
            lines[chance.randrange(len(lines))] = chance.choice([b"", *lines])
            content = b"\n".join(lines)
        else:
            content = content[:place]
    return content


@pytest.mark.parametrize("sample", SAMPLES)
def test_mutated_files_give_a_result_or_a_refusal(sample, tmp_path):
    outcomes, crs = set(), CRS_OF.get(sample, "")
    for seed in range(SEEDS):
        chance, paths = random.Random(seed), [tmp_path / f"{place}.txt" for place in range(len(SAMPLES[sample]))]
        for path, text in zip(paths, SAMPLES[sample]):
            path.write_bytes(text.encode())
        chosen = chance.choice(paths)
        chosen.write_bytes(mutated(chosen.read_bytes(), chance))
        try:
            outcomes.add(bool("".join(json_pieces(job.adjust(sources.load(paths, Settings(), crs)[0], Settings())))))
        except TrigpointError as error:
            assert len(str(error)) > 20
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_blank_between_the_padding_and_an_id_is_no_part_of_it(tmp_path):
    path = tmp_path / "line.gsi"
    path.write_text(LEVELLING.replace("000000BM", "00000 BM", 1))
    assert sources.load([path], Settings())[0].points.ids.tolist() == ["BM", "1", "2", "9"]
