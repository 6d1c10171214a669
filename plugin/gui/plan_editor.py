"""The edits that design mode makes to a plan, through the layers' edit buffers."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import QObject

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.model import Network, Observations, Role, Use
from ...solver.report.live import Picture
from ..layers.editing import LayerEditor
from ..layers.reprojection import reprojection_between
from .live import LivePreAnalysis
from .network_panel import NetworkPanel
from .workspace import Workspace


class PlanEditor(QObject):
    """Points and pairs are counted as in the live picture, and a `source` counts the layers of observations.

    While design mode is on, sights follow a point however it was moved.
    """

    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, live: LivePreAnalysis) -> None:
        super().__init__(live)
        self.workspace = workspace
        self.live = live
        self._network_panel = network_panel
        self._followed_layer: QgsVectorLayer | None = None
        network_panel.changed.connect(self.follow_point_layer)

    def follow_point_layer(self) -> None:
        if self._followed_layer is not None:
            with contextlib.suppress(RuntimeError):  # the layer may be gone
                self._followed_layer.geometryChanged.disconnect(self._point_moved)
        self._followed_layer = self._network_panel.points.currentLayer() if self.live.active else None
        if self._followed_layer is not None:
            self._followed_layer.geometryChanged.connect(self._point_moved)

    def picture(self) -> Picture:
        if self.live.picture is None:
            raise TrigpointError(tr("The plan cannot be read; the Design tab says why."))
        return self.live.picture

    def _require_layers(self) -> None:
        if self._network_panel.points.currentLayer() is None or not self._network_panel.observation_layers():
            raise TrigpointError(tr("Choose the layers on the Network tab, or press New network."))

    def point_layer(self) -> QgsVectorLayer:
        self._require_layers()
        return self._network_panel.points.currentLayer()

    def _point_editor(self) -> LayerEditor:
        layer = self.point_layer()
        return LayerEditor(layer, points=True, mapping=self._network_panel.mappings.get(layer.id()))

    def _observation_editor(self, source: int) -> LayerEditor:
        self._require_layers()
        layer = self._network_panel.observation_layers()[source]
        return LayerEditor(layer, points=False, mapping=self._network_panel.mappings.get(layer.id()))

    @contextlib.contextmanager
    def _undo_step(self, editor: LayerEditor, title: str) -> Iterator[None]:
        self.workspace.iface.setActiveLayer(editor.layer)  # so that Undo acts on it
        with editor.undo_step(title):
            yield

    def in_network_crs(self, map_place: QgsPointXY) -> QgsPointXY:
        reprojection = reprojection_between(self.workspace.map_crs(), self.point_layer().crs())
        return reprojection.apply(QgsGeometry.fromPointXY(map_place)).asPoint()

    def add_point(self, map_place: QgsPointXY) -> None:
        editor = self._point_editor()
        with self._undo_step(editor, tr("Add a point")):
            geometry = QgsGeometry.fromPointXY(self.in_network_crs(map_place))
            editor.add(geometry, {"id": editor.unused_point_id(), "role": "new"})

    def move_point(self, point: int, map_place: QgsPointXY) -> None:
        editor = self._point_editor()
        for layer in self._network_panel.observation_layers():
            layer.startEditing()  # so that the sights can follow
        place = self.in_network_crs(map_place)
        with self._undo_step(editor, tr("Move a point")):
            feature_id = int(self.picture().network.points.row[point])
            editor.move_point(feature_id, place.x(), place.y())

    def _point_moved(self, feature_id: int, geometry: QgsGeometry) -> None:
        if self.live.picture is None or geometry.isEmpty():
            return
        self.point_layer().triggerRepaint()
        network = self.live.picture.network
        observations = network.observations
        point = np.flatnonzero(network.points.row == feature_id)
        from_point = np.isin(observations.station, point)
        to_point = np.isin(observations.target, point)
        with self.workspace.message_bar.catching_errors():
            for source in _sources_of(observations, from_point | to_point):
                starting = _feature_ids_of(observations, from_point, source)
                ending = _feature_ids_of(observations, to_point, source)
                self._move_line_ends(self._observation_editor(source), starting, ending, geometry)

    def _move_line_ends(self, editor: LayerEditor, starting: list[int], ending: list[int], point: QgsGeometry) -> None:
        """`starting` are the features that start at the point, and `ending` those that end there."""
        if not editor.layer.isEditable() or not editor.layer.isSpatial():
            return
        reprojection = editor.reprojection_from(self.point_layer().crs())
        place = QgsPointXY(reprojection.apply(QgsGeometry(point)).vertexAt(0))
        with editor.undo_step(tr("Follow a point")):
            for feature_id in starting:
                editor.move_line_end(feature_id, place, last=False)
            for feature_id in ending:
                editor.move_line_end(feature_id, place, last=True)

    def add_observations(self, observations: Observations, network: Network | None = None) -> None:
        """To the first layer of observations. Their points are those of `network`, or else of the live picture."""
        editor = self._observation_editor(source=0)
        with self._undo_step(editor, tr("Add sights")):
            editor.add_sights(network or self.picture().network, observations, self.point_layer().crs())

    def toggle_fixed(self, point: int) -> None:
        editor = self._point_editor()
        points = self.picture().network.points
        role = "new" if points.role[point, 0] == Role.FIXED else "fixed"
        with self._undo_step(editor, tr("Fix or free a point")):
            editor.set(int(points.row[point]), "role", role)

    def toggle_use(self, pair: int) -> None:
        """Switches off all observations between the two points, or on if all are off."""
        observations = self.picture().network.observations
        lower, higher = np.sort(observations.ends[:2], axis=0)
        first, second = self.picture().pairs[:, pair]
        between = (lower == first) & (higher == second) & (observations.source >= 0)
        use = "yes" if (observations.use[between] == Use.NO).all() else "no"
        for source in _sources_of(observations, between):
            editor = self._observation_editor(source)
            with self._undo_step(editor, tr("Switch a sight off or on")):
                for feature_id in _feature_ids_of(observations, between, source):
                    editor.set(feature_id, "use", use)


def _sources_of(observations: Observations, chosen: np.ndarray) -> list[int]:
    """Observed coordinates come from the point layer, and have no source."""
    return np.unique(observations.source[chosen & (observations.source >= 0)]).tolist()


def _feature_ids_of(observations: Observations, chosen: np.ndarray, source: int) -> list[int]:
    return np.unique(observations.row[chosen & (observations.source == source)]).tolist()
