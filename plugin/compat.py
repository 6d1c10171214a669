"""What differs between QGIS 3.22 and 4, and the plugin's own folders."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsField
from qgis.PyQt.QtCore import QMetaType, QVariant
from qgis.PyQt.QtGui import QIcon

ROOT = Path(__file__).resolve().parents[1]
_TYPES = {"f": ("Double", "Double"), "i": ("LongLong", "LongLong"), "b": ("Int", "Int"), "O": ("QString", "String")}


def icon(name: str) -> QIcon:
    return QIcon(str(ROOT / "icons" / f"{name}.svg"))


def new_field(name: str, kind: str) -> QgsField:
    """`kind` is numpy's letter. Truth is stored as 0 or 1, which every file format can hold."""
    new, old = _TYPES[kind]
    return QgsField(name, getattr(QMetaType.Type, new) if Qgis.QGIS_VERSION_INT >= 33800 else getattr(QVariant, old))


def plain_value(value: Any) -> Any:
    """NULL is a QVariant on Qt5 and None on Qt6."""
    return None if isinstance(value, QVariant) else value


def real_crs(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """A GeoPackage layer without a CRS comes back with one called undefined, which may even claim to be geographic."""
    return QgsCoordinateReferenceSystem() if crs.description().startswith("Undefined") else crs


def crs_definition(crs: QgsCoordinateReferenceSystem) -> str:
    """For pyproj, whose database may be another version than QGIS's."""
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) if crs.isValid() else ""
