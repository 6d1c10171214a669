"""Where each output of an algorithm is to go, from any of the ways in which Processing spells that."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsVectorFileWriter,
)

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.tools.outputs import Layer
from ...solver.writing.places import Place
from ..compat import plain_value
from ..layers.origins import WITH_LAYERS, place_of

GEOPACKAGE, SHAPEFILE = ".gpkg", ".shp"
# QGIS writes `provider://source` or `provider:source`. Two letters or fewer are a drive of Windows.
_WITH_PROVIDER = re.compile(r"(?P<provider>\w{3,}):(//)?(?P<source>.*)", re.DOTALL)
_UTF_8 = "UTF-8"


@dataclass(frozen=True)
class Destination:
    """Of one layer. Trigpoint writes files itself; temporary layers, databases and added rows are `left_to_qgis`."""

    layer: Layer
    place: Place | None
    left_to_qgis: bool
    project: QgsProject | None = None  # that it is loaded into
    encoding: str = _UTF_8

    @property
    def ending(self) -> str:
        return "" if self.place is None else self.place.path.suffix.lower()

    @property
    def is_for_the_map(self) -> bool:
        """And not a file to hand over."""
        return self.left_to_qgis or self.ending == GEOPACKAGE


def destination_of(layer: Layer, given: object, context: QgsProcessingContext) -> Destination | None:
    """None if the layer is not asked for."""
    definition = given if isinstance(given, QgsProcessingOutputLayerDefinition) else None
    text = as_text(given if definition is None else definition.sink, context)
    if not text:
        return None
    destination = _from_text(layer, text)
    if definition is None:
        return destination
    place = destination.place
    if place is not None and destination.ending == GEOPACKAGE:
        place = Place(place.path, place.layer or str(definition.createOptions.get("layerName") or ""))
    encoding = str(definition.createOptions.get("fileEncoding") or _UTF_8)
    return replace(
        destination,
        place=place,
        left_to_qgis=destination.left_to_qgis or definition.useRemapping(),
        project=definition.destinationProject,
        encoding=_UTF_8 if encoding.lower() == "system" else encoding,  # which may not hold every letter
    )


def as_text(given: object, context: QgsProcessingContext) -> str:
    if isinstance(given, QgsProperty):
        return str(given.valueAsString(context.expressionContext())[0])
    return str(plain_value(given) or "")


def _from_text(layer: Layer, text: str) -> Destination:
    if text == QgsProcessing.TEMPORARY_OUTPUT or text.startswith("memory:"):
        return Destination(layer, None, left_to_qgis=True)
    named = _WITH_PROVIDER.fullmatch(text)
    if named is not None and named["provider"] != "ogr":
        provider = named["provider"].replace("postgis", "postgres")
        return Destination(layer, place_of(provider, named["source"]), left_to_qgis=True)
    source = text if named is None else named["source"]
    if source.startswith("/vsi"):  # GDAL's memory, archives and servers
        return Destination(layer, place_of("ogr", source), left_to_qgis=True)
    place = _place_in_file(source)
    in_other_database = bool(place.layer) and place.path.suffix.lower() != GEOPACKAGE
    if in_other_database and "dbname=" not in source:  # QGIS would take it all for the name of a new file
        form = f"ogr:dbname='{place.path}' table=\"{place.layer}\" (geom)"
        raise TrigpointError(
            tr("Only a GeoPackage's layer can be named like {name}. Write {form}.", name=text, form=form)
        )
    return Destination(layer, place, left_to_qgis=in_other_database)


def _place_in_file(source: str) -> Place:
    """From `dbname='FILE' table="LAYER"`, `FILE|layername=LAYER` or `FILE`."""
    if "dbname=" in source:
        uri = QgsDataSourceUri(source)
        name, layer_name = uri.database(), uri.table()
    else:
        name, *options = source.split("|")
        layer_name = _option(options, "layername")
    if not QgsVectorFileWriter.driverForExtension(Path(name).suffix[1:]):
        name += GEOPACKAGE  # as Processing does
    return Place(Path(name), layer_name if Path(name).suffix.lower() in WITH_LAYERS else "")


def _option(options: Sequence[str], name: str) -> str:
    for option in options:
        key, _, value = option.partition("=")
        if key.lower() == name:
            return value
    return ""
