"""Where layers keep their data."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsDataProvider,
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ...solver.writing.places import Place, overlap
from ..compat import plain_value

WITH_LAYERS = (".gpkg", ".sqlite")  # in these, one layer can be replaced alone
_DEFAULT_SCHEMA = "public"
_DRIVER_PREFIX = re.compile(r"^(CSV|GPKG|GeoJSON):", re.IGNORECASE)


def places_of(layers: Iterable[QgsMapLayer | None]) -> list[Place]:
    """With those of the layers that they draw on. On the main thread only."""
    waiting = list(layers)
    seen = set()
    places = []
    while waiting:
        layer = waiting.pop()
        if layer is None or layer.id() in seen:
            continue
        seen.add(layer.id())
        for provider, source in _sources(layer):
            place = place_of(provider, source)
            if place is not None:
                places += [place, *_files_behind(provider, source, place.path)]
        waiting += _layers_behind(layer)
    return places


def _sources(layer: QgsMapLayer) -> list[tuple[str, str]]:
    """Each with its provider. A virtual layer may have several embedded in it."""
    if layer.providerType() != "virtual":
        return [(layer.providerType(), layer.source())]
    definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
    return [(each.provider(), each.source()) for each in definition.sourceLayers() if not each.isReferenced()]


def place_of(provider: str, source: str) -> Place | None:
    """None for a temporary layer or a web service. A file whose layer is not named counts as a whole."""
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    path = _DRIVER_PREFIX.sub("", str(plain_value(parts.get("path")) or ""))
    if not path:
        return _table_in_database(provider, QgsDataSourceUri(source))
    is_query = str(plain_value(parts.get("subset")) or "").lstrip().upper().startswith("SELECT")
    if Path(path).suffix.lower() not in WITH_LAYERS or is_query:
        return Place(Path(path))
    return Place(Path(path), str(plain_value(parts.get("layerName")) or ""))


def _table_in_database(provider: str, source: QgsDataSourceUri) -> Place | None:
    """The database's name stands for the file. A server has too many spellings to be compared."""
    if not source.table():
        return None
    database = Path(provider, source.database() or source.service())
    return Place(database, f"{source.schema() or _DEFAULT_SCHEMA}.{source.table()}")


def _files_behind(provider: str, source: str, path: Path) -> list[Place]:
    """GDAL reads a folder of files as one source, and so a VRT file that lists others."""
    if os.path.isdir(path):
        name = plain_value(QgsProviderRegistry.instance().decodeUri(provider, source).get("layerName"))
        return [Place(file) for file in path.iterdir() if not name or file.stem == name]
    if path.suffix.lower() == ".vrt" and os.path.isfile(path):
        dataset = gdal.OpenEx(str(path))
        return [] if dataset is None else [Place(Path(name)) for name in dataset.GetFileList() or []]
    return []


def _layers_behind(layer: QgsMapLayer) -> list[QgsMapLayer | None]:
    """Those that are joined to it, or that a virtual layer selects from."""
    behind = [QgsProject.instance().mapLayer(each.layerId()) for each in layer.dependencies()]
    if isinstance(layer, QgsVectorLayer):
        behind += [join.joinLayer() for join in layer.vectorJoins()]
    return behind


def places_being_edited(project: QgsProject | None) -> list[Place]:
    """Unsaved edits go by feature id, which a new file gives to other rows. On the main thread only."""
    layers = [] if project is None else project.mapLayers().values()
    edited = [layer for layer in layers if isinstance(layer, QgsVectorLayer) and layer.isModified()]
    places = (place_of(layer.providerType(), layer.source()) for layer in edited)
    return [place for place in places if place is not None]


def table_in(layer: QgsMapLayer, path: Path | None) -> str:
    """The layer's table if it lies in that GeoPackage, and else nothing."""
    place = place_of(layer.providerType(), layer.source()) if layer.providerType() == "ogr" else None
    if path is None or place is None or place.path.name.casefold() != path.name.casefold():
        return ""
    return place.layer if overlap(Place(place.path), Place(path)) else ""


def layers_from(path: Path | None, project: QgsProject) -> dict[str, list[QgsVectorLayer]]:
    """The project's layers of each table of that GeoPackage."""
    layers: dict[str, list[QgsVectorLayer]] = {}
    for layer in project.mapLayers().values():
        if table := table_in(layer, path):
            layers.setdefault(table, []).append(layer)
    return layers


def reconnect(path: Path | None, project: QgsProject) -> None:
    """After a change to other tables of that GeoPackage. QGIS keeps a connection, or a count, that a commit spoilt."""
    layers = [layer for own in layers_from(path, project).values() for layer in own if layer.isValid()]
    if not layers or any(layer.isEditable() for layer in layers):  # the file then has a log, and readers are safe
        return
    for layer in [layers[0], *(layer for layer in layers[1:] if layer.featureCount() < 0)]:
        provider = layer.dataProvider()
        was_blocked = provider.blockSignals(True)  # its rows are as they were
        provider.reloadData()
        provider.blockSignals(was_blocked)


def recover_fields(path: Path | None, project: QgsProject) -> None:
    """When edits are discarded or a filter is set, QGIS 3.22 may fall back on a connection that a commit spoilt, and then read no field."""
    for layer in (layer for own in layers_from(path, project).values() for layer in own if layer.isValid()):
        if path is not None and not layer.isEditable() and not len(layer.dataProvider().fields()):
            with contextlib.suppress(OSError):
                os.utime(path)  # QGIS opens a file anew only if it is newer than its connections
            layer.dataProvider().reloadData()
            layer.updateFields()
            layer.triggerRepaint()


def point_at(layer: QgsVectorLayer, path: Path, table: str) -> None:
    """The layer keeps its id, its style, its filter and any unsaved edits."""
    crs = layer.crs()
    subset = f"|subset={layer.subsetString()}" if layer.subsetString() and layer.providerType() == "ogr" else ""
    layer.setDataSource(f"{path}|layername={table}{subset}", layer.name(), "ogr", QgsDataProvider.ProviderOptions())
    layer.setCrs(crs)
    if layer.isEditable():
        layer.dataProvider().enterUpdateMode()


def reload_layers_from(written: Iterable[Place], project: QgsProject) -> None:
    """They would go on showing what was there before."""
    written = list(written)
    for layer in project.mapLayers().values():
        place = place_of(layer.providerType(), layer.source())
        if place is not None and any(overlap(place, each) for each in written):
            layer.reload()
            layer.triggerRepaint()
