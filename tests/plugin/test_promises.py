"""The two promises: released names keep working, and what a release saved still opens.

`tests/released/0.1.0` holds what that release saved, and its names. Nothing there is ever changed.
"""

import json
import re
import runpy
import shutil
from pathlib import Path

import pytest
from qgis.core import QgsVectorLayer

from support.layers import processing_parameters, values
from support.networks import ROOT
from support.tools import assert_same, command, jobs
from trigpoint import api
from trigpoint.solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS
from trigpoint.solver.tools.register import TOOLS

RELEASED = ROOT / "tests" / "released" / "0.1.0"
ALGORITHMS = json.loads((RELEASED / "processing.json").read_text())
NAMES = json.loads((RELEASED / "names.json").read_text())


@pytest.mark.parametrize("name", ALGORITHMS)
def test_each_algorithm_keeps_its_parameters_and_the_places_of_their_choices(plugin, name):
    algorithm = plugin.provider.algorithm(name)
    declared = {each.name.upper(): each for each in (*TOOLS[name].parameters, *TOOLS[name].settings)}
    for key, released in ALGORITHMS[name].items():
        definition = algorithm.parameterDefinition(key)
        assert definition is not None, key
        if isinstance(released, str):
            assert definition.type() == released, key
        else:
            assert list(declared[key].choices)[:released] == NAMES["choices"][key]
            assert definition.options() == list(declared[key].choices.values())
    for added in (each for each in algorithm.parameterDefinitions() if each.name() not in ALGORITHMS[name]):
        assert added.checkValueIsAcceptable(added.defaultValue()), f"a stored model lacks {added.name()}"


@pytest.mark.parametrize("name", NAMES["flags"])
def test_each_command_keeps_its_flags_and_their_choices(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        command(name, [], help=True)
    text = capsys.readouterr().out
    assert set(re.findall(r"(?m)^  (--[a-z-]+)", text)) >= set(NAMES["flags"][name])
    for key in NAMES["choices"].keys() & ALGORITHMS[name].keys():
        offered = re.search(rf"--{key.lower().replace('_', '-')} {{(.*?)}}", text)[1].split(",")
        assert set(offered) >= set(NAMES["choices"][key]) - {""}


def test_the_input_keeps_its_fields():
    assert set(POINT_FIELDS) >= set(NAMES["input_fields"]["points"])
    assert set(OBSERVATION_FIELDS) >= set(NAMES["input_fields"]["observations"])


@pytest.mark.parametrize("name", NAMES["output_fields"])
def test_each_layer_keeps_its_fields(run, name, tmp_path):
    done = run(name, (), **processing_parameters(TOOLS[name], jobs(tmp_path)[name]))
    for key, fields in NAMES["output_fields"][name].items():
        assert set(done[key].fields().names()) >= set(fields), key


def test_the_json_keeps_the_keys_that_the_stored_result_does_not_show(tmp_path):
    danial = [ROOT / "examples" / "danial" / f"{part}.csv" for part in ("points", "observations")]
    site = jobs(tmp_path)["adjust"]
    levelling = [tmp_path / "heights.csv", tmp_path / "lines.csv"]
    levelling[0].write_text("id,height,role\nA,10,fixed\nB,,\nC,,\nD,,\n")
    rises = (1.0, 1.001, 0.999, 1.0, 1.001, 0.999, 1.05)
    levelling[1].write_text("from,to,dh,sd\nC,D,1,1\n" + "".join(f"A,B,{rise},1\n" for rise in rises))
    snooped = api.adjust(*levelling, snoop=True)
    for record, keys in (
        (snooped["blunders"][0], "observation size test_value removed alternatives cause"),
        (snooped["left_out"][0], "id reason"),
        (api.adjust(*levelling, robust="huber")["observations"][1], "weight"),
        (api.adjust(*danial, method="conditions")["conditions"][0], "cut misclosure coefficients kind points sd"),
        (api.adjust(*site.files, **site.parameters)["parameters"]["scale"], "value sd significant"),
    ):
        assert record.keys() >= set(keys.split())


def released_part(found, released):
    """`found` without the keys that were added since."""
    if isinstance(released, dict):
        return {key: released_part(found[key], value) for key, value in released.items()}
    if isinstance(released, list) and len(found) == len(released):
        return [released_part(*pair) for pair in zip(found, released)]
    return found


def test_the_saved_project_opens_and_gives_the_stored_result(plugin, tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    run_in_window = runpy.run_path(str(ROOT / "scripts" / "qgis_window.py"))["run"]
    assert not (faults := run_in_window(Path(__file__).with_name("steps") / "released.py", tmp_path)), faults
    stored, again = (json.loads((tmp_path / f"{name}.json").read_text("utf-8")) for name in ("result", "again"))
    # A test value is a correction over an sd of a millimetre, so it shows the nanometres that rounding leaves.
    stored_tests, tests = ([row.pop("test_value") for row in each["observations"]] for each in (stored, again))
    assert_same(tests, stored_tests, within=1e-4)
    assert_same(released_part(again, stored), stored)
    assert [row for row, each in enumerate(again["observations"]) if not each["used"]] == [20]
    for table in ("adjusted_points", "corrections", "error_ellipses"):
        stored, again = (QgsVectorLayer(f"{tmp_path / name}.gpkg|layername={table}") for name in ("result", "again"))
        assert stored.featureCount() > 0
        for field in stored.fields().names():
            assert_same(values(again, field), values(stored, field), within=1e-4)  # these hold millimetres
