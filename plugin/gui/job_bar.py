"""The row of the dock that chooses between the project's jobs, and says when the result is out of date."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QMenu, QSizePolicy, QToolButton, QWidget

from ...solver.language import tr
from ..job.fingerprint import changes_text
from ..job.places import is_temporary
from .job_actions import JobActions
from .widgets import button, choice_box, column, note, row
from .workspace import Workspace

_NOTICE_STYLE = (
    "#notice { background: #fdf0d0; border: 1px solid #e69f00; border-radius: 3px } QLabel { color: #1c2733 }"
)


class JobBar(QWidget):
    run_asked = pyqtSignal()

    def __init__(self, workspace: Workspace, actions: JobActions) -> None:
        super().__init__()
        self._jobs = workspace.jobs
        self._tells_of_comparison = False
        guarded = workspace.message_bar.guarded
        self.choice = choice_box({})
        self.choice.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.choice.activated.connect(guarded(lambda index: actions.choose(self._jobs.listed[index])))
        self.menu = QMenu(self)
        self.menu.addAction(tr("Rename…"), guarded(actions.ask_to_rename))
        self.menu.addAction(tr("Save a copy, as one GeoPackage…"), guarded(actions.ask_to_save_copy))
        self.menu.addAction(tr("Go on in a copy"), guarded(actions.go_on_in_a_copy))
        self.menu.addAction(tr("Remove from the project…"), guarded(actions.ask_to_remove))
        self.menu.addSeparator()
        self.menu.addAction(tr("Start another job on your own layers"), guarded(actions.start_empty))
        more = QToolButton()
        more.setText("…")
        more.setMenu(self.menu)
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._row = QWidget()
        column(self._row, margin=0).addLayout(row(QLabel(tr("Job")), self.choice, more))
        self._place = note()
        self._place.setStyleSheet("font-style: italic")

        layout = column(self, margin=3)
        layout.setSpacing(3)
        for widget in (self._row, self._place, self._make_notice()):
            layout.addWidget(widget)
        for signal in (self._jobs.listing_changed, self._jobs.present_changed, self._jobs.result_changed):
            signal.connect(self._show_jobs)
        workspace.runner.busy.connect(self._row.setDisabled)

    def _make_notice(self) -> QFrame:
        self.notice, self.notice_text = QFrame(), note()
        self.notice.setObjectName("notice")
        self.notice.setStyleSheet(_NOTICE_STYLE)
        layout = QHBoxLayout(self.notice)
        layout.setContentsMargins(6, 3, 3, 3)
        layout.addWidget(self.notice_text, 1)
        self.again_button = button(tr("Run again"), self.run_asked.emit)
        layout.addWidget(self.again_button)
        return self.notice

    def tell_of_comparison(self, instead_of_adjustment: bool) -> None:
        self._tells_of_comparison = instead_of_adjustment
        self._show_jobs()

    def _show_jobs(self) -> None:
        job, listed = self._jobs.present, self._jobs.listed
        self.setVisible(bool(listed))
        self.choice.clear()
        self.choice.addItems([each.name for each in listed])
        self.choice.setCurrentIndex(listed.index(job) if job in listed else -1)
        for action in self.menu.actions():
            action.setEnabled(job in listed)
        if job not in listed:
            place = tr("Choose the new job's layers on the Network tab.")
        elif is_temporary(job.path):
            place = tr("Temporary, until you save the project.")
        else:
            place = "" if job.path is None else tr("Stored in {name}", name=job.path.name)
        self._place.setText(place)
        self._place.setToolTip(escape(str(job.path or "")))
        self._place.setVisible(bool(place))
        changes = job.compared.changes if self._tells_of_comparison else job.changes
        self.notice_text.setText(changes_text(changes) if changes else "")
        self.notice.setVisible(bool(changes))
