"""The map's CRS for a network. Without any, QGIS takes the coordinates for degrees, and its scale is absurd."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from ...solver.network.units import METRES
from .reprojection import is_on_earth

_UNIT_NAMES = {"m": "metre", "ft": "foot", "us-ft": "US survey foot"}


def local_grid(unit: str) -> QgsCoordinateReferenceSystem:
    unit = unit if unit in METRES else "m"
    return QgsCoordinateReferenceSystem.fromWkt(
        f'LOCAL_CS["Local grid ({unit})",LOCAL_DATUM["Local",32767],UNIT["{_UNIT_NAMES[unit]}",{METRES[unit]!r}],'
        'AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
    )


def suit_map_to(crs: QgsCoordinateReferenceSystem, unit: str, is_alone: bool) -> None:
    """A project that shows anything on earth keeps its CRS, unless the network `is_alone` in it."""
    project = QgsProject.instance()
    if is_on_earth(crs):
        if is_alone or not is_on_earth(project.crs()):
            project.setCrs(crs)
        return
    shows_the_earth = any(is_on_earth(layer.crs()) for layer in project.mapLayers().values())
    has_own_grid = project.crs().isValid() and not project.crs().isGeographic()
    if is_alone or not (shows_the_earth or has_own_grid):
        project.setCrs(crs if crs.isValid() else local_grid(unit))
