"""The Results tab: a summary, tables, the suspects and the messages."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.PyQt.QtCore import QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QListWidget, QTabWidget, QWidget

from ...solver.errors import MOST_LISTED, Finding
from ...solver.language import tr
from ...solver.report.blocks import Block
from ...solver.report.words import coordinate_digits
from ...solver.sheets.sheet import Column, text
from ..tasks import Steps
from .displayed_result import DisplayedResult
from .tables import SheetView
from .widgets import Page, column, menu_button, note, row

MOST_MESSAGES = 10 * MOST_LISTED  # a list that scrolls holds more than a text, but takes time to fill
HEIGHT_DECIMALS = 4  # a tenth of a millimetre
VALUE_DECIMALS = 5  # 0.1 cc of an angle in gon
# The dock is narrow, so these come first, and the other columns follow in the sheet's order.
_FIRST_POINT_COLUMNS = ("id", "description")
_OBSERVATION_COLUMNS = (
    "station",
    "backsight",
    "target",
    "type",
    "correction",
    "unit",
    "test_value",
    "redundancy",
    "observed",
    "adjusted",
    "sd",
    "sd_adj",
    "detectable",
    "effect_mm",
    "weight",
    "status",
    "tolerance",
)
WIDEST_DESCRIPTION = 12  # letters, until the user widens it; more would push the coordinates out of view


def _message_list() -> QListWidget:
    messages = QListWidget()
    messages.setWordWrap(True)
    messages.setAlternatingRowColors(True)
    messages.setSpacing(2)
    messages.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    messages.setResizeMode(QListWidget.ResizeMode.Adjust)
    return messages


def _suspects_page(suspects: SheetView) -> QWidget:
    page = QWidget()
    layout = column(page, margin=0)
    advice = tr(
        "Worst first; those over the limit are red. Click to zoom. Tick to switch off and adjust again; your layer is not changed."
    )
    layout.addWidget(note(advice))
    layout.addWidget(suspects)
    return page


class ResultsPanel(QWidget):
    """Its signals count points and observations as the result's network does. The dock fills the buttons' menus."""

    point_picked = pyqtSignal(int)
    observation_picked = pyqtSignal(int)
    observation_switched = pyqtSignal(int, bool)  # true for off
    finding_picked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._findings: Sequence[Finding] = ()
        self._suspect_rows: list[int] = []
        self._point_rows = np.zeros(0, np.int64)
        self.summary = Page(tr("Press Adjust on the Network tab."))
        self.points = SheetView()
        self.observations = SheetView()
        self.suspects = SheetView()
        self.suspects_page = _suspects_page(self.suspects)
        self.messages = _message_list()
        self.tabs = self._make_tabs()
        self.export_button = menu_button(tr("Export"))
        self.analyse_button = menu_button(tr("Analyse"))
        self.apply_button = menu_button(tr("Apply"))
        self.buttons = [self.export_button, self.analyse_button, self.apply_button]
        layout = column(self)
        layout.addWidget(self.tabs)
        layout.addLayout(row(*self.buttons))

        self.points.picked.connect(self._on_point_picked)
        self.observations.picked.connect(self.observation_picked)
        self.suspects.picked.connect(self._on_suspect_picked)
        self.suspects.ticked.connect(self._on_suspect_ticked)
        self.messages.clicked.connect(self._on_message_clicked)
        self.clear()

    def _make_tabs(self) -> QTabWidget:
        tabs = QTabWidget()
        tabs.setDocumentMode(True)
        tabs.tabBar().setElideMode(Qt.TextElideMode.ElideRight)
        tabs.setUsesScrollButtons(False)
        tabs.tabBar().setStyleSheet("QTabBar::tab { padding: 4px 5px }")
        tabs.addTab(self.summary, tr("Summary"))
        tabs.addTab(self.points, tr("Points"))
        tabs.addTab(self.observations, tr("Observations"))
        tabs.addTab(self.suspects_page, tr("Suspects"))
        tabs.addTab(self.messages, tr("Messages"))
        return tabs

    def _on_point_picked(self, table_row: int) -> None:
        self.point_picked.emit(int(self._point_rows[table_row]))

    def _on_suspect_picked(self, table_row: int) -> None:
        self.observation_picked.emit(self._suspect_rows[table_row])

    def _on_suspect_ticked(self, table_row: int, off: bool) -> None:
        self.observation_switched.emit(self._suspect_rows[table_row], off)

    def _on_message_clicked(self, index: QModelIndex) -> None:
        self.finding_picked.emit(self._findings[index.row()])

    def clear(self) -> None:
        self.summary.clear()
        for view in (self.points, self.observations, self.suspects):
            view.show_columns([])
        self.list_findings([])
        for button in self.buttons:
            button.setEnabled(False)

    def list_findings(self, findings: Sequence[Finding]) -> None:
        self._findings = findings[:MOST_MESSAGES]
        self.messages.clear()
        self.messages.addItems([finding.text for finding in self._findings])
        title = tr("Messages {count}", count=len(findings)) if findings else tr("Messages")
        self.tabs.setTabText(self.tabs.indexOf(self.messages), title)

    def show_page(self, blocks: Iterable[Block]) -> None:
        self.summary.show_blocks(blocks)
        self.tabs.setCurrentWidget(self.summary)

    def fill_in_steps(self, displayed: DisplayedResult) -> Steps:
        self.summary.show_blocks(displayed.summary)
        self.list_findings(displayed.result.findings)
        yield None
        self._show_points(displayed)
        yield None
        self._show_observations(displayed)
        yield None
        self._show_suspects(displayed)
        for button in self.buttons:
            button.setEnabled(True)

    def _show_points(self, displayed: DisplayedResult) -> None:
        sheet = displayed.sheets["points"]
        first = [each for each in sheet.columns if each.name in _FIRST_POINT_COLUMNS]
        others = [each for each in sheet.columns if each.name not in _FIRST_POINT_COLUMNS]
        plan_decimals = coordinate_digits(displayed.result.network.units)
        decimals = {"east": plan_decimals, "north": plan_decimals, "height": HEIGHT_DECIMALS}
        self._point_rows = displayed.result.determined
        self.points.show_columns([*first, *others], decimals, marked=sheet["tolerance"] == "fail")
        self.points.limit_width("description", WIDEST_DESCRIPTION)

    def _show_observations(self, displayed: DisplayedResult) -> None:
        by_name = {each.name: each for each in displayed.sheets["observations"].columns}
        columns = [by_name[name] for name in _OBSERVATION_COLUMNS]
        decimals = {"observed": VALUE_DECIMALS, "adjusted": VALUE_DECIMALS}
        self.observations.show_columns(columns, decimals, marked=displayed.result.suspect)

    def _show_suspects(self, displayed: DisplayedResult) -> None:
        result = displayed.result
        observations = displayed.sheets["observations"]
        rows = [suspect.row for suspect in displayed.suspects]
        test_values = np.array([suspect.test_value for suspect in displayed.suspects], float)
        sizes = np.array([suspect.size for suspect in displayed.suspects], float)
        columns = [
            Column("name", tr("Off · observation"), text(map(result.network.describe, rows))),
            Column("test", tr("Test"), test_values),
            Column("size", tr("Off by"), sizes / result.fine_unit[rows]),
            Column("unit", tr("Unit"), observations["unit"][rows]),
            Column("status", tr("Status"), observations["status"][rows]),
            Column("cause", tr("Likely cause"), text(suspect.cause for suspect in displayed.suspects)),
        ]
        self._suspect_rows = rows
        ticks = np.isin(rows, displayed.switched_off)
        self.suspects.show_columns(columns, {"size": 1}, marked=result.suspect[rows], ticks=ticks)
