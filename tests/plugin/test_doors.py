"""Each tool gives the same outcome through Processing, the command line and Python."""

import csv
import json
import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingFeedback

from support.layers import processing_parameters, values, vertices
from support.tools import assert_same, command, jobs
from trigpoint import api
from trigpoint.solver.tools.outputs import JsonResult, RasterFile, Report, TextFile
from trigpoint.solver.tools.register import TOOLS


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


def has(tool, kind):
    return any(isinstance(output, kind) for output in tool.outputs)


def without_title(html):
    """Nor the sources: Processing reads layers, and the other doors files."""
    return re.sub(r"(?s)<(title|h1)>.*?</\1>|<h2>Source files</h2>.*?(?=<h2>)", "", html)


def without_time(text):
    """LandXML says when it was written."""
    return re.sub(r' (date|time)="[^"]*"', "", text)


def assert_raster(path, wanted):
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    cells = np.frombuffer(band.ReadRaster(buf_type=gdal.GDT_Float64)).reshape(band.YSize, band.XSize)
    cells = np.where(cells == band.GetNoDataValue(), np.nan, cells)
    assert cells == pytest.approx(np.array(wanted["values"], float), rel=1e-6, nan_ok=True)
    west, width, _, north, _, height = dataset.GetGeoTransform()
    assert_same([west, west + width * band.XSize, north + height * band.YSize, north], wanted["extent"])


def assert_files(tool, folder, raster_name, wanted):
    if has(tool, Report):
        assert without_title((folder / "report.html").read_text(encoding="utf-8")) == without_title(wanted["report"])
    if has(tool, JsonResult):
        result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
        assert result["points"]
        assert_same(result, {key: wanted[key] for key in result})
    if has(tool, TextFile):
        assert without_time((folder / "network.gkf").read_text(encoding="utf-8")) == without_time(wanted["output"])
    if has(tool, RasterFile):
        assert_raster(folder / raster_name, wanted["output"])


def check_processing(tool, job, folder, wanted):
    import processing

    parameters, log = processing_parameters(tool, job), Log()
    parameters["OUTPUT_REPORT"], parameters["OUTPUT_JSON"] = str(folder / "report.html"), str(folder / "result.json")
    parameters["OUTPUT"] = str(folder / ("map.tif" if has(tool, RasterFile) else "network.gkf"))
    done = processing.run(f"trigpoint:{tool.id}", parameters, feedback=log)
    assert [line for line in log.lines if not line.startswith("Results: ")] == wanted["lines"]
    assert log.warnings == wanted["warnings"]
    assert {layer.name for layer in tool.layers if f"OUTPUT_{layer.name.upper()}" in done} == set(wanted["layers"])
    for name, rows in wanted["layers"].items():
        layer = done[f"OUTPUT_{name.upper()}"]
        assert layer.featureCount() == len(rows)
        for field in layer.fields().names():
            assert_same(values(layer, field), [row[field] for row in rows])
        shapes = [vertices(feature).tolist() or None for feature in layer.getFeatures()]
        assert_same(shapes, [row.get("vertices") for row in rows])
    assert_files(tool, folder, "map.tif", wanted)


def check_command_line(tool, job, folder, wanted, capsys):
    files = {f"output_{layer.name}": folder / f"{layer.name}.csv" for layer in tool.layers}
    files["json"] = folder / "result.json"
    if has(tool, Report):
        files["report"] = folder / "report.html"
    if has(tool, (RasterFile, TextFile)):
        files["output"] = folder / ("map.asc" if has(tool, RasterFile) else "network.gkf")
    if tool.layers:
        files["geojson"] = folder / "all.geojson"
    assert command(tool.id, job.files, **job.parameters, **files) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("\n".join(wanted["lines"]))
    assert all(warning in printed for warning in wanted["warnings"])
    for name, rows in wanted["layers"].items():
        with (folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            written = list(csv.DictReader(file))
        assert len(written) == len(rows)
        for cells, row in zip(written, rows):
            assert_row(cells, row)
    if tool.layers:
        features = json.loads((folder / "all.geojson").read_text(encoding="utf-8"))["features"]
        rows = [row for layer in wanted["layers"].values() for row in layer]
        assert len(features) == (sum("vertices" in row for row in rows) or len(rows))  # a lone table is written too
    if not has(tool, JsonResult):
        written = json.loads(files["json"].read_text(encoding="utf-8"))
        assert_same(written, {key: value for key, value in wanted.items() if key != "report"})
    assert_files(tool, folder, "map.asc", wanted)


def assert_row(cells, row):
    if "height_role" in row:  # a network's point takes its drawn place with it into CSV
        row = {**row, **dict(zip(("east", "north"), row["vertices"][0]))}
    assert set(cells) == set(row) - {"vertices"}
    for name, cell in cells.items():
        if isinstance(row[name], (int, float)):
            assert abs(float(cell) - row[name]) < 1e-9
        else:
            assert cell.removeprefix("'") == (row[name] or "")


@pytest.mark.parametrize("tool_id", TOOLS)
def test_the_three_doors_agree(tool_id, plugin, qgis_new_project, tmp_path, capsys):
    tool, job = TOOLS[tool_id], jobs(tmp_path)[tool_id]
    wanted = api.run(tool_id, *job.files, **job.parameters)
    assert wanted == json.loads(json.dumps(wanted, allow_nan=False))
    assert wanted.get("report") or wanted.get("output") or all(wanted["layers"].values())
    for door in ("processing", "command"):
        (tmp_path / door).mkdir()
    check_processing(tool, job, tmp_path / "processing", wanted)
    check_command_line(tool, job, tmp_path / "command", wanted, capsys)


def test_every_processing_parameter_has_help(plugin):
    algorithms = plugin.provider.algorithms()
    assert {algorithm.name() for algorithm in algorithms} == set(TOOLS)
    parameters = [(algorithm.name(), each) for algorithm in algorithms for each in algorithm.parameterDefinitions()]
    assert [(name, each.name()) for name, each in parameters if not each.help().endswith(".")] == []
