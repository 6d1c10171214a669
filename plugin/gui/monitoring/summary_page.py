"""The page with a comparison's verdict, and the other stable sets that the user could choose."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QPushButton, QSizePolicy, QWidget

from ....solver.language import tr
from ....solver.report.blocks import Block
from ....solver.tools.compare import STABLE
from ...job.comparisons import other_stable_sets
from ...job.job import Job
from ..presenting import summary_of
from ..widgets import Page, button, column
from .epochs_page import title_of

MOST_BUTTONS = 3  # the Epochs page offers all


class SummaryPage(QWidget):
    stable_set_chosen = pyqtSignal(list)  # empty for the search

    def __init__(self) -> None:
        super().__init__()
        self.page = Page(tr("Press Compare."))
        self.buttons: list[QPushButton] = []
        self._layout = column(self, margin=0)
        self._layout.setSpacing(3)
        self._layout.addWidget(self.page)

    def show_job(self, job: Job, preface: Sequence[Block] = ()) -> None:
        run, chosen = job.compared.run, job.record.monitoring.options.get(STABLE.name)
        summary = [] if run is None else summary_of(run, job.compared.changes, job.record.about)
        self.page.clear()
        if preface or summary:
            self.page.show_blocks([*preface, *summary])
        others = [] if run is None else [each for each in other_stable_sets(run) if each.ids != chosen]
        offers = [(title_of(each), each.ids) for each in others[:MOST_BUTTONS]]
        if chosen:
            offers.append((tr("Go back to the search for stable points"), []))
        for earlier in self.buttons:
            earlier.hide()
            earlier.deleteLater()
        self.buttons = [
            button(title, functools.partial(self.stable_set_chosen.emit, ids), tr("Compares again"))
            for title, ids in offers
        ]
        for each in self.buttons:
            each.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)  # long ids must not widen the dock
            self._layout.addWidget(each)
