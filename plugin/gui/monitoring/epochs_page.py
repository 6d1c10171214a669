"""The page that shows and changes the present job's epochs, and the options of their comparison."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from qgis.core import QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QShowEvent
from qgis.PyQt.QtWidgets import QWidget

from ....solver.errors import TrigpointError
from ....solver.language import listing, tr
from ....solver.reading.tables.fields import COVARIANCES, POINT_FIELDS, POINT_SD, match_fields
from ....solver.tools.compare import STABLE
from ...job.comparisons import ListedEpoch, OtherStableSet, listed_epochs, other_stable_sets
from ...job.job import Job
from ...job.record import JobLayer, MonitoringChoices
from ...job.result_layers import result_layers
from ...job.runs import COMPARED, LATEST
from ...layers.reading import field_names
from ..widgets import column, menu_button, note, row, scrolling
from ..workspace import Workspace
from .epoch_table import EpochTable
from .options_form import OptionsForm
from .picking import selected_ids

MOST_NAMED = 5  # ids of a set, in a menu or on a button


def as_label(text: str) -> str:
    """In a menu or on a button, & would mark a shortcut."""
    return text.replace("&", "&&")


def title_of(other: OtherStableSet) -> str:
    text = tr("Hold the rival group: {names}") if other.is_rival else tr("Hold the near tie: {names}")
    return as_label(text.format(names=listing(other.ids, MOST_NAMED)))


def _could_be_list(layer: object) -> bool:
    if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
        return False
    has_shape = not layer.isSpatial() or layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    fields = match_fields(field_names(layer), POINT_FIELDS)
    return has_shape and "id" in fields and not fields.keys().isdisjoint((*POINT_SD, *COVARIANCES))


class EpochsPage(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._jobs = workspace.jobs
        self._guarded = workspace.message_bar.guarded
        self._readings = 0  # each makes the one under way worthless
        self._pause = QTimer(self)  # one edit sends several signals
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._read_epochs)
        self.table, self.advice = EpochTable(), note()
        self.lists_button = menu_button(tr("Lists"))
        self.lists_button.setToolTip(tr("Take a layer of coordinates with their sd as a further epoch"))

        layout = scrolling(column(self, margin=0))
        layout.addWidget(self.table)
        below = row(self.advice, self.lists_button)
        below.setStretch(0, 1)
        layout.addLayout(below)
        self.options = OptionsForm(layout)
        layout.addStretch()

        self.table.dated.connect(self._set_date)
        self.table.ticked.connect(self._leave_out)
        self.options.chosen.connect(self.set_option)
        self.options.choose_button.menu().aboutToShow.connect(self._offer_stable_sets)
        self.lists_button.menu().aboutToShow.connect(self._offer_lists)
        self._jobs.present_changed.connect(self._show_another_job)
        self._jobs.edited.connect(self._show_choices)
        self._jobs.watcher.touched.connect(self._follow)

    @property
    def _choices(self) -> MonitoringChoices:
        return self._jobs.present.record.monitoring

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._follow(self._jobs.present)

    def _show_another_job(self) -> None:
        self.table.list_epochs([])
        self._show_choices()
        self._follow(self._jobs.present)

    def _show_choices(self) -> None:
        self.table.show_choices(self._choices)
        self.options.show_options(self._choices.options)

    def _follow(self, job: Job) -> None:
        """Only while it is in view, since it reads all layers."""
        if job is self._jobs.present:
            self._readings += 1
            if self.isVisible():
                self._pause.start(0)

    def _read_epochs(self) -> None:
        try:
            inputs = self._jobs.present.epoch_inputs()
        except TrigpointError as error:
            self._list(error)
            return
        reading = self._readings

        def work() -> list[ListedEpoch] | TrigpointError:
            try:
                return listed_epochs(inputs)
            except TrigpointError as error:
                return error

        self._jobs.watcher.queue.add(work, self._list, cancelled=lambda: reading != self._readings)

    def _list(self, found: Sequence[ListedEpoch] | TrigpointError) -> None:
        if isinstance(found, TrigpointError):
            self.advice.setText(found.findings[0].text)
        elif len(found) < 2:
            self.advice.setText(tr("A comparison needs two epochs. Import the next survey into this job."))
        else:
            self.advice.setText(tr("Each is compared with the first. Files with the same date are one epoch."))
        self.table.list_epochs([] if isinstance(found, TrigpointError) else found)
        self._show_choices()

    def _set_date(self, name: str, text: str) -> None:
        self._choices.dates.pop(name, None)
        if text:
            self._choices.dates[name] = text
        self._jobs.note_change()

    def _leave_out(self, name: str, is_left_out: bool) -> None:
        others = [each for each in self._choices.left_out if each != name]
        self._choices.left_out = [*others, name] if is_left_out else others
        self._jobs.note_change()

    def set_option(self, name: str, value: object) -> None:
        """An empty value stands for the default."""
        self._choices.options.pop(name, None)
        if value:
            self._choices.options[name] = value
        self._jobs.note_change()

    def _offer_stable_sets(self) -> None:
        menu, run = self.options.choose_button.menu(), self._jobs.present.compared.run
        menu.clear()
        menu.addAction(tr("Find them by the search"), functools.partial(self.set_option, STABLE.name, []))
        menu.addAction(tr("Hold the points selected on the map"), self._guarded(self._hold_selected))
        for other in [] if run is None else other_stable_sets(run):
            menu.addAction(title_of(other), functools.partial(self.set_option, STABLE.name, other.ids))

    def _hold_selected(self) -> None:
        self.set_option(STABLE.name, selected_ids(self._jobs.present))

    def _offer_lists(self) -> None:
        """Not the job's own results, which each run replaces."""
        job, menu = self._jobs.present, self.lists_button.menu()
        results = [each for prefix in (LATEST, COMPARED) for own in result_layers(job, prefix).values() for each in own]
        layers = filter(_could_be_list, QgsProject.instance().mapLayers().values())
        offered = {each.id(): JobLayer(each.id(), each.name()) for each in layers if each not in job.layers() + results}
        offered.update({each.layer_id: each for each in self._choices.lists})
        menu.clear()
        for entry in sorted(offered.values(), key=lambda each: each.name):
            action = menu.addAction(as_label(entry.name), functools.partial(self._toggle_list, entry))
            action.setCheckable(True)
            action.setChecked(entry in self._choices.lists)
        if not offered:
            menu.addAction(tr("Add a layer with id and sd_east, sd_north or sd_height first")).setEnabled(False)

    def _toggle_list(self, entry: JobLayer) -> None:
        others = [each for each in self._choices.lists if each.layer_id != entry.layer_id]
        self._choices.lists = others if len(others) < len(self._choices.lists) else [*others, entry]
        self._jobs.note_change()
