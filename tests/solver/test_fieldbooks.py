import math
from collections import Counter

import numpy as np
import pytest

from support.fieldbooks import LEVELLING, PLACES, gsi, rw5
from support.networks import SHARED, needs_shared
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.network.units import GON
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.fieldbooks.ids import parse_same
from trigpoint.solver.report import words
from trigpoint.solver.tools import job

TRUTH = np.array(list(PLACES.values()), float)


@pytest.fixture
def load(tmp_path):
    def read(text, same=""):
        (tmp_path / "book.dat").write_text(text)
        network, (book,) = sources.load([tmp_path / "book.dat"], Settings(), same=parse_same(same))
        return network, book

    return read


@pytest.mark.parametrize(("width", "coded"), [(8, False), (16, True)])
@pytest.mark.parametrize(("angle_code", "length_code"), ["26", "30", "47", "58", "21"])
def test_gsi_in_every_unit_and_station_convention(load, width, coded, angle_code, length_code):
    network, book = load(gsi(width, coded, angle_code, length_code))
    assert (book.stations, book.pointings, book.sights) == (4, 48, 12)
    assert (book.collimation / GON, book.index_error / GON) == pytest.approx((0.002, -0.001), abs=3e-5)
    positions = job.adjust(network, Settings()).positions
    assert np.linalg.norm(positions - positions[0], axis=1) == pytest.approx(np.linalg.norm(TRUTH, axis=1), abs=6e-4)
    assert positions[:, 2] - positions[0, 2] == pytest.approx(TRUTH[:, 2], abs=3e-4)


def test_rw5_in_feet_on_its_stored_points(load):
    network, _ = load(rw5() + "\nGPS,PN9,LA1\nGPS,PN8,LA1")
    assert job.adjust(network, Settings()).coordinates * 0.3048 == pytest.approx(TRUTH, abs=1e-4)
    assert any("2 × record GPS" in note.text for note in network.notes)


def test_levelling_records(load):
    network, _ = load(LEVELLING)
    assert job.adjust(network, Settings()).coordinates[:, 2] == pytest.approx(
        [100, 100.50001, 99.90001, 101.50001], abs=1e-8
    )
    assert network.observations.line_length.tolist() == pytest.approx([41, 20, 15])


def test_a_stray_pointing_is_flagged_and_a_gross_one_stays_out_of_the_mean(load):
    clean, lines = load(gsi())[0], gsi().splitlines()
    lines[1] = lines[1].replace("31..06+00000000008", "31..06+00000000009")
    network, book = load("\n".join(lines))
    assert [flag for flag in book.observations.columns["flag"] if flag] == [
        "line 2 is off by +10000.0 mm, and is not in the mean"
    ]
    assert network.observations.value == pytest.approx(clean.observations.value)


def test_each_set_up_is_a_set_and_two_ids_can_be_one_point(load):
    again = gsi().replace("+000000000000000D ", "+000000000000000E ")
    network, _ = load(gsi() + again, "E=D")
    rows = network.observations
    assert len(network.points) == 4
    assert len(set(zip(rows.station[rows.kind == Kind.DIRECTION], rows.set[rows.kind == Kind.DIRECTION]))) == 8
    assert parse_same("a=b, b=c") == {"a": "c", "b": "c"}
    with pytest.raises(TrigpointError, match="not among the points: Q"):
        load(gsi(), "Q=A")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("110001+0000000A 81..00+00001000 82..00+00001000\n", "1 stored points, but no angles"),
        (gsi()[:-30], "line 52: .* damaged or cut short"),
        (gsi().replace("21.322", "21.320", 1), "line 2: word 21 has the unit code 0"),
        (rw5().replace("MO,", "--"), "no mode record"),
        (rw5() + "\nSS,OPD,FPA,AR10.6100", "60 or more"),
    ],
)
def test_bad_books_are_refused(load, text, cause):
    with pytest.raises(TrigpointError, match=cause):
        load(text)


def real(name, same=""):
    network, (book,) = sources.load([SHARED / "fieldbooks" / name], Settings(), same=parse_same(same))
    return network, book, job.adjust(network, Settings())


@needs_shared
def test_the_real_gsi_network():
    network, book, result = real("network.GSI")
    assert (book.stations, book.pointings, book.sights, result.dof, result.defect) == (22, 1400, 100, 216, 4)
    assert network.describe(0) == "direction BP04 → BP03"
    assert book.observations.columns["pointings"][:3] == [14] * 3
    assert book.observations.columns["value"][:2] == pytest.approx([169.01400, 99.55994], abs=6e-6)
    assert book.observations.columns["value"][2] == pytest.approx(29.462, abs=5e-4)


@needs_shared
def test_the_real_traverse_closes():
    network, _, result = real("Trav_19leg.rw5", "1087=103, 1093=104")
    assert (network.units.length, result.left_out) == ("us-ft", ())
    assert result.dof == real("Trav_19leg.rw5")[2].dof + 6
    assert result.sigma_ratio < 3


@needs_shared
def test_the_real_traverse_explains_the_drift_of_its_stored_heights():
    network, book, result = real("Trav_19leg.rw5")
    assert "18 of 18 stations' stored coordinates agree" in book.summary()[1]
    assert "without the earth's curvature, which leaves 1087 0.233 us-ft too low" in " ".join(result.warnings)
    # 1087 is the control point 103 again, at 500 ft. The collector has it at 499.507.
    assert result.coordinates[list(network.points.ids).index("1087"), 2] == pytest.approx(500, abs=0.1)


@needs_shared
def test_the_real_detail_survey_lies_at_its_stored_coordinates_or_is_named():
    network, book, result = real("leica_gsi8_ertola.gsi")
    assert "mostly an unchecked detail survey" in "\n".join(words.summary_lines(result))
    assert "686 of 687 stored coordinates agree" in book.summary()[1]
    (moved,) = (each for each in result.findings if each.points == ("800", "801"))
    assert "59.8 m from their stored coordinates" in moved.text
    named = {name for each in result.findings if each.code == "stored_shift" for name in each.points}
    found, counts, near = dict(zip(network.points.ids, result.coordinates)), Counter(), 0
    for line in (SHARED / "fieldbooks" / "leica_gsi8_ertola.gsi").read_text().splitlines():
        cells = {each[:2]: each[6:] for each in line.split()}
        if "81" in cells and int(cells.get("31", 0)):
            name = cells["11"].lstrip("+0")
            counts[name] += 1
            name += f"~{counts[name]}" * (counts[name] > 1)
            gap = math.dist(found[name], [int(cells[index]) / 1000 for index in ("81", "82", "83")])
            assert gap <= 0.005 or name in named
            near += gap <= 0.005
    assert near == 569


@needs_shared
def test_the_real_levelling_network():
    network, book, result = real("gsi/gsi16_bffb_network.gsi")
    heights = dict(zip(network.points.ids, result.coordinates[:, 2]))
    assert [heights[name] - heights["G"] for name in "FE"] == pytest.approx([-0.467, 0.801], abs=0.001)
    assert "334 of 336 stored heights agree" in book.summary()[1]
    (loop,) = (each.text for each in result.findings if each.code == "misclosure")
    assert "through I, N misses by 73.4 mm" in loop
