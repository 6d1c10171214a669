"""Bringing points, observations and the subject of a message into view."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY, QgsProject, QgsVectorLayer

from ...solver.errors import Finding
from ...solver.language import tr
from ...solver.report.blocks import DOUBTFUL
from ..job.result_layers import crs_of
from ..job.runs import Run
from ..layers.reprojection import reprojection_between
from .last_reading import LastReading
from .workspace import Workspace

MARGIN_SHARE = 0.16  # of the longer side of what is shown; room for labels and ellipses
SPECK_SHARE = 0.02  # of the map's width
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


def bring_into_view(workspace: Workspace, places: np.ndarray, crs: QgsCoordinateReferenceSystem) -> None:
    """The map stays as it is if it shows any part of them."""
    places = _known(places)
    if len(places):
        box = reprojection_between(crs, workspace.map_crs()).apply(_outermost(places)).boundingBox()
        view = workspace.canvas.extent()
        is_a_speck = 0 < max(box.width(), box.height()) < view.width() * SPECK_SHARE
        if is_a_speck or not view.intersects(box):
            zoom_to_places(workspace, places, crs, flash=False)


def zoom_to_layer(workspace: Workspace, layer: QgsVectorLayer) -> None:
    box = layer.extent()
    if layer.isSpatial() and layer.featureCount() and box.width() + box.height() > 0:
        corners = np.array([[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]])
        zoom_to_places(workspace, corners, layer.crs(), flash=False)


def _places_of(run: Run, names: Iterable[str | None]) -> np.ndarray:
    wanted = set(names)
    return run.places[[name in wanted for name in run.values("places", "id")]]


def _ends_of(run: Run, rows: Sequence[int]) -> list[str | None]:
    return [name for end in ("station", "target", "backsight") for name in run.values("observations", end)[list(rows)]]


def zoom_to_point(workspace: Workspace, run: Run, name: str) -> None:
    """With the points that it shares a sight with."""
    stations, targets = (run.values("observations", end) for end in ("station", "target"))
    place = _places_of(run, [name])
    neighbours = _places_of(run, [*targets[stations == name], *stations[targets == name]])
    mirrored = 2 * place - neighbours  # these keep the point in the middle of the view
    zoom_to_places(workspace, place, crs_of(run), np.vstack([neighbours, mirrored]))


def flash_point(workspace: Workspace, run: Run, name: str) -> None:
    """The map keeps its scale, and moves only if the point is out of view."""
    places = _known(_places_of(run, [name]))
    if len(places):
        point = reprojection_between(crs_of(run), workspace.map_crs()).apply(_shape_to_flash(places))
        if not workspace.canvas.extent().contains(point.boundingBox().center()):
            workspace.canvas.setCenter(point.boundingBox().center())
            workspace.canvas.refresh()
        workspace.canvas.flashGeometries([point])


def zoom_to_observation(workspace: Workspace, run: Run, row: int) -> None:
    zoom_to_places(workspace, _places_of(run, _ends_of(run, [row])), crs_of(run))


def zoom_to_stored_finding(workspace: Workspace, run: Run, finding: Finding) -> None:
    if finding.points or finding.observations:
        zoom_to_places(workspace, _places_of(run, finding.points or _ends_of(run, finding.observations)), crs_of(run))


def zoom_to_finding(workspace: Workspace, reading: LastReading, finding: Finding) -> None:
    layer = QgsProject.instance().mapLayer(reading.inputs.layer_id(finding.source))
    if layer is not None and finding.row is not None:
        select_and_zoom(workspace, layer, finding.row)
    elif finding.points or finding.observations:
        _zoom_to_named_points(workspace, reading, finding)


def select_and_zoom(workspace: Workspace, layer: QgsVectorLayer, feature_id: int) -> None:
    layer.selectByIds([feature_id])
    workspace.iface.setActiveLayer(layer)
    geometry = layer.getFeature(feature_id).geometry()  # it must outlive the walk over its vertices
    places = np.array([(vertex.x(), vertex.y()) for vertex in geometry.vertices()]).reshape(-1, 2)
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
