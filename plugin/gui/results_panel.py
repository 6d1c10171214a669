"""The result in the dock: a summary, tables, the suspects and the messages."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QListWidget, QTabWidget, QWidget

from ...solver.adjustment.result import Result
from ...solver.errors import MOST_LISTED, Finding
from ...solver.language import tr
from ...solver.report import words
from ...solver.report.adjustment import opening, suspects
from ...solver.report.blocks import Block, Facts, Heading, Items
from ...solver.sheets.results import result_sheets
from ...solver.sheets.sheet import Column, Sheet, text
from ..layers.building import Prepared, Target, prepare
from ..layers.reading import Inputs
from .tables import SheetView
from .widgets import Page, button, column, note, row

Actions = Sequence[tuple[str, Callable[[], object]]]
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


@dataclass
class Shown:
    """A result with all that the main thread needs of it, worked out in the background."""

    result: Result
    inputs: Inputs
    target: Target
    sheets: dict[str, Sheet]
    prepared: list[Prepared]
    headline: tuple[str, str]
    summary: list[Block]
    suspects: list[tuple[int, float, float, str]]
    switched_off: list[int]

    @staticmethod
    def of(result: Result, inputs: Inputs, target: Target) -> Shown:
        result = result.noting(*target.warnings(result))
        sheets = result_sheets(result)
        warnings: list[Block] = [Heading(tr("Warnings")), Items(result.warnings[:10])] if result.findings else []
        off = [each for each in np.flatnonzero(~result.used).tolist() if inputs.key(result.network, each) in inputs.off]
        listed = (
            [] if result.planned else suspects(result) + [(each, np.nan, -result.correction[each], "") for each in off]
        )
        prepared = [prepare(sheet, target) for sheet in sheets.values() if len(sheet)]
        return Shown(
            result,
            inputs,
            target,
            sheets,
            prepared,
            words.verdict(result),
            [*opening(result), Facts(words.facts(result)), *warnings],
            listed,
            off,
        )


class ResultsPanel(QWidget):
    point_picked = pyqtSignal(int)
    row_picked = pyqtSignal(int)
    finding_picked = pyqtSignal(object)
    row_switched = pyqtSignal(int, bool)

    def __init__(self, exports: Actions, analyses: Actions, changes: Actions) -> None:
        super().__init__()
        self.findings: Sequence[Finding] = ()
        self._suspect_rows: list[int] = []
        self._point_rows = np.zeros(0, np.int64)
        self.summary = Page(tr("Press Adjust on the Network tab."))
        self.points, self.observations, self.suspects = SheetView(), SheetView(), SheetView()
        self.messages = QListWidget()
        self.messages.setWordWrap(True)
        self.messages.setAlternatingRowColors(True)
        self.messages.setSpacing(2)
        self.messages.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.messages.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.hunting = QWidget()
        hunting = column(self.hunting, 0)
        hunting.addWidget(
            note(
                tr(
                    "Worst first; those over the limit are red. Click to zoom. Tick to switch off and adjust again; your layer is not changed."
                )
            )
        )
        hunting.addWidget(self.suspects)
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.tabBar().setElideMode(Qt.TextElideMode.ElideRight)
        self.tabs.setUsesScrollButtons(False)
        self.tabs.tabBar().setStyleSheet("QTabBar::tab { padding: 4px 5px }")
        pages = (self.summary, self.points, self.observations, self.hunting, self.messages)
        for page, title in zip(
            pages, (tr("Summary"), tr("Points"), tr("Observations"), tr("Suspects"), tr("Messages"))
        ):
            self.tabs.addTab(page, title)
        self.buttons = [button(tr("Export"), exports), button(tr("Analyse"), analyses), button(tr("Apply"), changes)]
        layout = column(self)
        layout.addWidget(self.tabs)
        layout.addLayout(row(*self.buttons))
        self.points.picked.connect(lambda place: self.point_picked.emit(int(self._point_rows[place])))
        self.observations.picked.connect(self.row_picked)
        self.suspects.picked.connect(lambda place: self.row_picked.emit(self._suspect_rows[place]))
        self.suspects.ticked.connect(lambda place, off: self.row_switched.emit(self._suspect_rows[place], off))
        self.messages.clicked.connect(lambda index: self.finding_picked.emit(self.findings[index.row()]))
        self.clear()

    def clear(self) -> None:
        self.summary.clear()
        for view in (self.points, self.observations, self.suspects):
            view.show_columns([])
        self.list_findings([])
        for each in self.buttons:
            each.setEnabled(False)

    def list_findings(self, findings: Sequence[Finding]) -> None:
        self.findings = findings[: 10 * MOST_LISTED]
        self.messages.clear()
        self.messages.addItems([finding.text for finding in self.findings])
        self.tabs.setTabText(4, tr("Messages {count}", count=len(findings)) if findings else tr("Messages"))

    def show_page(self, blocks: Sequence[Block]) -> None:
        self.summary.show_blocks(blocks)
        self.tabs.setCurrentWidget(self.summary)

    def showing(self, shown: Shown) -> Iterator[None]:
        result, points, observations = shown.result, shown.sheets["points"], shown.sheets["observations"]
        self.summary.show_blocks(shown.summary)
        self.list_findings(result.findings)
        yield
        plan = 9 if result.network.units.coordinate == "deg" else 4
        self._point_rows = result.determined
        self.points.show_columns(
            points.columns, {"east": plan, "north": plan, "height": 4}, points["tolerance"] == "fail"
        )
        yield
        by_name = {each.name: each for each in observations.columns}
        self.observations.show_columns(
            [by_name[name] for name in _OBSERVATION_COLUMNS], {"observed": 5, "adjusted": 5}, result.suspect
        )
        yield
        rows = self._suspect_rows = [each[0] for each in shown.suspects]
        tests, sizes = (np.array([each[place] for each in shown.suspects], float) for place in (1, 2))
        columns = [
            Column("name", tr("Off · observation"), text(map(result.network.describe, rows))),
            Column("test", tr("Test"), tests),
            Column("size", tr("Off by"), sizes / result.fine_unit[rows]),
            Column("unit", tr("Unit"), observations["unit"][rows]),
            Column("status", tr("Status"), observations["status"][rows]),
            Column("cause", tr("Likely cause"), text(each[3] for each in shown.suspects)),
        ]
        self.suspects.show_columns(columns, {"size": 1}, result.suspect[rows], np.isin(rows, shown.switched_off))
        for each in self.buttons:
            each.setEnabled(True)
