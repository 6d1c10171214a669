"""Corrected antenna heights, and books whose frames or units differ."""

import itertools

import numpy as np
import pytest

from support import gnss_books, m5
from support.books import told
from support.gnss_books import CRS, PLACES, element, grid, job, rtk_records, rw5_rtk, wgs84
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.tools.import_network import as_imported

PLAIN = Settings(refraction=0)
WITHIN = 2e-4  # metres; the files round to 0.1 mm


@pytest.fixture
def load(tmp_path):
    def read(*texts, crs=CRS, settings=PLAIN):
        paths = [tmp_path / f"{place}.dat" for place in range(len(texts))]
        for path, text in zip(paths, texts):
            path.write_bytes(text.encode())
        return sources.load(paths, settings, crs)

    return read


def assert_heights(network, wanted, settings=PLAIN):
    found = dict(zip(network.points.ids, solve(network, settings).coordinates[:, 2] * network.metres[2]))
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, abs=WITHIN)


def warned(network):
    return "\n".join(note.text for note in network.notes if note.is_warning)


def reduced_job(stale=0.0):
    """With the controller's reductions. The records' own grid heights are `stale` by so much."""
    records = rtk_records()[:-3] + rtk_records(stored=lambda place: np.add(place, [0, 0, stale]))[-3:]
    records[-3:] = [each.replace("Record>", f'Record ID="{name}">', 1) for name, each in zip("ABC", records[-3:])]
    points = [
        element("Point", f"<ID>{name}</ID>", wgs84(PLACES[name]), grid(PLACES[name]), Name=name) for name in "ABC"
    ]
    return job(*records, reductions=points)


@pytest.mark.parametrize("crs", [CRS, ""])
@pytest.mark.parametrize(("old", "new", "rise"), [("2.1", "1.9", 0.2), ("1.7", "1.6", -0.1), ("2.1", "2.097", 0.003)])
def test_a_corrected_antenna_height_moves_the_rovers_of_jobxml(load, crs, old, new, rise):
    network, _ = load(reduced_job().replace(f"<ReducedHeight>{old}<", f"<ReducedHeight>{new}<"), crs=crs)
    assert_heights(network, {name: PLACES[name][2] + rise for name in "ABC"})
    assert "does not state the geoid" not in told(network)


@pytest.mark.parametrize("crs", [CRS, ""])
def test_a_grid_height_from_before_the_correction_is_no_geoid(load, crs):
    assert_heights(load(reduced_job(stale=-0.2), crs=crs)[0], {name: PLACES[name][2] for name in "ABC"})


def without_geoid(place):
    return place[0], place[1], gnss_books.geodetic(place)[2]


@pytest.mark.parametrize("crs", [CRS, ""])
@pytest.mark.parametrize("vectors", [True, False])
@pytest.mark.parametrize("corrected", ["ABC", "BC"])
def test_a_corrected_rod_in_rw5_invents_no_geoid(load, crs, vectors, corrected):
    first = f"GPS,PN{corrected[0]},"
    network, _ = load(rw5_rtk(vectors=vectors, stored=without_geoid).replace(first, f"LS,HR1.9\n{first}"), crs=crs)
    assert_heights(network, {name: without_geoid(PLACES[name])[2] + 0.2 * (name in corrected) for name in "ABC"})
    assert np.isnan(network.points.geoid_height).all()
    assert f"0.200 m at each of {', '.join(corrected)}" in warned(network)


@pytest.mark.parametrize("crs", [CRS, ""])
def test_a_small_flat_geoid_can_be_given(load, monkeypatch, crs):
    monkeypatch.setattr(gnss_books, "geoid_height", lambda place: 0.2)
    chosen = Settings(refraction=0, geoid_height=0.2)
    network, _ = load(rw5_rtk(), crs=crs, settings=chosen)
    assert_heights(network, {name: PLACES[name][2] for name in "ABC"}, chosen)
    assert not warned(network)


def test_a_small_geoid_with_a_slope_stays_one(load, monkeypatch):
    monkeypatch.setattr(gnss_books, "geoid_height", lambda place: 0.2 + 4e-5 * (place[0] - 612000))
    assert_heights(load(rw5_rtk())[0], {name: PLACES[name][2] for name in "ABC"})


def test_rw5_with_a_geoid_names_the_heights_that_a_correction_does_not_reach(load, monkeypatch):
    monkeypatch.setattr(gnss_books, "geoid_height", lambda place: 45.5)
    text = rw5_rtk().replace("HR2.1000", "HR1.9")
    said = told(load(text)[0])
    assert "does not state the geoid at A, B, C" in said
    assert "No height is stored for BASE" in said
    chosen = Settings(refraction=0, geoid_height=45.5)
    assert_heights(load(text, settings=chosen)[0], {"BASE": 520, "A": PLACES["A"][2] + 0.2}, chosen)


def levelled(start, first="A"):
    height = PLACES[first][2]
    return m5.m5(*m5.level_line([(first, 0), ("BM", 0.5), ("C", PLACES["C"][2] - height)], start=start))


@pytest.mark.parametrize("vectors", [True, False])
@pytest.mark.parametrize("order", [1, -1])
def test_an_assumed_start_height_gives_way_to_gnss(load, vectors, order):
    network, _ = load(*[levelled(100), rw5_rtk(vectors=vectors)][::order])
    assert_heights(network, {"A": 531.25, "BM": 531.75, "C": 529.75})
    assert "the height 100.000 m of A lies 431." in warned(network)


def test_it_gives_way_where_only_the_end_of_its_line_has_gnss(load):
    assert_heights(load(levelled(100), rw5_rtk("BC"))[0], {"A": 531.25})


def test_a_start_height_that_may_be_true_holds_and_the_conflict_is_named(load):
    network, _ = load(levelled(528.127), rw5_rtk(vectors=False))
    assert_heights(network, {"A": 528.127})
    assert "heights of A lie up to 3.123 m from what GNSS gives them" in warned(network)


def test_a_start_height_holds_against_a_base_that_placed_itself(load):
    text = rw5_rtk().replace("BP,", "--Base Configuration by Reading GPS Position\nBP,")
    network, _ = load(levelled(530), text)
    assert_heights(network, {"A": 530})
    assert "GNSS" not in warned(network)


def test_a_bench_mark_is_in_no_conflict_with_ellipsoidal_heights(load):
    assert "what GNSS" not in warned(load(levelled(531.25), rw5_rtk(stored=None))[0])


def polar_book(unit, station):
    return f"JB,NMjob\nMO,AD0,UN{unit},SF1.0,EC0,EO0.0,AU0\nOC,OP{station}\nLS,HI0,HR0\nSS,OP{station},FPP{station},AR0,ZE90,SD10\n"


MIXED = (polar_book(1, "A"), polar_book(2, "B"))
CONTROL = "id,east,north,height,role\nA,1000,2000,50,fixed\nB,1100,2000,50,fixed\n"


@pytest.mark.parametrize("table", [CONTROL, "station,target,type,value\nA,B,distance,100\n"])
@pytest.mark.parametrize("books", list(itertools.permutations(MIXED)))
def test_books_in_two_units_do_not_tell_that_of_a_table(load, books, table):
    with pytest.raises(TrigpointError, match=r"2.dat states no unit, and the books differ.*--length-unit"):
        load(*books, table, crs="")


@pytest.mark.parametrize("books", list(itertools.permutations(MIXED)))
@pytest.mark.parametrize(
    ("table", "crs", "chosen", "unit"),
    [
        (CONTROL, "", "us-ft", "us-ft"),
        (CONTROL, "EPSG:2232", "", "us-ft"),
        (CONTROL.replace("east,north,height", "east [ft],north [ft],height [ft]"), "", "", "ft"),
        ("id,description\nA,nail\n", "", "", "m"),
    ],
)
def test_the_unit_of_a_table_does_not_depend_on_the_order(load, books, table, crs, chosen, unit):
    units = load(*books, table, crs=crs, settings=Settings(length_unit=chosen))[0].units
    assert (units.coordinate, units.height) == (unit, unit)


def test_a_job_in_degrees_minutes_and_seconds_stays_one(load):
    assert as_imported(*load(rw5_rtk()), PLAIN).settings.angle_unit == "dms"
    assert load(levelled(100), MIXED[0], crs="")[0].units.angle == "dms"
