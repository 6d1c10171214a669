"""Changing the present job's control, or adding files to it, from the dock."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ...solver.amending.amendment import Amendment, Survey, other_control
from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.report.blocks import DOUBTFUL, GOOD
from ..compat import crs_definition, real_crs
from ..job.amending import Amender, survey_reader, unsaved_own_layers
from ..job.importing import ImportedFiles
from ..job.job import Job
from ..layers import groups
from ..layers.moving import Move
from ..tasks import WAIT_FOR_QGIS, Steps
from .control_dialog import ControlDialog
from .widgets import agrees
from .workspace import Workspace
from .zooming import zoom_to_places


class JobAmender:
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._parent = parent
        self.is_monitoring: Callable[[], bool] = lambda: False  # whether the user works on that tab

    def has_saved_edits(self, job: Job) -> bool:
        """Trigpoint writes straight into its own tables, so edits to them have to be saved first. It asks."""
        layers = unsaved_own_layers(job)
        question = tr("{names}: save the edits first?", names=listing([layer.name() for layer in layers]))
        if layers and not agrees(self._parent, question):
            return False
        for layer in layers:
            if not layer.commitChanges():
                cause = " ".join(layer.commitErrors())
                raise TrigpointError(tr("The layer {name} could not be saved: {cause}", name=layer.name(), cause=cause))
        return True

    def ask_for_control(self) -> None:
        job = self._jobs.present
        if not self.has_saved_edits(job):
            return
        inputs, read = survey_reader(job)

        def finish(survey: Survey) -> None:
            self._workspace.runner.cancel()  # it is over, and a dialog opens
            self._ask(job, survey, ControlDialog(self._parent, survey, inputs.crs))

        self._workspace.runner.start(tr("Reading the job"), read, finish)

    def _ask(self, job: Job, survey: Survey, dialog: ControlDialog) -> None:
        if not dialog.exec():
            dialog.deleteLater()
            return
        control, crs = dialog.model.control(), crs_definition(real_crs(dialog.crs.crs()))
        self._workspace.runner.start(
            tr("Tying the survey to its control"),
            lambda: other_control(survey, control, crs),
            lambda amendment: self._confirm(job, amendment, dialog),
        )

    def _confirm(self, job: Job, amendment: Amendment, dialog: ControlDialog) -> None:
        """Control that does not fit leads back to the dialog, as the user left it."""
        self._workspace.runner.cancel()  # it is over, and a dialog may open
        crs = real_crs(dialog.crs.crs())
        question = tr(
            "The survey moves onto the new control. {names} would stay behind in its former frame, and so become new points. Go on?",
            names=listing(amendment.released),
        )
        if amendment.is_empty and crs == real_crs(job.layers()[0].crs()):
            self._workspace.message_bar.show(GOOD, tr("Nothing has changed."))
        elif amendment.misfit and not agrees(
            self._parent, amendment.misfit + "\n\n" + tr("Take this control all the same?")
        ):
            self._ask(job, amendment.survey, dialog)
            return
        elif amendment.released and not agrees(self._parent, question, QMessageBox.StandardButton.Yes):
            self._workspace.message_bar.show(DOUBTFUL, tr("Nothing was changed."))
        else:
            self.amend(job, amendment, crs, [tr("The control is changed."), *amendment.lines])
        dialog.deleteLater()

    def amend(
        self,
        job: Job,
        amendment: Amendment,
        crs: QgsCoordinateReferenceSystem,
        lines: Sequence[str],
        files: ImportedFiles | None = None,
    ) -> None:
        self._jobs.flush()
        former_crs = real_crs(job.layers()[0].crs())
        amender = Amender(self._jobs, job, amendment, crs, files)

        def finish(move: Move | None) -> Steps:
            is_alone = crs != former_crs and job.is_alone()
            self._jobs.suit_map(job, crs, is_alone)  # first, or QGIS looks for a way from a local grid to the earth
            yield from amender.finish(move, self._workspace.linked_undo)
            layer_ids = [layer.id() for layer in job.layers()]
            groups.show_inputs_instead_of_result(layer_ids, job.slot)
            groups.reveal(layer_ids)
            self._jobs.suit_map(job, crs, is_alone)
            yield WAIT_FOR_QGIS
            if amendment.has_places:
                zoom_to_places(self._workspace, amendment.places, crs, flash=False)
            closing = tr("Press Adjust.")
            if files is not None and (self.is_monitoring() or job.record.monitoring.are_in_use):
                closing = tr("Give it its date on the Monitoring tab, and press Compare.")
            if amender.leaves_edits:
                self._workspace.iface.setActiveLayer(job.point_layer())  # so that Undo acts on it
                closing = tr("Your layers have this as unsaved edits. Save them, and press Adjust.")
            self._workspace.message_bar.show(GOOD, " ".join([*lines, closing]))

        self._workspace.runner.start(tr("Changing the job"), amender.work, finish, saves=True)
