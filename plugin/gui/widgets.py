"""Small widgets that several panels use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsDoubleSpinBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QEvent, QModelIndex, QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QScrollArea,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...solver.language import tr
from ...solver.network.settings import Option
from ...solver.report.blocks import Block
from ...solver.report.page import body

Filter = QgsMapLayerProxyModel.Filter


class _WheelGuard(QObject):
    """Scrolling down a form must not change the settings that pass under the pointer."""

    def eventFilter(self, watched: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


def _tamed(widget: Any) -> Any:
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    widget.installEventFilter(_WheelGuard(widget))
    if isinstance(widget, QComboBox):
        widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        widget.setMinimumContentsLength(10)
    return widget


def choice_box(choices: Iterable[tuple[str, Any]]) -> QComboBox:
    box = _tamed(QComboBox())
    for label, value in choices:
        box.addItem(label, value)
    return box


class LayerBox(QgsMapLayerComboBox):
    """Goes empty when its layer is removed. QGIS's own would take the next one, which may be an earlier result."""

    def __init__(self, filters: Any) -> None:
        super().__init__()
        _tamed(self).setFilters(filters)
        self.setAllowEmptyLayer(True)
        self.setLayer(None)
        self.model().rowsAboutToBeRemoved.connect(self._let_go)

    def layers(self) -> list[QgsMapLayer]:
        return [layer for index in range(self.count()) if (layer := self.layer(index)) is not None]

    def _let_go(self, _: QModelIndex, first: int, last: int) -> None:
        if first <= self.currentIndex() <= last:
            self.setCurrentIndex(0)


class NumberBox(QgsDoubleSpinBox):
    """Shows 2 and 0.13, not 2.0000 and 0.1300. Where the number may be unset, its least value stands for that."""

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.optional = option.default is None
        self.setDecimals(4)
        self.setRange(option.least - 1e-4 * self.optional, option.most)
        self.setSuffix(f" {option.unit}" if option.unit else "")
        self.setSingleStep(0.1 if option.most <= 20 else 1)
        self.setKeyboardTracking(False)
        self.setMinimumWidth(90)
        if self.optional:
            self.setClearValueMode(QgsDoubleSpinBox.ClearValueMode.MinimumValue, tr("not set"))
        self.setShowClearButton(self.optional)
        _tamed(self).set_number(option.default)

    def textFromValue(self, value: float) -> str:
        return f"{value:.4f}".rstrip("0").rstrip(".").replace(".", self.locale().decimalPoint())

    def stepBy(self, steps: int) -> None:
        self.setValue(max(0.0, self.minimum() + 1e-4)) if self.number() is None else super().stepBy(steps)

    def number(self) -> float | None:
        return None if self.optional and self.value() == self.minimum() else float(self.value())

    def set_number(self, value: float | None) -> None:
        self.setValue(self.minimum() if value is None else value)


def form(parent: QWidget | None = None) -> QFormLayout:
    layout = QFormLayout(parent)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setVerticalSpacing(4)
    return layout


class Options(QObject):
    """A control for each option, laid into whichever forms ask for them."""

    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.controls: dict[str, Any] = {}

    def lay_out(self, layout: QFormLayout, options: Mapping[str, Option]) -> None:
        for name, option in options.items():
            if option.default is False:
                control = QCheckBox(tr(option.label))
                control.toggled.connect(self.changed)
                layout.addRow(control)
            else:
                control = (
                    choice_box((tr(label), key) for key, label in option.choices.items())
                    if option.choices
                    else NumberBox(option)
                )
                (control.currentIndexChanged if option.choices else control.valueChanged).connect(self.changed)
                layout.addRow(tr(option.label), control)
            control.setToolTip(tr(option.help))
            self.controls[name] = control

    def values(self) -> dict[str, Any]:
        return {
            name: control.isChecked()
            if isinstance(control, QCheckBox)
            else control.currentData()
            if isinstance(control, QComboBox)
            else control.number()
            for name, control in self.controls.items()
        }

    def set_values(self, values: Mapping[str, Any]) -> None:
        self.blockSignals(True)
        for name in values.keys() & self.controls.keys():
            control, value = self.controls[name], values[name]
            if isinstance(control, QCheckBox):
                control.setChecked(bool(value))
            elif isinstance(control, QComboBox):
                control.setCurrentIndex(max(control.findData(value), 0))
            else:
                control.set_number(value)
        self.blockSignals(False)
        self.changed.emit()


def folded(title: str, parent: QVBoxLayout, collapsed: bool = True) -> tuple[QgsCollapsibleGroupBoxBasic, QFormLayout]:
    box = QgsCollapsibleGroupBoxBasic(title)
    layout = form(box)
    parent.addWidget(box)
    box.setCollapsed(collapsed)
    return box, layout


def scrolling(parent: QVBoxLayout) -> QVBoxLayout:
    area, content = QScrollArea(), QWidget()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    layout = QVBoxLayout(content)
    layout.setContentsMargins(2, 4, 4, 2)
    area.setWidget(content)
    parent.addWidget(area, 1)
    return layout


def column(parent: QWidget, margin: int = 6) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    return layout


def note(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def button(
    text: str, action: Callable[[], object] | Sequence[tuple[str, Callable[[], object]]], tip: str = ""
) -> QPushButton:
    """With a list of actions it opens a menu."""
    widget = QPushButton(text)
    widget.setToolTip(tip)
    if callable(action):
        widget.clicked.connect(lambda: action())
    else:
        widget.setMenu(QMenu(widget))
        for label, each in action:
            widget.menu().addAction(label, each)
    return widget


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setSpacing(6)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class Page(QTextBrowser):
    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setPlaceholderText(placeholder)
        self.document().setDefaultStyleSheet(
            "h2 { font-size: medium; margin-bottom: 2px } td, th { padding: 1px 3px } p { margin: 7px 0 } table { margin-top: 4px } tr.marked td { color: #d55e00 }"
        )

    def show_blocks(self, blocks: Iterable[Block]) -> None:
        self.setHtml("".join(body(blocks)).replace('width="60%"', 'width="100%"'))
