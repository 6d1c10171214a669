"""Controls for settings, made from their declarations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from ...solver.language import tr
from ...solver.network.settings import Option
from .widgets import choice_box, ignore_passing_wheel, select_choice

DECIMALS = 4
SMALLEST_STEP = 10**-DECIMALS
SMALL_RANGE = 20  # a number that cannot exceed this steps by tenths
OptionValues = dict[str, Any]  # by the options' names; each option has a type of its own


class NumberBox(QgsDoubleSpinBox):
    """Shows 2 and 0.13, not 2.0000 and 0.1300. Where the number may be unset, a value below its least stands for that."""

    def __init__(self, option: Option) -> None:
        super().__init__()
        self._optional = option.default is None
        self.setDecimals(DECIMALS)
        if self._optional:
            self.setRange(option.least - SMALLEST_STEP, option.most)
            self.setClearValueMode(QgsDoubleSpinBox.ClearValueMode.MinimumValue, tr("not set"))
        else:
            self.setRange(option.least, option.most)
        self.setShowClearButton(self._optional)
        self.setSuffix(f" {option.unit}" if option.unit else "")
        self.setSingleStep(0.1 if option.most <= SMALL_RANGE else 1)
        self.setKeyboardTracking(False)
        self.setMinimumWidth(90)
        ignore_passing_wheel(self)
        self.set_number(option.default)

    def textFromValue(self, value: float) -> str:
        digits = f"{value:.{DECIMALS}f}".rstrip("0").rstrip(".")
        return digits.replace(".", self.locale().decimalPoint())

    def stepBy(self, steps: int) -> None:
        if self.number() is None:
            least = self.minimum() + SMALLEST_STEP
            self.setValue(max(0.0, least))
        else:
            super().stepBy(steps)

    def number(self) -> float | None:
        if self._optional and self.value() == self.minimum():
            return None
        return float(self.value())

    def set_number(self, value: float | None) -> None:
        self.setValue(self.minimum() if value is None else value)


def _value_of(control: QWidget) -> bool | str | float | None:
    if isinstance(control, QCheckBox):
        return control.isChecked()
    if isinstance(control, QComboBox):
        return control.currentData()
    return control.number()


def _set_value(control: QWidget, value: bool | str | float | None) -> None:
    if isinstance(control, QCheckBox):
        control.setChecked(bool(value))
    elif isinstance(control, QComboBox):
        select_choice(control, value)
    else:
        control.set_number(value)


class OptionControls(QObject):
    """A control for each option, laid into whichever forms ask for them."""

    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._controls: dict[str, QWidget] = {}

    def lay_out(self, layout: QFormLayout, options: Mapping[str, Option]) -> None:
        for name, option in options.items():
            control = self._add_control(layout, option)
            control.setToolTip(tr(option.help))
            self._controls[name] = control

    def _add_control(self, layout: QFormLayout, option: Option) -> QWidget:
        if option.default is False:
            control = QCheckBox(tr(option.label))
            control.toggled.connect(self.changed)
            layout.addRow(control)
        elif option.choices:
            control = choice_box({key: tr(label) for key, label in option.choices.items()})
            control.currentIndexChanged.connect(self.changed)
            layout.addRow(tr(option.label), control)
        else:
            control = NumberBox(option)
            control.valueChanged.connect(self.changed)
            layout.addRow(tr(option.label), control)
        return control

    def move(self, layout: QFormLayout, name: str, after: str) -> None:
        """New settings are declared last, wherever they belong."""
        taken = layout.takeRow(self._controls[name])
        place, _role = layout.getWidgetPosition(self._controls[after])
        label = [] if isinstance(self._controls[name], QCheckBox) else [taken.labelItem.widget()]
        layout.insertRow(place + 1, *label, self._controls[name])

    def enable(self, name: str, enabled: bool) -> None:
        self._controls[name].setEnabled(enabled)

    def values(self) -> OptionValues:
        return {name: _value_of(control) for name, control in self._controls.items()}

    def set_values(self, values: Mapping[str, bool | str | float | None]) -> None:
        """Names without a control are passed over. `changed` is sent once."""
        self.blockSignals(True)
        for name in values.keys() & self._controls.keys():
            _set_value(self._controls[name], values[name])
        self.blockSignals(False)
        self.changed.emit()
