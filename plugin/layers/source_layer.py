"""A user's layer as it is just before it is edited."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsVectorLayer, QgsWkbTypes

from .field_limits import limits_of_fields
from .reading import Snapshot


class SourceLayer:
    """Made on the main thread. All but `layer` may then be read in the background.

    `unfiltered` has all saved features of a layer that has a filter.
    """

    def __init__(self, layer: QgsVectorLayer, mapping: Mapping[str, str] | None = None) -> None:
        self.layer = layer
        self.name: str = layer.name()
        self.snapshot = Snapshot(layer, mapping)
        self.is_writable: bool = layer.isEditable() or (layer.supportsEditing() and not layer.readOnly())
        self.has_z: bool = QgsWkbTypes.hasZ(layer.wkbType())
        self.limits = limits_of_fields(layer)
        self.unfiltered: Snapshot | None = None
        if layer.subsetString():
            self._whole_layer = layer.clone()  # no project keeps it alive
            self._whole_layer.setSubsetString("")
            self.unfiltered = Snapshot(self._whole_layer, mapping)
