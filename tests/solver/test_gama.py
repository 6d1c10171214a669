import importlib.util
import json
import re

import numpy as np
import pytest

from support.networks import ANGLES, SHARED, example, needs_shared, true_values
from trigpoint.solver.adjustment.model import computable
from trigpoint.solver.adjustment.solve import solve
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.network.model import Kind, Use
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.reading.exchange.gama.reader import read_gama
from trigpoint.solver.reading.files import Source
from trigpoint.solver.reading.tables.reader import read_network
from trigpoint.solver.sheets.networks import as_table, network_sheets
from trigpoint.solver.writing.gama import gama_text
from trigpoint.solver.writing.result_json import as_dict

UNIT = {"n": (0, 1), "s": (0, -1), "e": (1, 0), "w": (-1, 0)}


def gama_network(content, name):
    return read_gama(Source(name, content))


def document(content, attributes=""):
    return f"<gama-local><network {attributes}><points-observations>{content}</points-observations></network></gama-local>".encode()


def small_network(axes="ne", clockwise=True, degrees=False):
    """One simulated survey, with correlations, in any of Gama's conventions."""
    turn, sense = np.array([UNIT[axes[0]], UNIT[axes[1]]]), 1 if clockwise else -1

    def xy(east, north, prefix=""):
        return '{2}x="{0}" {2}y="{1}"'.format(*(turn @ [east, north]), prefix)

    def angle(gon):
        seconds = round(sense * gon % 400 * 3240, 4)
        return f"{seconds // 3600:.0f}-{seconds // 60 % 60:.0f}-{seconds % 60:.4f}" if degrees else sense * gon % 400

    fine = 0.324 if degrees else 1
    (xx, xy_), (_, yy) = turn @ [[9, 4], [4, 16]] @ turn.T
    content = f"""<point id="A" {xy(0, 0)} z="0" fix="xyz"/><point id="B" {xy(100, 0)} fix="xy"/><point id="C" adj="xyz"/>
        <obs from="A"><direction to="B" val="{angle(100)}"/><direction to="C" val="{angle(50.003)}"/><distance to="C" val="70.714"/>
        <cov-mat dim="3" band="1">{100 * fine**2} {30 * fine**2} {100 * fine**2} {12 * fine * sense} 9</cov-mat></obs>
        <obs><angle from="B" bs="A" fs="C" val="{angle(49.998)}" stdev="{15 * fine}"/></obs>
        <vectors><vec from="A" to="C" {xy(50.004, 49.997, "d")} dz="2"/><cov-mat dim="3" band="1">{xx} {xy_} {yy} 0 25</cov-mat></vectors>
        <height-differences><dh from="A" to="C" val="2.004" dist="0.25"/></height-differences>"""
    return gama_network(
        document(content, f'axes-xy="{axes}" angles="{"left" if clockwise else "right"}-handed"'), "small.gkf"
    )


def round_trips(network):
    sheets = network_sheets(network, Settings())
    yield read_network(as_table(sheets["points"]), [as_table(sheets["observations"])], Settings())
    yield gama_network(gama_text(network, Settings())[0].encode(), "again.gkf")


@pytest.mark.parametrize("axes", ["ne", "sw", "es", "wn", "en", "nw", "se", "ws"])
@pytest.mark.parametrize("clockwise", [True, False])
@pytest.mark.parametrize("degrees", [True, False])
def test_all_conventions_and_round_trips_give_one_result(axes, clockwise, degrees):
    reference, network = solve(small_network(), Settings()), small_network(axes, clockwise, degrees)
    assert reference.coordinates[2] == pytest.approx([50, 50, 2.002], abs=0.004)
    for each in (network, *round_trips(network)):
        result = solve(each, Settings())
        assert result.coordinates[2] == pytest.approx(reference.coordinates[2], abs=1e-8)
        assert result.ellipses[2] == pytest.approx(reference.ellipses[2], rel=1e-6)


def test_tables_export_with_their_instrument_precision_and_free_datum():
    for name in ("site", "danial", "kabelac"):
        network = example(name)
        first, second = (
            solve(network, Settings()),
            solve(gama_network(gama_text(network, Settings())[0].encode(), "x"), Settings()),
        )
        assert (second.dof, second.sigma_ratio) == pytest.approx((first.dof, first.sigma_ratio), rel=1e-6)
    network.observations.use[0] = Use.HOLD
    with pytest.raises(TrigpointError, match="cannot hold"):
        gama_text(network, Settings())


@pytest.mark.parametrize("name", ["site", "danial", "kabelac", "wellisch"])
@pytest.mark.parametrize("blunder", [0, 0.02])
def test_an_export_has_coordinates_that_gama_drops_no_observation_for(name, blunder):
    """Gama drops a row that misses the approximate coordinates by over `tol-abs`, which is a metre unless stated."""
    network = example(name)
    network.observations.value[2] *= 1 + blunder
    text = gama_text(network, Settings()).text
    exported = gama_network(text.encode(), "x")
    rows, coordinates = exported.observations, exported.points.coordinates
    assert coordinates == pytest.approx(solve(network, Settings()).positions, abs=1e-6, nan_ok=True)
    assert computable(rows, exported.points.given).all()
    limit = re.search('tol-abs="([0-9]+)"', text)
    assert misses_in_metres(rows, np.nan_to_num(coordinates)).max() < (int(limit[1]) / 1000 if limit else 1)


def misses_in_metres(rows, places):
    """At the target. A set is oriented by its first direction, which is the worst that a program can do."""
    misses = true_values(places, rows) - rows.value
    for station, number in set(zip(rows.station.tolist(), rows.set.tolist())):
        in_set = np.flatnonzero(rows.are(Kind.DIRECTION) & (rows.station == station) & (rows.set == number))
        misses[in_set] -= misses[in_set[:1]]
    lengths = np.linalg.norm(places[rows.target] - places[rows.station], axis=1)
    return np.abs(np.where(rows.are(*ANGLES), np.angle(np.exp(1j * misses)) * lengths, misses))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'<!DOCTYPE a [<!ENTITY b "c">]><gama-local/>', "entity declarations are refused"),
        (b"<a>" * 100, "nested deeper"),
        (b"<gama-local><network>", "not well-formed"),
        (b"<html/>", "no gama-local file"),
        (
            document('<point id="A" fix="xy" x="1" y="1"/>\n<obs from="A"><distance to="a" val="1" stdev="1"/></obs>'),
            "line 2: the id a is not among the points. The nearest known id is A",
        ),
        (document('<obs from="A"><distance to="B" val="1"/></obs>'), "standard deviation is missing"),
        (document('<obs from="A"><distance to="B" val="1" stddev="1"/></obs>'), "no attribute stddev"),
        (
            document('<obs from="A"><distance to="B" val="1"/><cov-mat dim="2" band="0">1 1</cov-mat></obs>'),
            "does not suit its 1 observations",
        ),
        (document('<obs><cov-mat dim="90000" band="89999"/></obs>'), "the limit is 1500"),
    ],
)
def test_bad_files_are_refused(content, cause):
    with pytest.raises(TrigpointError, match=cause):
        gama_network(content, "bad.gkf")


def test_a_covariance_that_is_not_definite_is_refused():
    network = small_network()
    network.correlations.coefficient[:2] = 0.9
    with pytest.raises(TrigpointError, match="not positive definite"):
        solve(network, Settings())


@needs_shared
@pytest.mark.parametrize("path", sorted((SHARED / "gama").glob("*.gkf")) or [None], ids=lambda path: path and path.stem)
def test_gamas_results_directly_through_sheets_and_through_export(path):
    specification = importlib.util.spec_from_file_location("compare_gama", SHARED / "tools" / "compare_gama.py")
    compare = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(compare)
    network, wanted = gama_network(path.read_bytes(), path.name), json.loads(path.with_suffix(".json").read_text())
    for each in (network, *round_trips(network)):
        assert compare.differences(as_dict(solve(each, Settings(sigma=network.sigma))), wanted) == []
