"""Real QGIS layers for the tests."""

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

from trigpoint.plugin.compat import plain_value

from .networks import ROOT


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
