"""The controls for a comparison's options, made from the tool's parameters."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QLineEdit, QVBoxLayout, QWidget

from ....solver.language import tr
from ....solver.network.settings import Option
from ....solver.tools.compare import FREE_DATUM, FREE_SCALE, LASTING, LIMITS, STABLE, TEMPORARY
from ....solver.tools.parameters import split_ids
from ..options import NumberBox
from ..widgets import FoldingForm, form, menu_button, row


def _ids_text(ids: Sequence[str]) -> str:
    """Without a comma, a blank would part one id into two."""
    return f"{ids[0]}," if len(ids) == 1 and " " in ids[0] else ", ".join(ids)


class OptionsForm(QObject):
    """It adds itself to `parent`. The owner fills the menu of `choose_button`."""

    chosen = pyqtSignal(str, object)  # a parameter's name, and its value

    def __init__(self, parent: QVBoxLayout) -> None:
        super().__init__(parent)
        self.ids = {each.name: QLineEdit() for each in (STABLE, TEMPORARY, LASTING)}
        self.switches = {each.name: QCheckBox(tr(each.label)) for each in (FREE_SCALE, FREE_DATUM)}
        self.limits = {
            each.name: NumberBox(Option("", each.label, each.help, None, least=each.least, unit=each.unit))
            for each in LIMITS
        }
        self._controls: dict[str, QWidget] = {**self.ids, **self.switches, **self.limits}
        for parameter in (STABLE, TEMPORARY, LASTING, FREE_SCALE, FREE_DATUM, *LIMITS):
            self._controls[parameter.name].setToolTip(f"<p>{tr(parameter.help)}</p>")
        self.ids[STABLE.name].setPlaceholderText(tr("found by the search"))
        self.choose_button = menu_button(tr("Choose"))
        self._lay_out(parent)

        for name, line in self.ids.items():
            line.editingFinished.connect(functools.partial(self._on_typed, name))
        for name, switch in self.switches.items():
            switch.clicked.connect(functools.partial(self.chosen.emit, name))
        for name, box in self.limits.items():
            box.valueChanged.connect(functools.partial(self._on_limit_changed, name))

    def _lay_out(self, parent: QVBoxLayout) -> None:
        usual = form()
        parent.addLayout(usual)
        usual.addRow(tr("Stable points"), row(self.ids[STABLE.name], self.choose_button))
        for limit in LIMITS[:2]:
            usual.addRow(tr(limit.label), self.limits[limit.name])
        self.more = FoldingForm(tr("More options"), parent, collapsed=False)
        for parameter in (*LIMITS[2:], TEMPORARY, LASTING):
            self.more.form.addRow(tr(parameter.label), self._controls[parameter.name])
        for switch in self.switches.values():
            self.more.form.addRow(switch)
        self.more.setCollapsed(True)

    def show_options(self, options: Mapping[str, Any]) -> None:
        for name, line in self.ids.items():
            if not line.isModified():
                line.setText(_ids_text(options.get(name, ())))
        for name, switch in self.switches.items():
            switch.setChecked(bool(options.get(name)))
        self.blockSignals(True)
        for name, box in self.limits.items():
            if box.number() != options.get(name):
                box.set_number(options.get(name))
        self.blockSignals(False)

    def _on_typed(self, name: str) -> None:
        line = self.ids[name]
        if line.isModified():
            line.setModified(False)
            self.chosen.emit(name, [each for each in split_ids(line.text()) if each])

    def _on_limit_changed(self, name: str, _value: float) -> None:
        self.chosen.emit(name, self.limits[name].number())
