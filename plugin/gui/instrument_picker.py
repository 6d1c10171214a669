"""Choosing a named instrument, and keeping one in the profile."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.PyQt.QtWidgets import QComboBox, QMenu, QToolButton, QWidget

from ...solver.language import tr
from ..job.jobs import Jobs
from ..job.presets import precision_in, read_presets, write_presets
from ..job.record import JobRecord, Precision
from .options import OptionControls
from .widgets import ask, ask_for_text, choice_box, column, row


def offered_instruments(record: JobRecord) -> dict[str, Precision]:
    """The job's own copies, and the profile's. One of the profile that has changed since goes by another name."""
    offered = {name: precision_in(values) for name, values in record.instruments.items()}
    for name, precision in read_presets().items():
        if offered.setdefault(name, precision) != precision:
            offered[tr("{name} (profile)", name=name)] = precision
    return dict(sorted(offered.items()))


def instrument_box(offered: Mapping[str, Precision], chosen: str = "") -> QComboBox:
    """For a file or a group. Its data is the instrument's name, or nothing."""
    box = choice_box({"": tr("As on the Network tab"), **{name: name for name in offered}})
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    box.setCurrentIndex(max(box.findData(chosen), 0))
    return box


class InstrumentPicker(QWidget):
    """It shows the instrument that has the values of the controls, if any has."""

    def __init__(self, jobs: Jobs, options: OptionControls) -> None:
        super().__init__()
        self._jobs = jobs
        self._options = options
        self._last_name = ""
        self.choice = choice_box({})
        self.choice.activated.connect(self._take)
        menu = QMenu(self)
        menu.addAction(tr("Save these values as an instrument…"), self._ask_to_save)
        self._forget_action = menu.addAction(tr("Remove it from the profile…"), self._ask_to_forget)
        more = QToolButton()
        more.setText("…")
        more.setMenu(menu)
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        column(self, margin=0).addLayout(row(self.choice, more))

    def show_job(self) -> None:
        record = self._jobs.present.record
        offered = offered_instruments(record)
        self.choice.clear()
        self.choice.addItem(tr("The values below"), "")
        for name in offered:
            self.choice.addItem(name, name)
        fitting = [name for name, precision in offered.items() if precision == precision_in(record.settings)]
        shown = self._last_name if self._last_name in fitting else next(iter(fitting), "")
        self.choice.setCurrentIndex(self.choice.findData(shown))
        self._forget_action.setEnabled(shown in read_presets())

    def _take(self, index: int) -> None:
        name, record = self.choice.itemData(index), self._jobs.present.record
        if name:
            self._last_name = name
            record.instruments[name] = offered_instruments(record)[name]
            self._options.set_values(record.instruments[name])

    def _ask_to_save(self) -> None:
        name = ask_for_text(self, tr("Save the instrument"), tr("Name"), self.choice.currentData() or self._last_name)
        if not name:
            return
        present = precision_in(self._jobs.present.record.settings)
        if {**read_presets(), **self._jobs.present.record.instruments}.get(name, present) == present:
            self.save(name)
        else:
            text = tr("Replace {name}, in your profile and in this job? Other jobs keep their copies.", name=name)
            ask(self, text, lambda: self.save(name))

    def save(self, name: str) -> None:
        record = self._jobs.present.record
        self._last_name = name
        record.instruments[name] = precision_in(record.settings)
        write_presets({**read_presets(), name: record.instruments[name]})
        self._jobs.note_change()

    def _ask_to_forget(self) -> None:
        name = self.choice.currentData()

        def forget() -> None:
            write_presets({key: precision for key, precision in read_presets().items() if key != name})
            self.show_job()

        ask(self, tr("Remove {name} from your profile? Jobs keep their copies.", name=name), forget)
