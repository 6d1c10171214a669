import csv
import json
import subprocess

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer

from support.layers import example_layers, values, vertices
from trigpoint.plugin.gui.exports import export_work
from trigpoint.plugin.job.outcomes import run_for_display
from trigpoint.plugin.layers.inputs import Inputs
from trigpoint.plugin.layers.reading import Snapshot
from trigpoint.plugin.layers.reprojection import Reprojection
from trigpoint.solver.errors import Cancelled, TrigpointError
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.progress import watched
from trigpoint.solver.tools import adjust
from trigpoint.solver.tools.tool import Request


def displayed_in(run, crs):
    layers, context = example_layers(run, "site", CRS="EPSG:25833"), QgsProject.instance().transformContext()
    inputs = Inputs(Snapshot(layers["POINTS"]), [Snapshot(layers["OBSERVATIONS"][0])], context)
    network = inputs.network(Settings())
    network.points.ids[1:5] = ["007", "1.10", "Süd 5", "a'; DROP--"]
    reprojection = Reprojection(inputs.crs, QgsCoordinateReferenceSystem(crs), context)
    return run_for_display(adjust.TOOL, Request(Settings(), lambda *_: network), inputs, reprojection)


@pytest.fixture
def displayed(run):
    return displayed_in(run, "EPSG:25833")


def read_back(kind, path):
    if kind in ("gpkg", "shp"):
        layer = QgsVectorLayer(f"{path}|layername=adjusted_points" if kind == "gpkg" else str(path))
        return {each["id"]: (*vertices(each)[0], each["height"]) for each in layer.getFeatures()}
    if kind == "dxf":
        drawing = ogr.Open(str(path))
        return {
            each["Text"]: each.GetGeometryRef().GetPoint() for each in drawing.GetLayer() if each["Layer"] == "LABELS"
        }
    if kind == "json":
        return {
            each["id"]: (each["east"], each["north"], each["height"])
            for each in json.loads(path.read_text(encoding="utf-8"))["points"]
        }
    names = {"pnezd": ["id", "north", "east", "height"], "penzd": ["id", "east", "north", "height"]}.get(kind)
    return {
        row["id"]: [float(row[key]) for key in ("east", "north", "height")]
        for row in csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines(), names)
    }


@pytest.mark.parametrize("kind", ["gpkg", "shp", "dxf", "pnezd", "penzd", "csv", "json"])
def test_every_export_reads_back(displayed, tmp_path, kind):
    path = tmp_path / f"out.{kind}"
    export_work(kind, str(path), displayed)()
    found = read_back(kind, path)
    assert list(found) == displayed.result.network.points.ids.tolist()
    assert np.array(list(found.values())) == pytest.approx(displayed.result.coordinates, abs=1e-5, rel=0)


def test_a_geopackage_keeps_its_other_layers_and_gets_the_styles(displayed, tmp_path):
    path = tmp_path / "job.gpkg"
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    own = dataset.CreateLayer("parcels")
    own.CreateFeature(ogr.Feature(own.GetLayerDefn()))
    del own, dataset
    for _ in range(2):
        export_work("gpkg", str(path), displayed)()
    calls = iter(range(100))
    with watched(lambda: next(calls) == 1), pytest.raises(Cancelled):
        export_work("gpkg", str(path), displayed)()
    layers = {
        name: QgsVectorLayer(f"{path}|layername={name}")
        for name in ("parcels", "adjusted_points", "corrections", "error_ellipses", "layer_styles")
    }
    assert [layer.featureCount() for layer in layers.values()] == [1, 30, 249, 26, 3]
    assert "magnified, 95 %" in layers["error_ellipses"].renderer().rootRule().children()[0].label()
    assert layers["adjusted_points"].labelsEnabled()
    assert layers["adjusted_points"].fields().field("sd_e_mm").alias() == "sd east [mm]"
    assert values(layers["adjusted_points"], "id")[1] == "007"


def test_a_file_that_is_no_geopackage_is_left_alone(displayed, tmp_path):
    (tmp_path / "notes.gpkg").write_text("notes")
    with pytest.raises(TrigpointError, match="cannot be written"):
        export_work("gpkg", str(tmp_path / "notes.gpkg"), displayed)()
    assert (tmp_path / "notes.gpkg").read_text() == "notes"


def test_the_pdf_has_the_verdict_and_every_point(displayed, tmp_path):
    export_work("pdf", str(tmp_path / "report.pdf"), displayed)()
    text = subprocess.run(
        ["pdftotext", "-layout", tmp_path / "report.pdf", "-"], capture_output=True, check=True
    ).stdout.decode()
    assert displayed.run.verdict.text in text[:400].replace("ﬁ", "fi")
    assert all(f"{east:.5f}" in text for east in displayed.result.coordinates[:, 0])


@pytest.mark.parametrize(("crs", "warned"), [("EPSG:25832", False), ("EPSG:31468", True), ("EPSG:3857", True)])
def test_a_coarse_datum_transformation_is_warned_of(run, crs, warned):
    assert ("coarser than the survey" in " ".join(displayed_in(run, crs).result.warnings)) == warned
