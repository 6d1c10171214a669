"""While design mode is on, sights follow a point that QGIS's own tools move."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer

from ...solver.language import tr
from ...solver.network.model import Network
from ...solver.report.blocks import DOUBTFUL
from ..layers import groups
from ..layers.editing import LayerEditor
from .live import LivePreAnalysis
from .network_panel import NetworkPanel
from .workspace import Workspace


class _Sight(NamedTuple):
    """A line whose point went from `start` to `end`."""

    feature_id: int
    start: QgsPointXY
    end: QgsPointXY
    is_backsight: bool


class SightFollower(QObject):
    """Only in layers that are being edited. It waits until the edit is over, since Trigpoint's own bring their lines."""

    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, live: LivePreAnalysis) -> None:
        super().__init__(live)
        self._workspace = workspace
        self._network_panel = network_panel
        self._live = live
        self._layer: QgsVectorLayer | None = None
        self._moved: dict[int, QgsGeometry] = {}  # by feature id
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(workspace.message_bar.guarded(self._follow))
        network_panel.changed.connect(self.watch_point_layer)
        workspace.linked_undo.settled.connect(self._forget_moves)

    def watch_point_layer(self) -> None:
        if self._layer is not None:
            with contextlib.suppress(RuntimeError):  # the layer may be gone
                self._layer.geometryChanged.disconnect(self._note_move)
        self._forget_moves()
        self._layer = self._network_panel.points.currentLayer() if self._live.active else None
        if self._layer is not None:
            self._layer.geometryChanged.connect(self._note_move)

    def _forget_moves(self) -> None:
        self._moved = {}

    def _note_move(self, feature_id: int, geometry: QgsGeometry) -> None:
        if not geometry.isEmpty():
            self._moved[feature_id] = QgsGeometry(geometry)
            self._pause.start(0)

    def _follow(self) -> None:
        moved = self._moved
        self._forget_moves()
        picture = self._live.picture
        if picture is None or self._layer is None or self._layer.isEditCommandActive():
            return
        for source, layer in enumerate(self._network_panel.observation_layers()):
            if layer.isEditable() and layer.isSpatial():
                self._follow_in(layer, _sights_to_move(picture.network, source, moved), self._layer)

    def _follow_in(self, layer: QgsVectorLayer, sights: list[_Sight], points: QgsVectorLayer) -> None:
        if not sights:
            return
        editor = LayerEditor(layer, points=False)
        reprojection = editor.reprojection_from(points.crs())
        with editor.undo_step(tr("Follow a point")):
            for sight in sights:
                places = (QgsGeometry.fromPointXY(sight.start), QgsGeometry.fromPointXY(sight.end))
                start, end = (reprojection.apply(place).asPoint() for place in places)
                editor.move_nearest_vertex(sight.feature_id, start, end, least_vertices=3 if sight.is_backsight else 2)
        if groups.is_hidden(layer):
            text = tr("The sights in the hidden layer {name} followed their point.", name=layer.name())
            self._workspace.message_bar.show(DOUBTFUL, text)


def _sights_to_move(network: Network, source: int, moved: dict[int, QgsGeometry]) -> list[_Sight]:
    observations = network.observations
    sights = []
    for point in np.flatnonzero(np.isin(network.points.row, list(moved))).tolist():
        start = QgsPointXY(*network.points.coordinates[point, :2].tolist())
        end = QgsPointXY(moved[int(network.points.row[point])].vertexAt(0))
        is_backsight = observations.backsight == point
        for row in np.flatnonzero((observations.ends == point).any(axis=0) & (observations.source == source)).tolist():
            sights.append(_Sight(int(observations.row[row]), start, end, bool(is_backsight[row])))
    return sights
