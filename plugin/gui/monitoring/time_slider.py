"""Setting QGIS's temporal controller to step through the later epochs of a comparison."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

from qgis.core import QgsDateTimeRange, QgsInterval, QgsMapLayer, QgsTemporalNavigationObject, QgsUnitTypes
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.PyQt.QtWidgets import QDockWidget

from ....solver.errors import TrigpointError
from ....solver.language import tr
from ...job.runs import Run
from ...layers.movement_styles import STYLES_BY_EPOCH, redraw_with_time
from ...layers.styles import style_name

Mode = QgsTemporalNavigationObject.NavigationMode


def _periods(run: Run) -> dict[int, tuple[datetime, datetime]]:
    """When the map shows each later epoch, by its number."""
    rows = set(zip(*(run.values("displacements", name).tolist() for name in ("epoch", "date", "until"))))
    return {epoch: (datetime.fromisoformat(date), datetime.fromisoformat(until)) for epoch, date, until in rows if date}


def _as_qt(time: datetime) -> QDateTime:
    """The controller keeps its times in UTC, and shows them as they are."""
    return QDateTime(
        QDate(time.year, time.month, time.day), QTime(time.hour, time.minute, time.second), Qt.TimeSpec.UTC
    )


def tie_to_slider(layers: Sequence[QgsMapLayer]) -> None:
    """Those of a comparison, also where they come from an export."""
    for layer in layers:
        if style_name(layer) in STYLES_BY_EPOCH:
            redraw_with_time(layer)


class TimeSlider:
    def __init__(self, iface: QgisInterface) -> None:
        self._iface = iface
        self.controller: QgsTemporalNavigationObject = iface.mapCanvas().temporalController()

    @property
    def is_on(self) -> bool:
        return bool(self.controller.navigationMode() != Mode.NavigationOff)

    def switch_on(self, run: Run) -> None:
        """Each step is one epoch, however unevenly they are spaced."""
        periods = sorted(_periods(run).values())
        if not periods:
            raise TrigpointError(tr("The time slider needs a date for each epoch. Give them, and press Compare."))
        begin, end = min(date for date, _ in periods), max(until for _, until in periods)
        self._show_panel(True)
        self.controller.setTemporalRangeCumulative(False)
        self.controller.setNavigationMode(Mode.Animated)
        self.controller.setTemporalExtents(QgsDateTimeRange(_as_qt(begin), _as_qt(end)))
        steps = [QgsDateTimeRange(_as_qt(date), _as_qt(until), True, False) for date, until in periods]
        self.controller.setAvailableTemporalRanges(steps)
        self.controller.setFrameDuration(QgsInterval(1, QgsUnitTypes.TemporalUnit.TemporalIrregularStep))
        self.controller.rewindToStart()

    def switch_off(self) -> None:
        self.controller.setNavigationMode(Mode.NavigationOff)
        self._show_panel(False)

    def _show_panel(self, visible: bool) -> None:
        panel = self._iface.mainWindow().findChild(QDockWidget, "Temporal Controller")
        if panel is not None:
            panel.setVisible(visible)

    def shown_epoch(self, run: Run) -> int | None:
        """The number of that which holds the slider's time."""
        time = self._iface.mapCanvas().temporalRange().begin()
        if not self.is_on or not time.isValid():
            return None
        return next(
            (epoch for epoch, (date, until) in _periods(run).items() if _as_qt(date) <= time < _as_qt(until)), None
        )

    def go_to(self, run: Run, epoch: int) -> None:
        """To the first step within that epoch, if the slider is on."""
        if (
            self.controller.navigationMode() != Mode.Animated
            or epoch not in _periods(run)
            or self.shown_epoch(run) == epoch
        ):
            return
        date = _as_qt(_periods(run)[epoch][0])
        frame = self.controller.findBestFrameNumberForFrameStart(date)
        if self.controller.dateTimeRangeForFrameNumber(frame).begin() < date:
            frame += 1
        self.controller.setCurrentFrameNumber(frame)
