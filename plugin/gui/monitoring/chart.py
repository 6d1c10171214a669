"""One point's displacements over time, as large as there is room for."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QByteArray, QRectF, Qt
from qgis.PyQt.QtGui import QPainter, QPaintEvent, QResizeEvent
from qgis.PyQt.QtSvg import QSvgRenderer
from qgis.PyQt.QtWidgets import QSizePolicy, QTabBar, QWidget

from ....solver.language import tr
from ....solver.report.monitoring.charts import Track, track_chart

LEAST_PANEL_HEIGHT = 112  # pixels


class Chart(QWidget):
    """Where a panel for each axis does not fit, it shows one, and tabs for the others."""

    def __init__(self) -> None:
        super().__init__()
        self.track: Track | None = None
        self.axes = QTabBar(self)
        self.axes.setDrawBase(False)
        self.axes.setStyleSheet("QTabBar::tab { padding: 2px 6px }")
        self.axes.currentChanged.connect(lambda _index: self.update())
        self.axes.hide()
        self.setMinimumHeight(LEAST_PANEL_HEIGHT)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_track(self, track: Track | None) -> None:
        """The axis along which it moved most comes up first."""
        self.track = track if track is not None and track.courses else None
        while self.axes.count():
            self.axes.removeTab(0)
        if self.track is not None:
            for course in self.track.courses:
                self.axes.addTab(course.title)
            self.axes.setCurrentIndex(int(np.argmax([np.abs(each.shifts).max() for each in self.track.courses])))
        self._place_tabs()
        self.update()

    def _place_tabs(self) -> None:
        self.axes.setVisible(self.axes.count() > 1 and self.height() < self.axes.count() * LEAST_PANEL_HEIGHT)
        self.axes.resize(self.axes.sizeHint())
        self.axes.move(self.width() - self.axes.width() - 2, 2)

    def resizeEvent(self, _event: QResizeEvent) -> None:
        self._place_tabs()

    def paintEvent(self, _event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), Qt.GlobalColor.white)  # the chart's colours are made for paper
        if self.track is None:
            painter.setPen(Qt.GlobalColor.darkGray)
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, tr("Click a point to see its chart."))
        else:
            track = self.track
            if not self.axes.isHidden():
                track = track._replace(courses=[track.courses[self.axes.currentIndex()]])
            svg = track_chart(track, self.width(), stacked=True, panel_height=self.height() // len(track.courses))
            renderer = QSvgRenderer(QByteArray(svg.encode()))
            renderer.render(painter, QRectF(renderer.viewBox()))
        painter.end()
