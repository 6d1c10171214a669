"""A network as it is drawn by hand: rough points, and lines snapped to them that name no ids."""

import math

from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter, QgsVectorLayer

from .layers import memory_layer

TRUE = {
    "A": (408_000.0, 5_645_000.0),
    "B": (408_400.0, 5_645_020.0),
    "C": (408_190.12345, 5_645_210.54321),
    "D": (407_980.98765, 5_645_390.11111),
    "E": (408_420.22222, 5_645_400.77777),
    "F": (408_200.33333, 5_645_560.44444),
}
FIXED = "AB"
DRAWN = {name: place if name in FIXED else (place[0] + 2.5, place[1] - 1.75) for name, place in TRUE.items()}
SIGHTS = ["AC", "BC", "AD", "CD", "BE", "CE", "DE", "DF", "EF", "CF", "AE", "BD", "AF"]


def point_layer(fields="", cells=lambda name: [], shape="Point", crs="EPSG:25833", places=DRAWN):
    """`cells` gives the values of the further fields for a point's id."""
    features = []
    for name, (east, north) in places.items():
        wkt = None if shape == "None" else f"Point({east!r} {north!r})"
        features.append((wkt, name, "fixed" if name in FIXED else "new", *cells(name)))
    return memory_layer(f"{shape}?crs={crs}&field=id:string(10)&field=role:string(10){fields}", "points", *features)


def line_layer(sights=SIGHTS, named=False, crs="EPSG:25833", places=DRAWN):
    """Distances on the grid, each up to 2 mm off."""
    features = []
    for number, sight in enumerate(sights):
        wkt = "LineString({})".format(", ".join("{!r} {!r}".format(*places[end]) for end in sight))
        length = math.dist(*(TRUE[end] for end in sight)) + 0.001 * (number % 5 - 2)
        features.append((wkt, *(sight if named else (None, None)), round(length, 4)))
    fields = "field=station:string(10)&field=target:string(10)&field=distance:double"
    return memory_layer(f"LineString?crs={crs}&{fields}", "lines", *features)


def saved(layer, path):
    """As a file of the kind that the suffix names."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsCoordinateTransformContext(), options)[0]
    return QgsVectorLayer(str(path), layer.name())


def saved_together(path, *layers):
    """In one GeoPackage."""
    for layer in layers:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.layerName = layer.name()
        if path.exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        assert not QgsVectorFileWriter.writeAsVectorFormatV3(
            layer, str(path), QgsCoordinateTransformContext(), options
        )[0]
    return [QgsVectorLayer(f"{path}|layername={layer.name()}", layer.name()) for layer in layers]


def content(*layers):
    return [[(each.geometry().asWkb(), each.attributes()) for each in layer.getFeatures()] for layer in layers]


def feature(layer, name):
    (found,) = [each for each in layer.getFeatures() if each["id"] == name]
    return found


def place(layer, name):
    return tuple(feature(layer, name).geometry().asPoint())
