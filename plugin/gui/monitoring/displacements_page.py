"""The page with the displacements of one epoch, and the chart of one point."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QSplitter, QWidget

from ....solver.language import mark, tr
from ....solver.report.monitoring.charts import chart_key, track_of
from ....solver.report.monitoring.words import LIMITS, VERDICTS
from ....solver.sheets.movements import MOVED
from ....solver.sheets.sheet import Column, text
from ...job.runs import Run
from ..tables import SheetView
from ..widgets import choice_box, column, row
from .chart import Chart

# The dock is narrow, so these have short titles. An empty one keeps the sheet's.
_COLUMNS = {
    "id": mark("Point"),
    "d_e_mm": mark("Δ E"),
    "d_n_mm": mark("Δ N"),
    "d_h_mm": mark("Δ H"),
    "verdict": "",
    "limit": mark("Limit"),
    "stable": mark("Held"),
    "detect_mm": mark("Detectable"),
    "sd_e_mm": mark("sd E"),
    "sd_n_mm": mark("sd N"),
    "sd_h_mm": mark("sd H"),
    "test_value": "",
    "description": "",
}
_HELD = {"yes": mark("yes"), "position": mark("position"), "height": mark("height")}
_WORDS: Mapping[str, Mapping[str, str]] = {"verdict": VERDICTS, "limit": LIMITS, "stable": _HELD}


def _shown(whole: Column, rows: np.ndarray) -> Column:
    values, title = whole.values[rows], _COLUMNS[whole.name]
    if words := _WORDS.get(whole.name):
        values = text(tr(words[cell]) if words.get(cell) else "" for cell in values)
    return Column(whole.name, tr(title) if title else whole.alias, values)


class DisplacementsPage(QWidget):
    point_clicked = pyqtSignal(str)

    def __init__(self, pick_button: QWidget) -> None:
        super().__init__()
        self._run: Run | None = None
        self._ids: list[str] = []
        self.epoch = choice_box({})
        self.table, self.chart = SheetView(), Chart()
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.setChildrenCollapsible(False)
        splitter.addWidget(self.table)
        splitter.addWidget(self.chart)
        splitter.setSizes([10_000, 10_000])  # halves, whatever the height
        top = row(QLabel(tr("In mm, by")), self.epoch, pick_button)
        top.setStretch(1, 1)
        layout = column(self, margin=0)
        layout.addSpacing(4)
        layout.addLayout(top)
        layout.addWidget(splitter, 1)
        self.epoch.currentIndexChanged.connect(lambda _index: self._fill_table())
        self.table.picked.connect(lambda table_row: self.point_clicked.emit(self._ids[table_row]))
        self.table.moved_to.connect(lambda table_row: self._chart(self._ids[table_row]))

    def show_run(self, run: Run | None) -> None:
        """At its latest epoch. The chart stays with its point, or else begins with that which moved most."""
        name = "" if self.chart.track is None else self.chart.track.name
        self._run = None
        self.epoch.clear()
        self.chart.show_track(None)
        if run is not None:
            epochs = zip(*(run.values("epochs", field)[1:].tolist() for field in ("epoch", "date", "name")))
            for number, date, title in epochs:
                self.epoch.addItem(date or title, number)
            self.epoch.setCurrentIndex(self.epoch.count() - 1)
            self.chart.setToolTip(f"<p>{chart_key(float(run.values('basis', 'confidence')[0]))}</p>")
        self._run = run
        self._fill_table()
        if self._ids:
            self.show_point(name if name in self._ids else self._ids[0])

    def _fill_table(self) -> None:
        """The largest first."""
        if self._run is None:
            self._ids = []
            self.table.show_columns([])
            return
        table = self._run.tables["displacements"]
        rows = np.flatnonzero(table["epoch"].values == self.epoch.currentData())
        sizes = np.hypot(*(np.nan_to_num(table[name].values[rows]) for name in ("d_plan_mm", "d_h_mm")))
        rows = rows[np.argsort(-sizes, kind="stable")]
        self._ids = table["id"].values[rows].tolist()
        columns = [_shown(table[name], rows) for name in _COLUMNS]
        self.table.show_columns(columns, dict.fromkeys(_COLUMNS, 1), marked=table["verdict"].values[rows] == MOVED)
        if self.chart.track is not None and self.chart.track.name in self._ids:
            self.table.go_to(self._ids.index(self.chart.track.name))

    def show_point(self, name: str) -> None:
        self._chart(name)
        if name in self._ids:
            self.table.go_to(self._ids.index(name))

    def _chart(self, name: str) -> None:
        if self._run is not None and (self.chart.track is None or self.chart.track.name != name):
            sheets = (self._run.tables[each] for each in ("displacements", "tracks", "epochs"))
            self.chart.show_track(track_of(name, *sheets))
