"""The map's CRS for a network. Without any, QGIS takes the coordinates for degrees, and its scale is absurd."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from ...solver.network.units import METRES
from ..compat import LOCAL_GRID
from .reprojection import is_on_earth

_UNIT_NAMES = {"m": "metre", "ft": "foot", "us-ft": "US survey foot"}


def local_grid(unit: str) -> QgsCoordinateReferenceSystem:
    """Nominally a projection, since QGIS keeps warning of a CRS that it cannot transform. `real_crs` takes it for none."""
    unit = unit if unit in METRES else "m"
    return QgsCoordinateReferenceSystem.fromWkt(
        f'PROJCS["{LOCAL_GRID} ({unit})",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],'
        'PARAMETER["latitude_of_origin",0],PARAMETER["central_meridian",0],PARAMETER["scale_factor",1],'
        f'PARAMETER["false_easting",0],PARAMETER["false_northing",0],UNIT["{_UNIT_NAMES[unit]}",{METRES[unit]!r}]]'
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
        project.setEllipsoid("NONE")  # QGIS then measures in the plane
