"""What a job keeps beside its tables: switches, instruments, and the digests that tell of a change."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Instrument, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading.digests import observations_digest, points_digest
from trigpoint.solver.reading.instruments import with_instruments
from trigpoint.solver.reading.switches import Keys, with_switches
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.reading.tables.table import Table
from trigpoint.solver.tools import job

GON = Settings(angle_unit="gon")
HEADERS = ("station", "target", "direction", "distance", "group", "source_file")
ROWS = [
    ("A", "B", 0.0, 100.001, None, "one"),
    ("A", "C", 335.5616, 94.341, None, "one"),
    ("B", "C", None, 94.339, None, "two"),
    ("B", "C", None, 94.339, "tape", "two"),
    ("B", "C", None, 94.371, None, "two"),
]


def points(third="C"):
    columns = {"id": ["A", "B", third], "east": [0, 100, 50], "north": [0, 0, 80], "role": ["fixed", "fixed", "new"]}
    return Table("Points", columns, [1, 2, 3], is_layer=True)


def table(rows, first_number=1):
    columns = {header: list(cells) for header, cells in zip(HEADERS, zip(*rows))}
    return Table("Rows", columns, range(first_number, first_number + len(rows)), is_layer=True)


def switch_of(row):
    return Keys(read_network(points(), [table(ROWS)], GON), [table(ROWS)]).switch(row)._replace(reason="why")


def off_in(rows, switch, chosen=GON, third="C"):
    tables = [table(rows, -70)]
    network = with_switches(read_network(points(third), tables, chosen), tables, [switch])
    off = np.flatnonzero(network.observations.use == Use.NO).tolist()
    assert [network.reason(row) for row in off] == ["why"] * len(off)
    assert bool(off) != any("deleted or changed" in note.text for note in network.notes)
    return [(network.describe(row), round(float(network.observations.value[row]), 3)) for row in off]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.permutations(ROWS[:4]), st.integers(1, 4), st.integers(0, 4))
def test_a_switch_finds_its_observation_among_any_others(others, count, place):
    rows = others[:count]
    rows.insert(place, ROWS[4])
    assert off_in(rows, switch_of(6)) == [("distance B → C", 94.371)]


def test_a_switch_never_passes_to_another_observation():
    assert off_in(ROWS[:4], switch_of(6)) == []
    assert off_in([*ROWS[:4], ("B", "C", None, 94.341, None, "two")], switch_of(6)) == []
    assert off_in(ROWS, switch_of(5)) == [("distance B → C", 94.339)]
    assert off_in([*ROWS[:3], ROWS[4]], switch_of(5)) == []


def test_a_switch_outlasts_another_unit_a_new_name_and_a_change_beside_it():
    assert off_in(ROWS, switch_of(2), Settings(angle_unit="deg")) == [("direction A → C", 5.857)]
    renamed = [tuple("Z" if cell == "C" else cell for cell in row) for row in ROWS]
    assert off_in(renamed, switch_of(6), third="Z") == [("distance B → Z", 94.371)]
    assert off_in([ROWS[0], ("A", "C", 335.5616, 94.3, None, None)], switch_of(2)) == [("direction A → C", 5.271)]


def test_an_instrument_weighs_like_the_same_sd_written_into_the_rows():
    tape, edm = (
        Instrument(name, (("distance_mm", mm), ("distance_ppm", 0.0))) for name, mm in (("t", 9.0), ("e", 4.0))
    )
    chosen, tables = replace(GON, distance_ppm=0), [table(ROWS)]
    network = read_network(points(), tables, chosen)
    result = job.adjust(with_instruments(network, tables, {"two": edm}, {"tape": tape}), chosen)
    written = job.adjust(network.with_observations(sd=np.array([np.nan, 2, np.nan, 2, 4, 9, 4]) / 1000), chosen)
    np.testing.assert_allclose(result.sd, written.sd)
    np.testing.assert_allclose(result.coordinates, written.coordinates, atol=1e-9)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.permutations(ROWS))
def test_a_digest_ignores_order_numbers_and_fields_that_are_not_read(rows):
    shuffled = table(rows, -9)
    shuffled.columns.update(weather=["rain"] * 5, sd=[None] * 5)
    assert observations_digest([shuffled]) == observations_digest([table(ROWS)])


@pytest.mark.parametrize("header", HEADERS)
def test_a_digest_notices_any_cell_that_is_read(header):
    changed = table(ROWS)
    changed.columns[header][1] = 94.3410001
    assert observations_digest([changed]) != observations_digest([table(ROWS)])


def test_a_digest_notices_a_unit_a_repeated_row_and_a_moved_point():
    in_feet = table(ROWS)
    in_feet.columns["distance [ft]"] = in_feet.columns.pop("distance")
    assert len({observations_digest([each]) for each in (table(ROWS), in_feet, table([*ROWS, ROWS[0], ROWS[0]]))}) == 3
    drawn = [replace(points(), geometry=np.full((3, 3), 5e6 + shift)) for shift in (0, 1e-5)]
    assert points_digest(drawn[0]) != points_digest(drawn[1])


def test_a_row_of_a_layer_is_named_by_its_ids():
    rows = table([("A", "B", None, -1.0, None, None), ("", "B", None, 5.0, None, None)], -63)
    with pytest.raises(TrigpointError, match=r"Rows, A → B: the distance(.|\n)*Rows, a row that is not saved yet: "):
        read_network(points(), [rows], GON)
