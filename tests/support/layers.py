"""Real QGIS layers for the tests."""

from pathlib import Path

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

from trigpoint.plugin.compat import plain_value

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
