"""The part of the Network tab that says which of a layer's fields is which."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QVBoxLayout

from ...solver.language import tr
from ...solver.reading.tables.fields import OBSERVATION_FIELDS, POINT_FIELDS, match_fields
from ..layers.reading import field_names
from .field_labels import field_label
from .widgets import FoldingForm, button, choice_box, note, select_choice

# These are listed even where the layer has no field for them.
_USUAL_FIELDS = {"id", "role", "east", "north", "height", "station", "target", "type", "value", "sd"}
FieldMappings = dict[str, dict[str, str]]  # by a layer's id: Trigpoint's name of a field, and the layer's own


def add_field_rows(
    layout: QFormLayout,
    title: str,
    headers: Sequence[str],
    matched: Mapping[str, str],
    on_chosen: Callable[[str, str], object],
) -> None:
    """A choice among the `headers` for each field in `matched`. `on_chosen` gets the field and the header."""
    heading = note(title)
    heading.setStyleSheet("font-weight: bold")
    layout.addRow(heading)
    for name, header in matched.items():
        box = choice_box({each: each for each in ["", *headers]})
        select_choice(box, header)
        box.activated.connect(lambda index, name=name, box=box: on_chosen(name, box.itemData(index)))
        layout.addRow(field_label(name), box)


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
        headers = field_names(layer)
        matched = match_fields(headers, fields, mappings.get(layer.id()))
        shown = [name for name in fields if self._lists_all or name in matched or name in _USUAL_FIELDS]
        on_chosen = functools.partial(self.field_chosen.emit, layer.id())
        add_field_rows(self.form, layer.name(), headers, {name: matched.get(name, "") for name in shown}, on_chosen)

    def _list_all(self) -> None:
        self._lists_all = True
        pressed_button = self.form.takeRow(self.form.rowCount() - 1).fieldItem.widget()
        pressed_button.deleteLater()  # it must outlive its own signal
        self.outdated.emit()
