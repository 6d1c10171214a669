"""Writing into their layers that observations were switched off."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable

from qgis.core import QgsFeatureRequest

from ...solver.language import tr
from ...solver.network.model import Kind
from ...solver.reading.tables.fields import MEASURED
from .editing import LayerEditor
from .inputs import ObservationKey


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
