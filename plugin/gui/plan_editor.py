"""The edits that design mode makes to a plan, through the layers' edit buffers."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import QObject

from ...solver.design.drawing import joined_to
from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.model import ROLE_NAMES, Network, Observations, Role, Use
from ...solver.reading.tables.point_units import ground_metres
from ...solver.report.live import Picture
from ...solver.sheets.networks import bare_points
from ...solver.tools.lay_figure import figure_along
from ...solver.tools.tool import Request
from ..layers import groups
from ..layers.editing import LayerEditor
from ..layers.move_edits import edited_layers, make_move
from ..layers.moving import MovePlanner
from ..layers.reprojection import reprojection_between
from ..layers.source_layer import SourceLayer
from .live import LivePreAnalysis
from .network_panel import NetworkPanel
from .widgets import ask
from .workspace import Workspace

MOST_ROUNDING_OF_A_DRAG = 1.0  # metres; a place that was chosen with the mouse is no better
MOST_LAID_AT_ONCE = 3000  # observations; they are added at one go, and more would stall the window


class PlanEditor(QObject):
    """Points and pairs are counted as in the live picture, and a `source` counts the layers of observations."""

    def __init__(self, workspace: Workspace, network_panel: NetworkPanel, live: LivePreAnalysis) -> None:
        super().__init__(live)
        self.workspace = workspace
        self.live = live
        self._network_panel = network_panel
        self._drawn_here: set[tuple[str, str]] = set()  # the layer's id and the point's

    def picture(self) -> Picture:
        if self.live.picture is None:
            raise TrigpointError(tr("The plan cannot be read; the Design tab says why."))
        return self.live.picture

    def _require_layers(self) -> None:
        if self._network_panel.points.currentLayer() is None or not self._network_panel.observation_layers():
            raise TrigpointError(tr("Choose the layers on the Network tab, or press New."))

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
        _require_shown(editor.layer)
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
            point_id = editor.unused_point_id()
            editor.add(geometry, {"id": point_id, "role": "new"})
        self._drawn_here.add((editor.layer.id(), point_id))

    def move_point(self, point: int, map_place: QgsPointXY) -> None:
        """Control is moved only once the user has agreed."""
        network = self.picture().network
        point_id = network.points.ids[point]
        place = self.in_network_crs(map_place)
        layer = self.point_layer()
        _require_shown(layer)
        move = self.workspace.message_bar.guarded(self._move, layer, network, point_id, place)
        if self._is_surveyed_control(network, point):
            text = tr("{name} is a control point. Moving it overwrites its coordinates. Move it?", name=point_id)
            ask(self.workspace.iface.mainWindow(), text, move)
        else:
            move()

    def _is_surveyed_control(self, network: Network, point: int) -> bool:
        """Any control may be, unless it was just drawn here and nothing has been measured at it."""
        if (network.points.role[point] == Role.NEW).all():
            return False
        observations = network.observations
        is_measured = np.isfinite(observations.value[(observations.ends == point).any(axis=0)]).any()
        return bool(is_measured) or (self.point_layer().id(), network.points.ids[point]) not in self._drawn_here

    def _source(self, layer: QgsVectorLayer) -> SourceLayer:
        return SourceLayer(layer, self._network_panel.mappings.get(layer.id()))

    def _move(self, layer: QgsVectorLayer, network: Network, point_id: str, place: QgsPointXY) -> None:
        lines = [self._source(each) for each in self._network_panel.observation_layers() if each.isSpatial()]
        planner = MovePlanner(self._source(layer), lines, network, self._network_panel.settings())
        rows = planner.read_rows()
        if point_id not in rows.row_of:
            raise TrigpointError(tr("{point} is not in the layer {name}. Add it.", point=point_id, name=layer.name()))
        target = (place.x(), place.y(), np.nan)
        move = planner.plan(rows, {point_id: target}, most_rounding=MOST_ROUNDING_OF_A_DRAG)
        for edited in edited_layers(move):
            _require_shown(edited)
        for _step in make_move(move, tr("Move a point"), self.workspace.linked_undo):
            continue  # one point needs no pauses
        self.workspace.iface.setActiveLayer(layer)  # so that Undo acts on it

    def add_observations(self, observations: Observations, network: Network | None = None) -> None:
        """To the first layer of observations. Their points are those of `network`, or else of the live picture."""
        editor = self._observation_editor(source=0)
        with self._undo_step(editor, tr("Add sights")):
            editor.add_sights(network or self.picture().network, observations, self.point_layer().crs())

    def lay_figure(self, route: Sequence[QgsPointXY], values: Mapping[str, object]) -> None:
        """Adds a standard figure to the plan. `route` is on the map, and `values` are the tool's other parameters."""
        plan, layer_id = self.picture().network, self.point_layer().id()
        vertices = np.array([(place.x(), place.y()) for place in map(self.in_network_crs, route)])
        request = Request(self._network_panel.settings(), values=values)

        def work() -> tuple[Network, np.ndarray]:
            along = replace(bare_points(vertices, plan.crs), units=plan.units)  # without a CRS it may be in feet
            return joined_to(figure_along(along, request), plan, ground_metres(plan.units))

        def finish(joined: tuple[Network, np.ndarray]) -> None:
            if self.point_layer().id() != layer_id:
                raise TrigpointError(tr("The route was drawn for another point layer. Draw it again."))
            self._add_figure(*joined)

        self.workspace.runner.start(tr("Laying the figure"), work, finish)

    def _add_figure(self, figure: Network, is_new: np.ndarray) -> None:
        """As one step to undo in both layers."""
        if len(figure.observations) > MOST_LAID_AT_ONCE:
            raise TrigpointError(
                tr("The figure is too large to add here. Allow a longer sight, or use More → Lay a standard figure.")
            )
        points, sights = self._point_editor(), self._observation_editor(source=0)
        title = tr("Lay a standard figure")
        new_ids = figure.points.ids[is_new].tolist()
        places = [QgsGeometry.fromPointXY(QgsPointXY(*each)) for each in figure.points.coordinates[is_new, :2].tolist()]
        with self._undo_step(points, title):
            points.add_all([(place, {"id": point_id, "role": "new"}) for place, point_id in zip(places, new_ids)])
        try:
            with self._undo_step(sights, title):
                sights.add_sights(figure, figure.observations, points.layer.crs())
        except BaseException:
            points.take_back_last_step()
            raise
        self.workspace.linked_undo.link([points.layer, sights.layer])
        self._drawn_here.update((points.layer.id(), point_id) for point_id in new_ids)

    def toggle_fixed(self, point: int) -> None:
        editor = self._point_editor()
        points = self.picture().network.points
        role = "new" if points.role[point, 0] == Role.FIXED else "fixed"

        def change() -> None:
            with self._undo_step(editor, tr("Fix or free a point")):
                editor.set(int(points.row[point]), "role", role)

        if points.role[point, 0] in (Role.NEW, Role.FIXED):
            change()
        else:  # a second click would not bring that role back
            text = tr(
                "{name} has the role {role}. Make it fixed?",
                name=points.ids[point],
                role=ROLE_NAMES[points.role[point, 0]],
            )
            ask(self.workspace.iface.mainWindow(), text, self.workspace.message_bar.guarded(change))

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


def _require_shown(layer: QgsVectorLayer) -> None:
    if groups.is_hidden(layer):
        raise TrigpointError(tr("The layer {name} is hidden, so it was not edited. Show it first.", name=layer.name()))


def _sources_of(observations: Observations, chosen: np.ndarray) -> list[int]:
    """Observed coordinates come from the point layer, and have no source."""
    return np.unique(observations.source[chosen & (observations.source >= 0)]).tolist()


def _feature_ids_of(observations: Observations, chosen: np.ndarray, source: int) -> list[int]:
    return np.unique(observations.row[chosen & (observations.source == source)]).tolist()
