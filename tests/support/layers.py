"""Real QGIS layers for the tests."""

import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)

from trigpoint.plugin.compat import plain_value
from trigpoint.plugin.job.outcomes import run_for_display
from trigpoint.plugin.layers.inputs import Inputs
from trigpoint.plugin.layers.reading import Snapshot
from trigpoint.plugin.layers.reprojection import Reprojection
from trigpoint.solver.network.settings import Settings
from trigpoint.solver.tools import adjust
from trigpoint.solver.tools.tool import Request

ROOT = Path(__file__).resolve().parents[2]  # not from `networks`, since the real window has no pytest


def memory_layer(definition, name, *features):
    """Each feature is its WKT, or None, and then its attributes."""
    layer = QgsVectorLayer(definition, name, "memory")
    for wkt, *attributes in features:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(attributes)
        if wkt:
            feature.setGeometry(QgsGeometry.fromWkt(wkt))
        assert layer.dataProvider().addFeature(feature)
    return layer


def values(layer, name):
    return [plain_value(feature[name]) for feature in layer.getFeatures()]


def vertices(feature):
    return np.array([(vertex.x(), vertex.y()) for vertex in feature.geometry().vertices()])


def drawn(layer, map_settings):
    """The features that its style draws on such a map."""
    context, renderer = QgsRenderContext.fromMapSettings(map_settings), layer.renderer().clone()
    context.expressionContext().appendScope(QgsExpressionContextUtils.mapSettingsScope(map_settings))
    renderer.startRender(context, layer.fields())
    features = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        if renderer.willRenderFeature(feature, context):
            features.append(feature)
    renderer.stopRender(context)
    return features


def example_layers(run, name, **parameters):
    folder = ROOT / "examples" / name
    imported = run(
        "import",
        ("POINTS", "OBSERVATIONS"),
        INPUT=str(folder / "points.csv"),
        SECOND=str(folder / "observations.csv"),
        **parameters,
    )
    return {"POINTS": imported["OUTPUT_POINTS"], "OBSERVATIONS": [imported["OUTPUT_OBSERVATIONS"]]}


def processing_parameters(tool, job):
    """A job of `support.tools` as Processing takes it, with a temporary layer for each of the tool's layers."""
    declared = {each.name: each for each in (*tool.parameters, *tool.settings)}
    parameters = {f"OUTPUT_{layer.name.upper()}": "memory:" for layer in tool.layers}
    if tool.reads_network:
        points, *observations = (QgsVectorLayer(str(path), path.name) for path in job.files)
        parameters.update(POINTS=points, OBSERVATIONS=observations)
    else:
        parameters.update({each.name.upper(): str(path) for each, path in zip(tool.parameters, job.files)})
    for name, value in job.parameters.items():
        if name not in declared:
            parameters[{"crs": "SOURCE_CRS"}[name]] = value
        elif hasattr(declared[name], "choices"):
            parameters[name.upper()] = list(declared[name].choices).index(value)
        elif isinstance(value, tuple):
            parameters[name.upper()] = ",".join(map(str, value))
        else:
            parameters[name.upper()] = str(value) if isinstance(value, Path) else value
    return parameters


def add_own_layer(path, name, driver="GPKG"):
    """A layer of the user's, with one row."""
    dataset = ogr.Open(str(path), 1) if path.exists() else ogr.GetDriverByName(driver).CreateDataSource(str(path))
    layer = dataset.CreateLayer(name, geom_type=ogr.wkbPoint)
    layer.CreateField(ogr.FieldDefn("owner"))
    feature = ogr.Feature(layer.GetLayerDefn())
    feature["owner"] = "Smith"
    layer.CreateFeature(feature)


@contextmanager
def held(path):
    """Another program is in the midst of changing this GeoPackage, and GDAL does not wait for it."""
    options = {"SQLITE_BUSY_TIMEOUT": "0", "SPATIALITE_LOAD": "NO"}  # SpatiaLite would set the time back
    for name, value in options.items():
        gdal.SetConfigOption(name, value)
    try:
        with closing(sqlite3.connect(path)) as other_program:
            other_program.execute("BEGIN IMMEDIATE")
            yield
    finally:
        for name in options:
            gdal.SetConfigOption(name, None)


def stored_rows(source):
    """Of `FILE` or `FILE|layername=NAME`, read by GDAL, which leaves nothing open."""
    path, _, name = str(source).partition("|layername=")
    dataset = ogr.Open(path)
    return [row.items() for row in (dataset.GetLayerByName(name) if name else dataset.GetLayer(0))]


def displayed_result(points, observations, project_crs="", **settings):
    """What the dock holds after Adjust."""
    context = QgsProject.instance().transformContext()
    inputs = Inputs(Snapshot(points), [Snapshot(observations)], context)
    reprojection = Reprojection(inputs.crs, QgsCoordinateReferenceSystem(project_crs), context)
    return run_for_display(adjust.TOOL, Request(Settings(**settings), inputs.network), inputs, reprojection)
