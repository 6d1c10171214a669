"""Taking points from the map: the one that is clicked, or those that are selected."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY
from qgis.gui import QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import Qt, pyqtSignal

from ....solver.errors import TrigpointError
from ....solver.language import tr
from ....solver.reading.tables.fields import POINT_FIELDS, match_fields
from ....solver.reading.tables.table import as_text
from ...compat import plain_value
from ...job.job import Job
from ...job.result_layers import crs_of, result_layers
from ...job.runs import COMPARED
from ...layers.reading import field_names
from ..workspace import Workspace

REACH = 16  # pixels


def selected_ids(job: Job) -> list[str]:
    """In any of the job's layers of points. A selection in a comparison may hold a point once for each epoch."""
    results = [
        layer for own in (result_layers(job, COMPARED), result_layers(job)) for each in own.values() for layer in each
    ]
    ids = []
    for layer in [*results, *job.layers()[:1], *job.list_layers()]:
        header = match_fields(field_names(layer), {"id": POINT_FIELDS["id"]}, job.mappings.get(layer.id())).get("id")
        if header and "station" not in field_names(layer):
            ids += [as_text(plain_value(feature[header])) for feature in layer.getSelectedFeatures()]
    if not any(ids):
        raise TrigpointError(
            tr("No point is selected. Select some in the layer of displacements, or of the job's points.")
        )
    return sorted(set(ids) - {""})


class PointPicker(QgsMapTool):
    """Of the points that the present job's comparison has."""

    picked = pyqtSignal(str)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.canvas)
        self._workspace = workspace
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        with self._workspace.message_bar.catching_errors():
            if event.button() == Qt.MouseButton.LeftButton:
                self._pick(event)

    def _pick(self, event: QgsMapMouseEvent) -> None:
        run = self._workspace.jobs.present.compared.run
        if run is None:
            return
        ids, compared = run.values("places", "id"), set(run.values("tracks", "id"))
        rows = np.flatnonzero(np.isfinite(run.places[:, 0]) & [name in compared for name in ids])
        to_map = self._workspace.to_project(crs_of(run))
        on_map = to_map.apply(QgsGeometry.fromMultiPointXY([QgsPointXY(*each) for each in run.places[rows].tolist()]))
        gaps = [event.mapPoint().distance(vertex.x(), vertex.y()) for vertex in on_map.vertices()]
        if gaps and min(gaps) <= REACH * self.canvas().mapUnitsPerPixel():
            self.picked.emit(ids[rows[np.argmin(gaps)]])
