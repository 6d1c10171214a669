"""A network that is written for STAR*NET reads back to the same result, or the export says why not."""

from dataclasses import replace

import numpy as np
import pytest

from support import starnet, surveys
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Correlations, Kind, Role, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading import sources
from trigpoint.solver.tools.export_starnet import TOOL
from trigpoint.solver.tools.tool import Request
from trigpoint.solver.writing.starnet import starnet_text

UTM = "EPSG:26919"
ON_THE_GRID = """C 1 5000000 500000 100 !!!
EH 2 86.2 0.05
.REFRACTION 0.1
BM 1-2 10-00-00 900 89-00-00 1.5/1.2
G1 1-2 -81.2 629.1 634.3
G2 4e-2 9e-2 16e-2
G3 1e-2 -2e-2 3e-2
"""


@pytest.fixture
def read(tmp_path):
    def read(*texts, crs="", settings=None):
        paths = [tmp_path / f"{place}.txt" for place in range(len(texts))]
        for path, text in zip(paths, texts):
            path.write_text(text, encoding="utf-8")
        return sources.load(paths, settings or Settings(), crs)[0]

    return read


def assert_same_result(network, settings, back, settings_back):
    one, other = solve(network, settings), solve(back, settings_back)
    order = [list(back.points.ids).index(name) for name in network.points.ids]
    assert (other.dof, other.squares) == (one.dof, pytest.approx(one.squares, rel=1e-3))
    coordinates = [each.frame.to_coordinates(each.positions) for each in (one, other)]
    assert coordinates[1][order] == pytest.approx(coordinates[0], abs=2e-6, nan_ok=True)
    assert not [each for each in back.notes if each.is_warning]


@pytest.mark.parametrize(("unit", "angles"), [("m", "gon"), ("us-ft", "dms")])
def test_a_field_book_reads_back_whatever_the_settings(read, unit, angles):
    survey = surveys.simulate(5, turned=True, free_stations=1, unit=unit, angles=angles)
    network, settings = read(surveys.as_gsi(survey, stored=False)), Settings(centring_mm=1, distance_mm=4)
    noise = np.random.default_rng(0).normal(0, 2e-5, len(network.observations))
    network = network.with_observations(value=network.observations.value + noise)
    text, warnings = starnet_text(network, settings)
    others = Settings(refraction=0.3, xy_order="en", distance_mm=9)
    back = read(text, settings=others)
    assert_same_result(network, settings, back, others)
    assert (warnings, back.units) == ([], network.units)


def test_marks_and_weighted_axes_read_back(read):
    network = read(starnet.DATA)
    back = read(TOOL.run(Request(Settings(), lambda *_: network)).text)
    assert_same_result(network, Settings(), back, Settings())
    assert sorted(back.observations.use) == sorted(network.observations.use)
    assert sorted(back.points.description) == sorted(network.points.description)


def test_geoid_heights_that_vary_are_stated_with_their_range(read):
    network = read(ON_THE_GRID, crs=UTM).with_points(geoid_height=np.array([-17.0002, -16.9998]))
    text, warnings = starnet_text(network, Settings())
    for told in (text, warnings[-1]):
        assert "with the geoid height -17 m" in told
        assert "from -17.0002 to -16.9998 m" in told
        assert "differ by 0.4 mm" in told


def test_a_grid_job_reads_back_with_its_azimuths_and_antenna_heights(read):
    settings = Settings(geoid_height=-30, gnss_variance_scale=4)
    network = read(ON_THE_GRID, crs=UTM, settings=settings)
    rows = network.observations
    network = network.with_observations(
        kind=np.where(rows.are(Kind.BEARING), Kind.AZIMUTH, rows.kind),
        target_height=np.where(rows.are(Kind.DX, Kind.DY, Kind.DZ), 0.3, rows.target_height),
    )
    text, warnings = starnet_text(network, settings)
    as_told = Settings(geoid_height=-30)
    assert_same_result(network, settings, read(text, crs=UTM, settings=as_told), as_told)
    assert UTM in warnings[-1]
    assert "geoid height -30 m" in warnings[-1]


def test_ids_and_descriptions_stay_text(read):
    network = read("C 1 0 0 !!\nC 2 0 9 !!\nC 3 9 0 !!\nD 1-2 9\nD 1-3 9\n")
    ids, descriptions = np.array(["A-1", "B 2", "B_2"], object), np.array(["Pin #4\n.SCALE 2", "", ""], object)
    text, warnings = starnet_text(network.with_points(ids=ids, description=descriptions), Settings())
    back = read(text)
    assert (list(back.points.ids), back.points.description[0]) == (["A-1", "B_2_", "B_2"], "Pin No.4 .SCALE 2")
    assert "B 2 → B_2_" in warnings[0]


def test_what_changes_the_result_is_warned_of(read):
    network = read(starnet.DATA)
    free = network.with_points(role=np.full_like(network.points.role, Role.DATUM))
    assert "no free network" in " ".join(starnet_text(free, Settings()).warnings)
    assert "Estimate a distance scale" in " ".join(starnet_text(network, Settings(estimate_scale=True)).warnings)


def test_what_no_line_can_say_is_refused(read):
    local, grid = read(starnet.DATA), read(ON_THE_GRID, crs=UTM)
    kinds = local.observations.kind
    cases = {
        "no line for these: plumb": local.with_observations(
            kind=np.where(kinds == Kind.ZENITH, Kind.PLUMB_EAST, kinds)
        ),
        "only within a vector": replace(local, correlations=Correlations(np.array([[1], [2]]), np.array([0.5]))),
        "no value": local.with_observations(value=local.observations.value * np.nan),
        "only whole vectors": grid.without([3]),
        "cannot hold": grid.with_observations(use=np.full_like(grid.observations.use, Use.HOLD)),
        "earth's axes": replace(grid, crs=""),
    }
    for says, network in cases.items():
        with pytest.raises(TrigpointError, match=says):
            starnet_text(network, Settings())
