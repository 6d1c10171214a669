"""The part of the Network tab that says which of a layer's fields is which."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QVBoxLayout

from ...solver.language import tr
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields
from ..layers.reading import field_names
from .widgets import FoldingForm, button, choice_box, note, select_choice

# These are listed even where the layer has no field for them.
_USUAL_FIELDS = {"id", "role", "east", "north", "height", "station", "target", "type", "value", "sd"}
FieldMappings = dict[str, dict[str, str]]  # by a layer's id: Trigpoint's name of a field, and the layer's own


class FieldsBox(FoldingForm):
    """It has rows only while it is unfolded."""

    outdated = pyqtSignal()  # asks for `list_fields`
    field_chosen = pyqtSignal(str, str, str)  # the layer's id, Trigpoint's name, and the layer's own

    def __init__(self, parent: QVBoxLayout) -> None:
        super().__init__(tr("Fields"), parent, collapsed=True)
        self._lists_all = False
        self.collapsedStateChanged.connect(self.outdated)

    def list_fields(
        self, points: QgsVectorLayer | None, observations: Sequence[QgsVectorLayer], mappings: FieldMappings
    ) -> None:
        while self.form.rowCount():
            self.form.removeRow(0)
        if self.isCollapsed():
            return
        if points is not None:
            self._add_layer(points, POINT_FIELDS, mappings)
        for layer in observations:
            self._add_layer(layer, OBSERVATION_FIELDS, mappings)
        if not self._lists_all:
            self.form.addRow(button(tr("Show all fields"), self._list_all))

    def _add_layer(self, layer: QgsVectorLayer, fields: Mapping[str, str], mappings: FieldMappings) -> None:
        title = note(layer.name())
        title.setStyleSheet("font-weight: bold")
        self.form.addRow(title)
        headers = field_names(layer)
        matched = match_fields(headers, fields, mappings.get(layer.id()))
        for name in fields:
            if self._lists_all or name in matched or name in _USUAL_FIELDS:
                box = choice_box({header: header for header in ["", *headers]})
                select_choice(box, matched.get(name, ""))
                box.activated.connect(functools.partial(self._on_chosen, layer.id(), name, box))
                self.form.addRow(name, box)

    def _on_chosen(self, layer_id: str, name: str, box: QComboBox, _index: int) -> None:
        self.field_chosen.emit(layer_id, name, box.currentData())

    def _list_all(self) -> None:
        self._lists_all = True
        pressed_button = self.form.takeRow(self.form.rowCount() - 1).fieldItem.widget()
        pressed_button.deleteLater()  # it must outlive its own signal
        self.outdated.emit()
