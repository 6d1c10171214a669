"""An RTK book is added to a job whose coordinates are only placeholders."""

import math

import numpy as np
import pytest

from support import gnss_books, m5
from support.amended import Layers
from support.gnss_books import CRS, PLACES, rw5_rtk, rw5_total_station
from trigpoint.solver.network.model import Role
from trigpoint.solver.network.settings import Settings

GROUND = Settings(refraction=0)


def total_station(place):
    """A book that has its station A at that place."""
    station = "OC,OPA" + ",N {1},E {0},EL{2}".format(*place) * any(place)
    return "\n".join(["JB,NMjob", "MO,AD0,UN1,SF1.0,EC0,EO0.0,AU0", station, *rw5_total_station().splitlines()[1:], ""])


def assert_true(layers, names):
    result = layers.result()
    found = dict(zip(result.network.points.ids, result.coordinates))
    for name in names:
        assert found[name] == pytest.approx(PLACES[name], abs=5e-4)
    assert np.nanmax(np.abs(result.shifts)) < 10


@pytest.mark.parametrize("vectors", [True, False])
@pytest.mark.parametrize("place", [(0, 0, 0), (1000, 2000, 100), np.add(PLACES["A"], 4)])
def test_placeholders_give_way(monkeypatch, vectors, place):
    monkeypatch.setattr(gnss_books, "geoid_height", lambda place: 45.5)
    layers = Layers({"day.rw5": total_station(place)}, CRS, GROUND)
    addition = layers.add({"rtk.rw5": rw5_rtk("AB", vectors=vectors)})
    assert not [note.text for note in addition.notes if note.is_warning]
    assert_true(layers, "ABC")


@pytest.mark.parametrize("off", [0.3, 500])
def test_a_base_on_a_rough_point_of_the_job_is_fixed(monkeypatch, off):
    monkeypatch.setattr(gnss_books, "geoid_height", lambda place: 45.5)
    monkeypatch.setitem(PLACES, "BASE", PLACES["A"])
    layers = Layers({"day.rw5": total_station(np.add(PLACES["A"], off))}, CRS, GROUND)
    layers.add({"rtk.rw5": rw5_rtk("B").replace("PNBASE", "PNA").replace("BPBASE", "BPA")})
    assert_true(layers, "ABC")
    points = layers.survey().network.points
    assert (points.role[list(points.ids).index("A")] == Role.FIXED).all()


@pytest.mark.parametrize("off", [4, 5000])
def test_a_point_that_nothing_measures_keeps_its_place_in_the_job(off):
    layers = Layers({"day.rw5": total_station(np.add(PLACES["A"], off))}, CRS, GROUND)
    east, north, _ = np.add(PLACES["A"], off)
    layers.add({"planned.csv": f"id,east,north,role\nP,{east + 50},{north},new\n"})
    layers.add({"rtk.rw5": rw5_rtk("AB")})
    points = layers.survey().network.points
    assert math.dist(points.coordinates[list(points.ids).index("P"), :2], PLACES["A"][:2]) == pytest.approx(50, abs=6)


def test_an_assumed_height_that_the_job_holds_is_named_and_can_be_released(monkeypatch):
    monkeypatch.setattr(gnss_books, "geoid_height", lambda place: 45.5)
    line = m5.m5(*m5.level_line([("A", 0), ("C", PLACES["C"][2] - PLACES["A"][2])], start=100))
    layers = Layers({"level.dat": line, "day.rw5": total_station((0, 0, 0))}, CRS, GROUND)
    notes = layers.add({"rtk.rw5": rw5_rtk("AB")}).notes
    assert any(
        note.is_warning and "heights of A contradict the ellipsoidal height of BASE" in note.text for note in notes
    )
    layers.points.columns["height_role"][layers.points.columns["id"].index("A")] = "new"
    result = layers.result()
    assert result.coordinates[list(result.network.points.ids).index("C")] == pytest.approx(PLACES["C"], abs=5e-4)


def test_observed_coordinates_are_no_placeholders(monkeypatch):
    layers = Layers({"first.rw5": rw5_rtk(vectors=False)}, CRS, GROUND)
    with monkeypatch.context() as patch:
        for name, place in list(PLACES.items()):
            patch.setitem(PLACES, name, np.add(place, [2, 0, 0]))
        shifted = rw5_rtk()
    addition = layers.add({"second.rw5": shifted})
    assert any("own positions lie 2.000 m" in note.text for note in addition.notes)
    assert_true(layers, "ABC")
