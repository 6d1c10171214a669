"""The booking sheet's dock: its two pages, its bar of commands, and the lines that say what is amiss."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QSize, QStringListModel, Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QAction, QLabel, QSizePolicy, QStackedWidget, QTabBar, QToolBar, QWidget

from ....solver.language import tr
from ....solver.network.settings import OPTIONS
from ....solver.report.blocks import DOUBTFUL
from ....solver.report.colours import RED
from ....solver.sheets.booking import levelling, traverse
from ...compat import icon
from ...layers import groups
from ..help import show_help
from ..network_panel import NetworkPanel
from ..number_guard import NumberGuard
from ..widgets import choice_box, column, note, row, select_choice
from ..workspace import Workspace
from .book import Book
from .commands import PageCommands
from .highlight import Highlight
from .model import PageModel
from .sketcher import Sketcher
from .table import BookingTable

OPENING_KEYS = "Ctrl+Shift+K"  # QGIS has taken those with B
REMARK_LINES = 2  # room that is kept, so that the table does not jump at a fault
ANGLE_BOX_LETTERS = 13  # enough to tell the units apart
FIRST_HEIGHT = 25  # lines of text: a traverse of ten points, and the bars


class BookingSheet(QgsDockWidget):
    """It adds itself to QGIS's window, hidden. `action` opens it, and belongs in a menu."""

    def __init__(self, workspace: Workspace, network_panel: NetworkPanel) -> None:
        super().__init__(tr("Booking sheet"), workspace.iface.mainWindow())
        self.setObjectName("TrigpointBookingSheet")
        self._workspace = workspace
        self._network_panel = network_panel
        self._was_opened = False
        self.book = Book(workspace, network_panel, self)
        self.sketcher = Sketcher(workspace, network_panel, self.book)
        self.highlight = Highlight(workspace)
        self._number_guard = NumberGuard(workspace.message_bar, self)
        self._ids = QStringListModel(self)
        self.pages = [self._make_page(number) for number in range(2)]
        self._lay_out()
        self._connect()
        self.action = QAction(icon("booking"), tr("Booking sheet"), self)
        self.action.setObjectName("trigpointBookingSheet")
        self.action.triggered.connect(self.open)
        workspace.iface.registerMainWindowAction(self.action, OPENING_KEYS)
        workspace.iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self)
        self.hide()

    @property
    def commands(self) -> PageCommands:
        """Of the page in view."""
        return self.pages[self.tabs.currentIndex()]

    @property
    def settled(self) -> bool:
        return not self.book.is_stale and self.sketcher.settled

    def waiting_rows(self) -> int:
        """How many rows hold something that an adjustment would not get."""
        return self.book.waiting_rows()

    def _make_page(self, number: int) -> PageCommands:
        model = PageModel((traverse.COLUMNS, levelling.COLUMNS)[number], self)
        table = BookingTable(model, self._ids, lambda: self.book.is_stale)
        commands = PageCommands(self.book, table, number)
        guarded = self._workspace.message_bar.guarded
        model.typed.connect(guarded(commands.type_into))
        table.enter_pressed.connect(guarded(commands.go_on))
        table.moved.connect(self._show_current_row)
        commands.changed.connect(self._show_entry)
        return commands

    def _lay_out(self) -> None:
        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setUsesScrollButtons(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._stack = QStackedWidget()
        for title, page in zip((tr("Total station"), tr("Levelling")), self.pages):
            self.tabs.addTab(title)
            self._stack.addWidget(page.table)
        self.tabs.setToolTip(tr("Ctrl+Page Down turns the page"))
        self.refusal = note()
        self.refusal.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.refusal.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # it keeps the cursor for the table
        self._stack.addWidget(self.refusal)
        self.remark, self.standing = note(), note()
        self.standing.setWordWrap(False)
        self.remark.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.remark.setMinimumHeight(REMARK_LINES * self.fontMetrics().height())
        content = QWidget()
        layout = column(content, margin=3)
        layout.setSpacing(3)
        layout.addLayout(row(self.tabs, self._bar(), *self._choices()))
        layout.addWidget(self._stack, 1)
        layout.addLayout(row(self.remark, self.standing))
        self.setWidget(content)

    def _command(self, title: str, keys: Sequence[str], run: Callable[[], object], picture: str = "") -> QAction:
        """Its keys count only in the tables, so they never clash with QGIS's own."""
        action = QAction(QgsApplication.getThemeIcon(picture), title, self) if picture else QAction(title, self)
        action.setToolTip(f"{title} ({QKeySequence(keys[0]).toString(QKeySequence.SequenceFormat.NativeText)})")

        def run_on_current_rows() -> None:
            self.commands.table.finish_editing()
            self.book.read_if_stale()
            run()

        action.triggered.connect(lambda: self._workspace.message_bar.guarded(run_on_current_rows)())
        for page in self.pages:
            page.table.keys.update(dict.fromkeys(keys, action))
        return action

    def _bar(self) -> QToolBar:
        command = self._command
        undo = command(tr("Undo"), ["Ctrl+Z"], lambda: self.commands.undo())
        redo = command(tr("Redo"), ["Ctrl+Shift+Z", "Ctrl+Y"], lambda: self.commands.redo())
        copy = command(tr("Copy"), ["Ctrl+C"], lambda: self.commands.copy())
        paste = command(tr("Paste"), ["Ctrl+V"], lambda: self.commands.paste())
        clear = command(tr("Empty the cells"), ["Del", "Backspace"], lambda: self.commands.clear_cells())
        delete = command(
            tr("Delete rows"), ["Ctrl+Del"], lambda: self.commands.delete_rows(), "/mActionDeleteSelected.svg"
        )
        setup = command(
            tr("New set-up"), ["Ctrl+Return"], lambda: self.commands.start_setup(), "/mActionNewTableRow.svg"
        )
        marked = command(tr("Next waiting row"), ["F8"], lambda: self.commands.go_to_marked_cell(faults_only=False))
        redraw = command(tr("Redraw"), ["F5"], self.sketcher.redraw, "/mActionRefresh.svg")
        save = command(tr("Save edits"), ["Ctrl+S"], self.book.save, "/mActionSaveEdits.svg")
        manual = command(tr("Help"), ["F1"], self._show_help, "/mActionHelpContents.svg")
        command(tr("Turn the page"), ["Ctrl+PgDown", "Ctrl+PgUp"], self._turn_page)
        command(tr("Choose the angle unit"), ["F6"], self._choose_angle_unit)
        for page in self.pages:
            page.table.text_actions = [undo, redo, copy, paste, clear, delete]
            page.table.addActions([undo, redo, copy, paste, clear, delete, setup, marked])
            page.table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

        bar = QToolBar()
        bar.setIconSize(QSize(16, 16))
        bar.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        bar.addActions([save, setup, delete, redraw, manual])
        bar.widgetForAction(setup).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        return bar

    def _choices(self) -> list[QWidget]:
        self.layer_box = choice_box({})
        self.layer_box.setToolTip(tr("The layer of observations to book into"))
        self._length_unit = QLabel()
        self.angle_box = choice_box({key: tr(label) for key, label in (OPTIONS["angle_unit"].choices or {}).items()})
        self.angle_box.setMinimumContentsLength(ANGLE_BOX_LETTERS)
        self.angle_box.setToolTip(tr("The unit of angles that are plain numbers, as on the Network tab (F6)"))
        return [self.layer_box, self._length_unit, self.angle_box]

    def _connect(self) -> None:
        self.book.was_read.connect(self._show_contents)
        self.book.layers_changed.connect(self._show_choices)
        self.book.entered.connect(self._show_inputs)
        self.sketcher.finished.connect(self._show_current_row)
        self.tabs.currentChanged.connect(self._show_page)
        self.angle_box.activated.connect(self._take_angle_unit)
        self.layer_box.activated.connect(lambda: self.book.choose_layer(self.layer_box.currentData()))
        self.visibilityChanged.connect(self._follow_visibility)
        self.closed.connect(self._tell_of_waiting_rows)
        QgsProject.instance().projectSaved.connect(self._tell_of_waiting_rows)
        self._show_choices()

    def open(self) -> None:
        """With the cursor in the table, and the layers that it edits on the map."""
        self._show_inputs()
        self.setUserVisible(True)
        if not self._was_opened:
            self._was_opened = True
            height = FIRST_HEIGHT * self.fontMetrics().height()
            self._workspace.iface.mainWindow().resizeDocks([self], [height], Qt.Orientation.Vertical)
        self._follow_visibility(True)
        self._show_page()
        self.activateWindow()
        self._stack.currentWidget().setFocus()

    def _show_inputs(self) -> None:
        """An adjustment hides them behind its result."""
        if any(map(groups.is_hidden, self.book.layers())):
            layer_ids = [layer.id() for layer in self._network_panel.chosen_layers()]
            groups.show_inputs_instead_of_result(layer_ids)
            groups.reveal(layer_ids)

    def _follow_visibility(self, visible: bool) -> None:
        self.book.set_active(visible)
        self.sketcher.set_active(visible)
        if not visible:
            self.highlight.clear()

    def _tell_of_waiting_rows(self) -> None:
        if count := self.waiting_rows():
            text = tr(
                "Rows on the booking sheet are not in the layer, and are not saved: {count}. Finish them there.",
                count=count,
            )
            self._workspace.message_bar.show(DOUBTFUL, text)

    def _show_help(self) -> None:
        show_help(self._workspace.iface.mainWindow(), "docs/booking.md")

    def _turn_page(self) -> None:
        self.tabs.setCurrentIndex((self.tabs.currentIndex() + 1) % self.tabs.count())

    def _choose_angle_unit(self) -> None:
        self.angle_box.setFocus()
        self.angle_box.showPopup()

    def _take_angle_unit(self) -> None:
        self._network_panel.options.set_values({"angle_unit": self.angle_box.currentData()})
        self.commands.table.setFocus()

    def _show_choices(self) -> None:
        select_choice(self.angle_box, self._network_panel.options.values()["angle_unit"])
        self.layer_box.clear()
        for layer in self._network_panel.observation_layers():
            self.layer_box.addItem(layer.name(), layer.id())
            if layer is self.book.observations:
                self.layer_box.setCurrentIndex(self.layer_box.count() - 1)
        self.layer_box.setVisible(self.layer_box.count() > 1)

    def _show_page(self) -> None:
        had_focus = self._stack.currentWidget().hasFocus()
        self.refusal.setText(self.book.refusal)
        self._stack.setCurrentWidget(self.refusal if self.book.refusal else self.commands.table)
        if had_focus:
            self._stack.currentWidget().setFocus()
        self._show_current_row()

    def _show_contents(self) -> None:
        contents = self.book.contents
        self.book.notices = []
        is_first_reading = self.commands.table.page_model.page is None
        for page in self.pages:
            page.show_anew()
        if is_first_reading and contents is not None:
            filled = [number for number, page in enumerate(contents.pages) if len(page.rows) > 1]
            if len(filled) == 1:
                self.tabs.setCurrentIndex(filled[0])
        self._ids.setStringList([] if contents is None else list(contents.point_features))
        lengths = "" if contents is None else tr("Lengths in {unit}.", unit=contents.pages[0].notation.length_unit)
        self._length_unit.setText(f"{lengths}  {tr('Angles')}")
        self._show_page()
        for page in self.pages:
            if contents is None:
                page.table.drop_held_keys()
            page.table.take_held_keys()

    def _show_entry(self) -> None:
        if self.book.contents is not None and len(self.book.contents.point_features) != self._ids.rowCount():
            self._ids.setStringList(list(self.book.contents.point_features))
        self._show_current_row()

    def _show_current_row(self) -> None:
        remark, is_fault = self.commands.remark()
        if not is_fault:
            remark = " ".join([*self.book.notices, self.sketcher.remark or remark])
        if self.book.contents is None:
            remark = "" if self.book.refusal else tr("Reading the layers…")
        self.remark.setText(remark)
        self.remark.setStyleSheet(f"color: {RED}; font-weight: bold" if is_fault else "")
        self.standing.setText(self._standing())
        self._highlight_current_row()

    def _standing(self) -> str:
        parts = []
        if count := self.waiting_rows():
            parts.append(tr("Rows not booked yet: {count} (F8)", count=count))
        if self.book.contents is not None and self.book.contents.not_shown:
            parts.append(tr("Observations of other types: {count}", count=self.book.contents.not_shown))
        return "   ".join(parts)

    def _highlight_current_row(self) -> None:
        table, contents = self.commands.table, self.book.contents
        page, (index, _name) = table.page_model.page, table.current_cell()
        if (
            contents is None
            or page is None
            or index >= len(page.rows)
            or len(self.book.layers()) < 2
            or not self.isVisible()
        ):
            self.highlight.clear()
        elif not self.book.is_stale:
            feature_ids = [contents.point_features.get(name) for name in page.points_of(index)]
            has_focus = table.hasFocus() or table.indexWidget(table.currentIndex()) is not None
            self.highlight.show(self.book.layers()[0], feature_ids, bring_into_view=has_focus)

    def shut_down(self) -> None:
        """It leaves QGIS's window, and can then be deleted."""
        self.visibilityChanged.disconnect(self._follow_visibility)
        QgsProject.instance().projectSaved.disconnect(self._tell_of_waiting_rows)
        self.sketcher.shut_down()
        self.book.shut_down()
        self.highlight.shut_down()
        self._workspace.iface.unregisterMainWindowAction(self.action)
        self._workspace.iface.removeDockWidget(self)
