"""The CRS and the extent in which a map sheet shows a network true to its scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDistanceArea,
    QgsMapLayer,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsUnitTypes,
)

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.units import metres_in
from ..compat import real_crs
from .local_grid import local_grid
from .reprojection import is_on_earth

LEAST_EXTENT = 1.0  # in the map's unit; a single point still needs a scale
TRUE_TO_SCALE = 0.002  # half a millimetre across the sheet; UTM keeps within it, and Web Mercator does not
TRIAL_LENGTH = 100.0  # in the map's unit
_UNIT_NAMES = {QgsUnitTypes.DistanceUnit.DistanceMeters: "m", QgsUnitTypes.DistanceUnit.DistanceFeet: "ft"}
if hasattr(QgsUnitTypes.DistanceUnit, "FeetUSSurvey"):  # QGIS 3.40 tells the two feet apart
    _UNIT_NAMES[QgsUnitTypes.DistanceUnit.FeetUSSurvey] = "us-ft"


class MapFrame(NamedTuple):
    crs: QgsCoordinateReferenceSystem
    extent: QgsRectangle
    unit: str


def frame_for(
    project: QgsProject, layers: Sequence[QgsMapLayer], survey_crs: QgsCoordinateReferenceSystem | None, unit: str
) -> MapFrame:
    drawn = [layer for layer in layers if not layer.extent().isNull()]
    if not drawn:
        raise TrigpointError(tr("No point has a position, so there is no map to draw."))
    crs = real_crs(drawn[0].crs())
    if not is_on_earth(crs):
        return _local_frame(project, drawn, crs, unit)
    if survey_crs is not None and is_on_earth(survey_crs):
        crs = survey_crs
    extent = _extent(project, drawn, crs)
    if not _is_true_to_scale(project, crs, extent.center()):
        crs = _centred_on(project, crs, extent.center())
        extent = _extent(project, drawn, crs)
    return MapFrame(crs, extent, _UNIT_NAMES[crs.mapUnits()])


def _local_frame(
    project: QgsProject, layers: Sequence[QgsMapLayer], crs: QgsCoordinateReferenceSystem, unit: str
) -> MapFrame:
    """A map without a CRS would take the project's, and with it a unit that may be degrees."""
    if not crs.isValid():
        crs = local_grid(unit)
    return MapFrame(crs, _extent(project, layers, crs), _UNIT_NAMES.get(crs.mapUnits(), unit))


def _extent(project: QgsProject, layers: Sequence[QgsMapLayer], crs: QgsCoordinateReferenceSystem) -> QgsRectangle:
    boxes = [layer.extent() for layer in layers]
    if is_on_earth(crs):
        transforms = [QgsCoordinateTransform(layer.crs(), crs, project) for layer in layers]
        boxes = [transform.transformBoundingBox(box) for transform, box in zip(transforms, boxes)]
    whole = QgsRectangle(boxes[0])
    for box in boxes[1:]:
        whole.combineExtentWith(box)
    if whole.isEmpty() and not crs.isGeographic():
        whole.grow(LEAST_EXTENT)
    return whole


def _is_true_to_scale(project: QgsProject, crs: QgsCoordinateReferenceSystem, middle: QgsPointXY) -> bool:
    if crs.mapUnits() not in _UNIT_NAMES:
        return False
    ruler = QgsDistanceArea()
    ruler.setSourceCrs(crs, project.transformContext())
    ruler.setEllipsoid("WGS84")
    on_the_map = TRIAL_LENGTH * metres_in(_UNIT_NAMES[crs.mapUnits()])
    ends = [QgsPointXY(middle.x() + TRIAL_LENGTH, middle.y()), QgsPointXY(middle.x(), middle.y() + TRIAL_LENGTH)]
    return all(abs(ruler.measureLine(middle, end) / on_the_map - 1) < TRUE_TO_SCALE for end in ends)


def _centred_on(
    project: QgsProject, crs: QgsCoordinateReferenceSystem, middle: QgsPointXY
) -> QgsCoordinateReferenceSystem:
    place = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem("EPSG:4326"), project).transform(middle)
    return QgsCoordinateReferenceSystem.fromProj(
        f"+proj=tmerc +lat_0={place.y():.4f} +lon_0={place.x():.4f} +datum=WGS84 +units=m"
    )
