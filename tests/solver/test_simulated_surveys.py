"""Whatever the format and the habits of the surveyor, a simulated survey comes back where it was."""

import itertools
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import gnss_books, landxml_files, m5, nikon_files, sdr, starnet, surveys
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets


def has_no_namesakes_in_line(survey):
    """A shot along the very bearing of an earlier mark with its id is kept as a blunder in the distance, and shown."""
    for setup in survey.setups:
        sighted = [mark for each in setup.rounds for mark, _, _ in each.sights]
        for one, other in itertools.product(sighted, survey.marks):
            turn = surveys.azimuth(setup.station, one) - surveys.azimuth(setup.station, other)
            if one.name == other.name and one is not other and abs(math.remainder(turn, 400)) < 0.2:
                return False
    return True


SURVEYS = st.builds(
    surveys.simulate,
    seed=st.integers(0, 10**6),
    stations=st.integers(1, 4),
    faces=st.sampled_from([1, 2]),
    turned=st.booleans(),
    reused=st.booleans(),
    free_stations=st.integers(0, 2),
    unit=st.sampled_from(["m", "us-ft"]),
    angles=st.sampled_from(["gon", "dms"]),
).filter(has_no_namesakes_in_line)
WRITERS = {
    "gsi with coordinates": lambda survey: [surveys.as_gsi(survey, stored=True)],
    "gsi with code blocks": lambda survey: [surveys.as_gsi(survey, stored=False)],
    "rw5 with backsight shots": lambda survey: [surveys.as_rw5(survey, backsight_shots=True)],
    "rw5 with backsight records": lambda survey: [surveys.as_rw5(survey, backsight_shots=False)],
    "booking sheet": lambda survey: surveys.as_tables(survey, "wide")[::-1],
    "long table": lambda survey: surveys.as_tables(survey, "long"),
    "table sorted by type": lambda survey: surveys.as_tables(survey, "sorted"),
    **{
        name: writer
        for each in (gnss_books, landxml_files, m5, nikon_files, sdr, starnet)
        for name, writer in each.WRITERS.items()
    },
}
for name in ("jobxml", "landxml"):
    WRITERS[f"{name} on one line"] = lambda survey, write=WRITERS[name]: [write(survey)[0].replace("\n", " ")]
WITHIN = 0.001  # metres; the files round to 0.1 mm and 0.1 seconds


def load(texts):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{place}.dat") for place in range(len(texts))]
        for path, text in zip(paths, texts):
            path.write_text(text)
        return sources.load(paths, Settings())


def assert_truth(network, survey):
    """Each sighted mark carries its unique key as its description. A free station is told by its place."""
    result = solve(network, Settings())
    assert (result.left_out, result.defect, len(network.points)) == ((), 0, len(survey.marks))
    by_key = dict(zip(network.points.description, result.positions))
    for mark in survey.marks:
        if mark.key in by_key:
            assert by_key[mark.key] == pytest.approx(mark.place, abs=WITHIN)
        else:
            assert mark.name == "FS"
            assert np.abs(result.positions - mark.place).max(axis=1).min() < WITHIN


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=15)
@given(SURVEYS)
def test_the_truth_comes_back(writer, survey):
    assert_truth(load(WRITERS[writer](survey))[0], survey)


@pytest.mark.parametrize("writer", ["gsi with coordinates", "rw5 with backsight records"])
@settings(max_examples=15)
@given(SURVEYS)
def test_without_control_the_survey_lies_where_the_instrument_put_it_also_as_layers(writer, survey):
    control, survey.control = survey.control, []
    network, books = load(WRITERS[writer](survey))
    if "rw5" in writer:  # the first backsight is then known only by its azimuth
        control = control[1:]
    survey.control = control
    network = network.with_points(
        description=np.where(network.points.ids == "K1", control[-1].key, network.points.description)
    )
    sheets = network_sheets(network, Settings(), books)
    as_layers = read_network(as_table(sheets["points"]), [as_table(sheets["observations"])], Settings())
    for each in (network, as_layers):
        result = solve(each, Settings())
        assert result.defect == 0
        found = result.positions[result.determined]
        sighted = [mark for mark in survey.marks if mark.name != "K2"]
        assert all(np.abs(found - mark.place).max(axis=1).min() < WITHIN for mark in sighted)


@settings(max_examples=15)
@given(SURVEYS, st.booleans())
def test_two_books_of_two_makes_merge_in_either_order(survey, backwards):
    survey.setups = [each for each in survey.setups if each.station.name != "FS"]
    first = surveys.Survey(survey.control[:1], survey.setups[:1], survey.unit, survey.angles)
    second = surveys.Survey(survey.control[1:], survey.setups[1:], "m", "gon")
    texts = [surveys.as_gsi(first, stored=True), surveys.as_rw5(second, backsight_shots=True)]
    assert_truth(load(texts[::-1] if backwards else texts)[0], survey)
