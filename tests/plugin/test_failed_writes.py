"""Every export, and every output of every tool through every door, meets each way in which writing can fail.

Each time the old data stay whole, and success is reported only where the new file reads back.
"""

import functools
import itertools
import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.dom import minidom

import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsProject, QgsVectorLayer

from support.faults import contents, is_being_written, locked, size_limit, tables
from support.layers import add_own_layer, displayed_result, held, processing_parameters, stored_rows
from support.networks import example
from support.tools import Job, command, jobs
from trigpoint.plugin.gui.exports import EXPORTS, export_work, field_list_work
from trigpoint.plugin.job.store import write_network
from trigpoint.plugin.layers.geopackage import Package
from trigpoint.plugin.processing.algorithm import Algorithm
from trigpoint.plugin.processing.definitions import output_key
from trigpoint.plugin.processing.packages import usual_name
from trigpoint.solver.errors import Cancelled, TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.progress import watched
from trigpoint.solver.sheets.networks import network_sheets
from trigpoint.solver.tools import check
from trigpoint.solver.tools.outputs import JsonResult, Layer, RasterFile, Report, TextFile
from trigpoint.solver.tools.register import TOOLS
from trigpoint.solver.tools.to_files import file_options
from trigpoint.solver.tools.tool import Request

LAYER_ENDINGS = ("gpkg", "shp", "csv", "geojson")
ENDINGS = {Report: ["html"], JsonResult: ["json"], RasterFile: ["tif", "asc"]}
REFUSALS = (TrigpointError, QgsProcessingException)


def never():
    return False


def inputs_of(job):
    return [*job.files, *(value for value in job.parameters.values() if isinstance(value, Path))]


def put_to_the_test(write, path, inputs, assert_reads_back, layer_name=""):
    """`write(path, cancelled)` gives what the door reports as written, or raises."""
    folder = path.parent
    folder.mkdir()

    def assert_refused(cause, target=path, cancelled=never, error=REFUSALS, fault=None):
        before = contents(folder)
        with pytest.raises(error, match=cause), fault or size_limit(2**40):
            write(target, cancelled)
        assert contents(folder) == before

    for input_path in inputs:
        link = folder / f"link{path.suffix}"
        link.symlink_to(input_path)
        assert_refused("input would be overwritten", link)  # the link shows the input's content
        link.unlink()

    assert_refused(re.escape(f"{path.name} cannot be written"), fault=locked(path.name))
    assert_reads_back(write(path, never))
    names = [file.name for file in folder.iterdir()]
    largest = max(file.stat().st_size for file in folder.iterdir())

    for file in list(folder.iterdir()):
        file.unlink()
    for name in set(names) - {path.name}:  # the user has not named these
        assert_refused(re.escape(f"{name} cannot be written"), fault=locked(name))
        (folder / name).write_text("The user's own")
        assert_refused(f"not Trigpoint's earlier results: .*{re.escape(name)}")
        (folder / name).unlink()

    if layer_name:  # a GeoPackage that exists is changed within, and never renamed
        add_own_layer(path, layer_name.upper())
        assert_refused(layer_name.upper())
        path.unlink()
        add_own_layer(path, "parcels")
        assert_refused(re.escape(f"{path.name} cannot be written: it is locked. Save or discard"), fault=held(path))
    else:
        if len(names) > 1:
            write(path, never)
        path.write_text("The user's own")
        path.chmod(0o444)
        assert_refused("read-only")
        path.chmod(0o644)
        assert_refused(re.escape(path.name), fault=locked(path.name))
    assert_refused("cannot be written", fault=size_limit(largest - 1))
    assert_refused(None, cancelled=functools.partial(is_being_written, folder), error=Cancelled)

    assert_reads_back(write(path, never))
    assert sorted(file.name for file in folder.iterdir()) == sorted(names)
    if layer_name:
        assert tables(path)["parcels"] == [(1, None, "Smith")]


def assert_whole(source, rows=None):
    """By a reader of the format that is not Trigpoint's."""
    path, _, _ = str(source).partition("|")
    ending = path.rpartition(".")[2]
    with open(path, "rb") as file:
        content = file.read()
    if ending in (*LAYER_ENDINGS, "dxf"):
        found = len(stored_rows(source))
        assert found == rows if rows is not None else found > 0
    elif ending in ("tif", "asc"):
        dataset = gdal.Open(path)
        assert dataset.GetRasterBand(1).ComputeRasterMinMax(False)[1] > 0
        assert "33N" in dataset.GetProjection()
    elif ending == "pdf":
        assert b"Coordinates" in subprocess.run(["pdftotext", path, "-"], capture_output=True, check=True).stdout
    elif ending == "json":
        assert json.loads(content)["format"] == 1
    elif ending == "gkf":
        assert minidom.parseString(content).getElementsByTagName("point")
    elif ending == "xml":
        assert minidom.parseString(content).getElementsByTagName("CgPoint")
    elif ending == "dat":
        assert content.count(b"\nC ") > 1 and content.endswith(b"\n")
    elif ending == "txt":
        assert content.count(b"\r\n") == rows
    else:
        assert content.rstrip().endswith(b"</html>")


@pytest.fixture(scope="module")
def all_jobs(tmp_path_factory):
    """On copies of the examples, which a fault could harm."""
    folder = tmp_path_factory.mktemp("inputs")

    def copy(path):
        return path if path.parent == folder else shutil.copyfile(path, folder / f"{path.parent.name}-{path.name}")

    usual = jobs(folder)
    small = Job(usual["derived"].files, {})  # quick, and in a plane as Gama needs it
    usual.update(dict.fromkeys(("adjust", "design", "check", "import"), small))
    return {name: Job([copy(path) for path in job.files], job.parameters) for name, job in usual.items()}


@functools.cache
def computing_once(tool_id):
    """The tool, with every output there, also the problems that its sound job lacks. Only writing is tried again."""
    tool = TOOLS[tool_id]
    outcomes = []

    def run(request):
        if not outcomes:
            outcome = tool.run(replace(request, wanted={output.name for output in tool.outputs}))
            sheets = dict(outcome.sheets)
            if any(layer.name == "problems" for layer in tool.layers):
                loose = example("danial").without([0, 1, 2])
                sheets["problems"] = check.TOOL.run(Request(Settings(), lambda *_: loose)).sheets["problems"]
            outcomes.append(replace(outcome, sheets=sheets, blocks=list(outcome.blocks)))
        return outcomes[0]

    return replace(tool, run=run), outcomes


def endings_of(output):
    """A text file has the first that its dialog offers."""
    if isinstance(output, TextFile):
        return re.findall(r"\*\.(\w+)", output.file_filter)[:1]
    return ENDINGS[type(output)]


def processing_outputs():
    """Layers take the formats in turn, since all go through the same writers. Those of `adjust` take each."""
    in_turn = itertools.cycle(LAYER_ENDINGS)
    for tool in TOOLS.values():
        for output in tool.outputs:
            if not isinstance(output, Layer):
                endings = endings_of(output)
            else:
                endings = LAYER_ENDINGS if tool.id == "adjust" and output.usual else [next(in_turn)]
            for ending in endings:
                yield pytest.param(tool.id, output, ending, id=f"{tool.id}-{output.name}-{ending}")


@pytest.mark.parametrize(("tool_id", "output", "ending"), list(processing_outputs()))
def test_an_output_of_processing(plugin, all_jobs, tmp_path, tool_id, output, ending):
    import processing

    tool, outcomes = computing_once(tool_id)
    parameters = processing_parameters(tool, all_jobs[tool_id])
    parameters = {key: value for key, value in parameters.items() if not key.startswith("OUTPUT")}
    if tool.reads_network:  # by their paths: QGIS never frees the parameters of a run that failed
        points, *observations = map(str, all_jobs[tool_id].files)
        parameters.update(POINTS=points, OBSERVATIONS=observations)
    algorithm = Algorithm(tool).create()

    def write(path, cancelled):
        feedback = QgsProcessingFeedback()
        feedback.isCanceled = cancelled
        done = processing.run(algorithm, {**parameters, output_key(output): str(path)}, feedback=feedback)
        if not done:
            raise Cancelled
        return done[output_key(output)]

    def assert_reads_back(source):
        assert_whole(source, len(outcomes[0].sheets[output.name]) if isinstance(output, Layer) else None)

    layer_name = usual_name(output) if ending == "gpkg" else ""
    put_to_the_test(
        write, tmp_path / "out" / f"job.{ending}", inputs_of(all_jobs[tool_id]), assert_reads_back, layer_name
    )


def command_outputs():
    in_turn = itertools.cycle(("csv", "geojson"))
    for tool in TOOLS.values():
        endings = {output.name: endings_of(output)[-1] for output in tool.outputs if not isinstance(output, Layer)}
        endings.update(json="json", gama="gkf", csv="csv", geojson="geojson")
        for option in file_options(tool):
            yield tool.id, option, endings.get(option) or next(in_turn)


@pytest.mark.parametrize(("tool_id", "option", "ending"), list(command_outputs()))
def test_a_file_of_the_command_line(all_jobs, tmp_path, capsys, monkeypatch, tool_id, option, ending):
    tool, outcomes = computing_once(tool_id)
    if option != "gama":  # which is written from what this very run has read
        monkeypatch.setitem(TOOLS, tool_id, tool)
    job = all_jobs[tool_id]
    more = {"output": tmp_path / f"required.{'asc' if tool_id == 'precisionmap' else 'gkf'}"}
    more = {name: path for name, path in more.items() if name in file_options(tool) and name != option}

    def write(path, cancelled):
        with watched(cancelled):
            if command(tool_id, job.files, **job.parameters, **more, **{option: path}):
                raise TrigpointError(capsys.readouterr().err)
        return path

    def assert_reads_back(path):
        is_one_layer = option.startswith("output_")
        assert_whole(path, len(outcomes[0].sheets[option.removeprefix("output_")]) if is_one_layer else None)

    put_to_the_test(write, tmp_path / "out" / f"job.{ending}", inputs_of(job), assert_reads_back)


@pytest.fixture(scope="module")
def displayed(plugin, all_jobs):
    """Its layers belong to the project, which lets go of their files before GDAL ends."""
    layers = [QgsVectorLayer(str(path), path.name) for path in all_jobs["derived"].files]
    yield displayed_result(*QgsProject.instance().addMapLayers(layers))
    QgsProject.instance().clear()


def in_the_dock(work_for):
    def write(path, cancelled):
        with watched(cancelled):
            work_for(path)()
        return path

    return write


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_of_the_dock(displayed, all_jobs, tmp_path, kind):
    layer_name = "adjusted_points" if kind == "gpkg" else ""

    def assert_reads_back(path):
        rows = None if kind == "dxf" else len(displayed.sheets["points"])
        assert_whole(f"{path}|layername={layer_name}" if layer_name else path, rows)

    write = in_the_dock(lambda path: export_work(kind, str(path), displayed))
    path = tmp_path / "out" / f"job.{EXPORTS[kind].suffix}"
    put_to_the_test(write, path, all_jobs["derived"].files, assert_reads_back, layer_name)


def test_the_field_list(displayed, all_jobs, tmp_path):
    write = in_the_dock(lambda path: field_list_work(str(path), displayed.inputs, Settings()))
    put_to_the_test(write, tmp_path / "out" / "list.csv", all_jobs["derived"].files, assert_whole)


def test_a_network_that_the_dock_imports_or_creates(displayed, tmp_path):
    package = Package(network_sheets(example("danial"), Settings()), displayed.reprojection)

    def assert_reads_back(path):
        for name, sheet in package.sheets.items():
            assert_whole(f"{path}|layername={name}", len(sheet))

    write = in_the_dock(lambda path: functools.partial(write_network, path, package))
    put_to_the_test(write, tmp_path / "out" / "job.gpkg", [], assert_reads_back, "points")
