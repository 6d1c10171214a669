"""Writing back into the input layers: adjusted coordinates, and observations that were switched off."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
)

from ...solver.adjustment.result import Result
from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.network.model import Kind
from ...solver.reading.tables.fields import MEASURED
from ..tasks import Steps
from .editing import LayerEditor
from .inputs import ObservationKey

_NOT_IN_LAYER = -1  # the row of a point that only the observations know


def apply_coordinates(editor: LayerEditor, result: Result) -> Steps:
    """If the steps are broken off, nothing is changed."""
    if not editor.layer.isSpatial() and "east" not in editor.headers and "x" in editor.headers:
        raise TrigpointError(
            tr("Map the fields X and Y to east and north first, so that the coordinates go to the right ones.")
        )
    points = result.network.points
    unknown = result.solution.unknown  # a column for the plan position, and one for the height
    adjusted = np.where(unknown[:, [0, 0, 1]], result.coordinates, np.nan)
    with editor.undo_step(tr("Apply adjusted coordinates")):
        for point in np.flatnonzero(unknown.any(axis=1)).tolist():
            feature_id = int(points.row[point])
            if feature_id == _NOT_IN_LAYER:
                feature_id = _add_point(editor, points.ids[point])
            else:
                _check_still_there(editor, feature_id, points.ids[point])
            east, north, height = adjusted[point].tolist()
            editor.move_point(feature_id, east, north, height)
            yield None


def _add_point(editor: LayerEditor, point_id: str) -> int:
    editor.add(QgsGeometry(), {"id": point_id})
    return min(editor.layer.editBuffer().addedFeatures())  # unsaved features count down from -1


def _check_still_there(editor: LayerEditor, feature_id: int, point_id: str) -> None:
    if not editor.layer.getFeature(feature_id).isValid() or editor.get(feature_id, "id") != point_id:
        raise TrigpointError(
            tr("The layer has changed since the adjustment, at {name}. Adjust again first.", name=point_id)
        )


def write_switched_off(keys: Collection[ObservationKey], editors: Iterable[LayerEditor]) -> set[ObservationKey]:
    """Set `use` to no, and give the keys written. A row with further measurements that are still on stays as it is."""
    written: set[ObservationKey] = set()
    for editor in editors:
        own_keys = [key for key in keys if key.layer_id == editor.layer.id()]
        feature_ids = _wholly_switched_off(editor, own_keys)
        if not feature_ids:
            continue
        with editor.undo_step(tr("Switch observations off")):
            for feature_id in feature_ids:
                editor.set(feature_id, "use", "no")
        written.update(key for key in own_keys if key.feature_id in feature_ids)
    return written


def _wholly_switched_off(editor: LayerEditor, keys: Iterable[ObservationKey]) -> set[int]:
    """The features that still exist, and that have no measurement beyond those in `keys`."""
    kinds_off = defaultdict(set)
    for key in keys:
        kinds_off[key.feature_id].add(key.kind)
    feature_ids = set()
    for feature in editor.layer.getFeatures(QgsFeatureRequest(list(kinds_off))):
        measured = {Kind[name.upper()] for name in MEASURED if editor.get(feature.id(), name)}
        if measured <= kinds_off[feature.id()]:
            feature_ids.add(feature.id())
    return feature_ids
