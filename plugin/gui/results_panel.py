"""The Results tab: a summary, tables, the suspects and the messages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from qgis.PyQt.QtCore import QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QListWidget, QTabWidget, QWidget

from ...solver.errors import MOST_LISTED, Finding
from ...solver.language import mark, tr
from ...solver.report.blocks import Block
from ...solver.sheets.sheet import Column
from ..job.runs import Run
from ..tasks import Steps
from .tables import SheetView
from .widgets import Page, button, column, menu_button, note, row

MOST_MESSAGES = 10 * MOST_LISTED  # a list that scrolls holds more than a text, but takes time to fill
HEIGHT_DECIMALS = 4  # a tenth of a millimetre
VALUE_DECIMALS = 5  # 0.1 cc of an angle in gon
WIDEST_DESCRIPTION = 20  # letters, until the user widens it
# The dock is narrow, so these come first, under short titles.
_FIRST_POINT_COLUMNS = {
    "id": mark("Point"),
    "east": "",
    "north": "",
    "height": mark("Height"),
    "sd_e_mm": mark("sd E"),
    "sd_n_mm": mark("sd N"),
    "sd_h_mm": mark("sd H"),
    "description": "",
}
_HEIGHTS_AND_GEOCENTRIC = ("height", "ellipsoidal_height", "geoid_height", "ecef_x", "ecef_y", "ecef_z")
_OBSERVATION_COLUMNS = {
    "correction": mark("Corr."),
    "sd": mark("sd"),
    "unit": mark("Unit"),
    "test_value": mark("Test"),
    **dict.fromkeys(("status", "reason", "redundancy", "observed", "adjusted", "sd_adj", "detectable"), ""),
    **dict.fromkeys(("effect_mm", "weight", "tolerance", "type"), ""),
}


def _titled(columns: Mapping[str, Column], titles: Mapping[str, str]) -> list[Column]:
    """An empty title keeps the sheet's."""
    chosen = {name: title for name, title in titles.items() if name in columns}
    return [columns[name]._replace(alias=tr(title) if title else columns[name].alias) for name, title in chosen.items()]


def narrow_tabs() -> QTabWidget:
    tabs = QTabWidget()
    tabs.setDocumentMode(True)
    tabs.tabBar().setElideMode(Qt.TextElideMode.ElideRight)
    tabs.setUsesScrollButtons(False)
    tabs.tabBar().setStyleSheet("QTabBar::tab { padding: 4px 5px }")
    return tabs


def message_list() -> QListWidget:
    messages = QListWidget()
    messages.setWordWrap(True)
    messages.setAlternatingRowColors(True)
    messages.setSpacing(2)
    messages.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    messages.setResizeMode(QListWidget.ResizeMode.Adjust)
    return messages


def _page(advice: str, *widgets: QWidget) -> QWidget:
    page = QWidget()
    layout = column(page, margin=0)
    for widget in (note(advice), *widgets):
        layout.addWidget(widget)
    return page


class ResultsPanel(QWidget):
    """Its signals give a point's id, and an observation's row in the run. The dock fills the buttons' menus."""

    point_picked = pyqtSignal(str)
    reason_asked = pyqtSignal(int)
    observation_picked = pyqtSignal(int)
    observation_switched = pyqtSignal(int, bool)  # true for off
    finding_picked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._findings: Sequence[Finding] = ()
        self._suspect_rows: list[int] = []
        self._point_ids: Sequence[str] = ()
        self.summary = Page(tr("Press Adjust on the Network tab."))
        self.points = SheetView()
        self.observations = SheetView()
        self.suspects = SheetView()
        self._make_pages()
        self.messages = message_list()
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
        self.observations.ticked.connect(self.observation_switched)
        self.suspects.picked.connect(self._on_suspect_picked)
        self.suspects.ticked.connect(self._on_suspect_ticked)
        self.messages.clicked.connect(self._on_message_clicked)
        self.clear()

    def _make_pages(self) -> None:
        title, tip = tr("Switch off, with a reason…"), tr("For the selected row. The report prints the reason")
        self.points_page = _page(tr("Standard deviations in mm. Click to zoom."), self.points)
        self.reason_buttons = [
            button(title, lambda: self._ask_reason(self.observations.current_row()), tip),
            button(title, lambda: self._ask_reason(self._current_suspect()), tip),
        ]
        advice = tr("Click to zoom. Tick to switch off and adjust again.")
        self.observations_page = _page(advice, self.observations, self.reason_buttons[0])
        advice = tr("Worst first; those over the limit are red.") + " " + advice
        self.suspects_page = _page(advice, self.suspects, self.reason_buttons[1])

    def _current_suspect(self) -> int | None:
        table_row = self.suspects.current_row()
        return None if table_row is None else self._suspect_rows[table_row]

    def _ask_reason(self, row: int | None) -> None:
        self.reason_asked.emit(-1 if row is None else row)

    def _make_tabs(self) -> QTabWidget:
        tabs = narrow_tabs()
        tabs.addTab(self.summary, tr("Summary"))
        tabs.addTab(self.points_page, tr("Points"))
        tabs.addTab(self.observations_page, tr("Observations"))
        tabs.addTab(self.suspects_page, tr("Suspects"))
        tabs.addTab(self.messages, tr("Messages"))
        return tabs

    def _on_point_picked(self, table_row: int) -> None:
        self.point_picked.emit(self._point_ids[table_row])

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
        for widget in (*self.buttons, *self.reason_buttons):
            widget.setEnabled(False)

    def list_findings(self, findings: Sequence[Finding]) -> None:
        self._findings = findings[:MOST_MESSAGES]
        self.messages.clear()
        self.messages.addItems([finding.text for finding in self._findings])
        title = tr("Messages {count}", count=len(findings)) if findings else tr("Messages")
        self.tabs.setTabText(self.tabs.indexOf(self.messages), title)

    def show_page(self, blocks: Iterable[Block]) -> None:
        self.summary.show_blocks(blocks)
        self.tabs.setCurrentWidget(self.summary)

    def fill_in_steps(self, run: Run) -> Steps:
        """All but the summary."""
        self.list_findings(run.findings)
        yield None
        self._show_points(run)
        yield None
        self.show_observations(run)
        yield None
        self.show_suspects(run)
        for widget in (*self.buttons, *self.reason_buttons):
            widget.setEnabled(True)

    def _show_points(self, run: Run) -> None:
        table = run.tables["points"]
        others = [each for name, each in table.items() if name not in _FIRST_POINT_COLUMNS]
        decimals = {"east": run.decimals, "north": run.decimals}
        decimals.update(dict.fromkeys(_HEIGHTS_AND_GEOCENTRIC, HEIGHT_DECIMALS))
        decimals.update(dict.fromkeys(("sd_e_mm", "sd_n_mm", "sd_h_mm"), 1))
        self._point_ids = table["id"].values.tolist()
        columns = [*_titled(table, _FIRST_POINT_COLUMNS), *others]
        self.points.show_columns(columns, decimals, marked=table["tolerance"].values == "fail")
        self.points.limit_width("description", WIDEST_DESCRIPTION)

    def show_observations(self, run: Run) -> None:
        table = run.tables["observations"]
        columns = [table["name"], *_titled(table, _OBSERVATION_COLUMNS)]
        decimals = {"observed": VALUE_DECIMALS, "adjusted": VALUE_DECIMALS}
        ticks = table["status"].values == "off"
        self.observations.show_columns(
            columns, decimals, marked=table["suspect"].values, ticks=ticks, ranks={"name": table["rank"].values}
        )

    def show_suspects(self, run: Run) -> None:
        suspects, rows = run.tables["suspects"], run.values("suspects", "row")
        own = {name: each._replace(values=each.values[rows]) for name, each in run.tables["observations"].items()}
        columns = [
            own["name"],
            suspects["test_value"],
            suspects["size"],
            *_titled(own, {"sd": mark("sd"), "unit": mark("Unit"), "status": "", "reason": ""}),
            suspects["cause"],
        ]
        self._suspect_rows = rows.tolist()
        ticks = own["status"].values == "off"
        self.suspects.show_columns(columns, {"size": 1}, marked=own["suspect"].values, ticks=ticks)
