"""What differs between QGIS 3.22 and 4, and the plugin's own folders."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsField, QgsUnitTypes
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, QTime, QVariant
from qgis.PyQt.QtGui import QIcon

from ..solver.geometry.projection import map_crs

ROOT = Path(__file__).resolve().parents[1]
_FIRST_WITH_QMETATYPE = 33800  # QGIS 3.38 takes a field's type from QMetaType, and older ones from QVariant
# By numpy's letter for a kind of array.
_QMETATYPE_NAMES = {"f": "Double", "i": "LongLong", "b": "Int", "O": "QString"}
_QVARIANT_NAMES = {"f": "Double", "i": "LongLong", "b": "Int", "O": "String"}
LOCAL_GRID = "Trigpoint local grid"  # the name of the map's CRS for networks that have none
REAL, TEXT = "f", "O"


def icon(name: str) -> QIcon:
    return QIcon(str(ROOT / "icons" / f"{name}.svg"))


def new_field(name: str, kind: str) -> QgsField:
    """`kind` is numpy's letter. Truth is stored as 0 or 1, which every file format can hold."""
    if Qgis.QGIS_VERSION_INT >= _FIRST_WITH_QMETATYPE:
        return QgsField(name, getattr(QMetaType.Type, _QMETATYPE_NAMES[kind]))
    return QgsField(name, getattr(QVariant, _QVARIANT_NAMES[kind]))


def layer_filters(filters: object) -> object:
    """From QGIS 3.34, filters joined by `|` are a bare number, of which a layer box warns."""
    return Qgis.LayerFilters(filters) if hasattr(Qgis, "LayerFilters") else filters


def plain_value(value: object) -> object:
    """NULL is a QVariant on Qt5 and None on Qt6."""
    return None if isinstance(value, QVariant) else value


def time_as_text(value: object) -> object:
    """A date or a time in ISO 8601, with no time of day for midnight. Anything else stays as it is."""
    if isinstance(value, QDateTime) and value.time() == QTime(0, 0):
        value = value.date()
    for kind, form in ((QDateTime, "yyyy-MM-ddThh:mm:ss"), (QDate, "yyyy-MM-dd"), (QTime, "hh:mm:ss")):
        if isinstance(value, kind):
            return value.toString(form) or None
    return value


def real_crs(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """A GeoPackage layer without a CRS comes back with one called undefined, which may even claim to be geographic.

    A layer that was drawn in the map's local grid has none either.
    """
    is_none = crs.description().replace("_", " ").startswith(("Undefined", LOCAL_GRID))
    return QgsCoordinateReferenceSystem() if is_none else crs


def crs_definition(crs: QgsCoordinateReferenceSystem) -> str:
    """For pyproj, whose database may be another version than QGIS's."""
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) if crs.isValid() else ""


def crs_of_layers(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """That which files in `crs` are imported into: itself, unless it is geocentric."""
    if "+proj=geocent" not in crs.toProj():
        return crs
    return QgsCoordinateReferenceSystem(map_crs(crs_definition(crs)))


def unit_of(crs: QgsCoordinateReferenceSystem) -> str:
    if "+units=us-ft" in crs.toProj():  # QGIS calls both kinds of foot ft
        return "us-ft"
    return QgsUnitTypes.toAbbreviatedString(crs.mapUnits()) if crs.isValid() else ""
