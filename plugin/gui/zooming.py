"""Bringing points, observations and the subject of a message into view."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsProject, QgsVectorLayer

from ...solver.errors import Finding
from ...solver.language import tr
from ...solver.report.blocks import DOUBTFUL
from ..layers.reprojection import reprojection_between
from .displayed_result import DisplayedResult
from .last_reading import LastReading
from .workspace import Workspace

MARGIN_SHARE = 0.16  # of the longer side of what is shown; room for labels and ellipses
MOST_FLASHED = 200  # the animation draws each point many times


def _known(places: np.ndarray) -> np.ndarray:
    return places[np.isfinite(places).all(axis=1)]


def zoom_to_places(
    workspace: Workspace,
    places: np.ndarray,
    crs: QgsCoordinateReferenceSystem,
    surroundings: np.ndarray | None = None,
    flash: bool = True,
) -> None:
    """The `surroundings` are further places that are to be in view, but do not flash."""
    places = _known(places)
    if not len(places):
        workspace.message_bar.show(DOUBTFUL, tr("This has no place on the map."))
        return
    in_view = places if surroundings is None else np.vstack([places, _known(surroundings)])
    to_map = reprojection_between(crs, workspace.map_crs())
    box = to_map.apply(_outermost(in_view)).boundingBox()
    if box.width() or box.height():
        box.grow(MARGIN_SHARE * max(box.width(), box.height()))
        workspace.canvas.setExtent(box)
    else:
        workspace.canvas.setCenter(box.center())
    workspace.canvas.refresh()
    if flash:
        workspace.canvas.flashGeometries([to_map.apply(_shape_to_flash(places))])


def _outermost(places: np.ndarray) -> QgsGeometry:
    """The places farthest west, south, east and north."""
    rows = [*places.argmin(axis=0), *places.argmax(axis=0)]
    return QgsGeometry.fromMultiPointXY([QgsPointXY(*place) for place in places[rows].tolist()])


def _shape_to_flash(places: np.ndarray) -> QgsGeometry:
    """Two places are the ends of a sight."""
    points = [QgsPointXY(*place) for place in places[:MOST_FLASHED].tolist()]
    if len(points) == 2:
        return QgsGeometry.fromPolylineXY(points)
    return QgsGeometry.fromMultiPointXY(points)


def zoom_to_point(workspace: Workspace, displayed: DisplayedResult, point: int) -> None:
    """With the points that it shares a sight with."""
    observations = displayed.result.network.observations
    places = displayed.result.drawn
    targets = observations.target[(observations.station == point) & (observations.target >= 0)]
    stations = observations.station[observations.target == point]
    neighbours = places[np.concatenate([targets, stations])]
    mirrored = 2 * places[point] - neighbours  # these keep the point in the middle of the view
    zoom_to_places(workspace, places[[point]], displayed.inputs.crs, np.vstack([neighbours, mirrored]))


def zoom_to_observation(workspace: Workspace, displayed: DisplayedResult, row: int) -> None:
    ends = displayed.result.network.observations.take(np.array([row])).ends
    zoom_to_places(workspace, displayed.result.drawn[np.unique(ends)], displayed.inputs.crs)


def zoom_to_finding(workspace: Workspace, reading: LastReading, finding: Finding) -> None:
    layer = QgsProject.instance().mapLayer(reading.inputs.layer_id(finding.source))
    if layer is not None and finding.row is not None:
        _select_and_zoom(workspace, layer, finding.row)
    elif finding.points or finding.observations:
        _zoom_to_named_points(workspace, reading, finding)


def _select_and_zoom(workspace: Workspace, layer: QgsVectorLayer, feature_id: int) -> None:
    layer.selectByIds([feature_id])
    workspace.iface.setActiveLayer(layer)
    vertices = layer.getFeature(feature_id).geometry().vertices()
    places = np.array([(vertex.x(), vertex.y()) for vertex in vertices]).reshape(-1, 2)
    zoom_to_places(workspace, places, layer.crs())


def _zoom_to_named_points(workspace: Workspace, reading: LastReading, finding: Finding) -> None:
    network = reading.network
    if network is None or reading.places is None:
        return
    names = set(finding.points)
    if not names:
        ends = network.observations.take(np.array(finding.observations)).ends
        names = set(network.names(ends.ravel()))
    is_named = [name in names for name in network.points.ids]
    zoom_to_places(workspace, reading.places[is_named], reading.inputs.crs)
