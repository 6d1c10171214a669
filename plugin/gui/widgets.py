"""Small widgets that several panels use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

from qgis.core import QgsMapLayer, QgsMapLayerProxyModel
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QEvent, QModelIndex, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QInputDialog,
    QLabel,
    QMenu,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...solver.report.blocks import Block, Grid, as_facts
from ...solver.report.page import body
from ..compat import layer_filters

Filter = QgsMapLayerProxyModel.Filter
LEAST_CHOICE_WIDTH = 10  # letters; a box as wide as its longest choice would widen the whole dock
MOST_COLUMNS = 6  # of a table on a page; with more, the dock would break its numbers
TEXT_DIALOG_WIDTH = 60  # letters
_PAGE_STYLE = (
    "h2 { font-size: medium; margin-bottom: 2px } td, th { padding: 1px 3px } p { margin: 7px 0 } "
    "table { margin-top: 4px } tr.marked td { color: #d55e00 }"
)


class _WheelGuard(QObject):
    def eventFilter(self, watched: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


def ignore_passing_wheel(control: QWidget) -> None:
    """Scrolling down a form must not change the settings that pass under the pointer."""
    control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    control.installEventFilter(_WheelGuard(control))


def _suit_to_dock(box: QComboBox) -> None:
    ignore_passing_wheel(box)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(LEAST_CHOICE_WIDTH)


def choice_box(labels: Mapping[str, str]) -> QComboBox:
    """`labels` gives the text for each value."""
    box = QComboBox()
    _suit_to_dock(box)
    for value, label in labels.items():
        box.addItem(label, value)
    return box


def select_choice(box: QComboBox, value: object) -> None:
    """The first choice, if the box has no such value."""
    box.setCurrentIndex(max(box.findData(value), 0))


class LayerBox(QgsMapLayerComboBox):
    """Goes empty when its layer is removed. QGIS's own would take the next one, which may be an earlier result."""

    chosen = pyqtSignal()  # by the user, even if it was the present one; not when a layer comes or goes

    def __init__(self, filters: QgsMapLayerProxyModel.Filters) -> None:
        super().__init__()
        _suit_to_dock(self)
        self.setFilters(layer_filters(filters))
        self.setAllowEmptyLayer(True)
        self.setLayer(None)
        self.model().rowsAboutToBeRemoved.connect(self._empty_if_removed)
        self.activated.connect(self.chosen)

    def layers(self) -> list[QgsMapLayer]:
        """All that can be chosen."""
        entries = [self.layer(index) for index in range(self.count())]
        return [layer for layer in entries if layer is not None]

    def layer_id(self) -> str | None:
        layer = self.currentLayer()
        return None if layer is None else layer.id()

    def _empty_if_removed(self, _parent: QModelIndex, first: int, last: int) -> None:
        if first <= self.currentIndex() <= last:
            self.setCurrentIndex(0)


def width_of_letters(widget: QWidget, letters: int) -> int:
    """In pixels, in the widget's font."""
    return widget.fontMetrics().horizontalAdvance("n") * letters


def form(parent: QWidget | None = None) -> QFormLayout:
    layout = QFormLayout(parent)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setVerticalSpacing(4)
    return layout


class FoldingForm(QgsCollapsibleGroupBoxBasic):
    """A titled form that can be folded away. It adds itself to `parent`."""

    def __init__(self, title: str, parent: QVBoxLayout, collapsed: bool) -> None:
        super().__init__(title)
        self.form = form(self)
        parent.addWidget(self)
        self.setCollapsed(collapsed)


def scrolling(parent: QVBoxLayout) -> QVBoxLayout:
    """Adds an area that scrolls to `parent`, and gives the layout inside it."""
    area = QScrollArea()
    content = QWidget()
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


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setToolTip(tip)
    widget.clicked.connect(lambda: action())  # without the signal's own argument
    return widget


def ask(parent: QWidget, question: str, on_yes: Callable[[], object]) -> None:
    """It returns at once. Enter and Escape both mean no."""
    answers = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "Trigpoint", question, answers.Yes | answers.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(answers.No)
    box.button(answers.Yes).clicked.connect(lambda: on_yes())  # without the signal's own argument
    box.finished.connect(box.deleteLater)
    box.open()


def agrees(parent: QWidget, question: str, usual: QMessageBox.StandardButton | None = None) -> bool:
    """It waits for the answer. Enter gives the `usual` one, or else no."""
    answers = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "Trigpoint", question, answers.Yes | answers.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(usual or answers.No)
    agreed = box.exec() == answers.Yes
    box.deleteLater()
    return bool(agreed)


def ask_for_text(parent: QWidget, title: str, label: str, text: str = "") -> str | None:
    """On one line. None if the user cancels."""
    dialog = QInputDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setLabelText(label)
    dialog.findChild(QLabel).setTextFormat(Qt.TextFormat.PlainText)
    dialog.setTextValue(text)
    dialog.resize(width_of_letters(dialog, TEXT_DIALOG_WIDTH), dialog.height())
    answer = " ".join(dialog.textValue().split()) if dialog.exec() else None
    dialog.deleteLater()
    return answer


def dialog_buttons(dialog: QDialog) -> QDialogButtonBox:
    """OK and Cancel."""
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def plain_table(titles: Sequence[str]) -> QTableWidget:
    """For a few rows that are only read, or that hold controls."""
    table = QTableWidget(0, len(titles))
    table.setHorizontalHeaderLabels(titles)
    table.verticalHeader().hide()
    table.horizontalHeader().setStretchLastSection(True)
    table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    table.setWordWrap(False)
    return table


def add_table_row(table: QTableWidget, cells: Sequence[str | QWidget], colour: str = "") -> None:
    number = table.rowCount()
    table.insertRow(number)
    for place, cell in enumerate(cells):
        if isinstance(cell, str):
            table.setItem(number, place, QTableWidgetItem(cell))
            if colour:
                table.item(number, place).setForeground(QColor(colour))
        else:
            table.setCellWidget(number, place, cell)


def menu_button(text: str) -> QPushButton:
    widget = QPushButton(text)
    widget.setMenu(QMenu(widget))
    return widget


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setSpacing(6)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def _suited_to_dock(block: Block) -> Block:
    return as_facts(block) if isinstance(block, Grid) and len(block.filled_columns) > MOST_COLUMNS else block


class Page(QTextBrowser):
    """Shows the blocks of a report."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setPlaceholderText(placeholder)
        self.document().setDefaultStyleSheet(_PAGE_STYLE)

    def show_blocks(self, blocks: Iterable[Block]) -> None:
        html = "".join(body(map(_suited_to_dock, blocks)))
        self.setHtml(html.replace('width="60%"', 'width="100%"'))  # a table that is narrow on paper fills the dock
