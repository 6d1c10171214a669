"""Setting QGIS's temporal controller to step through the later epochs of a comparison."""

from __future__ import annotations

from datetime import datetime

from qgis.core import QgsDateTimeRange, QgsInterval, QgsTemporalNavigationObject, QgsUnitTypes
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.PyQt.QtWidgets import QDockWidget

from ....solver.errors import TrigpointError
from ....solver.language import tr
from ...job.runs import Run

Mode = QgsTemporalNavigationObject.NavigationMode
_SECONDS_IN = (
    (QgsUnitTypes.TemporalUnit.TemporalDays, 86_400),
    (QgsUnitTypes.TemporalUnit.TemporalHours, 3600),
    (QgsUnitTypes.TemporalUnit.TemporalMinutes, 60),
    (QgsUnitTypes.TemporalUnit.TemporalSeconds, 1),
)


def _periods(run: Run) -> dict[int, tuple[datetime, datetime]]:
    """When the map shows each later epoch, by its number."""
    rows = set(zip(*(run.values("displacements", name).tolist() for name in ("epoch", "date", "until"))))
    return {epoch: (datetime.fromisoformat(date), datetime.fromisoformat(until)) for epoch, date, until in rows if date}


def _as_qt(time: datetime) -> QDateTime:
    """The controller keeps its times in UTC, and shows them as they are."""
    return QDateTime(
        QDate(time.year, time.month, time.day), QTime(time.hour, time.minute, time.second), Qt.TimeSpec.UTC
    )


class TimeSlider:
    def __init__(self, iface: QgisInterface) -> None:
        self._iface = iface
        self.controller: QgsTemporalNavigationObject = iface.mapCanvas().temporalController()

    @property
    def is_on(self) -> bool:
        return bool(self.controller.navigationMode() != Mode.NavigationOff)

    def switch_on(self, run: Run) -> None:
        """A step is as long as the shortest epoch, so that none is passed over."""
        periods = _periods(run).values()
        if not periods:
            raise TrigpointError(tr("The time slider needs a date for each epoch. Give them, and press Compare."))
        shortest = max(int(min((until - date).total_seconds() for date, until in periods)), 1)
        unit, seconds = next(each for each in _SECONDS_IN if each[1] <= shortest)
        begin, end = min(date for date, _ in periods), max(until for _, until in periods)
        self._show_panel(True)
        self.controller.setTemporalRangeCumulative(False)
        self.controller.setNavigationMode(Mode.Animated)
        self.controller.setTemporalExtents(QgsDateTimeRange(_as_qt(begin), _as_qt(end)))
        self.controller.setFrameDuration(QgsInterval(shortest // seconds, unit))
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
